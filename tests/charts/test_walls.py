import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from wythe.charts import walls


@pytest.fixture
def ax():
    return Figure().subplots()


def test_interaction_is_in_kilonewtons_and_stops_at_the_axis(ax):
    diagram = pd.DataFrame(
        {
            "axial_load": [0, 1e5, 2e5, 3e5],
            "section_moment": [1e7, 2e7, 2e7, 1e7],
            "wall_moment": [1e7, 5e6, 0, 0],
        }
    )
    _, wall, point = walls.plot_interaction(diagram, points={"a": (4e6, 5e4)}, ax=ax).lines
    assert wall.get_xydata().tolist() == [[10, 0], [5, 100], [0, 200]]
    assert point.get_xydata().tolist() == [[4, 50]]


@pytest.mark.parametrize(("low", "hatched"), [(0.5, True), (1.02, False)])
def test_map_hatches_only_ratios_below_one(ax, low, hatched):
    ratios = pd.DataFrame(np.linspace(low, 1.05, 9).reshape(3, 3), [1, 2, 3], [0.1, 1, 2])
    walls.plot_ratio_map(ratios.rename_axis(index="h/t", columns="e/t"), ax=ax)
    assert any("//" in getattr(drawn, "hatches", ()) for drawn in ax.collections) == hatched


def test_ranges_are_centred_on_each_designs_mean(ax):
    betas = pd.DataFrame({"before": [3.0, 4.0, 5.0]}, index=["b", "b", "a"])
    walls.plot_beta_ranges(betas, 3.5, ax=ax)
    assert list(ax.lines[0].get_xdata()) == [3.5, 5.0]


def test_densities_have_unit_area(ax):
    samples = pd.DataFrame(np.random.default_rng(1).normal([0, 1], [1, 2], (5000, 2)))
    for outline in walls.plot_densities(samples, label="x", ax=ax).patches:
        density, edges, _ = outline.get_data()
        assert density @ np.diff(edges) == pytest.approx(1, abs=0.01)
