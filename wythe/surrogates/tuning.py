"""The choice of kernel, length scales and noise for a Gaussian process."""

import numpy as np

from wythe.surrogates.kernels import KERNELS
from wythe.surrogates.likelihood import Likelihood, Sample, at_or_above, maximise, smallest_nugget
from wythe.surrogates.process import Covariance, shuffled

# None leaves it to the data; False and True say whether there is noise; a float is its variance.
Noise = bool | float | None

# Kernels are compared on one block of this many runs; the winner is then tuned on more.
BLOCK = 500
_MAX_BLOCKS = 8
# The gain in log-likelihood that counts as evidence of noise.
_NOISE_EVIDENCE = 3.0
# A change in the log of the validation error that ends the walk along the kernels.
_CLEAR = 0.1
# An infinitely smooth kernel overshoots at a kink that the runs missed, so it must win clearly.
_HANDICAPS = {"squared_exponential": 0.35, "rational_quadratic": 0.25}
# Rougher kernels need longer scales: the usual change in their log from the kernel before.
_SHIFTS = {
    "squared_exponential": -0.3,
    "rational_quadratic": -0.5,
    "matern32": 0.4,
    "exponential": 1.0,
}


def tune(sample: Sample, kernel: str, noise: Noise) -> Covariance:
    """Maximise the likelihood, for the given kernel or, with "auto", the best validated."""
    blocks = _blocks(sample)
    dimension = sample.points.shape[1]
    nugget = np.clip(noise, 1e-10, 1e3) if isinstance(noise, float) else 1e-3
    start = np.log(np.append(np.full(dimension, np.sqrt(dimension)), nugget))
    best = _climb(blocks[:1], "matern52" if kernel == "auto" else kernel, start, noise)
    if kernel == "auto":
        best = _best_kernel(blocks[:1], best, noise)
    if noise is None:
        best, noise = _with_or_without_noise(blocks[:1], best)
    if len(blocks) > 1:
        best = _climb(blocks, best.kernel, best.parameters, noise)
    return Covariance(best.kernel, best.parameters, bool(noise))


def retune(sample: Sample, like: Covariance, noise: Noise = None) -> Covariance:
    """Tune the parameters for other runs or another trend, starting from those of `like`."""
    best = _climb(_blocks(sample), like.kernel, like.parameters, noise or like.noisy)
    return Covariance(like.kernel, best.parameters, like.noisy)


def errors_by_trend_size(sample: Sample, covariance: Covariance) -> np.ndarray:
    """The leave-one-out mean squared error with the first 1, 2, ... terms of the trend."""
    likelihood = at_or_above(_blocks(sample), covariance.kernel, covariance.parameters)
    return np.mean([part.errors_by_trend_size() for part in likelihood.parts], axis=0)


def _climb(blocks: list[Sample], kernel: str, start: np.ndarray, noise: Noise) -> Likelihood:
    if noise is False:
        start = np.append(start[:-1], np.log(smallest_nugget(len(blocks[0].y))))
    known = noise if isinstance(noise, float) else 0.0
    return maximise(blocks, kernel, start, noise is not False, known)


def _best_kernel(blocks: list[Sample], first: Likelihood, noise: Noise) -> Likelihood:
    """Walk from the first kernel towards smoother ones and, failing that, rougher ones."""
    best, best_error = first, _validation_error(first)
    middle = KERNELS.index(first.kernel)
    for direction in (KERNELS[:middle][::-1], KERNELS[middle + 1 :]):
        last = first
        for kernel in direction:
            start = np.append(last.parameters[:-1] + _SHIFTS[kernel], last.parameters[-1])
            last = _climb(blocks, kernel, start, noise)
            error = _validation_error(last)
            if error < best_error:
                best, best_error = last, error
            elif error > best_error + _CLEAR + _HANDICAPS.get(kernel, 0.0) / 2:
                break
        if best is not first:
            break
    return best


def _validation_error(likelihood: Likelihood) -> float:
    """A kernel's score, on the scale of the log of a mean squared error.

    It averages the leave-one-out log score and the likelihood, which scores each run given those
    before it. Unlike the squared error, neither is ruled by the one or two most isolated runs.
    """
    residuals, precisions = likelihood.parts[0].leave_one_out()
    n = len(residuals)
    left_out = np.log(np.mean(residuals**2 * precisions) + 1e-300) - np.log(precisions).mean()
    handicap = _HANDICAPS.get(likelihood.kernel, 0.0) * min(1.0, 100 / n)
    return float(left_out / 2 + likelihood.value / n + handicap)


def _with_or_without_noise(blocks: list[Sample], noisy: Likelihood) -> tuple[Likelihood, bool]:
    """Pass through the runs unless noise explains them clearly better."""
    exact = _climb(blocks, noisy.kernel, noisy.parameters, False)
    return (noisy, True) if exact.value > noisy.value + _NOISE_EVIDENCE else (exact, False)


def _blocks(sample: Sample) -> list[Sample]:
    """Disjoint subsets whose likelihoods are summed, at a cost that stops growing with the runs."""
    n = len(sample.y)
    size = max(BLOCK, 2 * sample.trend.shape[1])
    if n <= 1.5 * size:
        return [sample]
    order = shuffled(n)[: size * _MAX_BLOCKS]
    return [sample.rows(rows) for rows in np.array_split(order, round(len(order) / size))]
