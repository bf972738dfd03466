"""Stationary correlation kernels, as functions of the squared distance between scaled points."""

import numpy as np

from wythe.problems.compiling import compiled
from wythe.surrogates.arrays import plain_array

# From the smoothest to the roughest; the position is the kernel's number in compiled code.
KERNELS = ("squared_exponential", "rational_quadratic", "matern52", "matern32", "exponential")
_BLOCK = 256
_NO_WEIGHTS = np.empty(0)


def correlations(kernel: str, centres: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The correlation of every centre with every point, with shape (centres, points)."""
    out = np.empty((len(centres), len(points)))
    _cross(KERNELS.index(kernel), plain_array(centres), plain_array(points), _NO_WEIGHTS, out)
    return out


def weighted_sum(
    kernel: str, centres: np.ndarray, points: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """`weights @ correlations(...)`, without storing the correlations."""
    out = np.zeros((1, len(points)))
    _cross(
        KERNELS.index(kernel), plain_array(centres), plain_array(points), plain_array(weights), out
    )
    return out[0]


def lower_triangles(
    kernel: str, points: np.ndarray, diagonal: float
) -> tuple[np.ndarray, np.ndarray]:
    """The correlations among `points`, and their slopes against the squared distance.

    Both are in Fortran order, for LAPACK, and are zero above the diagonal.
    """
    values, slopes = np.zeros((len(points), len(points))), np.zeros((len(points), len(points)))
    _triangles(KERNELS.index(kernel), plain_array(points.T), values, slopes)
    values.flat[:: len(points) + 1] = diagonal
    return values.T, slopes.T


@compiled(fastmath={"contract", "nnan", "nsz"}, error_model="numpy", nogil=True)
def _decay(x: float) -> float:
    """exp(-x) for x >= 0, in plain arithmetic: a call to the C library would stop SIMD.

    Beyond x = 100 it stays at exp(-100), which keeps slow subnormal numbers out of LAPACK.
    """
    x = x if x < 100.0 else 100.0
    # Adding 1.5 * 2**52 rounds to a whole number and leaves that number in the low bits.
    shifted = 6755399441055744.0 - x * 1.4426950408889634
    halvings = shifted - 6755399441055744.0
    r = -x - halvings * 0.6931471803691238 - halvings * 1.9082149292705877e-10
    series = 1 / 39916800 + r * (1 / 479001600)
    series = 1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * series))
    series = 1 / 24 + r * (1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * series)))
    series = 1.0 + r * (1.0 + r * (0.5 + r * (1 / 6 + r * series)))
    power_of_two = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return series * power_of_two


@compiled(fastmath={"contract", "nnan", "nsz"}, error_model="numpy", nogil=True)
def _correlate(kind: int, values: np.ndarray, slopes: np.ndarray) -> None:
    """Turn squared distances into correlations in place, and fill in their slopes."""
    if kind == 0:
        for i in range(len(values)):
            values[i] = _decay(0.5 * values[i])
            slopes[i] = -0.5 * values[i]
    elif kind == 1:  # the rational quadratic with shape 2
        for i in range(len(values)):
            base = 1.0 / (1.0 + 0.25 * values[i])
            values[i] = base * base
            slopes[i] = -0.5 * base * base * base
    elif kind == 2:
        for i in range(len(values)):
            r = np.sqrt(min(5.0 * values[i], 1e4))
            decay = _decay(r)
            values[i] = (1.0 + r + r * r * (1 / 3)) * decay
            slopes[i] = -5 / 6 * (1.0 + r) * decay
    elif kind == 3:
        for i in range(len(values)):
            r = np.sqrt(min(3.0 * values[i], 1e4))
            decay = _decay(r)
            values[i] = (1.0 + r) * decay
            slopes[i] = -1.5 * decay
    else:
        for i in range(len(values)):
            r = np.sqrt(values[i])
            values[i] = _decay(r)
            slopes[i] = -0.5 * values[i] / (r + 1e-8)


@compiled(fastmath={"contract"}, error_model="numpy", nogil=True)
def _squared_distances(
    columns: np.ndarray, start: int, centre: np.ndarray, out: np.ndarray
) -> None:
    """From `centre` to the points columns[:, start:], two inputs a pass to halve the stores."""
    dimension = len(centre)
    last, c = columns[dimension - 1, start:], centre[dimension - 1]
    odd = float(dimension % 2)
    for i in range(len(out)):
        out[i] = odd * (last[i] - c) ** 2
    for k in range(0, dimension - 1, 2):
        first, second, a, b = columns[k, start:], columns[k + 1, start:], centre[k], centre[k + 1]
        for i in range(len(out)):
            out[i] += (first[i] - a) ** 2 + (second[i] - b) ** 2


@compiled(fastmath={"contract"}, error_model="numpy", nogil=True)
def _cross(
    kind: int, centres: np.ndarray, points: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Add the weighted correlations into out[0] or, with no weights, give each centre a row."""
    columns = np.empty((points.shape[1], _BLOCK))
    scratch, unused_slopes = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(points), _BLOCK):
        size = min(_BLOCK, len(points) - start)
        for i in range(size):
            for k in range(points.shape[1]):
                columns[k, i] = points[start + i, k]
        for j in range(len(centres)):
            row = scratch[:size] if len(weights) else out[j, start : start + size]
            _squared_distances(columns, np.int64(0), centres[j], row)
            _correlate(kind, row, unused_slopes)
            if len(weights):
                total, weight = out[0, start:], weights[j]
                for i in range(size):
                    total[i] += weight * row[i]


@compiled(error_model="numpy", nogil=True)
def _triangles(kind: int, columns: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> None:
    centre = np.empty(len(columns))
    for j in range(len(values) - 1):
        for k in range(len(columns)):
            centre[k] = columns[k, j]
        _squared_distances(columns, j + 1, centre, values[j, j + 1 :])
        _correlate(kind, values[j, j + 1 :], slopes[j, j + 1 :])
