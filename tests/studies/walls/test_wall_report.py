"""What a wall's report shows is true of that wall."""

import pytest

import wythe as wy
from tests.walls.printed_steps import assert_steps_hold
from wythe.studies.report.content import Report
from wythe.studies.walls.my_wall import describe

pytestmark = pytest.mark.filterwarnings("ignore::wythe.WytheWarning")

WALL = {"height": "3 m", "block": "200 mm", "bar": "15M @ 600", "fm": "10 MPa"}
LOADS = {"dead": "10 kN/m", "wind": "1 kPa"}
PLAIN = {"height": "3 m", "thickness": "300 mm", "fm": "6 MPa"}


def checked(wall, code="tms_402", loads=LOADS):
    return wy.check_wall(wall, loads, code=code, reliability=False)


def page(result):
    describe(result, report := Report("Wall", 1))
    return report.to_html()


@pytest.mark.parametrize("code", ["tms_402", "csa_s304", "en_1996"])
@pytest.mark.parametrize(
    ("shape", "carried_height", "place"),
    [
        ({}, 1500, "mid-height"),
        ({"supports": "cantilever"}, 3000, "the base"),
        ({"parapet": "1 m"}, 2500, "mid-height"),
        ({"pier": "1.2 m", "opening": "2.4 m"}, 2 * 1500, "mid-height"),
    ],
)
def test_compression_shows_the_real_weight_and_load(code, shape, carried_height, place):
    result = checked((PLAIN if code == "en_1996" else WALL) | shape, code)
    check, weight = result.worst_checks["compression"], result.strip.weight_per_area
    steps = {step.symbol: step for step in check.steps}
    assert_steps_hold([check])
    assert steps["w_s"].size == pytest.approx(weight)
    assert steps["D"].size == pytest.approx(10)
    factored = steps["gamma_D"].size * weight * 1000 * carried_height
    assert steps["P_w"].size == pytest.approx(factored)
    assert place in steps["P_w"].meaning


def test_a_tie_in_shear_names_the_combination_with_the_least_dead_load():
    wall, loads = WALL | {"length": "5 m"}, {"dead": "250 kN", "wind": "120 kN"}
    in_plane = wy.check_shear_wall(wall, loads, code="csa_s304", reliability=False)
    assert set(in_plane.checks["combination"][["shear", "sliding"]]) == {"0.9 D + 1.4 W"}
    assert in_plane.governing_combination == "0.9 D + 1.4 W"
    assert checked(WALL, "csa_s304").checks["combination"]["shear"] == "0.9 D + 1.4 W"


def test_a_sheet_without_beta_shows_nothing_that_only_beta_uses():
    text = page(checked(WALL))
    assert "Utilisation" in text
    for words in ("β", "strain-hardening", "tensile strain", "initial bow", "Random seed"):
        assert words not in text


def test_the_p_delta_utilisation_without_wind_is_that_of_its_axial_limit_and_is_explained():
    result = checked(WALL | {"height": "6 m"})
    capacity = 0.05 * 10 * 190 - 1.4 * result.strip.weight_per_area * 3000
    found = result.combinations["utilisation by P-delta"]["1.4 D"]
    assert found == pytest.approx(14 / capacity)
    text = page(result)
    assert "own limit on the axial load" in text and "load on the top, kN/m" in text


def test_the_deflection_steps_do_not_call_service_loads_factored():
    meanings = [step.meaning for step in checked(WALL).worst_checks["deflection"].steps]
    assert "Service self-weight" in meanings
    assert not [each for each in meanings if "Factored" in each]
