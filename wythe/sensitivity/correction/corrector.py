"""A correction for a model's systematic error, learned from tests (Metwally 2022, chapter 5)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import column_or_1d

from wythe._core.archive import CORRECTOR, read_archive, write_archive
from wythe._core.checks import one_of, series_of
from wythe._core.citing import cite
from wythe._core.result import axes_first
from wythe._core.rows import as_table, check_pairing
from wythe._core.warnings import Caution, emit
from wythe.problems.inputs.variables import RandomVariable
from wythe.sensitivity.correction import observations, ratios, series
from wythe.sensitivity.correction.trend import Trend
from wythe.sensitivity.correction.two_levels import TwoLevels
from wythe.sensitivity.surrogate_error import SurrogateError
from wythe.surrogates import runs
from wythe.surrogates.estimator import Estimator
from wythe.surrogates.gaussian.kernels import KERNELS
from wythe.surrogates.validation.groups import group_numbers, grouping_caution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A trend is fitted only with at least this many tests, and this many for each feature.
_FEWEST_FOR_TREND = 15
_FEWEST_PER_FEATURE = 4
_SLICE_POINTS = 60


class ErrorCorrector(Estimator):
    """Predicts the mean of test / prediction from features, as a scikit-learn regressor.

    A test is modelled as prediction * corrector.predict(features) * residual, where the residual
    has mean one. With few tests, or a trend that cross-validation does not confirm, the corrector
    is the mean ratio, and warns of it.

    Features are numbers or text. A column of text is a category, and an unknown level is refused.
    A flat array is read as one feature, or as one row.

    Parameters
    ----------
    kernel : str
        One of Kriging's, or "auto" to choose as Kriging does, which is slower.

    Attributes
    ----------
    residuals_ : Series
        Each test's ratio over a correction fitted without that test, or without its group.
    residual_cov_ : float
        Their coefficient of variation.
    constant_reason_ : str or None
        Why the corrector is a constant.

    Examples
    --------
    >>> tests = pd.DataFrame({"unit": ["clay", "AAC"] * 10})
    >>> ratio = np.tile([1.25, 0.9, 1.15, 1.0], 5)
    >>> wy.ErrorCorrector().fit(tests, ratio).predict({"unit": "clay"}).round(1)
    array([1.2])
    """

    _trend: Trend | TwoLevels | None
    # Set on the instance only if groups are given, because the fingerprint of a stored run
    # hashes the instance's attributes.
    _groups: np.ndarray | None = None

    def __init__(self, *, kernel: str = "auto") -> None:
        self.kernel = kernel

    def fit(self, X: Any, y: Any, groups: Any = None, *, series: Any = None) -> Self:
        """Learn from a table of features X, numbers or text, and the ratios y = test / prediction.

        `series` (or `groups`) labels each test, or names the column that does. Whole series are
        then held out, so that `residual_cov_` is what a new series would show.
        """
        one_of("kernel", self.kernel, ("auto", *KERNELS))
        # Work on a blank copy, so that a fit that fails leaves nothing half done.
        new = type(self)(kernel=self.kernel)
        X, groups = observations.split_groups(X, series_of(groups, series))
        new._store_tests(X, y)
        if groups is not None:
            new._groups = group_numbers(groups, new.features_)
        new._learn()
        self.__dict__.pop("_groups", None)
        self.__dict__.update(vars(new))
        emit(*self.warnings)
        cite(*self.references)
        return self

    @property
    def warnings(self) -> tuple[Caution, ...]:  # type: ignore[override]
        if reason := getattr(self, "constant_reason_", None):
            message = f"The corrector is the constant {self._factor:.4g}, because {reason}."
            return (Caution("corrector-constant", message),)
        ungrouped = hasattr(self, "features_") and self._groups is None
        return (caution,) if ungrouped and (caution := grouping_caution(self.features_)) else ()

    @property
    def references(self) -> tuple[str, ...]:  # type: ignore[override]
        """The BibTeX keys of its methods."""
        learned = ("metwally2022", "rasmussen2006", "duan1983")
        return learned if getattr(self, "_trend", None) else ()

    @property
    def groups_(self) -> np.ndarray | None:
        """Each test's group as a number, if groups were given."""
        self.require_fitted()
        return self._groups

    @property
    def levels_(self) -> dict[str, tuple[str, ...]]:
        """The levels of each feature that holds text."""
        self.require_fitted()
        return {name: each.levels for name, each in observations.categories(self.features_).items()}

    @property
    def taken_as_(self) -> dict[str, str]:
        """How each feature was read: as a category, a flag or a number."""
        self.require_fitted()
        return observations.kinds(self.features_)

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The mean ratio, and on request the standard deviation of a new test's ratio about it.

        X is a table, an array, or a dict in which numbers and arrays may be mixed.
        """
        self.require_fitted()
        cite(*self.references)
        features = observations.feature_table(X, self.features_)
        if self._trend is None:
            mean = np.full(len(features), self._factor)
            return (mean, mean * self.residual_cov_) if return_std else mean
        if not return_std:
            return self._factor * np.exp(self._trend.log_ratio(self._encoded(features)))
        log_mean, log_std = self._trend.log_ratio(self._encoded(features), return_std=True)
        mean = self._factor * np.exp(log_mean)
        # The Gaussian process gives the scatter within a series, and a new series has more.
        least = 0.0 if self._groups is None else self.residual_cov_
        return mean, mean * np.maximum(np.sqrt(np.expm1(log_std**2)), least)

    @property
    def is_constant_(self) -> bool:
        self.require_fitted()
        return self._trend is None

    @property
    def kernel_(self) -> str | None:
        """The kernel in use, or None for a constant and for tests of just two kinds."""
        self.require_fitted()
        return None if self._trend is None else self._trend.kernel

    def variable(
        self, at: Any = None, *, family: str = "auto", predictive: bool = False
    ) -> RandomVariable:
        """A random variable for a limit state, with the CoV `residual_cov_`.

        With no argument it is the residual, of mean one, to multiply `predict` by. Given one row
        of features `at`, it is the whole model error there. `family` is "auto" for the best fit,
        or a name such as "normal" or "lognormal". `predictive` adds the statistical
        uncertainty of a small sample; see `from_tests`.
        """
        self.require_fitted()
        mean = [1.0] if at is None else self.predict(at)
        if len(mean) != 1:
            raise ValueError(f"at must be one row of features, not {len(mean)}")
        return ratios.variable_like(
            self.residuals_, float(mean[0]), family, predictive, self.groups_
        )

    def slices(
        self,
        feature: str,
        *,
        by: str | Mapping[str, Iterable[float]] | None = None,
        at: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """The correction along one feature (the index), over the range of the tests.

        The other features are at their medians or commonest levels, or as in `at`. There is a
        column for each level of `by`: a category; another feature, for its 10, 50 and 90 %
        quantiles; or {feature: levels}.
        """
        self.require_fitted()
        names = list(self.features_)
        along = self.features_[one_of("feature", feature, names)]
        levels = self.levels_
        grid = np.array(levels.get(feature) or np.linspace(along.min(), along.max(), _SLICE_POINTS))
        held = {n: x.mode()[0] if n in levels else x.median() for n, x in self.features_.items()}
        held |= {one_of("each key of at", name, names): value for name, value in (at or {}).items()}
        curves = {
            label: self.predict(held | level | {feature: grid})
            for label, level in self._levels(by, [n for n in names if n != feature]).items()
        }
        return pd.DataFrame(curves, index=pd.Index(grid, name=feature))

    @axes_first
    def plot(
        self,
        feature: str | None = None,
        ax: Axes | None = None,
        *,
        by: str | Mapping[str, Iterable[float]] | None = None,
        at: Mapping[str, float] | None = None,
        unit: str = "",
    ) -> Axes:
        """The `slices` along a feature, by default the most influential, whose unit is `unit`."""
        from wythe.charts.model_error import correction_slices

        self.require_fitted()
        if feature is None:
            feature = max(self.features_, key=lambda name: np.ptp(self.slices(name).to_numpy()))
        return correction_slices(self.slices(feature, by=by, at=at), unit=unit, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted corrector to one file, which `wythe.load` reads."""
        self.require_fitted()
        data = {
            "kernel": self.kernel,
            "features": self.features_.to_dict("list"),
            "ratio": self.ratio_.tolist(),
            "residuals": self.residuals_.tolist(),
            "factor": self._factor,
            "trend": self._trend and self._trend.to_dict(),
            "constant_reason": self.constant_reason_,
        }
        if self._groups is not None:
            data["groups"] = self._groups.tolist()
        # A file that has none of these is written as version 1, which older readers can open.
        new = self.levels_ or self._groups is not None or isinstance(self._trend, TwoLevels)
        version = CORRECTOR.version if new else 1
        write_archive(path, CORRECTOR._replace(version=version), data, {})

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a corrector written by `save`."""

        return read_archive(path, "corrector", {CORRECTOR: lambda data, _: cls().restore(data)})

    def to_frame(self) -> pd.DataFrame:
        """The ratio's statistics before the correction, and cross-validated after it."""
        self.require_fitted()
        return ratios.summary({"original": self.ratio_, "corrected": self.residuals_}, self._groups)

    def restore(self, data: dict[str, Any]) -> Self:
        """Set the fitted state from the data of a saved file."""
        self.kernel = data["kernel"]
        self._store_tests(data["features"], data["ratio"])
        if "groups" in data:
            self._groups = group_numbers(data["groups"], self.features_)
        features, ratio = self._encoded(self.features_), self.ratio_.to_numpy()
        self._trend = data["trend"] and Trend.from_dict(data["trend"], features, ratio)
        self._factor, self.constant_reason_ = float(data["factor"]), data["constant_reason"]
        return self._store_residuals(data["residuals"])

    def _store_tests(self, X: Any, y: Any) -> None:
        if y is None:
            raise ValueError("fitting requires y to be passed, but the target y is None")
        if not isinstance(y, pd.DataFrame) and np.asarray(y).shape[1:] == (1,):
            y = column_or_1d(np.asarray(as_table(y)), warn=True)
        self.features_ = observations.feature_table(X)
        ratio = observations.positive_column("the ratio y", y)
        labelled = isinstance(X, pd.DataFrame | pd.Series) and isinstance(y, pd.Series)
        check_pairing(
            {"X": self.features_, "y": ratio if labelled else ratio.to_numpy()}, refuse=True
        )
        self.ratio_ = pd.Series(ratio.to_numpy(), self.features_.index, name="ratio")
        self.n_features_in_ = self.features_.shape[1]
        self.feature_names_in_ = np.array(self.features_.columns, dtype=object)
        numbers = observations.encoded(self.features_, self.features_)
        self._varying = [n for n, x in numbers.items() if not runs.is_constant(x.to_numpy())]

    def _encoded(self, features: pd.DataFrame) -> pd.DataFrame:
        return observations.encoded(features, self.features_)[self._varying]

    def _learn(self) -> Self:
        ratio = self.ratio_.to_numpy()
        self.constant_reason_ = self._reason_for_no_trend()
        if self.constant_reason_ is None:
            self._trend = Trend.fit(self._encoded(self.features_), ratio, self.kernel)
            log_residuals = np.log(ratio) - self._trend.held_out(self._groups)
            varying = self.features_.loc[:, self.features_.nunique() > 1]
            if ratios.confirms_trend(varying, self.ratio_, log_residuals, self._groups):
                # The smearing estimate (Duan 1983) turns the median of the ratio into its mean.
                self._factor = float(np.exp(log_residuals).mean())
                return self._store_residuals(np.exp(log_residuals) / self._factor)
            self.constant_reason_ = "no trend predicts clearly better in cross-validation"
        self._trend, self._factor = None, float(ratio.mean())
        return self._store_residuals(ratio / series.mean_of_others(ratio, self._groups))

    def _reason_for_no_trend(self) -> str | None:
        n, needed = (
            len(self.ratio_),
            max(_FEWEST_FOR_TREND, _FEWEST_PER_FEATURE * len(self._varying)),
        )
        if runs.is_constant(self.ratio_.to_numpy()):
            return "every test has the same ratio"
        if n < needed:
            return f"{n} tests are too few to learn a trend (at least {needed} are needed)"
        if not self._varying:
            return "no feature varies"
        if self._groups is not None and n - np.bincount(self._groups).max() < _FEWEST_FOR_TREND / 2:
            return "too few tests lie outside the largest group to check a trend"
        return None

    def _store_residuals(self, residuals: Any) -> Self:
        self.residuals_ = pd.Series(residuals, self.ratio_.index, float, name="residual")
        self.residual_cov_ = float(self.residuals_.std() / self.residuals_.mean())
        return self

    def _levels(self, by: Any, names: list[str]) -> dict[str, dict[str, float]]:
        if by is None:
            return {"correction": {}}
        if isinstance(by, str):
            column = self.features_[one_of("by", by, names)]
            by = {by: self.levels_.get(by) or column.quantile([0.1, 0.5, 0.9])}
        if not isinstance(by, Mapping) or len(by) != 1:
            raise TypeError(f"by must be one feature's name, or {{name: levels}}, not {by!r}")
        ((name, levels),) = by.items()
        one_of("by", name, names)
        shown = {x: x if isinstance(x, str) else f"{float(f'{x:.3g}'):g}" for x in levels}
        return {f"{name} = {text}": {name: level} for level, text in shown.items()}

    def error_of_trend(self) -> SurrogateError:
        """The error of the fitted mean ratio: the residual scatter times the mean leverage."""
        self.require_fitted()
        if self._trend is None:
            raise ValueError(
                f"the corrector is constant ({self.constant_reason_}), so there is no variance "
                "to share among the features"
            )
        fitted, ratio = self.predict(self.features_), self.ratio_.to_numpy()
        scatter = SurrogateError.of(fitted, ratio - ratio / self.residuals_.to_numpy())
        leverage = max(1 - np.std(ratio / fitted) / self.residual_cov_, 1 / len(ratio))
        return SurrogateError(
            scatter.relative * leverage, scatter.scatter, len(ratio), fitted.var()
        )

    def headline(self) -> str:
        what = f"the constant {self._factor:.4g}, because {self.constant_reason_}"
        if not self.is_constant_:
            what = "the mean ratio of each of the two kinds of test"
        if self.kernel_:
            what = f"a Kriging regression of the ratio, with the {self.kernel_} kernel"
        grouped = "" if self._groups is None else f" in {self._groups.max() + 1} series"
        return f"The corrector, fitted to {len(self.ratio_):,} tests{grouped}, is {what}."

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags
