"""The restricted likelihood of a Gaussian process, and its maximisation.

The parameters are the logs of the length scales and, last, of the nugget: the variance of the
noise over that of the process. The trend and the process variance are profiled out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from wythe.surrogates.kernels import lower_triangles

# In standard deviations of an input. The longest scale switches an input off.
SHORTEST, LONGEST = 1e-3, 1e6
MAX_NUGGET = 1e4
_MAX_STEPS = 60
# A gain in log-likelihood too small to change the predictions.
_NEGLIGIBLE = 0.02
_DAMPINGS = np.geomspace(1e-2, 1e8, 60)
# How hard the prior pushes against short and against long scales.
_SHORT, _LONG = 0.3, 0.1


@dataclass(frozen=True)
class Sample:
    """Standardised points, their outputs, and the trend's terms with shape (points, terms)."""

    points: np.ndarray
    y: np.ndarray
    trend: np.ndarray

    def rows(self, rows: np.ndarray | slice) -> "Sample":
        return Sample(self.points[rows], self.y[rows], self.trend[rows])


def smallest_nugget(n: int) -> float:
    """Just above the rounding error of a Cholesky factorisation of `n` correlations."""
    return 1e-15 * (n + 20)


class Factorised:
    """One sample's correlation matrix at given parameters, with the trend projected out."""

    def __init__(self, sample: Sample, kernel: str, parameters: np.ndarray) -> None:
        self.scaled = sample.points * np.exp(-parameters[:-1])
        self.nugget = np.exp(parameters[-1])
        matrix, self.slopes = lower_triangles(kernel, self.scaled)
        np.fill_diagonal(matrix, 1 + self.nugget)
        self.factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1, clean=0)
        if failed:
            raise np.linalg.LinAlgError("the correlation matrix is not positive definite")
        self.q, self.r = orthonormalise(self.whiten(sample.trend))
        self.white_y = self.whiten(sample.y[:, None])[:, 0]
        self.white_residual = self.white_y - self.q @ (self.white_y @ self.q)
        self.squares = float(self.white_residual @ self.white_residual) + 1e-300
        self.freedom = max(len(sample.y) - sample.trend.shape[1], 1)
        self.log_determinant = 2 * float(
            np.log(self.factor.diagonal()).sum() + np.log(np.abs(self.r.diagonal()) + 1e-300).sum()
        )

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        return blas.dtrsm(1.0, self.factor, columns, lower=1)

    def weigh(self, white_columns: np.ndarray) -> np.ndarray:
        """The second half of a solve with the correlation matrix, after `whiten`."""
        return blas.dtrsm(1.0, self.factor, white_columns, lower=1, trans_a=1)

    def derivatives(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each parameter's dK: tr(P dK), a' dK a and (dK a)' P (dK a), with a = P y.

        P is the precision once the trend is removed. No dK is ever formed: its entries are
        -2 slope (z_i - z_j)^2, and expanding the square leaves products with the slopes alone.
        """
        z, dimension = self.scaled, self.scaled.shape[1]
        weights = self.weigh(self.white_residual[:, None])
        precision, _ = lapack.dpotri(self.factor, lower=1)
        precision = blas.dsyrk(-1.0, self.weigh(self.q), 1.0, precision, lower=1, overwrite_c=1)
        nugget_trace = self.nugget * precision.trace()
        precision *= self.slopes
        sums = blas.dsymm(1.0, precision, np.hstack([np.ones_like(weights), z]), lower=1)
        traces = -4 * (z * (z * sums[:, :1] - sums[:, 1:])).sum(axis=0)

        moments = np.hstack([weights, z * weights, z * z * weights])
        sums = blas.dsymm(1.0, self.slopes, moments, lower=1)
        first, second = sums[:, 1 : dimension + 1], sums[:, dimension + 1 :]
        moved = np.hstack(
            [z * (4 * first - 2 * z * sums[:, :1]) - 2 * second, self.nugget * weights]
        )
        white = self.whiten(moved)
        white -= self.q @ (self.q.T @ white)
        return np.append(traces, nugget_trace), weights[:, 0] @ moved, white.T @ white

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each output less its prediction from the others, and its precision (Dubrule 1983)."""
        precisions = self._precisions_without_trend() - (self.weigh(self.q) ** 2).sum(axis=1)
        precisions = np.maximum(precisions, 1e-12)
        return self.weigh(self.white_residual[:, None])[:, 0] / precisions, precisions

    def errors_by_trend_size(self) -> np.ndarray:
        """The leave-one-out mean squared error with the first 1, 2, ... terms of the trend."""
        directions = self.weigh(self.q)
        precisions = self._precisions_without_trend()[:, None] - np.cumsum(directions**2, axis=1)
        # Summed from the last term back: the small weights of a good trend survive rounding.
        shares = directions * (self.white_y @ self.q)
        shares = np.hstack([shares[:, 1:], self.weigh(self.white_residual[:, None])])
        weights = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        return np.mean((weights / np.maximum(precisions, 1e-12)) ** 2, axis=0) + 1e-300

    def _precisions_without_trend(self) -> np.ndarray:
        inverse, _ = lapack.dtrtri(self.factor, lower=1)
        return np.einsum("ij,ij->j", inverse, inverse)


def orthonormalise(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The thin QR factors; one column, the usual case, skips the general routine's overhead."""
    if columns.shape[1] > 1:
        return np.linalg.qr(columns)
    length = np.sqrt(columns.T @ columns)
    return columns / length, length


class Likelihood:
    """Minus the log posterior of the parameters, given independent blocks of the data."""

    def __init__(
        self, blocks: list[Sample], kernel: str, parameters: np.ndarray, known_noise: float = 0.0
    ) -> None:
        """A `known_noise` variance fixes that of the process, which is otherwise profiled out."""
        self.kernel, self.parameters, self.known_noise = kernel, parameters, known_noise
        self.parts = [Factorised(block, kernel, parameters) for block in blocks]
        self.freedom = sum(part.freedom for part in self.parts)
        self.squares = sum(part.squares for part in self.parts)
        self.variance = known_noise / self.parts[0].nugget or self.squares / self.freedom
        log_determinant = sum(part.log_determinant for part in self.parts)
        log_determinant += self.freedom * np.log(self.variance)
        self.value = 0.5 * (log_determinant + self.squares / self.variance) + _prior(parameters)[0]

    def gradient_and_curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact gradient, and the average information (Gilmour et al. 1995) as curvature."""
        each = [part.derivatives() for part in self.parts]
        traces, fits, products = (np.sum(terms, axis=0) for terms in zip(*each, strict=True))
        fits, products = fits / self.variance, products / self.variance
        gradient, misfit = traces - fits, self.squares / self.variance
        if self.known_noise:  # raising the nugget then lowers the variance of the process
            gradient[-1] += misfit - self.freedom
            products[-1] -= fits
            products[:, -1] -= fits
            products[-1, -1] += misfit
        else:
            products -= np.outer(fits, fits) / self.freedom
        _, prior_slope, prior_curvature = _prior(self.parameters)
        return 0.5 * gradient + prior_slope, 0.5 * products + np.diag(prior_curvature)


def _prior(parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """A weak prior on the length scales, with its slope and curvature.

    On a few runs the likelihood alone is flat towards very short scales, where the process is
    noise, and towards very long ones, where it is sure that an input has no effect.
    """
    log_scales = parameters[:-1]
    short = _SHORT * np.exp(-log_scales)
    value = float(np.sum(short + _LONG * log_scales))
    return value, np.append(_LONG - short, 0.0), np.append(short, 0.0)


def maximise(
    blocks: list[Sample], kernel: str, start: np.ndarray, noisy: bool, known_noise: float = 0.0
) -> Likelihood:
    """Climb from `start` by damped Newton steps. The nugget moves only if `noisy`."""
    current = at_or_above(blocks, kernel, start, known_noise)
    low = np.append(np.full(len(start) - 1, np.log(SHORTEST)), current.parameters[-1])
    high = np.append(np.full(len(start) - 1, np.log(LONGEST)), current.parameters[-1])
    if noisy:
        low[-1], high[-1] = np.log([smallest_nugget(len(blocks[0].y)), MAX_NUGGET])
    reach = 1.5
    for _ in range(_MAX_STEPS):
        gradient, curvature = current.gradient_and_curvature()
        at = current.parameters
        free = np.where(gradient > 0, at > low, at < high)
        for _ in range(4):
            step = np.zeros(len(at))
            step[free] = _newton_step(gradient[free], curvature[free][:, free], reach)
            if not -(gradient @ step) > 2 * _NEGLIGIBLE:
                return current
            trial = _attempt(blocks, kernel, np.clip(at + step, low, high), known_noise)
            if trial is not None and trial.value < current.value:
                break
            reach = 0.35 * np.abs(step).max()
        else:
            return current
        assert trial is not None
        if current.value - trial.value > -0.4 * (gradient @ step):
            reach = min(2 * reach, 2.0)
        current = trial
    return current


def _newton_step(gradient: np.ndarray, curvature: np.ndarray, reach: float) -> np.ndarray:
    """The least damped step that moves no parameter further than `reach`."""
    if not len(gradient) or not np.isfinite(curvature).all():
        return np.zeros(len(gradient))
    stiffness, axes = np.linalg.eigh(curvature)
    damped = np.abs(stiffness) + _DAMPINGS[:, None]
    steps = -((gradient @ axes) / damped) @ axes.T
    return steps[np.argmax(np.abs(steps).max(axis=1) <= reach)]


def _attempt(
    blocks: list[Sample], kernel: str, parameters: np.ndarray, known_noise: float
) -> Likelihood | None:
    try:
        return Likelihood(blocks, kernel, parameters, known_noise)
    except np.linalg.LinAlgError:
        return None


def at_or_above(
    blocks: list[Sample], kernel: str, start: np.ndarray, known_noise: float = 0.0
) -> Likelihood:
    """The likelihood at `start`, with the nugget raised if the factorisation needs it."""
    for raised in range(12):
        parameters = np.append(start[:-1], start[-1] + raised * np.log(10))
        if (likelihood := _attempt(blocks, kernel, parameters, known_noise)) is not None:
            return likelihood
    raise np.linalg.LinAlgError("the correlation matrix is singular for every nugget")
