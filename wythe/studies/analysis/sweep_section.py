"""The same analyses for each value of one input."""

import pandas as pd

from wythe._core.progress import progress
from wythe.studies.analysis import model_sections, reliability_section
from wythe.studies.analysis.cases import Case, Study
from wythe.studies.analysis.entries import conversion_of
from wythe.studies.analysis.schema import SensitivitySection, SweepSection
from wythe.studies.report.content import Part, Report

_MOST_VERDICTS = 6


def describe_sweep(study: Study, sweep: SweepSection, report: Report) -> None:
    settings = study.settings
    cases = {value: study.case((sweep.input, value)) for value in sweep.values}
    if settings.reliability:
        _reliability(study, cases, sweep.input, report)
    if settings.design or settings.has_surrogate:
        _scatter(cases, sweep.input, report)
    if settings.sensitivity:
        _sensitivity(cases, sweep.input, settings.sensitivity, report)


def _reliability(study: Study, cases: dict[float, Case], name: str, report: Report) -> None:
    from wythe.charts.reliability import beta_against
    from wythe.reliability.result import summary_row

    analyses, rows = study.settings.reliability, []
    count = len(cases) * len(analyses)
    with progress(count, "Sweep") as bar:
        for analysis in analyses:
            label = reliability_section.label_of(analysis)
            for value, case in cases.items():
                result = reliability_section.solve(case, analysis, report)
                report.reliability(
                    f"{name} = {value:g}: {label}",
                    result,
                    target=analysis.target_beta,
                    verdict=count <= _MOST_VERDICTS,
                    period=reliability_section.period(study, analysis),
                )
                report.results["reliability"][-1]["value"] = value
                rows.append({"value": value, "method": label, **summary_row(result)})
                bar.update()
    table = pd.DataFrame(rows)
    if table["beta"].notna().any():
        lowest = table.loc[table["beta"].idxmin()]
        report.finding(f"The lowest β is {lowest['beta']:.2f}, at {name} = {lowest['value']:g}.")
    if count > _MOST_VERDICTS:
        report.finding(f"Reference period: {reliability_section.period(study, analyses[0])}.")
    case, varied = study.case(), name.removesuffix(".mean")
    unit = conversion_of(study.settings, varied, case.constants).stated or case.units.get(varied)
    label = f"{name} ({unit})" if unit else name
    axes = beta_against(
        table,
        "value",
        by="method" if len(analyses) > 1 else None,
        target=analyses[0].target_beta,
        xlabel=label,
    )
    report.section(f"Reliability for each value of {name}", Part.VERDICT)
    report.chart(axes, f"β against {name}, with its 95 % interval.")
    report.table(
        "reliability",
        table,
        f"β and the failure probability for each value of {name}",
        shown=table.rename(columns={"value": label}),
    )


def _scatter(cases: dict[float, Case], name: str, report: Report) -> None:
    tables = {}
    for value, case in cases.items():
        model = case.model
        tables[value] = model_sections.scatter_table(model)
        if model.study.settings.has_surrogate:
            error = model.comparison.table.loc[model.surrogate_name, "error"]
            tables[value] = tables[value].assign(surrogate=model.surrogate_name, error=error)
    report.results["scatter"] = table = pd.concat(tables, names=["value"]).reset_index()
    report.section("Scatter of the model's output")
    report.table("scatter", table, f"Statistics of the output for each value of {name}")


def _sensitivity(
    cases: dict[float, Case], name: str, analysis: SensitivitySection, report: Report
) -> None:
    from wythe.sensitivity import plot_decomposition

    results = {}
    for value, case in cases.items():
        by_output = model_sections.indices(case.model, analysis)
        for output, result in by_output.items():
            results[f"{name} = {value:g}" + f", {output}" * (len(by_output) > 1)] = result
    report.results["sensitivity"] = results
    report.section("Which inputs matter for the model's output")
    if analysis.method in ("sobol", "shapley"):
        report.chart(
            plot_decomposition(results),
            f"Each input's share of the variance, for each value of {name}.",
        )
    table = pd.concat({label: r.to_frame() for label, r in results.items()}, names=["case"])
    report.table(analysis.method, table, f"Sensitivity indices for each value of {name}")
