"""A model that gives a whole curve: how it scatters, and which input governs each part."""

import pandas as pd

from wythe.sensitivity.variance.result import HOW_TO_READ
from wythe.studies.analysis import model_sections
from wythe.studies.analysis.cases import ModelRuns
from wythe.studies.report.content import Report


def describe_curves(model: ModelRuns, report: Report) -> None:
    study, settings = model.study, model.study.settings
    if settings.design or settings.has_surrogate:
        _describe_scatter(model, report)
    if settings.has_surrogate:
        model_sections.describe_comparison(model, report)
        axes = model.comparison.plot(unit=study.unit)
        report.chart(
            axes, "Three curves of the model, each predicted by a surrogate fitted without it."
        )
    if settings.sensitivity:
        result = model_sections.analysed(model, settings.sensitivity)
        report.section("Which inputs matter")
        report.results["sensitivity"] = {study.name: result}
        kind = result.aggregated.kind
        leading = model_sections.leading_inputs(result.aggregated.total)
        report.finding(
            f"The inputs that matter most for the whole curve, by total {kind} index: {leading}."
        )
        if result.aggregated.dependent:
            report.text(HOW_TO_READ)
        report.chart(result.plot(), "Sensitivity indices at each point of the curve.")
        report.table(
            "sobol", result.aggregated.to_frame(), "Sensitivity indices of the curve as a whole"
        )
        report.table("sobol-along", result.total.T, show=False)


def _describe_scatter(model: ModelRuns, report: Report) -> None:
    from wythe.charts.bands import band_along

    study, (X, y), curves = model.study, model.table, model.sample
    low, high = curves.quantile(0.05), curves.quantile(0.95)
    table = pd.DataFrame({"mean": curves.mean(), "std": curves.std(), "5 %": low, "95 %": high})
    label = f"{study.name} ({study.unit})" if study.unit else study.name
    report.section("Scatter of the curve")
    report.results["scatter"] = table
    report.chart(
        band_along(table, label),
        "The mean curve, with the band between the 5 % and 95 % fractiles.",
    )
    report.table("scatter", table, show=False)
    report.table("runs", pd.concat([X, y], axis=1), show=False)
