"""Turn columns of cells into values, settling the decimal mark from the evidence."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import warn
from wythe.tables.cells import are_identifiers, is_missing, is_overflow, to_number, unprotect
from wythe.tables.grid import Grid
from wythe.tables.options import option

_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+\-]*")
_USUAL_MARK = {",": ".", " ": ".", ";": ","}
# Where the comma is the decimal mark, the point is in dates, times and numbering: 12.05, 8.30, 3.
_DATE_OR_TIME = re.compile(
    r"(?:[0-2]?[1-9]|[1-3]0|31|(?:19|20)\d\d)\.(?:0?[1-9]|1[0-2])?"
    r"|(?:[01]?[1-9]|10|2[0-3])\.[0-5]\d|[01]?\d\.(?:19|20)\d\d"
)


@dataclass(frozen=True)
class _Reading:
    """A column's numbers under each decimal mark; NaN where a cell is then no number."""

    point: np.ndarray
    comma: np.ndarray

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves, as 12,5 does and 1,250 does not."""
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        return {mark for mark, only in ((".", point > comma), (",", comma > point)) if only.any()}

    @property
    def doubtful(self) -> np.ndarray:
        """The positions of cells such as 1,250, whose value depends on the mark."""
        return np.flatnonzero((self.point < self.comma) | (self.point > self.comma))

    def numbers(self, mark: str) -> np.ndarray:
        chosen, other = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return np.where(np.isnan(chosen), other, chosen)


def to_values(
    columns: dict[str, Sequence[Any]], rows: Sequence[int], grid: Grid, decimal: str | None
) -> dict[str, Any]:
    """Each column as floats, text, truth values, or numbers with some text among them."""
    readings = {name: _read(cells, decimal) for name, cells in columns.items()}
    numeric = {name: read for name, read in readings.items() if _is_numeric(columns[name], read)}
    file_marks = set().union(*(reading.marks for reading in numeric.values()))
    unproven = file_marks == {"."} and all(
        _may_be_dates(columns[name]) for name, reading in numeric.items() if reading.marks
    )
    values = {}
    for name, cells in columns.items():
        if name not in numeric:
            values[name] = _as_text(cells)
            continue
        reading, mark = numeric[name], "."
        if len(doubtful := reading.doubtful):
            place = f"{grid.source}, row {rows[doubtful[0]]}, column {name!r}"
            mark = _settle(cells[doubtful[0]], reading.marks, file_marks, grid.delimiter, place)
            if unproven and not reading.marks and _USUAL_MARK.get(grid.delimiter or "") != ".":
                _warn_of_doubt(cells[doubtful[0]], place)
        _warn_of_overflow(cells, reading, rows, f"{grid.source}, column {name!r}")
        values[name] = _with_stray_text(reading.numbers(mark), cells)
    return values


def _read(cells: Sequence[Any], decimal: str | None) -> _Reading:
    if decimal != "," and (plain := _read_plain(cells)):
        return plain if decimal is None else _Reading(plain.point, plain.point)
    by_mark = [_numbers(cells, mark) for mark in decimal or ".,"]
    return _Reading(by_mark[0], by_mark[-1])


def _numbers(cells: Sequence[Any], mark: str) -> np.ndarray:
    return np.array([to_number(cell, mark) for cell in cells], dtype=float)


def _read_plain(cells: Sequence[Any]) -> _Reading | None:
    """The quick way for a column that a program wrote and whose decimal point is beyond doubt."""
    try:
        if not _PLAIN_CHARACTERS.fullmatch("".join(cells)):
            return None
        point = np.array([float(cell or "nan") for cell in cells])
    except (TypeError, ValueError):
        return None
    with_point = [cell for cell in cells if "." in cell]
    if not with_point:
        return _Reading(point, point)
    if any(to_number(cell, ",") is None for cell in with_point):
        return _Reading(point, np.full_like(point, np.nan))
    return None


def _is_numeric(cells: Sequence[Any], reading: _Reading) -> bool:
    if are_identifiers(cells):
        return False
    others = np.flatnonzero(np.isnan(reading.numbers("."))).tolist()
    return sum(not is_missing(cells[index]) for index in others) <= len(cells) - len(others)


def _settle(
    cell: str, column_marks: set[str], file_marks: set[str], delimiter: str | None, place: str
) -> str:
    """The decimal mark for a doubtful cell: its column's, else the file's, else the usual one."""
    # Between commas, a quoted "1,2" elsewhere may be a list, so it cannot overrule the point.
    marks = column_marks or (file_marks | {"."} if file_marks and delimiter == "," else file_marks)
    if len(marks) == 1:
        return next(iter(marks))
    written = "." if "." in cell else ","
    usual = _USUAL_MARK.get(delimiter or "")
    if not marks and written == usual:
        return written
    if marks or usual or written == ",":
        raise ValueError(f"{_doubt(cell, place)} Give the decimal mark that the file uses.")
    _warn_of_doubt(cell, place)
    return written


def _may_be_dates(cells: Sequence[Any]) -> bool:
    return all(_DATE_OR_TIME.fullmatch(c) for c in cells if isinstance(c, str) and "." in c)


def _doubt(cell: str, place: str) -> str:
    return (
        f"{place}: {cell!r} is {to_number(cell, '.'):g} with {option('decimal', '.')} and "
        f"{to_number(cell, ','):g} with {option('decimal', ',')}."
    )


def _warn_of_doubt(cell: str, place: str) -> None:
    remedy = f"Give {option('decimal')} to choose the decimal mark."
    warn("table-decimal", f"{_doubt(cell, place)} The first reading was used.", remedy)


def _warn_of_overflow(
    cells: Sequence[Any], reading: _Reading, rows: Sequence[int], place: str
) -> None:
    gaps = np.flatnonzero(np.isnan(reading.numbers("."))).tolist()
    if stars := [rows[index] for index in gaps if is_overflow(cells[index])]:
        warn(
            "table-overflow",
            f"{place}: cells of asterisks were read as missing (rows {list_rows(stars)}). A solver "
            "writes them when a number is too wide for its field, so the missing values are "
            "probably the largest.",
            "Widen the solver's output format.",
        )


def _with_stray_text(numbers: np.ndarray, cells: Sequence[Any]) -> Any:
    others = np.flatnonzero(np.isnan(numbers)).tolist()
    stray = [index for index in others if not is_missing(cells[index])]
    if not stray:
        return numbers
    mixed = numbers.astype(object)
    mixed[stray] = [_text(cells[index]) for index in stray]
    return mixed


def _as_text(cells: Sequence[Any]) -> Any:
    truths = [{"true": True, "false": False}.get(str(cell).lower()) for cell in cells]
    if all(truth is not None or cell == "" for truth, cell in zip(truths, cells, strict=True)):
        return pd.Series([math.nan if truth is None else truth for truth in truths])
    return pd.Series([_text(cell) for cell in cells])


def _text(cell: Any) -> Any:
    if is_missing(cell, among_numbers=False):
        return math.nan
    return unprotect(cell) if isinstance(cell, str) else cell
