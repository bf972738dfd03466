"""The failure probability as a function of one parameter."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wythe._core.checks import target_of
from wythe._core.progress import progress
from wythe._core.result import Result, carries_warnings, summed_up
from wythe._core.warnings import emit, warn
from wythe.problems.inputs.designs import Seed
from wythe.reliability.design.parametric import ParametricAnalysis, ProblemFamily
from wythe.reliability.methods import Method
from wythe.reliability.probability import pf_from_beta
from wythe.reliability.result import ReliabilityResult, summary_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A lognormal curve that misses a computed pf by more than this does not describe the fragility.
MAX_MISFIT = 0.05
# A median outside the values is extrapolated too far if none of them has a β this close to zero.
NEAR_MEDIAN = 0.5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FragilityCurve(Result):
    """pf and β at each value. Φ(ln(x / median) / dispersion) is the lognormal curve through them;
    both figures are NaN if no such curve fits."""

    table: pd.DataFrame
    median: float
    dispersion: float
    _label: str

    @property
    def n_calls(self) -> int:
        return int(self.table["n_calls"].sum())

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def record(self) -> dict[str, Any]:
        names = "median", "dispersion", "n_calls"
        points = self.table.rename_axis("value").reset_index()
        record = {"parameter": self.table.index.name, "points": points}
        return record | {name: getattr(self, name) for name in names}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """pf against the parameter."""
        from wythe.charts.reliability import fragility

        table, fitted = self.table.rename_axis("value").reset_index(), None
        if not math.isnan(self.median):
            grid = np.linspace(self.table.index.min(), self.table.index.max(), 200)
            fitted = pd.Series(_lognormal(grid, self.median, self.dispersion), index=grid)
        return fragility(table, "value", fitted=fitted, xlabel=self._label, ax=ax)

    def plot_beta(
        self,
        ax: "Axes | None" = None,
        *,
        target: float | None = None,
        target_beta: float | None = None,
    ) -> "Axes":
        """β against the parameter, and `target_beta`, which may also be given as `target`."""
        from wythe.charts.reliability import beta_against

        table = self.table.rename_axis("value").reset_index()
        return beta_against(
            table, "value", target=target_of(target, target_beta), xlabel=self._label, ax=ax
        )

    def headline(self) -> str:
        fit = f"lognormal, with median {self.median:.4g} and dispersion {self.dispersion:.2g}"
        shape = "no lognormal curve fits" if math.isnan(self.median) else fit
        return f"Fragility curve for {self._label}: {shape}."


@carries_warnings
def fragility_curve(
    problem: ProblemFamily,
    parameter: str,
    values: ArrayLike,
    *,
    method: str | Method = "failure_probability",
    one_surrogate: bool = False,
    seed: Seed = None,
    **options: Any,
) -> FragilityCurve:
    """The failure probability when the input `parameter` is held at each of `values`.

    Parameters
    ----------
    problem : Problem or callable
        A function makes a Problem from a value, say to move a variable's mean; `parameter` is
        then only a label.
    parameter : str
    values : array
        Numbers, or the text levels of a category.
    method : str or callable
        A reliability method. Every value gets the same random numbers.
    one_surrogate : bool
        Learn one surrogate of a costly model over `parameter` and the random inputs. The option
        `max_calls` (200) is then the budget of all values together.
    seed : int or Generator, optional
    **options
        For `method`, such as `given`. Evidence keeps `parameter` as it was in the problem, unless
        it is a constant that only the evidence uses.

    Returns
    -------
    FragilityCurve
        With a `table`, and the `median` and `dispersion` of a lognormal curve through it. Both
        are NaN if no such curve comes within 0.05 of every probability.

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Lognormal(mean=5, cov=0.2), "S": 1.0}, "R - S")
    >>> round(wy.fragility_curve(problem, "S", [3, 4, 5, 6], method="form").median, 1)
    4.9
    """
    analysis = ParametricAnalysis(problem, parameter, method, seed, options)
    grid = _checked_values(values)
    if one_surrogate:
        analysis.share_surrogate(grid)
    results = {}
    with progress(len(grid), "Fragility") as bar:
        for value in grid:
            results[value] = analysis(value)
            bar.update(1)
    index = pd.Index(list(results), name=parameter)
    table = pd.DataFrame([summary_row(result) for result in results.values()], index=index)
    median, dispersion = _fit_lognormal(table)
    _warn_if_extrapolated(table, median)
    _pass_on_warnings(parameter, results)
    return FragilityCurve(table=table, median=median, dispersion=dispersion, _label=analysis.label)


def _checked_values(values: Any) -> list[Any]:
    """Distinct numbers in rising order, or distinct text levels in the order given."""
    if np.ndim(values) == 1 and len(values):
        if all(isinstance(value, str) for value in values):
            return list(dict.fromkeys(map(str, values)))
        numbers = pd.to_numeric(pd.Series(list(values)), errors="coerce").to_numpy(dtype=float)
        if np.isfinite(numbers).all():
            return np.unique(numbers).tolist()
    raise ValueError(f"values must be a list of finite numbers or of text levels, not {values!r}")


def _lognormal(x: np.ndarray, median: float, dispersion: float) -> np.ndarray:
    return pf_from_beta(-np.log(np.maximum(x, 1e-300) / median) / dispersion)


def _fit_lognormal(table: pd.DataFrame) -> tuple[float, float]:
    """A line through β against ln x, weighted so that it fits pf rather than the far tails."""
    if not pd.api.types.is_numeric_dtype(table.index):
        return math.nan, math.nan
    usable = table[(table.index > 0) & (table["beta"].abs() < 4) & table["converged"]]
    if len(usable) < 2:
        return math.nan, math.nan
    weights = np.exp(-(usable["beta"] ** 2) / 4)
    slope, intercept = np.polyfit(np.log(usable.index), usable["beta"], 1, w=weights)
    if slope > -0.01:
        return math.nan, math.nan
    median, dispersion = float(np.exp(-intercept / slope)), float(-1 / slope)
    misfit = np.abs(_lognormal(table.index.to_numpy(), median, dispersion) - table["pf"]).max()
    return (median, dispersion) if misfit <= MAX_MISFIT else (math.nan, math.nan)


def _warn_if_extrapolated(table: pd.DataFrame, median: float) -> None:
    if math.isnan(median) or table.index.min() <= median <= table.index.max():
        return
    if table["beta"].abs().min() > NEAR_MEDIAN:
        warn(
            "fragility-extrapolated",
            f"The median {median:.4g} and the dispersion are extrapolated from failure "
            f"probabilities of {table['pf'].min():.2g} to {table['pf'].max():.2g}. They are right "
            "only if the capacity is lognormal.",
            "Add values on both sides of pf = 0.5.",
        )


def _pass_on_warnings(parameter: str, results: dict[Any, ReliabilityResult]) -> None:
    """Where no failure was reached and the bound on pf is tiny, no warning is needed."""
    doubtful = {
        value if isinstance(value, str) else f"{value:g}": result.warnings
        for value, result in results.items()
        if not (result.pf == 0 and result.interval[1] < 1e-12)
    }
    emit(*summed_up(doubtful, f"at {parameter} ="))
