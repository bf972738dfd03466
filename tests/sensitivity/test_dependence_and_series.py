import numpy as np
import pandas as pd
import pytest

import wythe as wy
from benchmarks.normal_indices import correlated_sum


@pytest.mark.parametrize("rho", [-0.8, 0.5])
def test_kucherenkos_indices_match_their_closed_form(rho):
    inputs, first, total = correlated_sum(rho)
    along = wy.Problem(inputs, lambda a, b, c: np.outer(a + b + c, [1, 2]), index=[0, 1])
    for result in (wy.sobol(wy.Problem(inputs, "a + b + c")), wy.sobol(along).aggregated):
        assert list(result.first) == pytest.approx(first, abs=0.02)
        assert list(result.total) == pytest.approx(total, abs=0.02)
        assert "Kucherenko" in repr(result) and "can be smaller" in repr(result)
    with pytest.warns(wy.WytheWarning, match="not defined for dependent"):
        assert np.isnan(result.second.loc["a", "b"])


def test_a_decomposition_says_what_each_bar_is(square):
    inputs, _, total = correlated_sum(0.5)
    problem = wy.Problem(inputs, "a + b + c")
    results = {"A": wy.sobol(wy.Problem(square, "a * b")), "B": wy.shapley(problem)}
    ax = wy.plot_decomposition(results | {"C": wy.sobol(problem)})
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["A\n(Sobol' indices)", "B\n(Shapley effects)", "C\n(Kucherenko total indices)"]
    assert ax.containers[-1][2].get_width() == pytest.approx(1 - total.sum(), abs=0.03)
    assert wy.plot_decomposition(results["B"]).get_title("left") == "Shapley effects"


def test_the_advice_on_tests_in_series_works(square):
    rng = np.random.default_rng(0)
    table = square.sample(12, seed=0).assign(lab=list("ABCDEFGHIJKL")).loc[np.arange(36) // 3]
    table = table.reset_index(drop=True).assign(b=square.sample(36, seed=1)["b"].to_numpy())
    table["V"] = table["a"] + 2 * table["b"] + rng.normal(0, 0.001, 36)
    with pytest.warns(wy.WytheWarning) as caught:
        wy.shapley(table.drop(columns="lab"), "V", inputs=square)
    assert any("Pass series=" in str(each.message) for each in caught)
    result = wy.shapley(table, "V", inputs=square, series="lab")
    assert list(result.effects) == pytest.approx([0.2, 0.8], abs=0.01)
    with pytest.raises(TypeError, match="series applies only to a table"):
        wy.sobol(wy.Problem(square, "a + b"), series="lab")


def test_a_saltelli_design_needs_no_series(square):
    from SALib.sample.sobol import sample

    rows = sample({"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1]] * 2}, 8, seed=1)
    result = wy.sobol(
        pd.DataFrame(rows, columns=["a", "b"]).eval("g = a + 2*b"), "g", inputs=square
    )
    assert list(result.first) == pytest.approx([0.2, 0.8], abs=0.01) and not result.warnings


def test_latex_follows_the_labels_and_leaves_out_times(square):
    X = square.sample(12, seed=0)
    fit = wy.compare(square, X, X["a"] + X["b"] - 0.5, folds=2)
    assert "seconds" not in fit.to_latex()
    indices = wy.sobol(fit)
    with wy.journal_style(labels={"a": r"$\alpha_1$ (%)"}):
        assert "\n" + r"$\alpha_1$ (\%) & " in indices.to_latex()
    assert "\na & " in indices.to_latex()
    on_fit = wy.monte_carlo(wy.Problem(square, fit.best), n=1000, seed=1).to_latex()
    assert "surrogate evaluations" in on_fit and "model runs" not in on_fit
    assert "model runs" in wy.monte_carlo(wy.Problem(square, "a - b"), n=1000, seed=1).to_latex()
