"""What the sampling methods do when they may not call the model often enough."""

from dataclasses import replace
from typing import Any

from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.result import ReliabilityResult

LEAST_CALLS = 20
# Beyond this, tuning the surrogates takes minutes.
MOST_RUNS_TO_LEARN = 1000


def by_learning(
    problem: Problem, target_cov: float, max_calls: int, seed: Seed, **system: Any
) -> ReliabilityResult:
    # Imported here, so that sampling alone does not pay for loading scikit-learn.
    from wythe.reliability.learning.active import active_learning

    # Near β = 2, the 95 % error in β is about the CoV of pf.
    budget = min(max_calls, MOST_RUNS_TO_LEARN)
    result = active_learning(problem, tolerance=target_cov, max_calls=budget, seed=seed, **system)
    step = f"{max_calls:,} model runs are too few for sampling, so active learning was used."
    return replace(result, steps=(step, *result.steps))
