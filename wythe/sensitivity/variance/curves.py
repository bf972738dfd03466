"""Sobol' indices along a curve, and aggregated over it (Gamboa, Janon, Klein and Lagnoux 2014)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, whole_number
from wythe._core.citing import cite
from wythe._core.result import axes_first
from wythe.sensitivity.estimates import SMALLEST_SAMPLE, Estimate
from wythe.sensitivity.responses import Response, warn_if_poor
from wythe.sensitivity.results import SensitivityResult, interval_table, provenance
from wythe.sensitivity.run_tables import constant_outputs, is_constant
from wythe.sensitivity.sampling import (
    FIRST_SAMPLE,
    SamplingScheme,
    Shares,
    check_run_count,
    input_extremes,
)
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.sensitivity.variance.curve_sums import CurveVariances, curve_variances, share_of
from wythe.sensitivity.variance.result import HOW_TO_READ, SobolIndices, indices_from

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTPUT = "the curve"
# Leaves a sampling error near 0.003 on smooth curves.
_SURROGATE_SAMPLE = 4096


@dataclass(frozen=True, repr=False, eq=False)
class CurveIndices(SensitivityResult):
    """Sobol' indices at each point of a curve, NaN where it does not vary.

    Attributes
    ----------
    aggregated : SobolIndices
        The shares of the variance summed over the points.
    mean, variance : Series
        Of the curve, by its index.
    """

    aggregated: SobolIndices
    mean: pd.Series
    variance: pd.Series

    @property
    def first(self) -> pd.DataFrame:
        """The share that each input (rows) explains alone at each point (columns)."""
        return self._by_point("first")

    @property
    def total(self) -> pd.DataFrame:
        """The share that each input (rows) has a part in at each point (columns)."""
        return self._by_point("total")

    @property
    def first_interval(self) -> pd.DataFrame:
        """`low` and `high` by input and point."""
        return self.interval_of("first")

    @property
    def total_interval(self) -> pd.DataFrame:
        """`low` and `high` by input and point."""
        return self.interval_of("total")

    def record(self) -> dict[str, Any]:
        along = {column: self._by_point(column).T.to_dict("list") for column in self.table}
        moments = {"mean": self.mean.tolist(), "variance": self.variance.tolist()}
        points = {"index": self.mean.index.tolist(), "aggregated": self.aggregated.record()}
        return super().record() | points | moments | along

    @axes_first
    def plot(self, kind: str = "total", ax: Axes | None = None, *, unit: str = "") -> Axes:
        """Each input's "total" or "first" index along the curve. `unit` is that of the index."""
        from wythe.charts.sensitivity import indices_along

        label = {"total": "Total", "first": "First-order"}[one_of("kind", kind, ("total", "first"))]
        tables = [self._by_point(kind + end) for end in ("", "_low", "_high")]
        return indices_along(
            *tables, label=f"{label} {self.aggregated.kind} index", unit=unit, ax=ax
        )

    def shares(self) -> pd.Series:
        return self.aggregated.shares()

    def headline(self) -> str:
        totals = self.aggregated.total.nlargest(5)
        listed = ", ".join(f"{name} {share:.3f}" for name, share in totals.items())
        answer = f"the total indices, aggregated over its {len(self.mean):,} points, are {listed}"
        first = self.described(f"{self.aggregated.kind} indices", answer)
        return "\n".join([first, *[HOW_TO_READ] * self.aggregated.dependent])

    def _by_point(self, column: str) -> pd.DataFrame:
        names = self.aggregated.table.index
        values = self.table[column].to_numpy().reshape(len(names), -1)
        return pd.DataFrame(values, index=names, columns=self.mean.index)


def curve_indices(
    response: Response, design: SamplingScheme, names: pd.Index, n: int | None
) -> CurveIndices:
    cite("gamboa2014")
    index = response.problem.index
    assert index is not None
    default = _SURROGATE_SAMPLE if response.is_surrogate else FIRST_SAMPLE
    count = default if n is None else whole_number("n", n, SMALLEST_SAMPLE)
    check_run_count(count, design.size)
    found = curve_variances(response, design, len(names), count)
    varies = _varying(found, input_extremes(response))
    variance = np.where(varies, found.variance.mean(axis=-1), 0) * found.scale**2
    errors = [
        _error_at(response, *each) for each in zip(index[varies], variance[varies], strict=True)
    ]
    error = SurrogateError.pooled(errors, found.variance[varies].mean(axis=-1))
    warn_if_poor(_OUTPUT, error, variance.sum())

    total = _bounds(found.total, found.variance, varies, errors)
    first = _bounds(found.first, found.variance, varies, errors)
    first = first if design.dependent else np.minimum(first, total)
    sums = [part[:, varies].sum(axis=1) for part in (found.first, found.total)]
    estimates = [
        share_of(part, found.variance[varies].sum(axis=0)) for part in (*sums, found.second)
    ]
    whole = Shares(estimates, found.mean.mean(), variance.mean(), error)
    method = f"sampling {response.label}"
    rows = pd.MultiIndex.from_product([names, index], names=["input", index.name])
    return CurveIndices(
        **provenance(response, _OUTPUT, method, error),
        table=interval_table(rows, first=first, total=total),
        aggregated=indices_from(response, _OUTPUT, method, names, whole, design.dependent),
        mean=pd.Series(found.mean, index, name="mean"),
        variance=pd.Series(variance, index, name="variance"),
    )


def _varying(found: CurveVariances, ends: np.ndarray) -> np.ndarray:
    """Which points vary, judged on the whole sample, since the first runs may miss a rare event."""
    spread = found.scale * np.sqrt(np.maximum(found.variance.mean(axis=-1), 0))
    rounding = np.array([is_constant(values, ends) for values in found.plain])
    floor = np.maximum(10 * np.ptp(found.plain, axis=1), 1e-13 * np.abs(found.mean))
    varies = spread > np.where(rounding, floor, 0)
    if not varies.any():
        constant_outputs({_OUTPUT: found.plain[0]}, ends)
    return varies


def _error_at(response: Response, point: Any, variance: float) -> SurrogateError:
    if response.error_of is None:
        return SurrogateError()
    return response.error_of(str(point)).beside(variance)


def _bounds(
    part: np.ndarray, whole: np.ndarray, varies: np.ndarray, errors: list[SurrogateError]
) -> np.ndarray:
    """Rows of the shares, low ends and high ends; each by input, then by point."""
    shares = share_of(part[:, varies], whole[varies])
    bounds = np.full((3, *part.shape[:2]), np.nan)
    for k, (point, error) in enumerate(zip(np.flatnonzero(varies), errors, strict=True)):
        bounds[..., point] = error.bounds(Estimate(shares.value[:, k], shares.margin[:, k]))
    return bounds.reshape(3, -1)
