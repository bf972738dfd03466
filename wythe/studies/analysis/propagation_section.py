"""The output's moments and quantiles, with their intervals."""

from typing import Any

from wythe._core.result import format_number
from wythe.studies.analysis.advice import own_advice
from wythe.studies.analysis.cases import ModelRuns
from wythe.studies.analysis.model_sections import subject_of
from wythe.studies.analysis.schema import PropagationSection
from wythe.studies.report.content import Report


def describe_propagation(model: ModelRuns, analysis: PropagationSection, report: Report) -> None:
    from wythe.propagation import propagate
    from wythe.propagation.result import OutputDistribution

    study, options = model.study, analysis.model_dump(exclude_none=True)
    subject = subject_of(model)
    with own_advice(study.spec, inputs=model.inputs):
        result = propagate(subject, seed=study.settings.seed, **options)
    report.section("The output's moments and quantiles")
    results: Any = result
    if study.spec.index or isinstance(result, OutputDistribution):
        is_named = isinstance(result, OutputDistribution) and not model.problem
        results = {result.output if is_named else study.name: result}  # type: ignore[union-attr]
    report.results["propagation"] = recorded = {}
    for name, each in results.items():
        unit = study.unit_of(name)
        if isinstance(each, OutputDistribution):
            each = each.converted(name, study.scale)
            mean, std = (f"{format_number(v)} {unit}".rstrip() for v in (each.mean, each.std))
            report.finding(f"{name} has a mean of {mean} and a standard deviation of {std}.")
        recorded[name] = each
        report.chart(each.plot(unit=unit), f"The mean and quantiles of {name}, from {each.method}.")
        report.table(
            "propagation",
            each.to_frame(),
            f"Statistics of {name}{unit and f', in {unit}'}, with 95 % intervals",
            show=not study.spec.index,
        )
