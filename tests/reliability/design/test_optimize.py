import json

import numpy as np
import pytest
from scipy import optimize, special

import wythe as wy

STRENGTH = wy.Normal(mean=20, std=2)


def tie(**changes):
    return wy.Problem({"f": STRENGTH, "load": 140.0, "area": 1.0} | changes, "f * area - load")


def two_ties():
    inputs = {"f": STRENGTH, "g": STRENGTH, "a": 1.0, "b": 1.0}
    return wy.Problem(inputs, {"first": "f * a - 140", "second": "1e6 * (g * b - 70)"})


def beta_of_tie(area, load=140):
    return (20 - load / area) / 2


def cheapest(problem, variables, **options):
    return wy.optimize_design(problem, variables, **{"target_beta": 3, "seed": 1} | options)


def test_the_optimum_of_a_column_matches_its_closed_form():
    inputs = {"E": wy.Lognormal(mean=1e4, cov=0.2), "b": 1.0, "h": 1.0}
    problem = wy.Problem(inputs, "E * b * h**3 - 1e13")
    ranges = {"b": (50, 400), "h": (50, 400)}
    best = cheapest(problem, ranges, cost="b * h", constraints="h <= 2 * b", target_beta=4.5)
    b = (1e13 / inputs["E"].from_normal(-4.5) / 8) ** 0.25
    assert best.design == pytest.approx({"b": b, "h": 2 * b}, rel=0.003)
    assert best.cost_interval[0] < best.cost < best.cost_interval[1] < 1.01 * best.cost
    assert best.feasible
    assert best.converged
    assert best.n_calls == problem.n_calls
    assert json.loads(json.dumps(best.to_dict()))["design"] == best.design
    assert "cost" in best.to_latex()
    assert len(best.plot().figure.axes) == 2


@pytest.mark.parametrize("seed", range(20))
def test_a_constraint_rules_out_no_listed_value_that_can_meet_it(seed):
    ratio = np.random.default_rng(seed).uniform(5.5, 6.5)
    problem = wy.Problem({"f": STRENGTH, "t": 1.0, "s": 1.0}, "f * t - 4 * s")
    variables = {"t": [140, 190, 240], "s": (200, 1200)}
    options = {
        "cost": "t / 2 + 300 * (t - 56) / s",
        "constraints": f"s <= {ratio} * t",
        "seed": seed,
    }
    best = cheapest(problem, variables, **options)
    assert best.design == pytest.approx({"t": 140, "s": 14 * 140 / 4}, rel=0.003)


@pytest.mark.parametrize("seed", [188, 601])  # SLSQP stops at the dearest corner with these
def test_a_false_stop_of_the_optimiser_is_not_reported(seed):
    inputs = {"f": wy.Lognormal(mean=30, cov=0.15), "M": wy.Gumbel(mean=120e6, cov=0.2)}
    beam = wy.Problem(inputs | {"b": 300, "h": 500}, "f * b * h**2 / 6 - M")
    options = {"cost": "b * h", "constraints": "h <= 2 * b", "target_beta": 3.8, "seed": seed}
    best = cheapest(beam, {"b": (150, 400), "h": (200, 600)}, **options)
    assert best.modes["beta"].item() == pytest.approx(3.8, abs=0.03)


def test_the_profiles_are_close_to_the_true_beta():
    profiles = cheapest(tie(), {"area": (2, 30)}, cost="area").profiles.dropna()
    assert len(profiles) >= 5
    assert profiles["beta"].to_list() == pytest.approx(beta_of_tie(profiles["value"]), abs=0.03)


def test_each_mode_meets_its_own_target():
    targets = {"first": 3, "second": 2}
    best = cheapest(two_ties(), {"a": (2, 30), "b": (2, 30)}, cost="a + b", target_beta=targets)
    assert best.design == pytest.approx({"a": 140 / 14, "b": 70 / 16}, rel=0.005)


@pytest.mark.slow
def test_modes_in_different_units_share_one_target_as_a_system():
    def b_for(a):
        second = 1 - special.ndtr(3) / special.ndtr(beta_of_tie(a))
        return 70 / (20 + 2 * special.ndtri(second))

    exact = optimize.minimize_scalar(lambda a: a + b_for(a), bounds=(10.01, 12)).fun
    best = cheapest(two_ties(), {"a": (2, 30), "b": (2, 30)}, cost="a + b")
    assert best.cost == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(("hold", "mean"), [("std", 146), ("cov", 200)])
def test_a_mean_is_designed_with_the_scatter_that_is_held(hold, mean):
    best = cheapest(tie(), {"f": (100, 400)}, cost="f", hold=hold)
    assert best.design["f"] == pytest.approx(mean, rel=0.005)


def test_listed_values_and_a_range_are_chosen_together():
    def made(grade, area):
        return tie(f=wy.Normal(mean={"low": 20, "high": 34}[grade], std=2), area=area)

    def cost(grade, area):
        return area * {"low": 1, "high": 1.5}[grade]

    best = cheapest(made, {"grade": ["low", "high"], "area": (2, 20)}, cost=cost)
    assert (best.design["grade"], best.cost) == ("high", pytest.approx(7.5, rel=0.005))
    best.plot()
    assert cheapest(tie(), {"area": [14, 9, 11, 9.8]}, cost="area").design == {"area": 11}


@pytest.mark.parametrize("offered", [(5, 8), [5, 8, 6]])
def test_without_a_feasible_design_the_nearest_is_given(offered):
    with pytest.warns(wy.WytheWarning, match="No design was found"):
        best = cheapest(tie(), {"area": offered}, cost="area")
    assert not best.feasible
    assert best.headline().startswith("NO FEASIBLE DESIGN")
    assert (best.design["area"], best.beta) == pytest.approx((8, beta_of_tie(8)), abs=0.03)


@pytest.mark.slow
def test_a_surrogate_finds_the_optimum_within_its_budget():
    costly = wy.Problem({"f": STRENGTH, "area": 1.0}, lambda f, area: f * area)
    problem = wy.ComposedProblem(costly, "capacity - load", {"load": wy.Normal(mean=100, std=10)})
    best = cheapest(problem, {"area": (4, 20)}, cost="area", max_calls=40)
    area = best.design["area"]
    assert (20 * area - 100) / np.hypot(2 * area, 10) == pytest.approx(3, abs=0.05)
    assert best.n_calls == costly.n_calls < 40
    assert best.converged


def test_a_budget_that_is_too_small_is_no_answer():
    problem = wy.Problem({"f": STRENGTH, "a": 1.0}, "f * a - 140 + 30 * sin(f * a / 9)")
    with pytest.warns(wy.WytheWarning):
        best = cheapest(problem, {"a": (5, 20)}, cost="a", max_calls=10)
    assert not best.converged
    assert "surrogate-error" in [caution.code for caution in best.warnings]


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"aera": (1, 2)}, {}, "no input 'aera'"),
        ({"area": (1, 2, 3)}, {}, "give a list"),
        ({"f": (10, 30)}, {}, "hold='cov' or hold='std'"),
        ({"area": (1, 2)}, {"cost": "price"}, "cost: .*price"),
        ({"area": (1, 2)}, {"constraints": "area >= 3"}, "no design .* meets the constraints"),
        ({"area": (1, 2)}, {"constraints": lambda area: area > 1}, "not true or false"),
        ({"area": (1, 2)}, {"target_beta": {"shear": 3}}, "shear"),
    ],
)
def test_bad_input_is_refused_by_name(variables, options, message):
    with pytest.raises(ValueError, match=message):
        cheapest(tie(), variables, **{"cost": "area"} | options)


@pytest.mark.slow
def test_one_surrogate_serves_a_fragility_curve_and_a_design_value():
    problem, loads = tie(area=10.0), np.array([120, 160, 200, 230])
    options = {"one_surrogate": True, "max_calls": 40, "seed": 1}
    curve = wy.fragility_curve(problem, "load", loads, **options)
    assert curve.table["beta"].tolist() == pytest.approx(beta_of_tie(10, loads), abs=0.05)
    assert curve.n_calls == problem.n_calls <= 40
    found = wy.design_value(tie(), "area", target_beta=3, bounds=(8, 13), **options)
    assert beta_of_tie(found.value) == pytest.approx(3, abs=0.05)


def test_a_small_budget_carries_its_runs_from_one_load_to_the_next():
    costly = wy.Problem({"f": STRENGTH}, "10 * f")
    problem = wy.ComposedProblem(costly, "capacity - load", {"load": 1.0})
    curve = wy.fragility_curve(problem, "load", [150, 170, 200], max_calls=60, seed=1)
    assert curve.table["beta"].tolist() == pytest.approx([2.5, 1.5, 0], abs=0.05)
    assert curve.table["n_calls"].iloc[1:].max() < curve.table["n_calls"].iloc[0]
