"""A user's table of runs: read, rid of failed runs, and checked for what would mislead a fit."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.rows import as_floats, as_table, check_pairing, row_labels
from wythe._core.warnings import emit, warn
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.intervals import few_levels
from wythe.surrogates.validation.folds import is_sample_of
from wythe.surrogates.validation.groups import group_numbers, grouping_caution
from wythe.surrogates.validation.plan import Plan
from wythe.surrogates.validation.suspects import code_caution, failure_codes, suspect_rows

MIN_RUNS = 6


class Runs(NamedTuple):
    """`y` is a Series or a DataFrame of floats, under the user's row labels."""

    inputs: Inputs
    X: np.ndarray
    y: Any
    groups: np.ndarray | None


def read_runs(
    inputs: Inputs | None,
    X: Any,
    y: Any,
    groups: Any = None,
    failed: Any = None,
    dependence: str | None = None,
) -> Runs:
    X = as_table(X.to_frame() if isinstance(X, pd.Series) and inputs is None else X)
    y = as_table(y)
    numbers = None if groups is None else group_numbers(groups, X)
    if isinstance(groups, str) and inputs is None:
        X = X.drop(columns=groups)
    if failed is not None:
        X, y, numbers = _without_failed(X, y, numbers, failed)
    y = _as_numbers(y, row_labels(X, y))
    worded = inputs is None and runs.has_text(X)
    points = runs.as_points(X, Inputs.from_data(X, None) if worded else inputs, None)
    values = runs.as_outputs(y, len(points))
    check_pairing({"X": X, "y": y})
    runs.require_enough(points, MIN_RUNS)
    if inputs is None and runs.column_names(X):
        inputs = Inputs.from_data(X, dependence)  # a column that never varies becomes a constant
        points = inputs.to_array(X)
    elif inputs is None:
        inputs = runs.inputs_from_data(points, None, dependence)
    rows = row_labels(X, y)
    if values.ndim == 1:
        return Runs(inputs, points, pd.Series(values, rows, name=getattr(y, "name", None)), numbers)
    return Runs(inputs, points, pd.DataFrame(values, rows, getattr(y, "columns", None)), numbers)


def read_test(test: Any, given: Runs) -> tuple[np.ndarray, np.ndarray]:
    if not isinstance(test, tuple | list) or len(test) != 2:
        raise TypeError("test must be a pair of further runs, (X_new, y_new)")
    X, y = map(as_table, test)
    if isinstance(y, pd.DataFrame) and given.y.ndim == 2 and given.y.columns.isin(y.columns).all():
        y = y[given.y.columns]
    try:
        points = runs.as_points(X, given.inputs, None)
        values = runs.as_outputs(y, len(points))
    except ValueError as error:
        raise ValueError(f"in test, {error}") from None
    if values[0].size != np.size(given.y.iloc[0]):
        raise ValueError(
            f"test has {values[0].size} output(s), but y has {np.size(given.y.iloc[0])}"
        )
    check_pairing({"the test's X": X, "its y": y})
    seen = runs.point_numbers(np.vstack([given.X, points]))[len(given.X) :] < len(given.X)
    if seen.any():
        warn(
            "test-seen",
            f"{seen.sum()} of the {len(seen)} test runs are also training runs, so the test error "
            "is too low.",
            "Remove the test runs from X and y.",
        )
    return points, values.reshape(len(points), *given.y.shape[1:])


def examined(plan: Plan, y: Any, *, stated: bool, whole: bool) -> Plan:
    """Warn of what is amiss in the table, and let the plan allow for it.

    `stated` says that the user gave the inputs, and `whole` that no run was left out.
    """
    inputs, variables = plan.inputs, plan.inputs.variables
    table = pd.DataFrame(plan.X, y.index, inputs.names)
    suspects = suspect_rows(
        table.drop(columns=list(inputs.categories)), y, inputs if stated else None
    )
    emit(*suspects)
    discrete = [name for name, variable in variables.items() if stated and variable.atoms]
    is_sample = whole and plan.groups is None and is_sample_of(inputs, plan.X)
    plan = replace(plan, has_suspects=bool(suspects), is_sample=is_sample)
    if plan.groups is not None:
        return plan
    if caution := grouping_caution(table, discrete):
        emit(caution)
        return plan
    return _with_grid(plan, [*discrete, *inputs.categories], stated)


def _with_grid(plan: Plan, discrete: list[str], stated: bool) -> Plan:
    """Without stated inputs, a column of few values is a grid's only if every column repeats."""
    names = plan.inputs.names
    levels = {
        column: values
        for column, values in few_levels(plan.X).items()
        if names[column] not in discrete and (stated or values.tolist() != [0, 1])
    }
    plan = replace(plan, gridded=[names[column] for column in levels])
    repeating = all(len(np.unique(column)) <= len(column) / 2 for column in plan.X.T)
    if not levels or not (stated or repeating):
        return plan
    between, random = plan.fresh.copy(), np.random.default_rng(plan.seed)
    if not stated:  # the fitted inputs may keep to the levels
        for column, values in levels.items():
            between[:, column] = random.uniform(values[0], values[-1], len(between))
    counts = list_rows(
        f"{names[column]!r} at {len(values)} levels" for column, values in levels.items()
    )
    warn(
        "runs-on-grid",
        f"The training runs are on a grid ({counts}), so cross-validation cannot test the "
        "surrogate between the levels. The error and the intervals there are only estimated from "
        "the curvature of the output.",
        "Add runs between the levels. If no other values can occur, declare these inputs as "
        "Discrete.",
    )
    return replace(plan, between=between, is_sample=False)


def _without_failed(X: Any, y: Any, groups: np.ndarray | None, failed: Any) -> tuple[Any, Any, Any]:
    check_pairing({"X": X, "y": y})
    codes = list(failed) if isinstance(failed, list | tuple | set | np.ndarray) else [failed]
    outputs = pd.DataFrame(y)
    numbers = [code for code in codes if not isinstance(code, str)]
    marked = outputs.isin(codes).to_numpy() | np.isin(as_floats(outputs), numbers)
    kept = ~(marked | (outputs.isna().to_numpy() & pd.isna(numbers).any())).any(axis=1)
    labels = row_labels(X, y, outputs)
    assert labels is not None
    if not kept.all():
        warn(
            "runs-failed",
            f"{np.sum(~kept)} of {len(kept)} runs failed and are left out (rows "
            f"{list_rows(labels[~kept])}). The surrogate and its error say nothing about the "
            "points where the model fails.",
        )
    y = y if row_labels(y) is not None else outputs if np.ndim(y) == 2 else outputs[0].rename(None)
    X = X[kept] if row_labels(X) is not None else np.asarray(X)[kept]
    return X, y.set_axis(labels)[kept], None if groups is None else groups[kept]


def _as_numbers(y: Any, rows: pd.Index | None) -> Any:
    """Outputs that are text because of a word such as "crashed" get an error that names it."""
    if isinstance(y, list) or (isinstance(y, np.ndarray) and y.dtype.kind in "OU"):
        if np.ndim(y) != 1 or np.asarray(y).dtype.kind not in "OU":
            return y
        y = pd.Series(y, rows if rows is not None and len(rows) == len(y) else None)
    if (
        row_labels(y) is None
        or (text := pd.DataFrame(y).select_dtypes(exclude=["number", "bool"])).empty
    ):
        return y
    for name, column in text.items():
        for code in failure_codes(column):
            if isinstance(code.value, str):
                raise ValueError(code_caution(code, name if y.ndim == 2 else y.name, len(y)))
    numbers = y.apply(pd.to_numeric, errors="coerce")
    return numbers if numbers.notna().to_numpy().any(axis=0).all() else y
