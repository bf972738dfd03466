import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wythe as wy
from wythe._core.warnings import collected, silenced
from wythe.surrogates.validation.folds import is_sample_of, leave_one_out, split

pytestmark = pytest.mark.filterwarnings("error", "ignore:some points lie far")


@pytest.fixture(scope="module")
def ranking(beam, runs):
    X, y = runs
    return wy.compare(beam.inputs, X, y.rename("stress"), folds=10)


def test_the_table_ranks_three_fitted_surrogates(ranking, runs):
    table = ranking.table
    assert sorted(table.index) == sorted(ranking.surrogates) == ["Kriging", "PC-Kriging", "PCE"]
    assert table["error"].is_monotonic_increasing
    assert ranking.error == table["error"].min()
    assert ranking.best is ranking.surrogates[table.index[0]]
    assert len(ranking.best.y_train_) == 50
    assert (table["coverage"] > 0.75).all()
    squares = ranking.held_out.sub(runs[1], axis=0) ** 2
    assert np.allclose(table["cv_error"], squares.mean() / np.var(runs[1]), atol=0)
    assert table.index[0] in ranking._repr_html_()


def test_the_log_is_used_only_where_it_helps(ranking, beam, runs):
    assert ranking.surrogates["PCE"].output_transform == ranking.table["transform"]["PCE"] == "log"
    X, y = runs
    additive = wy.compare(beam.inputs, X, X["depth"] + X["span"] / 10, folds=3)
    assert (additive.table.index[0], additive.best.output_transform) == ("PCE", None)
    fixed = wy.compare(beam.inputs, X, y, output_transform=None, folds=3)
    assert set(fixed.table["transform"]) == {"none"}


@pytest.mark.slow
def test_the_reported_error_is_near_the_true_one(true_error):
    inputs = wy.Inputs({name: wy.Uniform(low=0, high=1) for name in "abcd"})
    problem = wy.Problem(inputs, "sin(3*a + b) / (1 + c*d) + sqrt(b + 0.1)")
    ratios = []
    for seed in range(5):
        X = inputs.sample(60, seed=seed)
        ranking = wy.compare(inputs, X, problem.evaluate(X), folds=10)
        ratios.append(ranking.error / true_error(ranking.best, problem))
    assert sum(1 / 3 < ratio < 3 for ratio in ratios) >= 4


def test_runs_that_miss_most_of_the_inputs_range_are_not_trusted():
    narrow, wide = (wy.Inputs({n: wy.Normal(mean=0, std=s) for n in "ab"}) for s in (0.3, 1))
    X = narrow.sample(30, seed=1)
    y = np.sin(3 * X["a"]) * np.cos(2 * X["b"])
    with pytest.warns(wy.ExtrapolationWarning, match="samples fall far outside the training runs"):
        wy.compare(wide, X, y, folds=5)


def test_a_table_that_is_no_sample_of_the_inputs_is_ranked_by_its_held_out_runs(beam, runs):
    X = runs[0]
    assert is_sample_of(beam.inputs, X.to_numpy())
    assert not is_sample_of(beam.inputs, X.round({"depth": -1}).to_numpy())
    linked = X.assign(depth=300 + X["span"] / 50 + X["depth"] / 100)
    table = wy.compare(beam.inputs, linked, beam.evaluate(linked), folds=3).table
    assert table["error"].equals(table["cv_error"].rename("error"))


def test_contradictory_runs_are_named_by_their_labels(beam, runs):
    X, y = (pd.concat([part, part[:1].rename({0: "again"})]) for part in runs)
    y["again"] *= 1.01
    with pytest.warns(wy.WytheWarning, match="Rows again repeat") as caught:
        wy.compare(beam.inputs, X, y, folds=3)
    assert len(caught) == 1


def test_a_surrogate_that_is_wild_beyond_the_runs_is_not_chosen(true_error):
    """A floor that few runs reach makes high-degree fits of the log explode past it."""
    inputs = wy.Inputs({name: wy.Normal(mean=1, cov=0.4) for name in "abc"})
    problem = wy.Problem(inputs, "max(a, 0.2) * (4 + b) + 0.2 * c + 1")
    for seed in range(4):
        X = inputs.sample(60, seed=seed)
        assert true_error(wy.compare(inputs, X, problem.evaluate(X), folds=5).best, problem) < 0.03


@pytest.mark.parametrize("transform", [None, "log"])
def test_the_closed_form_matches_leaving_each_run_out(beam, runs, transform):
    X, y = (part[:25].to_numpy() for part in runs)
    kriging = wy.Kriging(beam.inputs, kernel="matern32", output_transform=transform).fit(X, y)
    held, scores = leave_one_out(kriging), []
    for row in range(25):
        rest = kriging.refit(np.delete(X, row, axis=0), np.delete(y, row))
        mean, std = rest.predict(X[[row]], return_std=True)
        assert held.mean[row] == pytest.approx(mean[0])
        # The refit estimates the variance afresh; all else must agree.
        levels = [
            each.process_.variance * each.process_.inflation * each.fitted_.scale**2
            for each in (kriging, rest)
        ]
        scores.append(held.std[row] / std[0] / np.sqrt(levels[0] / levels[1]))
    assert np.allclose(scores, 1, rtol=1e-3)


@pytest.mark.slow
def test_a_large_table_is_validated_in_closed_form():
    inputs = wy.Inputs({name: wy.Uniform(low=0, high=1) for name in "ab"})
    X = inputs.sample(6000, "random", seed=1)
    y = np.exp(np.sin(3 * X["a"]) + X["b"] + np.random.default_rng(0).normal(0, 0.05, 6000))
    with pytest.warns(wy.WytheWarning, match="changes with the size of the output"):
        ranking = wy.compare(inputs, X[:2000], y[:2000], test=(X[2000:], y[2000:]))
    assert ranking.folds == 2000
    assert np.allclose(ranking.table["cv_error"], ranking.table["test_error"], rtol=0.15)
    assert np.allclose(ranking.table[["coverage", "test_coverage"]], 0.95, atol=0.02)


def test_noise_is_not_flattered_and_warns():
    inputs = wy.Inputs({f"x{i}": wy.Normal(mean=0, std=1) for i in range(6)})
    with pytest.warns(wy.WytheWarning, match="Even the best surrogate .* is poor"):
        ranking = wy.compare(
            inputs, inputs.sample(40, seed=1), np.random.default_rng(1).normal(size=40), folds=5
        )
    assert ranking.error > 0.8


def test_a_rare_event_among_equal_outputs(beam, runs):
    with pytest.warns(wy.WytheWarning, match="is poor"):
        ranking = wy.compare(beam.inputs, runs[0][:20], np.eye(20)[3], folds=4)
    assert 0.5 < ranking.error < 100


def test_a_plain_table_with_a_constant_column(runs):
    X, y = runs
    table = X.assign(width=200.0)
    ranking = wy.compare(None, table, y, folds=3)
    assert ranking.error < 1e-3
    assert ranking.best.inputs.names == list(X)
    assert np.allclose(ranking.best.predict(table), y, rtol=0.02)


def test_several_outputs(beam, runs, tmp_path):
    X, y = runs
    outputs = pd.DataFrame({"stress": y, "margin": 10 - y})
    ranking = wy.compare(beam.inputs, X, outputs, folds=3)
    assert np.allclose(ranking.best.predict(X), outputs, atol=0.05)
    assert ranking.error >= max(ranking.output(name).error for name in outputs)
    ranking.best.save(tmp_path / "both")
    loaded = wy.load(tmp_path / "both")
    assert loaded.predict(X).equals(ranking.best.predict(X))
    assert np.allclose(loaded.refit(X, outputs).predict(X), outputs, atol=0.05)
    with pytest.raises(ValueError, match=r"\.output\(name\)"):
        _ = ranking.held_out


def test_the_same_seed_gives_the_same_table(beam, runs):
    first, second = (wy.compare(beam.inputs, *runs, folds=3, seed=4).table for _ in range(2))
    assert first.drop(columns="fit_seconds").equals(second.drop(columns="fit_seconds"))


def test_folds_are_even_and_keep_repeats_together():
    X = np.tile(np.arange(23.0), 2)[:, None]
    folds = split(X, X[:, 0], 5, np.random.default_rng(0))
    assert np.array_equal(folds[:23], folds[23:])
    assert set(np.bincount(folds[:23])) == {4, 5}


def test_the_learning_curve_falls(ranking):
    table = ranking.learning_curve([8, 25], repeats=2).table
    assert list(table.index) == [8, 25, 50]
    assert (table.loc[25] < table.loc[8]).all()
    assert list(table.loc[50]) == list(ranking.table["error"])
    with pytest.raises(ValueError, match="at most the number of training runs, 50"):
        ranking.learning_curve([80])


@pytest.mark.slow
def test_a_learning_curve_shows_how_much_one_run_can_move_it(beam, runs):
    X, y = runs

    def last_band(outputs):
        curve = wy.compare(beam.inputs, X, outputs, folds=3).learning_curve([25], repeats=2)
        assert ((curve.low <= curve.table) & (curve.table <= curve.high)).all(axis=None)
        assert len(curve.plot().collections) == 3
        return (curve.high / curve.low).iloc[-1].min()

    with silenced():
        even = last_band(y + y.std() * 0.3 * np.random.default_rng(0).normal(size=50))
        one_sided = last_band(y + y.std() * (y.index == 7))
    assert even == pytest.approx(stats.chi2(50).ppf(0.95) / stats.chi2(50).ppf(0.05), rel=0.2)
    assert one_sided > 2 * even


def test_results_draw_themselves(ranking, beam):
    assert ranking.plot(unit="MPa").get_xlabel() == "True stress (MPa)"
    assert ranking.best.plot().get_ylabel() == "Predicted stress"
    reference = beam.evaluate(beam.inputs.sample(2000, seed=1))
    assert "Model, 2,000 runs" in ranking.plot_cdf(reference).get_legend_handles_labels()[1]
    assert len(ranking.learning_curve([10], repeats=1).plot().lines) == 3


def test_bad_input_names_its_cause(beam, runs):
    X, y = runs
    with pytest.raises(ValueError, match="is constant"):
        wy.compare(beam.inputs, X, np.full(50, 0.1))
    with pytest.raises(ValueError, match=r"1 of 50 rows \(7\)"):
        wy.compare(beam.inputs, X, y.mask(y.index == 7))
    with pytest.raises(ValueError, match="at least 6 runs"):
        wy.compare(beam.inputs, X[:5], y[:5])
    with pytest.raises(ValueError, match="folds must be"):
        wy.compare(beam.inputs, X, y, folds=1)
    with pytest.raises(TypeError, match="inputs must be"):
        wy.compare(X, X, y)


def test_rows_or_constants_that_do_not_match_are_not_passed_over():
    inputs = wy.Inputs({"a": wy.Uniform(low=0, high=1), "t": 190})
    X = inputs.sample(20, seed=1)
    with pytest.warns(wy.WytheWarning, match="different orders"):
        wy.PCE(inputs).fit(X.sort_values("a"), 2 * X.a)
    best = wy.compare(inputs, X.assign(t=190.0), 2 * X.a).best
    with pytest.raises(ValueError, match=r"t is the constant 190.* 290 here"):
        best.predict(X.assign(t=290))
    assert wy.compare(None, X.a, 2 * X.a).error < 1e-12


def test_an_input_with_no_variance_limits_what_the_error_covers():
    inputs = wy.Inputs(
        {"R": wy.from_tests([14.2, 17.9, 12.6, 16.1, 19.4]), "b": wy.Uniform(low=0, high=1)}
    )
    X = inputs.sample(30, seed=1)
    with collected(quietly=True):
        ranking = wy.compare(inputs, X, X["R"] ** 0.7 + np.sin(3 * X["b"]), folds=3)
    assert [caution.code for caution in ranking.warnings] == ["heavy-tails"]
    assert not wy.compare(inputs, X, X["R"] + X["b"], folds=3).warnings


def test_refit_keeps_the_widening_for_groups():
    random = np.random.default_rng(1)
    series = np.arange(8).repeat(5)
    X = (random.uniform(size=8)[series] + random.normal(0, 0.01, 40))[:, None]
    y = X[:, 0] + random.normal(0, 0.3, 8)[series] + random.normal(0, 0.01, 40)
    with collected(quietly=True):
        kriging = wy.compare(None, X, y, groups=series).surrogates["Kriging"]
    assert kriging.fitted_.widening is not None
    assert kriging.refit(X, y).predict(X, True)[1] == pytest.approx(
        kriging.predict(X, True)[1], rel=0.01
    )


def test_many_numbered_columns_stay_separate_outputs(monkeypatch):
    monkeypatch.setattr("wythe.surrogates.validation.comparison._MOST_SEPARATE", 2)
    inputs = wy.Inputs({"a": wy.Uniform(low=1, high=2)})
    X = inputs.sample(12, seed=1)
    with pytest.warns(wy.WytheWarning, match="curve=True"):
        ranking = wy.compare(inputs, X, np.outer(X["a"], [1e-6, 1, 1e6]), folds=2)
    assert list(ranking.best.loo_error_.index) == [0, 1, 2]
