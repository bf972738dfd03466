"""A wall with evenly spaced bars, loaded in its plane. Units: N, mm and MPa."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from wythe._core.checks import one_of
from wythe._core.settings import validated
from wythe._core.warnings import warn
from wythe.problems.masonry.bars import read_bar
from wythe.problems.masonry.reinforced.statistics import STATISTICS
from wythe.problems.masonry.wall import Values
from wythe.walls.blocks import WEB_SHARE, block_of, warn_if_nominal
from wythe.walls.calculation import Calculation
from wythe.walls.codes import CODES, THESIS
from wythe.walls.codes.in_plane import IN_PLANE_RULES, InPlaneRules
from wythe.walls.loading import Combination, Loading
from wythe.walls.members import Check, Input, Member
from wythe.walls.members.entries import listed, refuse_unused_statistics
from wythe.walls.members.in_plane import InPlaneEntry, InPlaneWall, used_steps
from wythe.walls.settings import Length, Settings, Strength
from wythe.walls.statistics import Statistic

_Bar = Annotated[Any, BeforeValidator(lambda bar: bar if bar is None else read_bar(bar))]
_CELL = 200.0  # mm, of a unit that is no known block
_MOST_CELLS = 6  # between the bars that a search tries
_FAVOURABLE = 0.9  # the factor on the dead load that helps against shear in CSA S304


class ReinforcedEntry(InPlaneEntry):
    bar: _Bar
    spacing: Length | None = None
    end_distance: Length | None = None
    horizontal_bar: _Bar = None
    horizontal_spacing: Length | None = None
    grouting: Literal["bars", "full"] = "bars"
    face_shell: Length | None = None
    fy: Strength | None = None
    friction: float = Field(0.7, gt=0, le=1)

    @property
    def bar_spacing(self) -> Any:
        return self.spacing or (self.bar and self.bar.spacing)

    @property
    def horizontal_bar_spacing(self) -> float | None:
        return self.horizontal_spacing or (self.horizontal_bar and self.horizontal_bar.spacing)

    @property
    def cell(self) -> float:
        block = block_of(self.t)
        return block.cell if block else _CELL

    @property
    def shell(self) -> float:
        block = block_of(self.t)
        is_block = block and abs(block.thickness - self.t) < 1
        return self.face_shell or (block.face_shell if block and is_block else 0.0)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for way in ("", "horizontal_"):
            bar, spacing = getattr(self, f"{way}bar"), getattr(self, f"{way}spacing")
            size = getattr(self, f"{way}bar_spacing")
            if (bar is None) != (size is None):
                raise ValueError(f"give both {way}bar and {way}spacing")
            if spacing and abs((bar.spacing or spacing) - spacing) > 0.5:
                raise ValueError(f"{way}bar and {way}spacing give two different spacings")
            if size and size < 100:
                raise ValueError(f'{way}spacing must be in mm, or have a unit as in "32 in"')
        if self.fy and not 150 <= self.fy < 2000:
            raise ValueError(f'fy was read as {self.fy:g} MPa; write its unit, as in "60 ksi"')
        if not 25 <= (self.end_distance or self.cell / 2) < self.length / 2:
            raise ValueError("end_distance must lie between 25 mm and half the wall's length")
        if self.grouting != "full" and not 0 < 2 * self.shell < self.t:
            raise ValueError(
                'give a face_shell of less than half the thickness, or grouting = "full"'
            )
        return self


@dataclass(frozen=True, eq=False)
class ReinforcedShearWall(InPlaneWall):
    """`factors` are the code's resistance factors, with the user's changes."""

    settings: Settings
    given: ReinforcedEntry
    factors: Mapping[str, float]

    @property
    def rules(self) -> InPlaneRules:
        return IN_PLANE_RULES[self.settings.code]

    @property
    def is_brittle(self) -> bool:  # type: ignore[override]
        return self.given.horizontal_bar is None

    @property
    def fy(self) -> float:
        return self.given.fy or CODES[self.settings.code].usual_fy

    @property
    def cell(self) -> float:
        return self.given.cell

    @property
    def end_distance(self) -> float:
        return self.given.end_distance or self.given.cell / 2

    @property
    def n_bars(self) -> int:
        """One at each end, and as few between as keep to the spacing, give or take rounding."""
        gaps = (self.given.length - 2 * self.end_distance) / self.given.bar_spacing
        return max(math.ceil(gaps - 0.02), 1) + 1

    @property
    def spacing(self) -> float:
        return (self.given.length - 2 * self.end_distance) / (self.n_bars - 1)

    @property
    def hollow_area(self) -> float:
        given = self.given
        if given.grouting == "full":
            return 0.0
        return max(given.length - self.n_bars * given.cell, 0.0) * (given.t - 2 * given.shell)

    @property
    def net_area(self) -> float:
        return self.given.length * self.given.t - self.hollow_area

    @property
    def weight(self) -> float:
        """The webs add weight, but no strength: they are not bedded in mortar."""
        area = self.net_area + WEB_SHARE * self.hollow_area
        return self.given.unit_weight * area * self.given.height

    def checks(self, loading: Loading) -> list[Check]:
        found = super().checks(loading)
        broken = [each for each in self.rules.breaches(self, loading) if each.walls]
        for each in broken:
            warn(each.code, each.message, each.remedy)
        is_permitted = all(each.code != "code-forbids" for each in broken)
        return [replace(each, is_permitted=is_permitted) for each in found]

    def section_checks(self, case: Combination, at_top: bool) -> list[Check]:
        rules, factors, units = self.rules, self.factors, self.settings.units
        force, found = case.total("lateral"), []

        def start(system: str = units) -> Calculation:
            c = self._start(system, self.given.fm, self.fy, at_top)
            self.add_axial_load(c, case, at_top)
            if force:
                _add_dead_load(c, case, at_top)
                c.given("V", force, "force", "Factored lateral force")
            return c

        def add(name: str, quantity: str, demand: str, capacity: Values, c: Calculation) -> None:
            details = {"axial load": c["P"], "shear force": force or math.nan}
            clause = rules.clauses[name] + ", at the top" * at_top
            sides = float(c[demand]), float(capacity)
            steps = used_steps(c, demand, "c")  # the step that confirms the neutral axis too
            found.append(Check(name, case.label, quantity, *sides, clause, True, details, steps))

        c = start()
        add("compression", "axial load", "P", rules.compression(c, factors), c)
        if not force:
            return found
        c = start()
        c.step("M", "V * h_v", "moment", "Factored moment")
        add("flexure", "moment", "M", rules.flexure(c, factors), c)
        depth, c = c["c"], start(rules.shear_units)
        add("shear", "shear force", "V", rules.shear(c, factors, not self.hollow_area), c)
        c = start()
        add("sliding", "shear force", "V", rules.sliding(c, factors, depth), c)
        return found

    def nominal_shear(self, fields: Mapping[str, Values], load: Values, at_top: bool) -> Values:
        rules, factors = self.rules, dict.fromkeys(self.factors, 1.0)
        fm, fy = np.maximum(fields["fm"], 0.01), np.maximum(fields["fy"], 1.0)
        c = self._start(rules.shear_units, fm, fy, at_top)
        for symbol in ("P", "P_d"):
            c.given(symbol, load, "force")
        bent = rules.flexure(section := c.copy(), factors) / self.span_at(at_top)
        sheared = rules.shear(c.copy(), factors, not self.hollow_area)
        return np.minimum(np.minimum(bent, sheared), rules.sliding(c, factors, section["c"]))

    def inputs(self) -> dict[str, Input]:
        given = self.given
        values: dict[str, Any] = {"height": given.height, "length": given.length}
        values |= {"thickness": given.t, "shear_span": given.span, "grouting": given.grouting}
        values |= {"face_shell": given.shell} if given.grouting != "full" else {}
        values |= {"fm": given.fm, "fy": self.fy, "bar": given.bar.area}
        values |= {"end_distance": self.end_distance, "friction": given.friction}
        found = listed(values | {"unit_weight": given.unit_weight}, given)
        found["spacing"] = Input(given.bar_spacing, "given")
        if given.horizontal_bar:
            found["area_of_one_horizontal_bar"] = Input(given.horizontal_bar.area, "given")
            found["horizontal_spacing"] = Input(given.horizontal_bar_spacing, "given")
        worked = {"number_of_bars": self.n_bars, "actual_spacing": self.spacing}
        worked |= {"net_area": self.net_area, "weight": self.weight}
        found |= {name: Input(value, "calculated") for name, value in worked.items()}
        origins = dict.fromkeys(self.settings.code_options, "given")
        return found | {n: Input(v, origins.get(n, "default")) for n, v in self.factors.items()}

    def statistics(self) -> dict[str, Statistic]:
        nominal = {"fm": self.given.fm, "fy": self.fy}
        return {name: Statistic(dict(STATISTICS[name]), THESIS, v) for name, v in nominal.items()}

    def assumptions(self) -> list[str]:
        return [
            self.shared_assumption(),
            "There is a bar near each end, and the others are evenly spaced. All bars are fully "
            "anchored. Grouted cells are spread evenly over the length, with one f'm for the whole "
            "net section.",
            "For β, the capacity is the lowest of the code's unfactored resistances in flexure, "
            "shear and sliding, and the lateral load is the leading load. Compression under "
            "gravity loads alone is not included.",
        ]

    def not_checked(self) -> list[str]:
        return [*super().not_checked(), "Anchorage, laps and other detailing of the bars"]

    def alternatives(self) -> dict[str, dict[float, Member]]:
        sizes = (n * self.given.cell for n in range(_MOST_CELLS, 0, -1))
        entries = {size: self.given.model_copy(update={"spacing": size}) for size in sizes}
        return {"spacing": {size: replace(self, given=each) for size, each in entries.items()}}

    def _start(self, system: str, fm: Values, fy: Values, at_top: bool) -> Calculation:
        c, given = Calculation(system), self.given
        c.given("l_w", given.length, "length", "Length")
        c.given("h_w", given.height, "length", "Height")
        c.given("h_v", self.span_at(at_top), "length", "Shear span, M / V")
        c.given("t", given.t, "length", "Thickness")
        c.given("A_n", self.net_area, "area", "Net area: the face shells and the grouted cells")
        c.given("f_m", fm, "stress", "Compressive strength f'm")
        c.given("f_y", fy, "stress", "Yield strength of the bars")
        c.given("n", self.n_bars, "", "Number of vertical bars")
        c.given("A_b", given.bar.area, "area", "Area of one vertical bar")
        c.given("s", self.spacing, "length", "Spacing of those bars")
        c.given("d", given.length - self.end_distance, "length", "Depth of the farthest bar")
        area = given.horizontal_bar.area if given.horizontal_bar else 0.0
        c.given("A_v", area, "area", "Area of one horizontal bar")
        c.given(
            "s_v", given.horizontal_bar_spacing or given.height, "length", "Spacing of those bars"
        )
        c.given("mu", given.friction, "", "Coefficient of friction")
        return c


def _add_dead_load(c: Calculation, case: Combination, at_top: bool) -> None:
    """The step for P_d, which CSA S304 counts against shear whatever the combination."""
    factor = case.factors["dead"]
    c.given("D", case.loads["dead"] / factor, "force", "Unfactored dead load on the top")
    formula = f"{min(_FAVOURABLE, factor):.6g} * " + ("D" if at_top else "(D + G)")
    c.step(
        "P_d",
        formula,
        "force",
        "Dead load that resists shear, with a factor of at most 0.9 in every combination",
    )


def read_reinforced(settings: Settings) -> ReinforcedShearWall:
    refuse_unused_statistics(settings, ("fm", "fy"))
    factors = dict(IN_PLANE_RULES[settings.code].factors)
    for name, value in settings.code_options.items():
        one_of("a key of code_options", name, factors)
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1:
            raise ValueError(f"code_options.{name}: must be above 0 and at most 1, not {value!r}")
        factors[name] = float(value)
    given = validated(ReinforcedEntry, settings.wall, "wall")
    warn_if_nominal(given.t)
    return ReinforcedShearWall(settings, given, factors)
