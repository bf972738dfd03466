"""The method for those who do not want to choose one."""

import numpy as np

from wythe._core.checks import positive, whole_number
from wythe._core.result import carries_warnings
from wythe.problems.composed import costly_part
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.selection import choose_and_check
from wythe.reliability.small_budget import LEAST_CALLS, by_learning
from wythe.reliability.small_budget import MOST_RUNS_TO_LEARN as MOST_RUNS_TO_LEARN

# Below this budget, sampling the model itself gives little more than an order of magnitude.
LEAST_FOR_SAMPLING = 2000
MOST_INPUTS_TO_LEARN = 30


@carries_warnings
def failure_probability(
    problem: Problem,
    *,
    target_cov: float = 0.02,
    max_calls: int = 2_000_000,
    seed: Seed = None,
) -> ReliabilityResult:
    """The probability that the model is <= 0, by a method that wythe chooses and cross-checks.

    A short subset simulation gives a first estimate. A large probability is then computed by Monte
    Carlo, and a small one by importance sampling, or by subset simulation where that is cheaper.

    Parameters
    ----------
    problem : Problem
    target_cov : float
        The CoV of pf at which sampling stops; 0.02 gives β to about 0.01.
    max_calls : int
        The most runs of the model. With fewer than 2000, `active_learning` is used.
    seed : int or Generator, optional

    Returns
    -------
    ReliabilityResult
        Its `steps` say what was done and why, and `references` name the methods' sources.

    Examples
    --------
    >>> inputs = {"R": wy.Normal(mean=30, std=4), "S": wy.Normal(mean=10, std=3)}
    >>> problem = wy.Problem(inputs, "R - S")
    >>> round(wy.failure_probability(problem, seed=1).beta, 1)
    4.0
    """
    g = LimitState(problem)
    target_cov = positive("target_cov", target_cov)
    max_calls = whole_number("max_calls", max_calls, minimum=LEAST_CALLS)
    costly = costly_part(problem)
    if max_calls < LEAST_FOR_SAMPLING and costly.inputs.dimension <= MOST_INPUTS_TO_LEARN:
        return by_learning(problem, target_cov, max_calls, seed)
    return reported(choose_and_check(g, target_cov, max_calls, np.random.default_rng(seed)), g)
