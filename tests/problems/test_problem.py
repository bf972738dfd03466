import math

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import wythe as wy

INPUTS = wy.Inputs({"a": wy.Normal(mean=1, std=0.5), "t": 10.0})
X = pd.DataFrame({"a": [4.0, -1.0, 9.0]}, index=[5, 6, 7])
LOADS = {"load": wy.Normal(mean=3, std=1)}


def test_constants_are_passed_and_labels_kept():
    problem = wy.Problem(INPUTS, lambda a, t: a * t)
    assert problem.evaluate(X).to_dict() == {5: 40, 6: -10, 7: 90}
    assert problem.evaluate(X.assign(t=[1, 2, 3])).tolist() == [4, -2, 27]
    assert problem.evaluate({"a": 2}).tolist() == [20]
    assert problem.n_calls == 7


def test_several_outputs_fail_apart():
    problem = wy.Problem(INPUTS, {"root": "sqrt(a)", "double": "2*a"})
    assert list(problem.evaluate(X.abs())) == ["root", "double"]
    assert problem.select("double").evaluate(X).tolist() == [8, -2, 18]
    with pytest.raises(ValueError, match="several outputs"):
        problem.limit_state([[0.0]])


@pytest.mark.parametrize("formula", ["sqrt(a)", "sqrt(abs(a)) + 0*a + 1/(a + 1) - 1/(abs(a) + 1)"])
def test_a_failed_run_is_an_error_that_keeps_the_others(formula):
    with pytest.raises(wy.FailedRunsError, match=r"1 of 3 .*rows 6.*a=-1") as caught:
        wy.Problem(INPUTS, formula).evaluate(X)
    assert caught.value.completed.to_dict() == pytest.approx({5: 2, 7: 3})


@pytest.mark.parametrize(
    ("policy", "expected"), [("drop", {5: 2, 7: 3}), ("fail", {5: 2, 6: -np.inf, 7: 3})]
)
def test_the_other_policies_warn_and_list(policy, expected):
    problem = wy.Problem(INPUTS, "sqrt(a)", on_failure=policy)
    with pytest.warns(wy.WytheWarning, match="rows 6"):
        assert problem.evaluate(X).to_dict() == expected
    assert problem.failures.to_dict("index") == {6: {"a": -1, "error": "the model returned NaN"}}


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda a, t: np.min(a * t), "one number for many points"),
        (lambda a, t: a[:-1], "shape"),
        (lambda a, t: math.exp(a), "vectorized=False"),
        (lambda a, t: a if a > 0 else t, "vectorized=False"),
        (lambda a, t: None, "real numbers"),
        (lambda a, t: a + 1j, "real numbers"),
        (lambda a, T=1: a, "no argument for the input 't' .*'T'"),
        (lambda x: x, "argument 'x' is not an input"),
        ("a * thickness", "'thickness', which is not an input"),
    ],
)
def test_a_model_that_does_not_fit_is_explained(model, message):
    with pytest.raises(ValueError, match=message):
        wy.Problem(INPUTS, model).evaluate(X)


def test_likely_slips_in_a_limit_state_warn():
    with pytest.warns(wy.WytheWarning, match="mixes the runs"):
        wy.Problem(INPUTS, lambda a, t: np.mean([a, 2 * a]) - a).evaluate(X)
    with pytest.warns(wy.WytheWarning, match="mixes the runs"):
        costly = wy.Problem(INPUTS, "a + t")
        wy.ComposedProblem(costly, lambda capacity, a: np.min((capacity, a)) - a, {}).evaluate(X)
    with pytest.warns(wy.WytheWarning, match="as a safety margin"):
        wy.Problem(INPUTS, "a - t <= 0")
    with pytest.warns(wy.WytheWarning, match="as a safety margin"):
        wy.Problem(INPUTS, lambda a, t: a < t).evaluate(X)
    with pytest.warns(wy.WytheWarning, match="write cov=0.24"):
        wy.Normal(mean=16, cov=24)


@pytest.mark.parametrize("policy", ["drop", "fail"])
def test_a_model_that_never_works_is_an_error_under_every_policy(policy):
    problem = wy.Problem(
        INPUTS, lambda a, t: a.oops, vectorized=False, workers=0, on_failure=policy
    )
    with pytest.raises(wy.FailedRunsError, match=r"(?s)AttributeError.*seems broken"):
        wy.ComposedProblem(problem, "capacity - load", LOADS).limit_state(np.ones((9, 2)).cumsum(0))


def test_a_model_cannot_change_the_users_points():
    def in_place(a, t):
        a *= t
        return a

    points = X.to_numpy().copy()
    wy.Problem(INPUTS, in_place).evaluate(points)
    assert points.tolist() == X.to_numpy().tolist()


def test_any_fitted_estimator_is_a_model():
    assert wy.Problem(INPUTS, LinearRegression().fit(X, 2 * X.a)).evaluate(
        X
    ).tolist() == pytest.approx([8, -2, 18])


def test_a_surrogate_cannot_answer_for_another_constant():
    points = INPUTS.sample(20, seed=1)
    problem = wy.Problem(INPUTS, wy.PCE(INPUTS).fit(points, 10 * points.a))
    with pytest.raises(ValueError, match="t is the constant 10"):
        problem.with_inputs(INPUTS.replace(t=20)).evaluate(points)


class TestComposed:
    def test_only_distinct_costly_runs_are_counted(self):
        problem = wy.ComposedProblem(wy.Problem(INPUTS, "a * t"), "capacity / t - load", LOADS)
        assert problem.inputs.names == ["a", "load"]
        assert problem.limit_state([[0, 0], [2, 0], [0, 1]]).tolist() == [-2, -1, -3]
        assert problem.n_calls == 2
        assert problem.combine([50], [[1, 3]]).tolist() == [2]
        assert problem.n_calls == 2

    def test_a_failed_costly_run_never_looks_safe(self):
        costly = wy.Problem(INPUTS, "sqrt(a)", on_failure="fail")
        problem = wy.ComposedProblem(costly, lambda drift, load: load - drift, LOADS, name="drift")
        with pytest.warns(wy.WytheWarning, match="counted as failures"):
            assert problem.limit_state([[0, 0], [-4, 0]]).tolist() == [2, -np.inf]

    def test_several_costly_outputs_go_by_name(self):
        costly = wy.Problem(INPUTS, {"shear": "a", "moment": "a * t"})
        problem = wy.ComposedProblem(costly, "moment - shear - load", LOADS)
        assert problem.limit_state([[0, 0]]).tolist() == [6]

    def test_a_surrogate_takes_the_costly_place(self):
        costly = wy.Problem(INPUTS, "2 * a")
        problem = wy.ComposedProblem(costly, "capacity - load", LOADS)
        quick = problem.with_surrogate(LinearRegression().fit(X, 2 * X.a))
        assert quick.limit_state([[0, 0]]) == pytest.approx([-1])
        assert costly.n_calls == 0

    @pytest.mark.parametrize(
        ("limit_state", "message"),
        [("capacity - 1", "does not use the input 'load'"), ("5 - load", "must use the costly")],
    )
    def test_a_forgotten_term_is_an_error(self, limit_state, message):
        with pytest.raises(ValueError, match=message):
            wy.ComposedProblem(wy.Problem(INPUTS, "a"), limit_state, LOADS).limit_state([[0, 0]])


def test_curves_come_back_under_their_index():
    t = pd.Index(np.linspace(0, 1, 11), name="time")
    curves = wy.Problem({"k": wy.Uniform(low=1, high=2)}, lambda k: np.outer(k, t), index=t)
    X = curves.inputs.sample(11, seed=1)
    Y = curves.evaluate(X)
    pd.testing.assert_index_equal(Y.columns, t)
    assert Y.attrs["curve"]
    np.testing.assert_allclose(Y, np.outer(X["k"], t))
    np.testing.assert_allclose(curves.select(0.3).evaluate(X), 0.3 * X["k"])
    with pytest.raises(ValueError, match="no point 2"):
        curves.select(2)
    with pytest.raises(ValueError, match="each point once"):
        wy.Problem(curves.inputs, curves.model, index=[0, 0, 1])
