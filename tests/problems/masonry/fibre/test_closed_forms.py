import numpy as np
import pytest
from scipy.optimize import brentq

from wythe.problems.masonry import Wall, fibre

# So strong and slender that the masonry stays on its initial tangent, and uncracked.
ELASTIC = Wall(
    height=50_000, thickness=100, width=1000, steel_area=0, depth=50, fm=400, eps0=0.04, ft=399
)
EI = 20_000 * 1000 * 100**3 / 12 * (1 - 1 / 20**2)  # of twenty layers
EULER = np.pi**2 * EI / ELASTIC.height**2


def load_at(result, displacement):
    return np.interp(displacement, result.curves["displacement"], result.curves["load"])


def early_points(result):
    """Points of the path at which displacements are still small."""
    curves = result.curves
    points = curves[curves["displacement"].between(1e-9, ELASTIC.height / 100)]
    assert len(points) > 0
    return points["displacement"].to_numpy(), points["load"].to_numpy()


@pytest.mark.parametrize(("base", "factor"), [("pinned", 1), ("fixed", 2.0457)])
@pytest.mark.parametrize("elements", [40, 41])
def test_a_straight_wall_buckles_at_the_euler_load(base, factor, elements):
    result = fibre.eccentric(ELASTIC, eccentricity=0, base=base, elements=elements)
    assert load_at(result, 200) == pytest.approx(factor * EULER, rel=0.003)


def test_a_spring_base_raises_the_buckling_load():
    stiffness = 5 * EI / ELASTIC.height
    root = brentq(lambda u: np.tan(u) - u / (1 + u**2 / 5), 3.2, 4.5)
    result = fibre.eccentric(ELASTIC, eccentricity=0, base=stiffness, elements=40)
    assert load_at(result, 200) == pytest.approx(EULER * (root / np.pi) ** 2, rel=0.003)


def test_a_wall_buckles_under_its_own_weight_at_the_known_load():
    # Timoshenko and Gere: a pinned column buckles at a total weight of 18.57 EI / h².
    critical = 18.57 * EI / ELASTIC.height**3 / ELASTIC.net_area
    wall = ELASTIC.replace(unit_weight=[0, 0.99 * critical])
    curves = fibre.eccentric(wall, eccentricity=0, elements=40).curves
    loads = [np.interp(50, c["displacement"], c["load"]) for _, c in curves.groupby("wall")]
    assert loads[1] / loads[0] == pytest.approx(0.01, abs=0.003)


def test_the_secant_formula():
    displacement, load = early_points(fibre.eccentric(ELASTIC, eccentricity=200, elements=60))
    expected = 200 * (1 / np.cos(np.pi / 2 * np.sqrt(load / EULER)) - 1)
    np.testing.assert_allclose(displacement, expected, rtol=0.003)


def test_the_elastica_at_the_displacement_limit():
    # A pinned elastica that bows by a fifth of its length carries 1.0561 times the Euler load.
    result = fibre.eccentric(ELASTIC, eccentricity=0, elements=60)
    assert result.status == "displacement_limit"
    assert result.peak_displacement == pytest.approx(ELASTIC.height / 5)
    assert result.capacity == pytest.approx(1.0561 * EULER, rel=0.01)


@pytest.mark.parametrize(("base", "factor"), [("pinned", 5 / 384), ("fixed", 1 / 192)])
def test_deflection_under_pressure(base, factor):
    displacement, load = early_points(fibre.lateral(ELASTIC, base=base, elements=60))
    expected = factor * load * ELASTIC.width * ELASTIC.height**4 / EI
    np.testing.assert_allclose(displacement, expected, rtol=0.003)


def test_a_stocky_straight_wall_squashes():
    wall = Wall(
        height=400, thickness=190, width=1000, steel_area=500, depth=95, fm=16, fy=300, hardening=0
    )
    assert fibre.eccentric(wall, 0).capacity == pytest.approx(16 * 190e3 + 300 * 500, rel=0.002)
