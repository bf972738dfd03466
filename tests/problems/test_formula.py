import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
def test_any_text_is_a_formula_or_a_value_error(text):
    with contextlib.suppress(ValueError):
        formula = Formula(text)
        formula.check_names(["a", "b"])
        assert np.asarray(formula(a=A, b=B)).dtype == float


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.real", "none of these"),
        ("a[0]", "none of these"),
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
