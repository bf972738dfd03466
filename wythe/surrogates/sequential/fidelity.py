"""Which of two models to run next, and where: a fine one, or a coarse one that costs less."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wythe._core.checks import positive
from wythe._core.citing import cite
from wythe._core.warnings import silenced
from wythe.problems.problem import Problem
from wythe.surrogates import runs
from wythe.surrogates.gaussian.hierarchical import (
    CoarseRuns,
    HierarchicalKriging,
    HierarchicalProcess,
)
from wythe.surrogates.sequential.accuracy import IntegratedVariance, filled_up
from wythe.surrogates.sequential.design import ExperimentalDesign
from wythe.surrogates.sequential.loop import Batch, History
from wythe.surrogates.sequential.points import IntegrationPoints
from wythe.surrogates.sequential.processes import (
    LEAST_RUNS,
    OutputProcess,
    ProcessEmulator,
    fit_process,
    transforms_to_try,
)
from wythe.surrogates.sequential.selection import MOST_POINTS, best_points
from wythe.surrogates.validation.coarse_runs import require_one_output

# The coarse model helps if it leaves at most this share of the fine runs' own error.
_HELPFUL_SHARE = 0.5
# Both models run at the same points until there are this many more of them than inputs.
_PAIRED_RUNS = 8
# A step spends this share of what has been spent, and at least two fine runs' worth.
_GROWTH, _LEAST_STEP = 0.15, 2
# These bound the time of a step and of a fit, however cheap the coarse model is.
_POINTS, _LARGEST_BATCH, _MOST_COARSE_RUNS = MOST_POINTS // 2, 128, 1000


def coarse_design(
    fine: Problem, coarse: Any, cost_ratio: float | None, earlier: Any
) -> ExperimentalDesign:
    """The coarse model at the fine one's inputs, with the coarse runs of an `earlier` result."""
    if not isinstance(coarse, Problem):
        raise TypeError(
            f"coarse must be a Problem, not {type(coarse).__name__}; "
            "give finished tables of runs to compare(..., coarse=(X, y))"
        )
    if cost_ratio is None:
        raise ValueError(
            "coarse needs cost_ratio, the number of coarse runs that cost as much as one fine run"
        )
    if (ratio := positive("cost_ratio", cost_ratio)) < 1:
        raise ValueError(
            f"cost_ratio is the cost of a fine run over that of a coarse one, so it must be at "
            f"least 1, not {ratio:g}"
        )
    if unknown := [name for name in coarse.inputs.names if name not in fine.inputs.names]:
        raise ValueError(
            f"the coarse problem has the random inputs {unknown}, which the fine one lacks; "
            "make them constants, or add them to the fine problem"
        )
    if any(each.index is not None and each.output is None for each in (fine, coarse)):
        raise ValueError("coarse= takes one output, not a curve; pick one with problem.select")
    known = getattr(earlier, "surrogates", {}).get(HierarchicalKriging.label)
    X, y = (None, None) if known is None else (known.X_coarse_, known.y_coarse_.rename(None))
    return ExperimentalDesign(coarse, X, y, cost=1 / ratio, inputs=fine.inputs)


class TwoModelEmulator(ProcessEmulator):
    """Hierarchical Kriging of both designs, beside the process of the fine `design` alone."""

    def __init__(
        self, design: ExperimentalDesign, coarse: ExperimentalDesign, output_transform: str | None
    ) -> None:
        super().__init__(design, output_transform)
        self.coarse, self.designs = coarse, [design, coarse]
        self._runs: tuple[int, CoarseRuns | None] = -1, None

    def update(self) -> None:
        super().update()
        self.__dict__.pop("hierarchy", None)
        for design in self.designs:
            require_one_output(design.y)

    def candidates(self) -> list[HierarchicalKriging]:
        """Not yet fitted. There is none while the coarse runs are too few, or all alike."""
        if self._runs[0] != len(self.coarse):
            done, found = self.coarse.finished(), None
            if len(done) >= LEAST_RUNS and not runs.is_constant(y := np.ravel(done.y)):
                found = CoarseRuns.of(done.inputs, done.points, y)
            self._runs = len(self.coarse), found
        return [] if self._runs[1] is None else [HierarchicalKriging(coarse=self._runs[1])]

    @cached_property
    def hierarchy(self) -> HierarchicalKriging | None:
        """The fit to both designs, if the coarse model helps.

        That is judged with the coarse output known at each run, as enough coarse runs make it.
        """
        done = self.design.finished()
        if len(done) < LEAST_RUNS or runs.is_constant(y := np.ravel(done.y)):
            return None
        with silenced():
            fits = [
                each.set_params(inputs=done.inputs, output_transform=transform).fit(done.X, y)
                for transform in transforms_to_try(self.transform, y)
                for each in self.candidates()
            ]
        if not (fits := [fit for fit in fits if isinstance(fit.process_, HierarchicalProcess)]):
            return None
        best = min(fits, key=_error_given_coarse)
        alone = (self.processes or [fit_process(done, y, self.transform)])[0].surrogate.loo_error_
        return best if _error_given_coarse(best) < _HELPFUL_SHARE * alone else None


def _error_given_coarse(fit: Any) -> float:
    process, y = fit.process_, fit.y_train_
    own = (process.loo_residuals - process.coarse_loo_shifts()) * fit.fitted_.scale
    misses = y * np.expm1(np.minimum(-own, 100)) if fit.output_transform else own
    return float(np.mean((misses / np.ptp(y)) ** 2) / np.var(y / np.ptp(y)))


@dataclass(frozen=True, eq=False, kw_only=True)
class _OneModelsError(OutputProcess):
    """The part of the hierarchy's error that runs of one of the models can remove."""

    of_coarse: bool

    def covariance(self, points: np.ndarray, scaled: bool = False) -> np.ndarray:
        fitted, inputs = self.surrogate.fitted_, self.surrogate.inputs_
        process, at = fitted.model, fitted.space.standardise(points, inputs)
        assert isinstance(process, HierarchicalProcess)
        matrix = process.coarse_covariance(at) if self.of_coarse else process.own_covariance(at)
        if not fitted.log:
            return matrix
        y = self.surrogate.y_train_  # far from the runs, a fit to the log can be enormous
        size = np.minimum(fitted.predict(points, inputs, False)[0] / y.max(), 2.0)
        return matrix * np.outer(size, size)


class VariancePerCost(IntegratedVariance):
    """Runs the model that takes the most off the integrated variance for its cost.

    After Le Gratiet and Cannamela (2015). Each fine run gets a coarse one at its point, so that
    their difference is known there. A coarse model that does not help is soon run no more.
    """

    def select(self, emulator: Any, history: History, n: int) -> list[Batch]:
        fine, coarse = emulator.designs
        rng = np.random.default_rng([self.entropy, len(fine), len(coarse)])
        left = history.max_calls - history.spent
        pairs = max(int(left / (1 + coarse.cost) + 1e-9), min(history.affordable(fine), 1))
        if not len(coarse) or len(fine) < LEAST_RUNS:
            new = filled_up(fine, fine.points[:0], min(n, pairs) * (len(fine) < LEAST_RUNS), rng)
            both = np.vstack([new, fine.points[fine.ran]])
            return [_batch(fine, new), _batch(coarse, both)]
        if (hierarchy := emulator.hierarchy) is None:
            # A few runs cannot show that the coarse model is useless.
            is_paired = len(fine) < fine.inputs.dimension + _PAIRED_RUNS
            n = min(n, pairs if is_paired else history.affordable(fine))
            batches = super().select(emulator, history, n) if n else []
            return batches + [_batch(coarse, each.points) for each in batches if is_paired]
        cite("legratiet2015")
        over = IntegrationPoints.over(fine.inputs, _POINTS, rng)
        most = min(history.affordable(coarse), len(coarse), _MOST_COARSE_RUNS - len(coarse))
        paired, gain = _best(fine, hierarchy, False, over, min(n, pairs))
        cheap, cheap_gain = _best(coarse, hierarchy, True, over, min(int(n / coarse.cost), most))
        if len(paired) and gain / (1 + coarse.cost) >= cheap_gain / coarse.cost:
            return [_batch(fine, paired), _batch(coarse, paired)]
        return [_batch(coarse, cheap)]


def step_size(history: History, batch: int | None) -> int:
    """In fine runs' worth. The first step makes the fewest runs that can compare the models."""
    fine, coarse = history.designs
    first = max(min(fine.inputs.dimension + 3, int(history.max_calls) // 2), LEAST_RUNS)
    usual = batch or max(int(_GROWTH * (len(fine) + coarse.cost * len(coarse))), _LEAST_STEP)
    return max(first - len(fine), usual if len(fine) else batch or 0)


def _batch(design: ExperimentalDesign, points: np.ndarray) -> Batch:
    points = points[design.is_new(design.rounded(points))] if len(points) else points
    return Batch(design, points, design.is_remote(points) if len(points) else False)


def _best(
    design: ExperimentalDesign,
    hierarchy: HierarchicalKriging,
    of_coarse: bool,
    over: IntegrationPoints,
    count: int,
) -> tuple[np.ndarray, float]:
    """A batch for one model, and the integrated variance that it removes for each run."""
    error = _OneModelsError(hierarchy, of_coarse=of_coarse)
    if count <= 0 or not (rows := best_points(design, [error], over, min(count, _LARGEST_BATCH))):
        return over.points[:0], 0.0
    shared = error.covariance(over.points)[rows]
    revealed = np.sum(shared * (np.linalg.pinv(shared[:, rows], 1e-10, True) @ shared), axis=0)
    return over.points[rows], float(over.weights @ revealed) / len(rows)
