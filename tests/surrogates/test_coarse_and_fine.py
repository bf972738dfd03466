"""A fine model with a coarse one: from tables, from two problems, and in later analyses."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import wythe as wy

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

LABEL = "Hierarchical Kriging"
DATA = Path(__file__).parents[1] / "data"
INPUTS = wy.Inputs({"a": wy.Uniform(low=-np.pi, high=np.pi), "b": wy.Normal(mean=0, std=1)})
FINE, COARSE = "2 * sin(2 * a) + b + 4.5", "sin(2 * a) + 0.3 * b"
FRESH = INPUTS.sample(512, "sobol", seed=9)


def runs(formula, n, seed, inputs=INPUTS):
    X = inputs.sample(n, seed=seed)
    return X, wy.Problem(inputs, formula).evaluate(X)


def true_error(surrogate, formula=FINE):
    y = wy.Problem(INPUTS, formula).evaluate(FRESH)
    return np.mean((surrogate.predict(FRESH) - y) ** 2) / y.var()


def compared(coarse, inputs=INPUTS, fine=None, **options):
    fine = fine or runs(FINE, 10, 1)
    return wy.compare(inputs, *fine, coarse=coarse, folds=5, output_transform=None, **options)


@pytest.fixture(scope="module")
def fit():
    return compared(runs(COARSE, 50, 2))


def test_runs_that_are_not_nested_beat_the_fine_runs_alone(fit):
    assert fit.table.index[0] == LABEL
    assert len(fit.X) == 10
    alone = min(true_error(fit.surrogates[name]) for name in ("PCE", "Kriging", "PC-Kriging"))
    assert true_error(fit.best) < alone / 100


@pytest.mark.slow
def test_the_error_is_that_of_the_fine_model():
    """The coarse surrogate is all but exact, and the ten fine runs must find the difference."""
    fine = f"{FINE} + 0.5 * sin(a + b)"
    coarse = runs(COARSE, 60, 0)
    fits = [
        wy.compare(INPUTS, *runs(fine, 10, seed), coarse=coarse, output_transform=None)
        for seed in (1, 2, 3)
    ]
    assert 1 / 3 < np.median([fit.error / true_error(fit.best, fine) for fit in fits]) < 3


def test_two_meshes_in_one_table_are_pointed_to_coarse():
    X, y = runs(f"{FINE} + 0.5 * sin(a + b)", 10, 1)
    X_coarse, y_coarse = runs(FINE, 80, 2)
    table = pd.concat([X.assign(mesh="fine"), X_coarse.assign(mesh="coarse")], ignore_index=True)
    result = compared(None, None, (table, np.append(y, y_coarse)))
    (caution,) = (each for each in result.warnings if each.code == "meshes-stacked")
    assert "10 runs with mesh = fine" in caution


def test_it_passes_through_the_fine_runs_and_is_sure_there(fit):
    mean, std = fit.best.predict(fit.X, return_std=True)
    assert mean == pytest.approx(fit.y.to_numpy(), abs=1e-5)
    assert std.max() < 1e-4


def test_a_coarse_run_at_a_held_out_point_does_not_hide_the_coarse_error():
    """The models differ by a factor alone, so all the error is that of the coarse surrogate."""
    X, y = runs(FINE, 14, 1)
    result = compared((X, y / 2), fine=(X[:9], y[:9]))
    best, row = result.surrogates[LABEL], result.table.loc[LABEL]
    assert min(row["error"], row["cv_error"], best.loo_error_) > true_error(best) / 30


def test_a_useless_coarse_model_does_no_harm():
    smooth = "exp(0.3 * a) + b"
    result = compared(runs("sin(5 * a * b)", 40, 2), fine=runs(smooth, 14, 1))
    alone = compared(None, fine=runs(smooth, 14, 1))
    assert true_error(result.best, smooth) < 1.5 * true_error(alone.best, smooth)


@pytest.mark.slow
def test_sobol_indices_and_beta(fit):
    assert wy.sobol(fit.best, seed=1).first["a"] == pytest.approx(2 / 3, abs=0.02)
    exact = -norm.ppf(norm.cdf(-4.5 - 2 * np.sin(np.linspace(0, 2 * np.pi, 400)[1:])).mean())
    result = wy.failure_probability(wy.Problem(INPUTS, fit.best), seed=1)
    assert result.beta == pytest.approx(exact, abs=0.1)
    learned = wy.active_learning(wy.Problem(INPUTS, FINE), surrogate=fit.best, seed=1)
    assert learned.beta == pytest.approx(exact, abs=0.05)
    assert learned.n_calls < wy.active_learning(wy.Problem(INPUTS, FINE), seed=1).n_calls


def test_it_comes_back_from_a_file_and_learns_on(fit, tmp_path):
    fit.best.save(tmp_path / "both.wythe")
    loaded, more = wy.load(tmp_path / "both.wythe"), runs(FINE, 12, 3)
    assert np.array_equal(loaded.predict(FRESH, True), fit.best.predict(FRESH, True))
    assert loaded.X_coarse_.equals(fit.best.X_coarse_)
    assert max(true_error(loaded.refit(*more)), true_error(loaded.fit(*more))) < 1e-2


def test_the_stored_file_of_format_3_loads():
    """It is 2 sin(3 a) + 3, and 1 more for the kind S. The coarse model is sin(3 a)."""
    loaded = wy.load(DATA / "surrogate_format_3_hierarchical.wythe")
    X = pd.DataFrame({"a": [0.3, 1.1], "kind": ["N", "S"]})
    assert loaded.predict(X) == pytest.approx(2 * np.sin(3 * X["a"]) + [3, 4], abs=1e-3)
    assert set(loaded.X_coarse_["kind"]) == {"N", "S"}


def test_plain_tables_with_text_levels_and_failed_coarse_runs():
    inputs = wy.Inputs({"a": wy.Uniform(low=0, high=3), "kind": wy.Discrete({"N": 0.5, "S": 0.5})})
    X, y = runs('2 * sin(3 * a) + where(kind == "S", 1, 0)', 10, 1, inputs)
    X_coarse, y_coarse = runs("sin(3 * a)", 30, 2, inputs)
    y_coarse.iloc[4] = -999
    result = compared((X_coarse[["kind", "a"]], y_coarse), None, (X, y), failed=-999)
    assert result.best.predict(pd.DataFrame({"a": [1.0], "kind": ["S"]})) == pytest.approx(
        2 * np.sin(3) + 1, abs=0.01
    )
    assert any(each.startswith("In the coarse runs: 1 of 30") for each in result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: X, "X_coarse, y_coarse"),
        (lambda X, y: (X[["a"]], y), "in coarse.*'b'"),
        (lambda X, y: (X, y[1:]), "in coarse.*rows"),
        (lambda X, y: (X, 0 * y), "in coarse, y is constant"),
        (lambda X, y: (X, X), "one output"),
    ],
)
def test_a_bad_coarse_table_is_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compared(change(*runs(COARSE, 20, 2)))


def placed(coarse, max_calls, formula=FINE, **options):
    fine = wy.Problem(INPUTS, formula)
    options = {"cost_ratio": 10, "output_transform": None, "seed": 1} | options
    return fine, wy.fit_surrogate(fine, max_calls, coarse=coarse, **options)


@pytest.mark.slow
def test_two_problems_share_the_budget_and_a_result_can_be_continued():
    coarse = wy.Problem({"a": INPUTS["a"], "b": 0.0}, COARSE)  # it lacks one random input
    fine, result = placed(coarse, 12)
    assert 11 < fine.n_calls + coarse.n_calls / 10 <= 12 + 1e-9
    assert true_error(result.best) < true_error(placed(None, 12, cost_ratio=None)[1].best) / 5
    assert result.best.y_coarse_.to_numpy() == pytest.approx(np.sin(2 * result.best.X_coarse_["a"]))
    _, more = placed(coarse, 2, runs=result)
    assert len(more.surrogates[LABEL].y_coarse_) == coarse.n_calls


@pytest.mark.parametrize("formula", ["sin(5 * a * b)", "1 + 0 * a"])
def test_a_useless_coarse_problem_is_soon_left(formula):
    fine, _ = placed(wy.Problem(INPUTS, formula), 16, "exp(0.3 * a) + b")
    assert fine.n_calls >= 14


def test_failed_coarse_runs_are_left_out_and_reported():
    coarse = wy.Problem(INPUTS, f"{COARSE} + 0 * sqrt(2 - a)", on_failure="drop")
    _, result = placed(coarse, 11)
    assert any("coarse runs failed" in each for each in result.warnings)
    assert result.surrogates[LABEL].X_coarse_["a"].max() <= 2


@pytest.mark.parametrize(
    ("coarse", "options", "message"),
    [
        (None, {}, "cost_ratio needs coarse"),
        ((1, 2), {}, "must be a Problem"),
        (wy.Problem(INPUTS, COARSE), {"cost_ratio": None}, "needs cost_ratio"),
        (wy.Problem(INPUTS, COARSE), {"cost_ratio": 0.1}, "at least 1"),
        (wy.Problem({"c": INPUTS["a"]}, "c"), {}, r"\['c'\], which the fine one lacks"),
        (wy.Problem(INPUTS, {"p": "a", "q": "b"}), {}, "one output.*select"),
    ],
)
def test_bad_options_are_named(coarse, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        placed(coarse, 10, **options)
