"""Inputs and their pairs, beside the data that they stand for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wythe.charts.distributions import histogram
from wythe.charts.style import COLOURS, GREY, LIGHT_GREY, new_figure, plain, styled_axes

_PANEL_SIZE = 1.9  # inches
_MODEL: dict[str, Any] = {"color": COLOURS[0], "marker": ".", "markersize": 3, "alpha": 0.35}
_DATA: dict[str, Any] = {"color": "black", "marker": "+", "markersize": 3.5, "markeredgewidth": 0.5}


def pair_grid(
    sample: pd.DataFrame,
    densities: Mapping[str, pd.Series],
    masses: Mapping[str, pd.Series],
    labels: Mapping[str, str],
    levels: Mapping[str, list[str]],
    data: pd.DataFrame,
    ax: Any = None,
) -> Axes:
    """Marginals on the diagonal and pairs below it. Returns the first panel.

    An input has a density, or else the `masses` of its values. Text `levels` stand at 0, 1, ...
    """
    names, count = list(sample), sample.shape[1]
    if ax is None:
        ax = new_figure(
            (max(_PANEL_SIZE * count, 4.5), max(_PANEL_SIZE * count, 3.6))
        ).add_subplot()
    grid = ax.get_subplotspec().subgridspec(count, count)
    ax.set_subplotspec(grid[0, 0])
    for column, across in enumerate(names):
        top = ax.figure.add_subplot(grid[column, column]) if column else ax
        _marginal(top, densities.get(across), masses[across], data.get(across))
        panels = [top]
        for row, up in enumerate(names[column + 1 :], column + 1):
            panel = styled_axes(ax.figure.add_subplot(grid[row, column], sharex=top))
            panel.plot(sample[across], sample[up], linestyle="", rasterized=True, **_MODEL)
            if across in data and up in data:
                panel.plot(data[across], data[up], linestyle="", rasterized=True, **_DATA)
            _ticks(panel.yaxis, levels.get(up))
            panel.set_ylabel("" if column else plain(labels[up]))
            panels.append(panel)
        _ticks(top.xaxis, levels.get(across))
        for panel in panels[:-1]:
            panel.tick_params(labelbottom=False)
        panels[-1].set_xlabel(plain(labels[across]))
    if not data.empty and count > 1:
        corner = ax.figure.add_subplot(grid[0, -1])
        looks: list[Any] = [_MODEL | {"alpha": 1, "markersize": 6}, _DATA | {"markersize": 6}]
        handles = [Line2D([], [], linestyle="", **look) for look in looks]
        corner.figure.legend(
            handles,
            ["Sample of the fit", "Data"],
            frameon=False,
            loc="center",
            bbox_to_anchor=(0.5, 0.5),
            bbox_transform=corner.transAxes,
        )
        corner.set_axis_off()
    return ax


def _marginal(ax: Axes, density: pd.Series | None, masses: pd.Series, data: Any) -> None:
    styled_axes(ax).grid(visible=False)
    if density is None:
        if data is not None:
            shares = data.value_counts(normalize=True)
            width = 0.6 * np.diff(masses.index).min(initial=np.ptp(masses.index) or 1)
            ax.bar(shares.index, shares, width, color=LIGHT_GREY, edgecolor=GREY, linewidth=0.4)
        ax.vlines(masses.index, 0, masses, color=COLOURS[0], linewidth=2)
    else:
        if data is not None and len(others := data[~data.isin(masses.index)]):
            histogram(others.to_numpy(), pd.DataFrame(), label="", ax=ax).grid(visible=False)
            density = density / (1 - masses.sum())
        ax.plot(density.index, density, color=COLOURS[0])
        for value in masses.index:
            ax.axvline(value, color=COLOURS[0], linestyle=":")
        shares = (f"{100 * mass:.2g} % at {value:g}" for value, mass in masses.items())
        ax.set_title(", ".join(shares), fontsize="small")
    ax.set(yticks=[], ylabel="", ylim=(0, None))
    ax.spines["left"].set_visible(False)


def _ticks(axis: Any, levels: list[str] | None) -> None:
    if levels:
        axis.set_ticks(range(len(levels)), list(map(plain, levels)))
    else:
        axis.set_major_locator(MaxNLocator(3))
