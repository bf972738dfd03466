"""Load-displacement curves, from a long table with the columns wall, displacement and load."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wythe.charts.style import COLOURS, GREY, line_style, plain, styled_axes

_MOST_NAMED = 6  # up to this many curves each get a style and a place in the legend
_MOST_DRAWN = 500
_BAND_POINTS = 200
_MOST_VECTOR_POINTS = 2000  # a larger fan is an image within an SVG or PDF


def plot_curves(
    curves: pd.DataFrame,
    *,
    ax: Axes | None = None,
    bands: bool = False,
    load_label: str = "Load",
    unit: str = "",
    scale: float = 1.0,
) -> Axes:
    """A fan of curves, with loads multiplied by `scale` to give them in `unit`.

    With `bands`, the mean and the 5 and 95 % points of all the curves lie over the fan.
    """
    lines = _lines(curves.assign(load=curves["load"] * scale))
    ax = styled_axes(ax)
    is_fan = bands or len(lines) > _MOST_NAMED
    if not is_fan:
        for index, (wall, line) in enumerate(lines.items()):
            name = plain(wall) if isinstance(wall, str) else f"Wall {wall}"
            ax.plot(*line.T, label=name, **line_style(index))
    else:
        _draw_fan(ax, list(lines.values()), GREY if bands else COLOURS[0])
    if bands:
        table = _bands(list(lines.values()))
        x = table["displacement"]
        ax.plot(x, table["mean"], color=COLOURS[0], linewidth=2, label="Mean")
        ax.plot(x, table["low"], color=COLOURS[4], linestyle="--", label="5 % and 95 % fractiles")
        ax.plot(x, table["high"], color=COLOURS[4], linestyle="--")
    if len(lines) > 1:
        # Curves rise from the origin, so this corner is the likeliest to be free.
        ax.legend(frameon=False, loc="lower right" if is_fan else "best")
    ax.set_xlabel("Mid-height displacement (mm)")
    ax.set_ylabel(plain(f"{load_label} ({unit})" if unit else load_label))
    ax.set_ylim(bottom=min(0.0, scale * curves["load"].min()))
    return ax


def curve_bands(curves: pd.DataFrame) -> pd.DataFrame:
    """The mean, 5 % (`low`) and 95 % (`high`) load at each displacement.

    They describe the walls still standing there, and end once half have failed.
    """
    return _bands(list(_lines(curves).values()))


def _lines(curves: pd.DataFrame) -> dict[object, np.ndarray]:
    if curves.empty:
        raise ValueError("There are no curves to draw: no wall carried any load.")
    points = curves[["displacement", "load"]].to_numpy(float)
    return {wall: points[rows] for wall, rows in curves.groupby("wall", sort=False).indices.items()}


def _draw_fan(ax: Axes, lines: list[np.ndarray], colour: str) -> None:
    shown = lines[:: -(-len(lines) // _MOST_DRAWN)]
    label = f"{len(shown)} of " * (len(shown) < len(lines)) + f"{len(lines)} walls"
    alpha = float(np.clip(3 / np.sqrt(len(shown)), 0.15, 0.8))
    fan = LineCollection(shown, colors=colour, linewidths=0.6, alpha=alpha)
    fan.set_rasterized(sum(map(len, shown)) > _MOST_VECTOR_POINTS)
    ax.add_collection(fan)
    # The legend's sample is opaque, since one faint line alone cannot be seen.
    ax.plot([], [], color=colour, linewidth=0.6, label=label)
    ax.autoscale_view()


def _bands(lines: list[np.ndarray]) -> pd.DataFrame:
    direction = 1 if np.median([line[-1, 0] - line[0, 0] for line in lines]) >= 0 else -1
    advances = [_advancing(line * [direction, 1]) for line in lines]
    start = np.median([line[0, 0] for line in advances])
    end = np.median([line[-1, 0] for line in advances])
    # Closer at the start, where cracking bends the curves most.
    grid = start + (end - start) * np.linspace(0, 1, _BAND_POINTS) ** 2
    loads = np.array([np.interp(grid, x, y, right=np.nan) for x, y in map(np.transpose, advances)])
    standing = ~np.isnan(loads).all(axis=0)
    grid, loads = grid[standing], loads[:, standing]
    low, high = np.nanquantile(loads, [0.05, 0.95], axis=0)
    mean = np.nanmean(loads, axis=0)
    return pd.DataFrame({"displacement": direction * grid, "mean": mean, "low": low, "high": high})


def _advancing(line: np.ndarray) -> np.ndarray:
    """The curve without its snap-backs, as a test under displacement control would trace it."""
    return line[line[:, 0] >= np.maximum.accumulate(line[:, 0])]
