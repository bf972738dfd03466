"""The steps of a wall's checks, laid out for an engineer to check by hand."""

import math

from wythe.studies.report.content import Line, Part, Report
from wythe.walls.calculation import Step, printed
from wythe.walls.result import WallCheckResult
from wythe.walls.units import Units
from wythe.walls.vocabulary import rule_in_words


def describe_calculation(result: WallCheckResult, report: Report) -> None:
    units, checks = result.case.units, result.worst_checks
    report.table("calculation", result.calculation, show=False)
    report.section("Calculation", Part.LOADING)
    report.text(
        "Each check is shown for its governing load combination, starting with the highest "
        "utilisation. Repeated steps are omitted, so a symbol keeps the last value shown for it "
        "above. Some questions only choose the next formula, so “no” does not always mean failure."
    )
    report.text(
        "No step or clause number was checked against the text of the standard. Most steps follow "
        "teaching texts or other programs. Those marked “from memory” have no source."
    )
    shown: dict[str, Step] = {}
    for name, check in sorted(checks.items(), key=lambda each: -each[1].utilisation):
        demand, capacity = (
            units.shown(check.quantity, x, 3) for x in (check.demand, check.capacity)
        )
        use = f"{check.utilisation:.2f}" if math.isfinite(check.utilisation) else "infinite"
        rule = rule_in_words(check.clause)
        text = f"Demand {demand}, capacity {capacity}, utilisation {use} ({rule})."
        if name == "compression" and deducts_weight(result):
            text += (
                " The demand is the load on the top, and the self-weight is deducted from the "
                "capacity. The steps examine the wall at its capacity, not under the applied load."
            )
        report.section(f"{name[0].upper()}{name[1:]}, under {check.combination}", Part.LOADING)
        lines = []
        for step in check.steps:
            key = step.symbol or step.expression
            if shown.get(key) != step or step is check.steps[-1]:
                lines.append(_line(step, Units(units.system)))
            shown[key] = step
        report.calculation(text, lines)


def deducts_weight(result: WallCheckResult) -> bool:
    """Whether compression is checked for the load on the top. A shear wall adds its weight."""
    return "compression" in result.worst_checks and result.case.units.kind("axial load") != "force"


def _line(step: Step, units: Units) -> Line:
    is_other = units.of(step.kind)[0] not in ("", step.unit) and step.value
    customary = units.shown(step.kind, step.size) if is_other else ""
    worked = printed(step.symbol), step.formula, step.substituted, step.result, step.unit
    return Line(step.meaning, *worked, customary, step.clause, step.is_recalled)
