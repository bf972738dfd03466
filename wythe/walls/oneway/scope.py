"""What the check of a wall that spans one way refuses, flags, assumes and leaves out."""

from typing import TYPE_CHECKING

from wythe._core.warnings import warn
from wythe.walls.codes import CODES
from wythe.walls.loading import Loading
from wythe.walls.loads.seismic import seismic_entry

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

MOST_CELLS = 6  # between bars: 1200 mm or 48 in, the usual limit of detailing
_MOST_BASEMENT_HEIGHT, _LEAST_BASEMENT_THICKNESS = 2600, 200  # mm; EN 1996-3, 4.5
_LEAST_PIER = 4  # thicknesses, below which the codes have rules for columns
_LEAST_AREA = 1e5  # mm², below which EN 1996-1-1 (6.1.2.1) lowers the strength


def refusal(strip: "Strip") -> str:
    """Why this wall cannot be checked, if there is a reason."""
    given, soil, thickness = strip.given, strip.soil, strip.thickness
    for code in CODES.values():
        for key in set(code.one_way.own_keys) - set(strip.rules.own_keys):
            if getattr(given, key) is not None:
                return (
                    f"wall: {key} is only for {code.title}, and {strip.code.title} does not use it"
                )
    if given.depth and given.depth >= thickness:
        return "wall: depth must put the bars inside the wall's thickness"
    if given.cover and 2 * given.cover + given.layers * given.bar.diameter > thickness:
        return "wall: the bars do not fit in the thickness with this cover at each face"
    if given.pier and (strip.spacing or 0.0) > given.pier + 0.5:
        return (
            "wall: a pier's spacing is its width divided by its number of bars, so it cannot "
            "exceed the width"
        )
    if strip.is_cantilever and strip.settings.code_options.get("k", 2) < 2:
        return "code_options: a cantilever's k is at least 2"
    if not soil:
        return ""
    if soil.height > given.height * (1 + 1e-9):
        return "loads.soil: soil above the top of the wall, or a surcharge, is not covered"
    if given.outer_leaf:
        return "loads.soil: a cavity wall under soil is not covered; check the filled wall as solid"
    if given.layers == 1 and min(strip.depths) < thickness / 2 - 0.5 and not given.bars_near:
        return (
            'wall: the bars are off centre, so set bars_near to "inside" or "outside" (the soil is '
            "on the outside)"
        )
    if soil.unit_weight and not (strip.rules.has_basement_method and _is_basement(strip)):
        return (
            "loads.soil: unit_weight selects the basement method of EN 1996-3. That method is only "
            "for a wall checked to en_1996 that is supported at its top, at most 2.6 m high and at "
            "least 200 mm thick. For any other wall, give only the fluid_weight"
        )
    return ""


def _is_basement(strip: "Strip") -> bool:
    given = strip.given
    fits = given.height <= _MOST_BASEMENT_HEIGHT and strip.thickness >= _LEAST_BASEMENT_THICKNESS
    return fits and not (strip.is_cantilever or given.pier or given.parapet)


def warn_of_scope(strip: "Strip", loading: Loading) -> None:
    given, thickness = strip.given, strip.thickness
    if strip.code_options["k"] > 1 and not strip.is_cantilever:
        warn(
            "code-not-covered",
            f"k = {strip.code_options['k']:g} only increases the buckling length in the code "
            "check. The wind moment and β are still calculated for a wall that is supported at its "
            "top.",
            'For a wall whose top is free, give supports = "cantilever".',
        )
    if strip.spacing and strip.spacing > 1.01 * MOST_CELLS * max(strip.cell, thickness + 10):
        warn(
            "code-not-covered",
            "The bars are more than six times the wall's thickness apart. The masonry between them "
            "must span horizontally, which is not checked.",
            "Put the bars closer together, or check that span by hand.",
        )
    if given.cover and given.cover < strip.face_shell and strip.unit_type == "hollow":
        warn(
            "size-implausible",
            "The cover is less than the face shell, so the bars would lie in the unit itself.",
            "Measure the cover from the face of the wall.",
        )
    if given.pier and (
        given.pier < _LEAST_PIER * thickness
        or (strip.code.uses_gross_area and given.pier * thickness < _LEAST_AREA)
    ):
        warn(
            "code-not-covered",
            "This pier is so narrow that the code's rules for columns or small sections may apply. "
            "It is checked as a wall.",
            "Check those rules by hand, or widen the pier.",
        )
    entry = seismic_entry(loading.entries.get("seismic"))
    if entry and entry.pressure is None and (given.parapet or strip.is_cantilever):
        warn(
            "code-not-covered",
            "The earthquake load may be too low. The force of 0.4 SDS Ie times the weight is for "
            "walls that are supported at the top. ASCE 7 requires up to three times as much on a "
            "parapet (13.3.1) or a free-standing wall (15.6).",
            'Calculate that load, and give it as "pressure" beside "sds".',
        )


def assumptions(strip: "Strip") -> list[str]:
    given, soil = strip.given, strip.soil
    sentences = {
        "The wall spans vertically, and its top is supported laterally.": not strip.is_cantilever,
        "The wall is a cantilever with a rigid base. Its effective height is twice its "
        "height.": strip.is_cantilever,
        "The utilisation in flexure is the factored wind pressure divided by the pressure that the "
        "wall can resist under its axial load.": strip.is_ordinary,
        "The utilisation in flexure is the factored first-order moment divided by the moment "
        "capacity. That capacity allows for the axial load and for second-order "
        "effects.": not strip.is_ordinary,
        "The factored self-weight is included. Any eccentricity of the load on the top is taken on "
        "the more unfavourable side.": True,
        "In the code check, a fixed base reduces the effective height but not the "
        "moment.": strip.has_fixed_base,
        "The parapet has the same pressure as the wall, and does not reduce the moment in the "
        "span. If the pressure on the parapet is higher, also check it as a "
        "cantilever.": given.parapet,
        "Each of the two layers has the given bars. The code check in flexure counts only the "
        "layer in tension.": given.layers > 1,
        "The soil is drained and level, and has no surcharge. Wind and earthquake act over the "
        "whole height: inward with the soil, and outward without it.": soil,
        "The method of EN 1996-3 assumes that the floor acts as a diaphragm, that there is no "
        "water pressure, that the load on the ground is at most 5 kPa, and that the wall cannot "
        "slide on a damp-proof course.": soil and soil.unit_weight,
        "The pier also carries the loads on half the width of the openings, over its whole height. "
        "The masonry above the openings adds to the load in the compression check, but is not "
        "counted as helping in flexure.": given.pier,
        "The two leaves are of the same masonry, and share the pressure in proportion to their "
        "stiffness. The inner leaf carries the load on the top, using the effective thickness of "
        "both leaves.": strip.other_leaf,
        "The outer leaf is a veneer. It adds to the seismic weight, but not to the "
        "resistance.": given.outer_leaf and not strip.other_leaf,
        "Every bed joint has the given flexural strength, so no damp-proof course may break the "
        "bond. The flexural strength is not counted against soil pressure or an "
        "earthquake.": given.fxk1,
        "β covers failure in flexure and compression, but not in shear. The capacity comes from a "
        "nonlinear finite element analysis (the fibre model), with no creep and an initial bow of "
        "1/450 of the height, or twice that for a cantilever. For β, wind and earthquake act only "
        "when they are the leading load.": True,
    }
    return [sentence for sentence, holds in sentences.items() if holds]


def not_checked(strip: "Strip") -> list[str]:
    given, rules = strip.given, strip.rules
    items = {
        "shear out of plane": not rules.checks_shear,
        "deflection": not (rules.service and strip.spacing),
        "deflection of the parapet": given.parapet and rules.service and strip.spacing,
        "loads in the wall's plane": True,
        "minimum steel, laps and detailing": strip.spacing,
        "anchorage to floors and roof": not strip.is_cantilever,
        "overturning, sliding and bearing of the footing": strip.is_cantilever,
        "sliding at the base and on a damp-proof course": True,
        "concentrated loads": True,
        "openings": not given.pier,
        "lintels and their bearings": given.pier,
        "wall ties": given.outer_leaf,
        "the veneer": given.outer_leaf and not strip.other_leaf,
        "water pressure, surcharge and the soil's thrust in an earthquake": strip.soil,
    }
    return [item for item, holds in items.items() if holds]
