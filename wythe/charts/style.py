"""The one look of every chart: legible in greyscale and to colour-blind readers."""

from typing import Any

from matplotlib.axes import Axes

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#F0E442")
GREY = "#6b6b6b"
LIGHT_GREY = "#d9d9d9"
COLOUR_MAP = "cividis"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
HATCHES = ("", "///", "", "...", "\\\\\\", "xxx", "---")
FIGURE_SIZE = (6.4, 4.0)


def styled_axes(ax: Axes | None = None, size: tuple[float, float] = FIGURE_SIZE) -> Axes:
    """Style `ax`, or the axes of a new figure. The user's rcParams are left alone."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=LIGHT_GREY, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def line_style(index: int) -> dict[str, Any]:
    """Keywords for the `index`-th line, told apart by both colour and dashes."""
    return {"color": _cycle(COLOURS, index), "linestyle": _cycle(LINE_STYLES, index)}


def marker_style(index: int) -> dict[str, Any]:
    """Keywords for the `index`-th set of points, told apart by both colour and shape."""
    return {"color": _cycle(COLOURS, index), "marker": _cycle(MARKERS, index)}


def bar_style(index: int) -> dict[str, Any]:
    """Keywords for the `index`-th set of bars, told apart by both colour and hatching."""
    return {
        "color": _cycle(COLOURS, index),
        "hatch": _cycle(HATCHES, index),
        "edgecolor": "white",
        "linewidth": 0.5,
    }


def plain(text: object) -> str:
    """A user's text as a label: matplotlib would read $...$ as mathematics and hide _names."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def _cycle(choices: tuple[Any, ...], index: int) -> Any:
    return choices[index % len(choices)]
