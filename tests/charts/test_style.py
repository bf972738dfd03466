import base64
import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import wythe as wy
from wythe.charts import style

INPUTS = wy.Inputs(dict.fromkeys("ab", wy.Uniform(low=0, high=1)))


def colours(ax):
    return {line.get_label(): line.get_color() for line in ax.lines}


def test_an_input_keeps_its_colour_whatever_its_rank():
    one, other = (wy.main_effects(wy.Problem(INPUTS, f)) for f in ("3 * a + b", "a + 3 * b"))
    assert colours(one.plot()) == colours(other.plot())
    with wy.journal_style():
        assert colours(one.plot())["b"] == colours(one.plot("b"))["b"]


def test_a_chart_for_a_column_holds_its_legend_and_embeds_true_type(tmp_path):
    before = dict(plt.rcParams)
    with wy.journal_style(3.5, labels={"a": "$f_m$"}):
        ax = wy.main_effects(wy.Problem(INPUTS, "3 * a + b")).plot()
    ax.figure.savefig(tmp_path / "chart.pdf")
    assert b"Type3" not in (tmp_path / "chart.pdf").read_bytes()
    ax.figure.draw_without_rendering()
    (legend,) = ax.figure.legends
    assert [text.get_text() for text in legend.texts] == ["$f_m$", "b"]
    assert legend.get_window_extent().y1 <= ax.get_tightbbox().y0
    assert ax.figure.get_figwidth() == 3.5
    assert dict(plt.rcParams) == before


@pytest.mark.parametrize(("labels", "drawn"), [({}, "ρ"), ({"rho": "density"}, "density")])
def test_a_studys_charts_use_symbols_and_the_users_own_come_first(labels, drawn):
    normal = {"dist": "normal", "mean": 3, "std": 1}
    inputs = dict.fromkeys(("rho", "model_error"), normal)
    study = {"inputs": inputs, "model": {"formula": "rho + model_error"}}
    with wy.journal_style(labels=labels):
        report = wy.run_study(study, reliability={"method": "form"})
    images = [block.image for _, _, blocks in report._sections for block in blocks if block.image]
    svg = "".join(base64.b64decode(image.partition(",")[2]).decode() for image in images)
    texts = set(re.findall("<!-- (.*?) -->", svg))
    assert {drawn, "model error"} <= texts
    assert not {"rho", "model_error"} & texts


def test_of_many_inputs_only_those_shown_take_a_colour():
    assert style.input_numbers(pd.RangeIndex(30), [20, 12]) == {20: 0, 12: 1}


@pytest.mark.parametrize(("second", "shared"), [("a", True), ("b", False)])
def test_panels_share_a_legend_only_if_each_look_has_one_meaning(second, shared, tmp_path):
    with wy.journal_style():
        figure = style.new_figure()
        for ax, label in zip(figure.subplots(2), ["a", second], strict=True):
            ax.plot([0, 1], label=label, **style.line_style(0))
            ax.legend()
    figure.savefig(tmp_path / "chart.svg")
    assert len(figure.legends) == shared
    assert [ax.get_legend() is None for ax in figure.axes] == [shared, shared]
