"""The steps of importance sampling: scout for failure, refine a mixture, estimate with it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wythe.reliability.failures import Failures, effective_size
from wythe.reliability.limit_state import LimitState
from wythe.reliability.mixture import Mixture, find_clusters, fit_mixture
from wythe.reliability.probability import Interval, beta_from_pf, freedom_of, lognormal_interval

MAX_REFINEMENTS = 8


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """The failing points among `size` drawn from one mixture."""

    size: int
    points: np.ndarray
    log_weights: np.ndarray

    @classmethod
    def draw(
        cls,
        g: LimitState,
        mixture: Mixture,
        n: int,
        rng: np.random.Generator,
        lenient: bool = False,
    ) -> "WeightedSample":
        """If `lenient`, failed runs are passed over, and pf is a lower bound."""
        U, log_weights = mixture.sample(n, rng)
        fails = (g.explore(U) if lenient else g.weighed(U, np.exp(log_weights))) <= 0
        return cls(n, U[fails], log_weights[fails])

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @cached_property
    def pf(self) -> float:
        return min(float(self.weights.sum()) / max(self.size, 1), 1.0)

    @cached_property
    def effective(self) -> float:
        return effective_size(self.weights) if self.pf else 0.0

    @property
    def cov(self) -> float:
        return math.sqrt(max(1 / self.effective - 1 / self.size, 0)) if self.pf else math.inf

    @property
    def interval(self) -> Interval:
        if not self.pf:
            return 0.0, 1.0
        shares = self.weights / self.weights.sum()
        return lognormal_interval(self.pf, self.cov, freedom_of(shares))

    def fitted(self) -> Mixture:
        return fit_mixture(self.points, self.log_weights)


def scout(g: LimitState, pf_guess: float, n: int, rng: np.random.Generator) -> Mixture | None:
    """A mixture on the failure regions hit by a widened sample, if it hits any.

    Only the sign of g is used, so no slope can lead it astray.
    """
    beta = float(np.clip(beta_from_pf(pf_guess), 2.0, 9.0))
    width = beta / 1.6
    U = np.clip(width * rng.standard_normal((n, g.dimension)), -beta - 1.5, beta + 1.5)
    points = U[g.explore(U) <= 0]
    if not len(points):
        return None
    # Lean towards the likelier points, as far as a sample in this many dimensions allows.
    squared_radii = np.einsum("ij,ij->i", points, points) / width**2
    weights = np.exp(-(squared_radii - squared_radii.min()) / math.sqrt(2 * g.dimension))
    clusters = find_clusters(points, weights, variance=0.6 * width**2)
    centres = [np.average(points[rows], axis=0, weights=weights[rows]) for rows in clusters]
    return Mixture.around(np.array(centres))


def mixture_on(failures: Failures) -> Mixture:
    count = len(failures.points)
    return fit_mixture(failures.points, np.zeros(count), worth=failures.effective / count)


def refine(
    g: LimitState, mixture: Mixture, n: int, limit: int, enough: float, rng: np.random.Generator
) -> tuple[Mixture, float]:
    """Refit the mixture to its own failing points while that pays, and `g.spent` is under `limit`.

    Also returns the last effective share of a sample. `enough` is the effective size in demand.
    """
    previous = effective = 0.0
    for round_ in range(MAX_REFINEMENTS):
        if g.spent + n > limit:
            break
        sample = WeightedSample.draw(g, mixture, n, rng)
        if not sample.pf:
            break
        mixture, effective = sample.fitted(), sample.effective
        settled = effective > 20 + g.dimension and effective < 1.5 * previous
        if settled or (round_ and effective > min(enough / 3, n / 10)):
            break
        previous = effective
    return mixture, effective / n


def second_opinion(
    g: LimitState, pf_guess: float, n: int, rng: np.random.Generator
) -> WeightedSample:
    """A rough estimate from 3 `n` calls at most. It may well be low, but is seldom high."""
    mixture = scout(g, pf_guess, n, rng)
    if mixture is None:
        return WeightedSample(n, np.empty((0, g.dimension)), np.empty(0))
    sample = WeightedSample.draw(g, mixture, n, rng, lenient=True)
    if not sample.pf:
        return sample
    return WeightedSample.draw(g, sample.fitted(), n, rng, lenient=True)
