"""Slips in a study file that should come to light before hours of runs, or at all."""

import re

from wythe._core.checks import suggestion
from wythe._core.errors import list_rows
from wythe._core.units import factor
from wythe._core.warnings import warn
from wythe.studies.analysis.cases import Case, Study
from wythe.studies.analysis.column_names import formula_name
from wythe.studies.analysis.entries import units_of
from wythe.studies.analysis.schema import PARAMETRIC

_MOST_VALUES = 100_000_000


def check_study(study: Study, case: Case) -> None:
    settings = study.settings
    asked = (settings.design, settings.sensitivity, settings.reliability, settings.posterior)
    if not (any(asked) or settings.propagation or settings.optimize or settings.has_surrogate):
        raise ValueError(
            "the study asks for nothing; add [design], [surrogate], [sensitivity] or [reliability]"
        )
    analysis = settings.sensitivity
    is_stated = case.model.inputs.is_correlated and not case.model.inputs.dependence_is_fitted
    if analysis and analysis.method == "morris" and is_stated:
        raise ValueError('sensitivity: morris ignores correlation; use "sobol" or "shapley"')
    _check_size(study, case)
    if settings.limit_state:
        check_limit_state(study, case)
    units_of(settings).check_model_formula()
    if study.spec.table:
        _check_response_unit(study, case)
        _check_varied_inputs(study, case)
    _check_all_used(study, case)


def _check_size(study: Study, case: Case) -> None:
    design, index = study.settings.design, study.spec.index
    width = case.model.inputs.dimension + (len(index.points()) if index else 0)
    if design and design.n * width > _MOST_VALUES:
        raise ValueError(
            f"design.n: {design.n:,} runs of {width:,} values each are over the limit of "
            f"{_MOST_VALUES:,} values"
        )


def check_limit_state(study: Study, case: Case) -> None:
    spec = study.spec
    if study.given:
        outputs = [*case.model.outputs, *[study.name] * (len(case.model.outputs) == 1)]
    else:
        case.limit_state()
        outputs = [
            study.name,
            *spec.outputs,
            *(spec.formula if isinstance(spec.formula, dict) else ()),
        ]
    inputs = {name: each[name] for each in (case.model.inputs, case.cheap_inputs) for name in each}
    # A function's outputs have no names until it has run.
    for formula in () if spec.function else study.margins:
        known = [*inputs, *outputs]
        formula.check_names([*study.columns, *map(formula_name, known)] if study.given else known)
        if study.built_in:
            centres = {name: getattr(value, "centre", value) for name, value in inputs.items()}
            study.built_in.check_margin(formula, study.name, centres)


def _check_response_unit(study: Study, case: Case) -> None:
    """A table's own unit is known only after the limit state's inputs have been worked out."""
    assert study.given
    units = set(study.given.response_units.values())
    if study.spec.unit or len(units) != 1 or not (own := units.pop()):
        return
    for name, unit in case.units.items():
        if name not in case.model.inputs and factor(unit, own) not in (None, 1):
            warn(
                "unit-mismatch",
                f"{name} is in {unit}, but the table's response is in {own}.",
                f'Write unit = "{own}" under [model], and the inputs are converted to it.',
            )


def _check_varied_inputs(study: Study, case: Case) -> None:
    settings = study.settings
    varied = [
        each.options["parameter"] for each in settings.reliability if each.method in PARAMETRIC
    ]
    for name in [*varied, *([settings.sweep.input] if settings.sweep else ())]:
        if name in case.model.inputs:
            raise ValueError(
                f"{name} cannot be held at other values, because a table cannot make new "
                f"runs. For a random input, vary {name}.mean."
            )


def _check_all_used(study: Study, case: Case) -> None:
    """A formula ignores what it does not name, so a mistyped input would change nothing."""
    settings, problem = study.settings, case.model.problem
    entries = settings.inputs | (settings.limit_state.inputs if settings.limit_state else {})
    evidence = [entry.model_dump(exclude_defaults=True).values() for entry in settings.evidence]
    derivations = " ".join(map(str, [*entries.values(), *evidence]))
    formulas = study.margins
    names = list(case.cheap_inputs)
    if problem and study.spec.formula:
        names += [name for name in problem.inputs if not problem.model.uses(name)]  # type: ignore[attr-defined]
    unused = [
        name
        for name in names
        if not any(formula.uses(name) for formula in formulas)
        and not re.search(rf"(?<!\w){re.escape(name)}(?!\w)", derivations)
    ]
    if unused:
        hint = suggestion(unused[0], (name for name in entries if name not in unused))
        warn(
            "input-unused",
            f"No formula uses the input(s) {list_rows(unused)}{hint}, so the result does not "
            "depend on them.",
            "Check the spelling, or remove them.",
        )
