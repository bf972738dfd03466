"""What shear walls with and without bars share. Units: N, mm and MPa."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from wythe._core.warnings import warn
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation, Step
from wythe.walls.loading import Combination, Loading
from wythe.walls.members import Check, Member
from wythe.walls.members.entries import WholeWall, require_lateral_load
from wythe.walls.settings import Length

_ROWS = ("flexure", "shear", "sliding", "compression")


class InPlaneEntry(WholeWall):
    supports: Literal["cantilever", "fixed ends"] = "cantilever"
    shear_span: Length | None = None

    @property
    def span(self) -> float:
        """The moment over the shear at the base."""
        return self.shear_span or self.height * (1.0 if self.supports == "cantilever" else 0.5)

    @model_validator(mode="after")
    def _has_one_span(self) -> Self:
        if self.shear_span and "supports" in self.model_fields_set:
            raise ValueError("give either supports or shear_span")
        if self.span < 0.499 * self.height:
            raise ValueError(
                f"shear_span was read as {self.span:g} mm, but must be at least half the height, "
                "which is its value with both ends fixed"
            )
        return self


class InPlaneWall(Member):
    """A rectangular wall under forces at its top."""

    actions: ClassVar[Mapping[str, str]] = {"axial": "force", "lateral": "force"}
    kinds: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("length", "shear_span"), "height"),
        **dict.fromkeys(("axial load", "shear force", "weight"), "force"),
        **dict.fromkeys(("horizontal_spacing", "end_distance", "actual_spacing"), "length"),
        **dict.fromkeys(("unit_length", "unit_height", "overlap"), "length"),
        **dict.fromkeys(("area_of_one_horizontal_bar", "net_area"), "area"),
        **dict.fromkeys(("fvk0", "fbt"), "stress"),
    }
    leading_action: ClassVar[str | None] = "lateral"
    has_own_rules: ClassVar[bool] = True

    given: Any

    @property
    @abstractmethod
    def weight(self) -> float: ...

    @abstractmethod
    def section_checks(self, case: Combination, at_top: bool) -> list[Check]: ...

    @abstractmethod
    def nominal_shear(self, fields: Mapping[str, Values], load: Values, at_top: bool) -> Values:
        """The unfactored force at which this section fails, under its axial load."""

    @property
    def sections(self) -> tuple[bool, ...]:
        """Whether each is at the top. A top that is held against turning has a moment too."""
        return (False, True) if self.given.span < self.given.height else (False,)

    def span_at(self, at_top: bool) -> float:
        return self.given.height - self.given.span if at_top else self.given.span

    def checks(self, loading: Loading) -> list[Check]:
        require_lateral_load(loading, "a shear wall")
        if "seismic" in loading.nominal:
            warn(
                "code-not-covered",
                "The earthquake is checked for strength only. The seismic rules for ductility, "
                "capacity design in shear and detailing are not applied, and may govern.",
                "Check them for the wall's seismic class.",
            )
        if self.given.length <= 4 * self.given.t:
            warn(
                "code-not-covered",
                "The wall is at most four times as long as it is thick, so a code may treat it as "
                "a column, which has other rules.",
                "Check it as a column too.",
            )
        found = [
            each
            for case in loading.combinations
            for at_top in self.sections
            for each in self.section_checks(case, at_top)
        ]
        worst = {(e.combination, e.name): e for e in sorted(found, key=lambda e: e.utilisation)}
        keys = [(case.label, name) for name in _ROWS for case in loading.combinations]
        return [worst[key] for key in keys if key in worst]

    def capacity(
        self, fields: Mapping[str, Values], action: str, held: Mapping[str, Any]
    ) -> Values:
        top, weight = held.get("axial", 0.0), self.weight * np.maximum(fields["dead"], 0.0)
        found = [self.nominal_shear(fields, top + weight * (not s), s) for s in self.sections]
        return np.min(found, axis=0)

    def not_checked(self) -> list[str]:
        return [
            "Bending and buckling out of the wall's plane",
            "Drift",
            "The connection at the top, and sliding there",
            "The foundation",
            "Flanges and openings",
            "Seismic detailing and capacity design",
        ]

    def add_axial_load(self, c: Calculation, case: Combination, at_top: bool) -> float:
        """The step for P, the factored axial load on the section."""
        if at_top:
            return c.given("P", case.total("axial"), "force", "Factored axial load at the top")
        c.given("P_top", case.total("axial"), "force", "Factored load on the top")
        c.given("gamma_D", case.factors["dead"], "", "Load factor on self-weight")
        c.given("G", self.weight, "force", "Self-weight")
        return c.step("P", "P_top + gamma_D * G", "force", "Factored axial load at the base")

    def shared_assumption(self) -> str:
        where = "at its base and its top" if len(self.sections) > 1 else "at its base"
        return (
            f"The wall is a rectangle in running bond, and is checked {where}. All forces act at "
            "its top, and the gravity loads act at mid-length. The moment at the base is the "
            "lateral force times the shear span."
        )


def used_steps(c: Calculation, demand: str, *others: str) -> tuple[Step, ...]:
    """Those that lead to the demand or to the capacity, which is the last, and the conditions."""
    needed, kept = {demand, c.steps[-1].symbol, "", *others}, []
    for each in reversed(c.steps):
        if each.symbol in needed:
            needed.update(each.operands)
            kept.append(each)
    return tuple(reversed(kept))
