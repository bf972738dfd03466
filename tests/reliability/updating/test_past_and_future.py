"""Evidence keeps its inputs and its date, and each year treats its inputs and runs alike."""

import numpy as np
import pytest
from scipy import stats

import wythe as wy

R, S, W = wy.Lognormal(mean=200, std=40), wy.Gumbel(mean=70, std=15), wy.Gumbel(mean=20, std=8)
SCORES = np.linspace(-8, 8, 801)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
STRENGTHS = R.from_normal(SCORES)
LOADS = [61, 74, 58, 82, 69, 66, 77, 63]
QUICK = {"target_cov": 0.04, "seed": 1}


def beta_given(fails, likelihood):
    return wy.beta_from_pf(np.average(fails, weights=WEIGHTS * likelihood))


@pytest.fixture(scope="module")
def stood_a_year():
    return S.cdf(STRENGTHS[:, None] - W.from_normal(SCORES)) @ WEIGHTS


@pytest.fixture
def two_loads():
    return wy.Problem({"R": R, "S": wy.Renewed(S), "W": wy.Renewed(W)}, "R - S - W")


@pytest.mark.parametrize("as_problem", [False, True])
def test_a_fragility_curve_leaves_the_past_loads_alone(two_loads, stood_a_year, as_problem):
    given = wy.Survived(two_loads if as_problem else "R - S - W", years=30)
    curve = wy.fragility_curve(two_loads, "S", [130], given=given, **QUICK)
    exact = beta_given(W.sf(STRENGTHS - 130), stood_a_year**30)
    assert exact == pytest.approx(1.504, abs=0.002)
    assert curve.table["beta"].item() == pytest.approx(exact, abs=0.04)


def test_so_does_a_design_value():
    problem = wy.Problem({"R": R, "S": wy.Renewed(S)}, "R - S")
    target = beta_given(STRENGTHS < 131, S.cdf(STRENGTHS) ** 5)
    given = wy.Survived("R - S", years=5)
    found = wy.design_value(
        problem, "S", target_beta=target, bounds=(115, 150), given=given, **QUICK
    )
    assert found.value == pytest.approx(131, abs=1)


def test_so_do_the_years_survived(two_loads, stood_a_year):
    options = {"method": "lifetime_reliability", "years": 5, "survived": 30, "seed": 1}
    curve = wy.fragility_curve(two_loads, "S", [130], **options)
    exact = beta_given(1 - W.cdf(STRENGTHS - 130) ** 5, stood_a_year**30)
    assert curve.table["beta"].item() == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("load", [120.0, S])
@pytest.mark.parametrize("model", ["R - S - W", lambda R, S, W: R - S - W])
def test_a_constant_or_lasting_load_that_was_survived_stays_what_it_was(load, model):
    problem = wy.Problem({"R": R, "S": load, "W": W}, model)
    curve = wy.fragility_curve(problem, "S", [110], given=wy.Survived("R - S - 30"), **QUICK)
    stood = S.cdf(STRENGTHS - 30) if load is S else STRENGTHS > 150
    exact = beta_given(W.sf(STRENGTHS - 110), stood)
    assert curve.table["beta"].item() == pytest.approx(exact, abs=0.04)


def test_a_held_input_that_is_correlated_was_correlated_in_the_past_too():
    unit = wy.Normal(mean=0, std=1)
    problem = wy.Problem(wy.Inputs({"s": unit, "r": unit}, {("r", "s"): 0.6}), "2 + r - s")
    curve = wy.fragility_curve(problem, "s", [1], given=wy.Measured("s", -2, 0.6), **QUICK)
    # r given s = 1 is N(0.6, 0.64), and the reading is 0.6 r with an error of variance 1.
    precision = 1 / 0.64 + 0.36
    mean = (0.6 / 0.64 - 1.2) / precision
    assert curve.table["beta"].item() == pytest.approx((1 + mean) * precision**0.5, abs=0.04)


@pytest.mark.parametrize("model", ["R - S", lambda R, S, proof: R - S])
def test_a_planned_proof_load_is_varied_in_the_evidence(model):
    problem = wy.Problem({"R": R, "S": S, "proof": 1.0}, model)
    curve = wy.fragility_curve(problem, "proof", [150], given=wy.Survived("R - proof"), **QUICK)
    exact = beta_given(S.sf(STRENGTHS), STRENGTHS > 150)
    assert curve.table["beta"].item() == pytest.approx(exact, abs=0.04)


def test_a_function_that_changes_past_loads_is_warned_of_and_the_remedy_works():
    def problem(mean):
        return wy.Problem({"R": R, "S": wy.Renewed(wy.Gumbel(mean=mean, std=15))}, "R - S")

    options = {"given": wy.Survived("R - S", years=3), **QUICK}
    with pytest.warns(wy.WytheWarning) as caught:
        wy.fragility_curve(problem, "mean", [110, 220], **options)
    assert "changes S in the evidence about the past" in str(caught[0].message)
    exact = beta_given(S.sf(STRENGTHS - 40), S.cdf(STRENGTHS) ** 3)
    for given in (
        wy.Survived("R - S", years=3, inputs={"S": wy.Renewed(S)}),
        wy.Survived(problem(70), years=3),
    ):
        curve = wy.fragility_curve(problem, "mean", [110, 220], given=given, **QUICK)
        assert curve.table.loc[110, "beta"] == pytest.approx(exact, abs=0.04)
        assert not curve.warnings


def corroding(year=1):
    inputs = {"R": wy.Normal(mean=100, std=8), "a": wy.Normal(mean=0.5, std=0.15), "year": year}
    return wy.Problem(inputs, "R - a * year - 50")


def beta_after_reading(date):
    read, end = np.array([8, -0.15 * date]), np.array([8, -0.15 * 50])
    gain = read @ end / (read @ read + 9)
    return (25 + gain * (85 - 100 + 0.5 * date)) / np.sqrt(end @ end - gain * (read @ end))


@pytest.mark.parametrize(("own", "date"), [({}, 20), ({"year": 10}, 10)])
@pytest.mark.slow
def test_a_reading_is_dated_today_unless_it_has_a_date(own, date):
    reading = wy.Measured("R - a * year", 85, 3, inputs=own)
    life = wy.lifetime_reliability(corroding(), 30, survived=20, given=reading, **QUICK)
    assert beta_after_reading(20) == pytest.approx(3.66, abs=0.005)
    assert life.beta == pytest.approx(beta_after_reading(date), abs=0.04)


@pytest.mark.slow
def test_a_learned_reading_has_the_same_date():
    problem = corroding()
    costly = wy.Problem({n: problem.inputs[n] for n in ("R", "a")}, lambda R, a: {"r": R, "b": a})
    composed = wy.ComposedProblem(costly, "r - b * year - 50", {"year": 1})
    reading = wy.Measured(lambda R, a, year: R - a * year, 85, 3)
    life = wy.lifetime_reliability(composed, 30, survived=20, given=reading, max_calls=60, **QUICK)
    assert life.beta == pytest.approx(beta_after_reading(20), abs=0.05)


@pytest.mark.slow
def test_a_date_that_disagrees_with_the_years_survived_is_warned_of():
    reading = wy.Measured("R - a * year", 85, 3)
    with pytest.warns(wy.WytheWarning, match="is dated year = 10"):
        life = wy.lifetime_reliability(corroding(10), 30, survived=20, given=reading, **QUICK)
    assert life.beta == pytest.approx(beta_after_reading(10), abs=0.04)


def ageing(time="age"):
    wind = wy.Renewed(wy.Gumbel(mean=60, std=12))
    inputs = {"R": wy.Lognormal(mean=200, std=30), "W": wind, time: 1}
    return wy.Problem(inputs, f"R * (1 - 0.008 * {time}) - W")


def stood(problem, years):
    strengths = problem.inputs["R"].from_normal(SCORES)
    return problem.inputs["W"].cdf(np.outer(strengths, 1 - 0.008 * np.array(years))).prod(axis=1)


@pytest.mark.parametrize("time", ["age", "t", "service_time"])
def test_a_time_under_another_name_is_warned_of(time):
    with pytest.warns(wy.WytheWarning, match=f"time='{time}'"):
        wy.lifetime_reliability(ageing(time), 3, target_cov=0.2, seed=1)


def test_naming_the_time_or_none_settles_it():
    assert wy.lifetime_reliability(ageing(), 50, time="age", seed=1).beta == pytest.approx(
        1.91, abs=0.03
    )
    assert not wy.lifetime_reliability(ageing(), 3, time=None, target_cov=0.2, seed=1).warnings
    thick = wy.Problem({"R": R, "t": 190, "k": 1, "S": wy.Renewed(S)}, "k * R * t / 190 - S")
    assert not wy.lifetime_reliability(thick, 3, target_cov=0.2, seed=1).warnings


@pytest.mark.parametrize(
    ("time", "model", "own", "first_year"),
    [
        ("year", None, {}, None),
        ("age", None, {}, None),
        ("year", None, {"W": wy.Renewed(wy.Gumbel(mean=60, std=12))}, None),
        ("age", "(1 - 0.008 * age) * R - W", {}, 51),
    ],
)
def test_the_clock_goes_on_after_the_years_of_the_evidence(time, model, own, first_year):
    problem = ageing(time)
    given = wy.Survived(model or problem, years=50, inputs=own)
    life = wy.lifetime_reliability(
        problem, 10, time=time, given=given, first_year=first_year, **QUICK
    )
    exact = beta_given(1 - stood(problem, range(51, 61)), stood(problem, range(1, 51)))
    assert life.by_year.index.tolist() == list(range(51, 61))
    assert life.beta == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize("time", ["(12 + year)", "(year + before)"])
def test_a_model_that_adds_the_past_years_itself_keeps_its_clock(time):
    past = ageing("year")
    inputs = {name: past.inputs[name] for name in past.inputs} | {"before": 12}
    future = wy.Problem(inputs, past.model.text.replace("year", time))
    given = wy.Survived(past.model.text, years=12)
    life = wy.lifetime_reliability(future, 3, given=given, **QUICK)
    exact = beta_given(1 - stood(past, range(13, 16)), stood(past, range(1, 13)))
    assert life.beta == pytest.approx(exact, abs=0.04)
    assert not wy.failure_probability(future, given=given, target_cov=0.2, seed=1).warnings


def test_a_clock_that_may_have_restarted_is_warned_of():
    options = {"given": wy.Survived("R - W", years=5), "target_cov": 0.2, "seed": 1}
    with pytest.warns(wy.WytheWarning, match="first_year=6, or first_year=1"):
        wy.lifetime_reliability(ageing("year"), 2, **options)
    assert not wy.lifetime_reliability(ageing("year"), 2, first_year=1, **options).warnings
    with pytest.raises(ValueError, match="must come after the 5 years"):
        wy.lifetime_reliability(ageing("year"), 2, survived=5, first_year=3)


def test_years_that_are_given_twice_count_once(two_loads):
    once = wy.lifetime_reliability(two_loads, 2, survived=10, **QUICK)
    given = wy.Survived("R - S - W", years=10)
    assert wy.lifetime_reliability(two_loads, 2, survived=10, given=given, **QUICK).pf == once.pf


def test_a_future_that_lies_before_the_evidence_is_warned_of():
    problem = ageing("year")
    with pytest.warns(wy.WytheWarning, match="β is computed for the earlier year = 1"):
        wy.failure_probability(problem, given=wy.Survived(problem, years=5), target_cov=0.2, seed=1)


def chance_below(level, years):
    """By quadrature over the posterior of the mean and the deviation."""
    std = np.std(LOADS, ddof=1) * np.sqrt(7 / stats.chi2.isf(stats.norm.cdf(SCORES), 7).clip(1e-9))
    mean = np.mean(LOADS) + np.outer(std, SCORES) / np.sqrt(8)
    return WEIGHTS @ stats.norm.cdf((level - mean) / std[:, None]) ** years @ WEIGHTS


def test_the_years_of_a_load_from_few_tests_share_its_parameters():
    problem = wy.Problem({"S": wy.Renewed(wy.from_tests(LOADS, "normal"))}, "115 - S")
    life = wy.lifetime_reliability(problem, 50, seed=1)
    exact = wy.beta_from_pf([1 - chance_below(115, years) for years in (1, 50)])
    assert exact[1] == pytest.approx(2.116, abs=0.002)
    assert life.by_year["beta"].to_numpy()[[0, -1]] == pytest.approx(exact, abs=0.03)
    assert life.failure_points["S"].min() > 114.99


def test_loads_that_were_survived_tell_of_those_parameters():
    problem = wy.Problem({"S": wy.Renewed(wy.from_tests(LOADS, "normal"))}, "90 - S")
    result = wy.failure_probability(problem, given=wy.Survived("90 - S", years=20), **QUICK)
    exact = 1 - chance_below(90, 21) / chance_below(90, 20)
    assert result.beta == pytest.approx(wy.beta_from_pf(exact), abs=0.04)
    assert not result.warnings


def test_the_evidences_own_load_from_few_tests_shares_them_between_its_years():
    own = {"S": wy.Renewed(wy.from_tests(LOADS, "normal"))}
    problem = wy.Problem({"R": wy.Normal(mean=90, std=0.01)}, "R - 89.98")
    result = wy.failure_probability(
        problem, given=wy.Survived("R - S", inputs=own, years=30), **QUICK
    )
    assert result.evidence == pytest.approx(chance_below(90, 30), rel=0.08)


@pytest.mark.parametrize(("floor", "survived"), [(25, 0), (62, 0), (62, 1)])
def test_dropped_runs_are_not_failures_in_a_life(floor, survived):
    load = wy.Normal(mean=70, std=15)
    model = f"130 - S + 0 * sqrt(S - {floor})"
    problem = wy.Problem({"S": wy.Renewed(load)}, model, on_failure="drop")
    with pytest.warns(wy.WytheWarning, match="were left out"):
        life = wy.lifetime_reliability(problem, 20, survived=survived, seed=1)
    exact = wy.beta_from_pf(1 - load.truncated(low=floor).cdf(130) ** 20)
    assert life.beta == pytest.approx(exact, abs=0.02)
    assert life.converged


def test_dropped_runs_leave_the_denominator_before_and_after_evidence():
    inputs = {"R": R, "S": wy.Renewed(S), "z": wy.Renewed(wy.Normal(mean=0, std=1))}
    problem = wy.Problem(inputs, "R - S + 0 * sqrt(z)", on_failure="drop")
    with pytest.warns(wy.WytheWarning, match="were left out"):
        result = wy.failure_probability(problem, given=wy.Survived("R - 120"), **QUICK)
    exact = [beta_given(S.sf(STRENGTHS), stood) for stood in (1, STRENGTHS > 120)]
    assert [result.before.beta, result.beta] == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_surrogates_error_is_judged_in_the_year_of_failure(noise):
    inputs = wy.Inputs({"R": wy.Normal(mean=100, std=10)})
    X = np.linspace(50, 150, 30)[:, None]
    y = X[:, 0] + noise * np.random.default_rng(1).standard_normal(30)
    surrogate = wy.PCE(inputs, degree=1).fit(X, y)
    problem = wy.ComposedProblem(surrogate, "capacity - 0.4 * year - 50", {"year": 1})
    life = wy.lifetime_reliability(problem, 50, seed=1)
    at_end = wy.failure_probability(problem.with_inputs(problem.inputs.replace(year=50)), seed=1)
    assert life.converged
    assert life.beta_interval == pytest.approx(at_end.beta_interval, abs=0.03)
    assert life.beta == pytest.approx(3, abs=0.05)
