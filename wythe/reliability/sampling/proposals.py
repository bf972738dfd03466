"""The steps of importance sampling: draw a pilot sample, refine a mixture, estimate with it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wythe._core.weights import effective_size
from wythe.reliability.approximation.design_points import design_points_near
from wythe.reliability.failure_sample import Drawn, FailureSample
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import (
    Interval,
    beta_from_pf,
    freedom_of,
    lognormal_interval,
    pf_from_beta,
)
from wythe.reliability.sampling.gaussian_mixture import GaussianMixture, find_clusters, fit_mixture

MAX_REFINEMENTS = 8
# A first proposal this efficient, and of so few components, is not worth a search for a better.
GOOD_EFFICIENCY = 0.04
FEW_COMPONENTS = 10
CHAIN_WORTH = 0.3  # a chain's point counts for at least this share of an independent one
_BEYOND_5_PERCENT = 1.6


@dataclass(frozen=True, eq=False)
class ImportanceEstimate:
    """An estimate of pf from `size` points of one mixture, of which it keeps those that fail."""

    size: int
    points: np.ndarray
    log_weights: np.ndarray
    drawn: Drawn | None = None

    @classmethod
    def draw(
        cls,
        g: LimitState,
        mixture: GaussianMixture,
        n: int,
        rng: np.random.Generator,
        lenient: bool = False,
    ) -> "ImportanceEstimate":
        """If `lenient`, failed runs are passed over, and pf is a lower bound."""
        U, log_weights = mixture.sample(n, rng)
        fails = (g.explore(U) if lenient else g.weighed(U, np.exp(log_weights))) <= 0
        drawn = Drawn(U, np.exp(log_weights), fails)
        return cls(n, U[fails], log_weights[fails], drawn)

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

    def fitted(self) -> GaussianMixture:
        return fit_mixture(self.points, self.log_weights)


def pilot_mixture(
    g: LimitState, pf_guess: float, n: int, rng: np.random.Generator
) -> GaussianMixture | None:
    """A mixture on the failure regions hit by a widened sample, if it hits any.

    Only the sign of g is used, so no slope can lead it astray.
    """
    points, width = _widened_failures(g, pf_guess, n, rng)
    if not len(points):
        return None
    # Lean towards the likelier points, as far as a sample in this many dimensions allows.
    squared_radii = np.einsum("ij,ij->i", points, points) / width**2
    weights = np.exp(-(squared_radii - squared_radii.min()) / math.sqrt(2 * g.dimension))
    clusters = find_clusters(points, weights, variance=0.6 * width**2)
    centres = [np.average(points[rows], axis=0, weights=weights[rows]) for rows in clusters]
    return GaussianMixture.around(np.array(centres))


def search_width(pf_guess: float) -> float:
    """The standard deviation at which 5 % of points would fail a linear limit state of this pf."""
    return float(np.clip(beta_from_pf(pf_guess), 2.0, 9.0)) / _BEYOND_5_PERCENT


def _widened_failures(
    g: LimitState, pf_guess: float, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """The failing points, and their `search_width`."""
    width = search_width(pf_guess)
    reach = _BEYOND_5_PERCENT * width + 1.5
    U = np.clip(width * rng.standard_normal((n, g.dimension)), -reach, reach)
    return U[g.explore(U) <= 0], width


def mixture_on(failures: FailureSample) -> GaussianMixture:
    count = len(failures.points)
    # In few dimensions a family soon spreads out, and tells more of shape than of probability.
    worth = max(failures.effective / count, CHAIN_WORTH * min(1, 10 / failures.points.shape[1]))
    return fit_mixture(failures.points, np.zeros(count), worth=worth)


def best_mixture(
    g: LimitState,
    starts: list[GaussianMixture],
    n: int,
    limit: int,
    enough: float,
    rng: np.random.Generator,
) -> tuple[GaussianMixture, float]:
    """Like `refine`, with a second try if the first is poor or has found many regions.

    Many regions in many dimensions are too much to resolve from a sample. If g is smooth, a search
    from the failing points finds their design points exactly.
    """
    blend = GaussianMixture.of(starts)
    first = refine(g, blend, n, (g.spent + limit) // 2, enough, rng)
    efficient = first[1] > GOOD_EFFICIENCY
    if (efficient and len(first[0].components) <= FEW_COMPONENTS) or g.spent + 6 * n > limit:
        return first
    near = ImportanceEstimate.draw(g, GaussianMixture.of([blend, first[0]]), n, rng, lenient=True)
    failing = np.vstack([rng.permutation(near.points), _widened_failures(g, near.pf, n, rng)[0]])
    found = design_points_near(g, failing, min(limit - 3 * n, g.spent + 30 * n))
    if not found:
        return first
    tails = pf_from_beta([search.beta for search in found])
    centred = GaussianMixture.around(np.array([search.point for search in found]), tails)
    if efficient:
        return GaussianMixture.of([first[0], centred]), first[1]
    sample = ImportanceEstimate.draw(g, centred, n, rng)
    return max(first, (centred, sample.effective / n), key=lambda attempt: attempt[1])


def refine(
    g: LimitState,
    mixture: GaussianMixture,
    n: int,
    limit: int,
    enough: float,
    rng: np.random.Generator,
) -> tuple[GaussianMixture, float]:
    """Refit the mixture to its own failing points while that pays, and `g.spent` is under `limit`.

    Also returns the last effective share of a sample. `enough` is the effective size in demand.
    """
    previous = effective = 0.0
    for round_ in range(MAX_REFINEMENTS):
        if g.spent + n > limit:
            break
        sample = ImportanceEstimate.draw(g, mixture, n, rng)
        if not sample.pf:
            break
        mixture, effective = sample.fitted(), sample.effective
        settled = effective > 20 + g.dimension and effective < 1.5 * previous
        if settled or (round_ and effective > min(enough / 3, n / 10)):
            break
        previous = effective
    return mixture, effective / n


def cross_check(
    g: LimitState, pf_guess: float, n: int, rng: np.random.Generator
) -> ImportanceEstimate:
    """A rough estimate from 3 `n` calls at most. It may well be low, but is seldom high."""
    mixture = pilot_mixture(g, pf_guess, n, rng)
    if mixture is None:
        return ImportanceEstimate(n, np.empty((0, g.dimension)), np.empty(0))
    sample = ImportanceEstimate.draw(g, mixture, n, rng, lenient=True)
    if not sample.pf:
        return sample
    return ImportanceEstimate.draw(g, sample.fitted(), n, rng, lenient=True)
