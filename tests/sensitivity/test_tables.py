import numpy as np
import pytest

import wythe as wy


@pytest.fixture
def table(square):
    """Its 42 rows are a multiple of 2 d + 2, which a pick-freeze formula would swallow."""
    return square.sample(42, method="random", seed=0).eval("g = a + 2*b")


@pytest.mark.parametrize("form", ["name", "output", "series", "arrays"])
def test_a_table_goes_through_a_validated_surrogate(table, square, form):
    arguments = {
        "name": {"model": table, "y": "g"},
        "output": {"model": table, "output": "g"},
        "series": {"model": table, "y": table["g"]},
        "arrays": {"model": table[["a", "b"]].to_numpy(), "y": table["g"].to_numpy()},
    }
    result = wy.sobol(**arguments[form], inputs=square)
    assert result.first.to_dict() == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.003)
    assert result.surrogate_error < 1e-6


def test_distributions_come_from_the_columns_and_constant_ones_are_left_out(square):
    table = square.sample(60, seed=0).eval("g = a + 2*b").assign(t=190.0)
    assert wy.sobol(table, "g").first.to_dict() == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.02)
    kriging = wy.Kriging().fit(table[["a", "b"]], table["g"])
    assert list(wy.sobol(kriging).first) == pytest.approx([0.2, 0.8], abs=0.02)


def test_several_columns_of_outputs_and_a_comparison(table, square):
    table = table.eval("h = 3*a + b")
    ranking = wy.compare(square, table, table[["g", "h"]])
    for results in (wy.sobol(table, ["g", "h"], inputs=square), wy.sobol(ranking)):
        assert list(results.first.loc["a"]) == pytest.approx([0.2, 0.9], abs=0.003)


def test_correlated_columns_keep_their_correlation():
    inputs = wy.Inputs(dict.fromkeys("ab", wy.Normal(mean=0, std=1)), {("a", "b"): 0.7})
    table = inputs.sample(200, method="sobol", seed=0).eval("g = a")
    for model in ((table, "g"), (wy.PCE().fit(table[["a", "b"]], table["g"]),)):
        assert wy.sobol(*model).first["b"] == pytest.approx(0.7**2, abs=0.05)
        assert wy.shapley(*model).effects["b"] == pytest.approx(0.7**2 / 2, abs=0.03)


def test_correlated_runs_of_inputs_said_to_be_independent_are_warned_of(square):
    table = wy.Inputs(square.variables, {("a", "b"): 0.8}).sample(40, seed=0)
    with pytest.warns(wy.WytheWarning, match="runs are correlated"):
        wy.sobol(wy.PCE(square).fit(table, table["a"] + table["b"]))


def test_a_column_that_follows_from_another_is_refused(table):
    with pytest.raises(ValueError, match="follow from"):
        wy.sobol(table.eval("c = a**2"), "g")


def test_a_column_that_no_distribution_fits_is_warned_of(square):
    table = square.sample(80, seed=0).eval("a = a + 9 * (a > a.median())").eval("g = a + b")
    with pytest.warns(wy.WytheWarning) as caught:
        result = wy.sobol(table, "g")
    assert "column(s) a," in str(caught[0].message) and "column(s) a," in result.warnings[0]


def test_faults_in_a_table_are_named(table):
    with pytest.raises(ValueError, match="output column"):
        wy.sobol(table)
    with pytest.raises(ValueError, match="did you mean 'g'"):
        wy.sobol(table, "G")
    with pytest.raises(ValueError, match="constant"):
        wy.sobol(table.eval("g = (a + 0.1) - a"), "g")
    with pytest.raises(ValueError, match="'wall'"):
        wy.sobol(table.assign(wall=[f"W{row}" for row in table.index]), "g")
    table.loc[5, "g"] = np.nan
    with pytest.raises(ValueError, match=r"1 of 42 rows \(5\)"):
        wy.sobol(table, "g")
