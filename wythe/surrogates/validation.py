"""Cross-validation in which every fold searches for its own terms and hyperparameters."""

import time
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from wythe.problems.inputs import Inputs
from wythe.surrogates import runs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.fitted import Fitted, fit_output
from wythe.surrogates.kriging import Kriging
from wythe.surrogates.pc_kriging import PCKriging
from wythe.surrogates.pce import PCE

_TRUST_IN_VARIANCE = 0.7


def default_folds(n: int) -> int:
    """Many folds for a small table, whose error would rise most from holding runs back."""
    return int(np.clip(2000 // n, 5, 20))


def split(X: np.ndarray, y: np.ndarray, folds: int, random: np.random.Generator) -> np.ndarray:
    """Each row's fold. Every fold spans the range of y, and repeats of a point stay together."""
    points, point_of_row = np.unique(runs.point_numbers(X), return_inverse=True)
    rounds = random.permuted(np.tile(np.arange(folds), (-(-len(points) // folds), 1)), axis=1)
    fold_of_point = np.empty(len(points), int)
    fold_of_point[np.argsort(y[points], kind="stable")] = rounds.ravel()[: len(points)]
    return fold_of_point[point_of_row]


def is_sample_of(inputs: Inputs, X: np.ndarray) -> bool:
    """Whether the runs could have been drawn from `inputs`, as a table of tests seldom could."""
    X = X[np.unique(runs.point_numbers(X))]
    n, dimension = X.shape
    scores = inputs.to_normal(X)
    if not np.isfinite(scores).all() or any(len(np.unique(column)) < 0.9 * n for column in X.T):
        return False
    # Each of these is a standard normal variable over the root of n, if the runs are a sample.
    moments = (scores.T @ scores / n - np.eye(dimension)) / np.sqrt(1 + np.eye(dimension))
    departures = np.append(moments, scores.mean(axis=0))
    return bool(np.abs(departures).max() * np.sqrt(n) < 1.5 + np.sqrt(2 * np.log(departures.size)))


@dataclass
class Candidate:
    """A surrogate fitted to all the runs, and what it predicts for runs that were held out."""

    surrogate: Surrogate
    seconds: float
    held_out: np.ndarray = field(init=False)
    held_out_std: np.ndarray = field(init=False)

    def expected_error(self, fresh: np.ndarray) -> float:
        """The mean squared error over the variance, at new points like those in `fresh`.

        Held-out runs alone mislead twice: each fold has fewer runs than the final fit, and a few
        hundred runs rarely reach the tails, where a surrogate can be wild. So the held-out errors
        calibrate the surrogate's own variance, which is averaged over `fresh`. That figure is
        noisy too, so it is shrunk towards the plain held-out error.
        """
        surrogate = self.surrogate
        width = np.ptp(surrogate.y_train_)  # keeps the squares within range
        _, std = surrogate._fitted.predict(fresh, surrogate.inputs_, True)
        # A fold whose runs all had one value claims a standard deviation of zero.
        held_std = np.maximum(self.held_out_std / width, 0.1 * np.median(std) / width + 1e-100)
        residuals = (surrogate.y_train_ - self.held_out) / width
        with np.errstate(over="ignore", invalid="ignore"):
            calibration = np.sum(residuals**2 / held_std) / np.sum(held_std)
            error = calibration * np.mean((std / width) ** 2)
            variance = np.var(surrogate.y_train_ / width)
            held_out_error = np.mean(residuals**2)
            blend = error**_TRUST_IN_VARIANCE * held_out_error ** (1 - _TRUST_IN_VARIANCE)
            return float(np.nan_to_num(blend / variance, nan=np.inf, posinf=np.inf))


def fit_all(
    inputs: Inputs, X: np.ndarray, y: pd.Series, output_transform: str | None
) -> list[Candidate]:
    """One of each kind. PC-Kriging takes the PCE's terms and Kriging's kernel, to save time."""
    pce = PCE(inputs, output_transform=output_transform)
    kriging = Kriging(inputs, output_transform=output_transform)
    both = PCKriging(inputs, output_transform=output_transform)
    clock = [time.perf_counter()]
    kriging.fit(X, y)
    clock.append(time.perf_counter())
    pce.fit(X, y)
    clock.append(time.perf_counter())
    like = kriging._process().covariance
    both._fit(X, y, partial(both._learn_with, terms=pce._expansion().terms, like=like))
    return [
        Candidate(pce, clock[2] - clock[1]),
        Candidate(kriging, clock[1] - clock[0]),
        Candidate(both, time.perf_counter() - clock[0]),
    ]


class Fold:
    """Fits surrogates again without the rows `held`, and predicts those rows."""

    def __init__(self, held: np.ndarray) -> None:
        self.held = held
        self._expansions: dict[bool, Fitted] = {}

    def predict(self, surrogate: Surrogate) -> tuple[np.ndarray, np.ndarray]:
        X = surrogate.X_train_[self.held]
        return self._fit(surrogate).predict(X, surrogate.inputs_, True)

    def _fit(self, surrogate: Surrogate) -> Fitted:
        whole = surrogate._fitted
        X, y = surrogate.X_train_[~self.held], surrogate.y_train_[~self.held]
        fit = partial(fit_output, X, y, surrogate.inputs_, whole.space, whole.log)
        if isinstance(surrogate, Kriging):
            return fit(surrogate._learn_again)
        if whole.log not in self._expansions:
            self._expansions[whole.log] = fit(PCE()._learn)
        series = self._expansions[whole.log]
        if not isinstance(surrogate, PCKriging):
            return series
        return fit(partial(surrogate._learn_again, terms=series.model.terms))
