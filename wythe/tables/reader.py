"""Read a table from a file as people save it."""

import os
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import warn
from wythe.tables.cells import is_number, is_word
from wythe.tables.delimited import read_delimited
from wythe.tables.footer import footer_height
from wythe.tables.grid import Grid, Row, check_size
from wythe.tables.header import Header, find_header, header_at, label, no_header, number_columns
from wythe.tables.options import Options, option
from wythe.tables.text import read_bytes
from wythe.tables.values import to_values
from wythe.tables.workbook import is_workbook, read_sheet


class _RowNumbers(tuple[int, ...]):
    """pandas deep-copies `attrs` in every operation, which is slow for a long plain tuple."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: int | Literal["auto"] | None = "auto",
    footer: int | Literal["auto"] = "auto",
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, xls or ods file into a DataFrame whose numbers are floats.

    The layout is found from the content. Rows left out are named in a warning, and what is
    ambiguous raises a ValueError with the row, the column and the option that settles it.

    Parameters
    ----------
    path : str or path
        The file. Its format is found from its content, whatever the extension.
    sheet : str or int, optional
        A sheet's name, or its position from 0. By default the first with a table.
    header : int, "auto" or None
        The row of column names, as the file numbers it from 1. With None the columns are named
        "column 1", "column 2" and so on.
    footer : int or "auto"
        How many rows at the end to leave out. By default, notes and totals.
    delimiter : str, optional
        The character between cells; " " stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as "cp1250".

    Returns
    -------
    pandas.DataFrame
        The table. `attrs["rows"]` holds each row's number in the file, `attrs["units"]` the
        entries of a row of units, and `attrs["source"]` the names of the file and sheet.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prisms.csv")
    ...     _ = path.write_text("prism;fm\\nA;16,25\\nB;17,5\\n")
    ...     wy.read_table(path)["fm"].tolist()
    [16.25, 17.5]
    """
    return read_with_cells(path, Options(sheet, header, footer, delimiter, decimal, encoding))[0]


def read_with_cells(
    path: str | os.PathLike[str], options: Options
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and each column's cells as the file has them."""
    grid = _read_grid(path, options)
    top = _header(grid, options.header)
    rows = _without_footer(_data_rows(grid, top), options.footer, grid.source)
    if not rows:
        raise ValueError(f"{grid.source} has column names but no rows of data")
    if grid.delimiter is not None:
        _check_widths(rows, top, grid)
    width = max(len(row.cells) for row in top.names + rows)
    check_size(grid.source, len(rows), width)
    cells = list(zip(*(row.cells + [""] * (width - len(row.cells)) for row in rows), strict=True))
    names = _unique_names(top.column_names(width), cells, grid.source)
    numbers = _RowNumbers(row.number for row in rows)
    columns: dict[str, Any] = {name: cells[column] for column, name in names.items()}
    table = pd.DataFrame(to_values(columns, numbers, grid, options.decimal))
    table.attrs = {"source": grid.source, "rows": numbers, "units": _units(top.units, names)}
    return table, columns


def _read_grid(path: str | os.PathLike[str], options: Options) -> Grid:
    name, content = Path(path).name, read_bytes(path)
    if is_workbook(content):
        grid = read_sheet(content, name, options.sheet)
    elif options.sheet is not None:
        raise ValueError(
            f"{option('sheet', options.sheet)} was given, but {name} is not a workbook"
        )
    else:
        grid = read_delimited(content, name, options)
    if not grid.rows:
        raise ValueError(f"{grid.source} is empty")
    return grid


def _header(grid: Grid, header: int | Literal["auto"] | None) -> Header:
    if header is None:
        top = no_header(grid)
        if titles := [row.number for row in top.titles if not str(row.cells[0]).startswith("# ")]:
            warn("table-header", f"{grid.source}: left out {_name_rows(titles)} as titles.")
        return top
    if header != "auto":
        return header_at(grid, header)
    top = find_header(grid)
    above = [row.number for row in top.titles + top.names[:-1]]
    if above:
        warn(
            "table-header",
            f"{grid.source}: the column names were taken from row {top.names[-1].number}. The text "
            f"above them ({_name_rows(above)}) was taken as titles.",
            f"Give {option('header')} to choose the row of names yourself.",
        )
    if top.units:
        warn(
            "table-units",
            f"{grid.source}: row {top.units.number} was taken as the columns' units. The values "
            "were not converted.",
            f"Give {option('header', top.names[-1].number)} to confirm this.",
        )
    return top


def _data_rows(grid: Grid, top: Header) -> list[Row]:
    """The rows under the header, less its repeats where files were joined."""
    rows = grid.rows[top.height :]
    numeric = number_columns(rows)
    heading = [*top.names, *filter(None, [top.units])]
    repeats = [row.cells for row in heading if any(is_word(row.cell(at)) for at in numeric)]
    if passed := sorted(grid.passed_over + [row.number for row in rows if row.cells in repeats]):
        warn(
            "table-header",
            f"{grid.source}: left out {_name_rows(passed)} as comments or headings among the data.",
        )
    return [row for row in rows if row.cells not in repeats]


def _without_footer(rows: list[Row], footer: int | Literal["auto"], source: str) -> list[Row]:
    if footer != "auto":
        return rows[: max(0, len(rows) - footer)]
    end = len(rows) - footer_height(rows, source)
    if end < len(rows):
        warn(
            "table-footer",
            f"{source}: left out {_name_rows([row.number for row in rows[end:]])} as notes or "
            f"totals, starting with {rows[end].filled[0]!r}.",
            f"Give {option('footer', 0)} to keep every row.",
        )
    return rows[:end]


def _check_widths(rows: list[Row], top: Header, grid: Grid) -> None:
    """In text, a row of another width than the header may have its values in the wrong columns."""
    heading = top.names or rows[:1]
    width = max(len(row.cells) for row in heading)
    untitled = f" If row {heading[-1].number} is a title, give {option('header', None)}."
    for row in rows:
        if any(row.cells[width:]):
            raise ValueError(
                f"{grid.source}, row {row.number}: {len(row.cells)} cells, but row "
                f"{heading[-1].number} has {width}. Put quotes round cells that contain "
                f"{grid.delimiter!r}, or give the right {option('delimiter')} or "
                f"{option('header')}.{untitled * (bool(top.names) and row is rows[0])}"
            )
    named = max(column for row in heading for column, cell in enumerate(row.cells) if cell) + 1
    short = [row for row in rows if len(row.cells) < named]
    if not short:
        return
    numbers = _name_rows([row.number for row in short])
    complaint = f"{grid.source}: fewer cells than columns in {numbers}"
    if grid.delimiter != " " or all(len(r.cells) == 1 and not is_number(r.cells[0]) for r in short):
        warn("table-short-rows", f"{complaint}; the last columns were taken as missing.")
    elif len(short) == len(rows):
        raise ValueError(f"{complaint}. Put quotes round names that contain spaces.{untitled}")
    else:
        rest = sum(row.number >= short[0].number for row in grid.rows)
        cut = f", or leave the end out with {option('footer', rest)}"
        at_end = short == rows[-len(short) :]
        raise ValueError(
            f"{complaint}. In a table separated by spaces, write a missing value as "
            f"NaN{cut * at_end}."
        )


def _unique_names(names: list[str], cells: list[tuple[Any, ...]], source: str) -> dict[int, str]:
    """A name for each column that has a name or a value, by position."""
    unique: dict[int, str] = {}
    taken, seen = set(names), set()
    for column, name in enumerate(names):
        if not name and cells[column].count("") == len(cells[column]):
            continue
        unique[column] = name
        if not name or name in seen:
            renamed = f"{name} (column {column + 1})" if name else f"column {column + 1}"
            unique[column] = renamed + "*" * (renamed in taken)
        if name and name in seen:
            warn(
                "table-repeated-name",
                f"{source}: several columns are named {name!r}, so one was renamed "
                f"{unique[column]!r}.",
            )
        seen.add(name)
    return unique


def _units(row: Row | None, names: dict[int, str]) -> dict[str, str]:
    cells = {} if row is None else {name: row.cell(column) for column, name in names.items()}
    return {name: label(cell).strip("[]()") for name, cell in cells.items() if cell != ""}


def _name_rows(numbers: list[int]) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {list_rows(numbers)}"
