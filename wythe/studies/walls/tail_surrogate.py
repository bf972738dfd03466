"""A PC-Kriging surrogate of a capacity that also holds among the weak walls, which set β."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wythe._core.typesetting import percent
from wythe._core.warnings import warn
from wythe._core.weights import resampled
from wythe.problems.inputs.joint import Inputs
from wythe.problems.masonry.wall import Wall
from wythe.problems.problem import Problem
from wythe.reliability.learning.candidates import CANDIDATES
from wythe.reliability.probability import Z_95
from wythe.reliability.sampling.two_sample import finished_runs
from wythe.reliability.sampling.weighted_sample import (
    LEAST_PF,
    PILOT_SIZE,
    Proposal,
    WeightedSample,
)
from wythe.surrogates.gaussian.pc_kriging import PCKriging
from wythe.surrogates.sequential.design import ExperimentalDesign
from wythe.surrogates.sequential.loop import Assessment, Batch, History, enrich
from wythe.surrogates.sequential.points import IntegrationPoints
from wythe.surrogates.sequential.processes import OutputProcess
from wythe.surrogates.sequential.selection import best_points

_LEAST_SHARE = 0.15  # of its mean, for a field of the wall
_LARGEST_TAIL_ERROR = 0.07
_ROUNDS = 6
_LAST_NEW_TREND = 3  # later rounds keep the trend's terms, so that no new dip goes unchecked
_TINY = 1e-200


class TailSurrogate(NamedTuple):
    """The errors are mean relative ones by leave-one-out: of ordinary walls, and of weak ones."""

    surrogate: PCKriging
    error: float
    tail_error: float


def fit_tail_surrogate(
    problem: Problem,
    name: str,
    rng: np.random.Generator,
    *,
    runs: int = 300,
    tail_runs: int = 160,
    demands: Sequence[WeightedSample] = (),
) -> TailSurrogate:
    """Fit to a Latin hypercube, then place rounds of runs among the weak walls.

    A Latin hypercube alone holds one or two walls with no tensile strength. A surrogate then
    misses that the capacity levels off there, and can put β too low by 1. `demands` are samples
    of minus the loads to come: the runs then go where the β under them are least certain.
    """
    design = ExperimentalDesign(problem)
    points = problem.inputs.to_array(problem.inputs.sample(runs, seed=rng))
    design.run(points, design.is_remote(points))
    emulator, criterion = _TailEmulator(design), _LowerTail(problem.inputs, demands)
    size = math.ceil(tail_runs / _ROUNDS)
    enrich(emulator, criterion, max_calls=runs + tail_runs, batch=size, rng=rng)
    surrogate = emulator.surrogate
    y = design.y.to_numpy()
    true, predicted = surrogate.y_train_, surrogate.loo_predictions_
    errors = np.abs(predicted - true) / np.maximum(true, 0.05 * np.nanmedian(y))
    # A run that probed a false dip can be missed a hundredfold once left out, and has mended it.
    errors = np.minimum(errors, 1.0)
    tail_error = float(errors[true <= np.nanquantile(y[:runs], 0.05)].mean())
    if tail_error > _LARGEST_TAIL_ERROR:
        warn(
            "surrogate-tail-error",
            f"{name}: the surrogate is off by about {percent(tail_error)} among the weak walls, "
            "which the intervals of β do not allow for.",
        )
    return TailSurrogate(surrogate, float(errors[:runs].mean()), tail_error)


class _TailEmulator:
    surrogate: PCKriging

    def __init__(self, design: ExperimentalDesign) -> None:
        self.design, self.designs, self._fits = design, [design], 0

    def update(self) -> None:
        finished = finished_runs(self.design.y.to_numpy())
        X, y = self.design.points[finished], self.design.y.to_numpy()[finished]
        transform = "log" if np.all(y > 0) else None
        keeps_trend = self._fits not in (0, _LAST_NEW_TREND)
        self._fits += 1
        if keeps_trend and self.surrogate.output_transform == transform:
            self.surrogate = self.surrogate.refit(X, y)
            return
        # The fibre model has kinks and no noise. Left to choose, the fit often confuses the two.
        options: dict[str, Any] = {"method": "sequential", "kernel": "matern32", "noise": False}
        fresh = PCKriging(self.design.inputs, output_transform=transform, **options)
        self.surrogate = fresh.fit(X, y)


class _LowerTail:
    """The criterion: walls that may be weak, each weighted by the uncertainty of its capacity."""

    def __init__(self, inputs: Inputs, demands: Sequence[WeightedSample]) -> None:
        self._proposal, self._demands = Proposal.wide(inputs.dimension), demands

    def assess(self, emulator: _TailEmulator, history: History) -> Assessment:
        return Assessment()

    def select(self, emulator: _TailEmulator, history: History, n: int) -> list[Batch]:
        design, process, rng = emulator.design, OutputProcess(emulator.surrogate), history.rng
        U, weights = self._proposal.draw(PILOT_SIZE, rng)
        X = design.inputs.from_normal(U)
        mean, std = process.predict(X)
        reach = Z_95 * np.fmin(std, 1e50)
        logged = process.surrogate.output_transform is not None
        low = mean / (1 + reach / (mean + _TINY)) if logged else mean - reach
        tail, order = WeightedSample.of(U, weights, low), np.argsort(low)
        X, low, high = X[order], low[order], (mean + reach)[order]
        need = tail.even_weights() * (high - low) / (np.abs(high) + np.abs(low) + _TINY)
        # Every part of the tail keeps a little weight, in case no load reaches the walls at all.
        need *= 1e-4 / need.sum()
        for demand in self._demands:
            most, least = demand.below(-low), demand.below(-high)
            shares = tail.weights * (most - least) / max(tail.weights @ most, LEAST_PF)
            need += shares * shares.sum()  # squared, so that the least certain β comes first
        rows = resampled(need * _is_possible(X, design.inputs), max(CANDIDATES, 4 * n), rng)
        among = IntegrationPoints.merged(X[rows], np.ones(len(rows)))
        self._proposal = tail.proposal(rng)
        points = among.points[best_points(design, [process], among, n, scaled=True)]
        return [Batch(design, points, design.is_remote(points))]


def _is_possible(X: np.ndarray, inputs: Inputs) -> np.ndarray:
    """This far out, a normal strength or size can come to nothing. Only ft may."""
    least = [
        _LEAST_SHARE * variable.mean
        if name in Wall.__dataclass_fields__ and name != "ft"
        else -np.inf
        for name, variable in inputs.variables.items()
    ]
    return np.all(least < X, axis=1)
