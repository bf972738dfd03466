"""A load that is drawn afresh every so many years."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wythe._core.checks import positive
from wythe.problems.inputs.fields import RandomField
from wythe.problems.inputs.foreign import as_variable
from wythe.problems.inputs.variables import Part, RandomVariable


class Renewed(RandomVariable):
    """An input that takes a new, independent value every so many years.

    This is the Ferry Borges-Castanheta load process. `lifetime_reliability` draws
    it once for each period, and every piece of evidence draws its own. To any other analysis it
    is the value in one period. The unknown parameters of a variable from `from_tests` are not
    renewed: all periods share them.

    Parameters
    ----------
    variable : RandomVariable
        The value in one period, such as the largest wind of a year.
    every : float
        The length of a period in years: 1, 5 or 1 / 12. The first begins with year 1.

    Examples
    --------
    >>> wy.Renewed(wy.Gumbel(mean=20, std=6), every=5)
    Renewed(Gumbel(mean=20, std=6), every=5)
    """

    family = "renewed"

    def __init__(self, variable: Any, every: float = 1) -> None:
        if isinstance(variable, RandomField):
            raise TypeError(
                "a RandomField cannot be renewed; apply Renewed to a separate factor that "
                "multiplies the field"
            )
        if isinstance(variable, Mapping):
            from wythe.problems.inputs.specs import variable_from_dict  # which imports this module

            variable = variable_from_dict(variable)
        self.variable = as_variable(variable)
        if self.variable.renewal_period:
            raise ValueError("the variable is renewed already")
        self.every = self.renewal_period = positive("every", every)
        if self.variable.is_categorical:
            raise ValueError("text levels cannot be renewed; use numbers as the levels")
        self.levels = self.variable.levels
        self.atoms, self.n_tests = self.variable.atoms, self.variable.n_tests
        self.n_unknown = self.variable.n_unknown

    def __getstate__(self) -> dict[str, Any]:
        return {"variable": self.variable, "every": self.every}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Renewed.__init__(self, **state)

    def with_known_parameters(self) -> RandomVariable:
        return Renewed(self.variable.with_known_parameters(), self.every)

    def in_one_period(self) -> RandomVariable:
        return self.variable

    def smooth_parts(self) -> list[Part]:
        return self.variable.smooth_parts()

    def as_levels(self, values: np.ndarray) -> np.ndarray:
        return self.variable.as_levels(values)

    def from_normal_given(self, u: ArrayLike, unknown: np.ndarray) -> Any:
        return self.variable.from_normal_given(u, unknown)

    def to_normal_given(self, x: ArrayLike, unknown: np.ndarray) -> Any:
        return self.variable.to_normal_given(x, unknown)

    def centre_and_spread(self) -> tuple[float, float]:
        return self.variable.centre, self.variable.spread

    @property
    def skewness(self) -> float:  # type: ignore[override]
        return self.variable.skewness

    def parameters(self) -> dict[str, Any]:
        return {"variable": self.variable.to_dict(), "every": self.every}

    @property
    def description(self) -> str:
        period = "year" if self.every == 1 else f"{self.every:g} years"
        return f"{self.variable.description}, renewed every {period}"

    @property
    def support(self) -> tuple[float, float]:
        return self.variable.support

    def moments(self) -> tuple[float, float]:
        return self.variable.mean, self.variable.std

    def pdf(self, x: ArrayLike) -> Any:
        return self.variable.pdf(x)

    def cdf(self, x: ArrayLike) -> Any:
        return self.variable.cdf(x)

    def sf(self, x: ArrayLike) -> Any:
        return self.variable.sf(x)

    def ppf(self, probability: ArrayLike) -> Any:
        return self.variable.ppf(probability)

    def isf(self, probability: ArrayLike) -> Any:
        return self.variable.isf(probability)

    def from_normal(self, u: ArrayLike) -> Any:
        return self.variable.from_normal(u)

    def to_normal(self, x: ArrayLike) -> Any:
        return self.variable.to_normal(x)

    def truncated(self, *, low: float | None = None, high: float | None = None) -> RandomVariable:
        return Renewed(self.variable.truncated(low=low, high=high), self.every)

    def __repr__(self) -> str:
        return f"Renewed({self.variable!r}, every={self.every:g})"
