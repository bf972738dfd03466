import inspect
import json
import pickle

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from benchmarks import updating_problems as known

STANDARD = wy.Normal(mean=0, std=1)
LINEAR = wy.Problem({"R": wy.Normal(mean=10, std=2), "S": wy.Normal(mean=4, std=1)}, "R - S")


def after_reading(value, std, mean=10.0, spread=2.0):
    """β of LINEAR once R has been read, by the conjugate normal update."""
    variance = 1 / (spread**-2 + std**-2)
    return (variance * (mean / spread**2 + value / std**2) - 4) / np.sqrt(variance + 1)


def test_a_proof_load():
    problem, proof, (before, after) = known.proof_load()
    result = wy.failure_probability(problem, given=[proof], seed=1)
    assert (result.before.beta, result.beta) == pytest.approx((before, after), abs=0.03)
    assert result.proof_test.pf == pytest.approx(problem.inputs["R"].cdf(170), rel=0.06)
    assert result.evidence == pytest.approx(problem.inputs["R"].sf(170), rel=0.04)
    assert result.failure_points["R"].min() > 170
    assert result.n_calls == problem.n_calls
    assert json.loads(json.dumps(result.to_dict()))["before"]["beta"] == result.before.beta
    assert [label.get_text() for label in result.plot().get_yticklabels()] == ["Before", "After"]


def test_a_measured_truss():
    problem, reading, (before, after) = known.truss()
    result = wy.failure_probability(problem, given=reading, seed=1)
    assert (result.before.beta, result.beta) == pytest.approx((before, after), abs=0.03)
    assert "updates E1, E2, A1, A2" in result.steps[0]
    assert wy.subset_simulation(problem, given=reading, seed=1).beta == pytest.approx(
        after, abs=0.1
    )


@pytest.mark.parametrize(("value", "std"), [(12, 1.0), (8, 0.002), (3, 0.5)])
def test_a_reading_gives_the_conjugate_answer(value, std):
    result = wy.failure_probability(LINEAR, given=wy.Measured("R", value, std), seed=1)
    assert result.beta == pytest.approx(after_reading(value, std), abs=0.04)
    assert result.evidence == pytest.approx(stats.norm.pdf(value, 10, np.hypot(2, std)), rel=0.05)


def test_sensitivities_are_to_the_prior():
    found = wy.failure_probability(LINEAR, given=wy.Measured("R", 8, 1.5), seed=1).sensitivities
    by_mean = (after_reading(8, 1.5, mean=10.001) - after_reading(8, 1.5)) / 0.001
    by_std = (after_reading(8, 1.5, spread=2.001) - after_reading(8, 1.5)) / 0.001
    row = found.loc["R"]
    assert abs(row["mean"] - by_mean) < 3 * row["mean_error"] < 0.03
    assert abs(row["std"] - by_std) < 3 * row["std_error"] < 0.06


def test_a_load_is_the_same_unless_it_is_renewed_or_the_evidences_own():
    load = wy.Normal(mean=7, std=1)
    same = wy.Problem({"R": LINEAR.inputs["R"], "S": load}, "R - S")
    with pytest.warns(wy.WytheWarning, match="declare them as Renewed"):
        assert wy.failure_probability(same, given=wy.Survived("R - S"), seed=1).pf == 0
    beta = 3 / np.sqrt(5)
    both_hold = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([beta, beta])
    renewed = same.with_inputs(same.inputs.replace(S=wy.Renewed(load)))
    for problem, given in (
        (renewed, wy.Survived("R - S")),
        (renewed, wy.Survived(renewed)),
        (same, wy.Survived("R - S", inputs={"S": load})),
        (same, wy.Survived(wy.Problem({"R": same.inputs["R"], "P": load}, "R - P"))),
    ):
        result = wy.failure_probability(problem, given=given, seed=1)
        assert result.pf == pytest.approx(1 - both_hold / stats.norm.cdf(beta), rel=0.06)


def test_evidence_on_a_correlated_input_carries_over():
    variables = {"R": LINEAR.inputs["R"], "S": LINEAR.inputs["S"], "E": STANDARD}
    problem = wy.Problem(wy.Inputs(variables, {("R", "E"): 0.8}), lambda R, S, E: R - S)
    result = wy.failure_probability(problem, given=wy.Measured(lambda E: E, 0.5, 0.01), seed=1)
    assert result.beta == pytest.approx((10 + 2 * 0.8 * 0.5 - 4) / np.sqrt(4 * 0.36 + 1), abs=0.03)


def test_evidence_shares_the_runs_of_a_costly_capacity(composed):
    problem, _ = composed
    shared = wy.failure_probability(problem, given=wy.Survived("capacity - 28"), seed=1)
    written_out = wy.failure_probability(problem, given=wy.Survived("a * b - 28"), seed=1)
    assert shared.pf == pytest.approx(written_out.pf, rel=1e-9)
    assert shared.n_calls < 2 * written_out.n_calls


@pytest.mark.parametrize(
    "given",
    [wy.Survived("-1 - R**2"), wy.Measured("R", 3000, 0.5)],
    ids=repr,
)
def test_evidence_that_the_model_rules_out_gives_no_number(given):
    with pytest.warns(wy.WytheWarning, match="no answer"):
        result = wy.failure_probability(LINEAR, given=given, seed=1)
    assert np.isnan(result.beta)
    assert not result.converged
    assert result.before.beta == pytest.approx(6 / np.sqrt(5), abs=0.03)
    with pytest.warns(wy.WytheWarning, match="no answer"):
        assert wy.posterior(LINEAR.inputs, given, seed=1).samples.empty


def test_doubtful_evidence_is_named(muted):
    for code, given in {
        "evidence-unlikely": wy.Survived("R - 18.5"),
        "evidence-unrelated": wy.Survived("P - 1", inputs={"P": STANDARD}),
    }.items():
        result = wy.posterior(LINEAR.inputs, given, seed=1)
        assert [caution.code for caution in result.warnings] == [code]


@pytest.mark.parametrize("policy", ["fail", "drop"])
def test_failed_runs_follow_the_policy(square_root, policy, muted):
    X = stats.norm(1, 0.5)
    result = wy.failure_probability(square_root(policy), given=wy.Survived("1 - X"), seed=1)
    lost = X.cdf(0) * (policy == "drop")
    assert result.pf == pytest.approx((X.cdf(0.04) - lost) / (0.5 - lost), rel=0.06)
    assert "runs-failed" in [caution.code for caution in result.warnings]


def test_the_frames_posterior_has_both_modes():
    inputs, given, exact = known.frame()
    post = wy.posterior(inputs, given=given, seed=1)
    x1 = post.samples["x1"]
    found = [post.evidence, x1.mean(), x1.std(), np.mean(x1 < 1)]
    assert found == pytest.approx(list(exact.values()), rel=0.05)
    assert len(post.plot().figure.axes) == 2
    assert post.to_dict()["inputs"]["x1"]["mean"] == x1.mean()


def test_many_readings_do_not_underflow():
    y = np.random.default_rng(0).normal(1, 0.5, 200)
    post = wy.posterior({"x": STANDARD}, wy.Measured("x", y, 0.5), seed=1)
    exact = stats.multivariate_normal(np.zeros(200), 1 + 0.25 * np.eye(200)).logpdf(y)
    assert post.log_evidence == pytest.approx(exact, abs=0.05)
    assert post.samples["x"].std() == pytest.approx(801**-0.5, rel=0.05)


def test_a_posterior_of_levels_and_of_a_field():
    field = wy.RandomField(STANDARD, points=[0.0, 1.0, 50.0], length=1.0)
    inputs = {"mortar": wy.Discrete({"N": 0.5, "S": 0.5}), "f": field}
    given = [
        wy.Measured(lambda mortar: (mortar == "S") * 1.0, 1.0, 1.0),
        wy.Measured(lambda f: f[:, 0], 2.0, 0.1),
    ]
    post = wy.posterior(inputs, given, seed=1)
    assert np.mean(post.samples["mortar"] == "S") == pytest.approx(1 / (1 + np.exp(-0.5)), abs=0.03)
    expected = 2 / 1.01 * np.exp([0, -1, -50])
    assert post.to_frame()["mean"].to_numpy() == pytest.approx(expected, abs=0.07)
    assert len(post.plot().figure.axes) == 4


def test_a_curve_is_read_at_each_of_its_points():
    t = np.linspace(0, 1, 5)
    curve = wy.Problem({"x": STANDARD}, lambda x: x[:, None] * t, index=t)
    post = wy.posterior(curve.inputs, wy.Measured(curve, value=t, std=1.0), seed=1)
    assert post.samples["x"].mean() == pytest.approx(t @ t / (1 + t @ t), abs=0.04)


def test_a_surrogate_too_rough_for_its_reading_is_named():
    inputs = wy.Inputs({"x": STANDARD})
    X = inputs.sample(30, seed=1)
    noisy = wy.Kriging(inputs, noise=True).fit(
        X, X["x"] + 0.3 * np.random.default_rng(0).normal(size=30)
    )

    def calling(x):
        return noisy.predict(x[:, None])

    for model in (noisy, calling):
        assert not wy.posterior(inputs, wy.Measured(model, 0.5, 2.0), seed=1).warnings
        with pytest.warns(wy.WytheWarning, match="surrogate in the evidence"):
            wy.posterior(inputs, wy.Measured(model, 0.5, 0.02), seed=1)
    with pytest.warns(wy.WytheWarning, match="calls a fitted Kriging"):
        wy.posterior(inputs, wy.Measured(calling, 0.5, 0.2), max_calls=20, seed=1)


def test_a_surrogate_in_the_limit_state_widens_the_interval(muted):
    X = LINEAR.inputs.sample(40, seed=1)
    y = LINEAR.evaluate(X) + 0.5 * np.random.default_rng(0).normal(size=40)
    rough = wy.Kriging(LINEAR.inputs, noise=True).fit(X, y)
    for model in (rough, lambda R, S: rough.predict(np.column_stack([R, S]))):
        problem = wy.Problem(LINEAR.inputs, model)
        result = wy.failure_probability(problem, given=wy.Measured("R", 8, 1), seed=1)
        assert result.beta_interval[0] < after_reading(8, 1) < result.beta_interval[1]
        assert np.ptp(result.beta_interval) > 0.2


def test_the_methods_keep_their_face():
    for method in (wy.failure_probability, wy.subset_simulation, wy.active_learning):
        assert {"problem", "max_calls", "seed", "given"} <= set(
            inspect.signature(method).parameters
        )
        assert "given : Survived" in method.__doc__
        assert pickle.loads(pickle.dumps(method)) is method
    assert (
        wy.failure_probability(LINEAR, given=[], seed=1).pf
        == wy.failure_probability(LINEAR, seed=1).pf
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "R > 170", "given takes Survived"),
        (lambda: wy.Survived("Rr - 5"), "Rr"),
        (lambda: wy.Survived(lambda R, proof: R - proof), "'proof' is not an input"),
        (lambda: wy.Survived("R - S", years=60), "make its loads Renewed"),
        (lambda: wy.Survived("R - 1", inputs={"R": 3.0}), "no random input"),
        (lambda: wy.Survived(wy.Problem({"R": STANDARD}, "R")), "give both one distribution"),
        (lambda: wy.Measured("R", 8, 0), "std must be positive"),
        (lambda: wy.Measured("R", [8, np.nan], 1), "value must be finite"),
        (lambda: wy.Measured("R", [8, 9], [1, 1, 1]), "one for each of the 2"),
        (lambda: wy.Measured({"a": "R", "b": "S"}, 8, 1), "does not match the model's outputs"),
    ],
)
def test_faulty_evidence_is_refused(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wy.failure_probability(LINEAR, given=make(), seed=1)
