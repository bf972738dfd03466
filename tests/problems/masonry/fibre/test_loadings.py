import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.fibre_walls import random_walls, solve, with_options
from wythe._core.warnings import WytheWarning
from wythe.problems.masonry import Wall, fibre
from wythe.problems.masonry.fibre import batch, loadings

WALL = Wall(height=8000, thickness=190, width=1000, steel_area=361, depth=95, fm=16, ft=0.69)
WALLS = WALL.replace(fm=np.linspace(10, 25, 40))


def test_a_single_wall_gives_plain_values():
    result = fibre.eccentric(WALL, eccentricity=95, elements=40)
    assert type(result.capacity) is type(result.ductility) is float
    assert (result.status, result.finished) == ("ok", True)
    assert "1 wall: axial load in N" in repr(result)
    assert pickle.loads(pickle.dumps(result)).capacity == result.capacity


def test_arguments_broadcast_with_the_wall():
    walls = WALL.replace(fm=[[10], [20]])
    result = fibre.lateral(walls, [0, 1e4, 2e4], eccentricity=50, base=[[0], [1e9]])
    single = fibre.lateral(WALL.replace(fm=20), 2e4, eccentricity=50, base=1e9)
    assert result.capacity.shape == result.status.shape == (2, 3)
    assert result.capacity[1, 2] == single.capacity
    peaks = result.curves.groupby("wall")["load"].max()
    assert peaks.tolist() == result.to_frame()["capacity"].tolist()


def test_no_walls_give_empty_results():
    result = fibre.eccentric(WALL.replace(fm=[]), 95)
    assert result.capacity.shape == result.section_capacity.shape == (0,)
    assert result.curves.empty


def test_capacity_only_still_gives_curves_when_asked():
    lean, full = (fibre.eccentric(WALLS, 380, capacity_only=flag) for flag in (True, False))
    assert "ductility" not in lean.to_frame()
    assert lean.curves.equals(full.curves)
    np.testing.assert_array_equal(lean.ductility, full.ductility)


def test_a_result_does_not_depend_on_the_batch_or_the_threads(monkeypatch):
    table = with_options(random_walls(400, seed=3), seed=4)
    expected = solve(table)
    monkeypatch.setattr(batch, "core_count", lambda: 3)
    assert solve(table[::-1])[::-1].equals(expected)
    assert solve(table[7:8]).equals(expected[7:8])


def test_calls_from_several_threads_do_not_meet():
    eccentricities = [20, 50, 95, 200, 380] * 2
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda e: fibre.eccentric(WALLS, e).capacity, eccentricities))
    expected = fibre.eccentric(WALLS, np.array(eccentricities)[:, None]).capacity
    np.testing.assert_array_equal(results, expected)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_worker_process_gives_the_same_bits(method, monkeypatch):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} on this platform")
    monkeypatch.setattr(batch, "core_count", lambda: 2)
    expected = fibre.eccentric(WALLS, 95).capacity
    with multiprocessing.get_context(method).Pool(1) as pool:
        result = pool.apply_async(fibre.eccentric, (WALLS, 95)).get(timeout=300)
    np.testing.assert_array_equal(result.capacity, expected)


def test_a_wall_that_fails_under_its_axial_load_has_no_lateral_capacity():
    limit = fibre.eccentric(WALL, 50, ends="top").capacity
    with pytest.warns(WytheWarning, match=r"capacity is 0 for 1 of 2 walls \(rows 1\)"):
        result = fibre.lateral(WALL, limit * np.array([0.995, 1.005]), eccentricity=50)
    assert result.status.tolist() == ["ok", "overloaded"]
    assert result.capacity[0] > result.capacity[1] == 0


def test_a_wall_with_no_tension_at_all_needs_its_load_inside_the_section():
    with pytest.warns(WytheWarning, match="neither bars nor tensile strength"):
        capacity = fibre.eccentric(WALL.replace(ft=0, steel_area=0), [30, 100]).capacity
    assert capacity[0] > 1e5
    assert capacity[1] == 0


def test_an_unfinished_wall_gets_a_warning_and_no_capacity(monkeypatch):
    # Steps so short that the path runs out of points.
    monkeypatch.setattr(loadings, "trace", partial(batch.trace, refinement=1e5))
    with pytest.warns(WytheWarning, match=r"could not follow 3 of 3 walls \(rows 0, 1, 2\)"):
        result = fibre.eccentric(WALL, [20, 50, 95])
    assert result.status.tolist() == ["unfinished"] * 3
    assert not result.finished.any()
    assert np.isnan([result.capacity, result.ductility, result.fibre_capacity]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ends": "bottom"}, "ends must be one of"),
        ({"elements": 1}, "elements"),
        ({"elements": 10_000}, "elements must be at most"),
        ({"base": "clamped"}, "base must be"),
        ({"base": -1}, "base must be"),
        ({"eccentricity": np.nan}, "eccentricity must be a finite"),
        ({"eccentricity": [1, 2]}, r"wall \(40,\), eccentricity \(2,\)"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fibre.eccentric(WALLS, **{"eccentricity": 95} | arguments)


def test_tension_and_other_things_than_walls_are_refused():
    with pytest.raises(ValueError, match="axial_load must be a compression"):
        fibre.lateral(WALL, -1000)
    with pytest.raises(TypeError, match="wall must be a Wall"):
        fibre.lateral(WALL.to_dict())


def test_charts_are_in_kilonewtons_and_kilopascals():
    axial, lateral = fibre.eccentric(WALL, 95), fibre.lateral(WALL)
    for result, label, scale in (
        (axial, "Axial load (kN)", 1e-3),
        (lateral, "Pressure (kPa)", 1e3),
    ):
        ax = result.plot(ax=Figure().subplots())
        assert ax.get_ylabel() == label
        assert ax.lines[0].get_ydata().max() == pytest.approx(scale * result.capacity)
