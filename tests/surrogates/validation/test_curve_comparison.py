import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import wythe as wy

pytestmark = pytest.mark.filterwarnings("error", "ignore:some points lie far")

TIMES = pd.Index(np.linspace(0, 5, 1000), name="time")
INPUTS = wy.Inputs(
    {
        "size": wy.Lognormal(mean=1, cov=0.2),
        "decay": wy.Uniform(low=0.1, high=0.6),
        "frequency": wy.Uniform(low=2, high=3),
    }
)


def swing(size, decay, frequency):
    t = TIMES.to_numpy()
    return size[:, None] * np.exp(-np.outer(decay, t)) * np.sin(np.outer(frequency, t))


def runs(n, seed):
    X = INPUTS.sample(n, seed=seed)
    return X, wy.Problem(INPUTS, swing, index=TIMES).evaluate(X)


@pytest.fixture(scope="module")
def ranking():
    return wy.compare(INPUTS, *runs(50, 1))


def test_curves_are_predicted_with_a_true_error_and_bands_that_hold(ranking):
    X, truth = runs(500, 2)
    mean, std = ranking.best.predict(X, return_std=True)
    error = ((mean - truth) ** 2).mean().sum() / truth.var().sum()
    assert error < 0.01
    assert 1 / 3 < ranking.error / error < 3
    assert ((mean - truth).abs() <= 1.96 * std).mean(axis=None) > 0.9
    assert mean.columns.equals(TIMES) and mean.columns.name == "time"
    assert (mean[0.0] == 0).all() and (std[0.0] == 0).all()
    assert ranking.error_along.iloc[0] == 0 < ranking.error_along.iloc[1] < 0.05


def test_the_components_make_up_the_curve(ranking):
    best, (X, _) = ranking.best, runs(5, 3)
    rebuilt = best.mean_.to_numpy() + best.scores_.predict(X) @ best.components_.to_numpy()
    assert np.allclose(rebuilt, best.predict(X))
    assert ranking.scores.y.shape == (50, len(best.components_))
    cv_error = (ranking.residuals**2).mean().sum() / ranking.y.var(ddof=0).sum()
    assert ranking.table["cv_error"].iloc[0] == pytest.approx(cv_error)


def test_the_truncation_error_is_what_the_components_miss_of_new_curves(ranking):
    best, (_, truth) = ranking.best, runs(500, 2)
    centred, shapes = (truth - best.mean_).to_numpy().T, best.components_.to_numpy().T
    missed = centred - shapes @ np.linalg.lstsq(shapes, centred)[0]
    assert 1 / 3 < (best.truncation_std_**2).mean() / np.mean(missed**2) < 3


def test_a_curve_surrogate_is_saved_refitted_and_cloned(ranking, tmp_path):
    X, y = runs(60, 4)
    ranking.best.save(tmp_path / "curves")
    loaded = wy.load(tmp_path / "curves")
    for before, after in zip(ranking.best.predict(X, True), loaded.predict(X, True), strict=True):
        pd.testing.assert_frame_equal(before, after)
    for again in (loaded.refit(X, y), clone(loaded).fit(X, y)):
        assert np.allclose(again.predict(X), y, atol=0.03)
    assert np.allclose(wy.Problem(INPUTS, loaded).evaluate(X), loaded.predict(X))


def test_one_point_can_be_picked(ranking):
    X, y = runs(20, 5)
    assert np.allclose(ranking.best.output(TIMES[100]).predict(X), y.iloc[:, 100], atol=0.01)
    assert ranking.output(TIMES[100]).error < 1e-3
    with pytest.raises(ValueError, match="no point 7"):
        ranking.output(7)


def test_components_found_in_noise_do_not_flatter_the_error():
    random, X = np.random.default_rng(0), INPUTS.sample(20, seed=1)
    signal = X[["decay"]].to_numpy() * np.linspace(0, 10, 200)
    y = signal + random.normal(0, 0.2, signal.shape)
    new = INPUTS.sample(200, seed=2)
    truth = new[["decay"]].to_numpy() * np.linspace(0, 10, 200) + random.normal(0, 0.2, (200, 200))
    tested = wy.compare(INPUTS, X, y, test=(new, truth), folds=4, curve=True)
    assert isinstance(tested.best.predict(X), np.ndarray)
    assert tested.table["cv_error"].iloc[0] == pytest.approx(tested.error, rel=0.2)
    assert tested.table["test_coverage"].iloc[0] == pytest.approx(0.95, abs=0.03)


def test_curves_draw_themselves(ranking):
    assert ranking.plot(unit="mm").get_xlabel() == "time"
    assert len(ranking.best.plot(X=INPUTS.sample(2, seed=1)).collections) == 2
    assert "components" in repr(ranking) and ranking.to_dict()["points"] == 1000


def test_bad_curves_are_named():
    X, y = runs(10, 1)
    with pytest.raises(ValueError, match="the same curve"):
        wy.compare(INPUTS, X, 0 * y)
    with pytest.raises(ValueError, match="a column for each point"):
        wy.compare(INPUTS, X, y[5.0], curve=True)
    with pytest.raises(ValueError, match="output_transform does not apply"):
        wy.compare(INPUTS, X, y, curve=True, output_transform="log")
