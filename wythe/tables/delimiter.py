"""Find what separates the cells of a text, from its opening lines."""

import re
from collections import Counter
from itertools import islice, pairwise

from wythe._core.warnings import warn
from wythe.tables.cells import clean, is_missing, is_number, to_number
from wythe.tables.fields import split_rows
from wythe.tables.grid import SEARCHED_ROWS, Row
from wythe.tables.header import is_unit
from wythe.tables.listing import shape_of
from wythe.tables.options import Options, option

# Where two fit equally well, the one less common inside cells comes first.
_DELIMITERS = ("\t", ";", ",", "|", " ")
# A tab leaves the cells of a single column whole.
_ONE_COLUMN = "\t"
_COMMENT_LINE = re.compile(r"^ *[#%](?: .*)?$", re.MULTILINE)
_ENCLOSED = re.compile(r'"[^"]*"|\([^()]*\)|\[[^][]*\]')


def find_delimiter(sample: str, source: str, options: Options) -> str:
    table = _COMMENT_LINE.sub("", sample)
    fits = {each: _fit(table if table.strip() else sample, each) for each in _DELIMITERS}
    best = max(_DELIMITERS, key=fits.__getitem__)
    return _ONE_COLUMN if best in ", " and _is_one_column(sample, source, options) else best


def _fit(sample: str, delimiter: str) -> tuple[float, ...]:
    """How well `delimiter` fits: rows of equal width, then whole quotes, then numbers."""
    try:
        rows = list(islice(split_rows(sample, delimiter, strict=False), SEARCHED_ROWS))
    except ValueError:
        return ()
    width = _width_between_spaces(rows, '"' in sample) if delimiter == " " else _width(rows)
    regular = [row for row in rows if len(row.cells) == width]
    if width < 2:
        return ()
    table = rows[rows.index(regular[0]) :]
    if 2 * sum(len(row.cells) > 1 for row in table) < len(table):
        return ()
    numbers = sum(map(is_number, regular[-1].cells)) / width
    split_quotes = sum(cell.count('"') % 2 for row in regular for cell in row.cells)
    return len(regular), -split_quotes, numbers


def _width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return widths.most_common(1)[0][0] if widths else 0


def _width_between_spaces(rows: list[Row], quoted: bool) -> int:
    """Spaces also separate words, so a table that is not mostly numbers must be very regular."""
    shape = shape_of(rows)
    if shape is None or not shape.numeric:
        return 0
    if 2 * len(shape.numeric) > shape.width:
        return shape.width
    data = [row for row in rows if shape.fits(row)]
    if not data or any(len(row.cells) != shape.width for row in rows[rows.index(data[0]) :]):
        return 0
    words = [
        {row.cells[column] for row in data}
        for column in range(shape.width)
        if column not in shape.numeric
    ]
    if any(mark in word for column in words for word in column for mark in ",;|") and not quoted:
        return 0
    # "Wall 1" and "16 MPa" are single cells.
    return shape.width if shape.width > 2 or quoted or len(words[0]) > 1 else 0


def _is_one_column(sample: str, source: str, options: Options) -> bool:
    """Whether lines such as 16,25 are numbers with a decimal comma, and not pairs of numbers."""
    lines = [line for line in map(clean, sample.split("\n", SEARCHED_ROWS)[:-1]) if line]
    start = next((i for i, line in enumerate(lines) if is_number(line)), len(lines))
    above, below = lines[:start], [line for line in lines[start:] if not is_missing(line)]
    numbers = [line for line in below if is_number(line)]
    with_comma = [line for line in numbers if "," in line]
    if not with_comma or any("," in line for line in below[:-1] if not is_number(line)):
        return False
    if len(numbers) <= len(below) / 2 or any(is_number(c) for c in "".join(above[-1:]).split(",")):
        return False
    if options.decimal == ",":
        return True
    if above and options.header is not None and "," not in _ENCLOSED.sub("", above[-1]):
        return True
    if options.decimal == "." or any(to_number(line, ",") is None for line in numbers):
        return False
    if any(line.endswith(",") or line.startswith(",") for line in numbers):
        return False
    one, sure = _judge(above[-1] if above and options.header is not None else "", numbers)
    if not sure:
        warn(
            "table-decimal",
            f"{source}: {with_comma[0]!r} may be one number or two, and was read as "
            f"{'one' if one else 'two'}.",
            f"Give {option('decimal', ',')} to read one column, or {option('delimiter', ',')} to "
            "read two.",
        )
    return one


def _judge(names: str, numbers: list[str]) -> tuple[bool, bool]:
    """Whether it is one column, and whether that is sure, under names that hold a comma."""
    firsts = [to_number(line.partition(",")[0], ".") or 0 for line in numbers]
    counts = firsts[0] in (0, 1) and len({b - a for a, b in pairwise(firsts)}) <= 1
    if not names:
        return False, counts
    if names.count(",") > 1:
        return False, True
    second = names.partition(",")[2]
    spaced, unit = second.startswith(" "), is_unit(second.strip())
    long_unit = unit and len(second.strip()) > 1  # "m" and "N" are also names
    if spaced and any(re.search(r",0\d", line) for line in numbers):
        return True, True
    if spaced and unit:
        return True, long_unit and not counts
    return False, counts or not (spaced or long_unit)
