"""How safe it is."""

from typing import Any

import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import Caution, emit, silenced
from wythe.problems.problem import Problem
from wythe.reliability.caps import capping_factors
from wythe.reliability.verdict import Verdict, period_of
from wythe.studies.analysis import margin_sections
from wythe.studies.analysis.cases import Case, Check, ModelRuns, Study
from wythe.studies.analysis.evidence_section import evidence_of
from wythe.studies.analysis.schema import ReliabilitySection
from wythe.studies.report.caps import note_cap
from wythe.studies.report.content import Part, Report
from wythe.studies.report.safety import describe_drivers

_ON_SURROGATE = (
    "β is computed on a surrogate. The interval of β includes the surrogate's estimated error in "
    "the failure region, as well as the sampling error."
)
_BREAKDOWNS = {"cases": "Each combination of the discrete inputs", "modes": "Each failure mode"}
_CHECK_FAILED = Caution(
    "surrogate-check-failed",
    "β cannot be trusted, because the surrogate did not predict the last model runs that were "
    "made to check it in the failure region.",
    'Raise check_runs under [surrogate], or set method = "active_learning" or on = "model" under '
    "[reliability].",
)


def on_surrogate(study: Study, analysis: ReliabilitySection) -> bool:
    learns_its_own = analysis.method == "active_learning"
    return study.settings.has_surrogate and analysis.on != "model" and not learns_its_own


def label_of(analysis: ReliabilitySection) -> str:
    names = {
        "form": "FORM",
        "sorm": "SORM",
        "monte_carlo": "Monte Carlo",
        "failure_probability": "Cross-checked sampling",
        "lifetime_reliability": f"Over {analysis.options.get('years')} years",
    }
    method = names.get(analysis.method, analysis.method.replace("_", " ").capitalize())
    return analysis.label or method


def _apply(analysis: ReliabilitySection, problem: Problem, case: Case) -> Any:
    settings, options = case.model.study.settings, analysis.options
    if analysis.takes("seed"):
        options["seed"] = settings.seed
    if settings.evidence:
        options["given"] = evidence_of(case)
    return analysis.function(problem, **options)


def solve(case: Case, analysis: ReliabilitySection, report: Report) -> Any:
    return _solve(case, _problem(case, analysis), analysis, report)


def _solve(case: Case, problem: Problem, analysis: ReliabilitySection, report: Report) -> Any:
    study, result = case.model.study, _apply(analysis, problem, case)
    if on_surrogate(study, analysis):
        result = _unless_check_failed(result, case.model)
        report.assume(_ON_SURROGATE)
    for name, factor in capping_factors(problem).items():
        note_cap(report, f"factor {name}", factor, pd.Series({label_of(analysis): result.beta}))
    return result


def period(study: Study, analysis: ReliabilitySection) -> str:
    return period_of(analysis.options.get("years", study.settings.years))


def describe(case: Case, analysis: ReliabilitySection, report: Report) -> None:
    """Of several analyses, the first that can shows the loads and the other assumptions."""
    study, label, problem = case.model.study, label_of(analysis), _problem(case, analysis)
    result = _solve(case, problem, analysis, report)
    report.reliability(label, result, target=analysis.target_beta, period=period(study, analysis))
    if result.converged and (drivers := result.drivers()):
        report.finding(drivers, Part.DRIVERS)
    if analysis.known_parameters and problem.inputs.n_tests:
        _describe_known_parameters(case, problem, analysis, report)
    scope = f": {label}" * (len(study.settings.reliability) > 1)
    describe_drivers(report, result, problem.inputs, scope)
    cheap = margin_sections.affordable(case, problem, result)
    if cheap is not None and "load-and-capacity" not in report.tables:
        margin_sections.describe_loading(case, cheap, report)
    if cheap is not None and analysis.what_if and "what-if" not in report.tables:
        margin_sections.describe_what_if(case, cheap, result, analysis.target_beta, report)
    _describe_method(case, analysis, result, report)


def _describe_method(case: Case, analysis: ReliabilitySection, result: Any, report: Report) -> None:
    report.section(f"How β was found: {label_of(analysis)}")
    is_on_surrogate = on_surrogate(case.model.study, analysis)
    table = result.to_frame()
    shown = table.rename(columns={"n_calls": "surrogate evaluations"}) if is_on_surrogate else table
    report.table(
        "reliability",
        table,
        "The estimate. Its CoV measures the sampling error of the failure probability",
        shown=shown,
    )
    if is_on_surrogate and case.model.check:
        _describe_check(case.model, case.model.check, report)
    steps = getattr(result, "steps", ())
    for step in steps:
        report.text(step)
    if is_on_surrogate and steps:
        report.text("The intervals of these steps hold only the sampling error.")
    if hasattr(result, "by_year"):
        report.chart(result.plot(target=analysis.target_beta), "β over the working life.")
        report.table("by-year", result.by_year, "Cumulative and annual reliability in each year")
    elif getattr(result, "before", None) is not None:
        report.finding(
            f"Without the evidence, {Verdict('', result.before, None).beta}.", Part.VERDICT
        )
        report.chart(result.plot(), "β before and after the evidence.")
    elif getattr(result, "design_point", None) is not None and result.converged:
        point = pd.DataFrame({"design point": result.design_point, "alpha": result.alpha})
        report.table(
            "design-point", point, "The design point, which is the most likely point of failure"
        )
    elif analysis.method == "system_reliability":
        report.chart(result.plot(), "Each mode's share of the system's failures.")
        report.table("mode-correlation", result.correlation, "Correlation between the modes")
    elif len(result.history) > 1 and _history_tells(analysis, result):
        report.chart(result.plot(), "How the estimate changed as the method ran.")
    for name, caption in _BREAKDOWNS.items():
        if isinstance(rows := getattr(result, name, None), pd.DataFrame) and len(rows):
            report.table(name, rows, caption)
    if analysis.method == "active_learning":
        report.attach("active-surrogate", result.surrogate)
        runs = pd.concat([result.X, result.y], axis=1)
        report.table("active-runs", runs, show=False)


def _history_tells(analysis: ReliabilitySection, result: Any) -> bool:
    """A sampler's history matters to a reader only where it has not converged."""
    is_search = analysis.method in ("form", "sorm")
    return analysis.method == "active_learning" or not (result.converged or is_search)


def _describe_known_parameters(
    case: Case, problem: Problem, analysis: ReliabilitySection, report: Report
) -> None:
    """How much of the β is lost to having few tests, and so what more of them could win."""
    with silenced():
        known = _apply(analysis, problem.with_inputs(problem.inputs.with_known_parameters()), case)
    report.results["reliability"][-1]["known_parameters"] = known.to_dict()
    names = list_rows(problem.inputs.n_tests)
    report.finding(
        f"If the parameters of {names} were known to equal their estimates from the tests, the "
        f"result would be {Verdict('', known, None).beta} ({label_of(analysis)}).",
        Part.WHAT_IF,
    )


def describe_parametric(study: Study, analysis: ReliabilitySection, report: Report) -> None:
    """A design value or a fragility curve. Each value gets its own surrogate, if it needs one."""
    options = analysis.options | {"seed": study.settings.seed}
    parameter = str(options.pop("parameter"))
    if analysis.method == "design_value":
        options["target_beta"] = analysis.target_beta
    result = analysis.function(
        lambda value: _problem(study.case((parameter, value)), analysis), parameter, **options
    )
    report.results.setdefault(analysis.method, []).append(result.to_dict())
    report.finding(
        f"{result.headline()} Reference period: {period(study, analysis)}.", Part.VERDICT
    )
    report.section(label_of(analysis), Part.VERDICT)
    report.chart(result.plot(), f"{label_of(analysis)} for {parameter}.")
    report.table(analysis.method, result.to_frame(), label_of(analysis))
    if on_surrogate(study, analysis):
        report.assume(_ON_SURROGATE)
    if any(model.check and not model.check.passed for model in study.models.values()):
        emit(_CHECK_FAILED)


def _describe_check(model: ModelRuns, check: Check, report: Report) -> None:
    added = pd.concat([check.X, check.y], axis=1).iloc[len(model.table[0]) :]
    if added.empty:
        return
    label = check.surrogate.label
    report.text(
        f"Few training runs fall in the failure region, so {model.surrogate_name} was checked "
        f"against {len(added):,} more model runs there. "
        + ("" if label == model.surrogate_name else "It predicted them poorly and was replaced. ")
        + f"The last of these checks {'passed' if check.passed else 'failed'}. "
        + f"β comes from {label}, fitted to all {len(check.X):,} runs."
    )
    report.results["surrogate"] |= {"check_runs": len(added), "used_for_reliability": label}
    report.tables["check-runs"] = added
    report.surrogates["surrogate"] = check.surrogate


def _unless_check_failed(result: Any, model: ModelRuns) -> Any:
    check = model.check
    if check is None or check.passed or result.pf == 0:
        return result
    emit(_CHECK_FAILED)
    return result.doubted(_CHECK_FAILED)


def _problem(case: Case, analysis: ReliabilitySection) -> Problem:
    if not on_surrogate(case.model.study, analysis):
        return case.limit_state()
    from wythe.studies.analysis.checking import checked_surrogate

    parallel = analysis.options.get("kind") == "parallel"
    return case.limit_state(checked_surrogate(case, parallel=parallel))
