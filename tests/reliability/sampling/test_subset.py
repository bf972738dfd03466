import numpy as np
import pytest
from scipy.stats import ncx2, norm

import wythe as wy
from benchmarks.reliability_problems import in_normal_space


def test_a_plateau_does_no_harm():
    problem = in_normal_space(1, lambda u: np.minimum(1, 3 - u[0]))
    assert wy.subset_simulation(problem, target_cov=0.02, seed=1).pf == pytest.approx(
        1.35e-3, rel=0.07
    )


@pytest.mark.parametrize("name", ["pass or fail only", "staircase"])
def test_ties_leave_no_bias(name, known, muted):
    problem, pf = known[name]
    estimates = [wy.subset_simulation(problem, n=4000, seed=seed).pf / pf for seed in range(30)]
    assert np.mean(estimates) == pytest.approx(1, abs=3.5 * np.std(estimates) / np.sqrt(30))


def test_certain_failure_takes_one_level():
    result = wy.subset_simulation(in_normal_space(1, lambda u: u[0] - 5000), seed=1)
    assert (result.pf, result.n_calls, len(result.history)) == (1, 10_000, 1)
    assert result.converged
    assert 0.999 < result.interval[0] < 1


@pytest.mark.slow
def test_the_interval_covers_95_percent(known, muted):
    names = "RP8", "RP28", "RP31", "RP107", "RP111", "oscillator_F0.6", "parallel, 4 modes", "RP53"
    held = [
        low <= pf <= high
        for problem, pf in (known[name] for name in names)
        for low, high in (wy.subset_simulation(problem, n=3000, seed=s).interval for s in range(40))
    ]
    assert 0.91 <= np.mean(held) <= 0.985


def test_the_reported_cov_is_the_real_scatter(known, muted):
    problem, pf = known["RP28"]
    results = [wy.subset_simulation(problem, n=5000, seed=seed) for seed in range(60)]
    scatter = np.std([r.pf / pf for r in results])
    assert np.mean([r.cov for r in results]) == pytest.approx(scatter, rel=0.3)


@pytest.mark.parametrize("name", ["RP110", "hidden cliff, 8 inputs", "unequal scales"])
def test_a_misleading_slope_never_gives_a_quiet_wrong_answer(name, known, muted):
    problem, pf = known[name]
    for seed in range(10):
        result = wy.subset_simulation(problem, seed=seed)
        assert result.warnings or result.interval[0] <= pf <= result.interval[1]


def test_the_search_for_missed_regions_ignores_far_fetched_crashes():
    problem = in_normal_space(2, lambda u: np.where(u[1] < -5.2, np.nan, 4 - u[0]))
    assert wy.subset_simulation(problem, seed=1).beta == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("p0", [0.05, 0.3, 0.5])
def test_other_level_sizes(p0):
    result = wy.subset_simulation(in_normal_space(3, lambda u: 3.5 - u[0]), n=7777, p0=p0, seed=1)
    assert abs(np.log(result.pf / norm.sf(3.5))) < 4 * result.cov
    assert result.history["threshold"].is_monotonic_decreasing
    assert result.history["probability"].iloc[-1] == pytest.approx(result.pf)


@pytest.mark.parametrize("options", [{"p0": 0.9}, {"n": 5}, {"max_calls": 100}, {"min_pf": 0}])
def test_bad_options_are_named(options, known):
    with pytest.raises(ValueError, match=next(iter(options))):
        wy.subset_simulation(known["R-S"][0], **options)


def test_a_flat_model_earns_no_better_bound_than_counting(muted):
    island = in_normal_space(4, lambda u: np.where(((u - 1) ** 2).sum(0) < 0.01, -1.0, 1.0))
    result = wy.subset_simulation(island, seed=1)
    assert result.interval[1] > ncx2.cdf(0.01, 4, 4)
