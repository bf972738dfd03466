"""The search for a sparse basis: up in degree, then outwards from the terms that matter.

The two stages follow Blatman and Sudret 2011 and Jakeman, Eldred and Sargsyan 2015; trying
several solvers and keeping the best validated follows Lüthen, Marelli and Sudret 2022.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wythe.surrogates.fitted import Training
from wythe.surrogates.polynomial import multi_indices
from wythe.surrogates.polynomial.bases import basis_values
from wythe.surrogates.polynomial.expansion import Expansion, fit_expansion, require_more_runs
from wythe.surrogates.polynomial.solvers import (
    EXACT,
    LARS,
    OMP,
    follow_path,
    in_order,
    strongest_first,
    subspace_pursuit,
)
from wythe.surrogates.recurrences import MAX_DEGREE, highest_degrees

SOLVERS = ("ols", "lars", "omp", "sp")
# Each is about a third above the last: the errors of neighbouring high degrees differ little.
_DEGREES = (1, 2, 3, 4, 6, 8, 11, 14, 18, 24, 30)
_Q_NORMS = (1.0, 0.75, 0.5, 0.3)
_MAX_TERMS = 500
_MAX_ROUNDS = 8
# Terms are searched for on at most this many runs, ten for each, and then fitted to all.
_MOST_SEARCHED = 10 * _MAX_TERMS
# Candidates times runs: 400 MB.
_MAX_VALUES = 50_000_000
# The score is the log of an error, so this is an improvement of 5 %.
_WORTHWHILE = 0.05
# Each solver scales a term by (1 + degree) to this power. LARS leans to low degrees, as suits most
# smooth models, while OMP is left free to find the few high terms of a wavy one.
_DEGREE_POWERS = {"lars": -2.0, "omp": 0.0, "sp": -1.0}
# And by this much for every input that the term joins.
_INTERACTION_WEIGHT = 0.7


@dataclass(frozen=True)
class Basis:
    score: float
    terms: np.ndarray
    solver: str
    exact: bool = False


def term_costs(terms: np.ndarray) -> np.ndarray:
    """What a term must earn to count as found rather than lucky.

    The best of m useless terms lowers the log of the error by about 2 log(m) / runs, and
    leave-one-out cannot see this (Foster and George 1994). Here m is the number of terms, in the
    same number of inputs, that are no more complex. The factor is 1.5 rather than 2 because the
    corrected error already charges for each term.
    """
    dimension = terms.shape[1]
    joined = np.arange(1, min(dimension, MAX_DEGREE) + 1)
    log_subsets = np.append(0.0, np.cumsum(np.log((dimension + 1 - joined) / joined)))
    degrees = np.log(np.maximum(terms, 1), dtype=float).sum(axis=1)
    return 1.5 * (log_subsets[np.count_nonzero(terms, axis=1)] + degrees)


def best_expansion(training: Training) -> Expansion:
    """With every choice left open. PCE and PC-Kriging share it within a fold."""
    if "expansion" not in training.shared:
        own = slice(training.dimension)
        points, y, recurrence = training.points[:, own], training.y, training.recurrence[own]
        rows: Any = slice(None)
        if len(y) > _MOST_SEARCHED:
            rows = np.random.default_rng(0).permutation(len(y))[:_MOST_SEARCHED]
        found = BasisSearch(points[rows], y[rows], recurrence, "auto").adaptive(None)
        training.shared["expansion"] = found if len(y) <= _MOST_SEARCHED else found.refit(points, y)
    return training.shared["expansion"]


class BasisSearch:
    """Finds the best-validated expansion of one output."""

    def __init__(
        self, points: np.ndarray, y: np.ndarray, recurrence: np.ndarray, solver: str
    ) -> None:
        self.points, self.y, self.recurrence = points, y, recurrence
        self.solvers = SOLVERS if solver == "auto" else (solver,)
        n, self.dimension = points.shape
        # An input that was run at k values shows nothing of its degrees from k on.
        steps = np.count_nonzero(np.diff(np.sort(points, axis=0), axis=0), axis=0)
        self.highest = np.minimum(highest_degrees(recurrence), steps)
        linear, quadratic = self.dimension + 1, math.comb(self.dimension + 2, 2)
        # The most candidates that fit in memory, and the most that are worth their time.
        self.affordable = max(_MAX_VALUES // n, linear)
        self.budget = min(max(min(6 * n, 1500), 700, min(quadratic, 6000)), self.affordable)
        # Spare runs are needed to validate, but a linear model is always within reach.
        self.max_terms = max(min(int(0.7 * n), _MAX_TERMS), min(linear, n - 2))
        self.best = Basis(np.inf, np.zeros((1, self.dimension), np.uint8), self.solvers[0])

    def adaptive(self, q_norm: float | None) -> Expansion:
        self._climb_degrees(q_norm)
        if self.solvers != ("ols",) and q_norm is None:
            self._grow()
            self._tidy()
        return self._fitted()

    def fixed(self, degree: int, q_norm: float) -> Expansion:
        terms = multi_indices.hyperbolic(self.dimension, degree, q_norm, self.affordable)
        if terms is None:
            raise ValueError(
                f"degree={degree} in {self.dimension} inputs gives more than {self.affordable} "
                "terms; lower degree or q_norm, or leave them at 'auto'"
            )
        terms = terms[(terms <= highest_degrees(self.recurrence)).all(axis=1)]
        if self.solvers == ("ols",):
            require_more_runs(len(self.y), len(terms))
            return fit_expansion(self.points, self.y, self.recurrence, terms, "ols")
        self._try(terms, self.solvers)
        return self._fitted()

    def _fitted(self) -> Expansion:
        best = self.best
        return fit_expansion(self.points, self.y, self.recurrence, best.terms, best.solver)

    def _climb_degrees(self, q_norm: float | None) -> None:
        # Subspace pursuit is slow, so among others it only joins in at the end.
        solvers = self.solvers[:3]
        misses = 0
        for degree in range(1, MAX_DEGREE + 1) if solvers == ("ols",) else _DEGREES:
            terms = self._candidates(degree, q_norm)
            if terms is None:
                return
            misses = 0 if self._try(terms, solvers) else misses + 1
            if self.best.exact or (misses >= 2 and degree >= 6):
                return

    def _candidates(self, degree: int, q_norm: float | None) -> np.ndarray | None:
        """The fullest truncation of this degree that fits the budget."""
        limit = self.max_terms if self.solvers == ("ols",) else max(self.budget, self.dimension + 1)
        for q in _Q_NORMS if q_norm is None else (q_norm,):
            terms = multi_indices.hyperbolic(self.dimension, degree, q, limit)
            if terms is not None:
                return self._allowed(terms)
        return None

    def _allowed(self, terms: np.ndarray) -> np.ndarray:
        return terms[(terms <= self.highest).all(axis=1)]

    def _grow(self) -> None:
        # OMP can carry on from the terms found so far, where LARS would have to start again.
        stages = [solver for solver in ("omp", "sp") if solver in self.solvers] or ["lars"]
        for _ in range(_MAX_ROUNDS):
            if self.best.exact:
                return
            near, given = self._with_neighbours(), len(self.best.terms)
            if not any(self._try(near, (solver,), given) for solver in stages):
                return

    def _with_neighbours(self) -> np.ndarray:
        """The best terms, then those next to them."""
        terms = self.best.terms
        # Two degrees up as well as one, since an even or odd function skips every other.
        near = self._allowed(multi_indices.neighbours(terms, (1, -1, 2), MAX_DEGREE))
        limit = min(2 * self.budget, self.affordable)
        return multi_indices.first_distinct(np.vstack([terms, near]), limit)

    def _tidy(self) -> None:
        """Fit past the point where the search stopped, then keep only the strongest terms.

        The first basis to count as exact may hold several wrong terms that mimic a missing one at
        the runs. Its true error is then many times the one it claims.
        """
        for _ in range(_MAX_ROUNDS if self.best.exact else 0):
            before, terms = self.best, self._with_neighbours()
            given, costs = len(before.terms), term_costs(terms)
            values = basis_values(self.points, self.recurrence, terms)
            q, _ = np.linalg.qr(values[:given].T)
            left = self.y - q @ (self.y @ q)
            order, scores = follow_path(
                values, left, OMP, np.ones(len(terms)), costs, self.max_terms, given
            )
            size = given + int(scores[given - 1 :].argmin()) if len(order) > given else given
            rows = order[:size]
            rows = rows[strongest_first(values[rows], self.y)]
            order, scores = in_order(values[rows], self.y, costs[rows])
            rows = rows[order]
            if len(rows) > given or not self._is_exact(scores[-1], len(rows), costs[rows].sum()):
                return
            self.best = Basis(scores[-1], terms[rows], before.solver, exact=True)
            if rows.max() < given:
                return

    def _try(self, terms: np.ndarray, solvers: tuple[str, ...], given: int = 1) -> bool:
        """Run the solvers on these candidates; say whether the best improved markedly."""
        before = self.best.score
        values = basis_values(self.points, self.recurrence, terms)
        costs = term_costs(terms)
        for solver in solvers:
            if solver == "ols":
                self._least_squares(terms, values)
                continue
            for rows in self._selections(solver, terms, values, costs, given):
                # A path keeps early terms that later ones made useless: rank them afresh and cut.
                rows = rows[strongest_first(values[rows], self.y)]
                order, scores = in_order(values[rows], self.y, costs[rows])
                rows = rows[order[: scores.argmin() + 1]]
                self._offer(scores.min(), terms[rows], solver, costs[rows].sum())
        return bool(self.best.score < before - _WORTHWHILE)

    def _selections(
        self, solver: str, terms: np.ndarray, values: np.ndarray, costs: np.ndarray, given: int
    ) -> list[np.ndarray]:
        """The sets of rows that a solver proposes, with some to spare."""
        weights = (1.0 + terms.sum(axis=1)) ** _DEGREE_POWERS[solver]
        weights *= _INTERACTION_WEIGHT ** np.count_nonzero(terms, axis=1)
        if solver == "sp":
            found = len(self.best.terms)
            sizes = {min(size, self.max_terms) for size in (found + 2, int(1.5 * found) + 4)}
            return [subspace_pursuit(values, self.y, weights, s) for s in sorted(sizes)]
        rule, given = (LARS, 1) if solver == "lars" else (OMP, given)
        order, scores = follow_path(values, self.y, rule, weights, costs, self.max_terms, given)
        return [order[: int(1.25 * max(int(scores.argmin()), given)) + 7]]

    def _least_squares(self, terms: np.ndarray, values: np.ndarray) -> None:
        """All the terms at once: nothing was searched for, so nothing is charged."""
        if len(terms) <= self.max_terms:
            order, scores = in_order(values, self.y, np.zeros(len(terms)))
            self._offer(scores[-1], terms[order], "ols", 0.0)

    def _offer(self, score: float, terms: np.ndarray, solver: str, cost: float) -> None:
        """Keep the better basis: of two that are exact, the one with fewer terms."""
        exact = self._is_exact(score, len(terms), cost)
        if exact and self.best.exact:
            better = len(terms) < len(self.best.terms)
        else:
            better = exact or (not self.best.exact and score < self.best.score - 1e-9)
        if better:
            self.best = Basis(score, terms, solver, exact)

    def _is_exact(self, score: float, size: int, cost: float) -> bool:
        log_error = score - cost / max(len(self.y) - size, 1)
        return bool(log_error < np.log(EXACT) + 1e-9)
