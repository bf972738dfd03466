"""A property that varies at random along a line, over a surface or through a volume."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wythe._core.checks import one_of, positive, whole_number
from wythe._core.rows import require_finite
from wythe._core.typesetting import percent
from wythe._core.warnings import warn
from wythe.problems.inputs.dependence import Dependence
from wythe.problems.inputs.designs import Seed
from wythe.problems.inputs.foreign import as_variable
from wythe.problems.inputs.fractiles import must_repeat
from wythe.problems.inputs.variables import RandomVariable, warn_if_renewed

MAX_POINTS = 5000
# The error in a rough field's minimum grows with the square root of the variance left out.
_LEFT_OUT = 1e-4
_MUCH_LEFT_OUT = 0.01
_UNKNOWN = ["level", "scatter"]
_REGRESSION_FIELDS = 500


def _matern32(r: np.ndarray) -> np.ndarray:
    return (1 + math.sqrt(3) * r) * np.exp(-math.sqrt(3) * r)


def _matern52(r: np.ndarray) -> np.ndarray:
    return (1 + math.sqrt(5) * r + 5 / 3 * r**2) * np.exp(-math.sqrt(5) * r)


# Correlation by distance over length, as in Rasmussen and Williams (2006), section 4.2.1.
KERNELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exponential": lambda r: np.exp(-r),
    "matern32": _matern32,
    "matern52": _matern52,
    "squared_exponential": lambda r: np.exp(-(r**2) / 2),
    "gaussian": lambda r: np.exp(-(r**2) / 2),
}


class RandomField:
    """One input with a value at each of many points. The model gets an array (runs, points).

    The field's standard normal values are correlated by the kernel, and are expanded in the
    eigenvectors of that matrix (the discrete Karhunen-Loève expansion). The expansion's
    independent coefficients are the columns `name[0]`, `name[1]`, ... of a sample.

    A marginal from `from_tests` has unknown parameters, which all points share. They add the
    standard normal columns `name[level]` and, unless the scatter is known, `name[scatter]`.

    Parameters
    ----------
    marginal : RandomVariable
        The distribution at each point.
    points : array of shape (n,), (n, 2) or (n, 3)
        The points' coordinates.
    length : float or list of float
        The correlation length, or one for each direction, in the unit of `points`.
    kernel : {"exponential", "matern32", "matern52", "squared_exponential"}
        With r the distance over `length`, the first is exp(-r), and the last, also called
        "gaussian", is exp(-r²/2).
    terms : int, optional
        How many terms to keep. By default, all but 0.01 % of the variance is kept.

    Attributes
    ----------
    terms : int
        The number of terms kept.
    variance_left_out : float
        The share of the normal values' variance that they leave out, averaged over the points.

    Examples
    --------
    >>> z = np.linspace(0, 3000, 16)
    >>> ft = wy.RandomField(wy.Lognormal(mean=0.6, cov=0.3), points=z, length=1000)
    >>> ft.sample(5, seed=1).shape, ft.terms
    ((5, 16), 16)
    >>> weakest = wy.Problem({"ft": ft}, lambda ft: ft.min(axis=1) - 0.2)
    """

    family = "field"
    renewal_period = None
    # Set on an instance only if false: its state is part of a stored run's fingerprint.
    _shares_parameters = True

    def __init__(
        self,
        marginal: Any,
        points: ArrayLike,
        length: float | ArrayLike,
        kernel: str = "exponential",
        *,
        terms: int | None = None,
    ) -> None:
        self.marginal = _checked_marginal(marginal)
        self.points = _checked_points(points)
        self.length = _checked_length(length, self.points.size // len(self.points))
        self.kernel = one_of("kernel", str(kernel).replace("-", "_"), KERNELS)
        self._terms = None if terms is None else whole_number("terms", terms)
        if terms is not None and self.variance_left_out > _MUCH_LEFT_OUT:
            warn(
                "field-truncated",
                f"With terms={self.terms}, the random field loses "
                f"{percent(self.variance_left_out, 1)} of its variance. Averages over the field "
                "may still be accurate, but its lowest and highest values are not extreme enough.",
                "If the weakest point matters, omit `terms`, and enough terms will be kept.",
            )

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence.karhunen_loeve(self.correlation(), left_out=_LEFT_OUT, terms=self._terms)

    @property
    def terms(self) -> int:
        return np.asarray(self.dependence.factor).shape[1]

    @property
    def n_unknown(self) -> int:
        """How many unknown parameters of the marginal the points share."""
        return self.marginal.n_unknown if self._shares_parameters else 0

    @property
    def columns(self) -> list[str]:
        """A label for each of the field's standard normal values: the terms, then the unknowns."""
        usual = self.n_unknown <= len(_UNKNOWN)
        unknown = _UNKNOWN if usual else [f"parameter {k}" for k in range(self.n_unknown)]
        return [*map(str, range(self.terms)), *unknown[: self.n_unknown]]

    @property
    def dimension(self) -> int:
        return self.terms + self.n_unknown

    def score_slopes(self) -> np.ndarray:
        """How each point's normal score moves with each column, about the origin."""
        if not self.n_unknown:
            return np.asarray(self.dependence.factor)
        steps = np.eye(self.dimension) / 2
        ahead, behind = (self.marginal.to_normal(self.from_normal(s)) for s in (steps, -steps))
        return (ahead - behind).T

    @property
    def variance_left_out(self) -> float:
        return max(1 - float(np.linalg.norm(self.dependence.factor)) ** 2 / len(self.points), 0.0)  # type: ignore[arg-type]

    @property
    def description(self) -> str:
        return (
            f"{self.marginal.description} field at {len(self.points)} points; {self.terms} terms "
            f"leave out {100 * round(self.variance_left_out, 8):.2g} % of the variance"
        )

    @property
    def n_tests(self) -> int | None:
        return self.marginal.n_tests

    def with_known_parameters(self) -> RandomField:
        """The same field, with its marginal's parameters taken as known."""
        return self._changed(marginal=self.marginal.with_known_parameters())

    def with_unshared_parameters(self) -> RandomField:
        """The field that older surrogate files hold, whose points share no unknown parameters."""
        if not self.n_unknown:
            return self
        warn(
            "parameters-unshared",
            "In this stored random field, each point has its own unknown mean and standard "
            "deviation, although the points should share them. An average over the field "
            "therefore varies too little. The stored surrogate's predictions are still correct.",
            "Create the RandomField again, and analyse Problem(new_inputs, surrogate).",
        )
        return self._changed(_shares_parameters=False)

    def _changed(self, **attributes: Any) -> RandomField:
        changed = object.__new__(RandomField)
        vars(changed).update(vars(self), **attributes)
        vars(changed).pop("_regression", None)
        return changed

    def correlation(self) -> np.ndarray:
        """The kernel between all points."""
        from scipy.spatial.distance import cdist

        scaled = self.points.reshape(len(self.points), -1) / self.length
        return KERNELS[self.kernel](cdist(scaled, scaled))

    def from_normal(self, U: ArrayLike) -> np.ndarray:
        """The field (runs, points) for independent standard normal values (runs, dimension)."""
        U, correlate = np.asarray(U, dtype=float), self.dependence.correlate
        if U.shape[-1] != self.dimension:
            raise ValueError(f"the field needs {self.dimension} columns, not {U.shape[-1]}")
        terms = np.ascontiguousarray(U[..., : self.terms])
        # A matrix product's last digits depend on how many rows it has.
        by_row = must_repeat() and U.ndim == 2 and len(U)
        Z = np.array([correlate(row) for row in terms]) if by_row else correlate(terms)
        if not self.n_unknown:
            return self.marginal.from_normal(Z)
        return self.marginal.from_normal_given(Z, U[..., self.terms :].T[..., None])

    def to_normal(self, values: ArrayLike) -> np.ndarray:
        """The inverse of `from_normal`.

        With unknown parameters, many rows give the same field, and a typical one is returned.
        """
        if self.marginal.atoms:
            raise ValueError(
                "the values of a discrete field cannot be mapped back to its Karhunen-Loève terms"
            )
        if not self.n_unknown:
            return self.dependence.decorrelate(self.marginal.to_normal(values))
        unknown = self._statistics(values) @ self._regression
        Z = self.marginal.to_normal_given(values, unknown.T[..., None])
        return np.concatenate([self.dependence.decorrelate(Z), unknown], axis=-1)

    def _statistics(self, values: ArrayLike) -> np.ndarray:
        """Measures of each field's level and scatter, from which its parameters are estimated."""
        Z = self.marginal.to_normal_given(values, np.zeros((self.n_unknown, 1)))
        if np.isnan(Z).any():
            raise ValueError(
                f"the values of a {self.marginal.description} field cannot be mapped back to its "
                "Karhunen-Loève terms; use with_known_parameters(), or another family"
            )
        Z = np.clip(Z, -38, 38)
        level, scatter = np.arcsinh(Z.mean(axis=-1)), np.log(Z.std(axis=-1) + 0.01)
        return np.stack([np.ones_like(level), level, scatter, level * scatter], axis=-1)

    @cached_property
    def _regression(self) -> np.ndarray:
        """Least squares of the unknown parameters on the statistics of simulated fields."""
        # NumPy never changes the legacy generator's stream.
        U = np.random.RandomState(0).standard_normal((_REGRESSION_FIELDS, self.dimension))
        return np.linalg.lstsq(self._statistics(self.from_normal(U)), U[:, self.terms :])[0]

    def sample(self, n: int, seed: Seed = None) -> np.ndarray:
        """`n` random fields, as an array (n, points). Pass one Generator to draw chunk by chunk."""
        rng = np.random.default_rng(seed)
        return self.from_normal(rng.standard_normal((whole_number("n", n), self.dimension)))

    def to_dict(self) -> dict[str, Any]:
        """The field as an `[inputs]` entry of a study file."""
        return {
            "dist": self.family,
            "marginal": self.marginal.to_dict(),
            "points": self.points.tolist(),
            "length": np.asarray(self.length).tolist(),
            "kernel": self.kernel,
            "terms": self.terms if self._terms is None else self._terms,
            **({"shared_parameters": self._shares_parameters} if self.marginal.n_unknown else {}),
        }

    def __repr__(self) -> str:
        return f"RandomField({self.description}; {self.kernel} kernel of length {self.length})"

    def __getstate__(self) -> dict[str, Any]:
        cached = ("dependence", "_regression")
        return {name: value for name, value in vars(self).items() if name not in cached}


def _checked_marginal(marginal: Any) -> RandomVariable:
    variable = as_variable(marginal)
    if variable.is_categorical:
        raise TypeError("marginal must take numbers, not text levels")
    warn_if_renewed(
        variable,
        "a field's marginal",
        "Apply Renewed to a separate factor that multiplies the field.",
    )
    return variable


def _checked_points(points: ArrayLike) -> np.ndarray:
    array = np.array(points, dtype=float)
    if not array.size or array.ndim == 0 or array.shape[1:] not in ((), (1,), (2,), (3,)):
        raise ValueError(f"points must have the shape (n,), (n, 2) or (n, 3), not {array.shape}")
    if len(array) > MAX_POINTS:
        raise ValueError(f"{len(array)} points are more than the limit of {MAX_POINTS}")
    return require_finite("points", array)


def _checked_length(length: Any, dimension: int) -> float | tuple[float, ...]:
    if not isinstance(length, list | tuple | pd.Series) and not np.ndim(length):
        return positive("length", length)
    if len(length) != dimension:
        raise ValueError(
            f"length must be one number, or one for each direction (the points have {dimension})"
        )
    return tuple(positive("length", each) for each in length)
