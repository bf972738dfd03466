"""Walls that vary over their height or start bowed, and figures read along the curve."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from wythe.problems.masonry import Wall, fibre
from wythe.problems.masonry.fibre.batch import CURVE_POINT
from wythe.problems.masonry.fibre.results import _first_passage

WALLS = json.loads((Path(__file__).parents[3] / "data" / "varying_walls.json").read_text())
WALL = Wall(height=6000, thickness=190, width=1000, steel_area=361, depth=95, fm=16, ft=0.6)
# Stays elastic: its stiffness is that of the 20 layers, and it cracks only at a high load.
PLAIN = WALL.replace(steel_area=0, ft=1.0)
STIFFNESS = 16000 * 1000 * 190**3 / 12 * (1 - 1 / 20**2)


@pytest.mark.parametrize("case", WALLS, ids=lambda case: f"{case['height']:.0f}")
def test_the_capacity_agrees_with_opensees(case):
    size = {name: case[name] for name in ("height", "thickness", "width", "steel_area", "depth")}
    along = {"fm": case["fm"], "ft": case["ft"]}
    result = fibre.eccentric(Wall(**size, fm=1, ft=0), case["eccentricity"], along=along)
    assert result.capacity == pytest.approx(case["capacity"], rel=0.01)


def test_a_constant_profile_is_the_uniform_wall():
    for analyse in (fibre.eccentric, fibre.lateral):
        uniform = analyse(WALL, 60).capacity
        varied = analyse(WALL.replace(fm=9), 60, along={"fm": np.full(16, 16.0)}).capacity
        assert varied == pytest.approx(uniform, rel=2e-3)


def test_the_base_comes_first_and_a_symmetric_wall_can_be_turned_over():
    fm = np.linspace(8, 20, 16)
    stocky, along = WALL.replace(height=1500), {"fm": [fm, fm[::-1]]}
    weak_base, weak_top = fibre.eccentric(stocky, 50, ends="top", along=along).capacity
    assert weak_top < 0.8 * weak_base
    one, other = fibre.eccentric(stocky, 50, along=along).capacity
    assert one == pytest.approx(other, rel=2e-3)


def test_profiles_broadcast_with_the_walls_and_random_ones_finish():
    rng = np.random.default_rng(1)
    along = {"fm": rng.lognormal(2.6, 0.25, (50, 16)), "ft": rng.normal(0.5, 0.3, (50, 16))}
    result = fibre.eccentric(WALL.replace(height=[[3000], [8000]]), 70, along=along)
    assert result.capacity.shape == (2, 50)
    assert result.finished.all()
    alone = fibre.eccentric(
        WALL.replace(height=8000), 70, along={k: v[7] for k, v in along.items()}
    )
    assert alone.capacity == result.capacity[1, 7]
    assert 0 < alone.fibre_capacity <= alone.capacity
    with pytest.raises(ValueError, match="not defined for a wall that varies"):
        _ = alone.section_capacity


@pytest.mark.parametrize(
    ("along", "message"),
    [
        ({"fm": np.ones(12)}, "each of the 16 elements"),
        ({"fy": np.ones(16)}, "key of along must be one of 'fm'"),
        ({"fm": [[9] * 16, [9] * 15 + [-2]]}, r"fm along the wall .* but is -2 \(rows 1\)"),
        ({"ft": [np.nan] * 16}, "ft must be a finite number"),
    ],
)
def test_a_bad_profile_is_named(along, message):
    with pytest.raises(ValueError, match=message):
        fibre.eccentric(WALL, 50, along=along)


@pytest.mark.parametrize("elements", [16, 15])
def test_a_bow_grows_as_perry_found(elements):
    slender = PLAIN.replace(height=16000, ft=15)
    euler = np.pi**2 * STIFFNESS / 16000**2
    result = fibre.eccentric(slender, 0, bow=8, elements=elements)
    # A displacement equal to the bow takes half of Euler's load, less the modulus's fall.
    assert result.load_at([8])[0] == pytest.approx(euler / 2, rel=0.035)


def test_a_bow_adds_to_an_eccentricity_of_its_sign():
    against, straight, along = fibre.eccentric(WALL, 40, bow=[-10, 0, 10]).capacity
    assert along < straight < against


def test_cracking_and_initial_stiffness_follow_beam_theory():
    result = fibre.lateral(PLAIN, axial_load=[0, 0])
    assert result.initial_stiffness == pytest.approx(
        384 * STIFFNESS / (5 * 1000 * 6000**4), rel=0.01
    )
    assert result.cracking_load == pytest.approx(8 * 1.0 * 190**2 / 6 / 6000**2, rel=0.015)
    assert fibre.lateral(WALL.replace(ft=0)).cracking_load == 0
    assert np.isnan(fibre.eccentric(PLAIN.replace(height=400), 1).cracking_load)


def test_the_load_at_common_displacements_follows_each_curve():
    result = fibre.eccentric(WALL.replace(height=[2000, 6000]), 30)
    for wall, peak in enumerate(result.peak_displacement):
        assert result.load_at([0, peak])[wall] == pytest.approx([0, result.capacity[wall]])
    assert np.isnan(result.load_at([1e4])).all()
    assert result.load_at([1e4], beyond="last")[:, 0] == pytest.approx(0.8 * result.capacity)


def test_a_snap_back_is_a_sudden_drop():
    path = np.array([(0, 0), (4, 10), (3, 9), (7, 8)], CURVE_POINT)
    assert _first_passage(path, np.array([2, 4, 4.001, 7]), 0) == pytest.approx(
        [5, 10, 8.75, 8], 1e-3
    )


@pytest.mark.slow
def test_the_solver_needs_neither_a_private_option_of_numba_nor_this_processor(tmp_path):
    script = (
        "from numba.core.cpu import CPUTargetOptions as options\n"
        "owner = next(kind for kind in options.__mro__ if '_nrt' in vars(kind))\n"
        "del owner._nrt\n"
        "from wythe._core import compiling\n"
        "compiling._LIBRARY_PARTS += ('_renamed',)\n"
        "from wythe.problems.masonry import Wall, fibre\n"
        f"print(fibre.eccentric(Wall(**{WALL.to_dict()}), 60).capacity)"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(fibre.eccentric(WALL, 60).capacity, rel=1e-6)
