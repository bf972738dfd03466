"""Whatever is analysed (a problem, a surrogate, a corrector or a table), in one form."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wythe.problems.checks import one_of
from wythe.problems.composed import ComposedProblem
from wythe.problems.errors import list_rows, warn
from wythe.problems.inputs import Inputs
from wythe.problems.problem import Problem
from wythe.sensitivity import tables
from wythe.sensitivity.corrector import ErrorCorrector
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.surrogates.base import Surrogate
from wythe.surrogates.comparison import POOR, Comparison, compare

_BATCH_VALUES = 2**22
_PROPAGATION_POINTS = 4096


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
    """Here the errors come from folds that chose their own terms, which flatters them less."""
    ranking = ranking if output is None else ranking.output(output)
    subject = _of_surrogate(ranking.best, inputs)
    errors = {}
    for name, part in parts_of(ranking.best).items():
        held_out = ranking.output(part.output_name_).held_out[part.label].to_numpy()
        errors[name] = SurrogateError.of(part.y_train_, part.y_train_ - held_out)
    subject.error_of = errors.__getitem__
    return subject


def _of_surrogate(surrogate: Surrogate, inputs: Inputs | None) -> Subject:
    parts = parts_of(surrogate)
    for name, part in parts.items():
        tables.require_variation(name, part.y_train_, part.X_train_)
    if inputs is None and surrogate.inputs is None:
        runs = pd.DataFrame(surrogate.X_train_, columns=surrogate._input_names())
        inputs = tables.inputs_of_runs(runs, surrogate.inputs_)
    errors = {name: SurrogateError.of(p.y_train_, _residuals(p)) for name, p in parts.items()}
    return Subject(
        Problem(inputs or surrogate.inputs, surrogate),  # type: ignore[arg-type]
        label=f"{surrogate.label} of {len(surrogate.y_train_)} runs",
        error_of=errors.__getitem__,
        predictor=surrogate,
        prediction_cost=sum(_cost(part) for part in parts.values()),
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
    return Subject(
        problem,
        label=f"{surrogate.label} of {len(surrogate.y_train_)} runs",
        error_of=lambda output: _propagated_error(problem.select(output), surrogate),
        prediction_cost=sum(_cost(part) for part in parts.values()),
    )


def _propagated_error(problem: ComposedProblem, surrogate: Surrogate) -> SurrogateError:
    """Add the surrogate's validation errors to its predictions, and see the limit state move."""
    X = problem.inputs.sample(_PROPAGATION_POINTS, method="random", seed=0)
    parts = parts_of(surrogate)
    predicted = pd.DataFrame(problem.costly.evaluate(X)).to_numpy().T
    residuals = [np.resize(_residuals(part), len(X)) for part in parts.values()]
    names = list(parts) if len(parts) > 1 else [problem.costly._output or problem.name]
    before, after = (
        problem._cheap_outputs(
            dict(zip(names, results, strict=True)), problem._values(X.to_numpy()), len(X)
        )[str(problem._output)]
        for results in (predicted, predicted + residuals)
    )
    finite = np.isfinite(before) & np.isfinite(after)
    error = SurrogateError.of(before[finite], (after - before)[finite])
    return SurrogateError(error.relative, error.scatter, len(surrogate.y_train_))


def parts_of(surrogate: Surrogate) -> dict[str, Surrogate]:
    """The surrogate of each output, by the output's name as text."""
    surrogate._require_fitted()
    several = {str(name): part for name, part in surrogate._outputs.items()}
    return several or {
        "y" if surrogate.output_name_ is None else str(surrogate.output_name_): surrogate
    }


def _residuals(surrogate: Surrogate) -> np.ndarray:
    """Leave-one-out errors, scaled up by the surrogate's allowance for its number of terms."""
    residuals = surrogate.y_train_ - surrogate.loo_predictions_
    plain = np.mean((residuals / surrogate.y_train_.std()) ** 2)
    return residuals * np.sqrt(surrogate.loo_error_ / plain) if plain else residuals


def _cost(surrogate: Surrogate) -> int:
    return len(getattr(surrogate, "multi_indices_", surrogate.y_train_))


def _batches(matrices: Iterable[np.ndarray]) -> Iterator[list[np.ndarray]]:
    """As many matrices at once as memory allows, so that workers are kept busy."""
    batch: list[np.ndarray] = []
    for matrix in matrices:
        if batch and (len(batch) + 1) * matrix.size > _BATCH_VALUES:
            yield batch
            batch = []
        batch.append(matrix)
    yield batch
