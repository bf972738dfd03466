"""The report of a wall's check, in an engineer's order."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd
from scipy.special import ndtr

from wythe._core.typesetting import probability
from wythe.charts.style import shared_style
from wythe.reliability.result import ReliabilityResult, summary_row
from wythe.reliability.verdict import period_of
from wythe.studies.report import safety
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Part, Report
from wythe.studies.walls.calculation_sheet import deducts_weight, describe_calculation
from wythe.studies.walls.presenting import describe_wall
from wythe.walls.check import check
from wythe.walls.loads import LOADS
from wythe.walls.result import WallCheckResult
from wythe.walls.settings import Settings as Settings
from wythe.walls.vocabulary import label, named, relabelled, rule_in_words

_FOR_BETA_ONLY = [named(name) for name in ("hardening", "eps_tu", "bow")]
_HEADINGS = {
    "from": "source",
    "clause": "governing rule",
    "converged": "enough samples",
    "sustained share": "βd (sustained / total moment)",
}


class CodeVerdict(NamedTuple):
    """The code's verdict, with the parts that a page shows of a verdict on β."""

    label: str
    beta: str
    details: str
    outcome: tuple[str, str]
    period: str = ""

    def __str__(self) -> str:
        return f"{self.label}: {self.beta}. {self.outcome[1]}."


def run(settings: Settings, report: Report) -> None:
    describe(check(settings), report)


@shared_style(safety.CHART_WIDTH)
def describe(result: WallCheckResult, report: Report) -> None:
    case = result.case
    report.results["wall_check"] = result.record()
    report.verdict(_code_verdict(result))
    report.title_block, report.has_intervals = title_block(case.settings), bool(result.by_load)
    for sentence in (result.code_verdict(), *result.advice()):
        report.finding(sentence, Part.VERDICT)
    if left_out := [text[:1].upper() + text[1:] for text in result.not_checked]:
        report.section("Not checked", Part.VERDICT)
        report.items("The verdict does not cover the following. Check them separately.", left_out)
    if result.by_load:
        _explain_beta(result, report)
    if sketch := case.member.sketch(case.loading, case.units):
        notes = [note for note in sketch.notes if result.by_load or "β" not in note]
        describe_wall(report, replace(sketch, notes=notes), "No load factors are applied.")
    _inputs(result, report)
    if result.by_load:
        _statistics(result, report)
    _checks(result, report)
    describe_calculation(result, report)
    if result.by_load:
        _loading(result, report)
        _reliability(result, report)
        _what_if(result, report)
    if len(result.sizes):
        _sizes(result, report)
    if case.settings.lightest and len(result.lightest):
        report.section("The lightest bars and grouting", Part.DRIVERS)
        caption = (
            "All other inputs are unchanged. Rules for minimum steel and detailing may require more"
        )
        report.table("lightest", case.units.converted(result.lightest), caption)
    for sentence in result.assumptions:
        report.assume(sentence)


def title_block(settings: Any) -> dict[str, str]:
    """The date is left for the checker's hand, so that the same input gives the same page."""
    names = {"Job": settings.job, "Author": settings.author, "Checker": settings.checker}
    return names | {"Date and signature": ""}


def load_key(loads: Collection[str]) -> str:
    """What the letters in the combinations of these loads stand for."""
    return ", ".join(f"{LOADS[n].symbol} is {n}" for n in LOADS if n in loads or n == "dead")


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """A table as the page shows it. Its CSV file keeps the keys of the result."""
    shown = table.rename(columns=_HEADINGS)
    if "governing rule" in shown:
        shown["governing rule"] = shown["governing rule"].map(rule_in_words)
    return shown


def beta_table(results: dict[str, ReliabilityResult], title: str) -> pd.DataFrame:
    rows = {name: summary_row(each) for name, each in results.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(title)
    return table[["beta", "beta_low", "beta_high", "pf", "converged"]]


def _code_verdict(result: WallCheckResult) -> CodeVerdict:
    word = "Passes" if result.passes else result.verdict
    use = f"{result.utilisation:.2f}" if math.isfinite(result.utilisation) else "infinite"
    worst = result.checks["utilisation"].idxmax()
    details = (
        f"{worst}, under {result.governing_combination}; {rule_in_words(result.governing_rule)}"
    )
    outcome = ("good" if result.passes else "bad", f"Utilisation {use}")
    return CodeVerdict(result.case.code.title, word, details, outcome)


def _explain_beta(result: WallCheckResult, report: Report) -> None:
    """Many who sign a calculation sheet have not used reliability analysis."""
    period, target = period_of(result.case.settings.years), result.target_beta
    allowed = probability(float(ndtr(-target)))
    report.section("How to read β", Part.VERDICT)
    report.items(
        "The code check and the reliability index β are separate results. A wall can satisfy one "
        "and not the other.",
        [
            f"β expresses the probability that the wall fails within {period}, given the "
            "uncertainty in its loads and strengths. A higher β is safer. The target of "
            f"{target:g} corresponds to a probability of {allowed}.",
            "The leading load is the one that is taken at its maximum over that period. Each load "
            "is tried in turn, and the lowest β is reported.",
            "The model error is the ratio of a wall's real capacity to its calculated capacity. "
            "It is treated as one more uncertain input.",
        ],
    )


def _inputs(result: WallCheckResult, report: Report) -> None:
    table, case = result.inputs, result.case
    shown = in_words(table).replace(
        {
            "value": {"bars": "only the cells with bars"},
            "source": {name: f"set by the {name}" for name in ("supports", "block size")},
        }
    )
    names = {name: f"{relabelled(name)} (for β only)" for name in _FOR_BETA_ONLY}
    if not result.by_load:
        shown = shown.drop(list(names), errors="ignore")
    if "actual spacing" in shown.index:
        names["spacing"] = "maximum spacing"
    caption = "No load factors are applied. The gravity loads act on the top of the wall"
    if case.code.load_model.name == "asce_7" and "wind" in case.loading.nominal:
        caption += ". The wind is the strength-level load of ASCE 7, not the service load"
    report.section("Inputs and defaults", Part.SETTING)
    report.table("inputs", table, caption, shown=shown.rename(names).rename(relabelled))


def _statistics(result: WallCheckResult, report: Report) -> None:
    table = result.statistics
    caption = (
        "The random variables used for β. CoV is the coefficient of variation. For a load or a "
        "wind speed, the mean is a multiple of the nominal value"
    )
    if named("wind_effect") in table.index:
        caption += ". The wind pressure coefficients cover exposure, gusts and the building's shape"
    if result.case.tested:
        caption += ". For a tested strength, the median is shown in place of the mean"
    report.table("statistics", table, caption, shown=table.rename(relabelled))


def _sizes(result: WallCheckResult, report: Report) -> None:
    table = result.case.units.converted(result.sizes)
    shown = in_words(table).rename({"spacing": "bar spacing"}).rename_axis("required")
    caption = "No bar spacing is enough, so the thickness was varied too. " * (len(table) > 1)
    report.section("Required size", Part.DRIVERS)
    report.table("sizes", table, f"{caption}All other inputs are unchanged", shown=shown)


def _checks(result: WallCheckResult, report: Report) -> None:
    code, units, checks = result.case.code, result.case.units, result.checks
    report.section(
        f"{code.title} checks, with the load combinations of {code.load_model.title}", Part.LOADING
    )
    sides = {
        side: [units.shown(row["quantity"], row[side], 3) for _, row in checks.iterrows()]
        for side in ("demand", "capacity")
    }
    shown = in_words(checks.assign(**sides).drop(columns="quantity"))
    caption = (
        "Each check under its governing load combination. Utilisation is demand divided by capacity"
    )
    if deducts_weight(result):
        caption += ". In compression, the demand is the load on the top alone"
    report.table("checks", checks, caption, shown=shown)
    table = result.to_frame().dropna(axis=1, how="all")
    shown, weight = in_words(table), "is included"
    if deducts_weight(result):
        shown = shown.rename(columns=lambda name: name.replace("axial load", "load on the top"))
        weight = "is deducted from the axial capacity"
    caption = (
        f"The loads are factored: {load_key(result.case.loading.nominal)}. The factored "
        f"self-weight {weight}"
    )
    if "utilisation by P-delta" in table:
        caption += (
            ". The P-delta method has its own limit on the axial load, so it can give a higher "
            "utilisation even without wind"
        )
    report.table("combinations", table, caption, shown=shown)
    report.chart(
        result.plot(),
        "The highest utilisation under each load combination. Above 1, the wall fails."
        + " A service combination is shown only if it governs." * ("deflection" in checks.index),
    )


def _loading(result: WallCheckResult, report: Report) -> None:
    unit, size = result.case.units.of(result.leading_load)
    meaning = (
        f"These are the unfactored values behind β, with {result.leading_load} as the leading "
        f"load. The load is the maximum in {period_of(result.case.settings.years)}. It allows for "
        "the bias in the code's loads, so its mean can be below the value that you gave. The "
        "capacity is the calculated capacity multiplied by the model error."
    )
    meaning += " The loads that the wall has survived are not taken into account here." * hasattr(
        result.reliability, "before"
    )
    sample = result.load_and_capacity / size
    safety.describe_loading(report, sample["load"], sample["capacity"], unit, meaning)


def _reliability(result: WallCheckResult, report: Report) -> None:
    case, leading = result.case, result.leading_load
    title, period = f"With {leading} as the leading load", period_of(case.settings.years)
    report.reliability(title, result.reliability, target=result.target_beta, period=period)
    report.section("β for each leading load", Part.LOADING)
    caption = (
        "The leading load takes its maximum over the reference period, and the other gravity loads "
        "take their everyday (arbitrary-point-in-time) values. The lowest β governs"
    )
    table = beta_table(result.by_load, "leading load")
    shown = in_words(table).rename({"dead": "dead, with no variable load"})
    report.table("betas", table, caption, shown=shown)
    inputs, scope = case.limit_state(leading).inputs, f", with {leading} as the leading load"
    safety.describe_drivers(report, result.reliability, inputs, scope, label)
    betas = pd.Series({"this wall": result.beta})
    note_cap(report, "model error", case.variables["model_error"], betas)


def _what_if(result: WallCheckResult, report: Report) -> None:
    others = dict(result.what_if)
    stated = others.pop("as stated")
    note = f"The leading load is {result.leading_load} in every row."
    note += " Under a changed assumption, another leading load could give a lower β." * (
        len(result.by_load) > 1
    )
    scope = ", not counting the survived loads" * (stated is not result.reliability)

    def printed(key: str) -> str:
        return key + scope if key == "as stated" else relabelled(key)

    safety.describe_what_if(report, stated, others, result.target_beta, note, scope, printed)
