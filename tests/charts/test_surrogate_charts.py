import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import ndtri

from wythe.charts import surrogates as charts


def test_predictions_are_drawn_against_the_truth_on_equal_axes():
    _, given = plt.subplots()
    ax = charts.predicted_against_true(
        [1, 2, 3], {"PCE": [1, 2, 5]}, errors={"PCE": 0.25}, ax=given
    )
    assert ax is given
    assert ax.collections[0].get_offsets().tolist() == [[1, 1], [2, 2], [3, 5]]
    assert ax.get_xlim() == ax.get_ylim()
    assert ax.get_legend_handles_labels()[1] == ["PCE, error 0.25"]


def test_a_normal_sample_is_a_straight_line_on_probability_paper():
    sample = 10 + 2 * ndtri((np.arange(20_000) + 0.5) / 20_000)
    for line in charts.distributions(sample, {"Kriging": sample}).lines:
        assert np.allclose(line.get_xdata(), 10 + 2 * line.get_ydata(), atol=0.05)


def test_a_surrogate_keeps_its_colour_whatever_its_rank():
    errors = pd.DataFrame({"PCE": [1, 0.1], "Kriging": [1, 0.2]}, index=[10, 20])
    first, second = (
        {line.get_label(): line.get_color() for line in charts.learning_curves(table).lines}
        for table in (errors, errors[["Kriging", "PCE"]])
    )
    assert first == second


def test_a_users_text_is_not_read_as_mathematics():
    ax = charts.predicted_against_true([1, 2], {"_a": [1, 2]}, name=r"$\cost$", unit="$")
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert len(ax.get_legend().get_texts()) == 1
