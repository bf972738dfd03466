"""Earthquake, as an equivalent static load at the level of strength design."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from wythe._core.settings import Section, validated
from wythe._core.warnings import warn
from wythe.walls.load_models import ASCE_7, Factors, LoadModel, combined
from wythe.walls.loads import Load
from wythe.walls.members import Member

_MOST_PRESSURE = 0.1  # MPa: five times the weight of a wall a metre thick


class SeismicEntry(Section):
    """`pressure` or `force`, whichever the member takes, replaces the load that `sds` gives."""

    sds: float = Field(ge=0, le=4)
    ie: float = Field(1.0, ge=1, le=1.5)
    pressure: Any = None
    force: Any = None

    @property
    def share_of_weight(self) -> float:
        """ASCE 7-16, 12.11.1."""
        return max(0.4 * self.sds * self.ie, 0.1)


def seismic_entry(given: Any) -> SeismicEntry | None:
    """The table of ASCE 7's values, unless the user gave the load alone."""
    return validated(SeismicEntry, dict(given)) if isinstance(given, Mapping) else None


class _Seismic(Load):
    def nominal(self, given: Any, member: Member) -> float:
        kind, entry = member.actions[self.action], seismic_entry(given)
        if entry and getattr(entry, "force" if kind == "pressure" else "pressure") is not None:
            raise ValueError(f"this kind of member takes the earthquake as a {kind}")
        stated = getattr(entry, kind, None) if entry else given
        if entry and stated is None:
            if kind != "pressure" or not (weight := getattr(member, "weight_per_area", 0.0)):
                raise ValueError(f"sds alone gives no load on this wall, so give the {kind} too")
            return entry.share_of_weight * weight
        size = abs(self.read(stated, member))
        if kind == "pressure" and size > _MOST_PRESSURE:
            raise ValueError(
                f"{size:g} MPa is far too high for an earthquake pressure; write the unit, as in "
                '"2 kPa"'
            )
        return size

    def added_to(
        self, others: list[Factors], model: LoadModel, entries: Mapping[str, Any]
    ) -> list[Factors]:
        entry = seismic_entry(entries.get(self.name))
        if model.name != ASCE_7.name:
            if entry:
                raise ValueError(
                    f"loads.seismic: sds is only for ASCE 7. For {model.title}, calculate the "
                    'design load and give that instead, as in "1.5 kPa"'
                )
            return super().added_to(others, model, entries)
        if not entry:
            warn(
                "code-not-covered",
                "The vertical earthquake load of ASCE 7 (12.4.2.2), 0.2 SDS times the dead load, "
                "is left out because SDS was not given.",
                'Give both values, as in seismic = {"sds": 1.0, "pressure": "20 psf"}. A shear '
                'wall takes "force" in place of "pressure".',
            )
        vertical = 0.2 * entry.sds if entry else 0.0
        return [  # 2.3.6
            *others,
            *combined((1.2 + vertical,), {self.name: 1.0}, {"live": 1.0, "snow": 0.2}),
            {"dead": 0.9 - vertical, self.name: 1.0},
        ]


SEISMIC = _Seismic(
    "seismic",
    "E",
    "lateral",
    combinations={
        # Table 4.1.3.2.-A, case 5
        "nbcc": tuple(combined((1.0,), {"seismic": 1.0}, {"live": 0.5, "snow": 0.25})),
        # Eq. 6.12b, with the ψ2 of dwellings and offices, and of snow at a high or Nordic site
        "en_1990": tuple(combined((1.0,), {"seismic": 1.0}, {"live": 0.3, "snow": 0.2})),
    },
    stands_for={"earthquake": "an earthquake"},
)
