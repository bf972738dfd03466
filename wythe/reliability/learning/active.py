"""Active learning: a failure probability from a few dozen runs of a costly model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe.problems.composed import costly_part
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.learning.conclusion import LearningResult, conclude
from wythe.reliability.learning.criterion import FailureCriterion
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.learning.noisy_model import conclude_with_noise
from wythe.reliability.learning.start import design_for, run_initial_design, templates_for
from wythe.reliability.learning.surrogate_error import with_surrogate_error
from wythe.reliability.limit_state import LimitState
from wythe.reliability.modes import JOINS, chosen_modes
from wythe.surrogates.sequential.loop import enrich
from wythe.surrogates.sequential.schedules import growing_batches, within_tolerance


@carries_warnings
def active_learning(
    problem: Problem,
    *,
    kind: str = "series",
    modes: Sequence[str] | None = None,
    surrogate: Any = "kriging",
    runs: Any = None,
    n: int | None = None,
    batch: int = 1,
    tolerance: float = 0.05,
    max_calls: int = 200,
    seed: Seed = None,
) -> LearningResult:
    """The probability that the model is <= 0, from a surrogate trained near the limit surface.

    Each output has a surrogate, and each run trains them all. For a ComposedProblem, only the
    costly part gets a surrogate. A formula such as ``min(a, b)`` is split into its modes.

    Parameters
    ----------
    problem : Problem or ComposedProblem
    kind : {"series", "parallel"}
        Whether any or all of several outputs must be <= 0. They may have different units.
    modes : list of str, optional
        The outputs that count; by default all.
    surrogate : {"kriging", "pc_kriging"} or Surrogate
        A name, or one of these with settings of your own. The training runs of a fitted
        surrogate of any kind are reused.
    runs : (X, y) or an earlier result, optional
        Runs of the costly part that were made before, with a named column of y for each of
        several outputs. They are not counted.
    n : int, optional
        The size of the initial design; by default the number of costly inputs plus 6, at least 10.
    batch : int
        How many runs to ask for at once, to keep several workers busy. Batches grow to a
        twentieth of the runs so far.
    tolerance : float
        Learning stops when the 95 % error in β is below this.
    max_calls : int
        The most runs to make. A model with jumps or ridges may need several hundred.
    seed : int or Generator, optional

    Returns
    -------
    LearningResult
        A `ReliabilityResult` with the runs `X` and `y`, the `surrogate`, and the `modes` of a
        system with their shares of failure.

    Notes
    -----
    After Echard et al. (2011) and Moustapha et al. (2022). A surrogate that converges slowly is
    corrected by importance sampling on the model itself (Dubourg et al. 2013). Before that, two
    points are run again. If the model is noisy, its noise is fitted and counts towards failure.

    Examples
    --------
    >>> inputs = {"M": wy.Normal(mean=4e7, std=4e6), "V": wy.Normal(mean=60, std=10)}
    >>> beam = wy.Problem(inputs, {"bending": "M - 2.8e7", "shear": "V - 25"})
    >>> result = wy.active_learning(beam, kind="series", seed=1)
    >>> bool(abs(result.beta - 2.951) < 0.05), result.modes["share"].idxmax()
    (True, 'bending')
    """
    cite("echard2011", "moustapha2022", "bect2012", "dubourg2011")
    tally = LimitState(problem)
    batch, max_calls = whole_number("batch", batch), whole_number("max_calls", max_calls)
    tolerance = positive("tolerance", tolerance)
    if modes is not None:
        chosen_modes(modes, modes)  # what can be checked before any run is paid for
    rng = np.random.default_rng(seed)
    templates, kind = templates_for(surrogate, problem), one_of("kind", kind, JOINS)
    design = design_for(costly_part(problem), problem.on_failure, tally.inner, runs, surrogate)
    emulator = LimitStateEmulator(problem, design, templates, kind, modes)
    run_initial_design(design, n, max_calls, rng)
    criterion = FailureCriterion(tolerance)
    history = enrich(
        emulator,
        criterion,
        within_tolerance(tolerance),
        max_calls=max_calls,
        batch=growing_batches(batch),
        rng=rng,
        label="Active learning",
    )
    if criterion.repeats.is_noisy:
        result = conclude_with_noise(history, tolerance, tally)
    else:
        result = conclude(history, tolerance, tally.n_calls)
    return with_surrogate_error(
        result,
        problem,
        parallel=kind == "parallel",
        modes=None if emulator.structure.is_split else modes,
        inner=tally.inner.found,
    )
