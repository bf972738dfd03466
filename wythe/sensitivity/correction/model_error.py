"""How wrong a model is, from a table of tests and its predictions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of, series_of
from wythe._core.errors import list_rows
from wythe._core.result import Result, axes_first, carries_warnings
from wythe._core.rows import as_table, check_pairing
from wythe._core.warnings import Caution, emit, silenced
from wythe.problems.inputs.fitting import DistributionFit, fit_distribution
from wythe.problems.inputs.variables import RandomVariable
from wythe.sensitivity.correction import observations, ratios
from wythe.sensitivity.correction.corrector import ErrorCorrector
from wythe.surrogates.runs import is_constant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW_TESTS = 15


@dataclass(frozen=True, repr=False, eq=False)
class ModelError(Result):
    """Statistics of the ratio test / prediction; intervals are 95 %.

    `residuals` has a row for each test: `test`, `prediction`, `ratio`, the `corrected` prediction
    and the `residual` ratio. The last two come from a corrector fitted without that test,
    or without its group.
    `trends` has a row for each feature, with the rank `correlation`, its `p_value`, and `trend`,
    which is True if p < 0.05. The columns `..._after` give the same after the correction.
    `to_frame()` also gives `overpredicted`, the share of tests below their prediction.
    """

    bias: float
    bias_interval: tuple[float, float]
    cov: float
    cov_interval: tuple[float, float]
    trends: pd.DataFrame
    residuals: pd.DataFrame
    corrector: ErrorCorrector

    @property
    def n(self) -> int:
        """The number of tests."""
        return len(self.residuals)

    @cached_property
    def distribution(self) -> DistributionFit:
        """Distributions fitted to the ratios: `.best`, `.to_frame()` and `.plot()`."""
        with silenced("small-sample", "tail-uncertain", "values-piled"):  # the fit holds them
            return fit_distribution(self.residuals["ratio"].rename("test / prediction"))

    def variable(self, *, family: str = "auto", predictive: bool = False) -> RandomVariable:
        """The uncorrected model error, with `bias` and `cov`, as an input of a limit state.

        `predictive` adds the statistical uncertainty of a small sample; see `from_tests`.
        """
        groups = self.corrector.groups_
        return ratios.variable_like(self.residuals["ratio"], self.bias, family, predictive, groups)

    def to_frame(self) -> pd.DataFrame:
        """Bias and CoV of the original model and, if a trend was learned, the corrected one."""
        table = self.corrector.to_frame()
        return table.iloc[:1] if self.corrector.is_constant_ else table

    def record(self) -> dict[str, Any]:
        return {
            "n": self.n,
            "bias": self.bias,
            "bias_interval": list(self.bias_interval),
            "cov": self.cov,
            "cov_interval": list(self.cov_interval),
            "distribution": self.distribution.best.to_dict(),
            "features": self.corrector.taken_as_,
            "trends": self.trends.to_dict("index"),
            "corrector": {
                "kernel": self.corrector.kernel_,
                "constant_reason": self.corrector.constant_reason_,
                "residual_cov": self.corrector.residual_cov_,
            },
        }

    def plot(self, ax: Axes | None = None, *, unit: str = "") -> Axes:
        """Tests against predictions, original and corrected."""
        from wythe.charts.model_error import tests_against_predictions

        predictions = self._before_and_after("prediction", "corrected")
        return tests_against_predictions(self.residuals["test"], predictions, unit=unit, ax=ax)

    @axes_first
    def plot_residuals(
        self, feature: str | None = None, ax: Axes | None = None, *, unit: str = ""
    ) -> Axes:
        """The ratios before and after, against a feature; by default the one with most trend."""
        from wythe.charts.model_error import ratios_against

        if feature is None:
            feature = self.trends["p_value"].idxmin()
        along = self.corrector.features_[one_of("feature", feature, self.trends.index)]
        return ratios_against(along, self._before_and_after("ratio", "residual"), unit=unit, ax=ax)

    def _before_and_after(self, before: str, after: str) -> pd.DataFrame:
        labels = self.to_frame().index
        return self.residuals[[before, after][: len(labels)]].set_axis(labels, axis=1)

    def headline(self) -> str:
        trending = self.trends.index[self.trends["trend"]]
        trend = f"a trend with {list_rows(trending)}" if len(trending) else "no clear trend"
        corrected = f" It leaves a CoV of {self.corrector.residual_cov_:.3g}."
        return (
            f"Test / prediction has a mean (bias) of {self.bias:.3g} and a CoV of {self.cov:.3g} "
            f"in {self.n:,} tests. It shows {trend}.\n{self.corrector.headline()}"
            f"{corrected * (not self.corrector.is_constant_)}"
        )


@carries_warnings
def model_error(
    test: Any,
    prediction: Any,
    features: Any = None,
    *,
    kernel: str = "auto",
    groups: Any = None,
    series: Any = None,
) -> ModelError:
    """Bias, scatter, distribution and trends of test / prediction, and a corrector for them.

    Parameters
    ----------
    test, prediction : array of shape (n,)
        Positive values in one unit, paired by position.
    features : table, optional
        What the error may depend on, as numbers or text, with a row for each test. Without it,
        the prediction is the only feature.
    kernel : str
        The corrector's.
    series, groups : array of shape (n,) or str, optional
        Each test's series, or the column of `features` that holds it. Whole series are held out,
        and the intervals and trend tests allow for the correlation within a series.

    Returns
    -------
    ModelError

    Examples
    --------
    >>> test = wy.Lognormal(mean=120, cov=0.1).ppf(np.linspace(0.02, 0.98, 25))
    >>> round(wy.model_error(test, np.full(25, 100)).bias, 2)
    1.2
    """
    features, groups = observations.split_groups(features, series_of(groups, series))
    table, features = _paired(test, prediction, features)
    if groups is not None:
        check_pairing({"test": test, "groups": groups}, refuse=True)
        groups = np.asarray(groups)
    with silenced("corrector-constant"):
        corrector = ErrorCorrector(kernel=kernel).fit(features, table["ratio"], groups)
    residual = corrector.residuals_.to_numpy()
    table = table.assign(corrected=table["test"] / residual, residual=residual)
    after = ratios.trend_tests(features, table["residual"], corrector.groups_).add_suffix("_after")
    trends = ratios.trend_tests(features, table["ratio"], corrector.groups_).join(after)
    emit(*_cautions(corrector, trends))
    row = corrector.to_frame().loc["original"].to_dict()
    return ModelError(
        bias=row["bias"],
        bias_interval=(row["bias_low"], row["bias_high"]),
        cov=row["cov"],
        cov_interval=(row["cov_low"], row["cov_high"]),
        trends=trends,
        residuals=table,
        corrector=corrector,
    )


def _paired(test: Any, prediction: Any, features: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The checked tests and features, under the row labels of `test`."""
    test, prediction = as_table(test), as_table(prediction)
    tests = observations.positive_column("test", test)
    predicted = observations.positive_column("prediction", prediction).to_numpy()
    check_pairing({"test": test, "prediction": prediction}, refuse=True)
    table = pd.DataFrame({"test": tests, "prediction": predicted, "ratio": tests / predicted})
    if is_constant(table["ratio"].to_numpy()):
        raise ValueError(
            f"test / prediction is {table['ratio'].iloc[0]:.6g} in every row, so there is no error "
            "to describe; are they the same column?"
        )
    if features is None:
        return table, table[["prediction"]]
    checked = observations.feature_table(features)
    labelled = isinstance(features, pd.DataFrame | pd.Series)
    check_pairing(
        {"test": test, "features": checked if labelled else checked.to_numpy()}, refuse=True
    )
    return table, checked.set_axis(table.index)


def _cautions(corrector: ErrorCorrector, trends: pd.DataFrame) -> tuple[Caution, ...]:
    """A constant corrector gets a warning here only if it leaves a trend in the residuals."""
    n, left = len(corrector.ratio_), trends.index[trends["trend_after"]]
    if n < _FEW_TESTS:
        return (
            Caution(
                "few-tests",
                f"{n} tests are too few to learn a trend or to choose a distribution. The "
                "corrector is a constant, and the CoV is uncertain (see cov_interval).",
            ),
        )
    if not len(left):
        return ()
    reason = corrector.constant_reason_
    why = f" The corrector is a constant, because {reason}." if reason else ""
    return (
        Caution(
            "trend-left",
            f"After correction, test / prediction still has a trend with {list_rows(left)}.{why}",
            "Add tests, or try fewer or different features.",
        ),
    )
