"""Rows that belong together, such as a series of tests or the time steps of one run."""

from collections.abc import Collection, Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.rows import as_table, check_pairing, row_labels
from wythe._core.warnings import Caution

# Fewer values than this are the levels of a factor, not the marks of groups.
_FEWEST_GROUPS = 5
# So many values may repeat among others that do not, as the zero of an occasional load does.
_MOST_ATOMS = 2
# Columns go together if rows that agree in one mostly agree in the other.
_TOGETHER = 0.5
_MOST_COLUMNS = 50


class Grouping(NamedTuple):
    """The `columns` that give groups away, and each row's group as a number."""

    columns: list[Hashable]
    labels: np.ndarray


def group_numbers(groups: Any, X: Any) -> np.ndarray:
    """Each row's group as 0, 1, ..., from a label for each row of X or the name of its column."""
    groups, X = as_table(groups), as_table(X)
    if isinstance(groups, str):
        if not isinstance(X, pd.DataFrame) or groups not in X.columns:
            raise ValueError(
                f"{groups!r} is not a column of the table; give a column name, or a label for "
                "each row"
            )
        groups = X[groups]
    if np.ndim(groups) == 0:
        raise TypeError(f"groups must hold a label for each row, not {groups!r}")
    check_pairing({"X": X, "groups": groups})
    table = pd.DataFrame(groups)
    if (missing := table.isna().any(axis=1).to_numpy()).any():
        labels = row_labels(groups, X, table)
        assert labels is not None
        raise ValueError(f"groups has no label in rows {list_rows(labels[missing])}")
    numbers = _joint_numbers(table)
    if numbers.max() < 1:
        raise ValueError("groups has one label only, so no group can be held out")
    return numbers


def likely_groups(X: Any, ignore: Collection[Hashable] = ()) -> Grouping | None:
    """Groups that the columns of X suggest, leaving those in `ignore` aside.

    In a grid the columns vary independently. In a series several keep their values together, which
    the adjusted Wallace coefficient measures (Severiano et al. 2011). A lone column counts if it
    repeats values that were drawn, not chosen, or lists them in uneven blocks.
    Exact repeats of a row are no evidence.
    """
    whole = pd.DataFrame(X)
    table = whole.drop_duplicates().drop(columns=list(ignore), errors="ignore")
    counts = table.nunique()
    repeating = counts.index[(counts > 1) & (counts <= len(table) / 2)][:_MOST_COLUMNS]
    codes = {name: pd.factorize(table[name], use_na_sentinel=False)[0] for name in repeating}
    found = []
    for key in repeating[counts[repeating] >= _FEWEST_GROUPS]:
        if np.sum(np.bincount(codes[key]) > 1) <= _MOST_ATOMS:
            continue
        followers = [n for n in codes if n != key and _follows(codes[n], codes[key])]
        if followers or _looks_drawn(table[key]) or _in_blocks(table[key], codes[key]):
            found.append([key, *followers])
    if not found:
        return None
    columns = max(found, key=len)
    return Grouping(columns, _joint_numbers(whole[columns[:1]]))


def grouping_caution(X: Any, ignore: Collection[Hashable] = ()) -> Caution | None:
    """The warning for a table that looks grouped, or None."""
    if (found := likely_groups(X, ignore)) is None:
        return None
    first = pd.DataFrame(X).index[found.labels == np.bincount(found.labels).argmax()]
    return Caution(
        "rows-grouped",
        f"The rows seem to come in about {found.labels.max() + 1} groups (series) with the same "
        f"{list_rows(map(repr, found.columns), 5)}, such as rows {list_rows(first, 5)}. When "
        "cross-validation holds out one row, the others of its series stay in the training data, "
        "so the error for a new series may be much larger than reported.",
        "Pass series= with a label for each row, or with the name of the column that holds the "
        "labels.",
    )


def saltelli_blocks(X: np.ndarray) -> np.ndarray | None:
    """Each row's block, if X is a Saltelli design, whose blocks mix their first and last rows."""
    for size in range(3, 2 * X.shape[1] + 3):
        if len(X) % size or len(X) < _FEWEST_GROUPS * size:
            continue
        blocks = X.reshape(-1, size, X.shape[1])
        first, last = blocks[:, :1], blocks[:, -1:]
        is_drawn = len(np.unique(first)) > first.size / 4 and np.mean(first != last) > 0.75
        if is_drawn and np.all((blocks == first) | (blocks == last)):
            return np.arange(len(X)) // size
    return None


def _joint_numbers(table: pd.DataFrame) -> np.ndarray:
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for _, column in table.items()]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def _tied_pairs(codes: np.ndarray) -> float:
    sizes = np.unique(codes, return_counts=True)[1]
    return float(sizes @ (sizes - 1) / 2)


def _follows(column: np.ndarray, key: np.ndarray) -> bool:
    """Whether rows with one `key` mostly share `column`."""
    chance = _tied_pairs(column) / (len(key) * (len(key) - 1) / 2)
    shared = _tied_pairs(key * len(key) + column) / _tied_pairs(key)
    return _beyond_chance(shared, chance, len(key) - len(np.unique(key)))


def _beyond_chance(share: float, chance: float, trials: int) -> bool:
    """Both markedly, and by four standard errors."""
    error = np.sqrt(chance * (1 - chance) / trials)
    return bool(share - chance > max(_TOGETHER * (1 - chance), 4 * error))


def _in_blocks(column: pd.Series, codes: np.ndarray) -> bool:
    """Whether equal values stand together, though the column is neither sorted nor balanced."""
    if column.is_monotonic_increasing or column.is_monotonic_decreasing:
        return False
    sizes = np.bincount(codes)
    chance = _tied_pairs(codes) / (len(codes) * (len(codes) - 1) / 2)
    adjacent = np.mean(codes[1:] == codes[:-1])
    return bool(sizes.max() > 2 * sizes.min() and _beyond_chance(adjacent, chance, len(codes)))


def _looks_drawn(column: pd.Series) -> bool:
    """Values of more than five digits, in even steps neither of themselves nor of their logs."""
    if not pd.api.types.is_float_dtype(column):
        return False
    values = np.unique(column.dropna().to_numpy(float))
    if np.mean([float(f"{value:.5g}") != value for value in values[:100]]) < 0.5:
        return False
    scales = [values, np.log(values)] if values[0] > 0 else [values]
    return not any(np.ptp(steps) < 1e-3 * steps.mean() for steps in map(np.diff, scales))
