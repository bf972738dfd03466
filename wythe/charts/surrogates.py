"""Charts of how well surrogates stand in for a model."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, ndtri

from wythe._core import typesetting
from wythe.charts.style import GREY, LIGHT_GREY, line_style, marker_style, plain, styled_axes

# Each kind of surrogate keeps its colour from chart to chart, whatever its rank.
_USUAL_NAMES = ("PCE", "Kriging", "PC-Kriging")
_MOST_IN_LEGEND = 8
_PROBABILITIES = (0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999)


def predicted_against_true(
    true: ArrayLike,
    predictions: Mapping[str, ArrayLike],
    *,
    errors: Mapping[str, float] | None = None,
    name: Hashable = None,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Each surrogate's predictions against the true outputs; the first is drawn on top."""
    ax = styled_axes(ax, (5.0, 4.6))
    for rank, (label, predicted) in enumerate(predictions.items()):
        style = marker_style(_style_number(label, rank))
        ax.scatter(
            np.asarray(true),
            np.asarray(predicted),
            s=14 + 8 * rank,
            marker=style["marker"],
            facecolors="none",
            edgecolors=style["color"],
            linewidths=0.8,
            zorder=3 - rank / 10,
            rasterized=np.size(true) > 5000,
            label=plain(label)
            + (f", error {typesetting.number(errors[label], 2)}" if errors else ""),
        )
    limits = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(limits, limits, color=GREY, linewidth=0.8, zorder=1)
    quantity = _quantity(name, unit)
    ax.set(xlim=limits, ylim=limits, xlabel=f"True {quantity}", ylabel=f"Predicted {quantity}")
    ax.legend(edgecolor=LIGHT_GREY, loc="best")  # unframed, its markers pass for points
    return ax


def distributions(
    true: ArrayLike | None,
    samples: Mapping[str, ArrayLike],
    *,
    name: Hashable = None,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """CDFs on normal probability paper, which opens up the tails, over the model's own runs."""
    ax = styled_axes(ax)
    if true is not None:
        _runs_on_paper(ax, true)
    scores = np.linspace(-3.2, 3.2, 200)
    for rank, (label, sample) in enumerate(samples.items()):
        fractiles = np.quantile(np.asarray(sample, dtype=float), ndtr(scores))
        ax.plot(fractiles, scores, label=plain(label), **line_style(_style_number(label, rank)))
    ax.set_yticks(ndtri(_PROBABILITIES), [f"{p:g}" for p in _PROBABILITIES])
    ax.set(ylim=(-3.2, 3.2), xlabel=_quantity(name, unit), ylabel="Cumulative probability")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _runs_on_paper(ax: Axes, true: ArrayLike) -> None:
    ordered = np.sort(np.asarray(true, dtype=float))
    n = len(ordered)
    # Ranks evenly spaced on the paper keep a large sample's chart small and its tails whole.
    ranks = np.unique(np.ceil(n * ndtr(np.linspace(-3.2, 3.2, 161))))
    values = ordered[ranks.astype(int) - 1]
    low, middle, high = (ndtri(betaincinv(ranks, n + 1 - ranks, p)) for p in (0.025, 0.5, 0.975))
    ax.fill_between(values, low, high, color=LIGHT_GREY, linewidth=0, label="95 % band of the runs")
    ax.plot(values, middle, ".", color=GREY, markersize=4, label=f"Model, {n:,} runs")


def learning_curves(
    errors: pd.DataFrame,
    *,
    band: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Errors (a column for each surrogate) against the number of runs (the index)."""
    ax = styled_axes(ax)
    for rank, (label, column) in enumerate(errors.items()):
        number = _style_number(label, rank)
        style: dict[str, Any] = line_style(number) | marker_style(number)
        ax.loglog(errors.index, column, label=plain(label), markersize=5, **style)
        if band is not None:
            low, high = (ends[label] for ends in band)
            ax.fill_between(errors.index, low, high, color=style["color"], alpha=0.15, linewidth=0)
    ax.set_xticks(errors.index, [f"{size:,}" for size in errors.index])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel="Number of training runs", ylabel="Mean squared error / variance")
    ax.legend(frameon=False, title=None if band is None else "With 90 % bands")
    return ax


def curves_with_bands(
    mean: pd.DataFrame,
    std: pd.DataFrame,
    true: pd.DataFrame | None = None,
    *,
    unit: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Predicted curves (the rows) in their 95 % bands, and the true ones dotted."""
    ax = styled_axes(ax)
    numeric = mean.columns.dtype.kind in "fiu"
    along = mean.columns.to_numpy() if numeric else np.arange(mean.shape[1])
    for number, label in enumerate(mean.index):
        colour = line_style(number)["color"]
        curve, reach = mean.to_numpy()[number], 1.96 * std.to_numpy()[number]
        ax.fill_between(along, curve - reach, curve + reach, color=colour, alpha=0.2, linewidth=0)
        ax.plot(along, curve, color=colour, linewidth=1.4, label=plain(label))
    if true is not None:
        ax.plot(along, true.to_numpy().T, ":", color="black", linewidth=1)[0].set_label("Model")
    ax.set(xlabel=plain(mean.columns.name or "Point of the curve"), ylabel=_quantity(None, unit))
    if len(mean) <= _MOST_IN_LEGEND:
        ax.legend(frameon=False, title="Predicted, with 95 % bands")
    return ax


def _style_number(label: Hashable, rank: int) -> int:
    return _USUAL_NAMES.index(str(label)) if label in _USUAL_NAMES else len(_USUAL_NAMES) + rank


def _quantity(name: Hashable, unit: str) -> str:
    return plain("output" if name is None else name) + (f" ({plain(unit)})" if unit else "")
