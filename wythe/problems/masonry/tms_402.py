"""Reinforced walls out of plane to TMS 402-16, by strength design. Units: N, mm and MPa.

`Wall.fm` stands for f'm. The one resistance factor, `phi`, scales the section's whole interaction
diagram. The standard's own text was not at hand: each formula says what it rests on, and the
clause numbers are as recalled.
"""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import ClassVar

import numpy as np

from wythe._core.checks import one_of
from wythe.problems.masonry.codes.crossing import first_crossing
from wythe.problems.masonry.codes.design_code import DesignCode
from wythe.problems.masonry.codes.section import BLOCK_DEPTH_RATIO
from wythe.problems.masonry.codes.wall_check import Breach, WallCheck
from wythe.problems.masonry.wall import Values, Wall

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

FACTORS = MappingProxyType({"phi": 0.9})
_PHI_WITHOUT_BARS = 0.6  # 9.1.4.3; in a teaching text on the 2008 edition
# Em over f'm, 4.2.2; in a textbook on the 2008 edition.
MODULUS_RATIOS = {"concrete": 900, "clay": 700}
# Table 9.1.9.2 in MPa, for tension across the bed joints: (hollow units, the same grouted, solid
# units). The first two are from an independent implementation, and the last is as recalled. Type S
# stands for M too.
_RUPTURE_MODULI = {
    "S": (0.579, 1.12, 0.917),
    "N": (0.441, 1.089, 0.689),
    "S masonry cement": (0.352, 1.055, 0.552),
    "N masonry cement": (0.214, 1.0, 0.352),
}
_STOCKY = 45  # h/r up to which 9.2.4.3 leaves out the second-order moment, as recalled
_LEAST_BAR_STRAIN = 1.5  # yield strains, 9.3.3.2
_LEAST_SERVICE_SHARE = 0.75 / 1.6  # D + 0.75 L over 1.2 D + 1.6 L or 1.4 D: least with no dead load
_LOAD_STOPS = 32


def rupture_modulus(mortar: str, grouted_fraction: Values, is_solid: bool = False) -> Values:
    """Table 9.1.9.2, whose footnote interpolates by the share of cells that are grouted."""
    hollow, grouted, solid = _RUPTURE_MODULI[one_of("mortar", mortar, _RUPTURE_MODULI)]
    return solid if is_solid else grouted - (grouted - hollow) * (1 - grouted_fraction)


class _Thesis(WallCheck):
    """As Metwally (2022) states the code, in section 2.8 and Table 2-1."""

    FACTORS = FACTORS
    REFERENCES: ClassVar[tuple[str, ...]] = ("tms2016", "metwally2022")
    BLOCK_STRESS = 0.80
    ULTIMATE_STRAIN = 0.0025
    WEIGHT_FACTORS: ClassVar[tuple[float, ...]] = (1.2,)

    @property
    def modulus(self) -> Values:
        return MODULUS_RATIOS[self.options.get("material", "concrete")] * self.wall.fm

    @property
    def rupture_modulus(self) -> Values:
        return _RUPTURE_MODULI["S"][1]

    @property
    def uncracked_stiffness(self) -> Values:
        return 0.75 * self.modulus * self.section.inertia

    def material_factors(self) -> tuple[Values, Values, Values]:
        return self.options["phi"], self.options["phi"], 1.0

    def axial_limits(self) -> dict[str, Values]:
        limit = np.where(self.factored & self.is_very_slender, 0.05 * self.gross_strength, np.inf)
        return {"axial cap": self.axial_cap(), "axial limit for kh/t > 30": limit}

    @property
    def gross_strength(self) -> Values:
        return self.wall.fm * self.wall.width * self.wall.thickness

    @property
    def slenderness(self) -> Values:
        """h/r."""
        return self.length / np.sqrt(self.section.inertia / self.section.area)

    def axial_cap(self) -> Values:
        """9.3.4.1.1, without the steel: untied bars carry no compression."""
        section, ratio = self.section, self.slenderness
        reduction = np.where(ratio <= 99, 1 - (ratio / 140) ** 2, (70 / ratio) ** 2)
        return 0.8 * self.block.stress * (section.area - self.wall.steel_area) * reduction

    def cracking_moment(self, axial_load: Values) -> Values:
        return self.rupture_modulus * self.section.modulus + axial_load * self.section.kern

    def cracked_stiffness(self, axial_load: Values) -> Values:
        """9.3.5.4.5: the thesis's eq. 2-2, with the axial load's share scaled by t/(2d)."""
        wall, section = self.wall, self.block.section
        block_area = (wall.steel_area * wall.fy + axial_load) / (self.BLOCK_STRESS * wall.fm)
        axis = section.depth_of_area(block_area) / BLOCK_DEPTH_RATIO
        steel = wall.steel_area + axial_load / wall.fy * wall.thickness / (2 * wall.depth)
        inertia = section.cracked_inertia(axis, steel * wall.Es / self.modulus)
        return np.minimum(self.modulus * inertia, self.uncracked_stiffness)

    def cracking_margin(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        """The thesis's eq. 2-5: the primary moment decides."""
        return self.cracking_moment(axial_load) - primary_moment

    def stiffness(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        """9.3.5.4.3."""
        is_whole = self.cracking_margin(axial_load, primary_moment, ends) > 0
        return np.where(is_whole, self.uncracked_stiffness, self.cracked_stiffness(axial_load))

    def load_stops(self, eccentricity: Values, limit: Values, ends: str) -> Iterator[Values]:
        """Icr grows with the load, so a cracked wall can fail the check and then pass it again."""
        cracking_load = np.minimum(self.cracking_load(eccentricity, limit, ends), limit)
        for share in np.linspace(0, 1, _LOAD_STOPS) ** 1.5:
            yield cracking_load + share * (limit - cracking_load)

    def cracking_load(self, eccentricity: Values, limit: Values, ends: str) -> Values:
        """A load on the wall's top that has just cracked it."""
        lever = np.maximum(eccentricity - self.section.kern, 1e-30)
        return self.cracking_moment(self.self_weight) / lever * (1 + 1e-9)


class _Standard(_Thesis):
    """The moment magnifier (9.3.5.4.3) or the P-delta route (9.3.5.4.2), as `method` says."""

    REFERENCES = (*_Thesis.REFERENCES, "mcginley2017")
    WEIGHT_FACTORS = (1.2, 0.9)  # ASCE 7-16, 2.3.1
    SIZES = ("bar_spacing", "width_per_bar", "rupture_modulus", "service_load")
    CHOICES: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "method": ("magnifier", "p_delta"),
        "material": tuple(MODULUS_RATIOS),
        "mortar": tuple(_RUPTURE_MODULI),
    }

    @classmethod
    def default_factors(cls, wall: Wall) -> Mapping[str, Values]:
        return {"phi": np.where(wall.steel_area > 0, FACTORS["phi"], _PHI_WITHOUT_BARS)}

    @property
    def is_p_delta(self) -> bool:
        return self.options["method"] == "p_delta"

    @property
    def rupture_modulus(self) -> Values:
        tabled = rupture_modulus(self.options["mortar"], self.wall.grouted_fraction)
        return self.options.get("rupture_modulus", tabled)

    def axial_limits(self) -> dict[str, Values]:
        """The limits of 0.05 and 0.20 f'm belong to the P-delta route alone (McGinley 2017)."""
        limits = {"axial cap": self.axial_cap()}
        if self.is_p_delta:
            # They bound the route's scope, so they hold unfactored too.
            share = np.where(self.is_very_slender, 0.05, 0.20)
            limits["axial limit of the P-delta route"] = share * self.gross_strength
        return limits

    def strength(self, axial_load: Values) -> Values:
        """9.2.2: without bars the section stays elastic, between fr and 0.80 f'm."""
        reinforced = super().strength(axial_load)
        if np.all(self.wall.steel_area > 0):
            return reinforced
        elastic = self.section.modulus * np.minimum(*self._spare_stresses(axial_load))
        return np.where(self.wall.steel_area > 0, reinforced, elastic)

    def own_clauses(self, axial_load: Values) -> dict[str, Values]:
        tension, compression = self._spare_stresses(axial_load)
        return {"flexural tension": (self.wall.steel_area == 0) & (tension < compression)}

    def cracking_margin(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        """The magnified moment decides. Seen for P-delta; for the magnifier it is the safe side."""
        if self.is_p_delta:
            whole = self._sway(axial_load, self.modulus * self.section.inertia)
            relief = (1 - whole) / _middle_share(ends)
        else:
            relief = self.relief_at(axial_load, self.uncracked_stiffness, ends)
        return self.cracking_moment(axial_load) * relief - primary_moment

    def cracking_load(self, eccentricity: Values, limit: Values, ends: str) -> Values:
        def margin(load: Values) -> Values:
            return self.cracking_margin(load + self.self_weight, load * eccentricity, ends)

        return first_crossing(margin, [limit]) * (1 + 1e-7)

    def stiffness(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        """The P-delta route has no jump in stiffness, unless the cracked wall is unstable."""
        stiffness = super().stiffness(axial_load, primary_moment, ends)
        if not self.is_p_delta:
            return stiffness
        is_stable = self._sway(axial_load, stiffness) < 1
        return np.where(is_stable, self.uncracked_stiffness, stiffness)

    def relief(self, axial_load: Values, primary_moment: Values, ends: str) -> Values:
        if not self.is_p_delta:
            return super().relief(axial_load, primary_moment, ends)
        # Mu = M0 + P δ, with δ = 5 h²/48 (Mcr/(Em In) + (Mu - Mcr)/(Em Icr)), solved for Mu: the
        # value that the standard's iteration converges to (McGinley 2017).
        whole = self._sway(axial_load, self.modulus * self.section.inertia)
        cracked = self._sway(axial_load, self.cracked_stiffness(axial_load))
        middle, cracking = primary_moment * _middle_share(ends), self.cracking_moment(axial_load)
        driving = middle - cracking * (cracked - whole)
        stable = primary_moment * (1 - cracked) / np.maximum(driving, 1e-30)
        relief = np.minimum(np.where(cracked < 1, stable, 1 - cracked), 1.0)
        is_whole = self.cracking_margin(axial_load, primary_moment, ends) > 0
        return np.where(is_whole, np.minimum((1 - whole) / _middle_share(ends), 1.0), relief)

    def breaches(self, axial_load: Values) -> Iterator[Breach]:
        wall = self.wall
        force = wall.steel_area * wall.fy
        has_too_much = force > np.maximum(self.steel_limit(), 0.0)
        yield Breach(
            has_too_much,
            "code-forbids",
            "The wall exceeds the maximum reinforcement of TMS 402 (9.3.3.2), which requires the "
            "bars to reach 1.5 times their yield strain before the masonry crushes.",
            "Use less steel, or thicker or stronger masonry.",
        )
        if self.factored and "service_load" not in self.options:
            room = np.maximum(self.steel_limit() - _LEAST_SERVICE_SHARE * axial_load, 0.0)
            yield Breach(
                (force > room) & ~has_too_much,
                "code-forbids",
                "Under this axial load the wall exceeds the maximum reinforcement of TMS 402 "
                "(9.3.3.2). The limit falls as the service load D + 0.75 L rises, and it is "
                "exceeded for any split of the factored load into dead and live load.",
                "Pass your D + 0.75 L as service_load, or use less steel.",
            )
        yield Breach(
            (wall.steel_area == 0) & (self.slenderness > _STOCKY),
            "code-not-covered",
            "The stability check of TMS 402 for unreinforced walls (9.2) is not implemented, so "
            "the capacity of this slender wall may be too high. Only φ = 0.6 and the uncracked "
            "section are applied.",
            "Check the wall's stability by hand.",
        )
        yield Breach(
            self.is_very_slender & (self.options["k"] < 1),
            "rule-not-applied",
            "The given k below 1 was used, but TMS 402 (9.3.5.4) may not allow it. According to "
            "Metwally (2022), a wall with kh/t above 30 must be taken as pinned at both ends.",
            "Use k=1 unless you can justify the end fixity.",
        )

    def steel_limit(self) -> Values:
        """9.3.3.2: the most that the bars' yield force and the load D + 0.75 L may come to."""
        wall, strain = self.wall, self.ULTIMATE_STRAIN
        axis = wall.depth * strain / (strain + _LEAST_BAR_STRAIN * wall.fy / wall.Es)
        area, _ = self.block.section.resultant(BLOCK_DEPTH_RATIO * axis)
        return self.BLOCK_STRESS * wall.fm * area - self.options.get("service_load", 0.0)

    def _sway(self, axial_load: Values, stiffness: Values) -> Values:
        """The second-order moment that a unit moment at mid-height adds."""
        flexibility = 5 * self.length**2 / (48 * self.stiffness_factor)
        return axial_load * flexibility / np.maximum(stiffness, 1e-30)

    def _spare_stresses(self, axial_load: Values) -> tuple[Values, Values]:
        """What bending may add at the tension face, and at the compression face."""
        stress = axial_load / self.section.area
        return self.options["phi"] * self.rupture_modulus + stress, self.block.stress - stress


def _middle_share(ends: str) -> float:
    """The primary moment at mid-height over the largest."""
    return 0.5 if ends == "top" else 1.0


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
