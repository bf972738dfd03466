"""Importance sampling from a Gaussian mixture fitted to the failure domain."""

from dataclasses import replace

import numpy as np

from wythe.problems.checks import one_of, positive, whole_number
from wythe.problems.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.adaptive_sampling import best_mixture, mixture_on, scout
from wythe.reliability.design_points import SearchSettings
from wythe.reliability.direct_sampling import count_failures
from wythe.reliability.limit_state import LimitState
from wythe.reliability.mixture import Mixture
from wythe.reliability.probability import pf_from_beta
from wythe.reliability.restarts import survey
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.stand_in import reported
from wythe.reliability.subset import simulate
from wythe.reliability.weighted_estimate import estimate

# From this pf up, the inputs' own density is as good a proposal as any.
COMMON = 0.1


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

    With `proposal="cross_entropy"` a Gaussian mixture is first fitted to the failing points of a
    small subset simulation; with "design_points" it is centred on every design point that FORM
    finds, which costs fewer calls on a smooth model. Either is joined by regions that a widened
    sample hits, refined in rounds of `n` points, then frozen and sampled until the CoV of pf is
    `target_cov` or `max_calls` are spent.
    """
    g = LimitState(problem)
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
        return reported(counted, g)
    starts += filter(None, [scout(g, pf_guess, n, rng)])
    if pilot is not None and not starts:
        return reported(replace(pilot, n_calls=g.n_calls), g)
    limit = (g.spent + max_calls) // 2
    mixture, _ = best_mixture(g, starts, n, limit, target_cov**-2, rng)
    witnesses = None if pilot is None else pilot._failures
    return reported(estimate(g, mixture, n, max_calls, target_cov, rng, witnesses), g)


def round_size(g: LimitState, max_calls: int) -> int:
    """Enough points to fit a mixture in this many dimensions, if the budget allows."""
    return max(min(max(1000, 40 * g.dimension), max_calls // 15), 20)


def starts_from(result: ReliabilityResult) -> list[Mixture]:
    return [] if result._failures is None else [mixture_on(result._failures)]


def _at_design_points(g: LimitState, budget: int) -> tuple[list[Mixture], float]:
    """Nothing, if there is none or the origin fails: a pilot run must then show the way."""
    starts = min(10, budget // (30 * (2 * g.dimension + 2)))
    found = survey(g, starts, SearchSettings(max_iterations=20)).found if starts else []
    if not found or found[0].beta < 0:
        return [], 0.0
    return [Mixture.around(np.array([s.point for s in found]))], pf_from_beta(found[0].beta)
