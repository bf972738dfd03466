"""The finite element model of one wall, as the compiled code holds it.

Each element has a shortening strain, a chord slope and a rotation at each end. A vector of
unknowns reads, from the base up,

    rotation, shortening, slope, rotation, shortening, slope, ..., rotation, reaction, load

so element i owns entries 3i to 3i + 3. `reaction` is the shear that holds the top on its roller.
Displacements are positive in the direction that compresses the face `depth` is measured from.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from wythe.problems.masonry.fibre.kernels import Record, kernel
from wythe.problems.masonry.wall import Wall

LAYERS = 20
POINTS = 5
# Fibres of one element, padded with empty ones to fill whole vector registers.
FIBRES = 104
BARS = 8
RIGID = 1e30  # a rotational stiffness, in N·mm/rad, that nothing can turn

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(POINTS)
GAUSS_WEIGHTS = _WEIGHTS / 2
# Curvature times length at each Gauss point, per radian at the element's lower and upper end.
LOWER_SHAPE = 1 - 3 * _NODES
UPPER_SHAPE = -1 - 3 * _NODES


def _record(*numbers: str, **others: object) -> np.dtype:
    """Arrays come first and the size is whole cache lines, so that vector loads are aligned."""
    packed = np.dtype([*others.items(), *((name, float) for name in numbers)])
    return np.dtype([*packed.descr, ("padding", float, (8 - packed.itemsize // 8 % 8,))])


def _fibre_table(count: int) -> np.dtype:
    """Each fibre's volume, and its strain per radian at the element's lower and upper end."""
    return np.dtype([(name, float, (count,)) for name in ("volume", "lower", "upper")])


_WALL_FIELDS = [field.name for field in dataclasses.fields(Wall)]
# `lateral` is 1 if pressure is raised with `axial_load` held, and 0 if the axial load is raised.
_LOADING_FIELDS = ["lateral", "axial_load", "eccentricity", "base_eccentricity", "base_stiffness"]
CASE = np.dtype([(name, float) for name in _WALL_FIELDS + _LOADING_FIELDS])
LOADS = np.dtype([(name, float) for name in ("axial", "top", "base", "weight", "lateral")])
FRAME = _record(
    "length",  # of one element
    "volume",  # of one element, voids included
    "half_thickness",
    "bar_lever",  # from mid-thickness towards the compressed face
    "height",
    "base_stiffness",
    "mirrored",  # 1 if only the lower half of a symmetric wall is modelled
    masonry=_fibre_table(FIBRES),
    bars=_fibre_table(BARS),
    held=LOADS,
    raised=LOADS,  # per unit of `load`
)
ELEMENT = _record(
    "lower_moment",
    "upper_moment",
    offset=(float, FIBRES),
    opening=(float, FIBRES),
    lower_slope=(float, FIBRES),
    secant=(float, FIBRES),
    plastic_strain=(float, BARS),
    # How shortening and slope follow each outer unknown: see equations.py.
    condensed=(float, (5, 2)),
)
# One equation for each node's rotation: a tridiagonal matrix, a border and two right-hand sides.
NODE = np.dtype([(name, float) for name in ("pivot", "next", "reaction", "residual", "load")])


class Model(NamedTuple):
    """All the memory that an analysis needs. It is allocated once and reused for many walls."""

    frame: Record
    elements: np.ndarray
    nodes: np.ndarray
    settled: np.ndarray  # the unknowns at the last point of the path
    tangent: np.ndarray  # the direction of the path there
    trial: np.ndarray  # the unknowns being iterated on
    correction: np.ndarray  # Newton's correction to `trial` at a constant load
    per_load: np.ndarray  # the rate of `trial` with the load
    previous: np.ndarray  # the correction before this one


def allocate(elements: int, mirrored: bool) -> Model:
    """Room for a wall of `elements` elements, or for its lower half."""
    count = elements // 2 if mirrored else elements
    frame = _aligned(1, FRAME)[0]
    frame["mirrored"] = mirrored
    vectors = np.zeros((6, 3 * count + 3))
    return Model(frame, _aligned(count, ELEMENT), np.zeros(count + 1, NODE), *vectors)


def _aligned(count: int, dtype: np.dtype) -> np.ndarray:
    size = count * dtype.itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype)


@kernel
def layer(case: Record, index: int) -> tuple[float, float]:
    """A layer's net area, and the lever of its centroid towards the compressed face."""
    depth = case.thickness / LAYERS
    low = index * depth - case.thickness / 2
    core = case.thickness / 2 - case.face_shell
    void_low, void_high = max(low, -core), min(low + depth, core)
    void = (1 - case.grouted_fraction) * max(void_high - void_low, 0.0)
    moment = depth * (low + depth / 2) - void * (void_low + void_high) / 2
    solid = depth - void
    return case.width * solid, moment / solid if solid > 1e-9 * depth else 0.0


@kernel
def weight_per_height(case: Record) -> float:
    area = 0.0
    for index in range(LAYERS):
        area += layer(case, index)[0]
    return case.unit_weight * area


@kernel
def mesh(case: Record, frame: Record, count: int) -> None:
    """Lay out the fibres, which are the same in each of the `count` elements."""
    frame.height = case.height
    frame.length = case.height / (count * (1 + frame.mirrored))
    frame.volume = frame.length * case.thickness * case.width
    frame.half_thickness = case.thickness / 2
    frame.bar_lever = case.thickness / 2 - case.depth
    frame.base_stiffness = case.base_stiffness
    for index in range(LAYERS):
        area, lever = layer(case, index)
        _place(frame.masonry, POINTS * index, area, lever, frame.length)
    _place(frame.bars, 0, case.steel_area, frame.bar_lever, frame.length)


@kernel
def _place(table: Record, first: int, area: float, lever: float, length: float) -> None:
    for point in range(POINTS):
        table.volume[first + point] = area * length * GAUSS_WEIGHTS[point]
        table.lower[first + point] = lever * LOWER_SHAPE[point] / length
        table.upper[first + point] = lever * UPPER_SHAPE[point] / length


@kernel
def deformation(vector: np.ndarray, element: int) -> tuple[float, float, float]:
    """An element's shortening strain, and its end rotations measured from its chord."""
    first = 3 * element
    slope = vector[first + 2]
    return vector[first + 1], vector[first] - slope, vector[first + 3] - slope


@kernel
def section_strain(frame: Record, vector: np.ndarray, section: int) -> tuple[float, float]:
    """The axial strain, and the bending strain at the compressed face.

    Curvature is linear along an element, so only its two outer Gauss points can be critical.
    These are sections 2i and 2i + 1 of element i.
    """
    shortening, lower, upper = deformation(vector, section >> 1)
    point = (section & 1) * (POINTS - 1)
    turn = LOWER_SHAPE[point] * lower + UPPER_SHAPE[point] * upper
    return shortening, turn * (frame.half_thickness / frame.length)


@kernel
def mid_displacement(frame: Record, vector: np.ndarray, count: int) -> float:
    """The lateral displacement at mid-height."""
    below = count if frame.mirrored else count // 2
    total = 0.0
    for element in range(below):
        total += (1 - vector[3 * element + 1]) * np.sin(vector[3 * element + 2])
    if not frame.mirrored and count % 2:
        shortening, lower, upper = deformation(vector, below)
        total += (1 - shortening) * np.sin(vector[3 * below + 2]) / 2 + (lower - upper) / 8
    return total * frame.length
