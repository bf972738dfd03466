"""Correlated inputs by the Nataf model (Liu and Der Kiureghian 1986)."""

import math
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from scipy.special import ndtr, ndtri

from wythe._core.checks import finite, suggestion
from wythe._core.rows import as_table
from wythe._core.warnings import warn
from wythe.problems.inputs.conditional import Conditional
from wythe.problems.inputs.dependence import positive_definite
from wythe.problems.inputs.discrete import Discrete
from wythe.problems.inputs.fractiles import repeatable
from wythe.problems.inputs.variables import RandomVariable

Pairs = dict[tuple[str, str], float]
# A repair of the matrix may change a coefficient by as much as rounding to three decimals would.
# In normal space it is silent up to the second limit, and refused beyond the third.
_ROUNDING, _SILENT_REPAIR, _LARGEST_REPAIR = 2e-3, 0.02, 0.05
_HERMITE_TERMS = 400
# Up to this many pairs, quadrature is quick, and its last digits are those of stored runs.
_FEW_PAIRS = 100
# A short series must leave out less than this share of a variable's variance.
_SHORT_SERIES, _LEFT_OUT = 24, 1e-12


def correlated_pairs(correlation: Any, names: list[str]) -> Pairs:
    """The checked, non-zero Pearson coefficients from a dict of pairs or from a matrix."""
    if correlation is None:
        return {}
    if not isinstance(correlation, Mapping):
        correlation = _pairs_of_matrix(correlation, names)
    pairs: Pairs = {}
    for pair, value in correlation.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"correlation: {pair!r} must be a pair of two different inputs")
        for name in pair:
            if name not in names:
                hint = suggestion(name, names)
                raise ValueError(f"correlation: {name!r} is not a random input{hint}")
        first, second = sorted(pair, key=names.index)
        label = f"the correlation of {first} and {second}"
        if not abs(finite(label, value)) < 1:
            raise ValueError(f"{label} must lie strictly between -1 and 1, not {value}")
        if pairs.setdefault((first, second), float(value)) != value:
            raise ValueError(f"{label} is given twice, with different values")
    return {pair: value for pair, value in pairs.items() if value}


def _pairs_of_matrix(correlation: Any, names: list[str]) -> Pairs:
    if isinstance(table := as_table(correlation), pd.DataFrame):
        names = list(table.columns)
        # The rows of a Polars or Arrow table have no labels, and follow its columns.
        correlation = table.reindex(names) if table is correlation else table
    matrix = np.asarray(correlation, dtype=float)
    square = matrix.shape == (len(names), len(names))
    if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise ValueError(
            "correlation must be a dict such as {('a', 'b'): 0.3}, or a symmetric matrix with "
            "one row for each random input and ones on its diagonal"
        )
    return {(names[i], names[j]): matrix[i, j] for i, j in combinations(range(len(names)), 2)}


@repeatable()
def normal_correlation(variables: Mapping[str, RandomVariable], pairs: Pairs) -> np.ndarray:
    """The correlation matrix in normal space that gives the inputs these Pearson coefficients."""
    place = {name: column for column, name in enumerate(variables)}
    matrix, asked = np.eye(len(place)), np.eye(len(place) if pairs else 0)
    solved = _solve_by_series(variables, pairs) if len(pairs) > _FEW_PAIRS else {}
    for (first, second), pearson in pairs.items():
        i, j = place[first], place[second]
        asked[i, j] = asked[j, i] = pearson
        key = id(variables[first]), id(variables[second]), pearson
        try:
            if key not in solved:
                solved[key] = _solve_pair(variables[first], variables[second], pearson)
            matrix[i, j] = matrix[j, i] = solved[key]
        except ValueError as error:
            raise ValueError(f"the correlation of {first} and {second} {error}") from None
    return _repaired(matrix, asked) if pairs and np.linalg.eigvalsh(matrix)[0] < 1e-12 else matrix


def _solve_by_series(
    variables: Mapping[str, RandomVariable], pairs: Pairs
) -> dict[tuple[int, int, float], float]:
    """All pairs at once by Mehler's series, but for those that it cannot give to full accuracy."""
    from scipy.optimize.elementwise import find_root

    linked = {name for pair in pairs for name in pair}
    series = {name: _short_series(variables[name]) for name in linked}
    products = np.array([series[first] * series[second] for first, second in pairs])
    found = find_root(
        lambda rho, row, pearson: rho * polyval(rho, products[row.astype(int)].T, False) - pearson,
        (-1.0, 1.0),
        args=(np.arange(len(pairs)), np.array(list(pairs.values()))),
    )
    return {
        (id(variables[first]), id(variables[second]), pearson): float(rho)
        for ((first, second), pearson), rho in zip(pairs.items(), found.x, strict=True)
        if abs(rho) < 1
    }


def _short_series(variable: RandomVariable) -> np.ndarray:
    """The first of its `_hermite_coefficients`, or NaN if they do not describe it."""
    variable, unknown = variable.with_known_parameters(), np.full(_SHORT_SERIES, np.nan)
    if variable.atoms or not math.isfinite(variable.std):
        return unknown
    coefficients = _hermite_coefficients(variable, _SHORT_SERIES, 801)
    return coefficients if abs(1 - coefficients @ coefficients) < _LEFT_OUT else unknown


def _repaired(matrix: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Close points give a singular matrix, which rounding or skewed marginals make indefinite."""
    repaired = positive_definite(matrix)
    change = np.abs(repaired - matrix).max()
    if np.abs(positive_definite(asked) - asked).max() > _ROUNDING or change > _LARGEST_REPAIR:
        raise ValueError(
            "correlation: these coefficients contradict each other "
            "(their matrix in normal space is not positive definite)"
        )
    if change > _SILENT_REPAIR:
        warn(
            "correlation-adjusted",
            "These distributions cannot have all the given correlations at once, so the "
            f"coefficients in standard normal space were changed by up to {change:.3f}.",
            "For a property that varies in space, use a RandomField.",
        )
    return repaired


def held_score(variable: RandomVariable, name: str, value: float) -> float:
    if not math.isfinite(score := float(variable.to_normal(value))):
        raise ValueError(f"{name} is correlated, so it cannot be held at {value}, beyond its range")
    return score


@repeatable()
def given(
    variables: Mapping[str, RandomVariable], matrix: np.ndarray, name: str, value: float
) -> tuple[dict[str, RandomVariable], Pairs]:
    """The other variables once `name` is `value`, and their correlations in normal space."""
    names = list(variables)
    score = held_score(variables[name], name, value)
    link = matrix[names.index(name)]
    for other, variable in variables.items():
        if link[names.index(other)] and variable.atoms and (other == name or not variable.levels):
            raise ValueError(
                f"{name} cannot be held at a value, because it is correlated with {other}, which "
                "is discrete or has a point mass"
            )
    covariance = matrix - np.outer(link, link)
    spread = np.sqrt(np.diag(covariance))
    others = {
        other: _conditional(variable, link[i] * score, spread[i]) if link[i] else variable
        for i, (other, variable) in enumerate(variables.items())
        if other != name
    }
    pairs = {}
    for i, j in zip(*np.nonzero(np.triu(covariance, 1)), strict=True):
        pairs[names[i], names[j]] = covariance[i, j] / (spread[i] * spread[j])
    return others, pairs


def _conditional(variable: RandomVariable, centre: float, spread: float) -> RandomVariable:
    if variable.levels is None:
        return Conditional(variable, centre, spread)
    below = ndtr((ndtri(variable.cdf(list(variable.atoms))) - centre) / spread)
    return Discrete(dict(zip(variable.levels, np.diff(below, prepend=0), strict=True)))


def _solve_pair(first: RandomVariable, second: RandomVariable, pearson: float) -> float:
    from scipy.optimize import brentq

    if first.is_categorical or second.is_categorical:
        raise ValueError("has no meaning for text levels")
    if not math.isfinite(first.with_known_parameters().std * second.with_known_parameters().std):
        raise ValueError("needs both to have a finite variance")
    implied = pearson_of(first, second)
    lowest, highest = implied(-1), implied(1)
    if not lowest < pearson < highest:
        raise ValueError(
            f"cannot be {pearson}: their distributions allow only {lowest:.3f} to {highest:.3f}"
        )
    return brentq(lambda rho: implied(rho) - pearson, -1, 1, xtol=1e-14)


def pearson_of(first: RandomVariable, second: RandomVariable) -> Callable[[float], float]:
    """Pearson's coefficient as a function of that in normal space, by Gauss-Hermite quadrature.

    A variable from few tests may have no variance, so the coefficient is that of its population.
    """
    first, second = first.with_known_parameters(), second.with_known_parameters()
    if first.atoms or second.atoms:
        # Quadrature is inaccurate for step functions, so this is Mehler's series.
        series = np.r_[0, _hermite_coefficients(first) * _hermite_coefficients(second)]
        return lambda rho: float(polyval(rho, series))
    nodes, weights = np.polynomial.hermite_e.hermegauss(64)
    weights /= weights.sum()

    def standardised(variable: RandomVariable, u: np.ndarray) -> np.ndarray:
        at_nodes = variable.from_normal(np.clip(nodes, -8, 8))
        mean = weights @ at_nodes
        std = math.sqrt(weights @ (at_nodes - mean) ** 2)
        return (variable.from_normal(np.clip(u, -8, 8)) - mean) / std

    weighted_first = weights * standardised(first, nodes)

    def implied(rho: float) -> float:
        u = rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes
        return float(weighted_first @ standardised(second, u) @ weights)

    return implied


def _hermite_coefficients(
    variable: RandomVariable, terms: int = _HERMITE_TERMS, points: int = 32001
) -> np.ndarray:
    """Of the standardised variable as a function of its normal score, from the first degree on."""
    u = np.linspace(-8, 8, points)
    weights = np.exp(-(u**2) / 2)
    weights /= weights.sum()
    x = variable.from_normal(u)
    x = x - weights @ x
    weighted = weights * x / math.sqrt(weights @ x**2)
    coefficients, previous, polynomial = [], np.ones_like(u), u
    for degree in range(1, terms + 1):
        coefficients.append(weighted @ polynomial)
        following = (u * polynomial - math.sqrt(degree) * previous) / math.sqrt(degree + 1)
        previous, polynomial = polynomial, following
    return np.array(coefficients)
