"""The design variables, with the cost, the constraints and the problem at each design."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from wythe._core.checks import finite, one_of, suggestion
from wythe.problems.formula import Formula
from wythe.problems.models import accepts, as_model, check_arguments
from wythe.problems.problem import Problem

Design = dict[str, Any]
MOST_COMBINATIONS = 2000


class DesignSpace:
    """A design is a point of the unit cube for the `ranges`, and one value from each of `lists`.

    A range of positive numbers is spread evenly in its logarithm.
    """

    def __init__(
        self,
        problem: Problem | Callable[..., Problem],
        variables: Mapping[str, Any],
        hold: str | Mapping[str, str] | None = None,
    ) -> None:
        if not isinstance(problem, Problem) and not callable(problem):
            raise TypeError("problem must be a Problem, or a function that makes one from a design")
        if not isinstance(variables, Mapping) or not variables:
            raise ValueError("variables must map each name to (low, high), or to a list of values")
        self.problem, self.names = problem, list(variables)
        self.ranges = {n: _range(n, v) for n, v in variables.items() if isinstance(v, tuple)}
        self.lists = {n: _listed(n, v) for n, v in variables.items() if n not in self.ranges}
        if (count := math.prod(map(len, self.lists.values()))) > MOST_COMBINATIONS:
            raise ValueError(
                f"the lists have {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}; "
                "give some of the variables as a range (low, high)"
            )
        self._held: dict[str, str] = {}
        if isinstance(problem, Problem):
            for name in self.names:
                self._check_input(problem, name, hold)
        self.centre = self.design(
            np.full(len(self.ranges), 0.5), {n: v[len(v) // 2] for n, v in self.lists.items()}
        )
        self.inputs = self.problem_at(self.centre).inputs

    def _check_input(self, problem: Problem, key: str, hold: Any) -> None:
        name, inputs = input_of(key), problem.inputs
        if name not in inputs:
            raise ValueError(f"there is no input {name!r}{suggestion(name, inputs)} to design")
        if name in inputs.constants and name == key:
            return
        if name not in inputs.variables or set(inputs[name].parameters()) != {"mean", "std"}:
            raise ValueError(
                f"the mean of {name} cannot be designed, because its distribution is not given by "
                "a mean and a scatter; pass a function that makes the Problem from the design"
            )
        held = hold.get(key, hold.get(name)) if isinstance(hold, Mapping) else hold
        if held is None:
            raise ValueError(
                f"{name} is random, so its mean is designed; say what stays fixed as the mean "
                "moves, with hold='cov' or hold='std'"
            )
        self._held[key] = one_of("hold", held, ("cov", "std"))

    def choices(self) -> list[Design]:
        """Every combination of the listed values."""
        combinations = itertools.product(*self.lists.values())
        return [dict(zip(self.lists, values, strict=True)) for values in combinations]

    def design(self, x: np.ndarray, choice: Mapping[str, Any]) -> Design:
        values = dict(choice)
        for (name, (low, high)), t in zip(self.ranges.items(), x, strict=True):
            value = low * (high / low) ** t if low > 0 else low + t * (high - low)
            values[name] = float(min(max(value, low), high))
        return {name: values[name] for name in self.names}

    def spread(self, cube: np.ndarray) -> list[Design]:
        """A design for each row of a unit cube with a column for each range and then each list."""
        designs = []
        for row in cube:
            pairs = zip(self.lists.items(), row[len(self.ranges) :], strict=True)
            choice = {name: v[min(int(t * len(v)), len(v) - 1)] for (name, v), t in pairs}
            designs.append(self.design(row[: len(self.ranges)], choice))
        return designs

    def problem_at(self, design: Design) -> Problem:
        if not isinstance(self.problem, Problem):
            if not isinstance(made := self.problem(**design), Problem):
                raise TypeError(f"the function must return a Problem, not {made!r}")
            return made
        inputs, changes = self.problem.inputs, {}
        for key, value in design.items():
            old = inputs[name := input_of(key)]
            if held := self._held.get(key):
                value = type(old)(mean=value, **{held: abs(getattr(old, held))})
            changes[name] = value
        return self.problem.with_inputs(inputs.replace(**changes))

    def label(self, name: str) -> str:
        unit = self.inputs.units.get(input_of(name))
        words = f"mean of {input_of(name)}" if name in self._held else name
        return f"{words} ({unit})" if unit else words

    def function(self, what: str, given: Any) -> Callable[[Design], float]:
        """A formula or function of the design. Any other input has its mean or constant value."""
        if not isinstance(given, str) and not callable(given):
            raise TypeError(f"{what} must be a formula or a function, not {given!r}")
        model, own = as_model(given, []), list(map(input_of, self.names))
        offered = [*own, *self.inputs.constants, *self.inputs.variables]
        used = [name for name in dict.fromkeys(offered) if accepts(model, name)]
        try:
            check_arguments(model, offered if isinstance(model, Formula) else used)
        except ValueError as error:
            raise ValueError(f"{what}: {error}") from None
        others = [name for name in used if name not in own]

        def value(design: Design) -> float:
            values = {input_of(name): each for name, each in design.items()}
            if others:
                made = not isinstance(self.problem, Problem)
                inputs = self.problem_at(design).inputs if made else self.inputs
                values |= {name: getattr(inputs[name], "mean", inputs[name]) for name in others}
            result = np.asarray(model(**{name: values[name] for name in used}))
            if result.dtype == bool:
                raise ValueError(f"{what} must give a number, not true or false")
            return finite(f"{what} at {in_words(design)}", result.item())

        return value

    def constraint(self, given: Any) -> Callable[[Design], float]:
        """A function that is zero or more where the constraint holds."""
        if isinstance(given, str) and len(parts := re.split("([<>]=?|[≤≥])", given)) == 3:
            left, sign, right = parts
            if left.count("(") == left.count(")"):
                given = f"({left}) - ({right})" if sign[0] in ">≥" else f"({right}) - ({left})"
        return self.function("a constraint", given)


def input_of(name: str) -> str:
    return name.removesuffix(".mean")


def in_words(design: Design) -> str:
    return ", ".join(
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in design.items()
    )


def _range(name: str, ends: Sequence[Any]) -> tuple[float, float]:
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not ends[0] < ends[1]:
        raise ValueError(
            f"the range of {name} must be (low, high), not {ends!r}; "
            "for a choice of values, give a list"
        )
    return finite(name, ends[0]), finite(name, ends[1])


def _listed(name: str, values: Any) -> list[Any]:
    if np.ndim(values) != 1 or not len(values):
        raise ValueError(f"{name} needs a range (low, high) or a list of values, not {values!r}")
    return list(dict.fromkeys(v.item() if isinstance(v, np.generic) else v for v in values))
