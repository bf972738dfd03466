"""Fit every kind of surrogate to the same runs, and rank them by a cross-validated error."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, series_of, whole_number
from wythe._core.result import carries_warnings
from wythe._core.rows import as_table
from wythe._core.warnings import warn
from wythe.problems.inputs.heavy_tails import SAMPLED_SCORE, heavy_tailed
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.regressors.wrapped import as_surrogates
from wythe.surrogates.validation.coarse_runs import (
    coarse_candidate,
    inputs_of_both,
    warn_if_stacked,
)
from wythe.surrogates.validation.curve_comparison import compare_curves
from wythe.surrogates.validation.folds import default_folds
from wythe.surrogates.validation.given_runs import MIN_RUNS, Runs, examined, read_runs, read_test
from wythe.surrogates.validation.groups import saltelli_blocks
from wythe.surrogates.validation.outputs import combined, compare_output
from wythe.surrogates.validation.plan import Judge, Plan
from wythe.surrogates.validation.ranking import Comparison
from wythe.surrogates.validation.suspects import output_label

__all__ = ["MIN_RUNS", "Comparison", "compare", "compare_placed"]

_FRESH_POINTS = 2**12
# More outputs than this, labelled by numbers, may be a curve that is slow to fit point by point.
_MOST_SEPARATE = 100
# Each of a curve's components needs folds of its own, so there are fewer.
_CURVE_FOLDS = 5
# From this many runs, choices made on all of them hardly flatter the leave-one-out error.
_LARGE = 2000


@carries_warnings
def compare(
    inputs: Inputs | None,
    X: Any,
    y: Any,
    *,
    output_transform: str | None = "auto",
    folds: int | None = None,
    seed: int | None = 0,
    extra: Sequence[Any] = (),
    groups: Any = None,
    test: tuple[Any, Any] | None = None,
    failed: Any = None,
    curve: bool | None = None,
    dependence: str | None = "auto",
    series: Any = None,
    coarse: tuple[Any, Any] | None = None,
) -> Comparison:
    """Fit PCE, Kriging and PC-Kriging to the runs, and rank them by cross-validation.

    The error is the relative mean squared error: the mean squared error at new points divided by
    the variance of y, or 1 - Q². Each fold selects its own terms and hyperparameters, so that the
    selection does not bias the error.

    The table is also checked for grids, grouped rows, failure codes, unit errors and noise. Trees
    are ranked too if the output seems to jump. Noise that depends on the inputs is fitted if that
    predicts better.

    Parameters
    ----------
    inputs : Inputs or None
        The input distributions. With None they are fitted to the columns of X.
    X, y : table or array
        The runs. y may hold several outputs, or a curve for each run.
    output_transform : {"auto", None, "log", "negative_log"}
        "auto" also fits the log of an output that keeps its sign, and uses it where it helps.
        A fit to the log never reaches zero, so pass None if y is a limit state.
    folds : int, optional
        By default 20 up to 100 runs, falling to 5 from 400; and 5 for curves. From 2,000 runs
        each is left out alone, in closed form.
    seed : int, optional
        For the split into folds.
    extra : sequence of Surrogate or of scikit-learn regressors
        Further surrogates to rank, each with a `label` of its own. A regressor or pipeline is
        given a table of the inputs by name, in their own units, and gets its intervals from its
        cross-validation errors. Text inputs need an encoder in the pipeline.
    series, groups : array or str, optional
        Each row's series or run, or the column of X that holds it. Whole series are held out.
        The two names mean the same.
    test : (X_new, y_new), optional
        Test runs, which are not used for training. `error` is then measured on them, relative to
        their own variance if there are 10 or more, and decides the ranking.
    failed : value or list, optional
        Values of y that mark a failed run, such as -1, "crashed" or NaN. Those rows are left out.
    curve : bool, optional
        Whether each row of y is a curve, to be fitted through its principal components. By default
        it is if a `Problem` with an index gave it.
    dependence : {"auto", "gaussian", None}
        If `inputs` is None, the dependence to fit among the columns; see `Inputs.from_data`.
    coarse : (X_coarse, y_coarse), optional
        Runs of a cheaper model of the same output, at any points. Hierarchical Kriging of both
        tables is then ranked too. The surrogates and their errors are those of the fine model.
        `failed` applies to both tables, and `series` and `test` to the fine runs.

    Returns
    -------
    Comparison
        With `best`, `error`, `table`, and `scope`, which says what the error covers.

    Examples
    --------
    >>> inputs = wy.Inputs({"a": wy.Uniform(low=1, high=2), "b": wy.Normal(mean=5, std=1)})
    >>> X = inputs.sample(20, seed=1)
    >>> ranking = wy.compare(inputs, X, X["a"] * X["b"], folds=3)
    >>> ranking.error < 1e-10, round(ranking.unreached, 1)
    (True, 0.1)
    """
    _check(inputs, output_transform, extra := as_surrogates(extra))
    groups, stated = series_of(groups, series), inputs is not None
    if coarse is not None and not stated:
        inputs = inputs_of_both(X, coarse, groups, dependence)
    given = read_runs(inputs, X, y, groups, failed, dependence)
    if coarse is not None:
        extra = [*extra, coarse_candidate(coarse, given, failed, stated)]
    if given.groups is None:
        given = given._replace(groups=saltelli_blocks(given.X))
    curve = _is_curve(y, given, output_transform, curve)
    plan = _plan(given, output_transform, folds, seed, extra, curve)
    if test is not None:
        plan = replace(plan, test=read_test(test, given))
    # Of curves, the size of each is checked: a slip of unit scales the whole of one.
    checked = given.y.abs().mean(axis=1).rename("mean size") if curve else given.y
    plan = examined(plan, checked, stated=stated, whole=failed is None)
    result = _compared(plan, given.y, isinstance(as_table(y), pd.DataFrame), curve)
    if given.y.ndim == 1:
        warn_if_stacked(result)
    return result


@carries_warnings
def compare_placed(
    inputs: Inputs | None,
    X: Any,
    y: Any,
    judge: Judge | None,
    *,
    output_transform: str | None = "auto",
    folds: int | None = None,
    seed: int | None = 0,
    extra: Sequence[Surrogate] = (),
    weights: Any = None,
) -> Comparison:
    """`compare` for runs that wythe placed itself, which need none of a table's checks.

    `judge` gives each surrogate's error, and `weights` say how much each held-out run counts.
    """
    _check(inputs, output_transform, extra := as_surrogates(extra))
    given = read_runs(inputs, X, y)
    curve = _is_curve(y, given, output_transform, None)
    plan = _plan(given, output_transform, folds, seed, extra, curve)
    plan = replace(
        plan, judge=judge, weights=None if weights is None else np.asarray(weights, float)
    )
    return _compared(plan, given.y, isinstance(as_table(y), pd.DataFrame), curve)


def _check(inputs: Inputs | None, output_transform: str | None, extra: Sequence[Surrogate]) -> None:
    if inputs is not None and not isinstance(inputs, Inputs):
        raise TypeError(f"inputs must be an Inputs or None, not {type(inputs).__name__}")
    one_of("output_transform", output_transform, ("auto", None, "log", "negative_log"))
    labels = ["PCE", "Kriging", "PC-Kriging", *(getattr(each, "label", "PCE") for each in extra)]
    if len(set(labels)) < len(labels):
        raise ValueError("each of extra must be a Surrogate with a label of its own")


def _is_curve(y: Any, given: Runs, output_transform: str | None, curve: bool | None) -> bool:
    table, logged = given.y.ndim == 2, output_transform not in ("auto", None)
    if curve is None:
        wide = table and given.y.shape[1] > _MOST_SEPARATE and given.y.columns.dtype.kind in "fiu"
        curve = table and getattr(y, "attrs", {}).get("curve", False)
        if wide and not curve and not logged:
            warn(
                "many-outputs",
                f"The {given.y.shape[1]:,} columns of y are fitted one by one, which is slow.",
                "If each row of y is a curve, pass curve=True to compare. Otherwise pass "
                "curve=False to silence this warning.",
            )
    if curve and not table:
        raise ValueError("for curves, y must have a row for each run and a column for each point")
    if curve and logged:
        raise ValueError(
            "output_transform does not apply to curves; pass np.log(y) to fit their logarithm"
        )
    return bool(curve)


def _plan(
    given: Runs,
    output_transform: str | None,
    folds: int | None,
    seed: int | None,
    extra: Sequence[Surrogate],
    curve: bool,
) -> Plan:
    distinct = runs.require_enough(given.X)
    plain = folds is None and given.groups is None and not extra
    is_large = plain and distinct == len(given.X) >= _LARGE
    if folds is None:
        folds = _CURVE_FOLDS if curve else default_folds(distinct)
    units = distinct if given.groups is None else len(np.unique(given.groups))
    folds = min(whole_number("folds", folds, 2), units)
    fresh = runs.even_points(given.inputs, _FRESH_POINTS, seed).copy(order="K")
    for name in set(heavy_tailed(given.inputs)) - set(given.inputs.fields):
        # Otherwise the farthest point would be all of a mean square.
        column = given.inputs.blocks[name]
        ends = given.inputs.variables[name].from_normal([-SAMPLED_SCORE, SAMPLED_SCORE])
        fresh[:, column] = np.clip(fresh[:, column], *ends)
    return Plan(
        given.inputs,
        given.X,
        fresh,
        output_transform,
        folds,
        seed,
        extra,
        groups=given.groups,
        is_large=is_large,
    )


def _compared(plan: Plan, y: Any, named: bool, curve: bool) -> Comparison:
    if curve:
        return compare_curves(plan, y, named)
    columns = [y] if y.ndim == 1 else [column for _, column in y.items()]
    if all(runs.is_constant(column.to_numpy()) for column in columns):
        label, value = output_label(columns[0].name), columns[0].iloc[0]
        raise ValueError(f"{label} is constant ({value:.6g}), so there is nothing to fit")
    if y.ndim == 1:
        return compare_output(plan, y)
    outputs = {c.name: compare_output(plan.for_column(k), c) for k, c in enumerate(columns)}
    return combined(plan, outputs, named)
