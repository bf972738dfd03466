import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from wythe.charts.curves import curve_bands, plot_curves


def straight_lines(slopes, ends):
    return pd.DataFrame(
        {"wall": wall, "displacement": x, "load": slope * abs(x)}
        for wall, (slope, end) in enumerate(np.broadcast(slopes, ends))
        for x in (0, end)
    )


@pytest.mark.parametrize("end", [10, -10])
def test_bands_are_the_mean_and_the_quantiles(end):
    last = curve_bands(straight_lines(np.arange(101), end)).iloc[-1]
    assert last.tolist() == pytest.approx([end, 500, 50, 950])


def test_bands_end_once_half_the_walls_have_failed():
    bands = curve_bands(straight_lines(2, [1, 2, 3, 4, 50]))
    assert bands["displacement"].max() == 3
    np.testing.assert_allclose(bands["mean"], 2 * bands["displacement"])


def test_bands_pass_over_a_snap_back():
    curves = pd.DataFrame({"wall": 0, "displacement": [0, 4, 2, 4, 8], "load": [0, 8, 3, 4, 4]})
    bands = curve_bands(curves).query("displacement < 4")
    np.testing.assert_allclose(bands["mean"], 2 * bands["displacement"])


def test_a_large_fan_is_thinned_and_says_so():
    ax = plot_curves(straight_lines(np.arange(1000), 1), ax=Figure().subplots(), bands=True)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["500 of 1000 walls", "Mean", "5 % and 95 % fractiles"]


def test_names_stay_plain_text():
    curves = straight_lines([1, 2], 1).assign(wall=["$a^$", "$a^$", "_b", "_b"])
    ax = plot_curves(curves, ax=Figure().subplots(), load_label="$x^$")
    ax.figure.draw_without_rendering()
    assert len(ax.get_legend().get_texts()) == 2


def test_no_curves_is_an_error():
    with pytest.raises(ValueError, match="no curves"):
        plot_curves(straight_lines([1], 1)[:0])
