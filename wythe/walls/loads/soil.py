"""The pressure of soil, which grows from nothing at the ground to its most at the wall's base."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from wythe._core.settings import Section, validated
from wythe.walls.load_models import Factors, LoadModel
from wythe.walls.loads import Load
from wythe.walls.members import Member
from wythe.walls.settings import Length, in_units_of

# The factor on the soil, and that on a dead load that helps, as recalled from ASCE 7-16 (2.3.1),
# NBCC 2015 (4.1.3.2) and EN 1990 (Table A1.2(B)).
_FACTORS = {"asce_7": (1.6, 0.9), "nbcc": (1.5, 0.9), "en_1990": (1.35, 1.0)}
_AT_REST = 0.5  # Jaky's 1 - sin φ, for a friction angle of 30°
_Weight = Annotated[float, Field(gt=0), in_units_of("N/mm³")]


class SoilEntry(Section):
    """`height` is above the wall's base. `fluid_weight` is the pressure for each unit of depth.

    The soil's own `unit_weight` asks for the method of EN 1996-3, which also takes the distance
    between `cross_walls`.
    """

    height: Length
    fluid_weight: _Weight | None = None
    unit_weight: _Weight | None = None
    cross_walls: Length | None = None

    @property
    def base_pressure(self) -> float:
        return (self.fluid_weight or _AT_REST * (self.unit_weight or 0.0)) * self.height

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.fluid_weight or self.unit_weight):
            raise ValueError('give the fluid_weight, as in "45 pcf" or "7 kN/m^3"')
        if self.cross_walls and not self.unit_weight:
            raise ValueError(
                "cross_walls is only used by the method of EN 1996-3, so give the unit_weight too"
            )
        for name in ("fluid_weight", "unit_weight"):
            if (size := getattr(self, name)) and not 1e-6 <= size <= 4e-5:
                raise ValueError(
                    f'{name} was read as {1e6 * size:g} kN/m³; check its unit, as in "45 pcf"'
                )
        for name in ("height", "cross_walls"):
            if (size := getattr(self, name)) and size < 150:
                raise ValueError(f'{name} was read as {size:g} mm; check its unit, as in "8 ft"')
        return self


def soil_entry(given: Any, place: str = "") -> SoilEntry:
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{place}{': ' * bool(place)}must be a table, such as "
            '{"height": "8 ft", "fluid_weight": "45 pcf"}'
        )
    return validated(SoilEntry, dict(given), place)


class _Soil(Load):
    def read(self, given: Any, member: Member) -> float:
        return soil_entry(given).base_pressure

    def added_to(
        self, others: list[Factors], model: LoadModel, entries: Mapping[str, Any]
    ) -> list[Factors]:
        """The soil is always there, so it joins every combination."""
        if model.name not in _FACTORS:
            return others
        factor, least_dead = _FACTORS[model.name]
        return [{**each, self.name: factor} for each in (*others, {"dead": least_dead})]


SOIL = _Soil("soil", "H", "soil", is_permanent=True, stands_for={"earth": "earth pressure"})
