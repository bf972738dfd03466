"""The first-order forces at the sections that can govern.

The side to which the load on the top is eccentric is not known, so its moment always adds.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wythe.walls.calculation import Calculation
from wythe.walls.loading import Combination

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

MOMENT = "moment per length"
# A fixed base takes 5/8 of a uniform load where a pinned one takes 1/2, and gains less under soil.
_FIXED_BASE_SHEAR = 1.25
_LEVELS = np.linspace(0, 1, 401)


@dataclass(frozen=True)
class Place:
    """A section, with its forces m_u, n_u and v_u in the calculation `c`.

    `depth` is of the bars in tension, `above` is the height of wall that the section carries, and
    `sustained` is the part of the moment that lasts.
    """

    name: str
    case: Combination
    c: Calculation
    depth: float
    above: float
    sustained: float = 0.0
    carries_top: bool = True


def bent_places(strip: "Strip", case: Combination, system: str) -> list[Place]:
    """The span or a cantilever's base, in each direction that differs, and then the top."""
    main = _base if strip.is_cantilever else _span
    found = [main(strip, case, *each) for each in _directions(strip, case, system)]
    if not (strip.is_cantilever or any(case.total(a) for a in ("lateral", "soil", "uplift"))):
        found = []
    loads = _loads(strip, case, system)
    if strip.given.parapet and loads["w"]:
        found.append(_parapet(strip, case, loads.copy()))
    # Otherwise the check in compression covers the top.
    is_special = strip.given.parapet or case.total("uplift") or strip.given.bars_near
    if is_special and loads["p"] and (strip.eccentricity or strip.given.parapet):
        found.append(_top(strip, case, loads))
    return found


def sheared_places(strip: "Strip", case: Combination, system: str) -> list[Place]:
    """Each support, in each direction that differs."""
    if not (case.total("lateral") or case.total("soil")):
        return []
    found = []
    for c, depth in _directions(strip, case, system):
        if strip.is_cantilever:
            found.append(_base(strip, case, c, depth))
            c.step("v_u", "w * h" + " + H" * ("H" in c), "line load", "Shear at the base")
            continue
        found += [_pinned_base(strip, case, c.copy(), depth), _top(strip, case, c)]
        formula = "w * h / 2 + m_u / h" + " + H * h_s / (3 * h)" * ("H" in c)
        c.step("v_u", formula, "line load", "Shear below the top support")
    if strip.given.parapet:
        found.append(_parapet(strip, case, _loads(strip, case, system)))
        found[-1].c.step("v_u", "w * h_p", "line load", "Shear at the foot of the parapet")
    return found


def pull_on_top(strip: "Strip", case: Combination, system: str) -> Calculation:
    c = _loads(strip, case, system)
    formula = "-p" + " - w_s * h_p" * ("h_p" in c)
    c.step("n_t", formula, "line load", "Net tension below the top support")
    return c


def _directions(strip: "Strip", case: Combination, system: str) -> list[tuple[Calculation, float]]:
    """Pushed outward, the wall gets no help from the soil, which may have shrunk away."""
    inward, outward = strip.depths
    found = [(_loads(strip, case, system, with_soil=True), inward)]
    leans = strip.is_cantilever and strip.eccentricity and case.total("axial")
    if (case.total("lateral") or leans) and outward < inward:
        found.append((_loads(strip, case, system), outward))
    return found


def _loads(strip: "Strip", case: Combination, system: str, with_soil: bool = False) -> Calculation:
    c, given, share = Calculation(system), strip.given, ""
    c.given("h", given.height, "height", "Height")
    if given.parapet:
        c.given("h_p", given.parapet, "height", "Height of the parapet")
    c.given("e", strip.eccentricity, "length", "Eccentricity of the load on the top")
    weight = strip.settings.code_options.get("weight_factor", case.factors["dead"])
    c.given(
        "w_s",
        weight * strip.weight / strip.wall.width / given.height,
        "pressure",
        "Factored self-weight",
    )
    if given.pier:
        c.given("b_p", given.pier, "length", "Width of the pier")
        c.given("b_o", given.opening, "length", "Width of the openings beside it")
        c.step("r_p", "1 + b_o / (2 * b_p)", "", "Tributary width divided by the pier's width")
        share = "r_p * "

    def load(symbol: str, size: float, kind: str, words: str, times: str) -> None:
        c.given(f"{symbol}_0" if times else symbol, size, kind, words)
        if times:
            c.step(symbol, f"{times}{symbol}_0", kind, "Load carried by this wall")

    top = 0.0 if strip.is_outer_leaf else case.total("axial") - case.total("uplift")
    words = "Factored load on the top" + ", less the uplift" * bool(case.total("uplift"))
    load("p", top, "line load", words, share)
    leaf = ""
    if strip.other_leaf:
        c.given("t", strip.thickness, "length", "Thickness of this leaf")
        c.given("t_2", strip.other_leaf, "length", "Thickness of the other leaf")
        words = "This leaf's share of the pressure, by stiffness"
        c.step("r_l", "t**3 / (t**3 + t_2**3)", "", words, "6.3.1", recalled=True)
        leaf = "r_l * "
    load("w", case.total("lateral"), "pressure", "Factored lateral pressure", share + leaf)
    if with_soil and strip.soil:
        c.given("h_s", strip.soil.height, "height", "Height of the soil")
        load("q", case.total("soil"), "pressure", "Factored soil pressure at the base", share)
        c.step("H", "q * h_s / 2", "line load", "Thrust of the soil")
    return c


def _base(strip: "Strip", case: Combination, c: Calculation, depth: float) -> Place:
    formula = "w * h**2 / 2 + abs(p) * e" + " + H * h_s / 3" * ("H" in c)
    moment = c.step("m_u", formula, MOMENT, "Moment at the base of the cantilever")
    c.step("n_u", "p + w_s * h", "line load", "Axial load at the base")
    return Place("", case, c, depth, c["h"], moment - c["w"] * c["h"] ** 2 / 2)


def _span(strip: "Strip", case: Combination, c: Calculation, depth: float) -> Place:
    """A parapet gives no relief, since the pressure on it may differ from that on the span."""
    h = c["h"]
    if "H" in c:
        level = c.given(
            "x", _peak_level(c), "height", "Height of the maximum moment, found numerically"
        )
        c.step("r_s", "H * (1 - h_s / (3 * h))", "line load", "The soil's reaction at the base")
        formula = "r_s * x - q * x**2 / 2 + q * x**3 / (6 * h_s)"
        c.step(
            "m_s",
            formula if level <= c["h_s"] else "H * h_s / 3 * (1 - x / h)",
            MOMENT,
            "Moment from the soil",
        )
        formula, words = "m_s + w * x * (h - x) / 2 + abs(p) * e * x / h", "Moment at that level"
    else:
        level = c.step("x", "h / 2", "height", "Mid-height")
        formula, words = "w * h**2 / 8 + abs(p) * e / 2", "Moment at mid-height"
    moment = c.step("m_u", formula, MOMENT, words)
    c.step(
        "n_u",
        f"p + w_s * (h - x{' + h_p' * ('h_p' in c)})",
        "line load",
        "Axial load at that section",
    )
    passing = c["w"] * level * (h - level) / 2
    return Place("", case, c, depth, h - level + strip.given.parapet, moment - passing)


def _peak_level(c: Calculation) -> float:
    """In the lower half, where soil and a uniform pressure have their peak."""
    h, soil = c["h"], c["h_s"]
    x = _LEVELS * h / 2
    below = np.minimum(x, soil)
    about_x = c["q"] * below * (x - below / 2 - below / soil * (x / 2 - below / 3))
    reaction = c["H"] * (1 - soil / (3 * h)) + abs(c["p"]) * c["e"] / h
    return float(x[np.argmax(reaction * x - about_x + c["w"] * x * (h - x) / 2)])


def _pinned_base(strip: "Strip", case: Combination, c: Calculation, depth: float) -> Place:
    formula = "w * h / 2 + abs(p) * e / h" + " + H * (1 - h_s / (3 * h))" * ("H" in c)
    formula = f"{_FIXED_BASE_SHEAR} * ({formula})" if strip.has_fixed_base else formula
    c.step("v_u", formula, "line load", "Shear at the base")
    c.given("m_u", 0.0, MOMENT, "Moment at that section")
    c.step(
        "n_u",
        f"p + w_s * {'(h + h_p)' if 'h_p' in c else 'h'}",
        "line load",
        "Axial load at that section",
    )
    return Place("at the base", case, c, depth, c["h"] + strip.given.parapet)


def _top(strip: "Strip", case: Combination, c: Calculation) -> Place:
    formula = "abs(p) * e" + " + w * h_p**2 / 2" * ("h_p" in c)
    c.step("m_u", formula, MOMENT, "Moment just below the top support")
    c.step("n_u", "p" + " + w_s * h_p" * ("h_p" in c), "line load", "Axial load at that section")
    sustained = abs(c["p"]) * c["e"]
    return Place("at the top", case, c, strip.wall.depth, strip.given.parapet, sustained)


def _parapet(strip: "Strip", case: Combination, c: Calculation) -> Place:
    c.step("m_u", "w * h_p**2 / 2", MOMENT, "Moment at the foot of the parapet")
    c.step("n_u", "w_s * h_p", "line load", "Axial load at that section")
    return Place("of the parapet", case, c, strip.wall.depth, c["h_p"], carries_top=False)
