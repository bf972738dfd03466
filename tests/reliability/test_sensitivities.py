import numpy as np
import pytest
from scipy import stats

import wythe as wy
from benchmarks.updating_problems import MASS, Z, correlated_lognormals

LOAD = wy.Normal(mean=4, std=1)


def slopes(result):
    table = result.sensitivities
    return table[["mean", "std"]].to_numpy(), table[["mean_error", "std_error"]].to_numpy()


@pytest.mark.parametrize(
    "method", [wy.failure_probability, wy.importance_sampling, wy.monte_carlo, wy.subset_simulation]
)
def test_correlated_lognormals_match_their_closed_form(method):
    problem, exact = correlated_lognormals()
    result = method(problem, seed=1)
    calls = problem.n_calls
    found, errors = slopes(result)
    assert np.all(np.abs(found - exact) < 3.5 * errors)
    assert errors.max() < (0.06 if method is wy.subset_simulation else 0.02)
    assert problem.n_calls == calls


def test_first_order_is_exact_on_a_plane():
    problem, exact = correlated_lognormals()
    for method in (wy.form, wy.sorm):
        found, errors = slopes(method(problem))
        assert found == pytest.approx(exact, abs=2e-3)
        assert np.isnan(errors).all()


@pytest.mark.parametrize(
    "family",
    [
        lambda m, s: wy.Gumbel(mean=m, std=s),
        lambda m, s: wy.Gamma(mean=m, std=s),
        lambda m, s: wy.Weibull(mean=m, std=s),
        lambda m, s: wy.Exponential(mean=m, std=s),
        lambda m, s: wy.Uniform(low=m - np.sqrt(3) * s, high=m + np.sqrt(3) * s),
        lambda m, s: wy.Triangular(low=m - np.sqrt(6) * s, mode=m, high=m + np.sqrt(6) * s),
        lambda m, s: wy.Inputs({"x": stats.logistic(m, s * np.sqrt(3) / np.pi)})["x"],
    ],
)
def test_every_kind_of_family_matches_quadrature(family):
    def beta(mean, std):
        return wy.beta_from_pf(MASS @ LOAD.sf(family(mean, std).from_normal(Z)))

    exact = np.array([beta(8.01, 1) - beta(7.99, 1), beta(8, 1.01) - beta(8, 0.99)]) / 0.02
    result = wy.failure_probability(wy.Problem({"R": family(8, 1), "S": LOAD}, "R - S"), seed=1)
    found, errors = slopes(result)
    assert np.all(np.abs(found[0] - exact) < 3.5 * errors[0] + 0.03 * np.abs(exact))
    assert errors[0].max() < 0.15


def test_two_sided_failure_does_not_hang_on_the_mean():
    result = wy.failure_probability(
        wy.Problem({"x": wy.Normal(mean=0, std=1)}, "3 - abs(x)"), seed=1
    )
    (found,), (errors,) = slopes(result)
    exact = [0, -6 * stats.norm.pdf(3) / stats.norm.pdf(stats.norm.isf(2 * stats.norm.sf(3)))]
    assert np.all(np.abs(found - exact) < 3.5 * errors)
    assert result.drivers() == "Failure is driven by x (100 %)."


def test_a_field_is_one_input_and_levels_stay_text():
    field = wy.RandomField(wy.Normal(mean=10, std=2), points=np.arange(6.0), length=3.0)
    inputs = {"f": field, "mortar": wy.Discrete({"N": 0.5, "S": 0.5}), "S": LOAD}
    result = wy.failure_probability(
        wy.Problem(inputs, lambda f, mortar, S: f.mean(axis=1) - S), seed=1
    )
    variance = 4 * field.correlation().mean()
    spread = np.sqrt(variance + 1)
    assert result.importance["f"] == pytest.approx(variance / spread**2, abs=0.03)
    assert result.sensitivities.loc["f", ["mean", "std"]].tolist() == pytest.approx(
        [1 / spread, -6 * variance / 2 / spread**3], rel=0.05
    )
    assert result.sensitivities.loc["mortar"].isna().all()
    assert set(result.failure_points["mortar"]) == {"N", "S"}
    assert result.failure_points.filter(like="f at").mean(axis=None) < 6
    assert result.drivers().startswith("Failure is driven by f")
    assert "Raising the mean of f by" in result.drivers()


def test_without_failure_there_are_none(never_fails, muted):
    result = wy.monte_carlo(never_fails, n=100, seed=1)
    assert result.sensitivities.empty
    assert result.drivers() == ""
