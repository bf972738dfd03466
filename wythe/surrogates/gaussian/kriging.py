"""Kriging: a Gaussian process through the runs."""

from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from wythe._core.checks import one_of
from wythe._core.rows import as_table, check_pairing
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.base import Learner, Surrogate
from wythe.surrogates.fitted import Predictor, Training, warn_of_conflicts
from wythe.surrogates.gaussian import tuning
from wythe.surrogates.gaussian.covariance import Covariance
from wythe.surrogates.gaussian.kernels import KERNELS
from wythe.surrogates.gaussian.likelihood import Sample
from wythe.surrogates.gaussian.process import MAX_EXACT, Process, condition
from wythe.surrogates.gaussian.varying_noise import with_fitted_noise, with_known_noise
from wythe.surrogates.noise import LEAST_SHARE, RUNS_PER_INPUT, Noise, are_concentrated
from wythe.surrogates.polynomial import multi_indices, solvers
from wythe.surrogates.polynomial.bases import basis_values
from wythe.surrogates.spaces import Space, level_counts, space_of_data, wants_log_scale

TRENDS = ("constant", "linear", "quadratic")
# A linear trend is tried only with this many runs for each of its terms.
_RUNS_PER_TERM = 4
# Noise that was asked for is negligible below this share of the variance.
_NEGLIGIBLE_SHARE = 1e-6

NoiseSetting = str | bool | float | ArrayLike


class ProcessSurrogate(Surrogate):
    """What Kriging and PC-Kriging share: the kernel, the noise, and what was learned of them."""

    kernel: str
    noise: NoiseSetting

    @property
    def kernel_(self) -> str:
        """The kernel in use."""
        return self.process_.covariance.kernel

    @property
    def length_scales_(self) -> pd.Series:
        """For each input, in its standard deviations. A long scale means little effect.

        A category has one for each level, and shows the shortest.
        """
        space, scales = self.fitted_.space, np.exp(self.process_.covariance.log_scales)
        if space.levels is not None:
            scales[np.flatnonzero(space.levels)] = np.inf
        return pd.Series(scales).groupby(space.owners).min().set_axis(self.input_names())

    @property
    def noise_std_(self) -> float:
        """The standard deviation of the noise in y, or in log y under `output_transform="log"`.

        Of noise that varies, it is the root mean square over the runs: see `noise_std`.
        """
        process = self.process_
        variance = process.variance * process.covariance.nugget * process.covariance.noisy
        return float(np.sqrt(variance) * self.fitted_.scale)

    def error_correlation(self, X: Any) -> np.ndarray:
        """The correlation between the prediction errors at each pair of points in X."""
        process, points = self.process_, self.checked_points(X)
        if len(points) > MAX_EXACT:
            raise ValueError(f"X may have at most {MAX_EXACT} rows here, not {len(points)}")
        return process.error_correlation(self.fitted_.space.standardise(points, self.inputs_))

    def check_settings(self) -> None:
        super().check_settings()
        one_of("kernel", self.kernel, ("auto", *KERNELS))
        if np.ndim(self.noise):
            stds = np.asarray(self.noise)
            if (
                stds.ndim > 1
                or stds.dtype.kind not in "fiu"
                or not np.all(np.isfinite(stds) & (stds >= 0))
            ):
                raise ValueError(
                    "an array of noise must hold one standard deviation for each run, each finite "
                    "and not negative"
                )
            return
        is_number = isinstance(self.noise, Real | np.bool_) and 0 <= float(self.noise) < np.inf
        if not is_number and self.noise not in ("auto", "varying"):
            raise ValueError(
                "noise must be 'auto', 'varying', True, False, a standard deviation or one for "
                f"each run, not {self.noise!r}"
            )

    def fit_with(self, X: Any, y: Any, learn: Learner, space: Space | None = None) -> Self:
        if np.ndim(self.noise):
            self.check_settings()
            if (count := np.size(self.noise)) != len(X := as_table(X)):
                raise ValueError(
                    f"noise has {count} standard deviations, but there are {len(X)} runs; give one "
                    "for each run, or noise='varying' to have them fitted"
                )
            check_pairing({"X": X, "noise": self.noise})
        return super().fit_with(X, y, learn, space)

    def own_noise(self) -> Noise | None:
        """Noise that "auto" has found counts unless it is a sign of too few runs or of a jump."""
        fitted, process, runs_ = self.fitted_, self.process_, len(self.y_train_)
        level = self.noise_std_ / (fitted.scale or 1.0)
        if level**2 < _NEGLIGIBLE_SHARE:
            return None
        repeats_differ = len(np.unique(runs.point_numbers(self.X_train_))) < len(
            process.loo_residuals
        )
        if self._noise_is("auto") and process.noise_shape is None and not repeats_differ:
            errors = process.loo_residuals
            unresolved = runs_ < RUNS_PER_INPUT * self.n_features_in_ or are_concentrated(errors)
            if unresolved or level**2 < max(np.mean(errors**2) / 2, LEAST_SHARE):
                return None
        space = None if process.noise_shape is None else fitted.space
        return Noise(self.noise_std_, fitted.log, level, runs_, process.noise_shape, space)

    def conditioned(
        self,
        covariance: Covariance,
        training: Training,
        terms: np.ndarray,
        rows: np.ndarray | None = None,
    ) -> Process:
        """The process through the runs, with noise that varies if that is asked for.

        `rows` are the runs' places in an array of noise. Without them, the runs are other ones.
        """
        points, y = training.points, training.y
        process = condition(covariance, points, y, training.recurrence, terms)
        if self._noise_is("varying") and training.scale:
            return with_fitted_noise(process, points, y)
        if self._is_known_by_run(training):
            stds = self._known_at(points) if rows is None else np.asarray(self.noise, float)[rows]
            return with_known_noise(process, points, y, (stds / training.scale) ** 2)
        return process

    def _noise_is(self, *settings: str | bool) -> bool:
        return not np.ndim(self.noise) and self.noise in settings

    def _is_known_by_run(self, training: Training) -> bool:
        return bool(np.ndim(self.noise) and np.any(self.noise) and training.scale)

    def _known_at(self, points: np.ndarray) -> np.ndarray:
        """The stated noise at the points of the fitted runs, and the fitted one elsewhere."""
        stated = np.asarray(self.noise, float)
        fitted = self.noise_std_ * np.sqrt(self.process_.noise_variances(points))
        known = self.fitted_.space.standardise(self.X_train_, self.inputs_)
        distances, nearest = KDTree(known).query(points)
        return np.where(distances < 1e-9, stated[nearest], fitted)

    def refit(self, X: Any, y: Any) -> Self:
        new = super().refit(X, y)
        if (
            np.ndim(self.noise) and new.y_train_.ndim == 1
        ):  # the copy's array must match its own runs
            new.noise = self._known_at(self.fitted_.space.standardise(new.X_train_, self.inputs_))
        return new

    def noise_in(self, training: Training) -> tuning.Noise:
        """The setting, in the standardised output, unless repeated points contradict it."""
        if len(training.conflicts) and self._noise_is("auto", False):
            warn_of_conflicts(training)
            return True
        if isinstance(self.noise, str):
            return None if self.noise == "auto" else True
        if isinstance(self.noise, bool | np.bool_) or not np.any(self.noise) or training.scale == 0:
            return bool(np.any(self.noise))
        return float(np.mean((np.asarray(self.noise, float) / training.scale) ** 2))

    def update(self, training: Training) -> Predictor:
        process = self.process_
        if len(training.conflicts) and self._noise_is("auto", False):
            distinct = len(np.unique(runs.point_numbers(self.X_train_)))
            if distinct == len(process.loo_residuals):  # it had met no contradiction before
                return self.learn(training)
        if self._is_known_by_run(training):
            variances = (self._known_at(training.points) / training.scale) ** 2
            return with_known_noise(process, training.points, training.y, variances, tune=False)
        if process.covariance.known_noise:  # it is held in units of y's scatter, which has changed
            known = float(self.noise_in(training) or 0.0)
            process = replace(process, covariance=replace(process.covariance, known_noise=known))
        return process.refit(training.points, training.y)

    @property
    def process_(self) -> Process:
        model = self.fitted_.model
        assert isinstance(model, Process)
        return model

    def summary(self) -> dict[str, object]:
        summary = super().summary()
        error = summary.pop("leave-one-out error")
        return {**summary, "noise std": self.noise_std_, "leave-one-out error": error}


class Kriging(ProcessSurrogate):
    """Universal Kriging (Sacks et al. 1989) with a length scale for each input.

    Inputs and output are scaled inside, so physical units work as they are. Up to 5,000 runs the
    process is exact; beyond, it is a sparse approximation.

    Parameters
    ----------
    inputs : Inputs, optional
        The input distributions, needed only for sensitivity and reliability analysis.
    kernel : str
        "exponential", "matern32", "separable_matern32", "matern52", "rational_quadratic",
        "squared_exponential", or "auto" for the one with the least expected error.
        "separable_matern32" suits a kink at one value of one input.
    trend : {"auto", "constant", "linear", "quadratic"}
        "auto" takes the better of "constant" and "linear".
    noise : "auto", "varying", bool, float or array
        False passes through the runs, True fits the noise, and "auto" does so only if the runs
        clearly show it. "varying" fits noise that changes with the inputs. A number is its known
        standard deviation, and an array holds that of each run. Under a log transform these are
        standard deviations of log y. If one point has two different outputs, noise is fitted.
    output_transform : {None, "log", "negative_log"}
        These fit log y, or log -y. Predictions stay in the units of y.

    Examples
    --------
    >>> inputs = wy.Inputs({"x": wy.Uniform(low=0, high=2)})
    >>> X = inputs.sample(15, seed=1)
    >>> wy.Kriging(inputs).fit(X, X["x"] ** 2).predict([[1.5]]).round(2)
    array([2.25])
    """

    label = "Kriging"
    stored_as = "Kriging"
    references = ("sacks1989", "rasmussen2006", "patterson1971", "gilmour1995", "dubrule1983")

    def __init__(
        self,
        inputs: Inputs | None = None,
        *,
        kernel: str = "auto",
        trend: str = "auto",
        noise: NoiseSetting = "auto",
        output_transform: str | None = None,
    ) -> None:
        self.inputs = inputs
        self.kernel = kernel
        self.trend = trend
        self.noise = noise
        self.output_transform = output_transform

    @property
    def trend_(self) -> str:
        """The trend in use."""
        return TRENDS[self.process_.terms.sum(axis=1).max()]

    def check_settings(self) -> None:
        super().check_settings()
        one_of("trend", self.trend, ("auto", *TRENDS))

    def choose_space(self, X: np.ndarray) -> Space:
        levels = level_counts(self.inputs_, X.shape[1])
        return space_of_data(X, levels, wants_log_scale(X, self.inputs_))

    def learn(self, training: Training) -> Process:
        terms = _trend_terms(training, "constant" if self.trend == "auto" else self.trend)
        sample, richer = sample_with_trend(training, terms), None
        n, dimension = training.points.shape
        if self.trend == "auto" and n >= _RUNS_PER_TERM * (dimension + 1):
            terms = _trend_terms(training, "linear")
            richer = sample_with_trend(training, terms)
        covariance, sample = tuning.tune(sample, self.kernel, self.noise_in(training), richer)
        terms = terms[: sample.trend.shape[1]]
        return self.conditioned(covariance, training, terms, training.rows)

    def relearn(self, training: Training) -> Process:
        """Tune the parameters for other runs, with the kernel and the kind of trend as they are."""
        n, dimension = training.points.shape
        too_few = self.trend == "auto" and n < dimension + 3  # once a large group is held out
        terms = _trend_terms(training, "constant" if too_few else self.trend_)
        covariance = tuning.tune_afresh(
            sample_with_trend(training, terms), self.process_.covariance
        )
        return self.conditioned(covariance, training, terms)


def _trend_terms(training: Training, trend: str) -> np.ndarray:
    """The trend's terms, less those that the runs cannot tell apart."""
    n, dimension = training.points.shape
    terms = multi_indices.hyperbolic(dimension, TRENDS.index(trend), 1.0, max(n - 2, 1))
    if terms is None:
        raise ValueError(
            f"{n} runs are too few for trend={trend!r} in {dimension} inputs; "
            "add runs or choose a simpler trend"
        )
    values = basis_values(training.points, training.recurrence, terms)
    return terms[solvers.independent_rows(values)]


def sample_with_trend(training: Training, terms: np.ndarray) -> Sample:
    trend = basis_values(training.points, training.recurrence, terms).T
    return Sample(training.points, training.y, trend)
