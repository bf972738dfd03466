"""The deflection of a wall with bars under service loads, with cracking and P-delta."""

from dataclasses import replace
from typing import TYPE_CHECKING

from wythe._core.units import in_unit
from wythe.problems.masonry.codes.section import CrossSection
from wythe.problems.masonry.codes.wall_check import WIDTH_PER_BAR
from wythe.walls.loading import Loading
from wythe.walls.members import Check
from wythe.walls.oneway.statics import MOMENT, Place, bent_places

if TYPE_CHECKING:
    from wythe.walls.members.strip import Strip

_INERTIA = "inertia per length"


def deflection_checks(strip: "Strip", loading: Loading) -> list[Check]:
    if not strip.spacing:
        return []
    return [
        _check(strip, place)
        for case in loading.combined(strip.rules.service)
        for place in bent_places(strip, case, strip.settings.units)
        if not place.name
    ]


def _check(strip: "Strip", place: Place) -> Check:
    c, label = place.c, place.case.label
    # The statics are shared with the strength checks, whose loads are factored.
    c.steps = tuple(replace(s, meaning=s.meaning.replace("Factored", "Service")) for s in c.steps)
    c.step("n", "max(n_u, 0)", "line load", "Axial compression for P-delta")
    _section(strip, place)
    if strip.is_cantilever:
        c.step("l_s", "2 * h", "height", "Span for the deflection limit (twice the height)")
        # h²/4 for a uniform pressure, and h²/2 for a moment at the top
        formula = "h**2 / 4 * (1 + abs(p) * e / m_u)"
    else:
        c.step("l_s", "h", "height", "Span")
        formula = "5 * (0.8 * h)**2 / 48" if strip.has_fixed_base else "5 * h**2 / 48"
    c.step("K", formula, "area", "Deflection coefficient, in δ = K M / EI")
    limit, clause = strip.rules.deflection_limit(c)
    formula = "max(f_r + n_u / A_n, 0) * 2 * I_n / t"
    c.step("m_cr", formula, MOMENT, "Cracking moment")
    if c.holds("m_u + n * K * m_cr / (E_m * I_n) <= m_cr", "Is the wall uncracked?"):
        formula = "K * m_u / (E_m * I_n - n * K)"
    elif c.holds("n * K < E_m * I_cr", "Is the cracked wall stable?"):
        formula = "K * (m_cr * I_cr / I_n + m_u - m_cr) / (E_m * I_cr - n * K)"
    else:
        load = c.step("n_cr", "E_m * I_cr / K", "line load", "Buckling load of the cracked wall")
        sizes = ("axial load", c["n"], load, "buckling once cracked, under service loads")
        return Check("deflection", label, *sizes, steps=c.steps, is_service=True)
    found = c.step("delta", formula, "length", "Deflection, with P-delta")
    return Check(
        "deflection", label, "deflection", found, limit, clause, steps=c.steps, is_service=True
    )


def _section(strip: "Strip", place: Place) -> None:
    c, wall = place.c, strip.wall.replace(depth=place.depth)
    width = strip.code_options.get("width_per_bar", WIDTH_PER_BAR * wall.thickness)
    share = min(in_unit("width_per_bar", width, "mm") / strip.spacing, 1.0)
    whole = CrossSection(wall)
    c.given("t", wall.thickness, "length", "Thickness")
    c.given("d", place.depth, "length", "Effective depth of the bars")
    c.given("f_m", wall.fm, "stress", "Compressive strength f'm")
    c.given("E_s", wall.Es, "stress", "Elastic modulus of the steel")
    c.given("A_s", wall.steel_area / wall.width, "area per length", "Area of the bars in tension")
    c.given("A_n", float(whole.area) / wall.width, "area per length", "Net area")
    c.given("I_n", float(whole.inertia) / wall.width, _INERTIA, "Moment of inertia, uncracked")
    strip.rules.cracked(strip, c, CrossSection(wall, share))
    c.given("r_b", share, "", "Effective compression width per unit width of wall")
    formula = "r_b * c**3 / 3"
    if wall.grouted_fraction < share:
        c.given("g", wall.grouted_fraction, "", "Grouted fraction of the width")
        c.given("t_f", wall.face_shell, "length", "Face shell thickness")
        formula += " - (r_b - g) * max(c - t_f, 0)**3 / 3"
    formula = f"min({formula} + E_s / E_m * A_se * (d - c)**2, I_n)"
    c.step("I_cr", formula, _INERTIA, "Moment of inertia, cracked")
