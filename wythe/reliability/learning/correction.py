"""Correcting the surrogate's pf by runs drawn at random where its sign is uncertain.

This is metamodel-based importance sampling (Dubourg et al. 2013), with the surrogate as a control
variate. Each round gives an unbiased estimate, and its runs then train the surrogate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from wythe._core.citing import cite
from wythe._core.weights import resampled
from wythe.reliability.learning.candidates import CandidatePool
from wythe.reliability.probability import Z_95, Interval, beta_from_pf
from wythe.surrogates.sequential.loop import Batch

# Runs are drawn as if the surrogate's error were this many times as large.
INFLATION = 1.4
# The weight of the surrogate's whole failure domain in the sampling density, relative to the
# uncertain points. These runs expose a failure region that the model lacks (Hesterberg 1995).
DEFENSIVE = 0.1
# Fewer runs than this say too little about their own scatter.
LEAST_RUNS = 30


@dataclass(frozen=True)
class Round:
    """An estimate of pf, with the variance that its `size` runs showed and that was predicted."""

    size: int
    pf: float
    observed: float
    predicted: float


class Estimate(NamedTuple):
    """pf with its 95 % interval, and the number of runs behind it."""

    pf: float
    interval: Interval
    size: int

    def beta_and_errors(self) -> tuple[float, Interval]:
        beta, high, low = beta_from_pf([self.pf, *self.interval])
        return beta, (beta - low, high - beta)


def random_runs(
    pool: CandidatePool, size: int, rng: np.random.Generator, keep: Callable[[Round], None]
) -> Batch:
    """`size` points of the pool. Once they are run, `keep` is given the round's estimate."""
    cite("dubourg2013", "hesterberg1995")
    emulator, weights, scores = pool.emulator, pool.sample.weights, pool.sample.values
    chance = special.ndtr(-np.minimum(np.abs(scores) / INFLATION, 30))
    if pool.pf():
        chance += DEFENSIVE * float(weights @ chance) * (scores <= 0) / pool.pf()
    total = float(weights @ chance)
    drawn, counts = np.unique(resampled(weights * chance, size, rng), return_counts=True)
    U = pool.sample.points[drawn]

    def count_wrong_signs(rows: np.ndarray) -> None:
        g = emulator.true_margins(rows, U)
        fails = np.where(np.isnan(g), emulator.problem.on_failure == "fail", g <= 0)
        terms = np.repeat((1.0 * fails - (scores[drawn] <= 0)) * total / chance[drawn], counts)
        expected = total * float(weights @ (special.ndtr(-np.abs(scores)) / chance))
        observed, predicted = np.array([np.mean(terms**2), expected]) / size + pool.variance
        keep(Round(size, pool.pf() + float(terms.mean()), observed, predicted))

    return Batch(emulator.design, emulator.costly_points(U), validate=count_wrong_signs)


def combined(rounds: list[Round]) -> Estimate | None:
    """The estimate from all rounds, once they hold enough runs.

    The first rounds rest on the poorest surrogates, so only the later half of the runs count.
    """
    sizes = np.array([each.size for each in rounds], dtype=int)
    if sizes.sum() < LEAST_RUNS:
        return None
    later = np.cumsum(sizes[::-1])[::-1] - sizes < max(LEAST_RUNS, sizes.sum() / 2)
    # A round on a surrogate that happened to be poor counts less. None counts more for being sure.
    scatter = sizes * [each.predicted for each in rounds]
    typical = np.median(np.repeat(scatter, sizes * later))
    shares = sizes * later / np.maximum(scatter, typical)
    shares /= shares.sum()
    pf = float(shares @ [each.pf for each in rounds])
    if not 0 < pf < 1:
        return None
    variances = shares**2 @ np.array([[each.observed, each.predicted] for each in rounds])
    reach = Z_95 * math.sqrt(variances.max()) / (pf * (1 - pf))
    low, high = special.expit(special.logit(pf) + np.array([-reach, reach]))
    return Estimate(pf, (float(low), float(high)), int(sizes @ later))
