"""The criterion of active learning: which runs best settle a failure probability."""

import math
from dataclasses import dataclass

import numpy as np

from wythe.reliability.learning import correction
from wythe.reliability.learning.candidates import POOL_SIZE, CandidatePool
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.learning.exploration import RUNS, Exploration, untried_levels
from wythe.reliability.learning.output import VARIANCE_INFLATION
from wythe.reliability.learning.repeats import RepeatCheck
from wythe.reliability.probability import Z_95, Interval
from wythe.surrogates.sequential.loop import Assessment, Batch, History
from wythe.surrogates.sequential.schedules import CONFIRMING_RUNS

# Smooth models settle in fewer runs than this, plus so many for each input and further output.
SMOOTH_RUNS, SMOOTH_RUNS_EACH_INPUT, SMOOTH_RUNS_EACH_OUTPUT = 50, 2, 10
# A round of correction, or of the search for failure, adds this share to the runs.
ROUND_SHARE = 0.12
# With an error in β above this, every other batch is placed as if the error were this share.
WIDE_BOUNDS, DEFLATION = 1.0, 0.05
# If the CoV of a pool's pf is above this, the pool may miss part of the limit surface and so
# understate the surrogate's error.
POOL_COV = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class FailureAssessment(Assessment):
    """β, and how far below and above it the model's own may lie. `checks` are the runs to make
    next, if the error is small but has yet to be tested.
    """

    pool: CandidatePool
    beta: float
    errors: Interval
    corrected: correction.Estimate | None
    checks: Batch | None

    def row(self) -> dict[str, float]:
        known = self.beta if math.isfinite(self.beta) else math.nan
        low, high = known - self.errors[0], known + self.errors[1]
        return {"beta": self.beta, "beta_low": low, "beta_high": high}


class FailureCriterion:
    """Places runs where they most lower the surrogate's error in β, and then tests that error.

    A small error must hold through runs that are placed as if it were larger, and through
    exploration runs that look for other failure modes. A model that takes long to settle has kinks
    or jumps, where a Gaussian process understates its error. Its further runs are drawn at random,
    and correct the estimate.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.exploration = tolerance, Exploration()
        self.repeats = RepeatCheck()
        self._rounds: list[correction.Round] = []
        self._is_rough = False
        self._confirming = 0

    def assess(self, emulator: LimitStateEmulator, history: History) -> FailureAssessment:
        last: FailureAssessment | None = history.last
        if last is not None and not emulator.has_changed:
            pool, beta, errors, corrected = last.pool, last.beta, last.errors, last.corrected
        else:
            # A corrected pf is computed from the pools, so each is refitted to the last. Without a
            # correction, the final pf comes from a separate sample.
            earlier = last.pool if last and self._is_rough else None
            pool = CandidatePool.draw(emulator, 1.0, history.rng, earlier=earlier)
            if last and last.checks and last.corrected and pool.pf() > last.corrected.interval[1]:
                self._rounds.clear()  # exploration has found a mode that they knew nothing of
            corrected = correction.combined(self._rounds)
            beta, errors = corrected.beta_and_errors() if corrected else pool.beta_and_errors()
            if not corrected and max(errors) <= self.tolerance and pool.cov > POOL_COV:
                pool = pool.refined(POOL_COV, history.rng)
                beta, errors = pool.beta_and_errors()
        error = 0.0 if pool.pf(-Z_95) == 1 else max(errors)
        if error > self.tolerance:
            self._confirming = 0
            self._is_rough |= pool.pf() > 0 and _has_taken_long(emulator)
        needed = 1 if error <= self.tolerance / 2 else CONFIRMING_RUNS
        confirmed = bool(corrected) if self._is_rough else self._confirming >= needed
        starts_correction = self._is_rough and not self._rounds and error <= WIDE_BOUNDS
        checks = None
        if starts_correction or (error <= self.tolerance and (corrected or self._confirming)):
            checks = untried_levels(pool) or self.exploration.for_other_modes(pool)
        return FailureAssessment(
            error=error,
            pending=checks is not None or not confirmed or self.repeats.is_noisy,
            pool=pool,
            beta=beta,
            errors=errors,
            corrected=corrected,
            checks=checks,
        )

    def select(self, emulator: LimitStateEmulator, history: History, n: int) -> list[Batch]:
        last: FailureAssessment = history.last
        design, pool, rng = emulator.design, last.pool, history.rng
        if self.repeats.is_noisy:
            return []
        if repeats := self.repeats.batch(emulator, self._is_rough):
            return [repeats]
        if last.checks is not None:
            return [last.checks]
        left = history.affordable(design)
        size = min(n * math.ceil(ROUND_SHARE * len(design) / n), left)
        if pool.pf() == 0:
            X = pool.best_points(math.ceil(size / 2), 1.0, rng)
            search = Batch(design, X[design.is_new(X)], optional=pool.pf(Z_95) == 0)
            if search.optional:
                # Given runs count as search, so that a further load case need not repeat it.
                if len(design) >= history.max_calls and self.exploration.is_exhausted(design):
                    return []
                return [search, self.exploration.for_any_failure(pool, size // 2)]
            return [search, _on_predicted_surface(emulator, max(size // 2, 1), rng)]
        can_start = last.error <= WIDE_BOUNDS and left >= correction.LEAST_RUNS
        if self._is_rough and pool.pf() < 1 and (self._rounds or can_start):
            # The pool's own scatter must stay well within the tolerance.
            points = int(POOL_SIZE * np.clip((0.05 / self.tolerance) ** 2, 2, 16))
            pool = CandidatePool.draw(emulator, 1.0, rng, points, earlier=pool)
            size = min(size, max(left - RUNS, 1))  # exploration may follow
            return [correction.random_runs(pool, size, rng, self._rounds.append)]
        if last.error > WIDE_BOUNDS and len(history.rows) % 2:
            return [_on_predicted_surface(emulator, n, rng)]
        if last.error > self.tolerance:
            return [Batch(design, pool.best_points(n, 1.0, rng))]
        pool = CandidatePool.draw(emulator, VARIANCE_INFLATION, rng)
        return [Batch(design, pool.best_points(n, VARIANCE_INFLATION, rng), validate=self._count)]

    def _count(self, rows: np.ndarray) -> None:
        self._confirming += len(rows)


def _on_predicted_surface(emulator: LimitStateEmulator, n: int, rng: np.random.Generator) -> Batch:
    """Wide bounds draw the runs to the likeliest inputs, which are safe and teach little. These
    runs are placed as if the error were small instead.
    """
    X = CandidatePool.draw(emulator, DEFLATION, rng).best_points(n, DEFLATION, rng)
    return Batch(emulator.design, X, optional=emulator.design.is_remote(X))


def _has_taken_long(emulator: LimitStateEmulator) -> bool:
    """Runs that were brought along were not placed for failure, so they count only in part."""
    design = emulator.design
    usual = SMOOTH_RUNS + SMOOTH_RUNS_EACH_INPUT * design.inputs.dimension
    usual += SMOOTH_RUNS_EACH_OUTPUT * (len(emulator.outputs) - 1)
    return len(emulator.training_rows) >= usual and design.n_calls >= usual / 4
