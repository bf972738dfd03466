"""A panel without bars that spans two ways under a lateral load. Units: N, mm and MPa."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from wythe._core.settings import Section, validated
from wythe._core.warnings import warn
from wythe.problems.masonry import en_1996
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation
from wythe.walls.codes.en_1996_panel import Edges, moments, resisted_pressure
from wythe.walls.loading import Combination, Loading
from wythe.walls.loads import LOADS
from wythe.walls.members import Check, Input, Member, MemberKind
from wythe.walls.members.entries import (
    Bond,
    PartialFactor,
    WholeWall,
    listed,
    refuse_unused_statistics,
    require_lateral_load,
)
from wythe.walls.members.strip import STRIP
from wythe.walls.settings import Settings
from wythe.walls.statistics import JCSS, JCSS_COVS, Statistic, characteristic

_MOST_STRESS = 0.2  # of the design compressive strength, in 6.3.1 as recalled
_STEP = 25.0  # mm, between the thicknesses that a search tries


def _edges_from_text(given: Any) -> Any:
    """A spreadsheet's cell holds them as "top free, base simple, left simple, right fixed"."""
    if not isinstance(given, str):
        return given
    words = re.findall(r"\w+", given)
    if len(words) != 8:
        raise ValueError(
            'name all four edges, as in "top free, base simple, left simple, right fixed"'
        )
    return dict(zip(words[::2], words[1::2], strict=True))


class PanelEntry(WholeWall):
    fxk1: Bond
    fxk2: Bond
    edges: Annotated[Edges, BeforeValidator(_edges_from_text)]

    @model_validator(mode="after")
    def _can_span(self) -> Self:
        if "free" in self.edges.ends and "free" in self.edges.sides:
            raise ValueError(
                "edges: a panel needs two opposite edges that are supported. Check a wall with a "
                'free top and a free side as a one-way wall, with supports = "cantilever"'
            )
        return self


class _Options(Section):
    gamma_m: PartialFactor = en_1996.FACTORS["gamma_m"]


@dataclass(frozen=True, eq=False)
class Panel(Member):
    actions: ClassVar[Mapping[str, str]] = {"axial": "line load", "lateral": "pressure"}
    kinds: ClassVar[Mapping[str, str]] = {
        "length": "height",
        "moment": "moment per length",
        **dict.fromkeys(("fxk1", "fxk2"), "stress"),
        **dict.fromkeys(("lateral load", "lateral capacity"), "pressure"),
    }
    leading_action: ClassVar[str | None] = "lateral"
    has_own_rules: ClassVar[bool] = True
    is_brittle = True

    settings: Settings
    given: PanelEntry
    options: _Options

    @property
    def weight_per_area(self) -> float:
        return self.given.unit_weight * self.given.t

    def checks(self, loading: Loading) -> list[Check]:
        require_lateral_load(loading, "a panel")
        if "seismic" in loading.nominal:
            raise ValueError(
                "loads.seismic: a panel cannot be checked for an earthquake. It relies on flexural "
                "strength, which EN 1996-1-1 (6.3.1, cited from memory) does not allow against "
                "earthquakes"
            )
        bent = [self._flexure(each) for each in loading.combinations if each.total("lateral")]
        self._warn_of_scope(max(bent, key=lambda each: each.utilisation), loading)
        return [*self._compression(loading), *bent]

    def inputs(self) -> dict[str, Input]:
        given = self.given
        values = {"height": given.height, "length": given.length, "thickness": given.t}
        values |= {name: getattr(given, name) for name in ("fm", "fxk1", "fxk2", "unit_weight")}
        return listed(
            values | {"edges": str(given.edges)} | dict(self.options), given, self.options
        )

    def statistics(self) -> dict[str, Statistic]:
        return {
            "ft": characteristic(
                self.given.fxk1, JCSS_COVS["ft"], f"{JCSS}, with fxk1 as the 5 % fractile"
            )
        }

    def capacity(
        self, fields: Mapping[str, Values], action: str, held: Mapping[str, Any]
    ) -> Values:
        c = self._start("SI", np.maximum(fields["ft"] / self.given.fxk1, 1e-6), 1.0)
        self._vertical_stress(c, held.get("axial", 0.0), np.maximum(fields["dead"], 0.0))
        return resisted_pressure(c, self.given.edges)

    def assumptions(self) -> list[str]:
        return [
            "The panel is one solid leaf with no openings, under uniform pressure. A fixed edge "
            "can resist the full moment capacity of the masonry, which is not true at a damp-proof "
            "course or a movement joint.",
            "The vertical stress at mid-height, from the dead load and the self-weight, adds to "
            "the flexural strength. If there is a load on the top, it is taken as concentric, and "
            "is checked in compression with no support from the sides.",
            "For β, the capacity is the yield-line pressure without partial factors, and wind is "
            "the leading load. The two flexural strengths are fully correlated.",
        ]

    def not_checked(self) -> list[str]:
        return [
            "Shear and ties at the edges",
            "Limits of size for serviceability (Annex F)",
            "Second-order moments of a load on the top",
            "Openings",
        ]

    def alternatives(self) -> dict[str, dict[float, Member]]:
        given = self.given
        sizes = (given.t + n * _STEP for n in range(-4, 9))
        entries = {t: given.model_copy(update={"block": None, "thickness": t}) for t in sizes}
        usable = {t: e for t, e in entries.items() if t >= 90 and not _exceeds_usual_size(e)}
        return {"thickness": {t: replace(self, given=each) for t, each in usable.items()}}

    def _start(self, system: str, bond: Values, gamma_m: float) -> Calculation:
        """`bond` multiplies both flexural strengths."""
        c, given = Calculation(system), self.given
        c.given("h", given.height, "length", "Height")
        c.given("l", given.length, "length", "Length")
        c.given("t", given.t, "length", "Thickness")
        c.given("f_k", given.fm, "stress", "Compressive strength")
        c.given(
            "f_xk1",
            bond * given.fxk1,
            "stress",
            "Flexural strength, failure plane parallel to the bed joints",
        )
        c.given(
            "f_xk2",
            bond * given.fxk2,
            "stress",
            "Flexural strength, failure plane perpendicular to the bed joints",
        )
        c.given("gamma_M", gamma_m, "", "Partial factor on the masonry", "2.4.3")
        c.given("rho", given.unit_weight, "density", "Unit weight")
        return c

    def _vertical_stress(self, c: Calculation, top_load: Values, weight_factor: Values) -> None:
        c.given("N_G", top_load, "line load", "Factored dead load on the top")
        c.given("gamma_G", weight_factor, "", "Load factor on self-weight")
        formula = f"min(N_G / t + gamma_G * rho * h / 2, {_MOST_STRESS} * f_k / gamma_M)"
        meaning = "Vertical stress at mid-height, limited to 0.2 fd"
        c.step("sigma_d", formula, "stress", meaning, "6.3.1", recalled=True)

    def _flexure(self, case: Combination) -> Check:
        c, edges = self._start(self.settings.units, 1.0, self.options.gamma_m), self.given.edges
        self._vertical_stress(c, case.loads["dead"], case.factors["dead"])
        pressure = resisted_pressure(c, edges)
        load = c.given("W_Ed", case.total("lateral"), "pressure", "Factored lateral load")
        demand, capacity = moments(c, edges)
        details = {"lateral load": load, "lateral capacity": pressure}
        details |= {"μ": c["mu"], "α2": c["alpha_2"]}
        clause = "flexure by yield lines, 6.3.1 and Annex E"
        return Check(
            "flexure", case.label, "moment", demand, capacity, clause, True, details, c.steps
        )

    def _compression(self, loading: Loading) -> list[Check]:
        """That of a one-way wall, which has no help from the sides."""
        given = self.given
        top = {name: v for name, v in loading.nominal.items() if LOADS[name].action == "axial"}
        if not top:
            return []
        if "free" in given.edges.ends:
            raise ValueError(
                f"loads.{next(iter(top))}: wythe checks a load on a panel's top only if the top "
                "and the base are both supported"
            )
        wall = {"height": given.height, "thickness": given.t, "fm": given.fm}
        update = {"wall": wall | {"unit_weight": given.unit_weight}, "loads": top}
        strip = STRIP.read(self.settings.model_copy(update=update))
        found = strip.checks(replace(loading, nominal=top))
        return [replace(each, details={}) for each in found if each.name == "compression"]

    def _warn_of_scope(self, worst: Check, loading: Loading) -> None:
        given, edges, mu = self.given, self.given.edges, worst.details["μ"]
        aspect = given.height / given.length
        outside = {
            f"h/l is {aspect:.2f}, and the tables run from 0.3 to 2": not 0.299 < aspect < 2.001,
            f"μ is {mu:.2f}, and the tables run from 0.05 to 1": not 0.049 < mu < 1.005,
            "it is thicker than 250 mm, which is their limit (cited from memory)": given.t > 250,
        }
        if edges.is_two_way and (reasons := [text for text, found in outside.items() if found]):
            warn(
                "code-not-covered",
                f"The panel lies outside the tables of Annex E: {'; '.join(reasons)}. Its moment "
                "coefficient was calculated by the yield-line theory on which the tables are "
                "based.",
                "Confirm that yield-line theory applies, or check it as a one-way span by making "
                "two opposite edges free.",
            )
        most = max(each.total("axial") for each in loading.combinations if each.total("lateral"))
        if most / given.t > _MOST_STRESS * given.fm / self.options.gamma_m:
            warn(
                "code-not-covered",
                f"The load on the top causes a stress above {_MOST_STRESS} fd. Bending and "
                "compression are checked separately, which may be unsafe under such a load.",
                "Check it as a one-way wall too.",
            )
        if _exceeds_usual_size(given):
            warn(
                "rule-not-applied",
                "The panel may be too large for its thickness, since it exceeds the limiting "
                "dimensions of BS 5628. EN 1996-1-1 has similar limits in Annex F, which wythe "
                "does not check.",
                "Check the limits in Annex F, or make the panel thicker.",
            )


def _exceeds_usual_size(given: PanelEntry) -> bool:
    """The limiting dimensions of BS 5628, as an independent implementation has them."""
    edges, h, length = given.edges, given.height / given.t, given.length / given.t
    if not edges.is_two_way:
        return (h if edges.spans_vertically else length) > 40
    kinds = (*edges.ends, *edges.sides)
    if "free" in kinds:
        area = 1500 if kinds.count("fixed") >= 2 else 1350
    else:
        area = 2250 if kinds.count("fixed") >= 3 else 2025
    return max(h, length) > 50 or h * length > area


def _read(settings: Settings) -> Panel:
    if settings.code != "en_1996":
        raise ValueError(
            f"code: wythe checks two-way panels to en_1996 only. For {settings.code}, leave out "
            "edges and length to check a one-way span"
        )
    refuse_unused_statistics(settings, ("ft",))
    given = validated(PanelEntry, settings.wall, "wall")
    return Panel(settings, given, validated(_Options, settings.code_options, "code_options"))


PANEL = MemberKind("panel", _read, marks=("edges", "fxk2"))
