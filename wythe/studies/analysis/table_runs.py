"""Runs or tests that a user brings as a table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.units import factor
from wythe._core.warnings import warn
from wythe.problems.inputs.columns import is_text
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis import column_roles
from wythe.studies.analysis.quantities import Conversion
from wythe.studies.analysis.schema import ModelSection
from wythe.tables import find_column, numeric_columns, row_numbers
from wythe.tables.cells import is_word, to_number
from wythe.tables.columns import column_unit, loose_name
from wythe.tables.header import label

_MOST_ROWS_NAMED = 200


@dataclass(frozen=True)
class TableRuns:
    """A table's runs, indexed by the file's rows.

    `failed` holds the points without a result, and `taken_as` what became of each column.
    `units` is the file's row of units; `response_units` may also come from a column's name, and
    `input_units` are the file's own for the inputs that the study gives a unit.
    """

    inputs: Inputs
    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    groups: pd.DataFrame | None
    failed: pd.DataFrame
    taken_as: dict[str, str]
    units: dict[str, str]
    response_units: dict[str, str]
    input_units: dict[str, str]

    def in_units_of_file(self, points: pd.DataFrame) -> pd.DataFrame:
        """New points as they must be added to the file, whose columns may have been converted."""
        points = points.copy()
        points.attrs["units"] = self.inputs.units
        return _in_units(points, self.input_units)


def runs_from(spec: ModelSection, inputs: Inputs | None) -> TableRuns:
    """The runs of `spec.table`. Without `inputs`, distributions are fitted to the columns."""
    assert spec.table
    if inputs and spec.columns:
        raise ValueError(f"give either [inputs] or {spec.named('columns')}, not both")
    if inputs and spec.dependence:
        raise ValueError(
            f"{spec.named('dependence')} applies to inputs that are fitted to the table; beside "
            "[inputs], state [correlation] or [[copula]]"
        )
    whole = spec.reading.read(spec.table)
    responses, groups = _found(whole, spec.response), _found(whole, spec.groups)
    as_filed = {loose_name(column): column_unit(whole, column) for column in whole}
    whole = in_units_of(inputs, whole)
    table = _in_units(without_failed(whole, responses, spec), dict.fromkeys(responses, spec.unit))
    roles = dict.fromkeys(groups, "groups") | dict.fromkeys(responses, "response")
    if inputs:
        check_constants(table, inputs)
        names, text = inputs.names, list(inputs.categories)
    else:
        names = _found(table, spec.columns) or _input_columns(table, roles, spec)
        text = text_columns(table, names)
    if both := set(responses) & set(_found(table, names)):
        raise ValueError(f"{both.pop()!r} is the response, so it cannot be an input too")
    rows = complete_rows(
        table, [*names, *responses, *groups], text=[*text, *_labels(groups, names)]
    )
    inputs = inputs or _fitted_inputs(rows[names], spec.dependence_to_fit)
    listed = {loose_name(column) for column in table}
    for name, kind in inputs.taken_as.items():
        if loose_name(name) in listed:
            roles[find_column(table, name)] = f"input, {kind}"
    return TableRuns(
        inputs,
        rows[inputs.names],
        rows[responses if len(responses) > 1 else responses[0]],
        rows[groups] if groups else None,
        _points_without_result(whole, rows.index, inputs),
        {name: roles.get(name, "not used") for name in table},
        table.attrs.get("units", {}),
        {name: column_unit(table, name) for name in responses},
        {name: as_filed.get(loose_name(name), "") for name in inputs.units},
    )


def in_units_of(inputs: Inputs | None, table: pd.DataFrame) -> pd.DataFrame:
    return _in_units(table, inputs.units) if inputs else table


def _in_units(table: pd.DataFrame, wanted: Mapping[str, str]) -> pd.DataFrame:
    """A column whose unit the file states, converted to the unit that the study gives it."""
    listed = {loose_name(column) for column in table}
    for name, unit in wanted.items():
        if not unit or loose_name(name) not in listed:
            continue
        own = column_unit(table, column := find_column(table, name))
        if own and own != unit and factor(own, unit):
            numbers = pd.to_numeric(table[column], errors="coerce")
            converted = Conversion(own, unit).of(column, numbers.to_numpy())
            table = table.copy()
            table[column] = table[column].mask(numbers.notna(), pd.Series(converted, table.index))
            table.attrs["units"] = table.attrs.get("units", {}) | {column: unit}
    return table


def _points_without_result(table: pd.DataFrame, used: pd.Index, inputs: Inputs) -> pd.DataFrame:
    rest = table[~pd.Index(row_numbers(table)).isin(used)].copy()
    for name in set(inputs.names) - set(inputs.categories):
        column = find_column(rest, name)
        rest[column] = pd.to_numeric(rest[column], errors="coerce").replace(
            [np.inf, -np.inf], np.nan
        )
    return _cells(rest, inputs.names, inputs.categories).dropna()


def held_back_runs(spec: ModelSection, runs: TableRuns) -> tuple[pd.DataFrame, Any]:
    """The points and outputs of the table `spec.test`, which no surrogate is fitted to."""
    assert spec.test
    inputs, responses = runs.inputs, list(pd.DataFrame(runs.y))
    table = in_units_of(inputs, spec.reading.read(spec.test))
    table = without_failed(table, _found(table, responses), spec)
    table = _in_units(table, {name: spec.unit or runs.response_units[name] for name in responses})
    check_constants(table, inputs)
    rows = complete_rows(table, [*inputs.names, *responses], text=inputs.categories)
    return rows[inputs.names], rows[responses if len(responses) > 1 else responses[0]]


def without_failed(table: pd.DataFrame, responses: list[str], spec: ModelSection) -> pd.DataFrame:
    """The table less the rows whose response is one of `spec.failed`. Any other word stops it."""
    codes = {_code(mark) for mark in spec.failed}
    marked = table[responses].map(lambda cell: _code(cell) in codes).any(axis=1)
    source = table.attrs["source"]
    if marked.all():
        raise ValueError(f"every run of {source} is marked as failed")
    if marked.any():
        warn(
            "runs-failed",
            f"{marked.sum()} of {len(table)} runs of {source} are marked as failed and were left "
            f"out: rows {list_rows(row_numbers(table[marked]), _MOST_ROWS_NAMED)}.",
            "Check why they failed: if it was because the structure failed, β is too high.",
        )
    table = table[~marked]
    for name in responses:
        words = table[name][table[name].map(_is_bare_word).astype(bool)]
        if len(words):
            word = words.iloc[0]
            raise ValueError(
                f"{source}, row {row_numbers(table.loc[words.index])[0]}, column {name!r}: "
                f"{word!r} is not a number. If it marks a failed run, "
                f"{spec.named('failed', [*spec.failed, word])} leaves out rows "
                f"{list_rows(row_numbers(table[table[name] == word]))}."
            )
    return table


def _code(mark: Any) -> float | str:
    number = to_number(mark, ".")
    return loose_name(mark) if number is None else number


def _is_bare_word(cell: Any) -> bool:
    """Such as "crashed" or "error 3", and not a number with a slip, such as "16 MPa"."""
    return is_word(cell) and not cell[0].isdigit()


def text_columns(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [name for name in names if is_text(table[find_column(table, name)])]


def complete_rows(
    table: pd.DataFrame,
    names: list[str],
    fate: str = "were left out",
    *,
    text: Collection[str] = (),
) -> pd.DataFrame:
    """These columns, indexed by the file's row. A warning names the rows with gaps.

    They must hold numbers, apart from those in `text`.
    """
    cells = _cells(table, names, text)
    gaps = cells.isna() | cells.isin([np.inf, -np.inf])
    lacking = gaps.any(axis=1)
    counts = list_rows(f"{name} ({count} missing)" for name, count in gaps.sum().items() if count)
    if lacking.all():
        raise ValueError(f"no row has all its values; the gaps are in {counts}")
    if lacking.any():
        warn(
            "rows-incomplete",
            f"{lacking.sum()} of {len(cells)} rows of {table.attrs.get('source', 'the table')} "
            f"have missing values and {fate}: rows "
            f"{list_rows(cells.index[lacking], _MOST_ROWS_NAMED)}. The gaps are in {counts}.",
        )
    return cells[~lacking]


def _cells(table: pd.DataFrame, names: list[str], text: Collection[str]) -> pd.DataFrame:
    cells = numeric_columns(table, [name for name in names if name not in text])
    for name in set(names) & set(text):
        column = table[find_column(table, name)]
        cells[name] = column.map(lambda c: c if isinstance(c, str) else label(c), "ignore")
    cells.index = pd.Index(row_numbers(table), name="row")
    return cells[list(dict.fromkeys(names))]


def check_constants(table: pd.DataFrame, inputs: Inputs) -> None:
    columns = {loose_name(column): column for column in table}
    listed = [name for name in inputs.constants if loose_name(name) in columns]
    inputs.check_constants({name: table[find_column(table, name)] for name in listed})


def _found(table: pd.DataFrame, names: Sequence[str] | None) -> list[str]:
    return list(dict.fromkeys(find_column(table, name) for name in names or ()))


def _labels(groups: list[str], names: list[str]) -> list[str]:
    return [name for name in groups if name not in names]


def _fitted_inputs(X: pd.DataFrame, dependence: str | None) -> Inputs:
    from wythe.sensitivity.run_tables import warn_of_misfits

    inputs = Inputs.from_data(X, dependence)
    warn_of_misfits(X[inputs.names], inputs)
    return inputs


def _input_columns(table: pd.DataFrame, roles: dict[str, str], spec: ModelSection) -> list[str]:
    """The columns that look like inputs. `roles` gains the reason for leaving out each other."""
    others = [name for name in table if name not in roles]
    reasons = {name: why for name in others if (why := column_roles.unfit_as_input(table[name]))}
    chosen = [name for name in others if name not in reasons]
    varied = [name for name in chosen if table[name].nunique() > 1]
    if not varied:  # a sole input may well run 1, 2, 3, ...
        counters = [name for name, why in reasons.items() if why == column_roles.COUNTER]
        varied = [name for name in counters if table[name].dtype.kind == "f"][-1:]
        chosen += varied
    if not varied:
        raise ValueError(f"the table has no input column beside {list_rows(map(repr, roles))}")
    order = [name for name in table if name in varied or roles.get(name) == "response"]
    X = _cells(table, varied, text_columns(table, varied)).replace([np.inf, -np.inf], np.nan)
    outputs, doubtful = column_roles.likely_outputs(X.dropna(), order)
    reasons = {name: why for name, why in reasons.items() if name not in chosen}
    reasons |= dict.fromkeys(outputs, column_roles.OUTPUT)
    roles |= {name: f"not used: {why}" for name, why in reasons.items()}
    _warn_of_choice(
        {n: why for n, why in reasons.items() if table[n].nunique() > 1}, doubtful, spec
    )
    return [name for name in chosen if name not in outputs]


def _warn_of_choice(reasons: dict[str, str], doubtful: list[str], spec: ModelSection) -> None:
    remedy = (
        f"If that is wrong, name the inputs with {spec.named('columns')} and the outputs with "
        f"{spec.named('response')}."
    )
    if reasons:
        listed = list_rows((f"{name} ({why})" for name, why in reasons.items()), 20)
        warn("columns-left-out", f"These columns were not used as inputs: {listed}.", remedy)
    if doubtful:
        warn(
            "likely-output",
            "These columns were used as inputs, although their place in the table or their "
            f"values suggest that they are outputs: {list_rows(doubtful)}.",
            remedy,
        )
