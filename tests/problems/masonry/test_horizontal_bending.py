import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import wythe as wy
from wythe.problems.masonry import horizontal_bending as hb

BRICKS = hb.Brickwork()
FAMILIES = {"normal": wy.Normal, "lognormal": wy.Lognormal, "weibull": wy.Weibull}


def ratios(F_ut, Sigma_v=0.0, cov=0.3, family="weibull"):
    return hb.StrengthDistribution(
        BRICKS, fmt=1, fut=F_ut, sigma_v=Sigma_v, fmt_cov=cov, fut_cov=cov, family=family
    )


def test_torsion_modulus():
    bricks = hb.Brickwork(unit_thickness=[120, 110, 114])
    assert bricks.k_be == pytest.approx([0.2082, 0.2328, 0.2224], abs=5e-5)
    assert hb.Brickwork(overlap="printed").k_be == pytest.approx(0.2082, abs=5e-5)
    # Timoshenko's 0.246 for sides of 2 to 1, here with the overlap as the short side.
    assert hb.Brickwork(overlap=55).k_be == pytest.approx(0.246 / 4, rel=1e-3)


def test_moments_follow_equations_1_and_4():
    given = {"fmt": 0.6, "fut": 4.0, "sigma_v": 0.1}
    stepped = BRICKS.k_be * (1.6 * 0.6 + 0.09) * 110**3 / 86
    line = 0.5 * (4 - 0.02) * 76 * 110**2 / 6 / 86
    moments = [hb.moment_capacity(BRICKS, **given, mode=m) for m in ("stepped", "line", "mixed")]
    assert moments == pytest.approx([stepped, line, min(stepped, line)])
    assert hb.moment_capacity(BRICKS, fmt=0.6, fut=1, sigma_v=9) == 0


def test_the_papers_example():
    table = ratios(6, 0.1).to_frame()[["mixed", "line", "reduction"]]
    assert list(table.loc["mean"]) == pytest.approx([2.338, 2.642, 0.885], abs=5e-4)
    assert list(table.loc["characteristic"]) == pytest.approx([1.190, 1.311, 0.908], abs=5e-4)
    assert BRICKS.critical_ratio == pytest.approx(6.47, abs=5e-3)


@pytest.mark.parametrize(("cov", "loss"), [(0.3, 0.17), (0.5, 0.28)])
def test_the_largest_reduction(cov, loss):
    worst = ratios(BRICKS.critical_ratio, cov=cov)
    assert 1 - worst.mean_reduction == pytest.approx(loss, abs=0.005)
    # The lower of two equal Weibull variables is the same variable, scaled.
    assert worst.characteristic_reduction == pytest.approx(worst.mean_reduction, rel=1e-5)
    grid = ratios(np.linspace(2, 12, 21)[:, None], np.linspace(0, 1, 5), cov)
    assert grid.mean_reduction.min() >= worst.mean_reduction


@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    st.sampled_from(list(FAMILIES)),
    st.floats(1, 8),
    st.floats(0, 0.5),
    st.floats(0.02, 0.5),
    st.floats(0.02, 0.5),
)
def test_analysis_agrees_with_simulation(family, fut, sigma_v, fmt_cov, fut_cov):
    n, rng = 100_000, np.random.default_rng(0)
    fmt_draws = FAMILIES[family](mean=0.6, cov=fmt_cov).from_normal(rng.standard_normal(n))
    fut_draws = FAMILIES[family](mean=fut, cov=fut_cov).from_normal(rng.standard_normal(n))
    stepped = BRICKS.k_step * (1.6 * fmt_draws + 0.9 * sigma_v) / 0.6
    line = BRICKS.k_line * (fut_draws - 0.2 * sigma_v) / 0.6
    mixed = np.minimum(stepped, line)
    given = {"fmt": 0.6, "fut": fut, "sigma_v": sigma_v, "fmt_cov": fmt_cov, "fut_cov": fut_cov}
    strength = hb.StrengthDistribution(BRICKS, **given, family=family)
    error = 4 / np.sqrt(n)
    assert strength.mean() == pytest.approx(mixed.mean(), abs=error * mixed.std())
    assert np.mean(mixed < strength.fractile()) == pytest.approx(0.05, abs=error * 0.22)
    assert strength.stepped_probability == pytest.approx(np.mean(stepped < line), abs=error / 2)
    if family == "normal":
        closed_form = hb.stepped_probability(BRICKS, **given)
        assert closed_form == pytest.approx(strength.stepped_probability, abs=1e-6)


def test_a_negative_normal_fractile_leaves_no_characteristic_strength():
    assert ratios(6, cov=0.7, family="normal").characteristic_reduction == 0


def test_the_density_integrates_to_the_distribution():
    strength = ratios(6, 0.1, family="lognormal")
    assert integrate.quad(strength.pdf, 0, 2.2)[0] == pytest.approx(strength.cdf(2.2))


def test_a_random_poisson_ratio_agrees_with_simulation():
    nu = np.random.default_rng(0).normal(0.2, 0.06, 200_000).clip(0, 0.5)
    bricks, given = hb.Brickwork(nu=nu), {"fmt": 0.3, "fut": 5.85, "sigma_v": 1.0}
    stepped, line = (hb.moment_capacity(bricks, **given, mode=m) for m in ("stepped", "line"))
    p_step = hb.stepped_probability(BRICKS, **given, fmt_cov=0, fut_cov=0, nu_cov=0.3)
    assert 0.05 < p_step < 0.95
    assert p_step == pytest.approx(np.mean(stepped < line), abs=0.005)


def test_the_stepped_share_of_a_crack():
    shares = (np.random.default_rng(0).random((40_000, 28)) < 0.4).mean(axis=1)
    assert hb.stepped_share(0.4, courses=28) == np.quantile(shares, 0.05)
    assert hb.stepped_share(0.4, courses=10**6) == pytest.approx(0.4, abs=1e-3)
    assert list(hb.stepped_share([0, 1], courses=5)) == [0, 1]


def test_wallettes():
    tests = hb.wallette_tests()
    assert len(tests) == 24
    assert "Willis" in tests.attrs["credit"]
    for column in ("eta_step", "eta_line", "eta_mix", "p_step"):
        np.testing.assert_allclose(tests[column], tests[f"{column}_published"], atol=0.01)
    assert (tests.eta_conventional / tests.eta_test).mean() == pytest.approx(0.88, abs=0.005)
    assert (tests.eta_mix / tests.eta_test).mean() == pytest.approx(0.80, abs=0.005)
    assert (tests.p_step - tests.r_step_test).mean() == pytest.approx(-0.25, abs=0.01)
    printed = hb.wallette_tests(overlap="printed")
    assert (printed.eta_step_published - printed.eta_step).min() > 0.3


def test_full_scale_walls():
    tests = hb.full_scale_tests()
    np.testing.assert_allclose(tests.p_step, tests.p_step_published, atol=0.01)
    errors = tests[["r_step_left", "r_step_right"]].rsub(tests.p_step, axis=0).to_numpy()
    assert np.nanmean(errors) == pytest.approx(0.01, abs=0.005)


def test_the_problems_agree_with_the_distribution():
    variables = {"fmt": wy.Weibull(mean=1, cov=0.3), "fut": wy.Weibull(mean=6, cov=0.3)}
    strength, modulus = ratios(6, 0.1), 110**2 / 6
    capacity = hb.capacity_problem(BRICKS, **variables, sigma_v=0.1)
    moments = capacity.evaluate(capacity.inputs.sample(4096, method="sobol", seed=1))
    assert moments.mean() / modulus == pytest.approx(strength.mean(), rel=1e-3)
    cracking = hb.failure_problem(BRICKS, **variables, sigma_v=0.1, moment=0.4 * modulus)
    result = wy.importance_sampling(cracking, target_cov=0.02, seed=1)
    assert result.pf == pytest.approx(strength.cdf(0.4), rel=0.08)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hb.Brickwork(unit_height=0.076), "joint must be smaller"),
        (lambda: hb.Brickwork(overlap="third"), "overlap must be one of"),
        (lambda: ratios(6, cov=30), "fmt_cov must be a ratio"),
        (lambda: ratios(1, 6), "sigma_v must leave"),
        (lambda: ratios(6, -0.1), "sigma_v must not be negative"),
        (lambda: hb.stepped_share(0.4, courses=2.5), "whole number"),
        (lambda: hb.capacity_problem(BRICKS, fmt=wy.Normal(mean=1, cov=0.2), fut=-4), "fut must"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_deepest_contour_surrounds_the_critical_ratio():
    from matplotlib.figure import Figure

    ax = hb.plot_map(BRICKS, "mean_reduction", ax=Figure().subplots())
    contours = ax.collections[0]
    line = contours.get_paths()[list(contours.levels).index(0.85)].vertices
    on_axis = np.sort(line[line[:, 1] == 0, 0])
    assert on_axis[0] < BRICKS.critical_ratio < on_axis[-1]
    assert ratios(on_axis).mean_reduction == pytest.approx(0.85, abs=1e-3)
