"""The dependence among a table's columns: none, else Gaussian, unless the data clearly differ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from wythe._core.warnings import warn
from wythe.problems.inputs.copulas import Copula
from wythe.problems.inputs.dependence import positive_definite
from wythe.problems.inputs.variables import RandomVariable

# Independent columns are taken for correlated ones in about this share of tables.
FALSE_ALARM = 0.001
NOTABLE_CORRELATION = 0.1
# Once a table is known to have some dependence, less evidence links a further pair.
_FURTHER_FALSE_ALARM = 0.05
# The correction for ties raises a correlation to at most this value.
_STRONGEST = 0.95
# A correlation matrix with a smaller eigenvalue has a column that follows from the others.
LEAST_EIGENVALUE = 1e-3
# A lead in BIC that stands for odds of 20 to 1.
_CLEAR_LEAD = 6.0
# What each further pair must add to that lead, for being the best of ten families and rotations.
_CHOICE = 2 * np.log(10)
# Fewer rows cannot tell families apart, and more rows or columns would take minutes.
_FEWEST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 30, 4096, 12


def correlated_columns(X: pd.DataFrame, false_alarm: float = FALSE_ALARM) -> np.ndarray:
    """For each pair of columns, whether its rank correlation is both notable and significant."""
    count, varies = X.shape[1], (X.nunique() > 1).to_numpy()
    linked, pairs = np.zeros((count, count), bool), varies.sum() * (varies.sum() - 1) / 2
    if pairs and len(X) >= 4:
        # Fisher's transform, with Bonferroni's allowance for the number of pairs.
        limit = np.tanh(-ndtri(false_alarm / 2 / pairs) * np.sqrt(1.06 / (len(X) - 3)))
        ranks = np.corrcoef(X.loc[:, varies].rank().T)
        linked[np.ix_(varies, varies)] = np.abs(ranks) > max(limit, NOTABLE_CORRELATION)
    return linked & ~np.eye(count, dtype=bool)


def correlation_of_scores(X: pd.DataFrame) -> np.ndarray:
    return np.corrcoef(ndtri(X.rank() / (len(X) + 1)).T)


def corrected_for_ties(variables: Sequence[RandomVariable], normal: np.ndarray) -> np.ndarray:
    """Ties weaken a correlation of scores. This undoes it, as the polyserial coefficient does."""
    if not any(variable.atoms for variable in variables):
        return normal
    u = ndtri(np.linspace(0, 1, 2001)[1:-1])
    kept = [
        np.corrcoef(u, v.to_normal(v.from_normal(u)))[0, 1] if v.atoms else 1 for v in variables
    ]
    limit = np.maximum(np.abs(normal), _STRONGEST)
    restored = np.clip(normal / np.nan_to_num(np.outer(kept, kept), nan=1.0), -limit, limit)
    return positive_definite(restored, least=LEAST_EIGENVALUE)


def fit_copulas(
    X: pd.DataFrame, variables: Mapping[str, RandomVariable], dependence: str
) -> list[Copula]:
    """One for each group of columns that rank correlations link. Categories take no part."""
    X = X[[name for name in X if not variables[name].is_categorical]]
    if not correlated_columns(X).any():
        return []
    labels = _group_labels(X)
    groups = (X.loc[:, labels == label] for label in np.unique(labels))
    entries = [
        _fit_group(group, [variables[name] for name in group], dependence == "auto")
        for group in groups
        if group.shape[1] > 1
    ]
    return [Copula.from_dict(entry | {"n_rows": len(X)}) for entry in entries]


def _group_labels(X: pd.DataFrame) -> np.ndarray:
    """Columns join groups, and groups join each other, as long as any are correlated.

    A group is tested by its first principal component, which shows what single columns may not.
    """
    from scipy.sparse.csgraph import connected_components

    scores, labels = ndtri(X.rank().to_numpy() / (len(X) + 1)), np.arange(X.shape[1])
    leading = X
    while (linked := correlated_columns(leading, _FURTHER_FALSE_ALARM)).any():
        labels = connected_components(linked)[1][labels]
        groups = (scores[:, labels == label] for label in range(labels.max() + 1))
        columns = [group @ np.linalg.eigh(group.T @ group)[1][:, -1] for group in groups]
        leading = pd.DataFrame(np.transpose(columns))
    return labels


def _fit_group(
    X: pd.DataFrame, variables: list[RandomVariable], any_family: bool
) -> dict[str, Any]:
    normal = correlation_of_scores(X)
    is_regular = np.linalg.eigvalsh(normal)[0] >= LEAST_EIGENVALUE
    is_smooth = not any(variable.atoms for variable in variables)
    is_sized = len(X) >= _FEWEST_ROWS and X.shape[1] <= _MOST_COLUMNS
    if any_family and is_regular and is_smooth and is_sized and (vine := better_vine(X)):
        return vine
    normal = positive_definite(corrected_for_ties(variables, normal), LEAST_EIGENVALUE)
    return {"family": "gaussian", "names": list(X), "parameter": normal}


def better_vine(X: pd.DataFrame) -> dict[str, Any] | None:
    """The copula selected as by Dissmann et al. (2013), if it clearly beats a Gaussian one."""
    try:
        import pyvinecopulib as pv
    except ImportError:
        warn(
            "copula-not-chosen",
            f"Only a Gaussian copula was fitted to {', '.join(X)}, because pyvinecopulib is not "
            "installed. A Gaussian copula may underestimate how often their extremes occur "
            "together.",
            "Install pyvinecopulib, or choose the copula yourself with Inputs(..., "
            "copula=Copula(...)).",
        )
        return None
    if len(X) > _MOST_ROWS:
        X = X.sample(_MOST_ROWS, random_state=0)
    pairs, bic = _selected(pv, X, "student", "clayton", "gumbel", "frank")
    others = sum(pair["family"] not in ("independent", "gaussian") for pair in pairs)
    if not others or _selected(pv, X)[1] - bic < _CLEAR_LEAD + _CHOICE * (others - 1):
        return None
    return pairs[0] if X.shape[1] == 2 else {"family": "vine", "names": list(X), "pairs": pairs}


def _selected(pv: Any, X: pd.DataFrame, *families: str) -> tuple[list[dict[str, Any]], float]:
    """A vine's pairs and its BIC.

    The frame that first imports the library can live until exit, when the library would complain
    of any of its objects that the frame still held. So they stay in this one.
    """
    u = np.asfortranarray(X.rank() / (len(X) + 1))
    chosen = [getattr(pv.BicopFamily, family) for family in ("indep", "gaussian", *families)]
    controls = pv.FitControlsVinecop(family_set=chosen, selection_criterion="bic")
    vine = pv.Vinecop.from_data(u, controls=controls)
    return _pairs_of(vine, list(X)), vine.bic(u)


def _pairs_of(vine: Any, names: list[str]) -> list[dict[str, Any]]:
    """Up to the last tree that has any dependence."""
    matrix, pairs, needed = np.asarray(vine.matrix, dtype=int) - 1, [], 0
    for tree, copulas in enumerate(vine.pair_copulas):
        for edge, copula in enumerate(copulas):
            family, values = copula.family.name, np.ravel(copula.parameters).tolist()
            column = [names[k] for k in matrix[: len(names) - edge, edge]]
            ends = sorted([column[-1], column[tree]], key=names.index)
            entry, swapped = {"names": ends, "given": column[:tree]}, ends[0] != column[-1]
            if family == "indep":
                pairs.append(entry | {"family": "independent"})
                continue
            entry |= dict(zip(("parameter", "dof"), values, strict=False))
            rotation = -copula.rotation % 360 if swapped else copula.rotation
            pairs.append(entry | {"family": family, "rotation": rotation})
            needed = tree
    return [pair for pair in pairs if len(pair["given"]) <= needed]
