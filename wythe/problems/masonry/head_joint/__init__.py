"""In-plane failure of unreinforced walls, with slip along the head joints.

After Asenov, Mojsilović and Micic (2016). Units: N, mm and MPa; angles in degrees.
"""

from .criterion import REGIMES, Masonry, inequalities, uniaxial_strength
from .events import (
    published_equation_problem,
    regime_governs_problem,
    wall_failure_problem,
    wall_inputs,
)
from .materials import compressive_strength, swiss_properties
from .struts import strut

__all__ = [
    "REGIMES",
    "Masonry",
    "compressive_strength",
    "inequalities",
    "published_equation_problem",
    "regime_governs_problem",
    "strut",
    "swiss_properties",
    "uniaxial_strength",
    "wall_failure_problem",
    "wall_inputs",
]
