"""A polynomial series fitted by least squares: the numbers behind a PCE."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from wythe.surrogates.fitted import Predictor
from wythe.surrogates.polynomial import multi_indices
from wythe.surrogates.polynomial.bases import basis_values, is_basis, series_values
from wythe.surrogates.recurrences import MAX_DEGREE

_MAX_FRONTIER = 200


@dataclass(frozen=True, eq=False)
class Expansion(Predictor):
    """`terms` are in the order in which the solver found them, the constant first."""

    stored_as = "Expansion"

    solver: str
    recurrence: np.ndarray
    terms: np.ndarray
    coefficients: np.ndarray
    inverse_factor: np.ndarray
    loo_residuals: np.ndarray
    loo_correction: float = field()
    frontier: np.ndarray
    frontier_level: float

    @property
    def width(self) -> int:
        return len(self.terms) + len(self.frontier)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return series_values(points, self.recurrence, self.terms, self.coefficients)

    def std(self, points: np.ndarray) -> np.ndarray:
        """The error of the coefficients, plus that of the terms left out.

        The latter is the leave-one-out error among the runs, and grows away from them as the
        next terms of the series do.
        """
        return self.std_of_mean(points, 0.0)

    def std_of_mean(self, points: np.ndarray, noise: float) -> np.ndarray:
        values = self.inverse_factor.T @ basis_values(points, self.recurrence, self.terms)
        omitted = _mean_square(points, self.recurrence, self.frontier) / self.frontier_level
        leverage = np.einsum("ij,ij->j", values, values)
        # Noise reaches a leave-one-out error directly, and through the coefficients.
        from_noise = noise**2 * (1 + len(self.terms) / len(self.loo_residuals))
        share = max(1 - from_noise / np.mean(self.loo_residuals**2), 0.0) if noise else 1.0
        return np.sqrt(self._error_variance * (leverage + share * np.maximum(omitted, 1.0)))

    def refit(self, points: np.ndarray, y: np.ndarray) -> "Expansion":
        return fit_expansion(points, y, self.recurrence, self.terms, self.solver)

    def describe(self) -> dict[str, object]:
        degree = int(self.terms.sum(axis=1).max())
        return {"solver": self.solver, "terms": len(self.terms), "degree": degree}

    def fits(self, dimension: int) -> bool:
        terms = np.vstack([self.terms, self.frontier])
        weighted = self.coefficients.shape == (len(self.terms),)
        return weighted and is_basis(self.recurrence, terms, dimension)

    @cached_property
    def _error_variance(self) -> float:
        # With few spare runs the error is itself uncertain, and the choice of terms flatters it.
        spare = len(self.loo_residuals) - len(self.terms)
        return float(np.mean(self.loo_residuals**2) * (1 + 12 / spare))


def fit_expansion(
    points: np.ndarray, y: np.ndarray, recurrence: np.ndarray, terms: np.ndarray, solver: str
) -> Expansion:
    """Least squares on given terms, with the leave-one-out residuals in closed form."""
    require_more_runs(len(y), len(terms))
    values = basis_values(points, recurrence, terms).T
    q, r = np.linalg.qr(values)
    require_independent(values, r)
    inverse, _ = lapack.dtrtri(r)
    projection = y @ q
    leverage = np.einsum("ij,ij->i", q, q)
    frontier = _frontier(terms)
    return Expansion(
        solver=solver,
        recurrence=recurrence,
        terms=terms,
        coefficients=inverse @ projection,
        inverse_factor=np.ascontiguousarray(inverse),
        loo_residuals=(y - q @ projection) / np.maximum(1 - leverage, 1e-9),
        loo_correction=float(len(y) / (len(y) - len(terms)) * (1 + np.sum(inverse**2))),
        frontier=frontier,
        frontier_level=float(_mean_square(points, recurrence, frontier).mean()) + 1e-300,
    )


def require_more_runs(n_runs: int, n_terms: int) -> None:
    if n_runs <= n_terms:
        raise ValueError(
            f"{n_terms} polynomial terms need at least {n_terms + 1} distinct runs, not {n_runs}; "
            "add runs, or call fit with a lower degree"
        )


def require_independent(values: np.ndarray, r: np.ndarray) -> None:
    """`r` is the triangular QR factor of `values`, which has a column for each term."""
    if np.any(np.abs(r.diagonal()) <= 1e-12 * np.linalg.norm(values, axis=0)):
        raise ValueError(
            "these runs cannot tell the polynomial terms apart, because an input is constant, "
            "takes too few values or copies another; call fit with a lower degree"
        )


def _frontier(terms: np.ndarray) -> np.ndarray:
    """The terms one or two degrees above the series."""
    above = multi_indices.neighbours(terms[:_MAX_FRONTIER], (1, 2), MAX_DEGREE + 1)
    distinct = multi_indices.first_distinct(np.vstack([terms, above]), len(above) + len(terms))
    frontier = distinct[len(terms) :]
    return frontier[:: 1 + len(frontier) // _MAX_FRONTIER]


def _mean_square(points: np.ndarray, recurrence: np.ndarray, terms: np.ndarray) -> np.ndarray:
    values = basis_values(points, recurrence, terms)
    return np.einsum("ij,ij->j", values, values) / len(terms)
