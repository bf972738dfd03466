"""The order in which a general study works, and what it says of its own assumptions."""

import pandas as pd

from wythe._core.errors import FailedRunsError
from wythe.charts.style import shared_style
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis import evidence_section, model_sections, reliability_section
from wythe.studies.analysis.cases import Case, Study
from wythe.studies.analysis.curve_section import describe_curves
from wythe.studies.analysis.inputs_section import describe_inputs
from wythe.studies.analysis.optimize_section import describe_optimum
from wythe.studies.analysis.preflight import check_study
from wythe.studies.analysis.propagation_section import describe_propagation
from wythe.studies.analysis.schema import PARAMETRIC, Settings
from wythe.studies.analysis.sweep_section import describe_sweep
from wythe.studies.report.content import Part, Report
from wythe.studies.report.safety import CHART_WIDTH

_DESIGNS = {
    "lhs": "Latin hypercube sampling",
    "sobol": "a Sobol' sequence",
    "random": "random sampling",
    "placed": "sequential design",
}


@shared_style(CHART_WIDTH)
def run(settings: Settings, report: Report) -> None:
    study = Study(settings)
    case = study.case()
    check_study(study, case)
    try:
        if settings.sweep:
            describe_sweep(study, settings.sweep, report)
        elif study.spec.index:
            describe_curves(case.model, report)
        else:
            _describe(study, case, report)
        if settings.propagation:
            describe_propagation(case.model, settings.propagation, report)
    except FailedRunsError as error:
        error.add_note("In a study file, on_failure is a key of [runs].")
        raise
    _describe_setting(study, case, report)


def _describe(study: Study, case: Case, report: Report) -> None:
    settings = study.settings
    if settings.design or settings.has_surrogate:
        model_sections.describe_scatter(case.model, report)
    if settings.has_surrogate:
        model_sections.describe_surrogates(case.model, report)
    if settings.sensitivity:
        model_sections.describe_sensitivity(case.model, settings.sensitivity, report)
    if settings.posterior:
        evidence_section.describe_posterior(case, settings.posterior, report)
    for analysis in settings.reliability:
        if analysis.method in PARAMETRIC:
            reliability_section.describe_parametric(study, analysis, report)
        else:
            reliability_section.describe(case, analysis, report)
    if settings.optimize:
        describe_optimum(study, settings.optimize, report)


def _describe_setting(study: Study, case: Case, report: Report) -> None:
    settings, spec, inputs = study.settings, study.spec, case.model.inputs
    if study.problem and not (failures := study.problem.failures).empty:
        report.section("Failed runs")
        report.table("failed-runs", failures, "Model runs that gave no result")
        report.results["failed_runs"] = len(failures)
    if settings.limit_state:
        surrogate = case.model.surrogate if spec.table else None
        inputs = case.limit_state(surrogate).inputs
        formula = settings.limit_state.formula
        for mode, text in (formula if isinstance(formula, dict) else {"": formula}).items():
            report.assume(f"Failure{mode and ' by '}{mode} occurs when {text} ≤ 0.")
        for name, entry in settings.limit_state.inputs.items():
            if isinstance(entry, dict) and "builtin" in entry:
                report.assume(f"{name} is a fixed value, computed once by {entry['builtin']}.")
    elif settings.reliability or settings.optimize:
        report.assume("Failure occurs when the model's output is zero or less.")
    describe_inputs(case, inputs, report)
    if settings.years:
        report.results["years"] = settings.years
    report.results["inputs"] = inputs.to_dict()
    _describe_origins(inputs, report)
    for piece in evidence_section.evidence_of(case) if settings.evidence else ():
        report.assume(f"The evidence includes {piece!r}.")
    if study.given:
        describe_columns(study.given.taken_as, report)
    if study.built_in:
        report.assume(f"The model is {study.built_in.name}. {study.built_in.assumption}")
    elif spec.table:
        report.assume(f"The runs come from {spec.table.name}.")
        if not settings.inputs:
            report.assume(
                "The inputs' distributions were fitted to the table's columns. In that fit, the "
                f"inputs are {case.model.inputs.dependence_in_words}."
            )
    else:
        report.assume(
            f"The model is {spec.formula or spec.function or ' '.join(spec.command or ())}."
        )
    if settings.design:
        count = len(case.model.table[0]) if settings.places_runs else settings.design.n
        method = _DESIGNS[settings.design.method]
        fit = ", like the surrogate," if settings.has_surrogate else ""
        report.assume(f"The output's scatter{fit} comes from {count:,} runs, chosen by {method}.")


def _describe_origins(inputs: Inputs, report: Report) -> None:
    if inputs.n_tests:
        report.results["tests"] = inputs.n_tests
    for name in inputs.n_tests:
        report.finding(f"{name} is {inputs[name].description}.", Part.WHAT_IF)
        report.assume(
            f"The distribution of {name} includes the statistical uncertainty of its tests."
        )


def describe_columns(taken_as: dict[str, str], report: Report) -> None:
    report.results["columns"] = taken_as
    table = pd.Series(taken_as, name="taken as").rename_axis("column").to_frame()
    report.table("columns", table, "How each column of the table was used")
