"""Choosing a sampling method for a problem, and checking it against another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wythe._core.typesetting import probability
from wythe._core.warnings import Caution
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import hull
from wythe.reliability.result import ReliabilityResult, shortfalls
from wythe.reliability.sampling.gaussian_mixture import GaussianMixture
from wythe.reliability.sampling.importance import (
    COMMON,
    LEAST_ROUND,
    POINTS_PER_INPUT,
    estimate,
    round_size,
    starts_from,
)
from wythe.reliability.sampling.local_failure import mixture_along_fields
from wythe.reliability.sampling.monte_carlo import count_failures
from wythe.reliability.sampling.proposals import best_mixture, pilot_mixture
from wythe.reliability.sampling.rare_levels import LevelOrder
from wythe.reliability.sampling.subset import simulate


def choose_and_check(
    g: LimitState,
    target_cov: float,
    max_calls: int,
    rng: np.random.Generator,
    hints: Sequence[GaussianMixture] = (),
) -> ReliabilityResult:
    """`hints` are mixtures on parts of the failure domain that are known already."""
    order = LevelOrder(g.inputs)
    analysis = _Analysis(order.view(g), target_cov, max_calls, rng)
    result = order.restored(analysis.run(list(hints)))
    return replace(result, steps=tuple(analysis.steps), n_calls=g.n_calls)


class _Analysis:
    def __init__(
        self, g: LimitState, target_cov: float, max_calls: int, rng: np.random.Generator
    ) -> None:
        self.g, self.target_cov, self.rng = g, target_cov, rng
        self.limit = g.spent + max_calls
        self.n = min(2 * round_size(g, max_calls), max(max_calls // 15, 20))
        self.steps: list[str] = []

    @property
    def left(self) -> int:
        return self.limit - self.g.spent

    def run(self, hints: list[GaussianMixture]) -> ReliabilityResult:
        g, usual = self.g, self.n
        # A field's many terms call for large samples only if `mixture_along_fields` does not suit.
        has_long_field = bool(g.inputs.fields) and POINTS_PER_INPUT * g.dimension > LEAST_ROUND
        if has_long_field:
            small = 2 * max(LEAST_ROUND, POINTS_PER_INPUT * len(g.inputs.blocks))
            self.n = small if usual > 2 * small else usual
        pilot, pilot_cost = self._pilot()
        if has_long_field and pilot.pf < COMMON:
            if found := mixture_along_fields(g, pilot, hints, self.n, self.rng):
                self._note("A short subset simulation", pilot)
                return self._sample(pilot, pilot_cost, *found)
            if self.n < usual:
                self.n = usual
                pilot, pilot_cost = self._pilot()
        self._note("A short subset simulation", pilot)
        calls_to_count = (1 - pilot.pf) / pilot.pf / self.target_cov**2 if pilot.pf else np.inf
        if pilot.pf >= COMMON or calls_to_count < min(10 * self.n, self.left / 2):
            # Near pf = 1 any sample meets the CoV, but β depends on the few points that are safe.
            least = self.n if pilot.pf < 0.5 else 10 * self.n
            counted = count_failures(self.g, least, self.left, self.target_cov, self.rng)
            return self._note(
                "The failure probability is large enough for Monte Carlo, which", counted
            )
        explored = pilot_mixture(self.g, pilot.pf or pilot.interval[1], self.n, self.rng)
        starts = [*starts_from(pilot), *hints, *filter(None, [explored])]
        if not starts:
            self.steps.append("A sample with inflated variance found no failure either.")
            return pilot
        limit, enough = self.limit - self.left // 2, self.target_cov**-2
        found = best_mixture(self.g, starts, self.n, limit, enough, self.rng)
        return self._sample(pilot, pilot_cost, *found)

    def _pilot(self) -> tuple[ReliabilityResult, int]:
        """A short subset simulation, and the calls that it took."""
        budget = self.left
        return simulate(self.g, self.n, budget // 2, None, self.rng), budget - self.left

    def _sample(
        self,
        pilot: ReliabilityResult,
        pilot_cost: int,
        mixture: GaussianMixture,
        efficiency: float,
    ) -> ReliabilityResult:
        enough = self.target_cov**-2
        calls_by_subsets = pilot_cost * pilot.cov**2 * enough
        poor = efficiency * min(calls_by_subsets, self.left) < min(enough, self.left / 100)
        # A poor mixture is still sampled briefly: it may cover a region that the subsets missed.
        reserve = self.left // 5 if self.left // 5 > 2 * pilot_cost else 0
        share = min(5 * self.n, self.left // 3) if poor else self.left - reserve
        weighted = estimate(
            self.g,
            mixture,
            self.n,
            self.g.spent + share,
            self.target_cov,
            self.rng,
            pilot.failure_sample,
        )
        self._note("Importance sampling", weighted)
        return self._settle(pilot, weighted)

    def _settle(self, pilot: ReliabilityResult, weighted: ReliabilityResult) -> ReliabilityResult:
        """A missed region lowers an estimate and never raises it, so the higher one is used."""
        if _agree(pilot, weighted) and weighted.converged:
            self.steps.append("The two estimates agree.")
            return weighted
        subsets = replace(pilot, warnings=()).doubted(
            *shortfalls(pilot, self.target_cov, "raise max_calls")
        )
        size = min(5 * self.n, self.left // (len(pilot.history) + 1))
        if size >= self.n and not (weighted.converged and _is_below(pilot, weighted)):
            goal = None if weighted.converged else self.target_cov
            subsets = simulate(self.g, size, self.left, goal, self.rng)
            self._note("As a further check, a longer subset simulation", subsets)
        if _agree(subsets, weighted):
            self.steps.append("The two estimates agree, and the more precise one is reported.")
            return min(subsets, weighted, key=lambda result: (not result.converged, result.cov))
        if _is_below(weighted, subsets):
            return self._unsettled(subsets, weighted) if weighted.converged else subsets
        if not weighted.converged:
            return self._unsettled(weighted, subsets)
        self.steps.append(
            "Subset simulation gave less, probably because it missed a failure region, so "
            "importance sampling is reported."
        )
        return weighted

    def _unsettled(self, higher: ReliabilityResult, lower: ReliabilityResult) -> ReliabilityResult:
        return replace(higher, interval=hull(higher.interval, lower.interval)).doubted(
            Caution(
                "methods-disagree",
                f"The methods disagree: {higher.method} gives pf = {probability(higher.pf)}, and "
                f"{lower.method} gives {probability(lower.pf)}. The higher value is reported, "
                "with an interval that covers both.",
                "Raise max_calls.",
            )
        )

    def _note(self, what: str, result: ReliabilityResult) -> ReliabilityResult:
        pf, low, high = map(probability, (result.pf, *result.interval))
        found = f"gave pf = {pf} ({low} to {high})"
        self.steps.append(f"{what} {found if result.pf else 'found no failure'}.")
        return result


def _is_below(first: ReliabilityResult, second: ReliabilityResult) -> bool:
    return first.interval[1] < second.interval[0]


def _agree(first: ReliabilityResult, second: ReliabilityResult) -> bool:
    return not _is_below(first, second) and not _is_below(second, first)
