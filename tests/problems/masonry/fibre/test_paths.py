"""That paths are followed to their end, whatever the wall, and that the steps do not show."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.fibre_walls import (
    analyses,
    building_walls,
    code_error_walls,
    finely_stepped,
    random_walls,
    reference_walls,
    solve,
    thesis_walls,
    with_options,
)
from wythe._core.warnings import WytheWarning
from wythe.problems.masonry import Wall, fibre

WALL = Wall(height=8000, thickness=190, width=1000, steel_area=361, depth=95, fm=16, ft=0.69)
FAMILIES = {
    "random": random_walls(300, seed=11),
    "thesis": thesis_walls(200, seed=12),
    "no tension": thesis_walls(200, seed=13).assign(ft=0.0),
    "brittle": thesis_walls(100, seed=14).assign(eps_tu=1e-5),
    "code error": code_error_walls(200, seed=15),
    "options": with_options(random_walls(200, seed=16), seed=17),
}

walls = st.builds(
    WALL.replace,
    height=st.floats(2500, 9000),
    steel_area=st.floats(250, 2500),
    depth=st.floats(80, 110),
    fm=st.floats(8, 30),
    ft=st.floats(0, 1.2),
)
quick = settings(max_examples=30)


@pytest.mark.slow
def test_random_walls_finish():
    statuses = solve(random_walls(10_000, seed=0), capacity_only=True)["status"]
    assert statuses.isin(["ok", "displacement_limit"]).mean() >= 0.999


@pytest.mark.parametrize("family", FAMILIES)
def test_finer_steps_give_the_same_capacity(family):
    table = FAMILIES[family]
    np.testing.assert_allclose(solve(table)["capacity"], finely_stepped(table), rtol=0.005)


@pytest.mark.parametrize("family", FAMILIES)
def test_stopping_early_changes_no_capacity(family):
    table = FAMILIES[family]
    assert solve(table, capacity_only=True)["capacity"].equals(solve(table)["capacity"])


def test_a_brittle_wall_whose_capacity_depends_on_the_steps_gets_a_warning():
    table = thesis_walls(500, seed=105).assign(eps_tu=1e-5)
    with pytest.warns(WytheWarning):
        is_off = abs(solve(table)["capacity"] / finely_stepped(table) - 1) > 0.01
    assert is_off.any()
    assert not any(run().warnings for _, run in analyses(table[~is_off]))
    for row in table.index[is_off]:
        with pytest.warns(WytheWarning, match="depends on the step size for the wall"):
            capacity = solve(table.loc[[row]])["capacity"].item()
        # The remedy: the cracked wall has one capacity, and it is the higher of the two.
        cracked = table.loc[[row]].assign(ft=0.0)
        assert finely_stepped(cracked).item() == pytest.approx(capacity, rel=0.005)


@pytest.mark.filterwarnings("ignore:The capacity is 0")
def test_so_do_plain_walls_that_crack_under_their_held_load():
    ft = np.linspace(0.01, 0.4, 40)
    walls = Wall(height=4000, thickness=240, width=1000, fm=20, ft=ft, eps_tu=1e-6)
    assert not fibre.lateral(walls, 7e4, eccentricity=40).warnings
    with pytest.warns(WytheWarning, match="step size for .* walls.* give 0 instead of"):
        fibre.lateral(walls, 7e4, eccentricity=104)


def test_so_does_a_wall_whose_steps_miss_the_bottom_of_a_deep_dip():
    table = building_walls(1100, seed=107).loc[[88, 401, 1056]]
    for _, run in analyses(table):
        with pytest.warns(WytheWarning, match="depends on the step size"):
            run()


@pytest.mark.filterwarnings("ignore:The capacity depends on the step size")
def test_cantilevers_parapets_and_basement_walls_finish_whatever_the_steps():
    table = building_walls(165, seed=18)
    capacity = solve(table)["capacity"]
    assert capacity.notna().mean() > 0.99
    assert solve(table, capacity_only=True)["capacity"].equals(capacity)
    # A saw-tooth that dips to within a hair of 80 % may end on either of two teeth.
    assert (abs(capacity / finely_stepped(table) - 1) < 0.005).mean() > 0.98


def test_a_crushing_face_alone_does_not_stop_the_analysis():
    # This wall's load falls from cracking, with its face past eps0, and its bars then win it back.
    wall = Wall(
        height=3306,
        thickness=140,
        width=1000,
        steel_area=201.3,
        depth=66.43,
        fm=9.288,
        eps0=0.001703,
        ft=1.154,
        fy=514.5,
        Es=193179,
        hardening=0.1,
    )
    lean, full = (fibre.eccentric(wall, 168.7, ends="top", capacity_only=f) for f in (True, False))
    assert lean.capacity == full.capacity


def test_a_snap_back_is_followed_to_the_end():
    result = fibre.eccentric(WALL.replace(height=2000, fm=28), 25, ends="top")
    last = result.curves.iloc[-1]
    assert np.diff(result.curves["displacement"]).min() < 0
    assert last["load"] == pytest.approx(0.8 * result.capacity)


@pytest.mark.parametrize(("height", "eccentricity"), [(3000, 19), (3000, 380), (8000, 95)])
def test_capacity_is_smooth_in_the_inputs(height, eccentricity):
    x = np.linspace(-1, 1, 201)
    capacity = fibre.eccentric(WALL.replace(height=height, fm=16 + x), eccentricity).capacity
    trend = np.polynomial.Polynomial.fit(x, capacity, 4)(x)
    assert np.std(capacity / trend) < 1e-4


def test_half_a_symmetric_wall_stands_for_the_whole():
    table = reference_walls().query("loading == 'both_ends'")
    whole = solve(table.assign(base=1e-3))  # a spring too weak to matter, but not symmetric
    np.testing.assert_allclose(whole["capacity"], solve(table)["capacity"], rtol=1e-3)


@quick
@given(walls, st.floats(15, 400), st.floats(0.1, 10))
def test_capacity_goes_with_the_square_of_the_size(wall, eccentricity, scale):
    sizes = {
        name: scale * getattr(wall, name) for name in ("height", "thickness", "width", "depth")
    }
    larger = wall.replace(steel_area=scale**2 * wall.steel_area, **sizes)
    expected = scale**2 * fibre.eccentric(wall, eccentricity).capacity
    assert fibre.eccentric(larger, scale * eccentricity).capacity == pytest.approx(expected, 1e-3)


@quick
@given(walls, st.floats(15, 400))
def test_a_mirrored_wall_has_the_same_capacity(wall, eccentricity):
    result = fibre.eccentric(wall, eccentricity)
    mirrored = fibre.eccentric(wall.replace(depth=190 - wall.depth), -eccentricity)
    assert mirrored.capacity == pytest.approx(result.capacity, rel=1e-3)
    assert mirrored.peak_displacement < 0 < result.peak_displacement


@quick
@given(walls, st.floats(15, 400))
def test_height_and_eccentricity_weaken_a_wall(wall, eccentricity):
    others = wall.replace(height=wall.height * np.array([1, 1.2, 1]))
    capacity = fibre.eccentric(others, eccentricity * np.array([1, 1, 1.2])).capacity
    assert capacity[0] > capacity[1:].max()


@pytest.mark.filterwarnings("ignore::wythe.WytheWarning")
def test_the_steps_of_a_wall_without_bars_ignore_the_steel():
    """Steps that aim at a yield which never comes would shrink to nothing."""
    ft = np.linspace(0.15, 0.4, 200)
    plain = {"height": 1326, "thickness": 140, "width": 1000, "steel_area": 0, "fm": 10, "ft": ft}
    options = {"eccentricity": 18, "base": "fixed", "top": "free", "bow": 6}
    weak, strong = (
        fibre.lateral(Wall(**plain, eps_tu=1e-6, fy=fy), 20_000, **options) for fy in (200, 400)
    )
    assert set(weak.status) == {"ok"}
    np.testing.assert_array_equal(weak.capacity, strong.capacity)
