"""Unreinforced shear walls to DIN EN 1996-1-1/NA, after Montazerolghaem and Jäger (2016).

Units: N, mm and MPa.
"""

from .generic_member import generic_member_problem
from .limit_state import failure_problem, model_error
from .modes import MODES, capacity
from .walls import ShearWall, example_wall, unit_tensile_strength

__all__ = [
    "MODES",
    "ShearWall",
    "capacity",
    "example_wall",
    "failure_problem",
    "generic_member_problem",
    "model_error",
    "unit_tensile_strength",
]
