"""The levels of subset simulation: samples of ever smaller sets around the failure domain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wythe.reliability.direct_sampling import require_runs

TARGET_ACCEPTANCE = 0.44
FIRST_STEP = 0.6


@dataclass(frozen=True, eq=False)
class Level:
    """Points drawn from a set of `probability`. Each descends from the first-level point `roots`.

    The rows `seeds` have the lowest g, and start the next level's chains.
    """

    points: np.ndarray
    values: np.ndarray
    roots: np.ndarray
    probability: float
    seeds: np.ndarray
    bound: tuple[float, float]
    acceptance: float

    @property
    def is_last(self) -> bool:
        return self.bound[0] <= 0


def descend(
    g: Callable[[np.ndarray], np.ndarray],
    dimension: int,
    n: int,
    p0: float,
    rng: np.random.Generator,
) -> Iterator[Level]:
    """Yield levels for as long as they are asked for (Au and Beck 2001).

    Points are ranked by g and, where g ties, farthest from the origin first. The sets stay nested
    around the failure domain, and a plateau is crossed by moving outwards.
    """
    chains = chain_count(n, p0)
    points = rng.standard_normal((n, dimension))
    values = g(points)
    ran = ~np.isnan(values)
    require_runs(int(ran.sum()), n, needed=chains + 1)
    level = _ranked(points[ran], values[ran], np.flatnonzero(ran), 1.0, chains, 1.0)
    step = FIRST_STEP
    while True:
        yield level
        level, step = _grow_chains(g, level, n // chains, step, rng)


def chain_count(n: int, p0: float) -> int:
    return max(n // round(1 / p0), 2)


def _ranked(
    points: np.ndarray,
    values: np.ndarray,
    roots: np.ndarray,
    probability: float,
    chains: int,
    acceptance: float,
) -> Level:
    threshold = np.partition(values, chains)[chains]
    below, tied = np.flatnonzero(values < threshold), np.flatnonzero(values == threshold)
    radii = _squared_radii(points[tied])
    outermost = np.argsort(-radii, kind="stable")
    wanted = chains - len(below)
    seeds = np.concatenate([below, tied[outermost[:wanted]]])
    bound = (float(threshold), float(radii[outermost[wanted]]))
    return Level(points, values, roots, probability, seeds, bound, acceptance)


def _grow_chains(
    g: Callable[[np.ndarray], np.ndarray],
    level: Level,
    length: int,
    step: float,
    rng: np.random.Generator,
) -> tuple[Level, float]:
    """Adaptive conditional sampling (Papaioannou et al. 2015), all chains in one call a step."""
    chains, dimension = len(level.seeds), level.points.shape[1]
    points, values = np.empty((length, chains, dimension)), np.empty((length, chains))
    points[0], values[0] = level.points[level.seeds], level.values[level.seeds]
    spread = _seed_spread(points[0])
    accepted = 0.0
    for i in range(1, length):
        sigma = np.minimum(step * spread, 1.0)
        trial = rng.standard_normal((chains, dimension))
        trial *= sigma
        trial += np.sqrt(1 - sigma**2) * points[i - 1]
        trial_values = g(trial)
        inside = _inside(trial, trial_values, level.bound)
        points[i] = np.where(inside[:, None], trial, points[i - 1])
        values[i] = np.where(inside, trial_values, values[i - 1])
        rate = np.count_nonzero(inside) / chains
        step = min(step * np.exp(2 * (rate - TARGET_ACCEPTANCE) / np.sqrt(i)), 1 / spread.min())
        accepted += rate / (length - 1)
    roots = np.tile(level.roots[level.seeds], length)
    probability = level.probability * chains / len(level.values)
    flat = points.reshape(-1, dimension)
    return _ranked(flat, values.ravel(), roots, probability, chains, accepted), step


def _seed_spread(seeds: np.ndarray) -> np.ndarray:
    """The seeds' scatter by input. More than 1 means several regions, not room for long steps."""
    return np.clip(seeds.std(axis=0), 0.02, 1.0)


def _inside(points: np.ndarray, values: np.ndarray, bound: tuple[float, float]) -> np.ndarray:
    """A dropped run, NaN, is never inside."""
    inside = values < bound[0]
    tied = np.flatnonzero(values == bound[0])
    if len(tied):
        inside[tied] = _squared_radii(points[tied]) > bound[1]
    return inside


def _squared_radii(points: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", points, points)
