import numpy as np
import pytest
from scipy.special import ndtr

import wythe as wy
from wythe.reliability.sampling.two_sample import (
    Demands,
    estimate,
    finished_runs,
    paired,
    run_directly,
    sample_capacity,
)
from wythe.reliability.sampling.weighted_sample import WeightedSample

BETAS = np.array([0.0, 1, 3, 5, 7, 8])


@pytest.mark.parametrize("seed", range(3))
def test_one_sample_gives_the_whole_tail_of_two_competing_modes(seed):
    def weaker(U):
        return np.minimum(U[:, :4].sum(axis=1) / 2, U[:, 4])

    tail = WeightedSample.of_lower_tail(weaker, 7, 20_000, np.random.default_rng(seed))
    assert tail.below(-BETAS) == pytest.approx(ndtr(-BETAS) * (2 - ndtr(-BETAS)), rel=0.15, abs=0)


def lognormal_case(beta):
    """log R, log M and log L each have a standard deviation of 0.2."""

    def variable(median):
        return wy.Lognormal(mean=median * np.exp(0.02), cov=np.sqrt(np.expm1(0.04)))

    capacity = wy.Problem({"R": variable(np.exp(beta * 0.2 * np.sqrt(3)))}, "R")
    cheap = {"model_error": variable(1), "load": variable(1)}
    return wy.ComposedProblem(capacity, "model_error * capacity - load", cheap)


def test_paired_samples_give_each_beta_with_an_interval_that_holds():
    rng, held = np.random.default_rng(1), []
    for _ in range(4):
        demands = Demands(4000, rng)
        for beta in (1, 3, 5, 7.5):
            problem = lognormal_case(beta)
            capacity = WeightedSample.of_lower_tail(problem.costly.limit_state, 1, 4000, rng)
            result = paired(problem, capacity, demands.of(problem, "one kind"), rng)
            held.append(result.beta_interval[0] < beta < result.beta_interval[1])
            assert np.ptp(result.beta_interval) < 0.2
            assert (problem.evaluate(result.failure_points) <= 0).all()
    assert sum(held) >= 15
    assert result.importance.to_numpy() == pytest.approx(1 / 3, abs=0.05)


def test_direct_runs_undo_a_surrogate_that_is_a_tenth_too_strong():
    rng, problem = np.random.default_rng(1), lognormal_case(5)
    guess = WeightedSample.of_lower_tail(
        lambda U: 1.1 * problem.costly.limit_state(U), 1, 8000, rng
    )
    demand = Demands(8000, rng).of(problem, "one kind")
    assert paired(problem, guess, demand, rng).beta > 5.2
    walls = run_directly(problem.costly, guess, demand, 500, rng)
    assert paired(problem, walls, demand, rng).beta == pytest.approx(5, abs=0.04)


@pytest.mark.parametrize("beta", [-0.5, 2, 4.5])
def test_a_few_runs_of_the_capacity_give_beta_under_any_load(beta):
    problem = lognormal_case(3)
    demand = Demands(2**14, 1).of(problem)
    capacity = sample_capacity(problem.costly, demand, 256, 1)
    result = estimate(capacity, demand.scaled(np.exp((3 - beta) * 0.2 * np.sqrt(3))))
    assert result.beta == pytest.approx(beta, abs=0.06)
    assert result.beta_interval[0] < beta < result.beta_interval[1]


def test_many_unfinished_runs_are_refused():
    with pytest.raises(ValueError, match="too many"):
        finished_runs(np.array([1.0, np.nan]))
