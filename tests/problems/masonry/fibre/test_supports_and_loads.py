"""Cantilevers, parapets, loads of any shape, uplift and several layers of bars."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

from wythe._core.warnings import WytheWarning
from wythe.problems.masonry import Wall, fibre
from wythe.problems.masonry.fibre import PointLoad, Pressure

WALL = Wall(height=4000, thickness=190, width=1000, steel_area=361, depth=95, fm=16, ft=0.69)
# So strong and slender that the masonry stays on its initial tangent, and uncracked.
H = 50_000
ELASTIC = Wall(height=H, thickness=100, width=1000, fm=400, eps0=0.04, ft=399)
EI = 20_000 * 1000 * 100**3 / 12 * (1 - 1 / 20**2)  # of twenty layers
CANTILEVER = {"top": "free", "base": "fixed"}
MODULUS = 1000 * 190**2 / 6


@pytest.mark.parametrize(
    ("options", "flexibility"),
    [
        (CANTILEVER, 1000 * H**4 / 8),
        (CANTILEVER | {"pattern": PointLoad(1)}, H**3 / 3),
        (CANTILEVER | {"pattern": PointLoad(1, 0.41 * H)}, 0.41**2 * (3 - 0.41) * H**3 / 6),
        (CANTILEVER | {"pattern": Pressure(1, 0)}, 1000 * H**4 / 30),
        ({"top": "free", "base": EI / H, "pattern": PointLoad(1)}, 4 * H**3 / 3),
        ({"pattern": PointLoad(1, H / 2)}, H**3 / 48),
        ({"pattern": PointLoad(1, 0.29 * H)}, 0.29 * (3 - 4 * 0.29**2) * H**3 / 48),
        ({"pattern": PointLoad(1, 0.495 * H)}, 0.495 * (3 - 4 * 0.495**2) * H**3 / 48),
        ({"pattern": Pressure(0, 1)}, 1000 * 5 * H**4 / 768),
        ({"pattern": Pressure(1, start=H / 2)}, 1000 * 5 * H**4 / 768),
        ({"parapet": 0.3 * H}, 1000 * H**4 * (5 / 384 - 0.3**2 / 32)),
        ({"parapet": 0.3 * H, "pattern": PointLoad(1)}, 0.3 * H**3 / 16),
    ],
)
def test_deflections_follow_beam_theory(options, flexibility):
    result = fibre.lateral(ELASTIC, elements=40, **options)
    assert result.initial_stiffness == pytest.approx(EI / flexibility, rel=0.003)


@pytest.mark.parametrize(
    ("options", "moment"),
    [
        (CANTILEVER, 1000 * 4000**2 / 2),
        ({"parapet": 3000}, 1000 * 3000**2 / 2),
        ({"pattern": Pressure(1, 0)}, 1000 * 4000**2 / (9 * np.sqrt(3))),
        ({"pattern": PointLoad(1, 1111)}, 1111 * 2889 / 4000),
    ],
)
def test_a_wall_cracks_where_statics_puts_the_largest_moment(options, moment):
    result = fibre.lateral(WALL.replace(steel_area=0), **options)
    assert result.cracking_load == pytest.approx(0.69 * MODULUS / moment, rel=0.015)


def test_a_cantilever_buckles_at_the_euler_load():
    result = fibre.eccentric(ELASTIC, 0, elements=40, **CANTILEVER)
    assert result.load_at([200])[0] == pytest.approx(np.pi**2 * EI / (2 * H) ** 2, rel=0.003)


def test_a_cantilever_is_half_of_a_pinned_wall_of_twice_its_height():
    wall = WALL.replace(depth=130)
    pinned = fibre.eccentric(wall, [30, 95], bow=10, elements=64)
    half = fibre.eccentric(wall.replace(height=2000), [30, 95], bow=10, elements=32, **CANTILEVER)
    np.testing.assert_allclose(half.capacity, pinned.capacity, rtol=0.003)
    np.testing.assert_allclose(half.peak_displacement, pinned.peak_displacement, rtol=0.03)


def test_a_tall_parapet_fails_as_a_cantilever_and_has_no_ductility():
    wall = WALL.replace(height=2000, depth=130, hardening=0, ft=0)
    result = fibre.lateral(wall, parapet=2000)
    # The pressure that bends the span compresses the parapet's other face.
    alone = fibre.lateral(wall.replace(depth=60), **CANTILEVER)
    assert result.capacity == pytest.approx(alone.capacity, rel=0.02)
    assert np.isnan(result.ductility)


def test_walls_with_and_without_a_parapet_share_a_batch():
    together = fibre.lateral(WALL, 2e4, 40, parapet=[900, 0, 2500, 4]).capacity
    assert together.tolist() == [
        fibre.lateral(WALL, 2e4, 40, parapet=p).capacity for p in (900, 0, 2500, 4)
    ]
    np.testing.assert_allclose(together[[1, 3]], fibre.lateral(WALL, 2e4, 40).capacity, rtol=1e-3)


def test_a_pattern_gives_a_factor_and_its_parts_add_up():
    uniform = fibre.lateral(WALL, 1e4).capacity
    parts = [
        Pressure("2 kPa", 0),
        Pressure(0, "1 kPa", end="2 m"),
        Pressure(1e-3, 2e-3, start=2000),
    ]
    result = fibre.lateral(WALL, 1e4, pattern=parts)
    assert result.capacity == pytest.approx(uniform / 2e-3, rel=1e-3)
    assert "load factor, lengths" in repr(result)


def test_a_held_pressure_is_taken_from_the_capacity():
    whole = fibre.lateral(WALL, 1e4, 50).capacity
    shares = np.array([-0.1, 0.3, 0.9, 1.01])
    with pytest.warns(WytheWarning, match=r"capacity is 0 for 1 of 4 walls \(rows 3\)"):
        left = fibre.lateral(WALL, 1e4, 50, held=shares * whole).capacity
    np.testing.assert_allclose(left, np.maximum(1 - shares, 0) * whole, atol=1e-3 * whole)


def test_the_order_of_the_loads_hardly_matters_while_nothing_is_damaged():
    wall, soil = WALL.replace(ft=0), Pressure(0.005, 0, end=3000)
    axial = fibre.eccentric(wall, 30, ends="top", held=soil).capacity
    left = fibre.lateral(wall, axial * np.array([0.98, 1.02]), 30, pattern=soil).capacity
    assert left[0] > 1 > left[1]


def test_uplift_is_taken_from_the_axial_load_and_may_exceed_it():
    assert (
        fibre.lateral(WALL, 9e3, 50, uplift=4e3).capacity == fibre.lateral(WALL, 5e3, 50).capacity
    )
    pulled = fibre.lateral(WALL.replace(steel_area=0, height=1000, eps_tu=1e-6), uplift=2e4)
    expected = (0.69 - 2e4 / 190e3) * MODULUS * 8 / 1000**3
    assert pulled.cracking_load == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("ft", [0, 0.01])
def test_uplift_uses_up_central_bars_even_where_it_cracks_the_wall_right_through(ft):
    wall, uplift = WALL.replace(ft=ft, hardening=0), np.array([100, 2000, 8000, 20_000])
    expected = fibre.lateral(wall.replace(steel_area=361 - uplift / 400)).capacity
    np.testing.assert_allclose(fibre.lateral(wall, uplift=uplift).capacity, expected, rtol=0.005)


def test_a_wall_with_no_tension_cannot_take_uplift():
    with pytest.warns(WytheWarning, match="neither bars nor tensile strength"):
        assert fibre.lateral(WALL.replace(ft=0, steel_area=0), uplift=10).capacity == 0


def test_layers_at_one_depth_act_as_one():
    split = fibre.eccentric(
        WALL.replace(steel_area=161), [30, 300], extra_bars=[(200, 95), (0, 20)]
    )
    whole = fibre.eccentric(WALL, [30, 300])
    for name in ("capacity", "ductility", "section_capacity"):
        np.testing.assert_allclose(getattr(split, name), getattr(whole, name), rtol=1e-3)


def test_three_layers_against_a_sectional_analysis():
    areas, depths = np.array([500, 300, 400]), np.array([40, 95, 150])
    levels = np.linspace(4.75, 185.25, 20)

    def resultants(face_strain, neutral_depth):
        strain = face_strain * (1 - levels / neutral_depth)
        x = strain.clip(0) / 0.002
        masonry = 9500 * 16 * np.where(x < 1, x * (2 - x), (1 - 132 * (strain - 0.002)).clip(0.2))
        bars = areas * np.clip(2e5 * face_strain * (1 - depths / neutral_depth), -400, 400)
        return masonry.sum() + bars.sum(), -masonry @ levels - bars @ depths

    peak = max(
        resultants(strain, brentq(lambda c, s=strain: resultants(s, c)[0], 1, 190))[1]
        for strain in np.geomspace(0.002, 0.02, 100)
    )
    wall = WALL.replace(height=1500, steel_area=500, depth=40, ft=0, hardening=0)
    result = fibre.lateral(wall, extra_bars=[(300, 95), ("4 cm²", "15 cm")], elements=64)
    assert result.capacity == pytest.approx(8 * peak / (1000 * 1500**2), rel=0.01)
    swapped = fibre.lateral(
        wall.replace(steel_area=400, depth=150), extra_bars=[(500, 40), (300, 95)], elements=64
    )
    assert result.yield_displacement == pytest.approx(swapped.yield_displacement, rel=1e-3)


@pytest.mark.parametrize("supports", [CANTILEVER, {"parapet": 800}])
def test_every_option_broadcasts_with_the_others(supports):
    fm = np.linspace(12, 20, 16) * np.array([1, 1.2])[:, None, None, None]

    def analyse(fm, area, soil, force):
        loads = {
            "held": Pressure(2e-4, 0, end=soil),
            "pattern": [Pressure(1e-3), PointLoad(force, 1500)],
        }
        return fibre.lateral(
            WALL, 5e3, along={"fm": fm}, extra_bars=[(area, 150)], **loads, **supports
        )

    result = analyse(fm, [[100], [200], [300]], [0, 3000], 500)
    assert result.capacity.shape == result.cracking_load.shape == (2, 3, 2)
    assert result.capacity[1, 2, 1] == analyse(fm[1, 0, 0], 300, 3000, 500).capacity
    assert fibre.lateral(WALL.replace(fm=[]), extra_bars=[(1, 50)], **supports).capacity.shape == (
        0,
    )


def test_a_cantilever_feels_the_masonry_at_its_base_and_is_drawn_by_its_top():
    fm = np.r_[8.0, np.full(15, 16.0)]
    wall = WALL.replace(height=1500, steel_area=1500)
    weak_base, weak_top = fibre.lateral(wall, along={"fm": [fm, fm[::-1]]}, **CANTILEVER).capacity
    result = fibre.lateral(wall, **CANTILEVER)
    assert weak_top == pytest.approx(result.capacity, rel=1e-3)
    assert weak_base == pytest.approx(
        fibre.lateral(wall.replace(fm=8), **CANTILEVER).capacity, 5e-3
    )
    assert result.plot(ax=Figure().subplots()).get_xlabel() == "Displacement at the top (mm)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": "free"}, 'needs base="fixed"'),
        ({"top": "pinned"}, "top must be one of"),
        (CANTILEVER | {"parapet": 500}, "has no parapet"),
        ({"parapet": 0.9}, "parapet must be in mm"),
        ({"uplift": -5}, "uplift must be a pull"),
        ({"pattern": PointLoad(1)}, "pattern must bend the wall"),
        ({"pattern": Pressure([1, 0])}, r"pattern must bend the wall.*rows 1"),
        ({"pattern": PointLoad(1, 5000)}, "point load's height must"),
        ({"held": Pressure(1e-3, end=4100)}, "pressure's end must"),
        ({"held": Pressure(1e-3, start=900, end=800)}, "pressure's start must"),
        ({"held": [Pressure(1e-3), 1e-3]}, "held must be a fibre.Pressure"),
        ({"pattern": 1e-3}, "pattern must be a fibre.Pressure"),
        ({"extra_bars": (200, 50)}, r"list of \(area, depth\)"),
        ({"extra_bars": [(50, 200)]}, r"extra_bars\[0\]: depth must put the bars inside"),
        ({"extra_bars": [(50, 50)] * 12}, "at most 11"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fibre.lateral(WALL, **options)


def test_a_wall_with_a_parapet_has_no_section_capacity():
    result = fibre.eccentric(WALL, 50, parapet=500)
    assert result.capacity == pytest.approx(fibre.eccentric(WALL, 50).capacity, rel=1e-3)
    with pytest.raises(ValueError, match="parapet"):
        _ = result.section_capacity
