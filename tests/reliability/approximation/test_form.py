import json

import numpy as np
import pytest
from scipy.stats import norm

import wythe as wy
from benchmarks.reliability_problems import in_normal_space


def test_one_iteration_is_not_convergence():
    problem = in_normal_space(2, lambda u: 5 - u[0] - u[1])
    with pytest.warns(wy.WytheWarning, match="max_iterations"):
        stopped = wy.form(problem, max_iterations=1)
    assert not stopped.converged
    assert np.isnan([stopped.beta, stopped.pf, *stopped.design_point]).all()
    assert wy.form(problem).beta == pytest.approx(3.535534, abs=1e-6)


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
def test_no_design_point_is_no_answer(method, never_fails):
    with pytest.warns(wy.WytheWarning, match="No design point"):
        result = method(never_fails)
    assert not result.converged
    assert result.design_points.empty
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["pf"] is None
    with pytest.raises(ValueError, match="no importance factors"):
        result.plot()


@pytest.mark.parametrize("policy", ["raise", "drop", "fail"])
def test_the_step_is_shortened_before_a_nan(policy, square_root):
    assert wy.form(square_root(policy)).beta == pytest.approx(1.92, abs=1e-4)


def test_a_model_that_fails_at_the_median_raises():
    with pytest.raises(wy.FailedRunsError):
        wy.form(in_normal_space(1, lambda u: u[0] * np.nan))


def test_failed_runs_that_count_as_failures_are_not_overlooked():
    problem = in_normal_space(2, lambda u: np.where(u[1] > 2, np.nan, 4 - u[0]), on_failure="fail")
    with pytest.warns(wy.WytheWarning, match="[Aa]nother (point|part) of the limit surface"):
        wy.form(problem)


def test_correlated_inputs_in_either_order(known):
    problem, pf = known["correlated lognormals"]
    result = wy.form(problem)
    swapped = wy.form(problem.with_inputs(problem.inputs.subset(["S", "R"])))
    assert result.pf == pytest.approx(pf, rel=1e-3)
    assert result.design_point["R"] == pytest.approx(result.design_point["S"], rel=1e-4)
    assert swapped.importance["R"] == pytest.approx(result.importance["R"], abs=1e-3)


def test_composed_problem(composed):
    problem, beta = composed
    assert wy.form(problem).beta == pytest.approx(beta, abs=1e-4)


def test_partial_factors_of_resistance_less_load():
    problem = wy.Problem({"R": wy.Normal(mean=30, std=4), "S": wy.Normal(mean=10, std=3)}, "R - S")
    table = wy.form(problem).partial_factors({"R": 24})
    assert table["alpha"].to_list() == pytest.approx([0.8, -0.6])
    assert table["design"].to_list() == pytest.approx([17.2, 17.2])
    assert table["factor"].to_list() == pytest.approx([24 / 17.2, 1.72])
    assert table["role"].to_list() == ["resistance", "load"]
    with pytest.raises(ValueError, match="'Q'"):
        wy.form(problem).partial_factors({"Q": 1})


@pytest.mark.parametrize(
    ("name", "count", "beta"),
    [("RP111", 4, 5.0), ("RP75", 2, 6**0.5), ("RP28", 2, 5.333), ("two modes, 40 inputs", 2, 4.0)],
)
def test_several_design_points_are_found_and_warned_of(name, count, beta, known):
    with pytest.warns(wy.WytheWarning, match=f"{count} design points"):
        result = wy.form(known[name][0])
    assert result.beta == pytest.approx(beta, abs=1e-3)


def test_the_nearer_point_is_found_against_the_slope(known):
    assert wy.form(known["RP110"][0]).design_points.index.to_list() == pytest.approx([4, 5])
    assert wy.form(known["RP110"][0], starts=1).n_calls < 30


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
def test_a_poor_approximation_always_warns(method, known, muted):
    for name, (problem, pf) in known.items():
        # No gradient and no handful of probes can find a cliff off the axes.
        if problem.inputs.dimension <= 100 and "cliff" not in name:
            result = method(problem)
            assert result.warnings or abs(result.beta - wy.beta_from_pf(pf)) < 0.2, name


def test_sorm_with_rounded_output():
    result = wy.sorm(in_normal_space(2, lambda u: np.round(3 - u[0] + 0.1 * u[1] ** 2, 6)))
    assert result.curvatures == pytest.approx([0.2], abs=1e-4)
    assert result.pf == pytest.approx(1.067e-3, rel=1e-3)


def test_sorm_finds_main_curvatures_off_the_axes():
    problem = in_normal_space(
        3, lambda u: 3 - u[0] + 0.05 * (u[1] + u[2]) ** 2 - 0.02 * (u[1] - u[2]) ** 2
    )
    assert wy.sorm(problem).curvatures == pytest.approx([-0.08, 0.2], abs=1e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_tvedts_formula_against_quadrature(side):
    v = np.linspace(-9, 9, 2001)
    beyond = np.trapezoid(norm.pdf(v) * norm.sf(3 + 0.1 * v**2), v)
    problem = in_normal_space(2, lambda u: side * (3 - u[0] + 0.1 * u[1] ** 2))
    assert wy.sorm(problem, formula="tvedt").beta == pytest.approx(
        side * norm.isf(beyond), abs=1e-3
    )


def test_an_input_that_the_model_rounds_is_not_passed_over():
    inputs = {"R": wy.Normal(mean=300, std=30), "S": wy.Normal(mean=150, std=40)}
    problem = wy.Problem(inputs, lambda R, S: R - np.round(S))
    with pytest.warns(wy.WytheWarning, match="effect of S.* small change"):
        assert not wy.form(problem, starts=1).converged
    assert wy.form(problem, starts=1, step=0.5, tolerance=0.02).beta == pytest.approx(3, abs=0.03)


def test_dropped_runs_that_would_change_beta_are_warned_of():
    inputs = {"R": wy.Normal(mean=200, std=20), "S": wy.Normal(mean=125, std=15)}
    problem = wy.Problem(inputs, "R - S + 0 * sqrt(S - 120)", on_failure="drop")
    with pytest.warns(wy.WytheWarning, match="β may be about 2.8[56]"):
        assert wy.form(problem).n_calls == problem.n_calls
    assert not wy.form(wy.Problem(inputs, "R - S", on_failure="drop")).warnings
