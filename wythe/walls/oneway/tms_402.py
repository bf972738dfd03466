"""Shear and deflection out of plane to TMS 402-16."""

from typing import TYPE_CHECKING

from wythe.problems.masonry import tms_402
from wythe.problems.masonry.codes.section import BLOCK_DEPTH_RATIO, CrossSection
from wythe.walls.calculation import Calculation
from wythe.walls.oneway.rules import OneWayRules, shear_area
from wythe.walls.oneway.statics import Place

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip


class Tms402Rules(OneWayRules):
    shear_units, checks_shear, steel_factor = "US", True, "phi"
    service = (  # ASCE 7-16, 2.4.1 and 2.4.5
        {"dead": 1.0, "soil": 1.0},
        {"dead": 1.0, "wind": 0.6, "uplift": 0.6, "soil": 1.0},
        {"dead": 1.0, "wind": 0.45, "live": 0.75, "snow": 0.75, "soil": 1.0},
        {"dead": 1.0, "seismic": 0.7, "soil": 1.0},
    )

    def shear(self, strip: "Strip", place: Place) -> tuple[float, str]:
        c, kind = place.c, "line load"
        shear_area(strip, place)
        c.given("phi_v", 0.8, "", "Strength reduction factor for shear", "9.1.4.5")
        is_full = strip.wall.grouted_fraction == 1
        if strip.spacing:
            clause = "9.3.4.1.2"
            c.given("r_v", 1.0, "", "Mu/(Vu dv), conservatively taken as 1", clause)
            c.given("gamma_g", 1.0 if is_full else 0.75, "", "Factor for the grouting", clause)
            formula = "(4 - 1.75 * r_v) * A_nv * sqrt(f_m) + 0.25 * n_u"
            c.step("v_nm", formula, kind, "Shear strength of the masonry", clause)
            formula = "gamma_g * min(v_nm, 4 * A_nv * sqrt(f_m))"
        else:
            clause, bond = "9.2.6.1", 90 if is_full and strip.unit_type == "hollow" else 56
            formula = f"min(3.8 * A_nv * sqrt(f_m), 300 * A_nv, {bond} * A_nv + 0.45 * n_u)"
        c.step("v_n", formula, kind, "Nominal shear strength", clause, recalled=not strip.spacing)
        return c.step("v_r", "phi_v * max(v_n, 0)", kind, "Capacity"), f"shear, {clause}"

    def cracked(self, strip: "Strip", c: Calculation, acting: CrossSection) -> None:
        options, clause = strip.code_options, "9.3.5.4.5"
        ratio = tms_402.MODULUS_RATIOS[options.get("material", "concrete")]
        c.step("E_m", f"{ratio} * f_m", "stress", "Elastic modulus of the masonry", "4.2.2")
        c.given("f_r", options["rupture_modulus"], "stress", "Modulus of rupture", "9.1.9.2")
        c.given("f_y", strip.wall.fy, "stress", "Yield strength")
        formula = "(A_s * f_y + n) / (0.8 * f_m)"
        area = c.step("A_c", formula, "area per length", "Compressed area", clause)
        axis = float(acting.depth_of_area(area * strip.wall.width)) / BLOCK_DEPTH_RATIO
        c.given(
            "c", axis, "length", "Neutral axis depth (depth of the compressed area / 0.8)", clause
        )
        formula = "A_s + n / f_y * t / (2 * d)"
        c.step("A_se", formula, "area per length", "Effective steel area", clause)

    def deflection_limit(self, c: Calculation) -> tuple[float, str]:
        limit = c.step(
            "delta_max", "0.007 * l_s", "length", "Deflection limit", "9.3.5.5", recalled=True
        )
        return limit, "deflection under service loads, 9.3.5.5"
