"""Getting past a point from which no stable path leads on.

Where a second section starts to soften, a real wall snaps. So does this one: it is pushed a
little further at mid-height, held there, and left to creep into a stable state (pseudo-transient
continuation; Kelley and Keyes 1998). The state it ends in is in equilibrium with no damping.
"""

import numpy as np

from wythe.problems.masonry.fibre.kernels import kernel
from wythe.problems.masonry.fibre.materials import Masonry, Steel
from wythe.problems.masonry.fibre.model import Model, section_strain
from wythe.problems.masonry.fibre.steps import (
    Control,
    has_converged,
    is_on_path,
    largest_strain,
    move,
    predict,
    propose,
    sway,
)

MAX_ITERATIONS = 3000
LEAST_DAMPING = 1e-9


@kernel
def jump(model: Model, masonry: Masonry, steel: Steel, size: float) -> float:
    """Leave the new state in `trial`. Returns the load's slope there, or NaN on failure."""
    frame = model.frame
    is_forward = frame.raised.lateral > 0 or sway(model, model.settled) >= 0
    control = Control(0, 0.0, 0.0, 1.0 if is_forward else -1.0, 0.0)
    for _ in range(4):
        # The push that would strain one element at mid-height by `size`.
        push = size * frame.height / (4 * frame.half_thickness)
        predict(model, 0.0)
        outcome, _ = propose(model, masonry, steel, control, 1.0)
        for i in range(len(model.trial) - 2):
            model.trial[i] += push * outcome.slope * model.per_load[i]
        slope = _creep(model, masonry, steel, control, size)
        if not np.isnan(slope):
            return slope
        size *= 2
    return np.nan


@kernel
def _creep(model: Model, masonry: Masonry, steel: Steel, control: Control, size: float) -> float:
    """Iterate with as little damping as keeps the moves stable, short and one way."""
    damping = 1e-2
    for i in range(len(model.previous)):
        model.previous[i] = 0.0
    for _ in range(MAX_ITERATIONS):
        outcome, change = propose(model, masonry, steel, control, damping)
        longest = 0.1 * largest_strain(model, model.trial)[0]
        if not (is_on_path(outcome) and change < longest):
            damping = min(4 * damping, 1e3)
            continue
        is_still = has_converged(model, masonry, change, size)
        if is_still and damping <= LEAST_DAMPING:
            move(model, 1.0)
            return outcome.slope
        overshot = _overlap(model) < 0 and not is_still
        move(model, 0.5 if overshot else 1.0)
        damping = 3 * damping if overshot else max(damping / 3, LEAST_DAMPING)
        for i in range(len(model.previous)):
            model.previous[i] = model.correction[i]
    return np.nan


@kernel
def _overlap(model: Model) -> float:
    """Negative if this correction undoes the one before."""
    total = 0.0
    for section in range(2 * model.frame.count):
        now = section_strain(model.frame, model.correction, section)
        before = section_strain(model.frame, model.previous, section)
        total += now[0] * before[0] + now[1] * before[1]
    return total
