"""What the entries of panels and shear walls share."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from wythe._core.settings import Section
from wythe.walls.blocks import block_of
from wythe.walls.fibre_wall import UNIT_WEIGHT
from wythe.walls.loading import Loading
from wythe.walls.loads import LOADS
from wythe.walls.members import Input
from wythe.walls.settings import Length, Settings, Strength, in_units_of

# A bond or tensile strength of 5 MPa or more was meant in another unit.
Bond = Annotated[float, Field(gt=0, lt=5), in_units_of("MPa")]
PartialFactor = Annotated[float, Field(ge=1, le=5)]


class WholeWall(Section):
    """A wall with a length, as against a strip of one."""

    height: Length
    length: Length
    block: Length | None = None
    thickness: Length | None = None
    fm: Strength
    unit_weight: Annotated[float, Field(ge=0), in_units_of("N/mm³")] = UNIT_WEIGHT

    @property
    def t(self) -> float:
        """The actual thickness."""
        block = block_of(self.block or 0.0)
        return self.thickness or (block.thickness if block else 0.0)

    @model_validator(mode="after")
    def _is_a_wall(self) -> Self:
        if (self.block is None) == (self.thickness is None):
            raise ValueError("give either the block's nominal size or the actual thickness")
        if not self.t:
            raise ValueError(
                "block is 6, 8, 10 or 12 in, or 150, 200, 250 or 300 mm; for another unit give "
                "the thickness"
            )
        for name in ("height", "length"):
            if (size := getattr(self, name)) <= self.t:
                raise ValueError(
                    f"{name} was read as {size:g} mm, which is no more than the thickness; write "
                    'its unit, as in "4 m"'
                )
        if not 0.5 < self.fm < 1000:
            raise ValueError(f'fm was read as {self.fm:.3g} MPa; check its unit, as in "2000 psi"')
        return self


def listed(values: Mapping[str, Any], *entries: Section) -> dict[str, Input]:
    """Each value as given, if one of these entries has it, or else as a default."""
    given = {name for each in entries for name in each.model_fields_set}
    origins = {"thickness": "block size"} | dict.fromkeys(given, "given")
    return {name: Input(value, origins.get(name, "default")) for name, value in values.items()}


def require_lateral_load(loading: Loading, member: str) -> None:
    if not any(LOADS[name].action == "lateral" for name in loading.nominal):
        raise ValueError(
            f"loads: {member} needs a lateral load, such as wind. Under gravity loads alone, "
            "check it as a one-way wall"
        )


def refuse_unused_statistics(settings: Settings, used: tuple[str, ...]) -> None:
    """The statistics of a one-way wall's materials are known by name to every member."""
    for name in ("fm", "eps0", "ft", "fy", "depth"):
        if name in settings.statistics and name not in used:
            raise ValueError(
                f"statistics: {name} is not used in the β of this kind of wall; its random "
                f"strengths are {', '.join(used)}"
            )
