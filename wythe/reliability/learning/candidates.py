"""Where the surrogate may have the sign of g wrong, and which runs would best settle it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wythe._core.citing import cite
from wythe._core.weights import resampled
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import Z_95, Interval, beta_from_pf
from wythe.reliability.sampling.gaussian_mixture import Component, GaussianMixture, fit_mixture
from wythe.reliability.sampling.proposals import CHAIN_WORTH, MAX_REFINEMENTS, pilot_mixture
from wythe.reliability.sampling.subset import LEVEL_SHARE, last_level
from wythe.reliability.sampling.weighted_sample import WeightedSample
from wythe.surrogates.sequential.levels import RARE, Level, levels_of
from wythe.surrogates.sequential.selection import greedy_batch

# The points of a level of subset simulation, of the pool, and of those that runs are picked among.
LEVEL_SIZE, POOL_SIZE, CANDIDATES = 1000, 12_000, 400
MIN_PF = 1e-16
# A level less likely than this share of pf cannot move β by 0.01, even if it always fails.
NEGLIGIBLE_LEVEL = 0.02
# However independent the errors look, at least this share of the bounds on β counts.
LEAST_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class CandidatePool:
    """An importance `sample` from `mixture`, which is dense wherever failure is possible.

    The sample's values are the predicted g over its standard error: the learning function U of
    Echard et al. (2011), with its sign. `sources` say which surrogate's error that is.
    """

    emulator: LimitStateEmulator
    mixture: GaussianMixture
    sample: WeightedSample
    sources: np.ndarray

    @classmethod
    def draw(
        cls,
        emulator: LimitStateEmulator,
        inflation: float,
        rng: np.random.Generator,
        size: int = POOL_SIZE,
        earlier: "CandidatePool | None" = None,
    ) -> "CandidatePool":
        """Subset simulation finds where g might fail, with its error multiplied by `inflation`.

        With many inputs, its few failing points give a mixture whose estimate of pf is usually far
        too low. Given an `earlier` pool, half of the sample comes from a refit to its failing
        points, so that successive pools are the steps of the cross-entropy method.
        """
        g = emulator.limit_state(inflation * Z_95)
        level = last_level(g, g.dimension, LEVEL_SIZE, rng, MIN_PF)
        if level.is_last and level.probability == 1 and np.mean(level.values <= 0) > 0.3:
            mixture = GaussianMixture.around(np.zeros((1, g.dimension)))
        else:
            found = level.lowest
            mixture = fit_mixture(found, np.zeros(len(found)), worth=CHAIN_WORTH)
            pf = level.probability * LEVEL_SHARE
            others = pilot_mixture(g, pf, LEVEL_SIZE, rng), _mixture_on_rare_levels(g, pf, rng)
            if parts := [other for other in others if other is not None]:
                mixture = GaussianMixture.of([mixture, *parts], [3] + [1] * len(parts))
            if earlier is not None and earlier.pf() > 0:
                mixture = GaussianMixture.of([mixture, earlier._refitted_mixture()])
        U, log_weights = mixture.sample(size, rng)
        scores, sources = emulator.scores(U)
        order = np.argsort(scores, kind="stable")
        sample = WeightedSample(U[order], np.exp(log_weights[order]) / size, scores[order])
        return cls(emulator, mixture, sample, sources[order])

    def refined(self, cov: float, rng: np.random.Generator) -> "CandidatePool":
        """Redraw until the CoV of `pf` is within `cov`, at most `MAX_REFINEMENTS` times."""
        pool = self
        for _ in range(MAX_REFINEMENTS):
            if pool.cov <= cov:
                break
            pool = self.draw(self.emulator, 1.0, rng, earlier=pool)
        return pool

    def pf(self, shift: float = 0.0) -> float:
        """The failure probability if g is everywhere `shift` standard errors lower."""
        return min(float(self.sample.below(np.asarray(shift))), 1.0)

    @property
    def failing_weights(self) -> np.ndarray:
        return self.sample.weights * (self.sample.values <= 0)

    @property
    def variance(self) -> float:
        """The sampling variance of `pf`."""
        return len(self.sources) * float(np.var(self.failing_weights))

    @property
    def cov(self) -> float:
        """The coefficient of variation of `pf`; zero if no point fails."""
        return math.sqrt(self.variance) / pf if (pf := self.pf()) else 0.0

    def centre(self) -> np.ndarray:
        """The mean of the failing points; the origin if there are none."""
        return self.failing_weights @ self.sample.points / max(self.failing_weights.sum(), 1e-300)

    def bounds(self) -> np.ndarray:
        """β with the whole surrogate 1.96 standard errors lower, as it is, and as much higher."""
        return beta_from_pf([self.pf(Z_95), self.pf(), self.pf(-Z_95)])

    def beta_and_errors(self) -> tuple[float, Interval]:
        """The surrogate's β, and how far below and above it the model's own may lie.

        The `bounds` (Dubourg et al. 2011) take the errors to be the same everywhere. With a mean
        correlation ρ along the limit surface, the 95 % error is only √ρ of them. Twice that is
        taken, as a Gaussian process understates its error, and all while the bounds are wide.
        """
        low, beta, high = self.bounds()
        if not np.isfinite(beta):
            return beta, (np.inf, np.inf)
        if self.emulator.takes_scores:  # a subspace that misses a direction errs all one way
            return beta, (beta - low, high - beta)
        _, weights, correlation = self._uncertain_points(1.0, CANDIDATES, None)
        agreement = np.sqrt(max(weights @ correlation @ weights, 0.0))
        share = float(np.clip(max(2 * agreement, (high - low) / 2), LEAST_SHARE, 1.0))
        return beta, (share * (beta - low), share * (high - beta))

    def best_points(self, count: int, inflation: float, rng: np.random.Generator) -> np.ndarray:
        """The costly inputs of the runs that most lower the error at all the uncertain points.

        This is stepwise uncertainty reduction (Bect et al. 2012).
        """
        X, weights, correlation = self._uncertain_points(inflation, max(CANDIDATES, 4 * count), rng)
        return X[greedy_batch(correlation, weights, count, squared=False)]

    def _refitted_mixture(self) -> GaussianMixture:
        cite("rubinstein2004")
        weights = self.failing_weights
        return fit_mixture(self.sample.points[weights > 0], np.log(weights[weights > 0]))

    def _uncertain_points(
        self, inflation: float, size: int, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points drawn by their chance of a wrong sign, their weights and error correlation."""
        distances = np.abs(self.sample.values)
        risk = self.sample.weights * special.ndtr(-distances / inflation)
        if np.count_nonzero(risk > 1e-6 * risk.max()) < size // 4:
            # Hardly any sign is uncertain, so the points nearest to the surface are checked.
            ranks = np.argsort(np.argsort(distances, kind="stable"), kind="stable")
            risk = (ranks < size) / (1.0 + ranks)
        rows, counts = np.unique(resampled(risk, size, rng), return_counts=True)
        X = self.emulator.costly_points(self.sample.points[rows])
        return X, counts / size, self.emulator.error_correlation(X, self.sources[rows])


def rare_levels(g: LimitState, pf: float) -> list[Level]:
    """Those that sampling would miss, and that could matter beside `pf`."""
    return [each for each in levels_of(g.inputs, NEGLIGIBLE_LEVEL * pf) if each.probability < RARE]


def _mixture_on_rare_levels(
    g: LimitState, pf: float, rng: np.random.Generator
) -> GaussianMixture | None:
    """A thin Gaussian on each rare level, centred where g fails at that level.

    In normal space such a level is a thin slab, to which no slope of g leads.
    """
    components, masses = [], []
    for level in rare_levels(g, pf):
        axis = np.linalg.cholesky(np.asarray(g.inputs.normal_correlation))[level.column]
        width = float(np.clip(beta_from_pf(min(pf / level.probability, 0.5)) / 1.6, 1.0, 5.0))
        U = width * rng.standard_normal((CANDIDATES, g.dimension))
        U += np.outer(level.score - U @ axis, axis)
        U = U[g(U) <= 0]
        if len(U):
            log_weights = (width**-2 - 1) * (np.sum(U**2, axis=1) - level.score**2) / 2
            weights = special.softmax(log_weights / 2)  # flattened, as a few would decide
            thickness = level.probability * math.sqrt(2 * math.pi) * math.exp(level.score**2 / 2)
            components.append(Component(weights @ U, axis[:, None], np.array([thickness / 2]), 1.2))
            masses.append(level.probability * len(U))
    if not components:
        return None
    return GaussianMixture(components, (np.array(masses) / sum(masses) + 1 / len(masses)) / 2)
