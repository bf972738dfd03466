"""The value of a design parameter at which β reaches its target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import finite, positive
from wythe._core.citing import cite
from wythe._core.result import Result, carries_warnings
from wythe._core.warnings import emit, warn
from wythe.problems.inputs.designs import Seed
from wythe.reliability.design.parametric import ParametricAnalysis, ProblemFamily
from wythe.reliability.methods import Method
from wythe.reliability.probability import Interval
from wythe.reliability.result import ReliabilityResult, summary_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_TRIALS = 25
# Far from the target, the size of β only slows the search down.
MAX_EXCESS = 4.0


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DesignResult(Result):
    """`value` reaches `target_beta`; it is NaN if the search failed.

    `interval` is the 95 % interval on β carried over to the value, `reliability` the analysis
    at the trial nearest to it, and `history` every trial.
    """

    parameter: str
    target_beta: float
    value: float
    interval: Interval
    converged: bool
    reliability: ReliabilityResult
    history: pd.DataFrame
    _label: str

    @property
    def n_calls(self) -> int:
        return int(self.history["n_calls"].sum())

    def to_frame(self) -> pd.DataFrame:
        row = {"value": self.value, "low": self.interval[0], "high": self.interval[1]}
        more = {
            "target_beta": self.target_beta,
            "n_calls": self.n_calls,
            "converged": self.converged,
        }
        return pd.DataFrame([row | more], index=[self.parameter])

    def _printed_table(self) -> pd.DataFrame:
        return super()._printed_table().rename(columns={"low": "value_low", "high": "value_high"})

    def record(self) -> dict[str, Any]:
        names = "parameter target_beta value interval converged n_calls history"
        record = {name: getattr(self, name) for name in names.split()}
        return record | {"reliability": self.reliability}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """β at each trial, and the target."""
        from wythe.charts.reliability import beta_against

        return beta_against(
            self.history, "value", target=self.target_beta, xlabel=self._label, ax=ax
        )

    def headline(self) -> str:
        status = "" if self.converged else "NOT CONVERGED. "
        if math.isnan(self.value):
            return (
                f"{status}No value of {self._label} was found that gives β = {self.target_beta:g}."
            )
        return f"{status}β = {self.target_beta:g} is reached at {self._label} = {self.value:.4g}."


@carries_warnings
def design_value(
    problem: ProblemFamily,
    parameter: str,
    *,
    target_beta: float,
    bounds: Sequence[float],
    tolerance: float = 0.01,
    method: str | Method = "failure_probability",
    one_surrogate: bool = False,
    seed: Seed = None,
    **options: Any,
) -> DesignResult:
    """The value of the input `parameter`, within `bounds`, at which β is `target_beta`.

    Parameters
    ----------
    problem : Problem or callable
        A function makes a Problem from a value, say to move a variable's mean; `parameter` is
        then only a label.
    parameter : str
    target_beta : float
    bounds : (float, float)
    tolerance : float
        How close β must come to the target.
    method : str or callable
        A reliability method. Every value gets the same random numbers.
    one_surrogate : bool
        Learn one surrogate of a costly model over `parameter` and the random inputs. The option
        `max_calls` (200) is then the budget of all values together.
    seed : int or Generator, optional
    **options
        For `method`, such as `given`. Evidence keeps `parameter` as it was in the problem, unless
        it is a constant that only the evidence uses, such as a planned proof load.

    Returns
    -------
    DesignResult
        With `value` and its `interval`.

    Examples
    --------
    >>> problem = wy.Problem({"R": wy.Normal(mean=5, std=1), "S": 1.0}, "R - S")
    >>> round(wy.design_value(problem, "S", target_beta=3, bounds=(0, 4), seed=1).value, 1)
    2.0
    """
    analysis = ParametricAnalysis(problem, parameter, method, seed, options)
    target, tolerance = finite("target_beta", target_beta), positive("tolerance", tolerance)
    ends = [finite("each end of bounds", end) for end in np.ravel(bounds)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(f"bounds must be (low, high), not {bounds!r}")
    if one_surrogate:
        analysis.share_surrogate(ends)
    trials = {end: analysis(end) for end in ends}
    last = _false_position(analysis, trials, target, tolerance)
    at = trials[last]
    found = _is_on_target(at, target, tolerance)
    slope = _slope(analysis, trials, last) if found else math.nan
    value, *limits = (last + (target - beta) / slope for beta in (at.beta, *at.beta_interval))
    if not found:
        ended = f"The search ended at {parameter} = {last:.6g}, where β is {at.beta:.2f}"
        warn(
            "target-not-reached",
            f"{ended}. It missed the target, because β jumps there or is unknown.",
        )
    emit(*at.warnings)
    return DesignResult(
        parameter=parameter,
        target_beta=target,
        value=last if found and math.isnan(value) else value,
        interval=(min(limits), max(limits)),
        converged=found and at.converged,
        reliability=at,
        history=pd.DataFrame([{"value": x} | summary_row(r) for x, r in trials.items()]),
        _label=analysis.label,
    )


def _false_position(
    analysis: ParametricAnalysis,
    trials: dict[float, ReliabilityResult],
    target: float,
    tolerance: float,
) -> float:
    """The Illinois method (Dowell and Jarratt 1971). Adds to `trials`, and returns the last."""
    cite("dowell1971")
    for end, result in trials.items():
        if _is_on_target(result, target, tolerance) or math.isnan(_excess(result, target)):
            return end
    (kept, kept_excess), (last, last_excess) = ((x, _excess(r, target)) for x, r in trials.items())
    if kept_excess * last_excess > 0:
        ends = " and ".join(f"{r.beta:.2f} at {x:g}" for x, r in trials.items())
        raise ValueError(f"β is {ends}, so the target {target:g} is not in between: widen bounds")
    for _ in range(MAX_TRIALS):
        value = last - last_excess * (last - kept) / (last_excess - kept_excess)
        trials[value] = analysis(value)
        excess = _excess(trials[value], target)
        if _is_on_target(trials[value], target, tolerance) or math.isnan(excess):
            break
        kept, kept_excess = (
            (last, last_excess) if excess * last_excess < 0 else (kept, kept_excess / 2)
        )
        last, last_excess = value, excess
    return value


def _excess(result: ReliabilityResult, target: float) -> float:
    """β less the target; NaN if the result cannot tell on which side it lies."""
    low, high = result.beta_interval
    if math.isinf(result.beta) and low < target < high:
        return math.nan
    return float(np.clip(result.beta - target, -MAX_EXCESS, MAX_EXCESS))


def _is_on_target(result: ReliabilityResult, target: float, tolerance: float) -> bool:
    """There is no point in coming closer than the method's own standard error."""
    low, high = result.beta_interval
    noise = (high - low) / 4 if math.isfinite(high - low) else 0.0
    return abs(result.beta - target) <= max(tolerance, noise)


def _slope(analysis: ParametricAnalysis, trials: dict[float, ReliabilityResult], x: float) -> float:
    """Of β at the trial `x`, from another that is near, yet clear of the noise. NaN if unknown."""
    beta = trials[x].beta
    clear = max(3 * float(np.nan_to_num(np.ptp(trials[x].beta_interval))), 0.1)
    others = [other for other in trials if other != x]
    other = min(others, key=lambda other: (abs(trials[other].beta - beta) <= clear, abs(other - x)))
    for _ in range(MAX_TRIALS):
        gap = abs(trials[other].beta - beta)
        if not gap > 4 * clear:
            break
        other = x + (other - x) * max(2 * clear / gap, 0.1)
        trials[other] = analysis(other)
    rise = trials[other].beta - beta
    return rise / (other - x) if 0 < abs(rise) < math.inf else math.nan
