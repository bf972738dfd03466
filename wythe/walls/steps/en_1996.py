"""The steps of a strip's checks to EN 1996-1-1, 6.1.2."""

import math

from wythe.walls.steps import TOLERANCE, StripSteps


class En1996Steps(StripSteps):
    def section(self) -> None:
        c, options = self.c, self.options
        c.given("f_k", self.wall.fm, "stress", "Characteristic compressive strength")
        c.given("gamma_M", options["gamma_m"], "", "Partial factor of the masonry", "2.4.3")
        c.step("f_d", "f_k / gamma_M", "stress", "Design strength", "2.4.1")
        c.given(
            "K_E", options["modulus_ratio"], "", "Ratio of elastic modulus to strength", "3.7.2"
        )
        c.step("h_ef", "k * h", "height", "Effective height", "5.5.1.2")
        c.holds("h_ef / t <= 27", "Is the slenderness within the limit?", "5.5.1.4")
        c.step("lambda_r", "h_ef / t / sqrt(K_E)", "", "Relative slenderness", "Annex G")
        c.step("e_init", "h_ef / 450", "length", "Initial eccentricity", "5.5.1.1")
        words = "Final creep coefficient"
        c.given("phi_c", options["creep_coefficient"], "", words, "6.1.2.2, 3.7.4", recalled=True)
        for end, eccentricity in (("top", "e + e_init"), ("base", "e_init")):
            formula = f"1 - 2 * max({eccentricity}, 0.05 * t) / t"
            c.step(f"Phi_{end}", formula, "", f"Reduction factor at the {end}", "6.1.2.2")

    def compression(self, capacity: float) -> bool:
        self._ends()
        self._middle("e / 2")
        self.c.step(
            "P_r",
            "max(min(P_end, N_Rd - P_w), 0)",
            "force",
            "Capacity: the lower of the ends and the critical section",
        )
        return True

    def flexure(self, capacity: float) -> bool:
        c = self.c
        self._ends()
        if not c.holds("P_u <= max(P_end, 0)", "Can the ends resist the axial load?") or not c["P"]:
            return False
        before = c.steps
        words = "Load eccentricity, iterated until the resistance equals the axial load"
        c.given("e_0", capacity / c["P"], "length", words)
        self._middle("e_0")
        if math.isclose(c["N_Rd"], c["P"], rel_tol=10 * TOLERANCE):
            c.step("M_0", "P * e_0", "moment", "Moment capacity of the critical section")
            return True
        c.steps = before
        self._middle("P_u * e / (2 * P)")
        c.holds("P <= N_Rd", "Can the critical section resist the axial load?")
        return False

    def _ends(self) -> None:
        formula = "min(Phi_top * A_n * f_d, Phi_base * A_n * f_d - 2 * P_w)"
        self.c.step(
            "P_end", formula, "force", "Maximum load on the top for the end sections", "6.1.2.1"
        )

    def _middle(self, eccentricity: str) -> None:
        c, clause = self.c, "6.1.2.2"
        c.step(
            "e_m",
            f"{eccentricity} + e_init",
            "length",
            "Eccentricity at the critical section",
            clause,
        )
        formula = "0.002 * phi_c * h_ef / t * sqrt(t * e_m)"
        c.step("e_k", formula, "length", "Eccentricity from creep", clause, recalled=True)
        formula = "min(max(e_m + e_k, 0.05 * t), 0.5 * t)"
        c.step("e_mk", formula, "length", "Total eccentricity", clause)
        c.step(
            "u",
            "max(lambda_r - 0.063, 0) / (0.73 - 1.17 * e_mk / t)",
            "",
            "Slenderness parameter",
            "Annex G",
        )
        formula = "(1 - 2 * e_mk / t) * exp(-(u**2) / 2)"
        c.step("Phi_m", formula, "", "Reduction factor at the critical section", "Annex G")
        c.step(
            "N_Rd", "Phi_m * A_n * f_d", "force", "Resistance of the critical section", "6.1.2.1"
        )
