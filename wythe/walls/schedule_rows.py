"""How a row of a wall schedule becomes the arguments of `check_wall`."""

import os
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from wythe._core.rows import as_table
from wythe._core.settings import spelled_as
from wythe.tables.cells import clean, is_number, to_number
from wythe.tables.columns import column_unit, row_numbers, without_unit
from wythe.tables.options import Options
from wythe.tables.reader import read_with_cells
from wythe.walls.loads import LOADS
from wythe.walls.members import MEMBERS

_NAMES = ("name", "wall", "mark", "id")
_NOTES = ("note", "notes", "remark", "remarks", "comment", "comments", "description")
_OPTIONS = (
    *("code", "member", "units", "reliability", "years", "target_beta", "lightest"),
    *("job", "author", "checker"),
)
_BLANK = ("", "-", "–", "—", "n/a")


class Row(NamedTuple):
    """`cells` holds the unit and the value of each cell that is filled, by its column's key."""

    number: Any
    name: str
    note: str
    cells: list[tuple[str, str, Any]]

    def arguments(self) -> dict[str, Any]:
        found: dict[str, Any] = {"wall": {}, "loads": {}}
        for key, unit, value in self.cells:
            *tables, last = _place(key)
            table = found
            for name in tables:
                table = table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise ValueError(f"give {name} as one value or in parts, not as both")
            if last in table:
                raise ValueError(f"{key} is given twice")
            table[last] = _with_unit(value, unit)
        return found


def read_rows(table: Any, reading: Mapping[str, Any]) -> list[Row]:
    """The rows that are not empty, each with a name of its own."""
    if isinstance(table, str | os.PathLike):
        table, written = read_with_cells(table, Options(**reading))
    elif reading:
        raise ValueError("reading applies only to a file, and this table is not a file")
    elif isinstance(table := as_table(table), pd.DataFrame):
        written = {}
    else:
        raise TypeError(f"table must be a file or have named columns, not {type(table).__name__}")
    numbers = row_numbers(table)
    if table.index.name is not None or table.index.dtype.kind == "O":
        table = table if any(_key(c) in _NAMES for c in table) else table.assign(name=table.index)
    rows, taken = [], set()
    for position, number in enumerate(numbers):
        cells = list(_filled(table, position, written))
        if not cells:
            continue
        name = " ".join(_text(value) for key, _, value in cells if key in _NAMES) or f"row {number}"
        while name in taken:
            name += f" (row {number})"
        taken.add(name)
        note = " ".join(_text(value) for key, _, value in cells if key in _NOTES)
        rows.append(Row(number, name, note, [c for c in cells if c[0] not in (*_NAMES, *_NOTES)]))
    if not rows:
        raise ValueError("the table has no walls")
    return rows


def _filled(
    table: pd.DataFrame, position: int, written: Mapping[str, Any]
) -> Iterator[tuple[str, str, Any]]:
    for index, column in enumerate(table.columns):
        key, value = _key(column), clean(table.iloc[position, index])
        if pd.isna(value) is True:
            # A load that reads "#REF!" or "?" is unknown, and must not pass for no load.
            value = written[column][position] if written else ""
        text = value.lower() if isinstance(value, str) else None
        if text not in _BLANK and (text != "none" or key == "grouting"):
            yield key, column_unit(table, column).strip("-– "), value


def _key(column: Any) -> str:
    words = re.sub("['′’]", "", without_unit(str(column))).casefold()
    return re.sub(r"[\s._-]+", "_", words.strip())


def _place(key: str) -> tuple[str, ...]:
    """Where a column's value goes: "soil_height" is the height in the table of the load soil."""
    if (option := spelled_as(key, _OPTIONS)) in _OPTIONS:
        return (option,)
    loads = [*LOADS, *(name for kind in MEMBERS.values() for name in kind.load_keys)]
    if (load := key.removesuffix("_load")) in loads:
        return "loads", load
    tables = {name: ("loads", name) for name in LOADS} | {"code_options": ("code_options",)}
    tables |= dict.fromkeys(("edges", "edge"), ("wall", "edges"))
    for start, place in tables.items():
        if key.startswith(f"{start}_"):
            return *place, key.removeprefix(f"{start}_")
    return "wall", key


def _with_unit(value: Any, unit: str) -> Any:
    """A cell's own unit comes before its column's."""
    if pd.api.types.is_bool(value):
        return bool(value)
    if isinstance(value, str) and is_number(value) and "," not in value:
        value = to_number(value, ".")
    if isinstance(value, Real) and float(value).is_integer():
        value = int(value)  # type: ignore[call-overload]
    return f"{value} {unit}" if unit and (isinstance(value, Real) or is_number(value)) else value


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
