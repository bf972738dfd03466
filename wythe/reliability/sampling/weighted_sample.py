"""A weighted sample of a function's values, which can cover its lower tail down to β = 8.5."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.cluster.vq import vq
from scipy.special import ndtri

from wythe._core.citing import cite
from wythe._core.weights import resampled
from wythe.problems.inputs.designs import unit_design

Function = Callable[[np.ndarray], np.ndarray]

FARTHEST = 8.5
LEAST_PF = 1e-16  # β = 8.2, as far out as such a sample is relied on
PILOT_SIZE = 2048
_CENTRES, _CLUSTERED, _LLOYD_STEPS = 32, 1024, 4
# Normals about the origin with these widths find the tail, and later guard against a missed part.
_WIDTHS = np.array([1.0, 1.7, 2.5, 3.3])
_GUARD_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture of round normal distributions in standard normal space."""

    centres: np.ndarray
    widths: np.ndarray
    shares: np.ndarray

    @classmethod
    def wide(cls, dimension: int) -> Self:
        count = len(_WIDTHS)
        return cls(np.zeros((count, dimension)), _WIDTHS, np.full(count, 1 / count))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points, and the weights that make them a sample of the standard normal."""
        cube = unit_design(n, self.centres.shape[1] + 1, "sobol", rng)
        parts = np.searchsorted(np.cumsum(self.shares)[:-1], cube[:, 0])
        U = self.centres[parts] + self.widths[parts, None] * ndtri(cube[:, 1:])
        return U, self.weights(U)

    def weights(self, U: np.ndarray) -> np.ndarray:
        """Each point counts as one from the whole mixture (Veach and Guibas 1995)."""
        squares, precisions = np.sum(U**2, axis=1), self.widths**-2.0
        # Each component's log density over the standard normal's is linear in u, |u|² and 1.
        offsets = -precisions * np.sum(self.centres**2, axis=1) / 2
        slopes = np.vstack([self.centres.T * precisions, (1 - precisions) / 2, offsets])
        exponents = np.column_stack([U, squares, np.ones(len(U))]) @ slopes
        ratios = np.exp(np.minimum(exponents, 600, out=exponents), out=exponents)
        return 1 / (ratios @ (self.shares * self.widths ** -float(U.shape[1]))) / len(U)


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Standard normal points with their weights, in rising order of their values."""

    points: np.ndarray
    weights: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, weights: np.ndarray, values: np.ndarray) -> Self:
        order = np.argsort(values)
        return cls(points[order], weights[order], values[order])

    @classmethod
    def of_lower_tail(
        cls, function: Function, dimension: int, n: int, rng: np.random.Generator
    ) -> Self:
        """Adaptive importance sampling (Cappé et al. 2008): three pilots, then the sample."""
        cite("cappe2008", "veach1995")
        proposal = Proposal.wide(dimension)
        for size in (2 * PILOT_SIZE, PILOT_SIZE, PILOT_SIZE):
            proposal = cls.drawn(function, proposal, size, rng).proposal(rng)
        return cls.drawn(function, proposal, n, rng)

    @classmethod
    def drawn(cls, function: Function, source: Proposal, n: int, rng: np.random.Generator) -> Self:
        points, weights = source.draw(n, rng)
        return cls.of(points, weights, function(points))

    def scaled(self, factor: float) -> Self:
        """With every value multiplied by a positive factor."""
        return type(self)(self.points, self.weights, factor * self.values)

    @cached_property
    def cumulative(self) -> np.ndarray:
        """The probability of the first k points, from k = 0."""
        return np.append(0.0, np.cumsum(self.weights))

    def below(self, values: np.ndarray) -> np.ndarray:
        """The probability of each value or less."""
        return self.cumulative[np.searchsorted(self.values, values, side="right")]

    def even_weights(self) -> np.ndarray:
        """Weights under which each unit of β holds an equal share of the sample."""
        beta = np.minimum(-ndtri(np.minimum(self.below(self.values), 0.5)), FARTHEST)
        return self.weights * np.exp(beta**2 / 2)

    def proposal(self, rng: np.random.Generator) -> Proposal:
        """Unit normals along the tail, at the centres of k-means clusters."""
        points = self.points[resampled(self.even_weights(), _CLUSTERED, rng)]
        centres = points[:: _CLUSTERED // _CENTRES]
        for _ in range(_LLOYD_STEPS):
            members = vq(points, centres)[0] == np.arange(len(centres))[:, None]
            members = members[members.any(axis=1)]
            centres = members @ points / members.sum(axis=1, keepdims=True)
        guard = Proposal.wide(points.shape[1])
        return Proposal(
            np.vstack([guard.centres, centres]),
            np.append(guard.widths, np.ones(len(centres))),
            np.append(_GUARD_SHARE * guard.shares, (1 - _GUARD_SHARE) * members.mean(axis=1)),
        )
