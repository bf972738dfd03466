import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import wythe as wy
from wythe.problems.masonry import fibre, reinforced

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

WALL = {"height": "5 m", "block": "200 mm", "bar": "15M", "spacing": 600, "fm": 10}
PLAIN = {"height": 2100, "thickness": 120, "fm": 5.94, "unit_weight": 0}
HOLLOW = {"height": "12 ft", "block": "8 in", "fm": "2000 psi"}
US = HOLLOW | {"height": "20 ft", "bar": "#5", "spacing": "32 in"}
US_LOADS = {"dead": "3 klf", "wind": "30 psf"}
FIXED = {"fm": 16, "eps0": 0.002, "ft": 0.4, "fy": 456, "depth": 95, "dead": 1.0}
PSI = 0.00689476


def checked(wall=WALL, loads=None, code="csa_s304", **options):
    loads = loads or {"dead": 10, "wind": "1 kPa"}
    return wy.check_wall(wall, loads, code=code, reliability=False, **options)


def analysed(wall, loads, code, **options):
    return wy.check_wall(wall, loads, code=code, **{"search": False, "target_cov": 0.2} | options)


def codes(result):
    return [each.code for each in result.warnings]


def without_webs(wall, code):
    """The reference calculations weigh the net section alone, at 21 kN/m³."""
    return wall | {"unit_weight": 21e-6**2 / checked(wall, code=code).strip.wall.unit_weight}


def test_the_us_wall_has_the_capacities_of_a_separate_calculation():
    wall, loads = US | {"height": "24 ft"}, {"dead": "600 plf", "wind": "30 psf"}
    result = checked(without_webs(wall, "tms_402"), loads, "tms_402", units="US")
    row = result.to_frame().loc["1.2 D + 1 W"]
    assert row["wind capacity, psf"] == pytest.approx(23.6, rel=5e-3)
    assert row["wind capacity by P-delta, psf"] == pytest.approx(26.7, rel=5e-3)
    flexure = result.checks.loc["flexure"]
    assert flexure["demand"] / flexure["capacity"] == flexure["utilisation"] == result.utilisation
    assert (flexure["combination"], result.passes) == ("1.2 D + 1 W", False)
    assert result.checks.loc["compression", "utilisation"] < 0.1


@pytest.mark.slow
def test_the_packaged_us_wall_fails_its_wind_and_needs_closer_bars():
    report = wy.run_study("my-wall", target_cov=0.2, target_beta=2.7)
    found = json.loads(json.dumps(report.to_dict(), allow_nan=False))["wall_check"]
    assert (found["passes"], found["leading_load"], found["years"]) == (False, "wind", 50)
    assert found["beta"] + 0.2 < found["beta_at_limit"] < found["target_beta"]
    assert report.tables["sizes"].loc["spacing", "size, in"] == pytest.approx(16)
    assert report.tables["inputs"].loc["unit weight", "from"] == "default"
    assert "FAILS TMS 402-16" in report.to_html()
    assert report.warnings == []


@pytest.mark.slow
def test_the_code_check_alone_has_no_beta_and_loads_no_solver():
    script = (
        f"import sys, wythe; print(wythe.check_wall({US}, {US_LOADS}, code='tms_402', "
        "reliability=False)); assert not {'numba', 'sklearn', 'matplotlib'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
    result = checked()
    assert math.isnan(result.beta)
    assert (result.to_dict()["beta"], result.by_load, len(result.sizes)) == (None, {}, 0)


def test_a_search_without_beta_finds_the_widest_spacing_that_passes():
    spacing = checked(search=True).sizes.loc["spacing", "size"]
    assert [checked(WALL | {"spacing": spacing + more}).passes for more in (0, 200)] == [
        True,
        False,
    ]


def test_a_size_too_close_to_call_does_not_meet_the_target(monkeypatch):
    def made_up(case, *_, **__):
        beta = {600: 3.52, 400: 3.9}.get(case.member.spacing, 3.0)
        pf, low, high = stats.norm.sf([beta, beta + 0.05, beta - 0.05])
        return wy.ReliabilityResult(
            method="", pf=pf, cov=0.1, interval=(low, high), n_calls=1, converged=True
        )

    monkeypatch.setattr("wythe.walls.sizing.reliability_of", made_up)
    monkeypatch.setattr("wythe.walls.safety.reliability_of", made_up)
    monkeypatch.setattr("wythe.walls.safety.at_limit", lambda *_: None)
    result = wy.check_wall(WALL, {"dead": 10, "wind": "0.5 kPa"}, code="csa_s304")
    assert result.sizes.loc["spacing", "size"] == 400
    assert "A spacing of 600 mm passes the code check, but" in result.headline()


@pytest.mark.slow
def test_a_design_and_the_check_of_the_same_wall_have_one_beta():
    design = reinforced.WallDesign(reinforced.WALLS["S"], 95)
    loads = {
        n: size / (1 if n == "wind" else 1000) for n, size in design.nominal_loads("wind").items()
    }
    wall = {"height": 3000, "thickness": 190, "grouting": "full", "fm": 10, "unit_weight": 0}
    result = analysed(
        wall | {"bar": "180.5 mm^2", "spacing": 500}, loads, "csa_s304", target_cov=0.1
    )
    by_design = wy.failure_probability(
        design.limit_state("wind"), target_cov=0.1, max_calls=6000, seed=1
    )
    assert result.by_load["wind"].beta == pytest.approx(by_design.beta, abs=0.1)
    assert by_design.beta == pytest.approx(3.53, abs=0.08)


def test_beta_and_a_survived_load_match_the_closed_form():
    error, fixed = stats.norm(1.02, 0.17 * 1.02), FIXED | {"live": 1.0, "live_effect": 1.0}
    wall = checked().strip.wall.replace(fm=16, ft=0.4, fy=456)
    capacity = fibre.eccentric(wall, 95, ends="top", bow=5000 / 450).capacity / 1000
    loads = {"dead": 0.3 * capacity, "live": 0.4 * capacity, "eccentricity": 95}
    options = {"statistics": fixed, "target_cov": 0.2, "survived": {"load": 0.3 * capacity}}
    result = wy.assess_wall(WALL, loads, code="csa_s304", **options).reliability
    assert result.before.pf == pytest.approx(error.cdf(0.7), rel=3 * result.before.cov)
    after = (error.cdf(0.7) - error.cdf(0.6)) / error.sf(0.6)
    assert result.pf == pytest.approx(after, rel=3 * result.cov)


def test_a_wall_that_most_likely_fails_is_sampled_directly():
    wall = checked().strip.wall.replace(fm=16, ft=0.4, fy=456)
    capacity = fibre.eccentric(wall, 95, ends="top", bow=5000 / 450).capacity / 1000
    loads = {"dead": 1.3 * capacity, "eccentricity": 95}
    result = analysed(WALL, loads, "csa_s304", statistics=FIXED).reliability
    assert result.method == "Monte Carlo"
    assert result.pf == pytest.approx(stats.norm.cdf(1.3, 1.02, 0.17 * 1.02), rel=3 * result.cov)


@pytest.mark.slow
@pytest.mark.parametrize("survived", [{"wind": 0.9}, {"pressure": 0.9}, {"years": 45}])
def test_survived_winds_match_a_direct_simulation(survived):
    wall = checked().strip.wall.replace(fm=16, ft=0.4, fy=456)
    nominal = fibre.lateral(wall, bow=5000 / 450).capacity
    entry = {key: size * (1 if key == "years" else nominal) for key, size in survived.items()}
    options = {"statistics": FIXED, "target_cov": 0.1, "survived": entry}
    result = wy.assess_wall(WALL, {"wind": nominal}, code="csa_s304", **options).reliability
    speed = wy.Gumbel(mean=1.04, cov=0.08)
    inputs = {"error": wy.Normal(mean=1.02, cov=0.17), "effect": wy.Lognormal(mean=0.68, cov=0.22)}
    x = wy.Inputs(inputs | {"speed": speed, "u": wy.Uniform(low=0, high=1)}).sample(2**17, seed=1)
    past = survived.get("wind", 0) * x.effect + survived.get("pressure", 0)
    if "years" in survived:
        past = speed.ppf(x.u.to_numpy() ** (50 / 45)) ** 2 * x.effect
    fails = (x.error <= x.speed**2 * x.effect)[x.error > past]
    assert result.pf == pytest.approx(fails.mean(), rel=3 * result.cov)


@pytest.mark.slow
def test_a_stage_does_not_depend_on_later_evidence():
    tests = {"fm": [11.9, 12.8, 11.1, 13.4, 12.2]}
    options = {"code": "en_1996", "tests": tests, "target_cov": 0.3}
    results = [
        wy.assess_wall(PLAIN, {"dead": 500, "live": 300}, survived=each, **options)
        for each in ([], {"load": 100})
    ]
    assert len({each.stages["with the tests"].beta for each in results}) == 1
    first, *_, last = (each.beta for each in results[1].stages.values())
    assert first < results[0].beta < last
    assert results[0].strip.wall.fm == results[0].strip.tested["fm"].characteristic_value() > 5.94
    assert "EN 1990 Annex D" in results[0].headline()
    assert results[0].plot().get_xlabel() == "Utilisation"


def assessed(wall=HOLLOW, **tests):
    tests = {name: [f"{each} psi" for each in values] for name, values in tests.items()}
    return wy.assess_wall(wall, {"wind": "18 psf"}, code="tms_402", tests=tests, reliability=False)


def test_tests_lower_the_rupture_modulus_and_never_raise_it():
    assert assessed().passes
    assert not assessed(ft=[18, 25, 15, 22, 20]).passes
    assert assessed(ft=[300, 310, 320, 305, 315]).utilisation == assessed().utilisation


def test_tms_accepts_the_specified_strength_if_the_prisms_meet_it():
    good, poor = assessed(fm=[2080, 2150, 2200, 2250, 2300]), assessed(fm=[1800, 1900, 2050])
    assert good.strip.wall.fm / PSI == pytest.approx(2000)
    assert "TMS 602" in good.headline()
    assert poor.strip.wall.fm / PSI < 1800
    assert "EN 1990 Annex D" in poor.headline()


@pytest.mark.slow
def test_a_grouted_plain_wall_at_its_limit_has_a_believable_beta():
    result = analysed(HOLLOW | {"grouting": "full"}, {"wind": "55 psf"}, "tms_402")
    assert result.utilisation == pytest.approx(1, abs=0.05)
    assert 2 < result.beta < 3.5
    assert result.beta_at_limit == pytest.approx(result.beta, abs=0.2)


@pytest.mark.parametrize(
    ("wall", "options", "psi"),
    [
        ({}, {}, 84),
        ({"grouting": "full"}, {}, 163),
        ({}, {"mortar": "N masonry cement"}, 31),
        ({}, {"rupture_modulus": "50 psi"}, 50),
        ({"unit_type": "solid"}, {}, 133),
        ({"block": None, "thickness": "7.5 in", "grouting": "full"}, {"mortar": "N"}, 100),
    ],
)
def test_the_check_and_the_statistics_take_the_same_bond(wall, options, psi):
    result = checked(HOLLOW | wall, {"wind": "9 psf"}, "tms_402", code_options=options, units="US")
    taken = result.inputs.loc["rupture modulus", "value"]
    assert float(taken.removesuffix(" psi")) == pytest.approx(psi, rel=0.005)
    assert result.statistics.loc["flexural tensile strength", "mean"] == taken


@pytest.mark.slow
def test_the_codes_verdict_leads_the_summary_and_the_report():
    wall = {"height": "3 m", "thickness": "215 mm", "fm": "5 MPa"}
    keys = {"wall": wall, "loads": {"wind": "0.6 kPa"}, "code": "en_1996", "search": False}
    report = wy.run_study({"kind": "my-wall", "target_cov": 0.3, "target_beta": 3} | keys)
    page = report.to_html()
    assert page.index("FAILS") < page.index("Meets the target")
    assert str(report).splitlines()[1].startswith("EN 1996-1-1: FAILS")
    assert "does not make up for failing the code" in page
    assert checked(wall, keys["loads"], "en_1996").headline().startswith("The wall FAILS")


@pytest.mark.slow
def test_a_load_that_is_far_from_governing_gives_no_warning():
    error = {"model_error": {"dist": "lognormal", "mean": 1, "cov": 0.1}}
    result = analysed(WALL, {"dead": 2, "wind": "2.5 kPa"}, "csa_s304", statistics=error)
    assert result.by_load["dead"].pf == 0
    assert result.beta < result.beta_at_limit < 4
    assert codes(result) == []


def test_nbcc_tries_a_favourable_dead_load_and_the_sustained_share():
    table = checked(WALL | {"unit_weight": 0}).combinations
    assert list(table.index) == ["1.4 D", "1.25 D + 1.4 W", "0.9 D + 1.4 W"]
    dead, wind = 0.9 * 10e3 * 19, 1.4 * 5000**2 / 8
    assert table["sustained share"].iloc[[0, 2]].tolist() == pytest.approx(
        [1, dead / (dead + wind)]
    )


def test_csa_lets_four_thicknesses_act_with_a_bar():
    wall = without_webs(WALL | {"bar": "20M", "spacing": 1200, "fm": 7.5}, "csa_s304")
    loads = {"dead": 25, "wind": "1.1 kPa"}
    assert checked(wall, loads).utilisation == pytest.approx(1.16, abs=0.006)
    wider = checked(wall, loads, code_options={"width_per_bar": 6 * 190})
    assert wider.utilisation == pytest.approx(0.89, abs=0.006)


def test_en_1996_uses_the_reference_capacity():
    options = {"modulus_ratio": 700, "creep_coefficient": 0}
    result = checked(PLAIN, {"dead": 100, "eccentricity": 10}, "en_1996", code_options=options)
    assert result.utilisation == pytest.approx(135 / 225.8, rel=1e-3)


def test_en_1996_counts_creep_above_a_slenderness_of_15():
    wall, loads = {"height": 3300, "thickness": 140, "fm": 5}, {"dead": 105, "eccentricity": 20}
    assert checked(wall, loads, "en_1996").utilisation == pytest.approx(1.09, abs=0.005)
    stocky = checked(wall | {"height": 2100}, loads, "en_1996")
    assert stocky.inputs.loc["creep coefficient", "value"] == "0"


def test_the_actual_load_decides_whether_tms_permits_the_steel():
    permits = [checked(WALL, {"dead": dead}, "tms_402").is_permitted for dead in (10, 150)]
    assert permits == [True, False]


def test_a_hollow_wall_weighs_its_webs():
    weight = checked(HOLLOW, code="tms_402", units="US").inputs.loc["own weight", "value"]
    assert float(weight.removesuffix(" psf")) == pytest.approx(42, abs=0.5)


def test_the_users_factor_on_the_own_weight_is_applied():
    wall, options = HOLLOW | {"unit_weight": "140 pcf"}, {"weight_factor": 0.7}
    given = checked(wall, {"wind": "18 psf"}, "tms_402", code_options=options)
    lighter = checked(wall | {"unit_weight": f"{140 * 7 / 9} pcf"}, {"wind": "18 psf"}, "tms_402")
    assert given.utilisation == pytest.approx(lighter.utilisation)


@pytest.mark.parametrize(
    ("wall", "code", "period"),
    [(WALL, "tms_402", 700), (WALL, "csa_s304", 50), (PLAIN, "en_1996", 50)],
)
def test_the_nominal_wind_has_its_codes_return_period(wall, code, period):
    annual, fifty = (
        checked(wall, code=code, years=years).case.limit_state("wind").inputs["wind_speed"]
        for years in (1, 50)
    )
    assert annual.isf(1 / period) == pytest.approx(1, abs=0.005)
    assert annual.cdf(1.1) ** 50 == pytest.approx(fifty.cdf(1.1))


def test_a_bare_eccentricity_is_read_in_mm_and_says_so():
    wall = without_webs(US, "tms_402")
    bare, inches = (checked(wall, US_LOADS | {"eccentricity": e}, "tms_402") for e in (3, "3 in"))
    assert (bare.utilisation, inches.utilisation) == pytest.approx((0.90, 1.21), abs=0.006)
    assert "eccentricity = 3 has no unit, so it was read as 3 mm" in bare.warnings[-1]
    wall = {"height": 2800, "thickness": 175, "fm": 6}
    metres, mm = (checked(wall, {"dead": 200, "eccentricity": e}, "en_1996") for e in (0.05, 50))
    assert (codes(metres), codes(mm)) == (["unit-assumed"], [])
    assert mm.utilisation == pytest.approx(1.22, abs=0.005)


@pytest.mark.parametrize(
    ("wall", "loads", "options", "expected"),
    [
        ({}, {}, {}, []),
        ({}, {"dead": "0.5 kN/m"}, {}, []),
        ({"height": "4 ft", "bar": None, "spacing": None}, {}, {}, []),
        ({"height": 240}, {}, {}, ["unit-assumed"]),
        ({"height": "240 mm"}, {}, {}, ["size-implausible"]),
        ({}, {"dead": 3}, {}, ["unit-assumed"]),
        ({}, {"dead": "180 N/m"}, {}, ["load-too-small"]),
        ({}, {"wind": "1.2 Pa"}, {}, ["load-too-small"]),
        ({"block": None, "thickness": "8 in", "grouting": "full"}, {}, {}, ["nominal-thickness"]),
        ({"bar": "#4", "spacing": "120 in"}, {}, {}, ["code-not-covered"]),
        ({"bar": "#4", "spacing": "48 in"}, {}, {}, []),
        (
            {"bar": "#9", "spacing": "120 in", "fm": "4000 psi"},
            {"dead": 0},
            {},
            ["code-not-covered", "rule-not-applied"],
        ),
        ({}, {}, {"rupture_modulus": 84}, ["unit-assumed"]),
        ({}, {}, {"k": 2}, ["code-not-covered"]),
    ],
)
def test_doubtful_input_is_warned_of_and_good_input_is_not(wall, loads, options, expected):
    result = checked(US | wall, US_LOADS | loads, "tms_402", code_options=options)
    assert sorted(codes(result)) == expected


def test_units_change_nothing():
    metric = {"height": 7315.2, "thickness": 193.675, "bar": "199.9996 mm^2", "spacing": 812.8}
    us = {"height": "24 ft", "block": "8 in", "bar": "#5 @ 32 in"}
    walls = [checked(each | {"fm": 13.8}).strip.wall.to_frame() for each in (metric, us)]
    np.testing.assert_allclose(*walls)
    area = checked(WALL | {"bar": "16 mm"}).strip.wall.steel_area
    assert area == pytest.approx(math.pi * 64 / 0.6)


@pytest.mark.parametrize(
    ("wall", "loads", "options", "message"),
    [
        ({"heigth": 3}, {}, {}, "did you mean 'height'"),
        ({"height": 5}, {}, {}, "height must be in mm"),
        ({"bar": 5}, {}, {}, "give a bar as"),
        ({"bar": "15M @ 400"}, {}, {}, "two different spacings"),
        ({"fy": 60}, {}, {}, "60 ksi"),
        ({"fy": 60000}, {}, {}, "wall: fy was read as 60000 MPa"),
        ({"fm": "2000 psf"}, {}, {}, "wall: fm was read as 0.0958 MPa"),
        ({"depth": 300}, {}, {}, "inside"),
        ({"block": None, "thickness": 215}, {}, {}, "face_shell"),
        ({"grouting": "none"}, {}, {}, "bars need grout"),
        ({}, {"roof_live": 3}, {}, "'roof_live' .enter a roof's live load as 'snow'"),
        ({}, {"wind": 1.2}, {}, "loads.wind: 1.2 MPa is far too high for a wind pressure"),
        ({}, {"dead": "3 kN"}, {}, "N/mm"),
        ({}, {"dead": -3}, {}, "loads.dead: must be at least 0"),
        ({}, {"dead": 0}, {}, "at least one"),
        ({}, {}, {"code": "en_1996"}, "without bars"),
        ({}, {}, {"code": "aci"}, "code must be one of"),
        ({}, {}, {"statistics": {"wind": 1}}, "unknown name 'wind'"),
        ({}, {}, {"tests": {"fm": [2400, 2600]}}, "2400 psi"),
        ({}, {}, {"survived": {"years": 9, "load": 3}}, "entry of their own"),
    ],
)
def test_bad_input_is_named(wall, loads, options, message):
    with pytest.raises(ValueError, match=message):
        wy.assess_wall(WALL | wall, {"dead": 10} | loads, **{"code": "csa_s304"} | options)


@pytest.mark.parametrize(
    ("wall", "code"), [(WALL, "csa_s304"), (US, "tms_402"), (PLAIN, "en_1996")]
)
def test_a_result_can_be_sent_to_another_process(wall, code):
    result = checked(wall, code=code)
    statistics = result.statistics
    copy = pickle.loads(pickle.dumps(result))
    assert copy.statistics.equals(statistics)
    assert copy.checks.equals(result.checks)
