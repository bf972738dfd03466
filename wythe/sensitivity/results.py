"""What the results of all sensitivity analyses share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd

from wythe._core.errors import list_rows
from wythe._core.result import Result
from wythe._core.typesetting import number
from wythe._core.warnings import Caution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from wythe.sensitivity.responses import Response
    from wythe.sensitivity.surrogate_error import SurrogateError

_SERIES = ("first", "total", "effects", "mu_star", "mu", "sigma", "indices", "chance")


@dataclass(frozen=True, repr=False, eq=False)
class SensitivityResult(Result):
    """The analysis of one output.

    `n_calls` counts new runs of the true model. `surrogate_error` is the surrogate's validated
    mean squared error over the variance, or None where the model itself was run.
    """

    output: str
    method: str
    n_calls: int
    surrogate_error: float | None
    table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def record(self) -> dict[str, Any]:
        return {
            "output": self.output,
            "method": self.method,
            "n_calls": self.n_calls,
            "surrogate_error": self.surrogate_error,
        }

    def interval_of(self, column: str) -> pd.DataFrame:
        ends = self.table[[f"{column}_low", f"{column}_high"]]
        return ends.set_axis(["low", "high"], axis=1)

    def column_as_data(self, column: str) -> dict[str, Any]:
        ends = self.interval_of(column)
        return {
            column: self.table[column].to_dict(),
            f"{column}_interval": dict(zip(ends.index, ends.to_numpy().tolist(), strict=True)),
        }

    def described(self, what: str, answer: str) -> str:
        """Two lines: the answer, and where it came from."""
        source = f"Computed from {self.method}"
        if self.surrogate_error is not None:
            source += f". Its relative mean squared error is {number(self.surrogate_error, 2)}"
        elif self.n_calls:
            source += f" ({self.n_calls:,} runs)"
        return f"{what} of {self.output}: {answer}.\n{source}."


def largest(values: pd.Series, measure: str = "index", digits: str = ".3f") -> str:
    """Which input leads, in words. Inputs that tie in the digits shown are all named."""
    top = format(values.max(), digits)
    names = [name for name, value in values.items() if format(value, digits) == top]
    verb = "has" if len(names) == 1 else "have"
    return f"{list_rows(names, 5)} {verb} the largest {measure}, {top}"


class ByOutput(Result, Mapping[str, Any]):
    """A result for each output, by name. `first`, `total` and the like have a column for each."""

    def __init__(self, results: Sequence[SensitivityResult]) -> None:
        self._results = {result.output: result for result in results}

    def __getitem__(self, output: str) -> Any:
        return self._results[output]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in _SERIES:
            raise AttributeError(
                f"this result has several outputs ({list_rows(self)}); pick one first, as in "
                f"result[{next(iter(self))!r}].{name}"
            )
        return pd.DataFrame({output: getattr(each, name) for output, each in self.items()})

    def to_frame(self) -> pd.DataFrame:
        return pd.concat({name: each.to_frame() for name, each in self.items()}, names=["output"])

    def to_dict(self) -> dict[str, Any]:
        """Plain data that JSON can hold, by output."""
        return {name: each.to_dict() for name, each in self.items()}

    def with_warnings(self, cautions: Iterable[Caution]) -> Self:
        whole = super().with_warnings(cautions)
        whole._results = {name: each.with_warnings(whole.warnings) for name, each in self.items()}
        return whole

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """The outputs' variance decompositions side by side, or else each one's own chart."""
        from wythe.charts.panels import side_by_side

        if all(hasattr(each, "shares") for each in self.values()):
            return plot_decomposition(self, ax, **options)
        return side_by_side({n: partial(each.plot, **options) for n, each in self.items()}, ax)

    def plot_decomposition(self, ax: Axes | None = None) -> Axes:
        return plot_decomposition(self, ax)

    def plot_interactions(self, ax: Axes | None = None) -> Axes:
        from wythe.charts.panels import side_by_side

        return side_by_side({name: each.plot_interactions for name, each in self.items()}, ax)

    def headline(self) -> str:
        return "\n".join(each.headline() for each in self.values())


def plot_decomposition(results: Any, ax: Axes | None = None) -> Axes:
    """A stacked bar of shares of variance for each result of `sobol` or `shapley`.

    Parameters
    ----------
    results : result or dict
        One result, or a dict from labels to results, such as several walls. Inputs may differ.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> indices = wy.sobol(wy.Problem(dict.fromkeys("ab", wy.Normal(mean=1, std=1)), "a * b"))
    >>> wy.plot_decomposition({"product": indices}).get_xlabel()
    'Share of variance'
    """
    from wythe.charts.sensitivity import decomposition

    if isinstance(results, SensitivityResult):
        results = {results.output: results}
    if not isinstance(results, Mapping) or not results:
        raise TypeError("results must be one result, or a dict from labels to results")
    for label, result in results.items():
        if not isinstance(result, SensitivityResult) or not hasattr(result, "shares"):
            raise TypeError(
                f"{label!r} is not a result of sobol or shapley for one output; "
                "others are plotted one at a time, as in result[output].plot()"
            )
    rows = [each.shares() for each in results.values()]
    shares = pd.DataFrame([row.rename(None) for row in rows], index=list(results))
    overlapping = [
        getattr(getattr(r, "aggregated", r), "dependent", False) for r in results.values()
    ]
    return decomposition(shares, [str(row.name) for row in rows], overlapping, ax=ax)


One = TypeVar("One", bound=SensitivityResult)


def one_or_several(results: Sequence[One], response: Response) -> One | ByOutput:
    return results[0] if len(results) + len(response.constant) == 1 else ByOutput(results)


def provenance(
    response: Response, output: str, method: str, error: SurrogateError
) -> dict[str, Any]:
    """The fields of `SensitivityResult` that say where a result came from."""
    return {
        "output": output,
        "method": method,
        "n_calls": response.n_calls,
        "surrogate_error": error.relative if response.is_surrogate else None,
    }


def interval_table(index: pd.Index, **bounds: np.ndarray) -> pd.DataFrame:
    """For each name, three columns from the rows of values, low ends and high ends."""
    columns = {
        name + suffix: values
        for name, rows in bounds.items()
        for suffix, values in zip(("", "_low", "_high"), rows, strict=True)
    }
    return pd.DataFrame(columns, index=index)
