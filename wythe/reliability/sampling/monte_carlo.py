"""Plain Monte Carlo, in chunks."""

import math

import numpy as np
import pandas as pd

from wythe._core.checks import positive, whole_number
from wythe._core.citing import cite
from wythe._core.errors import FailedRunsError
from wythe._core.progress import progress
from wythe._core.result import carries_warnings
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.failure_sample import MAX_KEPT, Drawn, FailureSample
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import binomial_cov, binomial_interval
from wythe.reliability.result import ReliabilityResult, progress_row, shortfalls
from wythe.surrogates.noisy_problem import carries_noise

CHUNK_VALUES = 500_000
FIRST_BATCH = 1000
DEFAULT_COV = 0.05
DEFAULT_MAX_CALLS = 10_000_000


@carries_warnings
@carries_noise
def monte_carlo(
    problem: Problem,
    *,
    n: int | None = None,
    target_cov: float | None = None,
    max_calls: int | None = None,
    seed: Seed = None,
) -> ReliabilityResult:
    """The probability that the model is <= 0, by counting, with an exact binomial interval.

    Parameters
    ----------
    problem : Problem
    n : int, optional
        Given alone, the number of points; otherwise the least number.
    target_cov : float, optional
        The CoV of pf at which to stop; 0.05 unless `n` is given alone.
    max_calls : int, optional
        Ten million by default.
    seed : int or Generator, optional

    Returns
    -------
    ReliabilityResult

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Normal(mean=5, std=1), "S": 3.0}, "R - S")
    >>> round(wy.monte_carlo(problem, n=100_000, seed=1).beta, 1)
    2.0
    """
    g = LimitState(problem)
    if target_cov is not None:
        target_cov = positive("target_cov", target_cov)
    elif n is None:
        target_cov = DEFAULT_COV
    if max_calls is not None:
        max_calls = whole_number("max_calls", max_calls)
    if n is not None:
        n = whole_number("n", n)
        if max_calls is not None and n > max_calls:
            raise ValueError(f"n ({n}) is more than max_calls ({max_calls})")
    least = n or FIRST_BATCH
    budget = least if target_cov is None else max_calls or max(least, DEFAULT_MAX_CALLS)
    result = count_failures(g, least, budget, target_cov, np.random.default_rng(seed))
    return reported(result, g)


def count_failures(
    g: LimitState, least: int, budget: int, target_cov: float | None, rng: np.random.Generator
) -> ReliabilityResult:
    """Draw `least` points, and more up to `budget` while the CoV is above `target_cov`."""
    cite("metropolis1949", "clopper1934")
    drawn = valid = failed = 0
    kept, history, first = [], [], Drawn.empty(g.dimension)
    chunk = max(CHUNK_VALUES // g.dimension, 1)
    goal = min(least, budget)
    with progress(budget, "Monte Carlo") as bar:
        while drawn < goal:
            U = rng.standard_normal(
                (min(goal - drawn, chunk, max(drawn, FIRST_BATCH)), g.dimension)
            )
            values = g(U)
            fails = values <= 0
            if failed < MAX_KEPT:
                kept.append(U[fails])
            first = first.joined(Drawn(U, np.ones(len(U)), fails))
            drawn += len(U)
            valid += len(U) - int(np.isnan(values).sum())
            failed += int(fails.sum())
            bar.update(len(U))
            if valid:
                history.append(
                    progress_row(g.spent, failed / valid, binomial_interval(failed, valid))
                )
            if target_cov is not None and drawn >= least:
                goal = min(budget, _size_needed(drawn, binomial_cov(failed, valid), target_cov))
    require_runs(valid, drawn)
    result = ReliabilityResult(
        method="Monte Carlo",
        pf=failed / valid,
        cov=binomial_cov(failed, valid),
        interval=binomial_interval(failed, valid),
        n_calls=g.n_calls,
        converged=True,
        history=pd.DataFrame(history),
        failure_sample=FailureSample.kept_from(np.concatenate(kept), failed, g.inputs, first)
        if failed
        else None,
    )
    setting = "n" if target_cov is None else "max_calls"
    return result.doubted(
        *shortfalls(result, target_cov, f"raise {setting} or use subset_simulation")
    )


def require_runs(valid: int, drawn: int, needed: int = 1) -> None:
    if valid < needed:
        raise FailedRunsError(
            f"{drawn - valid:,} of {drawn:,} model runs gave no result, which leaves too few for "
            "an estimate"
        )


def _size_needed(drawn: int, cov: float, target_cov: float) -> int:
    if cov <= target_cov:
        return drawn
    return math.ceil(drawn * min(2.0, 1.03 * (cov / target_cov) ** 2))
