"""Reinforced walls out of plane to TMS 402-16, as Metwally (2022) states it. Units: N, mm, MPa.

The formulas were not checked against the standard's own text. `Wall.fm` stands for f'm. The one
resistance factor, `phi`, scales the section's whole interaction diagram.
"""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from wythe.problems.masonry.codes.design_code import DesignCode
from wythe.problems.masonry.codes.section import BLOCK_DEPTH_RATIO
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

FACTORS = MappingProxyType({"phi": 0.9})
_RUPTURE_MODULUS = 1.12  # MPa
_LOAD_STOPS = 32


class _Check(WallCheck):
    FACTORS = FACTORS
    BLOCK_STRESS = 0.80
    ULTIMATE_STRAIN = 0.0025
    SELF_WEIGHT_FACTOR = 1.2

    def material_factors(self) -> tuple[Values, Values, Values]:
        return self.factors["phi"], self.factors["phi"], 1.0

    def axial_limits(self) -> dict[str, Values]:
        wall, section = self.wall, self.section
        ratio = self.length / np.sqrt(section.inertia / section.area)
        reduction = np.where(ratio <= 99, 1 - (ratio / 140) ** 2, (70 / ratio) ** 2)
        slender_limit = 0.05 * wall.fm * wall.width * wall.thickness
        return {
            "axial cap": 0.8 * self.block.stress * (section.area - wall.steel_area) * reduction,
            "axial limit for kh/t > 30": np.where(self.is_very_slender, slender_limit, np.inf),
        }

    def stiffness(self, axial_load: Values, primary_moment: Values) -> Values:
        """Eqs. 2-2 and 2-5, with the axial load's share of Icr scaled by t/(2d)."""
        wall, section = self.wall, self.section
        modulus, uncracked = 900 * wall.fm, 0.75 * section.inertia
        block_area = (wall.steel_area * wall.fy + axial_load) / (self.BLOCK_STRESS * wall.fm)
        axis = section.depth_of_area(block_area) / BLOCK_DEPTH_RATIO
        steel = wall.steel_area + axial_load / wall.fy * wall.thickness / (2 * wall.depth)
        cracked = np.minimum(section.cracked_inertia(axis, steel * wall.Es / modulus), uncracked)
        cracking_moment = _RUPTURE_MODULUS * section.modulus + axial_load * section.kern
        return modulus * np.where(primary_moment < cracking_moment, uncracked, cracked)

    def load_stops(self, eccentricity: Values, limit: Values) -> Iterator[Values]:
        """Icr grows with the load, so a cracked wall can fail the check and then pass it again."""
        section = self.section
        moment = _RUPTURE_MODULUS * section.modulus + self.self_weight * section.kern
        lever = np.maximum(eccentricity - section.kern, 1e-30)
        cracking_load = np.minimum(moment / lever * (1 + 1e-9), limit)
        for share in np.linspace(0, 1, _LOAD_STOPS) ** 1.5:
            yield cracking_load + share * (limit - cracking_load)


_CODE = DesignCode(_Check)
axial_capacity = _CODE.axial_capacity
governing_clause = _CODE.governing_clause
interaction_diagram = _CODE.interaction_diagram
moment_magnifier = _CODE.moment_magnifier
section_moment = _CODE.section_moment
wind_capacity = _CODE.wind_capacity
