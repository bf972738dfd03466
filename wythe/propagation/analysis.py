"""`propagate`: the moments, quantiles and distribution of a model's output."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from wythe._core.checks import finite, whole_number
from wythe._core.errors import list_rows
from wythe._core.result import carries_warnings
from wythe._core.warnings import warn
from wythe._core.weights import effective_size
from wythe.problems.inputs.designs import Seed, unit_design
from wythe.problems.inputs.heavy_tails import heavy_tailed, warn_of_heavy_tails
from wythe.problems.inputs.joint import Inputs
from wythe.propagation.outputs import Outputs
from wythe.propagation.result import OutputDistribution, OutputDistributions, quantile_name
from wythe.propagation.statistics import REPLICATES, Sample
from wythe.propagation.tails import far_quantile
from wythe.reliability.probability import Z_95
from wythe.sensitivity.correction.corrector import ErrorCorrector
from wythe.sensitivity.responses import Response, warn_if_poor
from wythe.sensitivity.sources import as_response

# A quantile is far if less than this probability, and fewer than so many points, lie beyond it.
_FAR, _FEWEST_BEYOND = 0.005, 100
_LEAST_PROBABILITY = 1e-15
_FEWEST_EFFECTIVE_POINTS = 20
_MOST_VALUES = 2**27


@carries_warnings
def propagate(
    model: Any,
    y: Any = None,
    *,
    quantiles: float | Iterable[float] = (0.05, 0.5, 0.95),
    inputs: Inputs | None = None,
    output: Hashable | None = None,
    n: int = 2**14,
    seed: Seed = 0,
    series: Any = None,
) -> OutputDistribution | OutputDistributions:
    """The mean, scatter, quantiles and distribution of the output, with 95 % intervals.

    The sample is 16 independent scrambled Sobol' sequences. A quantile too far out for it is found
    by subset simulation and importance sampling. The intervals include the sampling error and the
    error of any surrogate. The noise of a noisy surrogate is part of the output's scatter. Runs
    that `on_failure="drop"` drops are left out of every statistic.

    Parameters
    ----------
    model : Problem, surrogate, Comparison or table of runs
    y, inputs, output, series
        As for `sobol`.
    quantiles : float or list of float
        Their probabilities. Each below 0.005 or above 0.995 takes tens of thousands of further
        runs for each output, unless 100 points of the sample lie beyond it.
    n : int
        The size of the sample. Powers of two are best.
    seed : int or Generator, optional

    Returns
    -------
    OutputDistribution
        With `mean`, `std`, `cov`, `quantiles`, `samples`, `cdf(values)`, and the intervals in
        `table`. Several outputs give one for each by name, and a curve one for each point.

    Examples
    --------
    >>> inputs = {"R": wy.Normal(mean=30, std=4), "S": wy.Normal(mean=10, std=3)}
    >>> margin = wy.propagate(wy.Problem(inputs, "R - S"), quantiles=[1e-5, 0.05])
    >>> round(margin.mean, 1), round(margin.std, 1), margin.quantiles.round().tolist()
    (20.0, 5.0, [-1.0, 12.0])
    """
    probabilities, n = _probabilities(quantiles), whole_number("n", n, 4 * REPLICATES)
    if isinstance(model, ErrorCorrector):
        raise TypeError(
            "a corrector predicts only the mean ratio; use corrector.variable() as an input to "
            "propagate its scatter"
        )
    response = as_response(model, y, inputs, output, series)
    outputs, rng = Outputs(response.problem), np.random.default_rng(seed)
    samples = _sampled(outputs, response, n, rng)
    tables = {}
    for key, sample in samples.items():
        rows = sample.moments()
        for p in probabilities:
            is_far = min(p, 1 - p) < min(_FAR, _FEWEST_BEYOND / n)
            found = far_quantile(outputs, key, p, rng) if is_far else sample.quantile(p)
            rows[quantile_name(p)] = found
        tables[key] = pd.DataFrame(rows, ["value", "low", "high"]).T.rename_axis("statistic")
    outputs.warn()
    _check_tails(response, samples)
    method = f"{response.n_calls:,} model runs"
    method = f"sampling {response.label}" if response.is_surrogate else method
    names = [_name_of(response, key) for key in samples]
    results = [
        OutputDistribution(name, method, response.n_calls, tables[key], probabilities, samples[key])
        for name, key in zip(names, samples, strict=True)
    ]
    if (index := _curve_index(response)) is not None:
        return OutputDistributions(results, index, curve=True)
    if len(results) + len(response.constant) == 1:
        return results[0]
    return OutputDistributions(results, pd.Index(names, name="output"), curve=False)


def _probabilities(quantiles: Any) -> tuple[float, ...]:
    listed = [quantiles] if isinstance(quantiles, Real | str) else quantiles
    probabilities = tuple(dict.fromkeys(finite("each of quantiles", p) for p in listed))
    if outside := [p for p in probabilities if min(p, 1 - p) < _LEAST_PROBABILITY]:
        raise ValueError(
            f"quantiles are probabilities between {_LEAST_PROBABILITY:g} and 1, such as 0.05 for "
            f"5 %, not {list_rows(outside)}"
        )
    return probabilities


def _curve_index(response: Response) -> pd.Index | None:
    return response.problem.index if response.problem.output is None else None


def _name_of(response: Response, key: str) -> str:
    index = _curve_index(response)
    return response.output_name or str(key if index is None else index[int(key)])


def _sampled(
    outputs: Outputs, response: Response, n: int, rng: np.random.Generator
) -> dict[str, Sample]:
    dimension, index = outputs.problem.inputs.dimension, _curve_index(response)
    if n * (dimension + (0 if index is None else len(index))) > _MOST_VALUES:
        raise ValueError(f"n={n:,} runs of this model are too many to hold; lower n")
    sizes = np.diff(np.linspace(0, n, REPLICATES + 1).astype(int))
    U = special.ndtri(np.vstack([unit_design(size, dimension, "sobol", rng) for size in sizes]))
    values = outputs(U)
    if (ran := np.isfinite(list(values.values())).all(axis=0)).sum() < n / 2:
        raise ValueError(f"only {ran.sum()} of {n} runs finished; fix the model")
    errors, replicates = outputs.errors(U, values), np.repeat(np.arange(REPLICATES), sizes)
    keys = [key for key in values if _name_of(response, key) not in response.constant]
    # The cross-validated error of a noisy fit is mostly its noise.
    if response.error_of and not any(each.fitted_.noise for each in outputs.surrogates):
        for key in keys:
            outputs.scales[key] = _scale(response, key, values[key][ran], errors[key][ran])
            errors[key] *= outputs.scales[key]
    return {key: Sample.of(values[key], errors[key], replicates) for key in keys}


def _scale(response: Response, key: str, values: np.ndarray, errors: np.ndarray) -> float:
    """The factor, if above one, that raises a surrogate's own band to its cross-validated error."""
    if not (np.ptp(values) and errors.any()):
        return 1.0
    assert response.error_of is not None
    name, variance = _name_of(response, key), float(values.var())
    error = response.error_of(name).beside(variance)
    if _curve_index(response) is None:
        warn_if_poor(name, error, variance)
    return float(np.fmax(Z_95 * np.sqrt(error.relative * variance / np.mean(errors**2)), 1.0))


def _check_tails(response: Response, samples: dict[str, Sample]) -> None:
    if heavy_tailed(response.inputs):
        warn_of_heavy_tails(
            response.inputs, "The moments are then unreliable, but the quantiles are valid"
        )
        return
    squares = {
        _name_of(response, key): ((y - y.mean()) / np.ptp(y)) ** 2
        for key, sample in samples.items()
        if np.ptp(y := sample.values)
    }
    if heavy := [n for n, s in squares.items() if effective_size(s) < _FEWEST_EFFECTIVE_POINTS]:
        warn(
            "heavy-tails",
            "A few extreme runs make up most of the variance of "
            f"{list_rows(map(repr, heavy), 3)}, so the intervals of the moments may be too narrow.",
            "Increase n, or use the quantiles instead.",
        )
