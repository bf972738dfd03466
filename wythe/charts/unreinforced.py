"""Charts for unreinforced walls. A table's index and its name give the horizontal axis."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wythe.charts import style


def plot_lines(table: pd.DataFrame, *, ylabel: str, ax: Axes | None = None) -> Axes:
    """A line for each column; few points get markers. Infinite values are left out."""
    ax = style.styled_axes(ax)
    for index, (name, values) in enumerate(table.items()):
        if np.isfinite(values).any():
            look = style.line_style(index) | (style.marker_style(index) if len(table) < 20 else {})
            ax.plot(
                values.where(np.isfinite(values)), label=style.plain(name), markersize=5, **look
            )
    ax.set(xlabel=style.plain(table.index.name), ylabel=ylabel)
    ax.legend(frameon=False)
    return ax


def plot_modes(modes: pd.DataFrame, *, ylabel: str, ax: Axes | None = None) -> Axes:
    """Each mode's strength as a line, over a shaded area for the lowest of them."""
    ax = plot_lines(modes, ylabel=ylabel, ax=ax)
    lowest = modes.min(axis=1)
    ax.fill_between(modes.index, lowest, color=style.LIGHT_GREY, label="Safe region")
    ax.set(xlim=(modes.index.min(), modes.index.max()), ylim=(0, 1.8 * lowest.quantile(0.98)))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_contours(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    *,
    levels: Sequence[float],
    labels: tuple[str, str],
    mark: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Labelled isolines of `values` on a grid, and a point to `mark`."""
    ax = style.styled_axes(ax)
    lines = ax.contour(x, y, values, levels=levels, colors=style.COLOURS[0], linewidths=1)
    ax.clabel(lines, fmt="%.2f", fontsize=8, colors="black")
    if mark:
        ax.plot(*mark, linestyle="none", label="This brickwork", **style.marker_style(1))
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1))
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return ax


def plot_against_tests(
    pairs: Mapping[str, tuple[pd.Series, pd.Series]], *, quantity: str, ax: Axes | None = None
) -> Axes:
    """Named pairs of predicted and measured values, about the line on which they agree."""
    ax = style.styled_axes(ax)
    for index, (name, (predicted, measured)) in enumerate(pairs.items()):
        look = style.marker_style(index)
        ax.plot(predicted, measured, linestyle="none", alpha=0.75, label=style.plain(name), **look)
    top = 1.05 * max(float(values.max()) for pair in pairs.values() for values in pair)
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=1)
    ax.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    ax.set(xlabel=f"Predicted {quantity}", ylabel=f"Measured {quantity}")
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=2)
    return ax
