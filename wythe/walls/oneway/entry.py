"""The keys of a wall that spans one way."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wythe._core.settings import Section
from wythe.problems.masonry.bars import read_bar
from wythe.walls.blocks import block_of
from wythe.walls.settings import Length, Strength, in_units_of

_Distance = Annotated[float, Field(ge=0), in_units_of("mm")]
_Bond = Annotated[float, Field(ge=0), in_units_of("MPa")]
# Below these sizes in mm, a length was meant in another unit.
_LEAST = {"parapet": 100, "pier": 100, "opening": 100, "outer_leaf": 50, "cover": 10}


class WallEntry(Section):
    height: Length
    block: Length | None = None
    thickness: Length | None = None
    face_shell: Length | None = None
    unit_type: Literal["hollow", "solid"] | None = None
    grouting: Literal["bars", "full", "none"] | None = None
    bar: Annotated[Any, BeforeValidator(lambda bar: bar if bar is None else read_bar(bar))] = None
    spacing: Length | None = None
    depth: Length | None = None
    cover: Length | None = None
    layers: int = Field(1, ge=1, le=2)
    bars_near: Literal["inside", "outside"] | None = None
    supports: Literal["pinned", "fixed base", "cantilever"] = "pinned"
    parapet: _Distance = 0.0
    pier: Length | None = None
    opening: Length | None = None
    outer_leaf: Length | None = None
    fm: Strength
    fy: Strength | None = None
    fxk1: _Bond | None = None
    fvk0: _Bond | None = None
    fb: Strength | None = None
    unit_weight: Annotated[float, Field(ge=0), in_units_of("N/mm³")] | None = None

    @property
    def bar_spacing(self) -> float | None:
        return self.spacing or (self.bar and self.bar.spacing)

    @property
    def bar_offset(self) -> float | None:
        """From a face to the middle of the bars, unless they are in the middle of the wall."""
        return self.cover + self.bar.diameter / 2 if self.cover else self.depth

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (self.block is None) == (self.thickness is None):
            raise ValueError("give either the block's nominal size or the actual thickness")
        if self.block and not block_of(self.block):
            raise ValueError(
                "block is 6, 8, 10 or 12 in, or 150, 200, 250 or 300 mm; for another unit give "
                "thickness and face_shell"
            )
        self._check_bars()
        self._check_shape()
        self._check_units()
        return self

    def _check_bars(self) -> None:
        if (self.bar is None) != (self.bar_spacing is None):
            raise ValueError("give both bar and spacing, or neither")
        if self.spacing and abs((self.bar.spacing or self.spacing) - self.spacing) > 0.5:
            raise ValueError("bar and spacing give two different spacings")
        if self.bar and self.grouting == "none":
            raise ValueError('bars need grout: grouting is "bars" or "full"')
        if self.bar is None and (self.depth or self.fy):
            raise ValueError("depth and fy describe the bars, so give bar and spacing too")
        if self.bar is None and (self.cover or self.bars_near or self.layers > 1):
            raise ValueError(
                "cover, layers and bars_near describe the bars, so give bar and spacing too"
            )
        if self.cover and self.depth:
            raise ValueError("give either the cover or the depth of the bars")
        if (self.layers > 1 or self.bars_near) and not self.bar_offset:
            raise ValueError(
                "layers = 2 and bars_near need the position of the bars, so give their cover"
            )
        if self.layers > 1 and self.bars_near:
            raise ValueError("two layers have bars near both faces, so leave out bars_near")

    def _check_shape(self) -> None:
        if self.supports == "cantilever" and self.parapet:
            raise ValueError("a cantilever has no parapet: add it to the height")
        if self.supports == "cantilever" and self.outer_leaf:
            raise ValueError(
                "a cantilever with an outer_leaf is not covered: check each leaf alone"
            )
        if (self.pier is None) != (self.opening is None):
            raise ValueError("give the widths of both the pier and the opening, or neither")
        if self.pier and (self.bar_spacing or 0.0) > self.pier + 0.5:
            raise ValueError(
                "a pier's spacing is its width divided by its number of bars, so it cannot exceed "
                "the width"
            )

    def _check_units(self) -> None:
        if self.fy and not 150 <= self.fy < 20_000:
            raise ValueError(f'fy was read as {self.fy:g} MPa; write its unit, as in "60 ksi"')
        if not 0.5 < self.fm < 1000:
            raise ValueError(f'fm was read as {self.fm:.3g} MPa; check its unit, as in "2000 psi"')
        if self.spacing and self.spacing < 100:
            raise ValueError('spacing must be in mm, or have a unit as in "32 in"')
        for name, least in _LEAST.items():
            if 0 < (size := getattr(self, name) or 0.0) < least:
                raise ValueError(f'{name} was read as {size:g} mm; check its unit, as in "4 in"')
        for name in ("fxk1", "fvk0"):
            if (size := getattr(self, name) or 0.0) > 2:
                raise ValueError(
                    f'{name} was read as {size:g} MPa; check its unit, as in "0.2 MPa"'
                )
