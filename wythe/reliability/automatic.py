"""The method for those who do not want to choose one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from wythe.problems.checks import positive, whole_number
from wythe.problems.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.adaptive_sampling import refine, scout
from wythe.reliability.direct_sampling import count_failures
from wythe.reliability.importance import COMMON, estimate, round_size, starts_from
from wythe.reliability.limit_state import LimitState
from wythe.reliability.mixture import Mixture
from wythe.reliability.probability import hull
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.subset import simulate

# Below this budget, sampling the model itself gives little more than an order of magnitude.
LEAST_FOR_SAMPLING = 1000
MOST_INPUTS_TO_LEARN = 30


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CheckedResult(ReliabilityResult):
    """The result of the method that was chosen. `steps` says what was done, and why."""

    steps: tuple[str, ...]

    def _record(self) -> dict[str, Any]:
        return super()._record() | {"steps": self.steps}

    def _headline(self) -> str:
        steps = (f"{number}. {step}" for number, step in enumerate(self.steps, 1))
        return "\n".join([super()._headline(), *steps])


def failure_probability(
    problem: Problem,
    *,
    target_cov: float = 0.02,
    max_calls: int = 2_000_000,
    seed: Seed = None,
) -> CheckedResult:
    """The probability that the model is <= 0, by whichever method suits, checked by another.

    A short subset simulation sizes the problem. Common failures are then counted by Monte Carlo;
    rare ones go to importance sampling, or to more subset simulation where that is cheaper.
    Under 1000 `max_calls` it learns a surrogate instead. `steps` in the result tells the story.
    """
    g = LimitState(problem)
    target_cov = positive("target_cov", target_cov)
    max_calls = whole_number("max_calls", max_calls, minimum=20)
    result = choose_and_check(g, target_cov, max_calls, np.random.default_rng(seed))
    return result._announced(*g.remarks())


def choose_and_check(
    g: LimitState,
    target_cov: float,
    max_calls: int,
    rng: np.random.Generator,
    hints: Sequence[Mixture] = (),
) -> CheckedResult:
    """`hints` are mixtures on parts of the failure domain that are known already."""
    analysis = _Analysis(g, target_cov, max_calls, rng)
    result = analysis.run(list(hints))
    shared = {field.name: getattr(result, field.name) for field in fields(ReliabilityResult)}
    return replace(CheckedResult(**shared, steps=tuple(analysis.steps)), n_calls=g.n_calls)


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

    def run(self, hints: list[Mixture]) -> ReliabilityResult:
        budget = self.left
        pilot = simulate(self.g, self.n, budget // 2, None, self.rng)
        self._note("A short subset simulation", pilot)
        pilot_cost = budget - self.left
        calls_to_count = (1 - pilot.pf) / pilot.pf / self.target_cov**2 if pilot.pf else np.inf
        if pilot.pf >= COMMON or calls_to_count < min(10 * self.n, self.left / 2):
            # Near pf = 1 any sample meets the CoV, but β hangs on the few points that hold.
            least = self.n if pilot.pf < 0.5 else 10 * self.n
            counted = count_failures(self.g, least, self.left, self.target_cov, self.rng)
            return self._note("Failure is common, so plain Monte Carlo", counted)
        scouted = scout(self.g, pilot.pf or pilot.interval[1], self.n, self.rng)
        starts = [*starts_from(pilot), *hints, *filter(None, [scouted])]
        if not starts:
            self.steps.append("A widened sample found no failure either.")
            return pilot
        limit, enough = self.limit - self.left // 2, self.target_cov**-2
        mixture, efficiency = refine(self.g, Mixture.of(starts), self.n, limit, enough, self.rng)
        calls_by_subsets = pilot_cost * pilot.cov**2 * enough
        poor = efficiency * min(calls_by_subsets, self.left) < min(enough, self.left / 100)
        # A poor mixture still gets a short turn: it may know a region that the levels missed.
        share = min(5 * self.n, self.left // 3) if poor else int(0.8 * self.left)
        weighted = estimate(
            self.g, mixture, self.n, self.g.spent + share, self.target_cov, self.rng
        )
        self._note(
            "Importance sampling, on the regions from that and from a widened sample,", weighted
        )
        return self._settle(pilot, weighted, poor)

    def _settle(
        self, pilot: ReliabilityResult, weighted: ReliabilityResult, poor: bool
    ) -> ReliabilityResult:
        """A missed region lowers an estimate and never raises it, so the higher one is believed."""
        if _is_below(pilot, weighted):
            self.steps.append(
                "The levels had missed part of the failure domain, and are set aside."
            )
            if poor and not weighted.converged:
                return weighted._doubted("Subset simulation missed a region, and is no check.")
            return weighted
        if not _is_below(weighted, pilot) and weighted.pf and (weighted.converged or not poor):
            self.steps.append("The two agree.")
            return weighted
        size = min(5 * self.n, self.left // (len(pilot.history) + 1))
        if size < self.n:
            return self._unsettled(pilot, weighted) if _is_below(weighted, pilot) else pilot
        goal = None if weighted.converged else self.target_cov
        longer = simulate(self.g, size, self.left, goal, self.rng)
        self._note("To settle it, a longer subset simulation", longer)
        if _is_below(longer, weighted) and not weighted.converged:
            return self._unsettled(weighted, longer)
        if not weighted.converged:
            return longer
        return self._unsettled(longer, weighted) if _is_below(weighted, longer) else weighted

    def _unsettled(self, higher: ReliabilityResult, lower: ReliabilityResult) -> ReliabilityResult:
        return replace(higher, interval=hull(higher.interval, lower.interval))._doubted(
            f"The methods disagree: {higher.method} gives pf = {higher.pf:.2g} and {lower.method} "
            f"{lower.pf:.2g}. The higher is reported, with an interval that holds both."
        )

    def _note(self, what: str, result: ReliabilityResult) -> ReliabilityResult:
        low, high = result.interval
        found = f"gave pf = {result.pf:.3g} ({low:.3g} to {high:.3g})"
        self.steps.append(f"{what} {found if result.pf else 'reached no failure'}.")
        return result


def _is_below(first: ReliabilityResult, second: ReliabilityResult) -> bool:
    return first.interval[1] < second.interval[0]
