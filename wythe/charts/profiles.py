"""A surrogate's output along each of its inputs."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wythe.charts.panels import panels_in
from wythe.charts.style import GREY, columns_for, line_style, new_figure, plain, styled_axes

_MOST_COLUMNS = 3
_PANEL_SIZE = (3.0, 2.4)
_MOST_TICKS = 300


def profiles(
    tables: Mapping[str, pd.DataFrame],
    point: Mapping[str, Any],
    prediction: float,
    *,
    runs: Mapping[str, np.ndarray],
    name: Hashable = None,
    unit: str = "",
    units: Mapping[str, str],
    ax: Any = None,
) -> Axes:
    """A panel for each table of `mean` and `std`, on one scale; returns the first.

    An input without `runs` has levels. `ax` holds axes for each, or is one whose place they share.
    """
    columns = columns_for(len(tables), _MOST_COLUMNS)
    rows, colour = math.ceil(len(tables) / columns), line_style(0)["color"]
    if ax is None:
        ax = new_figure((_PANEL_SIZE[0] * columns + 0.6, _PANEL_SIZE[1] * rows + 0.3)).add_subplot()
    axes = panels_in(ax, len(tables), columns, "inputs")
    for number, (panel, (label, table)) in enumerate(zip(axes, tables.items(), strict=False)):
        mean, reach, held = table["mean"].to_numpy(), 1.96 * table["std"].to_numpy(), point[label]
        styled_axes(panel)
        if label in runs:
            x, ticks = table.index.to_numpy(), runs[label][:_MOST_TICKS]
            band = {"color": colour, "alpha": 0.2, "linewidth": 0, "label": "95 % band"}
            panel.fill_between(x, mean - reach, mean + reach, **band)
            panel.plot(x, mean, color=colour, linewidth=1.4)
            ticks, edge = ticks[(ticks >= x[0]) & (ticks <= x[-1])], panel.get_xaxis_transform()
            panel.plot(
                ticks,
                0 * ticks + 0.02,
                "|",
                color=GREY,
                transform=edge,
                label="Positions of the runs",
            )
            panel.locator_params(axis="x", nbins=4)
        else:
            x, held = np.arange(len(table)), list(table.index).index(held)
            panel.errorbar(x, mean, reach, fmt="s", color=colour, markersize=4, capsize=3)
            panel.set_xticks(x, [plain(level) for level in table.index])
            panel.set_xlim(-0.5, len(x) - 0.5)
        panel.plot(
            held, prediction, "o", color="black", markersize=4, zorder=4, label="Reference point"
        )
        panel.set_xlabel(_labelled(label, units.get(label, "")))
        if number:
            panel.sharey(axes[0])
        if number % columns:
            panel.tick_params(labelleft=False)
        else:
            panel.set_ylabel(_labelled("output" if name is None else name, unit))
    axes[0].autoscale(axis="y")
    axes[0].legend(frameon=False, fontsize="small")
    return axes[0]


def _labelled(name: Hashable, unit: str) -> str:
    return plain(name) + (f" ({plain(unit)})" if unit else "")
