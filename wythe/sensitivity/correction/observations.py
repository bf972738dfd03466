"""Checks on columns of tests, predictions and features."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from wythe._core.errors import list_rows
from wythe._core.rows import as_floats, as_points_table, as_table, require_finite
from wythe.problems.inputs.columns import category_of, is_text, labels_of
from wythe.problems.inputs.discrete import Discrete

FEWEST_TESTS = 3


def positive_column(name: str, values: Any) -> pd.Series:
    """One column of positive numbers; an error names the rows that are not."""
    values = as_table(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if not isinstance(values, pd.Series):
        values = np.asarray(values)
        values = values[:, 0] if values.shape[1:] == (1,) else values
    if np.ndim(values) != 1:
        raise ValueError(f"{name} must be one column of numbers, not of shape {np.shape(values)}")
    column = _numbers(name, pd.Series(values))
    if (bad := column <= 0).any():
        raise ValueError(
            f"{name} must be positive, but is not in {bad.sum()} row(s): "
            f"{list_rows(column.index[bad])}"
        )
    if len(column) < FEWEST_TESTS:
        raise ValueError(f"at least {FEWEST_TESTS} tests are needed, not {len(column)} sample(s)")
    return column


def feature_table(features: Any, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Finite numbers and text levels, under text names; with the columns and levels of `like`."""
    names = None if like is None else list(like)
    features = as_table(features)
    if isinstance(features, pd.Series) and (names is None or not set(names) <= set(features.index)):
        features = features.to_frame() if isinstance(features.name, str) else features.to_numpy()
    table = as_points_table(features)
    if not isinstance(table, pd.DataFrame) or isinstance(table.columns, pd.RangeIndex):
        table = _by_position(table, names)
    table = table.rename(columns=str)
    if missing := [name for name in names or () if name not in table.columns]:
        raise ValueError(
            f"the features lack {list_rows(missing)}, which the corrector was fitted on"
        )
    table = table[names or list(dict.fromkeys(table.columns))]
    if table.columns.has_duplicates:
        raise ValueError(
            f"the features repeat {list_rows(table.columns[table.columns.duplicated()])}"
        )
    if table.empty:
        raise ValueError("the features need at least one row and one column")
    known = None if like is None else categories(like)
    columns = {name: _feature(name, table[name], known) for name in table}
    return pd.DataFrame(columns, index=table.index)


def split_groups(features: Any, groups: Any) -> tuple[Any, Any]:
    """The features, and the groups' labels if `groups` names one of their columns."""
    if not isinstance(groups, str):
        return features, groups
    table = as_table(features)
    if not isinstance(table, pd.DataFrame) or groups not in table.columns:
        raise ValueError(
            f"{groups!r} is not a column of the features; give a column name, or a label for each "
            "row"
        )
    return table.drop(columns=groups), table[groups].to_numpy()


def kinds(features: pd.DataFrame) -> dict[str, str]:
    """How each column of a checked table was taken, in words."""
    described = {name: category.description for name, category in categories(features).items()}
    return {
        name: described.get(name) or ("flag: 0 or 1" if set(features[name]) == {0, 1} else "number")
        for name in features
    }


def categories(features: pd.DataFrame) -> dict[str, Discrete]:
    """The text columns of a checked table."""
    text = [name for name, kind in features.dtypes.items() if kind.kind != "f"]
    return {name: category_of(features[name]) for name in text}


def encoded(features: pd.DataFrame, like: pd.DataFrame) -> pd.DataFrame:
    """Numbers only: a column of 0 and 1 for each level of a category, or one for two levels."""
    if not (known := categories(like)):
        return features
    columns = {}
    for name, column in features.items():
        if name not in known:
            columns[name] = column.to_numpy()
            continue
        levels = known[name].levels
        for level in levels[len(levels) == 2 :]:
            columns[f"{name} = {level}"] = (column == level).to_numpy(dtype=float)
    return pd.DataFrame(columns, index=features.index)


def _feature(name: str, column: pd.Series, known: dict[str, Discrete] | None) -> np.ndarray:
    label = f"the feature {name!r}"
    if not (is_text(column) if known is None else name in known):
        return _numbers(label, column).to_numpy()
    try:
        category = category_of(column) if known is None else known[name]
        positions = category.positions(labels_of(column) if known is None else column)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None
    return category.as_levels(require_finite(label, positions, column))


def _by_position(features: Any, names: list[str] | None) -> pd.DataFrame:
    if issparse(features):
        raise TypeError("the features must be dense, not sparse; convert them with toarray()")
    array = np.asarray(features)
    if array.ndim < 2:
        array = array.reshape((1, -1) if names and len(names) > 1 else (-1, 1))
    if array.ndim != 2:
        raise ValueError(f"the features must have rows and columns, not the shape {array.shape}")
    # scikit-learn's estimator checks require the wording of these two errors.
    if not array.shape[1]:
        raise ValueError(
            f"X has 0 feature(s) (shape={array.shape}) while a minimum of 1 is required."
        )
    if names and array.shape[1] != len(names):
        raise ValueError(
            f"X has {array.shape[1]} features, but ErrorCorrector is expecting {len(names)} "
            f"features as input: the column(s) {list_rows(names)}"
        )
    return pd.DataFrame(array, columns=names or [f"x{k}" for k in range(array.shape[1])])


def _numbers(name: str, column: pd.Series) -> pd.Series:
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real")
    for cell in column if column.dtype == object else ():
        if isinstance(cell, dict | list | tuple | set):
            raise TypeError(f"in {name}, each argument must be a string or a number, not {cell!r}")
    return pd.Series(
        require_finite(name, as_floats(column), column), column.index, name=column.name
    )
