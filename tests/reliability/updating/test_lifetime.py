import numpy as np
import pytest

import wythe as wy
from benchmarks import updating_problems as known

WIND = wy.Gumbel(mean=20, std=6)


@pytest.mark.parametrize(("decay", "beta"), [(0, 3.415), (0.004, 2.649)])
def test_fifty_years_follow_quadrature_in_every_year(decay, beta):
    problem = known.fifty_years(decay)
    failed = known.failed_by_year(problem, 50)
    life = wy.lifetime_reliability(problem, years=50, time="year", seed=1)
    annual = np.diff(failed, prepend=0) / (1 - np.append(0, failed[:-1]))
    assert life.beta == pytest.approx(beta, abs=0.03)
    assert life.by_year["beta"].to_numpy() == pytest.approx(wy.beta_from_pf(failed), abs=0.03)
    assert life.by_year["annual_beta"].to_numpy() == pytest.approx(
        wy.beta_from_pf(annual), abs=0.04
    )
    assert len(life.plot(target=3.8).lines) == 3
    assert len(life.to_dict()["by_year"]) == 50


def test_survival_so_far_within_a_loads_period():
    problem = known.fifty_years(0.004)
    failed = known.failed_by_year(problem, 24)
    life = wy.lifetime_reliability(problem, 2, survived=22, seed=1)
    assert life.by_year.index.tolist() == [23, 24]
    assert life.pf == pytest.approx((failed[23] - failed[21]) / (1 - failed[21]), rel=0.06)


def test_years_survived_as_evidence():
    problem = known.fifty_years(0)
    failed = known.failed_by_year(problem, 11)
    given = wy.Survived("R - D - Q - W", years=10)
    result = wy.failure_probability(problem, given=given, target_cov=0.04, seed=1)
    assert result.pf == pytest.approx((failed[10] - failed[9]) / (1 - failed[9]), rel=0.12)


@pytest.mark.parametrize(("every", "draws"), [(1, 10), (0.25, 40), (2.5, 4), (4, 3), (50, 1)])
def test_a_lone_load_counts_once_for_each_period(every, draws):
    problem = wy.Problem({"W": wy.Renewed(WIND, every=every)}, "45 - W")
    life = wy.lifetime_reliability(problem, 10, seed=1)
    assert life.pf == pytest.approx(1 - WIND.cdf(45) ** draws, rel=0.06)


def test_the_sensitivity_to_a_load_counts_all_its_years():
    life = wy.lifetime_reliability(wy.Problem({"W": wy.Renewed(WIND)}, "35 - W"), 10, seed=1)
    ends = [wy.beta_from_pf(1 - WIND.cdf(35 - shift) ** 10) for shift in (-0.01, 0.01)]
    row = life.sensitivities.loc["W"]
    assert abs(row["mean"] - np.diff(ends)[0] / 0.02) < 3 * row["mean_error"] < 0.04


@pytest.mark.slow
def test_a_reading_and_a_strength_that_falls():
    problem = wy.Problem({"R": wy.Normal(mean=10, std=2), "t": 0}, "R - 0.1 * t")
    life = wy.lifetime_reliability(problem, 40, time="t", given=wy.Measured("R", 5, 1), seed=1)
    assert life.beta == pytest.approx((6 - 4) / np.sqrt(0.8), abs=0.03)


def test_a_costly_capacity_is_run_once_for_all_years():
    seen = []

    def capacity(R):
        seen.append(R)
        return R

    plain = known.fifty_years(0.004)
    cheap = {name: plain.inputs[name] for name in plain.inputs if name != "R"}
    costly = wy.Problem({"R": plain.inputs["R"]}, capacity)
    problem = wy.ComposedProblem(costly, "capacity * (1 - decay * year) - D - Q - W", cheap)
    life = wy.lifetime_reliability(problem, 50, seed=1)
    assert life.beta == pytest.approx(2.649, abs=0.03)
    assert len(np.unique(np.concatenate(seen))) > 0.99 * life.n_calls


def test_no_failure_gives_a_bound(never_fails):
    with pytest.warns(wy.WytheWarning, match="only an upper bound"):
        life = wy.lifetime_reliability(never_fails, 5, seed=1)
    assert (life.pf, life.converged) == (0, False)
    assert 0 < life.interval[1] < 1e-3


def test_a_life_that_cannot_have_been_survived_gives_no_number():
    problem = wy.Problem({"W": wy.Renewed(WIND)}, "20 - W")
    with pytest.warns(wy.WytheWarning):
        life = wy.lifetime_reliability(problem, 5, survived=30, max_calls=2e6, seed=1)
    assert any("no answer" in each for each in life.warnings)

    assert np.isnan(life.beta)
    assert life.by_year.isna().all().all()


def test_a_renewed_load_is_stored_and_is_otherwise_its_variable():
    inputs = wy.Inputs({"W": wy.Renewed(WIND, every=5)})
    assert repr(wy.Inputs.from_dict(inputs.to_dict())["W"]) == repr(inputs["W"])
    assert wy.form(wy.Problem(inputs, "45 - W")).pf == pytest.approx(WIND.sf(45), rel=1e-2)


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ({"W": wy.Renewed(WIND)}, {"time": "t"}, "no input 't'"),
        ({"W": wy.Renewed(WIND), "year": WIND}, {}, "must be a constant"),
        ({"W": wy.Renewed(WIND, every=1 / 365)}, {}, "more than 1500 steps"),
        ({"W": wy.Renewed(WIND)}, {"max_calls": 100}, "ComposedProblem"),
        (wy.Inputs({"W": wy.Renewed(WIND), "X": WIND}, {("W", "X"): 0.5}), {}, "correlated"),
    ],
)
def test_faulty_lives_are_refused(inputs, options, message):
    with pytest.raises(ValueError, match=message):
        wy.lifetime_reliability(wy.Problem(inputs, lambda W, **_: 45 - W), 10, **options)


def test_the_annual_jcss_targets_convert_to_those_for_fifty_years():
    annual = wy.target_betas("JCSS annual").to_numpy()
    converted = wy.convert_beta(annual, from_years=1, to_years=50)
    assert converted == pytest.approx(wy.target_betas("JCSS").to_numpy(), abs=0.11)


@pytest.mark.parametrize("budget", [{}, {"max_calls": 30}])
def test_several_outputs_are_a_series_system(budget):
    inputs = {"M": wy.Normal(mean=4e7, std=4e6), "V": wy.Normal(mean=60, std=10)}
    beam = wy.Problem(inputs, {"bending": "M - 2.8e7", "shear": "V - 25"})
    options = {"given": wy.Survived("M - 2.7e7"), "seed": 1, **budget}
    holds = (1 - wy.pf_from_beta(3)) / (1 - wy.pf_from_beta(3.25)) * (1 - wy.pf_from_beta(3.5))
    for result in (
        wy.failure_probability(beam, **options),
        wy.lifetime_reliability(beam, years=2, **options),
    ):
        assert result.beta == pytest.approx(wy.beta_from_pf(1 - holds), abs=0.03)
        assert "series system" in result.headline()
