import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.sensitivity.correction import ratios

BIAS = {"AAC": 0.8, "clay": 1.3, "concrete": 1.0}


@pytest.fixture(scope="module")
def by_unit():
    rng = np.random.default_rng(1)
    features = pd.DataFrame({"unit": rng.choice(list(BIAS), 60), "x": rng.random(60)})
    test = 100 * features["unit"].map(BIAS) * np.exp(rng.normal(0, 0.05, 60))
    return wy.model_error(test, np.full(60, 100), features, kernel="matern52")


def in_series(rng, count=12, size=6):
    """Each series has its own geometry and its own bias, which the geometry does not explain."""
    series = np.repeat(np.arange(count), size)
    features = pd.DataFrame(rng.random((count, 2))[series], columns=["h", "t"])
    ratio = np.exp(rng.normal(0, 0.3, count)[series] + rng.normal(0, 0.05, len(series)))
    return features.assign(load=rng.random(len(series))), pd.Series(ratio), series


def test_a_category_is_learned_and_named(by_unit):
    corrector = by_unit.corrector
    assert corrector.slices("unit")["correction"].to_dict() == pytest.approx(BIAS, rel=0.04)
    assert by_unit.trends["trend"].to_dict() == {"unit": True, "x": False}
    assert corrector.taken_as_ == {"unit": "category: AAC, clay, concrete", "x": "number"}
    assert wy.sobol(corrector).total["unit"] > 0.95
    for ax in (by_unit.plot_residuals(), corrector.plot()):
        assert [tick.get_text() for tick in ax.get_xticklabels()] == list(BIAS)
    assert len(corrector.plot("x", by="unit").get_legend().texts) == 3
    json.dumps(by_unit.to_dict(), allow_nan=False)
    with pytest.raises(ValueError, match=r"'unit'.*'Clay' is unknown"):
        corrector.predict({"unit": "Clay", "x": 0.5})


@pytest.mark.parametrize("levels", [("N", "S"), (0, 1), ("M", "N", "S"), (2, 3, 4)])
@pytest.mark.parametrize("groups", [None, np.arange(60) // 6], ids=["single", "series"])
def test_a_few_levels_may_be_the_only_feature(levels, groups, tmp_path):
    kind, bias = np.arange(60) % len(levels), np.array([1.3, 0.8, 1.0])
    ratio = bias[kind] * np.exp(np.random.default_rng(1).normal(0, 0.05, 60))
    features = pd.DataFrame({"m": np.array(levels)[kind]})
    error = wy.model_error(ratio, np.ones(60), features, groups=groups)
    error.corrector.save(tmp_path / "c.zip")
    mean, std = wy.load(tmp_path / "c.zip").predict(features, return_std=True)
    np.testing.assert_allclose(mean, bias[kind], rtol=0.03)
    np.testing.assert_allclose([error.corrector.residual_cov_, *std / mean], 0.05, rtol=0.25)
    assert not error.warnings


def test_a_file_with_categories_and_groups_keeps_opening():
    corrector = wy.load(Path(__file__).parents[2] / "data" / "corrector-format-2.zip")
    assert corrector.slices("unit")["correction"].to_dict() == pytest.approx(BIAS, rel=0.04)
    assert corrector.groups_.max() == 9


def test_whole_series_are_held_out(tmp_path):
    features, ratio, series = in_series(np.random.default_rng(1))
    with pytest.warns(wy.WytheWarning):
        flattered = wy.ErrorCorrector(kernel="matern52").fit(features, ratio)
    assert [caution.code for caution in flattered.warnings] == ["rows-grouped"]
    honest = wy.model_error(
        ratio, np.ones(72), features.assign(lab=series), kernel="matern52", groups="lab"
    ).corrector
    assert flattered.residual_cov_ < 0.1 < 0.9 * ratio.std() / ratio.mean() < honest.residual_cov_
    honest.save(tmp_path / "c.zip")
    pd.testing.assert_frame_equal(wy.load(tmp_path / "c.zip").to_frame(), honest.to_frame())


def test_intervals_and_trend_tests_allow_for_series():
    rng, held, alarms = np.random.default_rng(1), [], []
    for _ in range(100):
        features, ratio, series = in_series(rng)
        row = ratios.summary({"": ratio}, series).iloc[0]
        held.append(row["bias_low"] < np.exp((0.3**2 + 0.05**2) / 2) < row["bias_high"])
        alarms.append(ratios.trend_tests(features, ratio, series)["trend"].any())
    assert np.mean(held) >= 0.88
    assert np.mean(alarms) <= 0.12


def test_few_tests_warn_and_offer_the_predictive_form():
    tests = [1.42, 1.79, 1.26, 1.61, 1.94]
    with pytest.warns(wy.WytheWarning, match="too few"):
        error = wy.model_error(tests, np.ones(5))
    with pytest.warns(wy.WytheWarning) as caught:
        assert error.variable().mean == pytest.approx(np.mean(tests))
    assert [each.message.code for each in caught] == ["small-sample"]
    assert error.variable(predictive=True).ppf(0.05) == pytest.approx(1.0566, abs=1e-4)


def test_the_predictive_variable_counts_series_and_not_their_copies():
    random = np.random.default_rng(1)
    means = np.exp(random.normal(0, 0.2, 6))
    series = np.arange(6).repeat(10)
    ratio = means[series] * np.exp(random.normal(0, 1e-3, 60))
    error = wy.model_error(ratio, np.ones(60), groups=series)
    variable, expected = error.variable(family="lognormal", predictive=True), wy.from_tests(means)
    assert variable.n_tests == 6
    assert variable.ppf([0.001, 0.05]) == pytest.approx(expected.ppf([0.001, 0.05]), rel=0.01)
    assert error.corrector.variable(family="lognormal", predictive=True).n_tests == 6
    with pytest.warns(wy.WytheWarning, match="based on only 6 values"):
        error.variable(family="lognormal")


def test_types_that_are_mostly_numbers_are_a_category():
    random = np.random.default_rng(0)
    features = pd.DataFrame({"type": [1.0, 2.0, "2a"] * 10})  # as `read_table` gives them
    ratio = np.tile([1.5, 1.0, 1.2], 10) * np.exp(random.normal(0, 0.02, 30))
    predicted = wy.ErrorCorrector().fit(features, ratio).predict(features[:3])
    assert np.asarray(predicted) == pytest.approx([1.5, 1.0, 1.2], rel=0.03)
