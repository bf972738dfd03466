"""Runs a sampling design. On a surrogate, doubles it until the estimates are precise enough."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wythe._core.checks import whole_number
from wythe._core.warnings import warn
from wythe._core.weights import effective_size
from wythe.problems.inputs.heavy_tails import heavy_tailed
from wythe.sensitivity.estimates import SMALLEST_SAMPLE, Estimate, spread_of
from wythe.sensitivity.model_noise import NoiseCheck
from wythe.sensitivity.responses import Response
from wythe.sensitivity.run_tables import constant_outputs
from wythe.sensitivity.surrogate_error import SurrogateError

FIRST_SAMPLE = 1024
_LARGEST_SAMPLE = 2**16
_MOST_RUNS = 2**26
# A surrogate is sampled until the sampling error is below this or half its own error...
_TARGET_MARGIN = 0.003
# ...or until it has summed this many terms, a few tenths of a second's work.
_WORK = 6e7
_WORK_PER_INPUT = 8
_FEWEST_EFFECTIVE_POINTS = 20


@dataclass(frozen=True)
class Shares:
    """What one output's variance was split into, before the surrogate's error is added."""

    estimates: Sequence[Estimate]
    mean: float
    variance: float
    error: SurrogateError


@dataclass(frozen=True)
class SamplingScheme:
    """A design for variance-based indices.

    `matrices(count)` gives `size` matrices with the next `count` points each. The first is a plain
    sample. `estimate` turns their outputs (matrices, points) into shares of variance. It also
    gets the indices of the points that are left after failed runs. `dependent` marks the design of
    Kucherenko's indices.
    """

    size: int
    matrices: Callable[[int], Iterable[np.ndarray]]
    estimate: Callable[[np.ndarray, np.ndarray], Sequence[Estimate]]
    dependent: bool = False


def sample_shares(response: Response, design: SamplingScheme, n: int | None) -> dict[str, Shares]:
    """The shares of each output, from `n` points or by default as many as are needed."""
    count = FIRST_SAMPLE if n is None else whole_number("n", n, SMALLEST_SAMPLE)
    check_run_count(count, design.size)
    largest = _largest_sample(response, design) if n is None and response.is_surrogate else count
    outputs = first_runs(response, design, count)
    while True:
        outputs, points = usable_outputs(response, outputs)
        shares = {
            name: _shares(response, design, name, values[:, points], points)
            for name, values in outputs.items()
        }
        if 2 * count > largest or all(map(_precise_enough, shares.values())):
            break
        more = response.evaluate(design.matrices(count))
        outputs = {name: np.hstack([values, more[name]]) for name, values in outputs.items()}
        count *= 2
    if not heavy_tailed(response.inputs):  # such inputs get their own warning
        for name, values in outputs.items():
            check_tails(name, values[0, points])
    return shares


def first_runs(response: Response, design: SamplingScheme, count: int) -> dict[str, np.ndarray]:
    """The outputs of `count` points, with a warning if the model has randomness of its own."""
    if response.is_surrogate:
        return response.evaluate(design.matrices(count))
    check = NoiseCheck(response)
    outputs = response.evaluate(check.recording(design.matrices(count)))
    check.warn_if_noisy(outputs)
    return outputs


def check_run_count(n: int, runs_per_point: int) -> None:
    if n * runs_per_point > _MOST_RUNS:
        raise ValueError(
            f"n={n} means {n * runs_per_point:,} runs, above the limit of {_MOST_RUNS:,}; lower n"
        )


def usable_outputs(
    response: Response, outputs: dict[str, np.ndarray], least: int = SMALLEST_SAMPLE // 2
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The outputs that vary, and the points at which all runs finished."""
    points = finished_points(outputs, least)
    finished = {name: values[:, points] for name, values in outputs.items()}
    response.constant |= constant_outputs(finished, input_extremes(response))
    return {name: each for name, each in outputs.items() if name not in response.constant}, points


def input_extremes(response: Response) -> np.ndarray:
    """Points that show the inputs' magnitudes, and so the round-off to expect."""
    return response.inputs.from_normal(np.outer([-3, 3], np.ones(response.inputs.dimension)))


def finished_points(
    outputs: dict[str, np.ndarray], least: int = SMALLEST_SAMPLE // 2
) -> np.ndarray:
    """The points (columns) all of whose runs finished."""
    complete = np.logical_and.reduce([np.isfinite(each).all(axis=0) for each in outputs.values()])
    if complete.sum() < max(least, len(complete) / 2):
        raise ValueError(
            f"failed runs leave only {complete.sum()} of {len(complete)} sample points usable; "
            "fix the model, or fit a surrogate to the runs that finish"
        )
    if not complete.all():
        warn(
            "runs-failed",
            f"Failed runs removed {(~complete).sum():,} of {len(complete):,} sample points. This "
            "may bias the indices, and the intervals do not include that bias.",
        )
    return np.flatnonzero(complete)


def _shares(
    response: Response, design: SamplingScheme, name: str, outputs: np.ndarray, points: np.ndarray
) -> Shares:
    plain = outputs[0]
    if not np.ptp(plain):
        raise ValueError(f"the output {name!r} is constant in nearly all runs; raise n")
    estimates = design.estimate((outputs - plain.mean()) / spread_of(plain), points)
    return Shares(estimates, plain.mean(), plain.var(), response.error(name, plain.var()))


def _largest_sample(response: Response, design: SamplingScheme) -> float:
    cost = response.prediction_cost + _WORK_PER_INPUT * response.inputs.dimension
    return min(_WORK / (cost * design.size), _LARGEST_SAMPLE)


def _precise_enough(shares: Shares) -> bool:
    own = shares.error.margin(np.array(0.5))
    largest = max(estimate.margin.max(initial=0) for estimate in shares.estimates)
    return bool(largest <= max(_TARGET_MARGIN, own / 2))


def check_tails(name: str, values: np.ndarray) -> None:
    squares = ((values - values.mean()) / np.ptp(values)) ** 2
    if effective_size(squares) < _FEWEST_EFFECTIVE_POINTS:
        warn(
            "heavy-tails",
            f"A few extreme runs make up most of the variance of {name!r}, so the intervals may "
            "be too narrow.",
            "Increase n, or analyse the logarithm of the output.",
        )
