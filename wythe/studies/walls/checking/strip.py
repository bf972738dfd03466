"""A metre of the wall with its loads, once every default is filled in. Units: N, mm and MPa."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from wythe._core.warnings import warn
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.plausibility import REMEDY, check_axial_load
from wythe.problems.masonry.wall import Wall
from wythe.reliability.targets import convert_beta
from wythe.studies.walls.checking.blocks import INCH, Block, block_of
from wythe.studies.walls.checking.settings import Settings
from wythe.studies.walls.checking.standards import STANDARDS, Standard
from wythe.studies.walls.presenting import UNIT_WEIGHT
from wythe.studies.walls.vocabulary import GRAVITY

WIDTH = 1000.0
_GRADE_60 = 413.685
_FIXED_BASE_K = 0.8  # the usual design value: 0.7 in theory, but no base is quite fixed
_SUDDEN_FAILURE_BETA = 3.5  # ASCE 7-16, Table 1.3-1, as recalled
# A thousandth of the heaviest loads met in practice: 300 kN/m and 50 kPa.
_LEAST_LOADS = dict.fromkeys(GRAVITY, 0.3) | {"wind": 5e-5}


@dataclass(frozen=True)
class Strip:
    """`tested` holds the strengths that tests have measured."""

    settings: Settings
    thickness: float
    face_shell: float
    spacing: float | None
    tested: dict[str, RandomVariable] = field(default_factory=dict)

    @property
    def standard(self) -> Standard:
        return STANDARDS[self.settings.code]

    @property
    def block(self) -> Block | None:
        block = block_of(self.thickness)
        return block if block and self.thickness < block.nominal - 1 else None

    @property
    def cell(self) -> float:
        return self.block.cell if self.block else 8 * INCH if self.settings.units == "US" else 200

    @property
    def grouting(self) -> str:
        """EN 1996 takes its strengths over the gross area, so there a wall counts as solid."""
        usual = "full" if self.settings.code == "en_1996" else "bars" if self.spacing else "none"
        return self.settings.wall.grouting or usual

    @cached_property
    def wall(self) -> Wall:
        """As the code takes it: with specified strengths, or the 5 % fractiles that tests give."""
        given = self.settings.wall
        share = min(self.cell / self.spacing, 1.0) if self.spacing else 0.0
        if self.grouting != "full" and not self.face_shell:
            raise ValueError('wall: give the face_shell of this unit, or grouting = "full"')
        strengths = {"fm": given.fm, "fy": self.specified_fy}
        return Wall(
            height=given.height,
            thickness=self.thickness,
            width=WIDTH,
            steel_area=given.bar * WIDTH / self.spacing if given.bar and self.spacing else 0.0,
            # Wind blows both ways, so bars off the middle count from the nearer face.
            depth=min(given.depth, self.thickness - given.depth)
            if given.depth
            else self.thickness / 2,
            grouted_fraction=1.0 if self.grouting == "full" else share,
            face_shell=self.face_shell,
            unit_weight=UNIT_WEIGHT if given.unit_weight is None else given.unit_weight,
            **strengths | {n: float(v.ppf(0.05)) for n, v in self.tested.items() if n in strengths},
        )

    @property
    def specified_fy(self) -> float:
        return self.settings.wall.fy or (_GRADE_60 if self.settings.code == "tms_402" else 400.0)

    @property
    def has_fixed_base(self) -> bool:
        return self.settings.wall.supports == "fixed base"

    @property
    def loads(self) -> dict[str, float]:
        """Those that are not zero: in N on the strip, and the wind in MPa."""
        given = self.settings.loads
        sizes = {name: getattr(given, name) * WIDTH for name in GRAVITY} | {"wind": given.wind}
        return {name: size for name, size in sizes.items() if size}

    @property
    def weight(self) -> float:
        return self.wall.unit_weight * self.wall.net_area * self.wall.height

    @property
    def code_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"k": _FIXED_BASE_K if self.has_fixed_base else 1.0}
        spacing = {"bar_spacing": self.spacing} if self.spacing else {}
        return options | spacing | self.settings.code_options

    @property
    def target_beta(self) -> float:
        """The user's, or the code's for 50 years taken to the reference period."""
        beta = self.standard.target_beta
        beta = beta if self.spacing else max(beta, _SUDDEN_FAILURE_BETA)
        converted = round(convert_beta(beta, from_years=50, to_years=self.settings.years), 2)
        return self.settings.target_beta or converted

    def with_spacing(self, spacing: float) -> "Strip":
        return replace(self, spacing=spacing)

    def with_thickness(self, thickness: float, face_shell: float) -> "Strip":
        return replace(self, thickness=thickness, face_shell=face_shell)


def strip_of(settings: Settings, tested: dict[str, RandomVariable]) -> Strip:
    given = settings.wall
    block = block_of(given.block or given.thickness or 0.0)
    thickness = given.thickness or (block.thickness if block else 0.0)
    is_block = block and abs(block.thickness - thickness) < 1
    face_shell = given.face_shell or (block.face_shell if block and is_block else 0.0)
    if given.depth and given.depth >= thickness:
        raise ValueError("wall: depth must put the bars inside the wall's thickness")
    strip = Strip(settings, thickness, face_shell, given.spacing, tested)
    _check_loads(strip)
    return strip


def _check_loads(strip: Strip) -> None:
    sizes = {name: getattr(strip.settings.loads, name) for name in strip.loads}
    if small := [name for name, size in sizes.items() if size < _LEAST_LOADS[name]]:
        warn(
            "load-too-small",
            f"The {' and '.join(small)} load is next to nothing, as if it were in the wrong unit.",
            REMEDY,
        )
    else:
        check_axial_load(strip.wall, sum(strip.loads.get(name, 0.0) for name in GRAVITY))
