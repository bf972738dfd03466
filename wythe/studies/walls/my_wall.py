"""The report of a wall's check, in an engineer's order."""

import math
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
from wythe.studies.walls.calculation_sheet import describe_calculation
from wythe.studies.walls.presenting import describe_wall
from wythe.walls.check import check
from wythe.walls.loads import LOADS
from wythe.walls.result import WallCheckResult
from wythe.walls.settings import Settings as Settings
from wythe.walls.vocabulary import label, relabelled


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
        describe_wall(report, sketch, "The loads are unfactored.")
    report.section("Inputs and defaults", Part.SETTING)
    report.table(
        "inputs",
        result.inputs,
        "The loads are unfactored. The gravity loads act on the top of the wall",
        shown=result.inputs.rename(relabelled),
    )
    if result.by_load:
        caption = (
            "The random variables used for β. CoV is the coefficient of variation. For a load or a "
            "wind speed, the mean is a multiple of the nominal value"
        )
        report.table(
            "statistics", result.statistics, caption, shown=result.statistics.rename(relabelled)
        )
    _checks(result, report)
    describe_calculation(result, report)
    if result.by_load:
        _loading(result, report)
        _reliability(result, report)
        _what_if(result, report)
    if len(result.sizes):
        report.section("Required size", Part.DRIVERS)
        caption = (
            "All other inputs are unchanged. The thickness is varied if no bar spacing is enough"
        )
        report.table("sizes", case.units.converted(result.sizes), caption)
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


def beta_table(results: dict[str, ReliabilityResult], title: str) -> pd.DataFrame:
    rows = {name: summary_row(each) for name, each in results.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(title)
    return table[["beta", "beta_low", "beta_high", "pf", "converged"]]


def _code_verdict(result: WallCheckResult) -> CodeVerdict:
    word = "Passes" if result.passes else result.verdict
    use = f"{result.utilisation:.2f}" if math.isfinite(result.utilisation) else "infinite"
    worst = result.checks["utilisation"].idxmax()
    details = f"{worst}, under {result.governing_combination}; {result.governing_rule}"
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


def _checks(result: WallCheckResult, report: Report) -> None:
    code, units, checks = result.case.code, result.case.units, result.checks
    report.section(
        f"{code.title} checks, with the load combinations of {code.load_model.title}", Part.LOADING
    )
    sides = {
        side: [units.shown(row["quantity"], row[side], 3) for _, row in checks.iterrows()]
        for side in ("demand", "capacity")
    }
    shown = checks.assign(**sides).drop(columns="quantity")
    report.table(
        "checks",
        checks,
        "Each check under its governing load combination. Utilisation is demand divided by "
        "capacity",
        shown=shown,
    )
    table = result.to_frame().dropna(axis=1, how="all")
    symbols = ", ".join(
        f"{LOADS[n].symbol} is {n}"
        for n in LOADS
        if n in result.case.loading.nominal or n == "dead"
    )
    caption = (
        f"The loads are factored: {symbols}. The factored self-weight is also taken into account"
    )
    report.table("combinations", table, caption)
    report.chart(
        result.plot(),
        "The highest utilisation under each load combination. Above 1, the wall fails.",
    )


def _loading(result: WallCheckResult, report: Report) -> None:
    unit, size = result.case.units.of(result.leading_load)
    meaning = (
        f"These are the unfactored values behind β, with {result.leading_load} as the leading "
        f"load. The load is the maximum in {period_of(result.case.settings.years)}. The capacity "
        "is the calculated capacity multiplied by the model error."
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
        "take their everyday values. The lowest β governs"
    )
    report.table("betas", beta_table(result.by_load, "leading load"), caption)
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
    safety.describe_what_if(report, stated, others, result.target_beta, note, scope)
