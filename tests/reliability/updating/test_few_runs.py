import numpy as np
import pytest

import wythe as wy
from benchmarks import updating_problems as known


@pytest.mark.slow
def test_the_frames_posterior_from_few_runs_resumes_from_its_store(tmp_path):
    inputs, _, exact = known.frame()
    posteriors = []
    for _ in range(2):
        model = wy.Problem(inputs, known.frequencies, store=tmp_path / "runs.db")
        given = [wy.Measured(model.select(name), 1, 1 / 16) for name in ("first", "second")]
        posteriors.append(wy.posterior(inputs, given, max_calls=60, seed=1))
    post, x1 = posteriors[0], posteriors[0].samples["x1"]
    found = [post.evidence, x1.mean(), x1.std(), np.mean(x1 < 1)]
    assert found == pytest.approx(list(exact.values()), rel=0.05)
    assert post.n_calls == model.n_reused <= 60
    assert post.samples.equals(posteriors[1].samples)


@pytest.mark.slow
def test_the_trusss_beta_from_few_runs():
    problem, reading, (before, after) = known.truss()
    result = wy.active_learning(problem, given=reading, max_calls=150, seed=1)
    assert (result.before.beta, result.beta) == pytest.approx((before, after), abs=0.03)
    assert len(result.X) == problem.n_calls < result.n_calls <= 150


@pytest.mark.slow
def test_too_few_runs_are_owned_up_to():
    problem, reading, (_, after) = known.truss()
    with pytest.warns(wy.WytheWarning, match="more than the tolerance"):
        result = wy.failure_probability(problem, given=reading, max_calls=30, seed=1)
    assert result.n_calls == 30
    assert result.beta_interval[0] < after < result.beta_interval[1]
    assert not result.converged


def test_a_life_and_its_evidence_on_one_costly_capacity():
    costly = wy.Problem(
        {"a": wy.Lognormal(mean=11, cov=0.1), "b": wy.Normal(mean=20, std=2)}, "a * b"
    )
    cheap = {"W": wy.Renewed(wy.Gumbel(mean=80, std=12)), "year": 1}
    problem = wy.ComposedProblem(costly, "capacity * (1 - 0.004 * year) - W", cheap)
    options = {"survived": 5, "given": wy.Survived("capacity - 170"), "seed": 1}
    learned = wy.lifetime_reliability(problem, 20, max_calls=60, **options)
    assert learned.n_calls <= 60
    assert learned.beta == pytest.approx(
        wy.lifetime_reliability(problem, 20, **options).beta, abs=0.04
    )


def test_learning_on_a_fitted_surrogate_keeps_its_error(muted):
    inputs = wy.Inputs({"R": wy.Normal(mean=10, std=2), "S": wy.Normal(mean=4, std=1)})
    X = inputs.sample(40, seed=1)
    y = X["R"] - X["S"] + 0.5 * np.random.default_rng(0).normal(size=40)
    rough = wy.Problem(inputs, wy.Kriging(inputs, noise=True).fit(X, y))
    result = wy.active_learning(rough, given=wy.Measured("R", 8, 1), max_calls=25, seed=1)
    assert np.ptp(result.beta_interval) > 0.2


@pytest.mark.slow
def test_the_region_where_runs_fail_is_learned_too(muted):
    inputs = {
        "R": wy.Normal(mean=200, std=20),
        "S": wy.Normal(mean=100, std=15),
        "z": wy.Normal(mean=0, std=1),
    }
    problem = wy.Problem(inputs, "R - S + 0 * sqrt(3.3 - z)", on_failure="fail")
    result = wy.active_learning(problem, given=wy.Survived("R - 100"), max_calls=45, seed=1)
    assert result.beta_interval[0] < 3.282 < result.beta_interval[1]
    assert result.beta == pytest.approx(3.282, abs=0.05 if result.converged else 0.2)
