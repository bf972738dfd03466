"""The pick-freeze estimators at every point of a curve, summed a few runs at a time.

A surrogate's curve is linear in the scores of a few principal components, and the estimators are
quadratic in the curve. So only the scores are sampled, however many points the curve has.
"""

from dataclasses import dataclass, replace

import numpy as np

from wythe.problems.problem import Problem
from wythe.sensitivity.estimates import BLOCKS, Estimate
from wythe.sensitivity.responses import Response
from wythe.sensitivity.sampling import SamplingScheme, finished_points, first_runs
from wythe.surrogates.curves import CurveSurrogate

_VALUES_AT_ONCE = 2**22
_PLAIN_CURVES = 256  # enough to tell at which points the curve never varies


@dataclass(frozen=True)
class CurveVariances:
    """Partial variances by block of the sample, along the last axis, in units of `scale`².

    `first` and `total` are (groups, points, blocks); `second` is (pairs, blocks), summed along
    the curve. `plain` is a few of the sampled curves.
    """

    mean: np.ndarray
    scale: float
    variance: np.ndarray
    first: np.ndarray
    total: np.ndarray
    second: np.ndarray
    plain: np.ndarray


def share_of(part: np.ndarray, whole: np.ndarray) -> Estimate:
    """The ratio of two means over the blocks, with its error by the delta method."""
    variance = whole.mean(axis=-1)
    share = part.mean(axis=-1) / variance
    return Estimate.from_blocks(share, (part - share[..., None] * whole) / variance[..., None])


def curve_variances(
    response: Response, design: SamplingScheme, groups: int, count: int
) -> CurveVariances:
    assert response.problem.index is not None
    width, basis = len(response.problem.index), None
    if isinstance(surrogate := getattr(response.problem.model, "surrogate", None), CurveSurrogate):
        response = replace(response, problem=Problem(response.inputs, surrogate.scores_))
        width, basis = len(surrogate.basis_.components), surrogate.basis_
    shapes = None if basis is None else basis.components
    step = max(_VALUES_AT_ONCE // (design.size * width), 1)
    sums: dict[int, list[np.ndarray]] = {}
    finished: list[np.ndarray] = []
    plain, centre, scale = np.empty(0), np.empty(0), 1.0
    for block, size in enumerate(np.diff(np.linspace(0, count, BLOCKS + 1).astype(int))):
        for chunk in np.diff([*range(0, size, step), size]).tolist():
            runs = (
                response.evaluate(design.matrices(chunk))
                if finished
                else first_runs(response, design, chunk)
            )
            curves = np.moveaxis(np.array(list(runs.values())), 0, 1)
            finished.append(np.isfinite(curves).all(axis=(0, 1)))
            curves = curves if finished[-1].all() else curves[..., finished[-1]]
            if not curves.size:
                continue
            if not plain.size:
                plain = np.hstack(list(curves))
                centre, scale = plain.mean(axis=1), float(np.ptp(plain, axis=1).max()) or 1.0
            found = _sums((curves - centre[:, None]) / scale, groups, design.dependent, shapes)
            before = sums.get(block, [0] * len(found))
            sums[block] = [old + new for old, new in zip(before, found, strict=True)]
    finished_points({"": np.where(np.concatenate(finished), 0, np.nan)[None]})
    if len(sums) < BLOCKS:
        raise ValueError("failed runs leave too few points of the design usable; raise n")
    counts, *rest = (np.stack(each, axis=-1) for each in zip(*sums.values(), strict=True))
    offsets, squares, first, total, second = (each / counts.mean() for each in rest)
    if basis is not None:
        centre, plain = basis.curves(centre), basis.curves(plain[:, :_PLAIN_CURVES].T).T
    offset = offsets.mean(axis=-1)
    variance = squares - offset[:, None] ** 2
    return CurveVariances(centre + scale * offset, scale, variance, first, total, second, plain)


def _sums(
    curves: np.ndarray, groups: int, dependent: bool, shapes: np.ndarray | None
) -> list[np.ndarray]:
    """From (matrices, points, runs), by the estimators of Saltelli et al. (2010), table 2.

    With `shapes`, which are (components, points), `curves` holds scores in place of points.
    """

    def products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if shapes is None:
            return np.einsum("...pr,...pr->...p", x, y)
        moments = (x @ y.swapaxes(-1, -2)).reshape(-1, len(shapes), len(shapes))
        at_points = [np.einsum("kp,kp->p", each @ shapes, shapes) for each in moments]
        return np.reshape(at_points, (*y.shape[:-2], -1))

    a, b, ab, ba = curves[0], curves[1], curves[2 : 2 + groups], curves[2 + groups :]
    ways = [(b, ab - a), (a, ba - b)] if len(ba) else [(b, ab - a)]
    for_total, for_first = (ways[:1], ways[1:]) if dependent else (ways, ways)
    first = np.mean([products(other, moved) for other, moved in for_first], axis=0)
    total = np.mean([products(moved, moved) for _, moved in for_total], axis=0) / 2
    second = np.empty(0)
    if len(ba) and not dependent:
        # Summed along the curve, scores multiply through the Gram matrix of the shapes.
        b_sum, ab_sum = (x if shapes is None else shapes @ shapes.T @ x for x in (b, ab))
        closed = ba.reshape(groups, -1) @ ab_sum.reshape(groups, -1).T - np.vdot(a, b_sum)
        alone = first.sum(axis=1)
        second = ((closed + closed.T) / 2 - alone - alone[:, None])[np.triu_indices(groups, 1)]
    values = (a + b).sum(axis=1) / 2
    squares = (products(a, a) + products(b, b)) / 2
    values = values if shapes is None else values @ shapes
    return [np.array(curves.shape[-1]), values, squares, first, total, second]
