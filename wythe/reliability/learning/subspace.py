"""A Gaussian process that learns the directions of normal space along which an output varies.

Its kernel measures distance by |Wᵀu|² + ε²|u|², where W has a few columns. W and ε maximise the
likelihood (Tripathy et al. 2016). So does the unit in asinh(y / unit), which compresses a margin's
far values and keeps its sign (Snelson et al. 2003).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats
from scipy.linalg import blas, lapack

from wythe._core.citing import cite
from wythe.problems.inputs.joint import Inputs
from wythe.reliability.learning.fits import local_scale, optimism_of, squared_residuals
from wythe.surrogates.gaussian import kernels
from wythe.surrogates.gaussian.covariance import Covariance
from wythe.surrogates.gaussian.likelihood import lower_inverse
from wythe.surrogates.gaussian.process import Process, condition
from wythe.surrogates.recurrences import HERMITE
from wythe.surrogates.sequential.design import FARTHEST_SCORE, normal_scores

_MOST_STEPS, _NUGGET = 60, 1e-8
# The least ε beside the size of W. With less, W bends to fit whatever varies across it.
_LEAST_EPSILON = 0.01


class _Parameters(NamedTuple):
    projection: np.ndarray
    log_epsilon: float
    log_unit: float

    @property
    def size(self) -> int:
        dimension, rank = self.projection.shape
        return dimension * rank - rank * (rank - 1) // 2 + 2

    @property
    def root(self) -> np.ndarray:
        """The matrix after which the kernel's distance is the plain one."""
        identity = np.eye(len(self.projection))
        metric = self.projection @ self.projection.T + math.exp(2 * self.log_epsilon) * identity
        return np.linalg.cholesky(metric)


@dataclass(frozen=True, eq=False)
class SubspaceFit:
    """Used like a `Fit`. With no `inputs`, points are given as normal scores.

    It learns asinh(y / `unit`) if there is a unit, and else y or, if `in_log`, its logarithm. The
    directions were fitted to the same runs, so the leave-one-out errors are `optimism` times what
    they seem, and the standard error is multiplied by `scale`.
    """

    inputs: Inputs | None
    root: np.ndarray
    unit: float | None
    in_log: bool
    local: bool
    optimism: float
    scores: np.ndarray
    y: np.ndarray
    scale: float = 1.0
    is_plain = False

    @classmethod
    def tuned(
        cls,
        inputs: Inputs,
        X: np.ndarray,
        y: np.ndarray,
        *,
        is_margin: bool,
        in_log: bool,
        local: bool,
    ) -> "SubspaceFit | None":
        """Directions are added while they pay. None if the runs are too few for even one.

        The price of each parameter is that of the Bayesian information criterion, and grows as the
        parameters use up the runs.
        """
        cite("tripathy2016", "snelson2003", "bachoc2013")
        scores, warped, n = normal_scores(inputs, X), is_margin and not in_log, len(y)
        likelihood = _Likelihood(scores, np.log(y) if in_log else y, warped)
        best, lowest, start = None, math.inf, likelihood.start()
        while start.size < n:
            found, value = likelihood.maximised(start)
            value += found.size * math.log(n) / 2 * n / (n - found.size)
            if not value < lowest:
                break
            best, lowest = found, value
            if found.projection.shape[1] == X.shape[1]:
                break
            start = likelihood.with_another_direction(found)
        if best is None:
            return None
        unit = math.exp(best.log_unit) if warped else None
        return cls(inputs, best.root, unit, in_log, local, optimism_of(best.size, n), scores, y)

    def updated(self, X: np.ndarray, y: np.ndarray) -> "SubspaceFit":
        return replace(self, scores=self._scores(X), y=y)

    def calibrated(self, predictions: np.ndarray) -> "SubspaceFit":
        """With its variance scaled to the errors of `predictions`, made before the latest runs.

        That is the rule of Bachoc (2013), on errors that owe nothing to the tuning. It matches the
        upper quartile, since a few runs far out would decide a mean square.
        """
        rows = slice(len(self.y) - len(predictions), None)
        errors = np.abs(self._target(self.y[rows]) - self._target(predictions))
        ratios = errors / self._process.loo_std(self.scores)[rows]
        ratios = ratios[np.isfinite(ratios)]
        scale = np.quantile(ratios, 0.75) / special.ndtri(0.875) if len(ratios) else self.optimism
        return replace(self, scale=max(float(scale), 1.0))

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self._in_units(self._process.mean(self._scores(X) @ self.root))

    def mean_and_std(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Under the asinh, the standard error is converted as at y = 0, where the sign turns."""
        target, std = self._predicted(X)
        mean = self._in_units(target)
        if self.unit is None:
            return mean, std * mean if self.in_log else std
        return mean, std * self.unit

    def residuals(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        target, std = self._predicted(X)
        return np.nan_to_num(np.abs(self._target(y) - target) / std, nan=np.inf)

    def error_correlation(self, X: np.ndarray) -> np.ndarray:
        return self._process.error_correlation(self._scores(X) @ self.root)

    def loo_predictions(self) -> np.ndarray:
        return self._in_units(self._target(self.y) - self._process.loo_residuals)

    @cached_property
    def _process(self) -> Process:
        size = len(self.root)
        covariance = Covariance("matern52", np.zeros(2 * size + 1), False).with_nugget(_NUGGET)
        constant = np.array([HERMITE] * size), np.zeros((1, size), dtype=int)
        return condition(covariance, self.scores @ self.root, self._target(self.y), *constant)

    @cached_property
    def _squared_residuals(self) -> np.ndarray:
        return squared_residuals(self._process)

    def _predicted(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, process = self._scores(X) @ self.root, self._process
        mean, std = process.mean_and_std(points)
        if self.local:
            std *= local_scale(process, points, self._squared_residuals)
        return mean, self.scale * std + 1e-300

    def _scores(self, X: np.ndarray) -> np.ndarray:
        if self.inputs is None:
            return np.clip(X, -FARTHEST_SCORE, FARTHEST_SCORE)
        return normal_scores(self.inputs, X)

    def _target(self, y: np.ndarray) -> np.ndarray:
        if self.unit is None:
            return np.log(y) if self.in_log else y
        return np.arcsinh(y / self.unit)

    def _in_units(self, target: np.ndarray) -> np.ndarray:
        if self.unit is None:
            return np.exp(np.minimum(target, 300)) if self.in_log else target
        return self.unit * np.sinh(np.clip(target, -100, 100))


class _Likelihood:
    """Of a Matérn 5/2 process with a constant mean, whose variance is profiled out."""

    def __init__(self, scores: np.ndarray, y: np.ndarray, warped: bool) -> None:
        self._scores, self._y, self._warped = scores, y, warped
        sizes = np.abs(y[y != 0])
        self._log_units = math.log(np.median(sizes)), math.log(10 * sizes.max())

    def start(self) -> _Parameters:
        """A plane through the ranks points the right way, however the output is distorted."""
        scores = self._scores - self._scores.mean(axis=0)
        ranks = special.ndtri((stats.rankdata(self._y) - 0.5) / len(scores))
        slope = np.linalg.lstsq(scores, ranks)[0] + 1e-9
        projection = slope[:, None] / (5 * np.std(scores @ slope) + 1e-9)
        return _Parameters(projection, math.log(0.03), math.log(np.abs(self._y).max()))

    def maximised(self, start: _Parameters) -> tuple[_Parameters, float]:
        """The best parameters near `start`, and their negative log-likelihood."""
        shape = start.projection.shape
        # The projection is far more sensitive than the two logarithms, so it gets a finer scale.
        size = float(np.linalg.norm(start.projection, 2))
        step, epsilons = size / 10, (math.log(_LEAST_EPSILON * min(size, 1.0)), 1)

        def parameters(x: np.ndarray) -> _Parameters:
            return _Parameters(step * x[:-2].reshape(shape), *x[-2:])

        def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
            value, by_metric, by_unit = self._evaluate(at := parameters(x))
            by_epsilon = 2 * math.exp(2 * at.log_epsilon) * by_metric.trace()
            return value, np.append(2 * step * by_metric @ at.projection, [by_epsilon, by_unit])

        found = optimize.minimize(
            objective,
            np.append(start.projection / step, start[1:]),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-1e3, 1e3)] * start.projection.size + [epsilons, self._log_units],
            options={"maxfun": _MOST_STEPS, "ftol": 1e-5},
        )
        return parameters(found.x), float(found.fun)

    def with_another_direction(self, known: _Parameters) -> _Parameters:
        """The one, across those known, along which the likelihood rises fastest."""
        size = float(np.linalg.norm(known.projection, 2))
        known = known._replace(log_epsilon=max(known.log_epsilon, math.log(0.1 * size)))
        across = np.linalg.svd(known.projection).U[:, known.projection.shape[1] :]
        direction = across @ np.linalg.eigh(across.T @ self._evaluate(known)[1] @ across)[1][:, 0]
        return known._replace(
            projection=np.column_stack([known.projection, 0.3 * size * direction])
        )

    def _evaluate(self, at: _Parameters) -> tuple[float, np.ndarray, float]:
        """The negative log-likelihood, and its derivatives by WWᵀ + ε²I and by the unit's log."""
        U, y, n = self._scores, self._y, len(self._y)
        points = np.hstack([U @ at.projection, math.exp(at.log_epsilon) * U])
        # These matrices hold only their lower triangles.
        matrix, slopes = kernels.lower_triangles("matern52", points, 1 + _NUGGET)
        factor = lapack.dpotrf(matrix, lower=1, overwrite_a=1, clean=0)[0]
        inverse = lapack.dlauum(lower_inverse(factor), lower=1, overwrite_c=1)[0]
        unit = math.exp(at.log_unit)
        target = np.arcsinh(y / unit) if self._warped else y / unit
        ones = blas.dsymv(1.0, inverse, np.ones(n), lower=1)
        target = target - ones @ target / ones.sum()
        weights = blas.dsymv(1.0, inverse, target, lower=1)
        variance = max(target @ weights / n, 1e-300)
        stretch = np.hypot(unit, y * self._warped)  # the derivative of y by the target
        value = n / 2 * math.log(variance) + np.log(factor.diagonal() * stretch).sum()
        slopes *= blas.dsyr(-1 / variance, weights, a=inverse, lower=1, overwrite_a=1)
        mixed = U.T @ slopes @ U
        by_metric = (U.T * (slopes.sum(axis=0) + slopes.sum(axis=1))) @ U - mixed - mixed.T
        by_unit = np.sum((unit / stretch) ** 2) - weights @ (y / stretch) / variance
        return float(value), by_metric, float(by_unit) * self._warped
