"""The runs of a coarse model that come with a table of fine ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.rows import as_table
from wythe._core.typesetting import number
from wythe._core.warnings import Caution, collected, emit, warn
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.fitted import relative_error
from wythe.surrogates.gaussian.hierarchical import CoarseRuns, HierarchicalKriging
from wythe.surrogates.polynomial.solvers import EXACT
from wythe.surrogates.validation.given_runs import Runs, read_runs
from wythe.surrogates.validation.ranking import Comparison
from wythe.surrogates.validation.suspects import suspect_rows

# "Coarse" and "fine" alone would also match a grout or an aggregate.
_MESH_WORDS = re.compile("mesh|fidelity|grid|element|refine|resolution", re.IGNORECASE)
_MOST_MESHES = 4


def inputs_of_both(X: Any, coarse: Any, groups: Any, dependence: str | None) -> Inputs:
    """Distributions fitted to both tables, since a few fine runs would not cover the others."""
    fine, other = (pd.DataFrame(as_table(each)) for each in (X, _pair(coarse)[0]))
    fine = fine.drop(columns=groups) if isinstance(groups, str) else fine
    if other.shape[1] == fine.shape[1] and not (
        runs.column_names(fine) and runs.column_names(other)
    ):
        other = other.set_axis(fine.columns, axis=1)
    if missing := [name for name in fine if name not in other]:
        raise ValueError(f"in coarse, X lacks the columns {missing} that the fine runs have")
    both = pd.concat([fine, other[fine.columns]]).drop_duplicates().reset_index(drop=True)
    if runs.column_names(both):
        return Inputs.from_data(both, dependence)
    return runs.inputs_from_data(both.to_numpy(), None, dependence)


def coarse_candidate(coarse: Any, fine: Runs, failed: Any, stated: bool) -> HierarchicalKriging:
    """The surrogate that uses both tables, once the coarse one has been checked."""
    X, y = _pair(coarse)
    require_one_output(fine.y)
    if isinstance(y := as_table(y), pd.DataFrame) and pd.DataFrame(fine.y).columns[0] in y:
        y = y[pd.DataFrame(fine.y).columns[0]]
    with collected(quietly=True) as cautions:
        try:
            given = read_runs(fine.inputs, X, y, failed=failed)
        except ValueError as error:
            raise ValueError(f"in coarse, {error}") from None
        require_one_output(given.y)
        table = pd.DataFrame(given.X, given.y.index, given.inputs.names)
        numeric = table.drop(columns=list(given.inputs.categories))
        emit(*suspect_rows(numeric, given.y, given.inputs if stated else None))
    emit(*(_of_coarse(each) for each in cautions))
    values = np.ravel(given.y)
    if runs.is_constant(values):
        raise ValueError(f"in coarse, y is constant ({values[0]:.6g}); leave coarse out")
    return HierarchicalKriging(coarse=CoarseRuns.of(given.inputs, given.X, values))


def require_one_output(y: Any) -> None:
    if y.ndim > 1 and y.shape[1] > 1:
        raise ValueError(
            f"coarse= takes one output, not {y.shape[1]} outputs or a curve; fit them one at a "
            "time, with one column of y or with problem.select(name)"
        )


def _of_coarse(caution: Caution) -> Caution:
    said = caution.removesuffix(caution.remedy).rstrip()
    return Caution(caution.code, f"In the coarse runs: {said}", caution.remedy)


def _pair(coarse: Any) -> tuple[Any, Any]:
    if not isinstance(coarse, tuple | list) or len(coarse) != 2:
        raise TypeError(
            "coarse must be the coarse model's runs, (X_coarse, y_coarse); "
            "give two problems to fit_surrogate"
        )
    return coarse[0], coarse[1]


def warn_if_stacked(result: Comparison) -> None:
    """Runs of two meshes in one table give an error that is mostly the coarse mesh's."""
    if result.plan.test is not None:
        return
    y, held = result.y.to_numpy(), result.held_out.iloc[:, 0].to_numpy()
    for name, column in result.X.items():
        counts = column.value_counts()
        counts = counts[counts > 0]
        words = " ".join(map(str, [name, *counts.index[:_MOST_MESHES]]))
        if not 1 < len(counts) <= _MOST_MESHES or not _MESH_WORDS.search(words):
            continue
        error = relative_error(y, held, (column == counts.index[-1]).to_numpy())
        if error > max(2 * result.error, EXACT):
            warn(
                "meshes-stacked",
                f"The column {name!r} seems to distinguish a coarse model from a fine one. The "
                f"reported error of {number(result.error, 2)} averages over both. On the "
                f"{counts.iloc[-1]} runs with {name} = {counts.index[-1]}, the cross-validation "
                f"error is {number(error, 2)}.",
                "Give the fine runs as X and y, and the others as coarse=(X_coarse, y_coarse), "
                "both without that column.",
            )
