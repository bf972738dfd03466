import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wythe as wy

AWKWARD = ["$\\bad$", "_hidden", "<b>"]
UNIT = wy.Uniform(low=0, high=1)


def problem_of(names):
    def model(**x):
        return sum(x[name] / k for k, name in enumerate(names, 1)) + x[names[0]] * x[names[-1]]

    return wy.Problem(dict.fromkeys(names, UNIT), model)


def drawn_text(ax):
    ax.figure.savefig(io.BytesIO(), format="svg")
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    texts = [*ax.get_xticklabels(), *ax.get_yticklabels(), *legend, ax.xaxis.label]
    return " ".join(text.get_text() for text in texts).replace("\\$", "$")


@pytest.mark.parametrize(
    ("analysis", "chart"),
    [
        (wy.sobol, "plot"),
        (wy.sobol, "plot_decomposition"),
        (wy.sobol, "plot_interactions"),
        (wy.shapley, "plot"),
        (wy.morris, "plot"),
        (wy.main_effects, "plot"),
    ],
)
def test_names_stay_text_and_many_inputs_are_cut_short(analysis, chart):
    _, ax = plt.subplots()
    result = analysis(problem_of(AWKWARD))
    assert getattr(result, chart)(ax=ax) is ax
    assert all(name in drawn_text(ax) for name in AWKWARD)
    assert "<b>" not in result._repr_html_()
    many = analysis(problem_of([f"x{k}" for k in range(28)]), n=64)
    text = drawn_text(getattr(many, chart)())
    assert "of 28" in text or "other inputs" in text


def test_bars_show_the_indices_largest_first():
    result = wy.sobol(problem_of(["a", "b", "c"]))
    order = result.total.sort_values(ascending=False).index
    widths = [bar.get_width() for bar in result.plot().patches]
    assert widths == pytest.approx([*result.first[order], *result.total[order]])


def test_decompositions_with_different_inputs_each_fill_their_bar():
    results = {"S": wy.sobol(problem_of(["a", "b"])), "H": wy.shapley(problem_of(["b", "c"]))}
    ax = wy.plot_decomposition(results)
    widths = np.reshape([bar.get_width() for bar in ax.patches], (-1, 2))
    assert widths.sum(axis=0) == pytest.approx([1, 1])
    with pytest.raises(TypeError, match="sobol or shapley"):
        wy.plot_decomposition({"S": wy.morris(problem_of(["a", "b"]))})


def test_one_main_effect_carries_units():
    inputs = wy.Inputs({"fm": UNIT, "t": UNIT}, units={"fm": "MPa"})
    ax = wy.main_effects(wy.Problem(inputs, "1000 * fm")).plot("fm", unit="kN", scale=1e-3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("fm (MPa)", "Mean of y (kN)")
    assert ax.lines[0].get_ydata() == pytest.approx(ax.lines[0].get_xdata())


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.parametrize("n", [5, 60])
def test_model_error_charts(n):
    rng = np.random.default_rng(0)
    features = pd.DataFrame(rng.uniform(1, 2, (n, 2)), columns=AWKWARD[:2])
    prediction = rng.uniform(50, 100, n)
    test = prediction * features[AWKWARD[0]] * rng.normal(1, 0.05, n)
    result = wy.model_error(test, prediction, features)
    ax = result.plot(unit="kN")
    assert "(kN)" in drawn_text(ax) and len(ax.collections) == (1 if n == 5 else 2)
    assert np.array_equal(ax.collections[0].get_offsets(), np.column_stack([prediction, test]))
    assert AWKWARD[0] in drawn_text(result.plot_residuals(AWKWARD[0]))
    text = drawn_text(result.corrector.plot(by=AWKWARD[1]))
    assert AWKWARD[0] in text and AWKWARD[1] in text
