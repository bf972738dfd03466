"""`borgonovo`, `pawn` and `hsic`, and their result."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of
from wythe._core.citing import cite
from wythe._core.result import carries_warnings
from wythe._core.typesetting import latex_table
from wythe.problems.inputs.joint import Inputs
from wythe.sensitivity.moment_independent import measures
from wythe.sensitivity.moment_independent.measures import Measure
from wythe.sensitivity.moment_independent.resampling import estimated
from wythe.sensitivity.moment_independent.samples import Rows, rows_of
from wythe.sensitivity.results import ByOutput, SensitivityResult, largest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class DistributionIndices(SensitivityResult):
    """How far each input moves one output's distribution, from 0 to 1, with 95 % intervals.

    `measure` names the index. `fields` are the random fields, each taken as its average.
    """

    measure: str
    fields: tuple[str, ...] = ()

    @property
    def indices(self) -> pd.Series:
        """Each input's index, less the bias that a finite sample gives it."""
        return self.table["index"].copy()

    @property
    def interval(self) -> pd.DataFrame:
        """`low` and `high` by input."""
        return self.interval_of("index")

    @property
    def chance(self) -> pd.Series:
        """The index that an unrelated input would exceed in one sample out of 20."""
        return self.table["chance"].copy()

    def record(self) -> dict[str, Any]:
        own = {"measure": self.measure, "chance": self.chance.to_dict()}
        return super().record() | self.column_as_data("index") | own

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The table for LaTeX's booktabs, with a line below it that explains the columns."""
        note = (
            f"The index is {self.measure}. An input with no effect exceeds the level of chance 5 % "
            "of the time."
        )
        return latex_table(self.table.round(3), caption, label, note)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The indices as bars with their intervals, and a mark at the level of chance."""
        from wythe.charts.sensitivity import index_bars

        return index_bars(self.table, {"index": ""}, self.measure, ax=ax, legend_above=True)

    def headline(self) -> str:
        shows_effect = (self.indices > self.chance).any()
        answer = largest(self.indices) if shows_effect else "no input is above its level of chance"
        lines = [
            self.described(self.measure, answer),
            (
                "An input with no effect exceeds the level of chance 5 % of the time. If inputs "
                "are dependent, each index includes the effect of the inputs that it is related "
                "to."
            ),
        ]
        lines += [
            f"The random field {name} is represented by its spatial average."
            for name in self.fields
        ]
        return "\n".join(lines)


@carries_warnings
def borgonovo(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int | None = None,
    seed: int | None = 0,
    series: Any = None,
) -> DistributionIndices | ByOutput:
    """Borgonovo's (2007) δ: how much of the output's density moves when an input becomes known.

    It is estimated from classes of each input (Plischke, Borgonovo and Smith 2013). The inputs may
    be dependent.

    Parameters
    ----------
    model : table, Problem, surrogate, Comparison or ErrorCorrector
        A table is analysed as it is, with no surrogate. It needs 20 rows and, with `series`, five
        series. Anything else is sampled.
    y, output
        As for `sobol`.
    inputs : Inputs, optional
        The distributions, in place of the model's own. With a table, a surrogate is then fitted to
        it and sampled.
    n : int, optional
        The runs of a model, whatever the number of inputs; 32,768 by default.
    seed : int or None
        Of the sample and the permutations.
    series : str or array, optional
        For a table of tests, each row's series, or the column that holds it. The intervals and the
        level of chance then allow for the resemblance within a series.

    Returns
    -------
    DistributionIndices
        With `indices`, `interval` and `chance`; one for each output if there are several.

    Examples
    --------
    >>> inputs = dict.fromkeys("ab", wy.Normal(mean=0, std=1))
    >>> wy.borgonovo(wy.Problem(inputs, "a + b")).indices.round(1).to_dict()
    {'a': 0.3, 'b': 0.3}
    """
    cite("borgonovo2007", "plischke2013")
    rng = np.random.default_rng(seed)
    rows = rows_of(model, y, inputs, output, series, n, rng)
    return _analysed(Measure("Borgonovo's δ", measures.count_for_delta, power=2), rows, rng)


@carries_warnings
def pawn(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int | None = None,
    seed: int | None = 0,
    series: Any = None,
    statistic: str = "median",
) -> DistributionIndices | ByOutput:
    """PAWN (Pianosi and Wagener 2018): how far an input moves the output's distribution function.

    Each input is cut into ten classes. The index sums up the Kolmogorov-Smirnov distances between
    the output in each class and the whole output.

    Parameters
    ----------
    model, y, inputs, output, n, seed, series
        As for `borgonovo`.
    statistic : {"median", "mean", "max"}
        Of the distances. "max" finds an input that matters only in one part of its range.

    Returns
    -------
    DistributionIndices
        With `indices`, `interval` and `chance`; one for each output if there are several.

    Examples
    --------
    >>> inputs = dict.fromkeys("ab", wy.Normal(mean=0, std=1))
    >>> wy.pawn(wy.Problem(inputs, "a + 0 * b")).indices.round(1).to_dict()
    {'a': 0.7, 'b': 0.0}
    """
    cite("pianosi2018")
    one_of("statistic", statistic, ("median", "mean", "max"))
    rng = np.random.default_rng(seed)
    rows = rows_of(model, y, inputs, output, series, n, rng)
    count = partial(measures.count_for_pawn, statistic=statistic)
    return _analysed(Measure(f"PAWN index ({statistic})", count, power=1.5), rows, rng)


@carries_warnings
def hsic(
    model: Any,
    y: Any = None,
    *,
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int | None = None,
    seed: int | None = 0,
    series: Any = None,
) -> DistributionIndices | ByOutput:
    """The normalised Hilbert-Schmidt independence criterion, R²-HSIC (Da Veiga 2015).

    It is zero only for an input that is independent of the output. The kernels are Gaussian, and as
    wide as each column's standard deviation. A category's kernel is 1 within a level, and else 0.

    Parameters
    ----------
    model, y, inputs, output, n, seed, series
        As for `borgonovo`.

    Returns
    -------
    DistributionIndices
        With `indices`, `interval` and `chance`; one for each output if there are several.

    Examples
    --------
    >>> inputs = dict.fromkeys("ab", wy.Normal(mean=0, std=1))
    >>> wy.hsic(wy.Problem(inputs, "a + 0 * b")).indices.round(1).to_dict()
    {'a': 1.0, 'b': 0.0}
    """
    cite("daveiga2015")
    rng = np.random.default_rng(seed)
    rows = rows_of(model, y, inputs, output, series, n, rng)
    return _analysed(Measure("R²-HSIC", measures.count_for_hsic, power=1), rows, rng)


def _analysed(
    measure: Measure, rows: Rows, rng: np.random.Generator
) -> DistributionIndices | ByOutput:
    results = [_of_output(measure, rows, name, rng) for name in rows.outputs]
    return results[0] if rows.is_one_output else ByOutput(results)


def _of_output(
    measure: Measure, rows: Rows, output: str, rng: np.random.Generator
) -> DistributionIndices:
    y, response = rows.outputs[output], rows.response
    counts = {name: measure.count(x, name in rows.categories, y) for name, x in rows.inputs.items()}
    found = {name: estimated(measure, each, rows.series, rng) for name, each in counts.items()}
    table = pd.DataFrame.from_dict(found, orient="index").rename_axis("input")
    error = None
    if response and response.is_surrogate:
        # The variance that the surrogate missed may belong to this input, or blur its effect.
        error = response.error(output, y.var()).relative
        blurred, every = y + np.sqrt(error) * y.std() * rng.standard_normal(len(y)), slice(None)
        for name, x in rows.inputs.items():
            after = measure.count(x, name in rows.categories, blurred).of(every, every)
            margin = abs(counts[name].of(every, every) - after) + measure.of_missed_variance(error)
            table.loc[name, ["index_low", "index_high"]] += [-margin, margin]
    return DistributionIndices(
        output=output,
        method=rows.method,
        n_calls=response.n_calls if response else 0,
        surrogate_error=error,
        table=table.clip(0, 1),
        measure=measure.label,
        fields=tuple(response.inputs.fields) if response else (),
    )
