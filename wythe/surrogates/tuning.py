"""The choice of kernel, length scales, bends and noise for a Gaussian process."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from wythe.surrogates.covariance import Covariance
from wythe.surrogates.kernels import RADIAL, SEPARABLE
from wythe.surrogates.likelihood import Likelihood, Sample, smallest_nugget, stable_likelihood
from wythe.surrogates.newton import FINE, ROUGH, maximise
from wythe.surrogates.probes import Probes, probes_like
from wythe.surrogates.process import shuffled

# None leaves it to the data; False and True say whether there is noise; a float is its variance.
Noise = bool | float | None

# Choices are made on one block of this many runs; the result is then tuned on more.
_BLOCK = 500
_MAX_BLOCKS = 8
# Up to this many runs without noise, the last tuning takes them all at once.
_MAX_WHOLE = 1500
# With this many runs for each input, where the climb starts no longer matters.
_RUNS_FOR_ONE_PEAK = 10
# The gain in log-likelihood that counts as evidence of noise.
_NOISE_EVIDENCE = 3.0
# A rise in the score, beyond a kernel's handicap, that ends the walk along the kernels.
_CLEARLY_WORSE = 0.1
# The separable kernel is tried only if the radial one of its roughness is this near the best.
_IN_REACH = 1.0
# An infinitely smooth kernel overshoots at a kink that the runs missed, so it must win clearly.
# Of the two, the rational quadratic takes a near tie: it needs no exp(), and so predicts faster.
_HANDICAPS = {"squared_exponential": 0.4, "rational_quadratic": 0.3}
# So must a larger trend.
_TREND_HANDICAP = 0.2
# Rougher kernels need longer scales: the usual change in their log from the kernel before.
_SHIFTS = {
    "squared_exponential": -0.3,
    "rational_quadratic": -0.5,
    "matern32": 0.4,
    "exponential": 1.0,
}
# A Matern kernel mimics a smooth one by long scales. A smooth one starts with this share less.
_SHRINKAGE = 0.4


def tune(
    sample: Sample, kernel: str, noise: Noise, richer: Sample | None = None
) -> tuple[Covariance, Sample]:
    """Maximise the likelihood, for the given kernel or, with "auto", the best validated.

    `richer` is the sample with a larger trend. The one that validates better is returned.
    """
    block, known = _blocks(sample)[:1], noise if isinstance(noise, float) else 0.0
    first_kernel = "matern52" if kernel == "auto" else kernel
    best = maximise(block, _start(block[0], first_kernel, noise is not False, known), False, ROUGH)
    best = _bent_if_better(block, best)
    if richer is not None:
        other = maximise(_blocks(richer)[:1], best.covariance, best.covariance.is_bent, ROUGH)
        if _log_score(other) < _log_score(best) - _TREND_HANDICAP:
            sample, block, best = richer, _blocks(richer)[:1], other
    if kernel == "auto":
        best = _best_kernel(block, best)
    if noise is None:
        best = _without_needless_noise(block, best)
    found = best.covariance
    if len(block[0].y) < len(sample.y) <= _MAX_WHOLE and found.nugget < 1e-6:
        # Without noise the best scales depend on how dense the runs are, which subsets hide.
        return maximise([sample], found, found.is_bent, ROUGH).covariance, sample
    return retune(sample, found), sample


def retune(sample: Sample, like: Covariance) -> Covariance:
    """Tune the parameters for other runs or another trend, keeping the choices of `like`."""
    blocks = _blocks(sample)
    return maximise(blocks, like, like.is_bent, FINE * len(blocks) ** 2).covariance


def tune_roughly(sample: Sample, like: Covariance) -> Covariance:
    """As `retune`, but only well enough to choose between trends."""
    return maximise(_blocks(sample)[:1], like, like.is_bent, ROUGH).covariance


def tune_afresh(sample: Sample, like: Covariance) -> Covariance:
    """As `retune`, for a fold of cross-validation, which must not profit from the held-out runs.

    On few runs the likelihood has several peaks, and `like` marks the one that suits those runs.
    """
    if len(sample.y) < _RUNS_FOR_ONE_PEAK * like.dimension and len(sample.y) <= _BLOCK:
        start = _start(sample, like.kernel, True, like.known_noise)
        found = maximise([sample], start, False, ROUGH)
        found = _bent_if_better([sample], found) if like.is_bent else found
        like = (found if like.noisy else _without_needless_noise([sample], found)).covariance
    return retune(sample, like)


def errors_by_trend_size(sample: Sample, covariance: Covariance) -> np.ndarray:
    """The leave-one-out mean squared error with the first 1, 2, ... terms of the trend."""
    parts = stable_likelihood(_blocks(sample), covariance).parts
    return np.mean([part.errors_by_trend_size() for part in parts], axis=0)


def _start(sample: Sample, kernel: str, noisy: bool, known_noise: float) -> Covariance:
    n, d = sample.points.shape
    nugget = min(known_noise or 1e-3, 1e3) if noisy else smallest_nugget(n)
    parameters = np.repeat([np.log(d) / 2, 0.0, np.log(nugget)], [d, d, 1])
    return Covariance(kernel, parameters, noisy, known_noise)


def _best_kernel(block: list[Sample], first: Likelihood) -> Likelihood:
    """Walk from the first kernel towards smoother ones and, unless they win, rougher ones."""
    probes, middle = probes_like(block[0].points), first.covariance.kernel
    fits, scores = {middle: first}, {middle: _score(first, probes)}
    for walk in (RADIAL[RADIAL.index(middle) :: -1], RADIAL[RADIAL.index(middle) :]):
        for near, kernel in pairwise(walk):
            fits[kernel] = _with_kernel(block, fits[near].covariance, kernel)
            scores[kernel] = _score(fits[kernel], probes)
            if scores[kernel] > min(scores.values()) + _CLEARLY_WORSE + _HANDICAPS.get(kernel, 0.0):
                break
        if scores[middle] > min(scores.values()) + _CLEARLY_WORSE:
            break
    if (
        first.covariance.dimension > 1
        and scores.get("matern32", np.inf) < min(scores.values()) + _IN_REACH
    ):
        radial = fits["matern32"]
        # The two overshoot a kink alike, so between them the likelihood is the better judge.
        fits[SEPARABLE] = _with_kernel(block, radial.covariance, SEPARABLE)
        loss = 2 * (fits[SEPARABLE].value - radial.value) / len(block[0].y)
        scores[SEPARABLE] = scores["matern32"] + loss
    return fits[min(scores, key=scores.__getitem__)]


def _with_kernel(block: list[Sample], like: Covariance, kernel: str) -> Likelihood:
    parameters = like.parameters.copy()
    parameters[: like.dimension] += _SHIFTS.get(kernel, 0.0)
    if kernel == "rational_quadratic":
        parameters[: like.dimension] -= _SHRINKAGE * max(like.log_scales.min() - 1, 0)
    start = replace(like, kernel=kernel, parameters=parameters)
    return maximise(block, start, start.is_bent, ROUGH)


def _score(likelihood: Likelihood, probes: Probes) -> float:
    """A kernel's score, on the scale of the log of a mean squared error.

    Most of it is the error expected at the probes: the process's variance there, scaled to fit the
    leave-one-out errors. A kernel that is too smooth for a kink still predicts most runs best, and
    shows its fault only in how fast that variance grows beyond them. The leave-one-out squared
    error and log score steady the choice.
    """
    part = likelihood.parts[0]
    residuals, precisions = part.leave_one_out()
    unexplained = probes.weights @ part.unexplained(probes.points)
    expected = np.mean(residuals**2 * precisions) * unexplained
    at_probes, at_runs = np.log(np.array([expected, np.mean(residuals**2)]) + 1e-300)
    handicap = _HANDICAPS.get(likelihood.covariance.kernel, 0.0) * min(1.0, 100 / len(residuals))
    return float(0.6 * at_probes + 0.2 * at_runs + 0.2 * _log_score(likelihood) + handicap)


def _log_score(likelihood: Likelihood) -> float:
    """Twice the mean leave-one-out negative log density, less a constant."""
    residuals, precisions = likelihood.parts[0].leave_one_out()
    return float(np.log(np.mean(residuals**2 * precisions) + 1e-300) - np.log(precisions).mean())


def _bent_if_better(block: list[Sample], straight: Likelihood) -> Likelihood:
    """Bends are kept only if they gain more than useless parameters would."""
    n, d = block[0].points.shape
    if n < 4 * d + block[0].trend.shape[1]:
        return straight
    bent = maximise(block, straight.covariance, True, ROUGH)
    return bent if bent.value < straight.value - d / 2 - 2 else straight


def _without_needless_noise(block: list[Sample], noisy: Likelihood) -> Likelihood:
    """Pass through the runs unless noise explains them clearly better."""
    start = replace(noisy.covariance, noisy=False).with_nugget(smallest_nugget(len(block[0].y)))
    exact = maximise(block, start, start.is_bent, ROUGH)
    return noisy if exact.value > noisy.value + _NOISE_EVIDENCE else exact


def _blocks(sample: Sample) -> list[Sample]:
    """Disjoint subsets whose likelihoods are summed, at a cost that levels off."""
    n = len(sample.y)
    size = max(_BLOCK, 2 * sample.trend.shape[1])
    if n <= 1.5 * size:
        return [sample]
    order = shuffled(n)[: size * _MAX_BLOCKS]
    return [sample.rows(rows) for rows in np.array_split(order, round(len(order) / size))]
