"""Learning curves: how the error falls as runs are added."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from wythe._core.checks import whole_number
from wythe._core.progress import progress
from wythe._core.result import Result
from wythe._core.warnings import silenced
from wythe.surrogates import runs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.fitted import relative_error
from wythe.surrogates.validation.plan import Plan

_DRAWS = 200


@dataclass(frozen=True, repr=False, eq=False)
class LearningCurve(Result):
    """`table` has a row for each number of runs and a column for each surrogate's error.

    `low` and `high` bound a 90 % band for the random choice of training and test runs. A rise
    within the band is chance. The last row is the `error` of the comparison.
    """

    table: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame

    @classmethod
    def joined(
        cls, curves: Sequence["LearningCurve"], join: Callable[[list[pd.DataFrame]], pd.DataFrame]
    ) -> "LearningCurve":
        return cls(*(join([getattr(c, part) for c in curves]) for part in ("table", "low", "high")))

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def record(self) -> dict[str, Any]:
        return super().record() | {"low": self.low, "high": self.high}

    def plot(self, ax: Any = None) -> Any:
        """The errors and their bands against the number of runs, on log axes."""
        from wythe.charts.surrogates import learning_curves

        return learning_curves(self.table, band=(self.low, self.high), ax=ax)

    def headline(self) -> str:
        return "Relative mean squared error (MSE / variance) against the number of training runs"


def learning_curve(
    surrogates: Mapping[str, Surrogate],
    held_out: pd.DataFrame,
    errors: pd.Series,
    plan: Plan,
    sizes: Sequence[int] | None,
    repeats: int,
    seed: int | None,
) -> LearningCurve:
    """The median error of fits to subsets, on the runs left out.

    The last row holds the comparison's own `errors`, with a band as wide as that of `held_out`.
    """
    repeats = whole_number("repeats", repeats)
    point_of_row = runs.point_numbers(plan.X)
    units = point_of_row if plan.groups is None else plan.groups
    n, random = len(np.unique(point_of_row)), np.random.default_rng(seed)
    sizes = _checked_sizes(sizes, n)
    orders = [random.permutation(np.unique(units)) for _ in range(repeats)]
    y = next(iter(surrogates.values())).y_train_
    summary = partial(_median_and_band, y, units, plan.weights, random)
    rows = {}
    with progress(len(sizes), "Learning curve") as bar, silenced():  # a poor fit shows in its error
        for size in sizes:
            subsets = [_subset(units, order, size, point_of_row) for order in orders]
            rows[size] = {
                name: summary([(_predictions(surrogates[name], part), ~part) for part in subsets])
                for name in held_out
            }
            bar.update()
    everything = np.ones(len(y), bool)
    rows[n] = {}
    for name in held_out:
        middle, low, high = np.add(summary([(held_out[name].to_numpy(), everything)]), 1e-300)
        rows[n][name] = errors[name], errors[name] * (low / middle), errors[name] * (high / middle)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("runs")
    return LearningCurve(*(table.map(itemgetter(part)) for part in range(3)))


def _subset(units: np.ndarray, order: np.ndarray, size: int, points: np.ndarray) -> np.ndarray:
    """The first whole groups in `order` that hold `size` points. The last is always left out."""
    counts = pd.Series(points).groupby(units).nunique()[order].cumsum()
    return np.isin(units, order[: min(np.searchsorted(counts, size) + 1, len(order) - 1)])


def _median_and_band(
    y: np.ndarray,
    units: np.ndarray,
    weights: np.ndarray | None,
    random: np.random.Generator,
    trials: list[tuple[np.ndarray, np.ndarray]],
) -> tuple[float, float, float]:
    """Each trial has predictions, and the rows that test them. The band comes from a Bayesian
    bootstrap (Rubin 1981) of those rows or their groups, pooled over the trials.
    """
    errors, draws = [], []
    for predictions, tested in trials:
        errors.append(relative_error(y, predictions, tested, weights))
        shares = np.ones(len(y))[tested] if weights is None else weights[tested]
        squares = np.minimum(np.abs(y - predictions)[tested] / (np.ptp(y) or 1.0), 1e100) ** 2
        unit = np.unique(units[tested], return_inverse=True)[1]
        sums = np.array([np.bincount(unit, shares * squares), np.bincount(unit, shares)])
        sums = sums / (sums.sum(axis=1, keepdims=True) + 1e-300)
        drawn = sums @ random.exponential(size=(sums.shape[1], _DRAWS))
        draws.append(errors[-1] * drawn[0] / (drawn[1] + 1e-300))
    middle, (low, high) = np.median(errors), np.quantile(draws, [0.05, 0.95])
    return float(middle), float(min(low, middle)), float(max(high, middle))


def _checked_sizes(sizes: Sequence[int] | None, n: int) -> list[int]:
    if sizes is None:
        sizes = [max(round(share * n), runs.MIN_RUNS) for share in (0.12, 0.2, 0.35, 0.6)]
    checked = sorted({whole_number("each size", size, runs.MIN_RUNS) for size in sizes})
    if checked and checked[-1] > n:
        raise ValueError(
            f"sizes must be at most the number of training runs, {n}, not {checked[-1]}"
        )
    return [size for size in checked if size < n]


def _predictions(surrogate: Surrogate, subset: np.ndarray) -> np.ndarray:
    X, y = surrogate.X_train_, surrogate.y_train_
    return clone(surrogate).fit(X[subset], y[subset]).predict(X)
