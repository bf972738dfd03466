"""The steps of a strip's checks to TMS 402-16."""

from wythe.problems.masonry import tms_402
from wythe.walls.steps.stress_block import StressBlockSteps

_MAGNIFIER, _P_DELTA = "9.3.5.4.3", "9.3.5.4.2"


class Tms402Steps(StressBlockSteps):
    STRENGTH_CLAUSE = "9.3.2"

    def section(self) -> None:
        c, options, has_bars = self.c, self.options, self.wall.steel_area > 0
        self.inertia()
        ratio = tms_402.MODULUS_RATIOS[options["material"]]
        c.step("E_m", f"{ratio} * f_m", "stress", "Elastic modulus of the masonry", "4.2.2")
        # Only the values for hollow units, grouted or not, have a source.
        modulus = options["rupture_modulus"]
        is_solid = modulus == tms_402.rupture_modulus(options["mortar"], 1.0, is_solid=True)
        c.given("f_r", modulus, "stress", "Modulus of rupture", "Table 9.1.9.2", recalled=is_solid)
        words = "Strength reduction factor"
        c.given("phi", options["phi"], "", words, "9.1.4", recalled=not has_bars)
        words = "Design stress of the masonry (φ is applied to the materials, which gives φMn)"
        c.step("f_b", "phi * 0.8 * f_m", "stress", words, "9.3.2")
        if has_bars:
            self.bars("5.1.2")
            c.step("f_yd", "phi * f_y", "stress", "Design stress of the bars", "9.3.2")
            c.step("E_sd", "phi * E_s", "stress", "Elastic modulus of the steel, with φ applied")
            c.given("eps_mu", 0.0025, "", "Ultimate strain of the masonry", "9.3.2")
            self._most_steel()
        if options.get("creep"):
            c.given("beta_d", options["creep"], "", "Ratio of sustained to total moment")
        self._axial_limit()

    def _most_steel(self) -> None:
        c, clause = self.c, "9.3.3.2"
        load = self.options.get("service_load", 0.0) * c["b"] / self.wall.width
        words = "Axial load for the maximum reinforcement (D + 0.75 L, with self-weight)"
        c.given("P_s", load, "force", words, clause)
        formula = "0.8 * d * eps_mu / (eps_mu + 1.5 * f_y / E_s)"
        c.step(
            "a_max",
            formula,
            "length",
            "Stress block depth with the bars at 1.5 times the yield strain",
            clause,
        )
        formula = f"(0.8 * f_m * ({self.above('a_max', 0)}) - P_s) / f_y"
        c.step("A_max", formula, "area", "Maximum reinforcement", clause)
        c.holds("A_s <= A_max", "Is the reinforcement within the maximum?", clause)

    def _axial_limit(self) -> None:
        c, has_bars = self.c, self.wall.steel_area > 0
        clause = "9.3.4.1.1" if has_bars else "9.2.4"
        c.step("r", "sqrt(I_n / A_n)", "length", "Radius of gyration")
        is_stocky = c.holds("k * h / r <= 99", "Is the slenderness ratio at most 99?", clause)
        formula = "1 - (k * h / (140 * r))**2" if is_stocky else "(70 * r / (k * h))**2"
        c.step("R", formula, "", "Reduction for slenderness", clause)
        formula = f"0.8 * f_b * {'(A_n - A_s)' if has_bars else 'A_n'} * R"
        if self.options["method"] == "p_delta":
            share = (
                0.05 if c.holds("k * h / t > 30", "Is the wall very slender?", _P_DELTA) else 0.2
            )
            formula, clause = f"min({formula}, {share} * f_m * b * t)", f"{clause}, {_P_DELTA}"
        c.step("P_max", formula, "force", "Limit on the axial load", clause)

    def strength(self, load: str = "P", symbol: str = "M_r") -> None:
        if self.wall.steel_area > 0:
            super().strength(load, symbol)
            return
        formula = f"S_n * max(min(phi * f_r + {load} / A_n, f_b - {load} / A_n), 0)"
        self.c.step(symbol, formula, "moment", "Moment resistance, uncracked", "9.2.2")

    def primary_moment(self, trial: float, ends: str) -> None:
        c = self.c
        c.step("M_cr", "(f_r + P / A_n) * S_n", "moment", "Cracking moment", "9.3.5.4.4")
        cracks = self.wall.steel_area > 0 and c.holds(
            "M_r > M_cr",
            "Is the moment resistance above the cracking moment? If not, only the uncracked "
            "stiffness is used",
        )
        if cracks:
            clause = "9.3.5.4.5"
            c.step("A_cr", "(A_s * f_y + P) / (0.8 * f_m)", "area", "Compressed area", clause)
            c.step("c", f"({self.depth_of('A_cr')}) / 0.8", "length", "Neutral axis depth", clause)
            c.step("A_se", "A_s + P / f_y * t / (2 * d)", "area", "Effective steel area", clause)
            formula = f"min({self.above('c', 2)} + E_s / E_m * A_se * (d - c)**2, 0.75 * I_n)"
            c.step("I_cr", formula, "inertia", "Moment of inertia, cracked", clause)
        modulus = "E_m / (1 + 0.5 * beta_d)" if self.options.get("creep") else "E_m"
        if self.options["method"] == "p_delta":
            self._p_delta(cracks, ends, modulus)
        else:
            self._magnifier(cracks, ends, modulus)

    def _magnifier(self, cracks: bool, ends: str, modulus: str) -> None:
        c = self.c
        if ends == "top":
            c.given(
                "C_m",
                0.6,
                "",
                "Moment diagram factor, for a moment at one end",
                _MAGNIFIER,
                recalled=True,
            )
        for n, inertia, state in [(1, "0.75 * I_n", "uncracked"), (2, "I_cr", "cracked")][
            : 1 + cracks
        ]:
            formula = f"pi**2 * {modulus} * {inertia} / (k * h)**2"
            c.step(f"P_e{n}", formula, "force", f"Buckling load, {state}", _MAGNIFIER)
            formula = f"min((1 - P / P_e{n}) / C_m, 1)" if ends == "top" else f"1 - P / P_e{n}"
            c.step(
                f"R_{n}", formula, "", f"Reciprocal of the moment magnifier, {state}", _MAGNIFIER
            )
        formula = "max(R_1 * M_cr, R_2 * M_r, 0)" if cracks else "max(R_1 * M_r, 0)"
        words = "First-order moment capacity" + ": the greater of uncracked and cracked" * cracks
        c.step("M_0", formula, "moment", words, _MAGNIFIER, recalled=cracks)

    def _p_delta(self, cracks: bool, ends: str, modulus: str) -> None:
        c, first = self.c, "M_cr" if cracks else "M_r"
        formula = f"5 * {first} * (k * h)**2 / (48 * {modulus} * I_n)"
        c.step("delta_1", formula, "length", "Deflection of the uncracked wall", _P_DELTA)
        middle = f"{first} - P * delta_1"
        if cracks:
            formula = f"delta_1 + 5 * (M_r - M_cr) * (k * h)**2 / (48 * {modulus} * I_cr)"
            c.step("delta_2", formula, "length", "Deflection at the moment resistance", _P_DELTA)
            middle += ", M_r - P * delta_2"
        formula = f"min(2 * max({middle}, 0), M_r)" if ends == "top" else f"max({middle}, 0)"
        c.step("M_0", formula, "moment", "First-order moment capacity", _P_DELTA)
