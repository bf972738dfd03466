"""Shear and deflection out of plane to CSA S304-14. Both rules are as recalled."""

from typing import TYPE_CHECKING

from wythe.problems.masonry import csa_s304
from wythe.problems.masonry.codes.section import CrossSection
from wythe.walls.calculation import Calculation
from wythe.walls.oneway.rules import OneWayRules, shear_area
from wythe.walls.oneway.statics import Place

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_HOLLOW_FT, _GROUTED_FT = 0.40, 0.65  # MPa: Table 5, for concrete block in type S mortar


class CsaS304Rules(OneWayRules):
    shear_units, checks_shear = "SI", True
    # NBCC 2015 gives the wind an importance factor of 0.75 for serviceability.
    service = ({"dead": 1.0, "wind": 0.75, "uplift": 0.75, "soil": 1.0},)

    def section_terms(self, place: Place, thickness: float) -> dict[str, float]:
        """βd. All of the axial load counts as sustained, with at least its least eccentricity."""
        lasting = max(place.sustained, 0.1 * thickness * place.c["n_u"], 0.0)
        whole = lasting + max(place.c["m_u"] - place.sustained, 0.0)
        return {"creep": lasting / whole if lasting else 0.0}

    def shear(self, strip: "Strip", place: Place) -> tuple[float, str]:
        c, case, kind, clause = place.c, place.case, "line load", "10.10.3"
        shear_area(strip, place)
        factor = strip.code_options.get("phi_m", csa_s304.FACTORS["phi_m"])
        c.given("phi_m", factor, "", "Resistance factor of the masonry", "4.3.2")
        share = strip.tributary * place.carries_top
        dead = share * case.loads["dead"] / case.factors["dead"]
        dead += strip.weight / strip.wall.width * place.above / strip.wall.height
        c.given("D", dead, kind, "Dead load at the section, including self-weight")
        c.given("U_f", share * case.total("uplift"), kind, "Factored uplift")
        c.step(
            "p_d",
            "0.9 * D - U_f",
            kind,
            "Axial load that adds to the shear resistance",
            clause,
            recalled=True,
        )
        formula = (
            "phi_m * min(max(0.16 * sqrt(f_m) * A_nv + 0.25 * p_d, 0), 0.4 * sqrt(f_m) * A_nv)"
        )
        return c.step("v_r", formula, kind, "Capacity", clause, recalled=True), f"shear, {clause}"

    def cracked(self, strip: "Strip", c: Calculation, acting: CrossSection) -> None:
        wall = strip.wall
        c.given("E_max", 20_000.0, "stress", "Maximum elastic modulus", "6.5.2")
        modulus = c.step(
            "E_m", "min(850 * f_m, E_max)", "stress", "Elastic modulus of the masonry", "6.5.2"
        )
        bond = _HOLLOW_FT + (_GROUTED_FT - _HOLLOW_FT) * wall.grouted_fraction
        c.given(
            "f_r", bond, "stress", "The code's flexural tensile strength", "Table 5", recalled=True
        )
        axis = float(acting.elastic_axis(wall.steel_area * wall.Es / modulus))
        c.given("c", axis, "length", "Neutral axis of the cracked elastic section")
        c.step("A_se", "A_s", "area per length", "Effective steel area")

    def deflection_limit(self, c: Calculation) -> tuple[float, str]:
        limit = c.step(
            "delta_max", "l_s / 180", "length", "Deflection limit", "10.14.3", recalled=True
        )
        return limit, "deflection under service wind, 10.14"
