"""Reinforced walls out of plane to CSA S304-14, as Metwally (2022) states it. Units: N, mm, MPa.

The formulas were not checked against the standard's own text. `Wall.fm` stands for f'm. The
resistance factors are `phi_m` on the masonry, `phi_s` on the steel and `phi_er` on the stiffness.
"""

from functools import cached_property
from types import MappingProxyType

import numpy as np

from wythe.problems.masonry.codes.design_code import DesignCode
from wythe.problems.masonry.codes.wall_check import WallCheck
from wythe.problems.masonry.wall import Values

__all__ = [
    "FACTORS",
    "axial_capacity",
    "governing_clause",
    "interaction_diagram",
    "moment_magnifier",
    "section_moment",
    "wind_capacity",
]

FACTORS = MappingProxyType({"phi_m": 0.60, "phi_s": 0.85, "phi_er": 0.75})


class _Check(WallCheck):
    FACTORS = FACTORS
    BLOCK_STRESS = 0.85
    ULTIMATE_STRAIN = 0.003
    SELF_WEIGHT_FACTOR = 1.25

    def material_factors(self) -> tuple[Values, Values, Values]:
        return self.factors["phi_m"], self.factors["phi_s"], self.factors["phi_er"]

    def axial_limits(self) -> dict[str, Values]:
        squash_load = self.factors["phi_m"] * self.wall.fm * self.section.area
        return {
            "axial cap": 0.8 * self.BLOCK_STRESS * squash_load,
            "axial limit for kh/t > 30": np.where(self.is_very_slender, 0.1 * squash_load, np.inf),
        }

    def is_slender(self, ends: str) -> Values:
        # kh/t against 10 - 3.5 e1/e2
        return self.length / self.wall.thickness >= (6.5 if ends == "both" else 10.0)

    def stiffness(self, axial_load: Values, primary_moment: Values) -> Values:
        """Eq. 2-4. Where heavy steel puts Icr above a quarter of I0, the upper bound holds."""
        modulus, cracked, upper = self._elastic_section
        eccentricity = primary_moment / np.maximum(axial_load, 1e-30)
        progress = np.clip((eccentricity / self.section.kern - 1) / 2, 0.0, 1.0)
        return modulus * (upper - (upper - cracked) * progress)

    @cached_property
    def _elastic_section(self) -> tuple[Values, Values, Values]:
        modulus = np.minimum(850 * self.wall.fm, 20_000.0)
        steel = self.wall.steel_area * self.wall.Es / modulus
        cracked = self.section.cracked_inertia(self.section.elastic_axis(steel), steel)
        upper = 0.25 * self.section.inertia
        return modulus, np.minimum(cracked, upper), upper


_CODE = DesignCode(_Check)
axial_capacity = _CODE.axial_capacity
governing_clause = _CODE.governing_clause
interaction_diagram = _CODE.interaction_diagram
moment_magnifier = _CODE.moment_magnifier
section_moment = _CODE.section_moment
wind_capacity = _CODE.wind_capacity
