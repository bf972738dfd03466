"""Rows of users' data: as tables, as finite numbers, and paired with each other."""

from collections.abc import Mapping, Sized
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.warnings import Caution, emit


def as_table(data: Any) -> Any:
    """Whatever has named columns as a pandas DataFrame, and another library's column as a Series.

    That is any data frame, a structured array, a list of rows by name, or a dict of columns, in
    which a number stands for a whole column. An array stays one, with NaN where it was masked.
    """
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(data)
    if isinstance(data, Mapping) and not hasattr(data, "shape"):  # a sparse matrix may be a dict
        data = {name: as_table(values) for name, values in data.items()}
        return pd.DataFrame(data if any(np.ndim(values) for values in data.values()) else [data])
    if isinstance(data, np.ndarray):
        if data.dtype.names:
            return pd.DataFrame({name: unmasked(data[name]).ravel() for name in data.dtype.names})
        return unmasked(data)
    if data is None or isinstance(data, pd.DataFrame | pd.Series | list | tuple | str | Number):
        return data
    return _from_other_library(data)


def unmasked(values: Any) -> Any:
    """A masked array with NaN for its masked values, whose hidden numbers NumPy would use."""
    if not isinstance(values, np.ma.MaskedArray):
        return values
    if not np.ma.is_masked(values):
        return values.data
    return np.ma.filled(values.astype(float if values.dtype.kind in "fiub" else object), np.nan)


def _from_other_library(data: Any) -> Any:
    """Through NumPy, column by column, because Polars' own way to pandas needs PyArrow."""
    import narwhals.stable.v2 as nw

    def column(series: Any) -> pd.Series:
        if isinstance(series.dtype, nw.Decimal):
            series = series.cast(nw.Float64)
        # NumPy has no missing text or flag, and PyArrow fills a missing category in.
        plain = series.dtype.is_numeric() or not series.null_count()
        return pd.Series(series.to_numpy() if plain else series.to_list(), name=series.name or None)

    table = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, nw.Series):
        return column(table)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({name: column(table[name]) for name in table.columns})
    if hasattr(data, "column_names") and hasattr(data, "to_pandas"):  # a batch of Arrow's rows
        return data.to_pandas()
    return data


def as_points_table(X: Any) -> Any:
    """Like `as_table`, where a Series under names is one point."""
    is_point = isinstance(X, pd.Series) and all(isinstance(label, str) for label in X.index)
    return as_table(X.to_dict() if is_point else X)


def row_labels(*data: Any) -> pd.Index | None:
    """The index of the first that has one."""
    return next((each.index for each in data if isinstance(each, pd.DataFrame | pd.Series)), None)


def as_floats(data: pd.DataFrame | pd.Series) -> np.ndarray:
    """NaN for whatever is no number."""
    try:
        return data.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        numbers = pd.DataFrame(data).apply(pd.to_numeric, errors="coerce")
        return numbers.to_numpy(float, na_value=np.nan).reshape(data.shape)


def require_finite(
    name: str, values: np.ndarray, source: Any = None, advice: str = "remove or correct those rows"
) -> np.ndarray:
    """The values, or an error that names the rows, by their labels in `source` if it has any."""
    finite = np.isfinite(values)
    if finite.all():
        return values
    rows, labels = np.flatnonzero(~finite.reshape(len(values), -1).all(axis=1)), row_labels(source)
    if isinstance(source, pd.DataFrame) and source.shape == values.shape:
        name = f"{list_rows(source.columns[~finite.all(axis=0)])} of {name}"
    raise ValueError(
        f"{name} is missing, not a number, NaN or infinite in {len(rows)} of {len(values)} rows "
        f"({list_rows(rows if labels is None else labels[rows])}); {advice}"
    )


def check_pairing(columns: Mapping[str, Any], *, refuse: bool = False) -> None:
    """Rows are paired by position, so labels that disagree are a likely slip.

    Plain row numbers only count positions: they disagree with the same numbers in another order,
    but not with other labels. Runs earn a warning. Tests, which are few and seldom checked
    again, `refuse`.
    """
    (first, reference), *others = columns.items()
    for name, column in others:
        if (
            isinstance(reference, Sized)
            and isinstance(column, Sized)
            and len(column) != len(reference)
        ):
            raise ValueError(f"{first} has {len(reference)} rows but {name} has {len(column)}")
        one, other = row_labels(reference), row_labels(column)
        if one is None or other is None or one.equals(other):
            continue
        reordered = set(one) == set(other)
        if reordered or not any(map(pd.RangeIndex(len(one)).equals, (one, other))):
            caution = Caution(
                "rows-mismatched",
                f"The row labels show that {first} and {name} hold "
                f"{'the same rows in different orders' if reordered else 'different rows'}. "
                "Rows are paired by position, so the pairs may be wrong.",
                "Take both from one table, or pass arrays if the order is right.",
            )
            if refuse:
                raise ValueError(caution)
            emit(caution)
