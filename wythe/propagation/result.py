"""The results of `propagate`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wythe._core.result import Result, format_number
from wythe._core.typesetting import heading, latex_table
from wythe._core.warnings import Caution
from wythe.propagation.statistics import MOMENTS, Sample
from wythe.reliability.probability import binomial_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def quantile_name(p: float) -> str:
    return f"{100 * p:.12g} % quantile"


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(index=lambda name: heading(name) if name in MOMENTS else name)
    return table.rename(columns={"low": "value_low", "high": "value_high"})


@dataclass(frozen=True, repr=False, eq=False)
class OutputDistribution(Result):
    """One output's moments and quantiles.

    Attributes
    ----------
    table : DataFrame
        The `value` of each statistic, and the `low` and `high` end of its 95 % interval. The
        kurtosis of a normal variable is 3. The CoV is NaN if the mean may be zero.
    n_calls : int
        New runs of the true model, for all outputs together.
    """

    output: str
    method: str
    n_calls: int
    table: pd.DataFrame
    probabilities: tuple[float, ...]
    _sample: Sample

    @property
    def mean(self) -> float:
        return float(self.table["value"]["mean"])

    @property
    def std(self) -> float:
        return float(self.table["value"]["std"])

    @property
    def cov(self) -> float:
        return float(self.table["value"]["cov"])

    @property
    def quantiles(self) -> pd.Series:
        """By probability, as in `quantiles[0.05]`."""
        index = pd.Index(self.probabilities, dtype=float, name="probability")
        return self.table["value"].iloc[len(MOMENTS) :].set_axis(index).rename(self.output)

    @property
    def samples(self) -> pd.Series:
        """The sampled outputs, in rising order."""
        return pd.Series(self._sample.values, name=self.output, copy=True)

    def cdf(self, values: ArrayLike) -> pd.DataFrame:
        """The `probability` of each value or less in the sample, with `low` and `high` ends."""
        y, errors = self._sample.values, self._sample.errors
        index = pd.Index(np.atleast_1d(values), dtype=float, name=self.output)
        rows = [
            (
                np.mean(y <= value),
                binomial_interval(int(np.sum(y + errors <= value)), len(y))[0],
                binomial_interval(int(np.sum(y - errors <= value)), len(y))[1],
            )
            for value in index
        ]
        return pd.DataFrame(rows, index, ["probability", "low", "high"])

    def converted(self, output: str, factor: float) -> Self:
        """Under another name, and multiplied by a positive factor for another unit."""
        table, sample = self.table.copy(), self._sample
        table.loc[~table.index.isin(MOMENTS[2:])] *= factor
        sample = replace(sample, values=factor * sample.values, errors=factor * sample.errors)
        changed = replace(self, output=output, table=table, _sample=sample)
        return changed.with_warnings(self.warnings)

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def _printed_table(self) -> pd.DataFrame:
        return _for_reading(self.table)

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The table for LaTeX's booktabs, with each interval in one column."""
        return latex_table(self._printed_table(), caption, label)

    def record(self) -> dict[str, Any]:
        rows = [
            {"value": value, "interval": [low, high]} for value, low, high in self.table.to_numpy()
        ]
        quantiles = zip(self.probabilities, rows[len(MOMENTS) :], strict=True)
        return {
            "output": self.output,
            "method": self.method,
            "n_calls": self.n_calls,
            **dict(zip(MOMENTS, rows, strict=False)),
            "quantiles": [{"probability": p, **row} for p, row in quantiles],
        }

    def plot(self, ax: Axes | None = None, *, unit: str = "") -> Axes:
        """A histogram, with the mean and each quantile in its 95 % interval."""
        from wythe.charts.distributions import histogram_with_marks

        marks = self.table.drop(index=list(MOMENTS[1:]))
        label = f"{self.output} ({unit})" if unit else self.output
        return histogram_with_marks(self._sample.values, marks, label=label, ax=ax)

    def headline(self) -> str:
        return (
            f"The mean of {self.output} is {format_number(self.mean)} and its standard deviation "
            f"is {format_number(self.std)}, from {self.method}."
        )


class OutputDistributions(Result, Mapping[Any, OutputDistribution]):
    """A result for each output by name, or for each point of a curve.

    `mean`, `std` and `cov` are Series, and `quantiles` has a column for each probability.
    """

    def __init__(self, results: Iterable[OutputDistribution], index: pd.Index, curve: bool) -> None:
        self._results = dict(zip(index, results, strict=True))
        self._index, self._is_curve = index, curve
        first = self._results[index[0]]
        self.method, self.n_calls = first.method, first.n_calls

    def __getitem__(self, output: Any) -> OutputDistribution:
        return self._results[output]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat([each.table for each in self.values()], keys=self._index)

    @property
    def mean(self) -> pd.Series:
        return self._collected("mean")

    @property
    def std(self) -> pd.Series:
        return self._collected("std")

    @property
    def cov(self) -> pd.Series:
        return self._collected("cov")

    @property
    def quantiles(self) -> pd.DataFrame:
        return pd.DataFrame([each.quantiles for each in self.values()]).set_axis(self._index)

    def to_frame(self) -> pd.DataFrame:
        return self.table

    def _printed_table(self) -> pd.DataFrame:
        return pd.concat([_for_reading(each.table) for each in self.values()], keys=self._index)

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The table for LaTeX's booktabs, with each interval in one column."""
        return latex_table(self._printed_table(), caption, label)

    def record(self) -> dict[str, Any]:
        return {"outputs": [each.record() for each in self.values()]}

    def with_warnings(self, cautions: Iterable[Caution]) -> Self:
        whole = super().with_warnings(cautions)
        whole._results = {name: each.with_warnings(whole.warnings) for name, each in self.items()}
        return whole

    def plot(self, ax: Axes | None = None, *, unit: str = "") -> Axes:
        """A curve's mean and quantiles with their 95 % bands, or a histogram for each output."""
        from wythe.charts.distributions import statistics_along
        from wythe.charts.panels import side_by_side

        if self._is_curve:
            table = self.table.drop(index=list(MOMENTS[1:]), level="statistic")
            return statistics_along(table, label=f"Output ({unit})" if unit else "Output", ax=ax)
        return side_by_side({n: partial(each.plot, unit=unit) for n, each in self.items()}, ax)

    def headline(self) -> str:
        if self._is_curve:
            return f"Moments and quantiles at {len(self)} points of the curve, from {self.method}."
        return "\n".join(each.headline() for each in self.values())

    def _collected(self, name: str) -> pd.Series:
        return pd.Series([getattr(each, name) for each in self.values()], self._index, name=name)
