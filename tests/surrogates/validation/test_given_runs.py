"""Tables as users bring them."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.surrogates.validation.folds import split
from wythe.surrogates.validation.groups import likely_groups
from wythe.surrogates.validation.suspects import failure_codes, suspect_rows

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")


def by_code(result):
    return {caution.code: caution for caution in result.warnings}


def uniform(**ranges):
    return wy.Inputs({name: wy.Uniform(low=a, high=b) for name, (a, b) in ranges.items()})


@pytest.fixture(scope="module")
def walls():
    inputs = wy.Inputs({"fm": wy.Lognormal(mean=16, cov=0.25), "t": wy.Uniform(low=140, high=290)})
    X = inputs.sample(80, seed=1).rename(lambda row: f"W{row}")
    return inputs, X, (0.6 * X["fm"] ** 0.8 * X["t"] - 100).rename("capacity")


@pytest.mark.parametrize("stated", [True, False])
def test_a_grid_is_not_exact_between_its_levels(stated, tmp_path):
    X = pd.DataFrame(itertools.product((1, 3, 5), (2, 4, 6), (1, 2.5, 4)), columns=list("FLh"))
    y = X["F"] * X["L"] ** 3 / X["h"] ** 3
    ranking = wy.compare(uniform(F=(1, 5), L=(2, 6), h=(1, 4)) if stated else None, X, y, folds=5)
    assert "runs-on-grid" in by_code(ranking)
    assert "between the grid levels of F, L, h" in ranking.scope
    assert ranking.error > 1e-4
    ranking.best.save(tmp_path / "grid")
    points = pd.DataFrame([[4, 5, 1.5], [3, 4, 2.5]], columns=list("FLh"))
    mean, std = wy.load(tmp_path / "grid").predict(points, return_std=True)
    assert abs(mean[0] - 148.15) < 1.96 * std[0]
    assert std[1] < 1e-3


def test_stated_levels_are_no_grid():
    inputs = wy.Inputs({name: wy.Discrete({1: 0.25, 2: 0.5, 4: 0.25}) for name in "abc"})
    X = pd.DataFrame(itertools.product((1, 2, 4), repeat=3), columns=list("abc"))
    ranking = wy.compare(inputs, X, X["a"] * X["b"] + X["c"], folds=5)
    assert (ranking.warnings, ranking.unreached) == ((), 0)
    assert ranking.error < 1e-12


def series(random, count):
    """Each series has its own materials and its own offset, which no input explains."""
    shared = pd.DataFrame(random.uniform(1, 2, (count, 2)), columns=["fm", "fb"])
    shared["offset"], shared["series"] = random.normal(0, 0.3, count), np.arange(count)
    table = shared.loc[shared.index.repeat(6)].reset_index(drop=True)
    table["load"] = random.uniform(0, 1, len(table))
    return table, table["fm"] + table["load"] + table.pop("offset")


def test_groups_give_the_error_of_a_new_series():
    random = np.random.default_rng(0)
    (X, y), (new, truth) = series(random, 20), series(random, 300)
    plain = wy.compare(None, X.drop(columns="series"), y, folds=4)
    assert "'fm', 'fb'" in by_code(plain)["rows-grouped"]
    grouped = wy.compare(None, X, y, groups="series", folds=5)
    assert "rows-grouped" not in by_code(grouped)
    mean, std = grouped.best.predict(new, return_std=True)
    true_error = np.mean((mean - truth) ** 2) / truth.var()
    assert plain.error < true_error / 10
    assert 0.5 < grouped.error / true_error < 2
    assert np.mean(np.abs(mean - truth) < 1.96 * std) > 0.85
    assert grouped.learning_curve([60], repeats=1).table.min(axis=None) > true_error / 4


def test_a_group_is_never_split():
    random = np.random.default_rng(0)
    groups, y = random.integers(0, 17, 90), random.normal(size=90)
    folds = split(y[:, None], y, 5, random, groups)
    assert pd.Series(folds).groupby(groups).nunique().max() == 1
    assert set(folds) == set(range(5))


@pytest.mark.parametrize("n_inputs", [1, 3])
def test_time_steps_look_grouped_and_designs_do_not(n_inputs):
    random = np.random.default_rng(n_inputs)
    steps = np.tile(np.linspace(0, 1, 25), 12)
    X = np.column_stack([random.uniform(size=(12, n_inputs)).repeat(25, axis=0), steps])
    assert likely_groups(random.permutation(X)).labels.max() == 11
    assert likely_groups(list(itertools.product(np.geomspace(1, 9, 6), np.arange(7) / 3))) is None
    assert likely_groups(random.normal(size=(100, 5)).round(1)) is None
    assert likely_groups(random.uniform(size=(20, 3)).repeat(3, axis=0)) is None


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([1] * 80, "one label only"),
        ([1, 2], "80 rows but groups has 2"),
        ("lab", "not a column"),
        ([None, *range(79)], "no label in rows W0"),
        ([0] * 79 + [1], "leaves 1 rows"),
    ],
)
def test_bad_groups_are_named(walls, groups, message):
    with pytest.raises(ValueError, match=message):
        wy.compare(*walls, groups=groups)


def test_a_test_set_gives_the_error(walls):
    inputs, X, y = walls
    ranking = wy.compare(inputs, X[:15], y[:15], test=(X[15:], y[15:]), folds=3)
    error = np.mean((ranking.best.predict(X[15:]) - y[15:]) ** 2) / np.var(y[15:])
    assert ranking.error == ranking.table["test_error"].min() == pytest.approx(error)
    assert "the 65 test runs" in ranking.scope
    assert "test-seen" in by_code(wy.compare(inputs, X[:15], y[:15], test=(X, y), folds=3))
    with pytest.raises(TypeError, match="a pair"):
        wy.compare(inputs, X, y, test=X)
    with pytest.raises(ValueError, match="in test, X has no column 't'"):
        wy.compare(inputs, X, y, test=(X[["fm"]], y))


def test_the_unreached_probability_is_that_beyond_the_runs_range():
    X = uniform(a=(0, 0.8), b=(0, 1)).sample(20, seed=1)
    ranking = wy.compare(uniform(a=(0, 1), b=(0, 1)), X, X["a"] - X["b"], folds=3)
    assert ranking.unreached == pytest.approx(1 - np.prod(X.max() - X.min()), abs=0.005)
    assert ranking.to_dict()["scope"] in repr(ranking)


@pytest.mark.parametrize("shift", [0, -20])
@pytest.mark.slow
def test_intervals_hold_throughout_when_the_noise_grows(shift):
    random, inputs = np.random.default_rng(0), uniform(x=(0, 10))

    def runs(n, seed):
        X = inputs.sample(n, seed=seed)
        curve = 1 + X["x"] ** 2 * (1.2 + np.sin(X["x"]))
        return X, curve * (1 + 0.2 * random.normal(size=n)) + shift

    ranking, (new, truth) = wy.compare(inputs, *runs(200, 1), folds=5), runs(6000, 2)
    assert "noise-uneven" in by_code(ranking)
    assert (ranking.best.output_transform == "log") == (shift == 0)
    mean, std = ranking.best.predict(new, return_std=True)
    held = (np.abs(mean - truth) < 1.96 * std).groupby(pd.qcut(mean, 3, labels=False)).mean()
    assert held.between(0.88, 0.995).all()


def test_a_model_with_randomness_of_its_own_is_noticed():
    inputs = uniform(x=(0, 1), ignored=(0, 1))
    X = inputs.sample(100, seed=1)
    ranking = wy.compare(inputs, X, X["x"] + np.random.default_rng(0).normal(0, 0.2, 100), folds=4)
    assert "output-noisy" in by_code(ranking)
    assert "Add training runs" not in by_code(ranking)["surrogate-poor"]


def test_a_negative_output_is_fitted_through_its_log(true_error, tmp_path):
    inputs = wy.Inputs({f"x{i}": wy.Lognormal(mean=1, cov=0.3) for i in range(9)})
    problem = wy.Problem(inputs, "-" + "*".join(inputs.names))
    X = inputs.sample(90, seed=1)
    ranking = wy.compare(inputs, X, problem.evaluate(X), folds=3)
    ranking.best.save(tmp_path / "minus")
    loaded = wy.load(tmp_path / "minus")
    assert max(ranking.error, true_error(loaded, problem), loaded.loo_error_) < 1e-10
    assert (loaded.predict(X, return_std=True)[1] > 0).all()


@pytest.mark.parametrize("factor", [1000, 1e-3, 10])
def test_an_output_in_another_unit_is_named(walls, factor):
    _, X, y = walls
    (caution,) = suspect_rows(X, y.mask(y.index == "W17", y * factor))
    assert (caution.code, "In row W17," in caution) == ("unit-slip", True)


@pytest.mark.parametrize("stated", [True, False])
def test_an_input_in_another_unit_is_named(walls, stated):
    inputs, X, y = walls
    X = X.assign(fm=X["fm"].mask(X.index == "W5", 145 * X["fm"]))
    ranking = wy.compare(inputs if stated else None, X, y, folds=3)
    assert "'fm' is" in by_code(ranking)["unit-slip"]
    assert "In row W5," in by_code(ranking)["unit-slip"]


def test_failed_runs_are_named_and_can_be_left_out(walls):
    inputs, X, y = walls
    failed = np.arange(80) % 7 < 2
    caution = by_code(wy.compare(inputs, X, y.mask(failed, -1), folds=3))["failure-code"]
    assert "In 24 of 80 rows (W0, W1, W7" in caution and "is -1," in caution
    assert caution.remedy.startswith("Pass failed=-1 ")
    worded = y.astype(str).mask(failed, "crashed")
    with pytest.raises(ValueError, match=r"24 of 80 rows \(W0.*is 'crashed'.*failed='crashed'"):
        wy.compare(inputs, X, worded)
    for outputs, code in ((y.mask(failed, -1), -1), (worded, "crashed"), (y.mask(failed), np.nan)):
        ranking = wy.compare(inputs, X.to_numpy(), outputs, failed=code, folds=3)
        assert list(by_code(ranking)) == ["runs-failed"]
        assert ranking.y.equals(y[~failed]) or np.allclose(ranking.y, y[~failed])
        assert ranking.error < 1e-4


def test_codes_are_told_from_floors_counts_and_rounding():
    values = pd.Series(np.random.default_rng(0).normal(10, 3, 100))
    for code in (0, -999, 1e30):
        assert [each.value for each in failure_codes((values + 10).mask(values < 7, code))] == [
            code
        ]
    for clean in (values.clip(lower=8), values.round(), values.round(1), (values > 9) * 1.0):
        assert not failure_codes(clean)


def test_clean_samples_of_wide_and_signed_quantities_raise_no_suspicion():
    variables = [wy.Lognormal(mean=1, cov=2), wy.Normal(mean=1, cov=0.5), wy.Uniform(low=0, high=1)]
    inputs = wy.Inputs(dict(zip("abc", variables, strict=True)))
    tables = [inputs.sample(40, "random", seed) for seed in range(40)]
    assert sum(bool(suspect_rows(X, X["a"] * X["c"] + X["b"] ** 2)) for X in tables) < 2


def test_a_constant_output_does_not_refuse_the_others(walls):
    inputs, X, y = walls
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        ranking = wy.compare(inputs, X, pd.DataFrame({"start": 0.0, "capacity": y}), folds=3)
    assert list(by_code(ranking)) == ["output-constant"]
    assert (ranking.best.predict(X)["start"] == 0).all()
    assert ranking.error < 1e-4


def test_large_outputs_at_a_rare_level_are_no_slip():
    inputs = wy.Inputs({"d": wy.Normal(mean=8, std=1), "k": wy.Discrete({1: 0.95, 50: 0.05})})
    X = inputs.sample(60, seed=1)
    assert not wy.compare(inputs, X, X["d"] * X["k"], folds=3).warnings


def test_zeros_well_below_a_wide_output_are_a_code_and_a_floor_is_not():
    from wythe.surrogates.validation.suspects import failure_codes

    for seed in range(20):
        y = pd.Series(np.random.default_rng(seed).uniform(100, 350, 60))
        assert [code.value for code in failure_codes(y.mask(y.index % 7 == 2, 0))] == [0]
        assert not failure_codes((y - 150).clip(lower=0))


def test_the_zeros_of_an_occasional_load_are_no_group():
    from wythe.surrogates.validation.groups import likely_groups

    load = wy.Mixture([(0.8, 0.0), (0.2, wy.Gumbel(mean=2, std=0.5))])
    X = wy.Inputs({"Q": load, "R": wy.Normal(mean=5, std=1)}).sample(40, seed=1)
    assert likely_groups(X) is None
