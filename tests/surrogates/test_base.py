"""What all three surrogates promise."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import wythe as wy

pytestmark = pytest.mark.filterwarnings("error", "ignore::wythe.ExtrapolationWarning")


def test_a_smooth_model_is_learned(fitted, beam, true_error):
    assert true_error(fitted, beam) < 1e-3
    assert 0 < fitted.loo_error_ < 1e-3


def test_intervals_hold_fresh_points_also_far_in_the_tails(kind, beam):
    directions = np.random.default_rng(0).normal(size=(300, 3))
    far = beam.inputs.from_normal(5 * directions / np.linalg.norm(directions, axis=1)[:, None])
    near = beam.inputs.sample(300, seed=0)
    covered = []
    for n, seed in itertools.product((15, 30, 60), range(6)):
        X = beam.inputs.sample(n, seed=seed)
        surrogate = kind(beam.inputs).fit(X, beam.evaluate(X))
        answers = [surrogate.predict(points, return_std=True) for points in (near, far)]
        covered.append(
            [
                np.mean(np.abs(mean - beam.evaluate(points)) < 1.96 * std)
                for points, (mean, std) in zip((near, far), answers, strict=True)
            ]
        )
    near_share, far_share = np.mean(covered, axis=0)
    assert near_share > 0.88
    assert far_share > 0.75


def test_columns_are_taken_by_name(fitted, runs):
    X, _ = runs
    shuffled = X[["depth", "load", "span"]].assign(note="spare")
    assert np.array_equal(fitted.predict(shuffled), fitted.predict(X.to_numpy()))


def test_columns_are_taken_by_name_without_inputs(kind, runs):
    X, y = runs
    surrogate = kind().fit(X, y)
    assert np.array_equal(surrogate.predict(X[X.columns[::-1]]), surrogate.predict(X))
    with pytest.raises(ValueError, match="span"):
        surrogate.predict(X.drop(columns="span"))


def test_a_prediction_does_not_depend_on_its_batch(fitted, beam):
    X = beam.inputs.sample(700, seed=3).to_numpy()
    one_by_one = [fitted.predict(X[row : row + 1])[0] for row in range(0, 700, 37)]
    assert np.array_equal(fitted.predict(X)[::37], one_by_one)


def test_leave_one_out_matches_refitting_without_each_run(fitted, runs):
    X, y = runs
    for row in (0, 17, 49):
        alone = fitted.refit(X.drop(row), y.drop(row)).predict(X.loc[[row]])[0]
        assert fitted.loo_predictions_[row] == pytest.approx(alone, abs=1e-5 * y.std())


def test_refit_learns_from_new_runs_and_leaves_the_original(fitted, beam, runs, true_error):
    before = fitted.predict(runs[0])
    X = beam.inputs.sample(200, seed=2)
    updated = fitted.refit(X, beam.evaluate(X))
    assert len(updated.y_train_) == 200
    assert true_error(updated, beam) < true_error(fitted, beam)
    assert np.array_equal(fitted.predict(runs[0]), before)


def test_the_log_transform_predicts_in_the_outputs_units(kind, beam, runs, true_error):
    surrogate = kind(beam.inputs, output_transform="log").fit(*runs)
    assert true_error(surrogate, beam) < 1e-4
    X = beam.inputs.sample(500, seed=5)
    mean, std = surrogate.predict(X, return_std=True)
    assert 0.1 < np.median(np.abs(mean - beam.evaluate(X)) / std) < 2


def test_correlated_inputs(kind, true_error):
    variables = {
        "a": wy.Lognormal(mean=5, cov=0.2),
        "b": wy.Gumbel(mean=3, cov=0.2),
        "c": wy.Uniform(low=0, high=1),
    }
    problem = wy.Problem(wy.Inputs(variables, correlation={("a", "b"): 0.7}), "a * b + c**2")
    X = problem.inputs.sample(80, seed=1)
    assert true_error(kind(problem.inputs).fit(X, problem.evaluate(X)), problem) < 1e-4


def test_several_outputs(kind, beam, runs):
    X, y = runs
    table = pd.DataFrame({"stress": y, "margin": 30 - 2 * y})
    both = kind(beam.inputs).fit(X, table)
    mean, std = both.predict(X.iloc[10:20], return_std=True)
    assert list(mean.columns) == list(std.columns) == list(both.loo_error_.index) == list(table)
    assert list(mean.index) == list(range(10, 20))
    assert np.allclose(mean, table.iloc[10:20], atol=0.1)
    assert np.array_equal(both.output("margin").predict(X.iloc[10:20]), mean["margin"])
    assert np.allclose(both.refit(X, table[["margin", "stress"]]).predict(X), table, atol=0.1)
    assert list(wy.Problem(beam.inputs, both).evaluate(X)) == list(table)
    with pytest.raises(ValueError, match="stress"):
        both.output("strain")
    with pytest.raises(ValueError, match=r"\.output\(name\)"):
        _ = both.fitted_


@settings(derandomize=True, max_examples=8, deadline=None)
@given(x_power=st.integers(-100, 100), y_power=st.integers(-200, 200))
def test_units_do_not_matter(kind, x_power, y_power):
    a, b = 10.0**x_power, 10.0**y_power
    inputs = wy.Inputs({"x": wy.Uniform(low=a, high=3 * a), "z": wy.Normal(mean=0, std=1)})
    X, fresh = (inputs.sample(n, seed=n).to_numpy() for n in (30, 20))
    y, truth = (np.sin(points[:, 0] / a) + 0.3 * points[:, 1] for points in (X, fresh))
    surrogate = kind(inputs).fit(X, b * y)
    assert np.allclose(surrogate.predict(fresh) / b, truth, atol=2e-3)
    assert surrogate.loo_error_ < 1e-4


@settings(derandomize=True, max_examples=25, deadline=None)
@given(n=st.integers(3, 14), dimension=st.integers(1, 12), levels=st.sampled_from([2, 1000]))
def test_tiny_tables_give_finite_answers(kind, n, dimension, levels):
    inputs = wy.Inputs({f"x{i}": wy.Normal(mean=0, std=1) for i in range(dimension)})
    X = inputs.sample(n, seed=n).to_numpy()
    y = np.ceil(levels * np.tanh(X[:, 0])) / levels
    mean, std = kind(inputs).fit(X, y).predict(inputs.sample(50, seed=0), return_std=True)
    assert np.isfinite(mean).all()
    assert np.isfinite(std).all()
    assert (std > 0).all()


def test_repeated_runs_do_not_flatter_the_error(kind, fitted, beam, runs):
    X, y = runs
    twice = kind(beam.inputs).fit(pd.concat([X, X]), pd.concat([y, y]))
    assert 0.5 < twice.loo_error_ / fitted.loo_error_ < 2


def test_nan_in_y_is_refused_with_its_rows(kind, beam, runs):
    X, y = runs
    with pytest.raises(ValueError, match=r"NaN or infinite in 2 of 50 rows \(3, 8\)"):
        kind(beam.inputs).fit(X, y.mask(y.index.isin([3, 8])))


@pytest.mark.parametrize("rounding", [0, 1])
def test_a_constant_output_warns(kind, beam, runs, rounding):
    X, _ = runs
    a = X["span"].to_numpy() / 6000 * rounding
    with pytest.warns(wy.WytheWarning, match="constant"):
        surrogate = kind(beam.inputs).fit(X, (a + 0.1) - a)
    mean, std = surrogate.predict(X, return_std=True)
    assert np.allclose(mean, 0.1)
    assert np.allclose(std, 0)


def test_bad_input_names_its_cause(kind, beam, runs):
    X, y = runs
    with pytest.raises(ValueError, match="50 rows but y has 49"):
        kind(beam.inputs).fit(X, y[1:])
    with pytest.raises(ValueError, match="at least 3 runs"):
        kind(beam.inputs).fit(X[:2], y[:2])
    with pytest.raises(ValueError, match="y <= 0 in 50 of 50"):
        kind(beam.inputs, output_transform="log").fit(X, -y)
    with pytest.raises(ValueError, match="output_transform must be"):
        kind(beam.inputs, output_transform="sqrt").fit(X, y)
    with pytest.raises(ValueError, match="'grout' of X is not numeric"):
        kind().fit(X.assign(grout="full"), y)
    with pytest.raises(TypeError, match="inputs must be"):
        kind({"load": 1}).fit(X, y)
    with pytest.raises(NotFittedError):
        kind(beam.inputs).predict(X)


def test_a_failed_fit_keeps_the_last_good_one(kind, beam, runs):
    X, y = runs
    surrogate = kind(beam.inputs, output_transform="log").fit(X, y)
    with pytest.raises(ValueError, match="positive"):
        surrogate.fit(X, -y)
    assert np.allclose(surrogate.predict(X), y, rtol=0.01)


def test_later_changes_to_the_runs_do_not_reach_the_surrogate(kind, runs):
    X, y = (np.array(part) for part in runs)
    surrogate = kind().fit(X, y)
    X[:], y[:] = 0, 0
    assert np.array_equal(surrogate.X_train_, runs[0])
    assert np.array_equal(surrogate.y_train_, runs[1])


def test_only_far_points_warn(fitted, beam, runs):
    with warnings.catch_warnings(action="error"):
        fitted.predict(beam.inputs.sample(5000, seed=4))
    with pytest.warns(wy.ExtrapolationWarning, match=r"far outside the training runs in 'span'\."):
        fitted.predict(runs[0].assign(span=9000.0))


def test_it_shows_as_a_table_with_names_escaped(kind, beam, runs):
    X, y = runs
    surrogate = kind(beam.inputs)
    assert kind.__name__ in surrogate._repr_html_()
    page = surrogate.fit(X, y.rename("<b>"))._repr_mimebundle_()["text/html"]
    assert "leave-one-out error" in page
    assert "&lt;b&gt;" in page


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("rows", [1, 64, 65, 1000])
def test_one_far_point_is_found_in_any_row(fitted, rows, order):
    X = np.array(np.resize(fitted.X_train_, (rows, 3)), order=order)
    for row in {0, rows // 2, rows - 1}:
        far = X.copy(order)
        far[row, 2] = 900
        with pytest.warns(wy.ExtrapolationWarning, match=r"in 'depth'\. The"):
            fitted.predict(far)
