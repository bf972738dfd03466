"""What every reliability method returns."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from wythe._core.result import Result, calls_in_words
from wythe._core.typesetting import percent, probability
from wythe._core.warnings import Caution
from wythe.reliability import sensitivities as derivatives
from wythe.reliability.failure_sample import FailureSample, table_of
from wythe.reliability.probability import Interval, beta_from_pf

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond this CoV an estimate gives an order of magnitude at best.
USELESS_COV = 0.5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ReliabilityResult(Result):
    """A failure probability with its error.

    Attributes
    ----------
    pf, beta : float
        If no failure was found, `pf` is 0, `converged` is False and the interval's upper end
        is the answer.
    interval, beta_interval : (float, float)
        95 % intervals. They and `cov` are NaN for FORM and SORM, whose error is unknown.
    cov : float
        The estimate's coefficient of variation.
    method : str
    n_calls : int
        The number of model runs. For a `ComposedProblem`, the runs of the costly part.
    converged, warnings
        Whether the method reached its goal, and the warnings that it gave.
    failure_sample : FailureSample or None
        The failing points behind `importance`, `failure_points` and `sensitivities`.
    history : DataFrame
        The method's own progress: its levels, batches or iterations.
    steps : tuple of str
        Where wythe chose the method, what was done and why.

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Normal(mean=6, std=2)}, "R")
    >>> result = wy.failure_probability(problem, seed=1)
    >>> round(result.beta, 1), result.sensitivities.loc["R", ["mean", "std"]].round(1).tolist()
    (3.0, [0.5, -1.5])
    """

    method: str
    pf: float
    cov: float
    interval: Interval
    n_calls: int
    converged: bool
    warnings: tuple[Caution, ...] = ()
    steps: tuple[str, ...] = ()
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    failure_sample: FailureSample | None = None

    @property
    def beta(self) -> float:
        return beta_from_pf(self.pf)

    @property
    def beta_interval(self) -> Interval:
        return beta_from_pf(self.interval[1]), beta_from_pf(self.interval[0])

    @property
    def importance(self) -> pd.Series:
        """Each input's share in causing failure; they sum to 1. Empty if nothing failed."""
        if self.failure_sample is None:
            return pd.Series(dtype=float, name="importance")
        return self.failure_sample.importance()

    @property
    def sensitivities(self) -> pd.DataFrame:
        """The change of β for a unit change of each input's `mean` and `std`, the other held.

        `mean_error` and `std_error` are standard errors of sampling. It costs no run, and is
        empty if nothing failed. The row of a discrete input is NaN, and so is that of a field or
        a renewed load from `from_tests`.
        """
        if self.failure_sample is None:
            return derivatives.unknown()
        return derivatives.from_sample(self.failure_sample, self.pf, self.cov)

    def drivers(self) -> str:
        """What drives failure and what would raise β, in a sentence or two; "" if unknown."""
        shares = self.importance.dropna().sort_values(ascending=False)
        if shares.empty:
            return ""
        leading = shares.iloc[: 1 + min(int((shares.cumsum() < 0.8).sum()), 2)]
        *others, last = (f"{name} ({percent(share)})" for name, share in leading.items())
        names = f"{', '.join(others)} and {last}" if others else last
        return (
            f"Failure is driven by {names}.{_effect_of_a_mean(self.sensitivities, leading.index)}"
        )

    @property
    def failure_points(self) -> pd.DataFrame:
        """A sample of the inputs given failure, in their own units. Empty if there is none.

        A field has a column for each of its points: "ft at 0", "ft at 1" and so on.
        """
        if self.failure_sample is None:
            return pd.DataFrame()
        return table_of(self.failure_sample.inputs, self.failure_sample.points)

    def to_frame(self) -> pd.DataFrame:
        """One row, so that several results concatenate into a table."""
        return pd.DataFrame([summary_row(self)], index=pd.Index([self.method], name="method"))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The convergence of β, or the levels of subset simulation."""
        from wythe.charts import reliability as charts

        if "threshold" in self.history:
            return charts.subset_levels(self.history, ax=ax)
        return charts.convergence(self.history, ax=ax)

    def plot_importance(self, ax: "Axes | None" = None) -> "Axes":
        from wythe.charts import reliability as charts

        if self.importance.dropna().empty:
            raise ValueError(
                " ".join(
                    ["this result has no importance factors:", self.headline(), *self.warnings]
                )
            )
        return charts.importance_factors(self.importance, ax=ax)

    def record(self) -> dict[str, Any]:
        names = "method pf beta cov interval beta_interval n_calls converged steps"
        return {name: getattr(self, name) for name in names.split()} | {
            "importance": self.importance.to_dict(),
            "sensitivities": self.sensitivities.to_dict("index"),
        }

    def headline(self) -> str:
        status = "" if self.converged else "NOT CONVERGED. "
        method = re.sub("^checked", "cross-checked", self.method)
        lines = [f"{status}{self._verdict()}.", f"Method: {method}, with {self._cost()}."]
        lines += [f"{number}. {step}" for number, step in enumerate(self.steps, 1)]
        return "\n".join(lines)

    def _cost(self) -> str:
        return calls_in_words(self, self.n_calls)

    def _verdict(self) -> str:
        (low, high), pf = self.beta_interval, probability(self.pf)
        if math.isnan(self.pf):
            return "No answer"
        if math.isnan(low):
            return (
                f"β ≈ {self.beta:.2f}, failure probability ≈ {pf} (an approximation with no error "
                "bar)"
            )
        if self.pf == 0:
            bound = probability(self.interval[1])
            return f"No failure was found: β > {low:.2f}, failure probability < {bound}"
        if self.pf == 1:
            bound = probability(self.interval[0])
            return (
                f"The structure failed in every run: β < {high:.2f}, failure probability > {bound}"
            )
        return (
            f"β = {self.beta:.2f} (95 % interval {low:.2f} to {high:.2f}), failure probability {pf}"
        )

    def doubted(self, *reasons: Caution) -> Self:
        """A copy that has not converged, for these reasons, if there are any."""
        if not reasons:
            return self
        return replace(self.with_warnings(reasons), converged=False)


def _effect_of_a_mean(slopes: pd.DataFrame, names: pd.Index) -> str:
    """The first of these inputs whose mean clearly moves β."""
    for name, row in slopes.reindex(names).iterrows():
        if abs(row["mean"]) > 0 and not abs(row["mean"]) < 3 * row["mean_error"]:
            way = "Raising" if row["mean"] > 0 else "Lowering"
            return (
                f" {way} the mean of {name} by {0.1 / abs(row['mean']):.2g} raises β by 0.1, if "
                "its standard deviation stays the same."
            )
    return ""


def summary_row(result: ReliabilityResult) -> dict[str, Any]:
    return {
        "beta": result.beta,
        "beta_low": result.beta_interval[0],
        "beta_high": result.beta_interval[1],
        "pf": result.pf,
        "pf_low": result.interval[0],
        "pf_high": result.interval[1],
        "cov": result.cov,
        "n_calls": result.n_calls,
        "converged": result.converged,
    }


def progress_row(n_calls: int, pf: float, interval: Interval) -> dict[str, float]:
    """One line of a convergence history."""
    low, beta, high = beta_from_pf([interval[1], pf, interval[0]])
    return {"n_calls": n_calls, "beta": beta, "beta_low": low, "beta_high": high}


def shortfalls(result: ReliabilityResult, target_cov: float | None, remedy: str) -> list[Caution]:
    """Why a sampling estimate is not yet an answer, if it is not."""
    if result.pf == 0:
        return [
            Caution(
                "no-failure",
                "No failure was found, so only an upper bound on the failure probability is "
                f"known: pf < {probability(result.interval[1])}.",
                f"For an estimate or a tighter bound, {remedy}.",
            )
        ]
    if target_cov is not None and result.cov > target_cov:
        return [
            Caution(
                "sampling-error",
                "The coefficient of variation (CoV) of the failure probability is "
                f"{result.cov:.3g}, above the target of {target_cov:g}.",
                f"To reduce it, {remedy}.",
            )
        ]
    if target_cov is None and result.cov > USELESS_COV:
        return [
            Caution(
                "sampling-error",
                "The coefficient of variation (CoV) of the failure probability is "
                f"{result.cov:.2g}, which is too large to rely on the estimate.",
                f"To reduce it, {remedy}.",
            )
        ]
    return []
