"""Nested importance sampling: few runs of a costly model, each paired with many cheap points.

An interpolant of the runs shows where failure lies, and the proposals are fitted there. The
estimate uses only fresh runs of the model, so a poor interpolant costs runs but adds no bias
(Dubourg et al. 2013).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator
from scipy.special import ndtri

from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe._core.warnings import muted
from wythe._core.weights import effective_size, resampled
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.inputs.joint import Inputs
from wythe.reliability.failure_sample import MAX_KEPT, FailureSample
from wythe.reliability.limit_state import NEGLIGIBLE, LimitState
from wythe.reliability.probability import binomial_interval
from wythe.reliability.result import ReliabilityResult, progress_row
from wythe.reliability.sampling.gaussian_mixture import GaussianMixture, fit_mixture
from wythe.reliability.sampling.importance import COMMON
from wythe.reliability.sampling.two_sample import u_statistic
from wythe.reliability.sampling.weighted_sample import (
    LEAST_PF,
    PILOT_SIZE,
    Function,
    WeightedSample,
)

METHOD = "nested importance sampling"
# The limit state, from a row of costly results and a row of normal scores for each point.
Margin = Callable[[np.ndarray, np.ndarray], np.ndarray]

_AXIS_STEPS = (-5.0, -2.5, 2.5, 5.0)
_SPREAD_RUNS, _SPREAD = 32, 2.0
_REFINING_RUNS, _LEAST_RUNS = 32, 128
_MOST_FITTED = 400
_CHEAP_POINTS, _MORE_CHEAP_POINTS, _MOST_PAIRS = 128, 1024, 2**17
_SEARCH_POINTS = 4096
# A proposal that needs more runs than this for a CoV of 0.1 is fitted again, once.
_SLOW_RUNS = 400
_BOUND = 10 * LEAST_PF
_LEAST_FINISHED = 0.75  # of the first runs, many of which lie far out


class _Proposal(NamedTuple):
    """Of the costly and the cheap inputs; None is their own density. It aims at g <= `level`."""

    costly: GaussianMixture | None
    cheap: GaussianMixture | None
    level: float = 0.0
    pairs: int = _CHEAP_POINTS


class _Sample(NamedTuple):
    """Each run's estimate of pf, whether the run failed, and failing points with their weights."""

    estimates: np.ndarray
    lost: np.ndarray
    points: np.ndarray
    weights: np.ndarray


class NestedSampler:
    """`run` gives a row of results for each point of the normal scores that are `costly`.

    Its runs are kept, and guide every later estimate. Where failure is common, the points come
    from the inputs' own density and go to `ordinary`, which may pass on the model's warnings.
    """

    def __init__(
        self,
        run: Function,
        costly: np.ndarray,
        rng: np.random.Generator,
        ordinary: Function | None = None,
    ) -> None:
        cite("dubourg2013", "rubinstein2004", "hesterberg1995")
        self._explore, self._ordinary = run, ordinary or run
        self._costly, self._rng, width = costly, rng, int(costly.sum())
        # Along an axis, one input alone may cause failure in another mode.
        axes = np.vstack([step * np.eye(width) for step in _AXIS_STEPS])
        spread = _SPREAD * ndtri(unit_design(_SPREAD_RUNS, width, "sobol", rng))
        self._points = np.vstack([np.zeros(width), axes, spread])
        self._results, self.n_calls = run(self._points), len(self._points)

    def estimate(
        self, margin: Margin, inputs: Inputs, target_cov: float, max_calls: int
    ) -> ReliabilityResult:
        """Beyond β = 8 it gives only a bound: a pf of 0, and an interval that ends below 1."""
        limit = self.n_calls + max_calls
        if np.isfinite(self._results).all(axis=1).mean() < _LEAST_FINISHED:
            return u_statistic(METHOD, np.zeros(1), n_calls=self.n_calls)
        tail = self._tail(margin)
        if (proposal := self._proposal(tail)).costly:
            self._run(self._explore, proposal.costly.points(_REFINING_RUNS, self._rng))
            proposal = self._proposal(tail := self._tail(margin, tail))
        first = _LEAST_RUNS if target_cov < 0.14 else _LEAST_RUNS // 2
        batches, history, size, may_restart = list[_Sample](), [], first, True
        while True:
            batches.append(self._sample(margin, proposal, size))
            sample = _Sample(*map(np.concatenate, zip(*batches, strict=True)))
            result, count = _result(sample, self.n_calls), len(sample.estimates)
            history.append(progress_row(self.n_calls, result.pf, result.interval))
            # A bound lies so far out that its order of magnitude will do.
            is_done = result.cov <= 0.5 if proposal.level else result.cov <= target_cov
            is_done &= result.converged or bool(proposal.level)
            if is_done or self.n_calls >= limit:
                break
            if may_restart and count * result.cov**2 > _SLOW_RUNS * 0.1**2:
                # The cause may be a wrong interpolant, or few failures among a run's cheap points.
                more = self._proposal(self._tail(margin, tail))
                proposal = more._replace(pairs=_MORE_CHEAP_POINTS)
                batches, size, may_restart = [], first, False
                continue
            missing = count * min(1.1 * (result.cov / target_cov) ** 2 - 1, 1.0)
            size = math.ceil(min(max(missing, first / 2), _MOST_PAIRS // proposal.pairs))
        steps = (
            f"The first {self.n_calls - count:,} model runs located the failure region.",
            f"Importance sampling there took {count:,} more, each paired with many loads.",
        )
        result = replace(result, converged=is_done, history=pd.DataFrame(history), steps=steps)
        if proposal.level:
            bound = result.interval[1] if is_done else 1.0
            return replace(result, pf=0.0, cov=math.inf, interval=(0.0, bound), converged=False)
        if not result.pf:
            return result
        points = sample.points[resampled(sample.weights, MAX_KEPT)]
        effective = min(effective_size(sample.estimates), MAX_KEPT)
        return replace(result, failure_sample=FailureSample(points, effective, inputs))

    def _run(self, function: Function, U: np.ndarray) -> np.ndarray:
        results, room = function(U), max(_MOST_FITTED - len(self._points), 0)
        self.n_calls += len(U)
        self._points = np.vstack([self._points, U[:room]])
        self._results = np.vstack([self._results, results[:room]])
        return results

    def _interpolant(self) -> Function:
        """Of the results' inverse sinh, which is their logarithm unless they are near zero."""
        ran = np.isfinite(self._results).all(axis=1)
        U, results = self._points[ran], self._results[ran]
        scale = 0.1 * np.median(np.abs(results), axis=0)
        scale = np.where(scale > 0, scale, np.abs(results).max(axis=0) / 100 + 1e-300)
        fitted = RBFInterpolator(U, np.arcsinh(results / scale), kernel="linear", degree=1)
        return lambda U: scale * np.sinh(np.clip(fitted(U), -50, 50))

    def _tail(self, margin: Margin, earlier: WeightedSample | None = None) -> WeightedSample:
        """The lowest values of the limit state on the interpolant."""
        predict, costly, rng = self._interpolant(), self._costly, self._rng

        def g(U: np.ndarray) -> np.ndarray:
            with muted():
                return margin(predict(U[:, costly]), U)

        if earlier is None:
            return WeightedSample.of_lower_tail(g, len(costly), PILOT_SIZE, rng)
        return WeightedSample.drawn(g, earlier.proposal(rng), _SEARCH_POINTS, rng)

    def _proposal(self, tail: WeightedSample) -> _Proposal:
        costly = self._costly
        level = max(float(tail.values[np.searchsorted(tail.cumulative[1:-1], _BOUND)]), 0.0)
        fails = (tail.values <= level) & (tail.weights > 0)
        if tail.weights[fails].sum() >= COMMON or not fails.any():
            return _Proposal(None, None)
        points, log_weights = tail.points[fails], np.log(tail.weights[fails])
        cheap = None if costly.all() else fit_mixture(points[:, ~costly], log_weights)
        return _Proposal(fit_mixture(points[:, costly], log_weights), cheap, level)

    def _sample(self, margin: Margin, proposal: _Proposal, n: int) -> _Sample:
        costly, rng = self._costly, self._rng
        m = 1 if costly.all() else proposal.pairs
        points, run_weights = _draw(proposal.costly, n, int(costly.sum()), rng)
        results = self._run(self._explore if proposal.costly else self._ordinary, points)
        lost = ~np.isfinite(results).all(axis=1)
        U = np.empty((n * m, len(costly)))
        U[:, costly] = np.repeat(points, m, axis=0)
        U[:, ~costly], cheap_weights = _draw(proposal.cheap, n * m, int(np.sum(~costly)), rng)
        with muted():
            g = margin(np.repeat(np.where(lost[:, None], 0.0, results), m, axis=0), U)
        fails = ~(g > proposal.level) | np.repeat(lost, m)
        weights = fails * np.repeat(run_weights, m) * cheap_weights
        kept = resampled(weights, 8 * n) if weights.any() else np.empty(0, int)
        shares = np.full(len(kept), weights.sum() / (8 * n))
        return _Sample(weights.reshape(n, m).mean(axis=1), lost, U[kept], shares)


def _draw(
    mixture: GaussianMixture | None, n: int, width: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if mixture is None:
        return rng.standard_normal((n, width)), np.ones(n)
    points, log_weights = mixture.sample(n, rng)
    order = rng.permutation(n)  # they come component by component
    return points[order], np.exp(log_weights[order])


def _result(sample: _Sample, n_calls: int) -> ReliabilityResult:
    """A failed run counts as a failure, and leaves no answer if that matters."""
    estimates, n = sample.estimates, len(sample.estimates)
    result = u_statistic(METHOD, estimates / n, n_calls=n_calls)
    if (estimates == 1).all():
        result = replace(result, pf=1.0, cov=0.0, interval=binomial_interval(n, n))
    is_whole = bool(estimates[sample.lost].sum() <= NEGLIGIBLE * estimates.sum())
    return replace(result, converged=result.converged and is_whole)


def is_answer(result: ReliabilityResult) -> bool:
    """Whether the estimate has converged, or has shown that β is above about 8."""
    return result.converged or result.interval[1] < 100 * _BOUND


@carries_warnings
def nested_sampling(
    problem: ComposedProblem, *, target_cov: float = 0.2, max_calls: int = 1500, seed: Seed = None
) -> ReliabilityResult:
    """For a costly part with one result. The caller must look at whether it `is_answer`."""
    g, inputs = LimitState(problem.costly), problem.inputs
    sampler = NestedSampler(
        lambda U: g.explore(U)[:, None],
        np.arange(inputs.dimension) < g.dimension,
        np.random.default_rng(seed),
        lambda U: g(U)[:, None],
    )

    def margin(results: np.ndarray, U: np.ndarray) -> np.ndarray:
        return problem.combine(results[:, 0], inputs.from_normal(U))

    return sampler.estimate(margin, inputs, target_cov, max_calls)
