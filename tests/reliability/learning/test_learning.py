import json

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor

import wythe as wy
from benchmarks.reliability_problems import in_normal_space
from wythe.problems.masonry import reinforced


@pytest.mark.parametrize("surrogate", ["kriging", "pc_kriging"])
@pytest.mark.parametrize(
    ("name", "most"), [("four_branch_k6", 75), ("oscillator", 30), ("RP8", 30), ("RP53", 40)]
)
@pytest.mark.slow
def test_a_few_dozen_runs_are_enough(name, most, surrogate, known):
    problem, pf = known[name]
    results = [wy.active_learning(problem, surrogate=surrogate, seed=seed) for seed in range(3)]
    assert np.median([result.n_calls for result in results]) <= most
    for result in results:
        assert result.converged
        assert result.n_calls == len(result.X)
        assert result.beta == pytest.approx(wy.beta_from_pf(pf), abs=0.03)


@pytest.mark.slow
def test_a_slender_wall_from_forty_runs(muted):
    problem = reinforced.WallDesign(reinforced.WALLS["H"], eccentricity=95).limit_state(1)
    result = wy.active_learning(problem, max_calls=40, seed=1)
    assert result.beta == pytest.approx(4.02, abs=0.05)


def test_only_the_costly_part_is_learned(composed):
    problem, beta = composed
    result = wy.active_learning(problem, seed=1)
    assert list(result.X) == ["a", "b"]
    assert result.y.to_numpy() == pytest.approx(result.X.prod(axis=1).to_numpy())
    assert result.beta == pytest.approx(beta, abs=0.02)
    assert wy.form(problem.with_surrogate(result.surrogate)).beta == pytest.approx(beta, abs=0.02)
    assert result.history["beta"].iloc[-1] == result.beta
    assert json.dumps(result.to_dict(), allow_nan=False)


def test_correlated_inputs(known):
    problem, pf = known["correlated lognormals"]
    assert wy.active_learning(problem, seed=1).pf == pytest.approx(pf, rel=0.1)


def test_batches_are_distinct_repeatable_and_within_budget(muted):
    def batches():
        seen = []
        problem = in_normal_space(2, lambda u: seen.append(u) or 3 - u[0] * u[1])
        wy.active_learning(problem, batch=4, max_calls=21, tolerance=1e-9, seed=1)
        return [seen[0], *seen[3:]]  # the evaluator tries two of the first rows alone

    first = batches()
    assert [batch.shape[1] for batch in first] == [10, 4, 4, 3]
    assert np.unique(np.hstack(first), axis=1).shape[1] == 21
    assert np.array_equal(np.hstack(first), np.hstack(batches()))


def test_too_few_runs_give_wide_bounds_and_can_be_resumed(known):
    problem, pf = known["four_branch_k6"]
    with pytest.warns(wy.WytheWarning, match="more than the tolerance"):
        short = wy.active_learning(problem, max_calls=14, seed=1)
    assert not short.converged
    assert short.interval[0] < pf < short.interval[1]
    resumed = wy.active_learning(problem, runs=(short.X, short.y), batch=3, seed=1)
    assert len(resumed.y) == 14 + resumed.n_calls
    assert resumed.beta == pytest.approx(wy.beta_from_pf(pf), abs=0.05)


def test_a_fitted_surrogate_brings_its_runs(composed):
    problem, beta = composed
    X = problem.costly.inputs.sample(30, seed=1)
    fitted = wy.PCE(problem.costly.inputs).fit(X, problem.costly.evaluate(X))
    result = wy.active_learning(problem, surrogate=fitted, seed=1)
    assert result.n_calls < 10  # no first design
    assert len(result.y) == 30 + result.n_calls
    assert result.beta == pytest.approx(beta, abs=0.02)


@pytest.mark.parametrize("normalize_y", [False, True])
def test_a_process_of_scikit_learn_brings_its_runs(composed, normalize_y):
    problem, beta = composed
    X = problem.costly.inputs.sample(20, seed=1)
    y = problem.costly.evaluate(X)
    process = GaussianProcessRegressor(alpha=0.1, normalize_y=normalize_y).fit(X, y)
    result = wy.active_learning(problem, surrogate=process, seed=1)
    assert result.y[:20].to_numpy() == pytest.approx(y.to_numpy())
    assert result.beta == pytest.approx(beta, abs=0.02)


def test_a_fragility_curve_learns_an_unchanged_capacity_once():
    inputs = {"fm": wy.Lognormal(mean=16, cov=0.2), "t": wy.Lognormal(mean=190, cov=0.05)}
    wall = wy.ComposedProblem(wy.Problem(inputs, "0.25 * fm**0.8 * t"), "capacity - S", {"S": 1.0})
    loads = np.linspace(240, 540, 7)
    curve = wy.fragility_curve(wall, "S", loads, method="active_learning", seed=1)
    exact = wy.fragility_curve(wall, "S", loads, method="form")  # a plane in normal space
    assert curve.n_calls <= 60
    assert curve.table["beta"].to_numpy() == pytest.approx(exact.table["beta"].to_numpy(), abs=0.03)


def test_a_run_store_replays_every_run(tmp_path):
    def analysis():
        inputs = {"a": wy.Gumbel(mean=5, cov=0.2), "b": wy.Normal(mean=1, std=0.1)}
        problem = wy.Problem(inputs, "10 * b - a", store=tmp_path / "runs.sqlite")
        return problem, wy.active_learning(problem, seed=1)

    (_, first), (problem, second) = analysis(), analysis()
    assert problem.n_reused == second.n_calls
    assert second.pf == first.pf


@pytest.mark.slow
def test_failed_runs_follow_the_policy(square_root):
    with pytest.raises(wy.FailedRunsError):
        wy.active_learning(square_root(), seed=1)
    for policy, pf in (("fail", 0.02743), ("drop", (0.02743 - 0.02275) / (1 - 0.02275))):
        with pytest.warns(wy.WytheWarning, match="model runs gave no result"):
            result = wy.active_learning(square_root(policy), seed=1)
        assert result.y.isna().any()
        assert result.beta == pytest.approx(wy.beta_from_pf(pf), abs=0.05)


def test_no_failure_is_no_answer(never_fails):
    with pytest.warns(wy.WytheWarning, match="No failure was found"):
        result = wy.active_learning(never_fails, max_calls=30, seed=1)
    assert (result.pf, result.converged, result.n_calls) == (0, False, 30)
    assert (
        result.beta_interval[0]
        < np.linalg.norm(never_fails.inputs.to_normal(result.X), axis=1).max()
    )


def test_equal_outputs_prove_nothing(muted):
    problem = in_normal_space(2, lambda u: np.minimum(1, 9 - u[0]))
    result = wy.active_learning(problem, max_calls=20, seed=1)
    assert result.interval == (0, 1)


def test_certain_failure():
    assert wy.active_learning(in_normal_space(2, lambda u: u[0] - 50), seed=1).pf == 1


@pytest.mark.parametrize(
    "options",
    [{"surrogate": "forest"}, {"batch": 0}, {"max_calls": 5}, {"runs": ([[4, 2]], [1, 2])}],
)
def test_bad_options_are_named(options, known):
    with pytest.raises(ValueError, match=next(iter(options))):
        wy.active_learning(known["R-S"][0], **options)


def test_a_mode_that_sets_in_beyond_the_first_runs_is_found(known, muted):
    problem, _ = known["unequal scales"]
    result = wy.active_learning(problem, max_calls=25, seed=1)
    assert result.y.min() < -10
    assert not result.converged or result.beta == pytest.approx(4, abs=0.05)


def test_modes_of_very_unequal_size_are_right_or_doubted(known, muted):
    result = wy.active_learning(known["unequal scales"][0], batch=4, max_calls=60, seed=1)
    assert not result.converged or result.beta == pytest.approx(4, abs=0.05)


def test_a_surrogate_brings_its_text_levels_whatever_their_order(muted):
    def inputs(*levels):
        kind = wy.Discrete(dict.fromkeys(levels, 0.5))
        return wy.Inputs({"kind": kind, "x": wy.Normal(mean=0, std=1)})

    problem = wy.Problem(inputs("S", "N"), lambda kind, x: np.where(kind == "S", 4, 2) - x)
    X = problem.inputs.sample(16, seed=1)
    fitted = wy.Kriging(inputs("N", "S")).fit(X, problem.evaluate(X))
    result = wy.active_learning(problem, surrogate=fitted, max_calls=10, seed=1)
    assert list(result.X["kind"][:16]) == list(X["kind"])
    assert result.pf == pytest.approx(wy.pf_from_beta([4, 2]).mean(), rel=0.1)
    again = wy.active_learning(problem, runs=result, max_calls=3, seed=1)
    assert again.X[: len(result.X)].equals(result.X)
