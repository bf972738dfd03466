"""A problem as the reliability methods see it: a function of standard normal points."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from wythe.problems.errors import WytheWarning
from wythe.problems.problem import Problem

# Failed runs that hold less than this share of pf cannot change it.
NEGLIGIBLE = 1e-3


class LimitState:
    """Evaluates g under the problem's policy for failed runs, and keeps one analysis's tally.

    Budgets are held against `spent`, the points asked for, which is the same whether or not a
    run store answers them: a resumed analysis then takes the same decisions.
    """

    def __init__(self, problem: Problem, function: Callable[..., Any] | None = None) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(
                f"expected a Problem, got {type(problem).__name__}; "
                "wrap a function or surrogate as Problem(inputs, model)"
            )
        self.problem = problem
        self.inputs = problem.inputs
        self.dimension = problem.inputs.dimension
        self.spent = 0
        self.dropped = 0
        self._function = function or problem.limit_state
        self._calls_before = problem.n_calls

    @property
    def n_calls(self) -> int:
        return self.problem.n_calls - self._calls_before

    def __call__(self, U: np.ndarray) -> np.ndarray:
        """g at each row. NaN marks a dropped run; under the other policies there is none."""
        self.spent += len(U)
        if self.problem.on_failure != "drop":
            return self._function(U)
        values = self._function(U, keep_failed=True)
        self.dropped += int(np.isnan(values).sum())
        return values

    def attempt(self, U: np.ndarray) -> np.ndarray:
        """g at each row, and NaN for a failed run whatever the policy."""
        self.spent += len(U)
        return self._function(U, keep_failed=True)

    def explore(self, U: np.ndarray) -> np.ndarray:
        """g at far-fetched points, where a model may well complain or fail without it mattering.

        A failed run is -inf if the policy counts it as a failure, and NaN otherwise.
        """
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", WytheWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            values = self.attempt(U)
        if self.problem.on_failure == "fail":
            return np.where(np.isnan(values), -np.inf, values)
        return values

    def weighed(self, U: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """g at weighted points. The policy is spared failed runs too rare to matter."""
        values = self.explore(U)
        lost = np.isnan(values)
        if weights[lost].sum() <= NEGLIGIBLE * weights[values <= 0].sum():
            return np.where(lost, -np.inf, values)
        if self.problem.on_failure == "drop":
            self.dropped += int(lost.sum())
        else:
            values[lost] = self(U[lost])
        return values

    def remarks(self) -> tuple[str, ...]:
        if not self.dropped:
            return ()
        return (
            f"{self.dropped} of {self.spent} runs failed and were dropped, so pf is conditional on "
            "the model running. If such runs are failures of the structure, use on_failure='fail'.",
        )
