"""Common concrete blocks. Units: mm."""

from typing import NamedTuple

from wythe._core.warnings import warn
from wythe.walls.units import INCH, Units

# The share of an empty core that the webs fill. An 8 in unit is then about half solid, as is usual.
WEB_SHARE = 0.25


class Block(NamedTuple):
    """`cell` is the distance from one cell to the next."""

    nominal: float
    thickness: float
    face_shell: float
    cell: float


# With the least face shells of ASTM C90 and CSA A165, as recalled.
US_BLOCKS = tuple(
    Block(size * INCH, (size - 3 / 8) * INCH, shell * INCH, 8 * INCH)
    for size, shell in ((6, 1.0), (8, 1.25), (10, 1.25), (12, 1.25))
)
METRIC_BLOCKS = tuple(
    Block(size, size - 10, shell, 200)
    for size, shell in ((150, 25), (200, 30), (250, 35), (300, 35))
)


def block_of(size: float) -> Block | None:
    """The block with this nominal or actual thickness."""
    for block in (*US_BLOCKS, *METRIC_BLOCKS):
        if min(abs(size - block.nominal), abs(size - block.thickness)) < 0.3:
            return block
    return None


def warn_if_nominal(thickness: float) -> None:
    if (block := block_of(thickness)) and abs(block.thickness - thickness) >= 1:
        shown = Units("US" if block in US_BLOCKS else "SI").shown
        warn(
            "nominal-thickness",
            f"The thickness of {shown('length', thickness)} is used as the actual thickness, but a "
            f"block of that nominal size is only {shown('length', block.thickness)} thick.",
            "If it is the nominal size, give it as block instead of thickness.",
        )
