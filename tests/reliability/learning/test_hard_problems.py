"""One output that hides a mode, jumps or has a rare level."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import chi, norm

import wythe as wy
from benchmarks.learning_problems import development_problems, held_back_problems
from benchmarks.random_problems import random_problem
from benchmarks.reliability_problems import in_normal_space
from wythe.reliability.learning.candidates import CandidatePool
from wythe.reliability.learning.correction import Round, combined, random_runs
from wythe.reliability.learning.emulator import LimitStateEmulator
from wythe.reliability.learning.start import templates_for
from wythe.surrogates.gaussian.classifier import Classifier
from wythe.surrogates.sequential.design import ExperimentalDesign


def emulator_of(problem, X, y):
    design = ExperimentalDesign(problem, X, y)
    emulator = LimitStateEmulator(problem, design, templates_for("kriging", problem))
    emulator.update()
    return emulator


@pytest.mark.parametrize("name", ["oblique jump", "weak batch, as a level", "rare text level"])
def test_jumps_and_levels(name):
    problem, beta = development_problems()[name]
    result = wy.active_learning(problem, max_calls=70, seed=1)
    assert result.converged
    assert result.beta == pytest.approx(beta, abs=0.05)


def test_a_margin_that_levels_off_is_searched_until_it_fails(muted):
    inputs = {"R": wy.Normal(mean=200, std=20), "S": wy.Normal(mean=95, std=15)}
    result = wy.active_learning(wy.Problem(inputs, "tanh((R - S) / 25)"), max_calls=40, seed=3)
    assert result.beta == pytest.approx(4.2, abs=0.03)
    assert result.beta_interval[0] < 4.2 < result.beta_interval[1]


@pytest.mark.slow
def test_a_distorted_plane_in_many_inputs():
    normal = np.linspace(-1, 2, 16) / np.linalg.norm(np.linspace(-1, 2, 16))
    result = wy.active_learning(in_normal_space(16, lambda u: np.arctan(4 - normal @ u)), seed=1)
    assert result.converged
    assert result.beta == pytest.approx(4, abs=0.05)


@pytest.mark.slow
def test_an_oblique_sphere_in_many_inputs():
    axes = np.linalg.qr(np.random.default_rng(0).standard_normal((24, 3)))[0]
    radius = chi(3).isf(norm.sf(5.5))
    problem = in_normal_space(24, lambda u: radius - np.linalg.norm(axes.T @ u, axis=0))
    result = wy.active_learning(problem, max_calls=1000, seed=1)
    assert result.converged
    assert result.beta == pytest.approx(5.5, abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_the_random_problems_have_the_beta_that_they_state(seed):
    problem, beta, _ = random_problem(seed)
    assert wy.failure_probability(problem, target_cov=0.05, seed=1).beta == pytest.approx(
        beta, abs=0.06
    )


def test_an_occasional_load_as_a_mixture():
    impact = wy.Mixture([(0.99, 0.0), (0.01, wy.Gumbel(mean=100, std=30))])
    inputs = {"R": wy.Lognormal(mean=200, std=20), "D": wy.Normal(mean=80, std=8), "Q": impact}
    result = wy.active_learning(wy.Problem(inputs, "R - D - Q"), seed=1)
    assert result.beta == pytest.approx(2.789, abs=0.02)


def test_a_mode_that_no_given_run_touches_is_found_by_exploration(muted):
    problem, _ = development_problems()["steep second mode"]
    X = problem.inputs.sample(15, seed=1) / 2
    assert problem.evaluate(X).to_numpy() == pytest.approx(3.3 - X["u1"].to_numpy())
    result = wy.active_learning(problem, runs=(X, problem.evaluate(X)), max_calls=12, seed=1)
    assert (result.y < 3.3 - result.X["u1"] - 1).any()
    assert not result.converged


def test_a_model_may_fail_at_an_exploration_point():
    def g(u):
        return np.where(np.abs(u).max(axis=0) > 4.9, np.nan, 4.6 - u[0])

    result = wy.active_learning(in_normal_space(4, g), seed=1)
    assert result.n_calls > len(result.X)
    assert result.beta == pytest.approx(4.6, abs=0.02)


def corrected_plane(surrogate_beta, noise, runs):
    """The pool of a surrogate that misplaces a plane at β = 3, and its corrected estimate."""
    problem, rng = in_normal_space(2, lambda u: 3 - u[0]), np.random.default_rng(1)
    X = rng.uniform(-5, 5, (40, 2))
    y = surrogate_beta - X[:, 0] + noise * np.cos(np.pi * np.arange(40))
    emulator = emulator_of(problem, X, y)
    pool, rounds = CandidatePool.draw(emulator, 1.0, rng), []
    batch = random_runs(pool, runs, rng, rounds.append)
    batch.validate(emulator.design.run(batch.points))
    return pool, combined(rounds)


def test_random_runs_correct_a_wrong_surrogate():
    pool, (pf, (low, high), _) = corrected_plane(3.15, noise=0.1, runs=1000)
    assert not low < pool.pf() < high
    assert pf == pytest.approx(norm.sf(3), rel=0.15)


def test_random_runs_expose_a_failure_region_that_the_model_lacks():
    pool, estimate = corrected_plane(2.7, noise=0.01, runs=3000)
    assert pool.pf() > 2 * norm.sf(3)
    assert estimate.pf == pytest.approx(norm.sf(3), rel=0.25)


def test_rounds_of_one_run_hardly_change_the_weights_of_the_others():
    usual, sure = Round(20, 1e-3, 0, 1e-8), Round(20, 2e-3, 0, 1e-12)
    rounds = [usual] * 4 + [sure, usual]
    singles = [Round(1, 1e-3, 0, 1e-11)] * 2
    assert combined(rounds + singles).pf == pytest.approx(combined(rounds).pf, rel=0.15)


def test_a_large_pool_holds_no_matrix_of_points_by_runs():
    problem, _ = development_problems()["oblique jump"]
    rng, dimension = np.random.default_rng(1), problem.inputs.dimension
    X = problem.inputs.from_normal(rng.uniform(-4, 4, (100, dimension)))
    emulator = emulator_of(problem, X, problem.evaluate(X))
    U = rng.standard_normal((100_000, dimension))
    tracemalloc.start()
    scores, _ = emulator.scores(U)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(U) * len(emulator.design) / 2
    assert np.array_equal(scores[::1000] > 0, emulator.scores(U[::1000])[0] > 0)


def test_the_classifier_is_sure_far_from_the_border_and_right_where_sure():
    rng = np.random.default_rng(1)
    runs, points = rng.uniform(-4, 4, (60, 3)), rng.standard_normal((4000, 3))
    classifier = Classifier.tuned(runs, runs @ [1, 1, 0] > 2)
    scores, truth = classifier.scores(points), points @ [1, 1, 0] > 2
    assert np.mean(np.abs(scores) > 3) > 0.7
    assert np.mean(((scores > 0) != truth) & (np.abs(scores) > 3)) < 0.002


def test_the_benchmarks_true_values_agree_with_sampling():
    for name, (problem, beta) in (development_problems() | held_back_problems()).items():
        U = 1.5 * np.random.default_rng(1).standard_normal((100_000, problem.inputs.dimension))
        weights = 1.5 ** U.shape[1] * np.exp(-(1 - 1.5**-2) * np.sum(U**2, axis=1) / 2)
        terms = weights * (problem.limit_state(U) <= 0)
        assert terms.mean() == pytest.approx(norm.sf(beta), abs=4 * terms.std() / 316), name
