"""Warnings of loads so small that they were probably given in another unit."""

import numpy as np

from wythe._core.warnings import warn
from wythe.problems.masonry.wall import Values, Wall

# A load that uses a wall fully, but is given in kN, comes to 0.001 of its capacity. A design load
# is seldom below 0.02 of it.
_LEAST_SHARE = 0.005
# Of the squash load: about 1 kN/m on a block wall, or the weight of one course.
_LEAST_STRESS = 5e-4
REMEDY = (
    'Plain numbers are read as N, mm and MPa. Convert the load, or give its unit, as in "180 kN/m".'
)


def check_load_share(name: str, share: float) -> None:
    """Warn if a load is only this share of the capacity that it is set against."""
    if 0 < share < _LEAST_SHARE:
        warn(
            "load-too-small",
            f"{name} is only {share:.2g} of the wall's capacity, so it may be in the wrong unit.",
            REMEDY,
        )


def check_axial_load(wall: Wall, load: Values) -> None:
    """Warn if even the largest of these loads is next to nothing, though not zero."""
    if 0 < np.max(load / (wall.fm * wall.net_area), initial=0.0) < _LEAST_STRESS:
        warn(
            "load-too-small",
            "The axial load is very small for a wall of this size, so it may be in the wrong unit.",
            REMEDY,
        )
