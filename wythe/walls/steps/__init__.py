"""The compression and flexure checks of a strip, written out for the calculation sheet.

The codes' functions in `problems.masonry` search for a capacity, for many walls at once. The steps
here take one wall to that capacity and work it out again. They are shown only if they arrive at the
same answer, so a sheet never explains a figure with a formula that did not give it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from wythe._core.units import in_unit
from wythe.problems.masonry.wall import UNITS, Wall
from wythe.walls.calculation import Calculation, LazySteps, Step
from wythe.walls.loading import Combination
from wythe.walls.loads import LOADS
from wythe.walls.units import INCH

TOLERANCE = 1e-4
NOT_WRITTEN_OUT = "Capacity; the steps for this case are not written out"


class Carried(NamedTuple):
    """What the critical section carries. In an ordinary wall, that is the upper half."""

    is_cantilever: bool = False
    parapet: float = 0.0
    tributary: float = 1.0

    def weight_ratio(self, height: float) -> float:
        """The weight on that section, divided by half the weight of the wall."""
        return (2 if self.is_cantilever else 1 + 2 * self.parapet / height) * self.tributary


class StripSteps(ABC):
    """One wall under one combination. `options` are the keywords of the code's functions.

    The wall's weight and the loads have been raised for what is `carried`. The steps show the real
    ones.
    """

    def __init__(
        self,
        wall: Wall,
        eccentricity: float,
        options: Mapping[str, Any],
        system: str,
        carried: Carried | None = None,
    ) -> None:
        self.wall, self.eccentricity, self.carried = wall, eccentricity, carried or Carried()
        self.options = {n: in_unit(n, v, UNITS[n]) if n in UNITS else v for n, v in options.items()}
        self.c = Calculation(system)

    @abstractmethod
    def section(self) -> None:
        """The steps that no load bears on."""

    @abstractmethod
    def compression(self, capacity: float) -> bool:
        """Ends in P_r, the most load on the top. False if the steps miss the given capacity."""

    @abstractmethod
    def flexure(self, capacity: float) -> bool:
        """Ends in M_0, the primary moment that mid-height resists. False if P_u alone fails it."""

    @classmethod
    def of(
        cls, name: str, case: Combination, loads: tuple[float, float], capacity: float, *wall: Any
    ) -> Sequence[Step]:
        """Of the check `name`, with its axial and lateral `loads`. They are found on first use."""
        return LazySteps(cls._written_out, name, case, loads, capacity, wall)

    @classmethod
    def resisted_moment(
        cls, wall: Wall, load: float, moment: float, options: Mapping[str, Any], system: str
    ) -> Calculation:
        """Ends in m_r, the primary `moment` that is resisted under a concentric `load`.

        Both are per length of wall. `options` must hold the code's defaults too.
        """
        self = cls(wall, 0.0, options, system)
        c, kind = self.c, "moment per length"
        self._geometry()
        self.section()
        c.given("p_u", load, "line load", "Factored axial load at the section")
        c.given("P_w", 0.0, "force", "Further self-weight (none, since that load includes it)")
        self._axial_load()
        before = c.steps
        if self.flexure(moment * c["b"]):
            found = c.step("m_r", "M_0 / b", kind, "Moment capacity")
        else:
            found = c.given("m_r", 0.0, kind, "Capacity: zero under this axial load")
        if not math.isclose(found, moment, rel_tol=TOLERANCE, abs_tol=1e-6):
            c.steps = before
            c.given("m_r", moment, kind, NOT_WRITTEN_OUT)
        unused = {"e", "w_s"} - {name for step in c.steps for name in step.operands}
        c.steps = tuple(step for step in c.steps if step.symbol not in unused)
        return c

    @classmethod
    def _written_out(
        cls,
        name: str,
        case: Combination,
        loads: tuple[float, float],
        capacity: float,
        wall: tuple[Any, ...],
    ) -> tuple[Step, ...]:
        self = cls(*wall)
        self._geometry()
        self.section()
        self._demand("p_u", case.only("axial"), loads[0], "line load", "Factored load on the top")
        self._self_weight()
        if name == "compression":
            symbol, quantity, demand = "p_r", "line load", "p_u"
        else:
            symbol, quantity, demand = "w_r", "pressure", "w_u"
            self._demand("w_u", case.only("lateral"), loads[1], "pressure", "Factored pressure")
        before = self.c.steps
        found = self._line_load(capacity) if name == "compression" else self._pressure(capacity)
        if not math.isclose(found, capacity, rel_tol=TOLERANCE, abs_tol=1e-9):
            self.c.steps = before
            self.c.given(symbol, capacity, quantity, NOT_WRITTEN_OUT)
        if capacity > 0:
            self.c.step("U", f"{demand} / {symbol}", "", "Utilisation")
        return self.c.steps

    def _geometry(self) -> None:
        c, wall = self.c, self.wall
        c.given("b", 12 * INCH if c.system == "US" else wall.width, "length", "Width of the strip")
        c.given("h", wall.height, "height", "Height")
        c.given("t", wall.thickness, "length", "Thickness")
        c.given("k", self.options["k"], "", "Effective height factor")
        c.given("e", self.eccentricity, "length", "Eccentricity of the load on the top")
        weight = wall.unit_weight * wall.net_area / wall.width
        c.given("w_s", weight / self.carried.weight_ratio(wall.height), "pressure", "Self-weight")
        if self.carried.parapet:
            c.given("h_p", self.carried.parapet, "height", "Height of the parapet")
        if self.carried.tributary != 1:
            words = "Tributary width divided by the pier's width"
            c.given("r_p", self.carried.tributary, "", words)
        if wall.grouted_fraction < 1:
            c.given("t_f", wall.face_shell, "length", "Face shell thickness")
            c.given("g", wall.grouted_fraction, "", "Grouted fraction of the width")
            c.step("A_n", "b * (t - (1 - g) * (t - 2 * t_f))", "area", "Net area")
        else:
            c.step("A_n", "b * t", "area", "Net area")

    def _self_weight(self) -> None:
        c, place, height = self.c, "mid-height", "(h / 2 + h_p)" if "h_p" in self.c else "h / 2"
        if self.carried.is_cantilever:
            place, height = "the base", "h"
        c.given("gamma_D", self.options["weight_factor"], "", "Load factor on self-weight")
        formula = f"gamma_D * w_s * b * {height}" + " * r_p" * ("r_p" in c)
        c.step("P_w", formula, "force", f"Factored self-weight at {place}, the critical section")

    def _demand(self, symbol: str, case: Combination, total: float, kind: str, words: str) -> None:
        loads = {name: size for name, size in case.loads.items() if size}
        if not loads or not math.isclose(sum(loads.values()), total):
            self.c.given(symbol, total, kind, words)
            return
        for name, size in loads.items():
            nominal = size / case.factors[name] / self.carried.tributary
            self.c.given(LOADS[name].symbol, nominal, kind, f"{name.title()} load")
        formula = " + ".join(f"{case.factors[name]:g} * {LOADS[name].symbol}" for name in loads)
        self.c.step(symbol, f"r_p * ({formula})" if "r_p" in self.c else formula, kind, words)

    def _line_load(self, capacity: float) -> float:
        if not self.compression(capacity * self.c["b"]):
            return math.nan
        return self.c.step("p_r", "P_r / b", "line load", "Capacity: maximum load on the top")

    def _axial_load(self) -> None:
        self.c.step("P_u", "p_u * b", "force", "Factored load on the strip")
        self.c.step("P", "P_u + P_w", "force", "Axial load at the section")

    def _pressure(self, capacity: float) -> float:
        c = self.c
        self._axial_load()
        if not self.flexure(capacity * c["b"] * c["h"] ** 2 / 8 + c["P_u"] * c["e"] / 2):
            return c.given("w_r", 0.0, "pressure", "Capacity: zero under this axial load")
        formula = "8 * max(M_0 - P_u * e / 2, 0) / (b * h**2)"
        return c.step("w_r", formula, "pressure", "Capacity: maximum lateral pressure")
