"""FORM and SORM where an input has steps, declared or not."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import wythe as wy

R, D, Q = wy.Lognormal(mean=200, std=20), wy.Normal(mean=80, std=8), wy.Gumbel(mean=100, std=30)
UNIT = wy.Normal(mean=0, std=1)


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
def test_an_occasional_load_as_a_mixture(method):
    problem = wy.Problem({"R": R, "D": D, "Q": wy.Mixture([(0.99, 0.0), (0.01, Q)])}, "R - D - Q")
    result = method(problem)
    assert result.converged
    assert result.beta == pytest.approx(2.789, abs=0.02)
    assert result.cases["share"].to_list() == pytest.approx([0, 1], abs=1e-6)
    assert result.n_calls == problem.n_calls
    assert json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
@pytest.mark.parametrize("switch", ["w < 0.01", "w > 0.999"])
def test_an_occasional_load_behind_a_switch_is_warned_of(method, switch, muted):
    inputs = {"R": R, "D": D, "Q": Q, "w": wy.Uniform(low=0, high=1)}
    result = method(wy.Problem(inputs, f"R - D - where({switch}, Q, 0)"))
    assert not result.converged
    assert "sample-contradicts" in [caution.code for caution in result.warnings]


def test_text_levels_are_summed_exactly():
    inputs = {"u": UNIT, "grade": wy.Discrete({"good": 0.9, "poor": 0.002, "fair": 0.098})}
    result = wy.form(wy.Problem(inputs, '4 - u - 3 * (grade == "poor") - (grade == "fair")'))
    terms = np.array([0.9, 0.002, 0.098]), np.array([4, 1, 3])
    assert result.pf == pytest.approx(terms[0] @ norm.sf(terms[1]), rel=1e-4)
    assert result.design_point["grade"] == "poor"
    assert result.partial_factors().loc["u", "design"] == pytest.approx(1, abs=1e-3)
    slope = -terms[0] @ norm.pdf(terms[1]) / norm.pdf(result.beta)
    assert result.sensitivities.loc["u", "mean"] == pytest.approx(slope, rel=1e-3)


def test_levels_that_never_or_always_fail():
    inputs = {"R": R, "S": wy.Discrete({0: 0.9, 150: 0.099, 1e9: 0.001})}
    assert wy.sorm(wy.Problem(inputs, "R - S")).pf == pytest.approx(
        0.099 * R.cdf(150) + 0.001, rel=1e-3
    )


def test_a_composed_problem_keeps_its_cheap_levels(composed):
    problem, beta = composed
    cheap = {name: problem.inputs[name] for name in ("model_error", "load")}
    cheap["on"] = wy.Discrete({0: 0.9, 1: 0.1})
    sometimes = wy.ComposedProblem(problem.costly, "model_error * capacity - on * load", cheap)
    assert wy.form(sometimes).pf == pytest.approx(0.1 * norm.sf(beta), rel=1e-3)


def test_what_cannot_be_parted_into_cases_says_so(muted):
    coin = wy.Discrete({0: 0.5, 1: 0.5})
    tied = wy.Problem(wy.Inputs({"u": UNIT, "c": coin}, {("u", "c"): 0.3}), "4 - u - c")
    many = wy.Problem({"u": UNIT} | dict.fromkeys("abcdefg", coin), "7 - u - a-b-c-d-e-f-g")
    for problem in (tied, many):
        result = wy.form(problem, starts=1)
        assert not result.converged
        assert "discrete-inputs" in [caution.code for caution in result.warnings]


def test_an_unused_input_costs_few_probes_and_no_warning():
    plain, idle = (wy.form(wy.Problem(dict.fromkeys("abc", UNIT), g)) for g in ("5-a-b-c", "3-a"))
    assert idle.converged
    assert idle.n_calls <= plain.n_calls + 10


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
def test_a_renewed_discrete_load_is_summed_over_its_levels(method):
    R, levels = wy.Lognormal(mean=200, std=20), {100: 0.9, 130: 0.09, 160: 0.01}
    result = method(wy.Problem({"R": R, "S": wy.Renewed(wy.Discrete(levels))}, "R - S"))
    assert result.pf == pytest.approx(sum(p * R.cdf(s) for s, p in levels.items()), rel=0.01)


@pytest.mark.parametrize("method", [wy.form, wy.sorm])
@pytest.mark.parametrize(("points", "length"), [(5, 2), (40, 3), (3, 0.1)])
def test_the_weakest_point_of_a_field_has_several_design_points(method, points, length):
    field = wy.RandomField(wy.Lognormal(mean=240, std=28.8), range(points), length)
    problem = wy.Problem({"R": field, "S": wy.Gumbel(mean=80, std=16)}, "min(R) - S")
    with pytest.warns(wy.WytheWarning) as caught:
        method(problem)
    assert "several-design-points" in [each.message.code for each in caught]


def test_the_mean_of_a_field_has_one_design_point():
    field = wy.RandomField(wy.Lognormal(mean=240, std=28.8), range(5), 2)
    problem = wy.Problem({"R": field, "S": wy.Gumbel(mean=80, std=16)}, "mean(R) - S")
    assert not wy.form(problem).warnings


def test_a_field_of_levels_is_not_taken_as_smooth():
    field = wy.RandomField(wy.Discrete({150: 0.01, 240: 0.99}), range(3), 2)
    problem = wy.Problem({"R": field, "S": wy.Gumbel(mean=80, std=16)}, "mean(R) - S")
    with pytest.warns(wy.WytheWarning, match="cannot handle the discrete or mixture inputs R"):
        assert not wy.form(problem).converged
