"""What a study of reinforced walls rests on: the walls, their loading and the statistics."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from wythe._core.typesetting import cell
from wythe.charts.drawing import Sketch
from wythe.problems.inputs.variables import RandomVariable
from wythe.problems.masonry.reinforced.statistics import STATISTICS, Statistics, variable
from wythe.problems.masonry.wall import UNITS, Wall
from wythe.studies.papers.reinforced_walls.sections import NamedWall
from wythe.studies.report.content import Report
from wythe.studies.walls.presenting import describe_wall
from wythe.walls.load_models import LOAD_MODELS, LoadModel
from wythe.walls.loads import LOADS
from wythe.walls.vocabulary import meaning

_ABOUT_LOADS = (
    " The principal load of a combination is a 50-year maximum, and a companion load is a "
    "point-in-time value. An “effect” is a random factor that converts a load into its load "
    "effect."
)


def describe_walls(
    report: Report,
    walls: Mapping[str, Wall],
    statistics: Statistics,
    *,
    ends: str | None,
    bases: Mapping[str, Any] | None = None,
    load_model: str = "thesis",
) -> None:
    """Under a load that is eccentric at these `ends`; with None, under a rising pressure."""
    supports = {name: _support((bases or {}).get(name, "pinned")) for name in walls}
    weights = {bool(wall.unit_weight) for wall in walls.values()}
    sketch = Sketch(
        height="Height h",
        axial_load="Axial load, " + ("raised to failure" if ends else "constant"),
        pressure="" if ends else "Pressure, raised to failure",
        eccentricity="e",
        offset=0.8,
        both_ends=ends == "both",
        base=" or ".join(dict.fromkeys(supports.values())) or "pinned",
        bars=0.5,
        notes=["Thickness t", *["Weightless"] * (True not in weights), "Perfectly straight"],
    )
    describe_wall(report, sketch, "")
    if ends:
        loads = LOAD_MODELS[load_model]
        report.assume(f"The loads are those of {loads.title}. {loads.definitions}")
    if walls:
        table = pd.DataFrame({name: wall.to_dict() for name, wall in walls.items()}).map(cell)
        table.loc["base"] = pd.Series(supports)
        table = table.rename(index=_with_unit).rename_axis("property")
        report.table(
            "nominal-walls",
            table,
            "Nominal properties of the walls. The strengths fm and fy are specified values, not "
            "means.",
        )
    report.table(
        "statistics",
        _statistics(statistics, LOAD_MODELS[load_model] if ends else None),
        "Statistics of the random inputs. The bias is the mean divided by the nominal value."
        + _ABOUT_LOADS * bool(ends),
    )


def describe_named_walls(
    report: Report, walls: Sequence[NamedWall], statistics: Statistics, **options: Any
) -> None:
    nominal = {wall.name: wall.to_wall() for wall in walls}
    describe_walls(report, nominal, statistics, bases={w.name: w.base for w in walls}, **options)


def _support(base: Any) -> str:
    return base if isinstance(base, str) else "on a spring" if base else "pinned"


def _with_unit(name: str) -> str:
    unit = "" if name == "base" else UNITS.get(name)  # the base is given in words
    return f"{name}: {meaning(name)}" + (f", {unit}" if unit else "")


def _statistics(statistics: Statistics, loads: LoadModel | None) -> pd.DataFrame:
    rows, entries = {}, {n: e for n, e in STATISTICS.items() if n.partition("_")[0] not in LOADS}
    entries |= {name: each.entry for name, each in loads.statistics.items()} if loads else {}
    for name, entry in {**entries, **(statistics or {})}.items():
        if loads or name.partition("_")[0] not in LOADS:
            given = entry if isinstance(entry, Mapping) else variable(name, 1.0, statistics)
            if isinstance(given, RandomVariable):
                given = {"dist": given.description, "mean": given.mean, "std": given.std}
            keys = dict(given) if isinstance(given, Mapping) else {"dist": "fixed", "at": given}
            rows[name] = {
                "distribution": keys.pop("dist", ""),
                "parameters": ", ".join(f"{key} {cell(value)}" for key, value in keys.items()),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
