import numpy as np
import pytest

from wythe import WytheWarning
from wythe._core.warnings import collected
from wythe.problems.masonry import Wall, csa_s304, en_1996, reinforced, shear_wall, tms_402

S = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10)
H = S.replace(height=8000)
US = Wall(
    height="24 ft",
    thickness="7.625 in",
    width="32 in",
    steel_area="0.31 in^2",
    depth="3.8125 in",
    fm="2000 psi",
    fy="60 ksi",
    face_shell="1.25 in",
    grouted_fraction=0.25,
    unit_weight="135 pcf",
)
PSF = 4.788026e-5
PLAIN = Wall(height=2100, thickness=120, width=1000, fm=5.94)


def codes_of(call, *arguments, **options):
    with collected(quietly=True) as captured:
        call(*arguments, **options)
    return [each.code for each in captured]


def test_the_magnified_moment_cracks_a_tms_wall():
    walls = S.replace(height=[4750, 3000, 8000, 8000], steel_area=[500, 361, 361, 361])
    walls, e = walls.replace(fm=[14, 10, 10, 10]), [38, 95, 95, 190]
    standard = tms_402.axial_capacity(walls, e, factored=False)
    thesis = tms_402.axial_capacity(walls, e, factored=False, reading="thesis")
    assert standard / 1000 == pytest.approx([444.87, 201.22, 85.10, 39.24], rel=5e-4)
    assert thesis / 1000 == pytest.approx([824.31, 201.22, 106.40, 42.56], rel=5e-4)


@pytest.mark.parametrize(("method", "psf"), [("magnifier", 23.6), ("p_delta", 26.7)])
def test_the_us_wall_matches_a_separate_calculation(method, psf):
    pressure = tms_402.wind_capacity(US, "720 plf", method=method)
    assert pressure / PSF == pytest.approx(psf, rel=5e-3)


@pytest.mark.parametrize("moment", [2e6, 9e6])
def test_p_delta_is_where_the_iteration_ends(moment):
    load, modulus, gross = 30e3, 9000, 1000 * 190**3 / 12
    axis = (361 * 400 + load) / (0.64 * 10 * 1000)
    cracked = 1000 * axis**3 / 3 + 2e5 / modulus * (361 + load / 400) * (95 - axis) ** 2
    cracking, total = (1.12 + load / 190e3) * gross / 95, moment
    for _ in range(200):
        curvature = min(total, cracking) / gross + max(total - cracking, 0) / cracked
        total = moment + load * 5 * 8000**2 / 48 * curvature / modulus
    magnifier = tms_402.moment_magnifier(H, load, moment, method="p_delta")
    assert magnifier * moment == pytest.approx(total)


def test_the_axial_limits_belong_to_p_delta_alone():
    assert tms_402.axial_capacity(H, 5, method="p_delta") == pytest.approx(0.05 * 1.9e6)
    assert tms_402.axial_capacity(S, 5, method="p_delta", service_load=0) == pytest.approx(
        0.20 * 1.9e6
    )
    assert tms_402.axial_capacity(H, 5) > 2 * 0.05 * 1.9e6


def test_tms_takes_the_unit_and_the_mortar():
    assert tms_402.moment_magnifier(H, 5e4, 1e3, material="clay") == pytest.approx(
        1 / (1 - 5e4 * 8000**2 / (np.pi**2 * 7000 * 0.75 * 1000 * 190**3 / 12))
    )
    hollow = H.replace(grouted_fraction=0.25, face_shell=32)
    named = tms_402.axial_capacity(hollow, 95, mortar="N masonry cement")
    given = tms_402.axial_capacity(hollow, 95, rupture_modulus=0.75 * 0.214 + 0.25)
    assert named == pytest.approx(given)
    assert named < tms_402.axial_capacity(hollow, 95)


def test_a_tms_wall_without_bars_stays_uncracked():
    with pytest.warns(WytheWarning, match="unreinforced"):
        pressure = tms_402.wind_capacity(S.replace(steel_area=0), 0)
    assert pressure * 3000**2 / 8 == pytest.approx(0.6 * 1.12 * 190**2 / 6)


def test_the_maximum_steel_is_the_textbook_ratio():
    most = 0.64 * 10 / 400 * 0.0025 / (0.0025 + 1.5 * 0.002) * 1000 * 95
    walls = S.replace(steel_area=[0.99 * most, 1.01 * most])
    assert list(tms_402.is_permitted(walls)) == [True, False]
    assert not tms_402.is_permitted(walls, service_load=0.02 * most * 400).any()


def test_the_maximum_steel_counts_the_least_service_load_that_a_factored_load_implies():
    spare = 0.64 * 10 * 0.0025 / (0.0025 + 1.5 * 0.002) * 1000 * 95 - 361 * 400
    all_live = 1.6 * spare / 0.75
    assert list(tms_402.is_permitted(S, [0.99 * all_live, 1.01 * all_live])) == [True, False]
    assert tms_402.is_permitted(S, 1.01 * all_live, service_load=0.9 * spare)
    with pytest.warns(WytheWarning, match="as service_load"):
        assert tms_402.axial_capacity(S, 19) > all_live
    with collected() as captured:
        tms_402.axial_capacity(S, [95, 190, 380])
        tms_402.axial_capacity(H, [19, 95, 380])
    assert not captured


def test_csa_sets_a_least_eccentricity():
    assert csa_s304.axial_capacity(S, [0, 10, 19]) == pytest.approx(543_730, rel=5e-4)


def test_csa_takes_a_very_slender_wall_as_pinned_and_evenly_bent():
    assert csa_s304.axial_capacity(H, 95, k=0.8, ends="top") == pytest.approx(32_840, rel=5e-4)
    assert csa_s304.axial_capacity(H, 95, k=0.8, reading="thesis") > 1.35 * 32_840


def test_the_worse_factor_on_a_walls_weight_counts():
    heavy = H.replace(unit_weight=21e-6)
    each = [csa_s304.axial_capacity(heavy, 95, weight_factor=f) for f in (0.9, 1.25)]
    assert csa_s304.axial_capacity(heavy, 95) == each[0] < each[1]


@pytest.mark.parametrize("grouted", [1.0, 0.125])
def test_a_bar_acts_with_six_thicknesses(grouted):
    wide = S.replace(width=1600, grouted_fraction=grouted, face_shell=32)
    narrow = wide.replace(width=1140, grouted_fraction=min(grouted * 1600 / 1140, 1))
    loads = [0, 3e5]
    expected = tms_402.section_moment(narrow, loads)
    assert tms_402.section_moment(wide, loads, bar_spacing=1600) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("code", "wall", "options", "warning"),
    [
        (tms_402, S.replace(steel_area=2000), {}, "code-forbids"),
        (tms_402, H, {"k": 0.8}, "rule-not-applied"),
        (csa_s304, H.replace(steel_area=2000), {}, "code-forbids"),
        (csa_s304, H.replace(thickness=120, depth=60, steel_area=100), {}, "code-forbids"),
        (csa_s304, S.replace(steel_area=0), {}, "code-not-covered"),
        (csa_s304, S, {"bar_spacing": 1000}, "rule-not-applied"),
        (en_1996, S, {}, "code-not-covered"),
        (en_1996, PLAIN.replace(height=3300), {}, "code-forbids"),
    ],
)
def test_a_wall_outside_the_code_gets_one_warning(code, wall, options, warning):
    assert codes_of(code.axial_capacity, wall, 95, **options) == [warning]


def test_the_thesis_has_none_of_the_standards_options():
    with pytest.raises(ValueError, match="standard"):
        tms_402.axial_capacity(S, 95, reading="thesis", method="p_delta")
    with pytest.raises(ValueError, match="'standard', 'thesis'"):
        csa_s304.axial_capacity(S, 95, reading="paper")


def test_a_load_in_kilonewtons_is_warned_of():
    assert codes_of(tms_402.wind_capacity, S, 180) == ["load-too-small"]
    assert codes_of(reinforced.WallDesign, S, 95, factored_load=100) == ["load-too-small"]
    assert reinforced.WallDesign(S, "9.5 cm", factored_load="100 kN/m").load == 100e3


def test_din_takes_c_from_the_shear_span_and_lowers_fk():
    wall = shear_wall.example_wall()
    load = 0.4 * wall.squash_load
    flexure = shear_wall.capacity(wall, axial_load=load).modes["flexure"]
    assert flexure == pytest.approx(load / 2 * (1 - 1.5 * 0.4 / 0.85))
    standard = shear_wall.capacity(wall.replace(psi=2), axial_load=load, sustained=False)
    paper = shear_wall.capacity(wall.replace(height=5000), axial_load=load, reading="paper")
    assert standard.modes == pytest.approx(paper.modes)


def test_en_1996_matches_an_open_source_checker():
    ratios = (np.array([2100, 2100, 2800]) / 120, np.array([6, 9.67, 10]) / 120, 700)
    assert en_1996.reduction_factor(*ratios) == pytest.approx([0.605, 0.539, 0.360], rel=2e-3)
    assert en_1996.fibre_reduction_factor(*ratios) == pytest.approx([0.630, 0.555, 0.409], 2e-3)
    walls, e = PLAIN.replace(height=[2100, 2800]), [5, 10 - 2800 / 450]
    assert en_1996.axial_capacity(walls, e, modulus_ratio=700) == pytest.approx(
        [225_800, 151_100], rel=1e-3
    )


def test_en_1996_checks_the_ends_and_never_goes_below_zero():
    assert en_1996.governing_clause(PLAIN, 40, ends="top", k=0.5) == "compression at the end"
    assert en_1996.axial_capacity(PLAIN, 40, ends="top", k=0.5, factored=False) == pytest.approx(
        (120 - 2 * (40 + 1050 / 450)) * 5940
    )
    assert (en_1996.axial_capacity(PLAIN, [60, 75, 500]) == 0).all()


def test_en_1996_takes_wind_as_an_eccentricity():
    load = en_1996.axial_capacity(PLAIN, 20)
    assert en_1996.wind_capacity(PLAIN, load) * 1000 * 2100**2 / 8 == pytest.approx(20 * load)


def test_only_a_wall_with_bars_needs_a_depth():
    assert (PLAIN.steel_area, PLAIN.depth) == (0, 60)
    with pytest.raises(TypeError, match="depth"):
        Wall(height=2100, thickness=120, width=1000, fm=6, steel_area=100)
    with pytest.raises(TypeError, match="steel_area"):
        Wall(height=2100, thickness=120, width=1000, fm=6, depth=60)


def test_a_shear_wall_that_the_standard_rules_out_is_warned_of():
    wall = shear_wall.example_wall()
    options = {"axial_load": 0.6 * wall.squash_load, "theta_r": 1.0}
    assert codes_of(shear_wall.failure_problem, wall, **options) == ["code-forbids"]
