"""Wind, which may blow either way."""

from typing import Any

from wythe.walls.loads import Load
from wythe.walls.members import Member

_MOST_PRESSURE = 0.05  # MPa: several times a tornado's


class _Wind(Load):
    def nominal(self, given: Any, member: Member) -> float:
        size = abs(self.read(given, member))
        if member.actions[self.action] == "pressure" and size > _MOST_PRESSURE:
            raise ValueError(
                f'{size:g} MPa is far too high for a wind pressure; write the unit, as in "1.2 '
                'kPa" or "30 psf"'
            )
        return size


WIND = _Wind("wind", "W", "lateral")
