"""A panel without bars under uniform pressure, by the yield lines behind EN 1996-1-1, Annex E.

The steps start from h, l, t, f_xk1, f_xk2, gamma_M and sigma_d. Heights are divided by the root of
the orthogonal ratio, which makes the panel isotropic. A fixed edge resists the same moment as the
span beside it.
"""

from typing import Literal

from wythe._core.settings import Section
from wythe.problems.masonry.wall import Values
from wythe.walls.calculation import Calculation

Edge = Literal["free", "simple", "fixed"]
_MOMENT, _ANNEX = "moment per length", "Annex E"


class Edges(Section):
    top: Edge
    base: Edge
    left: Edge
    right: Edge

    @property
    def ends(self) -> tuple[Edge, Edge]:
        return self.top, self.base

    @property
    def sides(self) -> tuple[Edge, Edge]:
        return self.left, self.right

    @property
    def spans_vertically(self) -> bool:
        return self.sides == ("free", "free")

    @property
    def is_two_way(self) -> bool:
        return (*self.ends, *self.sides).count("free") < 2

    def __str__(self) -> str:
        return ", ".join(f"{name} {edge}" for name, edge in self)


def resisted_pressure(c: Calculation, edges: Edges) -> Values:
    """The pressure at which the yield lines form, after the steps for M_Rd1, M_Rd2 and alpha_2."""
    c.step("Z", "t**2 / 6", "section modulus per length", "Section modulus", "6.3.1")
    words = "Moment resistance, failure plane {} to the bed joints"
    c.step("M_Rd1", "(f_xk1 / gamma_M + sigma_d) * Z", _MOMENT, words.format("parallel"), "6.3.1")
    c.step("M_Rd2", "f_xk2 / gamma_M * Z", _MOMENT, words.format("perpendicular"), "6.3.1")
    c.step("mu", "M_Rd1 / M_Rd2", "", "Orthogonal ratio", "5.5.5")
    moment_coefficient(c, edges)
    return c.step(
        "W_Rd", "M_Rd2 / (alpha_2 * l**2)", "pressure", "Lateral pressure capacity", "5.5.5"
    )


def moment_coefficient(c: Calculation, edges: Edges) -> Values:
    """alpha_2, from h, l and mu."""
    c.step("h_i", "h / sqrt(mu)", "length", "Height of the equivalent isotropic panel")
    spans = {"h_i": edges.ends, "l": edges.sides}
    held = [name for name, pair in spans.items() if "free" not in pair]
    if len(held) == 2:
        _reduce(c, "h_r", "h_i", edges.ends)
        _reduce(c, "l_r", "l", edges.sides)
        c.step("a", "min(h_r, l_r)", "length", "Shorter reduced span")
        c.step("b", "max(h_r, l_r)", "length", "Longer reduced span")
        formula = "a**2 * (sqrt(3 + (a / b)**2) - a / b)**2 / (24 * l**2)"
    elif edges.is_two_way:
        depth = "l" if held == ["h_i"] else "h_i"
        _reduce(c, "b_r", held[0], spans[held[0]])
        formula = _one_free_edge(c, depth, "fixed" in spans[depth])
    else:
        _reduce(c, "b_r", held[0], spans[held[0]])
        formula = "b_r**2 / (8 * l**2)"
    return c.step("alpha_2", formula, "", "Bending moment coefficient, by yield lines", _ANNEX)


def _reduce(c: Calculation, symbol: str, span: str, pair: tuple[Edge, Edge]) -> None:
    roots = " + ".join("sqrt(2)" if edge == "fixed" else "1" for edge in pair)
    meaning = f"Reduced span between a {pair[0]} and a {pair[1]} edge"
    c.step(symbol, f"2 * {span} / ({roots})", "length", meaning)


def _one_free_edge(c: Calculation, depth: str, is_fixed: bool) -> str:
    """Lines run from the two held corners, and either meet in a Y or reach the free edge.

    Each pattern's dimension is the root of the derivative of its work equation.
    """
    c.step(
        "a",
        depth,
        "length",
        "Distance from the free edge to the opposite edge, in the equivalent panel",
    )
    c.given(
        "i", float(is_fixed), "", "Fixity of the edge opposite the free one (0 simple, 1 fixed)"
    )
    c.step(
        "b_y", "b_r * sqrt(1 + i) / 2", "length", "Half the reduced span, adjusted for that fixity"
    )
    y = "min(a, b_y * (sqrt(b_y**2 + 3 * a**2) - b_y) / a)"
    c.step(
        "y",
        y,
        "length",
        "Pattern 1 (a Y shape): distance of the junction from the edge opposite the free one",
    )
    first = "b_r**2 * y * (3 * a - y) / (24 * (a * y + b_y**2) * l**2)"
    c.step("k_1", first, "", "Coefficient of pattern 1")
    x = "min(b_r, 6 * a * b_r / (2 * a + sqrt(4 * a**2 + 3 * (3 + i) * b_r**2)))"
    words = "Pattern 2 (two diagonals that reach the free edge): their combined run along that edge"
    c.step("x", x, "length", words)
    second = "a**2 * x * (3 * b_r - x) / (6 * (4 * a**2 + x**2 + i * b_r * x) * l**2)"
    c.step("k_2", second, "", "Coefficient of pattern 2")
    return "max(k_1, k_2)"


def moments(c: Calculation, edges: Edges) -> tuple[float, float]:
    """The design moment under W_Ed and its resistance. Both directions are equally used."""
    if edges.spans_vertically:
        symbol, formula, resistance = "M_Ed1", "mu * alpha_2 * W_Ed * l**2", "M_Rd1"
    else:
        symbol, formula, resistance = "M_Ed2", "alpha_2 * W_Ed * l**2", "M_Rd2"
    return c.step(symbol, formula, _MOMENT, "Design moment", "5.5.5"), c[resistance]
