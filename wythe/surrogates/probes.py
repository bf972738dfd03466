"""Points like the runs, but more of them and further into the tails."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

_COUNT = 1024
# How much of its run's normal score a probe keeps, so that probes follow any shape the runs have.
_KEPT = 0.9
# Probes spread a little wider than the runs, since users go on to ask about the tails.
_SPREAD = 1.2
# A tail goes on with the slope of this last stretch of normal scores.
_TAIL = 1.0


def probes_like(points: np.ndarray) -> np.ndarray:
    """The runs, shaken in their normal scores and read back through each column's quantiles.

    No distribution is needed: a column that crowds against a bound barely passes it, and one that
    thins out goes on as a larger sample would.
    """
    n = len(points)
    scores = ndtri((rankdata(points, axis=0) - 0.5) / n)
    mixing = np.linalg.qr(scores / np.sqrt(n), mode="r")  # gives the shakes the runs' correlation
    shakes = np.random.default_rng(0).standard_normal((_COUNT, len(mixing))) @ mixing
    shaken = _KEPT * scores[np.arange(_COUNT) % n] + np.sqrt(1 - _KEPT**2) * shakes
    # Only their order is used, so that chance does not decide how far the tails reach.
    probes, levels = np.empty(shaken.shape), _SPREAD * _even_scores(_COUNT)
    for column, values in enumerate(np.sort(points, axis=0).T):
        probes[np.argsort(shaken[:, column]), column] = _quantiles(values, levels)
    return probes


def _even_scores(n: int) -> np.ndarray:
    return ndtri((np.arange(n) + 0.5) / n)


def _quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The sorted `values` at the normal scores `levels`, with straight tails beyond them."""
    grid = _even_scores(len(values))
    low, high = np.interp([grid[0] + _TAIL, grid[-1] - _TAIL], grid, values)
    below = np.minimum(levels - grid[0], 0) * (low - values[0]) / _TAIL
    above = np.maximum(levels - grid[-1], 0) * (values[-1] - high) / _TAIL
    return np.interp(levels, grid, values) + below + above
