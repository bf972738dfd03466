"""The nominal walls of Metwally (2022)."""

from types import MappingProxyType

from wythe.problems.masonry.reinforced.lateral_test import LateralTest
from wythe.problems.masonry.wall import Wall

_WALL_S = Wall(height=3000, thickness=190, width=1000, steel_area=361, depth=95, fm=10, ft=0.69)

# Table 4-1: a stocky wall and a highly slender one.
WALLS = MappingProxyType({"S": _WALL_S, "H": _WALL_S.replace(height=8000)})


def _tested(thickness: float, axial_load: float) -> LateralTest:
    wall = Wall(
        height=7300,
        thickness=thickness,
        width=1200,
        steel_area=645,
        depth=thickness / 2,
        fm=13.5,
        ft=0.69,
        fy=414,
        hardening=0.1,
    )
    return LateralTest(
        wall,
        axial_load=axial_load,
        eccentricity=76.2 + thickness / 2,
        statistics={"eps0": {"dist": "normal", "bias": 1.0, "cov": 0.2}},  # Table 3-2
    )


# Table 3-1, with the actual thicknesses from which its h/t follow.
TESTED_WALLS = MappingProxyType(
    {"10 in": _tested(244.5, 15250), "8 in": _tested(193.7, 15250), "6 in": _tested(142.9, 5670)}
)
