"""Active learning: a failure probability from a few dozen runs of a costly model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.citing import cite
from wythe._core.errors import FailedRunsError
from wythe._core.result import carries_warnings
from wythe._core.rows import as_table, check_pairing
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED, Outputs
from wythe.reliability.learning.conclusion import LearningResult, conclude
from wythe.reliability.learning.emulator import LEAST_RUNS, Emulator
from wythe.reliability.learning.levels import with_even_levels
from wythe.reliability.learning.loop import Learning
from wythe.reliability.learning.runs import RunLog
from wythe.reliability.learning.surrogate_error import with_surrogate_error
from wythe.reliability.limit_state import LimitState
from wythe.reliability.modes import JOINS, chosen_modes
from wythe.surrogates.gaussian.kriging import Kriging, ProcessSurrogate
from wythe.surrogates.gaussian.pc_kriging import PCKriging
from wythe.surrogates.placing.design import given_runs

SURROGATES = {"kriging": Kriging, "pc_kriging": PCKriging}
FIRST_TAILS = 3.5  # standard deviations: about the β of most structures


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
    """The probability that the model is <= 0, on surrogates that choose their own runs.

    Each output has a surrogate, and each run feeds them all. Of a ComposedProblem only the costly
    part is learned. A formula such as ``min(a, b)`` is split into its modes.

    Parameters
    ----------
    problem : Problem or ComposedProblem
    kind : {"series", "parallel"}
        Whether any or all of several outputs must be <= 0. They may have different units.
    modes : list of str, optional
        The outputs that count; by default all.
    surrogate : {"kriging", "pc_kriging"} or Surrogate
        A name, or one of these with settings of your own. A fitted surrogate of any kind brings
        its runs along.
    runs : (X, y) or an earlier result, optional
        Runs of the costly part that were made before, with a named column of y for each of
        several outputs. They are not counted.
    n : int, optional
        The size of the first design; by default the number of costly inputs plus 6, at least 10.
    batch : int
        How many runs to ask for at once, to keep several workers busy.
    tolerance : float
        The 95 % error in β that may be left.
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
    After Echard et al. (2011) and Moustapha et al. (2022). A surrogate that is slow to settle is
    corrected by importance sampling on the model itself (Dubourg et al. 2013).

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
    emulator = Emulator(
        problem, templates_for(surrogate, problem), one_of("kind", kind, JOINS), modes
    )
    adopt_runs(emulator.runs, runs, surrogate)
    first_design(emulator.runs, n, max_calls, rng)
    learning = Learning(emulator, batch, tolerance, max_calls, rng)
    learning.run()
    result = conclude(learning, tally.n_calls)
    return with_surrogate_error(
        result,
        problem,
        parallel=kind == "parallel",
        modes=None if emulator.structure.is_split else modes,
        inner=emulator.runs.inner.found,
    )


def templates_for(surrogate: Any, problem: Problem) -> list[Any]:
    """Unfitted surrogates to choose among. A capacity is often simpler in its logarithm."""
    composed = isinstance(problem, ComposedProblem)
    inputs = costly_part(problem).inputs
    if isinstance(surrogate, ProcessSurrogate):
        return [clone(surrogate).set_params(inputs=inputs)]
    name = "kriging" if hasattr(surrogate, "X_train_") else surrogate
    kind = SURROGATES[one_of("surrogate", name, SURROGATES)]
    transforms = (None, "log") if composed else (None,)
    return [kind(inputs, output_transform=transform) for transform in transforms]


def adopt_runs(log: RunLog, runs: Any, surrogate: Any) -> None:
    """Take in the runs that the user gives, or else those of a fitted surrogate."""
    if runs is None and hasattr(surrogate, "X_train_"):
        runs = _runs_of(surrogate, log)
    if runs is not None:
        log.adopt(*_checked_runs(runs, log))


def _runs_of(surrogate: Any, log: RunLog) -> tuple[Any, Any]:
    names = getattr(surrogate, "feature_names_in_", None)
    if names is not None and surrogate.inputs_ is None:
        X = pd.DataFrame(surrogate.X_train_, columns=names)
    else:  # a text level is held as its position among the surrogate's own levels
        X = (log.inputs if names is None else surrogate.inputs_).table(surrogate.X_train_)
    y = surrogate.y_train_
    return X, y if y.ndim == 1 else pd.DataFrame(y, columns=list(surrogate.outputs_))


def _checked_runs(runs: Any, log: RunLog) -> tuple[np.ndarray, Outputs]:
    runs = given_runs(runs)
    X, y = log.inputs.to_array(runs[0]), as_table(runs[1])
    if isinstance(y, pd.DataFrame) and log.costly.output in y.columns:
        y = y[log.costly.output]
    label = getattr(y, "name", None)  # a limit state may call a lone output by it
    label = log.costly.output or (
        label if isinstance(label, str) and label not in log.inputs else UNNAMED
    )
    named = y.items() if isinstance(y, pd.DataFrame) else [(label, y)]
    Y = {name: np.asarray(values, dtype=float) for name, values in named}
    if not Y or any(values.shape != (len(X),) for values in Y.values()):
        raise ValueError(
            f"runs needs one output for each of its {len(X)} points, or a table with a named "
            f"column for each of several, not {np.shape(y)}"
        )
    check_pairing({"X": as_table(runs[0]), "y": y})
    lost = ~np.all(np.isfinite(list(Y.values())), axis=0)
    if log.on_failure == "raise" and lost.any():
        raise FailedRunsError(f"{lost.sum()} of the given runs have no finite output")
    return X, Y


def usual_first_size(dimension: int) -> int:
    return max(dimension + 6, 10)


def first_design(runs: RunLog, n: int | None, max_calls: int, rng: np.random.Generator) -> None:
    """A Latin hypercube that reaches about as far out as failure usually lies."""
    inputs = runs.inputs
    if n is None:
        n = max(usual_first_size(inputs.dimension) - len(runs), 0)
    else:
        n = whole_number("n", n, minimum=max(LEAST_RUNS - len(runs), 0))
    if n > max_calls:
        raise ValueError(f"max_calls ({max_calls}) is less than the first design of n = {n} runs")
    if n:
        reach = math.sqrt(3) * np.clip(4 / math.sqrt(inputs.dimension), 1.2, 2.4)
        U = reach * (2 * unit_design(n, inputs.dimension, "lhs", rng) - 1)
        # The outermost runs go well into each tail, which would otherwise cost runs of their own.
        U = np.where(U.max(axis=0) == U, np.maximum(U, FIRST_TAILS), U)
        U = np.where(U.min(axis=0) == U, np.minimum(U, -FIRST_TAILS), U)
        runs.run(with_even_levels(inputs, inputs.from_normal(U), rng))
