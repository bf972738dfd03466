"""Gaussian mixtures in standard normal space, fitted to failing points to sample more of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import distance

from wythe._core.weights import effective_size

# Importance weights have no finite variance under a Gaussian narrower than this.
MIN_VARIANCE = 0.6
# This share of the points comes from inflated components, which bounds the weights in the tails.
INFLATED_SHARE = 0.2
# This share looks in every direction, at the distance of the failing points, for regions missed:
# defensive mixture sampling (Hesterberg 1995).
DEFENSIVE_SHARE = 0.15
MAX_CLUSTERS = 64
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Component:
    """A Gaussian with standard deviation `stretch` along the columns of `axes`, else `spread`."""

    mean: np.ndarray
    axes: np.ndarray
    stretch: np.ndarray
    spread: float

    @classmethod
    def round(cls, mean: np.ndarray, spread: float = 1.0) -> "Component":
        return cls(mean, np.empty((len(mean), 0)), np.empty(0), spread)

    def place(self, Z: np.ndarray) -> np.ndarray:
        along = (Z @ self.axes) * (self.stretch - self.spread)
        return self.mean + self.spread * Z + along @ self.axes.T

    def squared_distance(self, U: np.ndarray) -> np.ndarray:
        offset = U - self.mean
        excess = (offset @ self.axes) ** 2 @ (self.stretch**-2 - self.spread**-2)
        return np.einsum("ij,ij->i", offset, offset) / self.spread**2 + excess

    @property
    def log_volume(self) -> float:
        others = len(self.mean) - len(self.stretch)
        return float(np.log(self.stretch).sum() + others * np.log(self.spread))


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    components: list[Component]
    shares: np.ndarray

    @classmethod
    def around(cls, centres: np.ndarray, masses: np.ndarray | None = None) -> "GaussianMixture":
        """Unit Gaussians. Given their `masses`, a defensive component completes the mixture."""
        components = [Component.round(centre) for centre in centres]
        if masses is None:
            return cls(components, np.full(len(centres), 1 / len(centres)))
        mean_square = 1 + np.average(np.mean(centres**2, axis=1), weights=masses)
        return _with_defensive_component(components, masses, mean_square)

    @classmethod
    def of(
        cls, mixtures: "list[GaussianMixture]", parts: list[int] | None = None
    ) -> "GaussianMixture":
        """A blend, by default of equal `parts`."""
        parts = parts or [1] * len(mixtures)
        shares = np.concatenate([m.shares * part for m, part in zip(mixtures, parts, strict=True)])
        components = [component for mixture in mixtures for component in mixture.components]
        return cls(components, shares / shares.sum())

    def sample(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """`n` points, and the logarithm of each one's importance weight."""
        U = self.points(n, rng)
        return U, self.log_weights(U)

    def points(self, n: int, rng: np.random.Generator) -> np.ndarray:
        dimension = len(self.components[0].mean)
        Z = rng.standard_normal((n, dimension))
        Z[rng.random(n) < INFLATED_SHARE] *= _inflation(dimension)
        blocks = np.split(Z, np.cumsum(rng.multinomial(n, self.shares / self.shares.sum()))[:-1])
        return np.concatenate([c.place(z) for c, z in zip(self.components, blocks, strict=True)])

    def log_weights(self, U: np.ndarray) -> np.ndarray:
        """The logarithm of the standard normal density over the mixture's."""
        chunks = np.array_split(U, 1 + len(U) * len(self.components) // _VALUES_AT_ONCE)
        return np.concatenate([self._log_weights(chunk) for chunk in chunks])

    @cached_property
    def _log_heights(self) -> np.ndarray:
        return np.log(self.shares) - [c.log_volume for c in self.components]

    def _squared_distances(self, U: np.ndarray) -> np.ndarray:
        """A row for each component. The unit Gaussians, which may be many, share one product."""
        is_unit = np.array([c.spread == 1 and not len(c.stretch) for c in self.components])
        means = np.array([c.mean for c in self.components])
        distances = np.empty((len(means), len(U)))
        distances[is_unit] = np.einsum("ij,ij->i", U, U) - 2 * means[is_unit] @ U.T
        distances[is_unit] += np.sum(means[is_unit] ** 2, axis=1, keepdims=True)
        for row in np.flatnonzero(~is_unit):
            distances[row] = self.components[row].squared_distance(U)
        return distances

    def _log_weights(self, U: np.ndarray) -> np.ndarray:
        dimension = U.shape[1]
        inflation = _inflation(dimension)
        half_distance, log_height = self._squared_distances(U) / 2, self._log_heights
        core = np.log(1 - INFLATED_SHARE) - half_distance
        halo = np.log(INFLATED_SHARE) - dimension * np.log(inflation) - half_distance / inflation**2
        terms = np.concatenate([core + log_height[:, None], halo + log_height[:, None]])
        highest = terms.max(axis=0)
        log_density = highest + np.log(np.exp(terms - highest).sum(axis=0))
        return -np.einsum("ij,ij->i", U, U) / 2 - log_density


def fit_mixture(points: np.ndarray, log_weights: np.ndarray, worth: float = 1.0) -> GaussianMixture:
    """A cross-entropy fit (Rubinstein and Kroese 2004), with one component for each cluster.

    Each point counts as `worth` independent ones. Small regions get more than their share, as they
    may be small only in this sample.
    """
    weights = np.exp(log_weights - log_weights.max())
    clusters = find_clusters(points, _tempered(log_weights / 2, len(points) / 2), worth)
    clusters = [rows for rows in clusters if weights[rows].sum() > 1e-6]
    steady = _tempered(log_weights, min(10 * len(clusters), len(points) / 3))
    masses = np.array([steady[rows].sum() for rows in clusters])
    components = [_fit_component(points[rows], log_weights[rows], worth) for rows in clusters]
    mean_square = np.average(np.mean(points**2, axis=1), weights=steady)
    return _with_defensive_component(components, masses, mean_square)


def _with_defensive_component(
    components: list[Component], masses: np.ndarray, mean_square: float
) -> GaussianMixture:
    shares = (1 - DEFENSIVE_SHARE) * (0.8 * masses / masses.sum() + 0.2 / len(masses))
    defensive = Component.round(np.zeros_like(components[0].mean), np.sqrt(max(mean_square, 1.0)))
    return GaussianMixture([*components, defensive], np.append(shares, DEFENSIVE_SHARE))


def _inflation(dimension: int) -> float:
    return 1 + 1 / np.sqrt(dimension)


def _fit_component(points: np.ndarray, log_weights: np.ndarray, worth: float) -> Component:
    """Directions whose variance stands out of the sampling noise keep it; the rest share one."""
    dimension = points.shape[1]
    weights = _tempered(log_weights, min(len(points) / 3, 20 + dimension))
    size = worth * effective_size(weights)
    mean, variances, axes = principal_axes(points, weights)
    if size < 5:
        return Component.round(mean)
    variances = variances * size / (size - 1)
    typical = variances[:-1].mean() if dimension > 1 else 1.0
    low, high = noise_band(dimension, size)
    distinct = (variances < low * typical) | (variances > high * typical)
    common = variances[~distinct]
    # Many directions can be narrow together only if the domain is bounded in them.
    floor = MIN_VARIANCE if len(common) < 10 else 0.1
    spread = np.sqrt(max(common.mean(), floor)) if len(common) else 1.0
    stretch = np.sqrt(np.maximum(variances[distinct], MIN_VARIANCE))
    return Component(mean, axes[:, distinct], stretch, float(spread))


def _tempered(log_weights: np.ndarray, least_size: float) -> np.ndarray:
    """The weights, flattened just enough that a few points do not decide the fit."""
    for power in (1.0, 0.7, 0.5, 0.35, 0.2, 0.1, 0.0):
        weights = np.exp(power * (log_weights - log_weights.max()))
        if effective_size(weights) >= least_size:
            break
    return weights


def find_clusters(
    points: np.ndarray, weights: np.ndarray, worth: float = 1.0, variance: float = 1.0
) -> list[np.ndarray]:
    """The rows of each cluster, from halving those that are too long to be one convex region.

    A normal sample cut to a convex set has no more than its own `variance` in any direction
    (Brascamp and Lieb 1976).
    """
    pending = [np.flatnonzero(weights > 1e-8 * weights.max())]
    finished: list[np.ndarray] = []
    while pending:
        rows = pending.pop(0)
        room = len(pending) + len(finished) + 2 <= MAX_CLUSTERS
        side = _halve(points[rows], weights[rows], worth, variance) if room else None
        if side is None:
            finished.append(rows)
        else:
            pending += [rows[side], rows[~side]]
    return _rejoined(points, weights, finished, worth, variance)


def _rejoined(
    points: np.ndarray,
    weights: np.ndarray,
    clusters: list[np.ndarray],
    worth: float,
    variance: float,
) -> list[np.ndarray]:
    """Merge clusters whose centres differ by little more than noise: a cut may split a region."""
    centres = np.array([np.average(points[rows], 0, weights[rows]) for rows in clusters])
    sizes = np.array([worth * effective_size(weights[rows]) for rows in clusters])
    noise = np.minimum(points.shape[1] / sizes, 3.0)
    near = distance.cdist(centres, centres, "sqeuclidean") < 2 * variance * (
        1 + noise + noise[:, None]
    )
    free, joined = np.ones(len(clusters), dtype=bool), []
    for largest in np.argsort(-sizes):
        if free[largest]:
            joined.append(
                np.concatenate([clusters[i] for i in np.flatnonzero(near[largest] & free)])
            )
            free &= ~near[largest]
    return joined


def _halve(
    points: np.ndarray, weights: np.ndarray, worth: float, variance: float
) -> np.ndarray | None:
    mean, variances, axes = principal_axes(points, weights)
    _, noise = noise_band(points.shape[1], worth * effective_size(weights))
    if variances[-1] <= 1.2 * variance * noise:
        return None
    side = (points - mean) @ axes[:, -1] > 0
    for _ in range(10):
        one, other = ((weights * part) @ points / (weights @ part) for part in (side, ~side))
        before, side = side, (points - (one + other) / 2) @ (one - other) > 0
        if np.array_equal(before, side):
            break
    return side


def principal_axes(
    points: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, the principal variances in rising order, and their directions as columns."""
    shares = weights / weights.sum()
    mean = shares @ points
    scaled = (points - mean) * np.sqrt(shares)[:, None]
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    return mean, np.maximum(variances, 0), axes


def noise_band(dimension: int, size: float) -> tuple[float, float]:
    """The range of sample variances when all true ones are 1 (Marchenko and Pastur 1967)."""
    ratio = np.sqrt(dimension / max(size, 1.0))
    return max(1 - 1.1 * ratio, 0.0) ** 2, (1 + 1.1 * ratio) ** 2
