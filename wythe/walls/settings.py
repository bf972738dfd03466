"""The arguments of `check_wall` and `assess_wall`, which are also the keys of their study files."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from wythe._core.checks import one_of
from wythe._core.settings import Section, StudySettings, spelled_as
from wythe._core.units import in_unit
from wythe.walls.codes import CODES


def in_units_of(unit: str) -> BeforeValidator:
    """For a field that has a unit, or is a bare number in N, mm and MPa."""

    def convert(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool):
            raise ValueError(f"must be a number, not {value}")
        size = in_unit(str(info.field_name), value, unit)
        return size.tolist() if hasattr(size, "tolist") else size

    return BeforeValidator(convert)


Length = Annotated[float, Field(gt=0), in_units_of("mm")]
Strength = Annotated[float, Field(gt=0), in_units_of("MPa")]
Strengths = Annotated[list[Annotated[float, Field(gt=0)]], in_units_of("MPa")]


class Settings(StudySettings):
    """The kind of member reads `wall`, and each load reads its own entry of `loads`."""

    code: str
    member: str | None = None
    units: Literal["SI", "US"] = "SI"
    reliability: bool = True
    years: float = Field(50, ge=1, le=200)
    target_beta: float | None = Field(None, gt=0, le=5.5)
    target_cov: float = Field(0.1, ge=0.01, le=0.3)
    search: bool | None = None
    lightest: bool = False
    job: str = ""
    author: str = ""
    checker: str = ""
    wall: dict[str, Any]
    loads: dict[str, Any]
    code_options: dict[str, Any] = Field(default_factory=dict)
    statistics: dict[str, Any] = Field(default_factory=dict)

    @field_validator("code")
    @classmethod
    def _is_known(cls, code: str) -> str:
        return one_of("the code", spelled_as(code, CODES), CODES)


class Tests(Section):
    """Results on specimens of this wall. `prior_weight` is the number of tests a prior is worth."""

    fm: Strengths = Field(default_factory=list)
    ft: Strengths = Field(default_factory=list)
    fy: Strengths = Field(default_factory=list)
    prior_weight: float = Field(1.0, gt=0)


class Survival(Section):
    """What the wall has borne at one time, or the `years` for which it has borne its usual loads.

    `load` is on top of the dead load. `wind` is a storm's pressure as the code would work it out,
    and `pressure` one that was measured on the wall itself.
    """

    wind: Any = 0.0
    pressure: Any = 0.0
    load: Any = 0.0
    years: float | None = Field(None, ge=1, le=1000)

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.years and (self.wind or self.pressure or self.load):
            raise ValueError("give years in an entry of their own, without wind, pressure or load")
        return self


class ExistingSettings(Settings):
    tests: Tests = Field(default_factory=Tests)  # type: ignore[arg-type]
    survived: list[Survival] = Field(default_factory=list, max_length=4)
