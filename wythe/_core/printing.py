"""A result's table as aligned text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import re
import textwrap
from html import escape
from typing import TYPE_CHECKING

from wythe._core.typesetting import INTERVAL, typeset, without_times

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 40
_HEADING_WIDTH = 13  # a longer heading takes several lines, unless its column is wider


def _columns(table: pd.DataFrame) -> list[tuple[str, bool, list[str]]]:
    """Each column that holds something: its heading, whether it is numeric, and its cells."""
    half, is_cut = _MOST_ROWS // 2, len(table) > _MOST_ROWS
    shown = table.iloc[[*range(half), *range(-half, 0)]] if is_cut else table
    columns, before = [], ""
    for heading, numeric, cells in zip(*typeset(without_times(shown)), strict=True):
        short = INTERVAL if heading == f"{before}, {INTERVAL}" else heading
        before = heading
        if any(cells) or not cells:
            cells = [*cells[:half], "…", *cells[half:]] if is_cut else cells
            columns.append((short, numeric, cells))
    return columns


def _on_the_point(cells: list[str]) -> list[str]:
    """Pad numbers on the right, so that their decimal points line up."""
    decimals = [re.fullmatch(r"−?\d+(\.\d+)?", cell) for cell in cells]
    widest = max((len(found[1] or "") for found in decimals if found), default=0)
    return [
        cell + " " * (widest - len(found[1] or "")) if found else cell
        for cell, found in zip(cells, decimals, strict=True)
    ]


def text_table(table: pd.DataFrame) -> str:
    columns = []
    for heading, numeric, cells in _columns(table):
        cells = _on_the_point(cells) if numeric else cells
        room = max([_HEADING_WIDTH, *map(len, cells)])
        lines = [*textwrap.wrap(heading, room, break_long_words=False), *cells]
        columns.append((lines, max(map(len, lines), default=0), numeric))
    height = max((len(lines) for lines, _, _ in columns), default=0)
    padded = [
        [
            line.rjust(width) if numeric else line.ljust(width)
            for line in [""] * (height - len(lines)) + lines
        ]
        for lines, width, numeric in columns
    ]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def html_table(table: pd.DataFrame) -> str:
    columns = _columns(table)
    sides = ["right" if numeric else "left" for _, numeric, _ in columns]

    def row(tag: str, texts: tuple[str, ...]) -> str:
        cells = zip(sides, map(escape, texts), strict=True)
        joined = "".join(f'<{tag} style="text-align:{side}">{text}</{tag}>' for side, text in cells)
        return f"<tr>{joined}</tr>"

    head = row("th", tuple(heading for heading, _, _ in columns))
    body = "\n".join(row("td", each) for each in zip(*(c for _, _, c in columns), strict=True))
    return f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>'
