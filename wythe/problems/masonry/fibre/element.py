"""The displacement-based fibre element, in the frame of its chord."""

from typing import NamedTuple

from wythe.problems.masonry.fibre.kernels import Record, kernel
from wythe.problems.masonry.fibre.materials import (
    Masonry,
    Memory,
    Steel,
    fresh_memory,
    masonry_stress,
    remember,
    steel_stress,
)
from wythe.problems.masonry.fibre.model import BARS, FIBRES

Deformation = tuple[float, float, float]


class Response(NamedTuple):
    """First and second derivatives of an element's strain energy.

    They are taken by its shortening (s) and its lower (a) and upper (b) end rotations.
    """

    s: float
    a: float
    b: float
    ss: float
    sa: float
    sb: float
    aa: float
    ab: float
    bb: float


@kernel
def respond(
    frame: Record, element: Record, masonry: Masonry, steel: Steel, deformed: Deformation
) -> Response:
    """Sum over the fibres. The solver spends most of its time here."""
    total = Response(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for i in range(FIBRES):
        strain = _strain(frame.masonry, i, deformed)
        stress, tangent = masonry_stress(masonry, _recall(element, i), strain)
        total = _add_fibre(total, frame.masonry, i, stress, tangent)
    for i in range(BARS):
        strain = _strain(frame.bars, i, deformed)
        stress, tangent = steel_stress(steel, element.plastic_strain[i], strain)
        total = _add_fibre(total, frame.bars, i, stress, tangent)
    return total


@kernel
def settle(
    frame: Record, element: Record, masonry: Masonry, steel: Steel, deformed: Deformation
) -> None:
    """Make a deformation part of the fibres' past."""
    for i in range(FIBRES):
        strain = _strain(frame.masonry, i, deformed)
        _store(element, i, remember(masonry, _recall(element, i), strain))
    for i in range(BARS):
        strain = _strain(frame.bars, i, deformed)
        stress = steel_stress(steel, element.plastic_strain[i], strain)[0]
        element.plastic_strain[i] = strain - stress / steel.modulus


@kernel
def forget(element: Record, masonry: Masonry) -> None:
    """Return the fibres to their unloaded state."""
    for i in range(FIBRES):
        _store(element, i, fresh_memory(masonry))
    for i in range(BARS):
        element.plastic_strain[i] = 0.0


@kernel
def _strain(table: Record, i: int, deformed: Deformation) -> float:
    shortening, lower, upper = deformed
    return shortening + table.lower[i] * lower + table.upper[i] * upper


@kernel
def _add_fibre(total: Response, table: Record, i: int, stress: float, tangent: float) -> Response:
    a, b = table.lower[i], table.upper[i]
    force, stiffness = stress * table.volume[i], tangent * table.volume[i]
    stiffness_a, stiffness_b = stiffness * a, stiffness * b
    return Response(
        total.s + force,
        total.a + force * a,
        total.b + force * b,
        total.ss + stiffness,
        total.sa + stiffness_a,
        total.sb + stiffness_b,
        total.aa + stiffness_a * a,
        total.ab + stiffness_a * b,
        total.bb + stiffness_b * b,
    )


@kernel
def _recall(element: Record, i: int) -> Memory:
    return Memory(element.offset[i], element.opening[i], element.lower_slope[i], element.secant[i])


@kernel
def _store(element: Record, i: int, memory: Memory) -> None:
    element.offset[i], element.opening[i], element.lower_slope[i], element.secant[i] = memory
