"""Flexural strength and shear to EN 1996-1-1, and basement walls to EN 1996-3."""

from typing import TYPE_CHECKING

from wythe._core.warnings import silenced
from wythe.problems.masonry import en_1996
from wythe.problems.masonry.codes.section import CrossSection
from wythe.walls.members import Check
from wythe.walls.oneway.rules import OneWayRules
from wythe.walls.oneway.statics import MOMENT, Place

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

LEAST_FVK0 = 0.1  # MPa: the least of Table 3.4 for general-purpose mortar, as recalled
_BASEMENT = "EN 1996-3, 4.5"


class En1996Rules(OneWayRules):
    checks_shear = shares_with_outer_leaf = has_basement_method = True
    own_keys = ("fxk1", "fvk0", "fb")

    def better_resistance(
        self, strip: "Strip", place: Place, moment: float
    ) -> tuple[float, str] | None:
        """6.3.1. A wall with more axial load than its limit on σd gets 6.1.2 alone."""
        c, wall = place.c, strip.wall
        if not _counts_bond(strip, place) or c["n_u"] < 0:
            return None
        _design_strength(strip, place)
        c.given("A", wall.net_area / wall.width, "area per length", "Net area")
        c.step("sigma_d", "n_u / A", "stress", "Design compressive stress", "6.3.1")
        slenderness = strip.code_options["k"] * wall.height / wall.thickness
        modulus = strip.code_options.get("modulus_ratio", en_1996.MODULUS_RATIO)
        with silenced("code-forbids"):
            factor = en_1996.reduction_factor(slenderness, slenderness / 450, modulus)
        c.given("Phi_0", factor, "", "Reduction factor under a concentric load", "Annex G")
        words = "Is the axial stress low enough to use the flexural strength?"
        if not c.holds("sigma_d <= 0.15 * Phi_0 * f_d", words, "6.3.1", recalled=True):
            return None
        c.given("f_xk1", strip.flexural_strength, "stress", "Characteristic flexural strength")
        modulus = float(CrossSection(wall).modulus) / wall.width
        c.given("Z", modulus, "section modulus per length", "Elastic section modulus")
        formula = "(f_xk1 / gamma_M + sigma_d) * Z"
        found = c.step("m_Rd", formula, MOMENT, "Capacity by flexural strength", "6.3.1")
        return (found, "flexural strength, 6.3.1") if found > moment else None

    def shear(self, strip: "Strip", place: Place) -> tuple[float, str]:
        c, given, wall, words = place.c, strip.given, strip.wall, "Compressed depth"
        _design_strength(strip, place)
        c.given("t", wall.thickness, "length", "Thickness")
        c.step("n", "max(n_u, 0)", "line load", "Compression")
        if not c["m_u"] or (_counts_bond(strip, place) and not c["n"]):
            c.step("l_c", "t / 2" if c["m_u"] else "t", "length", words, "6.2")
        elif _counts_bond(strip, place):
            formula = "min(t / 2 * (1 + n * t / (6 * m_u)), t)"
            c.step("l_c", formula, "length", f"{words}, uncracked", "6.2")
        elif c["n"]:
            formula = "min(max(3 * (t / 2 - m_u / n), n / f_d), t)"
            c.step("l_c", formula, "length", f"{words}, cracked", "6.2")
        else:
            c.given("l_c", 0.0, "length", words)
        c.given(
            "r_n", wall.net_area / wall.width / wall.thickness, "", "Ratio of net to gross area"
        )
        c.given(
            "f_vk0",
            strip.shear_strengths["fvk0"],
            "stress",
            "Initial shear strength",
            "3.6.2",
            recalled=given.fvk0 is None,
        )
        words = "Strength of the units" + ", taken as fk" * (given.fb is None)
        c.given("f_b", strip.shear_strengths["fb"], "stress", words)
        formula = "min(f_vk0 * r_n * l_c + 0.4 * n, 0.065 * f_b * l_c) / gamma_M"
        return c.step("v_Rd", formula, "line load", "Capacity", "6.2, 3.6.2"), "shear, 6.2"

    def basement(self, strip: "Strip", place: Place) -> list[Check]:
        """The wall arches between its floors, if its axial load is within two limits."""
        c, soil, kind = place.c, strip.soil, "line load"
        if not (soil and soil.unit_weight) or c["w"]:
            return []
        _design_strength(strip, place)
        c.given("t", strip.thickness, "length", "Thickness")
        c.step("n_Ed", "p + w_s * (h - h_s / 2)", kind, "Axial load at half the height of the soil")
        most = c.copy()
        limit = most.step("n_max", "t * f_d / 3", kind, "Maximum axial load", _BASEMENT)
        c.given("rho_e", soil.unit_weight, "density", "Unit weight of the soil")
        if soil.cross_walls:
            c.given("b_c", soil.cross_walls, "height", "Distance between cross walls")
            formula = "min(max(60 - 20 * b_c / h, 20), 40)"
            c.step("beta", formula, "", "Factor for horizontal spanning", _BASEMENT)
        else:
            c.given("beta", 20.0, "", "Factor without cross walls", _BASEMENT)
        formula = "rho_e * h * h_s**2 / (beta * t)"
        least = c.step("n_min", formula, kind, "Minimum axial load to resist the soil", _BASEMENT)
        rows = (
            ("basement, least load", "required axial load", least, c["n_Ed"], c),
            ("basement, most load", "axial load", c["n_Ed"], limit, most),
        )
        return [
            Check(name, place.case.label, quantity, demand, capacity, _BASEMENT, steps=each.steps)
            for name, quantity, demand, capacity, each in rows
        ]


def _counts_bond(strip: "Strip", place: Place) -> bool:
    """Not against soil or an earthquake (6.3.1 and 6.3.4, as recalled)."""
    return bool(strip.flexural_strength) and not {"soil", "seismic"} & set(place.case.loads)


def _design_strength(strip: "Strip", place: Place) -> None:
    c, factor = place.c, strip.code_options.get("gamma_m", en_1996.FACTORS["gamma_m"])
    c.given("f_k", strip.wall.fm, "stress", "Characteristic compressive strength")
    c.given("gamma_M", factor, "", "Partial factor of the masonry", "2.4.3")
    c.step("f_d", "f_k / gamma_M", "stress", "Design strength", "2.4.1")
