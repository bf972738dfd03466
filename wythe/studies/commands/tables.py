"""The work behind the commands that make a table."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wythe import reliability, surrogates
from wythe._core.warnings import emit, warn
from wythe.problems.inputs.joint import Inputs
from wythe.studies.analysis.advice import warn_of_failure_codes
from wythe.studies.analysis.cases import Study
from wythe.studies.analysis.entries import read_inputs
from wythe.studies.analysis.preflight import check_limit_state
from wythe.studies.analysis.schema import DesignSection, ReadingSection, Settings
from wythe.studies.analysis.table_runs import check_constants, complete_rows, in_units_of
from wythe.studies.commands.table_study import general_settings, study_of_table
from wythe.tables import row_numbers
from wythe.tables.grid import MAX_CELLS
from wythe.tables.writer import as_written


def design_table(study: str, n: int | None, method: str | None, seed: int | None) -> pd.DataFrame:
    settings = general_settings(study)
    inputs, _ = read_inputs(settings)
    if inputs is None:
        raise ValueError(f"{study} has no [inputs] to sample")
    design = settings.design or DesignSection()
    n, method, seed = (
        n or design.n,
        method or design.method,
        settings.seed if seed is None else seed,
    )
    _check_size(inputs, n)
    if method == "placed":
        return _to_run(inputs, reliability.next_runs(inputs, None, None, n, seed=seed))
    return _to_run(inputs, inputs.sample(n, method, seed))


def _check_size(inputs: Inputs, n: int) -> None:
    points = sum(len(field.points) for field in inputs.fields.values())
    width = inputs.dimension + points + len(inputs.constants)
    if (n + 1) * width > MAX_CELLS:
        raise ValueError(
            f"{n:,} runs of {width} columns are over the limit of {MAX_CELLS:,} cells in a table. "
            f"Give --n {MAX_CELLS // width - 1} at most."
        )


def _to_run(inputs: Inputs, X: pd.DataFrame) -> pd.DataFrame:
    """The points with their fields' values and the constants: all that a run needs."""
    values = inputs.by_name(inputs.to_array(X)) if inputs.fields else {}
    fields = [
        pd.DataFrame(values[name], index=X.index).add_prefix(f"{name} at ")
        for name in inputs.fields
    ]
    table = pd.concat([X, *fields, pd.DataFrame(inputs.constants, index=X.index)], axis=1)
    return table.reset_index(drop=True)


def next_table(
    model: dict[str, Any],
    study: str | None,
    limit_state: str | None,
    aim: str | None,
    n: int,
    seed: int,
) -> pd.DataFrame:
    """The runs that would teach most, given those in the table."""
    at_failure = aim == "failure" or (aim is None and limit_state is not None)
    settings = Settings.model_validate(study_of_table(model, study, limit_state))
    whole = Study(settings)
    case, runs = whole.case(), whole.given
    assert runs is not None
    _check_size(runs.inputs, n)
    options: dict[str, Any] = {}
    if at_failure and settings.limit_state is None:
        raise ValueError(
            "--aim failure needs --limit-state, or a --study whose [limit_state] names the response"
        )
    if at_failure and settings.limit_state:
        check_limit_state(whole, case)
        formula, cheap = settings.limit_state.formula, case.cheap_inputs
        options = {"limit_state": formula, "limit_state_inputs": cheap or None, "name": whole.name}
    if study is None:
        warn(
            "inputs-from-runs",
            "The inputs' distributions were fitted to the table. The new runs are not a random "
            "sample, so distributions fitted after you add them will be too wide.",
            "State the distributions in a study file, and pass it as --study to both wythe next "
            "and wythe fit.",
        )
    warn_of_failure_codes(whole.spec, runs.y)
    # A failed run has no output, and new runs keep away from it.
    X = pd.concat([runs.X, runs.failed]) if len(runs.failed) else runs.X
    new = reliability.next_runs(runs.inputs, X, runs.y.reindex(X.index), n, seed=seed, **options)
    return runs.in_units_of_file(_to_run(runs.inputs, new))


def predictions(model: Path, table: Path, reading: ReadingSection) -> pd.DataFrame:
    """The table with each output and its standard error added. Rows with gaps stay, unanswered."""
    rows, cells = reading.read_with_cells(table)
    fitted = surrogates.load(model)
    emit(*fitted.warnings)
    X = _points_for(fitted, rows, model)
    default = getattr(fitted, "output_name_", "ratio") or "y"
    mean, std = (
        part if isinstance(part, pd.DataFrame) else pd.DataFrame(np.asarray(part), index=X.index)
        for part in fitted.predict(X, return_std=True)
    )
    added: dict[str, pd.Series] = {}
    for output in mean:
        name = default if mean.shape[1] == 1 else output
        added |= {f"predicted {name}": mean[output], f"predicted {name} std": std[output]}
    if taken := [column for column in added if column in rows]:
        raise ValueError(f"{table} already has a column {taken[0]!r}; rename it")
    answers = pd.DataFrame(added).reindex(row_numbers(rows)).set_axis(rows.index)
    return pd.concat([as_written(rows, cells), answers], axis=1)


def _points_for(fitted: Any, rows: pd.DataFrame, model: Path) -> pd.DataFrame:
    inputs = getattr(fitted, "inputs_", None)
    names = inputs.names if inputs else getattr(fitted, "feature_names_in_", None)
    if names is None:
        raise ValueError(f"{model} was fitted without input names, so it cannot read a table")
    if inputs:
        rows = in_units_of(inputs, rows)
        check_constants(rows, inputs)
    text = inputs.categories if inputs else getattr(fitted, "levels_", ())
    return complete_rows(rows, list(names), "get no prediction", text=text)
