"""Updating, posteriors and lifetimes for costly models, on surrogates that are learned."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import Seed
from wythe.reliability.learning import active
from wythe.reliability.learning.conclusion import FINAL_CALLS, FINAL_COV
from wythe.reliability.learning.start import reported_runs
from wythe.reliability.modes import JOINS, chosen_modes
from wythe.reliability.probability import cov_of, widened
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.small_budget import MOST_RUNS_TO_LEARN
from wythe.reliability.updating.augmented import AugmentedSpace
from wythe.reliability.updating.conditional import UpdatedResult, faults_of, updated
from wythe.reliability.updating.emulation import EvidenceEmulator
from wythe.reliability.updating.enrichment import ErrorAnalysis, ErrorEstimate, EvidenceCriterion
from wythe.reliability.updating.events import BOTH, EVIDENCE, FAILURE, Events
from wythe.reliability.updating.methods import checked_sampling, taking_evidence, with_errors_of_fit
from wythe.surrogates.sequential.loop import History, enrich
from wythe.surrogates.sequential.schedules import growing_batches

AnyResult = TypeVar("AnyResult", bound=ReliabilityResult)

# The share of a posterior that the surrogates' errors may still move.
POSTERIOR_TOLERANCE = 0.03


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LearnedUpdate(UpdatedResult):
    """The intervals hold the surrogates' errors. `surrogate`, `X` and `y` are the problem's own."""

    surrogate: Any
    X: pd.DataFrame
    y: pd.Series | pd.DataFrame

    def record(self) -> dict[str, Any]:
        return super().record() | {"history": self.history}


def by_learning(
    space: AugmentedSpace,
    *,
    tolerance: float,
    max_calls: int,
    seed: Seed,
    kind: str = "series",
    modes: Sequence[str] | None = None,
    surrogate: Any = "kriging",
    runs: Any = None,
    n: int | None = None,
    batch: int = 1,
) -> LearnedUpdate:
    """β after the evidence leads. Runs that it leaves over go to β before."""
    batch, max_calls = whole_number("batch", batch), whole_number("max_calls", max_calls)
    tolerance, rng = positive("tolerance", tolerance), np.random.default_rng(seed)
    if any(site.varies for site in space.sites):
        raise ValueError(
            "active learning cannot be used on a model that changes over the years; put the time "
            "and the renewed loads in the cheap part of a ComposedProblem"
        )
    if modes is not None:
        chosen_modes(modes, modes)  # what can be checked before any run is paid for
    emulator = EvidenceEmulator(
        space, surrogate, runs, kind=one_of("kind", kind, JOINS), modes=modes
    )
    quantities = [lambda each: each.of_beta(BOTH, EVIDENCE), lambda each: each.of_beta(FAILURE)]
    history, cautions = _learn(emulator, quantities, "β", tolerance, max_calls, rng, n, batch)
    (after, before), analysis = history.last.estimates, history.last.analysis
    estimate = checked_sampling(analysis.events, FINAL_COV, lambda: 2 * FINAL_CALLS, rng)
    result = updated(analysis.events, estimate, "active learning", None)
    test = result.proof_test
    X, y = reported_runs(emulator.designs[0])
    parts = {
        "before": _widened(replace(result.before, n_calls=space.n_calls), before.error),
        "proof_test": test
        and _widened(replace(test, n_calls=space.n_calls), analysis.of_proof_test().error),
        "history": pd.DataFrame(history.rows),
    }
    learned = LearnedUpdate(
        **vars(result) | parts, surrogate=emulator.surrogate(space.sites[0]), X=X, y=y
    )
    return with_errors_of_fit(_widened(learned, after.error), analysis.events).doubted(*cautions)


def learned_evidence(
    space: AugmentedSpace, target_cov: float, max_calls: int, batch: int, rng: np.random.Generator
) -> tuple[Events, ReliabilityResult]:
    """The events on surrogates, and the evidence's probability with their error."""
    history, cautions = _learn(
        EvidenceEmulator(space),
        [ErrorAnalysis.of_posterior],
        "the posterior's probabilities",
        POSTERIOR_TOLERANCE,
        min(max_calls, MOST_RUNS_TO_LEARN),
        rng,
        batch=batch,
    )
    events, log_error = history.last.analysis.events, history.last.estimates[0].log_error
    found = checked_sampling(events, target_cov, lambda: FINAL_CALLS, rng)(EVIDENCE, 1.0, 1.0)
    found = replace(found, warnings=(), converged=True).doubted(*faults_of(found))
    if found.pf:
        reach = np.hypot(np.log(np.divide(found.interval, found.pf)), log_error)
        found = replace(
            found, interval=(found.pf / math.exp(reach[0]), found.pf * math.exp(reach[1]))
        )
    return events, found.doubted(*cautions)


def learned_life(
    space: AugmentedSpace, tolerance: float, max_calls: int, rng: np.random.Generator
) -> tuple[Events, Callable[[AnyResult], AnyResult]]:
    """The events on surrogates, and what adds their error to the whole life's result."""
    whole = EVIDENCE if space.pieces or space.past_steps else None
    emulator, budget = EvidenceEmulator(space), min(max_calls, MOST_RUNS_TO_LEARN)
    quantities = [lambda each: each.of_beta(BOTH, whole)]
    history, cautions = _learn(emulator, quantities, "β", tolerance, budget, rng)
    last = history.last
    return last.analysis.events, lambda result: _widened(result, last.error).doubted(*cautions)


def _learn(
    emulator: EvidenceEmulator,
    quantities: Sequence[Callable[[ErrorAnalysis], ErrorEstimate]],
    what: str,
    tolerance: float,
    max_calls: int,
    rng: np.random.Generator,
    n: int | None = None,
    batch: int = 1,
) -> tuple[History, list[Caution]]:
    """Also gives the reason, if any, why the first quantity has not converged."""
    criterion = EvidenceCriterion(quantities, tolerance)
    emulator.start(n, max_calls, rng)
    history = enrich(
        emulator,
        criterion,
        criterion.is_done,
        max_calls=max_calls,
        batch=growing_batches(batch),
        rng=rng,
        label="Active learning",
    )
    if (error := history.last.error) > tolerance:
        message = (
            f"After {history.n_calls:,} model runs, the surrogates' error in {what} is "
            f"±{error:.2g}, which is more than the tolerance of {tolerance:g}."
        )
        return history, [Caution("surrogate-error", message, "Raise max_calls.")]
    if not criterion.is_confirmed(history):
        message = (
            f"The error in {what} is within the tolerance, but the model runs were used up before "
            "further runs could confirm it."
        )
        return history, [Caution("bounds-untested", message, "Raise max_calls.")]
    return history, []


def _widened(result: AnyResult, error: float) -> AnyResult:
    if not 0 < result.pf < 1:
        return result
    interval = widened(result.pf, result.interval, error, error)
    return replace(result, interval=interval, cov=cov_of(interval))


active_learning = taking_evidence(active.active_learning, by_learning, samples=False)
