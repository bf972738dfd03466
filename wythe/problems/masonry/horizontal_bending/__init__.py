"""Brickwork in horizontal bending, where a crack steps through joints or cuts through bricks.

After Vaculik and Griffith (2017). Units: N, mm and MPa.
"""

from .brickwork import Brickwork, moment_capacity
from .cracks import stepped_probability, stepped_share
from .experiments import full_scale_tests, wallette_tests
from .limit_state import capacity_problem, failure_problem
from .maps import plot_map
from .strengths import StrengthDistribution

__all__ = [
    "Brickwork",
    "StrengthDistribution",
    "capacity_problem",
    "failure_problem",
    "full_scale_tests",
    "moment_capacity",
    "plot_map",
    "stepped_probability",
    "stepped_share",
    "wallette_tests",
]
