"""Changing a parameter for the future, while the evidence keeps the inputs that it had."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wythe._core.errors import list_rows
from wythe._core.warnings import Caution, muted
from wythe.problems.composed import costly_part
from wythe.problems.models import accepts
from wythe.problems.problem import Problem
from wythe.reliability.updating.evidence import listed
from wythe.reliability.updating.terms import Term

# The points at which a function is tried, to see whether it uses a constant.
_TRIAL_POINTS = 4


def names_in_evidence(problem: Problem, options: Mapping[str, Any]) -> set[str]:
    """The problem's inputs that the `given` or the `survived` among a method's options take."""
    names = set(problem.inputs) if options.get("survived") else set()
    for piece in listed(options.get("given")):
        term = Term(piece.model, problem.inputs, piece.inputs, problem, piece.error_inputs)
        names |= set(term.used) - set(term.own_names)
    return names


def is_used_by_limit_state(problem: Problem, name: str) -> bool:
    """A function must accept every input, so only running it shows whether it uses a constant."""
    models = [problem.model, *[costly_part(problem).model] * (name in costly_part(problem).inputs)]
    users = [model for model in models if accepts(model, name)]
    value = problem.inputs[name]
    if not users:
        return False
    if any(hasattr(model, "check_names") for model in users) or not isinstance(value, int | float):
        return True
    U = 2 * np.random.default_rng(0).standard_normal((_TRIAL_POINTS, problem.inputs.dimension))
    other = type(value)(not value) if isinstance(value, bool) else 2 * value or 1
    changed = problem.with_inputs(problem.inputs.replace(**{name: other}))
    with muted():
        first, second = (each.limit_states(U, keep_failed=True) for each in (problem, changed))
    return not np.array_equal(list(first.values()), list(second.values()))


def held_from_now_on(problem: Problem, name: str, value: Any) -> Problem:
    held = problem.with_inputs(problem.inputs.given(name, value))
    held.past_inputs = problem.past_inputs or problem.inputs
    return held


def rewritten_past(first: Problem, second: Problem, options: Mapping[str, Any]) -> list[Caution]:
    """A warning if two problems of a family differ in a load or a constant of the evidence.

    A lasting random input is one quantity in the past and the future, so it may differ.
    """
    names = [
        name
        for name in sorted(names_in_evidence(first, options).intersection(second.inputs))
        if (name in first.inputs.constants or name in first.inputs.renewed)
        and repr(first.inputs[name]) != repr(second.inputs[name])
        and is_used_by_limit_state(first, name)
    ]
    if not names:
        return []
    return [
        Caution(
            "evidence-changes",
            f"The function changes {list_rows(names)} in the evidence about the past as well as "
            "in the future, so β may be wrong.",
            f"Give the evidence its own value, with inputs={{{names[0]!r}: ...}}.",
        )
    ]
