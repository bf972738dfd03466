"""A figure that can go into a paper: embedded TrueType fonts, any script, and a column's width."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

# Publishers refuse matplotlib's default Type 3 fonts.
_TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_MOST_LEGEND_COLUMNS = 4


class Chart(Figure):
    """`paper` holds the settings of a journal's style, which must last until it is drawn."""

    paper: dict[str, Any] | None = None

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with mpl.rc_context(_TRUE_TYPE):
            self.finish()
            super().savefig(*arguments, **options)

    def draw(self, renderer: Any) -> None:
        self._cover_other_scripts()
        super().draw(renderer)

    def finish(self) -> None:
        """What can be done only once everything is on the figure."""
        self._cover_other_scripts()
        if self.paper is not None:
            with mpl.rc_context(self.paper):  # type: ignore[arg-type]
                self._fit_column()

    def _cover_other_scripts(self) -> None:
        texts = self.findobj(Text)
        labels = [text.get_text() for text in texts]
        if fonts := _fonts_for(frozenset(c for label in labels for c in label if ord(c) > 0x7F)):
            for text in texts:
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *fonts])))

    def _fit_column(self) -> None:
        """A narrow chart has no room for a legend among its data, or for a long label."""
        for ax in self.axes:
            for label in (ax.xaxis.label, ax.yaxis.label, ax.title):
                label.set_wrap(True)
        axes = [ax for ax in self.axes if ax.get_legend()]
        if _can_share_a_legend(axes):
            added = self.legend_below(axes, _MOST_LEGEND_COLUMNS)
            self.set_figheight(self.get_figheight() + added)

    def legend_below(self, axes: list[Axes], most_columns: int, titled: bool = True) -> float:
        """One legend for these axes, in as many columns as fit. Returns its height in inches."""
        entries, title = dict(_entries(axes)), ""
        for ax in axes:
            if legend := ax.get_legend():
                title = legend.get_title().get_text() if titled else ""
                legend.remove()
        for columns in range(min(len(entries), most_columns), 0, -1):
            legend = self.legend(
                list(entries.values()),
                list(entries),
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                title=title or None,
            )
            self._cover_other_scripts()
            box = legend.get_window_extent()
            if box.width <= self.bbox.width or columns == 1:
                return box.height / self.dpi
            legend.remove()
        return 0.0


def _entries(axes: list[Axes]) -> Iterator[tuple[str, Any]]:
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        yield from zip(labels, handles, strict=True)


def _can_share_a_legend(axes: list[Axes]) -> bool:
    """Not if one look means two things, or one thing has two looks, from panel to panel."""
    pairs = {
        (label, (to_hex(line.get_color()), line.get_linestyle(), str(line.get_marker())))
        for label, line in _entries(axes)
        if isinstance(line, Line2D)
    }
    return len(axes) == 1 or len(pairs) == len(dict(pairs)) == len({look for _, look in pairs})


@cache
def _fonts_for(characters: frozenset[str]) -> tuple[str, ...]:
    """Installed fonts with the characters that the default font lacks."""
    default = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = {ord(c) for c in characters if not default.get_char_index(ord(c))}
    names: list[str] = []
    # matplotlib's own last resort draws a box for every character.
    installed = [
        font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name
    ]
    for font in sorted(
        installed,
        key=lambda f: (f.style != "normal", f.weight != 400, "Sans" not in f.name, f.name),
    ):
        if not missing:
            break
        try:
            covered = set(filter(font_manager.get_font(font.fname).get_char_index, missing))
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or not scalable
            continue
        if covered:
            names.append(font.name)
            missing -= covered
    return tuple(names)
