import json

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe._core.warnings import silenced

T = pd.Index(np.linspace(0, 1, 200), name="time")
INPUTS = wy.Inputs(dict.fromkeys("abc", wy.Uniform(low=-(3**0.5), high=3**0.5)))
SHAPES = np.array([T, np.sin(3 * T), T**3, T * (1 - T)])
PARTS = SHAPES**2
TOTALS = np.array([PARTS[0] + PARTS[3], PARTS[1] + PARTS[3], PARTS[2]])
pytestmark = pytest.mark.filterwarnings("error::wythe.WytheWarning")


def curve(a, b, c):
    return np.column_stack([a, b, c, a * b]) @ SHAPES


PROBLEM = wy.Problem(INPUTS, curve, index=T)


@pytest.fixture(scope="module")
def ranking():
    X = INPUTS.sample(60, seed=1)
    return wy.compare(INPUTS, X, PROBLEM.evaluate(X))


@pytest.mark.parametrize("route", ["model", "comparison", "surrogate", "wrapped"])
def test_indices_along_a_curve_match_the_closed_form(route, ranking):
    models = {"model": PROBLEM, "comparison": ranking, "surrogate": ranking.best}
    s = wy.sobol(models.get(route) or wy.Problem(INPUTS, ranking.best, index=T))
    variance = PARTS.sum(axis=0)
    pd.testing.assert_index_equal(s.total.columns, T)
    assert s.total[0.0].isna().all()
    np.testing.assert_allclose(s.total.iloc[:, 1:], TOTALS[:, 1:] / variance[1:], atol=0.02)
    np.testing.assert_allclose(s.first.iloc[:, 1:], PARTS[:3, 1:] / variance[1:], atol=0.02)
    np.testing.assert_allclose(s.variance, variance, rtol=0.02)
    np.testing.assert_allclose(s.aggregated.total, TOTALS.sum(axis=1) / variance.sum(), atol=0.01)
    pair = s.aggregated.second.loc["a", "b"]
    assert pair == pytest.approx(PARTS[3].sum() / variance.sum(), abs=0.01)
    low, high = s.total_interval.dropna().to_numpy().T
    truth = (TOTALS[:, 1:] / variance[1:]).ravel()
    assert np.mean((low <= truth) & (truth <= high)) > 0.95


@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.5}])
def test_sampling_the_scores_gives_the_indices_of_the_whole_curves(correlation, ranking):
    inputs = wy.Inputs(dict(INPUTS.variables), correlation=correlation)

    def whole(a, b, c):
        return np.asarray(ranking.best.predict(np.column_stack([a, b, c])))

    with silenced():
        models = (wy.Problem(inputs, model, index=T) for model in (ranking.best, whole))
        by_scores, by_points = (wy.sobol(model, n=64) for model in models)
    for name in ("first", "total", "mean", "variance"):
        np.testing.assert_allclose(getattr(by_scores, name), getattr(by_points, name), atol=1e-9)
    if correlation is None:
        np.testing.assert_allclose(
            by_scores.aggregated.second, by_points.aggregated.second, atol=1e-9
        )


def test_one_point_of_a_curve_is_an_ordinary_output(ranking):
    expected = TOTALS[:, -1] / PARTS[:, -1].sum()
    for model in (PROBLEM, ranking, wy.Problem(INPUTS, ranking.best, index=T)):
        np.testing.assert_allclose(wy.sobol(model, output=1.0).total, expected, atol=0.02)


def test_the_result_is_shown_charted_and_stored():
    s = wy.sobol(PROBLEM, n=100, second_order=False, groups={"both": ["a", "b"]})
    assert s.n_calls == 100 * 4
    ax = s.plot(unit="s")
    assert (ax.get_xlabel(), len(ax.lines)) == ("time (s)", 2)
    assert json.loads(json.dumps(s.to_dict(), allow_nan=False))["total"]["c"][0] is None
    assert "aggregated" in repr(s)


def test_failed_runs_are_dropped_and_a_constant_curve_refused():
    def fragile(a, b, c):
        return np.where(c[:, None] > 1.7, np.nan, curve(a, b, c))

    with pytest.warns(wy.WytheWarning, match="[Ff]ailed"):
        s = wy.sobol(wy.Problem(INPUTS, fragile, index=T, on_failure="drop"))
    np.testing.assert_allclose(s.aggregated.total, TOTALS.sum(axis=1) / PARTS.sum(), atol=0.03)
    with pytest.raises(ValueError, match="constant"):
        wy.sobol(wy.Problem(INPUTS, lambda a, b, c: np.outer(a * 0 + 1, T), index=T))
