"""A model with its uncertain inputs."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wythe._core.checks import one_of
from wythe._core.errors import list_rows
from wythe._core.result import Displayed
from wythe._core.rows import as_points_table
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import SurrogateModel, as_model, check_arguments, check_levels
from wythe.problems.running.evaluator import Evaluator
from wythe.problems.running.failures import POLICIES, FailureLog, as_pandas, failed_rows
from wythe.problems.running.outputs import UNNAMED, Outputs, Runs, take_rows

# Fields are assembled and run in batches of about this many values (32 MB).
_FIELD_VALUES_AT_ONCE = 4_000_000


class Problem(Displayed):
    """A model with its inputs. As a limit state, it fails where the model is zero or less.

    Parameters
    ----------
    inputs : Inputs or dict
        The random variables, fields and constants.
    model : callable, str, dict of str, ExternalModel or surrogate
        A function is called with the inputs by name, and returns an array or a dict of arrays.
    index : array or pandas.Index, optional
        The points of a curve, such as times. The model then returns an array (runs, len(index)).
    on_failure : {"raise", "drop", "fail"}
        What to do if a run crashes or gives no finite number. "raise" stops with an error once
        the batch is done. "drop" leaves the run out, and "fail" counts it as a failure of the
        structure (-inf); both warn.
    vectorized : bool
        False for a function of one point, which then runs in worker processes.
    workers : int, optional
        How many worker processes; 0 stays in this process, -1 takes every core.
    timeout : float, optional
        The seconds that one call of the model may take in a worker.
    executor : optional
        A Dask client or scheduler address, or any `concurrent.futures` executor.
    store : path, optional
        An SQLite file in which each run is saved as it ends. A saved run is not made again.
    model_id : str, optional
        The model's name in the store, in place of a fingerprint of its code.
    retry_failed : bool
        Whether to repeat the runs that are saved in the store as failed.

    Examples
    --------
    >>> t = np.linspace(0, 1, 5)
    >>> rate = {"k": wy.Uniform(low=1, high=2)}
    >>> decay = wy.Problem(rate, lambda k: np.exp(-np.outer(k, t)), index=t)
    >>> decay.evaluate(decay.inputs.sample(3, seed=1)).shape
    (3, 5)
    """

    _output: str | None = None
    index: pd.Index | None = None
    # Set where a parametric analysis has changed an input: evidence keeps these earlier ones.
    past_inputs: Inputs | None = None

    def __init__(
        self,
        inputs: Inputs | Mapping[str, Any],
        model: Any,
        *,
        on_failure: str = "raise",
        vectorized: bool = True,
        workers: int | None = None,
        timeout: float | None = None,
        executor: Any = None,
        store: str | os.PathLike[str] | None = None,
        model_id: str | None = None,
        retry_failed: bool = False,
        index: Any = None,
    ) -> None:
        self.inputs = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
        self.model = as_model(model, self.inputs.names)
        check_arguments(self.model, list(self.inputs))
        check_levels(self.model, self.inputs)
        if index is not None:
            self.index = _curve_index(index)
        self.on_failure = one_of("on_failure", on_failure, POLICIES)
        self._output = None
        self.clear_failures()
        self._evaluator = Evaluator(
            self.model,
            vectorized=vectorized,
            workers=workers,
            timeout=timeout,
            executor=executor,
            store=store,
            model_id=model_id,
            retry_failed=retry_failed,
            curve_length=None if self.index is None else len(self.index),
        )

    @property
    def n_calls(self) -> int:
        """The number of model runs so far, including those read from the store."""
        return self._evaluator.n_calls

    @property
    def n_reused(self) -> int:
        """How many of `n_calls` were read from the store."""
        return self._evaluator.n_reused

    @property
    def keeps_runs(self) -> bool:
        """Whether the runs go into a store."""
        return self._evaluator.keeps_runs

    @property
    def is_on_surrogate(self) -> bool:
        """Whether `n_calls` counts a surrogate's predictions."""
        return isinstance(self.model, SurrogateModel)

    @property
    def failures(self) -> pd.DataFrame:
        """The failed runs so far (the first 10,000), each with its inputs and error."""
        return self._log.to_frame(self.inputs.names)

    @property
    def output(self) -> str | None:
        """The output that `select` chose, if any."""
        return self._output

    def clear_failures(self) -> None:
        """Forget the failed runs so far."""
        self._log = FailureLog()

    def evaluate(self, X: Any) -> pd.Series | pd.DataFrame:
        """Run the model on each row of `X`: a Series, or a DataFrame for several outputs or curves.

        A column named after a constant replaces it. Rows keep their labels, so after failed runs
        were dropped, `X.loc[y.index]` are the points that remain.
        """
        X = as_points_table(X)
        points = self.inputs.to_array(X)
        if not len(points):
            raise ValueError("X has no rows")
        index, changed = pd.RangeIndex(len(points)), {}
        if isinstance(X, pd.DataFrame):
            index, changed = X.index, _replaced_constants(X, self.inputs)
        runs = self._run_points(points, changed)
        settled = self._log.settle(
            runs, self.inputs.by_column(points) | changed, index, self.on_failure
        )
        outputs = as_pandas(settled, index)
        if self.index is not None and self._output is None:
            outputs = _as_curves(outputs, self.index)
        return outputs[~failed_rows(runs)] if self.on_failure == "drop" else outputs

    def limit_states(self, U: ArrayLike, *, keep_failed: bool = False) -> Outputs:
        """Every output at rows of independent standard normal values.

        Dropped runs are NaN. With `keep_failed`, every failed run is NaN and nothing is reported.
        """
        with repeatable(self.keeps_runs):
            points = self.inputs.from_normal(U)
        runs, policy = self._run_points(points, {}), None if keep_failed else self.on_failure
        return self._log.settle(runs, self.inputs.by_column(points), None, policy)

    def limit_state(self, U: ArrayLike, *, keep_failed: bool = False) -> np.ndarray:
        """Like `limit_states`, for a model with one output."""
        outputs = self.limit_states(U, keep_failed=keep_failed)
        if len(outputs) > 1:
            raise ValueError(
                f"the model has several outputs ({list_rows(outputs)}); "
                "choose one with problem.select(name) (`output` in a study file), "
                "or use system_reliability"
            )
        return next(iter(outputs.values()))

    def select(self, output: Any) -> Self:
        """The same problem with one output, or one point of its curve, by its value in `index`.

        Both share their workers, store and count.
        """
        if self.index is not None and output is not None:
            output = str(self.index[_position(self.index, output)])
        selected = copy.copy(self)
        selected._output = output
        return selected

    def with_inputs(self, inputs: Inputs) -> Self:
        """The same model on other inputs. Both share their workers, store and count."""
        check_arguments(self.model, list(inputs))
        check_levels(self.model, inputs)
        changed = copy.copy(self)
        changed.inputs = inputs
        return changed

    def to_frame(self) -> pd.DataFrame:
        return self.inputs.to_frame()

    def headline(self) -> str:
        return f"Problem with {self.inputs.headline()}. Model runs so far: {self.n_calls:,}."

    def run(self, values: dict[str, Any], n: int) -> Runs:
        """`n` runs on inputs by name, before the policy for failed runs is applied."""
        return self.selected(self.run_all(values, n))

    def output_key(self, output: Any) -> str:
        """An output's name in `limit_states`, where a curve's points go by their position."""
        return output if self.index is None else str(_position(self.index, output))

    def selected(self, runs: Runs) -> Runs:
        """Of runs with every output, the one that `select` chose."""
        if self._output is None:
            return runs
        if self._output not in runs.outputs and UNNAMED in runs.outputs and failed_rows(runs).all():
            return Runs({self._output: runs.outputs[UNNAMED] * np.nan}, runs.errors)
        name = self.output_key(self._output)
        return Runs({self._output: runs.outputs[one_of("output", name, runs.outputs)]}, runs.errors)

    def run_all(self, values: dict[str, Any], n: int) -> Runs:
        """Like `run`, with every output whatever was selected."""
        return self._evaluator.run(values, n, {**self.inputs.variables, **self.inputs.fields})

    def _run_points(self, points: np.ndarray, changed: dict[str, np.ndarray]) -> Runs:
        size = sum(len(field.points) for field in self.inputs.fields.values())
        step = max(_FIELD_VALUES_AT_ONCE // size if size else len(points), 1)
        batches = {}
        for start in range(0, max(len(points), 1), step):
            rows = slice(start, start + step)
            with repeatable(self.keeps_runs):
                values = self.inputs.by_name(points[rows])
            batches[start] = self.run(values | take_rows(changed, rows), len(points[rows]))
        return batches[0] if len(batches) == 1 else _joined(batches, len(points))


def _joined(batches: dict[int, Runs], n: int) -> Runs:
    # A batch in which every run crashed does not know the outputs' names.
    worked = {start: runs for start, runs in batches.items() if not failed_rows(runs).all()}
    outputs: Outputs = {}
    for start, runs in (worked or batches).items():
        for name, output in runs.outputs.items():
            if name not in outputs:
                outputs[name] = np.full(n, np.nan)
            outputs[name][start : start + len(output)] = output
    errors = {at + row: text for at, runs in batches.items() for row, text in runs.errors.items()}
    return Runs(outputs, errors)


def _curve_index(index: Any) -> pd.Index:
    if np.ndim(index) != 1 or len(index) < 2:
        raise ValueError(
            f"index must be one-dimensional with two or more points, not of shape {np.shape(index)}"
        )
    labels = pd.Index(index)
    if labels.has_duplicates or labels.hasnans:
        raise ValueError("index must hold each point once, and no NaN")
    return labels.rename("index") if labels.name is None else labels


def _position(index: pd.Index, point: Any) -> int:
    numeric = index.dtype.kind in "fiu" and isinstance(point, Real)
    matches = (
        np.isclose(index, point, rtol=1e-9, atol=0) if numeric else index.map(str) == str(point)
    )
    if not matches.any():
        raise ValueError(f"the curve has no point {point!r}; its index is {list_rows(index)}")
    return int(matches.argmax())


def _as_curves(outputs: pd.Series | pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    values = np.broadcast_to(pd.DataFrame(outputs), (len(outputs), len(index)))
    curves = pd.DataFrame(values.copy(), index=outputs.index, columns=index)
    curves.attrs["curve"] = True
    return curves


def _replaced_constants(table: pd.DataFrame, inputs: Inputs) -> dict[str, np.ndarray]:
    differing = [
        name
        for name, value in inputs.constants.items()
        if name in table.columns and (table[name] != value).any()
    ]
    return {name: table[name].to_numpy() for name in differing}
