"""Reinforced walls out of plane to CSA S304-14. Units: N, mm and MPa.

`Wall.fm` stands for f'm. The resistance factors are `phi_m` on the masonry, `phi_s` on the steel
and `phi_er` on the stiffness. The standard's own text was not at hand: each formula says what it
rests on, and the clause numbers are as recalled.
"""

from collections.abc import Iterator
from functools import cached_property
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from wythe.problems.masonry.codes.design_code import DesignCode
from wythe.problems.masonry.codes.wall_check import Breach, WallCheck
from wythe.problems.masonry.wall import Values

__all__ = [
    "FACTORS",
    "axial_capacity",
    "governing_clause",
    "interaction_diagram",
    "is_permitted",
    "moment_magnifier",
    "section_moment",
    "wind_capacity",
    "wind_clause",
]

FACTORS = MappingProxyType({"phi_m": 0.60, "phi_s": 0.85, "phi_er": 0.75})
_LEAST_SLENDER_THICKNESS = 140  # mm
WIDTH_PER_BAR = 4  # wall thicknesses, in 10.6.1 as recalled


class _Thesis(WallCheck):
    """As Metwally (2022) states the code, in section 2.8 and Table 2-1."""

    FACTORS = FACTORS
    REFERENCES = ("csa2014", "metwally2022")
    BLOCK_STRESS = 0.85
    ULTIMATE_STRAIN = 0.003
    WEIGHT_FACTORS: ClassVar[tuple[float, ...]] = (1.25,)

    def material_factors(self) -> tuple[Values, Values, Values]:
        return self.options["phi_m"], self.options["phi_s"], self.options["phi_er"]

    def axial_limits(self) -> dict[str, Values]:
        """Clauses 10.4.1 and 10.7.4.6."""
        squash_load = self.options["phi_m"] * self.wall.fm * self.section.area
        is_limited = self.factored & self.is_very_slender
        return {
            "axial cap": 0.8 * self.BLOCK_STRESS * squash_load,
            "axial limit for kh/t > 30": np.where(is_limited, 0.1 * squash_load, np.inf),
        }

    def is_slender(self, ends: str) -> Values:
        """Clause 10.7.3.3: kh/t against 10 - 3.5 e1/e2."""
        return self.length / self.wall.thickness >= (6.5 if ends == "both" else 10.0)

    def stiffness(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        """Clause 10.7.4.4, the thesis's eq. 2-4. A quarter of I0 is the most, whatever Icr is."""
        modulus, cracked, upper = self._elastic_section
        eccentricity = primary_moment / np.maximum(axial_load, 1e-30)
        progress = np.clip((eccentricity / self.section.kern - 1) / 2, 0.0, 1.0)
        return modulus * (upper - (upper - cracked) * progress)

    @cached_property
    def _elastic_section(self) -> tuple[Values, Values, Values]:
        modulus = np.minimum(850 * self.wall.fm, 20_000.0)
        steel = self.wall.steel_area * self.wall.Es / modulus
        acting = self.block.section
        cracked = acting.cracked_inertia(acting.elastic_axis(steel), steel)
        upper = 0.25 * self.section.inertia
        return modulus, np.minimum(cracked, upper), upper


class _Standard(_Thesis):
    """Adds the rules that independent implementations and teaching texts give."""

    WEIGHT_FACTORS = (1.25, 0.9)  # NBCC 2015, Table 4.1.3.2.-A
    SIZES = ("bar_spacing", "width_per_bar")

    def least_eccentricity(self) -> Values:
        """Clause 10.7.2."""
        return 0.1 * self.wall.thickness

    def length_factor(self) -> Values:
        """Clause 10.7.4.6: above kh/t = 30 the ends count as pinned. Also in the thesis, 2.8.1."""
        k = self.options["k"]
        return np.where(self.is_very_slender, np.maximum(k, 1.0), k)

    def moment_factor(self, ends: str) -> Values:
        """Clause 10.7.4.6, as seen for the 2024 edition: Cm is 1 above kh/t = 30."""
        return np.where(self.is_very_slender, 1.0, super().moment_factor(ends))

    def breaches(self, axial_load: Values) -> Iterator[Breach]:
        wall = self.wall
        yield Breach(
            self.is_very_slender & (wall.thickness < _LEAST_SLENDER_THICKNESS),
            "code-forbids",
            "The wall is too thin for CSA S304 (10.7.4.6), which requires at least 140 mm where "
            "kh/t is above 30.",
            "Use a thicker unit.",
        )
        yield Breach(
            self.is_very_slender & (wall.steel_area > 0) & ~self.block.bars_yield(axial_load),
            "code-forbids",
            "The masonry crushes before the bars yield under this axial load. CSA S304 "
            "(10.7.4.6) does not permit that where kh/t is above 30.",
            "Use less steel, less load, or thicker or stronger masonry.",
        )
        yield Breach(
            wall.steel_area == 0,
            "code-not-covered",
            "The wall has no bars, but it was checked with the rules for reinforced walls. The "
            "rules of CSA S304 for unreinforced walls (clause 7) are not implemented.",
            "Do not rely on this result: check the wall to clause 7 by hand.",
        )
        if "bar_spacing" in self.options and "width_per_bar" not in self.options:
            yield Breach(
                self.options["bar_spacing"] > WIDTH_PER_BAR * wall.thickness,
                "rule-not-applied",
                "The capacity may be too high. A width of 6 t is taken to act with each bar, as "
                "in the 2024 edition of CSA S304. The 2014 edition (10.6.1) may allow only 4 t, "
                "but no source was found to confirm that.",
                "Check the clause, and pass its width as width_per_bar.",
            )


_CODE = DesignCode(standard=_Standard, thesis=_Thesis)
OPTIONS = _CODE.options
axial_capacity = _CODE.axial_capacity
axial_check = _CODE.axial_check
breaches = _CODE.breaches
defaults = _CODE.defaults
governing_clause = _CODE.governing_clause
interaction_diagram = _CODE.interaction_diagram
is_permitted = _CODE.is_permitted
moment_magnifier = _CODE.moment_magnifier
section_moment = _CODE.section_moment
wind_capacity = _CODE.wind_capacity
wind_check = _CODE.wind_check
wind_clause = _CODE.wind_clause
