import numpy as np
import pandas as pd
import pytest

import wythe as wy
from benchmarks import normal_indices

MEASURES = ["borgonovo", "pawn", "hsic"]
NORMALS = wy.Inputs(dict.fromkeys("abc", wy.Normal(mean=0, std=1)))
SUM = wy.Problem(NORMALS, "0.6 * a + 0.8 * b + 0 * c")


@pytest.mark.parametrize("name", MEASURES)
def test_a_model_and_a_table_match_the_closed_form(name):
    truth = np.array([getattr(normal_indices, name)(rho) for rho in (0.6, 0.8, 0)])
    X = NORMALS.sample(2000, "random", seed=0)
    for arguments, tolerance in (((SUM,), 0.02), ((X, SUM.evaluate(X)), 0.05)):
        result = getattr(wy, name)(*arguments)
        assert list(result.indices) == pytest.approx(truth, abs=tolerance)
        assert (result.interval["low"] <= truth + 1e-9).all()
        assert (result.interval["high"] >= truth).all()
        assert (result.indices > result.chance)[["a", "b"]].all()
    assert name[1:].lower() in result.to_latex().lower() and "chance" in result.to_dict()
    assert "level reached by chance" in result.plot().get_legend_handles_labels()[1]


def test_delta_is_the_same_for_any_rising_function_of_the_output():
    table = NORMALS.sample(300, "random", seed=0).eval("y = a + b")
    skewed = wy.borgonovo(table.eval("y = exp(5 * y)"), "y")
    pd.testing.assert_frame_equal(skewed.table, wy.borgonovo(table, "y").table)


@pytest.mark.parametrize("name", MEASURES)
def test_the_order_of_rows_gives_a_flag_or_a_category_no_effect(name):
    table = NORMALS.sample(600, "random", seed=0).eval("flag = 1 * (b > 0)").sort_values("a")
    table["unit"] = np.where(table["c"] > 0, "clay", "concrete")
    result = getattr(wy, name)(table[["flag", "unit", "a"]], "a")
    assert (result.indices < 0.05).all() and (result.interval["low"] == 0).all()


def test_series_keep_chance_from_looking_like_an_effect():
    rng = np.random.default_rng(0)
    series = np.repeat(np.arange(20), rng.integers(3, 12, 20))
    table = pd.DataFrame(rng.standard_normal((20, 20))[series]).add_prefix("x")
    table["V"] = table["x0"] + 0.3 * rng.standard_normal(len(table))
    with pytest.warns(wy.WytheWarning, match="series="):
        plain = wy.hsic(table, "V")
    grouped = wy.hsic(table.assign(lab=series), "V", series="lab")
    assert (plain.indices > plain.chance).sum() > 12
    above = grouped.indices > grouped.chance
    assert above["x0"] and above.sum() <= 4


def test_a_surrogates_error_widens_the_interval():
    X = NORMALS.sample(25, seed=0)
    fit = wy.PCE(NORMALS).fit(X, SUM.evaluate(X) + 0.1 * np.sin(9 * X["c"]))
    assert wy.pawn(fit, n=4000).interval["high"]["c"] > wy.pawn(SUM, n=4000).interval["high"]["c"]


def test_faults_in_a_table_are_named():
    table = NORMALS.sample(30, seed=0)
    with pytest.raises(ValueError, match="at least 20 rows"):
        wy.pawn(table.head(10), "a")
    with pytest.raises(ValueError, match="at least 5 series"):
        wy.pawn(table, "a", series=np.arange(30) % 2)
    with pytest.raises(ValueError, match=r"'wall'.*too many"):
        wy.hsic(table.assign(wall=[f"W{k}" for k in range(30)]), "a")
    with pytest.raises(ValueError, match="b of X is missing"):
        wy.borgonovo(table.assign(b=table["b"].where(table.index != 3)), "a")
