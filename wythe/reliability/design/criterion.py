"""Where a surrogate's runs are needed for the cheapest design to be known.

After Moustapha et al. (2016), runs settle the quantiles at the present optimum. They then go to any
cheaper design that the surrogate's error leaves possible.
"""

from dataclasses import dataclass, replace

import numpy as np

from wythe.problems.inputs.designs import unit_design
from wythe.reliability.design.emulator import DesignEmulator
from wythe.reliability.design.quantiles import Tail, quantiles
from wythe.reliability.design.search import COARSE_SIZE, Search, Trial
from wythe.reliability.design.variables import Design
from wythe.reliability.probability import Z_95, pf_from_beta
from wythe.reliability.result import ReliabilityResult
from wythe.surrogates.sequential.loop import Assessment, Batch, History

# So many other designs are looked at, if they would save this share of the cost.
RIVALS, SAVING = 32, 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignAssessment(Assessment):
    """`tail` is the sample at `design` whose quantile is most uncertain."""

    design: Design
    tail: Tail


def error_in_beta(emulator: DesignEmulator, design: Design, tail: Tail) -> float:
    """Half the width of the surrogate's 95 % bounds on the tail's quantile, in units of β."""
    reach = Z_95 * np.linalg.norm(emulator.errors(design, tail, tail.points, tail.values), axis=0)
    low, high = (
        quantiles(tail.values + side * reach, tail.weights, np.array([tail.beta]))[0]
        for side in (-1, 1)
    )
    return float((high - low) / 2 / tail.slope)


def widened(result: ReliabilityResult, error: float) -> ReliabilityResult:
    """With a surrogate's error in β added to each end of the interval."""
    low, high = result.beta_interval
    return replace(result, interval=(pf_from_beta(high + error), pf_from_beta(low - error)))


class OptimumCriterion:
    def __init__(self, search: Search, tolerance: float) -> None:
        self._search, self._tolerance = search, tolerance
        self._betas = np.array([target.beta for target in search.targets])

    def assess(self, emulator: DesignEmulator, history: History) -> DesignAssessment:
        best = self._search.best(self._betas, fine=False, widely=False)
        found = self._at(emulator, best)
        if found.error <= self._tolerance and history.spent_within(self._tolerance) < 0:
            best = self._search.best(self._betas, fine=False, widely=True)
            found = self._at(emulator, best)
        if found.error <= self._tolerance and (rival := self._rival(emulator, best, history.rng)):
            return replace(found, pending=True, design=rival[0], tail=rival[1])
        return found

    def _at(self, emulator: DesignEmulator, best: Trial) -> DesignAssessment:
        errors = np.array([error_in_beta(emulator, best.design, tail) for tail in best.tails])
        # An error does no harm as long as it cannot carry a β across its target.
        doubts = errors - np.maximum(best.excess - min(best.excess.min(), 0), 0)
        worst = int(np.argmax(doubts))
        error = max(float(doubts[worst]), 0.0)
        return DesignAssessment(error=error, design=best.design, tail=best.tails[worst])

    def select(self, emulator: DesignEmulator, history: History, n: int) -> list[Batch]:
        last = history.last
        return emulator.best_runs(last.design, last.tail, n, optional=last.pending)

    def _rival(
        self, emulator: DesignEmulator, best: Trial, rng: np.random.Generator
    ) -> tuple[Design, Tail] | None:
        """A cheaper design that might be feasible, with the sample that is least sure of it."""
        search, space = self._search, self._search.space
        designs = space.spread(unit_design(4 * RIVALS, len(space.names), "lhs", rng))
        limit = best.cost - SAVING * abs(best.cost) if best.feasible else np.inf
        distinct = {tuple(design.values()): design for design in designs}.values()
        cheaper = [d for d in distinct if search.cost(d) < limit and search.allows(d)]
        for design in sorted(cheaper, key=search.cost)[-RIVALS:]:
            if all(self._may_hold(emulator, design, tail) for tail in best.tails):
                tails = search.sampled(design, self._betas, COARSE_SIZE, best.tails)
                errors = np.array([error_in_beta(emulator, design, tail) for tail in tails])
                excess = np.array([tail.excess for tail in tails])
                doubts = errors - np.maximum(excess, 0)
                if (excess + errors).min() >= 0 and doubts.max() > self._tolerance:
                    return design, tails[int(np.argmax(doubts))]
        return None

    def _may_hold(self, emulator: DesignEmulator, design: Design, tail: Tail) -> bool:
        """A quick look, on the optimiser's few points."""
        g = tail.at(emulator.problem_at(design), tail.few)
        g = g + Z_95 * np.linalg.norm(emulator.errors(design, tail, tail.few, g), axis=0)
        return bool(quantiles(g, tail.few_weights, np.array([tail.beta]))[0] >= 0)
