"""Walls loaded in their plane, with and without bars."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import wythe as wy
from tests.walls.printed_steps import assert_steps_hold
from wythe.problems.masonry import shear_wall

KIP = 4448.2216
CANADIAN = {"height": "5 m", "length": "5 m", "block": 200, "fm": 7.5, "grouting": "full"}
CANADIAN |= {"bar": "15M", "spacing": 1200, "unit_weight": 0}
LOADS = {"dead": "253 kN", "wind": "150 kN"}
# FEMA P-1051, Table 13.2-3: five grouted cells give 1185 in², and the bars 0.07 in²/ft.
FEMA = {"length": "392 in", "block": "8 in", "fm": "2000 psi", "bar": "#7", "spacing": "96 in"}
FEMA |= {"horizontal_bar": "0.28 in^2", "horizontal_spacing": "48 in", "unit_weight": 0}
PLAIN = {"height": 2500, "length": 2500, "thickness": 175, "fm": 5, "fvk0": 0.18, "fbt": 0.39}
PLAIN |= {"unit_weight": 0}
NOMINAL_WIND = {"wind_speed": 1.0, "wind_effect": 1.0, "dead": 1.0}


def check(wall, loads=LOADS, code="csa_s304", **options):
    return wy.check_shear_wall(wall, loads, code=code, **{"reliability": False} | options)


def under(result, name, dead_factor):
    label = f"{dead_factor:g} D +"
    return next(c for c in result.case.checks if c.name == name and c.combination.startswith(label))


def step(check, symbol):
    return [each.size for each in check.steps if each.symbol == symbol][-1]


def fema(ratio):
    wall = FEMA | {"height": f"{392 * ratio} in"}
    return check(wall, {"dead": f"{35.3 / 0.9} kip", "wind": "50 kip"}, "tms_402", units="US")


def test_the_worked_shear_and_sliding_of_csa_s304():
    capacities = check(CANADIAN).checks["capacity"]
    assert list(capacities.index) == ["flexure", "shear", "sliding", "compression"]
    assert capacities["shear"] == pytest.approx(233.96e3, rel=1e-4)
    assert capacities["sliding"] == pytest.approx(0.6 * 0.7 * (227.7e3 + 0.85 * 1000 * 400))


def test_the_worked_flexure_of_csa_s304():
    found = under(check(CANADIAN, LOADS | {"dead": "160 kN"}), "flexure", 1.25)
    assert (found.demand, found.capacity) == pytest.approx((1.4 * 750e6, 1186.6e6), rel=1e-3)


def test_partial_grouting_and_horizontal_bars_in_csa_s304():
    wall = CANADIAN | {"grouting": "bars", "horizontal_bar": "10M @ 1200"}
    share = (5000 * 60 + 1000 * 130) / (5000 * 190)
    steel = 0.6 * 0.85 * 100 * 400 * 4000 / 1200
    assert check(wall).checks["capacity"]["shear"] == pytest.approx(233.96e3 * share + steel, 1e-4)
    squat = check(wall | {"height": "3 m", "horizontal_bar": "20M @ 200"}).checks["capacity"]
    assert squat["shear"] == pytest.approx(0.4 * 0.6 * math.sqrt(7.5) * 190 * 4000 * share * 1.4)


def test_the_worked_shear_of_tms_402():
    squat, tall = (under(fema(ratio), "shear", 0.9) for ratio in (0.266, 0.96))
    found = step(squat, "V_nm"), step(squat, "V_n"), step(tall, "V_max"), squat.capacity
    assert np.array(found) / KIP == pytest.approx([196, 198, 163, 0.8 * 198], rel=0.005)


def test_sliding_in_tms_402_passes_from_friction_to_the_compressed_area():
    squat, between, tall = (under(fema(r), "sliding", 0.9).capacity for r in (0.4, 0.75, 1.2))
    assert squat == pytest.approx(0.8 * 0.7 * (5 * 0.6 * 60 + 35.3) * KIP, rel=1e-4)
    flexure = under(fema(1.2), "flexure", 0.9)
    block = step(flexure, "P_n") + step(flexure, "T")
    assert tall == pytest.approx(0.8 * 0.42 / 0.64 * block)
    assert between == pytest.approx((squat + tall) / 2)


def moment_bar_by_bar(wall, code, load):
    length, fm = wall.given.length, wall.given.fm
    bars = np.linspace(100, length - 100, wall.n_bars)
    strain, stress, ratio, phi_s, phi = {
        "csa_s304": (0.003, 0.85 * 0.6 * fm, 0.8 - 0.01 * max(fm - 20, 0), 0.85, 1.0),
        "tms_402": (0.0025, 0.8 * fm, 0.8, 1.0, 0.9),
    }[code]
    per_depth = stress * ratio * wall.net_area / length

    def pulls(c):
        return phi_s * wall.given.bar.area * np.clip(2e5 * strain * (bars - c) / c, 0, wall.fy)

    c = brentq(lambda c: per_depth * c - pulls(c).sum() - load / phi, 1e-6, 1e6)
    depth = pulls(c) @ bars / pulls(c).sum() if pulls(c).any() else 0.0
    if code == "csa_s304" and wall.given.height < length:
        depth = min(depth, 0.67 * length, 0.7 * wall.given.height)
    moment = per_depth * c * (length - ratio * c) / 2 + pulls(c).sum() * (depth - length / 2)
    return phi * max(moment, 0)


@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
@pytest.mark.parametrize("code", ["csa_s304", "tms_402"])
def test_random_walls_agree_with_a_sum_over_their_bars_and_every_line_holds(code):
    rng = np.random.default_rng(1)
    for _ in range(20):
        wall = {"height": rng.uniform(2000, 8000), "length": rng.uniform(900, 9000), "block": 200}
        wall |= {"fm": rng.uniform(6, 28), "grouting": str(rng.choice(["bars", "full"]))}
        wall |= {"bar": str(rng.choice(["15M", "25M"])), "spacing": 200.0 * rng.integers(1, 7)}
        wall |= {"supports": str(rng.choice(["cantilever", "fixed ends"]))}
        loads = {"dead": f"{rng.choice([0, 0.05, 0.8]) * wall['length']} kN", "wind": "90 kN"}
        result = check(wall, loads, code, units=str(rng.choice(["SI", "US"])))
        assert_steps_hold(result.case.checks)
        for each in (c for c in result.case.checks if c.name == "flexure"):
            expected = moment_bar_by_bar(result.strip, code, step(each, "P"))
            assert each.capacity == pytest.approx(expected, rel=1e-6)


def test_a_wall_with_fixed_ends_is_checked_at_its_top_without_its_weight():
    wall = CANADIAN | {"supports": "fixed ends"}
    heavy, weightless = check(wall | {"unit_weight": "21 kN/m^3"}).checks, check(wall).checks
    assert heavy["capacity"][:3].tolist() == pytest.approx(weightless["capacity"][:3].tolist())
    assert heavy["demand"]["flexure"] == pytest.approx(1.4 * 150e3 * 2500)


def test_a_crushed_wall_fails():
    result = check(CANADIAN, {"dead": "2200 kN", "wind": "10 kN"})
    assert result.utilisation == pytest.approx(1.4 * 2200e3 / (0.8 * 0.85 * 0.6 * 7.5 * 950e3))
    assert not result.passes


@pytest.mark.parametrize(
    ("n", "kilonewtons"), [(0.05, [49.28, 41.37]), (0.1, [93.25, 68.91]), (0.3, [256.31, 132.61])]
)
def test_a_plain_wall_has_the_capacities_of_the_din_model(n, kilonewtons):
    result = check(PLAIN, {"dead": n * 175 * 2500 * 5, "wind": "20 kN"}, "en_1996")
    found = [under(result, name, 1).capacity / 1e3 for name in ("sliding", "shear")]
    assert found == pytest.approx(kilonewtons, rel=1e-3)


def test_the_steps_of_random_plain_walls_confirm_every_mode_of_the_din_model():
    rng, seen = np.random.default_rng(1), set()
    for i in range(30):
        model = shear_wall.example_wall(["clay", "calcium_silicate", "aac"][i % 3])
        model = model.replace(length=rng.uniform(900, 6000), psi=rng.uniform(1, 2))
        names = [
            "length",
            "fvk0",
            "fbt",
            "filled_head_joints",
            "unit_length",
            "unit_height",
            "overlap",
        ]
        wall = PLAIN | {name: np.asarray(getattr(model, name)).item() for name in names}
        wall |= {"fm": float(model.fk), "shear_span": float(2500 * model.psi)}
        load = float(rng.uniform(0.01, 0.4) * model.squash_load)
        result = check(wall, {"dead": load, "wind": "20 kN"}, "en_1996")
        assert_steps_hold(result.case.checks)
        rows = [under(result, name, 1) for name in ("flexure", "shear", "sliding")]
        expected = shear_wall.capacity(model, axial_load=load).modes
        diagonal = min(v for name, v in expected.items() if name not in ("flexure", "friction"))
        assert [each.capacity for each in rows] == pytest.approx(
            [expected["flexure"], diagonal, expected["friction"]], rel=1e-3
        )
        seen |= {each.clause.partition(",")[0] for each in rows}
    assert {"unit tension", "shear compression", "friction", "flexure"} <= seen


@pytest.mark.parametrize(
    ("wall", "loads", "code", "message"),
    [
        (CANADIAN, LOADS, "en_1996", "with vertical bars to csa_s304 or tms_402"),
        (PLAIN, LOADS, "tms_402", "without vertical bars to en_1996"),
        (CANADIAN, {"dead": "100 kN"}, "csa_s304", "needs a lateral load"),
        (CANADIAN, {"wind": "1 kPa"}, "csa_s304", r"loads\.wind"),
        (CANADIAN, LOADS | {"dead": "50 kN/m"}, "csa_s304", r"loads\.dead"),
        (CANADIAN, LOADS | {"uplift": "10 kN"}, "csa_s304", "cannot take"),
        (CANADIAN, LOADS | {"eccentricity": 50}, "csa_s304", "unknown key"),
        (CANADIAN, {"seismic": {"sds": 1.0}}, "tms_402", "give the force"),
        (CANADIAN | {"horizontal_bar": "10M"}, LOADS, "csa_s304", "horizontal_spacing"),
        (CANADIAN | {"shear_span": "1 m"}, LOADS, "csa_s304", "half the height"),
        (CANADIAN | {"length": 5}, LOADS, "csa_s304", "length was read as 5 mm"),
        (PLAIN, {"wind": "10 kN"}, "en_1996", "without a dead load"),
    ],
)
def test_what_the_rules_do_not_cover_is_refused(wall, loads, code, message):
    with pytest.raises(ValueError, match=message):
        check(wall, loads, code)


@pytest.mark.parametrize(
    ("changes", "loads", "code", "message", "is_permitted"),
    [
        ({"bar": "7 mm"}, {}, "csa_s304", "0.125 %", False),
        ({"spacing": 4800}, {}, "csa_s304", "vertical bars are too far", False),
        ({"horizontal_bar": "10M @ 2600"}, {}, "csa_s304", "horizontal bars are too far", False),
        ({"bar": "25M", "spacing": 200}, {"dead": "2000 kN"}, "tms_402", "more steel", False),
        ({"horizontal_bar": "20M @ 200"}, {}, "tms_402", "a third", True),
        ({"horizontal_bar": "10M @ 2600"}, {}, "tms_402", "diagonal crack", True),
        ({"height": "6 m"}, {}, "csa_s304", "30 times", True),
        ({"length": 600}, {}, "csa_s304", "column", True),
        ({}, {"seismic": "100 kN"}, "csa_s304", "capacity design", True),
        ({}, {"wind": 150}, "csa_s304", "read as 150 N", True),
    ],
)
def test_a_wall_beyond_the_rules_is_flagged(changes, loads, code, message, is_permitted):
    with pytest.warns(wy.WytheWarning, match=message):
        assert check(CANADIAN | changes, LOADS | loads, code).is_permitted == is_permitted


@pytest.mark.parametrize(("wall", "code"), [(CANADIAN, "csa_s304"), (PLAIN, "en_1996")])
def test_there_is_no_beta_without_a_model_error(wall, code):
    with pytest.warns(wy.WytheWarning, match="model_error"):
        assert math.isnan(check(wall, code=code, reliability=True).beta)


def test_beta_is_that_of_the_unfactored_resistance_times_the_model_error():
    given = NOMINAL_WIND | {"fm": 7.5, "fy": 400, "model_error": wy.Lognormal(mean=1.1, cov=0.3)}
    result = check(CANADIAN, reliability=True, search=False, statistics=given)
    unfactored = {"phi_m": 1, "phi_s": 1}
    # The check takes 0.9 of the dead load, and β all of it.
    nominal = check(CANADIAN, LOADS | {"dead": 253e3 / 0.9}, code_options=unfactored)
    resistance, variance = 1.4 * 150e3 / nominal.utilisation, math.log1p(0.3**2)
    expected = (math.log(1.1 * resistance / 150e3) - variance / 2) / math.sqrt(variance)
    assert list(result.by_load) == ["wind"]
    assert result.beta == pytest.approx(expected, abs=0.08)


def test_beta_of_a_plain_wall_agrees_with_sampling_the_din_model():
    given = NOMINAL_WIND | {"load_effect": 1.0}
    loads, wall = {"dead": "220 kN", "wind": "90 kN"}, PLAIN | {"material": "clay"}
    result = check(wall, loads, "en_1996", reliability=True, statistics=given)
    model = shear_wall.example_wall("clay")
    changes = {"axial": 220e3, "shear": 90e3, "theta_e": 1.0}
    error = shear_wall.model_error("clay")
    problem = shear_wall.failure_problem(model, axial_load=220e3, theta_r=error, **changes)
    U = np.random.default_rng(1).standard_normal((100_000, 4))
    assert result.beta == pytest.approx(
        stats.norm.isf(np.mean(problem.limit_state(U) < 0)), abs=0.1
    )


def test_an_earthquake_lowers_the_dead_load_and_has_a_beta_with_the_users_statistic():
    loads = {"dead": "250 kN", "seismic": {"sds": 1.0, "force": "250 kN"}}
    given = {"model_error": wy.Lognormal(mean=1.1, cov=0.2)}
    given["seismic"] = {"dist": "lognormal", "bias": 0.6, "cov": 0.6}
    with pytest.warns(wy.WytheWarning, match="capacity design"):
        result = check(CANADIAN, loads, "tms_402", reliability=True, search=False, statistics=given)
    assert step(under(result, "flexure", 0.7), "P") == pytest.approx(0.7 * 250e3)
    assert result.leading_load == "seismic"
    assert 1 < result.beta < 3


def test_a_survived_storm_raises_beta():
    wall, loads = PLAIN | {"material": "clay"}, {"dead": "220 kN", "wind": "70 kN"}
    options = {"member": "shear_wall", "survived": {"wind": "100 kN"}, "target_cov": 0.2}
    before, after = wy.assess_wall(wall, loads, code="en_1996", **options).stages.values()
    assert after.beta_interval[0] > before.beta_interval[1]


def test_rows_of_a_schedule_can_be_panels_and_shear_walls():
    panel = {"height": 3000, "length": 4000, "thickness": 140, "fm": 5, "fxk1": 0.3, "fxk2": 0.9}
    panel["edges"] = "top free, base simple, left simple, right fixed"
    rows = [
        {"name": "bars", "code": "csa_s304", "member": "shear wall"} | CANADIAN | LOADS,
        {"name": "plain", "code": "en_1996"} | PLAIN | LOADS,
        {"name": "panel", "code": "en_1996", "wind": "0.6 kPa"} | panel,
    ]
    found = wy.check_walls(rows, reliability=False)
    alone = wy.check_wall(panel, {"wind": "0.6 kPa"}, code="en_1996", reliability=False)
    assert [found[name].utilisation for name in found.rows] == [
        each.utilisation for each in (check(CANADIAN), check(PLAIN, code="en_1996"), alone)
    ]


def test_the_lightest_bars_of_a_shear_wall_pass():
    wall = CANADIAN | {"bar": "25M", "spacing": 400, "horizontal_bar": "10M @ 600"}
    best = check(wall, lightest=True).lightest.iloc[0]
    result = check(wall | dict(best[["bar", "spacing", "grouting"]]))
    assert result.passes
    assert result.utilisation == pytest.approx(best["utilisation"])
    assert best["grouting"] == "bars"
    assert result.strip.n_bars * result.strip.given.bar.area < 13 * 500 / 4


def test_the_report_shows_the_verdict_and_the_steps():
    keys = {"kind": "my-wall", "member": "shear_wall", "code": "csa_s304", "reliability": False}
    page = wy.run_study(keys | {"wall": CANADIAN, "loads": LOADS}).to_html()
    for text in ("234 kN", "Resistance of the horizontal bars", "Flanges and openings"):
        assert text in page
