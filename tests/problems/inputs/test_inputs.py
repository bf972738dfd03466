import json

import numpy as np
import pandas as pd
import pytest
from SALib.util import scale_samples

import wythe as wy

UNIT = wy.Uniform(low=0, high=1)


def test_a_latin_hypercube_fills_every_stratum_and_leaves_constants_out():
    X = wy.Inputs({"a": UNIT, "t": 190.0, "b": UNIT}).sample(50, method="lhs", seed=1)
    assert list(X) == ["a", "b"]
    assert all(sorted((X[name] * 50).astype(int)) == list(range(50)) for name in X)


@pytest.mark.parametrize("method", ["lhs", "sobol", "random"])
def test_the_seed_alone_decides_a_design(method):
    inputs = wy.Inputs({"a": UNIT, "b": wy.Gumbel(mean=1, cov=0.3)})
    assert inputs.sample(37, method, seed=3).equals(inputs.sample(37, method, seed=3))
    assert not inputs.sample(37, method, seed=3).equals(inputs.sample(37, method, seed=4))
    assert inputs.sample(1, method).shape == (1, 2)


def test_nataf_matches_the_closed_forms():
    lognormals = {"a": wy.Lognormal(mean=1, cov=0.8), "b": wy.Lognormal(mean=5, cov=0.5)}
    exact = np.log1p(0.6 * 0.8 * 0.5) / np.sqrt(np.log1p(0.64) * np.log1p(0.25))
    assert wy.Inputs(lognormals, {("b", "a"): 0.6}).normal_correlation[0, 1] == pytest.approx(exact)
    uniforms = wy.Inputs({"a": UNIT, "b": UNIT}, [[1, -0.5], [-0.5, 1]])
    assert uniforms.normal_correlation[0, 1] == pytest.approx(2 * np.sin(-0.5 * np.pi / 6))


def test_correlated_samples_have_the_correlation_and_map_back():
    variables = {"a": wy.Gumbel(mean=1, cov=0.3), "b": UNIT, "c": wy.Weibull(mean=1, cov=0.5)}
    inputs = wy.Inputs(variables, correlation={("a", "b"): 0.6, ("a", "c"): -0.3})
    X = inputs.sample(2**15, "sobol", seed=1)
    assert X.corr().to_numpy()[0] == pytest.approx([1, 0.6, -0.3], abs=0.005)
    assert inputs.from_normal(inputs.to_normal(X)) == pytest.approx(X.to_numpy())
    restored = wy.Inputs.from_dict(json.loads(json.dumps(inputs.to_dict())))
    assert restored.sample(5, seed=1).equals(inputs.sample(5, seed=1))
    assert inputs.replace(b=0.5).correlation == {("a", "c"): -0.3}


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "t"): 0.3}, "'t' is not a random input"),
        ({("a", "b"): 1.2}, "between -1 and 1"),
        ({("a", "b"): -0.9}, "allow only -0.5"),
        ({("a", "b"): 0.3, ("b", "a"): 0.4}, "twice"),
        ({("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.4}, "contradict"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    skewed = wy.Lognormal(mean=1, cov=1)
    with pytest.raises(ValueError, match=message):
        wy.Inputs({"a": skewed, "b": skewed, "c": skewed, "t": 1}, correlation)


def test_columns_are_taken_by_name_and_gaps_are_named():
    inputs = wy.Inputs({"a": UNIT, "b": UNIT})
    assert inputs.to_array(pd.DataFrame({"b": [2], "note": ["x"], "a": [1]})).tolist() == [[1, 2]]
    with pytest.raises(ValueError, match=r"b of X .* in 2 of 3 rows \(7, 9\)"):
        inputs.to_array(pd.DataFrame({"a": 0.5, "b": [np.nan, 1, "x"]}, index=[7, 8, 9]))
    with pytest.raises(ValueError, match=r"no column 'b' \(did you mean 'B'"):
        inputs.to_array(pd.DataFrame({"a": [1], "B": [1]}))


def test_salib_dicts_mean_the_same_to_both_libraries():
    problem = {
        "num_vars": 7,
        "names": list("abcdefg"),
        "dists": ["unif", "norm", "lognorm", "triang", "truncnorm", "logunif", "weibull"],
        "bounds": [[1, 3], [5, 2], [1, 0.4], [2, 6, 0.25], [0, 4, 1, 2], [1, 100], [2, 3, 1]],
    }
    inputs = wy.Inputs.from_salib(problem)
    fractiles = np.tile([[0.1], [0.5], [0.95]], 7)
    ours = np.column_stack([v.ppf(fractiles[:, 0]) for v in inputs.variables.values()])
    assert ours == pytest.approx(scale_samples(fractiles.copy(), problem))
    assert ours == pytest.approx(scale_samples(fractiles.copy(), inputs.to_salib()))


def test_names_stay_text_in_a_notebook():
    assert "<b>" not in wy.Inputs({"<b>": UNIT, "x": UNIT}, {("<b>", "x"): 0.1})._repr_html_()


def test_the_input_count_has_a_limit():
    with pytest.raises(ValueError, match="limit of 2000"):
        wy.Inputs({f"x{i}": UNIT for i in range(2001)})


def test_a_known_input_moves_those_correlated_with_it():
    normal, skewed = wy.Normal(mean=0, std=1), wy.Lognormal(mean=1, cov=0.5)
    pairs = {("a", "b"): 0.8, ("a", "c"): 0.5, ("b", "c"): 0.2}
    known = wy.Inputs(dict.fromkeys("abc", normal), pairs).given("a", -2)
    assert (known["a"], known["b"].mean, known["b"].std) == pytest.approx((-2, -1.6, 0.6))
    assert known.correlation == pytest.approx({("b", "c"): -0.2 / (0.6 * np.sqrt(0.75))})

    inputs = wy.Inputs({"a": normal, "b": skewed}, {("a", "b"): 0.7})
    X = inputs.sample(2**18, "sobol", seed=1)
    near = X.b[(X.a - 1).abs() < 0.02]
    b = wy.Inputs.from_dict(inputs.given("a", 1).to_dict())["b"]
    assert (b.mean, b.std) == pytest.approx((near.mean(), near.std()), rel=0.02)
    assert b.pdf(1.5) == pytest.approx((b.cdf(1.501) - b.cdf(1.499)) / 0.002, rel=1e-4)


def test_the_chart_shows_each_pair_over_the_data():
    stated = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=20, std=4)), {("a", "b"): 0.75})
    table = stated.sample(60, seed=1).assign(kind=["N", "S"] * 30)
    panels = wy.Inputs.from_data(table, "gaussian").plot().figure.axes
    (pair,) = (ax for ax in panels if ax.get_ylabel() == "b")
    model, data = (line.get_xydata() for line in pair.lines)
    assert np.array_equal(data, table[["a", "b"]])
    assert np.corrcoef(model.T)[0, 1] == pytest.approx(table["a"].corr(table["b"]), abs=0.06)
    assert len(stated.plot(names="a").figure.axes) == 1


def test_the_latex_table_escapes_names_and_states_the_dependence():
    variables = {
        "f_m": wy.from_tests([14.2, 17.9, 12.6]),
        "E": wy.Normal(mean=9, cov=0.2),
        "t": 190,
    }
    copula = wy.Copula("clayton", ["f_m", "E"], tau=0.5)
    text = wy.Inputs(variables, copula=copula).to_latex("Inputs", "tab:inputs")
    assert r"E & normal & 9 & 1.800 & 0.20 &" in text
    assert r"Clayton copula of f\_m and E (tau 0.5)." in text
    assert "infty" not in text


def test_many_correlated_inputs_get_the_same_coefficients_as_each_pair_alone():
    families = [wy.Gumbel, wy.Lognormal, wy.Weibull, wy.Normal]
    variables = {f"x{k}": families[k % 4](mean=10, cov=0.1 + k / 50) for k in range(14)}
    variables |= {"flat": wy.Uniform(low=0, high=1), "flag": wy.Discrete({0: 0.4, 1: 0.6})}
    matrix = wy.Inputs(variables, 0.3 + 0.7 * np.eye(16)).normal_correlation
    for column, name in list(enumerate(variables))[1:]:
        pair = wy.Inputs({n: variables[n] for n in ("x0", name)}, {("x0", name): 0.3})
        assert matrix[0, column] == pytest.approx(pair.normal_correlation[0, 1], abs=1e-11)
    variables["x1"] = wy.Lognormal(mean=1, cov=0.9)
    with pytest.raises(ValueError, match=r"x0 and x1 cannot be -0.9"):
        wy.Inputs(variables, 1.9 * np.eye(16) - 0.9)
