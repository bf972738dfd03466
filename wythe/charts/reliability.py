"""Charts of reliability analyses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wythe._core.typesetting import percent
from wythe.charts import style

BETA_LABEL = "Reliability index β"
MAX_BARS = 15
MAX_MARKERS = 30
DOUBT_MARKERS: dict[str, dict[str, Any]] = {
    "Lower bound on β": {"marker": r"$\uparrow$", "markersize": 10, "linestyle": "none"},
    "Upper bound on β": {"marker": r"$\downarrow$", "markersize": 10, "linestyle": "none"},
    "Not converged": {"marker": "o", "markersize": 8, "mfc": "white", "linestyle": "none"},
}


def subset_levels(levels: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The way down to failure, from the columns `threshold` and `probability`."""
    ax = style.styled_axes(ax)
    ax.plot(levels["threshold"], levels["probability"], **style.marker_style(0))
    ax.axvline(0, color=style.GREY, linestyle="--", label="Failure: g ≤ 0")
    ax.set(yscale="log", xlabel="Threshold b of each level", ylabel="Probability that g ≤ b")
    ax.legend(frameon=False, loc="lower right")
    return ax


def convergence(history: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """`beta` against `n_calls`, in the band from `beta_low` to `beta_high`."""
    ax = style.styled_axes(ax)
    ax.set(xlabel="Model runs", ylabel=BETA_LABEL)
    if history.empty:
        return ax
    calls = history["n_calls"]
    _line_in_band(ax, calls, history, "beta", 0, "Estimate", "95 % interval")
    if calls.max() > 30 * calls.min():
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def importance_factors(
    shares: pd.Series, *, label: str = "Importance factor", ax: Axes | None = None
) -> Axes:
    """Shares of a whole as bars, largest on top. Of many, the smallest are summed."""
    shares = shares.sort_values(ascending=False)
    names, values = [style.plain(name) for name in shares.index], shares.to_numpy()
    if len(values) > MAX_BARS:
        names = [*names[: MAX_BARS - 1], f"{len(values) - MAX_BARS + 1} others"]
        values = np.append(values[: MAX_BARS - 1], values[MAX_BARS - 1 :].sum())
    ax = style.styled_axes(ax, (style.FIGURE_SIZE[0], 1.2 + 0.3 * len(values)))
    bars = ax.barh(np.arange(len(values)), values, tick_label=names, **style.bar_style(0))
    ax.bar_label(bars, [percent(value) for value in values], padding=3)
    ax.set(xlabel=label, ylim=(len(values) - 0.4, -0.6))
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    ax.grid(False, axis="y")
    return ax


def beta_against(
    table: pd.DataFrame,
    x: str,
    *,
    by: str | None = None,
    target: float | Mapping[str, float] | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The column `beta` against the column `x`, with one labelled line for each value of `by`.

    `beta_low` and `beta_high`, if there, give a band. Where only one of them is finite, as when no
    failure was reached, an arrow marks that bound. Other rows that have not `converged` get a
    hollow marker. `target` is one value, or several by their labels.
    """
    ax = style.styled_axes(ax)
    groups = table.groupby(by, sort=False, dropna=False) if by else [("", table)]
    for index, (name, rows) in enumerate(groups):
        if pd.api.types.is_numeric_dtype(rows[x]):
            rows = rows.sort_values(x)
            positions = rows[x]
        else:
            positions = rows[x].map(style.plain)
        _line_in_band(ax, positions, rows, "beta", index, style.plain(name))
        _mark_doubts(ax, positions, rows, index)
    targets = (
        target if isinstance(target, Mapping) else {} if target is None else {"Target": target}
    )
    for index, (name, value) in enumerate(targets.items()):
        dashes = (0, (6, 2, *[1, 2] * index))
        label = f"{style.plain(name)}, β = {value:g}"
        ax.axhline(value, color=style.GREY, linewidth=1.2, linestyle=dashes, label=label)
    _explain_doubts(ax, table)
    ax.set(xlabel=style.plain(x if xlabel is None else xlabel), ylabel=BETA_LABEL)
    _legend(ax, by)
    return ax


def fragility(
    table: pd.DataFrame,
    x: str,
    *,
    fitted: pd.Series | None = None,
    xlabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`pf`, with bars from `pf_low` to `pf_high`, against the column `x`, and a `fitted` curve."""
    ax = style.styled_axes(ax)
    numeric = pd.api.types.is_numeric_dtype(table[x])
    table = table.sort_values(x) if numeric else table.assign(**{x: table[x].map(style.plain)})
    bars = np.abs(table[["pf_low", "pf_high"]].to_numpy().T - table["pf"].to_numpy())
    line = "-" if fitted is None and numeric else "none"
    ax.errorbar(
        table[x], table["pf"], bars, linestyle=line, label="Computed", **style.marker_style(0)
    )
    if fitted is not None:
        ax.plot(fitted.index, fitted, label="Lognormal fit", zorder=1, **style.line_style(1))
        ax.legend(frameon=False)
    ax.set(xlabel=style.plain(x if xlabel is None else xlabel), ylabel="Failure probability")
    return ax


def _line_in_band(
    ax: Axes, x: pd.Series, rows: pd.DataFrame, column: str, index: int, label: str, band: str = ""
) -> None:
    look = style.line_style(index) | (style.marker_style(index) if len(x) <= MAX_MARKERS else {})
    ax.plot(x, _finite(rows[column]), label=label, markersize=5, **look)
    if f"{column}_low" in rows and f"{column}_high" in rows:
        low, high = _finite(rows[f"{column}_low"]), _finite(rows[f"{column}_high"])
        ax.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0, label=band)


def _doubts(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each kind of doubt, the β at which to mark it: NaN in the rows that are free of it."""
    beta = _finite(rows["beta"])
    bounds = rows.reindex(columns=["beta_low", "beta_high"])
    converged = rows["converged"].to_numpy(bool) if "converged" in rows else True
    return {
        "Lower bound on β": np.where(np.isnan(beta), _finite(bounds["beta_low"]), np.nan),
        "Upper bound on β": np.where(np.isnan(beta), _finite(bounds["beta_high"]), np.nan),
        "Not converged": np.where(converged, np.nan, beta),
    }


def _mark_doubts(ax: Axes, x: pd.Series, rows: pd.DataFrame, index: int) -> None:
    colour = style.marker_style(index)["color"]
    for doubt, beta in _doubts(rows).items():
        if np.isfinite(beta).any():
            ax.plot(x, beta, color=colour, **DOUBT_MARKERS[doubt])


def _explain_doubts(ax: Axes, table: pd.DataFrame) -> None:
    for doubt, beta in _doubts(table).items():
        if np.isfinite(beta).any():
            ax.plot([], [], color=style.GREY, label=doubt, **DOUBT_MARKERS[doubt])


def _legend(ax: Axes, title: str | None) -> None:
    entries = len(ax.get_legend_handles_labels()[1])
    title = title and style.plain(title)
    if entries > 4:
        ax.legend(frameon=False, title=title, loc="upper left", bbox_to_anchor=(1.0, 1.0))
    elif entries:
        ax.legend(frameon=False, title=title)


def _finite(column: pd.Series) -> np.ndarray:
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)
