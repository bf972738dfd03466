"""Figures in SI or US units."""

import math
from typing import Any

import pandas as pd

from wythe.charts.drawing import Sketch
from wythe.studies.walls.checking.blocks import INCH
from wythe.studies.walls.checking.safety import BOW
from wythe.studies.walls.checking.scatter import statistics_of, variables_of
from wythe.studies.walls.checking.strip import Strip
from wythe.studies.walls.vocabulary import GRAVITY, named

_POUND, _FOOT = 4.4482216152605, 12 * INCH
# For each kind of quantity, the unit's label and its size in N, mm and MPa.
_UNITS = {
    "SI": {
        "height": ("m", 1e3),
        "length": ("mm", 1.0),
        "area": ("mm²", 1.0),
        "stress": ("MPa", 1.0),
        "line load": ("kN/m", 1.0),
        "pressure": ("kPa", 1e-3),
        "density": ("kN/m³", 1e-6),
    },
    "US": {
        "height": ("ft", _FOOT),
        "length": ("in", INCH),
        "area": ("in²", INCH**2),
        "stress": ("psi", _POUND / INCH**2),
        "line load": ("plf", _POUND / _FOOT),
        "pressure": ("psf", _POUND / _FOOT**2),
        "density": ("pcf", _POUND / _FOOT**3),
    },
}
_KINDS = {
    **dict.fromkeys(("block", "thickness", "face_shell", "spacing", "depth"), "length"),
    **dict.fromkeys(
        ("eccentricity", "bow", "size", "size too close to call", "width_per_bar"), "length"
    ),
    **dict.fromkeys(("fm", "ft", "fy", "Es"), "stress"),
    **dict.fromkeys((*GRAVITY, "axial load", "axial capacity", "load"), "line load"),
    **dict.fromkeys(("wind", "wind capacity", "wind capacity by P-delta", "weight"), "pressure"),
    "height": "height",
    "bar": "area",
    "steel_area": "area",
    "unit_weight": "density",
}


def shown(name: str, value: Any, units: str, digits: int = 4) -> str:
    """A value with its unit, such as "30 psf"."""
    if isinstance(value, str):
        return value
    label, size = unit_of(name, units)
    number = value / size
    rounded = float(f"{number:.{max(digits, 5 if abs(number) < 1e6 else 3)}g}")
    text = f"{rounded:.0f}" if abs(number) >= 999.5 else f"{number:.{digits}g}"
    return f"{text} {label}".strip()


def converted(table: pd.DataFrame, units: str) -> pd.DataFrame:
    """With each column that has a unit converted, and that unit in its name."""
    columns = {}
    for name, values in table.items():
        label, size = unit_of(str(name), units)
        columns[f"{name}, {label}" if label else name] = values / size if label else values
    return pd.DataFrame(columns)


def unit_of(name: str, units: str) -> tuple[str, float]:
    """The label, and the size in N, mm and MPa."""
    return _UNITS[units].get(_KINDS.get(name, ""), ("", 1.0))


def sketch_of(strip: Strip) -> Sketch:
    settings, wall, loads = strip.settings, strip.wall, strip.settings.loads

    def text(name: str, value: Any) -> str:
        return shown(name, value, settings.units, 3 if name in ("weight", "bow", "bar") else 4)

    grouting = {"bars": "grouted at the bars", "full": "solid", "none": "hollow"}[strip.grouting]
    notes = [f"{text('thickness', wall.thickness)}, {grouting}", "No bars"]
    if strip.spacing:
        notes[1] = (
            f"Bars of {text('bar', settings.wall.bar)} every {text('spacing', strip.spacing)}"
        )
    notes += [f"Own weight {text('weight', strip.weight / wall.width / wall.height)}"]
    notes += [f"For β, bowed by {text('bow', BOW * wall.height)}"]
    gravity = (f"{n} {text(n, getattr(loads, n))}" for n in GRAVITY if n in strip.loads)
    return Sketch(
        height=text("height", wall.height),
        axial_load=", ".join(gravity),
        pressure=f"wind {text('wind', loads.wind)}" * bool(loads.wind),
        eccentricity=text("eccentricity", loads.eccentricity),
        offset=loads.eccentricity / wall.thickness,
        base="fixed" if strip.has_fixed_base else "pinned",
        bars=wall.depth / wall.thickness if strip.spacing else None,
        notes=notes,
    )


def input_table(strip: Strip) -> pd.DataFrame:
    """Every fixed input of the code's check and of β, and whether it was given."""
    settings, wall = strip.settings, strip.wall
    values: dict[str, Any] = {name: getattr(wall, name) for name in ("height", "thickness")}
    values |= {"grouting": strip.grouting, "supports": settings.wall.supports, "fm": wall.fm}
    if wall.grouted_fraction < 1:
        values |= {"face_shell": wall.face_shell, "grouted_share": wall.grouted_fraction}
    if strip.spacing:
        values |= {"bar": settings.wall.bar, "spacing": strip.spacing}
        values |= {"depth": wall.depth, "fy": wall.fy}
    values |= {"unit_weight": wall.unit_weight, "weight": strip.weight / wall.width / wall.height}
    values |= {name: getattr(settings.loads, name) for name in (*GRAVITY, "wind", "eccentricity")}
    values |= strip.standard.module.defaults(wall) | strip.code_options
    values.pop("bar_spacing", None)
    if strip.spacing:
        values |= {"Es": wall.Es, "hardening": wall.hardening, "eps_tu": wall.eps_tu}
    values |= {"bow": BOW * wall.height}
    values |= {"years": settings.years, "target_beta": strip.target_beta}
    parts = (settings, settings.wall, settings.loads)
    given = {*settings.code_options, *(name for part in parts for name in part.model_fields_set)}
    origins = dict.fromkeys(("grouted_share", "weight"), "worked out")
    origins |= dict.fromkeys(("thickness", "face_shell"), "the block's")
    origins |= {"k": "the supports'", "target_beta": strip.standard.target_source}
    origins |= dict.fromkeys(given, "given")
    origins |= dict.fromkeys(strip.tested, "5 % fractile from the tests")
    return pd.DataFrame(
        [(shown(n, v, settings.units), origins.get(n, "default")) for n, v in values.items()],
        pd.Index([named(name).replace("beta", "β") for name in values], name="input"),
        ["value", "from"],
    )


def scatter_table(strip: Strip) -> pd.DataFrame:
    """The random inputs behind β. A load is over its nominal value."""
    rows, sources = {}, statistics_of(strip)
    for name, each in variables_of(strip).items():
        # A strength from tests has no mean, and shows its median.
        centre = getattr(each, "centre", each)
        rows[named(name)] = {
            "distribution": getattr(each, "description", "fixed"),
            "mean": shown("" if name in GRAVITY else name, centre, strip.settings.units),
            "CoV": round(getattr(each, "spread", 0.0) / centre, 3) if centre else math.nan,
            "source": sources[name].source,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("input")
