"""Posteriors with several modes, with many dimensions, and in conflict with the prior."""

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from benchmarks import posterior_problems as known
from wythe.reliability.sampling import likelihood_integral

STANDARD = wy.Normal(mean=0, std=1)
SQUARE = wy.Measured("x**2", 4, 0.05)


def codes(result):
    return [caution.code for caution in result.warnings]


@pytest.mark.parametrize("seed", range(3))
def test_a_small_mode_keeps_its_share(seed):
    post = wy.posterior({"x": wy.Normal(mean=1, std=1)}, SQUARE, seed=seed)
    assert post.converged
    assert np.mean(post.samples["x"] < 0) == pytest.approx(1 / (1 + np.exp(4)), abs=0.003)


@pytest.mark.parametrize(
    "make",
    [
        known.narrow_mode,
        known.aliased_frequency,
        pytest.param(known.two_waves, marks=pytest.mark.slow),
        pytest.param(known.field_of_unknown_sign, marks=pytest.mark.slow),
    ],
)
def test_every_mode_has_its_share(make):
    case = make()
    post = wy.posterior(case.inputs, case.given, seed=1)
    assert post.converged
    error = np.sqrt(case.shares * (1 - case.shares) / post.effective)
    assert np.all(np.abs(known.found_shares(case, post) - case.shares) <= 4 * error + 1e-3)


@pytest.mark.slow
def test_a_field_with_many_readings_has_the_closed_form():
    points, read = np.linspace(0, 10, 41), np.arange(0, 41, 4)
    prior = 9 * np.exp(-np.abs(points[:, None] - points) / 2)
    predictive = stats.multivariate_normal([20] * 11, prior[np.ix_(read, read)] + 0.09 * np.eye(11))
    readings = predictive.rvs(random_state=0)
    gain = np.linalg.solve(predictive.cov, prior[read]).T
    std = np.sqrt(np.diag(prior - gain @ prior[read]))
    field = wy.RandomField(wy.Normal(mean=20, std=3), points=points, length=2)
    given = wy.Measured(lambda f: {f"f{k}": f[:, k] for k in read}, readings, 0.3)
    post = wy.posterior({"f": field}, given, seed=1)
    assert post.converged
    assert post.effective > 2000
    assert np.all(np.abs(post.samples.mean() - 20 - gain @ (readings - 20)) < 0.08 * std)
    assert post.samples.std().to_numpy() == pytest.approx(std, rel=0.06)
    assert post.log_evidence == pytest.approx(predictive.logpdf(readings), abs=0.04)


@pytest.mark.parametrize(
    ("mean", "spread", "readings", "std"),
    [(30, 3, np.random.default_rng(0).normal(12, 2, 100), 2), (0, 1, [5], 0.2), (0, 1, [-12], 1)],
    ids=["many readings", "one reading", "far out"],
)
def test_data_in_conflict_with_the_prior_get_an_answer_and_a_warning(mean, spread, readings, std):
    with pytest.warns(wy.WytheWarning, match="conflicts with the prior"):
        post = wy.posterior(
            {"x": wy.Normal(mean=mean, std=spread)}, wy.Measured("x", readings, std), seed=1
        )
    variance = 1 / (spread**-2 + len(readings) / std**2)
    exact = variance * (mean / spread**2 + np.sum(readings) / std**2)
    assert post.samples["x"].mean() == pytest.approx(exact, abs=0.08 * np.sqrt(variance))
    assert codes(post) == ["evidence-unlikely"]


def test_readings_that_contradict_each_other_are_named():
    with pytest.warns(wy.WytheWarning, match="cannot fit the readings"):
        post = wy.posterior({"x": STANDARD}, wy.Measured("x", [-2, 3], 0.05), seed=1)
    assert post.samples["x"].mean() == pytest.approx(400 / 801, abs=0.003)
    exact = stats.multivariate_normal([0, 0], 1 + 0.0025 * np.eye(2)).logpdf([-2, 3])
    assert post.log_evidence == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize("mean", [1, 3])
def test_a_failure_probability_keeps_the_small_mode_in_which_it_fails(mean):
    problem = wy.Problem({"x": wy.Normal(mean=mean, std=1), "s": STANDARD}, "x + 3 - s / 2")
    x = np.linspace(-3, 3, 60_001)
    mass = stats.norm.pdf(x, mean) * stats.norm.pdf(x**2, 4, 0.05)
    result = wy.failure_probability(problem, given=SQUARE, seed=1)
    assert result.converged
    assert result.pf == pytest.approx(np.average(stats.norm.sf(2 * x + 6), weights=mass), rel=0.06)


def test_too_few_calls_for_the_modes_is_not_convergence(muted):
    case = known.three_waves()
    post = wy.posterior(case.inputs, case.given, max_calls=10_000, seed=1)
    assert not post.converged
    assert post.n_calls <= 10_000
    assert any("max_calls" in caution.remedy for caution in post.warnings)


def test_replicates_are_averaged_where_importance_sampling_is_inefficient(monkeypatch):
    monkeypatch.setattr(likelihood_integral, "LEAST_EFFICIENCY", 2.0)
    post = wy.posterior({"x": wy.Normal(mean=1, std=1)}, SQUARE, target_cov=0.05, seed=1)
    assert "averaging further runs" in post.steps[-1]
    assert post.converged
    low, high = post.evidence_interval
    assert low < stats.norm.pdf([1, 3]).sum() / 4 < high < 1.3 * low
    assert np.mean(post.samples["x"] < 0) == pytest.approx(0.018, abs=0.006)


def test_a_working_life_keeps_the_small_mode_in_which_it_fails():
    inputs = {"x": wy.Normal(mean=3, std=1), "s": wy.Renewed(STANDARD)}
    life = wy.lifetime_reliability(wy.Problem(inputs, "x + 3.5 - s / 2"), 5, given=SQUARE, seed=1)
    x = np.linspace(-3, 3, 60_001)
    mass = stats.norm.pdf(x, 3) * stats.norm.pdf(x**2, 4, 0.05)
    exact = np.average(-np.expm1(5 * stats.norm.logcdf(2 * x + 7)), weights=mass)
    assert life.pf == pytest.approx(exact, rel=0.08)
