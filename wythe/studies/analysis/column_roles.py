"""Which columns of a table are inputs, where the user has not said."""

import re
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import stats

from wythe.problems.inputs.columns import is_text

COUNTER = "it looks like a row number or label"
OUTPUT = "it looks like an output, because other columns predict it"
MANY_WORDS = "it has too many different words or empty cells to be a category"
NO_USE = "it is empty, or holds dates or a single repeated word"

_ID_NAME = re.compile(
    r"(run|test|sample|row|case|eval)?[\s_.]*(id|no|nr|number|index|#)\.?|run|test|sample|row|case"
    r"|unnamed.*"
)
_MOST_CATEGORIES, _ROWS_PER_CATEGORY = 12, 3
# A column is left out if the inputs before it explain this share of its variance.
_FOLLOWS = 0.9
# A column whose values were set is left out only if it is all but a function of the others.
_DERIVED = 0.99
# Independent columns pass for dependent ones in about this share of tests.
_FALSE_ALARM = 1e-4
_MOST_ROWS, _MOST_COLUMNS = 2000, 60


def unfit_as_input(column: pd.Series) -> str | None:
    """Why the column cannot be an input, judged by itself."""
    values = column.dropna()
    if values.empty or not (is_text(column) or _holds_numbers(column)):
        return NO_USE
    if not is_text(column):
        return COUNTER if _counts(values) else None
    levels = values.nunique()
    if levels == 1:
        return NO_USE
    if levels == len(values):
        return COUNTER
    few = levels <= min(_MOST_CATEGORIES, len(values) / _ROWS_PER_CATEGORY)
    return None if few and len(values) >= 0.8 * len(column) else MANY_WORDS


def _holds_numbers(column: pd.Series) -> bool:
    """One stray word must lead to an error for its row, not to the loss of the column."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return False
    return pd.to_numeric(column, errors="coerce").count() > column.count() / 2


def _counts(values: pd.Series) -> bool:
    """Whole numbers that each occur once with few gaps, or under a name such as ID."""
    if not values.is_unique or len(values) < 2:
        return False
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    # The row labels of pandas and R have no name, and many gaps once rows are filtered.
    labels = values.name == "column 1" and numbers.is_monotonic_increasing
    dense = (numbers % 1 == 0).all() and (labels or np.ptp(numbers) < 1.5 * len(values))
    padded = all(isinstance(value, str) for value in values)
    return bool(dense or padded or _ID_NAME.fullmatch(str(values.name).casefold()))


def likely_outputs(X: pd.DataFrame, order: list[str]) -> tuple[list[str], list[str]]:
    """The columns of X that are surely outputs, and those that may be.

    `order` lists the table's columns, with the responses, which X lacks. A table has its inputs on
    one side and its outputs on the other. So a column may be an output if it lies beyond the
    response, or beside it and depends on the columns before it. A table of tests may have
    settings beyond the response too.
    """
    X = X.loc[:, X.nunique() > 1].head(_MOST_ROWS)
    forward = [name for name in order if name in X]
    if not 1 < len(forward) <= _MOST_COLUMNS:
        return [], []
    if order[-1] in X and (
        order[0] not in X or _independent(X, forward[::-1]) > _independent(X, forward)
    ):
        order = order[::-1]
    response = next(at for at, name in enumerate(order) if name not in X)
    sure, unsure, inputs = list[str](), list[str](), list[str]()
    both_sides = False
    for at, name in enumerate(order):
        if name not in X:
            continue
        share = _explained(X, name, inputs)
        # Either sign is enough for numbers. Levels, such as failure modes, need both.
        signs = (share > 0) + (at > response and not both_sides)
        is_set = _is_set(X[name])
        # A second column that goes with the first is likelier a correlated input than an output.
        if share > (_DERIVED if is_set else _FOLLOWS):
            sure.append(name)
        elif not is_set and signs > _has_levels(X[name]) and (at > response or len(inputs) > 1):
            unsure.append(name)
        else:
            inputs.append(name)
            if at < response:  # what lies between inputs is a correlated input
                inputs += sure + unsure
                sure, unsure = [], []
            both_sides |= is_set and at > response
    return sure, [name for name in unsure if not (both_sides and _has_levels(X[name]))]


def _has_levels(column: pd.Series) -> bool:
    return column.nunique() <= _MOST_CATEGORIES


def _is_set(column: pd.Series) -> bool:
    """Whether numbers repeat as a test series' settings do, and not merely by their rounding."""
    if is_text(column) or _has_levels(column):
        return False
    values = np.unique(column.to_numpy(dtype=float))
    gaps = np.diff(values)
    return bool(len(values) <= len(column) / 2 and np.median(gaps) > 1.5 * gaps.min())


def _independent(X: pd.DataFrame, names: list[str]) -> int:
    """How many of the first columns owe nothing to each other."""
    return next(
        (at for at, name in enumerate(names) if _explained(X, name, names[:at])), len(names)
    )


def _explained(X: pd.DataFrame, name: str, by: list[str]) -> float:
    """The adjusted R² of a quadratic in the values or their ranks; 0 unless it is significant."""
    if not by:
        return 0.0
    if is_text(X[name]):
        flags = (X.assign(**{name: X[name] == level}) for level in X[name].unique())
        return max(_explained(each, name, by) for each in flags)
    numbers = pd.get_dummies(X[[*by, name]], drop_first=True).astype(float)
    scores = numbers.rank().apply(lambda ranks: stats.norm.ppf(ranks / (len(X) + 1)))
    return max(_r_squared(each.drop(columns=name), each[name]) for each in (numbers, scores))


def _r_squared(X: pd.DataFrame, y: pd.Series) -> float:
    columns = list(((X - X.mean()) / X.std()).to_numpy().T)
    pairs = list(combinations_with_replacement(columns, 2))
    if 2 * (len(columns) + len(pairs)) > min(len(y), 400):
        pairs = [(column, column) for column in columns] * (4 * len(columns) <= len(y))
    terms = np.column_stack([np.ones(len(y)), *columns, *(a * b for a, b in pairs)])
    weights, _, rank, _ = np.linalg.lstsq(terms, y.to_numpy())
    spare = len(y) - rank
    if spare < 3:
        return 0.0
    left = max(np.var(y - terms @ weights) / np.var(y), 1e-15)
    chance = stats.f.sf((1 / left - 1) * spare / (rank - 1), rank - 1, spare)
    return float(1 - left * (len(y) - 1) / spare) if chance < _FALSE_ALARM else 0.0
