"""What an analysis runs: a problem, with the error of any surrogate inside it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import collected, emit, silenced, warn
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.heavy_tails import warn_of_heavy_tails
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import SurrogateModel
from wythe.problems.problem import Problem
from wythe.sensitivity.held_out import parts_of
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.surrogates.base import Surrogate

_BATCH_VALUES = 2**22
_PREDICTION_POINTS = 2048
_SMALL_SAMPLE = 100
_POOR_ERROR = 0.1


@dataclass
class Response:
    """A problem to sample, and what is known of the surrogate inside it, if there is one.

    `predictor` is that surrogate when it is the whole model. `prediction_cost` is the number of
    terms or runs that each prediction sums over. `constant` names the outputs that are left out.
    """

    problem: Problem
    label: str = "the model"
    error_of: Callable[[str], SurrogateError] | None = None
    predictor: Surrogate | None = None
    prediction_cost: int = 0
    output_name: str | None = None
    constant: set[str] = field(default_factory=set)
    _evaluated: int = 0
    _predictions: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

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
        with repeatable(self.problem.keeps_runs):
            for batch in _batches(matrices):
                tables_of_outputs.append(self._run(np.vstack(batch)))
                count += len(batch)
        outputs = pd.concat(tables_of_outputs)
        return {
            self.output_name or str(name): column.to_numpy().reshape(count, -1)
            for name, column in outputs.items()
            if str(name) not in self.constant
        }

    def error(self, output: str, variance: float) -> SurrogateError:
        """The surrogate's error relative to this variance, with a warning if it is poor."""
        if self.error_of is None:
            return SurrogateError()
        error = self.error_of(output).beside(variance)
        if self.predictor is not None:
            error = error.or_foreseen(*self._predicted(self.predictor, output))
        is_noisy = self.predictor is not None and parts_of(self.predictor)[output].is_noisy
        warn_if_poor(output, error, variance, is_noisy)
        return error

    def check_variance(self) -> None:
        warn_of_heavy_tails(
            self.inputs, "The indices then depend on how far into the tails the sample reaches"
        )

    def check_extrapolation(self) -> None:
        """Check for extrapolation on a small sample, since a large one always has far points."""
        if self.is_surrogate:
            with collected(quietly=True) as captured:
                self.problem.evaluate(self.inputs.sample(_SMALL_SAMPLE, seed=0))
            emit(*(caution for caution in captured if caution.code == "extrapolation"))

    def _predicted(self, surrogate: Surrogate, output: str) -> tuple[np.ndarray, np.ndarray]:
        """The surrogate's predictions over the inputs, with their standard deviations."""
        if output not in self._predictions:
            X = self.inputs.sample(_PREDICTION_POINTS, method="sobol", seed=0)
            values = self.inputs.by_name(self.inputs.to_array(X))
            points = SurrogateModel(surrogate, self.inputs.names).points(values)
            with silenced("extrapolation"):
                self._predictions[output] = parts_of(surrogate)[output].predict(
                    points, return_std=True
                )
        return self._predictions[output]

    def _run(self, points: np.ndarray) -> pd.DataFrame:
        rows = pd.RangeIndex(self._evaluated, self._evaluated + len(points))
        self._evaluated = rows.stop
        X = self.inputs.table(points, rows)
        with silenced("extrapolation") if self.is_surrogate else nullcontext():
            outputs = pd.DataFrame(self.problem.evaluate(X))
        if (infinite := np.isinf(outputs.to_numpy()).any(axis=1)).any():
            raise ValueError(
                f"{infinite.sum()} of {len(points)} runs failed (rows "
                f'{list_rows(rows[infinite])}), and on_failure="fail" gives them no output value; '
                'fix the model, or set on_failure="drop"'
            )
        return outputs.reindex(rows)


def warn_if_poor(
    output: str, error: SurrogateError, variance: float, is_noisy: bool = False
) -> None:
    if error.relative > _POOR_ERROR:
        warn(
            "surrogate-poor",
            f"The surrogate of {output!r} is poor: its relative mean squared error is "
            f"{error.relative:.2g}, so this result is only approximate.",
            "Most of that error is noise, which only a further input could explain."
            if is_noisy
            else "Add training runs, or look for a missing input.",
        )
    elif error.variance and variance > 4 * error.variance:
        warn(
            "variance-extrapolated",
            f"The surrogate predicts a variance of {output!r} that is "
            f"{variance / error.variance:.3g} times that of its training runs, so this result "
            "depends on extrapolation.",
            "Add training runs in the tails of the inputs, for example with fit_surrogate.",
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
