"""`check_walls`: the walls of a building, one to a row of a table."""

from __future__ import annotations

import math
import pickle
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import cloudpickle
import pandas as pd
from threadpoolctl import threadpool_limits

from wythe._core.citing import cite
from wythe._core.errors import list_rows
from wythe._core.result import Result, carries_warnings, summed_up
from wythe._core.settings import validated
from wythe._core.warnings import collected, emit, warn
from wythe.problems.running.cluster import check_executor
from wythe.walls.check import check
from wythe.walls.result import WallCheckResult
from wythe.walls.schedule_rows import Row, read_rows
from wythe.walls.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_CHECKED = "NOT CHECKED"
_MANY_ROWS = 50  # with fewer code checks, starting another process costs more than it saves
_ONE_AT_A_TIME = threading.Lock()
# A row's result, or why it has none.
_Outcome = WallCheckResult | str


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
    table: Any,
    *,
    code: str | None = None,
    reading: Mapping[str, Any] | None = None,
    executor: Any = None,
    **options: Any,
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
    executor : optional
        A Dask client or scheduler address, or any `concurrent.futures` executor. Without one, the
        walls are shared among this computer's cores. The results are the same either way.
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
    check_executor(executor)
    rows = read_rows(table, reading or {})
    if not code and not any(key == "code" for row in rows for key, *_ in row.cells):
        raise ValueError("give the code, such as tms_402, or a column named code")
    walls, errors = {}, {}
    for row, outcome in zip(rows, _outcomes(rows, shared, executor), strict=True):
        if isinstance(outcome, WallCheckResult):
            walls[row.name] = outcome
            cite(*outcome.references)
        else:
            errors[row.name] = outcome
            place = (
                row.name if f"row {row.number}" in row.name else f"{row.name} (row {row.number})"
            )
            warn("row-not-checked", f"{place} was not checked: {errors[row.name].rstrip('.')}.")
    emit(*summed_up({name: each.warnings for name, each in walls.items()}, "for"))
    return WallScheduleResult(walls, errors, {row.name: row.number for row in rows})


def _outcomes(rows: Sequence[Row], shared: Mapping[str, Any], executor: Any) -> list[_Outcome]:
    outcome = partial(_outcome, shared)
    if executor is None and not shared.get("reliability", True) and len(rows) < _MANY_ROWS:
        return list(map(outcome, rows))
    # Imported here, so that a few code checks do not pay for loading numba and joblib.
    from wythe._core.cores import map_on_cores
    from wythe.problems.running.dispatch import map_on_executor

    if executor is None:
        found = map_on_cores(outcome, rows, "Walls")
    else:
        sent = map_on_executor(partial(_pickled_outcome, shared), rows, executor, "Walls")
        found = list(map(pickle.loads, sent))
    # Another process may refuse a row only because it lacks a code or a load that the user added.
    pairs = zip(rows, found, strict=True)
    return [outcome(row) if isinstance(each, str) else each for row, each in pairs]


def _outcome(shared: Mapping[str, Any], row: Row) -> _Outcome:
    try:
        with collected(quietly=True):
            result = check(_settings(row, shared))
            if result.case.settings.lightest:
                _ = result.lightest
    except (ValueError, TypeError) as error:
        return "; ".join(str(error).splitlines())
    return result


def _pickled_outcome(shared: Mapping[str, Any], row: Row) -> bytes:
    # Python's warning filters are shared by all threads, and BLAS rounds by its number of threads.
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return cloudpickle.dumps(_outcome(shared, row))


def _settings(row: Row, shared: Mapping[str, Any]) -> Settings:
    own = row.arguments()
    for key, value in own.items():
        if isinstance(value, dict):
            own[key] = {**shared.get(key, {}), **value}
        elif key in ("job", "author", "checker"):
            own[key] = str(value)
    title = f"{row.name}: {row.note}" if row.note else row.name
    return validated(Settings, {**shared, **own, "title": title})
