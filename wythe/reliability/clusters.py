"""Splitting a weighted sample of failing points into its separate regions."""

import numpy as np
from scipy.spatial import distance

from wythe.reliability.failures import effective_size

MAX_CLUSTERS = 64


def find_clusters(
    points: np.ndarray, weights: np.ndarray, worth: float = 1.0, variance: float = 1.0
) -> list[np.ndarray]:
    """The rows of each cluster, from halving those that are too long to be one convex region.

    A normal sample cut to a convex set has no more than its own `variance` in any direction
    (Brascamp and Lieb 1976).
    """
    pending = [np.flatnonzero(weights > 1e-8 * weights.max())]
    finished: list[np.ndarray] = []
    while pending:
        rows = pending.pop(0)
        room = len(pending) + len(finished) + 2 <= MAX_CLUSTERS
        side = _halve(points[rows], weights[rows], worth, variance) if room else None
        if side is None:
            finished.append(rows)
        else:
            pending += [rows[side], rows[~side]]
    return _rejoined(points, weights, finished, worth, variance)


def _rejoined(
    points: np.ndarray,
    weights: np.ndarray,
    clusters: list[np.ndarray],
    worth: float,
    variance: float,
) -> list[np.ndarray]:
    """An early cut may go through a region: join centres that differ by little more than noise."""
    centres = np.array([np.average(points[rows], 0, weights[rows]) for rows in clusters])
    sizes = np.array([worth * effective_size(weights[rows]) for rows in clusters])
    noise = np.minimum(points.shape[1] / sizes, 3.0)
    near = distance.cdist(centres, centres, "sqeuclidean") < 2 * variance * (
        1 + noise + noise[:, None]
    )
    free, joined = np.ones(len(clusters), dtype=bool), []
    for largest in np.argsort(-sizes):
        if free[largest]:
            joined.append(
                np.concatenate([clusters[i] for i in np.flatnonzero(near[largest] & free)])
            )
            free &= ~near[largest]
    return joined


def _halve(
    points: np.ndarray, weights: np.ndarray, worth: float, variance: float
) -> np.ndarray | None:
    mean, variances, axes = principal_axes(points, weights)
    _, noise = noise_band(points.shape[1], worth * effective_size(weights))
    if variances[-1] <= 1.2 * variance * noise:
        return None
    side = (points - mean) @ axes[:, -1] > 0
    for _ in range(10):
        one, other = ((weights * part) @ points / (weights @ part) for part in (side, ~side))
        before, side = side, (points - (one + other) / 2) @ (one - other) > 0
        if np.array_equal(before, side):
            break
    return side


def principal_axes(
    points: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, the principal variances in rising order, and their directions as columns."""
    shares = weights / weights.sum()
    mean = shares @ points
    scaled = (points - mean) * np.sqrt(shares)[:, None]
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    return mean, np.maximum(variances, 0), axes


def noise_band(dimension: int, size: float) -> tuple[float, float]:
    """The range of sample variances when all true ones are 1 (Marchenko and Pastur 1967)."""
    ratio = np.sqrt(dimension / max(size, 1.0))
    return max(1 - 1.1 * ratio, 0.0) ** 2, (1 + 1.1 * ratio) ** 2
