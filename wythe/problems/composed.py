"""A costly model inside a cheap limit state."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from wythe._core.checks import one_of
from wythe._core.errors import list_rows
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import accepts, as_model, check_arguments, check_levels, check_reduced
from wythe.problems.problem import Problem
from wythe.problems.running.failures import POLICIES, failed_rows
from wythe.problems.running.mixing import MixingCheck
from wythe.problems.running.outputs import UNNAMED, Model, Outputs, Runs, call_vectorised, take_rows

# Gradients repeat a point's costly inputs in small batches; a sampler's large ones never do.
_LARGEST_BATCH_WITH_REPEATS = 256


class ComposedProblem(Problem):
    """A limit state such as `model_error * capacity - load`, where only the capacity is costly.

    `n_calls` counts the costly part's runs.

    Parameters
    ----------
    costly : Problem or fitted surrogate
        The expensive model, with its own inputs.
    limit_state : callable or str
        A formula or a vectorised function. It can use the costly model's result, `inputs`, and
        the costly model's inputs.
    inputs : Inputs or dict
        The inputs that only the limit state uses, such as loads and the model error.
    name : str
        What the limit state calls the costly result. Several outputs go by their own names. A
        curve is an array (runs, points), of which a formula takes `max(capacity)` or `capacity[3]`.
    on_failure : str, optional
        As for `Problem`; by default the costly part's.

    Examples
    --------
    >>> wall = wy.Problem({"fm": wy.Normal(mean=16, std=3)}, "10 * fm")
    >>> whole = wy.ComposedProblem(wall, "capacity - load", {"load": wy.Normal(mean=10, std=40)})
    >>> round(wy.form(whole).beta, 3)
    3.0
    """

    def __init__(
        self,
        costly: Any,
        limit_state: Any,
        inputs: Inputs | Mapping[str, Any],
        *,
        name: str = "capacity",
        on_failure: str | None = None,
    ) -> None:
        self.costly = _as_problem(costly)
        self.name = name
        self.inputs = _joined(self.costly.inputs, inputs)
        if name in self.inputs:
            raise ValueError(
                f"{name!r} is the name of both an input and the costly model's result; rename the "
                "input"
            )
        self.model = as_model(limit_state, self.inputs.names)
        check_levels(self.model, self.inputs)
        for cheap in self._cheap_names():
            if cheap not in self.inputs.constants and not accepts(self.model, cheap):
                raise ValueError(f"the limit state does not use the input {cheap!r}")
        self.on_failure = one_of("on_failure", on_failure or self.costly.on_failure, POLICIES)
        self.clear_failures()
        self._mixing = MixingCheck(self.model)
        self._arguments: dict[tuple[str, ...], list[str]] = {}

    @property
    def cheap_inputs(self) -> Inputs:
        return self.inputs.subset(self._cheap_names())

    @property
    def n_calls(self) -> int:
        return self.costly.n_calls

    @property
    def n_reused(self) -> int:
        return self.costly.n_reused

    @property
    def keeps_runs(self) -> bool:
        return self.costly.keeps_runs

    @property
    def is_on_surrogate(self) -> bool:
        return self.costly.is_on_surrogate

    def with_surrogate(self, surrogate: Any) -> Self:
        """The same limit state, with a fitted surrogate in place of the costly part."""
        changed = copy.copy(self)
        changed.costly = _on_surrogate(self.costly.inputs, surrogate)
        changed.clear_failures()
        return changed

    def with_inputs(self, inputs: Inputs) -> Self:
        if differing := set(inputs) ^ set(self.inputs):
            raise ValueError(
                "the new inputs must have the same names as the old ones, but these differ: "
                f"{list_rows(differing)}"
            )
        changed = copy.copy(self)
        changed.inputs = inputs
        changed.costly = self.costly.with_inputs(inputs.subset(self.costly.inputs))
        return changed

    @property
    def result_names(self) -> tuple[str, ...]:
        """The names of the costly results; before any has run, just `name`."""
        return next(reversed(self._arguments), (self.name,))

    def combine(self, costly_values: ArrayLike, X: Any) -> np.ndarray:
        """The limit state at the points `X` for given costly results, with no costly run."""
        outputs = self.combine_all({self.costly.output or UNNAMED: costly_values}, X)
        if self.output is None and len(outputs) > 1:
            raise ValueError(
                f"the model has several outputs ({list_rows(outputs)}); choose one with "
                "problem.select(name)"
            )
        return outputs[one_of("output", self.output or next(iter(outputs)), outputs)]

    def combine_all(self, results: Mapping[Any, ArrayLike], X: Any) -> Outputs:
        """Like `combine`, from costly results by name to every output of the limit state."""
        points = self.inputs.to_array(X)
        arrays = {name: np.asarray(values, dtype=float) for name, values in results.items()}
        return self._cheap_outputs(arrays, self.inputs.by_name(points), len(points))

    def _cheap_names(self) -> list[str]:
        costly = set(self.costly.inputs)
        return [name for name in self.inputs if name not in costly]

    def run_all(self, values: dict[str, Any], n: int) -> Runs:
        costly = self._costly_runs({name: values[name] for name in self.costly.inputs}, n)
        failed = failed_rows(costly)
        if not failed.any():
            return Runs(self._cheap_outputs(costly.outputs, values, n))
        if failed.all():
            return Runs({UNNAMED: np.full(n, np.nan)}, costly.errors)
        # The limit state never sees a failed run: a np.where in it could make that look safe.
        done = np.flatnonzero(~failed)
        outputs = {}
        finished = take_rows(costly.outputs, done)
        for name, output in self._cheap_outputs(
            finished, take_rows(values, done), len(done)
        ).items():
            outputs[name] = np.full(n, np.nan)
            outputs[name][done] = output
        return Runs(outputs, costly.errors)

    def _costly_runs(self, values: dict[str, Any], n: int) -> Runs:
        if n > _LARGEST_BATCH_WITH_REPEATS:
            return self.costly.run(values, n)
        arrays = [column for column in values.values() if isinstance(column, np.ndarray)]
        columns = [a.tolist() if a.ndim == 1 else [row.tobytes() for row in a] for a in arrays]
        first_row: dict[tuple[Any, ...], int] = {}
        twin = [
            first_row.setdefault(point, row) for row, point in enumerate(zip(*columns, strict=True))
        ]
        distinct = list(first_row.values())
        runs = self.costly.run(take_rows(values, distinct), len(distinct))
        source = np.searchsorted(distinct, twin)
        errors = {row: runs.errors[at] for row, at in enumerate(source) if at in runs.errors}
        return Runs(take_rows(runs.outputs, source), errors)

    def _cheap_outputs(self, results: Outputs, values: dict[str, Any], n: int) -> Outputs:
        results = named_results(results, self.name, self.model)
        offered = values | results
        names = self._argument_names(tuple(results))
        arguments = {name: offered[name] for name in names}
        outputs = call_vectorised(self.model, arguments, n)
        self._mixing.check(partial(call_vectorised, self.model), arguments, outputs)
        return outputs

    def _argument_names(self, results: tuple[str, ...]) -> list[str]:
        """What the limit state takes; known only once the costly part has named its outputs."""
        if results not in self._arguments:
            used = [name for name in results if accepts(self.model, name)]
            if not used:
                raise ValueError(
                    f"the limit state must use the costly result: {list_rows(results)}"
                )
            if clashes := set(used) & set(self.inputs):
                raise ValueError(
                    f"{list_rows(clashes)} is the name of both an input and a result of the costly "
                    "model; rename the input"
                )
            used += [name for name in self.inputs if accepts(self.model, name)]
            if hasattr(self.model, "check_names"):
                self.model.check_names([*results, *self.inputs])
            check_arguments(self.model, used)
            self._arguments[results] = used
        return self._arguments[results]


def named_results(results: Outputs, name: str, limit_state: Model) -> Outputs:
    """The costly results as the limit state is offered them: one result, or a curve, is `name`."""
    if len(results) == 1:
        (result,) = results.values()
        return {key: result for key in (*results, name) if key != UNNAMED or key == name}
    points = [str(position) for position in range(len(results) - (name in results))]
    if len(points) < 2 or not set(points) <= set(results):
        return results
    check_reduced(limit_state, name)
    return results | {name: np.column_stack([results[point] for point in points])}


def costly_part(problem: Problem) -> Problem:
    """The part that holds the model: all of a plain problem."""
    return problem.costly if isinstance(problem, ComposedProblem) else problem


def _as_problem(costly: Any) -> Problem:
    if isinstance(costly, Problem):
        return costly
    if not isinstance(getattr(costly, "inputs", None), Inputs):
        raise TypeError("costly must be a Problem, or a fitted surrogate that was given its inputs")
    return _on_surrogate(costly.inputs, costly)


def _on_surrogate(inputs: Inputs, surrogate: Any) -> Problem:
    return Problem(inputs, surrogate, index=getattr(surrogate, "index_", None))


def _joined(costly: Inputs, cheap: Inputs | Mapping[str, Any]) -> Inputs:
    if shared := [name for name in cheap if name in costly]:
        raise ValueError(
            f"{list_rows(shared)} is listed among both the model's inputs and the limit state's; "
            "list it only with the model, since the limit state can use the model's inputs too"
        )
    entries = {name: part[name] for part in (costly, cheap) for name in part}
    if not isinstance(cheap, Inputs):
        return Inputs(entries, costly.correlation, copula=costly.copulas, units=costly.units)
    pairs, copulas = costly.correlation | cheap.correlation, costly.copulas + cheap.copulas
    return Inputs(entries, pairs, copula=copulas, units=costly.units | cheap.units)
