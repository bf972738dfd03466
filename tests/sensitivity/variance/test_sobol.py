import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wythe as wy

SMOOTH = ["ishigami", "borehole_uniform", "wing_weight", "flood"]
MANY = {f"x{k}": wy.Normal(mean=0, std=1) for k in range(300)}


def fitted(kind, problem, n, seed=0, **settings):
    X = problem.inputs.sample(n, seed=seed)
    return kind(problem.inputs, **settings).fit(X, problem.evaluate(X))


def held(result, truth):
    ends = {"first": result.first_interval, "total": result.total_interval}
    return [truth[kind].between(end["low"], end["high"]) for kind, end in ends.items()]


def largest_error(result, truth):
    return (result.to_frame()[["first", "total"]] - truth).abs().to_numpy().max()


@pytest.mark.parametrize("name", SMOOTH)
def test_pce_of_200_runs_is_within_a_hundredth(reference, name):
    problem, truth = reference(name)
    result = wy.sobol(fitted(wy.PCE, problem, 200))
    assert "coefficients" in result.method and result.n_calls == 0
    assert largest_error(result, truth) < 0.01
    assert (result.total_interval["high"] - result.total_interval["low"]).max() < 0.02


@pytest.mark.parametrize("name", [*SMOOTH, "sobol_g"])
def test_intervals_from_few_runs_hold_the_truth(reference, name):
    problem, truth = reference(name)
    results = [wy.sobol(fitted(wy.PCE, problem, 120, seed)) for seed in range(2)]
    assert np.mean([held(result, truth) for result in results]) >= 0.88


@pytest.mark.parametrize("name", [*SMOOTH, "sobol_g"])
def test_sampled_intervals_hold_the_truth(reference, name):
    problem, truth = reference(name)
    results = [wy.sobol(problem, n=512, seed=seed) for seed in range(10)]
    assert np.mean([held(result, truth) for result in results]) >= 0.88
    assert np.median([largest_error(result, truth) for result in results]) < 0.03


@pytest.mark.parametrize("kind", [wy.Kriging, wy.PCKriging])
def test_other_surrogates_are_sampled(reference, kind):
    problem, truth = reference("borehole_uniform")
    result = wy.sobol(fitted(kind, problem, 80))
    assert largest_error(result, truth) < 0.01
    assert np.mean(held(result, truth)) >= 0.88


def test_second_order_indices_of_ishigami(reference):
    problem, _ = reference("ishigami")
    expected = np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]) * 0.2436837
    assert wy.sobol(fitted(wy.PCE, problem, 150)).second.to_numpy() == pytest.approx(
        expected, abs=1e-4
    )
    sampled = wy.sobol(problem, n=8192)
    assert sampled.second.to_numpy() == pytest.approx(expected, abs=0.01)
    low, high = sampled.second_interval.loc[("x1", "x3")]
    assert low < 0.2436837 < high
    assert (sampled.mean, sampled.variance) == pytest.approx((3.5, 13.8446), rel=0.01)


def test_runs_are_counted_and_pairs_can_be_left_out(reference):
    problem, truth = reference("ishigami")
    assert wy.sobol(problem, n=100).n_calls == 800
    result = wy.sobol(problem, n=4096, second_order=False)
    assert result.n_calls == 5 * 4096 and largest_error(result, truth) < 0.03
    with pytest.raises(ValueError, match="second_order=True"):
        result.plot_interactions()


def test_the_seed_decides_the_result(square):
    problem = wy.Problem(square, "a * b + b")
    first, again, other = (wy.sobol(problem, seed=seed).to_dict() for seed in (0, 0, 1))
    assert json.loads(json.dumps(first, allow_nan=False)) == again != other


@pytest.mark.parametrize("seed", range(20))
def test_beam_indices_from_60_runs(seed):
    spread = {"w": (0.2, 0.05), "h": (0.4, 0.05), "E": (3e4, 0.12), "F": (0.1, 0.2)}
    variables = {name: wy.Lognormal(mean=mean, cov=cov) for name, (mean, cov) in spread.items()}
    problem = wy.Problem({"L": wy.Normal(mean=5, std=0.1), **variables}, "F*L**3 / (4*E*w*h**3)")
    result = wy.sobol(fitted(wy.PCE, problem, 60, seed))
    assert list(result.first) == pytest.approx([0.042, 0.029, 0.266, 0.168, 0.468], abs=0.015)


def test_a_log_fit_gives_indices_of_the_output_not_of_its_log():
    problem = wy.Problem(
        {"a": wy.Lognormal(mean=1, cov=0.6), "b": wy.Lognormal(mean=1, cov=0.4)}, "a * b"
    )
    result = wy.sobol(fitted(wy.PCE, problem, 30, output_transform="log"))
    assert list(result.first) == pytest.approx(np.array([0.36, 0.16]) / 0.5776, abs=0.01)


def test_other_inputs_are_sampled_whatever_their_order(square):
    pce = fitted(wy.PCE, wy.Problem(square, "a + 2*b"), 20)
    narrow = wy.Inputs({"b": wy.Uniform(low=0, high=0.25), "a": square["a"]})
    assert wy.sobol(pce, inputs=narrow).first.to_dict() == pytest.approx(
        {"a": 0.8, "b": 0.2}, abs=0.005
    )
    assert wy.sobol(pce, inputs=square.replace(b=0.5)).total.to_dict() == pytest.approx(
        {"a": 1}, abs=0.005
    )


def test_extrapolation_is_warned_of(square):
    pce = fitted(wy.PCE, wy.Problem(square, "a + 2*b"), 20)
    with pytest.warns(wy.WytheWarning):
        result = wy.sobol(pce, inputs=square.replace(b=wy.Uniform(low=0, high=9)))
    assert "far outside the training runs in 'b'" in result.warnings[0]
    assert "extrapolation" in result.warnings[1]


@pytest.mark.parametrize("through_pce", [False, True])
def test_groups(reference, through_pce):
    problem, _ = reference("ishigami")
    model = fitted(wy.PCE, problem, 150) if through_pce else problem
    result = wy.sobol(model, groups={"pair": ["x1", "x3"]}, n=4096)
    expected = pytest.approx({"pair": 0.5576, "x2": 0.4424}, abs=0.01)
    assert result.first.to_dict() == expected and result.total.to_dict() == expected


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"g": ["a", "c"]}, "'c' in the group 'g'"),
        ({"g": ["a"], "h": ["a"]}, "two groups"),
        ({"g": []}, "empty"),
        ({"a": ["b"]}, "name of an input"),
    ],
)
def test_bad_groups_are_refused(square, groups, message):
    with pytest.raises(ValueError, match=message):
        wy.sobol(wy.Problem(square, "a + b"), groups=groups)


@pytest.mark.parametrize("through_pce", [False, True])
def test_correlation_inside_a_group_leaves_the_groups_independent(through_pce):
    inputs = wy.Inputs(dict.fromkeys("abc", wy.Normal(mean=0, std=1)), {("a", "b"): 0.5})
    problem = wy.Problem(inputs, "a + b + c")
    model = fitted(wy.PCE, problem, 30) if through_pce else problem
    assert list(wy.sobol(model).first) == pytest.approx([0.5625, 0.5625, 0.25], abs=0.02)
    assert list(wy.sobol(model, groups={"ab": ["a", "b"]}).first) == pytest.approx(
        [0.75, 0.25], abs=0.01
    )


def one_nan(a, b):
    return np.where(np.arange(len(a)) == 7, np.nan, a + 2 * b)


@pytest.mark.parametrize("policy", ["raise", "fail"])
@pytest.mark.filterwarnings("ignore:.*counted as failures")
def test_one_nan_is_an_error_with_its_count_and_row(square, policy):
    with pytest.raises(ValueError, match=r"1 of [\d,]+ .*rows 7\)"):
        wy.sobol(wy.Problem(square, one_nan, on_failure=policy))


def test_dropped_runs_are_reported(square):
    with pytest.warns(wy.WytheWarning):
        result = wy.sobol(wy.Problem(square, one_nan, on_failure="drop"))
    assert "removed 1 of 1,024" in result.warnings[-1]
    assert list(result.first) == pytest.approx([0.2, 0.8], abs=0.01)
    mostly = wy.Problem(square, lambda a, b: np.where(a > 0.5, np.nan, b), on_failure="drop")
    with pytest.warns(wy.WytheWarning), pytest.raises(ValueError, match="usable"):
        wy.sobol(mostly)


@pytest.mark.parametrize("analysis", [wy.sobol, wy.shapley, wy.morris, wy.main_effects])
@pytest.mark.parametrize("formula", ["0.1", "(a + 0.1) - a", "(a + 0.1) - a - 0.1", "0 * a"])
def test_a_constant_output_is_refused(square, analysis, formula):
    with pytest.raises(ValueError, match="constant"):
        analysis(wy.Problem(square, formula))


@pytest.mark.filterwarnings("ignore:the output is constant")
def test_a_surrogate_of_a_constant_is_refused(square):
    with pytest.raises(ValueError, match="constant"):
        wy.sobol(fitted(wy.PCE, wy.Problem(square, "(a + 0.1) - a"), 30))


@pytest.mark.parametrize(
    "formula", ["a + 2*b", "1e-12 * (a + 2*b)", "1e-200 * (a + 2*b)", "1e9 + a + 2*b"]
)
def test_scale_and_offset_do_not_matter(square, formula):
    problem = wy.Problem(square, formula)
    for model in (problem, fitted(wy.PCE, problem, 20)):
        assert list(wy.sobol(model).first) == pytest.approx([0.2, 0.8], abs=0.005)


def test_a_tiny_step_is_not_round_off(square):
    result = wy.sobol(wy.Problem(square, lambda a, b: 1e-12 * (a > 0.5)))
    assert list(result.total) == pytest.approx([1, 0], abs=0.01)


def test_a_variance_made_of_a_few_runs_is_warned_of(square):
    with pytest.warns(wy.WytheWarning, match="few extreme runs"):
        wy.sobol(wy.Problem(square, "1 / (a * b)"))


def test_a_poor_surrogate_warns_and_widens_its_intervals(reference):
    problem, truth = reference("ishigami")
    with pytest.warns(wy.WytheWarning, match="poor"):
        result = wy.sobol(fitted(wy.PCE, problem, 100, degree=3))
    assert result.surrogate_error > 0.1 and np.all(held(result, truth))
    assert "poor" in repr(result)


@pytest.mark.parametrize("wrap", ["problem", "surrogate", "problem of surrogate"])
def test_several_outputs(square, wrap):
    model = wy.Problem(square, {"u": "a + 2*b", "v": "3*a + b"})
    model = model if wrap == "problem" else fitted(wy.PCE, model, 20)
    model = wy.Problem(square, model) if wrap == "problem of surrogate" else model
    results = wy.sobol(model)
    assert list(results) == ["u", "v"] == list(results.to_dict())
    assert list(results.first.loc["a"]) == pytest.approx([0.2, 0.9], abs=0.005)
    assert wy.sobol(model, output="v").first["a"] == pytest.approx(
        results["v"].first["a"], abs=0.005
    )
    with pytest.raises(ValueError, match="'w'"):
        wy.sobol(model, output="w")
    with pytest.raises(AttributeError, match=r"result\['u'\].second"):
        _ = results.second


def test_a_surrogate_inside_a_limit_state_keeps_its_error(square):
    rough = fitted(wy.PCE, wy.Problem(square, "a + b**2"), 60, degree=1)
    load = {"load": wy.Normal(mean=0, std=np.sqrt(1 / 12 + 4 / 45))}
    result = wy.sobol(wy.ComposedProblem(rough, "capacity - load", load))
    assert result.surrogate_error == pytest.approx(wy.sobol(rough).surrogate_error / 2, rel=0.25)
    truth = pd.Series({"a": 15 / 62, "b": 16 / 62, "load": 0.5})
    assert np.all(held(result, {"first": truth, "total": truth}))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n": 10}, ValueError, "n must be"),
        ({"n": 1e12}, ValueError, "lower n"),
        ({"model": wy.Problem(MANY, "x0")}, ValueError, "second_order=False"),
        ({"y": 1024}, TypeError, "table of runs"),
        ({"inputs": "a"}, TypeError, "inputs must be"),
        ({"groups": ["a"]}, TypeError, "groups must be"),
        ({"model": np.sin}, TypeError, "wrap a function"),
        ({"model": wy.PCE()}, ValueError, "not fitted"),
    ],
)
def test_bad_arguments_are_named(square, arguments, error, message):
    with pytest.raises(error, match=message):
        wy.sobol(**{"model": wy.Problem(square, "a + b")} | arguments)


@settings(max_examples=15)
@given(st.lists(st.floats(0.1, 3), min_size=3, max_size=3))
def test_a_polynomial_matches_its_closed_form(weights):
    p, q, r = weights
    inputs = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=0, std=1)))
    problem = wy.Problem(inputs, lambda a, b: p * a + q * b + r * a * b)
    parts = np.square(weights) / np.square(weights).sum()
    for model, tolerance in ((fitted(wy.PCE, problem, 20), 1e-9), (problem, 0.05)):
        result = wy.sobol(model, n=4096)
        assert [*result.first, result.second.loc["a", "b"]] == pytest.approx(parts, abs=tolerance)
        table = result.to_frame()
        assert table.eval("0 <= first_low <= first <= first_high <= total_high <= 1").all()


def test_runs_placed_in_the_tails_do_not_make_a_good_surrogate_look_poor():
    inputs = dict.fromkeys("ab", wy.Lognormal(mean=1, cov=0.6))
    problem = wy.Problem(inputs, "sin(a) + minimum(b, 4)**2")
    fit = wy.fit_surrogate(problem, max_calls=50, seed=1)
    X = problem.inputs.sample(4000, seed=2)
    y = problem.evaluate(X)
    true_error = ((fit.best.predict(X) - y) ** 2).mean() / y.var()
    indices = wy.sobol(fit)
    assert true_error / 10 < indices.surrogate_error < 10 * true_error
    assert indices.warnings == ()


def test_the_headline_names_the_leading_inputs_and_the_measure_of_error():
    inputs = wy.Inputs(dict.fromkeys("abc", wy.Normal(mean=0, std=1)))
    X = inputs.sample(20, seed=1)
    one, tie = (wy.sobol(wy.PCE(inputs).fit(X, X @ c)) for c in ([1, 2, 0], [1, 0, 1]))
    assert "b has the largest total index, 0.800" in one.headline()
    assert "a, c have the largest total index, 0.500" in tie.headline()
    assert "relative mean squared error" in one.headline()
