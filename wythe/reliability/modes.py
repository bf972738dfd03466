"""Failure modes: how they join into a system, and finding them in a formula."""

import ast
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wythe._core.checks import one_of
from wythe._core.syntax import parse_expression
from wythe._core.warnings import muted
from wythe.problems.formula import Formula
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import NamedFormulas

JOINS: dict[str, Callable[..., np.ndarray]] = {"series": np.min, "parallel": np.max}
MOST_MODES = 32
_EXTREMES = ("min", "minimum", "max", "maximum")

# Gives the values of some formulas at one set of points.
Evaluate = Callable[[NamedFormulas], Mapping[str, np.ndarray]]


@dataclass(frozen=True)
class Split:
    """A formula as a system of `kind`, whose modes are named by their own text."""

    kind: str
    modes: NamedFormulas


def chosen_modes(modes: Sequence[str] | None, offered: Collection[str]) -> list[str]:
    if isinstance(modes, str):
        raise TypeError(f"modes must be a list of output names, not the text {modes!r}")
    if modes is not None and not len(modes):
        raise ValueError("modes is empty; name at least one output")
    chosen = offered if modes is None else modes
    return list(dict.fromkeys(one_of("a mode", name, offered) for name in chosen))


def governing(margins: np.ndarray, kind: str) -> np.ndarray:
    """For each column of `margins`, the row of the mode that decides."""
    return margins.argmin(axis=0) if kind == "series" else margins.argmax(axis=0)


def scales_of(margins: np.ndarray) -> np.ndarray:
    """Each row's scatter, by which modes in different units are compared."""
    low, high = np.quantile(margins, [0.16, 0.84], axis=1)
    return np.where(high > low, high - low, np.where(high != 0, np.abs(high), 1.0))


def shares_of(margins: np.ndarray, kind: str) -> np.ndarray:
    """Each mode's share of the failing points, from its scaled margins there."""
    blamed = margins <= 0 if kind == "series" else margins == margins.max(axis=0)
    amounts = np.sum(blamed / np.maximum(blamed.sum(axis=0), 1), axis=1)
    return amounts / amounts.sum() if amounts.any() else np.full(len(margins), np.nan)


def direction_of(trend: np.ndarray) -> np.ndarray:
    """The unit vector along a mode's trend towards failure; NaN if it has no one direction."""
    length = np.linalg.norm(trend)
    return trend / length if length > 0.3 else np.full_like(trend, np.nan)


def wide_points(inputs: Inputs) -> np.ndarray:
    """Points far into every tail, the same on each call."""
    scores = 2.5 * np.random.default_rng(0).standard_normal((2000, inputs.dimension))
    return inputs.from_normal(np.clip(scores, -7, 7))


def split_over(model: object, inputs: Inputs) -> Split | None:
    """`split_formula`, for a model of these inputs alone."""
    if not isinstance(model, Formula):
        return None
    values = inputs.by_name(wide_points(inputs))
    return split_formula(model, lambda formulas: formulas(**values))


def split_formula(model: object, evaluate: Evaluate) -> Split | None:
    """The modes of a formula such as `min(a, b) - 1` or `R - max(S, T)`, if it has any.

    The outermost `min` or `max` is replaced by each of its arguments. That is a split if the
    whole is the least, or the greatest, of the parts wherever `evaluate` tries them.
    """
    if not isinstance(model, Formula):
        return None
    kind, pending, found = None, [" ".join(model.text.replace("−", "-").split())], list[str]()
    while pending:
        text = pending.pop(0)
        parts = _alternatives(text)
        room = len(found) + len(pending) + len(parts) <= MOST_MODES
        joins = _joins(text, parts, evaluate) if parts and room else []
        if joins and kind in (None, *joins):
            kind, pending = kind or joins[0], parts + pending
        else:
            found.append(text)
    with muted():
        return None if kind is None else Split(kind, NamedFormulas({each: each for each in found}))


def _alternatives(text: str) -> list[str]:
    tree, source = parse_expression(text), text.encode()
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _EXTREMES:
            if len(node.args) == 1:  # over the points of a field or a curve
                continue
            before, after = source[: node.col_offset], source[node.end_col_offset :]
            parts = []
            for argument in node.args:
                part = source[argument.col_offset : argument.end_col_offset]
                bare = node is tree or isinstance(argument, ast.Name | ast.Call | ast.Constant)
                parts.append((before + (part if bare else b"(%b)" % part) + after).decode())
            return parts
    return []


def _joins(text: str, parts: list[str], evaluate: Evaluate) -> list[str]:
    """The kinds of system in which the parts make up the whole."""
    try:
        with muted():
            outputs = evaluate(NamedFormulas({each: each for each in (text, *parts)}))
    except ValueError:  # such as a part that passes a formula's limits
        return []
    whole, *values = np.broadcast_arrays(*(outputs[each] for each in (text, *parts)))
    defined = np.isfinite(whole)
    margins = np.array(values)[:, defined]
    # A constant part only clips the formula, and is no mode.
    if not (margins.size and np.isfinite(margins).all() and np.ptp(margins, axis=1).all()):
        return []
    return [k for k, join in JOINS.items() if np.array_equal(join(margins, axis=0), whole[defined])]
