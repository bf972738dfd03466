"""What active learning starts from: its surrogates' settings, given runs and an initial design."""

import math
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from wythe._core.checks import one_of, whole_number
from wythe._core.errors import FailedRunsError
from wythe._core.rows import as_table
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.inputs.designs import unit_design
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED
from wythe.reliability.limit_state import InnerSurrogates
from wythe.surrogates.gaussian.kriging import Kriging, ProcessSurrogate
from wythe.surrogates.gaussian.pc_kriging import PCKriging
from wythe.surrogates.sequential.design import ExperimentalDesign, given_runs
from wythe.surrogates.sequential.levels import with_even_levels

SURROGATES = {"kriging": Kriging, "pc_kriging": PCKriging}
LEAST_RUNS = 4
TYPICAL_BETA = 3.5


def templates_for(surrogate: Any, problem: Problem) -> list[Any]:
    """Unfitted surrogates to choose among. A capacity is often simpler in its logarithm."""
    composed = isinstance(problem, ComposedProblem)
    inputs = costly_part(problem).inputs
    if isinstance(surrogate, ProcessSurrogate):
        noise = "varying" if np.ndim(surrogate.noise) else surrogate.noise  # new runs have none
        return [clone(surrogate).set_params(inputs=inputs, noise=noise)]
    name = "kriging" if hasattr(surrogate, "X_train_") else surrogate
    kind = SURROGATES[one_of("surrogate", name, SURROGATES)]
    transforms = (None, "log") if composed else (None,)
    return [kind(inputs, output_transform=transform) for transform in transforms]


def design_for(
    costly: Problem,
    on_failure: str,
    inner: InnerSurrogates,
    runs: Any = None,
    surrogate: Any = None,
) -> ExperimentalDesign:
    """A design with the `runs` that the user gives, or else with those of a fitted `surrogate`."""
    if runs is None and hasattr(surrogate, "X_train_"):
        runs = _runs_of(surrogate, costly.inputs)
    X, y = given_runs(runs)
    if y is not None and isinstance(y := as_table(y), pd.DataFrame) and costly.output in y:
        y = y[costly.output]
    design = ExperimentalDesign(costly, X, y, on_failure=on_failure, around_runs=inner.noted)
    if on_failure == "raise" and design.n_failed:
        raise FailedRunsError(f"{design.n_failed} of the given runs have no finite output")
    if not len(design):
        return design
    if design.y.ndim == 1:  # a limit state may call a lone output by its name
        is_name = isinstance(design.y.name, str) and design.y.name not in design.inputs
        design.y = design.y.rename(costly.output or (design.y.name if is_name else UNNAMED))
    elif isinstance(design.y.columns, pd.RangeIndex) and costly.index is None:
        raise ValueError("runs needs a named column of y for each of several outputs")
    return design


def _runs_of(surrogate: Any, inputs: Inputs) -> tuple[Any, Any]:
    X, y = surrogate.X_train_, np.asarray(surrogate.y_train_)
    names, own = getattr(surrogate, "feature_names_in_", None), getattr(surrogate, "inputs_", None)
    if names is not None and own is None:
        X = pd.DataFrame(X, columns=names)
    else:  # a text level is held as its position among the surrogate's own levels
        X = (inputs if names is None or own is None else own).table(X)
    if getattr(surrogate, "normalize_y", False):
        y = _in_own_units(surrogate, X if names is not None else surrogate.X_train_, y)
    if y.ndim > 1 and hasattr(surrogate, "outputs_"):
        return X, pd.DataFrame(y, columns=list(surrogate.outputs_))
    return X, y


def _in_own_units(process: Any, X: Any, y: np.ndarray) -> np.ndarray:
    """scikit-learn's process keeps y standardised. Its predictions show by how much."""
    standardised = np.ravel(process.kernel_(process.X_train_) @ process.alpha_)
    return np.polyval(np.polyfit(standardised, np.ravel(process.predict(X)), 1), y)


def usual_initial_size(dimension: int) -> int:
    return max(dimension + 6, 10)


def run_initial_design(
    design: ExperimentalDesign, n: int | None, max_calls: int, rng: np.random.Generator
) -> None:
    """A Latin hypercube that reaches about as far out as failure usually lies."""
    inputs = design.inputs
    if n is None:
        n = max(usual_initial_size(inputs.dimension) - len(design), 0)
    else:
        n = whole_number("n", n, minimum=max(LEAST_RUNS - len(design), 0))
    if n > max_calls:
        raise ValueError(f"max_calls ({max_calls}) is less than the initial design of n = {n} runs")
    if n:
        reach = math.sqrt(3) * np.clip(4 / math.sqrt(inputs.dimension), 1.2, 2.4)
        U = reach * (2 * unit_design(n, inputs.dimension, "lhs", rng) - 1)
        # The outermost runs go well into each tail, which would otherwise cost runs of their own.
        U = np.where(U.max(axis=0) == U, np.maximum(U, TYPICAL_BETA), U)
        U = np.where(U.min(axis=0) == U, np.minimum(U, -TYPICAL_BETA), U)
        design.run(design.rounded(with_even_levels(inputs, inputs.from_normal(U), rng)))


def reported_runs(design: ExperimentalDesign) -> tuple[pd.DataFrame, pd.Series | pd.DataFrame]:
    """X and y for a result, without the exploration runs whose failure was excused."""
    design = design.finished() if design.on_failure == "raise" else design
    X, y = design.X.reset_index(drop=True), design.y.reset_index(drop=True)
    return X, y.rename(None) if y.ndim == 1 and y.name == UNNAMED else y
