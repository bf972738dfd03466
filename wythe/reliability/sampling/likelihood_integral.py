"""The integral of a likelihood over a domain of standard normal space, and a sample from it.

Independent replicates of tempered sequential Monte Carlo search for the modes until they agree.
Importance sampling from a mixture fitted to them all then weighs each mode. Where no mixture
fits, further replicates are averaged instead.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wythe._core.citing import cite
from wythe._core.progress import progress
from wythe._core.typesetting import percent
from wythe._core.warnings import Caution
from wythe._core.weights import effective_size, resampled
from wythe.reliability.failure_sample import MAX_KEPT
from wythe.reliability.limit_state import NEGLIGIBLE, LimitState
from wythe.reliability.probability import freedom_of
from wythe.reliability.sampling.adaptive_mixture import Sample, fit_components
from wythe.reliability.sampling.gaussian_mixture import Component, GaussianMixture
from wythe.reliability.sampling.importance import FEW_POINTS
from wythe.reliability.sampling.monte_carlo import CHUNK_VALUES
from wythe.reliability.sampling.tempering import (
    CHAIN_LENGTH,
    Kernel,
    Particles,
    Run,
    Stage,
    log_densities,
    log_sum,
    temper,
)

REPLICATES = 4
PARTICLES, FEWEST_PARTICLES = 3000, 100
# The replicates agree once they are estimated to have missed less than this share together.
MOST_UNCONFIRMED = 0.005
# Below this effective share of its points, importance sampling is no better than tempering.
LEAST_EFFICIENCY = 0.003
AVERAGED_REPLICATES = 10
_REFITS, _LEAST_SPLIT, _NO_WEIGHT = 3, 1 / 64, 1e-6
_HEAVY = 300  # an importance weight over their mean, from which on a region is neglected
_USUAL_COST = 25  # the stages of two replicates
_AVERAGED, _WEIGHED = (
    "averaging further runs of the sampler",
    "importance sampling around those modes",
)


@dataclass(frozen=True, eq=False)
class Integral:
    """The log of an integral, with the CoV of the estimate and its degrees of freedom.

    `points` are equally likely, with an `effective` sample size. If there are none, the domain
    was not reached and `log_value` is an upper bound.
    """

    log_value: float
    cov: float
    freedom: float
    points: np.ndarray
    log_likelihoods: np.ndarray
    effective: float
    method: str
    faults: tuple[Caution, ...] = ()
    steps: tuple[str, ...] = ()
    highest_log_likelihood: float = -math.inf


def integrate(g: LimitState, target_cov: float, budget: int, rng: np.random.Generator) -> Integral:
    """`g` gives two columns at each point: a margin, and a log-likelihood.

    The domain is where the margin is zero or less.
    """
    cite("delmoral2006", "dau2022", "cotter2013")
    search = _Search(g, budget, rng)
    with progress(budget, "Sequential Monte Carlo") as bar:
        search.add(REPLICATES, budget // 2)
        while True:
            if not search.found:
                return search.nothing()
            mixture, regions, pilot = _proposal(search)
            unconfirmed = search.unconfirmed_share(regions, pilot)
            bar.update(budget - search.left - search.shown)
            search.shown = budget - search.left
            if unconfirmed <= MOST_UNCONFIRMED or not search.add(2, search.left - budget // 3):
                break
        integral = _measured(search, mixture, pilot, target_cov)
    highest = max(float(each.log_likelihoods.max()) for each in search.found)
    steps = (
        f"{len(search.runs)} independent runs of sequential Monte Carlo searched for the modes of "
        "the posterior.",
        f"The estimate comes from {integral.method}.",
    )
    integral = replace(integral, highest_log_likelihood=highest, steps=steps)
    if unconfirmed <= MOST_UNCONFIRMED:
        return integral
    disagreement = Caution(
        "replicates-disagree",
        f"The {len(search.runs)} independent runs of the sampler found different modes of the "
        "posterior, so other modes may have been missed.",
        "Raise max_calls.",
    )
    return replace(integral, faults=(*integral.faults, disagreement))


class _Search:
    """The replicates so far, and the calls that are left."""

    def __init__(self, g: LimitState, budget: int, rng: np.random.Generator) -> None:
        self.g, self.rng, self._limit, self.shown = g, rng, g.spent + budget, 0
        self.runs: list[Run] = []
        self.size = max(PARTICLES, 60 * g.dimension)

    @property
    def left(self) -> int:
        return self._limit - self.g.spent

    @property
    def found(self) -> list[Particles]:
        return [run.particles for run in self.runs if run.particles is not None]

    @property
    def cost(self) -> int:
        """The calls for each particle of a replicate, with a margin for one that takes longer."""
        return max(len(run.stages) for run in self.runs) + 2

    def add(self, count: int, budget: int) -> bool:
        """Add replicates, as large as the budget allows. False if it allows none.

        Every other one enters the domain before it meets the likelihood, since each order can
        pass by a region that the other finds.
        """
        limit, before = self.g.spent + budget, len(self.runs)
        while len(self.runs) < before + count:
            if not self.runs:
                self.size = max(min(self.size, budget // _USUAL_COST), FEWEST_PARTICLES)
            size = (
                self.size if not self.runs else min(self.size, (limit - self.g.spent) // self.cost)
            )
            if len(self.runs) == 1:  # the first needs a second to check it, even a small one
                size = max(size, min(self.size, self.left // (2 * self.cost)))
            if size < (self.size // 2 if len(self.runs) > 1 else FEWEST_PARTICLES):
                break
            self.runs.append(self.run(size, domain_first=len(self.runs) % 2 == 1))
        return len(self.runs) > before

    def run(
        self, size: int, *, domain_first: bool = False, stages: list[Stage] | None = None
    ) -> Run:
        first = self.rng.standard_normal((size - size % CHAIN_LENGTH, self.g.dimension))
        values = self.g(first)
        return temper(
            self.g.explore,
            first,
            values,
            self.left,
            self.rng,
            domain_first=domain_first,
            stages=stages or (),
        )

    @property
    def log_integral(self) -> float:
        return log_sum(np.array([each.log_integral for each in self.found])) - math.log(
            len(self.found)
        )

    def pooled(self) -> "_Pooled":
        parts, chains = [], 0
        for run in self.runs:
            if (found := run.particles) is not None:
                bias = run.stages[-1].kernel.at(found.points)[2]  # type: ignore[union-attr]
                weights = [found.weights, found.weights * np.exp(bias)]
                weights = [each / each.sum() / len(self.found) for each in weights]
                parts.append((found.points, found.log_likelihoods, chains + found.chains, *weights))
                chains += len(bias)
        return _Pooled(*map(np.concatenate, zip(*parts, strict=True)))

    def unconfirmed_share(self, regions: Kernel, pilot: "_Weighted") -> float:
        """An estimate of the share of the integral that all the replicates have missed.

        It is the larger of two: the share that only one replicate found (Good 1953), and the
        share that a bootstrap sample of the replicates would miss.
        """

        def shares(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
            nearest = np.argmax(log_densities(regions.components, points), axis=0)
            return np.bincount(nearest, weights, len(regions.masses)) / weights.sum()

        each = np.array([shares(found.points, found.weights) for found in self.found])
        if pilot.is_efficient:
            masses = shares(pilot.points, pilot.weights)
        else:
            logs = np.array([found.log_integral for found in self.found])
            masses = np.average(each, axis=0, weights=np.exp(logs - logs.max()))
        finders = np.count_nonzero(each, axis=0)
        missed = masses @ (1 - finders / len(each)) ** len(each)
        return float(max(masses[finders < 2].sum(), missed))

    def nothing(self) -> Integral:
        limit = min(run.log_limit for run in self.runs)
        faults = [
            Caution(
                "calls-exhausted",
                "The model runs were used up before the sampler found inputs that agree with the "
                "evidence.",
                "Raise max_calls.",
            )
        ] * all(run.out_of_calls for run in self.runs)
        points = np.empty((0, self.g.dimension))
        return Integral(limit, math.inf, 0.0, points, np.empty(0), 0.0, _AVERAGED, tuple(faults))


@dataclass(frozen=True, eq=False)
class _Pooled:
    """The particles of all replicates. Each replicate has the same share of the weights."""

    points: np.ndarray
    log_likelihoods: np.ndarray
    chains: np.ndarray
    weights: np.ndarray
    biased_weights: np.ndarray

    def neglected_by(self, mixture: GaussianMixture, log_limit: float) -> np.ndarray:
        """The weights of the particles whose log importance weight would exceed the limit."""
        return self.weights * (mixture.log_weights(self.points) + self.log_likelihoods > log_limit)


@dataclass(frozen=True, eq=False)
class _Weighted:
    """An importance sample: the log weight of every draw, and weighted points that stand for it."""

    all_log_weights: np.ndarray
    points: np.ndarray
    log_likelihoods: np.ndarray
    log_weights: np.ndarray

    @classmethod
    def draw(cls, search: _Search, mixture: GaussianMixture, n: int) -> "_Weighted":
        if n < 1:
            return cls(np.empty(0), np.empty((0, search.g.dimension)), np.empty(0), np.empty(0))
        U, log_weights = mixture.points(n, search.rng), np.full(n, -math.inf)
        margins, logs = search.g.explore(U).T
        lost = (np.isnan(margins) | np.isnan(logs)) & ~(margins > 0)
        # A failed run may have been as likely as a typical particle.
        logs = np.where(np.isnan(logs), np.median(search.found[0].log_likelihoods), logs)
        # The prior's share of the mixture bounds the ratio, so these points alone can count.
        least = min(found.log_integral for found in search.found) + math.log(_NO_WEIGHT)
        rows = ~(margins > 0) & (logs > least)
        log_weights[rows] = logs[rows] + mixture.log_weights(U[rows])
        if log_sum(log_weights[lost]) > math.log(NEGLIGIBLE) + log_sum(log_weights[~lost]):
            search.g(U[lost])  # for the problem's own error, which names the cause
        log_weights[lost] = -math.inf
        kept = log_weights > -math.inf
        return cls(log_weights, U[kept], logs[kept], log_weights[kept])

    def joined(self, more: "_Weighted", rng: np.random.Generator) -> "_Weighted":
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        both = _Weighted(*map(np.concatenate, pairs))
        if len(both.points) <= (most := 5 * MAX_KEPT):
            return both
        even = np.full(most, log_sum(both.log_weights) - math.log(most))
        rows = resampled(both.weights, most, rng)
        return _Weighted(both.all_log_weights, both.points[rows], both.log_likelihoods[rows], even)

    @property
    def size(self) -> int:
        return len(self.all_log_weights)

    @property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights - self.log_weights.max())

    @property
    def all_weights(self) -> np.ndarray:
        return np.exp(self.all_log_weights - self.all_log_weights.max())

    @property
    def effective(self) -> float:
        return effective_size(self.all_weights) if len(self.points) else 0.0

    @property
    def is_efficient(self) -> bool:
        return self.effective >= max(LEAST_EFFICIENCY * self.size, FEW_POINTS / 3)


def _proposal(search: _Search) -> tuple[GaussianMixture, Kernel, _Weighted]:
    """A mixture for importance sampling, the regions that the replicates found, and a pilot sample.

    The regions are fitted to the biased samples of the last stages, in which small modes are
    well represented. The mixture is then refitted by cross-entropy while that pays.
    """
    particles, dimension = search.pooled(), search.g.dimension
    n = max(2 * MAX_KEPT, 200 * dimension)

    def fitted(weights: np.ndarray) -> Kernel:
        sample = Sample.of(particles.points, weights, n, particles.chains)
        return Kernel(*fit_components(sample, _LEAST_SPLIT))

    regions = fitted(particles.biased_weights)
    mixture, size = _defended(regions), min(n, search.left // 12)
    for _ in range(_REFITS):
        neglected = particles.neglected_by(mixture, search.log_integral + math.log(_HEAVY))
        if neglected.sum() <= MOST_UNCONFIRMED / 2:
            break
        mixture = GaussianMixture.of([mixture, _defended(fitted(neglected))], [4, 1])
    first, pilot = mixture, _Weighted.draw(search, mixture, size)
    for _ in range(_REFITS):
        if pilot.effective > size / 4 or pilot.effective < FEW_POINTS:
            break
        blend = GaussianMixture.of([mixture_over(pilot.points, pilot.weights), first], [2, 1])
        trial = _Weighted.draw(search, blend, size)
        gain = trial.effective / pilot.effective
        if gain > 1:
            mixture, pilot = blend, trial
        if gain < 1.5:
            break
    return mixture, regions, pilot


def mixture_over(points: np.ndarray, weights: np.ndarray) -> GaussianMixture:
    """An importance density for a posterior, from a weighted sample of it."""
    sample = Sample.of(points, weights, int(2 * effective_size(weights)))
    return _defended(Kernel(*fit_components(sample, _LEAST_SPLIT)))


def _defended(kernel: Kernel) -> GaussianMixture:
    """With wider copies and the prior, which bound the weights in the tails (Hesterberg 1995)."""
    wider = [
        replace(each, stretch=np.maximum(np.minimum(2 * each.stretch, 1.0), each.stretch))
        for each in kernel.components
    ]
    prior = Component.round(np.zeros_like(wider[0].mean))
    shares = np.concatenate([0.68 * kernel.shares, 0.3 * kernel.shares, [0.02]])
    return GaussianMixture([*kernel.components, *wider, prior], shares)


def _measured(
    search: _Search, mixture: GaussianMixture, pilot: _Weighted, target_cov: float
) -> Integral:
    affords_replicates = search.left >= AVERAGED_REPLICATES * search.cost * 3 * FEWEST_PARTICLES
    if pilot.is_efficient or not affords_replicates:
        weighed = _by_importance(search, mixture, pilot, target_cov)
        if weighed and (not weighed.faults or search.left < search.cost * search.size):
            return weighed
    return _by_replicates(search, target_cov)


def _by_importance(
    search: _Search, mixture: GaussianMixture, pilot: _Weighted, target_cov: float
) -> Integral | None:
    """The pilot chose the mixture, so it is left out of the estimate."""
    cite("hesterberg1995")
    total, wanted = _Weighted.draw(search, mixture, 0), max(target_cov**-2, 3 * FEW_POINTS)
    efficiency = max(pilot.effective / max(pilot.size, 1), LEAST_EFFICIENCY)
    most = max(CHUNK_VALUES // max(search.g.dimension, len(mixture.components), 16), 5000)
    while total.effective < wanted and search.left > 0:
        missing = max(1.1 * (wanted - total.effective) / efficiency, pilot.size / 4, 1)
        batch = _Weighted.draw(search, mixture, int(min(missing, most, search.left)))
        total = total.joined(batch, search.rng)
        efficiency = max(total.effective / total.size, LEAST_EFFICIENCY)
    if total.effective < FEW_POINTS:
        return None
    log_total = log_sum(total.all_log_weights)
    rows = resampled(total.weights, MAX_KEPT, search.rng)
    integral = Integral(
        log_total - math.log(total.size),
        math.sqrt(max(1 / total.effective - 1 / total.size, 0.0)),
        freedom_of(total.all_weights),
        total.points[rows],
        total.log_likelihoods[rows],
        1 / (1 / total.effective + 1 / MAX_KEPT),
        _WEIGHED,
    )
    # Where one point would carry this share of the total, the sample has hardly been.
    share = min(max(MOST_UNCONFIRMED, 30 / total.effective), 0.1)
    neglected = float(search.pooled().neglected_by(mixture, log_total + math.log(share)).sum())
    if neglected <= share:
        return integral
    message = f"Importance sampling missed about {percent(neglected, 1)} of the posterior."
    return replace(integral, faults=(Caution("region-missed", message, "Raise max_calls."),))


def _by_replicates(search: _Search, target_cov: float) -> Integral:
    """The mean of new replicates that repeat the stages of the earlier ones in turn."""
    schedules = [run.stages for run in search.runs if run.particles is not None]
    size = min(search.left // (AVERAGED_REPLICATES * search.cost), 4 * search.size)
    runs: list[Run] = []
    while size >= FEWEST_PARTICLES and search.left >= size * search.cost:
        runs.append(search.run(size, stages=schedules[len(runs) % len(schedules)]))
        if len(runs) >= AVERAGED_REPLICATES and _pooled(runs, search.rng).cov <= target_cov:
            break
    if sum(run.particles is not None for run in runs) >= 2:
        return _pooled(runs, search.rng)
    message = (
        "There were too few model runs to repeat the sampler, so a mode of the posterior may "
        "have been missed."
    )
    fault = Caution("replicates-disagree", message, "Raise max_calls.")
    return replace(_pooled(search.runs, search.rng), faults=(fault,))


def _pooled(runs: list[Run], rng: np.random.Generator) -> Integral:
    found = [run.particles for run in runs if run.particles is not None]
    if not found:
        return Integral(-math.inf, math.inf, 0.0, np.empty((0, 0)), np.empty(0), 0.0, _AVERAGED)
    logs = np.array([each.log_integral for each in found])
    shares = np.exp(logs - log_sum(logs))
    concentration = min(float(shares @ shares), 0.9)
    cov = math.sqrt(max(concentration - 1 / len(runs), 0.0) / (1 - concentration))
    log_weights = np.concatenate([each.log_weights for each in found])
    rows = resampled(np.exp(log_weights - log_weights.max()), MAX_KEPT, rng)
    points = np.vstack([each.points for each in found])[rows]
    log_likelihoods = np.concatenate([each.log_likelihoods for each in found])[rows]
    # The effective sample size follows from how far the replicates' means scatter.
    means = np.array([np.average(each.points, axis=0, weights=each.weights) for each in found])
    errors = shares**2 @ (means - shares @ means) ** 2 / (1 - concentration)
    worst = np.quantile(errors / np.maximum(points.var(axis=0), 1e-300), 0.9)
    effective = 1 / (worst + 1 / MAX_KEPT) if len(found) > 1 else 1.0
    log_value = log_sum(logs) - math.log(len(runs))
    return Integral(
        log_value,
        cov if len(runs) > 1 else 1.0,
        len(runs) - 1,
        points,
        log_likelihoods,
        effective,
        _AVERAGED,
    )
