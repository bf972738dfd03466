import numpy as np
import pytest
from scipy.stats import norm

import wythe as wy
from benchmarks.reliability_problems import in_normal_space, public_problems
from wythe.reliability.sampling.gaussian_mixture import fit_mixture

HARD = [
    "12 design points",
    "20 design points",
    "8 modes, 64 inputs",
    "two modes, 40 inputs",
    "hidden cliff, 8 inputs",
    "unequal scales",
    "pass or fail only",
    "small island",
    "linear, β = 8",
    "20 exponentials",
]


@pytest.mark.parametrize("name", [*public_problems(), *HARD])
def test_failure_probability_is_within_ten_percent(name, known):
    problem, pf = known[name]
    result = wy.failure_probability(problem, seed=1)
    assert result.converged
    assert result.pf == pytest.approx(pf, rel=0.1)
    assert result.steps[0] in repr(result)


@pytest.mark.parametrize("name", ["RP8", "RP28", "RP111", "RP63", "pass or fail only", "RP110"])
def test_sampling_around_design_points(name, known):
    problem, pf = known[name]
    result = wy.importance_sampling(problem, proposal="design_points", seed=1)
    assert result.pf == pytest.approx(pf, rel=0.2)


@pytest.mark.slow
def test_the_interval_covers_95_percent(known):
    held = [
        low <= pf <= high
        for problem, pf in (known[name] for name in ("RP28", "RP31", "RP110", "RP107"))
        for low, high in (wy.importance_sampling(problem, seed=s).interval for s in range(40))
    ]
    assert 0.9 <= np.mean(held) <= 0.995


def test_failed_runs_too_rare_to_matter_raise_nothing():
    problem = in_normal_space(2, lambda u: np.where(u[1] < -6.5, np.nan, 3.5 - u[0]))
    assert wy.failure_probability(problem, seed=1).pf == pytest.approx(norm.sf(3.5), rel=0.1)


def test_a_small_budget_goes_to_active_learning(known):
    problem, pf = known["RP8"]
    result = wy.failure_probability(problem, max_calls=60, seed=1)
    assert result.method == "active learning"
    assert result.n_calls <= 60
    assert result.pf == pytest.approx(pf, rel=0.1)


def test_a_mixtures_weights_recover_the_normal_density():
    rng = np.random.default_rng(1)
    points = rng.normal(size=(600, 3)) * [0.3, 1, 1] + rng.choice([-3, 3], (600, 1)) * [1, 0, 0]
    mixture = fit_mixture(points, np.zeros(600))
    U, log_weights = mixture.sample(200_000, rng)
    assert len(mixture.components) == 3
    assert np.exp(log_weights).mean() == pytest.approx(1, abs=0.03)
    assert np.mean(np.exp(log_weights) * (U[:, 0] > 3)) == pytest.approx(norm.sf(3), rel=0.02)
