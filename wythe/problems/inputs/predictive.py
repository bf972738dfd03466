"""A variable known only from a few tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from wythe._core.checks import finite, one_of, positive
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs import posteriors
from wythe.problems.inputs.families import Lognormal, Normal
from wythe.problems.inputs.fractiles import FractileTable, by_tails
from wythe.problems.inputs.grid_posterior import GridPosterior
from wythe.problems.inputs.likelihood import FITTABLE, POSITIVE, fit_family, reduced
from wythe.problems.inputs.priors import NormalKnowledge, read_prior
from wythe.problems.inputs.samples import Sample, warn_of_piles
from wythe.problems.inputs.variables import RandomVariable

# Values are kept between 1e-100 and 1e100, so that a model can still take their cube.
_LARGEST_LOG = 230.0
# Even with 30 tests, taking the parameters as known turns a true β of 3.3 into 3.8, if that input
# alone decides. The tables of EN 1990 also end at 30.
FEW_TESTS = 30
_FEWEST_UNCENSORED, _FEWEST_FOR_GEV = 3, 10


def from_tests(
    values: Any, family: str = "lognormal", prior: Mapping[str, float] | None = None
) -> Predictive:
    """The predictive distribution of a few tests, which includes their statistical uncertainty.

    For normal and lognormal data this is Student's t, as in EN 1990 Annex D. For the other
    families the parameters are integrated out numerically. The tails are heavy, so the mean and
    the variance can be infinite. `centre` and `spread` are always finite.

    As the marginal of a `RandomField`, or inside `Renewed`, all its draws share the unknown
    parameters: if the true mean is low, it is low at every point and in every year.

    Parameters
    ----------
    values : array of shape (n,), or scipy.stats.CensoredData
        The test results: at least two, or one if there is a prior. If some tests are censored,
        at least three must be uncensored.
    family : str
        "lognormal", "normal", "weibull", "gumbel", "gumbel_min", "gamma", "exponential",
        "uniform" or "gev". The last needs ten values, and takes any shape from -1 to 1.
    prior : dict, optional
        For normal and lognormal data. `{"cov": 0.15}` (or "std") takes the scatter as known.
        `{"mean": 16, "cov": 0.2, "n": 4}` is worth 4 earlier tests. "dof" gives the scatter a
        weight of its own, in degrees of freedom.

    Returns
    -------
    RandomVariable
        With `n_tests`, `characteristic_value()`, `design_value()` and `with_known_parameters()`.

    Examples
    --------
    >>> fm = wy.from_tests([14.2, 17.9, 12.6, 16.1, 19.4])
    >>> round(fm.characteristic_value(), 2), fm.n_tests
    (10.57, 5)
    """
    sample = Sample.of(values)
    variable = Predictive(values=sample, family=family, prior=prior)
    warn_of_piles(sample)
    return variable


def warn_of_few_tests(count: int, subject: str, remedy: str) -> None:
    if count < FEW_TESTS:
        warn(
            "small-sample",
            f"{subject} is based on only {count} values, and ignores the uncertainty of the fitted "
            "parameters. Its tails are therefore too light, and a β computed from it will be too "
            "high.",
            remedy,
        )


class Predictive(RandomVariable):
    """What `from_tests` returns."""

    family = "predictive"
    n_tests: int
    # Set on an instance only if it has any: its state is part of a stored run's fingerprint.
    _limits: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        *,
        values: Any,
        family: str = "lognormal",
        prior: Mapping[str, float] | None = None,
        above: Any = (),
        below: Any = (),
        between: Any = (),
    ) -> None:
        self.population = one_of("family", family, FITTABLE)
        is_censored = any(map(len, (above, below, between)))
        sample = (
            Sample.of_parts(values, above, below, between) if is_censored else Sample.of(values)
        )
        name, values = sample.name, sample.values
        self.values, self.n_tests = values[sample.is_exact], len(sample)
        if limits := sample.limits():
            self._limits = limits
        self._log, self._sign = family in POSITIVE, -1 if family == "gumbel" else 1
        if not isinstance(prior, Mapping | None):
            raise TypeError(
                f'prior must be a dict such as {{"mean": 16, "cov": 0.2, "n": 4}}, not {prior!r}'
            )
        self.prior = dict(prior or {})
        if self._log and np.any(values <= 0):
            hint = "; to allow for zeros, use fit_distribution(values).predictive" * (
                not values.min()
            )
            raise ValueError(f"{name}: {family} tests must be positive, not {values.min():g}{hint}")
        if self.prior and family not in ("normal", "lognormal"):
            raise ValueError(f"prior: only normal and lognormal tests take a prior, not {family}")
        before = NormalKnowledge()
        if self.prior and self.n_tests:
            before = read_prior(self.prior, values, log=self._log)
        if self.n_tests < (1 if before.dof else 2):
            raise ValueError(
                f"{name}: {'one test' if self.n_tests else 'no test'} cannot show the scatter; "
                "give at least 2 tests, or one and a prior"
            )
        if not before.dof and np.ptp(values) == 0:
            raise ValueError(f"{name}: the tests are all equal, so they show no scatter")
        self._knowledge = before.after(self._reduced(values))
        if self._is_on_grid:
            self._check_for_grid(sample)
            self._before = before

    @property
    def _is_on_grid(self) -> bool:
        """Whether no parameter can be integrated out in closed form."""
        return bool(self._limits) or self.population == "gev"

    @property
    def _sample(self) -> Sample:
        return Sample.of_parts(self.values, **self._limits)

    def _check_for_grid(self, sample: Sample) -> None:
        if self.population == "uniform":
            raise ValueError(f"{sample.name}: the uniform family cannot take censored tests")
        fewest = _FEWEST_FOR_GEV if self.population == "gev" else _FEWEST_UNCENSORED
        ended = sample.values[~sample.is_open]
        if len(ended) < fewest or np.ptp(ended) == 0:
            raise ValueError(
                f"{sample.name}: this {self.population} fit needs at least {fewest} uncensored "
                f"tests, not all equal; there are {len(ended)}"
            )

    @property
    def description(self) -> str:
        tests = f"{self.n_tests} test{'s' * (self.n_tests > 1)}"
        if censored := self.n_tests - len(self.values):
            tests += f" ({censored} censored)"
        return f"{self.population} from {tests}{' and a prior' * bool(self.prior)}"

    def characteristic_value(self, probability: float = 0.05) -> float:
        """The fractile of EN 1990, D7.2: mean - kₙ std, in logarithms for lognormal tests."""
        if not 0 < finite("probability", probability) < 1:
            raise ValueError(f"probability must lie between 0 and 1, not {probability}")
        return float(self.ppf(probability))

    def design_value(self, beta: float | None = None, alpha: float = 0.8) -> float:
        """The fractile Φ(-αβ) of EN 1990, D7.3; without `beta`, the 0.1 % of its table D2.

        `alpha` is positive for a resistance and negative for a load.
        """
        if beta is None:
            return float(self.ppf(0.001) if finite("alpha", alpha) > 0 else self.isf(0.001))
        return float(self.ppf(ndtr(-finite("alpha", alpha) * positive("beta", beta))))

    def with_known_parameters(self) -> RandomVariable:
        mean, std = self._knowledge.mean, self._knowledge.std
        if self._limits and self.population in ("normal", "lognormal"):
            mean, std = self._law.mode[:2]
        if self.population == "normal":
            return Normal(mean=mean, std=std)
        if self.population == "lognormal":
            with silenced("cov-in-percent"):
                return Lognormal(mean=math.exp(mean + std**2 / 2), cov=math.expm1(std**2) ** 0.5)
        fitted = fit_family(self.population, self._sample)
        if fitted is None:
            raise ValueError(f"no {self.population} distribution can be fitted to these tests")
        return fitted

    @cached_property
    def _law(self) -> Any:
        """The distribution of log x for a positive family, of -x for maxima, and else of x."""
        from scipy import stats

        if self._is_on_grid:
            return GridPosterior(self.population, self._sample.mapped(self._reduced), self._before)
        y, known = self._reduced(self.values), self._knowledge
        match self.population:
            case "normal" | "lognormal":
                scale = known.std * math.sqrt(1 + 1 / known.n)
                return stats.t(known.dof, loc=known.mean, scale=scale)
            case "gamma" | "exponential":
                return posteriors.LogGamma(y, None if self.population == "gamma" else 1.0)
            case "uniform":
                return posteriors.Rectangular(y)
        return posteriors.SmallestExtreme(y)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0 if self._log else -math.inf, math.inf

    def moments(self) -> tuple[float, float]:
        known = self._knowledge
        if self.population == "gev":
            return math.inf, math.inf
        if self._limits:  # a test that stopped at a limit does not shorten the tails
            known = replace(known, dof=known.dof - self._sample.is_open.sum())
            if math.isinf(known.dof):
                return super().moments()
        if self.population == "lognormal" and math.isinf(known.dof):
            variance = known.std**2 * (1 + 1 / known.n)
            mean = math.exp(known.mean + variance / 2)
            return mean, mean * math.sqrt(math.expm1(variance))
        if self._log and self.population != "exponential":
            return math.inf, math.inf
        # The tails fall off with this power.
        power = known.dof + (self.population == "exponential")
        normal = self.population == "normal" and not self._limits
        mean, std = (known.mean, float(self._law.std())) if normal else super().moments()
        return mean if power > 1 else math.nan, std if power > 2 else math.inf

    def pdf(self, x: ArrayLike) -> Any:
        density = self._law.pdf(self._reduced(x))
        return density / np.where(np.greater(x, 0), x, np.inf) if self._log else density

    def cdf(self, x: ArrayLike) -> Any:
        return (self._law.cdf if self._sign > 0 else self._law.sf)(self._reduced(x))

    def sf(self, x: ArrayLike) -> Any:
        return (self._law.sf if self._sign > 0 else self._law.cdf)(self._reduced(x))

    def ppf(self, probability: ArrayLike) -> Any:
        return self._value((self._law.ppf if self._sign > 0 else self._law.isf)(probability))

    def isf(self, probability: ArrayLike) -> Any:
        return self._value((self._law.isf if self._sign > 0 else self._law.ppf)(probability))

    def from_normal(self, u: ArrayLike) -> Any:
        if self._is_on_grid:
            return self._value(self._law.from_normal(np.multiply(self._sign, u)))[()]
        if self.population in ("normal", "lognormal", "uniform"):
            return super().from_normal(u)
        # Each exact value takes a search, so batches of every size use the table.
        return self._value(self._table(np.multiply(self._sign, u), self._reduced_from_normal))[()]

    @property
    def n_unknown(self) -> int:  # type: ignore[override]
        if self.population == "gev":
            return 3
        return 1 if self.population == "exponential" or math.isinf(self._knowledge.dof) else 2

    def from_normal_given(self, u: ArrayLike, unknown: np.ndarray) -> Any:
        return self._value(self._posterior.from_normal_given(np.multiply(self._sign, u), unknown))

    def to_normal_given(self, x: ArrayLike, unknown: np.ndarray) -> Any:
        return self._sign * self._posterior.to_normal_given(self._reduced(x), unknown)

    @property
    def _posterior(self) -> Any:
        is_closed = self.population in ("normal", "lognormal") and not self._limits
        return self._knowledge if is_closed else self._law

    @cached_property
    def _table(self) -> FractileTable:
        return FractileTable(self._reduced_from_normal)

    def _reduced_from_normal(self, u: np.ndarray) -> np.ndarray:
        return by_tails(u, self._law.ppf, self._law.isf)

    def parameters(self) -> dict[str, Any]:
        # JSON has no infinity, and beyond 1e15 degrees of freedom nothing changes.
        prior = {
            key: min(float(v), 1e15 if key == "dof" else math.inf) for key, v in self.prior.items()
        }
        described = {"values": self.values.tolist(), "family": self.population, **self._limits}
        return described | ({"prior": prior} if prior else {})

    def __repr__(self) -> str:
        return f"Predictive({self.description}, median {self.ppf(0.5):.6g})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in super().__getstate__().items()
            if name not in ("_law", "_table")
        }

    def _reduced(self, x: ArrayLike) -> np.ndarray:
        return reduced(self.population, x)

    def _value(self, y: np.ndarray) -> Any:
        return np.exp(np.clip(y, -_LARGEST_LOG, _LARGEST_LOG)) if self._log else self._sign * y
