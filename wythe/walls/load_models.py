"""The loading standards as data: their combinations, and the statistics of their loads.

A load's statistics only hold for the nominal value that they were made for: ASCE 7's wind has a
return period of 700 years and a factor of 1, and the Canadian one 50 years and 1.4.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wythe.problems.masonry.reinforced.loads import LOAD_FACTORS
from wythe.problems.masonry.reinforced.statistics import STATISTICS
from wythe.walls.statistics import CODECAL, Statistic, statistic

# The dead load comes first, then the principal load, then its companions.
Factors = Mapping[str, float]


@dataclass(frozen=True)
class LoadModel:
    """`statistics` are over the nominal load, and are named after it.

    For the live load, `live` is the 50-year maximum, `live_companion` the value while another load
    leads, and `live_effect` multiplies either. A load without a companion is absent unless it
    leads. `load_effect` multiplies the whole demand. `growth` names the variable of a load that
    grows with a power of it, and gives that power.
    """

    name: str
    title: str
    definitions: str
    combinations: tuple[Factors, ...]
    statistics: Mapping[str, Statistic]
    growth: Mapping[str, tuple[str, int]] = field(
        default_factory=lambda: {"wind": ("wind_speed", 2)}
    )
    references: tuple[str, ...] = ()


def combined(dead: tuple[float, ...], principal: Factors, *companions: Factors) -> list[Factors]:
    """With each factor on the dead load, and each set of companions or none: they may be absent."""
    return [{"dead": factor, **principal, **each} for factor in dead for each in (*companions, {})]


_BARTLETT = "Bartlett et al. (2003), in Metwally (2022)"
_ELLINGWOOD = "Ellingwood et al. (1980), cited from memory"
_CANADIAN = {
    name: Statistic(dict(entry), _BARTLETT)
    for name, entry in STATISTICS.items()
    if name.partition("_")[0] in LOAD_FACTORS
}
_SPECIFIED = (
    "The nominal wind and snow loads are the code's values for a return period of 50 years."
)

THESIS = LoadModel(
    "thesis",
    "Metwally (2022)",
    f"{_SPECIFIED} As in Metwally (2022), the wind's bias and CoV describe its pressure, not "
    "its speed.",
    tuple({"dead": each["dead"], name: each[name]} | each for name, each in LOAD_FACTORS.items()),
    _CANADIAN,
    growth={},
    references=("bartlett2003", "metwally2022"),
)

NBCC = LoadModel(
    "nbcc",
    "NBCC 2015",
    _SPECIFIED,
    (  # Table 4.1.3.2.-A
        {"dead": 1.4},
        *combined((1.25, 0.9), {"live": 1.5}, {"snow": 1.0}, {"wind": 0.4}),
        *combined((1.25, 0.9), {"snow": 1.5}, {"live": 1.0}, {"wind": 0.4}),
        *combined((1.25, 0.9), {"wind": 1.4}, {"live": 0.5}, {"snow": 0.5}),
    ),
    # Read as the speed's, this statistic puts the 500-year pressure at 1.32 times the 50-year one,
    # near the load factor of 1.4. Read as the pressure's, it gives only 1.15.
    {name: each for name, each in _CANADIAN.items() if name != "wind"}
    | {
        "wind_speed": Statistic(dict(STATISTICS["wind"]), f"{_BARTLETT}; applied to the wind speed")
    },
    references=("bartlett2003",),
)

ASCE_7 = LoadModel(
    "asce_7",
    "ASCE 7-16",
    "The wind load is taken as the strength-level pressure for risk category II, with a return "
    "period of 700 years, outside hurricane regions. The snow load has a return period of 50 "
    "years.",
    (  # 2.3.1
        {"dead": 1.4},
        *combined((1.2,), {"live": 1.6}, {"snow": 0.5}),
        *combined((1.2,), {"snow": 1.6}, {"live": 1.0}, {"wind": 0.5}),
        *combined((1.2,), {"wind": 1.0}, {"live": 1.0, "snow": 0.5}),
        {"dead": 0.9, "wind": 1.0},
    ),
    {
        "dead": statistic("normal", 1.05, 0.10, _ELLINGWOOD),
        "live": statistic("gumbel", 1.00, 0.25, _ELLINGWOOD),
        "live_companion": statistic("gamma", 0.24, 0.60, _ELLINGWOOD),
        "snow": statistic(
            "gumbel", 0.82, 0.26, f"{_ELLINGWOOD}; the source uses a Fréchet distribution"
        ),
        "snow_companion": statistic("lognormal", 0.20, 0.73, _ELLINGWOOD),
        # The speed with a return period of T years goes as 0.36 + 0.1 ln(12 T), so the 50-year
        # maximum is a Gumbel with mode 1.00 and scale 0.1, where the 700-year speed is 1.264.
        "wind_speed": statistic(
            "gumbel", 0.837, 0.121, "Peterka and Shahid (1998), cited from memory"
        ),
        "wind_effect": statistic(
            "lognormal",
            0.80,
            0.22,
            f"{_BARTLETT}; the mean is their 0.68 divided by Kd = 0.85, which the ASCE 7 pressure "
            "already includes",
        ),
    },
    references=("ellingwood1980", "bartlett2003"),
)

EN_1990 = LoadModel(
    "en_1990",
    "EN 1990",
    "The loads are taken as characteristic values. The wind and snow loads have a return period of "
    "50 years.",
    (  # Eq. 6.10, with ψ0 of 0.7, 0.5 and 0.6
        {"dead": 1.35},
        *combined((1.35, 1.0), {"live": 1.5}, {"snow": 0.75, "wind": 0.9}, {"snow": 0.75}),
        *combined((1.35, 1.0), {"snow": 1.5}, {"live": 1.05, "wind": 0.9}, {"live": 1.05}),
        *combined((1.35, 1.0), {"wind": 1.5}, {"live": 1.05, "snow": 0.75}),
    ),
    {
        "dead": statistic("normal", 1.00, 0.10, CODECAL),
        "live": statistic("gumbel", 0.74, 0.26, CODECAL),
        "live_companion": statistic(
            "gamma", 0.20, 1.10, "Gulvanessian and Holický (2005), cited from memory"
        ),
        "live_effect": statistic("lognormal", 1.00, 0.10, CODECAL),
        "snow": statistic("gumbel", 0.99, 0.20, CODECAL),
        "snow_companion": statistic(
            "weibull", 0.20, 0.89, f"{_BARTLETT}, since no European value was found"
        ),
        "snow_effect": statistic("lognormal", 1.00, 0.26, CODECAL),
        # The pressure with a return period of T years goes as 1 + 0.2 ln T. With its effect, it
        # has CodeCal's mean of 0.89 and CoV of 0.30.
        "wind_speed": statistic(
            "gumbel", 1.03, 0.065, f"the probability factor of EN 1991-1-4, matched to {CODECAL}"
        ),
        "wind_effect": statistic("lognormal", 0.835, 0.26, CODECAL),
        "load_effect": statistic("lognormal", 1.00, 0.10, CODECAL),
    },
    references=("cen2002",),
)

LOAD_MODELS = {each.name: each for each in (ASCE_7, EN_1990, NBCC, THESIS)}
