"""How long each step may be: long where the path is straight, short at peaks and events."""

from typing import NamedTuple

import numpy as np

from wythe.problems.masonry.fibre.kernels import kernel

DROP = 0.8  # the path ends when the load falls below this share of its running peak
# benchmarks/fibre_accuracy.py holds these against steps a sixth as long.
LOAD_TOLERANCE = 0.03  # on the tangent's prediction of the load, as a share of the peak
DRIFT_TOLERANCE = 0.5
PEAK_TOLERANCE = 1e-5


class Segment(NamedTuple):
    """A step's loads, and its slopes times its size, at the start and the end."""

    start: float
    start_rise: float
    end: float
    end_rise: float


@kernel
def step_error(step: Segment, drift: float, peak: float, refinement: float) -> float:
    """How badly the tangent foretold the load and the strains: 1 is the error to aim for.

    `drift` is its miss in the strains, as a share of the step.
    """
    if peak == 0:
        return 0.0  # a wall may crack at once, so that no first step is short enough
    miss = abs(step.end - step.start - step.start_rise) / max(peak, step.end)
    return max(miss * refinement**2 / LOAD_TOLERANCE, (drift / DRIFT_TOLERANCE) ** 2)


@kernel
def share_before_turn(step: Segment, peak: float) -> float:
    """1 if the step hides no peak or trough that matters; else the share of it to try next."""
    highest = max(peak, step.end)
    tolerance = PEAK_TOLERANCE * highest
    share, summit = _summit(step)
    if summit > highest + tolerance:
        return share
    # A long step may land on another section's falling branch, for which that bound is void.
    is_near_peak = step.start + step.start_rise > 0.95 * highest
    if is_near_peak and step.start_rise > 3e-3 * highest and step.end_rise < 0:
        return 0.5
    share, depth = _summit(Segment(-step.start, -step.start_rise, -step.end, -step.end_rise))
    lowest = min(step.start, step.end)
    if -depth < DROP * peak < lowest and lowest + depth > tolerance:
        return share
    return 1.0


@kernel
def _summit(step: Segment) -> tuple[float, float]:
    """Where the load may peak inside the step, and a bound on that peak."""
    start, start_rise, end, end_rise = step
    rise = end - start
    if start_rise > max(rise, 0.0) and end_rise < min(rise, 0.0):
        # The tangents meet above a smooth peak, and on a sharp one.
        meeting = (rise - end_rise) / (start_rise - end_rise)
        is_smooth = abs(meeting - 0.5) < 0.1
        share = start_rise / (start_rise - end_rise) if is_smooth else meeting
        return min(max(share, 0.02), 0.98), start + start_rise * meeting
    # A cubic through the ends turns back if the slopes are too steep for the rise between them.
    turns_back = start_rise * end_rise < 0 or (start_rise + end_rise - 4 * rise) * start_rise > 0
    if turns_back:
        return 0.5, max(start + start_rise / 2, end - end_rise / 2)
    return 1.0, -np.inf


@kernel
def size_to_reach(gap: float, rate: float) -> float:
    """The step that closes `gap` at `rate`; unlimited if it is closed already or widening."""
    return gap / rate if gap > 0 and rate > 0 else np.inf
