"""A PC-Kriging surrogate of a capacity that also holds among the weak walls, which set β."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from wythe.problems.designs import unit_design
from wythe.problems.errors import warn
from wythe.problems.masonry.reinforced.direct import finished_runs
from wythe.problems.problem import Problem
from wythe.surrogates.base import ExtrapolationWarning
from wythe.surrogates.pc_kriging import PCKriging

_ROUNDS = 4
_LARGEST_TAIL_ERROR = 0.08
_DIRECTIONS = 40  # the weakest of so many is taken: near the weakest of all, yet spread about it
_RADII = (2.0, 8.0)  # in standard deviations from the median wall


class TailSurrogate(NamedTuple):
    """`tail_error` is the root-mean-square relative leave-one-out error among the weak walls."""

    surrogate: PCKriging
    tail_error: float


def fit_tail_surrogate(
    problem: Problem, name: str, rng: np.random.Generator, *, runs: int = 300, tail_runs: int = 160
) -> TailSurrogate:
    """Fit to a Latin hypercube, then add rounds of runs where the capacity may be lowest.

    A Latin hypercube alone holds one or two walls with no tensile strength. A surrogate then
    misses that the capacity levels off there, and can put β too low by 1.
    """
    U = ndtri(unit_design(runs, problem.inputs.dimension, "lhs", rng))
    y = problem.limit_state(U, keep_failed=True)
    surrogate = _fit(problem, U, y)
    for share in np.array_split(np.arange(tail_runs), _ROUNDS):
        if len(share):
            weak = _weak_points(surrogate, problem, len(share), rng)
            U, y = np.vstack([U, weak]), np.append(y, problem.limit_state(weak, keep_failed=True))
            surrogate = _fit(problem, U, y, like=surrogate if share[-1] < tail_runs - 1 else None)
    true, predicted = surrogate.y_train_, surrogate.loo_predictions_
    is_weak = true <= np.nanquantile(y[:runs], 0.05)
    errors = (predicted - true)[is_weak] / np.maximum(true[is_weak], 0.05 * np.nanmedian(y))
    tail_error = float(np.sqrt(np.mean(errors**2)))
    if tail_error > _LARGEST_TAIL_ERROR:
        warn(
            f"{name}: the surrogate is off by about {tail_error:.0%} among the weak walls, which "
            "the intervals of β do not allow for."
        )
    return TailSurrogate(surrogate, tail_error)


@contextmanager
def probing() -> Iterator[None]:
    """For predictions that only explore, and so may lie anywhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExtrapolationWarning)
        yield


def _fit(
    problem: Problem, U: np.ndarray, y: np.ndarray, like: PCKriging | None = None
) -> PCKriging:
    finished = finished_runs(y)
    X, y = problem.inputs.from_normal(U[finished]), y[finished]
    transform = "log" if np.all(y > 0) else None
    if like is not None and like.output_transform == transform:
        return like.refit(X, y)
    return PCKriging(problem.inputs, method="sequential", output_transform=transform).fit(X, y)


def _weak_points(
    surrogate: PCKriging, problem: Problem, n: int, rng: np.random.Generator
) -> np.ndarray:
    """At each of `n` distances from the median wall, the point that may be the weakest."""
    radii = _RADII[0] + np.ptp(_RADII) * unit_design(n, 1, "lhs", rng) ** 1.5
    directions = rng.standard_normal((n, _DIRECTIONS, problem.inputs.dimension))
    U = directions * (radii / np.linalg.norm(directions, axis=2))[..., None]
    with probing():
        X = problem.inputs.from_normal(U.reshape(-1, U.shape[2]))
        mean, std = surrogate.predict(X, return_std=True)
    return U[np.arange(n), np.argmin((mean - std).reshape(n, -1), axis=1)]
