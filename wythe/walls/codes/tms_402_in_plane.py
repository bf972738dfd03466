"""Reinforced shear walls to TMS 402-16, as open-source calculators have its rules."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from wythe.problems.masonry import tms_402
from wythe.problems.masonry.codes.wall_check import Breach
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation
from wythe.walls.codes.in_plane import STEEL_MODULUS, InPlaneRules, section_forces
from wythe.walls.loading import Loading
from wythe.walls.units import INCH

if TYPE_CHECKING:
    from wythe.walls.members.reinforced_shear_wall import ReinforcedShearWall

_STRAIN, _BLOCK = 0.0025, 0.8
_LEAST_BAR_STRAIN = 1.5  # yield strains, in an ordinary shear wall


class _Tms402(InPlaneRules):
    name = "tms_402"
    factors: ClassVar[Mapping[str, float]] = {"phi": tms_402.FACTORS["phi"], "phi_v": 0.8}
    shear_units = "US"
    clauses: ClassVar[Mapping[str, str]] = {
        "compression": "axial cap, 9.3.4.1.1",
        "flexure": "flexure with axial load, 9.3.2",
        "shear": "diagonal shear, 9.3.4.1.2",
        "sliding": "shear friction, 9.3.6.5",
    }

    def compression(self, c: Calculation, factors: Mapping[str, float]) -> Values:
        clause = "9.3.4.1.1"
        c.given("phi", factors["phi"], "", "Strength reduction factor", "9.1.4")
        c.step(
            "r_g",
            "t / sqrt(12)",
            "length",
            "Radius of gyration, conservatively that of a solid wall",
        )
        is_stocky = c.holds("h_w / r_g <= 99", "Is the slenderness ratio at most 99?", clause)
        factor = "1 - (h_w / (140 * r_g))**2" if is_stocky else "(70 * r_g / h_w)**2"
        c.step("R", factor, "", "Factor for slenderness", clause)
        return c.step("P_r", "phi * 0.8 * 0.8 * f_m * A_n * R", "force", "Design strength", clause)

    def flexure(self, c: Calculation, factors: Mapping[str, float]) -> Values:
        clause = "9.3.2"
        c.given("phi", factors["phi"], "", "Strength reduction factor", "9.1.4")
        c.given("eps_mu", _STRAIN, "", "Ultimate strain of concrete masonry", clause)
        c.given("beta_1", _BLOCK, "", "Ratio of stress block depth to neutral axis depth", clause)
        c.step("f_b", f"{_BLOCK} * f_m", "stress", "Stress in the stress block", clause)
        c.step("P_n", "P / phi", "force", "Nominal axial load")
        section_forces(c, "P_n", "A_b", clause, recalled=True)
        moment = "max(P_n * l_w / 2 + M_T - (P_n + T) * a / 2, 0)"
        c.step("M_n", moment, "moment", "Nominal moment under this axial load", clause)
        return c.step("M_r", "phi * M_n", "moment", "Design strength")

    def shear(self, c: Calculation, factors: Mapping[str, float], is_solid: bool) -> Values:
        clause = "9.3.4.1.2"
        _shear_terms(c, factors, clause)
        c.given("gamma_g", 1.0 if is_solid else 0.75, "", "Factor for the grouting", clause)
        masonry = "(4 - 1.75 * r) * A_n * sqrt(f_m) + 0.25 * P"
        c.step("V_nm", masonry, "force", "Shear strength of the masonry", clause)
        steel = "0.5 * A_v / s_v * f_y * l_w"
        c.step("V_ns", steel, "force", "Shear strength of the horizontal bars", clause)
        c.step(
            "k", "6 - 2 * max(r - 0.25, 0) / 0.75", "", "Factor for the upper limit on Vn", clause
        )
        c.step("V_max", "gamma_g * k * A_n * sqrt(f_m)", "force", "Upper limit on Vn", clause)
        nominal = "min(gamma_g * (V_nm + V_ns), V_max)"
        c.step("V_n", nominal, "force", "Nominal shear strength", clause)
        return c.step("V_r", "phi_v * V_n", "force", "Design strength")

    def sliding(self, c: Calculation, factors: Mapping[str, float], depth: Values) -> Values:
        clause = "9.3.6.5"
        _shear_terms(c, factors, clause)
        c.given("c", depth, "length", "Depth of the neutral axis, from the check of flexure")
        c.step("A_nc", "A_n * min(c / l_w, 1)", "area", "Compressed area", clause)
        c.step("V_1", "mu * (n * A_b * f_y + P)", "force", "Strength for r up to 0.5", clause)
        c.step("V_2", "0.42 * f_m * A_nc", "force", "Strength for r of 1 or more", clause)
        nominal = "V_1 + (V_2 - V_1) * max(2 * r - 1, 0)"
        c.step("V_nf", nominal, "force", "Nominal shear-friction strength", clause)
        return c.step("V_r", "phi_v * V_nf", "force", "Design strength")

    def breaches(self, wall: "ReinforcedShearWall", loading: Loading) -> Iterator[Breach]:
        given = wall.given
        is_limited = given.span >= given.length or "seismic" in loading.nominal
        yield Breach(
            is_limited and _has_too_much_steel(wall, loading),
            "code-forbids",
            "The wall has more steel than TMS 402 (9.3.3.2) allows: under D + 0.75 L its farthest "
            f"bar does not reach {_LEAST_BAR_STRAIN} times the yield strain.",
            "Use fewer bars, more grout, or a stronger or thicker wall.",
        )
        yield Breach(
            wall.spacing > 120.1 * INCH,
            "rule-not-applied",
            "The vertical bars may be too far apart. TMS 402 (7.3.2, cited from memory) limits "
            "their spacing in a shear wall to 120 in. The verdict does not include this rule.",
            "Check the clause, or put the bars closer together.",
        )
        step = given.horizontal_bar_spacing
        yield Breach(
            bool(step and given.bar.area / wall.spacing < given.horizontal_bar.area / step / 3),
            "rule-not-applied",
            "The wall may have too little vertical steel. TMS 402 (9.3.6.2, cited from memory) "
            "requires at least a third as much vertical steel as shear steel. The verdict does not "
            "include this rule.",
            "Check the clause, or add vertical bars.",
        )
        yield Breach(
            (step or 0) > min(given.height, given.length) / 2,
            "code-not-covered",
            "The horizontal bars are more than half the wall's height or length apart, so a "
            "diagonal crack may cross fewer of them than the formula counts.",
            "Lower the horizontal_spacing, or leave those bars out.",
        )


def _shear_terms(c: Calculation, factors: Mapping[str, float], clause: str) -> None:
    c.given("phi_v", factors["phi_v"], "", "Strength reduction factor in shear", "9.1.4")
    c.step("r", "min(h_v / l_w, 1)", "", "M / (V dv), with dv the wall's length", clause)


def _has_too_much_steel(wall: "ReinforcedShearWall", loading: Loading) -> bool:
    """For this rule alone, bars in compression count although they are untied."""
    given, nominal = wall.given, loading.nominal
    bars = wall.end_distance + wall.spacing * np.arange(wall.n_bars)
    depth = bars[-1] * _STRAIN / (_STRAIN + _LEAST_BAR_STRAIN * wall.fy / STEEL_MODULUS)
    stresses = np.clip(STEEL_MODULUS * _STRAIN * (bars - depth) / depth, -wall.fy, wall.fy)
    block = _BLOCK**2 * given.fm * depth * wall.net_area / given.length
    load = nominal.get("dead", 0.0) + wall.weight + 0.75 * nominal.get("live", 0.0)
    return bool(load + given.bar.area * stresses.sum() > block)


TMS_402_IN_PLANE = _Tms402()
