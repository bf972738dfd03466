"""Charts of tests against a model's predictions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes

from wythe.charts import style

# Framed, or a lone marker above the axes could pass for a test.
_LEGEND_ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1.0), "ncols": 3, "frameon": True}
_MOST_BINS = 12
_FEWEST_IN_BIN = 10
_LOG_SPAN = 30


def tests_against_predictions(
    test: pd.Series, predictions: pd.DataFrame, *, unit: str = "", ax: Axes | None = None
) -> Axes:
    """A set of points for each column of predictions. Below the diagonal the model overpredicts."""
    ax = style.styled_axes(ax, (4.8, 4.8))
    for k, (name, predicted) in enumerate(predictions.items()):
        ax.scatter(predicted, test, label=style.plain(name), **_points(k, len(test)))
    values = np.append(predictions.to_numpy(), test)
    if values.max() > _LOG_SPAN * values.min():
        ax.set(xscale="log", yscale="log")
        ends = (values.min() / 1.2, values.max() * 1.2)
    else:
        ends = (0, values.max() * 1.05)
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5))
        ax.yaxis.set_major_locator(ticker.MaxNLocator(5))
    ax.plot(ends, ends, color=style.GREY, lw=0.9, label="test = prediction")
    ax.set(xlim=ends, ylim=ends, aspect="equal")
    ax.set(xlabel=_label("Prediction", unit), ylabel=_label("Test", unit))
    for handle in ax.legend(loc="upper left", frameon=False).legend_handles[:-1]:
        handle.set(alpha=1, sizes=[20])  # type: ignore[union-attr]
    return ax


def ratios_against(
    feature: pd.Series, ratios: pd.DataFrame, *, unit: str = "", ax: Axes | None = None
) -> Axes:
    """Each column of ratios as points, with a line through the means of equal shares of tests."""
    ax = style.styled_axes(ax)
    if feature.dtype.kind != "f":
        return _ratios_by_level(feature, ratios, ax)
    bins = min(len(feature) // _FEWEST_IN_BIN, _MOST_BINS)
    x = feature.to_numpy()
    group = np.digitize(x, np.quantile(x, np.linspace(0, 1, bins + 1)[1:-1]), right=True)
    outline = [patheffects.withStroke(linewidth=4, foreground="white")]
    for k, (name, ratio) in enumerate(ratios.items()):
        entry = f"{style.plain(name)}, CoV {ratio.std() / ratio.mean():.2f}"
        ax.scatter(x, ratio, label=entry if bins < 3 else None, **_points(k, len(x)))
        if bins >= 3:
            means = pd.DataFrame({"x": x, "y": ratio.to_numpy()}).groupby(group).mean()
            look = style.line_style(k) | style.marker_style(k)
            ax.plot(means["x"], means["y"], label=entry, path_effects=outline, zorder=4, **look)
    ax.axhline(1, color="black", lw=0.9)
    ax.set(xlabel=_label(feature.name, unit), ylabel="Test / prediction")
    ax.legend(**_LEGEND_ABOVE)
    return ax


def _ratios_by_level(feature: pd.Series, ratios: pd.DataFrame, ax: Axes) -> Axes:
    """The columns side by side at each level, with a bar at each mean."""
    codes, levels = pd.factorize(feature, sort=True)
    for k, (name, ratio) in enumerate(ratios.items()):
        shift = 0.24 * (k - (ratios.shape[1] - 1) / 2)
        entry = f"{style.plain(name)}, CoV {ratio.std() / ratio.mean():.2f}"
        ax.scatter(codes + shift, ratio, label=entry, **_points(k, len(codes)))
        middles, means = np.arange(len(levels)) + shift, ratio.groupby(codes).mean()
        ax.hlines(means, middles - 0.1, middles + 0.1, color="black", lw=2)
    ax.axhline(1, color="black", lw=0.9)
    _name_levels(ax, levels)
    ax.set(xlabel=_label(feature.name, ""), ylabel="Test / prediction")
    ax.legend(**_LEGEND_ABOVE)
    return ax


def _name_levels(ax: Axes, levels: pd.Index) -> None:
    ax.set_xticks(range(len(levels)), map(style.plain, levels), rotation=90 * (len(levels) > 8))
    ax.set_xlim(-0.5, len(levels) - 0.5)


def correction_slices(curves: pd.DataFrame, *, unit: str = "", ax: Axes | None = None) -> Axes:
    """A line for each column against the index, which is a feature."""
    ax = style.styled_axes(ax)
    for k, (name, curve) in enumerate(curves.items()):
        if curves.index.dtype.kind == "f":
            ax.plot(curves.index, curve, label=style.plain(name), **style.line_style(k))
        else:
            ax.scatter(range(len(curve)), curve, label=style.plain(name), **style.marker_style(k))
            _name_levels(ax, curves.index)
    ax.axhline(1, color=style.GREY, lw=0.9)
    ax.set(xlabel=_label(curves.index.name, unit), ylabel="Mean of test / prediction")
    if curves.shape[1] > 1:
        ax.legend(frameon=False)
    return ax


def _points(index: int, count: int) -> dict[str, Any]:
    """Smaller and fainter the more there are; a large cloud is kept out of vector files."""
    crowding = np.clip(np.sqrt(100 / count), 0.25, 1)
    look = {"s": 22 * crowding, "alpha": 0.8 * crowding, "lw": 0, "rasterized": count > 1000}
    return style.marker_style(index) | look


def _label(name: object, unit: str) -> str:
    return style.plain(f"{name} ({unit})" if unit else name)
