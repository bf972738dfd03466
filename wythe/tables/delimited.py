"""Take the cells from a text file."""

import re
from itertools import pairwise, takewhile
from typing import Any

from wythe._core.warnings import warn
from wythe.tables.cells import is_number, is_word
from wythe.tables.delimiter import find_delimiter
from wythe.tables.extent import check_text
from wythe.tables.fields import all_rows
from wythe.tables.grid import SEARCHED_ROWS, Grid, Row
from wythe.tables.listing import arrange
from wythe.tables.options import Options, option
from wythe.tables.text import decode, opening

_SEP_LINE = re.compile(r'"?sep=(.)"?[,; \t]*(?=\n|$)', re.IGNORECASE)
_COMMENT_SIGN = re.compile(r"[#%](?: +|$)")
_NOT_A_TABLE = ("<?xml", "<html", "<!doctype", "<table", "%pdf")
_MARKDOWN_WITHIN = 5000
_FENCE = re.compile(r"^ {0,3}(?:```+|~~~+) *[\w+-]* *$", re.MULTILINE)
_RULE_UNDER_NAMES = re.compile(r"^(?=.*\|)(?=.*(?:---|:-|-:))[-:| ]+$", re.MULTILINE)


def read_delimited(content: bytes, source: str, options: Options) -> Grid:
    """The delimiter comes from the opening lines, so that the size is known before decoding."""
    sample = _without_markdown(opening(content, source, options.encoding), options)
    if sample.lstrip()[:14].lower().startswith(_NOT_A_TABLE):
        raise ValueError(f"{source} holds a web page, XML or PDF; save it as xlsx or CSV")
    declared = _SEP_LINE.match(sample)
    delimiter = options.delimiter or (declared and declared[1])
    delimiter = delimiter or find_delimiter(sample + "\n", source, options)
    check_text(content, delimiter, source)
    text = _without_markdown(decode(content, source, options.encoding), options)
    text = text[declared.end() if declared else 0 :]
    rows = all_rows(text, delimiter, source)
    rows, passed_over = (
        arrange(rows, text, options.header) if delimiter == " " else (_with_comments(rows), [])
    )
    grid = Grid(source, rows, delimiter, passed_over)
    if options.header is not None:
        _make_room_for_row_names(grid, text, options)
    return grid


def _without_markdown(text: str, options: Options) -> str:
    """A code fence and a table's rule become blank lines, so that the rows keep their numbers."""
    top = text[:_MARKDOWN_WITHIN].partition('"')[0]  # a quoted cell may hold any line
    rule = _RULE_UNDER_NAMES.search(top)
    if rule and top[: rule.start()].count("|") <= rule[0].count("|"):  # under the first row only
        text = text[: rule.start()] + text[rule.end() :]
    counted = options.footer not in ("auto", 0)  # that count includes the closing fence
    return _FENCE.sub("", text, count=1 if counted else 2) if _FENCE.search(top) else text


def _with_comments(rows: list[Row]) -> list[Row]:
    """An opening block of comments, each with "# ". One line alone may be a name: "% passing"."""
    block = list(takewhile(lambda row: _COMMENT_SIGN.match(row.cells[0]), rows))
    for row in block if len(block) > 1 else ():
        row.cells[0] = _COMMENT_SIGN.sub("# ", row.cells[0], count=1)
    return rows


def _make_room_for_row_names(grid: Grid, text: str, options: Options) -> None:
    """R's write.table puts a name before each row, and none above those names."""
    rows = grid.rows
    at = next((i for i, row in enumerate(rows[:SEARCHED_ROWS]) if row.number == options.header), 0)
    if len(rows) < at + 2 or rows[at].cells[0].startswith("# "):
        return
    names, data = rows[at], rows[at + 1 :]
    if any(len(row.cells) != len(names.cells) + 1 for row in data) or "" in names.cells:
        return
    labels = [row.cells[0] for row in data]
    if len(set(labels)) < len(labels) or not any(row.cells[-1] for row in data):
        return
    lines = text.split("\n", data[0].number)
    if not all(lines[row.number - 1].startswith('"') for row in (names, data[0])):
        if not _may_be_row_names(labels, names, data, grid.delimiter):
            return
        if options.header == "auto":
            warn(
                "table-header",
                f"{grid.source}: row {names.number} has one name fewer than there are columns, so "
                "the first column was taken as row names, as R writes them.",
                f"Give {option('header', names.number)} to confirm this, or "
                f"{option('header', None)} if that row is a title.",
            )
    names.cells.insert(0, "")


def _may_be_row_names(labels: list[str], names: Row, data: list[Row], delimiter: Any) -> bool:
    # Between commas, a cell too many is more often a comma that needed quotes.
    if delimiter == "," or any(map(is_number, names.cells)):
        return False
    # The line may be a title, and "1 250" one number.
    if delimiter == " " and (" " in names.cells[0] or is_number(" ".join(data[0].cells))):
        return False
    counted = all(map(str.isdecimal, labels)) and all(
        (len(a), a) < (len(b), b) for a, b in pairwise(labels)
    )
    return counted or all(map(is_word, labels))
