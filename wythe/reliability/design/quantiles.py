"""A target β as a constraint on a quantile of the limit state (Moustapha et al. 2016).

β reaches its target where the quantile of g at Φ(-target) is positive. Unlike a count of failures,
that quantile has a useful slope however safe or unsafe the design is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from wythe._core.checks import finite, one_of
from wythe.problems.problem import Problem
from wythe.reliability.limit_state import LimitState
from wythe.reliability.modes import JOINS, scales_of
from wythe.reliability.sampling.weighted_sample import FARTHEST, Proposal, WeightedSample

PILOT_SIZE, OPTIMISER_SIZE = 1024, 512
# The quantile is averaged over this window of β, which smooths it for the optimiser.
_WINDOW = np.linspace(-0.2, 0.2, 9)
# The sample is aimed at this range of β about the target, or at this share of the lowest points.
_AIM, _LEAST_SHARE = (-0.7, 0.3), 0.1


@dataclass(frozen=True)
class Target:
    """The `beta` that one output, or a system of several, must reach."""

    label: str
    modes: tuple[str, ...]
    kind: str
    beta: float


def checked_betas(target_beta: Any) -> float | dict[Any, float]:
    def checked(value: Any) -> float:
        if not 0 <= (beta := finite("target_beta", value)) <= 7:
            raise ValueError(f"target_beta must lie between 0 and 7, not {beta:g}")
        return beta

    if not isinstance(target_beta, Mapping):
        return checked(target_beta)
    if not target_beta:
        raise ValueError("target_beta is empty; give a target for at least one output")
    return {name: checked(value) for name, value in target_beta.items()}


def targets_of(
    problem: Problem, outputs: Sequence[str], betas: float | dict[Any, float], kind: str
) -> list[Target]:
    if not isinstance(betas, dict):
        return [Target(f"{kind} system" if len(outputs) > 1 else "", tuple(outputs), kind, betas)]
    keys = {name: problem.output_key(name) for name in betas}
    return [
        Target(str(name), (one_of("each name in target_beta", keys[name], outputs),), kind, beta)
        for name, beta in betas.items()
    ]


def margins_of(problem: Problem, U: np.ndarray, modes: Sequence[str]) -> np.ndarray:
    """A row for each mode. A failed run is NaN if it is dropped, and otherwise a failure."""

    def rows(U: np.ndarray, keep_failed: bool) -> np.ndarray:
        outputs = problem.limit_states(U, keep_failed=keep_failed)
        first = next(iter(outputs.values()))  # a batch in which every run failed lacks the names
        return np.column_stack([outputs.get(name, first) for name in modes])

    values = LimitState(problem, rows, (len(modes),)).explore(U).T
    return values if problem.on_failure == "drop" else np.where(np.isnan(values), -np.inf, values)


def quantiles(values: np.ndarray, weights: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """The values with a probability Φ(-β) below them, given that the run was not dropped."""
    ran = ~np.isnan(values)
    if not np.isfinite(values).any():
        return np.full(len(betas), -1e3)
    values, weights = values[ran], weights[ran] * weights.sum() / weights[ran].sum()
    values = np.maximum(values, min(values[np.isfinite(values)].min(), 0.0) - 1)
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(log_ndtr(-betas), np.log(below + 1e-300), values[order])


def beta_of(values: np.ndarray, weights: np.ndarray) -> float:
    pf = weights[values <= 0].sum() * weights.sum() / (weights[~np.isnan(values)].sum() + 1e-300)
    return float(np.clip(-ndtri(min(pf, 1.0)), -FARTHEST, FARTHEST))


@dataclass(frozen=True, eq=False)
class _AimedSample(WeightedSample):
    beta: float = 0.0

    def even_weights(self) -> np.ndarray:
        betas = -ndtri(np.minimum(self.cumulative[1:], 0.5))
        low = min(self.beta + _AIM[0], betas[int(_LEAST_SHARE * len(betas))])
        return (
            self.weights * (betas >= low) * np.exp(np.minimum(betas, self.beta + _AIM[1]) ** 2 / 2)
        )


class Tail:
    """An importance sample of one target's limit state about its quantile, at one design.

    `excess` is about β less `beta` there. The optimiser follows its change on the `few` points,
    which stay fixed while the design moves.
    """

    def __init__(
        self,
        problem: Problem,
        target: Target,
        beta: float,
        size: int,
        rng: np.random.Generator,
        proposal: Proposal | None = None,
    ) -> None:
        self.target, self.beta, self._scales = target, beta, np.ones((len(target.modes), 1))
        pilots = 1 if proposal else 3
        self.proposal = proposal or Proposal.wide(problem.inputs.dimension)
        for _ in range(pilots):
            self._adapt(problem, rng)
        self.points, self.weights = self.proposal.draw(size, rng)
        self.values = self.at(problem, self.points)
        safer, self.quantile, weaker = (
            quantiles(self.values, self.weights, beta + step + _WINDOW).mean()
            for step in (-0.5, 0, 0.5)
        )
        self.slope = safer - weaker if safer > weaker else 1.0
        self.excess = self.quantile / self.slope
        self.few, self.few_weights = self.proposal.draw(OPTIMISER_SIZE, rng)
        self._offset = 0.0
        self._offset = self.excess - self.excess_from(margins_of(problem, self.few, target.modes))

    def at(self, problem: Problem, U: np.ndarray) -> np.ndarray:
        """The modes as one limit state."""
        return self._joined(margins_of(problem, U, self.target.modes))

    def excess_from(self, margins: np.ndarray) -> float:
        """At another design, from the modes' margins at the `few` points."""
        found = quantiles(self._joined(margins), self.few_weights, self.beta + _WINDOW)
        return float(found.mean() / self.slope + self._offset)

    def _joined(self, margins: np.ndarray) -> np.ndarray:
        return JOINS[self.target.kind](margins / self._scales, axis=0)

    def _adapt(self, problem: Problem, rng: np.random.Generator) -> None:
        points, weights = self.proposal.draw(PILOT_SIZE, rng)
        margins = margins_of(problem, points, self.target.modes)
        if not (ran := np.isfinite(margins).all(axis=0)).any():
            return
        self._scales = scales_of(margins[:, ran])[:, None]
        order = np.argsort(values := self._joined(margins))
        sample = _AimedSample(points[order], weights[order], values[order], self.beta)
        self.proposal = sample.proposal(rng)
