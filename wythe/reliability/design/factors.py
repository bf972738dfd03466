"""The factors with the least weighted miss of a target β, for any way of finding β."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import finite, one_of, positive
from wythe._core.result import Result
from wythe._core.warnings import warn
from wythe.reliability.probability import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Factors = dict[str, float]
Ranges = Mapping[str, tuple[float, float]]
# From arrays of trial factors to β, with a row for each case and a column for each trial.
Betas = Callable[[Mapping[str, np.ndarray]], np.ndarray]

MOST_FACTORS = 8
_GRID_POINTS = 7000
_REACH = 5
_MOST_MOVES = 200


@dataclass(frozen=True, repr=False, eq=False)
class FactorCalibration(Result):
    """Calibrated factors.

    Attributes
    ----------
    factors, original_factors : dict
        After and before.
    table : DataFrame
        For each case, its weight, β before and after, and the standard error of β after.
    intervals : dict
        Each varied factor's 95 % interval from the errors of β, where it is known.
    """

    factors: dict[str, float]
    original_factors: dict[str, float]
    target: float
    table: pd.DataFrame
    n_calls: int
    intervals: dict[str, Interval] = field(default_factory=dict, kw_only=True)
    converged: bool = field(default=True, kw_only=True)

    @property
    def target_beta(self) -> float:
        return self.target

    def record(self) -> dict[str, Any]:
        names = "factors original_factors target_beta table n_calls intervals converged"
        return {name: getattr(self, name) for name in names.split()}

    def to_frame(self) -> pd.DataFrame:
        """The factors and the weighted spread of β, before and after."""
        table = self.table[self.table["weight"] > 0]
        weights, rows = table["weight"].to_numpy(), {}
        for stage, factors in (("before", self.original_factors), ("after", self.factors)):
            beta = table[f"beta_{stage}"].to_numpy()
            mean = weights @ beta
            rows[stage] = factors | {
                "mean β": mean,
                "std of β": np.sqrt(weights @ (beta - mean) ** 2),
                "lowest β": beta.min(),
                "highest β": beta.max(),
                "rms miss": np.sqrt(weights @ (beta - self.target) ** 2),
                "share below target": weights @ (beta < self.target),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each case's β, before and after."""
        from wythe.charts.reliability import beta_against

        stages = self.table.rename(columns={"beta_before": "before", "beta_after": "after"})
        table = stages.melt("case", ["before", "after"], "Factors", "beta")
        return beta_against(table, "case", by="Factors", target=self.target, xlabel="Case", ax=ax)

    def headline(self) -> str:
        factors = ", ".join(f"{name} = {value:.2f}" for name, value in self.factors.items())
        status = "" if self.converged else "NOT CONVERGED. "
        return (
            f"{status}The factors that bring the cases closest to β = {self.target:g} are "
            f"{factors}."
        )


@dataclass(frozen=True, eq=False)
class Objective:
    """The weighted sum of (β - target)², with a shortfall counted `penalty` times.

    Factors are multiples of `step`.
    """

    target: float
    weights: np.ndarray
    penalty: float
    original: Factors
    step: float

    def counts(self, betas: np.ndarray) -> np.ndarray:
        return np.where(betas < self.target, self.penalty, 1.0)

    def best(self, betas: Betas, ranges: Ranges) -> Factors:
        """A coarse grid, then finer ones about the best point: a change of clause kinks β."""

        def best_of(axes: Mapping[str, np.ndarray]) -> Factors:
            values = [np.unique(np.clip(self._rounded(axes[n]), *ranges[n])) for n in ranges]
            grid = dict(zip(ranges, map(np.ravel, np.meshgrid(*values)), strict=True))
            found = betas(self.original | grid)  # type: ignore[arg-type]
            misfit = self.weights @ (self.counts(found) * (found - self.target) ** 2)
            # A factor that changes nothing stays where the code has it.
            misfit += 1e-7 * sum(np.abs(grid[name] - self.original[name]) for name in grid)
            return {name: float(values[np.argmin(misfit)]) for name, values in grid.items()}

        count = max(int(_GRID_POINTS ** (1 / len(ranges))), 3)
        reach = min((count - 1) // 2, _REACH)
        widest = max(high - low for low, high in ranges.values()) / self.step
        stride = max(math.ceil(widest / (count - 1)), _REACH)
        coarse = stride * self.step
        best = best_of(
            {n: np.arange(low, high + coarse, coarse) for n, (low, high) in ranges.items()}
        )
        stride = max(stride // max(reach, 2), 1)
        for _ in range(_MOST_MOVES):
            nearby = stride * self.step * np.arange(-reach, reach + 1)
            previous, best = best, best_of({name: value + nearby for name, value in best.items()})
            if best == previous and stride == 1:
                break
            stride = max(stride // max(reach, 2), 1) if best == previous else stride
        return self.original | best

    def _rounded(self, values: np.ndarray) -> np.ndarray:
        return np.round(np.round(values / self.step) * self.step, 12)


def checked_ranges(bounds: Ranges, factors: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    if not isinstance(bounds, Mapping) or not bounds:
        raise ValueError(f"bounds must name at least one of {', '.join(factors)}.")
    if len(bounds) > MOST_FACTORS:
        raise ValueError(f"bounds may name at most {MOST_FACTORS} factors, not {len(bounds)}.")
    ranges = {}
    for name, ends in bounds.items():
        one_of("a factor in bounds", name, factors)
        if np.shape(ends) != (2,) or not 0 < positive(
            f"the lower bound of {name}", ends[0]
        ) <= finite(f"the upper bound of {name}", ends[1]):
            raise ValueError(f"The bounds of {name} must be (low, high), not {ends!r}.")
        ranges[name] = float(ends[0]), float(ends[1])
    return ranges


def as_shares(name: str, weights: Sequence[float]) -> np.ndarray:
    values = np.array(weights, dtype=float)
    if not (np.all(values >= 0) and 0 < values.sum() < np.inf):
        raise ValueError(f"{name} must be finite, not negative and not all zero.")
    return values / values.sum()


def warn_at_bounds(best: Mapping[str, float], ranges: Ranges) -> None:
    for name, (low, high) in ranges.items():
        if low < high and best[name] in (low, high):
            warn(
                "factor-at-bound",
                f"{name} stopped at its bound of {best[name]:g}; the best value may lie beyond.",
                "Widen its bounds.",
            )
