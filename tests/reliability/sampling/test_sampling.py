"""What every sampling method promises."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import wythe as wy
from benchmarks.reliability_problems import in_normal_space

each_method = pytest.mark.parametrize(
    "method",
    [wy.monte_carlo, wy.subset_simulation, wy.importance_sampling, wy.failure_probability],
)


def assert_near(result, pf):
    assert abs(np.log(result.pf / pf)) < 4 * result.cov
    assert result.interval[0] < result.pf < result.interval[1]


@each_method
def test_correlated_lognormals(method, known):
    problem, pf = known["correlated lognormals"]
    result = method(problem, target_cov=0.1, seed=1)
    assert result.converged
    assert result.cov <= 0.1
    assert_near(result, pf)


@each_method
def test_composed_problem_counts_the_costly_part(method, composed):
    problem, beta = composed
    result = method(problem, target_cov=0.1, seed=1)
    assert_near(result, norm.sf(beta))
    assert result.n_calls == problem.costly.n_calls


@each_method
def test_same_seed_asks_for_the_same_points(method):
    def asked(seed):
        seen = []
        method(in_normal_space(2, lambda u: seen.append(u) or 2.5 - u[0]), seed=seed)
        return np.hstack(seen).tobytes()

    assert asked(3) == asked(3) != asked(4)


@each_method
def test_no_failure_gives_only_a_bound(method, never_fails):
    with pytest.warns(wy.WytheWarning, match="No failure was found"):
        result = method(never_fails, max_calls=300_000, seed=1)
    assert (result.pf, result.converged) == (0, False)
    assert result.interval[0] == 0 < result.interval[1] < 1e-4
    assert "NOT CONVERGED" in repr(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beta"] is None
    assert result.importance.empty


@each_method
def test_nan_is_never_safe(method, square_root):
    with pytest.raises(wy.FailedRunsError):
        method(square_root(), seed=1)
    with pytest.warns(wy.WytheWarning, match="count as failures"):
        assert_near(method(square_root("fail"), seed=1), 0.02743)


@each_method
def test_dropped_runs_leave_the_denominator_too(method):
    problem = in_normal_space(
        2, lambda u: np.where(u[1] > 0, np.nan, 2.5 - u[0]), on_failure="drop"
    )
    with pytest.warns(wy.WytheWarning, match="dropped") as caught:
        result = method(problem, seed=1)
    assert len(caught) == 1
    assert_near(result, norm.sf(2.5))


@each_method
def test_a_model_that_never_runs_is_an_error(method):
    with pytest.raises(wy.FailedRunsError, match="too few"):
        method(
            in_normal_space(1, lambda u: u[0] * np.nan, on_failure="drop"), max_calls=2e4, seed=1
        )


@each_method
def test_pf_near_one(method, known):
    problem, pf = known["pf near 1"]
    result = method(problem, seed=1)
    assert result.pf == pytest.approx(pf, abs=0.008)
    assert result.interval[1] < 1


@each_method
@pytest.mark.parametrize("max_calls", [12_000, 25_001])
def test_the_budget_holds_and_a_shortfall_is_said(method, max_calls, known):
    problem, pf = known["RP107"]
    with pytest.warns(wy.WytheWarning):
        result = method(problem, target_cov=0.001, max_calls=max_calls, seed=1)
    assert result.n_calls <= max_calls
    assert not result.converged
    assert result.interval[1] > pf / 2


@each_method
def test_importance_matches_alpha_squared(method):
    problem = in_normal_space(3, lambda u: 2.5 - 0.6 * u[0] + 0.8 * u[1])
    result = method(problem, target_cov=0.03, seed=1)
    assert result.importance.to_numpy() == pytest.approx([0.36, 0.64, 0], abs=0.04)
    assert (problem.evaluate(result.failure_points) <= 0).all()


def test_importance_sees_an_input_that_fails_in_both_tails():
    result = wy.failure_probability(in_normal_space(2, lambda u: 3.5 - abs(u[0])), seed=1)
    assert result.importance["u1"] > 0.98


@each_method
@pytest.mark.parametrize("options", [{"target_cov": 0}, {"max_calls": 0.5}, {"target_cov": np.nan}])
def test_bad_options_are_named(method, options, known):
    with pytest.raises(ValueError, match=next(iter(options))):
        method(known["R-S"][0], **options)


@each_method
def test_a_bare_function_is_refused(method):
    with pytest.raises(TypeError, match="Problem"):
        method(lambda x: x)


@settings(max_examples=12)
@given(st.integers(1, 12), st.floats(-1, 7), st.integers(-12, 12))
def test_any_plane_in_any_units(dimension, beta, exponent):
    problem = in_normal_space(
        dimension, lambda u: 10.0**exponent * (beta - u.sum(0) / dimension**0.5)
    )
    assert_near(wy.failure_probability(problem, target_cov=0.05, seed=dimension), norm.sf(beta))
    assert wy.form(problem).beta == pytest.approx(beta, abs=1e-6)


@each_method
def test_a_models_warning_is_passed_on_once(method):
    def grumbling(u):
        warnings.warn("coarse mesh", UserWarning, stacklevel=1)
        return 2.5 - u[0]

    with pytest.warns(UserWarning, match="coarse mesh") as caught:
        method(in_normal_space(1, grumbling), seed=1)
    assert len(caught) == 1


@pytest.mark.parametrize("method", [wy.subset_simulation, wy.failure_probability, wy.form])
def test_a_model_that_refuses_far_fetched_points_still_gets_its_answer(method):
    def strict(u):
        if (u[1] < -5.6).any():
            raise ValueError("the strength must be positive")
        return 4.2 - u[0]

    options = {} if method is wy.form else {"seed": 1}
    assert method(in_normal_space(2, strict), **options).beta == pytest.approx(4.2, abs=0.1)
