"""The leanest member that passes the code and meets the target β."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from wythe._core.settings import spelled_as
from wythe._core.warnings import collected, silenced
from wythe.problems.masonry.bars import read_bar
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.walls.case import Case, case_of
from wythe.walls.members import Member
from wythe.walls.safety import Results, beta_or_bound, contenders, reliability_of

TOO_CLOSE = "size too close to call"
_COLUMNS = ("size", "utilisation", "beta", "beta_low", "beta_high", "converged", TOO_CLOSE)
_BAR_KEYS = ("bar", "spacing", "grouting")
_BARS = {
    "US": ("#4", "#5", "#6", "#7", "#8", "#9"),
    "Canadian": ("10M", "15M", "20M", "25M"),
    "metric": ("Ø10", "Ø12", "Ø16", "Ø20", "Ø25"),
}
PASSES, MEETS = "passes the code", "meets the target"


class _Design(NamedTuple):
    bar: str
    spacing: float
    grouting: str

    @property
    def order(self) -> tuple[bool, float, float]:
        """Grout weighs far more than steel, so every partly grouted wall comes first."""
        steel = round(read_bar(self.bar).area / self.spacing, 6)
        return self.grouting == "full", steel, -self.spacing


def search_sizes(case: Case, results: Results) -> pd.DataFrame:
    """Each size in mm until one will do, with NaN where none will. With no β, the code decides."""
    loads, rows = contenders(results, case.target_beta) if results else [], {}
    for varied, members in case.member.alternatives().items():
        if members:
            rows[varied] = _leanest(case, members, loads)
            if not math.isnan(rows[varied]["size"]):
                break
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("varied")
    return table.reindex(columns=list(_COLUMNS))


def has_bars(case: Case) -> bool:
    return any(spelled_as(k, _BAR_KEYS) == "bar" and v for k, v in case.settings.wall.items())


def lightest_bars(case: Case, results: Results) -> pd.DataFrame:
    """The lightest bars and grouting that pass the code and, given β, that also meet the target."""
    aims = [PASSES, MEETS] if results else [PASSES]
    rows: dict[str, dict[str, Any]] = {}
    for design, other in _passing(case):
        row = design._asdict() | {"utilisation": other.utilisation}
        rows.setdefault(PASSES, row)
        if not results:
            break
        if (beta := _beta_if_enough(other, results)) is not None:
            rows[MEETS] = row | {"beta": beta}
            break
    table = pd.DataFrame.from_dict(rows, orient="index")
    table = table.reindex(aims, columns=[*_BAR_KEYS, "utilisation", "beta"])
    return table.rename_axis("lightest that")


def _passing(case: Case) -> Iterator[tuple[_Design, Case]]:
    """The designs that pass the code with no warning but those of the wall as given."""
    settings = case.settings
    rest = {k: v for k, v in settings.wall.items() if spelled_as(k, _BAR_KEYS) not in _BAR_KEYS}
    with collected(quietly=True) as known:
        _ = case_of(settings).checks
    for design in _designs(case):
        wall = rest | design._asdict() | {"spacing": f"{design.spacing} mm"}
        with collected(quietly=True) as cautions:
            try:
                other = case_of(settings.model_copy(update={"wall": wall}))
                passes = other.utilisation <= 1 and other.is_permitted
            except ValueError:  # such as a unit that can only be fully grouted
                continue
        if passes and set(cautions) <= set(known):
            yield design, other


def _designs(case: Case) -> list[_Design]:
    """Bars of the same series as the wall's own, at the spacings that it offers, lightest first."""
    wall = {spelled_as(key, _BAR_KEYS): value for key, value in case.settings.wall.items()}
    given = read_bar(wall["bar"])[:2]
    named = (n for n, bars in _BARS.items() if given in [read_bar(bar)[:2] for bar in bars])
    series = _BARS[next(named, "US" if case.settings.units == "US" else "metric")]
    spacings = [round(size, 3) for size in case.member.alternatives().get("spacing", ())]
    designs = (_Design(*each) for each in product(series, spacings, ("bars", "full")))
    # With a bar in every cell, a wall is fully grouted.
    designs = (each for each in designs if each.grouting == "full" or each.spacing > min(spacings))
    return sorted(designs, key=lambda design: design.order)


def _beta_if_enough(case: Case, results: Results) -> float | None:
    found = _until_one_misses(case, contenders(results, case.target_beta))
    meets = all(_meets(each, case.target_beta) for each in found)
    return min(map(beta_or_bound, found)) if meets else None


def _until_one_misses(case: Case, loads: list[str]) -> list[ReliabilityResult]:
    """The reliability with each load leading, until one is clearly below the target."""
    found = []
    for load in reversed(loads):  # lateral loads come last, and govern most often
        found.append(reliability_of(case, load, enough=case.target_beta))
        if found[-1].beta_interval[1] < case.target_beta:
            break
    return found


def _leanest(case: Case, members: Mapping[float, Member], loads: list[str]) -> dict[str, Any]:
    """The code is cheap, so it sifts the members before β does.

    A size meets the target only if β's whole interval does. The leanest that may is noted too.
    """
    doubtful: dict[str, Any] = {}
    for size, member in members.items():
        other = replace(case, member=member)
        with silenced():
            if other.utilisation > 1 or not other.is_permitted:
                continue
        found = {"size": size, "utilisation": other.utilisation}
        results = _until_one_misses(other, loads)
        if not results:
            return found
        if all(_meets(each, other.target_beta) for each in results):
            lowest = min(results, key=beta_or_bound)
            return summary_row(lowest) | found | {"beta": beta_or_bound(lowest)} | doubtful
        if not any(each.beta_interval[1] < other.target_beta for each in results):
            doubtful.setdefault(TOO_CLOSE, size)
    return {"size": math.nan} | doubtful


def _meets(result: ReliabilityResult, target: float) -> bool:
    return result.beta_interval[0] >= target and (result.converged or result.pf == 0)
