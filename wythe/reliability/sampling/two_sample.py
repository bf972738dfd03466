"""Capacity against demand: pf from one sample of a costly model and one of the cheap inputs.

The two are independent, so every run can be paired with every cheap point, and either sample can
serve many limit states. The mean over the pairs is a two-sample U-statistic (Hoeffding 1948,
Lehmann 1951). `estimate` counts the pairs by sorting, where the limit state is linear in the
capacity. `nested.py` takes any limit state.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from wythe._core.checks import whole_number
from wythe._core.citing import cite
from wythe._core.errors import REFUSALS, FailedRunsError
from wythe._core.warnings import silenced
from wythe._core.weights import effective_size, resampled
from wythe.problems.composed import ComposedProblem
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.problem import Problem
from wythe.reliability.failure_sample import FailureSample
from wythe.reliability.learning.surrogate_error import with_surrogate_error
from wythe.reliability.limit_state import LimitState
from wythe.reliability.probability import freedom_of, lognormal_interval
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.importance import FEW_POINTS
from wythe.reliability.sampling.weighted_sample import FARTHEST, Proposal, WeightedSample

_FAILURE_POINTS = 600
_LEAST_FINISHED = 0.98


def estimate(capacity: WeightedSample, demand: WeightedSample) -> ReliabilityResult:
    """The chance that the capacity is below the demand. `demand` holds minus the demand."""
    cite("hoeffding1948", "lehmann1951")
    runs = capacity.weights * demand.below(-capacity.values)
    cheap = demand.weights * capacity.below(-demand.values)
    return u_statistic("importance sampling", runs, cheap, n_calls=len(runs))


def paired(
    problem: ComposedProblem,
    capacity: WeightedSample,
    demand: WeightedSample,
    rng: np.random.Generator,
) -> ReliabilityResult | None:
    """`estimate` with its failing points and any surrogate's error; None unless pf is in a tail."""
    result, risks = estimate(capacity, demand), demand.below(-capacity.values)
    if not 0 < result.pf < 0.5:
        return None
    runs = resampled(capacity.weights * risks, _FAILURE_POINTS, rng)
    loads = np.searchsorted(demand.cumulative[1:], risks[runs] * rng.random(len(runs)))
    points = np.hstack([capacity.points[runs], demand.points[loads]])
    effective = min(effective_size(capacity.weights * risks), len(points))
    failures = FailureSample(points, effective, problem.inputs)
    return with_surrogate_error(replace(result, failure_sample=failures), problem)


class Demands:
    """Samples of minus the demand, the capacity at which a limit state is zero.

    The limit states of one `kind` share their points.
    """

    def __init__(self, n: int, seed: Seed) -> None:
        self._n, self._rng = n, np.random.default_rng(seed)
        self._first: dict[Hashable, WeightedSample] = {}

    def of(self, problem: ComposedProblem, kind: Hashable = None) -> WeightedSample:
        inputs = problem.cheap_inputs

        def minus_demand(U: np.ndarray) -> np.ndarray:
            values = inputs.by_name(inputs.from_normal(U))
            unloaded, unit = (problem.model(**values, **{problem.name: c}) for c in (0.0, 1.0))
            slope = unit - unloaded
            return np.where(slope > 0, unloaded / np.maximum(slope, 1e-200), -np.inf)

        if (first := self._first.get(kind)) is not None:
            return WeightedSample.of(first.points, first.weights, minus_demand(first.points))
        sample = WeightedSample.of_lower_tail(minus_demand, inputs.dimension, self._n, self._rng)
        return self._first.setdefault(kind, sample)


def capacity_tail(surrogate: Any, n: int, rng: np.random.Generator) -> WeightedSample:
    """A surrogate's capacities, for any demand."""
    inputs = surrogate.inputs_
    with silenced("extrapolation"):  # each β is judged where its own failures lie
        return WeightedSample.of_lower_tail(
            lambda U: surrogate.predict(inputs.from_normal(U)), inputs.dimension, n, rng
        )


def exact_tail(problem: Problem, n: int, rng: np.random.Generator) -> WeightedSample | None:
    """The same of a cheap model itself; None if it refuses the far tails of its inputs."""
    try:
        return WeightedSample.of_lower_tail(
            lambda U: problem.limit_state(np.clip(U, -FARTHEST, FARTHEST)),
            problem.inputs.dimension,
            n,
            rng,
        )
    except REFUSALS:
        return None


def sample_capacity(problem: Problem, demand: WeightedSample, n: int, seed: Seed) -> WeightedSample:
    """`n` runs of a costly model: half from its inputs, and half centred on those that fail."""
    dimension = problem.inputs.dimension
    U = ndtri(unit_design(whole_number("n", n, minimum=32), dimension, "sobol", seed))
    half = len(U) // 2
    plain = problem.limit_state(U[:half], keep_failed=True)
    risks = np.where(np.isfinite(plain), demand.below(-plain), 0.0)
    centre = np.average(U[:half], axis=0, weights=risks + 1e-300)
    U[half:] += centre
    capacities = np.concatenate([plain, problem.limit_state(U[half:], keep_failed=True)])
    halves = np.array([half, len(U) - half]) / len(U)
    weights = Proposal(np.array([0 * centre, centre]), np.ones(2), halves).weights(U)
    rows = finished_runs(capacities)
    return WeightedSample.of(U[rows], weights[rows] / weights[rows].sum(), capacities[rows])


def run_directly(
    problem: Problem,
    guess: WeightedSample,
    demand: WeightedSample,
    n: int,
    rng: np.random.Generator,
) -> WeightedSample:
    """A costly model's capacities, at `n` points that a surrogate's sample shows to be at risk.

    The surrogate only steers, so its error is gone from the result (Dubourg et al. 2013).
    """
    cite("dubourg2013")
    # The root spreads the runs to points that are weaker than the surrogate thinks.
    steer = np.sqrt(guess.weights * demand.below(-guess.values) * guess.even_weights())
    rows = resampled(steer, n, rng)
    distinct, copies = np.unique(rows, return_inverse=True)
    runs = LimitState(problem).explore(guess.points[distinct])[copies]
    values = np.where(np.isfinite(runs), runs, guess.values[rows])
    weights = guess.weights[rows] * steer.sum() / steer[rows] / n
    return WeightedSample.of(guess.points[rows], weights, values)


def finished_runs(capacities: np.ndarray) -> np.ndarray:
    """Which runs gave a number. The model warns of the others; too many would bias a result."""
    finished = np.isfinite(capacities)
    if finished.mean() < _LEAST_FINISHED:
        raise FailedRunsError(
            f"The model did not finish {(~finished).sum()} of {finished.size} runs, too many to "
            "leave out. For the fibre model, try another number of elements."
        )
    return finished


def u_statistic(method: str, *samples: np.ndarray, n_calls: int) -> ReliabilityResult:
    """From each point's share of pf. Each sample adds its own variance."""
    pf, cov, interval, converged = float(samples[0].sum()), math.inf, (0.0, 1.0), False
    if pf:
        parts = [shares / pf for shares in samples if len(shares) > 1]
        errors = np.concatenate([shares - shares.mean() for shares in parts])
        cov, pf = float(np.linalg.norm(errors)), min(pf, 1.0)
        interval = lognormal_interval(pf, cov, freedom_of(errors)) if cov else (pf, pf)
        converged = bool(min(map(effective_size, parts)) >= FEW_POINTS)
    return ReliabilityResult(
        method=method, pf=pf, cov=cov, interval=interval, n_calls=n_calls, converged=converged
    )
