"""Checks on tables of runs, and distributions fitted to their columns."""

from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from wythe._core.checks import suggestion
from wythe._core.errors import list_rows
from wythe._core.rows import as_table
from wythe._core.warnings import warn
from wythe.problems.inputs.columns import is_text
from wythe.problems.inputs.copula_fitting import (
    FALSE_ALARM,
    LEAST_EIGENVALUE,
    NOTABLE_CORRELATION,
    corrected_for_ties,
    correlated_columns,
    correlation_of_scores,
)
from wythe.problems.inputs.fitting import misfit
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.nataf import Pairs, pearson_of
from wythe.problems.inputs.samples import Sample
from wythe.surrogates import runs
from wythe.surrogates.validation.groups import group_numbers

_NOTABLE_MISFIT = 0.1


def split_series(table: Any, series: Any) -> tuple[Any, np.ndarray | None]:
    """The table without the column that `series` may name, and each row's series as a number."""
    if series is None:
        return table, None
    numbers = group_numbers(series, table)
    return table.drop(columns=series) if isinstance(series, str) else table, numbers


def split_runs(
    table: Any, y: Any, inputs: Inputs | None, output: Hashable | None
) -> tuple[pd.DataFrame, Any]:
    """The inputs and outputs of a table. `y` holds the outputs, or names their columns."""
    table = as_table(table)
    if isinstance(table, np.ndarray):
        table = table.reshape(len(table), -1)
        numbered = [f"x{column}" for column in range(table.shape[1])]
        table = (
            inputs.table(inputs.to_array(table))
            if inputs
            else pd.DataFrame(table, columns=numbered)
        )
    X = pd.DataFrame(table).rename(columns=str)
    y = output if y is None else as_table(y)
    if y is None:
        raise ValueError(
            f"name the table's output column, as in y={X.columns[-1]!r}, or give its values as y"
        )
    if isinstance(y, str) or (isinstance(y, list | tuple) and all(isinstance(n, str) for n in y)):
        for name in [y] if isinstance(y, str) else y:
            if name not in X.columns:
                raise ValueError(f"the table has no column {name!r}{suggestion(name, X.columns)}")
        y = X[y if isinstance(y, str) else list(y)]
    named = pd.DataFrame(y).columns if isinstance(y, pd.Series | pd.DataFrame) else []
    X = X[[name for name in X if name not in named]]
    if output is not None and isinstance(y, pd.DataFrame):
        if output not in y.columns:
            raise ValueError(f"there is no output {output!r}; the outputs are {list_rows(y)}")
        y = y[output]
    _check_runs(X, y, inputs)
    return X.loc[:, X.nunique() > 1] if inputs is None else X, y


def _check_runs(X: pd.DataFrame, y: Any, inputs: Inputs | None) -> None:
    numbers = X if inputs else X.loc[:, [not is_text(column) for _, column in X.items()]]
    points = runs.as_points(numbers, inputs, None) if numbers.size else np.ones(1)
    values = runs.as_outputs(y, len(X)).reshape(len(X), -1)
    if all(is_constant(column, points) for column in values.T):
        constant_outputs({str(pd.DataFrame(y).columns[0] or "y"): values[:, 0]}, points)


def inputs_of_runs(X: pd.DataFrame, fitted: Inputs | None = None) -> Inputs:
    """Distributions fitted to the columns, with the correlation that they clearly show."""
    marginals = fitted or Inputs.from_data(X, None)
    warn_of_misfits(X, marginals)
    X = pd.DataFrame(marginals.to_array(X), columns=marginals.names)
    _warn_of_linked_categories(X, list(marginals.categories))
    X = X.drop(columns=list(marginals.categories))
    if not show_correlation(X):
        return marginals
    normal = correlation_of_scores(X)
    if np.linalg.eigvalsh(normal)[0] < LEAST_EIGENVALUE:
        raise ValueError(
            "some columns of the table follow from the others, so their effects cannot be "
            "separated; drop those columns, or give the distributions with inputs="
        )
    ordered = marginals.subset(X.columns)
    pairs = _pearson(ordered, corrected_for_ties(list(ordered.variables.values()), normal))
    return Inputs({name: marginals[name] for name in marginals}, pairs)


def warn_of_misfits(X: pd.DataFrame, inputs: Inputs) -> None:
    """Warn of columns that their fitted distributions describe badly."""
    misfits = [
        n
        for n, values in zip(inputs.names, inputs.to_array(X).T, strict=True)
        if _fits_poorly(values, inputs[n])
    ]
    if misfits:
        warn(
            "poor-distribution-fit",
            f"No standard distribution fits the column(s) {list_rows(misfits)}, so the result may "
            "be wrong: it depends on the input distributions.",
            "Give the distributions with inputs=.",
        )


def _warn_of_linked_categories(X: pd.DataFrame, categories: list[str]) -> None:
    """By Pearson's test of each category against the levels or thirds of each other column."""
    pairs = [pair for pair in combinations(X, 2) if set(pair) & set(categories)]
    classes = {
        n: x if n in categories or x.nunique() <= 3 else x.rank() * 3 // (len(x) + 1)
        for n, x in X.items()
    }
    linked = []
    for first, second in pairs:
        counts = stats.contingency.crosstab(classes[first], classes[second]).count
        test = stats.chi2_contingency(counts)
        if (
            test.pvalue < FALSE_ALARM / len(pairs)
            and test.statistic > len(X) * NOTABLE_CORRELATION**2
        ):
            linked.append(f"{first} with {second}")
    if linked:
        warn(
            "correlation-ignored",
            f"A categorical input is related to another column ({list_rows(linked, 3)}) but is "
            "treated as independent. The result therefore depends on combinations that are not "
            "in the table.",
            "Analyse the rows of each category separately.",
        )


def _fits_poorly(values: np.ndarray, variable: Any) -> bool:
    sample = Sample.of(values).unrounded()
    return not variable.levels and bool(misfit(sample, variable, _NOTABLE_MISFIT))


def show_correlation(X: pd.DataFrame) -> bool:
    """Whether some pair of columns has a rank correlation that is both notable and significant."""
    return bool(correlated_columns(X).any())


def _pearson(marginals: Inputs, normal: np.ndarray) -> Pairs:
    """The Pearson coefficients that this correlation of normal scores gives.

    The sample's own coefficients may lie beyond what the fitted marginals can reach.
    """
    return {
        (first, second): pearson_of(marginals[first], marginals[second])(normal[i, j])
        for (i, first), (j, second) in combinations(enumerate(marginals.names), 2)
    }


def constant_outputs(outputs: Mapping[str, np.ndarray], points: np.ndarray) -> set[str]:
    """The names of the constant outputs, with a warning. If all are constant, it is an error."""
    constant = [name for name, values in outputs.items() if is_constant(values, points)]
    if len(constant) == len(outputs):
        raise ValueError(
            f"the output {constant[0]!r} is constant ({np.mean(outputs[constant[0]]):.6g}, apart "
            "from round-off), so there is no variance to share among the inputs"
        )
    if constant:
        warn(
            "output-constant",
            f"The output(s) {list_rows(map(repr, constant))} are constant, and are left out.",
        )
    return set(constant)


def is_constant(values: np.ndarray, points: np.ndarray) -> bool:
    """Whether an output varies by round-off alone, whatever its magnitude."""
    spread = np.ptp(values)
    # Terms that cancel, as in (a + 0.1) - a - 0.1, leave a few multiples of the inputs' last digit.
    cancelled = spread <= min(8 * np.spacing(np.abs(points).max()), 1e-9) and len(
        np.unique(values)
    ) <= min(64, values.size / 2)
    return bool(spread <= 1e-13 * np.abs(values).max() or cancelled)
