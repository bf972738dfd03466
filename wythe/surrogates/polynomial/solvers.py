"""Sparse regression paths: the order in which terms enter, and the error after each.

`values` has one row a term, and row 0 is the constant, which always enters first.
"""

import numpy as np
from scipy.linalg import blas, lapack

from wythe._core.compiling import compiled, inner
from wythe.surrogates.arrays import plain_array

LARS, OMP = 0, 1
# A term is dependent when this little of its squared length lies outside the earlier terms.
_DEPENDENT = 1e-14
# An error of a millionth of the output's scatter counts as exact. Terms that chase less only cost
# time and swing more wildly outside the runs.
EXACT = 1e-12
_MAX_SWAPS = 8
# From this many values on, the given terms are factorised at once: BLAS then outruns the loop.
_MANY_VALUES = 100_000
# Cholesky QR loses the squared condition number times 1e-16 in orthogonality: 1e-10 at the first
# limit. A second pass (CholeskyQR2) wins that back while the loss is far below 1.
_ONE_PASS, _TWO_PASSES = 1e3, 1e6


def follow_path(
    values: np.ndarray,
    y: np.ndarray,
    rule: int,
    weights: np.ndarray,
    costs: np.ndarray,
    max_terms: int,
    given: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """Add terms one at a time; return their rows, and the score after each (lower is better).

    The rule is least angle regression (Efron et al. 2004) or orthogonal matching pursuit (Pati
    et al. 1993) on terms scaled by `weights`; the latter may start from the first `given`
    terms. Every step is a least-squares fit, and its score is the log of the corrected
    leave-one-out error (Chapelle et al. 2002) plus the `costs` of its terms per spare run. The path
    ends once the score has long stopped falling.
    """
    size = min(max_terms, len(values))
    order, scores = np.zeros(size, np.int64), np.zeros(size)
    by_run, by_step = np.zeros((size + 2, len(y))), np.zeros((size + 3, size))
    ready = _factorise(values[: min(given, size)], by_run, by_step) if rule == OMP else 0
    n_steps = _path(
        plain_array(values),
        y - y.mean(),
        rule,
        given,
        ready,
        plain_array(weights),
        plain_array(costs),
        by_run,
        by_step,
        np.zeros((3, len(values))),
        order,
        scores,
    )
    return order[:n_steps], scores[:n_steps]


def in_order(values: np.ndarray, y: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The path that takes the terms as they come, skipping any that depend on earlier ones."""
    return follow_path(values, y, OMP, costs, costs, len(values), given=len(values))


def _factorise(values: np.ndarray, q: np.ndarray, inverse: np.ndarray) -> int:
    """Fill in q = inverse @ values, with orthonormal rows, by Cholesky QR.

    Returns how many leading terms are well enough conditioned for that.
    """
    if values.size < _MANY_VALUES:
        return 0
    whitening, conditions = _inverse_cholesky(values)
    count = int(np.count_nonzero(conditions < _TWO_PASSES))
    if count < 2:
        return 0
    whitening = whitening[:count, :count]
    rows = blas.dtrmm(1.0, whitening, values[:count].T, side=1, lower=1, trans_a=1).T
    if conditions[count - 1] > _ONE_PASS:
        again, _ = _inverse_cholesky(rows)
        rows = blas.dtrmm(1.0, again, rows.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
        whitening = again @ whitening
    q[:count], inverse[:count, :count] = rows, whitening
    return count


def _inverse_cholesky(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the Gram matrix, as far as it is regular, and the condition of each leading set of rows.

    The condition is the Frobenius norm of the inverse, for rows of unit length.
    """
    gram = values @ values.T
    factor, failed_at = lapack.dpotrf(gram, lower=1)
    count = max(failed_at - 1, 1) if failed_at else len(gram)
    inverse, _ = lapack.dtrtri(factor[:count, :count], lower=1)
    return inverse, np.sqrt(np.cumsum(inverse**2 @ gram.diagonal()[:count]))


def independent_rows(values: np.ndarray) -> np.ndarray:
    """The rows that are not combinations of the rows before them."""
    # No polynomial fits this target exactly, so the path does not end early.
    target = np.sin(np.arange(values.shape[1]) ** 2.0)
    return in_order(values, target, np.zeros(len(values)))[0]


def subspace_pursuit(
    values: np.ndarray, y: np.ndarray, weights: np.ndarray, size: int
) -> np.ndarray:
    """The rows of `size` terms found by repeated merging and pruning (Dai and Milenkovic 2009)."""
    residual, kept, moments = y - y.mean(), np.zeros(1, np.int64), values @ y
    held = values[kept]
    gram = held @ held.T
    for _ in range(_MAX_SWAPS):
        promising = np.argsort(-np.abs(values @ residual) * weights)[: size - 1]
        new = np.setdiff1d(promising, kept)
        merged, added = np.append(kept, new), values[new]
        across = added @ held.T
        gram = np.block([[gram, across.T], [across, added @ added.T]])
        strength = np.abs(_solve(gram, moments[merged])) * weights[merged]
        strength[0] = np.inf
        best = np.argsort(-strength)[:size]
        trial, gram = merged[best], gram[best][:, best]
        held = values[trial]
        trial_residual = y - _solve(gram, moments[trial]) @ held
        if trial_residual @ trial_residual >= residual @ residual:
            break
        residual, kept = trial_residual, trial
    return kept


def strongest_first(values: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The constant's row, then the others by how much the fit loses without each."""
    gram = values @ values.T
    inverse = np.linalg.inv(gram + 1e-11 * np.diag(gram.diagonal()))
    loss = (inverse @ (values @ (y - y.mean()))) ** 2 / np.abs(np.diag(inverse))
    loss[0] = np.inf
    return np.argsort(-loss, kind="stable")


def _solve(gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The normal equations, with a ridge that lets the terms depend on each other."""
    ridged = gram.copy()
    ridged[np.diag_indices_from(gram)] *= 1 + 1e-11
    _, solution, failed = lapack.dposv(ridged.T, moments, lower=1)
    return np.linalg.solve(ridged, moments) if failed else solution


@inner(fastmath=True, error_model="numpy")
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner(fastmath=True, error_model="numpy")
def _add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@compiled(error_model="numpy", nogil=True)
def _path(
    values: np.ndarray,
    residual: np.ndarray,
    rule: int,
    given: int,
    ready: int,
    weights: np.ndarray,
    costs: np.ndarray,
    by_run: np.ndarray,
    by_step: np.ndarray,
    by_term: np.ndarray,
    order: np.ndarray,
    scores: np.ndarray,
) -> int:
    """Grow a QR factorisation by one term a step. The by_* arrays are work space.

    They are zero, but for the rows of the first `ready` terms.
    """
    n, size = len(residual), len(order)
    q, leverage, direction = by_run, by_run[size], by_run[size + 1]
    inverse, overlap, angles = by_step, by_step[size], by_step[size + 1]
    correlation, slope, used = by_term[0], by_term[1], by_term[2]
    variance = _dot(residual, residual) + 1e-300
    step = best_step = term = 0
    trace = cost = level = 0.0
    for attempt in range(len(values)):
        used[term] = 1.0
        length = 1.0 if step < ready else _orthogonalise(values[term], q, step, overlap)
        if length > 0.0:
            order[step] = term
            if step >= ready:
                inverse[step, step] = 1.0 / length
                for k in range(step):
                    _add(inverse[step, : k + 1], -overlap[k] / length, inverse[k, : k + 1])
            trace += _dot(inverse[step], inverse[step])
            cost += costs[term]
            _add(residual, -_dot(q[step], residual), q[step])
            press = 0.0
            for i in range(n):
                leverage[i] += q[step, i] ** 2
                press += (residual[i] / max(1.0 - leverage[i], 1e-9)) ** 2
            spare = max(n - step - 1, 1)
            error = press / variance * n / spare * (1.0 + trace)
            scores[step] = np.log(max(error, EXACT)) + cost / spare
            if scores[step] < scores[best_step]:
                best_step = step
            if rule == LARS and step:
                sign = 1.0 if correlation[term] > 0.0 else -1.0
                angles[step] = (sign / weights[term] - _dot(overlap[:step], angles[:step])) / length
                _add(direction, angles[step], q[step])
            step += 1
            stalled = step > max(best_step, given) + 12 + best_step // 3
            if step == size or error < EXACT or stalled:
                break
        if attempt + 1 < given:
            term = attempt + 1
        elif rule == OMP or step == 1:
            term = _most_correlated(values, residual, weights, used, correlation)
            level = abs(correlation[term])
        else:
            term, level = _next_to_tie(values, direction, weights, used, correlation, slope, level)
        if term < 0:
            break
    return step


@inner(error_model="numpy")
def _orthogonalise(vector: np.ndarray, q: np.ndarray, step: int, overlap: np.ndarray) -> float:
    """Put the unit part of `vector` outside q[:step] in q[step]; return its length, 0 if none."""
    new = q[step]
    for i in range(len(new)):
        new[i] = vector[i]
    for k in range(step):
        overlap[k] = 0.0
    whole = left = _dot(new, new)
    for _ in range(2):
        for k in range(step):
            share = _dot(q[k], new)
            overlap[k] += share
            _add(new, -share, q[k])
        left = _dot(new, new)
        if left > 1e-2 * whole:  # a second pass is needed only after heavy cancellation
            break
    if left <= _DEPENDENT * whole:
        return 0.0
    length = np.sqrt(left)
    for i in range(len(new)):
        new[i] /= length
    return length


@inner(error_model="numpy")
def _most_correlated(
    values: np.ndarray,
    residual: np.ndarray,
    weights: np.ndarray,
    used: np.ndarray,
    correlation: np.ndarray,
) -> int:
    chosen, highest = -1, 0.0
    for term in range(len(values)):
        if not used[term]:
            correlation[term] = weights[term] * _dot(values[term], residual)
            if abs(correlation[term]) > highest:
                chosen, highest = term, abs(correlation[term])
    return chosen


@inner(error_model="numpy")
def _next_to_tie(
    values: np.ndarray,
    direction: np.ndarray,
    weights: np.ndarray,
    used: np.ndarray,
    correlation: np.ndarray,
    slope: np.ndarray,
    level: float,
) -> tuple[int, float]:
    """Move along the equiangular direction until another term's correlation reaches `level`."""
    chosen, move = -1, level
    for term in range(len(values)):
        if not used[term]:
            slope[term] = weights[term] * _dot(values[term], direction)
            for sign in (1.0, -1.0):
                gap, closing = level - sign * correlation[term], 1.0 - sign * slope[term]
                if closing > 1e-12 and gap < move * closing:
                    chosen, move = term, max(gap / closing, 0.0)
    _add(correlation, -move, slope)
    return chosen, level - move
