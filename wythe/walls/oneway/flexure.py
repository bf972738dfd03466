"""Flexure at each section that can govern, and tension under uplift.

A section is as strong as the middle of a weightless wall with its axial load, its depth of bars and
its effective height. The code's own formulas give that moment, with its second-order effects.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wythe._core.warnings import silenced, warn
from wythe.problems.masonry.wall import Wall
from wythe.walls.calculation import Calculation, LazySteps, Step
from wythe.walls.loading import Loading
from wythe.walls.members import Check
from wythe.walls.oneway.statics import MOMENT, Place, bent_places, pull_on_top

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_TRACE = 1e-9  # of the steel, left where a tension uses it up, so that the wall still has bars


def flexure_checks(strip: "Strip", loading: Loading) -> list[Check]:
    checks, places = [], []
    for case in loading.combinations:
        for place in bent_places(strip, case, strip.settings.units):
            arching = [] if place.name else strip.rules.basement(strip, place)
            checks += arching
            places += [] if arching else [place]
    return checks + (_by_formulas(strip, loading, places) if places else [])


def tension_checks(strip: "Strip", loading: Loading) -> list[Check]:
    """Masonry takes no axial tension, so the bars alone hold the top down."""
    checks = []
    for case in (each for each in loading.combinations if each.total("uplift")):
        c = pull_on_top(strip, case, strip.settings.units)
        if c["n_t"] <= 0:
            continue
        if strip.spacing:
            _bar_force(strip, c)
            clause = "net uplift, on the bars"
            capacity = c.step("n_r", f"{strip.given.layers} * n_y", "line load", "Capacity")
        else:
            clause = "net uplift, on masonry with no bars"
            capacity = c.given("n_r", 0.0, "line load", "Capacity: masonry takes no tension")
        sizes = ("net uplift", c["n_t"], capacity, clause)
        checks.append(Check("tension", case.label, *sizes, steps=c.steps))
    return checks


def _by_formulas(strip: "Strip", loading: Loading, places: list[Place]) -> list[Check]:
    # All sections go through the formulas at once, which takes as long as one would.
    formulas, width = strip.code.formulas, strip.wall.width
    fields = [_fields(strip, place) for place in places]
    options = [_options(strip, loading, place) for place in places]
    walls = strip.wall.replace(unit_weight=0.0, **_columns(fields))
    keywords = _columns(options)
    loads = width * np.maximum([place.c["n_u"] for place in places], 0.0)
    is_permitted = np.ones(len(places), bool)
    # The rules on steel hold for all of the bars, and not for what a tension leaves of them.
    whole = walls.replace(steel_area=strip.wall.steel_area)
    # The bars are not there for an eccentric load on the top, so it sets no limit on them.
    is_designed = np.array([not (place.name and place.carries_top) for place in places])
    for breach in formulas.breaches(whole, loads, **keywords):
        if np.any(broken := np.asarray(breach.walls) & is_designed):
            warn(breach.code, breach.message, breach.remedy)
        if breach.code == "code-forbids":
            is_permitted &= ~broken
    with silenced():
        pressures, clauses = formulas.wind_check(walls, loads, 0.0, **keywords)
    moments = pressures * walls.height**2 / 8
    rows = zip(
        places,
        fields,
        options,
        moments.tolist(),
        clauses.tolist(),
        is_permitted.tolist(),
        strict=True,
    )
    checks = [_check(strip, *row) for row in rows]
    # With no moment, a section tells nothing unless its axial load alone fails it.
    kept = [
        c for c, load in zip(checks, loads, strict=True) if c.demand or (load and not c.capacity)
    ]
    # The worse direction comes last, so that its details stand for the combination.
    return sorted(kept, key=lambda each: (each.name, each.utilisation))


def _check(
    strip: "Strip",
    place: Place,
    fields: dict[str, float],
    options: dict[str, Any],
    moment: float,
    clause: str,
    is_permitted: bool,
) -> Check:
    c, capacity, load = place.c, moment, max(place.c["n_u"], 0.0)
    before = len(c.steps)
    if c["n_u"] < 0:
        capacity, clause = _under_tension(strip, place, moment), "section strength, in net tension"
    elif not (moment or load):
        clause = "no bars, and no axial load to close the joint"
    capacity, clause = strip.rules.better_resistance(strip, place, capacity) or (capacity, clause)
    name = " ".join(
        filter(None, ["flexure", place.name, "of the outer leaf" * strip.is_outer_leaf])
    )
    steps = LazySteps(
        _steps, strip, c.steps[:before], c.steps[before:], fields, options, load, moment
    )
    details = (
        {}
        if place.name or strip.is_outer_leaf
        else {"bending moment": c["m_u"], "moment capacity": capacity}
    )
    return Check(
        name,
        place.case.label,
        "bending moment",
        c["m_u"],
        capacity,
        clause,
        is_permitted,
        details,
        steps,
    )


def _under_tension(strip: "Strip", place: Place, moment: float) -> float:
    """`moment` is that of the bars that the tension leaves. The tension acts at mid-thickness."""
    c = place.c
    if not strip.spacing:
        return c.given("m_t", 0.0, MOMENT, "Capacity: masonry takes no net tension")
    _bar_force(strip, c)
    if not c.holds("-n_u <= n_y", "Can one layer of bars carry the net tension?"):
        return c.given("m_t", 0.0, MOMENT, "Capacity: zero, as the net tension uses all the steel")
    c.step("A_r", "A_s * (1 + n_u / n_y)", "area per length", "Steel area left for bending")
    c.given("m_r", moment, MOMENT, "Moment capacity with that steel area (see above)")
    c.given("d", place.depth, "length", "Effective depth of the bars")
    c.given("t", strip.thickness, "length", "Thickness")
    return c.step("m_t", "max(m_r - n_u * (d - t / 2), 0)", MOMENT, "Capacity under net tension")


def _bar_force(strip: "Strip", c: Calculation) -> float:
    wall, name = strip.wall, strip.rules.steel_factor
    factor = (strip.code.formulas.defaults(wall) | strip.code_options)[name]
    c.given("A_s", wall.steel_area / wall.width, "area per length", "Steel area of one layer")
    c.given("f_y", wall.fy, "stress", "Yield strength")
    c.given(name, factor, "", "Resistance factor")
    return c.step("n_y", f"{name} * A_s * f_y", "line load", "Design tensile strength of one layer")


def _fields(strip: "Strip", place: Place) -> dict[str, float]:
    wall, load = strip.wall, place.c["n_u"]
    left = 1.0
    if load < 0 and strip.spacing:
        left = max(1 + load / _bar_force(strip, Calculation()), _TRACE)
    # The top of a wall is as slender as its parapet. With none, a stub stands for the section.
    height = max(strip.given.parapet, 1.01 * wall.thickness) if place.name else wall.height
    return {"height": height, "depth": place.depth, "steel_area": left * wall.steel_area}


def _options(strip: "Strip", loading: Loading, place: Place) -> dict[str, Any]:
    options = strip.code.terms(strip, loading, place.case) | {"weight_factor": 1.0}
    options |= strip.rules.section_terms(place, strip.thickness) | strip.code_options
    if not place.carries_top and "service_load" in options:
        options["service_load"] = place.c["n_u"] * strip.wall.width
    return options | ({"k": 2.0 if strip.given.parapet else 1.0} if place.name else {})


def _columns(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """An array for each value that differs between the rows."""
    return {
        name: first
        if all(row[name] == first for row in rows) and name not in ("k", "height")
        else np.array([row[name] for row in rows])
        for name, first in rows[0].items()
    }


def _steps(
    strip: "Strip",
    before: Sequence[Step],
    after: Sequence[Step],
    fields: dict[str, float],
    options: dict[str, Any],
    load: float,
    moment: float,
) -> tuple[Step, ...]:
    wall: Wall = strip.wall.replace(unit_weight=0.0, **fields)
    options, system = strip.code.formulas.defaults(wall) | options, strip.settings.units
    if strip.code.steps:
        middle = strip.code.steps.resisted_moment(wall, load, moment, options, system)
    else:
        middle = Calculation(system)
        middle.given("m_r", moment, MOMENT, "Capacity")
    return (*before, *middle.steps, *after)
