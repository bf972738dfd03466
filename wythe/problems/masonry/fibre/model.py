"""The finite element model of one wall, as the compiled code holds it.

Each element has a shortening strain, a chord slope and a rotation at each end. A vector of
unknowns has three rows of equal length, laid end to end and padded with zeros: the rotations of
the nodes from the base up, the shortenings, and the slopes. Its last entry is the load, and the
one before is the reaction: the shear that holds the top on its roller.
Displacements are positive in the direction that compresses the face `depth` is measured from.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from wythe.problems.masonry.fibre.kernels import Record, kernel
from wythe.problems.masonry.fibre.lanes import WIDTH
from wythe.problems.masonry.wall import Wall

# Masonry layers and Gauss points of an element, as in the model of Metwally (2022).
LAYERS = 20
POINTS = 5
MASONRY_CONSTANTS = 9  # the fields of materials.Masonry
RIGID = 1e30  # a rotational stiffness, in N·mm/rad, that nothing can turn

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(POINTS)
GAUSS_WEIGHTS = _WEIGHTS / 2
# Curvature times length at each Gauss point, per radian at the element's lower and upper end.
LOWER_SHAPE = 1 - 3 * _NODES
UPPER_SHAPE = -1 - 3 * _NODES


_WALL_FIELDS = [field.name for field in dataclasses.fields(Wall)]
# `lateral` is 1 if pressure is raised with `axial_load` held, and 0 if the axial load is raised.
_LOADING_FIELDS = [
    "lateral",
    "axial_load",
    "eccentricity",
    "base_eccentricity",
    "base_stiffness",
    "bow",
]
# The fields of a wall that may change from element to element, in the order of a profile's columns.
VARYING = ("fm", "eps0", "ft", "eps_tu")


def _fields(*names: str, shape: tuple[int, ...] = ()) -> list[tuple[str, type, tuple[int, ...]]]:
    return [(name, float, shape) for name in names]


CASE = np.dtype(_fields(*_WALL_FIELDS, *_LOADING_FIELDS))
LOADS = np.dtype(_fields("axial", "top", "base", "weight", "lateral"))
FRAME = np.dtype(
    [
        ("count", int),  # of elements
        ("mirrored", int),  # 1 if these are the lower half of a symmetric wall
        *_fields("height", "half_thickness", "base_stiffness"),
        *_fields("length", "volume"),  # of one element, voids included
        # Levers are measured from mid-thickness towards the compressed face.
        *_fields("bar_area", "bar_lever"),
        *_fields("areas", "levers", "first_moments", "second_moments", shape=(LAYERS,)),
        ("held", LOADS),
        ("raised", LOADS),  # per unit of load
    ]
)
# Elements are kept in blocks of WIDTH, one in each lane.
BLOCK = np.dtype(
    [
        *_fields("offset", "opening", "lower_slope", "secant", shape=(POINTS * LAYERS * WIDTH,)),
        *_fields("plastic_strain", shape=(POINTS * WIDTH,)),
        *_fields("masonry", shape=(MASONRY_CONSTANTS * WIDTH,)),
        *_fields("cracking_strain", "initial_slope", shape=(WIDTH,)),
        *_fields("lower_moment", "upper_moment", "negative_pivots", shape=(WIDTH,)),
        # The element's equations, with a row of lanes for each term: see equations.py.
        *_fields("lower", "upper", "roller", "shortening", "slope", shape=(5 * WIDTH,)),
    ]
)
# A node's equation after elimination, divided by its pivot.
NODE = np.dtype(_fields("next", "reaction", "residual", "load"))


class Workspace(NamedTuple):
    """All the memory that an analysis needs. It is allocated once and reused for many walls."""

    frame: Record
    blocks: np.ndarray
    nodes: np.ndarray
    settled: np.ndarray  # the unknowns at the last point of the path
    tangent: np.ndarray  # the direction of the path there
    trial: np.ndarray  # the unknowns being iterated on
    correction: np.ndarray  # Newton's correction to `trial` at a constant load
    per_load: np.ndarray  # the rate of `trial` with the load
    previous: np.ndarray  # the correction before this one


def allocate(elements: int, mirrored: bool) -> Workspace:
    """Room for a wall of `elements` elements, or for its lower half."""
    count = elements // 2 if mirrored else elements
    blocks = -(-count // WIDTH)
    frame = np.zeros(1, FRAME)[0]
    frame["count"], frame["mirrored"] = count, mirrored
    vectors = np.zeros((6, 3 * WIDTH * (blocks + 1)))
    return Workspace(frame, _aligned(blocks, BLOCK), np.zeros(count, NODE), *vectors)


def _aligned(count: int, dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = count * dtype.itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype)


@kernel
def mesh(case: Record, frame: Record) -> None:
    """Cut the wall into elements, and its section into layers."""
    frame.height, frame.half_thickness = case.height, case.thickness / 2
    frame.length = case.height / (frame.count * (1 + frame.mirrored))
    frame.volume = frame.length * case.thickness * case.width
    frame.base_stiffness = case.base_stiffness
    frame.bar_area, frame.bar_lever = case.steel_area, case.thickness / 2 - case.depth
    depth, core = case.thickness / LAYERS, case.thickness / 2 - case.face_shell
    for i in range(LAYERS):
        low = i * depth - case.thickness / 2
        void_low, void_high = max(low, -core), min(low + depth, core)
        void = (1 - case.grouted_fraction) * max(void_high - void_low, 0.0)
        moment = depth * (low + depth / 2) - void * (void_low + void_high) / 2
        solid = depth - void
        frame.areas[i] = case.width * solid
        frame.levers[i] = moment / solid if solid > 1e-9 * depth else 0.0
        frame.first_moments[i] = frame.areas[i] * frame.levers[i]
        frame.second_moments[i] = frame.first_moments[i] * frame.levers[i]


@kernel
def weight_per_height(case: Record) -> float:
    voids = (1 - case.grouted_fraction) * (case.thickness - 2 * case.face_shell)
    return case.unit_weight * case.width * (case.thickness - voids)


@kernel
def places(vector: np.ndarray, element: int) -> tuple[int, int]:
    """Where an element's shortening and slope stand in a vector of unknowns."""
    row = len(vector) // 3
    return row + element, 2 * row + element


@kernel
def deformation(vector: np.ndarray, element: int) -> tuple[float, float, float]:
    """An element's shortening strain, and its end rotations measured from its chord."""
    shortening, slope = places(vector, element)
    return vector[shortening], vector[element] - vector[slope], vector[element + 1] - vector[slope]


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
def mid_displacement(frame: Record, vector: np.ndarray) -> float:
    """The lateral displacement at mid-height."""
    below = frame.count if frame.mirrored else frame.count // 2
    total = 0.0
    for element in range(below):
        total += _offset(vector, element)
    if not frame.mirrored and frame.count % 2:
        total += _offset(vector, below) / 2 + (vector[below] - vector[below + 1]) / 8
    return total * frame.length


@kernel
def _offset(vector: np.ndarray, element: int) -> float:
    shortening, slope = places(vector, element)
    return (1 - vector[shortening]) * np.sin(vector[slope])
