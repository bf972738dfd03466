"""A Gaussian process conditioned on runs: the numbers behind Kriging and PC-Kriging."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas, lapack

from wythe._core.citing import cite
from wythe.surrogates.fitted import Predictor
from wythe.surrogates.gaussian import kernels
from wythe.surrogates.gaussian.covariance import Covariance
from wythe.surrogates.gaussian.likelihood import (
    Sample,
    lower_inverse,
    stable_likelihood,
    unexplained,
    whitened,
)
from wythe.surrogates.polynomial.bases import basis_values, is_basis, series_values
from wythe.surrogates.polynomial.expansion import require_independent, require_more_runs

# Up to this many runs the process is exact. Beyond, it rests on at most MAX_INDUCING of them.
MAX_EXACT = 5000
MAX_INDUCING = 1500
_INDUCING_POOL = 4000
_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Process(Predictor):
    """With w = factor^-1 k(centres, x) and f the trend's terms at x, the variance at x is
    variance * (1 + nugget - |w|^2 + |spread @ [w, f]|^2), for the exact and sparse forms alike.

    If the noise varies, `noise_shape` predicts the log of the factor on the nugget.
    """

    stored_as = "Process"

    covariance: Covariance
    recurrence: np.ndarray
    terms: np.ndarray
    coefficients: np.ndarray
    centres: np.ndarray
    weights: np.ndarray
    factor: np.ndarray
    spread: np.ndarray
    variance: float
    inflation: float
    loo_residuals: np.ndarray
    noise_shape: "Process | None" = None

    @property
    def width(self) -> int:
        return len(self.centres) + len(self.terms)

    def mean(self, points: np.ndarray) -> np.ndarray:
        trend = self.coefficients[0]
        if self.terms.any():
            trend = series_values(points, self.recurrence, self.terms, self.coefficients)
        scaled = self.covariance.scaled(points)
        return trend + kernels.weighted_sum(
            self.covariance.kernel, self.centres, scaled, self.weights
        )

    def std(self, points: np.ndarray) -> np.ndarray:
        nuggets = self.covariance.nugget * self.noise_variances(points)
        return self._std(*self.explained_and_unknown(points), nuggets)

    def mean_and_std(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both from one set of correlations. The mean has the variance's rounding error."""
        white, unknown = self.explained_and_unknown(points)
        mean = white @ blas.dtrmv(self.factor, self.weights, lower=1, trans=1)
        nuggets = self.covariance.nugget * self.noise_variances(points)
        return mean + self.coefficients @ self.trend_at(points), self._std(white, unknown, nuggets)

    def std_of_mean(self, points: np.ndarray, noise: float) -> np.ndarray:
        return self._std(*self.explained_and_unknown(points), 0.0)

    def noise_variances(self, points: np.ndarray) -> np.ndarray:
        """The factor on the nugget at each point."""
        shape = self.noise_shape
        return np.ones(len(points)) if shape is None else np.exp(shape.mean(points))

    def _std(
        self, white: np.ndarray, unknown: np.ndarray, nuggets: np.ndarray | float
    ) -> np.ndarray:
        share = unexplained(white) + nuggets
        share += np.einsum("ij,ij->j", unknown, unknown)
        return np.sqrt(self.variance * self.inflation * share)

    def loo_std(self, points: np.ndarray) -> np.ndarray:
        """Dubrule's (1983). No one run matters much to a sparse process."""
        n = len(points)
        if len(self.centres) < n:
            return super().loo_std(points)
        inverse = lower_inverse(self.factor)
        directions = self.spread[:, :n] @ inverse
        precisions = np.einsum("ij,ij->j", inverse, inverse) - (directions**2).sum(axis=0)
        return np.sqrt(self.variance * self.inflation / np.maximum(precisions, 1e-12))

    def error_correlation(self, points: np.ndarray) -> np.ndarray:
        white, unknown = self.explained_and_unknown(points)
        scaled = self.covariance.scaled(points)
        shared = kernels.correlations(self.covariance.kernel, scaled, scaled)
        shared += unknown.T @ unknown - white @ white.T
        nuggets = self.covariance.nugget * self.noise_variances(points)
        std = np.sqrt(np.maximum(shared.diagonal(), 0) + nuggets)
        correlation = np.clip(shared / np.outer(std, std), -1, 1)
        np.fill_diagonal(correlation, 1)
        return correlation

    def refit(self, points: np.ndarray, y: np.ndarray) -> "Process":
        noise = None if self.noise_shape is None else self.noise_variances(points)
        process = condition(self.covariance, points, y, self.recurrence, self.terms, noise)
        return replace(process, noise_shape=self.noise_shape)

    def describe(self) -> dict[str, object]:
        rows: dict[str, object] = {"kernel": self.covariance.kernel, "trend terms": len(self.terms)}
        if len(self.centres) < len(self.loo_residuals):
            rows["inducing points"] = len(self.centres)
        return rows if self.noise_shape is None else rows | {"noise": "varying"}

    def fits(self, dimension: int) -> bool:
        return (
            is_basis(self.recurrence, self.terms, dimension)
            and self.coefficients.shape == (len(self.terms),)
            and self.centres.shape == (*self.weights.shape, dimension)
            and self.weights.size > 0
            and self.covariance.parameters.shape == (2 * dimension + 1,)
            and (self.noise_shape is None or self.noise_shape.fits(dimension))
        )

    def explained_and_unknown(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """w, with a row for each point, and spread @ [w, f], with a column for each."""
        n = len(self.centres)
        white = whitened(self.covariance, self.centres, self.factor, points)
        return white, self.spread[:, :n] @ white.T + self.spread[:, n:] @ self.trend_at(points)

    def trend_at(self, points: np.ndarray) -> np.ndarray:
        """f, with a column for each point."""
        return basis_values(points, self.recurrence, self.terms)


def condition(
    covariance: Covariance,
    points: np.ndarray,
    y: np.ndarray,
    recurrence: np.ndarray,
    terms: np.ndarray,
    noise: np.ndarray | None = None,
) -> Process:
    """The process given these runs, with no change to the covariance. `noise` is the sample's."""
    require_more_runs(len(y), len(terms))
    sample = Sample(points, y, basis_values(points, recurrence, terms).T, noise)
    if len(terms) > 1:
        require_independent(sample.trend, np.asarray(np.linalg.qr(sample.trend, mode="r")))
    build = exact_process if len(y) <= MAX_EXACT else _sparse
    return build(covariance, sample, recurrence, terms)


def exact_process(
    covariance: Covariance, sample: Sample, recurrence: np.ndarray, terms: np.ndarray
) -> Process:
    likelihood = stable_likelihood([sample], covariance)
    (part,) = likelihood.parts
    del part.slopes  # frees as much memory as the next line takes
    residuals, precisions = part.leave_one_out()
    inverse, _ = lapack.dtrtri(part.r)
    return Process(
        covariance=likelihood.covariance,
        recurrence=recurrence,
        terms=terms,
        coefficients=inverse @ (part.white_y @ part.q),
        centres=part.scaled,
        weights=part.weights,
        factor=part.factor,
        spread=np.hstack([-part.q.T, inverse.T]),
        variance=likelihood.variance,
        inflation=_inflation(residuals**2 * precisions / likelihood.variance, sample, covariance),
        loo_residuals=residuals,
    )


def _sparse(
    covariance: Covariance, sample: Sample, recurrence: np.ndarray, terms: np.ndarray
) -> Process:
    """Snelson and Ghahramani's 2006 approximation, as a regression on whitened correlations."""
    cite("snelson2006")
    centres, factor = _inducing_points(covariance, sample.points)
    m, size = len(centres), len(centres) + len(terms)
    chunks = [slice(start, start + _CHUNK) for start in range(0, len(sample.y), _CHUNK)]

    def features(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        white = whitened(covariance, centres, factor, sample.points[rows])
        missed = unexplained(white)
        nuggets = covariance.nugget * (1.0 if sample.noise is None else sample.noise[rows])
        noise = np.sqrt(missed + np.maximum(nuggets, 1e-10))
        return np.hstack([white, sample.trend[rows]]) / noise[:, None], noise

    precision, moment = np.diag((np.arange(size) < m) * 1.0), np.zeros(size)
    for rows in chunks:
        values, noise = features(rows)
        precision += values.T @ values
        moment += (sample.y[rows] / noise) @ values
    precision[np.diag_indices(size)] *= 1 + 1e-14
    spread, _ = lapack.dtrtri(np.linalg.cholesky(precision), lower=1)
    solution = spread.T @ (spread @ moment)

    residuals, squares = np.empty(len(sample.y)), np.empty(len(sample.y))
    for rows in chunks:
        values, noise = features(rows)
        misfit = sample.y[rows] / noise - values @ solution
        values = blas.dtrmm(1.0, spread, values, side=1, lower=1, trans_a=1, overwrite_b=1)
        spare = np.maximum(1 - np.einsum("ij,ij->i", values, values), 1e-9)
        residuals[rows], squares[rows] = misfit * noise / spare, misfit**2 / spare
    variance = covariance.known_noise / covariance.nugget or float(squares.mean()) + 1e-300
    return Process(
        covariance=covariance,
        recurrence=recurrence,
        terms=terms,
        coefficients=solution[m:],
        centres=centres,
        weights=blas.dtrsv(factor, solution[:m], lower=1, trans=1),
        factor=factor,
        spread=spread,
        variance=variance,
        inflation=max(float(squares.mean()) / variance, 1.0),
        loo_residuals=residuals,
    )


def _inducing_points(covariance: Covariance, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Greedily, the runs that the others explain least, until the rest is far below the noise."""
    pool = covariance.scaled(points[shuffled(len(points))[:_INDUCING_POOL]])
    matrix = kernels.correlations(covariance.kernel, pool, pool).T
    tolerance = float(np.clip(1e-3 * covariance.nugget, 1e-12, 1e-3))
    factor, pivots, rank, _ = lapack.dpstrf(matrix, tol=tolerance, lower=1, overwrite_a=1)
    m = min(rank, MAX_INDUCING)
    return pool[pivots[:m] - 1], np.asfortranarray(np.tril(factor[:m, :m]))


def shuffled(n: int) -> np.ndarray:
    """A fixed, well-mixed order of `n` rows, so that subsets of a sorted table are fair."""
    return np.random.default_rng(0).permutation(n)


def _inflation(squared_scores: np.ndarray, sample: Sample, covariance: Covariance) -> float:
    """How much to widen the variance, for leave-one-out errors larger than it foresaw and for
    the runs spent on estimating the length scales and the trend. The 4 is empirical: it brings
    95 % intervals close to their name from 15 to 300 runs.
    """
    n = len(sample.y)
    spent = np.count_nonzero(covariance.parameters) + sample.trend.shape[1] + 1
    if covariance.kernel in kernels.KERNELS[:2]:  # infinitely smooth, and so the most overconfident
        spent += np.count_nonzero(covariance.parameters)
    return float(max(squared_scores.mean(), 1.0) * (1 + 4 * spent / max(n - spent, n / 3)))
