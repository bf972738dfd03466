import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wythe as wy
from wythe.problems.formula import Formula

A, B = np.array([0.5, -1.5, 2.0]), np.array([3.0, 0.25, -2.0])
BINARY = {
    "({} + {})": np.add,
    "({} - {})": np.subtract,
    "({} * {})": np.multiply,
    "({} / {})": np.divide,
    "({})**({})": np.power,
    "max({}, {})": np.maximum,
}


def joined(parts):
    pattern, (left, x), (right, y) = parts
    with np.errstate(all="ignore"):
        return pattern.format(left, right), BINARY[pattern](x, y)


expressions = st.recursive(
    st.sampled_from([("a", A), ("-b", -B), ("2", 2.0), ("1e-3", 1e-3), ("pi", np.pi)]),
    lambda inner: st.tuples(st.sampled_from(list(BINARY)), inner, inner).map(joined),
    max_leaves=12,
)


@given(expressions)
def test_a_formula_equals_its_arithmetic(expression):
    text, expected = expression
    np.testing.assert_allclose(Formula(text)(a=A, b=B), expected, rtol=1e-12)


@given(st.text() | st.text("ab12 .,+-*/()[]<>=:_ef\n", max_size=20))
@pytest.mark.slow
def test_any_text_is_a_formula_or_a_value_error(text):
    with contextlib.suppress(ValueError):
        formula = Formula(text)
        formula.check_names(["a", "b"])
        assert np.asarray(formula(a=A, b=B)).dtype == float


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.real", "none of these"),
        ("(a + b)[0]", "none of these"),
        ("(lambda: 1)()", "none of these"),
        ("open(a)", "not allowed"),
        ("np.sqrt(a)", r"try sqrt\("),
        ("a^2", r"x\*\*2"),
        ("1,5*a", "decimals with a point"),
        ("a # - b", "may not contain"),
        ("sqrt(a, b)", "takes 1"),
        ("a +", "cannot be read"),
        ("(" * 60 + "a" + ")" * 60, "limit of 50"),
        ("a+" * 10_001 + "a", "limit is 20000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text)


def test_long_sums_and_huge_powers_are_quick():
    assert Formula("+".join(["a"] * 1000))(a=1.0) == 1000
    assert Formula("9**9**9**9")() == np.inf


@pytest.mark.parametrize(
    "text", ["where(sqrt(a) < 1, -1, 1)", "max(sqrt(a), 1)", "1 if sqrt(a) > 0 and 1 else 2"]
)
def test_a_condition_cannot_hide_nan(text):
    assert np.isnan(Formula(text)(a=-1.0))


def test_an_input_may_be_called_pi_or_micro():
    inputs = {"pi": 2.0, "\u00b5": 3.0}
    assert Formula("pi * µ")(**inputs) == 6


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("f[3] - s", lambda f, s: f[:, 3] - s),
        ("f[-1] * mean(f[1:3]) + s", lambda f, s: f[:, -1] * f[:, 1:3].mean(axis=1) + s),
        ("min(f[:2] - s * f[4])", lambda f, s: f[:, :2].min(axis=1) - s * f[:, 4]),
    ],
)
def test_points_of_a_field(text, function):
    variable = wy.Normal(mean=10, std=2)
    inputs = wy.Inputs({"f": wy.RandomField(variable, range(5), 2), "s": variable})
    X = inputs.sample(5, seed=1)
    expected = wy.Problem(inputs, function).evaluate(X).to_numpy()
    assert wy.Problem(inputs, text).evaluate(X).to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f[5]", "numbered 0 to 4"),
        ("mean(f[7:])", "numbered 0 to 4"),
        ("f[1.5]", "whole numbers"),
        ("f[1:3]", "must take the min"),
        ("f - f[0]", "must take the min"),
    ],
)
def test_faulty_points_of_a_field_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        wy.Problem({"f": wy.RandomField(wy.Normal(mean=10, std=2), range(5), 2)}, text)
