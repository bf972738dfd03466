"""How a report shows a wall, and which of the fibre model's assumptions it varies."""

from collections.abc import Mapping
from typing import Any

from wythe.charts.drawing import Sketch, draw_wall
from wythe.studies.report.content import Part, Report

UNIT_WEIGHT = 21e-6  # N/mm³, of normal-weight block and grout


def describe_wall(report: Report, sketch: Sketch, values: str) -> None:
    report.section("The wall and its loads", Part.SETTING)
    report.chart(draw_wall(sketch), f"A section through the wall, not to scale. {values}".strip())


def wall_variations(ft: Any, unit_weight: Any) -> Mapping[str, dict[str, float]]:
    """Changes to a wall's fields, by their description."""
    tension = {"without tensile strength": {"ft": 0.0}} if ft != 0 else {}
    if unit_weight == 0:
        return tension | {"with an own weight of 21 kN/m³": {"unit_weight": UNIT_WEIGHT}}
    return tension | {"without its own weight": {"unit_weight": 0.0}}
