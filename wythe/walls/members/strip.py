"""A metre of a wall that spans vertically, or stands free. Units: N, mm and MPa."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from wythe._core.settings import Section, spelled_as, validated
from wythe.problems.masonry.wall import Values, Wall
from wythe.walls.blocks import METRIC_BLOCKS, US_BLOCKS, WEB_SHARE, Block, block_of, warn_if_nominal
from wythe.walls.codes import CODES, DesignCode
from wythe.walls.fibre_wall import UNIT_WEIGHT, wall_variations
from wythe.walls.loading import Combination, Loading
from wythe.walls.loads import LOADS
from wythe.walls.loads.soil import SoilEntry, soil_entry
from wythe.walls.members import Check, Input, Member, MemberKind
from wythe.walls.oneway import fibre_model, scope
from wythe.walls.oneway.deflection import deflection_checks
from wythe.walls.oneway.en_1996 import LEAST_FVK0
from wythe.walls.oneway.entry import WallEntry
from wythe.walls.oneway.flexure import flexure_checks, tension_checks
from wythe.walls.oneway.rules import OneWayRules
from wythe.walls.oneway.shear import shear_checks
from wythe.walls.settings import Settings, in_units_of
from wythe.walls.statistics import Statistic
from wythe.walls.steps import Carried
from wythe.walls.units import INCH, Units

if TYPE_CHECKING:
    from wythe.charts.drawing import Sketch

WIDTH = 1000.0
BOW = 1 / 450  # of the height, as in EN 1996-1-1: no real wall is straight
# 0.7 in theory for a fixed base, but no base is quite fixed, and 0.8 is the usual design value.
_HEIGHT_FACTORS = {"pinned": 1.0, "fixed base": 0.8, "cantilever": 2.0}
_STEP = 25.0  # mm, of a wall that is of no known block
_SHAPE_KEYS = ("parapet", "pier", "opening", "outer_leaf", "cover", "bars_near")


class _Eccentricity(Section):
    eccentricity: Annotated[float, Field(ge=0), in_units_of("mm")] = 0.0


@dataclass(frozen=True, eq=False)
class Strip(Member):
    """`tested` holds the strengths that tests have measured, and `accepted` what the code takes.

    The outer leaf of a cavity wall is a strip of its own, made by `outer_leaf`.
    """

    actions: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("axial", "uplift"), "line load"),
        **dict.fromkeys(("lateral", "soil"), "pressure"),
    }
    kinds: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("parapet", "pier", "opening", "soil_height", "cross_walls"), "height"),
        **dict.fromkeys(("outer_leaf", "cover", "deflection"), "length"),
        **dict.fromkeys(("fxk1", "fvk0", "fb"), "stress"),
        **dict.fromkeys(("fluid_weight", "soil_unit_weight"), "density"),
        **dict.fromkeys(("bending moment", "moment capacity"), "moment per length"),
        **dict.fromkeys(("shear force", "net uplift", "required axial load"), "line load"),
    }

    settings: Settings
    given: WallEntry
    eccentricity: float
    thickness: float
    face_shell: float
    spacing: float | None
    tested: Mapping[str, Any] = field(default_factory=dict)
    accepted: Mapping[str, Input] = field(default_factory=dict)
    soil: SoilEntry | None = None
    inner_thickness: float = 0.0

    @property
    def code(self) -> DesignCode:
        return CODES[self.settings.code]

    @property
    def is_brittle(self) -> bool:  # type: ignore[override]
        return not self.spacing

    @property
    def block(self) -> Block | None:
        block = block_of(self.thickness)
        return block if block and self.thickness < block.nominal - 1 else None

    @property
    def cell(self) -> float:
        return self.block.cell if self.block else 8 * INCH if self.settings.units == "US" else 200

    @property
    def grouting(self) -> str:
        if self.given.unit_type == "solid":
            return "full"
        usual = "full" if self.code.uses_gross_area else "bars" if self.spacing else "none"
        return self.given.grouting or usual

    @property
    def unit_type(self) -> str:
        """Grouted hollow units bond better, so a solid section is of solid units by default."""
        given = self.given
        is_hollow = given.block or given.face_shell or self.spacing or self.grouting != "full"
        return given.unit_type or ("hollow" if is_hollow else "solid")

    @property
    def specified(self) -> dict[str, float]:
        return {"fm": self.given.fm, "fy": self.given.fy or self.code.usual_fy}

    @property
    def density(self) -> float:
        return UNIT_WEIGHT if self.given.unit_weight is None else self.given.unit_weight

    @cached_property
    def wall(self) -> Wall:
        """As the code takes it: with the specified strengths, or with those that tests give."""
        given, thickness = self.given, self.thickness
        if self.grouting != "full" and not self.face_shell:
            raise ValueError('wall: give the face_shell of this unit, or grouting = "full"')
        grouted = min(self.cell / self.spacing, 1.0) if self.spacing else 0.0
        grouted = 1.0 if self.grouting == "full" else grouted
        # The webs add weight, but no strength: they are not bedded in mortar.
        empty = (1 - grouted) * (thickness - 2 * self.face_shell)
        return Wall(
            height=given.height,
            thickness=thickness,
            width=WIDTH,
            steel_area=given.bar.area * WIDTH / self.spacing if self.spacing else 0.0,
            # Wind blows both ways, so bars off the middle count from the nearer face.
            depth=min(self.depths),
            grouted_fraction=grouted,
            face_shell=self.face_shell,
            unit_weight=self.density * (1 + WEB_SHARE * empty / (thickness - empty)),
            ft=0.0,
            **{n: self.accepted.get(n, (size,))[0] for n, size in self.specified.items()},
        )

    @property
    def weight(self) -> float:
        """Of the whole strip, in N."""
        return self.wall.unit_weight * self.wall.net_area * self.wall.height

    @property
    def weight_per_area(self) -> float:
        """With that of an outer leaf."""
        return self.weight / WIDTH / self.wall.height + self.density * (
            self.given.outer_leaf or 0.0
        )

    @property
    def has_fixed_base(self) -> bool:
        return self.given.supports == "fixed base"

    @property
    def is_cantilever(self) -> bool:
        return self.given.supports == "cantilever"

    @cached_property
    def is_ordinary(self) -> bool:
        """Whether it is the wall of the codes' own functions: one span, under gravity and wind."""
        given, loads = self.given, _own_loads(self.settings, "soil", "seismic", "uplift")
        shapes = (self.is_cantilever, given.parapet, given.pier, self.other_leaf, given.fxk1)
        return not any((*shapes, *loads.values()))

    @property
    def rules(self) -> OneWayRules:
        return self.code.one_way

    @property
    def depths(self) -> tuple[float, float]:
        """Of the bars in tension in the span or at a cantilever's base: inward, then outward."""
        given, thickness = self.given, self.thickness
        near, far = sorted([offset := given.bar_offset or thickness / 2, thickness - offset])
        if not given.bars_near:
            return (far, far) if given.layers > 1 else (near, near)
        in_tension = "outside" if self.is_cantilever else "inside"
        return (far, near) if given.bars_near == in_tension else (near, far)

    @property
    def tributary(self) -> float:
        """The width that loads a pier, over its own."""
        return 1 + (self.given.opening or 0.0) / 2 / self.given.pier if self.given.pier else 1.0

    @property
    def bow(self) -> float:
        return BOW * self.given.height * (2 if self.is_cantilever else 1)

    @property
    def other_leaf(self) -> float:
        """The thickness of the leaf that shares the pressure with this one, or 0."""
        if self.is_outer_leaf:
            return self.inner_thickness
        return (self.given.outer_leaf or 0.0) * self.rules.shares_with_outer_leaf

    @property
    def is_outer_leaf(self) -> bool:
        return bool(self.inner_thickness)

    @property
    def outer_leaf(self) -> "Strip":
        given = self.given.model_copy(update={"unit_type": "solid"})
        sizes: dict[str, Any] = {"thickness": given.outer_leaf, "face_shell": 0.0}
        return replace(self, given=given, inner_thickness=self.thickness, **sizes)

    @property
    def flexural_strength(self) -> float:
        return self.accepted.get("fxk1", (self.given.fxk1 or 0.0,))[0]

    @property
    def shear_strengths(self) -> dict[str, float]:
        """Of EN 1996. Units are stronger than their masonry, so fk is a safe value for fb."""
        given = self.given
        return {
            "fvk0": LEAST_FVK0 if given.fvk0 is None else given.fvk0,
            "fb": given.fb or self.wall.fm,
        }

    @property
    def carried(self) -> Carried:
        return Carried(self.is_cantilever, self.given.parapet, self.tributary)

    @cached_property
    def compressed_wall(self) -> Wall:
        """For the check in compression, which takes half of a wall's weight at its middle.

        The weight is raised to that on the critical section. Soil sets the side that is bent.
        """
        if self.is_ordinary:
            return self.wall
        weight = self.wall.unit_weight * self.carried.weight_ratio(self.given.height)
        return self.wall.replace(
            unit_weight=weight, depth=self.depths[0] if self.soil else self.wall.depth
        )

    def in_formulas(self, case: Combination) -> Combination:
        """The loads that the code's own functions check. `oneway` checks the rest by sections."""
        if self.is_ordinary:
            return case
        loads = case.only("axial").loads
        return case._replace(loads={name: self.tributary * size for name, size in loads.items()})

    @cached_property
    def code_options(self) -> dict[str, Any]:
        """The keywords of the code's formulas that all combinations share."""
        # The effective thickness of EN 1996-1-1, 5.5.1.3. No outer leaf counts above the inner one.
        inner = self.inner_thickness or self.thickness
        outer = min(self.given.outer_leaf or 0.0, inner) if self.other_leaf else 0.0
        stiffening = (inner**3 + outer**3) ** (1 / 3) / self.thickness if outer else 1.0
        options: dict[str, Any] = {"k": _HEIGHT_FACTORS[self.given.supports] / stiffening}
        options |= {"bar_spacing": self.spacing} if self.spacing else {}
        return self.code.options(self, options | self.settings.code_options)

    def checks(self, loading: Loading) -> list[Check]:
        found = self.code.check_strip(self, loading)
        for leaf in (self, self.outer_leaf) if self.other_leaf else (self,):
            found += [] if self.is_ordinary else flexure_checks(leaf, loading)
            found += shear_checks(leaf, loading)
        scope.warn_of_scope(self, loading)
        return found + tension_checks(self, loading) + deflection_checks(self, loading)

    def inputs(self) -> dict[str, Input]:
        wall, given = self.wall, self.given
        values: dict[str, Any] = {"height": wall.height, "thickness": wall.thickness}
        values |= {"unit_type": self.unit_type, "grouting": self.grouting}
        values |= {"supports": given.supports, "fm": wall.fm}
        if wall.grouted_fraction < 1:
            values |= {"face_shell": wall.face_shell, "grouted_share": wall.grouted_fraction}
        if self.spacing:
            values |= {"bar": given.bar.area, "spacing": self.spacing, "depth": wall.depth}
            values |= {name: getattr(wall, name) for name in ("fy", "Es", "hardening", "eps_tu")}
        values |= {"layers": given.layers} if given.layers > 1 else {}
        values |= {name: getattr(given, name) for name in _SHAPE_KEYS if getattr(given, name)}
        if "fxk1" in self.rules.own_keys:
            values |= {"fxk1": self.flexural_strength, **self.shear_strengths}
        values |= {"unit_weight": self.density, "weight": self.weight / WIDTH / wall.height}
        values |= {"eccentricity": self.eccentricity}
        values |= self.code.formulas.defaults(wall) | self.code_options
        values |= {"bow": self.bow}
        values.pop("bar_spacing", None)
        origins = dict.fromkeys(("grouted_share", "weight"), "calculated")
        origins |= dict.fromkeys(("thickness", "face_shell"), "block size")
        origins |= {"k": "supports", "spacing": "given"}
        if given.cover:
            origins["depth"] = "cover" + ", on the weaker side" * (given.layers == 1)
        origins |= {"eccentricity": "given"} if self.eccentricity else {}
        origins |= dict.fromkeys([*self.settings.code_options, *given.model_fields_set], "given")
        found = {name: Input(value, origins.get(name, "default")) for name, value in values.items()}
        return found | self._soil_inputs() | dict(self.accepted)

    def _soil_inputs(self) -> dict[str, Input]:
        if not (soil := self.soil):
            return {}
        origin = "given" if soil.fluid_weight else "half the unit weight"
        found = {"fluid_weight": Input(soil.base_pressure / soil.height, origin)}
        sizes = {
            "soil_height": soil.height,
            "soil_unit_weight": soil.unit_weight,
            "cross_walls": soil.cross_walls,
        }
        return found | {name: Input(size, "given") for name, size in sizes.items() if size}

    def statistics(self) -> dict[str, Statistic]:
        return self.code.statistics(self)

    def capacity(
        self, fields: Mapping[str, Values], action: str, held: Mapping[str, Any]
    ) -> Values:
        return fibre_model.capacity(self, fields, action, held)

    def why_no_beta(self, loading: Loading) -> str:
        if self.other_leaf:
            return (
                "the reliability analysis covers only single-leaf walls, and this cavity wall "
                "shares its load between two leaves"
            )
        if "uplift" in loading.nominal and "wind" not in loading.nominal:
            return (
                "uplift can only be analysed together with a wind pressure on the wall, and no "
                "wind was given"
            )
        return ""

    def assumptions(self) -> list[str]:
        return scope.assumptions(self)

    def not_checked(self) -> list[str]:
        return scope.not_checked(self)

    def alternatives(self) -> dict[str, dict[float, Member]]:
        if self.block:
            series = US_BLOCKS if self.block in US_BLOCKS else METRIC_BLOCKS
            shells = {b.thickness: b.face_shell for b in series}
            shells[self.block.thickness] = self.face_shell
        else:
            steps = (self.thickness + n * _STEP for n in range(-4, 9))
            shells = {t: self.face_shell for t in steps if t >= max(2 * self.face_shell, 90)}
        spacings = [n * self.cell for n in range(scope.MOST_CELLS, 0, -1)] if self.spacing else []
        members = {
            "spacing": {size: replace(self, spacing=size) for size in spacings},
            "thickness": {
                size: replace(self, thickness=size, face_shell=shell)
                for size, shell in shells.items()
                if (self.given.bar_offset or 0.0) < size < self.wall.height
            },
        }
        return {
            varied: {size: each for size, each in by_size.items() if not scope.refusal(each)}
            for varied, by_size in members.items()
        }

    def variations(self) -> dict[str, dict[str, float]]:
        return wall_variations(self.settings.statistics.get("ft"), self.density)

    def with_tests(self, tested: Mapping[str, Any], values: Mapping[str, Any]) -> Member:
        accepted = self.code.accepted(self, tested, values)
        return replace(self, tested=tested, accepted=accepted)

    def sketch(self, loading: Loading, units: Units) -> "Sketch":
        from wythe.charts.drawing import Sketch

        def listed(action: str) -> str:
            loads = (each for each in loading.nominal.items() if LOADS[each[0]].action == action)
            return ", ".join(f"{name} {units.shown(name, size)}" for name, size in loads)

        wall, shown = self.wall, units.shown
        grouting = {"bars": "grouted at the bars", "full": "solid", "none": "hollow"}[self.grouting]
        bars = "No bars"
        if self.spacing:
            bars = f"Bars of {shown('bar', self.given.bar.area, 3)} every "
            bars += shown("spacing", self.spacing)
        # The loads are drawn on the outside, which a cantilever's depth is not measured from.
        drawn = self.depths[0] / wall.thickness
        drawn = 1 - drawn if self.is_cantilever else drawn
        return Sketch(
            height=shown("height", wall.height),
            axial_load=", ".join(filter(None, map(listed, ("axial", "uplift")))),
            pressure=listed("lateral"),
            eccentricity=shown("eccentricity", self.eccentricity),
            offset=self.eccentricity / wall.thickness,
            base="pinned" if self.given.supports == "pinned" else "fixed",
            is_top_free=self.is_cantilever,
            soil=listed("soil"),
            soil_height=self.soil.height / wall.height if self.soil else 0.0,
            bars=drawn if self.spacing else None,
            has_two_layers=self.given.layers > 1,
            notes=[
                f"{shown('thickness', wall.thickness)} thick, {grouting}",
                bars,
                f"Self-weight {shown('weight', self.weight / WIDTH / wall.height, 3)}",
                f"Initial bow for β: {shown('bow', self.bow, 3)}",
                *(
                    f"{name.replace('_', ' ').capitalize()}: {shown(name, size)}"
                    for name in _SHAPE_KEYS
                    if (size := getattr(self.given, name)) and name != "bars_near"
                ),
            ],
        )


def _read(settings: Settings) -> Strip:
    given, code = validated(WallEntry, settings.wall, "wall"), CODES[settings.code]
    own = _own_loads(settings, *_LOAD_KEYS)
    eccentricity = validated(_Eccentricity, own, "loads").eccentricity
    if not (code.takes_bars if given.bar else code.takes_plain_walls):
        others = [
            n for n, c in CODES.items() if (c.takes_bars if given.bar else c.takes_plain_walls)
        ]
        walls = "without" if given.bar else "with"
        raise ValueError(
            f"code: for {code.name}, wythe only checks walls {walls} bars; use "
            f"{' or '.join(others)}"
        )
    block = block_of(given.block or given.thickness or 0.0)
    thickness = given.thickness or (block.thickness if block else 0.0)
    is_block = block and abs(block.thickness - thickness) < 1
    face_shell = given.face_shell or (block.face_shell if block and is_block else 0.0)
    if not code.uses_gross_area:
        warn_if_nominal(thickness)
    entries = _own_loads(settings, "soil")
    soil = soil_entry(entries["soil"], "loads.soil") if entries else None
    strip = Strip(
        settings, given, eccentricity, thickness, face_shell, given.bar_spacing, soil=soil
    )
    if reason := scope.refusal(strip):
        raise ValueError(reason)
    return strip


def _own_loads(settings: Settings, *names: str) -> dict[str, Any]:
    spelled = {spelled_as(key, names): given for key, given in settings.loads.items()}
    return {name: spelled[name] for name in names if name in spelled}


_LOAD_KEYS = ("eccentricity",)
STRIP = MemberKind("strip", _read, load_keys=_LOAD_KEYS)
