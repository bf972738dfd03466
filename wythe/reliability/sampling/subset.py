"""Subset simulation, with an interval from the samples' genealogy.

A family is the set of all points that descend from one point of the first level.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wythe._core.checks import positive, whole_number
from wythe._core.citing import cite
from wythe._core.progress import progress
from wythe._core.result import carries_warnings
from wythe._core.typesetting import probability
from wythe._core.warnings import Caution
from wythe._core.weights import effective_size
from wythe.problems.inputs.designs import Seed
from wythe.problems.problem import Problem
from wythe.reliability.failure_sample import FailureSample
from wythe.reliability.learning.surrogate_error import reported
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import (
    Interval,
    binomial_cov,
    binomial_interval,
    freedom_of,
    hull,
    lognormal_interval,
)
from wythe.reliability.result import ReliabilityResult, shortfalls
from wythe.reliability.sampling.monte_carlo import require_runs
from wythe.reliability.sampling.proposals import cross_check
from wythe.reliability.sampling.rare_levels import LevelOrder

LEVEL_SHARE = 0.1  # Au and Beck (2001)
# The adaptive conditional sampling of Papaioannou et al. (2015).
TARGET_ACCEPTANCE = 0.44
FIRST_STEP = 0.6
DEFAULT_MAX_CALLS = 20_000_000
MIN_PF = 1e-20
# Each precise reading makes its evidence rarer, though not less plausible.
LEAST_THIN = 1e-60
# When the simulation is repeated to reach a target CoV, a level holds at most this many numbers.
LEVEL_VALUES = 1_000_000
# With fewer independent families than this, the interval itself is a rough estimate.
FEW_FAMILIES = 8
# A region this many times as likely as one first-level point cannot have been overlooked.
SURELY_SEEN = 10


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

    @property
    def lowest(self) -> np.ndarray:
        """The points that fail; before the last level, those that come nearest."""
        return self.points[self.values <= max(self.bound[0], 0.0)]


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


def last_level(
    g: Callable[[np.ndarray], np.ndarray],
    dimension: int,
    n: int,
    rng: np.random.Generator,
    min_pf: float,
) -> Level:
    """The level that reaches failure, or else the first one rarer than `min_pf`."""
    levels = descend(g, dimension, n, LEVEL_SHARE, rng)
    return next(level for level in levels if level.is_last or level.probability < min_pf)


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
    """The seeds' standard deviation by input, capped at 1: more indicates separate regions."""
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


@carries_warnings
def subset_simulation(
    problem: Problem,
    *,
    n: int = 10_000,
    target_cov: float | None = None,
    max_calls: int = DEFAULT_MAX_CALLS,
    p0: float = 0.1,
    min_pf: float = MIN_PF,
    seed: Seed = None,
) -> ReliabilityResult:
    """The probability that the model is <= 0, as a product of larger conditional ones.

    After Au and Beck (2001) and Papaioannou et al. (2015). The levels follow falling g, and so can
    overlook a region where g drops abruptly. A small search that ignores the slope of g looks for
    one, and the result warns if it finds it.

    Parameters
    ----------
    problem : Problem
    n : int
        The number of points in each level.
    target_cov : float, optional
        Independent runs are pooled until the CoV of pf reaches it; 0.02 gives β to about 0.01.
    max_calls : int
    p0 : float
        About how likely each level is, given the one before.
    min_pf : float
        The probability at which the search ends.
    seed : int or Generator, optional

    Returns
    -------
    ReliabilityResult

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Normal(mean=5, std=1), "S": 3.0}, "R - S")
    >>> round(wy.subset_simulation(problem, seed=1).beta, 1)
    2.0
    """
    order = LevelOrder(LimitState(problem).inputs)
    g = order.view(LimitState(problem))
    if not 0.01 <= positive("p0", p0) <= 0.5:
        raise ValueError(f"p0 must lie between 0.01 and 0.5, got {p0}")
    n = whole_number("n", n, minimum=2 * round(1 / p0))
    max_calls = whole_number("max_calls", max_calls)
    if n > max_calls:
        raise ValueError(f"max_calls ({max_calls}) is less than one level of n = {n}: lower n")
    if target_cov is not None:
        target_cov = positive("target_cov", target_cov)
    rng = np.random.default_rng(seed)
    check_size = max(n // 20, min(n // 4, 200))
    budget = max(n, max_calls - 3 * check_size)
    result = simulate(g, n, budget, target_cov, rng, p0=p0, min_pf=positive("min_pf", min_pf))
    if result.pf * n < SURELY_SEEN and max_calls - g.spent >= 3 * check_size:
        result = _checked_for_missed_regions(result, g, check_size, rng)
    return reported(order.restored(replace(result, n_calls=g.n_calls)), g)


@dataclass(frozen=True, eq=False)
class _Run:
    """One descent. `families` counts the failing descendants of each first-level point."""

    size: int
    pf: float
    families: np.ndarray
    least_variance: float
    upper_bound: float
    failures: FailureSample | None
    levels: pd.DataFrame


def simulate(
    g: LimitState,
    n: int,
    budget: int,
    target_cov: float | None,
    rng: np.random.Generator,
    *,
    p0: float = 0.1,
    min_pf: float = MIN_PF,
) -> ReliabilityResult:
    """Subset simulation proper, within `budget` further calls."""
    cite("au2001", "papaioannou2015", "chan2013", "lee2018")
    start, limit = g.spent, g.spent + budget
    runs = [_run(g, n, p0, min_pf, limit, rng)]
    pf, cov, interval = _pool(runs)
    cost_per_point = (g.spent - start) / n + 1  # a repeat may need one level more
    with progress(budget, "Subset simulation") as bar:
        while target_cov is not None and target_cov < cov < math.inf:
            done = sum(run.size for run in runs)
            wanted = max(n, done * min(1.1 * (cov / target_cov) ** 2 - 1, 10))
            affordable = (limit - g.spent) / cost_per_point
            size = int(min(wanted, affordable, max(n, LEVEL_VALUES // g.dimension)))
            if size < n:
                break
            before = g.spent
            runs.append(_run(g, size, p0, min_pf, limit, rng))
            pf, cov, interval = _pool(runs)
            bar.update(g.spent - before)
    largest = max(runs, key=lambda run: (run.pf > 0, run.size))
    result = ReliabilityResult(
        method="subset simulation",
        pf=pf,
        cov=cov,
        interval=interval,
        n_calls=g.n_calls,
        converged=True,
        warnings=_thin_ancestry(runs),
        history=largest.levels,
        failure_sample=largest.failures,
    )
    return result.doubted(*shortfalls(result, target_cov, _remedy(result, target_cov, min_pf)))


def _run(
    g: LimitState, n: int, p0: float, min_pf: float, limit: int, rng: np.random.Generator
) -> _Run:
    rows, size, least_variance = [], 0, 0.0
    lowest = None
    for level in descend(g, g.dimension, n, p0, rng):
        # A level that stays on a plateau of g could miss failure within it, so it gives no bound.
        if lowest is None or level.bound[0] < lowest.bound[0]:
            lowest = level
        count = len(level.values)
        size = size or count
        fails = level.values <= 0
        last = level.is_last or level.probability * p0 < min_pf or g.spent + n > limit
        # A level whose own bound was above zero says more about that bound than about failure.
        passed = int(fails.sum()) if last and fails.any() else chain_count(n, p0)
        least_variance += binomial_cov(passed, count) ** 2
        threshold = 0.0 if last and fails.any() else level.bound[0]
        rows.append((threshold, level.probability * passed / count, level.acceptance))
        if last:
            break
    families = _family_sizes(level.roots[fails])
    return _Run(
        size=size,
        pf=level.probability * float(fails.mean()),
        families=families,
        least_variance=least_variance,
        upper_bound=_upper_bound(lowest or level, size),
        failures=_failures(level, fails, families, g),
        levels=pd.DataFrame(rows, columns=["threshold", "probability", "acceptance"]),
    )


def _family_sizes(roots: np.ndarray) -> np.ndarray:
    sizes = np.bincount(roots)
    return sizes[sizes > 0]


def _failures(
    level: Level, fails: np.ndarray, families: np.ndarray, g: LimitState
) -> FailureSample | None:
    if not len(families):
        return None
    return FailureSample.kept_from(level.points[fails], effective_size(families), g.inputs)


def _upper_bound(level: Level, size: int) -> float:
    """An upper bound on pf if no point of this level fails. Each family counts as one trial."""
    families = _family_sizes(level.roots)
    shares = families / families.sum()
    trials = max(round(1 / np.sum(shares**2)), 1)
    _, high = lognormal_interval(level.probability, _family_cov(shares, size), freedom_of(shares))
    return high * binomial_interval(0, trials)[1]


def _pool(runs: list[_Run]) -> tuple[float, float, Interval]:
    """pf, its CoV and its interval.

    First-level points are independent, and pf is the sum of what each one's descendants add to
    it. The scatter of those sums holds every dependence along chains and between levels (Chan and
    Lai 2013; Lee and Whiteley 2018).
    """
    size = sum(run.size for run in runs)
    pf = sum(run.pf * run.size for run in runs) / size
    if pf == 0:
        return 0.0, math.inf, (0.0, min(run.upper_bound for run in runs))
    if all(len(run.levels) == 1 for run in runs):
        failed = sum(len(run.families) for run in runs)
        return failed / size, binomial_cov(failed, size), binomial_interval(failed, size)
    shares = _family_shares(runs)
    least = math.sqrt(sum(run.least_variance * (run.size / size) ** 2 for run in runs))
    cov = max(_family_cov(shares, size), least)
    return pf, cov, lognormal_interval(pf, cov, freedom_of(shares))


def _family_shares(runs: list[_Run]) -> np.ndarray:
    parts = [run.families / run.families.sum() * run.pf * run.size for run in runs if run.pf]
    return np.concatenate(parts) / sum(part.sum() for part in parts)


def _family_cov(shares: np.ndarray, size: int) -> float:
    concentration = min(float(np.sum(shares**2)), 0.9)
    return math.sqrt(max(concentration - 1 / size, 0.0) / (1 - concentration))


def _thin_ancestry(runs: list[_Run]) -> tuple[Caution, ...]:
    if not any(run.pf for run in runs) or len(runs[0].levels) == 1:
        return ()
    families = 1 / np.sum(_family_shares(runs) ** 2)
    if families >= FEW_FAMILIES:
        return ()
    return (
        Caution(
            "few-families",
            f"The effective sample size is only {families:.0f}, because the failing points "
            "descend from few points of the first level. The interval may be too narrow.",
            "Raise n, or use failure_probability.",
        ),
    )


def _remedy(result: ReliabilityResult, target_cov: float | None, min_pf: float) -> str:
    if result.pf > 0:
        return "raise n" if target_cov is None else "raise max_calls"
    if result.history["threshold"].iloc[-2:].duplicated().any():
        return "raise n, because the limit state is flat where the sampling stopped"
    at_floor = result.history["probability"].iloc[-1] < 2 * min_pf
    return "use subset_simulation with a lower min_pf" if at_floor else "raise max_calls"


def _checked_for_missed_regions(
    result: ReliabilityResult, g: LimitState, size: int, rng: np.random.Generator
) -> ReliabilityResult:
    other = cross_check(g, result.pf or result.interval[1], size, rng)
    if other.interval[0] <= 1.2 * result.interval[1]:
        return result
    return replace(result, interval=hull(result.interval, other.interval)).doubted(
        Caution(
            "region-missed",
            "Subset simulation missed a failure region. An independent search gives a failure "
            f"probability of about {probability(other.pf)}, and the interval has been widened to "
            "include it.",
            "Use failure_probability.",
        )
    )
