"""Quantities such as "24 ft", converted at the edge. Inside, all is plain N, mm and MPa."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from wythe._core.quantity_text import has_unit, split
from wythe._core.unit_names import read_unit, registry
from wythe._core.warnings import warn

# With what each measures, and a quantity to show in a message.
_CORE_UNITS = {
    "": "a plain number or a percentage",
    "mm": "a length, such as '3 m' or '10 ft'",
    "mm²": "an area, such as '200 mm^2' or '0.31 in^2'",
    "mm³": "a volume",
    "N": "a force, such as '40 kN' or '9 kip'",
    "N/mm": "a force per length, such as '40 kN/m' or '600 plf'",
    "MPa": "a stress or pressure, such as '16 MPa' or '30 psf'",
    "N/mm³": "a weight per volume, such as '21 kN/m^3' or '130 pcf'",
    "N mm": "a moment, such as '5 kN m' or '4 kip ft'",
}


def is_quantity(value: Any) -> bool:
    """Whether this is a Pint quantity, text such as "24 ft", or a list that holds either."""
    if isinstance(value, str):
        return has_unit(value)
    if isinstance(value, list | tuple):
        return any(is_quantity(each) for each in value if not isinstance(each, float))
    return is_pint(value)


def is_pint(value: Any) -> bool:
    return "pint" in sys.modules and isinstance(value, sys.modules["pint"].Quantity)


def in_unit(
    name: str, value: Any, unit: str, *, width: Any = None, difference: bool = False
) -> Any:
    """A quantity's size in `unit`. Anything else, such as a bare number, is returned as it is.

    With a `width` in mm, a quantity per length ("180 kN/m" for a load in N) is taken over it.
    A `difference`, such as a standard deviation of "5 °C", ignores where a scale has its zero.
    """
    if not is_quantity(value):
        return value
    if isinstance(value, list | tuple):
        if not all(map(is_quantity, value)):
            raise ValueError(f"{name} must have a unit on every value, or on none.")
        return np.array([in_unit(name, v, unit, width=width, difference=difference) for v in value])
    quantity, wanted = _parsed(name, value), _unit(name, unit)
    size = _size(quantity, wanted, width)
    if size is None:
        kind = f"; it is {_CORE_UNITS[unit]}" if unit and unit in _CORE_UNITS else ""
        raise ValueError(
            f"{name} must be convertible to {unit or 'a plain number'}, not {value!r}{kind}."
        )
    if difference:
        size = size - _size(registry().Quantity(0.0, quantity.units), wanted, width)
    return size


def with_unit(name: str, number: Any, unit: str) -> Any:
    """Numbers and the text of their unit as one quantity, which `in_unit` takes."""
    return registry().Quantity(number, _unit(name, unit))


def unit_of(name: str, value: Any) -> str:
    """The unit in which a quantity, or the first of a list, was written."""
    value = next(filter(is_quantity, value)) if isinstance(value, list | tuple) else value
    if not isinstance(value, str):
        return f"{value.units:~D}"
    with _naming(name, value):
        return split(value)[1]


def is_known(unit: str) -> bool:
    """Whether the text names a unit, and is not some other word."""
    try:
        read_unit(unit)
    except ValueError:
        return False
    return True


def factor(unit: str, wanted: str, *, width: Any = None) -> float | None:
    """How many of `wanted` make one `unit`; None if either is unknown, or they are unlike."""
    if unit == wanted:
        return 1.0
    if not (is_known(unit) and is_known(wanted)):
        return None
    one, other = read_unit(unit)[0], read_unit(wanted)[0]
    sizes = _size(registry().Quantity(np.array([0.0, 1.0]), one), other, width)
    return None if sizes is None else _rounded(sizes[1] - sizes[0])


def core_unit(name: str, value: Any) -> str:
    """The unit made of N and mm that suits a quantity: "MPa" for "2000 psi"."""
    value = next(filter(is_quantity, value)) if isinstance(value, list | tuple) else value
    quantity = _parsed(name, value)
    for unit in _CORE_UNITS:
        if quantity.is_compatible_with(_unit(name, unit)):
            return unit
    if quantity.units == registry().degC:
        return "°C"
    raise ValueError(
        f"{name}: {value!r} cannot be converted to N and mm, so give the unit that the model "
        f'takes, as in unit = "{unit_of(name, value)}".'
    )


def core_unit_like(unit: str) -> str | None:
    """The unit made of N and mm that measures the same as `unit`, if there is one."""
    if unit in _CORE_UNITS:
        return unit
    return next((core for core in _CORE_UNITS if factor(unit, core)), None)


def magnitude(value: Any) -> Any:
    """A Pint quantity's numbers. Units that cancel are worked out, so that 2 m/mm is 2000."""
    if not is_pint(value):
        return value
    count = len(list(value.unit_items()))
    if count > 1 and value.dimensionless:
        return value.m_as("")
    # Only where a pair vanishes, as in kN m/mm: m mm could become either m² or mm².
    reduced = value.to_reduced_units() if count > 2 else value
    return (reduced if len(list(reduced.unit_items())) < count - 1 else value).magnitude


def _size(quantity: Any, wanted: Any, width: Any) -> Any:
    if quantity.is_compatible_with(wanted):
        return _rounded(quantity.m_as(wanted))
    if "[temperature]" in quantity.dimensionality or "[temperature]" in wanted.dimensionality:
        return None
    # Engineers write a weight as kg/m³ or lb/ft, which to Pint are masses.
    gravity, per_length = registry().standard_gravity, wanted / registry().mm
    for each in (quantity, quantity * gravity, quantity / gravity):
        if each.is_compatible_with(wanted):
            return _rounded(each.m_as(wanted))
        if width is not None and each.is_compatible_with(per_length):
            return _rounded(each.m_as(per_length)) * width
    return None


def _parsed(name: str, value: Any) -> Any:
    if isinstance(value, str):
        with _naming(name, value):
            number, unit = split(value)
        return registry().Quantity(number, _unit(name, unit, value))
    if isinstance(value, registry().Quantity):
        return value
    # The user's own registry may define other units. A scale with an offset is Pint's own.
    is_temperature = value.check("[temperature]") and str(value.units) in registry()
    base = value if is_temperature else value.to_base_units()
    return registry().Quantity(base.magnitude, f"{base.units:D}")


def _unit(name: str, text: str, within: str | None = None) -> Any:
    with _naming(name, within or text):
        unit, doubt = read_unit(text)
    if doubt:
        warn("unit-ambiguous", f"{name}: {doubt}.", "Write the unit that you mean.")
    return unit


@contextmanager
def _naming(name: str, text: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: in {text!r}, {error}.") from None


def _rounded(size: Any) -> Any:
    """Without the conversion's last-digit noise, so that "8 in" is 203.2."""
    return np.asarray(size, dtype=float) if np.ndim(size) else float(f"{size:.14g}")
