"""A wall without bars, loaded in its plane, to DIN EN 1996-1-1/NA. Units: N, mm and MPa.

`problems.masonry.shear_wall` finds the force that equals each mode's own resistance. The steps
put that force back into the mode's formula, so that a reader can confirm it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from wythe._core.settings import Section, spelled_as, validated
from wythe._core.warnings import warn
from wythe.problems.masonry import shear_wall
from wythe.problems.masonry.quantities import NO_STRENGTH
from wythe.problems.masonry.shear_wall.limit_state import COVS
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation
from wythe.walls.loading import Combination, Loading
from wythe.walls.members import Check, Input
from wythe.walls.members.entries import (
    Bond,
    PartialFactor,
    listed,
    refuse_unused_statistics,
)
from wythe.walls.members.in_plane import InPlaneEntry, InPlaneWall, used_steps
from wythe.walls.settings import Length, Settings, in_units_of
from wythe.walls.statistics import Statistic, characteristic

_PAPER, _ANNEX = "Montazerolghaem and Jäger (2016)", "DIN EN 1996-1-1/NA, Annex K"
_FIELDS = ("fvk0", "fbt", "filled_head_joints", "unit_length", "unit_height", "overlap", "friction")
_ROWS = {"flexure": "flexure", "friction": "sliding"}  # the other modes are of diagonal shear
_MOST_SLENDERNESS = 27  # EN 1996-1-1, 5.5.1.4


class PlainEntry(InPlaneEntry):
    fvk0: Annotated[float, Field(ge=0, lt=5), in_units_of("MPa")]
    fbt: Bond
    material: Literal["clay", "calcium_silicate", "aac"] | None = None
    filled_head_joints: bool = True
    unit_length: Length = shear_wall.ShearWall.unit_length
    unit_height: Length = shear_wall.ShearWall.unit_height
    overlap: Length = shear_wall.ShearWall.overlap
    friction: float = Field(shear_wall.ShearWall.friction, gt=0, le=1)


class _Options(Section):
    gamma_m: PartialFactor = 1.5


@dataclass(frozen=True, eq=False)
class PlainShearWall(InPlaneWall):
    is_brittle = True

    settings: Settings
    given: PlainEntry
    options: _Options

    @property
    def weight(self) -> float:
        given = self.given
        return given.unit_weight * given.t * given.length * given.height

    def span_at(self, at_top: bool) -> float:
        """The model takes no span below half the height, so the top takes the base's."""
        return max(self.given.span, self.given.height / 2)

    def checks(self, loading: Loading) -> list[Check]:
        if not loading.nominal.get("dead") and (len(self.sections) > 1 or not self.weight):
            raise ValueError(
                "loads: this wall has no bars, and resists no shear without a dead load"
            )
        if self.given.height / self.given.t > _MOST_SLENDERNESS:
            warn(
                "code-not-covered",
                f"The wall is more than {_MOST_SLENDERNESS} times as high as it is thick, which "
                "EN 1996-1-1 (5.5.1.4) allows only if its supports shorten the effective height.",
                "Check it out of its plane too, with check_wall.",
            )
        return super().checks(loading)

    def section_checks(self, case: Combination, at_top: bool) -> list[Check]:
        start, force = self._start(), case.total("lateral")
        load = self.add_axial_load(start, case, at_top)
        start.step("N_Rd", "zeta * f_k * t * l / gamma_M", "force", "Axial resistance", "6.1.2.1")
        details = {"axial load": load, "shear force": force or math.nan}

        def check(name: str, mode: str, demand: str, c: Calculation) -> Check:
            quantity = "axial load" if demand == "P" else "shear force"
            clause = f"{mode.replace('_', ' ')}{' at the top' * at_top}, DIN EN 1996-1-1/NA"
            sides, steps = (c[demand], c.steps[-1].size), used_steps(c, demand)
            return Check(name, case.label, quantity, *sides, clause, True, details, steps)

        found = [check("compression", "crushing", "P", start)]
        if not force:
            return found
        start.given("V_Ed", force, "force", "Factored lateral force")
        action = "wind" if "wind" in case.factors else "other"
        options: dict[str, Any] = {"gamma_m": self.options.gamma_m, "action": action}
        for mode, root in shear_wall.capacity(
            self._model(), axial_load=load, **options
        ).modes.items():
            if math.isfinite(root):
                _mode_steps(c := start.copy(), mode, float(root), action)
                found.append(check(_ROWS.get(mode, "shear"), mode, "V_Ed", c))
        return found

    def nominal_shear(self, fields: Mapping[str, Values], load: Values, at_top: bool) -> Values:
        names = {"fk": "fm", "fvk0": "fvk0", "fbt": "fbt"}
        wall = self._model(**{k: np.clip(fields[n], NO_STRENGTH, 999) for k, n in names.items()})
        # The longer compressed length is for wind alone, and the leading load is not known here.
        is_wind = all(spelled_as(key, ["seismic"]) != "seismic" for key in self.settings.loads)
        options: dict[str, Any] = {"action": "wind" if is_wind else "other", "sustained": False}
        return shear_wall.capacity(wall, axial_load=load, gamma_m=1.0, **options).capacity

    def inputs(self) -> dict[str, Input]:
        given = self.given
        values: dict[str, Any] = {"height": given.height, "length": given.length}
        values |= {"thickness": given.t, "shear_span": given.span, "fm": given.fm}
        values |= {name: getattr(given, name) for name in (*_FIELDS, "unit_weight")}
        values["filled_head_joints"] = "yes" if given.filled_head_joints else "no"
        values |= {"material": given.material} if given.material else {}
        found = listed(values | dict(self.options), given, self.options)
        return found | {"weight": Input(self.weight, "calculated")}

    def statistics(self) -> dict[str, Statistic]:
        given, source = self.given, f"{_PAPER}, with the given strength as the 5 % fractile"
        table = {"fm": characteristic(given.fm, COVS["fk"], source)}
        table |= {n: characteristic(getattr(given, n), COVS[n], source) for n in ("fvk0", "fbt")}
        if given.material:
            table["model_error"] = Statistic(shear_wall.model_error(given.material), _PAPER)
        return table

    def assumptions(self) -> list[str]:
        return [
            self.shared_assumption(),
            f"The rules are those of the German national annex ({_ANNEX}). Other countries have "
            "different rules. The size of the units and the filling of the head joints decide "
            "which failure modes apply, so confirm those inputs.",
            "For β, the capacity is the lowest resistance of any failure mode, without partial "
            "factors, and the lateral load is the leading load.",
        ]

    def not_checked(self) -> list[str]:
        return [*super().not_checked(), "Opening of the bed joints under service loads"]

    def _model(self, **strengths: Values) -> shear_wall.ShearWall:
        given = self.given
        fields = {name: getattr(given, name) for name in ("length", "height", *_FIELDS)}
        fields |= {"thickness": given.t, "fk": given.fm, "psi": self.span_at(False) / given.height}
        return shear_wall.ShearWall(**fields | strengths)

    def _start(self) -> Calculation:
        c, given = Calculation(self.settings.units), self.given
        c.given("l", given.length, "length", "Length")
        c.given("h", given.height, "length", "Height")
        c.given("h_v", self.span_at(False), "length", "Shear span, M / V")
        c.given("t", given.t, "length", "Thickness")
        c.given("f_k", given.fm, "stress", "Compressive strength")
        c.given("zeta", 0.85, "", "Factor for sustained load", "NA to 6.1.2.1")
        c.given("f_vk0", given.fvk0, "stress", "Initial shear strength")
        c.given("alpha", 1.0 if given.filled_head_joints else 0.5, "", "Factor for the head joints")
        c.given("mu", given.friction, "", "Coefficient of friction")
        c.given("f_bt", given.fbt, "stress", "Calculated tensile strength of the units")
        c.given("l_u", given.unit_length, "length", "Length of a unit")
        c.given("h_u", given.unit_height, "length", "Height of a unit")
        c.given("l_ol", given.overlap, "length", "Overlap of the units")
        c.given("gamma_M", self.options.gamma_m, "", "Partial factor on the masonry")
        return c


def _mode_steps(c: Calculation, mode: str, root: float, action: str) -> None:
    """The last step is the mode's resistance."""
    meaning = f"Resistance in {mode.replace('_', ' ')}"
    if mode == "unit_overturning":
        c.step("V_Rd", "2 / 3 * (l_u / h_u + l_u / h) * P / gamma_M", "force", meaning, _ANNEX)
        return
    c.step("V_t", "P * l / (2 * h_v)", "force", "Force that overturns the wall as a rigid body")
    if mode == "flexure":
        c.step("V_Rd", "V_t * max(1 - P / N_Rd, 0)", "force", meaning, _ANNEX)
        return
    c.step("c", "min(max(0.5 * (1 + h_v / l), 1), 1.5)", "", "Shear stress factor", _ANNEX)
    if mode == "shear_compression":
        formula = "max(N_Rd - P, 0) / (c * h_u / l_ol + N_Rd / V_t)"
        c.step("V_Rd", formula, "force", meaning, _ANNEX)
        return
    c.given("V", root, "force", "Trial shear force, iterated until it equals the resistance")
    c.step("e", "V * h_v / P", "length", "Eccentricity under that force")
    # The least length keeps the stress finite where the wall tips before it fails in this mode.
    c.step("l_c", "min(max(1.5 * (l - 2 * e), l / 1e6), l)", "length", "Compressed length", _ANNEX)
    length = "min(9 / 8 * l, 4 / 3 * l_c)" if action == "wind" else "l_c"
    c.step("l_cal", length, "length", "Length that resists shear", _ANNEX)
    c.step("sigma_D", "P / (t * l_c)", "stress", "Mean compressive stress", _ANNEX)
    strength = {
        "friction": "alpha * f_vk0 + mu * sigma_D",
        "unit_tension": "0.45 * f_bt * sqrt(1 + sigma_D / f_bt)",
    }
    c.step("f_vk", strength[mode], "stress", "Shear strength", _ANNEX)
    c.step("V_Rd", "min(f_vk * t * l_cal / (c * gamma_M), V_t)", "force", meaning, _ANNEX)


def read_plain(settings: Settings) -> PlainShearWall:
    refuse_unused_statistics(settings, ("fm", "fvk0", "fbt"))
    given = validated(PlainEntry, settings.wall, "wall")
    options = validated(_Options, settings.code_options, "code_options")
    return PlainShearWall(settings, given, options)
