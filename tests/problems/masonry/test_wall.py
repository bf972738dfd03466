import dataclasses

import numpy as np
import pandas as pd
import pytest

from wythe.problems.masonry import Wall

WALL = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=16)


def test_a_single_wall_holds_floats():
    assert WALL.shape == ()
    assert {type(value) for value in WALL.to_dict().values()} == {float}
    assert "height=3000" in repr(WALL)


def test_fields_broadcast_to_one_shape():
    walls = WALL.replace(fm=pd.Series([10, 20, 30]), height=[[3000], [6000]])
    assert {np.shape(value) for value in walls.to_dict().values()} == {(2, 3)}
    assert walls.to_frame()["fm"].tolist() == [10, 20, 30, 10, 20, 30]


def test_a_wall_cannot_change_once_checked():
    strengths = np.array([10.0, 20.0])
    walls = WALL.replace(fm=strengths)
    strengths[0] = -1
    assert walls.fm[0] == 10
    with pytest.raises(ValueError, match="read-only"):
        walls.fm[0] = -1
    with pytest.raises(dataclasses.FrozenInstanceError):
        walls.fm = 3


def test_a_negative_tensile_strength_means_zero():
    assert WALL.replace(ft=[-0.2, 0.3]).ft.tolist() == [0, 0.3]


def test_net_area_leaves_out_the_empty_cores():
    wall = WALL.replace(grouted_fraction=0.25, face_shell=35)
    assert wall.net_area == pytest.approx(1000 * 70 + 250 * 120)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"depth": [95, 200, 95, 0]}, r"depth .* inside .* 200 \(rows 1, 3\)"),
        ({"fm": [16, np.nan]}, r"fm must be a finite number.*rows 1"),
        ({"width": np.inf}, "width must be a finite number"),
        ({"fm": -1}, "fm must be above zero"),
        ({"fm": 16e6}, "fm must be in MPa"),
        ({"height": 3}, "height must be in mm"),
        ({"Es": 200}, "Es must be in MPa"),
        ({"eps0": 2}, "eps0"),
        ({"ft": 20}, "ft must be below fm"),
        ({"hardening": 1}, "hardening"),
        ({"steel_area": -1}, "steel_area"),
        ({"steel_area": 1e6}, "steel_area"),
        ({"unit_weight": 21}, "unit_weight must be in N/mm"),
        ({"grouted_fraction": 50}, "grouted_fraction"),
        ({"grouted_fraction": 0.5}, "face_shell must be set"),
        ({"face_shell": 100}, "face_shell"),
        ({"fm": [10, 20], "fy": [400, 450, 500]}, r"fm \(2,\), fy \(3,\)"),
    ],
)
def test_a_bad_value_is_named(changes, message):
    with pytest.raises(ValueError, match=message):
        WALL.replace(**changes)


@pytest.mark.parametrize("value", ["16", None, 16j, {"mean": 16}])
def test_what_is_not_a_number_is_named(value):
    with pytest.raises(TypeError, match="fm must be a number"):
        WALL.replace(fm=value)
