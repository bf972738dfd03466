"""What the check of a wall returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from wythe._core.result import Result
from wythe._core.typesetting import percent
from wythe._core.warnings import muted
from wythe.problems.masonry.codes.design_code import STANDARD_NOTE
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.verdict import Verdict, period_of
from wythe.walls import safety
from wythe.walls.calculation import printed
from wythe.walls.case import Case
from wythe.walls.loads import LOADS
from wythe.walls.members import Check, Input
from wythe.walls.settings import Survival
from wythe.walls.sizing import MEETS, PASSES, TOO_CLOSE, has_bars, lightest_bars
from wythe.walls.vocabulary import label, named, relabelled, rule_in_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_DRIVER = 0.1
_SAMPLE_SIZE = 400
_CHECK_COLUMNS = ("demand", "capacity", "utilisation", "combination", "clause", "quantity")


@dataclass(frozen=True, repr=False, eq=False)
class WallCheckResult(Result):
    """The code check of a wall, and its reliability index β. `to_frame()` is in the chosen units.

    Attributes
    ----------
    strip : Member
        The member that was checked, such as a metre of the wall, with every default filled in.
    combinations : DataFrame
        The code's check under each load combination, in N/mm and MPa.
    is_permitted : bool
        False if the wall breaks a rule that is not one of strength; a warning names it.
    by_load : dict of ReliabilityResult
        The reliability for each leading load. It is empty if β was not calculated.
    sizes : DataFrame
        The widest spacing, or else the minimum thickness, in mm, that passes and meets the target,
        and any lighter size whose 95 % interval of β includes the target.
    stages : dict of ReliabilityResult
        For an existing wall: the reliability as each kind of evidence is added.
    case : Case
        The member with its code, its loads and their statistics.
    at_limit : ReliabilityResult or None
        The reliability if all loads were scaled to a utilisation of 1, leaving out survived loads.
    survived : sequence of Survival
        The loads that an existing wall has survived, in N, mm and MPa.

    Examples
    --------
    >>> wall = {"height": "3 m", "thickness": 200, "fm": 6}
    >>> result = wy.check_wall(wall, {"dead": "200 kN/m"}, code="en_1996", reliability=False)
    >>> result.passes, result.governing_combination, list(result.checks.index)
    (True, '1.35 D', ['compression'])
    """

    strip: Any
    combinations: pd.DataFrame
    is_permitted: bool
    by_load: dict[str, ReliabilityResult]
    sizes: pd.DataFrame
    stages: dict[str, ReliabilityResult]
    _: KW_ONLY
    case: Case
    at_limit: ReliabilityResult | None = None
    survived: Sequence[Survival] = ()

    @property
    def worst_checks(self) -> dict[str, Check]:
        """Each check under its worst combination, with its steps."""
        dead = {each.label: each.factors["dead"] for each in self.case.loading.combinations}

        def severity(check: Check) -> tuple[float, float]:
            # Dead load helps against shear, so a tie names the combination with the least of it.
            helping = dead.get(check.combination, 0.0) if check.quantity == "shear force" else 0.0
            return float(f"{check.utilisation:.12g}"), -helping

        worst: dict[str, Check] = {}
        for each in self.case.checks:
            worst[each.name] = max(worst.get(each.name, each), each, key=severity)
        return worst

    @property
    def checks(self) -> pd.DataFrame:
        """A row for each check under its worst combination, in N, mm and MPa."""
        worst = self.worst_checks
        rows = [[getattr(each, column) for column in _CHECK_COLUMNS] for each in worst.values()]
        return pd.DataFrame(rows, pd.Index(list(worst), name="check"), list(_CHECK_COLUMNS))

    @property
    def calculation(self) -> pd.DataFrame:
        """The steps of each check under its worst combination, as the sheet prints them."""
        rows = [
            {"check": name, "meaning": step.meaning, "symbol": printed(step.symbol)}
            | {"formula": step.formula, "substituted": step.substituted, "result": step.value}
            | {"unit": step.unit, "clause": step.clause, "recalled": step.is_recalled}
            for name, check in self.worst_checks.items()
            for step in check.steps
        ]
        return pd.DataFrame(rows)

    @property
    def not_checked(self) -> list[str]:
        """What an engineer must still check by other means."""
        return self.case.member.not_checked()

    @cached_property
    def lightest(self) -> pd.DataFrame:
        """The lightest bar, spacing (mm) and grouting that pass, and that meet the target too.

        It is found on first use. A row is NaN if no design will do. A wall without bars has no
        rows, nor has one with tests or survived loads.
        """
        if not has_bars(self.case) or self.case.tested or self.survived:
            return pd.DataFrame()
        return lightest_bars(self.case, self.by_load)

    @property
    def lightest_in_words(self) -> dict[str, str]:
        """`lightest` as text. For a wall without bars, it is the minimum thickness."""
        shown, found = self.case.units.shown, {}
        for aim, row in self.lightest.iterrows():
            grout = "fully grouted" if row["grouting"] == "full" else "grouted at the bars"
            text = f"{row['bar']} at {shown('size', row['spacing'])}, {grout}"
            found[str(aim)] = "none" if math.isnan(row["spacing"]) else text
        if not found and "thickness" in self.sizes.index:
            size = self.sizes["size"]["thickness"]
            text = "none" if math.isnan(size) else f"{shown('size', size)} thick"
            found[MEETS if self.by_load else PASSES] = text
        return found

    @property
    def verdict(self) -> str:
        """One of "passes", "FAILS" and "NOT PERMITTED"."""
        return "passes" if self.passes else "FAILS" if self.is_permitted else "NOT PERMITTED"

    @property
    def utilisation(self) -> float:
        """The highest ratio of demand to capacity, over all checks and load combinations."""
        return self.case.utilisation

    @property
    def passes(self) -> bool:
        """Whether the wall meets every rule of the code that is checked."""
        return self.is_permitted and self.utilisation <= 1

    @property
    def governing_combination(self) -> str:
        return self._worst.combination

    @property
    def governing_rule(self) -> str:
        return self._worst.clause

    @property
    def leading_load(self) -> Any:
        """The name of the load that gives the lowest β; None if β was not calculated."""
        return safety.governing(self.by_load) if self.by_load else None

    @property
    def reliability(self) -> Any:
        """The `ReliabilityResult` of the leading load over the reference period, or None."""
        return self.by_load.get(self.leading_load)

    @property
    def beta(self) -> float:
        """The reliability index over the reference period. NaN if it was not calculated."""
        return self.reliability.beta if self.by_load else math.nan

    @property
    def beta_at_limit(self) -> float:
        """β if all loads were scaled to a utilisation of 1, so that the wall only just passed."""
        return self.at_limit.beta if self.at_limit and self.at_limit.converged else math.nan

    @property
    def target_beta(self) -> float:
        return self.case.target_beta

    @property
    def inputs(self) -> pd.DataFrame:
        """Every input and default, in the chosen units."""
        case, settings = self.case, self.case.settings
        inputs = case.member.inputs()
        for name in filter(case.units.kinds.get, LOADS):
            size = case.loading.nominal.get(name, 0.0)
            inputs[name] = Input(size, "given" if name in case.loads else "default")
        if self.by_load:
            origins = dict.fromkeys(settings.model_fields_set, "given")
            source = "given" if settings.target_beta else case.code.target_source
            inputs["years"] = Input(settings.years, origins.get("years", "default"))
            inputs["target_beta"] = Input(self.target_beta, source)
        return pd.DataFrame(
            [(case.units.shown(name, each.value), each.origin) for name, each in inputs.items()],
            pd.Index([named(name).replace("beta", "β") for name in inputs], name="input"),
            ["value", "from"],
        )

    @property
    def statistics(self) -> pd.DataFrame:
        """The random inputs and their sources. A load is a multiple of its nominal value."""
        case, loading, rows = self.case, self.case.loading, {}
        loads = {loading.variable_of(load): load for load in loading.nominal}
        for name, each in (case.statistics | loading.statistics).items():
            is_own = name in case.variables
            variable = case.variables[name] if is_own else loading.random(name, loads.get(name))
            # A strength from tests has no mean, and shows its median.
            centre = getattr(variable, "centre", variable)
            rows[named(name)] = {
                "distribution": getattr(variable, "description", "fixed"),
                "mean": case.units.shown(name if is_own else "", centre),
                "CoV": round(getattr(variable, "spread", 0.0) / centre, 3) if centre else math.nan,
                "source": each.source,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")

    @property
    def drivers(self) -> pd.Series:
        """Each random input's share in causing failure."""
        if not self.by_load:
            return pd.Series(dtype=float)
        return self.reliability.importance.rename(named).sort_values(ascending=False)

    @property
    def assumptions(self) -> list[str]:
        """The assumptions of the check, as sentences. Without a β, those about it are left out."""
        code = self.case.code
        loads = (
            code.load_model.definitions,
            "If your loads are defined differently, β needs your own statistics.",
        )
        notes = () if self.case.member.has_own_rules else code.notes
        found = [*loads, STANDARD_NOTE, *self.case.member.assumptions(), *notes]
        return [each for each in found if self.by_load or "β" not in each]

    @cached_property
    def what_if(self) -> dict[str, ReliabilityResult]:
        """β as stated and under other assumptions, before survived loads. Found on first use."""
        if not self.by_load:
            return {}
        stated = getattr(self.reliability, "before", self.reliability)
        others = safety.what_if(self.case, self.leading_load) if stated.converged else {}
        return {"as stated": stated, **others}

    @cached_property
    def load_and_capacity(self) -> pd.DataFrame:
        """A sample of both sides of the limit state, in N, mm and MPa. Drawn on first use."""
        if not self.by_load:
            return pd.DataFrame(columns=["load", "capacity"])
        problem = self.case.limit_state(self.leading_load)
        X = problem.inputs.sample(_SAMPLE_SIZE, seed=self.case.settings.seed)
        load = -problem.combine([0.0] * len(X), X)
        with muted():
            margin = problem.limit_state(problem.inputs.to_normal(X), keep_failed=True)
        return pd.DataFrame({"load": load, "capacity": margin + load})

    def to_frame(self) -> pd.DataFrame:
        """A row for each load combination."""
        return self.case.units.converted(self.combinations)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The utilisation under each load combination."""
        from wythe.charts.walls import plot_utilisation

        return plot_utilisation(self.combinations["utilisation"], ax=ax)

    def record(self) -> dict[str, Any]:
        names = "passes is_permitted utilisation governing_combination governing_rule beta"
        return {n: getattr(self, n) for n in [*names.split(), "target_beta", "beta_at_limit"]} | {
            "code": self.case.code.title,
            "years": self.case.settings.years,
            "leading_load": self.leading_load,
            "checks": self.checks,
            "not_checked": self.not_checked,
            "lightest": self.lightest if self.case.settings.lightest else None,
            "combinations": self.to_frame(),
            "by_load": {name: summary_row(each) for name, each in self.by_load.items()},
            "stages": {name: summary_row(each) for name, each in self.stages.items()},
            "drivers": self.drivers.to_dict(),
            "sizes": self.case.units.converted(self.sizes),
        }

    def headline(self) -> str:
        lines = self._code_sentences()
        if self.by_load:
            lines.append(str(Verdict(self.reliability_label, self.reliability, self.target_beta)))
        return "\n".join(lines + self.advice())

    @property
    def reliability_label(self) -> str:
        return (
            f"Over {period_of(self.case.settings.years)}, with {self.leading_load} as the leading "
            "load"
        )

    def code_verdict(self) -> str:
        """The outcome of the code check, in a few sentences."""
        return " ".join(self._code_sentences())

    def advice(self) -> list[str]:
        """How to read β, what drives failure and what size is needed, in sentences."""
        shown, lines = self.case.units.shown, []
        for name, (value, origin) in getattr(self.strip, "accepted", {}).items():
            lines.append(
                f"The code check uses a {label(name)} of {shown(name, value, 3)}. "
                f"This is the {origin}."
            )
        if not self.passes and self.beta >= self.target_beta:
            lines.append("β meets the target, but that does not make up for failing the code.")
        if self.at_limit and math.isfinite(self.beta_at_limit):
            scope = ", not counting the survived loads" * bool(self.survived)
            so = "On that basis," if self.survived else "So"
            is_short = self.at_limit.beta_interval[1] < self.target_beta
            lines.append(
                "If all loads were scaled until the wall only just passed the code check, β would "
                f"be about {self.beta_at_limit:.1f}{scope}."
                + f" {so} passing the code check is not enough for this wall to reach the target β."
                * is_short
            )
        drivers = self.drivers[self.drivers >= _LEAST_DRIVER]
        if shares := ", ".join(f"{relabelled(n)} ({percent(s)})" for n, s in drivers.items()):
            lines.append(f"The uncertainties that contribute most to failure are: {shares}.")
        if self.case.settings.lightest and len(self.lightest):
            lines += [
                f"Lightest design that {aim}: {text}."
                for aim, text in self.lightest_in_words.items()
            ]
        return lines + [self._size_advice(str(name), row) for name, row in self.sizes.iterrows()]

    @property
    def _worst(self) -> Check:
        return max(self.worst_checks.values(), key=lambda each: each.utilisation)

    def _code_sentences(self) -> list[str]:
        worst, shown, code = self._worst, self.case.units.shown, self.case.code.title
        load, capacity = (shown(worst.quantity, size, 3) for size in (worst.demand, worst.capacity))
        use = f"a utilisation of {self.utilisation:.2f}"
        use = use if math.isfinite(self.utilisation) else "no capacity in one check"
        outcome = f"The wall {self.verdict} {code}, with {use}."
        if not self.is_permitted:
            outcome = (
                f"The wall is NOT PERMITTED by {code}, because it breaks the rule that the "
                f"warning names. It has {use}."
            )
        # Another method changes only compression and flexure, so any other check may then govern.
        rest = self.checks["utilisation"].drop(["compression", "flexure"], errors="ignore")
        by_method = self.combinations.filter(like="utilisation by ").max()
        others = {str(name): max([other, *rest]) for name, other in by_method.items()}
        rule, sides = rule_in_words(worst.clause), f"The demand is {load} and the capacity is"
        if worst.quantity == "wind":
            sides = f"The factored wind pressure is {load}, and the wall can resist"
        return [
            outcome,
            f"The governing check is {worst.name}, under {worst.combination} ({rule}).",
            f"{sides} {capacity}.",
            *(
                "This verdict uses the moment magnifier. The code also allows the "
                f"{name.removeprefix('utilisation by ')} method, which gives {other:.2f}."
                for name, other in others.items()
                if round(other, 2) < round(self.utilisation, 2)
            ),
        ]

    def _size_advice(self, name: str, row: pd.Series) -> str:
        shown, has_beta = self.case.units.shown, bool(self.by_load)
        best = "widest spacing of these bars" if name == "spacing" else f"minimum {name}"
        aim = f"passes the code check{' and meets the target β' * has_beta}"
        if math.isnan(row["size"]):
            text = f"No {name} that was tried {aim}."
        else:
            text = (
                f"The {best} that {aim} is {shown('size', row['size'])}. It gives a utilisation of "
                f"{row['utilisation']:.2f}" + (f" and β = {row['beta']:.2f}." if has_beta else ".")
            )
        if not math.isnan(row[TOO_CLOSE]):
            text += (
                f" A {name} of {shown('size', row[TOO_CLOSE])} passes the code check, but its β is "
                "too close to the target to tell whether it meets it. Lower target_cov for a more "
                "precise estimate."
            )
        return text
