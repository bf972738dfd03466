"""Measurements as they come: exact, censored at a limit, or rounded to a grid."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.rows import as_floats, as_table, require_finite
from wythe._core.warnings import warn

# Rounding to a finer step than this share of the standard deviation changes no fit.
_FINEST_STEP = 0.1
_NEIGHBOURS = 3

_UNNAMED = "the values"


def measurements(values: Any) -> tuple[str, np.ndarray]:
    """The name and the finite numbers of one column."""
    values = as_table(values)
    if np.ndim(values) != 1:
        raise ValueError(f"values must be one column, not of shape {np.shape(values)}")
    series = pd.Series(values)
    name = _UNNAMED if series.name is None else str(series.name)
    return name, require_finite(name, as_floats(series), series, "leave them out first")


@dataclass(frozen=True, eq=False)
class Sample:
    """Each value lies between `low` and `high`. They are equal for an exact value."""

    low: np.ndarray
    high: np.ndarray
    name: str = _UNNAMED
    step: float = 0.0  # of the grid, if the intervals come from rounding

    @property
    def of_name(self) -> str:
        """What follows "30 values" in a message: " of fm", or nothing if they have no name."""
        return "" if self.name == _UNNAMED else f" of {self.name}"

    @classmethod
    def of(cls, values: Any) -> Sample:
        """From a column, or from `scipy.stats.CensoredData`."""
        from scipy.stats import CensoredData

        if isinstance(values, Sample):
            return values
        if isinstance(values, CensoredData):
            parts = vars(values)  # SciPy gives no public access to them
            return cls.of_parts(
                *(parts[f"_{k}"] for k in ("uncensored", "right", "left", "interval"))
            )
        name, data = measurements(values)
        return cls(data, data, name)

    @classmethod
    def of_parts(cls, exact: Any, above: Any = (), below: Any = (), between: Any = ()) -> Sample:
        """Exact values, limits that a value was `above` or `below`, and pairs of limits."""
        exact, above, below = (measurements(part)[1] for part in (exact, above, below))
        between = require_finite("between", np.array(between, dtype=float).reshape(-1, 2))
        if np.any(between[:, 0] > between[:, 1]):
            raise ValueError("each pair of limits must begin with the lower one")
        low = np.r_[exact, above, np.full(len(below), -math.inf), between[:, 0]]
        return cls(low, np.r_[exact, np.full(len(above), math.inf), below, between[:, 1]])

    def limits(self) -> dict[str, list[Any]]:
        """What `of_parts` needs beside the exact values."""
        above, below = np.isinf(self.high), np.isinf(self.low)
        between = np.column_stack([self.low, self.high])[~(above | below | self.is_exact)]
        parts = {"above": self.low[above], "below": self.high[below], "between": between}
        return {key: part.tolist() for key, part in parts.items() if len(part)}

    def __len__(self) -> int:
        return len(self.low)

    @property
    def is_exact(self) -> np.ndarray:
        return self.low == self.high

    @property
    def is_open(self) -> np.ndarray:
        """Whether a value is known only to lie beyond a limit."""
        return np.isinf(self.high - self.low)

    @property
    def values(self) -> np.ndarray:
        """One number for each: the exact value, the limit, or the middle of the interval."""
        low = np.where(np.isinf(self.low), self.high, self.low)
        return low + (np.where(np.isinf(self.high), low, self.high) - low) / 2

    def where(self, kept: np.ndarray) -> Sample:
        return replace(self, low=self.low[kept], high=self.high[kept])

    def mapped(self, monotone: Callable[[np.ndarray], np.ndarray]) -> Sample:
        low, high = np.sort([monotone(self.low), monotone(self.high)], axis=0)
        return Sample(low, high, self.name)

    def unrounded(self) -> Sample:
        """Values that repeat on a coarse, even grid, as the intervals that they stand for."""
        levels = np.unique(self.low)
        if not self.is_exact.all() or not 3 <= len(levels) <= len(self) / 2:
            return self
        step = float(np.diff(levels).min())
        places = np.diff(levels) / step
        if step < _FINEST_STEP * self.low.std() or np.abs(places - places.round()).max() > 1e-4:
            return self
        return Sample(self.low - step / 2, self.high + step / 2, self.name, step)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, counts = np.unique(np.column_stack([self.low, self.high]), axis=0, return_counts=True)
        return rows[:, 0], rows[:, 1], counts

    def log_likelihood(self, law: Any) -> Any:
        """Under a law with `logpdf`, `cdf` and `sf`. Its parameters may be columns of arrays."""
        low, high, counts = self._distinct
        exact = low == high
        with np.errstate(all="ignore"):
            total = law.logpdf(low[exact]) @ counts[exact] if exact.any() else 0.0
            if not exact.all():
                low, high = low[~exact], high[~exact]
                below = law.cdf(low)
                mass = np.where(below > 0.5, law.sf(low) - law.sf(high), law.cdf(high) - below)
                total = total + np.log(mass) @ counts[~exact]
        return np.where(np.isnan(total), -math.inf, total)[()]

    def distance_from(self, variable: Any) -> float:
        """The Kolmogorov-Smirnov distance, at the points where the sample's own cdf is known.

        Censored values leave that cdf a range, and the distance is to the nearer end of it.
        """
        low, high = np.sort(self.low), np.sort(self.high)
        edges = np.unique(np.r_[low, high])
        edges = edges[np.isfinite(edges)]
        slack = 1e-3 * self.step  # neighbouring intervals meet only up to rounding
        surely = np.searchsorted(high, edges + slack, "right") / len(self)
        perhaps = np.searchsorted(low, edges - slack, "left") / len(self)
        below = variable.cdf(edges)
        before = below - sum((edges == at) * mass for at, mass in variable.atoms.items())
        return float(max((surely - below).max(), (before - perhaps).max(), 0.0))


def warn_of_piles(sample: Sample) -> None:
    """Many equal values at one end are likely tests that stopped at a limit."""
    levels, counts = np.unique(sample.low[sample.is_exact & (sample.low != 0)], return_counts=True)
    if sample.is_open.any() or len(levels) <= _NEIGHBOURS:
        return
    for word, side, key, step in (
        ("highest", "right", "above", -1),
        ("lowest", "left", "below", 1),
    ):
        count, usual = counts[::step][0], counts[::step][1 : 1 + _NEIGHBOURS].max()
        level = levels[::step][0]
        beside_zero = step > 0 and 0 in sample.low
        if count > usual + 2 * math.sqrt(usual) and not beside_zero:
            warn(
                "values-piled",
                f"{count:,} of {len(sample):,} values{sample.of_name} equal the {word} value, "
                f"{level:g}. If those tests stopped at a limit, they are censored, and the fitted "
                "scatter is too small.",
                f"Fit scipy.stats.CensoredData.{side}_censored(values, values == {level:g}), or "
                f"in a study file write censored_{key} = {level:g}.",
            )
