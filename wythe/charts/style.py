"""The one look of every chart: legible in greyscale and to colour-blind readers."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes

from wythe._core.checks import positive
from wythe._core.typesetting import SYMBOLS
from wythe.charts.figure import Chart

# Okabe and Ito's palette, ordered so that neighbours also differ in lightness.
COLOURS = ("#0072B2", "#E69F00", "#000000", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#F0E442")
GREY = "#6b6b6b"
LIGHT_GREY = "#d9d9d9"
COLOUR_MAP = "cividis"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
HATCHES = ("", "///", "", "...", "\\\\\\", "xxx", "---")
FIGURE_SIZE = (6.4, 4.0)


@dataclass
class _Setting:
    """What the charts of one paper or report share."""

    width: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    paper: dict[str, Any] | None = None
    numbers: dict[str, int] = field(default_factory=dict)


_SETTING: ContextVar[_Setting | None] = ContextVar("setting", default=None)
# The narrowest that a chart's height shrinks to with its width, since text does not shrink.
_LEAST_HEIGHT_SHARE = 0.62
_LEAST_PANEL_WIDTH = 2.2  # inches


@contextmanager
def journal_style(
    width: float = 3.5, *, labels: Mapping[str, str] | None = None, font_size: float = 8
) -> Iterator[None]:
    """Draw charts at their printed size, for a journal's column.

    When a chart is saved, its legend moves below it and long labels wrap. Panels are stacked in a
    narrow column. An input keeps one colour from chart to chart. PDF and EPS files embed TrueType
    fonts, and labels in other scripts use an installed font that has their letters.

    Parameters
    ----------
    width : float
        The printed width, in inches.
    labels : dict, optional
        A symbol for each name of an input or output. It may hold matplotlib's $mathematics$,
        and a unit. Within the block, `to_latex` uses these symbols too. A study draws `eps0`,
        `rho` and `sigma_v` as ε₀, ρ and σv, unless they are named here.
    font_size : float
        In points.

    Examples
    --------
    >>> problem = wy.Problem({"fm": wy.Normal(mean=16, cov=0.2)}, "fm - 5")
    >>> with wy.journal_style(3.5, labels={"fm": "$f'_m$"}):
    ...     ax = wy.form(problem).plot()
    >>> ax.figure.savefig("importance.pdf")
    >>> float(ax.figure.get_figwidth())
    3.5
    """
    paper: Any = {
        "font.size": positive("font_size", font_size),
        "xtick.labelsize": font_size,
        "ytick.labelsize": font_size,
        "legend.fontsize": font_size,
        "legend.columnspacing": 1.0,
        "legend.handlelength": 1.6,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "axes.linewidth": 0.6,
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
    }
    with carried_style(_Setting(positive("width", width), dict(labels or {}), paper)):
        yield


def current_style() -> _Setting:
    """A copy, to take to another process or to add to apart."""
    setting = _SETTING.get() or _Setting()
    return replace(setting, numbers=dict(setting.numbers))


@contextmanager
def shared_style(
    width: float | None = None, labels: Mapping[str, str] | None = None
) -> Iterator[None]:
    """Within it, an input keeps its colour. A journal's style keeps its own width and labels."""
    setting = current_style()
    setting.labels = {**(labels or {}), **setting.labels}
    with carried_style(setting if setting.paper else replace(setting, width=width)):
        yield


@contextmanager
def carried_style(setting: _Setting) -> Iterator[None]:
    token, symbols = _SETTING.set(setting), SYMBOLS.set(setting.labels)
    try:
        with mpl.rc_context(setting.paper) if setting.paper else nullcontext():  # type: ignore[arg-type]
            yield
    finally:
        _SETTING.reset(token)
        SYMBOLS.reset(symbols)


def columns_for(count: int, most: int) -> int:
    """How many panels stand side by side: in a journal's column, as many as stay legible."""
    width = current_style().width
    return min(count, most, max(int(width / _LEAST_PANEL_WIDTH), 1) if width else most)


def input_numbers(names: Iterable[object], shown: Iterable[object] | None = None) -> dict[Any, int]:
    """The style number of each input that is `shown`: by its place among `names`, not by its rank.

    Where there are more inputs than colours, only those that are shown take one.
    """
    names, numbers = list(names), (_SETTING.get() or _Setting()).numbers
    shown = names if shown is None else list(shown)
    for name in names if len(names) <= len(COLOURS) else shown:
        numbers.setdefault(str(name), len(numbers))
    return {name: numbers[str(name)] for name in shown}


def new_figure(size: tuple[float, float] = FIGURE_SIZE) -> Any:
    import matplotlib.pyplot as plt

    setting = _SETTING.get() or _Setting()
    if setting.width:
        size = setting.width, size[1] * min(max(setting.width / size[0], _LEAST_HEIGHT_SHARE), 1)
    figure: Any = plt.figure(figsize=size, layout="constrained", FigureClass=Chart)
    figure.paper = setting.paper
    return figure


def styled_axes(ax: Axes | None = None, size: tuple[float, float] = FIGURE_SIZE) -> Axes:
    """Style `ax`, or the axes of a new figure. The user's rcParams are left alone."""
    if ax is None:
        ax = new_figure(size).add_subplot()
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
    symbols = (_SETTING.get() or _Setting()).labels
    name, bracket, unit = str(text).partition(" (")
    if symbol := symbols.get(str(text)):
        return symbol
    if symbol := symbols.get(name):
        return symbol if symbol.endswith(")") else symbol + bracket + plain(unit)
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def _cycle(choices: tuple[Any, ...], index: int) -> Any:
    return choices[index % len(choices)]
