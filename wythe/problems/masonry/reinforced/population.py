"""Simulated tests of many walls, to set against the codes (Metwally 2022, section 5.3)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, positive
from wythe._core.warnings import silenced, warn
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry import csa_s304, fibre, tms_402
from wythe.problems.masonry.reinforced.statistics import Statistics, check_statistics, variable
from wythe.problems.masonry.wall import Wall

# Table 5-1. rho is the steel area over width × thickness.
RANGES = {"e/t": (0.1, 2.5), "h/t": (15.0, 45.0), "fm": (10.0, 20.0), "rho": (0.0013, 0.019)}
TEMPLATE = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)


def simulate_tests(
    n: int = 4000,
    *,
    wall: Wall = TEMPLATE,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    spacing: str = "even",
    ends: str = "both",
    elements: int = 16,
    statistics: Statistics = None,
    reading: str = "standard",
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulated tests of walls under eccentric load (Metwally 2022, section 5.3).

    The table holds walls that the codes forbid, with no warning.

    Parameters
    ----------
    n : int
        The number of walls, spread over e/t, h/t, fm and rho.
    wall : Wall
        It gives the other fields.
    ranges : dict, optional
        (low, high), in place of some of the thesis's ranges.
    spacing : {"even", "log"}
        "log" puts more walls at low e/t and rho, where the codes' error changes fastest.
    ends, elements
        As for `fibre.eccentric`.
    statistics : dict, optional
        Only its model error is used here.
    reading : {"standard", "thesis"}
        That of both codes.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        Those four features, and capacities in N: `fibre`, `test` (that times a random model
        error), and the unfactored `csa_s304` and `tms_402`.

    Examples
    --------
    >>> from wythe.problems.masonry import reinforced
    >>> reinforced.simulate_tests(20, seed=1).shape
    (20, 8)
    """
    rng, spans = np.random.default_rng(seed), parameter_ranges(ranges)
    low, high = np.array(list(spans.values())).T
    shares = unit_design(n, len(spans), "lhs", rng)
    is_log = one_of("spacing", spacing, ("even", "log")) == "log"
    points = low * (high / low) ** shares if is_log else low + (high - low) * shares
    table = pd.DataFrame(points, columns=list(spans))
    walls = walls_of(table, wall)
    loading = {"eccentricity": table["e/t"].to_numpy() * wall.thickness, "ends": ends}
    check_statistics(statistics)
    error = variable("model_error", 1.0, statistics)
    if isinstance(error, RandomVariable):
        # No test ends below zero load, though a normal model error could.
        error = error.truncated(low=0).ppf(unit_design(n, 1, "lhs", rng)[:, 0])
    table["fibre"] = fibre.eccentric(
        walls, elements=elements, capacity_only=True, **loading
    ).capacity
    table["test"] = error * table["fibre"]
    with silenced("code-forbids"):
        for name, code in (("csa_s304", csa_s304), ("tms_402", tms_402)):
            table[name] = code.axial_capacity(walls, factored=False, reading=reading, **loading)
    return _without_failures(table)


def walls_of(table: pd.DataFrame, template: Wall) -> Wall:
    """The walls of a table of simulated tests."""
    return template.replace(
        height=table["h/t"] * template.thickness,
        fm=table["fm"],
        steel_area=table["rho"] * template.width * template.thickness,
    )


def parameter_ranges(
    ranges: Mapping[str, tuple[float, float]] | None,
) -> dict[str, tuple[float, float]]:
    """The thesis's ranges with some replaced, checked."""
    for name, (low, high) in (ranges or {}).items():
        one_of("a name in ranges", name, RANGES)
        if positive(f"the low end of {name}", low) >= positive(f"the high end of {name}", high):
            raise ValueError(f"The range of {name} must rise, but is {low:g} to {high:g}.")
    return RANGES | dict(ranges or {})


def _without_failures(table: pd.DataFrame) -> pd.DataFrame:
    is_usable = (table > 0).all(axis=1)
    if not is_usable.all():
        warn(
            "walls-left-out",
            f"{(~is_usable).sum():,} of {len(table):,} walls were left out, because the fibre "
            "model did not finish or they cannot carry their own weight.",
        )
    return table[is_usable].reset_index(drop=True)
