"""Walls seen from the front: under loads in their own plane, and cracked by horizontal bending."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Rectangle

from wythe.charts import style
from wythe.charts.drawing import LOAD, arrow, write

# A crack is its place in each course, in half bricks. Odd courses have their joints at odd ones.
CRACKS = {"Stepped": [4, 3] * 4, "Line": [4] * 8, "Mixed": [4, 3, 4, 4, 4, 5, 4, 4]}
_WALL: dict[str, Any] = {"fc": style.LIGHT_GREY, "ec": "black", "lw": 0.8}


def draw_in_plane(
    length: float,
    height: float,
    *,
    vertical: str,
    lateral: str,
    slab: float = 0.0,
    eccentricity: float = 0.0,
    strut: tuple[float, float] | None = None,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Axes:
    """To scale, with sizes in mm. `strut` is its length along the wall, and its slope."""
    ax = style.styled_axes(ax, (5.0, 4.4))
    ax.set_axis_off()
    end, top, gap = length / 2, height + slab, 0.05 * max(length, height)
    ax.add_patch(Rectangle((-end, 0), length, height, **_WALL))
    ax.add_patch(Rectangle((-end - gap, 0), length + 2 * gap, -gap / 2, hatch="/////", fill=False))
    if slab:
        ax.add_patch(Rectangle((-end, height), length, slab, fill=False, lw=0.8))
    if strut:
        half, head, foot = strut[0] / 2, *(eccentricity + strut[1] * z for z in (slab, top))
        corners = [(foot - half, 0), (foot + half, 0), (head + half, height), (head - half, height)]
        ax.add_patch(Polygon(corners, fc=style.COLOURS[0], alpha=0.3))
        write(ax, (head + foot) / 2, height / 2, "Strut", ha="center")
    arrow(ax, (eccentricity, top + 4 * gap), (eccentricity, top), LOAD, width=2)
    write(ax, eccentricity, top + 5 * gap, vertical, color=LOAD, ha="center")
    arrow(ax, (-end - 5 * gap, top), (-end, top), LOAD, width=2)
    write(ax, -end - 5 * gap, top + 1.5 * gap, lateral, color=LOAD)
    arrow(ax, (-end, -1.5 * gap), (end, -1.5 * gap), style.GREY, "<->")
    write(ax, 0, -2.5 * gap, f"{length:.0f} mm", ha="center")
    arrow(ax, (end + 2 * gap, 0), (end + 2 * gap, height), style.GREY, "<->")
    write(ax, end + 3 * gap, height / 2, f"{height:.0f} mm", rotation=90, ha="center")
    ax.set(xlim=(-end - 5 * gap, end + 5 * gap), ylim=(-3.5 * gap, top + 6 * gap), aspect="equal")
    ax.annotate(
        style.plain("\n".join(notes)), (0.5, 0), xycoords="axes fraction", ha="center", va="top"
    )
    return ax


def draw_crack(places: Sequence[int], course: float, ax: Axes | None = None) -> Axes:
    """Stretcher bond with one of `CRACKS`. `course` is its height over a brick's length."""
    ax, rise = style.styled_axes(ax), 2 * course
    ax.set_axis_off()
    for row in range(len(places)):
        for x in range(-(row % 2), 8, 2):
            ax.add_patch(Rectangle((x, row * rise), 2, rise, **_WALL))
    levels = np.repeat(np.arange(len(places) + 1), 2)[1:-1] * rise
    ax.plot(np.repeat(places, 2), levels, color=LOAD, lw=2.5)
    ax.set(xlim=(0, 8), ylim=(-0.05, len(places) * rise + 0.05), aspect="equal")
    return ax
