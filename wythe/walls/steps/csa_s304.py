"""The steps of a strip's checks to CSA S304-14."""

from wythe.problems.masonry import csa_s304
from wythe.walls.steps.stress_block import StressBlockSteps

_VERY_SLENDER, _MAGNIFIER, _STIFFNESS = "10.7.4.6", "10.7.4.3", "10.7.4.4"


class CsaS304Steps(StressBlockSteps):
    STRENGTH_CLAUSE = "10.2"

    def section(self) -> None:
        c, options = self.c, self.options
        self.inertia()
        width = options.get("width_per_bar")
        self.bars("10.6.1", width == csa_s304.WIDTH_PER_BAR * self.wall.thickness)
        for name, part in (("phi_m", "masonry"), ("phi_s", "bars"), ("phi_er", "stiffness")):
            c.given(name, options[name], "", f"Resistance factor of the {part}", "4.3.2")
        c.step("f_b", "phi_m * 0.85 * f_m", "stress", "Design stress of the masonry", "10.2")
        c.step("f_yd", "phi_s * f_y", "stress", "Design stress of the bars", "10.2")
        c.step("E_sd", "phi_s * E_s", "stress", "Factored elastic modulus of the steel")
        c.given("eps_mu", 0.003, "", "Ultimate strain of the masonry", "10.2")
        self.is_very_slender = c.holds("k * h / t > 30", "Is the wall very slender?", _VERY_SLENDER)
        if self.is_very_slender:
            c.step("h_e", "max(k, 1) * h", "height", "Effective height", _VERY_SLENDER)
            formula, clause = "0.1 * phi_m * f_m * A_n", _VERY_SLENDER
        else:
            c.step("h_e", "k * h", "height", "Effective height")
            formula, clause = "0.8 * f_b * A_n", "10.4.1"
        c.step("P_max", formula, "force", "Limit on the axial load", clause)
        self._cracked_section()

    def _cracked_section(self) -> None:
        c = self.c
        c.given("E_max", 20_000.0, "stress", "Maximum elastic modulus", "6.5.2")
        c.step("E_m", "min(850 * f_m, E_max)", "stress", "Elastic modulus of the masonry", "6.5.2")
        steel = c.step("A_t", "E_s / E_m * A_s", "area", "Transformed area of the bars")
        formula = "(sqrt(A_t**2 + 2 * b_e * A_t * d) - A_t) / b_e"
        axis = float(self.acting.elastic_axis(steel))
        if self.wall.grouted_fraction < 1 and axis > c["t_f"]:
            c.step(
                "A_f",
                "(b_e - b_w) * t_f",
                "area",
                "Area of the face shell outside the grouted cells",
            )
            root = "sqrt((A_t + A_f)**2 + b_w * (2 * A_t * d + A_f * t_f))"
            formula = f"({root} - A_t - A_f) / b_w"
        c.step(
            "c", formula, "length", "Neutral axis depth of the cracked elastic section", _STIFFNESS
        )
        formula = f"min({self.above('c', 2)} + A_t * (d - c)**2, 0.25 * I_n)"
        c.step("I_cr", formula, "inertia", "Moment of inertia, cracked", _STIFFNESS)
        c.step("e_k", "S_n / A_n", "length", "Kern eccentricity", _STIFFNESS)

    def acting_moment(self, formula: str) -> float:
        words = "First-order moment at capacity, with the minimum eccentricity"
        return self.c.step("M_1", f"max({formula}, 0.1 * t * P)", "moment", words, "10.7.2")

    def flexure(self, capacity: float) -> bool:
        return super().flexure(capacity) and self.c.holds(
            "M_0 >= 0.1 * t * P", "Can the wall resist the minimum eccentricity?", "10.7.2"
        )

    def primary_moment(self, trial: float, ends: str) -> None:
        c, words = self.c, "First-order moment capacity"
        ratio = "Ratio of the end eccentricities, e1/e2"
        c.given("r_e", 0.0 if ends == "top" else 1.0, "", ratio, "10.7.3.3")
        question = "Must slenderness be considered?"
        is_slender = c.holds("h_e / t >= 10 - 3.5 * r_e", question, "10.7.3.3")
        if not (is_slender and c["P"]):
            c.step("M_0", "M_r", "moment", words)
            return
        if ends == "both":
            moment = max(trial, 0.1 * c["t"] * c["P"])
            c.given(
                "M_1", moment, "moment", "First-order moment, iterated until it equals the capacity"
            )
        formula = "min(max((M_1 / P - e_k) / (2 * e_k), 0), 1)"
        c.step("r_EI", formula, "", "Interpolation factor for EI", _STIFFNESS)
        formula = "E_m * (0.25 * I_n - (0.25 * I_n - I_cr) * r_EI)"
        c.step("EI", formula, "stiffness", "Effective stiffness", _STIFFNESS)
        c.given(
            "beta_d", self.options["creep"], "", "Ratio of sustained to total moment", _MAGNIFIER
        )
        formula = "pi**2 * phi_er * EI / ((1 + 0.5 * beta_d) * h_e**2)"
        c.step("P_cr", formula, "force", "Buckling load", _MAGNIFIER)
        factor = 0.6 if ends == "top" and not self.is_very_slender else 1.0
        c.given("C_m", factor, "", "Factor for the moment diagram", "10.7.4.5")
        c.step("M_0", "M_r * min(max(1 - P / P_cr, 0) / C_m, 1)", "moment", words, _MAGNIFIER)
