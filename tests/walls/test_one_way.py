"""Cantilevers, parapets, basements, piers and cavity walls, against statics worked by hand."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from tests.walls.printed_steps import assert_steps_hold
from wythe._core.warnings import collected
from wythe.problems.masonry import fibre
from wythe.walls.steps import NOT_WRITTEN_OUT

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

BARE = {"height": 3000, "block": 200, "grouting": "full", "fm": 15, "unit_weight": 0}
WALL = BARE | {"bar": "15M", "spacing": 800}
PLAIN = {"height": "3 m", "thickness": 215, "fm": 5}
SOIL = {"height": 2400, "fluid_weight": "7 kN/m^3"}
WIND = {"wind": "1 kPa"}
FIXED = {"fm": 16, "eps0": 0.002, "ft": 0.4, "fy": 456, "dead": 1.0}
PSI, PSF = 0.00689476, 4.78803e-5


def checked(wall, loads, code="tms_402", **options):
    return wy.check_wall(wall, loads, code=code, reliability=False, **options)


def row(wall, loads, name="flexure", code="tms_402"):
    return checked(wall, loads, code).checks.loc[name]


def codes(result):
    return [each.code for each in result.warnings]


def tms_moment(depth, area=0.25, load=0.0):
    """φMn for each mm of a solid wall 190 thick whose bars yield."""
    force = 0.9 * area * 413.685
    block = (force + load) / (0.9 * 0.8 * 15)
    return (force + load) * (95 - block / 2) + force * (depth - 95)


def test_a_free_standing_wall_has_four_times_the_moment():
    loads = {"wind": 0.365 * 8 * tms_moment(95) / 3000**2}
    held, free = (checked(WALL | {"supports": s}, loads) for s in ("fixed base", "cantilever"))
    assert held.utilisation == pytest.approx(0.365)
    assert (free.utilisation, free.passes) == (pytest.approx(1.46), False)
    assert codes(free) == []


def test_a_cantilever_buckles_as_a_wall_of_twice_its_height():
    loads = {"dead": 20, "wind": "0.5 kPa"}
    for code in ("tms_402", "csa_s304"):
        free = row(WALL | {"supports": "cantilever", "height": 2500}, loads, code=code)
        tall = row(WALL | {"height": 5000}, loads, code=code)
        assert free.utilisation == pytest.approx(tall.utilisation, rel=1e-4)


def test_a_parapet_is_a_cantilever_and_weighs_on_the_span():
    wall = WALL | {"parapet": 2000}
    found = checked(wall, WIND).checks
    parapet = found.loc["flexure of the parapet"]
    assert (parapet.demand, parapet.capacity) == pytest.approx((2000, tms_moment(95)))
    assert found.loc["flexure", "demand"] == pytest.approx(1125)
    assert found.loc["shear", "demand"] == pytest.approx(1.5 + 2 / 3)
    heavy = BARE | {"unit_weight": 20e-6}
    with_parapet = row(heavy | {"parapet": 1000}, WIND)
    assert with_parapet.utilisation == pytest.approx(row(heavy, WIND | {"dead": 3.8}).utilisation)


@pytest.mark.parametrize("height", [600, 2400, 3000])
@pytest.mark.parametrize(("code", "factor"), [("tms_402", 1.6), ("csa_s304", 1.5)])
def test_soil_gives_the_moment_and_shear_of_a_triangular_load(height, code, factor):
    loads = {"soil": SOIL | {"height": height}}
    thrust, share = factor * 7e-6 * height**2 / 2, height / 3000
    peak = thrust * height / 3 * (1 - share + 2 * share / 3 * math.sqrt(share / 3))
    found = checked(WALL, loads, code).checks.demand
    assert (found.flexure, found.shear) == pytest.approx((peak, thrust * (1 - share / 3)), rel=1e-4)
    found = checked(WALL | {"supports": "cantilever"}, loads, code).checks.demand
    assert (found.flexure, found.shear) == pytest.approx((thrust * height / 3, thrust))


@pytest.mark.parametrize(
    ("supports", "face", "depth"),
    [
        ("pinned", "inside", 132),
        ("pinned", "outside", 58),
        ("cantilever", "outside", 132),
        ("cantilever", "inside", 58),
    ],
)
def test_bars_near_one_face_count_in_full_only_where_soil_pulls_that_face(supports, face, depth):
    wall = WALL | {"supports": supports, "cover": 50, "bars_near": face}
    assert row(wall, {"soil": SOIL}).capacity == pytest.approx(tms_moment(depth))
    assert row(wall, {"seismic": "1 kPa"}).capacity == pytest.approx(tms_moment(58))


def test_an_eccentric_load_on_a_cantilever_may_lean_to_its_weak_side():
    wall = WALL | {"supports": "cantilever", "cover": 50}
    found = [
        row(wall | {"bars_near": f}, {"dead": 9, "eccentricity": 90}) for f in ("inside", "outside")
    ]
    assert found[0].utilisation == found[1].utilisation


def test_two_layers_have_the_full_depth_both_ways():
    found = row(WALL | {"layers": 2, "cover": 50}, WIND)
    assert found.capacity == pytest.approx(8 * tms_moment(132) / 3000**2)


def test_the_earthquake_of_asce_7():
    wall = WALL | {"unit_weight": 81.19 * PSF / 190}
    result = checked(wall, {"seismic": {"sds": 1.0, "ie": 1.0}, "snow": 2})
    assert result.case.loading.nominal["seismic"] / PSF == pytest.approx(32.5, rel=0.01)
    assert {"1.4 D + 1 E + 0.2 S", "0.7 D + 1 E"} < set(result.combinations.index)
    low = checked(wall | {"outer_leaf": 90}, {"seismic": {"sds": 0.1}})
    assert low.case.loading.nominal["seismic"] / PSF == pytest.approx(8.119 * 280 / 190)


@pytest.mark.parametrize(
    ("wall", "code", "labels"),
    [
        (WALL, "tms_402", ["0.9 D + 1.6 H", "0.9 D + 1 W + 1 U + 1.6 H", "0.9 D + 1 E + 1.6 H"]),
        (WALL, "csa_s304", ["0.9 D + 1.5 H", "0.9 D + 1.4 W + 1.4 U + 1.5 H", "1 D + 1 E + 1.5 H"]),
        (PLAIN, "en_1996", ["1 D + 1.35 H", "1 D + 1.5 W + 1.5 U + 1.35 H", "1 D + 1 E + 1.35 H"]),
    ],
)
def test_each_load_has_its_combinations(wall, code, labels):
    loads = WIND | {"dead": 50, "soil": SOIL, "uplift": 2, "seismic": "1 kPa"}
    assert set(labels) < set(checked(wall, loads, code).combinations.index)


def test_uplift_takes_its_share_of_the_bars():
    wall, loads = WALL | {"layers": 2, "cover": 50}, WIND | {"dead": 10, "uplift": 29}
    found = checked(wall, loads).checks
    assert found.loc["flexure", "capacity"] == pytest.approx(tms_moment(132, load=-20))
    tension = found.loc["tension"]
    assert (tension.demand, tension.capacity) == pytest.approx((20, 0.9 * 0.5 * 413.685))
    assert not checked(WALL, {"uplift": 100}).passes
    assert [checked(BARE, WIND | {"dead": 10, "uplift": u}).passes for u in (8, 10)] == [
        True,
        False,
    ]


def test_shear_by_each_code():
    root = math.sqrt(15 / PSI) * PSI
    assert row(WALL, WIND, "shear").capacity == pytest.approx(0.8 * 2.25 * 95 * root, rel=1e-5)
    partly = row(WALL | {"grouting": "bars"}, WIND, "shear")
    assert partly.capacity == pytest.approx(0.75 * 0.8 * 2.25 * (30 + 65 / 4) * root, rel=1e-5)
    assert row(BARE, WIND, "shear").capacity == pytest.approx(0.8 * 90 * PSI * 190, rel=1e-5)
    csa = row(WALL, WIND | {"dead": 20}, "shear", "csa_s304")
    assert (csa.demand, csa.capacity) == pytest.approx((2.1, 0.6 * (0.16 * 15**0.5 * 95 + 4.5)))
    en = row(PLAIN | {"fvk0": 0.15}, WIND | {"dead": 20}, "shear", "en_1996")
    assert en.capacity == pytest.approx((0.15 * 215 + 0.4 * 20) / 1.7)
    capped = row(PLAIN | {"fb": 6}, WIND | {"dead": 200}, "shear", "en_1996")
    assert capped.capacity == pytest.approx(0.065 * 6 * 215 / 1.7)


@pytest.mark.parametrize("wind", [0.5e-3, 2e-3])
def test_deflection_is_where_the_iteration_of_tms_402_ends(wind):
    found = row(
        WALL | {"height": 7500}, {"dead": 10, "wind": wind, "eccentricity": 40}, "deflection"
    )
    modulus, whole, axis = 13500, 190**3 / 12, (0.25 * 413.685 + 10) / (0.64 * 15)
    cracked = axis**3 / 3 + 2e5 / modulus * (0.25 + 10 / 413.685) * (95 - axis) ** 2
    cracking, deflection = (1.12 + 10 / 190) * 190**2 / 6, 0.0
    for _ in range(200):
        moment = 0.6 * wind * 7500**2 / 8 + 10 * (20 + deflection)
        curvature = min(moment, cracking) / whole + max(moment - cracking, 0) / cracked
        deflection = 5 * 7500**2 / 48 * curvature / modulus
    assert (found.demand, found.capacity) == pytest.approx((deflection, 52.5))
    assert found.combination == "1 D + 0.6 W"


def test_an_uncracked_cantilever_deflects_as_a_beam():
    found = row(WALL | {"supports": "cantilever"}, {"wind": "0.5 kPa"}, "deflection", "csa_s304")
    assert found.demand == pytest.approx(0.75 * 5e-4 * 3000**4 / (8 * 12750 * 190**3 / 12))


def test_a_deflection_that_governs_is_in_the_table_of_combinations():
    result = checked(WALL | {"height": 9000, "spacing": 400}, {"wind": "1.2 kPa"}, "csa_s304")
    assert result.checks.utilisation.idxmax() == "deflection"
    assert result.combinations.utilisation[result.governing_combination] == result.utilisation


def test_flexural_strength_to_en_1996():
    loads = {"wind": "0.6 kPa"}
    assert checked(PLAIN | {"fxk1": 0.2}, loads, "en_1996").utilisation == pytest.approx(
        0.88, rel=0.01
    )
    assert checked(PLAIN, loads, "en_1996").utilisation == pytest.approx(1.62, rel=0.01)
    for other in ({"seismic": "0.6 kPa"}, {"soil": SOIL}, loads | {"dead": 300}):
        found = [row(PLAIN | {"fxk1": f}, other, code="en_1996").utilisation for f in (0, 0.9)]
        assert found[0] == pytest.approx(found[1], rel=1e-4)


def test_tests_of_the_bond_replace_fxk1():
    options = {"code": "en_1996", "tests": {"ft": [0.05, 0.08, 0.06]}, "reliability": False}
    assert not wy.assess_wall(PLAIN | {"fxk1": 0.2}, {"wind": "0.6 kPa"}, **options).passes


def test_the_basement_wall_of_en_1996_3():
    wall = {"height": 2500, "thickness": 250, "fm": 3 * 1.7, "unit_weight": 0}
    soil = {"height": "2 m", "unit_weight": "19 kN/m^3", "cross_walls": "5 m"}
    results = [checked(wall, {"dead": d, "soil": soil}, "en_1996") for d in (37, 39, 185, 186)]
    assert [each.passes for each in results] == [False, True, True, False]
    found = results[0].checks
    assert found.loc["basement, least load", "demand"] == pytest.approx(38.0)
    assert found.loc["basement, most load", "capacity"] == pytest.approx(250)
    near = {"dead": 30, "soil": soil | {"cross_walls": "2 m"}}
    assert row(wall, near, "basement, least load", "en_1996").demand == pytest.approx(19.0)


def test_a_thin_outer_leaf_has_the_slenderness_of_the_whole_wall():
    wall = PLAIN | {"height": 4000, "thickness": 140, "outer_leaf": 100, "fxk1": 0.3}
    assert checked(wall, WIND, "en_1996").is_permitted


def test_a_pier_takes_the_loads_of_half_its_opening():
    pier = checked(WALL | {"pier": 1600, "opening": 3200}, {"dead": 10, "wind": "1 kPa"}).checks
    whole = checked(WALL, {"dead": 20, "wind": "2 kPa"}).checks
    np.testing.assert_allclose(pier.utilisation, whole.utilisation[pier.index], rtol=1e-4)


def test_the_leaves_of_a_cavity_wall_share_the_wind_and_steady_each_other():
    wall = PLAIN | {"thickness": 140, "fxk1": 0.3, "unit_weight": 0}
    result = wy.check_wall(wall | {"outer_leaf": 100}, WIND, code="en_1996", search=False)
    found = result.checks.loc[["flexure", "flexure of the outer leaf"]]
    sizes = np.array([140, 100])
    np.testing.assert_allclose(found.demand, 1.5 * 1125 * sizes**3 / sum(sizes**3))
    np.testing.assert_allclose(found.capacity, 0.3 / 1.7 * sizes**2 / 6)
    assert result.strip.code_options["k"] == pytest.approx(140 / sum(sizes**3) ** (1 / 3))
    assert (codes(result), result.is_permitted, result.by_load) == (["no-beta"], True, {})


CASES = [
    (WALL | {"grouting": "bars", "parapet": 900}, "tms_402", {"uplift": 12}),
    (WALL | {"supports": "cantilever", "layers": 2, "cover": 50}, "csa_s304", {"soil": SOIL}),
    (WALL | {"cover": 50, "bars_near": "inside"}, "tms_402", {"soil": SOIL}),
    (WALL | {"pier": 800, "opening": 900, "supports": "fixed base"}, "csa_s304", {"uplift": 9}),
    (BARE | {"parapet": 600}, "tms_402", {"seismic": {"sds": 0.5, "pressure": "1 kPa"}}),
    (PLAIN | {"outer_leaf": 102, "fxk1": 0.3, "parapet": 500}, "en_1996", {}),
    (PLAIN | {"height": 2500}, "en_1996", {"soil": {"height": 1500, "unit_weight": 19e-6}}),
]


@pytest.mark.parametrize("units", ["SI", "US"])
@pytest.mark.parametrize(("wall", "code", "loads"), CASES)
def test_every_printed_line_gives_its_result(wall, code, loads, units):
    loads = {"dead": "8 kN/m", "wind": "0.8 kPa", "eccentricity": "20 mm"} | loads
    result = checked(wall | {"unit_weight": 20e-6}, loads, code, units=units)
    assert_steps_hold(result.case.checks)
    assert NOT_WRITTEN_OUT not in {s.meaning for each in result.case.checks for s in each.steps}
    assert pickle.loads(pickle.dumps(result)).checks.equals(result.checks)
    assert result.headline().startswith("The wall")


@pytest.mark.parametrize(
    ("wall", "loads", "code", "message"),
    [
        (WALL | {"supports": "cantilever", "parapet": 900}, {}, "tms_402", "add it to the height"),
        (WALL | {"parapet": 3}, {}, "tms_402", "parapet was read as 3 mm"),
        (WALL | {"layers": 2}, {}, "tms_402", "so give their cover"),
        (WALL | {"layers": 2, "cover": 85}, {}, "tms_402", "do not fit"),
        (WALL | {"pier": 900}, {}, "tms_402", "both the pier and the opening"),
        (WALL | {"pier": 600, "opening": 900}, {}, "tms_402", "number of bars"),
        (WALL | {"fxk1": 0.2}, {}, "tms_402", "fxk1 is only for EN 1996"),
        (WALL | {"cover": 50}, {"soil": SOIL}, "tms_402", "bars_near"),
        (WALL, {"soil": "20 kPa"}, "tms_402", "must be a table"),
        (WALL, {"soil": SOIL | {"height": 3500}}, "tms_402", "above the top"),
        (WALL, {"soil": SOIL | {"height": 8}}, "tms_402", "read as 8 mm"),
        (WALL, {"soil": SOIL | {"fluid_weight": 45}}, "tms_402", "45 pcf"),
        (WALL, {"soil": SOIL | {"surcharge": 5}}, "tms_402", "surcharge"),
        (PLAIN, {"soil": SOIL | {"unit_weight": 19e-6}}, "en_1996", "at most 2.6 m"),
        (PLAIN | {"outer_leaf": 100}, {"soil": SOIL}, "en_1996", "cavity wall under soil"),
        (PLAIN, {"seismic": {"sds": 1}}, "en_1996", "sds is only for ASCE 7"),
        (WALL, {"seismic": {"sds": 1}}, "tms_402", "give the pressure too"),
        (WALL, {"seismic": 2}, "csa_s304", "too high for an earthquake"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(wall, loads, code, message):
    with pytest.raises(ValueError, match=message):
        checked(wall, WIND | loads, code)


@pytest.mark.parametrize(
    ("wall", "loads", "expected"),
    [
        ({"parapet": 900}, {"seismic": {"sds": 1}}, ["code-not-covered"]),
        ({"parapet": 900}, {"seismic": {"sds": 1, "pressure": "4 kPa"}}, []),
        ({}, {"seismic": "1 kPa"}, ["code-not-covered"]),
        ({"pier": 600, "opening": 900, "spacing": 600}, WIND, ["code-not-covered"]),
        ({"layers": 2, "cover": 20}, WIND, ["size-implausible"]),
        (
            {"cover": 50, "bars_near": "inside", "spacing": 400},
            {"soil": SOIL, "dead": 20, "eccentricity": 30},
            [],
        ),
    ],
)
def test_doubtful_cases_are_flagged_and_others_are_not(wall, loads, expected):
    assert codes(checked(WALL | {"unit_weight": 21e-6} | wall, loads)) == expected


@pytest.mark.parametrize("load", [{"soil": SOIL}, {"seismic": "1 kPa"}])
def test_a_load_with_no_statistic_gives_the_codes_check_alone(load):
    result = wy.check_wall(WALL, load, code="csa_s304", search=False)
    assert (codes(result), result.by_load) == (["no-statistic"], {})
    assert f'statistics={{"{next(iter(load))}"' in result.warnings[0]


@pytest.mark.parametrize(
    ("wall", "loads", "action"),
    [
        ({"supports": "cantilever"}, {}, "lateral"),
        ({"parapet": 2500, "cover": 50, "bars_near": "outside"}, {}, "lateral"),
        ({"layers": 2, "cover": 50}, {"uplift": 20}, "lateral"),
        ({"cover": 50, "bars_near": "inside"}, {"soil": SOIL}, "soil"),
        ({"cover": 50, "bars_near": "outside", "supports": "cantilever"}, {"soil": SOIL}, "soil"),
        ({"pier": 800, "opening": 1600}, {"dead": 20}, "lateral"),
    ],
)
def test_the_fibre_model_bears_about_what_the_unfactored_code_does(wall, loads, action):
    loads = loads | (WIND if action == "lateral" else {})
    result = checked(WALL | wall, loads, code_options={"phi": 1.0})
    strip, nominal = result.strip, result.case.loading.nominal
    use = result.checks.filter(like="flexure", axis=0).utilisation.max()
    by_code = (1.6 * nominal["soil"] if action == "soil" else nominal["wind"]) / use
    held = {"axial": 0.9 * loads.get("dead", 0)} | ({"uplift": 20} if "uplift" in loads else {})
    found = strip.capacity({"dead": 1.0, "ft": 0.05, "hardening": 0.0}, action, held)
    # The fibre model has a bow, and gains from the span's shortening at large displacements. It
    # also counts a second layer of bars. A wrong face or a missed load would be a factor of two.
    assert 0.9 < found / by_code < (1.6 if "layers" in wall else 1.2)


@pytest.mark.slow
def test_beta_under_soil_matches_the_closed_form():
    wall = WALL | {"cover": 50, "bars_near": "inside"}
    built = checked(wall, WIND).strip.wall.replace(fm=16, ft=0.4, fy=456, depth=132)
    pattern = fibre.Pressure(7e-6 * 2400, 0, end=2400)
    factor = fibre.lateral(built, pattern=pattern, bow=3000 / 450).capacity
    given = FIXED | {"depth": 58, "soil": {"dist": "normal", "bias": 1.2, "cov": 0.2}}
    options = {"statistics": given, "search": False, "target_cov": 0.2}
    result = wy.check_wall(wall, {"soil": SOIL}, code="csa_s304", **options).by_load["soil"]
    beta = (1.02 * factor - 1.2) / math.hypot(0.17 * 1.02 * factor, 0.24)
    assert result.pf == pytest.approx(stats.norm.sf(beta), rel=3 * result.cov)


def test_soil_that_is_held_leaves_less_for_the_wind():
    strip = checked(WALL, WIND | {"soil": SOIL}).strip
    alone, with_soil = (strip.capacity({"dead": 1.0}, "lateral", h) for h in ({}, {"soil": 0.01}))
    assert 0 < with_soil < alone


def test_uplift_grows_with_the_same_wind_as_the_pressure():
    case = checked(WALL, WIND | {"uplift": 10}, "csa_s304", statistics=FIXED | {"depth": 95}).case
    problem = case.limit_state("wind")
    X = problem.inputs.sample(4, seed=1)
    ratio = (X.wind_speed**2 * X.wind_effect).to_numpy()
    built = case.member.wall.replace(fm=16, ft=0.4, fy=456)
    capacity = fibre.lateral(built, uplift=1e4 * ratio, bow=3000 / 450).capacity
    margin = problem.limit_state(problem.inputs.to_normal(X))
    np.testing.assert_allclose(margin, X.model_error * capacity - 1e-3 * ratio, rtol=1e-4)


def test_walls_that_depend_on_the_step_size_are_counted():
    wall = {"height": 4000, "thickness": 240, "fm": 20, "unit_weight": 0}
    strip = checked(wall, {"dead": 70, "eccentricity": 104}, "en_1996").strip
    ft, held = np.linspace(0.01, 0.4, 40), {"axial": 70.0}
    walls = strip.wall.replace(ft=ft, eps_tu=1e-6)
    is_flagged = fibre.lateral(walls, 7e4, 104, bow=strip.bow).is_step_dependent
    for count, warned in ((5, False), (20, True)):
        sample = np.repeat([ft[is_flagged][0], ft[~is_flagged][-1]], [count, 100 - count])
        with collected() as captured:
            strip.capacity({"dead": 1.0, "ft": sample}, "lateral", held)
        assert [each.code for each in captured] == ["walls-step-dependent"] * warned


def test_the_p_delta_method_is_not_offered_to_a_wall_that_fails_in_shear():
    wall = {"height": "4 ft", "block": "8 in", "bar": "#5 @ 32 in", "fm": "2000 psi"}
    result = wy.check_wall(wall, {"wind": "800 psf"}, code="tms_402", reliability=False)
    assert result.combinations["utilisation by P-delta"].max() < 1 < result.utilisation
    assert "P-delta" not in result.headline()
    tall = wall | {"height": "24 ft"}
    loads = {"dead": "600 plf", "wind": "30 psf"}
    result = wy.check_wall(tall, loads, code="tms_402", reliability=False)
    assert "P-delta method, which gives 1.12" in result.headline()
