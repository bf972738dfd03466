"""β at one value of a parameter after another, on one surrogate that takes it as an input."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wythe._core.checks import positive, whole_number
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.automatic import failure_probability
from wythe.reliability.design.criterion import DesignAssessment, error_in_beta, widened
from wythe.reliability.design.emulator import DesignEmulator
from wythe.reliability.design.quantiles import Tail, Target, beta_of
from wythe.reliability.design.search import COARSE_SIZE
from wythe.reliability.design.variables import Design, DesignSpace
from wythe.reliability.probability import pf_from_beta
from wythe.reliability.result import ReliabilityResult
from wythe.surrogates.sequential.loop import Batch, History, enrich
from wythe.surrogates.sequential.schedules import CONFIRMING_RUNS, growing_batches, within_tolerance

# Beyond this range of β, the runs only make sure that it is beyond it.
LOWEST, HIGHEST = -2.5, 6.0
_MOST_AIMS = 4


class SharedSurrogate:
    """`max_calls` is the budget of all the values together. This is the loop's criterion too."""

    def __init__(
        self,
        space: DesignSpace,
        *,
        seed: Seed,
        max_calls: int = 200,
        tolerance: float = 0.05,
        target_cov: float = 0.02,
        batch: int = 1,
    ) -> None:
        self._max_calls = whole_number("max_calls", max_calls, minimum=10)
        self._tolerance, self._batch = (
            positive("tolerance", tolerance),
            whole_number("batch", batch),
        )
        self._target_cov = positive("target_cov", target_cov)
        self._seed, self._rng = seed, np.random.default_rng(seed)
        self._emulator, self._counted, self._beta = DesignEmulator(space, self._rng), 0, 3.0
        self._design: Design = {}

    def __call__(self, value: Any) -> ReliabilityResult:
        emulator = self._emulator
        self._design = {emulator.space.names[0]: value}
        if not len(emulator.design):
            emulator.start(self._max_calls)
        history = enrich(
            emulator,
            self,
            within_tolerance(self._tolerance, CONFIRMING_RUNS),
            max_calls=self._max_calls,
            batch=growing_batches(self._batch, 0.1),
            rng=self._rng,
        )
        problem, error = emulator.problem_at(self._design), history.last.error
        found = failure_probability(problem, target_cov=self._target_cov, seed=self._seed)
        low, high = (result := widened(found, error)).interval
        low, high = min(low, pf_from_beta(LOWEST + error)), max(high, pf_from_beta(HIGHEST - error))
        low = 0.0 if found.beta > HIGHEST else low
        high = 1.0 if found.beta < LOWEST else high
        made, self._counted = history.n_calls - self._counted, history.n_calls
        result = replace(result, method="shared surrogate", interval=(low, high), n_calls=made)
        if history.stopped:
            return result
        message = (
            "The model runs were used up before the surrogate converged. Its error in β is "
            f"±{error:.2g}."
        )
        return result.doubted(Caution("surrogate-error", message, "Raise max_calls."))

    def assess(self, emulator: DesignEmulator, history: History) -> DesignAssessment:
        problem, proposal = emulator.problem_at(self._design), None
        target = Target("", _sole_output(problem), "series", self._beta)
        for _ in range(_MOST_AIMS):
            tail = Tail(problem, target, self._beta, COARSE_SIZE, self._rng, proposal)
            found, proposal = beta_of(tail.values, tail.weights), tail.proposal
            self._beta = float(np.clip(found, LOWEST, HIGHEST))
            if abs(self._beta - tail.beta) < 0.3:
                break
        error = error_in_beta(emulator, self._design, tail)
        error = error if found == self._beta else max(error - abs(tail.excess), 0.0)
        return DesignAssessment(error=error, design=self._design, tail=tail)

    def select(self, emulator: DesignEmulator, history: History, n: int) -> Sequence[Batch]:
        return emulator.best_runs(
            self._design, history.last.tail, n, optional=self._beta >= HIGHEST
        )


def _sole_output(problem: Problem) -> tuple[str, ...]:
    origin = np.zeros((1, problem.inputs.dimension))
    problem.limit_state(origin, keep_failed=True)  # for its refusal of several outputs
    return tuple(problem.limit_states(origin, keep_failed=True))
