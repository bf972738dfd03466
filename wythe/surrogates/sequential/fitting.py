"""Fitting a surrogate by sequential design."""

import math
from typing import Any

import numpy as np

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.errors import list_rows
from wythe._core.result import carries_warnings
from wythe._core.typesetting import number
from wythe._core.warnings import Caution, collected, emit, warn
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.surrogates.runs import is_constant
from wythe.surrogates.sequential.accuracy import IntegratedVariance, entropy_of
from wythe.surrogates.sequential.design import ExperimentalDesign, given_runs
from wythe.surrogates.sequential.error import MedianError, WeightedError
from wythe.surrogates.sequential.fidelity import (
    TwoModelEmulator,
    VariancePerCost,
    coarse_design,
    step_size,
)
from wythe.surrogates.sequential.loop import Assessment, enrich
from wythe.surrogates.sequential.processes import LEAST_RUNS, ProcessEmulator
from wythe.surrogates.sequential.schedules import CONFIRMING_RUNS, within_tolerance
from wythe.surrogates.validation.comparison import Comparison, compare_placed

# By default a batch adds a quarter to the runs, so the fits cost a few times the last one.
_GROWTH, _LEAST_BATCH = 0.25, 8
# The held-out error is usually about twice the estimate. Beyond this factor, they disagree.
_DISAGREEMENT = 5.0


@carries_warnings
def fit_surrogate(
    problem: Problem,
    max_calls: int = 100,
    *,
    target_error: float | None = None,
    batch: int | None = None,
    runs: Any = None,
    output_transform: str | None = "auto",
    seed: Seed = 0,
    coarse: Problem | None = None,
    cost_ratio: float | None = None,
) -> Comparison:
    """Choose a model's training runs by sequential design, and rank the surrogates fitted to them.

    The first runs are a Latin hypercube, widened in standard normal space to reach the tails. Each
    later batch minimises the integrated variance of a Gaussian process (Sacks et al. 1989; Cohn
    1996). The reported error is a relative mean squared error over the inputs' distribution.

    Failed runs are left out, and later runs avoid them. Under `on_failure="raise"` a failed run
    stops the work, unless one of its inputs lay beyond its 0.5 or 99.5 % quantile. An input with
    infinite variance is kept within its central 99.9 %, both for the runs and for the error.

    Parameters
    ----------
    problem : Problem
        With one output, several or a curve. With a `store`, the same call resumes after a break.
        A larger `max_calls` also reuses the stored runs, if the first budget was at least 20 runs
        and at least 8 for each input.
    max_calls : int
        The most new runs to make. Failed runs count too. Fewer are made if discrete inputs
        have no more combinations.
    target_error : float, optional
        Stop once the relative mean squared error of every output is at most this value, and is
        still so after one further batch.
    batch : int, optional
        How many runs to ask for at once; by default a quarter of those so far, and at least 8.
    runs : (X, y) or an earlier result, optional
        Runs that were made before, with NaN for a failed one. They are not counted.
    output_transform : {"auto", None, "log"}
        As for `compare`.
    seed : int, optional
    coarse : Problem, optional
        A cheaper model of the same output. Each step then runs the model that lowers the error
        more for its cost, and hierarchical Kriging of both is ranked beside the other surrogates.
        It may lack some of the fine problem's random inputs, and keeps its own constants, store
        and `on_failure`. `runs=` an earlier result brings the runs of both models.
    cost_ratio : float, optional
        How many coarse runs cost as much as a fine one. `max_calls` and `batch` are then costs,
        in units of one fine run.

    Returns
    -------
    Comparison
        With `best`, its `error`, and the runs `X` and `y`. These are not a random sample of the
        inputs, so take means and quantiles from `propagate(result)`.

    See Also
    --------
    next_runs : The same for a solver that wythe cannot call.
    active_learning : Runs chosen for a failure probability.

    Examples
    --------
    >>> inputs = {"a": wy.Normal(mean=0, std=1), "b": wy.Uniform(low=1, high=2)}
    >>> fit = wy.fit_surrogate(wy.Problem(inputs, "b * tanh(a)"), max_calls=30, seed=1)
    >>> len(fit.X), fit.error < 1e-3
    (30, True)
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, got {type(problem).__name__}; wrap a function as "
            "Problem(inputs, model), or give a table of runs to compare"
        )
    design = ExperimentalDesign(problem, *given_runs(runs))
    if coarse is None and cost_ratio is not None:
        raise ValueError("cost_ratio needs coarse, the cheaper problem")
    cheap = None if coarse is None else coarse_design(problem, coarse, cost_ratio, runs)
    least = max(LEAST_RUNS - int(design.ran.sum()), 0) * (1 if cheap is None else 1 + cheap.cost)
    max_calls = whole_number("max_calls", max_calls, math.ceil(least))
    batch = None if batch is None else whole_number("batch", batch)
    target = None if target_error is None else positive("target_error", target_error)
    transform = one_of("output_transform", output_transform, ("auto", None, "log"))
    if transform == "log" and problem.index is not None and problem.output is None:
        raise ValueError(
            "output_transform does not apply to curves; make the model return their logarithm "
            "instead"
        )
    entropy, budget = entropy_of(seed), len(design) + max_calls
    if cheap is None:
        emulator, criterion = ProcessEmulator(design, transform), IntegratedVariance
    else:
        emulator, criterion = TwoModelEmulator(design, cheap, transform), VariancePerCost
    validation = _CrossValidation(emulator, transform, entropy)
    enrich(
        emulator,
        criterion(entropy, validation.assess if target else Assessment),
        within_tolerance(target, CONFIRMING_RUNS) if target else None,
        max_calls=max_calls,
        batch=lambda history: (
            _batch_size(design, budget, batch) if cheap is None else step_size(history, batch)
        ),
        rng=np.random.default_rng(entropy),
    )
    design.require_results(LEAST_RUNS)
    result = validation.result()
    _warn_of_kink(result)
    if cheap is not None and cheap.n_failed:
        warn(
            "runs-failed",
            f"{cheap.n_failed} of {len(cheap)} coarse runs failed and were left out.",
            "See coarse.failures for the causes.",
        )
    if target and result.error > target:
        warn(
            "target-not-reached",
            f"After {len(design):,} runs the relative mean squared error is "
            f"{number(result.error, 2)}, above the target of {target:g}.",
            "To add runs, call fit_surrogate again and pass this result as runs=.",
        )
    return result


class _CrossValidation:
    """Compares the surrogates on a growing design. That is slow, so not at every step."""

    def __init__(self, emulator: ProcessEmulator, transform: str | None, entropy: int) -> None:
        self._emulator, self._transform, self._entropy = emulator, transform, entropy
        self._size = 0
        self._latest: tuple[Comparison, list[Caution]]

    def assess(self) -> Assessment:
        """An initial design cannot have refuted much, and is not assessed."""
        finished, designs = self._emulator.design.finished(), self._emulator.designs
        enough = len(finished) >= _initial_size(finished) + _LEAST_BATCH
        if len(designs) > 1:  # few fine runs are the point of a coarse model
            enough = len(finished) > LEAST_RUNS + finished.inputs.dimension
        if not enough or self._n_runs() < 1.1 * self._size + 3 or _constant(finished).all():
            return Assessment()
        return Assessment(error=self._compare()[0].error)

    def result(self) -> Comparison:
        result, cautions = self._compare()
        emit(*cautions)
        return result

    def _compare(self) -> tuple[Comparison, list[Caution]]:
        if self._size != self._n_runs():
            with collected(quietly=True) as cautions:
                self._latest = _compared(self._emulator, self._transform, self._entropy), cautions
            self._size = self._n_runs()
        return self._latest

    def _n_runs(self) -> int:
        return sum(map(len, self._emulator.designs))


def _warn_of_kink(result: Comparison) -> None:
    """At a kink nearly all the error lies beside a few runs, so the estimate varies widely."""
    kriging, held_out = result.surrogates.get("Kriging"), result.table["cv_error"].iloc[0]
    if result.y.ndim > 1 or kriging is None or not held_out > _DISAGREEMENT * result.error:
        return
    if kriging.kernel_ in ("exponential", "matern32", "separable_matern32"):
        warn(
            "error-uncertain",
            f"The reported error of {number(result.error, 2)} may be too low. The model seems to "
            "have a kink, and the estimate depends on the few runs near it. The true error may be "
            f"as large as the cross-validation error, {number(held_out, 2)}.",
            "To add runs, call fit_surrogate again and pass this result as runs=.",
        )


def _initial_size(design: ExperimentalDesign) -> int:
    """The runs that a process needs before its choice is better than a hypercube's."""
    return max(4 * design.inputs.dimension, 10)


def _batch_size(design: ExperimentalDesign, budget: int, batch: int | None) -> int:
    """It depends on the budget only if that is small, so a larger one reuses stored runs."""
    first = min(_initial_size(design), max(budget // 2, LEAST_RUNS))
    usual = batch or max(int(_GROWTH * len(design)), _LEAST_BATCH)
    return max(first - len(design), usual if len(design) else batch or 0)


def _constant(design: ExperimentalDesign) -> np.ndarray:
    return np.array(list(map(is_constant, design.outputs.values())))


def _compared(emulator: ProcessEmulator, transform: str | None, entropy: int) -> Comparison:
    design = emulator.design
    extra = emulator.candidates() if isinstance(emulator, TwoModelEmulator) else []
    judge, finished = (MedianError if extra else WeightedError)(design, entropy), design.finished()
    if len(finished) < len(design):
        warn(
            "runs-failed",
            f"{len(design) - len(finished)} of {len(design)} runs failed and were left out. About "
            f"{100 * judge.failed_share:.2g} % of input samples fall where the model fails. The "
            "surrogate is unreliable there, and its reported error does not apply.",
            "See problem.failures for the causes.",
        )
    y, constant = finished.y, _constant(finished)
    if constant.any() and not constant.all() and not y.attrs.get("curve"):
        names = list_rows(y.columns[constant])
        warn("output-constant", f"The outputs {names} never change, and were left out.")
        y = y.loc[:, ~constant]
    return compare_placed(
        design.inputs,
        finished.X,
        y,
        judge,
        output_transform=transform,
        seed=entropy,
        extra=extra,
        weights=judge.weights,
    )
