"""Taking a table's column as an input: a constant, a category, a few levels or a distribution."""

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.rows import as_floats, require_finite
from wythe.problems.inputs.discrete import Discrete
from wythe.problems.inputs.samples import measurements
from wythe.problems.inputs.variables import RandomVariable

# Numbers count as levels if they are this few, and each occurs this often on average.
_MOST_LEVELS, _ROWS_PER_LEVEL = 10, 3


def is_text(column: pd.Series) -> bool:
    """Whether the column holds text.

    If most cells are numbers, the others count as typing errors. The exception is a few labels
    that all repeat, such as the types 1, 2 and 2a.
    """
    if pd.api.types.is_numeric_dtype(column):
        return False
    cells = column.dropna()
    numbers = np.isfinite(as_floats(cells))
    if numbers.all() or isinstance(column.dtype, pd.CategoricalDtype):
        return not numbers.all()
    if not all(isinstance(cell, str) for cell in cells[~numbers]):
        return False
    labels = cells.nunique() <= _MOST_LEVELS and cells.value_counts().min() >= _ROWS_PER_LEVEL
    whole = not np.any(as_floats(cells[numbers]) % 1)
    return bool(2 * numbers.sum() <= len(cells) or (labels and whole))


def category_of(column: pd.Series) -> Discrete:
    """A column of text as its levels, with their shares of the rows."""
    require_finite("the text", np.where(column.isna(), np.nan, 0), column, "leave them out first")
    shares = labels_of(column).value_counts(normalize=True).sort_index()
    if len(shares) > max(len(column) / 2, 2):
        raise ValueError(
            f"its text ({list_rows(shares.index, 3)}) differs in most rows, so it looks like row "
            "labels and not categories; leave the column out"
        )
    return Discrete(shares)


def labels_of(column: pd.Series) -> pd.Series:
    """Each cell as text. A reader turns the label 1 into 1.0, and this turns it back."""
    whole = (int(c) if isinstance(c, float) and c.is_integer() else c for c in column)
    return pd.Series(list(map(str, whole)), column.index, name=column.name)


def input_for(column: pd.Series) -> RandomVariable | float | str:
    """A variable whose support holds the whole column, or its value if it never varies."""
    from wythe.problems.inputs.fitting import best_marginal

    discrete = category_of(column) if is_text(column) else _few_numbers(column)
    if discrete is None:
        return best_marginal(column)
    return discrete if len(discrete.levels) > 1 else discrete.levels[0]


def _few_numbers(column: pd.Series) -> Discrete | None:
    levels, counts = np.unique(measurements(column)[1], return_counts=True)
    few = 0 < len(levels) <= min(_MOST_LEVELS, max(len(column) / _ROWS_PER_LEVEL, 1))
    if few or levels.tolist() == [0, 1] or isinstance(column.dtype, pd.CategoricalDtype):
        return Discrete(dict(zip(levels, counts / len(column), strict=True)))
    return None
