"""Equilibrium of the whole wall, linearised about the trial state and solved.

The geometry is corotational and exact. With chord slopes as unknowns, the vertical force in
each element is known and the shear is known but for the reaction. Shortening and slope then
condense out element by element, which leaves a tridiagonal system in the nodal rotations.
"""

import numpy as np

from wythe.problems.masonry.fibre.element import Response, respond
from wythe.problems.masonry.fibre.kernels import Record, kernel
from wythe.problems.masonry.fibre.materials import Masonry, Steel
from wythe.problems.masonry.fibre.model import RIGID, Model, deformation

Pair = tuple[float, float]
# Rows of an element's `condensed`.
_LOWER, _UPPER, _REACTION, _RESIDUAL, _LOAD = range(5)


@kernel
def linearise(model: Model, masonry: Masonry, steel: Steel, damping: float) -> int:
    """Fill `correction` and `per_load`, and return the number of unstable modes.

    `damping` is a share of the elastic stiffness to add to the matrix, but not to the forces.
    """
    frame, nodes, trial = model.frame, model.nodes, model.trial
    count = len(model.elements)
    load = trial[3 * count + 2]
    base = nodes[0]
    base.pivot, base.reaction, base.load = frame.base_stiffness, 0.0, frame.raised.base
    base.residual = frame.held.base + load * frame.raised.base - frame.base_stiffness * trial[0]

    # The roller's equation: its diagonal and its two right-hand sides.
    pivot, residual, per_load = 0.0, 0.0, 0.0
    negatives = 0
    axial = damping * masonry.modulus * frame.volume
    bending = axial * (frame.half_thickness / frame.length) ** 2 / 3
    for i in range(count):
        element = model.elements[i]
        response = respond(frame, element, masonry, steel, deformation(trial, i))
        element.lower_moment, element.upper_moment = response.a, -response.b
        unstable, roller = _condense(model, i, _damped(response, axial, bending))
        negatives += unstable
        pivot, residual, per_load = pivot + roller[0], residual + roller[1], per_load + roller[2]

    top = nodes[count]
    if frame.mirrored:
        # Mid-height cannot turn and takes no reaction.
        top.pivot, top.residual, pivot = RIGID, -RIGID * trial[3 * count], -RIGID
    else:
        top.residual -= frame.held.top + load * frame.raised.top
        top.load -= frame.raised.top
    negatives += _solve_rotations(model, pivot, residual, per_load)
    _expand(model.elements, model.correction, _RESIDUAL)
    _expand(model.elements, model.per_load, _LOAD)
    model.correction[3 * count + 2], model.per_load[3 * count + 2] = 0.0, 1.0
    # The roller is a constraint, and so accounts for one negative pivot of its own.
    return negatives - 1


@kernel
def _damped(r: Response, axial: float, bending: float) -> Response:
    aa, ab, bb = r.aa + 4 * bending, r.ab + 2 * bending, r.bb + 4 * bending
    return Response(r.s, r.a, r.b, r.ss + axial, r.sa, r.sb, aa, ab, bb)


@kernel
def _forces(loads: Record, height: float, level: float) -> Pair:
    """The vertical force and the shear at `level` of a simply supported wall."""
    return loads.axial + loads.weight * (height - level), loads.lateral * (height / 2 - level)


@kernel
def _sine_and_cosine(angle: float) -> Pair:
    """Taylor series: several times as fast as the library's, and good to 1e-8 up to 1 radian."""
    x = angle * angle
    sine = 1 - x * (1 / 6 - x * (1 / 120 - x * (1 / 5040 - x * (1 / 362880 - x / 39916800))))
    cosine = 1 - x * (1 / 2 - x * (1 / 24 - x * (1 / 720 - x * (1 / 40320 - x / 3628800))))
    return angle * sine, cosine


@kernel
def _dot(a: Pair, b: Pair) -> float:
    return a[0] * b[0] + a[1] * b[1]


@kernel
def _condense(model: Model, i: int, r: Response) -> tuple[int, tuple[float, float, float]]:
    """Add element i to its nodes' equations, with its shortening and slope eliminated.

    Returns the negative pivots met, and the element's share of the roller's equation.
    """
    frame, trial = model.frame, model.trial
    last = len(trial) - 1
    length, level = frame.length, (i + 0.5) * frame.length
    chord = length * (1 - trial[3 * i + 1])
    sine, cosine = _sine_and_cosine(trial[3 * i + 2])
    held = _forces(frame.held, frame.height, level)
    raised = _forces(frame.raised, frame.height, level)
    force = (held[0] + trial[last] * raised[0], held[1] + trial[last] * raised[1] + trial[last - 1])
    along, across = _dot(force, (cosine, -sine)), _dot(force, (sine, cosine))

    # The equations of (shortening, slope): their own matrix, then a column for each other term.
    coupling = length * across - r.sa - r.sb
    turning = r.aa + 2 * r.ab + r.bb - chord * along
    determinant = r.ss * turning - coupling * coupling
    lower, upper = (r.sa, -r.aa - r.ab), (r.sb, -r.ab - r.bb)
    reaction = (length * sine, -chord * cosine)
    residual = (length * along - r.s, chord * across + r.a + r.b)
    load = (length * _dot(raised, (cosine, -sine)), chord * _dot(raised, (sine, cosine)))

    inverse = 1 / determinant
    rows = (turning * inverse, -coupling * inverse), (-coupling * inverse, r.ss * inverse)
    condensed = model.elements[i].condensed
    by_lower = _solve_inner(rows, lower, condensed, _LOWER)
    by_upper = _solve_inner(rows, upper, condensed, _UPPER)
    by_reaction = _solve_inner(rows, reaction, condensed, _REACTION)
    _solve_inner(rows, residual, condensed, _RESIDUAL)
    _solve_inner(rows, load, condensed, _LOAD)

    below, above = model.nodes[i], model.nodes[i + 1]
    below.pivot += r.aa - _dot(by_lower, lower)
    below.next = r.ab - _dot(by_lower, upper)
    below.reaction -= _dot(by_lower, reaction)
    below.residual -= r.a + _dot(by_lower, residual)
    below.load -= _dot(by_lower, load)
    above.pivot = r.bb - _dot(by_upper, upper)
    above.reaction = -_dot(by_upper, reaction)
    above.residual = -r.b - _dot(by_upper, residual)
    above.load = -_dot(by_upper, load)
    sway = chord * sine - _dot(by_reaction, residual)
    roller = (-_dot(by_reaction, reaction), sway, -_dot(by_reaction, load))
    return _negative_eigenvalues(r.ss, determinant), roller


@kernel
def _solve_inner(rows: tuple[Pair, Pair], column: Pair, condensed: np.ndarray, row: int) -> Pair:
    solution = _dot(rows[0], column), _dot(rows[1], column)
    condensed[row, 0], condensed[row, 1] = solution
    return solution


@kernel
def _negative_eigenvalues(corner: float, determinant: float) -> int:
    """Of a symmetric 2 x 2 matrix."""
    return 1 if determinant < 0 else 2 if corner < 0 else 0


@kernel
def _solve_rotations(model: Model, pivot: float, residual: float, load: float) -> int:
    """Solve for the rotations and the reaction, given the roller's equation; count negatives."""
    nodes, correction, per_load = model.nodes, model.correction, model.per_load
    count = len(nodes) - 1
    negatives = 0
    for i in range(count):
        node, above = nodes[i], nodes[i + 1]
        negatives += node.pivot < 0
        node.pivot = 1 / node.pivot
        to_above, to_roller = node.next * node.pivot, node.reaction * node.pivot
        above.pivot -= to_above * node.next
        above.reaction -= to_above * node.reaction
        above.residual -= to_above * node.residual
        above.load -= to_above * node.load
        pivot -= to_roller * node.reaction
        residual -= to_roller * node.residual
        load -= to_roller * node.load

    # Without its roller the wall is a mechanism, so the last two equations are solved together.
    top, end = nodes[count], 3 * count
    determinant = top.pivot * pivot - top.reaction**2
    correction[end] = (pivot * top.residual - top.reaction * residual) / determinant
    correction[end + 1] = (top.pivot * residual - top.reaction * top.residual) / determinant
    per_load[end] = (pivot * top.load - top.reaction * load) / determinant
    per_load[end + 1] = (top.pivot * load - top.reaction * top.load) / determinant
    for i in range(count - 1, -1, -1):
        node = nodes[i]
        known = node.next * correction[3 * i + 3] + node.reaction * correction[end + 1]
        correction[3 * i] = (node.residual - known) * node.pivot
        known = node.next * per_load[3 * i + 3] + node.reaction * per_load[end + 1]
        per_load[3 * i] = (node.load - known) * node.pivot
    return negatives + _negative_eigenvalues(top.pivot, determinant)


@kernel
def _expand(elements: np.ndarray, solution: np.ndarray, side: int) -> None:
    """Fill in each element's shortening and slope from the rotations and the reaction."""
    reaction = solution[3 * len(elements) + 1]
    for i in range(len(elements)):
        condensed = elements[i].condensed
        lower, upper = solution[3 * i], solution[3 * i + 3]
        for inner in range(2):
            solution[3 * i + 1 + inner] = (
                condensed[side, inner]
                - condensed[_LOWER, inner] * lower
                - condensed[_UPPER, inner] * upper
                - condensed[_REACTION, inner] * reaction
            )
