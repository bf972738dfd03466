"""Checks on the runs that a surrogate learns from, and on the points it is asked about."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from wythe._core.errors import list_rows
from wythe._core.rows import as_table, require_finite
from wythe._core.warnings import silenced
from wythe.problems.inputs.joint import Inputs

MIN_RUNS = 3


def column_names(X: Any) -> list[str] | None:
    """The names of a table's columns, if they are all text."""
    if isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns):
        return list(X.columns)
    return None


def has_text(X: Any) -> bool:
    """Whether X is a table with names in which some column is not of numbers."""
    if column_names(X) is None:
        return False
    return not all(map(pd.api.types.is_numeric_dtype, X.infer_objects().dtypes))


def as_points(X: Any, inputs: Inputs | None, names: Sequence[str] | None) -> np.ndarray:
    """X as finite floats: a table's columns by name where names are known, else by position."""
    X = as_table(X)
    if inputs is not None:
        inputs.check_constants(X)
        return inputs.to_array(X)
    if names is not None and column_names(X) is not None:
        if missing := [name for name in names if name not in X.columns]:
            raise ValueError(f"X lacks the columns {missing} that the surrogate was fitted on")
        X = X[list(names)]
    return require_finite("X", _floats(X, "X"), X)


def as_outputs(y: Any, n_rows: int) -> np.ndarray:
    """y as finite floats, with shape (rows,) or (rows, outputs)."""
    if y is None:
        raise ValueError("fitting requires y to be passed, but the target y is None")
    y = as_table(y)
    values = _floats(y, "y")
    if len(values) != n_rows:
        raise ValueError(
            f"X has {n_rows} rows but y has {len(values)}; give one value of y for each row of X"
        )
    return require_finite("y", values, y, "drop those runs from X and y, or fix the model")


def inputs_from_data(X: Any, names: Sequence[str] | None, dependence: str | None = None) -> Inputs:
    """Distributions fitted to the columns, for a surrogate that was given none."""
    with silenced("values-piled"):  # predictions do not depend on it
        inputs = Inputs.from_data(
            X if names is None else pd.DataFrame(X, columns=list(names)), dependence
        )
    if inputs.constants:
        raise ValueError(
            f"X has the same value in every row of {list_rows(inputs.constants)}, so no "
            "distribution can be fitted; drop those columns, or give inputs"
        )
    return inputs


def inputs_with_categories(X: Any) -> Inputs | None:
    """Those of a table with text levels, which only inputs can turn into numbers."""
    if has_text(X) and (X.select_dtypes(exclude="number").nunique() > 1).any():
        return inputs_from_data(X, None)
    return None


def require_enough(X: np.ndarray, least: int = MIN_RUNS) -> int:
    """The number of distinct points, which must be at least `least`."""
    if (distinct := len(np.unique(point_numbers(X)))) < least:
        raise ValueError(
            f"at least {least} runs at different points are needed, "
            f"but X has {distinct} sample{'s' * (distinct != 1)}"
        )
    return distinct


def require_sign(y: np.ndarray, transform: str) -> None:
    """That which the transform needs."""
    sign, wanted, found = (1, "positive", "<=") if transform == "log" else (-1, "negative", ">=")
    if len(rows := np.flatnonzero(sign * y <= 0)):
        other = log_transform_for(y)
        raise ValueError(
            f"output_transform={transform!r} needs a {wanted} output, but y {found} 0 in "
            f"{len(rows)} of {len(y)} rows ({list_rows(rows)}); set output_transform={other!r}"
        )


def log_transform_for(y: np.ndarray) -> str | None:
    return "log" if y.min() > 0 else "negative_log" if y.max() < 0 else None


def even_points(inputs: Inputs, n: int, seed: int | None = 0) -> np.ndarray:
    """A Sobol' sample, with text levels as their positions."""
    return inputs.to_array(inputs.sample(n, "sobol", seed))


def is_constant(y: np.ndarray) -> bool:
    """True if the values differ by no more than rounding."""
    return bool(np.ptp(y) <= 1e-14 * np.abs(y).max())


def point_numbers(X: np.ndarray) -> np.ndarray:
    """For each row, the first row with the same inputs."""
    keys = np.ascontiguousarray(X + 0.0).view(f"V{8 * X.shape[1]}").ravel()  # -0.0 + 0.0 is 0.0
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def _floats(data: Any, label: str) -> np.ndarray:
    """The usual cases directly, and the rest through scikit-learn's slower checks."""
    if isinstance(data, pd.DataFrame | pd.Series):
        _require_numbers(pd.DataFrame(data), label)
        data = data.to_numpy(dtype=float, na_value=np.nan)
    dimensions = (2,) if label == "X" else (1, 2)
    if type(data) is np.ndarray and data.dtype == float and data.ndim in dimensions and data.size:
        return data
    return check_array(
        data, dtype=float, ensure_2d=label == "X", ensure_all_finite=False, input_name=label
    )


def _require_numbers(table: pd.DataFrame, label: str) -> None:
    if table.columns.has_duplicates:
        repeated = list(table.columns[table.columns.duplicated()])
        raise ValueError(f"{label} has more than one column named {repeated[0]!r}")
    for name, kind in table.infer_objects().dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            raise ValueError(f"column {name!r} of {label} is not numeric; drop it or encode it")
