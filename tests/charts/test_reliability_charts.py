import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import wythe as wy
from wythe.charts import reliability as charts


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("x", [[3, 1, 2], ["a", "b", "c"]])
def test_beta_against_marks_lines_target_and_doubts(x):
    table = pd.DataFrame(
        {
            "x": x * 2,
            "wall": ["_S"] * 3 + ["$H$"] * 3,
            "beta": [3.0, 3.5, np.inf, 2.0, 2.5, 3.0],
            "beta_low": [2.9, 3.4, 5.0, 1.9, 2.4, 2.9],
            "beta_high": [3.1, 3.6, np.inf, 2.1, 2.6, 3.1],
            "converged": [True, True, False, True, False, True],
        }
    )
    ax = charts.beta_against(table, "x", by="wall", target=3.8)
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert legend(ax) == ["_S", r"\$H\$", "Target, β = 3.8", "Lower bound on β", "Not converged"]


def test_many_small_shares_are_summed():
    ax = charts.importance_factors(pd.Series(np.full(40, 1 / 40), index=range(40)))
    assert ax.get_yticklabels()[-1].get_text() == "26 others"
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(1)


@pytest.mark.parametrize(
    ("method", "ylabel"),
    [(wy.subset_simulation, "Probability"), (wy.monte_carlo, "β"), (wy.importance_sampling, "β")],
)
def test_results_draw_on_the_given_axes(method, ylabel):
    result = method(wy.Problem({"x": wy.Normal(mean=2.5, std=1)}, "x"), seed=1)
    _, ax = plt.subplots()
    assert result.plot(ax=ax) is ax
    assert ylabel in ax.get_ylabel()
