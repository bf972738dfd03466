"""Scatter at a glance: a mean curve within its band, and a load beside a capacity."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from wythe.charts.style import COLOURS, FIGURE_SIZE, plain, styled_axes


def band_along(table: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """From the columns "mean", "5 %" and "95 %", against the index."""
    ax, x = styled_axes(ax), table.index.to_numpy()
    ax.plot(x, table["mean"], color=COLOURS[0], label="Mean")
    shade = {"color": COLOURS[0], "alpha": 0.2, "linewidth": 0}
    ax.fill_between(x, table["5 %"], table["95 %"], label="5 % to 95 % fractile", **shade)  # type: ignore[arg-type]
    ax.set(xlabel=plain(table.index.name or ""), ylabel=plain(label))
    ax.legend(frameon=False)
    return ax


def overlap(sides: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """Each column's histogram, scaled to one height so that a narrow one flattens no other."""
    ax = styled_axes(ax, (FIGURE_SIZE[0], 3.6))
    for (name, values), colour, hatch in zip(
        sides.items(), (COLOURS[4], COLOURS[0]), ("////", ""), strict=True
    ):
        low, high = values.quantile([0.001, 0.999])
        if np.isclose(low, high, rtol=1e-9, atol=0):
            ax.vlines(low, 0, 1, color=colour, linewidth=2, label=plain(name))
            continue
        counts, edges = np.histogram(values, min(30, round(len(values) ** 0.5)), (low, high))
        look: dict[str, Any] = {"fc": to_rgba(colour, 0.3), "ec": colour, "hatch": hatch, "lw": 1}
        ax.stairs(counts / counts.max(), edges, fill=True, label=plain(name), **look)
    ax.update_datalim([(0, 0)])
    ax.set(xlabel=plain(label), ylabel="Relative frequency", yticks=[], ylim=(0, 1.2))
    ax.legend(frameon=False, ncols=2, loc="upper center")
    return ax
