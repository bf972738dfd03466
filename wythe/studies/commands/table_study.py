"""`wythe fit`: a table of runs as a study, with what a study file states of its inputs."""

from pathlib import Path
from typing import Any

from wythe.problems.formula import Formula
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis.entries import read_inputs, units_of
from wythe.studies.analysis.evidence_section import converted_readings
from wythe.studies.analysis.schema import PARAMETRIC, ReliabilitySection, Settings
from wythe.studies.report.content import Report, recording_warnings
from wythe.studies.runner import fill_report, load_settings
from wythe.tables.columns import loose_name


def fit_report(
    model: dict[str, Any],
    study: str | None,
    limit_state: str | None,
    target_beta: float | None,
    seed: int,
) -> Report:
    report = Report("", seed)
    with recording_warnings(report):
        content = study_of_table(model, study, limit_state)
        content["title"] = (
            f"Surrogate of {', '.join(model['response'])}, fitted to {Path(model['table']).name}"
        )
        linked = [
            *content.get("correlation", ()),
            *(c["names"][0] for c in content.get("copula", ())),
        ]
        correlated = set(linked) & set(content.get("inputs", ()))
        content["sensitivity"] = {"method": "shapley" if correlated else "sobol"}
        if target_beta is not None:
            if "limit_state" not in content:
                raise ValueError("--target-beta needs --limit-state")
            content["reliability"] = [
                each | {"target_beta": target_beta} for each in content["reliability"]
            ]
        fill_report(report, content | {"seed": seed}, {})
    return report


def study_of_table(model: dict[str, Any], study: str | None, formula: str | None) -> dict[str, Any]:
    """A study file's content. `formula` replaces the limit state of `study`, not its inputs."""
    if study is None:
        asked = {"limit_state": {"formula": formula}, "reliability": [{}]} if formula else {}
        return {"model": model, **asked}
    settings = general_settings(study)
    inputs, cheap = read_inputs(settings)
    if inputs is None:
        raise ValueError(f"{study} has no [inputs]")
    content: dict[str, Any] = {"model": model, "inputs": _entries(inputs), "years": settings.years}
    name = (settings.model and settings.model.result_name) or "capacity"
    margin = formula or _own_limit_state(settings, model["response"], name)
    pairs, copulas = dict(inputs.correlation), list(inputs.copulas)
    if margin:
        formulas = list(map(Formula, margin.values() if isinstance(margin, dict) else [margin]))
        used = {n: e for n, e in _entries(cheap).items() if any(f.uses(n) for f in formulas)}
        if isinstance(cheap, Inputs):
            kept = cheap.dependence_among(used)
            pairs, copulas = pairs | kept["correlation"], copulas + kept["copula"]
        analyses = [each for each in settings.reliability if _suits_a_table(each)]
        target = next((each.target_beta for each in settings.reliability), None)
        is_result = settings.model and len(model["response"]) == 1 and not formula
        unit = units_of(settings).result if is_result else ""
        content |= {
            "model": model | {"name": name, "unit": unit},
            "limit_state": {"formula": margin, "inputs": used},
            "reliability": [each.model_dump() for each in analyses] or [{"target_beta": target}],
            "evidence": [
                each.model_dump()
                | (converted_readings(settings, each, inputs.constants) if each.measured else {})
                for each in settings.evidence
            ],
        }
    for (first, second), value in pairs.items():
        content.setdefault("correlation", {}).setdefault(first, {})[second] = value
    return content | ({"copula": [copula.to_dict() for copula in copulas]} if copulas else {})


def _entries(inputs: Any) -> dict[str, Any]:
    if not isinstance(inputs, Inputs):
        return dict(inputs)
    entries = inputs.to_dict()["variables"]
    for name, unit in inputs.units.items():
        keys = entries[name] if isinstance(entries[name], dict) else {"value": entries[name]}
        entries[name] = keys | {"unit": unit}
    return entries


def _own_limit_state(settings: Settings, responses: list[str], name: str) -> Any:
    """The study's limit state, if the table holds what it names: it may be of another output."""
    if settings.limit_state is None:
        return None
    margin = settings.limit_state.formula
    texts = margin.values() if isinstance(margin, dict) else [margin]
    known = {*settings.inputs, *settings.limit_state.inputs, "pi", "e"}
    results = {loose_name(n) for text in texts for n in Formula(text).names if n not in known}
    held = set(map(loose_name, responses))
    stands_in = settings.model is None and len(held) == 1 and results == {name}
    return margin if stands_in or results <= held else None


def _suits_a_table(analysis: ReliabilitySection) -> bool:
    return analysis.on != "model" and analysis.method not in ("active_learning", *PARAMETRIC)


def general_settings(study: str) -> Settings:
    settings = load_settings(study)
    if not isinstance(settings, Settings):
        raise ValueError(f"{study} is a {settings.kind} study, which has no [inputs]")
    return settings
