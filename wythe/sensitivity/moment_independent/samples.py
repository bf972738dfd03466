"""Rows of inputs and outputs: a table as it is, or a random sample of a model."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import whole_number
from wythe._core.errors import list_rows
from wythe._core.rows import as_floats, as_table, check_pairing
from wythe._core.warnings import warn
from wythe.problems.inputs.columns import is_text
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity import run_tables
from wythe.sensitivity.responses import Response
from wythe.sensitivity.sampling import check_run_count, usable_outputs
from wythe.sensitivity.sources import as_response
from wythe.surrogates import runs
from wythe.surrogates.validation.groups import likely_groups

_MODEL_SAMPLE = 2**15
_FEWEST_ROWS, _FEWEST_SERIES, _ROWS_PER_LEVEL = 20, 5, 3


@dataclass(frozen=True)
class Rows:
    """`categories` names the inputs whose values have no order. `response` is None for a table."""

    inputs: dict[str, np.ndarray]
    categories: set[str]
    outputs: dict[str, np.ndarray]
    method: str
    is_one_output: bool
    series: np.ndarray | None = None
    response: Response | None = None


def rows_of(
    model: Any,
    y: Any,
    inputs: Inputs | None,
    output: Hashable | None,
    series: Any,
    n: int | None,
    rng: np.random.Generator,
) -> Rows:
    if inputs is None and isinstance(table := as_table(model), pd.DataFrame | np.ndarray):
        if n is not None:
            raise TypeError("n is the size of a model's sample; a table is analysed as it is")
        return _of_table(table, y, output, series)
    count = _MODEL_SAMPLE if n is None else whole_number("n", n, 2 * _FEWEST_ROWS)
    check_run_count(count, 1)
    return _of_model(as_response(model, y, inputs, output, series), count, rng)


def _of_model(response: Response, n: int, rng: np.random.Generator) -> Rows:
    """The sample is plainly random, as the level of chance assumes."""
    inputs = response.inputs
    points = inputs.from_normal(rng.standard_normal((n, inputs.dimension)))
    outputs, ran = usable_outputs(response, response.evaluate([points]))
    points = points[ran]
    columns = {name: points[:, block.start] for name, block in inputs.blocks.items()}
    if inputs.fields:
        values = inputs.by_name(points)
        columns |= {name: values[name].mean(axis=1) for name in inputs.fields}
    return Rows(
        columns,
        set(inputs.categories),
        {name: each[0, ran] for name, each in outputs.items()},
        f"sampling {response.label}",
        len(outputs) + len(response.constant) == 1,
        response=response,
    )


def _of_table(table: Any, y: Any, output: Hashable | None, series: Any) -> Rows:
    table, series = run_tables.split_series(table, series)
    X, y = run_tables.split_runs(table, y, None, output)
    check_pairing({"the table": X, "y": y})
    if len(X) < _FEWEST_ROWS or X.columns.empty:
        raise ValueError(
            f"at least {_FEWEST_ROWS} rows and one input that varies are needed, not {len(X)} and "
            f"{X.shape[1]}"
        )
    if series is not None and series.max() + 1 < _FEWEST_SERIES:
        raise ValueError(
            f"at least {_FEWEST_SERIES} series are needed to tell an effect from chance, not "
            f"{series.max() + 1}"
        )
    categories = {name for name in X if is_text(X[name])}
    columns = {name: _levels(X[name]) if name in categories else as_floats(X[name]) for name in X}
    values = runs.as_outputs(y, len(X)).reshape(len(X), -1)
    names = ["y"] if np.ndim(y) == 1 and getattr(y, "name", None) is None else pd.DataFrame(y)
    outputs = dict(zip(map(str, names), values.T, strict=True))
    constant = run_tables.constant_outputs(outputs, np.array(list(columns.values())))
    # Replicates count as a series here, so the row's number keeps them apart.
    if series is None and (found := likely_groups(X.assign(**{"": np.arange(len(X))}))):
        warn(
            "rows-grouped",
            f"The rows seem to come in about {found.labels.max() + 1} series with the same "
            f"{list_rows(map(repr, found.columns), 5)}. The levels of chance assume independent "
            "rows, so they may be much too low.",
            "Pass series= with a label for each row, or with the name of the column that holds "
            "the labels.",
        )
    method = f"{len(X):,} rows" + ("" if series is None else f" in {series.max() + 1} series")
    varying = {name: each for name, each in outputs.items() if name not in constant}
    return Rows(columns, categories, varying, method, len(outputs) == 1, series)


def _levels(column: pd.Series) -> np.ndarray:
    codes, levels = pd.factorize(column)
    if (codes < 0).any():
        raise ValueError(
            f"the column {column.name!r} has no value in rows {list_rows(column.index[codes < 0])}"
        )
    if len(levels) > len(column) / _ROWS_PER_LEVEL:
        raise ValueError(
            f"the column {column.name!r} has {len(levels)} different text values, which is too "
            "many for a category; drop it, or pass its name as series="
        )
    return codes
