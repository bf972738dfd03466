"""A far quantile, from the probability beyond a threshold near it and the points that lie there."""

import numpy as np

from wythe._core.warnings import emit, silenced, warn
from wythe.propagation.outputs import Outputs
from wythe.propagation.statistics import Bounds, error_near, value_at, widened
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import Z_95
from wythe.reliability.sampling.selection import choose_and_check
from wythe.reliability.sampling.subset import LEVEL_SHARE, descend

_PILOT_SIZE, _TARGET_COV, _MOST_CALLS, _MOST_THRESHOLDS = 1000, 0.02, 500_000, 4
# The threshold is meant to have this many times the quantile's probability beyond it...
_AIM = 3.0
# ...and is moved if it has a multiple outside these.
_LEAST_MULTIPLE, _MOST_MULTIPLE = 1.2, 20.0
_CHECKED = 200


def far_quantile(outputs: Outputs, key: str, p: float, rng: np.random.Generator) -> Bounds:
    """Subset simulation finds the threshold, and the method of `failure_probability` the rest."""
    sign, tail = (1, p) if p < 0.5 else (-1, 1 - p)

    def beyond(threshold: float) -> LimitState:
        def margin(U: np.ndarray, **options: bool) -> np.ndarray:
            values = outputs.problem.limit_states(U, **options)
            return sign * values.get(key, np.full(len(U), np.nan)) - threshold

        return LimitState(outputs.problem, margin)

    aim, bounds = _AIM * tail, None
    threshold = _threshold(beyond(0.0), aim, rng)
    for _ in range(_MOST_THRESHOLDS):
        result = choose_and_check(beyond(threshold), _TARGET_COV, _MOST_CALLS, rng)
        if result.failure_sample is None or result.pf < _LEAST_MULTIPLE * tail:
            aim = min(aim * _AIM, 0.5)
            threshold = _threshold(beyond(0.0), aim, rng)
            continue
        U, repeats = np.unique(result.failure_sample.points, axis=0, return_inverse=True)
        with silenced("runs-failed"):
            found = outputs(U)
        values, errors = sign * found[key][repeats], outputs.errors(U, found)[key][repeats]
        order = np.argsort(values)
        values, share = values[order], tail / result.pf
        # On the scale of log(share): the error of pf, and that of the share among the points.
        of_pf = np.abs(np.log(np.maximum(result.interval, 1e-300) / result.pf))[::-1]
        of_share = Z_95 * np.sqrt((1 - share) / share / result.failure_sample.effective)
        low, high = share * np.exp([-1, 1] * np.hypot(of_pf, of_share))
        bounds = widened(
            (value_at(values, share), value_at(values, low), value_at(values, high)),
            error_near(errors[order], share),
        )
        lower = value_at(values, min(_AIM * share, 0.5))
        if share > 1 / _MOST_MULTIPLE or lower >= threshold:
            emit(*result.warnings)
            if outputs.extrapolates(U[:: 1 + len(U) // _CHECKED]):
                warn(
                    "quantile-beyond-runs",
                    f"The {100 * p:.12g} % quantile lies beyond the surrogate's training runs, so "
                    "its error may be larger than its interval shows.",
                    "Add training runs in that tail, or call propagate on the model itself.",
                )
            break
        threshold = lower
    if bounds is None:
        warn(
            "quantile-not-reached",
            f"The search for the {100 * p:.12g} % quantile failed, so it is NaN.",
            "Use failure_probability to find the probabilities of a few thresholds, and "
            "interpolate.",
        )
        return (np.nan,) * 3
    return bounds if sign > 0 else (-bounds[0], -bounds[2], -bounds[1])


def _threshold(g: LimitState, probability: float, rng: np.random.Generator) -> float:
    levels = descend(g, g.dimension, _PILOT_SIZE, LEVEL_SHARE, rng)
    level = next(each for each in levels if each.probability * LEVEL_SHARE <= probability)
    return value_at(np.sort(level.values), min(probability / level.probability, 0.999))
