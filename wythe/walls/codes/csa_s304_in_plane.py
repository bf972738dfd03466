"""Reinforced shear walls to CSA S304-14, as an independent implementation has its rules."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from wythe._core.typesetting import percent
from wythe.problems.masonry import csa_s304
from wythe.problems.masonry.codes.wall_check import Breach
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation
from wythe.walls.codes.in_plane import InPlaneRules, section_forces
from wythe.walls.loading import Loading

if TYPE_CHECKING:
    from wythe.walls.members.reinforced_shear_wall import ReinforcedShearWall

_MOST_SPACING = 2400  # mm


class _CsaS304(InPlaneRules):
    name = "csa_s304"
    factors: ClassVar[Mapping[str, float]] = {n: csa_s304.FACTORS[n] for n in ("phi_m", "phi_s")}
    shear_units = "SI"
    clauses: ClassVar[Mapping[str, str]] = {
        "compression": "axial cap, 10.4.1",
        "flexure": "flexure with axial load, 10.2",
        "shear": "diagonal shear, 10.10.2",
        "sliding": "sliding, 10.10.5",
    }

    def compression(self, c: Calculation, factors: Mapping[str, float]) -> Values:
        _factors(c, factors)
        return c.step(
            "P_r", "0.8 * 0.85 * phi_m * f_m * A_n", "force", "Axial resistance", "10.4.1"
        )

    def flexure(self, c: Calculation, factors: Mapping[str, float]) -> Values:
        _factors(c, factors)
        c.given("eps_mu", 0.003, "", "Ultimate strain of the masonry", "10.2")
        c.given("f_0", 20.0, "stress", "Strength above which the stress block is shallower", "10.2")
        ratio = "max(0.8 - 0.2 * max(f_m / f_0 - 1, 0), 0.1)"
        c.step("beta_1", ratio, "", "Ratio of stress block depth to neutral axis depth", "10.2")
        c.step("f_b", "0.85 * phi_m * f_m", "stress", "Stress in the stress block", "10.2")
        c.step("A_f", "phi_s * A_b", "area", "Factored area of one bar")
        section_forces(c, "P", "A_f", "10.2")
        if c.holds("h_w < l_w", "Is the wall squat?", "10.2.8"):
            limited = "min(M_T, T * min(0.67 * l_w, 0.7 * h_w))"
            c.step(
                "M_T",
                limited,
                "moment",
                "Moment of the bars, with the depth limit for squat walls",
                "10.2.8",
            )
        moment = "max(P * l_w / 2 + M_T - (P + T) * a / 2, 0)"
        return c.step("M_r", moment, "moment", "Moment resistance under this axial load", "10.2")

    def shear(self, c: Calculation, factors: Mapping[str, float], is_solid: bool) -> Values:
        _factors(c, factors)
        clause = "10.10.2"
        c.step("d_v", "0.8 * l_w", "length", "Effective depth", clause)
        c.step("r", "min(max(h_v / d_v, 0.25), 1)", "", "M / (V dv), within its limits", clause)
        if is_solid:
            c.given("gamma_g", 1.0, "", "Factor for a fully grouted wall", clause)
        else:
            c.step(
                "gamma_g", "min(A_n / (l_w * t), 0.5)", "", "Factor for partial grouting", clause
            )
        c.step(
            "v_m", "0.16 * (2 - r) * sqrt(f_m)", "stress", "Shear strength of the masonry", clause
        )
        masonry = "phi_m * (v_m * t * d_v + 0.25 * P_d) * gamma_g"
        c.step("V_m", masonry, "force", "Resistance of the masonry", clause)
        steel = "0.6 * phi_s * A_v * f_y * d_v / s_v"
        c.step("V_s", steel, "force", "Resistance of the horizontal bars", clause)
        c.step("k", "2 - min(max(h_w / l_w, 0.5), 1)", "", "Factor for a squat wall", clause)
        cap = "0.4 * phi_m * sqrt(f_m) * t * d_v * gamma_g * k"
        c.step("V_max", cap, "force", "Upper limit on the shear resistance", clause)
        return c.step("V_r", "min(V_m + V_s, V_max)", "force", "Shear resistance", clause)

    def sliding(self, c: Calculation, factors: Mapping[str, float], depth: Values) -> Values:
        _factors(c, factors)
        formula = "phi_m * mu * (P_d + phi_s * n * A_b * f_y)"
        return c.step("V_r", formula, "force", "Sliding resistance", "10.10.5")

    def breaches(self, wall: "ReinforcedShearWall", loading: Loading) -> Iterator[Breach]:
        given = wall.given
        ratio = given.bar.area / (given.t * min(wall.spacing, 4 * given.t))
        yield Breach(
            not 0.00125 <= ratio <= 0.02,
            "code-forbids",
            f"The vertical bars are {percent(ratio, 3)} of the effective masonry area, and CSA "
            "S304 (10.15) allows 0.125 % to 2 %.",
            "Change the bar or its spacing.",
        )
        yield Breach(
            wall.spacing > _MOST_SPACING,
            "code-forbids",
            "The vertical bars are too far apart. CSA S304 (10.15.1) limits their spacing to "
            f"{_MOST_SPACING} mm.",
            "Put the bars closer together.",
        )
        yield Breach(
            (given.horizontal_bar_spacing or 0) > min(_MOST_SPACING, given.length / 2),
            "code-forbids",
            "The horizontal bars are too far apart. CSA S304 (10.15.1) limits their spacing to "
            f"{_MOST_SPACING} mm, and to half the wall's length.",
            "Lower the horizontal_spacing.",
        )
        yield Breach(
            given.height / given.t > 30,
            "code-not-covered",
            "The wall is more than 30 times as high as it is thick. CSA S304 (10.7.4.6) then "
            "limits its axial load, and this in-plane check does not apply that limit.",
            "Check it out of its plane too, with check_wall.",
        )


def _factors(c: Calculation, factors: Mapping[str, float]) -> None:
    c.given("phi_m", factors["phi_m"], "", "Resistance factor of the masonry", "4.3.2")
    c.given("phi_s", factors["phi_s"], "", "Resistance factor of the steel", "4.3.2")


CSA_S304_IN_PLANE = _CsaS304()
