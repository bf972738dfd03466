import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import wythe as wy

FORMAT_1 = Path(__file__).parents[2] / "data" / "corrector-format-1.zip"
TREND = {
    "kernel": "matern32",
    "log_scales": [0, 0],
    "bends": [0, 0],
    "log_nugget": 0,
    "logged": [0, 0],
}


@pytest.fixture(scope="module")
def corrector(tests_with_trend):
    features, _, ratio = tests_with_trend(520, 0)
    return wy.ErrorCorrector().fit(features, ratio)


def test_the_trend_is_removed_from_fresh_tests(corrector, tests_with_trend):
    features, mean, ratio = tests_with_trend(4000, 1)
    predicted, std = corrector.predict(features, return_std=True)
    assert np.sqrt(np.mean((predicted / mean - 1) ** 2)) < 0.02
    assert corrector.residual_cov_ == pytest.approx(0.1, abs=0.01)
    assert np.mean(np.abs(ratio - predicted) < 1.96 * std) == pytest.approx(0.95, abs=0.02)
    assert not corrector.is_constant_ and corrector.kernel_ in corrector._repr_html_()


def test_it_predicts_the_mean_of_a_skewed_ratio_not_the_median():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 700)
    ratio = (1 + 2 * x) * wy.Lognormal(mean=1, cov=0.5).from_normal(rng.standard_normal(700))
    grid = np.linspace(0, 1, 50)
    predicted = wy.ErrorCorrector(kernel="matern32").fit(x, ratio).predict(grid)
    assert np.mean(predicted / (1 + 2 * grid)) == pytest.approx(1, abs=0.05)


def test_features_come_by_name_position_or_dict(corrector):
    table = pd.DataFrame({"fm": [12.0, 18.0], "wall": ["S", "H"], "e/t": 0.5})
    expected = pytest.approx(corrector.predict(table))
    assert corrector.predict([[0.5, 12], [0.5, 18]]) == expected
    assert corrector.predict({"e/t": 0.5, "fm": np.array([12, 18])}) == expected
    assert [corrector.predict(row)[0] for _, row in table.iterrows()] == expected
    with pytest.raises(ValueError, match="lack e/t"):
        corrector.predict({"fm": 12})


@pytest.mark.parametrize("value", [-1.0, 50.0])
def test_far_features_are_warned_of(corrector, value):
    with pytest.warns(wy.WytheWarning, match="e/t"):
        assert np.isfinite(corrector.predict({"e/t": value, "fm": 15})).all()


def test_few_tests_give_a_constant_and_say_so(tests_with_trend):
    features, _, ratio = tests_with_trend(8, 0)
    with pytest.warns(wy.WytheWarning, match="constant.*8 tests are too few"):
        corrector = wy.ErrorCorrector().fit(features, ratio)
    assert corrector.predict(features) == pytest.approx(np.full(8, ratio.mean()))
    assert corrector.residuals_[0] == pytest.approx(ratio[0] / ratio[1:].mean())
    with pytest.raises(ValueError, match="constant"):
        wy.sobol(corrector)


@pytest.mark.filterwarnings("ignore:the corrector is the constant")
def test_noise_is_seldom_taken_for_a_trend(tests_with_trend):
    tables = (tests_with_trend(30, seed) for seed in range(12))
    fits = [wy.ErrorCorrector().fit(features, ratio / mean) for features, mean, ratio in tables]
    assert sum(fit.is_constant_ for fit in fits) >= 10


def test_repeated_specimens_and_a_constant_feature():
    x = np.repeat([1.0, 2, 3, 4, 5, 6], 6)
    ratio = (1 + 0.2 * x) * np.random.default_rng(0).normal(1, 0.05, 36)
    corrector = wy.ErrorCorrector().fit({"x": x, "t": np.full(36, 190)}, ratio)
    assert corrector.predict({"x": 3.5, "t": 190}) == pytest.approx([1.7], abs=0.07)


def test_it_plugs_into_a_limit_state(corrector):
    wall = {"e/t": 0.5, "fm": 15}
    mean = corrector.predict(wall)[0]
    expected = stats.norm.cdf(0.9, mean, mean * corrector.residual_cov_)
    whole = wy.Problem({"error": corrector.variable(wall, family="normal")}, "error - 0.9")
    parts = wy.Problem(
        {"residual": corrector.variable(family="normal")},
        lambda residual: corrector.predict(wall) * residual - 0.9,
    )
    assert [wy.form(whole).pf, wy.form(parts).pf] == pytest.approx([expected] * 2, rel=1e-3)
    assert corrector.variable().family != "lognormal"


def test_slices(corrector):
    curves = corrector.slices("e/t", by={"fm": [12, 18]})
    assert list(curves) == ["fm = 12", "fm = 18"]
    assert curves["fm = 12"].to_numpy() == pytest.approx(
        0.8 + 0.7 * np.exp(-curves.index), rel=0.05
    )
    flat = corrector.slices("fm", at={"e/t": 1})["correction"]
    assert flat.to_numpy() == pytest.approx(0.8 + 0.7 / np.e, rel=0.05)
    with pytest.raises(ValueError, match="at must be one of"):
        corrector.slices("fm", at={"h/t": 1})


def test_sobol_indices_of_the_systematic_error(corrector):
    result = wy.sobol(corrector)
    assert result.first["e/t"] > 0.97 and result.total_interval.loc["fm", "low"] == 0
    assert result.surrogate_error < 0.05


def test_scikit_learn_takes_it(tests_with_trend):
    features, _, ratio = tests_with_trend(90, 0)
    pipeline = make_pipeline(StandardScaler(), clone(wy.ErrorCorrector(kernel="matern32")))
    assert cross_val_score(pipeline, features, ratio, cv=3).mean() > 0.4


def test_bad_fits_are_named_and_leave_it_unfitted(tests_with_trend):
    features, _, ratio = tests_with_trend(20, 0)
    corrector = wy.ErrorCorrector()
    for X, y, message in [
        (features, np.where(np.arange(20) == 4, 0, ratio), r"positive.*: 4"),
        (features.assign(fm=features["fm"].mask(features.index == 6)), ratio, r"'fm'.*\(6\)"),
        (features.assign(wall=list("abcdefghijklmnopqrst")), ratio, "'wall'.*like row labels"),
        (features, ratio[1:], "20 rows but y has 19"),
        (features, pd.Series(ratio)[::-1], "different orders"),
    ]:
        with pytest.raises(ValueError, match=message):
            corrector.fit(X, y)
    with pytest.raises(ValueError, match="not fitted"):
        corrector.predict(features)
    with pytest.raises(ValueError, match="kernel must be"):
        wy.ErrorCorrector(kernel="rbf").fit(features, ratio)


@pytest.mark.filterwarnings("ignore:the corrector is the constant")
@pytest.mark.parametrize("n", [5, 60])
def test_saving_and_loading(tmp_path, tests_with_trend, n):
    features, _, ratio = tests_with_trend(n, 0)
    corrector = wy.ErrorCorrector().fit(features, ratio)
    corrector.save(tmp_path / "c")
    loaded = wy.ErrorCorrector.load(tmp_path / "c")
    expected = np.array(corrector.predict(features, return_std=True))
    assert np.array(loaded.predict(features, return_std=True)) == pytest.approx(expected, rel=1e-12)
    assert loaded._repr_html_() == corrector._repr_html_()


def test_format_1_stays_readable():
    corrector = wy.ErrorCorrector.load(FORMAT_1)
    assert corrector.predict([[0.2, 12], [2, 18]]) == pytest.approx(
        [1.3553060293, 1.1465904664], rel=1e-8
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "format version 3"),
        ({"format": "wythe surrogate"}, "not a saved corrector"),
        ({"ratio": [1, 2, 3]}, "damaged"),
        ({"trend": TREND | {"bends": [0]}}, "damaged"),
        ({"trend": TREND | {"kernel": "cubic"}}, "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(tmp_path / "c", "w") as new:
        new.writestr("header.json", json.dumps(json.loads(old.read("header.json")) | change))
    with pytest.raises(ValueError, match=message):
        wy.ErrorCorrector.load(tmp_path / "c")


def test_a_limit_state_does_not_count_the_tests_scatter_twice():
    x = np.linspace(0, 1, 40)
    ratio = np.exp(0.5 * x + np.random.default_rng(1).normal(0, 0.1, 40))
    corrector = wy.ErrorCorrector(kernel="matern52").fit({"x": x}, ratio)
    factor, inputs = corrector.predict({"x": 0.5})[0], {"R": wy.Normal(mean=1, std=0.2)}
    inside = wy.Problem(inputs, lambda R: corrector.predict({"x": np.full(len(R), 0.5)}) * R - 0.8)
    outside = wy.Problem(inputs, lambda R: factor * R - 0.8)
    first, second = (wy.monte_carlo(each, n=20_000, seed=1) for each in (inside, outside))
    assert not corrector.is_constant_
    assert first.interval == pytest.approx(second.interval)
