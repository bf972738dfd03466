"""One output's fitted model, between the user's units and the standardised ones it works in."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from wythe._core.errors import list_rows
from wythe._core.warnings import warn
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.arrays import column_ranges
from wythe.surrogates.intervals import Gaps, Widening, few_levels
from wythe.surrogates.noise import Noise
from wythe.surrogates.spaces import Space, level_counts
from wythe.surrogates.storage import Stored

# Numbers held at once while predicting: 2 MB, which stays in the cache.
CHUNK_VALUES = 2**18
# A point is far outside when it is this share of the runs' range beyond it.
_MARGIN = 0.5
# No fit is surer than this share of y's scatter: the searches stop at ten times as much.
_LEAST_STD = 1e-7
# exp() of this, and its square, are finite.
_LARGEST_LOG = 350.0


@dataclass(frozen=True)
class Training:
    """Standardised runs. `conflicts` are the rows that repeat a point with another output.

    `shared` holds work that the surrogates of one fold need do only once. The first `dimension`
    columns are the inputs; any others are the indicators of categories. The output is `centre`
    plus `scale` times y. `rows` are the places of these runs among those that were given.
    """

    points: np.ndarray
    y: np.ndarray
    scale: float
    recurrence: np.ndarray
    conflicts: np.ndarray
    shared: dict[str, Any] = field(default_factory=dict)
    dimension: int | None = None
    centre: float = 0.0
    rows: np.ndarray | None = None


class Predictor(Stored):
    """What a `Surrogate` learns: a function of standardised points, with its error.

    A subclass gives `mean`, `std` and `loo_residuals`. To be saved, it is a dataclass of arrays
    and numbers with a name in `stored_as`. `Surrogate` shows how to write one.

    Attributes
    ----------
    loo_residuals : ndarray
        Each standardised output less its prediction from the other runs.
    loo_correction : float
        A factor on the leave-one-out error, for a fit that flatters it.

    Examples
    --------
    >>> line = wy.PCE().fit([[1], [2], [3], [4], [5]], [2, 4, 6, 8, 10])
    >>> isinstance(line.fitted_.model, wy.Predictor)
    True
    """

    loo_residuals: np.ndarray
    loo_correction: float = 1.0

    @property
    def width(self) -> int:
        """How many numbers `std` holds for each point, which sets the size of a chunk."""
        return len(self.loo_residuals)

    def mean(self, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def std(self, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def std_of_mean(self, points: np.ndarray, noise: float) -> np.ndarray:
        """`std` without the part that noise of this standard deviation accounts for."""
        variance = self.std(points) ** 2
        return np.sqrt(np.maximum(variance - noise**2, variance / len(self.loo_residuals)))

    def loo_std(self, points: np.ndarray) -> np.ndarray:
        """The standard deviation that goes with each of `loo_residuals`, at the runs' `points`."""
        chunks = np.array_split(points, 1 + len(points) // 2000)
        return np.concatenate([self.std(chunk) for chunk in chunks])

    def describe(self) -> dict[str, object]:
        """Columns for the surrogate's table."""
        return {}

    def fits(self, dimension: int) -> bool:
        """Whether arrays that were read from a file agree with each other."""
        return True


@dataclass(frozen=True, eq=False)
class Fitted(Stored):
    """The model predicts (y - centre) / scale, or the same of log y, or of log -y if `negative`.

    `noise` takes the place of any that the model has found itself.
    """

    stored_as = "Fitted"

    model: Predictor
    space: Space
    log: bool
    centre: float
    scale: float
    trusted: np.ndarray
    loo_predictions: np.ndarray
    negative: bool | None = None
    gaps: Gaps | None = None
    widening: Widening | None = None
    noise: Noise | None = None

    @property
    def transform(self) -> str | None:
        return "negative_log" if self.negative else "log" if self.log else None

    def predict(
        self, X: np.ndarray, inputs: Inputs | None, with_std: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The prediction and, if asked for, its standard deviation, in the output's units."""
        mean, std = np.empty(len(X)), np.empty(len(X) if with_std else 0)
        size = max(CHUNK_VALUES // (4 * X.shape[1] + self.model.width * with_std), 512)
        with small_matrix_threads(self.model.width) if with_std else nullcontext():
            for start in range(0, len(X), size):
                rows = slice(start, start + size)
                points = self.space.standardise(X[rows], inputs)
                mean[rows] = _in_units(self.model.mean(points), self.centre, self.scale, self.log)
                if with_std:
                    spread = self._std(points, X[rows], inputs, mean[rows])
                    std[rows] = self._std_in_units(spread, X[rows], mean[rows])
        mean = -mean if self.negative else mean
        return mean, std * self.widening.at(mean) if with_std and self.widening else std

    def loo_std(self, X: np.ndarray, inputs: Inputs | None) -> np.ndarray:
        """That of each of `loo_predictions`. X holds the runs, which must be distinct."""
        std = self.model.loo_std(self.space.standardise(X, inputs))
        return self._std_in_units(std, X, np.abs(self.loo_predictions))

    def with_gaps(self, X: np.ndarray, inputs: Inputs | None) -> "Fitted":
        """A copy that is unsure between the levels of the runs X, if they have few."""
        worded = level_counts(inputs, X.shape[1])
        levels = {column: values for column, values in few_levels(X).items() if not worded[column]}
        if not levels:
            return self
        gaps = Gaps.of(X, levels, lambda at: self.model.mean(self.space.standardise(at, inputs)))
        return replace(self, gaps=gaps)

    def fits(self, dimension: int) -> bool:
        space = self.space
        unmixes = space.unmixing is None or space.unmixing.shape == (dimension,) * 2
        scales = space.centre.shape == space.scale.shape == (dimension,)
        noise = self.noise is None or self.noise.fits(dimension)
        return unmixes and scales and noise and self.model.fits(len(space.owners))

    def is_far(self, X: np.ndarray) -> np.ndarray:
        """For each value in X, whether it lies far outside the runs."""
        return (self.trusted[0] > X) | (self.trusted[1] < X)

    def _std(
        self, points: np.ndarray, X: np.ndarray, inputs: Inputs | None, prediction: np.ndarray
    ) -> np.ndarray:
        if self.noise is None or not self.noise.std:
            return self.model.std(points)
        noise = self.noise.at(X, inputs, prediction, self.log) / self.scale
        return np.hypot(self.model.std_of_mean(points, self.noise.level), noise)

    def _std_in_units(self, std: np.ndarray, X: np.ndarray, prediction: np.ndarray) -> np.ndarray:
        std = np.maximum(std, _LEAST_STD)
        if self.gaps is not None:
            std = np.sqrt(std**2 + self.gaps.variance(X))
        if not self.log:
            return std * self.scale
        variance = np.minimum(std * self.scale, 13.0) ** 2
        return prediction * np.sqrt(np.expm1(variance) * np.exp(variance))


def fit_output(
    X: np.ndarray,
    y: np.ndarray,
    inputs: Inputs | None,
    space: Space,
    transform: str | None,
    learn: Callable[[Training], Predictor],
    labels: Any = None,
    shared: dict[str, Any] | None = None,
) -> Fitted:
    """Standardise the runs and hand them to `learn`. Exact repeats of a run count once.

    `labels` name the rows in messages.
    """
    if transform is not None:
        runs.require_sign(y, transform)
    log, negative = transform is not None, transform == "negative_log"
    target, centre, scale = _standardised(np.log(np.abs(y)) if log else y, runs.is_constant(y))
    first = runs.point_numbers(X)
    conflicts = np.flatnonzero(np.abs(target - target[first]) > 1e-9)
    kept, row_in_kept = np.unique(
        np.arange(len(y)) if len(conflicts) else first, return_inverse=True
    )
    conflicts = conflicts if labels is None else np.asarray(labels)[conflicts]
    points = space.standardise(X[kept], inputs)
    shared = {} if shared is None else shared
    training = Training(
        points, target[kept], scale, space.recurrence, conflicts, shared, X.shape[1], centre, kept
    )
    with small_matrix_threads(len(kept)):
        model = learn(training)
    loo = _in_units(target - model.loo_residuals[row_in_kept], centre, scale, log)
    box = _trusted_box(X, inputs, space.logged)
    return Fitted(
        model, space, log, centre, scale, box, -loo if negative else loo, negative or None
    )


def warn_of_conflicts(training: Training) -> None:
    warn(
        "repeats-differ",
        f"Rows {list_rows(training.conflicts)} repeat an earlier point with a different output. "
        "The surrogate treats the difference as noise, and does not pass through the training "
        "runs.",
    )


def relative_error(
    y: np.ndarray,
    predictions: np.ndarray,
    among: Any = slice(None),
    weights: np.ndarray | None = None,
) -> float:
    """The mean squared error, of all rows or those `among`, over the variance of y.

    `weights` apply to both.
    """
    if runs.is_constant(y):
        return 0.0
    width = np.ptp(y)
    errors = np.clip((y - predictions)[among] / width, -1e150, 1e150)
    if weights is None:
        return float(np.mean(errors**2) / np.var(y / width))
    variance = np.cov(y / width, aweights=weights, ddof=0)
    return float(np.average(errors**2, weights=weights[among]) / (variance + 1e-300))


def small_matrix_threads(size: int) -> AbstractContextManager[Any]:
    """One BLAS thread for small matrices, where more are slower and change the rounding."""
    return _controller().limit(limits=1, user_api="blas") if size <= 1500 else nullcontext()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _standardised(values: np.ndarray, constant: bool) -> tuple[np.ndarray, float, float]:
    centre, width = float(values.mean()), float(np.ptp(values))
    if constant or width == 0:
        return np.zeros(len(values)), float(values[0]), 0.0
    scale = width * float(np.std(values / width))  # squares of tiny outputs would underflow
    return (values - centre) / scale, centre, scale


def _in_units(values: np.ndarray, centre: float, scale: float, log: bool) -> np.ndarray:
    values = centre + scale * values
    return np.exp(np.minimum(values, max(_LARGEST_LOG, centre + 10 * scale))) if log else values


def _trusted_box(X: np.ndarray, inputs: Inputs | None, logged: np.ndarray) -> np.ndarray:
    """The lowest and highest value of each input that is not far outside the runs.

    A long-tailed input is measured by its normal score too, or its tail would always be far.
    """
    ends = column_ranges(X)
    box = _widened(ends)
    box[:, logged] = np.exp(_widened(np.log(np.maximum(ends[:, logged], 1e-100))))
    box += 1e-9 * np.array([[-1], [1]]) * np.abs(box)
    for column, name in enumerate(inputs.names if inputs is not None else ()):
        assert inputs is not None
        variable = inputs.variables[name]
        if np.isinf(variable.support).any():
            scores = np.clip(variable.to_normal(ends[:, column]), -8, 8)
            low, high = variable.from_normal(_widened(scores))
            box[:, column] = min(low, box[0, column]), max(high, box[1, column])
    return box


def _widened(ends: np.ndarray) -> np.ndarray:
    return ends + _MARGIN * (ends - ends[::-1])
