"""The keys of a code-error study file."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from wythe.problems.masonry.reinforced.loads import load_case
from wythe.problems.masonry.reinforced.population import parameter_ranges
from wythe.problems.masonry.wall import Wall
from wythe.studies.files.settings import Section
from wythe.studies.papers.reinforced_walls.sections import (
    Case,
    Code,
    Distinct,
    EccentricityRatio,
    Ends,
    Masonry,
    Several,
    WallStudy,
)


class CheckedWall(Section):
    """A nominal wall of the study's masonry, whose β is wanted."""

    name: str = Field("Wall", min_length=1, max_length=60)
    height: PositiveFloat
    steel_area: PositiveFloat
    fm: PositiveFloat
    ft: float | None = Field(None, ge=0)


class Settings(WallStudy):
    masonry: Masonry
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    ends: Ends = "both"
    codes: Several[Code] = Field(default=["csa_s304", "tms_402"])
    reading: Literal["thesis", "standard"] = "thesis"
    runs: int = Field(4000, ge=50, le=10_000)
    fresh_runs: int = Field(4000, ge=100, le=100_000)
    noisy_training: bool = False
    walls: Distinct[CheckedWall] = Field(default_factory=list)
    eccentricity_ratios: Several[EccentricityRatio] = Field(default_factory=lambda: [0.1, 0.5, 2])
    designed_to: Code = "csa_s304"
    case: Case = 1
    target_beta: float = 3.5
    method: Literal["importance_sampling", "subset_simulation"] = "importance_sampling"
    samples: int = Field(20_000, ge=500)

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        return parameter_ranges(self.ranges)

    @property
    def template(self) -> Wall:
        """The study's masonry, with placeholders for what the ranges vary."""
        return self.masonry.to_wall(
            height=20 * self.masonry.thickness, steel_area=0, fm=self.spans["fm"][0]
        )

    def nominal(self, wall: CheckedWall) -> Wall:
        return self.template.replace(**wall.model_dump(exclude={"name"}, exclude_none=True))

    @model_validator(mode="after")
    def _walls_can_be_corrected(self) -> Self:
        template = self.template
        if self.walls and self.designed_to not in self.codes:
            raise ValueError(f"designed_to: {self.designed_to} must be among the codes")
        if load_case(self.case).principal == "wind":
            raise ValueError(
                "case: choose a gravity load case, because the correction does not cover wind"
            )
        for wall in self.walls:
            for ratio in self.eccentricity_ratios:
                for name, value in features(self.nominal(wall), ratio * template.thickness).items():
                    low, high = self.spans[name]
                    if not low * (1 - 1e-9) <= value <= high * (1 + 1e-9):
                        raise ValueError(
                            f"walls: {wall.name} has {name} = {value:.3g}, outside the training "
                            f"range of {low:g} to {high:g}; change the wall or [ranges]"
                        )
        return self


def features(wall: Wall, eccentricity: float) -> dict[str, float]:
    """What the corrector needs to know of a wall."""
    return {
        "e/t": eccentricity / wall.thickness,
        "h/t": wall.height / wall.thickness,
        "fm": wall.fm,
        "rho": wall.steel_area / (wall.width * wall.thickness),
    }
