"""Find the notes and totals under a table, which would pass for data."""

import math

from wythe._core.warnings import warn
from wythe.tables.cells import is_summary_label, is_word, to_number
from wythe.tables.grid import Row
from wythe.tables.header import number_columns
from wythe.tables.options import option

_SEARCHED_ROWS = 30


def footer_height(rows: list[Row], source: str) -> int:
    """How many of the last rows are notes, or statistics of the rows above."""
    numeric = number_columns(rows)
    end = len(rows)
    while end > max(1, len(rows) - _SEARCHED_ROWS) and _is_note(rows[:end], numeric):
        end -= 1
    start = end
    while start > max(0, end - _SEARCHED_ROWS) and is_summary_label(rows[start - 1].filled[0]):
        start -= 1
    if start == end or start < 2:
        return len(rows) - end
    if any(_sums_up(rows[start:end], rows[:start], column) for column in numeric):
        return len(rows) - start
    warn(
        "table-footer",
        f"{source}: row {rows[start].number} starts with {rows[start].filled[0]!r}, but it is not "
        "a sum or mean of the rows above, so it was kept as data.",
        f"Give {option('footer', len(rows) - start)} to leave it out, or "
        f"{option('footer', len(rows) - end)} to confirm that it is data.",
    )
    return len(rows) - end


def _is_note(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the last row is lone text that cannot be the name of a test without results."""
    row = rows[-1]
    if len(row.filled) > 1 or not is_word(row.filled[0]) or len(rows[0].filled) == 1:
        return False
    block = len(rows) - 1
    while block > 1 and len(rows[block - 1].filled) == 1 and not _after_gap(rows, block):
        block -= 1
    return (
        _after_gap(rows, block) or len(row.cells) == 1 or row.cells.index(row.filled[0]) in numeric
    )


def _after_gap(rows: list[Row], index: int) -> bool:
    above = rows[index - 1]
    line_breaks = sum(str(cell).count("\n") for cell in above.cells)
    return rows[index].number > above.number + line_breaks + 1


def _sums_up(summaries: list[Row], data: list[Row], column: int) -> bool:
    for decimal in ".,":
        values = [to_number(row.cell(column), decimal) for row in data]
        present = [value for value in values if value is not None]
        stated = [to_number(row.cell(column), decimal) for row in summaries]
        if present and any(
            value and math.isclose(value, sum(present) / count, rel_tol=5e-3)
            for value in stated
            for count in (1, len(present))
        ):
            return True
    return False
