"""Two-way panels to EN 1996."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from tests.walls.printed_steps import assert_steps_hold
from wythe.walls.calculation import Calculation
from wythe.walls.codes.en_1996_panel import Edges, moment_coefficient

KINDS = {"-": "free", "s": "simple", "f": "fixed"}
# The top, the base, the left and the right edge of each case of Annex E.
CASES = dict(
    zip(
        "ABCDEFGHI",
        ["-sss", "-ssf", "-sff", "-fff", "ssss", "sssf", "ssff", "sfff", "ffff"],
        strict=True,
    )
)
SPANNING = [
    "".join(each)
    for each in itertools.product("-sf", repeat=4)
    if not ("-" in each[:2] and "-" in each[2:])
]


def edges(letters):
    return dict(zip(("top", "base", "left", "right"), map(KINDS.get, letters), strict=True))


PANEL = {
    "height": "3 m",
    "length": "4 m",
    "thickness": "140 mm",
    "fm": "5 MPa",
    "edges": edges("-ssf"),
}
PANEL |= {"fxk1": "0.3 MPa", "fxk2": "0.9 MPa"}
WIND = {"wind": "0.6 kPa"}


def check(changes=(), loads=WIND, **options):
    options = {"code": "en_1996", "reliability": False} | options
    return wy.check_wall(PANEL | dict(changes), loads, **options)


def alpha(letters, aspect=1.0, mu=1.0):
    c = Calculation()
    for symbol, value in (("h", aspect), ("l", 1.0), ("mu", mu)):
        c.given(symbol, value)
    return moment_coefficient(c, Edges(**edges(letters)))


def test_square_panels_have_the_coefficients_of_annex_e():
    tabled = [0.071, 0.053, 0.042, 0.035, 0.042, 0.034, 0.028, 0.024, 0.021]
    assert [round(alpha(each), 3) for each in CASES.values()] == tabled


@pytest.mark.parametrize(
    ("case", "mu", "tabled"),
    [
        ("A", 1.0, [0.031, 0.045, 0.059, 0.071, 0.079, 0.085, 0.090]),
        ("A", 0.3, [0.048, 0.067, 0.082, 0.091, 0.097, 0.101, 0.104]),
        ("C", 1.0, [0.020, 0.028, 0.037, 0.042, 0.045, 0.048, 0.050]),
        ("C", 0.3, [0.030, 0.040, 0.046, 0.050, 0.052, 0.054, 0.054]),
        ("E", 1.0, [0.008, 0.018, 0.030, 0.042, 0.051, 0.059, 0.066]),
        ("E", 0.3, [0.020, 0.038, 0.055, 0.068, 0.077, 0.083, 0.089]),
    ],
)
def test_other_shapes_and_ratios_have_the_tabled_coefficients(case, mu, tabled):
    aspects = np.array([0.3, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75])
    # The printed table departs from exact yield lines by up to 2 %, beyond its own rounding.
    assert alpha(CASES[case], aspects, mu) == pytest.approx(tabled, abs=0.0005, rel=0.02)


@pytest.mark.parametrize("letters", ["-sss", "-fsf", "-fff", "f-ss"])
@pytest.mark.parametrize(("h", "mu"), [(0.3, 0.9), (0.7, 0.35), (1.8, 0.5)])
def test_a_free_edge_agrees_with_a_search_over_the_work_equation(letters, h, mu):
    base, left, right = "f" in letters[:2], *(1 + (each == "f") for each in letters[2:])
    x, z = np.meshgrid(*[np.linspace(0.001, 0.999, 500)] * 2)
    y = z * h
    meeting = (h / 2 - y / 6) / (left * h / x + right * h / (1 - x) + mu * (1 + base) / y)
    reaching = h * (1 / 2 - (x + z) / 6) / (left * h / x + right * h / z + mu * (x + z + base) / h)
    most = max(meeting.max(), reaching[x + z <= 1].max())
    assert alpha(letters, h, mu) == pytest.approx(most, rel=1e-3)


@pytest.mark.parametrize("letters", SPANNING)
def test_a_panel_on_its_side_resists_the_same_moment(letters):
    turned = alpha(letters[2:] + letters[:2], 1 / 0.7, 1 / 0.4)
    assert turned * 0.7**2 == pytest.approx(0.4 * alpha(letters, 0.7, 0.4))


def test_a_panel_with_free_sides_is_the_worked_one_way_wall():
    result = check({"thickness": 215, "fxk1": 0.2, "edges": edges("ss--")})
    assert result.utilisation == pytest.approx(0.88, rel=0.01)
    assert result.checks.loc["flexure", "demand"] == pytest.approx(0.9e-3 * 3000**2 / 8)


def test_a_panel_by_hand():
    mu = (0.3 / 1.7 + 10 / 140 + 21e-6 * 1500) / (0.9 / 1.7)
    a, b = sorted((3000 / math.sqrt(mu), 4000))
    moment = 0.9e-3 * a**2 / 24 * (math.sqrt(3 + (a / b) ** 2) - a / b) ** 2
    result = check({"edges": edges("ssss")}, WIND | {"dead": "10 kN/m", "live": "5 kN/m"})
    row = result.checks.loc["flexure"]
    assert (row["demand"], row["capacity"]) == pytest.approx((moment, 0.9 / 1.7 * 140**2 / 6))


def test_a_load_on_the_top_is_checked_in_compression():
    with pytest.warns(wy.WytheWarning, match="Bending and compression are checked separately"):
        result = check({"edges": edges("ssss"), "fxk2": 1.5}, WIND | {"dead": "400 kN/m"})
    wall = {"height": "3 m", "thickness": 140, "fm": 5}
    strip = wy.check_wall(wall, {"dead": "400 kN/m"}, code="en_1996", reliability=False)
    assert_steps_hold(result.case.checks)
    assert not result.passes
    assert result.utilisation == pytest.approx(strip.utilisation)


@pytest.mark.parametrize("units", ["SI", "US"])
def test_every_printed_line_holds(units):
    for letters in SPANNING[::2]:
        result = check({"edges": edges(letters)}, units=units)
        assert_steps_hold(result.case.checks)
        assert result.utilisation == pytest.approx(check({"edges": edges(letters)}).utilisation)


def test_edges_can_be_text():
    written = check({"edges": "Top: free, base: simple; left simple, right=Fixed"})
    assert written.utilisation == check().utilisation


@pytest.mark.parametrize(
    ("changes", "loads", "message"),
    [
        ({"edges": edges("-f-s")}, WIND, "two opposite edges"),
        ({"edges": {"top": "free"}}, WIND, "edges.base: is missing"),
        ({"edges": "A"}, WIND, "all four edges"),
        ({"length": 4}, WIND, "length was read as 4 mm"),
        ({"fxk2": 130}, WIND, "fxk2"),
        ({"bar": "15M"}, WIND, "unknown key 'bar'"),
        ({}, {"dead": "5 kN/m"}, "needs a lateral load"),
        ({}, WIND | {"dead": "5 kN/m"}, "top and the base are both supported"),
        ({}, WIND | {"uplift": "5 kN/m"}, "cannot take"),
        ({}, {"soil": {"height": "2 m", "fluid_weight": "45 pcf"}}, "cannot take"),
        ({}, {"seismic": "1 kPa"}, "earthquake"),
    ],
)
def test_what_the_rules_do_not_cover_is_refused(changes, loads, message):
    with pytest.raises(ValueError, match=message):
        check(changes, loads)


def test_other_codes_are_refused():
    with pytest.raises(ValueError, match="en_1996 only"):
        check(code="tms_402")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"height": "1 m"}, "h/l is 0.25"),
        ({"thickness": 300}, "250 mm"),
        ({"fxk2": 0.2}, "μ is"),
        ({"thickness": 90}, "Annex F"),
    ],
)
def test_a_panel_beyond_the_tables_is_flagged(changes, message):
    with pytest.warns(wy.WytheWarning, match=message):
        check(changes)


def test_there_is_no_beta_without_a_model_error():
    with pytest.warns(wy.WytheWarning, match="model_error"):
        result = check(reliability=True)
    assert math.isnan(result.beta)
    assert check({"thickness": result.sizes.loc["thickness", "size"]}).passes


def test_beta_of_a_weightless_panel_has_its_closed_form():
    fixed = dict.fromkeys(("wind_speed", "wind_effect", "load_effect"), 1.0)
    error = {"model_error": wy.Lognormal(mean=1.1, cov=0.2)}
    result = check(
        {"unit_weight": 0},
        {"wind": "1.2 kPa"},
        reliability=True,
        search=False,
        statistics=fixed | error,
    )
    bond, model = math.log1p(0.3**2), math.log1p(0.2**2)
    margin = math.log(1.7 * 1.5 / result.utilisation * 1.1) - model / 2
    margin += stats.norm.isf(0.05) * math.sqrt(bond)
    assert result.beta == pytest.approx(margin / math.sqrt(bond + model), abs=0.08)
