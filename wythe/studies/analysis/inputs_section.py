"""The wall, and every input and default that a general study's result depends on."""

from typing import Any

import pandas as pd

from wythe._core.typesetting import cell, number, percent
from wythe.charts.drawing import Sketch
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis.cases import Case
from wythe.studies.analysis.defaults import defaults_used
from wythe.studies.analysis.entries import typical
from wythe.studies.report.content import Part, Report
from wythe.studies.walls.presenting import describe_wall
from wythe.walls.units import Units
from wythe.walls.vocabulary import meaning

_MOST_SHOWN = 5
_USUAL_NAMES = {"model_error": "true value / predicted value"}


def describe_inputs(case: Case, inputs: Inputs, report: Report) -> None:
    """`inputs` are those of the model and of its limit state."""
    model, own = case.model.study.built_in, case.model.inputs
    defaults = {}
    if model:
        centres = {
            name: own[name].levels[0] if name in own.categories else typical(name, own[name])
            for name in own
        }
        defaults = defaults_used(model, centres)
        if model.subject == "Wall" and "eccentricity" in defaults | centres:
            sketch = _sketch(defaults | centres, model.unit == "MPa", model.has_curves)
            levels = ", and each category is at its first level" if own.categories else ""
            describe_wall(report, sketch, f"Random inputs are shown at their mean values{levels}.")
    report.section("Inputs and defaults" if defaults else "Inputs", Part.SETTING)
    _tabulate_variables(case, inputs, report)
    if inputs.copulas:
        _describe_copulas(case, inputs, report)
    _tabulate_constants(case, inputs, defaults, report)


def _describe_copulas(case: Case, inputs: Inputs, report: Report) -> None:
    report.results["copula"] = [copula.to_dict() for copula in inputs.copulas]
    caption = "The dependent inputs: their distributions, and a sample of each pair."
    if case.model.study.given and case.model.inputs.dependence_is_fitted:
        report.finding(f"The table's columns are {case.model.inputs.dependence_in_words}.")
        inputs, caption = (
            case.model.inputs,
            "The fitted distributions, compared with the table's rows.",
        )
    shown = [name for name in inputs.names if name in inputs.dependent][:_MOST_SHOWN]
    report.chart(inputs.plot(names=shown), caption)


def _meaning(case: Case, name: str) -> str:
    model = case.model.study.built_in
    is_of_wall = model and model.subject == "Wall" and name in model.arguments()
    return meaning(name) if is_of_wall else _USUAL_NAMES.get(name, "")


def _unit(case: Case, name: str) -> str:
    model = case.model.study.built_in
    return case.units.get(name) or (model and model.unit_of(name)) or ""


def _tabulate_variables(case: Case, inputs: Inputs, report: Report) -> None:
    table = inputs.to_frame().rename_axis("input")
    caption = (
        "The random inputs, with their 5 % and 95 % fractiles. "
        f"They are {inputs.dependence_in_words}"
    )
    if tested := list(inputs.n_tests):
        # A predictive variable may have no moments at all.
        moments = ["mean", "std", "cov"]
        table.loc[tested, moments] = inputs.with_known_parameters().to_frame().loc[tested, moments]
        caption += (
            ". For an input fitted to tests, the mean and standard deviation are estimates, and "
            "the fractiles include the uncertainty of those estimates"
        )
    random = table.loc[list(inputs.blocks)]
    random = random.assign(unit=[_unit(case, name) for name in random.index])
    random.insert(0, "meaning", [_meaning(case, name) for name in random.index])
    report.table("inputs", table, caption, shown=random)


def _tabulate_constants(
    case: Case, inputs: Inputs, defaults: dict[str, Any], report: Report
) -> None:
    settings = case.model.study.settings
    entries = settings.inputs | (settings.limit_state.inputs if settings.limit_state else {})
    rows = {}
    for name, value in (inputs.constants | defaults).items():
        unit = "" if isinstance(value, str) else _unit(case, name)
        rows[name] = {
            "meaning": _meaning(case, name),
            "value": f"{cell(value)} {unit}".strip(),
            "from": "default" if name in defaults else _origin(entries.get(name)),
        }
    if defaults:
        report.results["defaults"] = defaults
    if rows:
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")
        shown = table.rename(columns={"from": "source"})
        report.table("constants", table, "The fixed values", shown=shown)


def _origin(entry: Any) -> str:
    keys = dict(entry) if isinstance(entry, dict) else {}
    if "builtin" not in keys:
        return str(keys.get("formula", "given"))
    model = keys.pop("builtin")
    changes = ", ".join(f"{name} = {cell(value)}" for name, value in keys.items())
    others = f"with {changes}, and the other inputs" if changes else "with the inputs"
    return f"{model}, {others} at their means"


def _sketch(wall: dict[str, Any], is_lateral: bool, is_fibre: bool) -> Sketch:
    def si(name: str) -> str:
        return Units().shown(name, wall[name])

    held, base = wall.get("axial_load", 0.0), wall.get("base", "pinned")
    weight = f"Self-weight {si('unit_weight')}" if wall["unit_weight"] else "No self-weight"
    notes = [f"{si('thickness')} thick, {number(wall['width'])} mm wide"]
    notes += [
        "Solid section"
        if wall["grouted_fraction"] == 1
        else f"{percent(wall['grouted_fraction'])} grouted"
    ]
    has_bars = bool(wall.get("steel_area"))
    bars = f"Bars: {si('steel_area')}, effective depth {si('depth')}" if has_bars else "No bars"
    notes += [bars, weight]
    if is_fibre:
        notes += [f"Initial bow of {si('bow')}" if wall["bow"] else "Perfectly straight"]
        notes += [f"Tensile strength {si('ft')}" if wall["ft"] > 0 else "No tensile strength"]
    elif wall.get("k", 1) != 1:
        notes += [f"Effective height {wall['k']:g} h"]
    return Sketch(
        height=si("height"),
        axial_load=f"Axial load of {number(held / 1000)} kN" * bool(held)
        if is_lateral
        else "Axial load, raised to failure",
        pressure="Pressure, raised to failure" * is_lateral,
        eccentricity=si("eccentricity"),
        offset=wall["eccentricity"] / wall["thickness"],
        both_ends=wall.get("ends") == "both",
        base=base if isinstance(base, str) else "on a rotational spring" if base else "pinned",
        bars=wall["depth"] / wall["thickness"] if has_bars else None,
        notes=notes,
    )
