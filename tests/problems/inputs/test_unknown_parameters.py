"""Repeated draws of a variable from a few tests share its unknown parameters."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import wythe as wy

TESTS = [14.2, 17.9, 12.6, 16.1, 19.4, 15.5]
FAMILIES = ["normal", "lognormal", "weibull", "gumbel", "gumbel_min", "gamma", "exponential"]
TESTED = {family: wy.from_tests(TESTS, family) for family in [*FAMILIES, "uniform"]} | {
    "known scatter": wy.from_tests(TESTS, prior={"cov": 0.15}),
    "prior": wy.from_tests(TESTS, "normal", prior={"mean": 14, "cov": 0.2, "n": 4}),
    "truncated": wy.from_tests(TESTS, "normal").truncated(low=11),
    "mixture": wy.Mixture([(0.3, wy.from_tests(TESTS)), (0.2, wy.Normal(mean=9, std=3)), (0.5, 0)]),
}
DISTANT = 1000.0 * np.arange(20)


@pytest.mark.parametrize("kind", TESTED)
def test_one_draw_has_the_variables_own_distribution(kind):
    variable = TESTED[kind]
    U = stats.norm.ppf(stats.qmc.Sobol(1 + variable.n_unknown, rng=1).random(2**15)).T
    drawn = variable.from_normal_given(U[0], U[1:])
    for level in variable.ppf([0.01, 0.1, 0.6, 0.9, 0.99]):
        expected = variable.cdf(level)
        slack = 3 * np.sqrt(expected * (1 - expected) / len(drawn))
        assert np.mean(drawn <= level) == pytest.approx(expected, abs=slack)


@pytest.mark.parametrize("family", [*FAMILIES, "uniform"])
def test_a_second_draw_follows_the_tests_together_with_the_first(family):
    """By Bayes' theorem, p(second | first, tests) is the predictive of one more test."""
    field = wy.RandomField(TESTED[family], [0, 1000], 1)
    first, second = field.sample(60_000, seed=1).T
    low = first < TESTED[family].ppf(0.1)
    threshold = TESTED[family].ppf(0.2)
    firsts = TESTED[family].ppf((np.arange(20) + 0.5) / 200)
    expected = np.mean([wy.from_tests([*TESTS, x], family).cdf(threshold) for x in firsts])
    assert np.mean(second[low] < threshold) == pytest.approx(expected, abs=0.02)


def test_the_mean_of_a_field_keeps_the_uncertainty_of_its_tests():
    problem = wy.Problem({"f": wy.RandomField(TESTED["normal"], DISTANT, 1)}, "mean(f) - 12.5")
    scale = np.std(TESTS, ddof=1) * np.sqrt(1 / 6 + 1 / 20)
    exact = wy.beta_from_pf(stats.t.cdf((12.5 - np.mean(TESTS)) / scale, 5))
    assert exact == pytest.approx(2.18, abs=0.005)
    result = wy.failure_probability(problem, seed=1)
    assert result.beta == pytest.approx(exact, abs=0.03)
    assert result.sensitivities.loc["f"].isna().all()
    assert problem.inputs.names[-3:] == ["f[19]", "f[level]", "f[scatter]"]
    assert problem.inputs.with_known_parameters().dimension == 20


@pytest.mark.parametrize("kind", [*FAMILIES, "known scatter", "truncated"])
def test_a_fields_values_map_back_to_typical_columns(kind):
    field = wy.RandomField(TESTED[kind], np.arange(8), 2)
    values = field.sample(400, seed=1)
    U = field.to_normal(values)
    assert field.from_normal(U) == pytest.approx(values, rel=1e-6)
    assert np.quantile(np.abs(U), 0.95) < 2.3


def test_a_surrogate_of_such_a_field_is_a_model_and_can_be_saved(tmp_path):
    problem = wy.Problem({"f": wy.RandomField(TESTED["known scatter"], [0, 1, 2], 2)}, "mean(f)")
    X = problem.inputs.sample(80, seed=1)
    wy.PCE(problem.inputs).fit(X, problem.evaluate(X)).save(tmp_path / "field.wythe")
    loaded = wy.load(tmp_path / "field.wythe")
    new = problem.inputs.sample(50, seed=2)
    as_model = wy.Problem(loaded.inputs, loaded).evaluate(new)
    assert as_model.to_numpy() == pytest.approx(problem.evaluate(new).to_numpy(), rel=1e-3)


def test_a_surrogate_stored_without_the_parameter_columns_predicts_the_same():
    path = Path(__file__).parents[2] / "data" / "surrogate_format_2_tested_field.wythe"
    with pytest.warns(wy.WytheWarning, match="Create the RandomField again"):
        surrogate = wy.load(path)
    assert surrogate.predict(np.array([[0.5, -1, 0.25]])) == pytest.approx(17.29036033)
    anew = wy.Problem({"f": wy.RandomField(TESTED["normal"], [0, 1, 2], 2)}, surrogate)
    assert anew.model(f=np.array([[13.0, 15, 18]])) == pytest.approx(15.32869997)


def test_a_renewed_input_is_read_in_a_fresh_process():
    spec = wy.Renewed(wy.Gumbel(mean=20, std=6), every=5).to_dict()
    code = f"import wythe as wy; assert wy.Inputs({{'W': {spec}}})['W'].renewal_period == 5"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_renewal_that_cannot_take_effect_is_warned_of():
    wind = wy.Renewed(wy.Gumbel(mean=20, std=6))
    with pytest.warns(wy.WytheWarning, match="Renewed.Mixture"):
        wy.Mixture([(0.5, 0), (0.5, wind)])
    with pytest.warns(wy.WytheWarning, match="Renewed to a separate factor"):
        wy.RandomField(wind, [0, 1], 1)
