"""The two sides of the limit state, and β under other assumptions.

Neither runs a user's function or command: they use its surrogate, or are left out.
"""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np

from wythe._core.syntax import parse_expression
from wythe._core.warnings import muted
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.formula import Formula
from wythe.problems.inputs.families import Lognormal, Normal
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.reliability.caps import capping_factors
from wythe.reliability.limit_state import surrogate_in
from wythe.studies.analysis.cases import Case
from wythe.studies.analysis.defaults import defaults_of
from wythe.studies.analysis.varied_wall import model_for
from wythe.studies.report import safety
from wythe.studies.report.content import Report
from wythe.walls.fibre_wall import wall_variations
from wythe.walls.vocabulary import relabelled

_POINTS, _FIBRE_POINTS = 1024, 256
_MOST_FACTORS = 3
# It gives β to about ± 0.05.
_TARGET_COV = 0.1


def affordable(case: Case, problem: Problem, result: Any) -> Problem | None:
    """The limit state on something that may be run freely, if it has a single margin."""
    study = case.model.study
    if len(study.margins) > 1 or hasattr(result, "by_year"):
        return None
    if surrogate_in(problem) is not None or study.built_in or study.spec.formula:
        return problem
    learnt = getattr(result, "surrogate", None)
    return case.limit_state(learnt) if learnt is not None and study.margins else None


def describe_loading(case: Case, problem: Problem, report: Report) -> None:
    study = case.model.study
    text = study.margins[0].text if study.margins else study.spec.formula
    if not isinstance(text, str) or not (sides := _sides(text)):
        return
    is_fibre = study.built_in and study.built_in.has_curves and surrogate_in(problem) is None
    values = _sample(case, problem, _FIBRE_POINTS if is_fibre else _POINTS)
    unit, scale = "", 1.0
    if not all(name in values for side in sides for name in side.names if name not in ("pi", "e")):
        return
    capacity, load = np.broadcast_arrays(*(side(**values) for side in sides))
    if (
        study.margins
        and study.name in values
        and _has_results_unit(case, sides[0], capacity, values[study.name])
    ):
        unit, scale = study.unit_of(study.name), study.scale
    elif not study.margins:
        unit = study.unit
    resisting, acting = (
        word if side.text == word else f"{word} ({side.text})"
        for side, word in zip(sides, ("capacity", "load"), strict=True)
    )
    meaning = f"Failure occurs when the {acting} reaches the {resisting}."
    meaning += " These samples do not take the evidence into account." * bool(
        study.settings.evidence
    )
    safety.describe_loading(report, load * scale, capacity * scale, unit, meaning)


def _sample(case: Case, problem: Problem, n: int) -> dict[str, Any]:
    """The inputs and the model's results by name; nothing if the model refuses the points."""
    study, inputs, costly = case.model.study, problem.inputs, costly_part(problem)
    U = inputs.to_normal(inputs.sample(n, "lhs", study.settings.seed))
    values = inputs.by_name(inputs.from_normal(U))
    if not study.margins:
        return values
    try:
        with muted():
            results = costly.limit_states(U[:, : costly.inputs.dimension], keep_failed=True)
    except ValueError:
        return {}
    values |= results | ({study.name: next(iter(results.values()))} if len(results) == 1 else {})
    return values | {name: values[column] for name, column in study.columns.items()}


def _sides(text: str) -> tuple[Formula, Formula] | None:
    """The terms that are added and those that are taken away, if a formula has both."""
    try:
        terms = list(_terms(parse_expression(" ".join(text.replace("−", "-").split()))))
    except (SyntaxError, RecursionError):
        return None
    added, taken = (" + ".join(term for term, s in terms if s == sign) for sign in (1, -1))
    if not (added and taken) or not Formula(added).names:
        return None
    return Formula(added), Formula(taken)


def _terms(node: ast.expr, sign: int = 1) -> Iterator[tuple[str, int]]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        yield from _terms(node.left, sign)
        yield from _terms(node.right, -sign if isinstance(node.op, ast.Sub) else sign)
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        yield from _terms(node.operand, -sign)
    else:
        yield ast.unparse(node), sign


def _has_results_unit(case: Case, side: Formula, values: np.ndarray, results: np.ndarray) -> bool:
    """Whether this side is the model's result times plain factors near one."""
    name = case.model.study.name
    if not side.uses(name) or any(each in case.units for each in side.names):
        return False
    with np.errstate(all="ignore"):
        return bool(0.5 < np.nanmedian(values / results) < 2)


def describe_what_if(
    case: Case, problem: Problem, result: Any, target: float | None, report: Report
) -> None:
    from wythe.reliability import importance_sampling
    from wythe.reliability.sampling.nested import nested_sampling

    study, stated = case.model.study, getattr(result, "before", None) or result
    if not isinstance(problem, ComposedProblem) or not stated.converged:
        return
    seed, is_fibre = study.settings.seed, study.built_in and study.built_in.has_curves
    problem = case.limit_state() if is_fibre else problem  # type: ignore[assignment]
    changed = (_other_walls(case) if is_fibre else {}) | _other_tails(problem)
    with muted():
        others = {
            name: nested_sampling(each, seed=seed)
            if is_fibre
            else importance_sampling(each, target_cov=_TARGET_COV, max_calls=50_000, seed=seed)
            for name, each in changed.items()
        }
    source = "the surrogate" if surrogate_in(problem) is not None else "the model itself"
    note = f"The changed cases were computed by importance sampling on {source}."
    scope = ", before the evidence" * (stated is not result)
    safety.describe_what_if(report, stated, others, target, note, scope, relabelled)


def _other_walls(case: Case) -> dict[str, Any]:
    study, inputs = case.model.study, case.model.inputs
    assert study.built_in
    assert study.settings.limit_state
    entries = {name: inputs[name] for name in inputs}
    wall, problems = defaults_of(study.built_in) | entries, {}
    for name, changes in wall_variations(wall["ft"], wall["unit_weight"]).items():
        if set(inputs.blocks) <= set(changes):  # nothing of the wall would be left to chance
            continue
        changed = Inputs(entries | changes, **inputs.dependence_among(set(entries) - set(changes)))
        costly = Problem(changed, model_for(study.built_in, changed))
        problems[name] = ComposedProblem(
            costly, study.margins[0].text, case.cheap_inputs, name=study.name
        )
    return problems


def _other_tails(problem: Any) -> dict[str, Any]:
    """A factor on the result, such as a model error, is one that would cap β if it were normal."""
    inputs = problem.inputs
    as_normal = {
        name: Normal(mean=each.mean, std=each.std)
        for name, each in inputs.variables.items()
        if isinstance(each, Lognormal) and name not in problem.costly.inputs
    }
    factors = list(capping_factors(problem.with_inputs(inputs.replace(**as_normal))))
    return {
        label: problem.with_inputs(inputs.replace(**{name: other}))
        for name in factors[:_MOST_FACTORS]
        for label, other in safety.other_tail(name, inputs[name]).items()
    }
