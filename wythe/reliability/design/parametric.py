"""One reliability method, run for one value of a parameter after another."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wythe._core.result import carries_warnings
from wythe._core.warnings import emit, silenced
from wythe.problems.composed import costly_part
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.design.held import (
    held_from_now_on,
    is_used_by_limit_state,
    names_in_evidence,
    rewritten_past,
)
from wythe.reliability.design.variables import DesignSpace
from wythe.reliability.methods import Method, method_named
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.small_budget import by_learning

ProblemFamily = Problem | Callable[[Any], Problem]


class ParametricAnalysis:
    """One method on a problem in which `parameter` takes one value after another.

    Every value gets the same random numbers, which keeps a curve smooth. The method's warnings are
    left in each result, for the caller to sum up. A method that learns a surrogate goes on from its
    runs for the last value, if the parameter leaves the costly model as it was.

    The value holds for the future, and evidence keeps the input as it was. But a constant that
    only the evidence uses, such as a planned proof load, is changed in the evidence.
    """

    def __init__(
        self,
        problem: ProblemFamily,
        parameter: str,
        method: str | Method,
        seed: Seed,
        options: dict[str, Any],
    ) -> None:
        if not isinstance(problem, Problem) and not callable(problem):
            raise TypeError("problem must be a Problem, or a function that makes one from a value")
        self.problem, self.parameter = problem, parameter
        self.method = method if callable(method) else method_named(method)
        takes_seed = "seed" in inspect.signature(self.method).parameters
        common = int(np.random.default_rng(seed).integers(2**63))
        self.options = options | {"seed": common} if takes_seed else options
        self._takes_runs = "runs" in inspect.signature(self.method).parameters
        self._learned: tuple[Problem, ReliabilityResult] | None = None
        self._is_automatic = self.method is method_named("failure_probability")
        self._shared: Method | None = None
        self._first_case: Problem | None = None
        self._checked_past = False
        self._of_evidence = (
            isinstance(problem, Problem)
            and parameter in problem.inputs.constants
            and parameter in names_in_evidence(problem, {"given": options.get("given")})
            and not is_used_by_limit_state(problem, parameter)
        )

    @property
    def label(self) -> str:
        """The parameter with its unit, for a chart."""
        units = self.problem.inputs.units if isinstance(self.problem, Problem) else {}
        unit = units.get(self.parameter)
        return f"{self.parameter} ({unit})" if unit else self.parameter

    def case(self, value: Any) -> Problem:
        """The problem at this value."""
        if not isinstance(self.problem, Problem):
            return self._made(self.problem(value))
        if self._of_evidence:
            return self.problem.with_inputs(self.problem.inputs.given(self.parameter, value))
        return held_from_now_on(self.problem, self.parameter, value)

    def share_surrogate(self, values: Sequence[Any]) -> None:
        """Learn one surrogate for all these values, and for any between them."""
        # Imported here, so that sampling alone does not pay for loading scikit-learn.
        from wythe.reliability.design.shared_surrogate import SharedSurrogate

        known = list(inspect.signature(SharedSurrogate).parameters)[1:]
        if not self._is_automatic or set(self.options) - set(known):
            raise ValueError(
                "one_surrogate cannot be combined with method or given; its options are "
                f"{', '.join(known)}"
            )
        is_list, name = isinstance(values[0], str) or len(values) == 1, self.parameter
        span = list(values) if is_list else (min(values), max(values))
        is_plain = isinstance(self.problem, Problem) and name not in self.problem.inputs.dependent
        family = self.case(values[0]) if is_plain else lambda **design: self.case(design[name])
        self._shared = SharedSurrogate(DesignSpace(family, {name: span}), **self.options)

    def __call__(self, value: Any) -> ReliabilityResult:
        if self._shared is not None:
            with silenced():
                return carries_warnings(self._shared)(value)
        case, method, options = self.case(value), self.method, self.options
        if self._learned is not None and _has_same_model(case, self._learned[0]):
            options = {k: v for k, v in options.items() if k != "n"} | {"runs": self._learned[1]}
            if self._is_automatic:
                method, options = by_learning, {"target_cov": 0.02} | options
                options.pop("given", None)
        with silenced():
            result = carries_warnings(method)(case, **options)
        # On a small budget and without evidence, failure_probability is active learning too.
        carries_on = self._takes_runs or (self._is_automatic and not options.get("given"))
        if carries_on and hasattr(result, "X"):
            self._learned = case, result
        return result

    def _made(self, case: Problem) -> Problem:
        """The first two problems that a function makes show what it changes."""
        if self._first_case is None:
            self._first_case = case
        elif not self._checked_past and isinstance(case, Problem):
            self._checked_past = True
            emit(*rewritten_past(self._first_case, case, self.options))
        return case


def _has_same_model(first: Problem, second: Problem) -> bool:
    """Whether the runs of one's costly part are runs of the other's."""
    a, b = costly_part(first), costly_part(second)
    same_inputs = list(a.inputs) == list(b.inputs) and all(
        a.inputs[name] is b.inputs[name] or a.inputs[name] == b.inputs[name] for name in a.inputs
    )
    return a.model is b.model and a.output == b.output and same_inputs
