"""Catching a vectorised model whose result for one run depends on the others in its batch."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import Context
from typing import Any

import numpy as np

from wythe._core.warnings import muted, warn
from wythe.problems.running.outputs import Outputs, take_rows

# A solver that iterates until its whole batch has converged differs by its tolerance.
_SHARE_OF_RANGE = 1e-3
_ROUNDING = 1e-9

Call = Callable[[Mapping[str, Any], int], Outputs]


class MixingCheck:
    """Runs two rows of a model's first batch alone. Each later batch repeats the verdict."""

    def __init__(self, model: Any) -> None:
        # wythe's own formulas, surrogates and walls go row by row.
        owner = getattr(getattr(model, "func", model), "__module__", None) or ""
        self._done = owner.startswith("wythe.") and not hasattr(model, "loaded_function")
        self.mixes = False

    def check(self, call: Call, values: Mapping[str, Any], outputs: Outputs) -> None:
        if not self._done and len(next(iter(outputs.values()))) > 1:
            self._done = True
            # In a context of its own, an analysis that watches the model's calls sees none.
            with suppress(Exception):
                self.mixes = Context().run(_mixes, call, values, outputs)
        if self.mixes:
            warn(
                "runs-mixed",
                "The model's results are wrong, because it mixes the runs of a batch: a point "
                "gives a different result when it is run alone. A common cause is np.min((a, b)), "
                "which takes the minimum over all runs. The results were not stored.",
                "Use np.minimum(a, b), give the reduction an axis, or pass vectorized=False.",
            )


@muted()
def _mixes(call: Call, values: Mapping[str, Any], outputs: Outputs) -> bool:
    batch = _table(outputs)
    rows = np.flatnonzero(np.isfinite(batch).all(axis=1))
    if not len(rows):
        return False
    sound = batch[rows]
    tolerance = _SHARE_OF_RANGE * np.ptp(sound, axis=0) + _ROUNDING * np.abs(sound).max(axis=0)

    def repeated(row: int, n: int) -> np.ndarray:
        return _table(call(take_rows(values, [row] * n), n))

    def differ(a: np.ndarray, b: np.ndarray) -> bool:
        # Single precision rounds differently in a batch, however close its rows are.
        single = all(np.array_equal(v, v.astype(np.float32)) for v in (a, b))
        return bool(
            (np.abs(a - b) > tolerance + single * 1e-5 * np.abs(a)).any() or np.isnan(a).any()
        )

    # The row that holds a batch's minimum is right by luck, so one is not enough.
    for row in dict.fromkeys(rows[[-1, 0]]):
        if differ(repeated(row, 1)[0], batch[row]):
            # Noise of the model's own differs between two calls or, if it is seeded, stays with
            # the position. Only mixing follows the other rows.
            first, second = repeated(row, len(batch)), repeated(row, len(batch))
            if not np.allclose(first, second, rtol=_ROUNDING, atol=0, equal_nan=True):
                return False
            if differ(first[row], _table(call(values, len(batch)))[row]):
                return True
    return False


def _table(outputs: Outputs) -> np.ndarray:
    return np.column_stack(list(outputs.values()))
