"""What a surrogate's own error does to a failure probability that was computed on it."""

import copy
import math
import warnings
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wythe.problems.composed import ComposedProblem
from wythe.problems.problem import Problem
from wythe.reliability.probability import beta_from_pf, pf_from_beta
from wythe.reliability.result import ReliabilityResult

_Z_95 = 1.96
_MOST_POINTS = 1000
# A surrogate that leaves β this much in doubt is worth a warning.
_NOTABLE_SHIFT = 0.1
_LEAST_SHARE_STILL_FAILING = 0.02

Result = TypeVar("Result", bound=ReliabilityResult)


def surrogate_in(problem: Problem) -> Any:
    """The wythe surrogate that is this problem's model or its costly part, if there is one."""
    part = problem.costly if isinstance(problem, ComposedProblem) else problem
    surrogate = getattr(part.model, "surrogate", None)
    return surrogate if hasattr(surrogate, "loo_error_") else None


class Band:
    """A problem's limit state with its surrogate at either end of its 95 % band."""

    def __init__(self, problem: Problem, *, parallel: bool = False) -> None:
        self._ends = [_shifted(problem, multiple) for multiple in (-_Z_95, _Z_95)]
        self._join_modes = np.max if parallel else np.min

    def __call__(self, U: np.ndarray) -> np.ndarray:
        """Two rows: the lowest and the highest g at each point."""
        with warnings.catch_warnings():
            # The analysis itself has warned of whatever is wrong at these points.
            warnings.simplefilter("ignore")
            ends = [list(end.limit_states(U, keep_failed=True).values()) for end in self._ends]
        return np.sort(np.nan_to_num(self._join_modes(ends, axis=1), nan=-np.inf), axis=0)


def with_surrogate_error(result: Result, problem: Problem, *, parallel: bool = False) -> Result:
    """Move the whole surrogate to the safe end of its band, and see how much failure is left.

    The change in β is taken to hold on both sides, and is joined to the sampling error as an
    independent one. It needs no new sample, but cannot see a failure mode that the surrogate lacks.
    """
    if result._failures is None or not 0 < result.pf < 1 or surrogate_in(problem) is None:
        return result
    points = result._failures.points
    _, highest = Band(problem, parallel=parallel)(points[:: -(-len(points) // _MOST_POINTS)])
    share = max(np.mean(highest <= 0), 1 / len(highest))
    shift = beta_from_pf(result.pf * share) - result.beta
    low, high = (math.hypot(end - result.beta, shift) for end in result.beta_interval)
    result = replace(
        result, interval=(pf_from_beta(result.beta + high), pf_from_beta(result.beta - low))
    )
    remedy = "Add runs there, or use active_learning."
    if share < _LEAST_SHARE_STILL_FAILING:
        return result._doubted(f"The surrogate is too uncertain where failure occurs. {remedy}")
    if shift > _NOTABLE_SHIFT:
        doubt = f"The surrogate's error where failure occurs moves β by ±{shift:.2f}. {remedy}"
        return replace(result, warnings=(*result.warnings, doubt))
    return result


class _ShiftedPrediction:
    def __init__(self, surrogate: Any, multiple: float) -> None:
        self._surrogate, self._multiple = surrogate, multiple

    def predict(self, X: Any) -> Any:
        mean, std = self._surrogate.predict(X, return_std=True)
        return mean + self._multiple * std


def _shifted(problem: Problem, multiple: float) -> Problem:
    if isinstance(problem, ComposedProblem):
        composed = copy.copy(problem)
        composed.costly = _shifted(problem.costly, multiple)
        return composed
    model: Any = copy.copy(problem.model)
    model.surrogate = _ShiftedPrediction(model.surrogate, multiple)
    shifted = Problem(problem.inputs, model)
    return shifted if problem._output is None else shifted.select(problem._output)
