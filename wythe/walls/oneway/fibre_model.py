"""The capacity of a sample of walls, by the fibre model."""

from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from wythe._core.typesetting import percent
from wythe._core.warnings import silenced, warn
from wythe.problems.masonry import fibre
from wythe.problems.masonry.wall import Values
from wythe.walls.fibre_wall import FibreWall

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_BRITTLE = 1e-6  # the solver raises it to twice the cracking strain
# MPa. With no tensile strength at all, the solver can lose a wall under uplift.
_LEAST_FT_UNDER_UPLIFT = 0.02
# A few walls in a hundred may depend on the solver's steps without moving β. A smaller sample
# cannot show their share.
_MOST_STEP_DEPENDENT, _LEAST_SAMPLE = 0.1, 100


def capacity(
    strip: "Strip", fields: Mapping[str, Values], action: str, held: Mapping[str, Any]
) -> Values:
    """The least over the directions in which the wall can be bent."""
    x = _as_built(strip, fields, "uplift" in held)
    with silenced("walls-overloaded", "walls-step-dependent"):
        results = [
            _analysed(strip, x | {"depth": depth}, action, held, is_inward)
            for depth, is_inward in _directions(strip, x["depth"], action)
        ]
    is_doubtful = reduce(np.logical_or, (each.is_step_dependent for each in results))
    if np.size(is_doubtful) >= _LEAST_SAMPLE and np.mean(is_doubtful) > _MOST_STEP_DEPENDENT:
        warn(
            "walls-step-dependent",
            f"β may be inaccurate. For more than {percent(_MOST_STEP_DEPENDENT)} of the sampled "
            "walls, the capacity depends on the solver's step size, because the load drops by "
            "about a fifth when the wall cracks.",
            'Run the check again with statistics={"ft": 0}, and use the lower of the two values of '
            "β.",
        )
    found = reduce(np.minimum, (each.capacity for each in results)) / strip.tributary
    return found / strip.wall.width if action == "axial" else found


def _directions(strip: "Strip", depth: Values, action: str) -> list[tuple[Values, bool]]:
    """The depth of the bars, and whether the wall is pushed inward. `depth` is the lesser one."""
    (inward, outward), other = strip.depths, strip.thickness - depth
    found = [(other if inward > outward else depth, True)]
    if action == "soil" or strip.given.layers > 1:
        return found
    if inward > outward:
        return [*found, (depth, False)]
    # The foot of a parapet bends the other way from the span.
    is_off_centre = strip.given.parapet and strip.given.bar_offset
    return [*found, (other, inward == outward)] if is_off_centre else found


def _analysed(
    strip: "Strip", x: Mapping[str, Values], action: str, held: Mapping[str, Any], is_inward: bool
) -> Any:
    given, width = strip.given, strip.tributary * strip.wall.width
    options: dict[str, Any] = {"base": "pinned" if given.supports == "pinned" else "fixed"}
    options |= {"bow": strip.bow, "top": "free" if strip.is_cantilever else "roller"}
    if given.parapet:
        options["parapet"] = given.parapet
    if given.layers > 1:
        options["extra_bars"] = [(strip.wall.steel_area, strip.thickness - strip.wall.depth)]
    if strip.soil and action == "soil":
        options["pattern"] = fibre.Pressure(1.0, 0.0, end=strip.soil.height)
    elif strip.soil and is_inward:
        pressure = strip.tributary * held.get("soil", 0.0)
        options["held"] = fibre.Pressure(pressure, 0.0, end=strip.soil.height)
    if "uplift" in held and action != "axial":
        options["uplift"] = width * held["uplift"]
    model = FibreWall(strip.eccentricity, "top", options)
    return model.analyse(x, action, {"axial": width * held.get("axial", 0.0)})


def _as_built(strip: "Strip", fields: Mapping[str, Values], is_lifted: bool) -> dict[str, Values]:
    """The limits keep the far tails of the inputs to walls that can exist."""
    x = strip.wall.to_dict() | dict(fields)
    fm = np.clip(x["fm"], 0.01, 500)
    ft = np.maximum(x["ft"], _LEAST_FT_UNDER_UPLIFT) if is_lifted else x["ft"]
    return x | {
        "fm": fm,
        "ft": np.minimum(ft, 0.5 * fm),
        "eps0": np.clip(x["eps0"], 1e-4, 0.04),
        "fy": np.clip(x["fy"], 1, 5000),
        "depth": np.clip(x["depth"], 1, strip.thickness - 1),
        "unit_weight": x["unit_weight"] * np.maximum(x["dead"], 0.0),
        # Slow softening would let a wall without bars bear twice its cracking moment.
        "eps_tu": x["eps_tu"] if strip.spacing else _BRITTLE,
    }
