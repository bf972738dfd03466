import pickle

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import wythe as wy

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")


@parametrize_with_checks([wy.PCE(), wy.Kriging(), wy.PCKriging()])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_cross_val_score(kind, beam, runs):
    assert cross_val_score(kind(beam.inputs), *runs, cv=3).min() > 0.99


def test_pipeline(kind, runs):
    X, y = runs
    pipeline = make_pipeline(StandardScaler(), kind()).fit(X[:40], y[:40])
    assert pipeline.score(X[40:], y[40:]) > 0.99
    assert kind.__name__ in pipeline._repr_html_()


def test_grid_search(beam, runs):
    search = GridSearchCV(wy.PCE(beam.inputs), {"degree": [1, 3]}, cv=3).fit(*runs)
    assert search.best_params_ == {"degree": 3}


def test_a_fitted_surrogate_can_be_sent_to_a_worker(fitted, runs):
    copy = pickle.loads(pickle.dumps(fitted))
    assert np.array_equal(copy.predict(runs[0]), fitted.predict(runs[0]))
