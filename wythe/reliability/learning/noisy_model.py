"""Active learning on a model that has randomness of its own."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from wythe._core.warnings import Caution, warn
from wythe.problems.composed import ComposedProblem
from wythe.problems.problem import Problem
from wythe.reliability.learning.conclusion import LearningResult, conclude
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.learning.output import quietly
from wythe.reliability.learning.start import reported_runs
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.selection import choose_and_check
from wythe.surrogates.gaussian.kriging import Kriging
from wythe.surrogates.noisy_problem import with_noise
from wythe.surrogates.sequential.loop import Assessment, Batch, History, enrich
from wythe.surrogates.sequential.schedules import within_tolerance

_COV, _MOST_SURROGATE_CALLS, _GROWTH = 0.02, 100_000, 0.4


def conclude_with_noise(history: History, tolerance: float, tally: LimitState) -> LearningResult:
    """Go on with Kriging that fits the noise, which then counts towards failure."""
    emulator: LimitStateEmulator = history.last.pool.emulator
    design, structure = emulator.design, emulator.structure
    if len(structure.names) > 1 or design.fails_somewhere or design.y.attrs.get("curve"):
        return conclude(history, tolerance, tally.n_calls).doubted(
            Caution(
                "noise-left-out",
                "The model is noisy: it gave different outputs for the same inputs. With several "
                "modes, a curve or failed runs, active learning leaves the noise out, so β is "
                "too high.",
                "Make the model's randomness an input, or sample the model with monte_carlo.",
            )
        )
    warn(
        "repeats-differ",
        "The model is noisy: it gave different outputs for the same inputs. The noise is "
        "estimated and counts towards failure, which takes many more model runs.",
        "If you can, make the model's randomness an input.",
    )
    noisy = _NoisyEmulator(emulator)
    more = enrich(
        noisy,
        _AtFailingPoints(),
        within_tolerance(tolerance),
        max_calls=history.max_calls,
        batch=lambda _: math.ceil(_GROWTH * len(design)),
        rng=history.rng,
        label="Active learning",
    )
    found, (X, y) = more.last.result, reported_runs(design)
    result = LearningResult(
        **{field.name: getattr(found, field.name) for field in fields(ReliabilityResult)},
        surrogate=noisy.surrogate,
        X=X,
        y=y,
        kind=structure.kind,
        modes=pd.DataFrame(),
        correlation=pd.DataFrame(),
    )
    rows = pd.DataFrame(history.rows + more.rows)
    kept = tuple(each for each in found.warnings if each.code != "surrogate-error")
    result = replace(
        result,
        method="active learning",
        n_calls=tally.n_calls,
        history=rows,
        steps=(),
        warnings=kept,
    )
    if more.last.error <= tolerance:
        return result
    return result.doubted(
        Caution(
            "surrogate-error",
            f"After {len(y):,} runs of the noisy model, the error in β is ±{more.last.error:.2g}, "
            f"which is more than the tolerance of {tolerance:g}. Halving it takes about four "
            "times as many runs.",
            "Raise max_calls or the tolerance.",
        )
    )


class _NoisyEmulator:
    """The problem on a Kriging surrogate of its costly part, with the noise as an input."""

    def __init__(self, emulator: LimitStateEmulator) -> None:
        self.design, self.designs, self._original = (
            emulator.design,
            emulator.designs,
            emulator.problem,
        )

    def update(self) -> None:
        X, y = reported_runs(self.design)
        with quietly():
            self.surrogate = Kriging(self.design.inputs, noise="varying").fit(X, y)
        if isinstance(self._original, ComposedProblem):
            problem: Problem = self._original.with_surrogate(self.surrogate)
        else:
            problem = Problem(self._original.inputs, self.surrogate)
        self.problem = with_noise(problem)


@dataclass(frozen=True, eq=False, kw_only=True)
class _NoisyAssessment(Assessment):
    result: ReliabilityResult

    def row(self) -> dict[str, float]:
        low, high = self.result.beta_interval
        return {"beta": self.result.beta, "beta_low": low, "beta_high": high}


class _AtFailingPoints:
    """Noise is averaged out, not interpolated, so the runs are a sample of the failing points."""

    def assess(self, emulator: _NoisyEmulator, history: History) -> _NoisyAssessment:
        g = LimitState(emulator.problem)
        with quietly():
            result = reported(choose_and_check(g, _COV, _MOST_SURROGATE_CALLS, history.rng), g)
        low, high = result.beta_interval
        error = (high - low) / 2 if 0 < result.pf < 1 else math.inf
        return _NoisyAssessment(error=error, result=result)

    def select(self, emulator: _NoisyEmulator, history: History, n: int) -> list[Batch]:
        sample, design = history.last.result.failure_sample, emulator.design
        if sample is None:
            return []
        points: Any = sample.inputs.from_normal(history.rng.choice(sample.points, n))
        X = points[:, [sample.inputs.names.index(name) for name in design.inputs.names]]
        return [Batch(design, X[design.is_new(design.rounded(X))])]
