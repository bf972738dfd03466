"""One step along the equilibrium path.

Neither load nor displacement can steer through peaks and snap-backs, but the strain of the
section that deforms fastest keeps growing through both. So each step prescribes that strain.
Step sizes are strains too.
"""

from typing import NamedTuple

import numpy as np

from wythe.problems.masonry.fibre.equations import linearise
from wythe.problems.masonry.fibre.kernels import kernel
from wythe.problems.masonry.fibre.materials import Masonry, Steel
from wythe.problems.masonry.fibre.model import Model, section_strain

MAX_ITERATIONS = 20
NEWTON_TOLERANCE = 1e-2  # on the last correction, as a share of the step


class Control(NamedTuple):
    """What a step prescribes: a weighted sum of one section's strains and the load."""

    section: int
    axial: float
    bending: float
    load: float


class Outcome(NamedTuple):
    """How a step ended."""

    converged: bool
    unstable_modes: int
    slope: float  # of the load against the control


@kernel
def measure(model: Model, control: Control, vector: np.ndarray) -> float:
    axial, bending = section_strain(model.frame, vector, control.section)
    return control.axial * axial + control.bending * bending + control.load * vector[-1]


@kernel
def largest_strain(model: Model, vector: np.ndarray) -> tuple[float, int]:
    """The size of the largest section strain in `vector`, and that section."""
    largest, where = 0.0, 0
    for section in range(2 * len(model.elements)):
        axial, bending = section_strain(model.frame, vector, section)
        square = axial * axial + bending * bending
        if square > largest:
            largest, where = square, section
    return np.sqrt(largest), where


@kernel
def control_at(model: Model, section: int) -> tuple[Control, float]:
    """The control that follows the tangent at `section`, and its rate along the tangent."""
    axial, bending = section_strain(model.frame, model.tangent, section)
    rate = np.sqrt(axial * axial + bending * bending)
    return Control(section, axial / rate, bending / rate, 0.0), rate


@kernel
def steer(model: Model, slope: float) -> Control:
    """Take the last solution's tangent, at unit speed, and choose the next step's control."""
    rate, section = largest_strain(model, model.per_load)
    scale = np.sign(slope) / rate
    for i in range(len(model.tangent)):
        model.tangent[i] = scale * model.per_load[i]
    return control_at(model, section)[0]


@kernel
def predict(model: Model, size: float) -> None:
    """Start from a point on the tangent."""
    for i in range(len(model.trial)):
        model.trial[i] = model.settled[i] + size * model.tangent[i]


@kernel
def predict_hinge(model: Model, element: int, distance: float) -> None:
    """Start with one element moved along the tangent, and all others just unloading."""
    trial, tangent, first = model.trial, model.tangent, 3 * element
    predict(model, 0.0)
    for i in range(len(trial)):
        trial[i] *= 1 - 1e-6
    trial[first + 1] += distance * tangent[first + 1]
    trial[first + 2] += distance * (tangent[first + 2] - tangent[first])
    kink = distance * (tangent[first + 3] - tangent[first])
    for i in range(first + 3, len(trial) - 2):
        if i % 3 != 1:
            trial[i] += kink


@kernel
def correct(model: Model, masonry: Masonry, steel: Steel, control: Control, size: float) -> Outcome:
    """Bring the trial state to equilibrium by Newton's method, with the control held still."""
    trial, correction, per_load = model.trial, model.correction, model.per_load
    for _ in range(MAX_ITERATIONS):
        unstable_modes = linearise(model, masonry, steel)
        slope = 1 / measure(model, control, per_load)
        extra_load = -slope * measure(model, control, correction)
        for i in range(len(trial)):
            correction[i] += extra_load * per_load[i]
            trial[i] += correction[i]
        change = largest_strain(model, correction)[0]
        if not (np.isfinite(extra_load) and change < 1):
            break
        if change < NEWTON_TOLERANCE * size:
            return Outcome(True, unstable_modes, slope)
    return Outcome(False, 0, 0.0)


@kernel
def is_on_path(outcome: Outcome) -> bool:
    """A wall is stable while its load rises, and has one unstable mode while it falls.

    Any other equilibrium lies on a branch that the wall would not take: straight past its
    buckling load, say, or crushing at two levels at once.
    """
    return outcome.converged and outcome.unstable_modes == (outcome.slope < 0)


@kernel
def drift(model: Model, size: float) -> float:
    """How far the solution lies from the tangent's prediction, as a share of the step."""
    for i in range(len(model.trial)):
        model.correction[i] = model.trial[i] - model.settled[i] - size * model.tangent[i]
    return largest_strain(model, model.correction)[0] / size


@kernel
def turn_corner(model: Model, masonry: Masonry, steel: Steel, strain: float) -> Outcome:
    """Get past a point where the path turns too sharply for its tangent to be of use.

    There one section takes over the softening and the rest unload. Try each in turn, fastest
    first, with ever longer steps.
    """
    for share in (2e-3, 1e-2, 5e-2):
        size, ceiling = share * strain, np.inf
        for _ in range(2 * len(model.elements)):
            section = _fastest_below(model, ceiling)
            if section < 0:
                break
            control, ceiling = control_at(model, section)
            predict_hinge(model, section >> 1, size / ceiling)
            outcome = correct(model, masonry, steel, control, size)
            if is_on_path(outcome) and drift(model, size) < 10:
                return outcome
    return Outcome(False, 0, 0.0)


@kernel
def _fastest_below(model: Model, ceiling: float) -> int:
    """The loading section with the highest strain rate under `ceiling`; -1 if there is none."""
    fastest, where = 0.0, -1
    for section in range(2 * len(model.elements)):
        control, rate = control_at(model, section)
        if fastest < rate < ceiling * (1 - 1e-12) and measure(model, control, model.settled) > 0:
            fastest, where = rate, section
    return where
