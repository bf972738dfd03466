"""The units of a wall's quantities: as they are read, and as they are shown in SI or US units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wythe._core.units import is_quantity
from wythe._core.warnings import warn

INCH = 25.4
_POUND, _FOOT = 4.4482216152605, 12 * INCH
# For each kind of quantity: the unit of a bare number, and the SI and the US unit with their sizes.
_UNITS = {
    "height": ("mm", ("m", 1e3), ("ft", _FOOT)),
    "length": ("mm", ("mm", 1.0), ("in", INCH)),
    "area": ("mm²", ("mm²", 1.0), ("in²", INCH**2)),
    "stress": ("MPa", ("MPa", 1.0), ("psi", _POUND / INCH**2)),
    "force": ("N", ("kN", 1e3), ("kip", 1e3 * _POUND)),
    "moment": ("N mm", ("kN m", 1e6), ("kip ft", 1e3 * _POUND * _FOOT)),
    "moment per length": ("N mm/mm", ("kN m/m", 1e3), ("lb ft/ft", _POUND)),
    "line load": ("N/mm", ("kN/m", 1.0), ("plf", _POUND / _FOOT)),
    "pressure": ("MPa", ("kPa", 1e-3), ("psf", _POUND / _FOOT**2)),
    "density": ("N/mm³", ("kN/m³", 1e-6), ("pcf", _POUND / _FOOT**3)),
}
# The consistent units in which a calculation is worked: SI, US, and the powers of force and length.
_WORKING = {
    "": ("", "", 0, 0),
    **dict.fromkeys(("length", "height"), ("mm", "in", 0, 1)),
    "area": ("mm²", "in²", 0, 2),
    "section modulus": ("mm³", "in³", 0, 3),
    "inertia": ("mm⁴", "in⁴", 0, 4),
    "area per length": ("mm²/mm", "in²/in", 0, 1),
    "section modulus per length": ("mm³/mm", "in³/in", 0, 2),
    "inertia per length": ("mm⁴/mm", "in⁴/in", 0, 3),
    "force": ("N", "lb", 1, 0),
    "moment": ("N mm", "lb in", 1, 1),
    "moment per length": ("N mm/mm", "lb in/in", 1, 0),
    "stiffness": ("N mm²", "lb in²", 1, 2),
    "line load": ("N/mm", "lb/in", 1, -1),
    **dict.fromkeys(("stress", "pressure"), ("MPa", "psi", 1, -2)),
    "density": ("N/mm³", "lb/in³", 1, -3),
}
_KINDS = {
    **dict.fromkeys(("block", "thickness", "face_shell", "spacing", "depth", "bow"), "length"),
    **dict.fromkeys(("eccentricity", "size", "size too close to call", "width_per_bar"), "length"),
    **dict.fromkeys(("fm", "ft", "fy", "Es", "rupture_modulus"), "stress"),
    **dict.fromkeys(("axial load", "axial capacity", "load"), "line load"),
    **dict.fromkeys(("wind", "wind capacity", "wind capacity by P-delta", "weight"), "pressure"),
    **dict.fromkeys(("bar", "steel_area"), "area"),
    "unit_weight": "density",
} | {kind: kind for kind in _UNITS}
# Beyond these sizes a value was probably meant in another unit.
_USUAL = {
    "height": (500, 40_000),
    "thickness": (50, 2000),
    "face_shell": (10, 1000),
    "depth": (20, 2000),
    "eccentricity": (1, 1000),
    "fm": (1, 100),
    "fy": (200, 1000),
    "rupture_modulus": (0.01, 5),
    "unit_weight": (2e-6, 4e-5),
    "line load": (0, 5000),
    "pressure": (0, 0.02),
}
# A bare eccentricity below this could as well be in inches or centimetres.
_LEAST_BARE_ECCENTRICITY = 10
_US_UNIT = re.compile(r"(?<![a-z])(in|inch|ft|f[oe]{2}t|[pk]s[if]|[pk]lf|pcf|kip|lb|pound)|['\"′″]")


@dataclass(frozen=True)
class Units:
    """Shows quantities by their name, or by their kind. `kinds` gives the kind of further names."""

    system: str = "SI"
    kinds: Mapping[str, str] = field(default_factory=dict)

    def kind(self, name: str) -> str:
        return self.kinds.get(name) or _KINDS.get(name, "")

    def of(self, name: str) -> tuple[str, float]:
        """The unit's label, and its size in N, mm and MPa."""
        _, si, us = _UNITS.get(self.kind(name), ("", ("", 1.0), ("", 1.0)))
        return us if self.system == "US" else si

    def shown(self, name: str, value: Any, digits: int = 4) -> str:
        """A value with its unit, such as "30 psf"."""
        if isinstance(value, str):
            return value
        label, size = self.of(name)
        number = value / size
        rounded = float(f"{number:.{max(digits, 5 if abs(number) < 1e6 else 3)}g}")
        text = f"{rounded:.0f}" if abs(number) >= 999.5 else f"{number:.{digits}g}"
        return f"{text} {label}".strip()

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each column that has a unit converted, and that unit in its name."""
        columns = {}
        for name, values in table.items():
            label, size = self.of(str(name)) if values.dtype.kind in "fiu" else ("", 1.0)
            columns[f"{name}, {label}" if label else name] = values / size if label else values
        return pd.DataFrame(columns)


def bare_unit(kind: str) -> str:
    return _UNITS[kind][0]


def working_unit(kind: str, system: str) -> tuple[str, float]:
    """The label of a calculation's unit, and its size in N, mm and MPa."""
    si, us, force, length = _WORKING[kind]
    return (us, _POUND**force * INCH**length) if system == "US" else (si, 1.0)


def warn_of_misread(values: Mapping[str, tuple[Any, Any]], units: Units) -> None:
    """Say how each doubtful value was read. `values` holds each as it was written and as read."""
    texts = [str(written) for written, _ in values.values() if is_quantity(written)]
    is_us = units.system == "US" or any(_US_UNIT.search(text) for text in texts)
    for name, (written, size) in values.items():
        if not (kind := units.kind(name)) or not size or not isinstance(size, int | float):
            continue
        is_bare = not is_quantity(written)
        low, high = _USUAL.get(name) or _USUAL.get(kind, (0, float("inf")))
        if name == "eccentricity":
            low = (_LEAST_BARE_ECCENTRICITY if texts else low) * is_bare
        if (is_bare and is_us) or not low <= size <= high:
            read = f"{size:g} {bare_unit(kind)}"
            shown = Units("US" if is_us else "SI", units.kinds).shown(name, size, 3)
            warn(
                "unit-assumed" if is_bare else "size-implausible",
                f"{name} = {written} {'has no unit, so it ' * is_bare}was read as {read}"
                + f", which is {shown}" * (shown != read)
                + ("." if is_bare else ". That is far outside the usual range."),
                "Write the value with its unit." if is_bare else "Check its unit.",
            )
