"""The cheapest design that reaches a target β."""

from typing import Any

from wythe.problems.problem import Problem
from wythe.reliability.verdict import period_of
from wythe.studies.analysis.cases import Study
from wythe.studies.analysis.schema import OptimizeSection
from wythe.studies.report.content import Part, Report


def describe_optimum(study: Study, section: OptimizeSection, report: Report) -> None:
    """Each design is read as the file would be, so derived inputs and units follow it."""
    from wythe.reliability import optimize_design

    case = study.case()
    for name in section.variables:
        if "." not in name and name in set(case.limit_state().inputs) - set(case.constants):
            raise ValueError(f'optimize.variables: {name} is random; to move it, use "{name}.mean"')

    def problem(**design: Any) -> Problem:
        return study.at_design(design).limit_state()

    variables = {
        name: values if isinstance(values, list) else (values.low, values.high)
        for name, values in section.variables.items()
    }
    options = section.model_dump(exclude_none=True, exclude={"variables"})
    result = optimize_design(problem, variables, seed=study.settings.seed, **options)
    report.results["optimize"] = result
    period = period_of(study.settings.years)
    report.finding(
        f"{' '.join(result.headline().splitlines())} Reference period: {period}.", Part.VERDICT
    )
    report.section("The cheapest design", Part.VERDICT)
    report.chart(
        result.plot(),
        "How β changes with each design variable, while the others stay at the chosen design.",
    )
    report.table("optimize", result.to_frame(), "The design, its cost and β, with 95 % intervals")
    report.assume(f"The cost is {section.cost}.")
    for constraint in section.constraints:
        report.assume(f"The design must meet {constraint}.")
    report.assume(
        "The optimised values apply only to the section on the cheapest design. All other "
        "sections use the values in the study file."
    )
