"""A surrogate of one output as active learning uses it, with a variance that may be local."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from wythe.problems.inputs.joint import Inputs
from wythe.surrogates.gaussian.process import Process

# This share of the variance stays everywhere, however well the runs nearby were predicted.
_EVEN_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Fit:
    """A `surrogate` of y. If `local`, its variance follows the leave-one-out errors nearby."""

    surrogate: Any
    inputs: Inputs
    local: bool = False
    is_plain = True

    @property
    def optimism(self) -> float:
        return optimism_of(self.inputs.dimension + 2, len(self.surrogate.y_train_))

    @property
    def in_log(self) -> bool:
        return self.surrogate.output_transform is not None

    def tuned(self, X: np.ndarray, y: np.ndarray) -> "Fit":
        # Not sklearn's clone, whose deep copy of the inputs costs as much as the tuning.
        return replace(self, surrogate=copy.copy(self.surrogate).fit(X, y))

    def updated(self, X: np.ndarray, y: np.ndarray) -> "Fit":
        return replace(self, surrogate=self.surrogate.refit(X, y))

    def mean(self, X: np.ndarray) -> np.ndarray:
        return self.surrogate.fitted_.predict(X, self.surrogate.inputs_, False)[0]

    def mean_and_std(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fitted, inputs = self.surrogate.fitted_, self.surrogate.inputs_
        mean, std = fitted.predict(X, inputs, True)
        if self.local:
            points = fitted.space.standardise(X, inputs)
            std = std * local_scale(fitted.model, points, self._squared_residuals)
        return mean, np.maximum(std, 1e-9 * np.abs(self.surrogate.y_train_).max() + 1e-300)

    def residuals(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """How far these outputs lie from the predictions, in standard errors."""
        mean, std = self.mean_and_std(X)
        return np.abs(y - mean) / std

    def error_correlation(self, X: np.ndarray) -> np.ndarray:
        return self.surrogate.error_correlation(X)

    def loo_predictions(self) -> np.ndarray:
        return self.surrogate.loo_predictions_

    @cached_property
    def _squared_residuals(self) -> np.ndarray:
        return squared_residuals(self.surrogate.process_)


def optimism_of(parameters: int, runs: int) -> float:
    """The factor on an error that was found on the runs that also set so many parameters.

    It is that of generalised cross-validation (Craven and Wahba 1979).
    """
    return (1 - parameters / runs) ** -2 if runs > parameters else np.inf


def squared_residuals(process: Process) -> np.ndarray:
    """Each run's squared leave-one-out residual over its variance, scaled to a mean of 1."""
    if len(process.centres) < len(process.loo_residuals):  # a sparse process
        return np.ones(len(process.centres))
    inverse = solve_triangular(process.factor, np.eye(len(process.centres)), lower=True)
    squares = process.loo_residuals**2 * np.sum(inverse**2, axis=0) + 1e-300
    return squares / squares.mean()


def local_scale(process: Process, points: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The factor on the standard error, from the `squared_residuals` of the runs nearby.

    A process spreads its variance evenly, but it errs in one place at a kink or a jump. After Le
    Gratiet and Cannamela (2015).
    """
    closeness = _squared_distances(process.covariance.scaled(points), process.centres)
    np.maximum(closeness, 1e-12, out=closeness)
    closeness *= closeness
    np.reciprocal(closeness, out=closeness)
    weighted, total = np.array([squares, np.ones(len(squares))]) @ closeness
    return np.sqrt(_EVEN_SHARE + (1 - _EVEN_SHARE) * weighted / total)


def _squared_distances(points: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """A row for each run. As one matrix product, this is several times as fast as `cdist`."""
    left = np.column_stack([-2 * runs, np.sum(runs**2, axis=1), np.ones(len(runs))])
    return left @ np.vstack([points.T, np.ones(len(points)), np.einsum("ij,ij->i", points, points)])
