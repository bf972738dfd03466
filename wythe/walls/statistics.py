"""Statistics with their sources, and the random variables that they stand for."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from wythe._core.units import in_unit
from wythe.problems.inputs.families import Gumbel
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.reinforced.statistics import variable
from wythe.problems.masonry.wall import UNITS

JCSS = "JCSS Probabilistic Model Code, masonry"
CODECAL = "JCSS CodeCal, from the Eurocode reliability study of 2021"
# That code's CoV for the strength of clay masonry, the modulus, and flexural bond to blocks.
JCSS_COVS = {"fm": 0.17, "eps0": 0.25, "ft": 0.30}


class Statistic(NamedTuple):
    """An entry as `reinforced.STATISTICS` has them, its source, and what its bias multiplies."""

    entry: Any
    source: str
    nominal: float = 1.0

    def variable(self, name: str) -> Any:
        """A random variable, or a number if the entry is fixed."""
        return variable(name, self.nominal, {name: self.entry})


def statistic(dist: str, bias: float, cov: float, source: str, nominal: float = 1.0) -> Statistic:
    return Statistic({"dist": dist, "bias": bias, "cov": cov}, source, nominal)


def characteristic(strength: float, cov: float, source: str) -> Statistic:
    """A lognormal strength whose 5 % fractile is the given one."""
    variance = math.log1p(cov**2)
    bias = math.exp(1.6449 * math.sqrt(variance) + variance / 2)
    return statistic("lognormal", bias, cov, source, strength)


def with_given(table: Mapping[str, Statistic], given: Mapping[str, Any]) -> dict[str, Statistic]:
    """The table with those of its entries replaced that the user gives."""
    return {
        name: Statistic(_converted(name, given[name]), "given", each.nominal)
        if name in given
        else each
        for name, each in table.items()
    }


def over_years(name: str, maximum: Any, years: float, least_mean: float) -> Any:
    """The maximum over `years` from that over 50: with independent years a Gumbel only shifts."""
    if years == 50 or not isinstance(maximum, RandomVariable):
        return maximum
    if not isinstance(maximum, Gumbel):
        raise ValueError(
            f"statistics of {name}: only a Gumbel distribution can be converted from 50 years to "
            "another reference period"
        )
    shift = maximum.std * math.sqrt(6) / math.pi * math.log(years / 50)
    return Gumbel(mean=max(maximum.mean + shift, least_mean), std=maximum.std)


def _converted(name: str, entry: Any) -> Any:
    unit = UNITS.get(name, "")
    if not isinstance(entry, Mapping):
        return in_unit(name, entry, unit)
    return {
        key: in_unit(name, v, "" if key in ("cov", "bias") else unit) for key, v in entry.items()
    }
