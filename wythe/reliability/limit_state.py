"""A problem as the reliability methods see it: a function of standard normal points."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from wythe._core.citing import cite
from wythe._core.errors import REFUSALS, ModelSetupError
from wythe._core.warnings import Caution, muted, pass_on, silenced
from wythe.problems.composed import costly_part
from wythe.problems.problem import Problem
from wythe.surrogates.watching import watching

# Failed runs that hold less than this share of pf cannot change it.
NEGLIGIBLE = 5e-3
SALVAGE_ROUNDS, SALVAGE_PIECES = 3, 16
MOST_INNER = 12


def surrogate_in(problem: Problem) -> Any:
    """The wythe surrogate that is this problem's model or its costly part, if there is one."""
    surrogate = getattr(costly_part(problem).model, "surrogate", None)
    return surrogate if hasattr(surrogate, "loo_error_") else None


class InnerSurrogates:
    """The fitted surrogates that a problem's own function has been seen to call."""

    def __init__(self, problem: Problem) -> None:
        self.found: list[Any] = []
        self._is_surrogate = surrogate_in(problem) is not None

    def noted(self) -> AbstractContextManager[None]:
        return nullcontext() if self._is_surrogate else watching(self._note)

    def _note(self, surrogate: Any, points: np.ndarray, mean: np.ndarray) -> np.ndarray:
        # A function that fits or loads one at each call would fill the list.
        if len(self.found) <= MOST_INNER and not any(surrogate is each for each in self.found):
            self.found.append(surrogate)
        return mean


class LimitState:
    """Evaluates g under the problem's policy for failed runs, and counts one analysis's runs.

    Budgets are held against `spent`, the points asked for, which is the same whether or not a
    run store answers them: a resumed analysis then takes the same decisions. `shape` is that of the
    values at one point, if there are several.
    """

    def __init__(
        self,
        problem: Problem,
        function: Callable[..., Any] | None = None,
        shape: tuple[int, ...] = (),
    ) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(
                f"expected a Problem, got {type(problem).__name__}; "
                "wrap a function or surrogate as Problem(inputs, model)"
            )
        cite(*problem.inputs.references)
        self.problem = problem
        self.inputs = problem.inputs
        self.dimension = problem.inputs.dimension
        self.spent, self._shape = 0, shape
        self.failed_runs = 0
        self._passed_on: set[str] = set()
        # These are reported once, at the end: by `remarks`, and at the failing points.
        self._reported_later = [
            "runs-failed",
            *["extrapolation"] * (surrogate_in(problem) is not None),
        ]
        self._unwatched = function or problem.limit_state
        self.inner = InnerSurrogates(problem)
        self._calls_before = problem.n_calls

    def _function(self, U: np.ndarray, **options: bool) -> np.ndarray:
        with self.inner.noted():
            return self._unwatched(U, **options)

    @property
    def n_calls(self) -> int:
        return self.problem.n_calls - self._calls_before

    def __call__(self, U: np.ndarray) -> np.ndarray:
        """g at each row. A failed run raises, or is -inf under "fail" and NaN under "drop"."""
        self.spent += len(U)
        with (
            silenced(*self._reported_later),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            values = self._function(U)
        for item in caught:
            # A warning that the model gives for every batch is passed on once.
            if str(item.message) not in self._passed_on:
                self._passed_on.add(str(item.message))
                pass_on(item.message)
        if self.problem.on_failure != "raise":
            self.failed_runs += len(values) - int(np.isfinite(values).sum())
        return values

    def explore(self, U: np.ndarray) -> np.ndarray:
        """g at exploration points, where the model's warnings and failed runs are not reported.

        A failed run is -inf if the policy counts it as a failure, and NaN otherwise.
        """
        with muted():
            values = self._salvage(U, SALVAGE_ROUNDS)
        if self.problem.on_failure == "fail":
            return np.where(np.isnan(values), -np.inf, values)
        return values

    def weighed(self, U: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """g at weighted points. Failed runs of negligible weight just count as failures."""
        values = self.explore(U)
        lost = ~np.isfinite(values)
        if weights[lost].sum() <= NEGLIGIBLE * weights[values <= 0].sum():
            return np.where(lost, -np.inf, values)
        if self.problem.on_failure == "raise":
            values[lost] = self(U[lost])  # for the problem's own error, which names the cause
        else:
            self.failed_runs += int(lost.sum())
        return values

    def _salvage(self, U: np.ndarray, rounds: int) -> np.ndarray:
        """A vectorised model that refuses one point refuses its whole batch: try that in pieces."""
        self.spent += len(U)
        try:
            return self._function(U, keep_failed=True)
        except ModelSetupError:
            raise
        except REFUSALS:
            values = np.full((len(U), *self._shape), np.nan)
        if rounds and len(U) > 1:
            tamest_first = np.argsort(np.abs(U).max(axis=1))
            for rows in np.array_split(tamest_first, min(len(U), SALVAGE_PIECES)):
                values[rows] = self._salvage(U[rows], rounds - 1)
        return values

    def remarks(self) -> tuple[Caution, ...]:
        if not self.failed_runs:
            return ()
        counted = f"{self.failed_runs:,} of {self.spent:,} model runs gave no result"
        if self.problem.on_failure == "fail":
            return (Caution("runs-failed", f"{counted}. They count as failures of the structure."),)
        return (
            Caution(
                "runs-failed",
                f"{counted} and were dropped, so the failure probability is conditional on the "
                "model giving a result.",
                "If such runs are failures of the structure, use on_failure='fail'.",
            ),
        )
