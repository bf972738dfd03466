"""The result of `sobol`."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.warnings import warn
from wythe.sensitivity.responses import Response
from wythe.sensitivity.results import (
    SensitivityResult,
    interval_table,
    largest,
    plot_decomposition,
    provenance,
)
from wythe.sensitivity.sampling import Shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HOW_TO_READ = (
    "The inputs are dependent. A first-order index includes the effect of the inputs that this "
    "input is related to. A total index counts only the variance that no other input can "
    "explain, so it can be smaller than the first-order index."
)


@dataclass(frozen=True, repr=False, eq=False)
class SobolIndices(SensitivityResult):
    """Shares of one output's `variance`, by input or group, with 95 % intervals.

    If the inputs are `dependent`, these are Kucherenko's indices, which do not add up.
    """

    mean: float
    variance: float
    pairs: pd.DataFrame
    dependent: bool = False

    @property
    def kind(self) -> str:
        return "Kucherenko" if self.dependent else "Sobol'"

    @property
    def first(self) -> pd.Series:
        """First-order indices: the share of the variance that each input explains alone."""
        return self.table["first"].copy()

    @property
    def total(self) -> pd.Series:
        """Total indices: each input's share of the variance, including its interactions."""
        return self.table["total"].copy()

    @property
    def second(self) -> pd.DataFrame:
        """Second-order indices of each pair of inputs: a symmetric table with a zero diagonal."""
        names = self.table.index
        upper = np.zeros((len(names), len(names)))
        upper[np.triu_indices(len(names), 1)] = self._all_pairs()["second"]
        return pd.DataFrame(upper + upper.T, index=names, columns=names.rename(None))

    @property
    def first_interval(self) -> pd.DataFrame:
        """`low` and `high` by input."""
        return self.interval_of("first")

    @property
    def total_interval(self) -> pd.DataFrame:
        """`low` and `high` by input."""
        return self.interval_of("total")

    @property
    def second_interval(self) -> pd.DataFrame:
        """`low` and `high` by pair of inputs."""
        return self._all_pairs().drop(columns="second").set_axis(["low", "high"], axis=1)

    def record(self) -> dict[str, Any]:
        pairs = [
            {"inputs": list(pair), "index": value, "interval": [low, high]}
            for pair, value, low, high in self.pairs.itertuples()
        ]
        return (
            super().record()
            | {"mean": self.mean, "variance": self.variance, "dependent": self.dependent}
            | self.column_as_data("first")
            | self.column_as_data("total")
            | {"second": pairs}
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """First-order and total indices as bars with their intervals."""
        from wythe.charts.sensitivity import index_bars

        columns = {"first": "first order", "total": "total"}
        if self.dependent:
            columns = {"first": "first order (with dependence)", "total": "total (without)"}
        return index_bars(
            self.table, columns, f"{self.kind} index", ax=ax, legend_above=self.dependent
        )

    def plot_decomposition(self, ax: Axes | None = None) -> Axes:
        """The variance as one stacked bar; `wythe.plot_decomposition` sets several side by side."""
        return plot_decomposition(self, ax=ax)

    def plot_interactions(self, ax: Axes | None = None) -> Axes:
        """A map of the second-order indices."""
        from wythe.charts.sensitivity import interaction_map

        if len(self.table) < 2:
            raise ValueError("an interaction needs at least two inputs")
        return interaction_map(self.second, ax=ax)

    def _all_pairs(self) -> pd.DataFrame:
        if self.dependent:
            warn(
                "inputs-dependent",
                "Second-order indices are not defined for dependent inputs, so they are NaN.",
                "Put the dependent inputs into one group with groups=, or use shapley.",
            )
            pairs = list(combinations(self.table.index, 2))
            index = pd.MultiIndex.from_tuples(pairs, names=self.pairs.index.names)
            return self.pairs.reindex(index)
        if self.pairs.empty and len(self.table) > 1:
            raise ValueError("second-order indices were left out; set second_order=True")
        return self.pairs

    def shares(self) -> pd.Series:
        """What a decomposition chart stacks. Dependent inputs' first-order indices overlap."""
        if self.dependent:
            return self.total.rename("Kucherenko total indices")
        return self.first.rename("Sobol' indices")

    def headline(self) -> str:
        if self.dependent:
            answer = largest(self.first, "first-order index")
            return f"{self.described('Kucherenko indices', answer)}\n{HOW_TO_READ}"
        return self.described("Sobol' indices", largest(self.total, "total index"))


def indices_from(
    response: Response, output: str, method: str, names: pd.Index, shares: Shares, dependent: bool
) -> SobolIndices:
    first, total, second = (shares.error.bounds(estimate) for estimate in shares.estimates)
    if not dependent:
        # No index exceeds the totals of its inputs, which sampling finds far better near zero.
        first = np.minimum(first, total)
    pairs = list(combinations(names, 2)) if second.size else []
    if pairs:
        i, j = np.triu_indices(len(names), 1)
        second = np.minimum(second, np.minimum(total[:, i], total[:, j]))
    pair_index = pd.MultiIndex.from_tuples(pairs, names=["input", "with"])
    return SobolIndices(
        **provenance(response, output, method, shares.error),
        mean=float(shares.mean),
        variance=float(shares.variance),
        table=interval_table(names.rename("input"), first=first, total=total),
        pairs=interval_table(pair_index, second=second),
        dependent=dependent,
    )
