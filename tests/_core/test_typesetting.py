import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe._core.typesetting import heading, latex_table, number, typeset, with_powers


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.346e-11, "2.35 × 10⁻¹¹"), (-0.5, "−0.5"), (123456.7, "123457"), (-0.0, "0"), (np.inf, "∞")],
)
def test_numbers_read_as_in_a_book(value, text):
    assert number(value) == text


def test_an_interval_is_one_column_under_words():
    table = pd.DataFrame(
        {"first": [0.51234, 2e-11], "first_low": [0.5, 0], "first_high": [0.53, 1e-6]},
        index=["fm", "ft"],
    )
    headings, numeric, columns = typeset(table)
    assert headings == ["", "first order", "first order, 95 % interval"]
    assert numeric == [False, True, True]
    assert columns[1:] == [["0.512", "0.000"], ["0.500 to 0.530", "0.000 to 0.000"]]
    assert [heading(name) for name in ("beta_before", "eps_tu", "Es")] == [
        "β before",
        "eps_tu",
        "Es",
    ]


def test_a_users_text_stays_text_in_latex():
    table = pd.DataFrame({"pf": [3e-5]}, index=[r"\input{x} & 5% [a]_$"])
    text = latex_table(table, "β in 50 % #1", "tab:beta")
    assert r"\textbackslash{}input\{x\} \& 5\% {[}a]\_\$ & 3.0 $\times$ 10$^{-5}$ \\" in text
    assert r"\caption{$\beta$ in 50 \% \#1}" in text
    with pytest.raises(ValueError, match="label"):
        latex_table(table, label="}")


def test_digits_follow_a_heading_in_words_too():
    table = pd.DataFrame(
        {"mean β before": [4.3444], "failure probability": [0.99721], "corrected CoV": [0.17083]}
    )
    assert typeset(table)[2] == [["4.34"], ["0.9972"], ["0.171"]]
    assert with_powers("pf = 2.08e-05 by x / 1e6") == "pf = 2.08 × 10⁻⁵ by x / 1e6"


def test_numbers_of_like_size_share_their_decimals():
    table = pd.DataFrame({"n 0.1": [3.8, 3.79, np.nan], "area": [0.5, 0.123456, 1.0]})
    assert typeset(table)[2] == [["3.80", "3.79", ""], ["0.500", "0.123", "1.000"]]
    assert typeset(pd.DataFrame({"5 %": [9.85, 20.7]}))[2] == [["9.85", "20.70"]]


def test_a_result_gives_its_table_in_latex():
    inputs = dict.fromkeys(["f_m", "load"], wy.Normal(mean=1, std=1))
    text = wy.sobol(wy.Problem(inputs, "2 * f_m - load"), seed=1).to_latex("Shares", "tab:s")
    rows = [line.strip() for line in text.splitlines()]
    assert rows[0].startswith(r"\begin{table}") and r"\label{tab:s}" in text
    (row,) = (row for row in rows if row.startswith(r"f\_m &"))
    assert float(row.split("&")[1]) == pytest.approx(0.8, abs=0.02)
