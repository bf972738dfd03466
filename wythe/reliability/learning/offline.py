"""The next runs for a solver that wythe cannot call: for accuracy, or aimed at failure."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import finite, whole_number
from wythe._core.warnings import silenced, warn
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.designs import Seed
from wythe.problems.inputs.joint import Inputs
from wythe.problems.models import accepts, as_model
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED
from wythe.reliability.learning.failure_region import FailureRegion
from wythe.surrogates.gaussian.kriging import Kriging
from wythe.surrogates.sequential.accuracy import IntegratedVariance, entropy_of, filled_up, stream
from wythe.surrogates.sequential.design import ExperimentalDesign
from wythe.surrogates.sequential.loop import Assessment, Batch, Criterion, History, next_batches
from wythe.surrogates.sequential.processes import OutputProcess, ProcessEmulator, fit_process

_USUAL_NAMES = ("y", "capacity")


def next_runs(
    inputs: Inputs | Mapping[str, Any],
    X: Any = None,
    y: Any = None,
    n: int = 10,
    *,
    limit_state: Any = None,
    limit_state_inputs: Inputs | Mapping[str, Any] | None = None,
    name: str | None = None,
    seed: Seed = 0,
) -> pd.DataFrame:
    """Where to run a model next, given its runs so far.

    The points are those that `fit_surrogate` would choose. With a `limit_state`, they are chosen
    to locate the limit surface (Bect et al. 2012), and do little for accuracy elsewhere.

    Parameters
    ----------
    inputs : Inputs or dict
    X, y : table or array, optional
        The runs so far, with one output, several or a curve. Give NaN for a failed run: new points
        keep away from it. With too few runs, the points are a widened Latin hypercube.
    n : int
        How many points. There are fewer only if discrete inputs have no more combinations.
    limit_state : formula, function, number or True, optional
        Fails at zero or less. It takes the output and any inputs by name, as in "y - load". A
        number is a threshold on the output, and True says that y is the limit state itself. A
        `ComposedProblem` gives its own limit state and inputs.
    limit_state_inputs : Inputs or dict, optional
        Inputs of the limit state that the model does not have, such as loads.
    name : str, optional
        What the limit state calls the output; by default y's own name, "y" or "capacity".
    seed : int, optional

    Returns
    -------
    DataFrame
        A column for each random input, most useful row first, numbered on from X.

    Examples
    --------
    >>> inputs = wy.Inputs({"a": wy.Normal(mean=0, std=1), "b": wy.Normal(mean=0, std=1)})
    >>> X = wy.next_runs(inputs, n=12, seed=1)
    >>> y = 10 + X["a"] + np.sin(X["b"])
    >>> new = wy.next_runs(inputs, X, y, n=3, limit_state="y - 6", seed=1)
    >>> list(new.index), bool((new["a"] < -2).all())
    ([12, 13, 14], True)
    """
    inputs = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
    design, n, entropy = ExperimentalDesign(inputs, X, y), whole_number("n", n), entropy_of(seed)
    criterion: Criterion = IntegratedVariance(entropy)
    if limit_state is not None and limit_state is not False:
        criterion = _NearLimitState(limit_state, limit_state_inputs, name)
    elif limit_state_inputs is not None:
        raise ValueError("limit_state_inputs needs a limit_state")
    history = History([design], n, stream(entropy, design))
    batches = next_batches(ProcessEmulator(design), criterion, history, n)
    points = np.vstack([design.points[:0], *(batch.points for batch in batches)])
    return design.table(points[design.is_new(points)][:n])


@dataclass(frozen=True)
class _NearLimitState:
    """The criterion of `next_runs` with a limit state."""

    limit_state: Any
    cheap_inputs: Any
    name: str | None

    def assess(self, emulator: ProcessEmulator, history: History) -> Assessment:
        return Assessment()

    def select(self, emulator: ProcessEmulator, history: History, n: int) -> list[Batch]:
        design, points = emulator.design, emulator.design.points[:0]
        if emulator.can_fit:
            surrogate, processes = _surrogate_and_processes(design.finished())
            problem = _limit_state_on(
                surrogate, design, self.limit_state, self.cheap_inputs, self.name
            )
            region = FailureRegion.of(problem, n, history.rng)
            if region.error is None:
                warn(
                    "no-failure",
                    "The runs so far predict no failure, so the new points are those that come "
                    "closest to failing.",
                    "Check the limit state and its units.",
                )
            points = design.inputs.to_array(region.best_runs(design, processes, n))
        return [Batch(design, filled_up(design, points, n, history.rng))]


def _surrogate_and_processes(design: ExperimentalDesign) -> tuple[Any, list[OutputProcess]]:
    """No log is taken: a limit state may lie below every run so far."""
    if design.y.ndim == 1:
        process = fit_process(design, design.y.to_numpy(), None, [Kriging])
        return process.surrogate, [process]
    if design.y.attrs.get("curve"):
        raise ValueError("a limit state cannot take a curve; give y as the values that it needs")
    with silenced():
        surrogate = Kriging(design.inputs).fit(design.X, design.y)
    return surrogate, list(map(OutputProcess, surrogate.outputs_.values()))


def _limit_state_on(
    surrogate: Any, design: ExperimentalDesign, given: Any, cheap: Any, name: Any
) -> Problem:
    if isinstance(given, ComposedProblem):
        return given.with_surrogate(surrogate)
    costly = Problem(design.inputs, surrogate)
    if given is True:
        return costly
    if isinstance(given, Real):
        threshold = finite("limit_state", given)
        side = 1 if np.nanmedian(design.y) >= threshold else -1  # the rarer one counts as failure
        given, name = f"{side} * (_output - {threshold!r})", "_output"
    cheap = {} if cheap is None else cheap
    model = as_model(given, design.inputs.names)
    name = name or _output_name(model, design, {*design.inputs, *cheap})
    problem = ComposedProblem(costly, model, cheap, name=name)
    with silenced():  # the search would take a faulty limit state for one that fails everywhere
        problem.limit_states(np.zeros((1, problem.inputs.dimension)))
    return problem


def _output_name(model: Any, design: ExperimentalDesign, taken: set[str]) -> str:
    names = [getattr(design.y, "name", None), *_USUAL_NAMES, UNNAMED]
    if inspect.isfunction(model):
        names += list(inspect.signature(model).parameters)
    free = [name for name in names if isinstance(name, str) and name not in taken]
    return next((name for name in free if accepts(model, name)), free[0] if free else "output")
