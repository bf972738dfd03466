"""What the codes share for a reinforced wall that is loaded in its plane.

The steps start from these symbols: l_w, h_w and t; the net area A_n; n bars of A_b at a spacing s,
the farthest at a depth d; f_m and f_y; A_v at s_v; the axial load P, and the shear span h_v.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from wythe.problems.masonry.codes.wall_check import Breach
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation
from wythe.walls.loading import Loading
from wythe.walls.registry import Registry

if TYPE_CHECKING:
    from wythe.walls.members.reinforced_shear_wall import ReinforcedShearWall

STEEL_MODULUS = 200_000.0
_HALVINGS = 44


class InPlaneRules(ABC):
    """One code's rules, under the `name` of its `DesignCode`.

    `factors` are its resistance factors, and `shear_units` the system of its shear formula. Each
    method adds its steps to a calculation, and returns a factored resistance.
    """

    name: ClassVar[str]
    factors: ClassVar[Mapping[str, float]]
    shear_units: ClassVar[str]
    clauses: ClassVar[Mapping[str, str]]

    @abstractmethod
    def compression(self, c: Calculation, factors: Mapping[str, float]) -> Values: ...

    @abstractmethod
    def flexure(self, c: Calculation, factors: Mapping[str, float]) -> Values: ...

    @abstractmethod
    def shear(self, c: Calculation, factors: Mapping[str, float], is_solid: bool) -> Values: ...

    @abstractmethod
    def sliding(self, c: Calculation, factors: Mapping[str, float], depth: Values) -> Values:
        """`depth` is that of the neutral axis in flexure."""

    @abstractmethod
    def breaches(self, wall: "ReinforcedShearWall", loading: Loading) -> Iterator[Breach]:
        """The rules that are not of strength, each with whether the wall breaks it."""


IN_PLANE_RULES: Registry[InPlaneRules] = Registry("wythe.walls.codes", InPlaneRules)


def section_forces(
    c: Calculation, load: str, area: str, clause: str, *, recalled: bool = False
) -> None:
    """The steps for the bars' force T, its moment M_T about the compressed end, and the block a.

    They need the block's stress f_b and depth ratio beta_1, the strain eps_mu, and the symbols of
    the `load` and one bar's `area`. Bars in compression are untied, and carry nothing. `recalled`
    marks that rule as written from memory.
    """
    c.step("t_e", "A_n / l_w", "length", "Mean thickness of the net section")
    c.given("E_s", STEEL_MODULUS, "stress", "Elastic modulus of the steel")
    depth, yielded, elastic = _neutral_axis(c, c[load], c[area])
    c.given("c", depth, "length", "Depth of the neutral axis, found by iteration")
    c.given("n_y", yielded, "", "Number of bars that yield in tension")
    c.given(
        "n_e",
        elastic,
        "",
        "Number of bars in tension below yield (bars in compression are ignored)",
        recalled=recalled,
    )
    c.step("d_y", "d - max(n_y - 1, 0) * s / 2", "length", "Mean depth of the bars that yield")
    c.step("T_y", f"n_y * {area} * f_y", "force", "Force in those bars", clause)
    force, moment = "T_y", "T_y * d_y"
    if np.any(elastic):
        c.step("d_e", "d - (n_y + (n_e - 1) / 2) * s", "length", "Mean depth of the elastic bars")
        c.step(
            "T_e",
            f"n_e * {area} * E_s * eps_mu * (d_e - c) / c",
            "force",
            "Force in those bars",
            clause,
        )
        force, moment = f"{force} + T_e", f"{moment} + T_e * d_e"
    if np.any(elastic > 1):  # the deeper of them pull harder
        moment += f" + {area} * E_s * eps_mu / c * s**2 * (n_e**3 - n_e) / 12"
    c.step("T", force, "force", "Force of all bars")
    c.step("M_T", moment, "moment", "Moment of the bars about the compressed end")
    meaning = "Depth of the stress block that balances the forces"
    c.step("a", f"({load} + T) / (f_b * t_e)", "length", meaning, clause)
    c.step("c", "a / beta_1", "length", "Depth of the neutral axis, as a check on the iteration")


def _neutral_axis(c: Calculation, load: Values, area: float) -> tuple[Values, Values, Values]:
    """Its depth, and the numbers of bars in tension that do and do not yield."""
    n, s, d, fy, limit = (c[name] for name in ("n", "s", "d", "f_y", "eps_mu"))
    per_depth = c["f_b"] * c["t_e"] * c["beta_1"]

    def bars(depth: Values) -> tuple[Values, Values]:
        at_yield = depth * (1 + fy / (STEEL_MODULUS * limit))
        yielded, pulled = (np.clip(np.floor((d - x) / s) + 1, 0, n) for x in (at_yield, depth))
        return yielded, pulled - yielded

    high = (load + n * area * fy) / per_depth
    low = np.zeros_like(high)
    for _ in range(_HALVINGS):
        depth = (low + high) / 2
        yielded, elastic = bars(depth)
        strain = limit * (d - (yielded + (elastic - 1) / 2) * s - depth) / depth
        is_deep = per_depth * depth > load + area * (
            yielded * fy + elastic * STEEL_MODULUS * strain
        )
        low, high = np.where(is_deep, low, depth), np.where(is_deep, depth, high)
    return depth, yielded, elastic
