"""What becomes of runs that gave no number."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import FailedRunsError, list_rows
from wythe._core.warnings import warn
from wythe.problems.running.outputs import Outputs, Runs, take_rows

POLICIES = ("raise", "drop", "fail")
_MOST_LISTED = 10_000
# This many crashes and no result point to a fault in the model, not to a weak structure.
_NEVER_WORKS = 5
_ADVICE = {
    "raise": 'To continue, set on_failure to "drop" (leave such runs out) or "fail" (count them as '
    "failures of the structure).",
    "broken": "No run has given a result so far, so the model itself seems broken.",
}
_CONSEQUENCE = {
    "drop": "were left out, which biases the result unless they occur at random",
    "fail": "are counted as failures of the structure",
}


def failed_rows(runs: Runs) -> np.ndarray:
    return ~np.logical_and.reduce([np.isfinite(output) for output in runs.outputs.values()])


def as_pandas(outputs: Outputs, index: pd.Index) -> pd.Series | pd.DataFrame:
    table = pd.DataFrame(outputs, index=index)
    return table.iloc[:, 0] if len(outputs) == 1 else table


class FailureLog:
    """Applies the policy for failed runs, and remembers them."""

    def __init__(self) -> None:
        self._tables: list[pd.DataFrame] = []
        self._listed = 0
        self._crashes_before_any_result = 0
        self._has_worked = False

    def settle(
        self, runs: Runs, values: Mapping[str, Any], index: pd.Index | None, policy: str | None
    ) -> Outputs:
        """The outputs with failed runs marked. `index` labels the rows of a user's own table."""
        failed = failed_rows(runs)
        self._has_worked |= len(runs.errors) < len(failed)
        if not failed.any():
            return runs.outputs
        self._crashes_before_any_result += 0 if self._has_worked else len(failed)
        if not self._has_worked and self._crashes_before_any_result >= _NEVER_WORKS:
            policy = policy and "broken"
        if policy is not None:
            self._report(runs, values, index, policy, failed)
        mark = -np.inf if policy == "fail" else np.nan
        return {name: np.where(failed, mark, output) for name, output in runs.outputs.items()}

    def to_frame(self, names: list[str]) -> pd.DataFrame:
        return pd.concat(self._tables) if self._tables else pd.DataFrame(columns=[*names, "error"])

    def _report(
        self,
        runs: Runs,
        values: Mapping[str, Any],
        index: pd.Index | None,
        policy: str,
        failed: np.ndarray,
    ) -> None:
        labels = pd.RangeIndex(len(failed)) if index is None else index
        count = f"{failed.sum():,} of {len(failed):,} model runs failed"
        counted = f"{count} (rows {list_rows(labels[failed])})"
        if policy in _ADVICE:
            table = self._record(runs, values, labels, failed)
            raise FailedRunsError(
                f"{counted}. {_first_failure(table)}\n{_ADVICE[policy]}",
                table,
                as_pandas(runs.outputs, labels)[~failed],
            )
        if self._listed < _MOST_LISTED:
            self._record(runs, values, labels, failed)
        # Samplers come here batch after batch; a fixed text lets Python show it once.
        subject = "Some model runs failed" if index is None else counted
        first = self._tables[0].iloc[0, -1].partition("\n")[0].removesuffix(". Its error output:")
        warn(
            "runs-failed",
            f"{subject} and {_CONSEQUENCE[policy]}. The first error was: {first}.",
            "The problem's `failures` table lists these runs with their inputs.",
        )

    def _record(
        self, runs: Runs, values: Mapping[str, Any], labels: pd.Index, failed: np.ndarray
    ) -> pd.DataFrame:
        rows = np.flatnonzero(failed)[:_MOST_LISTED]
        varying: dict[str, np.ndarray] = {}
        for name, v in values.items():
            if isinstance(v, np.ndarray):
                field = v.ndim > 1
                varying |= {f"{name}[{i}]": c for i, c in enumerate(v.T)} if field else {name: v}
        table = pd.DataFrame(take_rows(varying, rows), index=labels[rows])
        errors = [runs.errors.get(row) or _not_finite(runs.outputs, row) for row in rows]
        table.insert(table.shape[1], "error", errors, allow_duplicates=True)
        if self._listed < _MOST_LISTED:
            self._tables.append(table.iloc[: _MOST_LISTED - self._listed])
            self._listed += len(self._tables[-1])
        return table


def _not_finite(outputs: Outputs, row: int) -> str:
    name = next(name for name, output in outputs.items() if not np.isfinite(output[row]))
    value = "NaN" if np.isnan(outputs[name][row]) else outputs[name][row]
    return f"the model returned {value}" + (f" for {name}" if len(outputs) > 1 else "")


def _first_failure(table: pd.DataFrame) -> str:
    *point, (_, error) = table.iloc[0].items()
    settings = (f"{n}={v:.6g}" if isinstance(v, float) else f"{n}={v}" for n, v in point)
    return f"The first, at {list_rows(settings)}: {error}"
