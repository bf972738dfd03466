import json

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from benchmarks.propagation_accuracy import SKEWED, exact, fitted, noisy
from wythe.surrogates.curves import CurveSurrogate

pytestmark = pytest.mark.filterwarnings("error")
NORMAL = wy.Inputs({"x": wy.Normal(mean=0, std=1)})


def near(table, truth):
    """Within twice the 95 % error, so that no seed fails by chance."""
    return (np.abs(table["value"] - truth) <= table["high"] - table["low"]).all()


def test_moments_and_far_quantiles_match_a_lognormal():
    quantiles, law = [1e-5, 0.05, 1 - 1e-6], stats.lognorm(0.3)
    out = wy.propagate(SKEWED, quantiles=quantiles)
    assert near(out.table, exact(law, quantiles))
    assert list(out.quantiles) == pytest.approx(law.ppf(quantiles), rel=0.01)
    assert out.n_calls < 200_000
    _, low, high = out.cdf(1.2).iloc[0]
    assert low < law.cdf(1.2) < high < low + 0.02
    assert "standard deviation &" in out.to_latex() and r"95 \% interval" in out.to_latex()
    assert json.loads(json.dumps(out.to_dict()))["quantiles"][1]["value"] == out.quantiles[0.05]


def test_a_far_quantile_may_lie_on_a_level_or_a_plateau():
    levels = wy.Problem({"k": wy.Discrete({1: 1e-4, 2: 0.5, 3: 0.4999})}, "k")
    assert list(wy.propagate(levels, quantiles=[1e-5, 1e-3, 0.9]).quantiles) == [1, 2, 3]
    assert wy.propagate(wy.Problem(NORMAL, "maximum(x, 0)"), quantiles=1e-4).quantiles[1e-4] == 0


def test_a_small_sample_does_not_claim_a_quantile_that_it_cannot_reach():
    out = wy.propagate(wy.Problem(NORMAL, "x"), quantiles=0.01, n=128)
    assert out.n_calls == 128 and out.table["low"].iloc[-1] == -np.inf and np.isnan(out.cov)


def test_several_outputs_and_a_curve():
    both = wy.propagate(wy.Problem(NORMAL, {"a": "1 + 2 * x", "b": "3 + 0 * x"}))
    assert both.std.to_dict() == pytest.approx({"a": 2, "b": 0}, abs=0.01)
    assert both["b"].quantiles[0.95] == 3 and both.plot().get_title() == "a"
    t = np.array([0, 0.5, 2])
    line = wy.Problem(NORMAL, lambda x: np.outer(5 + x, t), index=t)
    X = NORMAL.sample(12, seed=0)
    for model in (line, CurveSurrogate(NORMAL, surrogate=wy.PCE()).fit(X, line.evaluate(X))):
        along = wy.propagate(model, n=4096)
        assert list(along.quantiles[0.95]) == pytest.approx(6.645 * t, abs=0.03)
    assert along[0.5].mean == pytest.approx(wy.propagate(line, output=0.5).mean, abs=0.01)
    assert len(along.plot().lines) == 4 and "index & statistic" in along.to_latex()


def test_a_surrogates_error_is_in_the_interval_wherever_the_surrogate_is():
    fit = fitted(wy.Kriging, 0)
    composed = wy.ComposedProblem(fit, "capacity + z", {"z": 0.0})
    inside = wy.Problem(SKEWED.inputs, lambda x0, x1, x2: fit.predict(np.c_[x0, x1, x2]))
    for model in (fit, composed, inside):
        _, low, high = wy.propagate(model, n=4096).table.loc["mean"]
        assert low < stats.lognorm(0.3).mean() < high and high - low > 0.002
    with pytest.warns(wy.WytheWarning, match="beyond the surrogate's training runs"):
        far = wy.propagate(fit, quantiles=1e-5, n=1024)
    assert near(far.table.tail(1), stats.lognorm(0.3).ppf(1e-5))


def test_a_noisy_surrogate_keeps_its_noise():
    fit = noisy(0)
    with pytest.warns(wy.WytheWarning, match="includes that noise"):
        out = wy.propagate(fit, quantiles=[0.05])
    assert near(out.table, exact(stats.norm(5, 1), [0.05]))
    quiet = wy.propagate(fit.without_noise())
    assert out.std**2 - quiet.std**2 == pytest.approx(0.6**2, abs=0.15)


def test_faults_are_named():
    with pytest.raises(ValueError, match=r"0\.05 for 5 %"):
        wy.propagate(SKEWED, quantiles=[5])
    with pytest.warns(wy.WytheWarning), pytest.raises(ValueError, match='on_failure="drop"'):
        wy.propagate(wy.Problem(NORMAL, "sqrt(x + 2)", on_failure="fail"))
    with pytest.warns(wy.WytheWarning, match="few extreme runs"):
        wy.propagate(wy.Problem(NORMAL, "exp(3 * x)"))


def test_a_study_gives_the_statistics_and_the_new_indices(tmp_path):
    normal = {"dist": "normal", "mean": 5, "std": 1}
    study = {
        "inputs": {"a": normal, "b": normal},
        "correlation": {"a": {"b": 0.5}},
        "model": {"formula": "a + b", "name": "V"},
        "propagation": {"quantiles": [0.05]},
    }
    report = wy.run_study(study | {"sensitivity": {}})
    found = report.to_dict()
    assert found["propagation"]["V"]["std"]["value"] == pytest.approx(3**0.5, abs=0.01)
    assert found["sensitivity"]["V"]["first"]["a"] == pytest.approx(0.75, abs=0.02)
    assert "can be smaller" in report.to_html()
    table = SKEWED.inputs.sample(30, seed=0).eval("V = x0")
    table.to_csv(tmp_path / "tests.csv", index=False)
    model = {"table": str(tmp_path / "tests.csv"), "response": "V"}
    result = wy.run_study({"model": model, "sensitivity": {"method": "hsic"}}).results
    assert result["sensitivity"]["V"].indices["x0"] == pytest.approx(1)
