"""Charts of evidence and of a working life."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wythe.charts import style
from wythe.charts.inputs import pair_grid
from wythe.charts.panels import side_by_side
from wythe.charts.reliability import BETA_LABEL, beta_against

BINS = 50
MOST_LEVELS = 12
MOST_POINTS = 1500


def before_and_after(stages: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A row's `beta`, with a bar from `beta_low` to `beta_high`. A mere bound is an arrow."""
    ax = style.styled_axes(ax, (style.FIGURE_SIZE[0], 2.2))
    for index, (low, beta, high) in enumerate(stages[["beta_low", "beta", "beta_high"]].to_numpy()):
        look = style.marker_style(index)
        if np.isfinite(beta):
            reach = np.nan_to_num([[beta - low], [high - beta]], posinf=0.0)
            ax.errorbar(beta, index, xerr=np.abs(reach), capsize=4, **look)
        elif np.isfinite(low):
            ax.plot(beta := low, index, color=look["color"], marker=r"$\rightarrow$", markersize=14)
        if np.isfinite(beta):
            ax.annotate(
                f"{beta:.2f}", (beta, index), (0, 9), textcoords="offset points", ha="center"
            )
    ax.set_yticks(range(len(stages)), [style.plain(name).capitalize() for name in stages.index])
    ax.set(xlabel=f"{BETA_LABEL}, with its 95 % interval", ylim=(len(stages) - 0.5, -0.7))
    ax.margins(x=0.15)
    return ax


def prior_and_posterior(
    prior: pd.DataFrame, posterior: pd.DataFrame, units: Mapping[str, str], *, ax: Any = None
) -> Axes:
    """A panel for each column of two samples."""
    drawings = {
        name: partial(_two_samples, prior[name], posterior[name], units.get(name, ""))
        for name in prior
    }
    return side_by_side(drawings, ax)


def _two_samples(prior: pd.Series, posterior: pd.Series, unit: str, ax: Axes) -> None:
    style.styled_axes(ax)
    samples = {"Prior": prior, "Posterior": posterior}
    if prior.nunique() <= MOST_LEVELS or not pd.api.types.is_numeric_dtype(prior):
        shares = pd.DataFrame({k: x.value_counts(normalize=True) for k, x in samples.items()})
        shares, places = shares.fillna(0).sort_index(), np.arange(len(shares))
        for index, name in enumerate(shares):
            ax.bar(
                places + 0.4 * index - 0.2, shares[name], 0.4, label=name, **style.bar_style(index)
            )
        ax.set_xticks(places, [style.plain(level) for level in shares.index])
        ax.set_ylabel("Probability")
    else:
        for index, (name, sample) in enumerate(samples.items()):
            counts, edges = np.histogram(sample, BINS, tuple(sample.quantile([0.001, 0.995])))
            density = counts / np.diff(edges) / len(sample)
            ax.stairs(
                density, edges, fill=bool(index), alpha=0.8, label=name, color=style.COLOURS[index]
            )
        ax.set_ylabel("Density")
    ax.set_xlabel(style.plain(f"{prior.name} ({unit})" if unit else prior.name))
    ax.legend(frameon=False)


def posterior_pairs(sample: pd.DataFrame, units: Mapping[str, str], *, ax: Any = None) -> Axes:
    """A histogram of each column on the diagonal, and each pair below it."""
    columns, densities, masses, levels = {}, {}, {}, {}
    for name, column in sample.items():
        if not pd.api.types.is_numeric_dtype(column):
            codes, found = pd.factorize(column, sort=True)
            column, levels[name] = pd.Series(codes), list(map(str, found))
        columns[name], masses[name] = column.to_numpy()[:MOST_POINTS], pd.Series(dtype=float)
        if column.nunique() <= MOST_LEVELS or name in levels:
            masses[name] = column.value_counts(normalize=True).sort_index()
        else:
            heights, edges = np.histogram(column, BINS // 2, density=True)
            densities[name] = pd.Series(np.repeat(heights, 2), np.repeat(edges, 2)[1:-1])
    labels = {name: f"{name} ({units[name]})" if units.get(name) else name for name in sample}
    return pair_grid(pd.DataFrame(columns), densities, masses, labels, levels, pd.DataFrame(), ax)


def beta_by_year(
    by_year: pd.DataFrame,
    *,
    target: float | Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The columns `beta` and `annual_beta`, each in its band, against the index."""
    curves = {"Cumulative": "beta", "Annual": "annual_beta"}
    parts = [
        by_year[[column, f"{column}_low", f"{column}_high"]]
        .set_axis(["beta", "beta_low", "beta_high"], axis=1)
        .assign(Failure=label, year=by_year.index)
        for label, column in curves.items()
    ]
    table = pd.concat(parts, ignore_index=True)
    ax = beta_against(table, "year", by="Failure", target=target, xlabel="Year", ax=ax)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    # Renewed loads make a saw-tooth that leaves no room inside.
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2)
    return ax


def readings_and_predictions(table: pd.DataFrame, *, ax: Any = None) -> Axes:
    """For each `evidence`, `reading` against `at`, over `predicted` from `low` to `high`."""
    groups = table.groupby("evidence", sort=False)
    return side_by_side({name: partial(_readings, rows) for name, rows in groups}, ax)


def _readings(rows: pd.DataFrame, ax: Axes) -> None:
    style.styled_axes(ax)
    colour, label = style.COLOURS[0], "95 % predictive interval"
    if all(isinstance(at, float) for at in rows["at"]):
        rows = rows.sort_values("at")
        at = rows["at"].to_numpy(dtype=float)
        ax.fill_between(at, rows["low"], rows["high"], color=colour, alpha=0.2, lw=0, label=label)
        ax.plot(at, rows["predicted"], color=colour, label="Posterior mean")
        ax.set_xlabel("Position")
    else:
        at = np.arange(len(rows))
        ax.vlines(at, rows["low"], rows["high"], color=colour, alpha=0.3, lw=6, label=label)
        ax.plot(at, rows["predicted"], "_", color=colour, markersize=10, label="Posterior mean")
        step = -(-len(at) // MOST_LEVELS)
        ax.set_xticks(at[::step], [style.plain(name) for name in rows["at"].iloc[::step]])
        ax.set_xlabel("Reading")
    ax.plot(at, rows["reading"], "o", color="black", markersize=4, label="Measured")
    ax.set_ylabel("Value")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))  # room for the legend
    ax.legend(frameon=False, loc="upper right")
