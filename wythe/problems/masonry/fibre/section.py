"""Moment-curvature analysis of a wall's section, and where a path first reaches its peak."""

import numpy as np

from wythe.problems.masonry.fibre.kernels import Record, entry_point, kernel
from wythe.problems.masonry.fibre.materials import (
    fresh_memory,
    masonry_of,
    masonry_stress,
    steel_of,
    steel_stress,
)
from wythe.problems.masonry.fibre.model import LAYERS, layer, weight_per_height

# The curve is scanned by the strain of the compressed face, from first cracking to long crushed.
_FIRST_STRAIN, _STRAIN_RATIO, _SCAN_POINTS = 1e-5, 1.16, 55


@entry_point
def section_failure(cases: np.ndarray, path: np.ndarray, layers: np.ndarray) -> float:
    """The fractional index in `path` at which the moment reaches the section's; NaN if never.

    `cases` holds the one wall, and `layers` is room for a (2, LAYERS) table.
    """
    case = cases[0]
    for i in range(LAYERS):
        layers[0, i], layers[1, i] = layer(case, i)
    low, high = 0, len(path) - 1
    below, above = 0.0, _utilisation(case, layers, path[high])
    if above < 1:
        return np.nan
    while high - low > 1:
        middle = (low + high) // 2
        utilisation = _utilisation(case, layers, path[middle])
        if utilisation < 1:
            low, below = middle, utilisation
        else:
            high, above = middle, utilisation
    return low + (1 - below) / (above - below)


@kernel
def _utilisation(case: Record, layers: np.ndarray, point: Record) -> float:
    axial = point.load + weight_per_height(case) * case.height / 2
    worst = 0.0
    for side, moment in ((1.0, point.sagging), (-1.0, point.hogging)):
        # A pinned end carries round-off, not a moment.
        if moment > 1e-3 * (point.sagging + point.hogging):
            worst = max(worst, moment / max(_peak_moment(case, layers, side, axial), 1e-9 * moment))
    return worst


@kernel
def _peak_moment(case: Record, layers: np.ndarray, side: float, axial: float) -> float:
    """The top of the moment-curvature curve: a scan, then ever closer looks either side."""
    peak, best = 0.0, _FIRST_STRAIN
    for i in range(_SCAN_POINTS):
        strain = _FIRST_STRAIN * _STRAIN_RATIO**i
        moment = _moment(case, layers, side, axial, strain)
        if moment > peak:
            peak, best = moment, strain
    ratio = _STRAIN_RATIO
    for _ in range(10):
        ratio = np.sqrt(ratio)
        for strain in (best / ratio, best * ratio):
            moment = _moment(case, layers, side, axial, strain)
            if moment > peak:
                peak, best = moment, strain
    return peak


@kernel
def _moment(case: Record, layers: np.ndarray, side: float, axial: float, strain: float) -> float:
    """The moment at a face strain and an axial force; 0 if the two cannot go together."""
    # Deepen the compressed zone until it carries the force, then close in on that depth.
    shallow = deep = case.thickness / (4 * LAYERS)
    while _resultants(case, layers, side, strain, deep)[0] < axial:
        shallow, deep = deep, 1.5 * deep
        if deep > 1e3 * case.thickness:
            return 0.0
    for _ in range(18):
        middle = (shallow + deep) / 2
        if _resultants(case, layers, side, strain, middle)[0] < axial:
            shallow = middle
        else:
            deep = middle
    return _resultants(case, layers, side, strain, (shallow + deep) / 2)[1]


@kernel
def _resultants(
    case: Record, layers: np.ndarray, side: float, strain: float, depth: float
) -> tuple[float, float]:
    """Axial force and moment on first loading, with the neutral axis at `depth`."""
    masonry, curvature = masonry_of(case), strain / depth
    centre = strain - curvature * case.thickness / 2
    lever = side * (case.thickness / 2 - case.depth)
    force = case.steel_area * steel_stress(steel_of(case), 0.0, centre + curvature * lever)[0]
    moment = force * lever
    for i in range(LAYERS):
        lever = layers[1, i]
        stress = masonry_stress(masonry, fresh_memory(masonry), centre + curvature * lever)[0]
        force += layers[0, i] * stress
        moment += layers[0, i] * stress * lever
    return force, moment
