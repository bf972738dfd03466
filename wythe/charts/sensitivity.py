"""Charts of sensitivity indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from wythe.charts import style

_MOST_BARS = 25
_MOST_SHARES = 7
_VISIBLE_SHARE = 0.005
_MOST_CURVES = 7
_MOST_CELLS = 15
_LEGEND_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1.01, 1.0), "frameon": False}


def index_bars(
    table: pd.DataFrame,
    columns: Mapping[str, str],
    label: str,
    *,
    ax: Axes | None = None,
    legend_above: bool = False,
) -> Axes:
    """Bars with intervals, largest on top.

    `columns` maps columns of `table` to legend entries; each has a `_low` and a `_high` column.
    A column `chance` is marked on the bars.
    """
    shown = table.sort_values(list(columns)[-1], ascending=False, kind="stable").head(_MOST_BARS)
    ax = style.styled_axes(ax, _size_for(len(shown), 0.2 + 0.1 * len(columns)))
    height = 0.76 / len(columns)
    for k, (column, entry) in enumerate(columns.items()):
        rows = np.arange(len(shown)) + (k - (len(columns) - 1) / 2) * height
        values = shown[column]
        arms = np.maximum([values - shown[f"{column}_low"], shown[f"{column}_high"] - values], 0)
        ax.barh(rows, values, height, label=entry, **style.bar_style(k))
        ax.errorbar(values, rows, xerr=arms, fmt="none", ecolor="black", lw=0.9, capsize=2)
    if "chance" in shown:
        look: dict[str, Any] = {
            "color": style.COLOURS[4],
            "lw": 2,
            "label": "level reached by chance",
        }
        ax.vlines(shown["chance"], rows - height / 2, rows + height / 2, **look)
    _name_rows(ax, shown.index)
    ax.set_xlim(left=0)
    ax.set_xlabel(f"{label}, with 95 % interval{_left_out(len(shown), len(table))}")
    if legend_above:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
    elif len(columns) > 1:
        ax.legend(loc="lower right", frameon=False)
    return ax


def indices_along(
    indices: pd.DataFrame,
    low: pd.DataFrame,
    high: pd.DataFrame,
    *,
    label: str,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A line with a band for each row, against the columns: the points of a curve."""
    ax = style.styled_axes(ax)
    points = indices.columns
    x = points if points.dtype.kind in "fiuM" else [style.plain(point) for point in points]
    names = indices.max(axis=1).nlargest(_MOST_CURVES).index
    for name, k in style.input_numbers(indices.index, names).items():
        look = style.line_style(k)
        ax.plot(x, indices.loc[name], label=style.plain(name), **look)
        ax.fill_between(x, low.loc[name], high.loc[name], color=look["color"], alpha=0.15, lw=0)
    ax.set_xlabel(style.plain(f"{points.name} ({unit})" if unit else points.name))
    ax.set_ylabel(f"{label}, with 95 % band{_left_out(len(names), len(indices))}")
    ax.set_ylim(-0.01, 1.01)
    ax.margins(x=0)
    ax.legend(**_LEGEND_BESIDE)
    return ax


def decomposition(
    shares: pd.DataFrame,
    kinds: Sequence[str] = ("Sobol' indices",),
    dependent: Sequence[bool] = (False,),
    *,
    ax: Axes | None = None,
) -> Axes:
    """One stacked bar for each row of shares, which `kinds` names; the rest is interaction.

    In a row of `dependent` inputs the rest is shared among them, and the shares may exceed one.
    """
    shares = shares.fillna(0.0)
    shares = shares.div(np.where(dependent, 1.0, np.maximum(shares.sum(axis=1), 1.0)), axis=0)
    largest = shares.max().sort_values(ascending=False, kind="stable")
    named = largest.index[largest >= _VISIBLE_SHARE][:_MOST_SHARES]
    numbers = style.input_numbers(shares.columns, named)
    parts = [(style.plain(name), shares[name], style.bar_style(k)) for name, k in numbers.items()]
    if len(named) < shares.shape[1]:
        others = shares.drop(columns=named).sum(axis=1)
        parts.append(("other inputs", others, {"color": style.GREY, "edgecolor": "white"}))
    rest = (1 - shares.sum(axis=1)).clip(lower=0)
    look: dict[str, Any] = {"color": style.LIGHT_GREY, "edgecolor": "white"}
    parts.append(("interactions", rest * np.logical_not(dependent), look))
    if any(dependent):
        parts.append(
            ("shared by dependent inputs", rest * np.array(dependent), look | {"hatch": "++"})
        )

    ax = style.styled_axes(ax, (6.4, max(0.9 + 0.5 * len(shares), 0.7 + 0.24 * len(parts))))
    left = np.zeros(len(shares))
    for entry, widths, look in parts:
        label = entry if widths.max() >= _VISIBLE_SHARE else None
        ax.barh(np.arange(len(shares)), widths, 0.64, left=left, label=label, **look)
        _write_shares(ax, left, widths.to_numpy())
        left = left + widths.to_numpy()
    _name_rows(ax, shares.index)
    ax.set(xlim=(0, max(1, left.max().round(2))), xlabel="Share of variance")
    if len(set(kinds)) == 1:
        ax.set_title(kinds[0], fontsize="medium", loc="left")
    else:
        names = [f"{style.plain(n)}\n({kind})" for n, kind in zip(shares.index, kinds, strict=True)]
        ax.set_yticks(np.arange(len(names)), names)
    ax.legend(**_LEGEND_BESIDE)
    return ax


def interaction_map(second: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The lower triangle of a symmetric table of second-order indices."""
    kept = second.index.isin(second.max().nlargest(_MOST_CELLS).index)
    names = [style.plain(name) for name in second.index[kept]]
    values = second.loc[kept, kept].to_numpy()[1:, :-1]
    cells = np.ma.masked_array(values, ~np.tri(len(values), dtype=bool))
    side = max(3.2, 1.4 + 0.5 * len(values))
    ax = style.styled_axes(ax, (side + 1.2, side))
    # A floor on the scale keeps round-off from looking like interaction.
    top = float(np.fmax(cells.max(), 0.01))
    image = ax.imshow(cells, cmap=style.COLOUR_MAP, vmin=0, vmax=top)
    for row, column in np.argwhere(~cells.mask).tolist():
        value = values[row, column]
        colour = "black" if value > 0.55 * top else "white"
        ax.text(column, row, f"{value:.3f}", ha="center", va="center", color=colour, size=8)
    ax.set_xticks(range(len(values)), names[:-1], rotation=45, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(values)), names[1:])
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    ax.set_xlabel(_left_out(len(names), len(second)))
    ax.figure.colorbar(image, ax=ax, label="Second-order Sobol' index", shrink=0.85)
    return ax


def effect_curves(
    table: pd.DataFrame, along: str, x_label: str, y_label: str, *, ax: Axes | None = None
) -> Axes:
    """`mean` between `low` and `high` against the column `along`, a curve for each `input`."""
    ax = style.styled_axes(ax)
    ranges = table.groupby("input", sort=False)["mean"].agg(np.ptp)
    names = ranges.nlargest(_MOST_CURVES).index
    for name, k in style.input_numbers(ranges.index, names).items():
        curve, look = table[table["input"] == name], style.line_style(k)
        if isinstance(curve["value"].iloc[0], str):
            _level_means(ax, curve, along, k)
            continue
        x = curve[along].astype(float)
        ax.plot(x, curve["mean"], label=style.plain(name), **look)
        ax.fill_between(x, curve["low"], curve["high"], color=look["color"], alpha=0.12, lw=0)
    ax.set_xlabel(style.plain(x_label) + _left_out(len(names), len(ranges)))
    ax.set_ylabel(style.plain(y_label))
    if len(names) > 1:
        ax.legend(**_LEGEND_BESIDE)
    return ax


def _level_means(ax: Axes, curve: pd.DataFrame, along: str, index: int) -> None:
    """A category's levels have no order, so no line joins them."""
    names, look = [style.plain(level) for level in curve["value"]], style.marker_style(index)
    x = np.arange(len(curve)) if along == "value" else curve[along].to_numpy()
    ax.vlines(x, curve["low"], curve["high"], color=look["color"], lw=0.9)
    ax.scatter(x, curve["mean"], label=style.plain(curve["input"].iloc[0]), zorder=3, **look)
    if along == "value":
        ax.set_xticks(x, names)
        ax.set_xlim(-0.5, len(x) - 0.5)
        return
    for name, point in zip(names, zip(x, curve["mean"], strict=True), strict=True):
        ax.annotate(name, point, xytext=(5, 4), textcoords="offset points", size=8)


def morris_plane(table: pd.DataFrame, *, unit: str = "", ax: Axes | None = None) -> Axes:
    """Each input's `sigma` against its `mu_star`; the inputs that matter are named."""
    ax = style.styled_axes(ax)
    names, table = table.index, table.sort_values("mu_star", ascending=False, kind="stable")
    for name, k in style.input_numbers(names, table.index[:_MOST_CURVES]).items():
        row = table.loc[name]
        arms = [[row["mu_star"] - row["mu_star_low"]], [row["mu_star_high"] - row["mu_star"]]]
        point, look = (row["mu_star"], row["sigma"]), style.marker_style(k)
        ax.errorbar(*point, xerr=arms, fmt="none", ecolor=look["color"], lw=0.9, capsize=2)
        ax.scatter(*point, label=style.plain(name), clip_on=False, zorder=3, **look)
    rest = table.iloc[_MOST_CURVES:]
    if len(rest):
        ax.scatter(rest["mu_star"], rest["sigma"], s=12, color=style.GREY, label="other inputs")
    ax.axline((0, 0), slope=1, color=style.GREY, lw=0.8, ls=":", label="σ = μ*")
    units = f" ({style.plain(unit)})" if unit else ""
    ax.set_xlabel(f"Mean absolute effect μ*{units}, with 95 % interval")
    ax.set_ylabel(f"Standard deviation of effects σ{units}")
    ax.set_xlim(left=0)
    ax.set_ylim(0, max(1.1 * table["sigma"].max(), 0.25 * table["mu_star"].max()))
    ax.legend(**_LEGEND_BESIDE)
    return ax


def _size_for(rows: int, row_height: float) -> tuple[float, float]:
    return style.FIGURE_SIZE[0], max(2.4, 1.0 + row_height * rows)


def _name_rows(ax: Axes, names: Sequence[object]) -> None:
    ax.set_yticks(np.arange(len(names)), [style.plain(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False, axis="y")


def _write_shares(ax: Axes, left: np.ndarray, widths: np.ndarray) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.15"}
    for row in np.flatnonzero(widths >= 0.08).tolist():
        middle = left[row] + widths[row] / 2
        ax.text(middle, row, f"{widths[row]:.2f}", ha="center", va="center", size=8, bbox=backing)


def _left_out(shown: int, count: int) -> str:
    return f" (largest {shown} of {count})" if shown < count else ""
