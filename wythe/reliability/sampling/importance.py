"""Importance sampling from a Gaussian mixture fitted to the failure domain."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.citing import cite
from wythe._core.progress import progress
from wythe._core.result import carries_warnings
from wythe._core.typesetting import percent
from wythe._core.warnings import Caution
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.approximation.design_points import SearchSettings, find_design_points
from wythe.reliability.failure_sample import MAX_KEPT, Drawn, FailureSample
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import Z_95, binomial_cov, lognormal_interval, pf_from_beta
from wythe.reliability.result import ReliabilityResult, progress_row, shortfalls
from wythe.reliability.sampling.gaussian_mixture import GaussianMixture
from wythe.reliability.sampling.monte_carlo import CHUNK_VALUES, count_failures, require_runs
from wythe.reliability.sampling.proposals import (
    ImportanceEstimate,
    best_mixture,
    mixture_on,
    pilot_mixture,
    refine,
)
from wythe.reliability.sampling.rare_levels import LevelOrder
from wythe.reliability.sampling.subset import simulate
from wythe.surrogates.noisy_problem import carries_noise

# From this pf up, the inputs' own density is as good a proposal as any.
COMMON = 0.1
# With fewer effective points than this, a few weights decide the estimate and its interval.
FEW_POINTS = 30
MAX_RESTARTS = 4
LEAST_ROUND, POINTS_PER_INPUT = 1000, 40
# The share of pf that may lie where the mixture hardly ever goes.
MAX_NEGLECTED = 0.02


@carries_warnings
@carries_noise
def importance_sampling(
    problem: Problem,
    *,
    proposal: str = "cross_entropy",
    n: int | None = None,
    target_cov: float = 0.05,
    max_calls: int = 1_000_000,
    seed: Seed = None,
) -> ReliabilityResult:
    """The probability that the model is <= 0, from weighted points drawn where it fails.

    The sampling density is a Gaussian mixture. It gains a component for each failure region that a
    sample with inflated variance finds, and is refined by the cross-entropy method (Rubinstein and
    Kroese 2004). The estimate then comes from a new sample.

    Parameters
    ----------
    problem : Problem
    proposal : {"cross_entropy", "design_points"}
        The first mixture is fitted to the failing points of a small subset simulation, or centred
        on every design point that FORM finds, which costs fewer calls on a smooth model.
    n : int, optional
        The points in each round of refinement.
    target_cov : float
        The CoV of pf at which to stop.
    max_calls : int
    seed : int or Generator, optional

    Returns
    -------
    ReliabilityResult

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Normal(mean=5, std=1), "S": 3.0}, "R - S")
    >>> round(wy.importance_sampling(problem, seed=1).beta, 1)
    2.0
    """
    order = LevelOrder(LimitState(problem).inputs)
    g = order.view(LimitState(problem))
    one_of("proposal", proposal, ("cross_entropy", "design_points"))
    target_cov = positive("target_cov", target_cov)
    max_calls = whole_number("max_calls", max_calls, minimum=200)
    n = round_size(g, max_calls) if n is None else whole_number("n", n, minimum=20)
    if 4 * n > max_calls:
        raise ValueError(f"max_calls ({max_calls}) must allow four rounds of n = {n}: lower n")
    rng = np.random.default_rng(seed)
    starts, pf_guess = (
        _at_design_points(g, max_calls // 2) if proposal == "design_points" else ([], 0.0)
    )
    pilot = None
    if not starts:
        pilot = simulate(g, n, max_calls // 2 - g.spent, None, rng)
        starts, pf_guess = starts_from(pilot), pilot.pf or pilot.interval[1]
    if pf_guess >= COMMON:
        counted = count_failures(g, n, max_calls - g.spent, target_cov, rng)
        return reported(order.restored(counted), g)
    starts += filter(None, [pilot_mixture(g, pf_guess, n, rng)])
    if pilot is not None and not starts:
        return reported(replace(pilot, n_calls=g.n_calls), g)
    limit = (g.spent + max_calls) // 2
    mixture, _ = best_mixture(g, starts, n, limit, target_cov**-2, rng)
    known_failures = None if pilot is None else pilot.failure_sample
    result = estimate(g, mixture, n, max_calls, target_cov, rng, known_failures)
    return reported(order.restored(result), g)


def round_size(g: LimitState, max_calls: int) -> int:
    """Enough points to fit a mixture in this many dimensions, if the budget allows."""
    return max(min(max(LEAST_ROUND, POINTS_PER_INPUT * g.dimension), max_calls // 15), 20)


def starts_from(result: ReliabilityResult) -> list[GaussianMixture]:
    return [] if result.failure_sample is None else [mixture_on(result.failure_sample)]


def _at_design_points(g: LimitState, budget: int) -> tuple[list[GaussianMixture], float]:
    """Nothing, if there is none or the origin fails: a pilot run must then show the way."""
    starts = min(10, budget // (30 * (2 * g.dimension + 2)))
    found = find_design_points(g, starts, SearchSettings(max_iterations=20)).found if starts else []
    if not found or found[0].beta < 0:
        return [], 0.0
    return [GaussianMixture.around(np.array([s.point for s in found]))], pf_from_beta(found[0].beta)


def estimate(
    g: LimitState,
    mixture: GaussianMixture,
    n: int,
    limit: int,
    target_cov: float,
    rng: np.random.Generator,
    known_failures: FailureSample | None,
) -> ReliabilityResult:
    """Sample the mixture until the CoV is `target_cov` or `g.spent` reaches `limit`.

    `known_failures` are failing points found by other means, which show what the mixture neglects.
    """
    cite("rubinstein2004", "hesterberg1995")
    # Where runs may be dropped, some calls are kept back to learn how many.
    kept_back = min(4 * n, (limit - g.spent) // 4) if g.problem.on_failure == "drop" else 0
    total, mixture, history = _accumulate(g, mixture, n, limit - kept_back, target_cov, rng)
    kept = total.weights[: len(total.points)]
    result = ReliabilityResult(
        method="importance sampling",
        pf=total.pf,
        cov=total.cov,
        interval=total.interval,
        n_calls=g.n_calls,
        converged=True,
        history=pd.DataFrame(history),
        failure_sample=FailureSample.resampled(total.points, kept, g.inputs, total.drawn)
        if total.pf
        else None,
    )
    if total.pf and known_failures is not None:
        result = _allowing_for_neglect(
            result, mixture.log_weights(known_failures.points), total.size
        )
    result = result.doubted(*_doubts(result, total, target_cov))
    return _given_that_it_runs(result, g, kept_back, rng) if kept_back and g.failed_runs else result


def _accumulate(
    g: LimitState,
    mixture: GaussianMixture,
    n: int,
    limit: int,
    target_cov: float,
    rng: np.random.Generator,
) -> tuple[ImportanceEstimate, GaussianMixture, list[dict[str, float]]]:
    """If the weights call for it, the mixture is fitted again and the count starts afresh."""
    total = nothing = ImportanceEstimate(0, np.empty((0, g.dimension)), np.empty(0))
    history, restarts = [], 0
    with progress(limit - g.spent, "Importance sampling") as bar:
        while g.spent < limit and (total.cov > target_cov or total.effective < FEW_POINTS):
            batch = ImportanceEstimate.draw(
                g, mixture, _batch_size(g, total, n, limit, target_cov), rng
            )
            bar.update(batch.size)
            total = _joined(total, batch)
            history.append(progress_row(g.spent, total.pf, total.interval))
            if not total.pf and total.size >= 10 * n:
                break
            can_restart = restarts < MAX_RESTARTS and limit - g.spent > 6 * n + 2 * total.size
            if can_restart and batch.pf and _needs_refit(total, batch, n, target_cov):
                blend = GaussianMixture.of([mixture, batch.fitted()])
                mixture, _ = refine(g, blend, 2 * n, g.spent + 4 * n, target_cov**-2, rng)
                total, restarts = nothing, restarts + 1
    return total, mixture, history


def _needs_refit(
    total: ImportanceEstimate, batch: ImportanceEstimate, n: int, target_cov: float
) -> bool:
    """Heavy weights have struck a neglected region: one dwarfs the rest, or they stall the CoV."""
    slow = total.effective < min(total.size / 100, 0.1 / target_cov**2)
    return batch.weights.max() > 0.15 * total.weights.sum() or (slow and total.size >= 8 * n)


def _allowing_for_neglect(
    result: ReliabilityResult, log_weights: np.ndarray, size: int
) -> ReliabilityResult:
    """A known failure whose weight would make a tenth of pf lies where the sample has not been."""
    neglected = float(np.mean(log_weights > math.log(result.pf * size / 10)))
    if neglected <= MAX_NEGLECTED:
        return result
    low, high = result.interval
    high = min(high / max(1 - 2 * neglected, 0.1), 1.0)
    cov = max(result.cov, math.log(high / low) / (2 * Z_95))
    return replace(result, cov=cov, interval=(low, high)).doubted(
        Caution(
            "region-missed",
            f"The importance sampling density misses about {percent(neglected)} of the failure "
            "probability, so the estimate is probably too low.",
            "Raise n, or use subset_simulation.",
        )
    )


def _batch_size(
    g: LimitState, total: ImportanceEstimate, n: int, limit: int, target_cov: float
) -> int:
    missing = total.size * min(1.05 * (total.cov / target_cov) ** 2 - 1, 1.0)
    most = max(CHUNK_VALUES // max(g.dimension, 16), n)
    return int(min(max(missing, n // 4 if total.size else n), most, limit - g.spent))


def _joined(total: ImportanceEstimate, batch: ImportanceEstimate) -> ImportanceEstimate:
    """Every weight is kept, but only the first points."""
    full = len(total.points) >= MAX_KEPT
    drawn = total.drawn or Drawn.empty(total.points.shape[1])
    if batch.drawn is not None:
        # A batch comes component by component. Its own generator leaves the analysis's alone.
        order = np.random.default_rng(total.size).permutation(batch.size)
        drawn = drawn.joined(Drawn(*(part[order] for part in vars(batch.drawn).values())))
    return ImportanceEstimate(
        total.size + batch.size,
        total.points if full else np.concatenate([total.points, batch.points]),
        np.concatenate([total.log_weights, batch.log_weights]),
        drawn=drawn,
    )


def _doubts(
    result: ReliabilityResult, total: ImportanceEstimate, target_cov: float
) -> list[Caution]:
    if not total.pf:
        return [
            Caution(
                "no-failure",
                "No point of the importance sample failed, so the failure probability is unknown.",
                "Use subset_simulation.",
            )
        ]
    if total.effective < FEW_POINTS:
        return [
            Caution(
                "few-weights",
                f"The effective sample size is only {total.effective:.0f}, so the failure "
                "probability may be well above its interval.",
                "Raise max_calls, or use failure_probability.",
            )
        ]
    return shortfalls(result, target_cov, "raise max_calls")


def _given_that_it_runs(
    result: ReliabilityResult, g: LimitState, n: int, rng: np.random.Generator
) -> ReliabilityResult:
    """Dropped runs leave the denominator too, as they do in plain Monte Carlo."""
    if not result.pf:
        return result
    ran = int(np.sum(~np.isnan(g(rng.standard_normal((n, g.dimension))))))
    require_runs(ran, n)
    pf, cov = min(result.pf * n / ran, 1.0), math.hypot(result.cov, binomial_cov(ran, n))
    interval = lognormal_interval(pf, cov, cov**-2 / 4)
    return replace(result, pf=pf, cov=cov, interval=interval, n_calls=g.n_calls)
