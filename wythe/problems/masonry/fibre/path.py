"""Following a wall's equilibrium path from rest to failure."""

from typing import NamedTuple

import numpy as np

from wythe.problems.masonry.fibre.element import settle
from wythe.problems.masonry.fibre.equations import linearise
from wythe.problems.masonry.fibre.jump import JUMP, jump
from wythe.problems.masonry.fibre.kernels import Record, kernel
from wythe.problems.masonry.fibre.lanes import WIDTH
from wythe.problems.masonry.fibre.materials import Materials, Steel
from wythe.problems.masonry.fibre.model import (
    Workspace,
    displacement,
    parapet_ratio,
    section_strain,
)
from wythe.problems.masonry.fibre.step_size import (
    DROP,
    Segment,
    share_before_turn,
    size_to_reach,
    step_error,
)
from wythe.problems.masonry.fibre.steps import (
    Control,
    correct,
    drift,
    is_on_path,
    largest_strain,
    predict,
    steer,
)

STATUSES = ("ok", "displacement_limit", "overloaded", "unfinished")
OK, DISPLACEMENT_LIMIT, OVERLOADED, UNFINISHED, CARRIED, GOING = range(6)

MAX_POINTS = 20_000
MAX_ATTEMPTS = 100  # at one step
DISPLACEMENT_SHARE = 0.2  # of the height: where the path ends at the latest
FIRST_STEP = 6e-5  # a strain
SHORTEST_STEP = 2e-4  # as a share of the largest strain
OVERSHOOT = 1.001  # aim just past an event, so that the step does not stop short of it

POINT = np.dtype(
    [
        ("displacement", float),
        ("load", float),
        ("parapet_ratio", float),  # a parapet's own deflection over its height
        ("stiffness", float),  # the load's slope against the fastest strain
        ("bar_strain", float),  # the largest, in tension, over the yield strain
        ("face_strain", float),  # the largest, in compression
        ("crack_strain", float),  # the most by which a face in tension passes its cracking strain
        ("sagging", float),  # the largest moment that compresses the face `depth` is taken from
        ("hogging", float),  # the largest that compresses the other face
    ]
)


class Goal(NamedTuple):
    """How far and how finely to follow a path."""

    load: float  # stop here, if the wall gets this far
    stop_early: bool  # stop once no higher peak can come
    refinement: float  # steps are this many times shorter than usual
    first_step: float = FIRST_STEP  # before refinement


@kernel
def follow(
    model: Workspace, materials: Materials, goal: Goal, points: np.ndarray
) -> tuple[int, int]:
    """Raise the load from zero and fill `points`. Returns the status and the number of points."""
    predict(model, 0.0)
    linearise(model, materials, 0.0)
    control = steer(model, 1.0)
    _record(model, materials.steel, points[0])
    count, peak, size = 1, 0.0, goal.first_step / goal.refinement
    for _ in range(MAX_POINTS - 1):
        here = points[count - 1]
        size = min(size, _longest_step(model, materials, goal, here, peak))
        slope, size = _advance(model, materials, goal, control, peak, size)
        if np.isnan(slope):
            break
        settle(model, materials)
        control = steer(model, slope)
        _record(model, materials.steel, points[count])
        peak = max(peak, points[count].load)
        count += 1
        status = _status(model, materials, goal, here, points[count - 1], peak)
        if status != GOING:
            return status, count
    return UNFINISHED, count


@kernel
def _advance(
    model: Workspace, materials: Materials, goal: Goal, control: Control, peak: float, size: float
) -> tuple[float, float]:
    """Shorten a step until it is good, and leave its end in `trial`.

    Returns the load's slope there, NaN if no step would do, and a size for the next step.
    """
    load, rate = model.settled[-1], model.tangent[-1]
    strain = max(largest_strain(model, model.settled), 1e-9 * FIRST_STEP)
    shortest = SHORTEST_STEP * strain / goal.refinement
    to_goal, most_growth = size_to_reach(goal.load - load, rate), 3.0
    for _ in range(MAX_ATTEMPTS):
        # A step that would pass the goal prescribes the load instead, and so lands on it.
        is_last, size = size >= to_goal, min(size, to_goal)
        predict(model, size)
        held = Control(0, 0.0, 0.0, 0.0, 1.0) if is_last else control
        outcome = correct(model, materials, held, max(size, shortest))
        if not is_on_path(outcome) or model.trial[-1] > goal.load * (1 + 1e-9):
            # Creep closer to a corner only if it may be the capacity.
            is_gaining = load + rate * size > (1 + 1e-4) * peak
            if size < (shortest if is_gaining else 10 * shortest):
                strain = strain if load else max(strain, FIRST_STEP)
                return jump(model, materials, strain), JUMP * strain
            size, most_growth = 0.3 * size, 1.5
            continue
        step = Segment(
            load, rate * size, model.trial[-1], (rate if is_last else outcome.slope) * size
        )
        error = step_error(step, drift(model, size) / size, peak, goal.refinement)
        share = share_before_turn(step, peak) if error < 3 or size < shortest else 0.4
        if share == 1 or size < 1e-3 * shortest:
            growth = min(max(0.9 / np.sqrt(error + 1e-9), 0.5), most_growth)
            return outcome.slope, max(size * growth, shortest)
        size *= share
    return np.nan, size


@kernel
def _longest_step(
    model: Workspace, materials: Materials, goal: Goal, here: Record, peak: float
) -> float:
    """Keep strains from leaping, and land just past first yield and the end of the path."""
    frame = model.frame
    size = max(largest_strain(model, model.settled), FIRST_STEP) / goal.refinement
    yield_strain = OVERSHOOT * _yield_strain(materials.steel)
    crushing = 0.2 * max(materials.eps0, here.face_strain) / goal.refinement
    for section in range(2 * model.frame.count):
        axial, bending = section_strain(frame, model.settled, section)
        axial_rate, bending_rate = section_strain(frame, model.tangent, section)
        size = min(size, size_to_reach(crushing, axial_rate + abs(bending_rate)))
        if here.bar_strain < 1:
            for side in range(min(frame.bar_count, 2)):
                lever = frame.outer_bars[side]
                gap = yield_strain + axial + lever * bending
                size = min(size, size_to_reach(gap, -axial_rate - lever * bending_rate))
    size = min(size, size_to_reach(here.load - 0.99 * DROP * peak, -model.tangent[-1]))
    predict(model, size)
    now = deflection_ratio(here, frame.height)
    then = max(
        abs(displacement(frame, model.trial)) / frame.height, parapet_ratio(frame, model.trial)
    )
    return min(size, size_to_reach(OVERSHOOT * DISPLACEMENT_SHARE - now, (then - now) / size))


@kernel
def deflection_ratio(point: Record, height: float) -> float:
    """The displacement over the height, or the parapet's over its own if that is more."""
    return max(abs(point.displacement) / height, point.parapet_ratio)


@kernel
def _yield_strain(steel: Steel) -> float:
    return steel.reach / (steel.modulus - steel.hardening_slope)


@kernel
def _record(model: Workspace, steel: Steel, point: Record) -> None:
    frame = model.frame
    bar, face, crack, sagging, hogging = 0.0, 0.0, -np.inf, 0.0, 0.0
    for section in range(2 * model.frame.count):
        axial, bending = section_strain(frame, model.settled, section)
        lever = frame.outer_bars[0 if bending > 0 else 1]
        bar, face = max(bar, -axial - lever * bending), max(face, axial + abs(bending))
        block, lane = model.blocks[section // (2 * WIDTH)], section // 2 % WIDTH
        crack = max(crack, abs(bending) - axial - block.cracking_strain[lane])
        moment = block.upper_moment[lane] if section & 1 else block.lower_moment[lane]
        sagging, hogging = max(sagging, moment), max(hogging, -moment)
    point.displacement = displacement(frame, model.settled)
    point.parapet_ratio = parapet_ratio(frame, model.settled)
    point.load, point.sagging, point.hogging = model.settled[-1], sagging, hogging
    point.bar_strain = bar / _yield_strain(steel) if frame.bar_count else 0.0
    point.face_strain, point.crack_strain, point.stiffness = face, crack, model.tangent[-1]


@kernel
def _status(
    model: Workspace, materials: Materials, goal: Goal, before: Record, here: Record, peak: float
) -> int:
    if here.load >= goal.load * (1 - 1e-9):
        return CARRIED
    if deflection_ratio(here, model.frame.height) >= DISPLACEMENT_SHARE:
        return DISPLACEMENT_LIMIT
    if here.load < DROP * peak:
        return OK
    # Load can come back through the bars, or from a hinge at the base to the span. A pinned
    # wall that is crushing while its bars stretch no further has neither reserve.
    is_crushing = here.face_strain > 1.5 * materials.eps0 and here.load < 0.98 * peak
    has_reserve = here.bar_strain > min(before.bar_strain, 1) or model.frame.base_stiffness > 0
    return OK if goal.stop_early and is_crushing and not has_reserve else GOING
