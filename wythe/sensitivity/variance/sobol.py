"""Sobol' indices of a surrogate, a problem or a table of runs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import suggestion
from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.estimates import Estimate, block_sizes
from wythe.sensitivity.held_out import parts_of
from wythe.sensitivity.responses import Response
from wythe.sensitivity.results import ByOutput, one_or_several
from wythe.sensitivity.sampling import SamplingScheme, Shares, sample_shares
from wythe.sensitivity.sources import as_response
from wythe.sensitivity.variance.curves import CurveIndices, curve_indices
from wythe.sensitivity.variance.pick_freeze import conditional_design, pick_freeze
from wythe.sensitivity.variance.result import SobolIndices, indices_from
from wythe.surrogates.polynomial.pce import PCE

Groups = Mapping[str, Iterable[str]]


@carries_warnings
def sobol(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    groups: Groups | None = None,
    second_order: bool = True,
    n: int | None = None,
    seed: int | None = 0,
    series: Any = None,
) -> SobolIndices | CurveIndices | ByOutput:
    """Split an output's variance among the inputs (Sobol' 2001), with 95 % intervals.

    A PCE's indices follow from its coefficients (Sudret 2008); anything else is sampled. The
    intervals include the sampling error and the error of the surrogate.

    Dependent inputs get the indices of Kucherenko, Tarantola and Annoni (2012): `first` includes
    what an input explains through those that depend on it, and `total` excludes that.

    Parameters
    ----------
    model : surrogate, Comparison, Problem, ErrorCorrector or table of runs
        For a table, `compare` first fits surrogates, and the best is analysed. Passing the result
        of `compare` is quicker than passing its `best`, because its cross-validation is reused.
    y : str, list of str or array, optional
        For a table, the name of its output column, a list of them, or the outputs themselves.
    inputs : Inputs, optional
        The distributions, in place of the model's own or those fitted to a table. Without them,
        every other column of a table is an input, and the fitted distributions are taken as exact.
    output : optional
        One of several outputs, or one point of a curve.
    groups : dict, optional
        Inputs to treat as one, such as {"steel": ["fy", "Es"]}; the rest stay single. Inputs may
        be correlated within a group. A category or a field is always one input. The default is
        the groups of a SALib problem, if the inputs came from one; {} leaves every input single.
    second_order : bool
        False leaves out the pairs, which cuts the runs to n (d + 2). It is required for sampling
        more than 250 inputs.
    n : int, optional
        The base sample; d inputs take n (2 d + 2) runs. 1024 by default, and for a surrogate
        more, until the sampling error is small beside the surrogate's. A surrogate of curves takes
        4096. Powers of two are best.
    seed : int or None
        Of the scrambled Sobol' sequence.
    series : str or array, optional
        For a table of tests, each row's series, or the column that holds it. The surrogate's error
        is then that for a new series.

    Returns
    -------
    SobolIndices
        With `first`, `total` and `second`. Several outputs give one for each by name. Curves give
        tables with a column for each point, and `aggregated` indices. `surrogate_error` is the
        surrogate's relative mean squared error, or None if the model itself was run.

    Examples
    --------
    >>> inputs = {"grouted": wy.Discrete({0: 0.5, 1: 0.5}), "x": wy.Uniform(low=0, high=1)}
    >>> wy.sobol(wy.Problem(inputs, "grouted + 1.4 * x")).total.round(1).to_dict()
    {'grouted': 0.6, 'x': 0.4}
    """
    cite("sobol2001")
    response = as_response(model, y, inputs, output, series)
    members = _members(response.inputs, groups)
    dependent = _are_dependent(response.inputs, members)
    response.check_variance()

    def design() -> SamplingScheme:
        if dependent:
            return conditional_design(response.inputs, members.to_numpy(), seed)
        return pick_freeze(response.inputs, members.to_numpy(), second_order, seed)

    if response.problem.index is not None and response.problem.output is None:
        return curve_indices(response, design(), members.index, n)
    if expansions := _orthonormal_series(response):
        method = f"coefficients of {response.label}"
        shares = {
            name: _from_coefficients(response, name, part, members.to_numpy(), second_order)
            for name, part in expansions.items()
            if name not in response.constant
        }
    else:
        method = f"sampling {response.label}"
        shares = sample_shares(response, design(), n)
    return one_or_several(
        [
            indices_from(response, name, method, members.index, each, dependent)
            for name, each in shares.items()
        ],
        response,
    )


def _members(inputs: Inputs, groups: Groups | None) -> pd.DataFrame:
    """Which columns of the inputs each group (row) holds."""
    if not isinstance(groups, Mapping | None):
        raise TypeError(f'groups must be a dict like {{"steel": ["fy", "Es"]}}, not {groups!r}')
    group_of: dict[str, str] = dict(inputs.group_of) if groups is None else {}
    blocks = inputs.blocks
    for group, names in (groups or {}).items():
        names = [names] if isinstance(names, str) else list(names)
        if not names:
            raise ValueError(f"the group {group!r} is empty")
        if group in blocks and group not in names:
            raise ValueError(f"the group {group!r} has the name of an input outside it; rename it")
        for name in names:
            if name not in blocks:
                raise ValueError(
                    f"{name!r} in the group {group!r} is not a random input"
                    f"{suggestion(name, blocks)}"
                )
            if group_of.setdefault(name, group) != group:
                raise ValueError(f"{name!r} is in two groups, {group_of[name]!r} and {group!r}")
    labels = np.repeat([str(group_of.get(name, name)) for name in blocks], block_sizes(inputs))
    rows = list(dict.fromkeys(labels.tolist()))
    return pd.DataFrame([labels == row for row in rows], index=rows, columns=inputs.names)


def _are_dependent(inputs: Inputs, members: pd.DataFrame) -> bool:
    """Whether some dependence links one group to another."""
    group_of = members.idxmax()
    links = [*inputs.correlation, *(copula.names for copula in inputs.copulas)]
    return any(group_of[list(names)].nunique() > 1 for names in links)


def _orthonormal_series(response: Response) -> dict[str, PCE]:
    """Each output's PCE, if its squared coefficients are variances of the output itself."""
    surrogate = response.predictor
    if not isinstance(surrogate, PCE) or surrogate.inputs_ is None:
        return {}
    own, asked = surrogate.inputs_, response.inputs
    same = own.names == asked.names and (own is asked or _same_variables(own, asked))
    parts: dict[str, Any] = parts_of(surrogate)
    transformed = any(part.output_transform for part in parts.values())
    # Under a copula, the basis is that of independent inputs.
    is_mixed = own.correlation and not own.copulas
    return parts if same and not (transformed or is_mixed or asked.is_correlated) else {}


def _same_variables(first: Inputs, second: Inputs) -> bool:
    return all(first[name] is second[name] for name in [*first.names, *first.fields])


def _from_coefficients(
    response: Response, name: str, pce: PCE, members: np.ndarray, second_order: bool
) -> Shares:
    cite("sudret2008")
    coefficients = pce.coefficients_[1:]
    if not coefficients.any():
        raise ValueError(
            f"the PCE of {name!r} is constant: it found no effect of any input in its "
            f"{len(pce.y_train_)} runs; add runs, or try compare"
        )
    parts = (coefficients / np.abs(coefficients).max()) ** 2
    parts /= parts.sum()
    involved = ((pce.multi_indices_[1:] > 0) @ members.T).astype(float)
    order = involved.sum(axis=1)
    pairs = (involved.T * parts * (order == 2)) @ involved
    second = pairs[np.triu_indices(len(members), 1)] if second_order else np.empty(0)
    indices = [(parts * (order == 1)) @ involved, parts @ involved, second]
    estimates = [Estimate.exact(values) for values in indices]
    return Shares(estimates, pce.mean_, pce.variance_, response.error(name, pce.variance_))
