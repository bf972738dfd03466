import warnings

import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.problems.masonry import Wall, reinforced
from wythe.surrogates.sequential.error import weights_if_widened

NORMAL = wy.Normal(mean=0, std=1)
INPUTS = wy.Inputs({"a": NORMAL, "b": NORMAL})
SMOOTH = "10 + tanh(a) + 0.3 * a * sin(b)"


def true_error(surrogate, problem, n=20_000):
    X = problem.inputs.sample(n, seed=99)
    y = problem.evaluate(X)
    return np.mean((surrogate.predict(X) - y) ** 2) / y.var()


def codes(result):
    return {caution.code for caution in result.warnings}


@pytest.mark.filterwarnings("ignore::wythe.ExtrapolationWarning")
@pytest.mark.slow
def test_a_wall_whose_capacity_levels_off_in_the_tail():
    wall = Wall(
        height=9750, thickness=240, width=1000, steel_area=314, depth=120, fm=10.8, fy=400, ft=0.69
    )
    problem = reinforced.WallDesign(wall, 97).capacity_problem()
    fit = wy.fit_surrogate(problem, max_calls=100, seed=1)
    assert problem.n_calls == len(fit.X) == len(fit.y) == 100
    error = true_error(fit.best, problem, 2000)
    assert error < 5e-4  # a plain hypercube leaves 8e-3, and reports a hundredth of that
    assert error / 3 < fit.error < 5 * error
    assert not fit.warnings
    assert not wy.sobol(fit.best).warnings  # it must weight the runs in the tails back too


@pytest.fixture(scope="module")
def kink_errors():
    """The true and the reported error of eight fits, and whether each warned."""
    problem = wy.Problem(INPUTS, "max(a, -2.3) + 0.3 * b")
    with warnings.catch_warnings(action="ignore", category=wy.WytheWarning):
        fits = [wy.fit_surrogate(problem, 40, seed=seed) for seed in range(8)]
        return np.transpose(
            [(true_error(f.best, problem), f.error, "error-uncertain" in codes(f)) for f in fits]
        )


@pytest.mark.slow
def test_a_kink_that_a_hypercube_would_miss_is_learned_and_counted(kink_errors):
    true, reported, _ = kink_errors
    assert true.max() < 3e-4  # a plane, which is what a plain design of 40 runs shows, leaves 2e-3
    assert 1 / 3 < np.median(reported / true) < 3


def test_a_fit_of_a_kink_warns_where_it_reports_far_too_little(kink_errors):
    true, reported, warned = kink_errors
    assert warned[reported < true / 5].all()


def test_a_store_resumes_and_a_larger_budget_reuses_it(tmp_path):
    def run(budget):
        problem = wy.Problem(INPUTS, SMOOTH, store=tmp_path / "runs.sqlite")
        return wy.fit_surrogate(problem, budget, seed=3), problem

    (first, _), (second, problem) = run(22), run(30)
    assert problem.n_reused == 22
    pd.testing.assert_frame_equal(second.X[:22], first.X)


@pytest.mark.slow
def test_given_runs_go_on_as_if_there_had_been_no_break():
    problem = wy.Problem(INPUTS, SMOOTH)
    first = wy.fit_surrogate(problem, 26, seed=3)
    more = wy.fit_surrogate(problem, 8, runs=first, seed=3)
    assert problem.n_calls == 34
    pd.testing.assert_frame_equal(more.X, wy.fit_surrogate(problem, 34, seed=3).X)
    by_hand = wy.next_runs(INPUTS, first.X.to_numpy(), first.y.to_numpy(), n=8, seed=3)
    pd.testing.assert_frame_equal(by_hand, more.X[26:])


@pytest.mark.slow
def test_a_target_error_stops_early_or_says_that_it_was_missed():
    problem = wy.Problem(INPUTS, SMOOTH)
    fit = wy.fit_surrogate(problem, 200, target_error=3e-3, seed=1)
    assert problem.n_calls < 60
    assert fit.error <= 3e-3
    assert true_error(fit.best, problem) < 1e-2
    with pytest.warns(wy.WytheWarning, match="above the target"):
        assert "target-not-reached" in codes(wy.fit_surrogate(problem, 20, target_error=1e-12))


def test_batches_have_the_size_asked_for():
    sizes = []

    def model(a, b):
        sizes.append(len(a))
        return np.tanh(a) + b

    wy.fit_surrogate(wy.Problem(INPUTS, model), 22, batch=5)
    assert [size for size in sizes if size > 1] == [10, 5, 5, 2]


@pytest.mark.parametrize("policy", ["drop", "fail"])
def test_runs_keep_away_from_where_the_model_fails(policy):
    problem = wy.Problem(
        INPUTS, lambda a, b: np.where(a > 1, np.nan, np.sin(a) + b), on_failure=policy
    )
    with pytest.warns(wy.WytheWarning, match=r"About \d\d % of input samples"):
        fit = wy.fit_surrogate(problem, 50, seed=1)
    assert len(fit.y) == 50 - len(problem.failures) > 33
    assert np.isfinite(fit.y).all()
    assert fit.X.index.equals(fit.y.index)


@pytest.mark.parametrize("refuses", [False, True])
def test_only_an_ordinary_point_that_fails_stops_the_work(refuses):
    def model_down_to(lowest):
        def model(a, b):
            if refuses and (a < lowest).any():
                raise ValueError("a is too low")
            return np.where(a < lowest, np.nan, np.sin(a) + np.tanh(b))

        return wy.Problem(INPUTS, model)

    with pytest.warns(wy.WytheWarning, match="runs failed"):
        assert wy.fit_surrogate(model_down_to(-2.6), 40).error < 1e-2
    with pytest.raises((ValueError, wy.FailedRunsError), match=r"too low|returned NaN"):
        wy.fit_surrogate(model_down_to(-1), 40)


def test_several_outputs_of_correlated_inputs_each_get_their_runs():
    inputs = wy.Inputs({"a": NORMAL, "b": wy.Lognormal(mean=1, cov=0.3)}, {("a", "b"): 0.7})
    outputs = {"large": "1e9 * (a + b)", "small": "1e-6 * tanh(a * b)", "fixed": "1 + 0 * a"}
    problem = wy.Problem(inputs, outputs)
    with pytest.warns(wy.WytheWarning, match="'?fixed'? never change"):
        fit = wy.fit_surrogate(problem, 40)
    error = true_error(fit.best.output("small"), problem.select("small"))
    assert error < 1e-3
    assert error / 5 < fit.output("small").error < 10 * error


def test_discrete_inputs_are_run_once_at_each_combination():
    inputs = {
        "n": wy.Discrete(dict.fromkeys((1, 2, 3, 4), 0.25)),
        "m": wy.Discrete({1: 0.9, 2: 0.09, 5: 0.01}),
    }
    fit = wy.fit_surrogate(wy.Problem(inputs, "n**2 * m"), 50)
    assert len(fit.X) == len(fit.X.drop_duplicates()) == 12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_calls": 3}, "max_calls must be .* at least 6"),
        ({"target_error": 0}, "target_error"),
        ({"batch": 0}, "batch"),
        ({"output_transform": "sqrt"}, "output_transform"),
        ({"runs": np.ones((3, 2))}, "pair"),
        ({"runs": (np.ones((3, 2)), [1, 2])}, "3 rows but y has 2"),
        ({"runs": (np.ones((2, 2)), [1, "crashed"])}, "NaN for a failed run"),
    ],
)
def test_bad_arguments_are_named_before_any_run(options, message):
    problem = wy.Problem(INPUTS, SMOOTH)
    with pytest.raises((TypeError, ValueError), match=message):
        wy.fit_surrogate(problem, **options)
    assert problem.n_calls == 0


def test_text_levels_reach_the_model_and_come_back_in_the_runs():
    inputs = {"mortar": wy.Discrete({"N": 0.3, "S": 0.68, "M": 0.02}), "a": NORMAL}
    problem = wy.Problem(
        inputs, 'where(mortar == "M", 3, 1) * tanh(a) + where(mortar == "N", a, 0)'
    )
    fit = wy.fit_surrogate(problem, 36)
    assert set(fit.X["mortar"]) == {"N", "S", "M"}
    error = true_error(fit.best, problem)
    assert error < 5e-3
    assert fit.error > error / 5


def test_a_curve_that_starts_at_zero():
    t = np.linspace(0, 3, 40)
    inputs = {"final": wy.Lognormal(mean=2, cov=0.1), "delay": wy.Lognormal(mean=1, cov=0.3)}
    problem = wy.Problem(
        inputs, lambda final, delay: -final[:, None] * np.expm1(-t / delay[:, None]), index=t
    )
    fit = wy.fit_surrogate(problem, 18)
    X = problem.inputs.sample(2000, seed=2)
    y = problem.evaluate(X)
    error = ((fit.best.predict(X) - y) ** 2).mean().sum() / y.var().sum()
    assert fit.y.shape == (18, 40)
    assert error / 5 < fit.error < 1e-3


def test_only_runs_that_lie_further_out_than_a_sample_are_weighted():
    assert weights_if_widened(INPUTS, INPUTS.sample(200, seed=1).to_numpy()) is None
    widened = wy.next_runs(INPUTS, n=200).to_numpy()
    assert weights_if_widened(INPUTS, widened) @ widened**2 == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", [1, 2])
def test_an_input_with_no_variance_leaves_the_error_meaningful(seed):
    strength = wy.from_tests([14.2, 17.9, 12.6, 16.1, 19.4])
    problem = wy.Problem({"R": strength, "b": wy.Normal(mean=1, std=0.1)}, "R * b**2 + sin(5 * b)")
    fit = wy.fit_surrogate(problem, max_calls=40, seed=seed)
    X = problem.inputs.replace(
        R=strength.truncated(low=strength.ppf(5e-4), high=strength.isf(5e-4))
    ).sample(400_000, seed=0)  # the error lies in the tails, where a small sample has one point
    y = problem.evaluate(X)
    true = np.mean((fit.best.predict(X) - y) ** 2) / y.var()
    assert true < 1e-3
    assert true < 5 * fit.error


@pytest.mark.slow
def test_a_rare_level_is_learned_well_enough_for_beta():
    def capacity(R, mortar):
        return R * np.select([mortar == "M", mortar == "N"], [1.1, 0.55], 1.0)

    inputs = {
        "R": wy.Lognormal(mean=220, std=26.4),
        "mortar": wy.Discrete({"M": 0.5, "N": 0.002, "S": 0.498}),
    }
    fit = wy.fit_surrogate(wy.Problem(inputs, capacity), 40)
    wall = wy.ComposedProblem(fit.best, "capacity - S", {"S": wy.Gumbel(mean=80, std=16)})
    assert wy.failure_probability(wall, seed=1).beta == pytest.approx(3.716, abs=0.02)


def test_one_fit_has_one_error():
    X = INPUTS.sample(25, seed=1)
    fit = wy.compare(INPUTS, X, wy.Problem(INPUTS, SMOOTH).evaluate(X), folds=5)
    assert wy.sobol(fit).surrogate_error == wy.sobol(fit.best).surrogate_error == fit.error
    last = fit.learning_curve([15], repeats=1).table.iloc[-1]
    assert last.to_dict() == fit.table["error"].to_dict()
    assert fit.best.refit(X[:20], fit.y[:20]).validated_error_ is None
