"""`check_walls`: the walls of a building, one to a row of a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.result import Result, carries_warnings, summed_up
from wythe._core.settings import validated
from wythe._core.warnings import collected, emit, warn
from wythe.walls.check import check
from wythe.walls.result import WallCheckResult
from wythe.walls.schedule_rows import Row, read_rows
from wythe.walls.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_CHECKED = "NOT CHECKED"


@dataclass(frozen=True, repr=False, eq=False)
class WallScheduleResult(Result):
    """The checks of many walls. `to_frame()` is the summary, and `result[name]` one wall's check.

    Attributes
    ----------
    walls : dict of WallCheckResult
        By name, for each row that could be checked.
    errors : dict of str
        By name, why each other row could not.
    rows : dict
        By name, the number of each row in its file, in the table's order.

    Examples
    --------
    >>> table = [{"name": "W1", "height (m)": 3, "thickness": 200, "fm": 6, "dead": 200}]
    >>> result = wy.check_walls(table, code="en_1996", reliability=False)
    >>> result.passes, result["W1"].governing_combination
    (True, '1.35 D')
    """

    walls: dict[str, WallCheckResult]
    errors: dict[str, str]
    rows: dict[str, Any]

    def __getitem__(self, name: str) -> WallCheckResult:
        if name in self.errors:
            raise KeyError(f"{name} was not checked: {self.errors[name]}")
        return self.walls[name]

    @property
    def passes(self) -> bool:
        """Whether every row was checked, and passes its code."""
        return not self.errors and all(each.passes for each in self.walls.values())

    def to_frame(self) -> pd.DataFrame:
        """A row for each wall, with its verdict and its governing check."""
        rows = {name: {"row": number} | self._summary(name) for name, number in self.rows.items()}
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="wall"))
        return table[sorted(table, key=lambda name: name in ("warnings", "error"))]

    def headline(self) -> str:
        failing = [name for name, each in self.walls.items() if not each.passes]
        passing = len(self.walls) - len(failing)
        lines = [f"Walls that pass the code check: {passing} of {len(self.rows)}."]
        short = [name for name, each in self.walls.items() if each.beta < each.target_beta]
        listed = {
            "Walls that fail": failing,
            "Not checked, because of an error in the row": self.errors,
            "Walls with β below the target": short,
        }
        return "\n".join(lines + [f"{w}: {list_rows(ns)}." for w, ns in listed.items() if ns])

    def plot(self, ax: Axes | None = None) -> Axes:
        """The utilisation of each wall that was checked."""
        from wythe.charts.walls import plot_utilisation

        uses = {name: each.utilisation for name, each in self.walls.items()}
        return plot_utilisation(pd.Series(uses, dtype=float), ax=ax)

    def record(self) -> dict[str, Any]:
        walls = {name: each.to_dict() for name, each in self.walls.items()}
        return {"passes": self.passes, "walls": walls, "errors": self.errors, "rows": self.rows}

    def _summary(self, name: str) -> dict[str, Any]:
        if name in self.errors:
            return {"verdict": NOT_CHECKED, "utilisation": math.nan, "error": self.errors[name]}
        wall = self.walls[name]
        worst = wall.checks["utilisation"].idxmax()
        found = {"verdict": wall.verdict, "utilisation": wall.utilisation, "check": worst}
        found |= {"combination": wall.governing_combination, "code": wall.case.code.title}
        if wall.by_load:
            found |= {"beta": wall.beta, "target_beta": wall.target_beta}
        if wall.case.settings.lightest:
            found |= {f"lightest that {aim}": text for aim, text in wall.lightest_in_words.items()}
        return found | {"warnings": ", ".join(dict.fromkeys(w.code for w in wall.warnings))}


@carries_warnings
def check_walls(
    table: Any, *, code: str | None = None, reading: Mapping[str, Any] | None = None, **options: Any
) -> WallScheduleResult:
    """Check each row of a table as `check_wall` would. A bad row is reported, and the rest go on.

    Parameters
    ----------
    table : path or table
        A spreadsheet or a text table, or a data frame or a list of rows. Its columns are `name`
        and the keys of a wall and its loads, such as "height (ft)" and "soil height". A unit may
        stand in the heading or in the cell. An empty cell takes the default.
    code : str, optional
        For the rows that have no `code` of their own.
    reading : dict, optional
        The options of `read_table`, such as the `sheet`.
    **options
        Those of `check_wall`, for every row, but `search` is off by default.

    Returns
    -------
    WallScheduleResult

    Examples
    --------
    >>> table = {"name": ["W1", "W2"], "height (m)": 3, "thickness (mm)": [200, 100], "fm": 6}
    >>> result = wy.check_walls(table | {"dead (kN/m)": 200}, code="en_1996", reliability=False)
    >>> result.to_frame()["verdict"].tolist()
    ['passes', 'NOT PERMITTED']
    """
    shared = {"search": False} | options | ({"code": code} if code else {})
    # A fault in the options is no fault of a row.
    validated(Settings, {"code": "tms_402", "wall": {}, "loads": {}} | shared)
    rows = read_rows(table, reading or {})
    if not code and not any(key == "code" for row in rows for key, *_ in row.cells):
        raise ValueError("give the code, such as tms_402, or a column named code")
    walls, errors = {}, {}
    for row in rows:
        try:
            with collected(quietly=True):
                walls[row.name] = check(_settings(row, shared))
        except (ValueError, TypeError) as error:
            errors[row.name] = "; ".join(str(error).splitlines())
            place = (
                row.name if f"row {row.number}" in row.name else f"{row.name} (row {row.number})"
            )
            warn("row-not-checked", f"{place} was not checked: {errors[row.name].rstrip('.')}.")
    emit(*summed_up({name: each.warnings for name, each in walls.items()}, "for"))
    return WallScheduleResult(walls, errors, {row.name: row.number for row in rows})


def _settings(row: Row, shared: Mapping[str, Any]) -> Settings:
    own = row.arguments()
    for key, value in own.items():
        if isinstance(value, dict):
            own[key] = {**shared.get(key, {}), **value}
        elif key in ("job", "author", "checker"):
            own[key] = str(value)
    title = f"{row.name}: {row.note}" if row.note else row.name
    return validated(Settings, {**shared, **own, "title": title})
