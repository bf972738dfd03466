"""The steps that TMS 402 and CSA S304 share: a stress block, and a magnified moment."""

import math
from abc import abstractmethod
from typing import ClassVar

from wythe.problems.masonry.codes.section import CrossSection, StressBlock
from wythe.problems.masonry.codes.wall_check import WIDTH_PER_BAR
from wythe.walls.steps import TOLERANCE, StripSteps


class StressBlockSteps(StripSteps):
    """A subclass sets f_b, f_yd, E_sd and eps_mu, with their resistance factors, and P_max."""

    STRENGTH_CLAUSE: ClassVar[str]

    @abstractmethod
    def primary_moment(self, trial: float, ends: str) -> None:
        """M_0, which reaches M_r once it is magnified. `trial` is the moment that acts."""

    def inertia(self) -> None:
        c = self.c
        c.given("f_m", self.wall.fm, "stress", "Compressive strength f'm")
        whole = "t**3" if self.wall.grouted_fraction == 1 else "(t**3 - (1 - g) * (t - 2 * t_f)**3)"
        c.step("I_n", f"b * {whole} / 12", "inertia", "Moment of inertia of the net section")
        c.step("S_n", "2 * I_n / t", "section modulus", "Section modulus")

    def bars(self, clause: str, is_recalled: bool = False) -> None:
        c, wall, spacing = self.c, self.wall, self.options.get("bar_spacing")
        c.given("A_s", wall.steel_area * c["b"] / wall.width, "area", "Area of bars in the strip")
        c.given("d", wall.depth, "length", "Effective depth of the bars")
        c.given("f_y", wall.fy, "stress", "Yield strength")
        c.given("E_s", wall.Es, "stress", "Elastic modulus of the steel")
        if spacing:
            c.given("s", spacing, "length", "Spacing of the bars")
            width = self.options.get("width_per_bar", WIDTH_PER_BAR * wall.thickness)
            words = "Maximum effective width per bar"
            c.given("b_max", width, "length", words, clause, recalled=is_recalled)
        c.step(
            "b_e",
            "b * min(b_max / s, 1)" if spacing else "b",
            "length",
            "Effective compression width",
        )
        if wall.grouted_fraction < 1:
            c.step("b_w", "min(g * b, b_e)", "length", "Width of the grouted cells")

    def above(self, depth: str, order: int) -> str:
        """The formula for the acting area above a depth, or its second moment about that depth."""
        c, power = self.c, "" if order == 0 else "**3 / 3"
        formula = f"b_e * {depth}{power}"
        if self.wall.grouted_fraction < 1 and c[depth] > c["t_f"]:
            formula += f" - (b_e - b_w) * ({depth} - t_f){power}"
            if c[depth] > c["t"] - c["t_f"]:
                formula += f" + (b_e - b_w) * ({depth} - t + t_f){power}"
        return formula

    def depth_of(self, area: str) -> str:
        """The formula for the depth above which the acting section has an area."""
        c = self.c
        if self.wall.grouted_fraction == 1 or c[area] <= c["b_e"] * c["t_f"]:
            return f"{area} / b_e"
        if c[area] <= c["b_e"] * c["t_f"] + c["b_w"] * (c["t"] - 2 * c["t_f"]):
            return f"t_f + ({area} - b_e * t_f) / b_w"
        return f"({area} + (b_e - b_w) * (t - 2 * t_f)) / b_e"

    @property
    def acting(self) -> CrossSection:
        c = self.c
        return CrossSection(self.wall.replace(width=c["b"]), c["b_e"] / c["b"])

    def strength(self, load: str = "P", symbol: str = "M_r") -> None:
        """The moment that the section resists under the axial load with this symbol."""
        c, clause = self.c, self.STRENGTH_CLAUSE
        forces = c["A_s"] * c["f_yd"], c["A_s"] * c["E_sd"] * c["eps_mu"]
        block = StressBlock(self.acting, c["f_b"], *forces)
        if block.bars_yield(c[load]):
            c.step("T", "A_s * f_yd", "force", "Force in the bars, which yield", clause)
            c.step("A_c", f"({load} + T) / f_b", "area", "Area of the stress block", clause)
            c.step("a", self.depth_of("A_c"), "length", "Depth of the stress block", clause)
            c.holds("E_sd * eps_mu * (0.8 * d / a - 1) >= f_yd", "Do the bars yield?", clause)
        else:
            words = "Depth of the stress block, iterated until N equals the axial load"
            c.given("a", float(block.block_depth(c[load])), "length", words, clause)
            formula = "A_s * max(E_sd * eps_mu * (0.8 * d / a - 1), 0)"
            c.step("T", formula, "force", "Force in the bars, which do not yield", clause)
            c.step("A_c", self.above("a", 0), "area", "Area of the stress block", clause)
            c.step("N", "f_b * A_c - T", "force", "Axial load in equilibrium", clause)
        formula = "b_e * a * (t - a) / 2"
        if self.wall.grouted_fraction < 1 and c["t_f"] < c["a"] < c["t"] - c["t_f"]:
            formula += " - (b_e - b_w) * (a - t_f) * (t - a - t_f) / 2"
        c.step(
            "Q", formula, "section modulus", "First moment of the stress block about mid-thickness"
        )
        formula = "max(f_b * Q + T * (d - t / 2), 0)"
        c.step(symbol, formula, "moment", "Moment resistance of the section", clause)

    def compression(self, capacity: float) -> bool:
        c = self.c
        is_limited = capacity >= (c["P_max"] - c["P_w"]) * (1 - 1e-7)
        if is_limited:
            c.step(
                "P_r",
                "max(P_max - P_w, 0)",
                "force",
                "Maximum load on the top, from the axial limit",
            )
            if not c["P_r"]:
                return True
        else:
            words = "Load on the top, increased until the first-order moment reaches its capacity"
            c.given("P_r", capacity, "force", words)
        words = "Axial load on the section at capacity (not the applied load)"
        c.step("P", "P_r + P_w", "force", words)
        self.strength()
        acting = self.acting_moment("P_r * e")
        self.primary_moment(acting, "top")
        if is_limited:
            return c.holds("M_1 <= M_0", "Is the moment within its capacity at that load?")
        scale = c["P"] * c["t"] * TOLERANCE
        is_met = math.isclose(acting, c["M_0"], rel_tol=TOLERANCE, abs_tol=scale)
        return is_met or (capacity < 1e-3 and c["M_0"] <= acting)

    def acting_moment(self, formula: str) -> float:
        return self.c.step("M_1", formula, "moment", "First-order moment at capacity")

    def flexure(self, capacity: float) -> bool:
        c = self.c
        if not c.holds("P <= P_max", "Is the axial load within its limit?"):
            return False
        if c["P_u"] * c["e"]:
            before = c.steps
            self.strength("P_u", "M_top")
            if not c.holds("P_u * e <= M_top", "Can the top section resist its moment?"):
                return False
            c.steps = before  # it seldom governs, so it is shown only then
        self.strength()
        self.primary_moment(capacity, "both")
        return True
