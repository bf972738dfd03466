"""Turning a problem, surrogate, comparison, corrector or table into a `Response`."""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of
from wythe._core.citing import cite
from wythe._core.result import Result
from wythe._core.rows import as_table
from wythe._core.warnings import silenced, warn
from wythe.problems.composed import ComposedProblem, costly_part
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.sensitivity import run_tables
from wythe.sensitivity.correction.corrector import ErrorCorrector
from wythe.sensitivity.held_out import (
    curve_residuals,
    parts_of,
    propagated_error,
    residuals_of,
    shares_of,
)
from wythe.sensitivity.responses import Response
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.surrogates.base import Surrogate
from wythe.surrogates.curves import CurveSurrogate
from wythe.surrogates.polynomial.pce import PCE
from wythe.surrogates.validation.comparison import Comparison, compare
from wythe.surrogates.validation.curve_comparison import CurveComparison


def as_response(
    model: Any, y: Any, inputs: Inputs | None, output: Hashable | None, series: Any = None
) -> Response:
    if inputs is not None and not isinstance(inputs, Inputs):
        raise TypeError(f"inputs must be an Inputs or None, not {type(inputs).__name__}")
    if isinstance(model := as_table(model), pd.DataFrame | np.ndarray):
        model, series = run_tables.split_series(model, series)
        X, values = run_tables.split_runs(model, y, inputs, output)
        inputs = inputs or run_tables.inputs_of_runs(X)
        with silenced("repeats-differ"):  # replicate tests differ, and that is no fault
            model, output = compare(inputs, X, values, series=series), None
    elif series is not None:
        raise TypeError(
            "series applies only to a table of runs; for a surrogate or corrector, pass it to "
            "compare or model_error when you fit it"
        )
    elif y is not None:
        raise TypeError("y applies only to a table of runs; give the other arguments by keyword")
    response = _of_model(model, inputs or _inputs_of(model), output)
    response.check_extrapolation()
    cite(*response.inputs.references, *(model.references if isinstance(model, Result) else ()))
    return response


def _inputs_of(model: Any) -> Inputs:
    """The model's own inputs, or else those that its runs stand for."""
    model = model.best if isinstance(model, Comparison) else model
    if isinstance(model, ErrorCorrector):
        model.require_fitted()
        return run_tables.inputs_of_runs(model.features_)
    if not isinstance(model, Problem | Surrogate):
        raise _not_a_model(model)
    if model.inputs is not None:
        return model.inputs
    assert isinstance(model, Surrogate)
    model.require_fitted()
    runs = pd.DataFrame(model.X_train_, columns=model.input_names())
    if model.inputs_ is not None and model.inputs_.categories:
        runs = model.inputs_.table(model.X_train_)
    return run_tables.inputs_of_runs(runs, model.inputs_)


def _of_model(model: Any, inputs: Inputs, output: Hashable | None) -> Response:
    if isinstance(model, Comparison):
        return _of_comparison(model, inputs, output)
    if isinstance(model, Surrogate):
        return _of_surrogate(model if output is None else model.output(output), inputs)
    if isinstance(model, ErrorCorrector):
        return _of_corrector(model, inputs)
    if isinstance(model, Problem):
        problem = model if inputs is model.inputs else model.with_inputs(inputs)
        return _of_problem(
            problem
            if output is None
            else problem.select(str(output) if problem.index is None else output)
        )
    raise _not_a_model(model)


def _not_a_model(model: Any) -> TypeError:
    return TypeError(
        "model must be a Problem, a fitted surrogate or a table of runs, "
        f"not {type(model).__name__}; wrap a function as Problem(inputs, function)"
    )


def _of_comparison(ranking: Comparison, inputs: Inputs, output: Hashable | None) -> Response:
    """A comparison has cross-validated its surrogates already."""
    ranking = ranking if output is None else ranking.output(output)
    if isinstance(ranking, CurveComparison):
        return _of_curves(ranking.best, inputs, ranking.residuals.to_numpy())

    def held_out(part: Surrogate) -> np.ndarray:
        return part.y_train_ - ranking.output(part.output_name_).held_out[part.label].to_numpy()

    return _of_surrogate(ranking.best, inputs, held_out)


def _of_surrogate(
    surrogate: Surrogate,
    inputs: Inputs,
    residuals: Callable[[Surrogate], np.ndarray] = residuals_of,
) -> Response:
    if isinstance(surrogate, CurveSurrogate):
        return _of_curves(surrogate, inputs, curve_residuals(surrogate))
    parts = parts_of(surrogate)
    values = {name: part.y_train_ for name, part in parts.items()}
    constant = run_tables.constant_outputs(values, surrogate.X_train_)
    shares = shares_of(surrogate)
    errors = {
        n: SurrogateError.of(values[n], residuals(parts[n]), shares)
        for n in parts
        if n not in constant
    }
    if inputs is surrogate.inputs:
        errors = {n: each.as_validated(parts[n].validated_error_) for n, each in errors.items()}
    response = Response(
        Problem(inputs, surrogate),
        label=_label(surrogate),
        error_of=errors.__getitem__,
        predictor=surrogate,
        prediction_cost=_cost(surrogate),
        output_name=next(iter(parts)) if len(parts) == 1 else None,
        constant=constant,
    )
    _warn_if_runs_correlated(surrogate, inputs)
    return response


def _of_curves(surrogate: CurveSurrogate, inputs: Inputs, residuals: np.ndarray) -> Response:
    column = {str(point): k for k, point in enumerate(surrogate.index_)}

    shares = shares_of(surrogate)

    def error_of(point: str) -> SurrogateError:
        return SurrogateError.of(
            surrogate.y_train_[:, column[point]], residuals[:, column[point]], shares
        )

    _warn_if_runs_correlated(surrogate, inputs)
    return Response(
        Problem(inputs, surrogate, index=surrogate.index_),
        label=_label(surrogate),
        error_of=error_of,
        prediction_cost=_cost(surrogate.scores_) + len(column),
    )


def _warn_if_runs_correlated(surrogate: Surrogate, inputs: Inputs) -> None:
    if shares_of(surrogate) is not None:  # placed runs say nothing of the inputs
        return
    runs = pd.DataFrame(surrogate.X_train_, columns=surrogate.input_names())
    ordered = runs.drop(columns=list(inputs.categories), errors="ignore")
    if not inputs.is_correlated and run_tables.show_correlation(ordered):
        warn(
            "correlation-ignored",
            "The training runs are correlated, but the inputs are treated as independent. The "
            "result therefore depends on combinations of inputs that were not run.",
            "Pass inputs= with the correlation, such as Inputs.from_data(X).",
        )


def _of_corrector(corrector: ErrorCorrector, inputs: Inputs) -> Response:
    error = corrector.error_of_trend()
    return Response(
        Problem(inputs, corrector),
        label=f"the corrector fitted to {len(corrector.features_):,} tests",
        error_of=lambda _: error,
        prediction_cost=len(corrector.features_),
        output_name="model error",
    )


def _of_problem(problem: Problem) -> Response:
    """A surrogate keeps its error when it is a problem's model, or the costly part of one."""
    inner = costly_part(problem)
    surrogate = getattr(inner.model, "surrogate", None)
    if not isinstance(surrogate, Surrogate):
        return Response(problem)
    if inner.output is not None and isinstance(surrogate, CurveSurrogate):
        points = {str(point): point for point in surrogate.index_}
        surrogate = surrogate.output(points[one_of("output", inner.output, points)])
    elif inner.output is not None and len(parts := parts_of(surrogate)) > 1:
        surrogate = parts[one_of("output", inner.output, parts)]
    if not isinstance(problem, ComposedProblem):
        return _of_surrogate(surrogate, problem.inputs)
    shares = shares_of(surrogate)
    residuals = {name: residuals_of(part) for name, part in parts_of(surrogate).items()}
    return Response(
        problem,
        label=_label(surrogate),
        error_of=cache(lambda output: propagated_error(problem, output, residuals, shares)),
        prediction_cost=_cost(surrogate),
    )


def _label(surrogate: Surrogate) -> str:
    return f"the {surrogate.label} surrogate fitted to {len(surrogate.y_train_):,} runs"


def _cost(surrogate: Surrogate) -> int:
    parts = parts_of(surrogate).values()
    return sum(len(p.coefficients_ if isinstance(p, PCE) else p.y_train_) for p in parts)
