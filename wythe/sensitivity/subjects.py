"""Whatever is analysed (a problem, a surrogate, a corrector or a table), in one form."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wythe.problems.checks import one_of
from wythe.problems.composed import ComposedProblem
from wythe.problems.errors import list_rows, warn
from wythe.problems.inputs import Inputs
from wythe.problems.models import SurrogateModel
from wythe.problems.problem import Problem
from wythe.sensitivity import tables
from wythe.sensitivity.corrector import ErrorCorrector
from wythe.sensitivity.held_out import parts_of, propagated_error, residuals_of
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.surrogates.base import Surrogate
from wythe.surrogates.comparison import POOR, Comparison, compare
from wythe.surrogates.pce import PCE

_BATCH_VALUES = 2**22
_PROBE_POINTS = 2048


@dataclass
class Subject:
    """A problem to sample, and what is known of the surrogate inside it, if there is one.

    `predictor` is that surrogate when it is the whole model. `prediction_cost` is the number of
    terms or runs that each prediction sums over.
    """

    problem: Problem
    label: str = "the model"
    error_of: Callable[[str], SurrogateError] | None = None
    predictor: Surrogate | None = None
    prediction_cost: int = 0
    output_name: str | None = None
    notes: list[str] = field(default_factory=list)
    _evaluated: int = 0
    _probes: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._calls_before = self.problem.n_calls

    @property
    def inputs(self) -> Inputs:
        return self.problem.inputs

    @property
    def is_surrogate(self) -> bool:
        return self.error_of is not None

    @property
    def n_calls(self) -> int:
        """New runs of the true model."""
        return 0 if self.is_surrogate else self.problem.n_calls - self._calls_before

    def evaluate(self, matrices: Iterable[np.ndarray]) -> dict[str, np.ndarray]:
        """Each output as (matrices, points), for matrices of one size. Dropped runs are NaN."""
        tables_of_outputs, count = [], 0
        for batch in _batches(matrices):
            tables_of_outputs.append(self._run(np.vstack(batch)))
            count += len(batch)
        outputs = pd.concat(tables_of_outputs)
        return {
            self.output_name or str(name): column.to_numpy().reshape(count, -1)
            for name, column in outputs.items()
        }

    def error(self, output: str, variance: float) -> SurrogateError:
        """The surrogate's error beside the variance found, with a warning if it is poor."""
        if self.error_of is None:
            return SurrogateError()
        error = self.error_of(output).beside(variance)
        if self.predictor is not None:
            error = error.or_foreseen(*self._probe(self.predictor, output))
        if error.relative > POOR:
            self.note(
                f"the surrogate of {output!r} is poor: its error is {error.relative:.2g} of the "
                "variance, so these effects are rough; add runs, or look for a missing input"
            )
        elif error.variance and variance > 4 * error.variance:
            self.note(
                f"the surrogate's variance of {output!r} is {variance / error.variance:.3g} times "
                "that of its runs, so these effects rest on extrapolation; add runs in the tails"
            )
        return error

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            warn(message)

    def _probe(self, surrogate: Surrogate, output: str) -> tuple[np.ndarray, np.ndarray]:
        """The surrogate's predictions over the inputs, with their standard deviations."""
        if output not in self._probes:
            X = self.inputs.sample(_PROBE_POINTS, method="sobol", seed=0)
            names = SurrogateModel(surrogate, self.inputs.names).names
            points = X.assign(**self.inputs.constants)[names].to_numpy(dtype=float)
            self._probes[output] = parts_of(surrogate)[output].predict(points, return_std=True)
        return self._probes[output]

    def _run(self, points: np.ndarray) -> pd.DataFrame:
        rows = pd.RangeIndex(self._evaluated, self._evaluated + len(points))
        self._evaluated = rows.stop
        outputs = pd.DataFrame(self.problem.evaluate(pd.DataFrame(points, rows, self.inputs.names)))
        if (infinite := np.isinf(outputs.to_numpy()).any(axis=1)).any():
            raise ValueError(
                f"{infinite.sum()} of {len(points)} runs failed (rows {list_rows(rows[infinite])}) "
                'and on_failure="fail" gives them no value to take a variance of; mend the model, '
                'or set on_failure="drop"'
            )
        return outputs.reindex(rows)


def as_subject(model: Any, y: Any, inputs: Inputs | None, output: Hashable | None) -> Subject:
    if inputs is not None and not isinstance(inputs, Inputs):
        raise TypeError(f"inputs must be an Inputs or None, not {type(inputs).__name__}")
    if isinstance(model, pd.DataFrame | np.ndarray | dict):
        X, values = tables.split_runs(model, y, inputs, output)
        return _of_comparison(compare(inputs or tables.inputs_of_runs(X), X, values), None, None)
    if y is not None:
        raise TypeError("y belongs with a table of runs; give the other arguments by keyword")
    if isinstance(model, Comparison):
        return _of_comparison(model, inputs, output)
    if isinstance(model, Surrogate):
        return _of_surrogate(model if output is None else model.output(output), inputs)
    if isinstance(model, ErrorCorrector):
        return _of_corrector(model, inputs)
    if isinstance(model, Problem):
        problem = model if inputs is None else model.with_inputs(inputs)
        return _of_problem(problem if output is None else problem.select(str(output)))
    raise TypeError(
        "model must be a Problem, a fitted surrogate or a table of runs, "
        f"not {type(model).__name__}; wrap a function as Problem(inputs, function)"
    )


def _of_comparison(ranking: Comparison, inputs: Inputs | None, output: Hashable | None) -> Subject:
    """A comparison has cross-validated its surrogates already."""
    ranking = ranking if output is None else ranking.output(output)

    def held_out(part: Surrogate) -> np.ndarray:
        return part.y_train_ - ranking.output(part.output_name_).held_out[part.label].to_numpy()

    return _of_surrogate(ranking.best, inputs, held_out)


def _of_surrogate(
    surrogate: Surrogate,
    inputs: Inputs | None,
    residuals: Callable[[Surrogate], np.ndarray] = residuals_of,
) -> Subject:
    parts = parts_of(surrogate)
    for name, part in parts.items():
        tables.require_variation(name, part.y_train_, part.X_train_)
    inputs = inputs or surrogate.inputs
    if inputs is None:
        runs = pd.DataFrame(surrogate.X_train_, columns=surrogate._input_names())
        inputs = tables.inputs_of_runs(runs, surrogate.inputs_)
    errors = {name: SurrogateError.of(p.y_train_, residuals(p)) for name, p in parts.items()}
    return Subject(
        Problem(inputs, surrogate),
        label=_label(surrogate),
        error_of=cache(
            lambda name: SurrogateError.of(parts[name].y_train_, residuals(parts[name]))
        ),
        predictor=surrogate,
        prediction_cost=_cost(surrogate),
        output_name=next(iter(parts)) if len(parts) == 1 else None,
    )


def _of_corrector(corrector: ErrorCorrector, inputs: Inputs | None) -> Subject:
    error = corrector._error_of_trend()
    return Subject(
        Problem(inputs or tables.inputs_of_runs(corrector.features_), corrector),
        label=f"the corrector of {len(corrector.features_)} tests",
        error_of=lambda _: error,
        prediction_cost=len(corrector.features_),
        output_name="model error",
    )


def _of_problem(problem: Problem) -> Subject:
    """A surrogate keeps its error when it is a problem's model, or the costly part of one."""
    inner = problem.costly if isinstance(problem, ComposedProblem) else problem
    surrogate = getattr(inner.model, "surrogate", None)
    if not isinstance(surrogate, Surrogate):
        return Subject(problem)
    parts = parts_of(surrogate)
    if inner._output is not None and len(parts) > 1:
        surrogate = parts[one_of("output", inner._output, parts)]
    if not isinstance(problem, ComposedProblem):
        return _of_surrogate(surrogate, problem.inputs)
    residuals = {name: residuals_of(part) for name, part in parts_of(surrogate).items()}
    return Subject(
        problem,
        label=_label(surrogate),
        error_of=cache(lambda output: propagated_error(problem, output, residuals)),
        prediction_cost=_cost(surrogate),
    )


def _label(surrogate: Surrogate) -> str:
    return f"{surrogate.label} of {len(surrogate.y_train_)} runs"


def _cost(surrogate: Surrogate) -> int:
    parts = parts_of(surrogate).values()
    return sum(
        len(part.coefficients_ if isinstance(part, PCE) else part.y_train_) for part in parts
    )


def _batches(matrices: Iterable[np.ndarray]) -> Iterator[list[np.ndarray]]:
    """As many matrices at once as memory allows, so that workers are kept busy."""
    batch: list[np.ndarray] = []
    for matrix in matrices:
        if batch and (len(batch) + 1) * matrix.size > _BATCH_VALUES:
            yield batch
            batch = []
        batch.append(matrix)
    yield batch
