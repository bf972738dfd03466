"""The last step of importance sampling: an estimate from a frozen mixture, and its checks."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from wythe.problems.progress import progress
from wythe.reliability.adaptive_sampling import WeightedSample, refine
from wythe.reliability.direct_sampling import CHUNK_VALUES, require_runs
from wythe.reliability.failures import MAX_KEPT, Failures
from wythe.reliability.limit_state import LimitState
from wythe.reliability.mixture import Mixture
from wythe.reliability.probability import Z_95, binomial_cov, lognormal_interval
from wythe.reliability.result import ReliabilityResult, progress_row, shortfalls

# With fewer effective points than this, a few weights decide the estimate and its interval.
FEW_POINTS = 30
MAX_RESTARTS = 4
# The share of pf that may lie where the mixture hardly ever goes.
MAX_NEGLECTED = 0.02


def estimate(
    g: LimitState,
    mixture: Mixture,
    n: int,
    limit: int,
    target_cov: float,
    rng: np.random.Generator,
    witnesses: Failures | None,
) -> ReliabilityResult:
    """Sample the mixture until the CoV is `target_cov` or `g.spent` reaches `limit`.

    `witnesses` are failing points found by other means, which show what the mixture neglects.
    """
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
        _failures=Failures.resampled(total.points, kept, g.inputs) if total.pf else None,
    )
    if total.pf and witnesses is not None:
        result = _allowing_for_neglect(result, mixture.log_weights(witnesses.points), total.size)
    result = result._doubted(*_doubts(result, total, target_cov))
    return _given_that_it_runs(result, g, kept_back, rng) if kept_back and g.failed_runs else result


def _accumulate(
    g: LimitState, mixture: Mixture, n: int, limit: int, target_cov: float, rng: np.random.Generator
) -> tuple[WeightedSample, Mixture, list[dict[str, float]]]:
    """If the weights call for it, the mixture is fitted again and the count starts afresh."""
    total = nothing = WeightedSample(0, np.empty((0, g.dimension)), np.empty(0))
    history, restarts = [], 0
    with progress(limit - g.spent, "Importance sampling") as bar:
        while g.spent < limit and (total.cov > target_cov or total.effective < FEW_POINTS):
            batch = WeightedSample.draw(
                g, mixture, _batch_size(g, total, n, limit, target_cov), rng
            )
            bar.update(batch.size)
            total = _joined(total, batch)
            history.append(progress_row(g.spent, total.pf, total.interval))
            if not total.pf and total.size >= 10 * n:
                break
            can_restart = restarts < MAX_RESTARTS and limit - g.spent > 6 * n + 2 * total.size
            if can_restart and batch.pf and _needs_refit(total, batch, n, target_cov):
                blend = Mixture.of([mixture, batch.fitted()])
                mixture, _ = refine(g, blend, 2 * n, g.spent + 4 * n, target_cov**-2, rng)
                total, restarts = nothing, restarts + 1
    return total, mixture, history


def _needs_refit(total: WeightedSample, batch: WeightedSample, n: int, target_cov: float) -> bool:
    """Heavy weights have struck a neglected region: one dwarfs the rest, or they stall the CoV."""
    slow = total.effective < min(total.size / 100, 0.1 / target_cov**2)
    return batch.weights.max() > 0.15 * total.weights.sum() or (slow and total.size >= 8 * n)


def _allowing_for_neglect(
    result: ReliabilityResult, log_weights: np.ndarray, size: int
) -> ReliabilityResult:
    """A witness whose weight alone would make a tenth of pf lies where the sample has not been."""
    neglected = float(np.mean(log_weights > math.log(result.pf * size / 10)))
    if neglected <= MAX_NEGLECTED:
        return result
    low, high = result.interval
    high = min(high / max(1 - 2 * neglected, 0.1), 1.0)
    cov = max(result.cov, math.log(high / low) / (2 * Z_95))
    return replace(result, cov=cov, interval=(low, high))._doubted(
        f"The proposal neglects about {neglected:.0%} of the failure domain, so pf is likely too "
        "low. Raise n, or use subset_simulation."
    )


def _batch_size(g: LimitState, total: WeightedSample, n: int, limit: int, target_cov: float) -> int:
    missing = total.size * min(1.05 * (total.cov / target_cov) ** 2 - 1, 1.0)
    most = max(CHUNK_VALUES // max(g.dimension, 16), n)
    return int(min(max(missing, n // 4 if total.size else n), most, limit - g.spent))


def _joined(total: WeightedSample, batch: WeightedSample) -> WeightedSample:
    """Every weight is kept, but only the first points."""
    full = len(total.points) >= MAX_KEPT
    return WeightedSample(
        total.size + batch.size,
        total.points if full else np.concatenate([total.points, batch.points]),
        np.concatenate([total.log_weights, batch.log_weights]),
    )


def _doubts(result: ReliabilityResult, total: WeightedSample, target_cov: float) -> list[str]:
    if not total.pf:
        return ["No point of the proposal failed, so nothing is known. Use subset_simulation."]
    if total.effective < FEW_POINTS:
        return [
            f"About {total.effective:.0f} points carry all the weight, so pf may lie well above "
            "its interval. Raise max_calls, or use failure_probability."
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
