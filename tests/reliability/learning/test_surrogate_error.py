"""β computed on a fitted surrogate carries the surrogate's error."""

import numpy as np
import pytest

import wythe as wy
from benchmarks.reliability_problems import in_normal_space


def on_surrogate(kind, g, n):
    problem = in_normal_space(2, g)
    X = problem.inputs.sample(n, seed=1)
    return wy.Problem(problem.inputs, kind(problem.inputs).fit(X, problem.evaluate(X)))


def test_an_exact_surrogate_adds_nothing(muted):
    result = wy.failure_probability(on_surrogate(wy.PCE, lambda u: 3.5 - u[0], 30), seed=1)
    assert result.converged
    assert not result.warnings
    assert result.beta_interval == pytest.approx((3.5, 3.5), abs=0.03)


def test_a_rough_surrogate_widens_the_interval(muted):
    problem = on_surrogate(wy.PCE, lambda u: 1.2 - u[0] + 0.2 * np.sin(40 * u[1]), 60)
    low, high = wy.monte_carlo(problem, n=200_000, seed=1).beta_interval
    assert high - low > 0.2


@pytest.mark.parametrize("method", [wy.subset_simulation, wy.failure_probability, wy.form])
def test_failure_beyond_the_runs_is_said(method, muted):
    problem = on_surrogate(wy.PCE, lambda u: 3.5 - u[0] + 0.1 * abs(u[1]), 40)
    result = method(problem) if method is wy.form else method(problem, seed=1)
    assert any("an input (u1) lies outside the range" in text for text in result.warnings)
    assert method is wy.form or not result.converged


def test_a_limit_state_fitted_in_its_log_is_named_as_the_cause_of_no_failure():
    inputs = wy.Inputs({"R": wy.Lognormal(mean=10, cov=0.25), "E": wy.Lognormal(mean=1, cov=0.2)})
    X = inputs.sample(40, seed=0)
    surrogate = wy.Kriging(inputs, output_transform="log").fit(X, X["R"] * X["E"] - 2)
    with pytest.warns(wy.WytheWarning) as caught:
        result = wy.monte_carlo(wy.Problem(inputs, surrogate), n=1000, seed=0)
    assert result.pf == 0
    assert any("logarithm of the limit state" in str(each.message) for each in caught)


@pytest.fixture(scope="module")
def rough():
    """A 15-run Kriging of a capacity, the load, and the two as a problem that declares it."""
    inputs = wy.Inputs({name: wy.Lognormal(mean=5, cov=0.2) for name in "abc"})
    X = inputs.sample(15, seed=1)
    kriging = wy.Kriging(inputs).fit(X, X["a"] * np.minimum(X["b"], X["c"]))
    load = {"S": wy.Gumbel(mean=8, cov=0.2)}

    def own(a, b, c, S):
        return kriging.predict(np.column_stack([a, b, c])) - S

    everything = {name: inputs[name] for name in inputs} | load
    return everything, own, wy.ComposedProblem(kriging, "capacity - S", load)


def test_a_surrogate_inside_the_users_function_keeps_its_error(rough, muted):
    inputs, own, declared = rough
    problem = wy.Problem(inputs, own)
    hidden, known = (wy.failure_probability(each, seed=1) for each in (problem, declared))
    assert np.ptp(known.beta_interval) > 0.3
    assert np.ptp(hidden.beta_interval) == pytest.approx(np.ptp(known.beta_interval), rel=0.2)
    assert hidden.n_calls == problem.n_calls
    assert "surrogate-error" in [caution.code for caution in wy.form(problem).warnings]


def test_an_inner_error_that_cannot_be_carried_is_warned_of(rough, tmp_path, muted):
    inputs, own, _ = rough
    stored = wy.Problem(inputs, own, store=tmp_path / "runs.sqlite", model_id="own")
    for result in (
        wy.monte_carlo(stored, n=2000, seed=1),
        wy.active_learning(wy.Problem(inputs, own), max_calls=12, seed=1),
    ):
        assert "surrogate-inside" in [caution.code for caution in result.warnings]


def test_the_errors_of_two_outputs_do_not_cancel(muted):
    inputs = wy.Inputs({"u": wy.Normal(mean=0, std=1)})
    X = inputs.sample(60, seed=1)
    y = X["u"] + 0.2 * np.sin(40 * X["u"])
    twins = wy.PCE(inputs).fit(X, y.to_frame("R").assign(S=y - 1.5))
    problem = wy.ComposedProblem(twins, "R - S - load", {"load": wy.Normal(mean=0, std=1)})
    assert np.ptp(wy.monte_carlo(problem, n=100_000, seed=1).beta_interval) > 0.3
