"""Rows that are not what they seem: codes for failed runs, and slips of unit."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from wythe._core.errors import list_rows
from wythe._core.rows import as_floats
from wythe._core.warnings import Caution, silenced
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.variables import RandomVariable
from wythe.surrogates import runs
from wythe.surrogates.gaussian.kriging import Kriging
from wythe.surrogates.gaussian.process import shuffled

_USUAL_CODES = (-1, -9, -99, -999, -9999, -99999, 999, 9999, 99999, 999999)
# Fewer distinct values than this do not show what is usual.
_FEWEST = 8
# The least of the usual slips is a pound-force for a newton, 4.45.
_LEAST_SLIP = np.log(4.0)
# A normal score that a sample passes about once in 10^11 draws.
_IMPOSSIBLE_SCORE = 7.0
# A slip stands out by this many robust standard deviations.
_OUTLYING = 7.0
# And by this many of Kriging's own, fitted to at most so many of the other rows.
_SURE, _MOST_FITTED = 5.0, 300


class FailureCode(NamedTuple):
    """A `value` that seems to mark failed runs, and the labels of the `rows` that hold it."""

    value: Any
    rows: pd.Index


def suspect_rows(X: pd.DataFrame, y: Any, inputs: Inputs | None = None) -> list[Caution]:
    """A warning for each failure code or slip of unit in numeric columns X and outputs y."""
    cautions: list[Caution] = []
    for name, column in X.items():
        variable = None if inputs is None else inputs.variables[str(name)]
        cautions += _slips_of_input(name, column, variable)
    outputs = y.items() if isinstance(y, pd.DataFrame) else [(y.name, y)]
    for name, column in outputs:
        codes = failure_codes(column)
        cautions += [code_caution(code, name, len(column)) for code in codes]
        kept = ~column.isin([code.value for code in codes]).to_numpy()
        cautions += _slips_of_output(X[kept], column[kept], name)
    return cautions


def failure_codes(y: pd.Series) -> list[FailureCode]:
    """Text among numbers, and round numbers that stand apart from outputs that are not round."""
    values = as_floats(y)
    text = y[np.isnan(values) & y.notna().to_numpy()]
    found = list(text.unique()) if len(text) < len(y) else []
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    candidates = (distinct == np.round(distinct)) & ((counts > 1) | np.isin(distinct, _USUAL_CODES))
    rest = distinct[~candidates]
    if len(rest) >= max(_FEWEST, 2 * candidates.sum()):
        pairs = zip(distinct[candidates].tolist(), counts[candidates], strict=True)
        found += [value for value, count in pairs if _is_code(value, count, rest)]
    return [FailureCode(code, y.index[(y == code).to_numpy() | (values == code)]) for code in found]


def code_caution(code: FailureCode, output: Hashable, n_rows: int) -> Caution:
    value = repr(code.value) if isinstance(code.value, str) else f"{code.value:.15g}"
    return Caution(
        "failure-code",
        f"In {len(code.rows)} of {n_rows} rows ({list_rows(code.rows)}), {output_label(output)} "
        f"is {value}, which looks like a code for a failed run.",
        f"Pass failed={value} to leave those rows out.",
    )


def output_label(name: Hashable) -> str:
    return "the output" if name is None else f"the output {name!r}"


def _is_code(value: float, count: int, rest: np.ndarray) -> bool:
    """A floor such as max(0, ...) repeats too, but the other values come right up to it."""
    if rest[0] < value < rest[-1]:
        return value in _USUAL_CODES and count >= 3 and bool((rest % 1).any())
    if value in _USUAL_CODES and value * rest[0] < 0 < rest[0] * rest[-1]:
        return True
    distances = np.sort(np.abs(rest - value))
    nearest = len(rest) // (2 if count > 1 else 1)
    if count > 2:  # a floor that holds several rows has its neighbours close by
        nearest = min(nearest, max(len(rest) // 4, _FEWEST))
    reach = distances[nearest - 1] - distances[0]
    return bool(distances[0] > reach)


def _slips_of_input(
    name: Hashable, column: pd.Series, variable: RandomVariable | None
) -> Iterator[Caution]:
    values = column.to_numpy(float)
    if variable is not None and variable.atoms:
        return
    odd = _isolated(values)
    if variable is not None:
        low, high = variable.from_normal(np.array([-_IMPOSSIBLE_SCORE, _IMPOSSIBLE_SCORE]))
        slack = 0.1 * variable.spread  # a table may have rounded a bound
        odd = (values < low - slack) | (values > high + slack)
    if 0 < odd.sum() <= _most_slips(len(values)):
        rest = values[~odd]
        expected = f"the other rows range from {rest.min():.4g} to {rest.max():.4g}"
        yield _slip_caution(f"the input {name!r}", column[odd], expected)


def _slips_of_output(X: pd.DataFrame, y: pd.Series, name: Hashable) -> Iterator[Caution]:
    values = y.to_numpy(float)
    odd = _isolated(values)
    if runs.log_transform_for(values):
        residuals = _robust_residuals(X, np.log(np.abs(values)))
        odd = _stand_out(residuals, values) if residuals.any() else odd
    if odd.any() and X.shape[1]:
        confirmed, usual = _second_opinion(X.to_numpy(float), values, odd)
        if confirmed.any():
            expected = f"the other rows suggest about {usual[confirmed][0]:.3g}"
            yield _slip_caution(output_label(name), y[odd][confirmed], expected)


def _second_opinion(X: np.ndarray, y: np.ndarray, odd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which `odd` rows Kriging of the others cannot explain either, and what it expects of them."""
    others = np.flatnonzero(~odd)
    others = others[shuffled(len(others))[:_MOST_FITTED]]
    if len(np.unique(runs.point_numbers(X[others]))) < runs.MIN_RUNS:
        return np.ones(odd.sum(), bool), np.full(odd.sum(), np.median(y))
    confirmed, value = np.ones(odd.sum(), bool), y[odd]
    for transform in dict.fromkeys([None, runs.log_transform_for(y)]):
        with silenced():
            kriging = Kriging(output_transform=transform).fit(X[others], y[others])
            mean, std = kriging.predict(X[odd], return_std=True)
        factor = np.abs(np.log(np.abs(value) + 1e-300) - np.log(np.abs(mean) + 1e-300))
        # The others cannot speak for a row far from them, such as one at a rare level.
        confirmed &= (factor > _LEAST_SLIP / 2) & ~kriging.is_far(X[odd]).any(axis=1)
    if transform is None:
        return confirmed & (np.abs(value - mean) > _OUTLYING * std), mean
    # On a log scale, where a value far too low is as plain as one far too high.
    return confirmed & (factor > _LEAST_SLIP) & (factor > _SURE * std / np.abs(mean)), mean


def _slip_caution(what: str, odd: pd.Series, expected: str) -> Caution:
    shown = list_rows((f"{value:.6g}" for value in odd), 3)
    return Caution(
        "unit-slip",
        f"In row{'s' * (len(odd) > 1)} {list_rows(odd.index)}, {what} is {shown}, but {expected}. "
        "That looks like a wrong unit or a misplaced decimal point.",
        "Check the value, then correct or drop the row.",
    )


def _most_slips(n: int) -> int:
    return max(n // 8, 1)


def _isolated(values: np.ndarray) -> np.ndarray:
    """The few values that a gap parts from the others, wider in ratio than those others' range."""
    odd = np.zeros(len(values), bool)
    sizes = np.sort(np.abs(values[values != 0]))
    if len(np.unique(sizes)) < _FEWEST:
        return odd
    logs = np.log(sizes)
    for k in range(1, _most_slips(len(sizes)) + 1):
        # Values near zero stretch the logs, so the range above the lower quartile counts.
        if logs[-k] - logs[-k - 1] > max(_LEAST_SLIP, logs[-k - 1] - logs[len(logs) // 4]) * 1.2:
            odd |= np.abs(values) >= sizes[-k]
        if logs[k] - logs[k - 1] > max(_LEAST_SLIP, logs[-1] - logs[k]) and _off_zero(sizes[k:]):
            odd |= (np.abs(values) < sizes[k]) & (values != 0)
    return odd


def _off_zero(sizes: np.ndarray) -> bool:
    """Whether these sorted values end well short of zero, so that none near it is likely."""
    return bool(sizes[0] > 0.8 * (sizes[3 * len(sizes) // 4] - sizes[len(sizes) // 4]))


def _robust_residuals(X: pd.DataFrame, logs: np.ndarray) -> np.ndarray:
    """Those of a plane in the columns' normal scores, by least trimmed squares (Rousseeuw 1984).

    All zero if the rows are too few for it.
    """
    n = len(logs)
    terms = np.column_stack([np.ones(n), ndtri(X.rank().to_numpy() / (n + 1))])
    if n < 3 * terms.shape[1] + _FEWEST or len(np.unique(logs)) < _FEWEST:
        return np.zeros(n)
    residuals = logs - np.median(logs)
    for _ in range(5):
        kept = np.argsort(np.abs(residuals))[: n - _most_slips(n)]
        residuals = logs - terms @ np.linalg.lstsq(terms[kept], logs[kept])[0]
    return residuals


def _stand_out(residuals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Large factors, twice as far off in the log as the next. An output may just be near zero."""
    order = np.argsort(-np.abs(residuals))
    sizes = np.abs(residuals[order])
    limit = max(_LEAST_SLIP, _OUTLYING * 1.4826 * np.median(sizes))
    most = _most_slips(len(sizes))
    cuts = np.flatnonzero((sizes[:most] > limit) & (sizes[:most] > 2 * sizes[1 : most + 1]))
    odd = np.zeros(len(sizes), bool)
    odd[order[: cuts[-1] + 1 if len(cuts) else 0]] = True
    off_zero = _off_zero(np.sort(np.abs(values[~odd])))
    return odd & ((residuals > 0) | off_zero | (residuals < -np.log(100)))
