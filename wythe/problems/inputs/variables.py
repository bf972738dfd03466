"""The random variable, and its truncated form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from wythe._core.checks import finite
from wythe._core.warnings import warn
from wythe.problems.inputs.fractiles import by_tails, repeatable, tabulated

FAMILIES: dict[str, type[RandomVariable]] = {}
# A user's own class may take over these family names.
_REPLACEABLE = ("discrete", "mixture", "log_uniform", "predictive", "renewed")


# The normal scores at which a variable is matched with one derived from it.
_MATCHED_SCORES = np.linspace(-8.25, 8.25, 4225)


class Part(NamedTuple):
    """One level of a discrete variable, or one component of a mixture."""

    probability: float
    label: str
    variable: RandomVariable


class _Default:
    """A computed attribute that a user's subclass may also set, unlike a property."""

    def __init__(self, compute: Callable[[Any], float]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else self._compute(instance)


class RandomVariable:
    """The base class of all distributions. Subclass it to add your own.

    A subclass names its `family`, and gives `parameters` and `freeze`. Study files and saved
    surrogates then know it by that name.

    Attributes
    ----------
    levels : tuple or None
        The values of a discrete variable.
    is_categorical : bool
        Whether the levels are text.
    atoms : dict
        The probability of each value that has one of its own; empty if the variable is continuous.
    n_tests : int or None
        The number of tests, for a variable from `from_tests`.
    n_unknown : int
        How many of its distribution's parameters are unknown. Repeated draws, at the points of a
        field or in the years of a life, share them.
    renewal_period : float or None
        The years after which a `Renewed` variable is drawn again. None if it never is.

    Examples
    --------
    >>> from scipy import stats
    >>> class Rayleigh(wy.RandomVariable):
    ...     family = "rayleigh"
    ...     def __init__(self, *, scale):
    ...         self.scale = scale
    ...     def parameters(self):
    ...         return {"scale": self.scale}
    ...     def freeze(self):
    ...         return stats.rayleigh(scale=self.scale)
    >>> wy.Inputs({"wind": {"dist": "rayleigh", "scale": 8}})["wind"]
    Rayleigh(scale=8)
    """

    family: str
    levels: tuple[Any, ...] | None = None
    is_categorical = False
    atoms: Mapping[float, float] = MappingProxyType({})
    n_tests: int | None = None
    n_unknown = 0
    renewal_period: float | None = None

    def __init_subclass__(cls) -> None:
        if "family" in vars(cls):
            taken = FAMILIES.get(cls.family, cls).__module__ != cls.__module__
            if taken and cls.family not in _REPLACEABLE:
                raise ValueError(f"the family {cls.family!r} is taken by {FAMILIES[cls.family]}")
            FAMILIES[cls.family] = cls

    @cached_property
    def _frozen(self) -> Any:
        return self.freeze()

    def freeze(self) -> Any:
        """The frozen scipy distribution behind any method that a subclass leaves alone."""
        raise NotImplementedError

    def parameters(self) -> dict[str, Any]:
        """The keyword arguments that make this variable again."""
        raise NotImplementedError

    @property
    def description(self) -> str:
        """The distribution's name, for tables."""
        return self.family

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @property
    def cov(self) -> float:
        """The coefficient of variation; NaN when the mean is zero."""
        return self.std / abs(self.mean) if self.mean else math.nan

    @_Default
    def centre(self) -> float:
        """The mean, or the median of a variable that has no variance."""
        return self.centre_and_spread()[0]

    @_Default
    def spread(self) -> float:
        """The standard deviation, or without one, half the range from 16 to 84 %."""
        return self.centre_and_spread()[1]

    def centre_and_spread(self) -> tuple[float, float]:
        if math.isfinite(self.mean) and math.isfinite(self.std):
            return self.mean, self.std
        low, median, high = self.from_normal([-1.0, 0.0, 1.0])
        return float(median), float(high - low) / 2

    def with_known_parameters(self) -> RandomVariable:
        """What a variable from few tests would be if their estimates were the truth."""
        return self

    def in_one_period(self) -> RandomVariable:
        """The variable without its renewal."""
        return self

    def smooth_parts(self) -> list[Part]:
        """The levels or components that it switches between. Empty if it has none."""
        return []

    def as_levels(self, values: np.ndarray) -> np.ndarray:
        """What the model gets for a column of points: the levels of a discrete variable."""
        return values

    def from_normal_given(self, u: ArrayLike, unknown: np.ndarray) -> Any:
        """`from_normal`, once standard normal values have fixed the unknown parameters.

        `unknown` has `n_unknown` rows, each of which broadcasts against `u`. Over standard normal
        `u` and `unknown`, the result has this variable's own distribution.
        """
        return self.from_normal(u)

    def to_normal_given(self, x: ArrayLike, unknown: np.ndarray) -> Any:
        """The inverse of `from_normal_given`."""
        return self.to_normal(x)

    @cached_property
    def skewness(self) -> float:
        return self._expectation(lambda x: ((x - self.mean) / self.std) ** 3)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._frozen.support()
        return float(low), float(high)

    def pdf(self, x: ArrayLike) -> Any:
        return self._frozen.pdf(x)

    def logpdf(self, x: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.pdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        return self._frozen.cdf(x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of exceeding `x`."""
        return self._frozen.sf(x)

    def ppf(self, probability: ArrayLike) -> Any:
        """The fractile: `ppf(0.05)` is undercut with probability 5 %."""
        return self._frozen.ppf(probability)

    def isf(self, probability: ArrayLike) -> Any:
        """The value exceeded with this probability."""
        return self._frozen.isf(probability)

    @tabulated
    def from_normal(self, u: ArrayLike) -> Any:
        """The values at the same fractiles as the standard normal values `u`."""
        return by_tails(u, self.ppf, self.isf)

    def to_normal(self, x: ArrayLike) -> Any:
        """The inverse of `from_normal`; infinite outside the support."""
        below = self.cdf(x)
        return np.where(below <= 0.5, ndtri(below), -ndtri(self.sf(x)))[()]

    def truncated(self, *, low: float | None = None, high: float | None = None) -> RandomVariable:
        """This variable given that it lies between `low` and `high`. Mean and spread change."""
        return Truncated(self, low, high)

    def summary(self) -> dict[str, float]:
        """The moments and two fractiles, as a row of a table."""
        low, high = [math.nan] * 2 if self.is_categorical else map(self.ppf, (0.05, 0.95))
        moments = {"mean": self.mean, "std": self.std, "cov": self.cov}
        return moments | {"5 %": float(low), "95 %": float(high)}

    def to_dict(self) -> dict[str, Any]:
        """The variable as an `[inputs]` entry of a study file."""
        return {"dist": self.family, **self.parameters()}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters().items())
        return f"{type(self).__name__}({listed})"

    def __getstate__(self) -> dict[str, Any]:
        # Without the cached values, two equal variables have one fingerprint.
        cached = ("_frozen", "_moments", "skewness", "_fractile_table", "_matched")
        return {name: value for name, value in vars(self).items() if name not in cached}

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self.moments()

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation; by quadrature, unless a subclass knows better."""
        mean = self._expectation(lambda x: x)
        return mean, math.sqrt(self._expectation(lambda x: (x - mean) ** 2))

    @repeatable()
    def _expectation(self, function: Callable[[np.ndarray], np.ndarray]) -> float:
        u = np.linspace(-8, 8, 3201)
        return float(np.average(function(self.from_normal(u)), weights=np.exp(-0.5 * u**2)))


def warn_if_renewed(variable: RandomVariable, role: str, remedy: str) -> None:
    if variable.renewal_period:
        warn(
            "renewal-ignored",
            f"A Renewed variable that is used as {role} is drawn only once, and not again in each "
            "period.",
            remedy,
        )


class Derived(RandomVariable):
    """A reshaped `_parent`. Repeated draws have the parent's copula and their own marginal."""

    _parent: RandomVariable

    @property
    def n_unknown(self) -> int:  # type: ignore[override]
        return self._parent.n_unknown

    @property
    def renewal_period(self) -> float | None:  # type: ignore[override]
        return self._parent.renewal_period

    def from_normal_given(self, u: ArrayLike, unknown: np.ndarray) -> Any:
        if not self.n_unknown:
            return self.from_normal(u)
        return np.interp(self._parent.from_normal_given(u, unknown), *self._matched)

    def to_normal_given(self, x: ArrayLike, unknown: np.ndarray) -> Any:
        if not self.n_unknown:
            return self.to_normal(x)
        parents = np.interp(np.asarray(x, dtype=float), *self._matched[::-1])
        return self._parent.to_normal_given(parents, unknown)

    @cached_property
    @repeatable()
    def _matched(self) -> tuple[np.ndarray, np.ndarray]:
        """The parent's values and this variable's, at the same fractiles."""
        return self._parent.from_normal(_MATCHED_SCORES), self.from_normal(_MATCHED_SCORES)


class Truncated(Derived):
    def __init__(self, parent: RandomVariable, low: float | None, high: float | None) -> None:
        if low is None and high is None:
            raise ValueError("truncation needs low, high or both")
        lowest, highest = parent.support
        self._low = lowest if low in (None, -math.inf) else max(finite("low", low), lowest)
        self._high = highest if high in (None, math.inf) else min(finite("high", high), highest)
        self._parent = parent._parent if isinstance(parent, Truncated) else parent
        self.family = self._parent.family
        if self._parent.n_tests:
            self.n_tests = self._parent.n_tests
        self._mass = float(self._between(self._low, self._high))
        if not self._mass > 0:
            raise ValueError(f"{parent!r} has no probability between low={low} and high={high}")

    @property
    def description(self) -> str:
        return f"{self._parent.description}, truncated to [{self._low:g}, {self._high:g}]"

    @property
    def support(self) -> tuple[float, float]:
        return self._low, self._high

    def with_known_parameters(self) -> RandomVariable:
        if self.n_tests is None:
            return self
        return Truncated(self._parent.with_known_parameters(), self._low, self._high)

    def moments(self) -> tuple[float, float]:
        # Quadrature would give a number for a moment that the remaining tail makes infinite.
        if self.n_tests and math.isinf(self._high - self._low) and math.isinf(self._parent.std):
            return super().moments()[0] if math.isfinite(self._parent.mean) else math.inf, math.inf
        return super().moments()

    def pdf(self, x: ArrayLike) -> Any:
        inside = (np.asarray(x) >= self._low) & (np.asarray(x) <= self._high)
        return inside * self._parent.pdf(x) / self._mass

    def cdf(self, x: ArrayLike) -> Any:
        return np.clip(self._between(self._low, x) / self._mass, 0, 1)

    def sf(self, x: ArrayLike) -> Any:
        return np.clip(self._between(x, self._high) / self._mass, 0, 1)

    def ppf(self, probability: ArrayLike) -> Any:
        return self._moved_from(self._low, self._mass * np.asarray(probability))

    def isf(self, probability: ArrayLike) -> Any:
        return self._moved_from(self._high, -self._mass * np.asarray(probability))

    def to_dict(self) -> dict[str, Any]:
        bounds = {f"truncate_{side}": bound for side, bound in self.parameters().items()}
        return self._parent.to_dict() | bounds

    def __repr__(self) -> str:
        return f"{self._parent!r}.truncated({super().__repr__().partition('(')[2]}"

    def parameters(self) -> dict[str, Any]:
        bounds = {"low": self._low, "high": self._high}
        return {side: bound for side, bound in bounds.items() if math.isfinite(bound)}

    def _between(self, start: ArrayLike, end: ArrayLike) -> np.ndarray:
        """The parent's probability of an interval, from the tail that keeps its digits."""
        parent = self._parent
        below = parent.cdf(start)
        return np.where(below > 0.5, parent.sf(start) - parent.sf(end), parent.cdf(end) - below)

    def _moved_from(self, bound: float, probability: np.ndarray) -> Any:
        below = np.asarray(self._parent.cdf(bound) + probability)
        above = np.asarray(self._parent.sf(bound) - probability)
        upper = below > 0.5
        x = np.empty(below.shape)
        x[upper], x[~upper] = self._parent.isf(above[upper]), self._parent.ppf(below[~upper])
        return np.clip(x, self._low, self._high)[()]
