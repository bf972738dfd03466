"""The local criteria, against a sectional analysis written apart from the solver's."""

import numpy as np
import pytest
from scipy.optimize import brentq

from wythe.problems.masonry import Wall, fibre

WALL = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10, ft=0)
LEVERS = np.linspace(-90.25, 90.25, 20)


def resultants(face_strain, neutral_depth):
    strain = face_strain * (1 - (95 - LEVERS) / neutral_depth)
    x = strain.clip(0) / 0.002
    slope = 0.5 / ((3 + 0.29 * 10) / (145 * 10 - 1000) - 0.002)
    stress = 10 * np.where(x < 1, x * (2 - x), np.maximum(1 - slope * (strain - 0.002), 0.2))
    bars = 2e5 * face_strain * (1 - 95 / neutral_depth)
    bars = np.clip(bars, 0.01 * bars - 396, 0.01 * bars + 396)
    return 9500 * stress.sum() + 361 * bars, 9500 * stress @ LEVERS


def moment(face_strain, axial):
    if resultants(face_strain, 250)[0] < axial:
        return 0
    depth = brentq(lambda c: resultants(face_strain, c)[0] - axial, 1, 250)
    return resultants(face_strain, depth)[1]


@pytest.mark.parametrize("eccentricity", [60, 95, 380])
def test_a_top_section_fails_when_the_end_moment_reaches_its_peak(eccentricity):
    result = fibre.eccentric(WALL.replace(height=1500), eccentricity, ends="top")
    load = result.section_capacity
    peak = max(moment(strain, load) for strain in np.geomspace(0.002, 0.02, 200))
    assert result.section_governs
    assert load * eccentricity == pytest.approx(peak, rel=0.002)


@pytest.mark.parametrize("eccentricity", [20, 40])
def test_a_stub_crushes_where_its_section_reaches_the_strain(eccentricity):
    result = fibre.eccentric(WALL.replace(height=191), eccentricity)

    def miss(depth):
        force, bending = resultants(0.003, depth)
        return bending / force - eccentricity

    expected = resultants(0.003, brentq(miss, 60, 500))[0]
    assert result.fibre_governs
    assert result.fibre_capacity == pytest.approx(expected, rel=0.002)


def test_a_slender_wall_loses_equilibrium_first():
    result = fibre.eccentric(WALL.replace(height=8000, ft=0.69), 19, elements=40)
    assert result.section_capacity == result.fibre_capacity == result.capacity
    assert not result.section_governs
    assert not result.fibre_governs


def test_local_capacities_take_the_shape_of_the_walls_and_never_exceed_their_capacity():
    walls = WALL.replace(height=[[1000], [3000], [8000]])
    result = fibre.eccentric(walls, [19, 95, 380], base="fixed", capacity_only=True)
    for local in (result.section_capacity, result.fibre_capacity):
        assert local.shape == (3, 3)
        assert np.all((local > 0.7 * result.capacity) & (local <= result.capacity))
