"""Marginals from samples that are censored, rounded, partly zero or heavy-tailed."""

import json
import warnings

import numpy as np
import pytest
from scipy import stats

import wythe as wy

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def codes(result):
    return {caution.code for caution in result.warnings}


STRENGTH = stats.weibull_min(6, scale=60)
STOPPED = np.minimum(ideal(STRENGTH, 40), 62)
CENSORED = stats.CensoredData.right_censored(STOPPED, STOPPED == 62)
MAXIMA = ideal(stats.genextreme(-0.3, 30, 8), 100)


def test_censored_strengths_give_the_true_fractile():
    fit = wy.fit_distribution(CENSORED, tail="upper")
    assert fit.family == "weibull"
    assert fit.best.ppf(0.05) == pytest.approx(STRENGTH.ppf(0.05), abs=0.4)
    assert "12 censored" in fit.headline()
    assert not codes(fit) & {"values-piled", "poor-distribution-fit"}
    assert fit.predictive.ppf(0.05) < fit.best.ppf(0.05)


def test_a_pile_at_the_limit_warns():
    assert "values-piled" in codes(wy.fit_distribution(STOPPED))
    with pytest.warns(wy.WytheWarning, match="12 of 40 values equal the lowest value, -62"):
        wy.from_tests(-STOPPED, "normal")
    with pytest.warns(wy.WytheWarning, match="12 of 40 values of x0 equal the highest"):
        wy.Inputs.from_data(STOPPED[:, None])


@pytest.mark.parametrize(
    ("family", "law", "fixed"),
    [
        ("normal", stats.norm, {}),
        ("gumbel", stats.gumbel_r, {}),
        ("gumbel_min", stats.gumbel_l, {}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("exponential", stats.expon, {"floc": 0}),
    ],
)
def test_censored_fits_agree_with_scipy(family, law, fixed):
    exact = ideal(STRENGTH, 12) / 50
    data = stats.CensoredData(exact, left=[0.8], right=[1.2, 1.3], interval=[[0.9, 1.1]])
    ours = wy.fit_distribution(data, families=family).best
    assert ours.ppf([0.01, 0.9]) == pytest.approx(
        law(*law.fit(data, **fixed)).ppf([0.01, 0.9]), 2e-3
    )


@pytest.mark.parametrize(
    ("family", "prior"),
    [
        *((f, None) for f in ("normal", "lognormal", "weibull", "gumbel", "gamma", "exponential")),
        ("lognormal", {"cov": 0.2}),
        ("normal", {"mean": 50, "cov": 0.2, "n": 4}),
    ],
)
def test_narrow_intervals_give_the_closed_form_of_exact_tests(family, prior):
    x = ideal(STRENGTH, 8)
    narrow = stats.CensoredData(interval=np.c_[x - 1e-3, x + 1e-3])
    exact, gridded = (wy.from_tests(each, family, prior) for each in (x, narrow))
    u = np.array([-4.0, -3, -1, 0, 2, 4])
    assert exact.to_normal(gridded.from_normal(u)) == pytest.approx(u, abs=0.01)
    assert gridded.to_normal(gridded.from_normal(1.7 * u)) == pytest.approx(1.7 * u, abs=1e-8)
    assert gridded.pdf(50.0) == pytest.approx(exact.pdf(50.0), rel=0.01)


@pytest.mark.parametrize(("values", "family"), [(CENSORED, "weibull"), (MAXIMA[2::5], "gev")])
def test_draws_that_share_their_parameters_keep_the_marginal(values, family):
    variable = wy.from_tests(values, family)
    u, *unknown = np.random.default_rng(1).standard_normal((1 + variable.n_unknown, 40_000))
    x = variable.from_normal_given(u, np.array(unknown))
    assert np.mean(x[:, None] < variable.ppf([0.02, 0.5, 0.98]), axis=0) == pytest.approx(
        [0.02, 0.5, 0.98], abs=0.006
    )
    assert variable.to_normal_given(x, np.array(unknown)) == pytest.approx(u, abs=1e-6)
    field = wy.RandomField(variable, [0, 1, 2], 1)
    assert np.isfinite(field.sample(5, seed=1)).all()
    stored = json.loads(json.dumps(wy.Inputs({"x": variable}).to_dict(), allow_nan=False))
    assert wy.Inputs.from_dict(stored)["x"].ppf(0.01) == variable.ppf(0.01)


def test_too_few_finished_tests_are_refused():
    data = stats.CensoredData([50, 55], right=[62] * 8)
    for fit in (wy.from_tests, wy.fit_distribution):
        with pytest.raises(ValueError, match=r"censored"):
            fit(data)


def test_a_snowless_year_is_a_mass_at_zero():
    snow = wy.Lognormal(mean=0.5, std=0.4)
    fit = wy.fit_distribution(np.r_[0, ideal(snow, 49)])
    assert (fit.family, fit.best.atoms) == ("lognormal", {0: 0.02})
    assert fit.best.isf(0.001) == pytest.approx(snow.isf(0.001 / 0.98), rel=0.04)
    assert fit.predictive.atoms == {0: 0.02}
    assert fit.predictive.isf(0.001) > fit.best.isf(0.001)
    assert "poor-distribution-fit" not in codes(fit)


def test_a_zero_among_values_of_both_signs_or_on_a_bound_has_no_mass():
    assert not wy.fit_distribution(ideal(stats.norm(), 41)).best.atoms
    assert wy.Inputs.from_data(np.linspace(0, 1, 30)[:, None])["x0"].family == "uniform"


def test_heavy_maxima_take_the_gev():
    fit = wy.fit_distribution(MAXIMA)
    assert fit.family == "gev"
    assert fit.best.isf(0.001) == pytest.approx(215, rel=0.03)
    assert fit.predictive.isf(0.001) > fit.best.isf(0.001)
    assert wy.Inputs.from_data(MAXIMA[:, None])["x0"].family == "gev"


@pytest.mark.parametrize("shape", [-0.3, 0, 1e-9, 0.2])
def test_the_gev_agrees_with_scipy(shape):
    ours, law = wy.GEV(location=30, scale=8, shape=shape), stats.genextreme(-shape, 30, 8)
    u = np.linspace(-7, 7, 15)
    assert ours.from_normal(u) == pytest.approx(law.isf(stats.norm.sf(u)), rel=1e-5)
    assert ours.to_normal(ours.from_normal(u)) == pytest.approx(u, abs=1e-8)
    assert ours.std == pytest.approx(law.std() if shape != 1e-9 else 8 * np.pi / 6**0.5)


@pytest.mark.slow
def test_gumbel_samples_seldom_take_the_gev():
    samples = stats.gumbel_r(30, 8).rvs((20, 60), random_state=np.random.default_rng(0))
    assert sum(wy.fit_distribution(each).family == "gev" for each in samples) <= 2


def test_an_equally_good_positive_family_is_preferred_and_the_range_is_shown():
    fit = wy.fit_distribution(ideal(stats.gumbel_l(22, 3.3), 30), tail="lower")
    table = fit.to_frame()
    assert table.loc["gumbel_min", "delta_aic"] == 0 < table.loc["weibull", "delta_aic"]
    assert fit.family == "weibull"
    assert fit.predictive.design_value() > 0 > fit.tails.loc["gumbel_min", "0.1 %"]
    (caution,) = fit.warnings
    assert caution.code == "tail-uncertain"
    assert f"{fit.best.ppf(0.001):.3g} (weibull)" in caution
    assert not wy.fit_distribution(fit.values, families="weibull").warnings


@pytest.mark.parametrize("n", [8, 15, 40])
def test_a_design_strength_is_positive_if_a_positive_family_fits_as_well(n):
    for values in stats.weibull_min(8, scale=20).rvs((8, n), random_state=n):
        fit = wy.fit_distribution(values)
        assert "weibull" not in fit.tails.index or fit.predictive.design_value() > 0


@pytest.mark.parametrize("seed", range(3))
def test_whole_millimetres_fit_without_a_warning(seed):
    exact = np.random.default_rng(seed).normal(190, 1, 200)
    fit = wy.fit_distribution(exact.round())
    assert not fit.warnings
    assert fit.best.std == pytest.approx(exact.std(), rel=0.06)
    assert fit.predictive.n_tests == 200


def test_rounding_does_not_hide_a_poor_fit():
    two_peaks = np.r_[ideal(stats.norm(20, 1), 100), ideal(stats.norm(30, 1), 100)].round()
    assert "poor-distribution-fit" in codes(wy.fit_distribution(two_peaks))


def test_a_field_fills_a_volume():
    field = wy.RandomField(wy.Normal(mean=0, std=1), [[0, 0, 0], [1, 1, 1]], 2)
    with warnings.catch_warnings(action="error"):
        assert np.corrcoef(field.sample(20_000, seed=1).T)[0, 1] == pytest.approx(0.421, abs=0.02)
    assert field.correlation()[0, 1] == pytest.approx(0.421, abs=5e-4)
