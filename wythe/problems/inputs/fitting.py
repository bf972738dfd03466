"""Fitting a distribution to measurements."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from wythe._core.checks import one_of
from wythe._core.errors import list_rows
from wythe._core.result import Result, carries_warnings
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs.likelihood import FITTABLE, POSITIVE, USUAL, fit_family, n_parameters
from wythe.problems.inputs.mixture import Mixture
from wythe.problems.inputs.predictive import FEW_TESTS, from_tests, warn_of_few_tests
from wythe.problems.inputs.samples import Sample, warn_of_piles
from wythe.problems.inputs.variables import RandomVariable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_VALUES = 3
# Families within this of the lowest AIC fit equally well.
_EQUAL_AIC = 2.0
# The tails are compared at about the design fractile of EN 1990. They disagree if they differ by
# more than one standard deviation, and by more than this share of their value.
_TAIL, _NOTABLE_SHARE = 0.001, 0.1
# A family with more probability than this below zero could give a negative design value.
_NOTABLY_NEGATIVE = 1e-4


@dataclass(frozen=True, repr=False, eq=False)
class DistributionFit(Result):
    """Fitted variables by family: the chosen one, and then the others by Akaike's criterion.

    In `values`, a censored value stands at its limit.
    """

    variables: dict[str, RandomVariable]
    values: np.ndarray
    name: str
    sample: Sample | None = None

    @property
    def best(self) -> RandomVariable:
        return self.variables[self.family]

    @property
    def family(self) -> str:
        """The name of the chosen family. Beside a mass at zero, that of the other values."""
        return next(iter(self.variables))

    @property
    def predictive(self) -> RandomVariable:
        """The best family with the uncertainty of its parameters; see `from_tests`."""
        sample = self._sample
        if sample.step:  # rounding only adds to the scatter, and exact values have closed forms
            sample = Sample(self.values, self.values, self.name)
        with silenced("values-piled"):
            if not self.best.atoms and (self.family not in POSITIVE or sample.high.min() > 0):
                return from_tests(sample, self.family)
            is_zero = sample.high == 0
            return _with_zeros(from_tests(sample.where(~is_zero), self.family), is_zero.mean())

    @property
    def _sample(self) -> Sample:
        return self.sample or Sample(self.values, self.values, self.name)

    @property
    def tails(self) -> pd.DataFrame:
        """The 0.1 % and 99.9 % fractiles of the families that fit equally well."""
        aic = self._aic()
        rows = {
            family: [float(variable.ppf(_TAIL)), float(variable.isf(_TAIL))]
            for family, variable in self.variables.items()
            if aic[family] <= aic.min() + _EQUAL_AIC
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["0.1 %", "99.9 %"])
        return table.rename_axis("distribution")

    def _aic(self) -> pd.Series:
        return pd.Series({f: _aic(f, v, self._sample) for f, v in self.variables.items()})

    def to_frame(self) -> pd.DataFrame:
        """Families within about 2 of the lowest in `delta_aic` fit the data equally well."""
        aic = self._aic()
        rows = {
            family: variable.summary()
            | {
                "delta_aic": aic[family] - aic.min(),
                "ks_distance": self._sample.distance_from(variable),
            }
            for family, variable in self.variables.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("distribution")

    def plot(self, ax: Axes | None = None, *, unit: str = "") -> Axes:
        """The histogram under the three best densities."""
        from wythe.charts.distributions import histogram

        margin = 0.1 * np.ptp(self.values)
        grid = np.linspace(self.values.min() - margin, self.values.max() + margin, 300)
        densities = {family: v.pdf(grid) for family, v in list(self.variables.items())[:3]}
        label = f"{self.name} ({unit})" if unit else self.name
        return histogram(self.values, pd.DataFrame(densities, index=grid), label=label, ax=ax)

    def headline(self) -> str:
        sample = self._sample
        note = f" (rounded to {sample.step:g})" if sample.step else ""
        if not note and (censored := np.sum(~sample.is_exact)):
            note = f" ({censored} censored)"
        count = f"{len(self.values):,} values{sample.of_name}{note}"
        return f"Best fit to {count}: {self.best.description}."


@carries_warnings
def fit_distribution(
    values: Any, *, families: Iterable[str] | None = None, tail: str = "both"
) -> DistributionFit:
    """Fit each family by maximum likelihood, and rank them by Akaike's criterion (AIC).

    Values that repeat on a coarse grid count as rounded. Zeros among positive values get a
    probability of their own. Families within 2 of the lowest AIC fit equally well. Among those, a
    family with two parameters is preferred to the GEV, and a positive family is preferred to one
    that could give a negative design value.

    Parameters
    ----------
    values : array of shape (n,), or scipy.stats.CensoredData
        At least three measurements. Positive families cannot take negative ones.
    families : list of str, optional
        Those of `from_tests`. The default leaves out "exponential" and "uniform", and takes "gev"
        only if 30 or more values show a clearly heavier tail than Gumbel's.
    tail : {"both", "lower", "upper"}
        The tail that matters: the lower for a strength, the upper for a load. A warning says if
        families that fit equally well disagree there.

    Returns
    -------
    DistributionFit
        `best` takes the fitted parameters as known; `predictive` carries their uncertainty.
        `tails` compares the families that fit equally well.

    Examples
    --------
    >>> values = wy.Gumbel(mean=20, cov=0.3).ppf(np.linspace(0.01, 0.99, 99))
    >>> wy.fit_distribution(values, families=["normal", "gumbel"]).best.family
    'gumbel'
    """
    one_of("tail", tail, ("both", "lower", "upper"))
    given = Sample.of(values)
    if families is None:
        fit = _with_heavy_tail(_fit(given, list(USUAL)))
    else:
        families = [families] if isinstance(families, str) else families
        fit = _fit(given, [one_of("families", family, FITTABLE) for family in families])
    warn_of_piles(given)
    if distance := misfit(fit._sample, fit.best, 0.05):
        warn(
            "poor-distribution-fit",
            f"No distribution fits {fit.name} well. The best is {fit.family}, and its cumulative "
            f"probability differs from the data's by up to {distance:.2f} (the Kolmogorov-Smirnov "
            "distance).",
            "Check whether the values come from several populations, which a Mixture can describe.",
        )
    warn_of_few_tests(
        len(fit.values),
        f"The fit to {fit.name}",
        "Use the fit's `predictive` variable in place of `best`, or use from_tests.",
    )
    _warn_of_tails(fit, tail)
    return fit


def misfit(sample: Sample, variable: RandomVariable, notable: float) -> float:
    """The Kolmogorov-Smirnov distance if it is both significant and `notable`, and else zero."""
    distance = sample.distance_from(variable)
    significant = stats.kstwobign.sf(distance * np.sqrt(len(sample))) < 0.01
    return distance if significant and distance > notable else 0.0


def best_marginal(column: pd.Series) -> RandomVariable:
    """A distribution whose support holds the whole column."""
    sample, families = Sample.of(column), [*USUAL, "uniform"]
    warn_of_piles(sample)
    # A design's evenly spaced values are not rounded, and its lower bound may well be zero.
    fit = _ranked(sample, _candidates(sample, families))
    if fit.family != "uniform" and _has_zeros(sample):
        fit = _ranked(sample, _candidates_with_zeros(sample, families))
    if fit.family not in ("gumbel", "lognormal"):
        return fit.best
    heavy = _with_heavy_tail(fit).best
    return heavy if np.isfinite(heavy.std) and not misfit(sample, heavy, 0.05) else fit.best


def _fit(given: Sample, families: list[str]) -> DistributionFit:
    sample, candidates = given.unrounded(), []
    has_zeros = _has_zeros(given) and not POSITIVE.keys().isdisjoint(families)
    # An exact zero has no probability under a continuous family, but a rounded one has.
    if sample.step or not has_zeros:
        candidates += _candidates(sample, families)
    if has_zeros:
        candidates += _candidates_with_zeros(sample, families)
    return replace(_ranked(sample, candidates, families), values=given.values)


def _has_zeros(sample: Sample) -> bool:
    others = sample.values[(sample.high != 0) & ~sample.is_open]
    is_lowest = np.any(sample.is_exact & (sample.low == 0)) and sample.values.min() == 0
    return bool(is_lowest and len(others) >= _FEWEST_VALUES and np.ptp(others))


Candidates = list[tuple[str, RandomVariable]]


def _candidates(sample: Sample, families: Iterable[str]) -> Candidates:
    ended = sample.values[~sample.is_open]
    if len(ended) < _FEWEST_VALUES or np.ptp(ended) == 0:
        beside = " (censored values do not count)" * bool(sample.is_open.any())
        raise ValueError(
            f"{sample.name}: a fit needs at least {_FEWEST_VALUES} values, not all equal{beside}"
        )
    return [(family, variable) for family in families if (variable := fit_family(family, sample))]


def _candidates_with_zeros(sample: Sample, families: Iterable[str]) -> Candidates:
    is_zero = sample.values == 0
    others = _candidates(sample.where(~is_zero), families)
    return [(family, _with_zeros(variable, is_zero.mean())) for family, variable in others]


def _with_zeros(variable: RandomVariable, share: float) -> Mixture:
    return Mixture([(share, 0.0), (1 - share, variable)])


def _ranked(sample: Sample, candidates: Candidates, asked: Iterable[str] = ()) -> DistributionFit:
    if not candidates:
        raise ValueError(
            f"{sample.name}: {list_rows(asked)} cannot be fitted; are all values positive?"
        )
    variables: dict[str, RandomVariable] = {}
    aic: dict[str, float] = {}
    scored = [(_aic(family, variable, sample), family, variable) for family, variable in candidates]
    for score, family, variable in sorted(scored, key=lambda each: each[0]):
        variables.setdefault(family, variable)
        aic.setdefault(family, score)
    equal = [family for family in aic if aic[family] <= min(aic.values()) + _EQUAL_AIC]
    equal = [family for family in equal if family != "gev"] or equal

    def choosing(family: str) -> DistributionFit:
        ordered = {family: variables[family]} | variables
        return DistributionFit(ordered, sample.values, sample.name, sample)

    fit, positive = choosing(equal[0]), [family for family in equal if family in POSITIVE]
    return choosing(positive[0]) if positive and _could_be_negative(fit) else fit


def _could_be_negative(fit: DistributionFit) -> bool:
    """Whether a design strength could be, also once a small sample's uncertainty is added."""
    if fit.family not in ("normal", "gumbel_min"):
        return False
    is_small = len(fit.values) < FEW_TESTS
    return fit.best.ppf(_NOTABLY_NEGATIVE) < 0 or (is_small and fit.predictive.ppf(_TAIL) < 0)


def _with_heavy_tail(fit: DistributionFit) -> DistributionFit:
    """With the GEV among its families, if the tail is clearly heavier than Gumbel's.

    A lighter tail would have an upper bound, which data can seldom justify.
    """
    sample, aic = fit._sample, fit._aic()
    if len(sample) < FEW_TESTS or aic.get("gumbel", np.inf) > aic.get("normal", -np.inf):
        return fit
    fitted = (_candidates_with_zeros if fit.best.atoms else _candidates)(sample, ["gev"])
    for family, variable in fitted:
        gev: Any = variable.components[1][1] if isinstance(variable, Mixture) else variable
        is_better = _aic(family, variable, sample) < aic["gumbel"] - _EQUAL_AIC
        if is_better and gev.parameters()["shape"] > 0:
            return replace(_ranked(sample, [*fit.variables.items(), *fitted]), values=fit.values)
    return fit


def _aic(family: str, variable: RandomVariable, sample: Sample) -> float:
    on_atom = sample.is_exact & np.isin(sample.low, list(variable.atoms))
    likelihood = sample.where(~on_atom).log_likelihood(variable)
    likelihood += sum(np.log(variable.atoms[value]) for value in sample.low[on_atom])
    return float(2 * (n_parameters(family) + len(variable.atoms)) - 2 * likelihood)


def _warn_of_tails(fit: DistributionFit, tail: str) -> None:
    tails, scatter, found = fit.tails, fit.values.std(), []
    for side, (label, column) in zip(("lower", "upper"), tails.items(), strict=True):
        least = max(scatter, _NOTABLE_SHARE * column.abs().max())
        if tail in (side, "both") and column.max() - column.min() > least:
            found.append(
                f"the {label} fractile is between {column.min():.3g} ({column.idxmin()}) and "
                f"{column.max():.3g} ({column.idxmax()})"
            )
    if found:
        warn(
            "tail-uncertain",
            f"Several families fit {fit.name} equally well but disagree in the tail: "
            f"{', and '.join(found)}. The {fit.family} family was chosen.",
            "Choose the family from what you know about the quantity. Set families= in Python, or "
            "dist in a study file.",
        )
