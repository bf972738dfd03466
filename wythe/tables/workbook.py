"""Take the cells of one sheet from an xlsx, xls or ods workbook."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any
from xml.parsers.expat import ExpatError

from wythe._core.warnings import warn
from wythe.tables.cells import clean, is_number
from wythe.tables.columns import loose_name
from wythe.tables.error_cells import error_cells
from wythe.tables.extent import Merge, check_ods, check_xlsb_sheet, check_xlsx_sheet
from wythe.tables.grid import SEARCHED_ROWS, Grid, Row, check_size
from wythe.tables.options import option

MAX_UNPACKED_BYTES = 500_000_000

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A locked xlsx is wrapped in the container of an xls. A locked xls has a FilePass record after BOF.
_LOCKED_XLSX = "EncryptedPackage".encode("utf-16-le")
_LOCKED_XLS = re.compile(rb"(?s)\x09\x08\x10\x00\x00\x06\x05\x00.{12}(?:\x86\0\0\0)?\x2f\x00")
_DAMAGE = (zipfile.BadZipFile, zlib.error, ExpatError, RuntimeError, EOFError, OSError)


@dataclass(frozen=True)
class _Book:
    name: str
    content: Any
    merges: dict[str, list[Merge]] | None  # of an ods
    file: bytes


def is_workbook(content: bytes) -> bool:
    """Judged by content, because exports often carry the wrong extension."""
    return content.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheet(content: bytes, name: str, sheet: str | int | None) -> Grid:
    """The chosen sheet, or else the first visible one that holds a table of numbers."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        merges = _check_archive(content, name) if content.startswith(_ZIP_SIGNATURE) else None
        book = _Book(name, CalamineWorkbook.from_filelike(io.BytesIO(content)), merges, content)
        if sheet is None:
            return _first_table(book)
        return _grid(book, _sheet_name(book.content.sheet_names, name, sheet))
    except (CalamineError, *_DAMAGE) as error:
        if isinstance(error, PasswordError) or _is_locked(content):
            raise ValueError(f"{name} is protected by a password; save a copy without it") from None
        raise ValueError(f"{name} is damaged or is not a workbook ({error})") from None


def _is_locked(content: bytes) -> bool:
    if content.startswith(_XLS_SIGNATURE):
        return _LOCKED_XLSX in content or _LOCKED_XLS.search(content) is not None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                return True
            with archive.open("META-INF/manifest.xml") as manifest:
                return b"encryption-data" in manifest.read(2**20)
    except (KeyError, *_DAMAGE):
        return False


def _check_archive(content: bytes, name: str) -> dict[str, list[Merge]] | None:
    """Refuse what is too large. Gives the merged cells of an ods."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB"
            )
        members = archive.namelist()
        for member in members:
            if "worksheets/" in member and member.endswith(".xml"):
                check_xlsx_sheet(archive, member, f"A sheet of {name}")
            elif re.search(r"worksheets/(?!binaryIndex)[^/]*\.bin$", member):
                check_xlsb_sheet(archive, member, f"A sheet of {name}")
        return check_ods(archive, name, MAX_UNPACKED_BYTES) if "content.xml" in members else None


def _sheet_name(sheets: list[str], name: str, sheet: str | int) -> str:
    if isinstance(sheet, int) and 0 <= sheet < len(sheets):
        return sheets[sheet]
    if isinstance(sheet, str) and sheet in sheets:
        return sheet
    for candidate in sheets:
        if loose_name(candidate) == loose_name(sheet):
            return candidate
    if str(sheet).isdecimal() and int(sheet) < len(sheets):  # a command line has only text
        return sheets[int(sheet)]
    raise ValueError(f"{name} has no sheet {sheet!r}; its sheets are {sheets}")


def _first_table(book: _Book) -> Grid:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    passed_over: list[Grid] = []
    for sheet in book.content.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet or sheet.visible != SheetVisibleEnum.Visible:
            continue
        grid = _grid(book, sheet.name)
        if sum(any(map(is_number, row.cells)) for row in grid.rows[:SEARCHED_ROWS]) >= 2:
            if passed_over:
                warn(
                    "table-sheet",
                    f"Read {grid.source}, which is the first sheet with a table of numbers.",
                    f"Give {option('sheet')} to choose among {book.content.sheet_names}.",
                )
            return grid
        if grid.rows:
            passed_over.append(grid)
    return passed_over[0] if passed_over else Grid(book.name, [])


def _grid(book: _Book, sheet_name: str) -> Grid:
    sheet, merges = _sheet_and_merges(book, sheet_name)
    source = f"{book.name}, sheet {sheet_name!r}"
    if sheet.end is None:
        return Grid(source, [])
    check_size(source, sheet.end[0] + 1, sheet.end[1] + 1)
    lines = ([clean(cell) for cell in line] for line in sheet.to_python(skip_empty_area=False))
    rows = {index: line for index, line in enumerate(lines) if line.count("") < len(line)}
    errors = error_cells(book.file, sheet_name)
    # They add no row or column, so that they cannot change the table's extent.
    used = {
        c for c in {c for _, c in errors} if any(any(line[c : c + 1]) for line in rows.values())
    }
    for index, column in errors:
        if index in rows and column in used:
            rows[index][column] = "#VALUE!"
    # A cell merged down several rows belongs to each, but is stored only in the first.
    for (top, column), (bottom, _) in merges:
        if top in rows and column < len(rows[top]):
            for index in range(top + 1, min(bottom, sheet.end[0]) + 1):
                if index in rows:
                    rows[index][column] = rows[top][column]
    return Grid(source, [Row(index + 1, line) for index, line in rows.items()])


def _sheet_and_merges(book: _Book, name: str) -> tuple[Any, list[Merge]]:
    """Newer versions of calamine load merged cells only on request, and never those of an ods."""
    import python_calamine

    is_newer = hasattr(python_calamine, "MergedCellsNotLoaded")
    options = {"load_merged_cells": book.merges is None} if is_newer else {}
    sheet = book.content.get_sheet_by_name(name, **options)
    if book.merges is None:
        return sheet, sheet.merged_cell_ranges or []
    return sheet, book.merges.get(name, [])
