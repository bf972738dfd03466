"""A sampling density for failure at any one point of a random field, as in `min(R) - S`.

Each point has a design point of its own, and there are too many to find by search or to resolve
by clustering. But they are alike: the field is moved at that point, and the other inputs move as
they do for every point. A mixture of this form has few parameters, so a small sample fits it.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from wythe._core.weights import effective_size
from wythe.problems.inputs.joint import Inputs
from wythe.reliability.approximation.design_points import MAX_FIELD_PROBES
from wythe.reliability.limit_state import LimitState
from wythe.reliability.result import ReliabilityResult
from wythe.reliability.sampling.gaussian_mixture import (
    DEFENSIVE_SHARE,
    Component,
    GaussianMixture,
    find_clusters,
)
from wythe.reliability.sampling.proposals import (
    GOOD_EFFICIENCY,
    ImportanceEstimate,
    pilot_mixture,
    search_width,
)

_EM_STEPS = 5


def mixture_along_fields(
    g: LimitState,
    pilot: ReliabilityResult,
    hints: Sequence[GaussianMixture],
    n: int,
    rng: np.random.Generator,
) -> tuple[GaussianMixture, float] | None:
    """The mixture and the effective share of its sample, or None if it does not suit the problem.

    It is fitted to the pilot's failing points, and then fitted again and judged on a trial sample.
    Most of that looks for other failure modes, since one that the mixture misses makes it poor.
    """
    if pilot.failure_sample is None:
        return None
    points, size = pilot.failure_sample.points, pilot.failure_sample.effective
    weights, wide = np.full(len(points), pilot.pf / len(points)), _wide(g.inputs, pilot.pf)
    mixture, efficiency = _best_fit(g.inputs, points, weights, size, wide)
    if efficiency < GOOD_EFFICIENCY / 4:  # so few points give only its order of magnitude
        return None
    searches = [wide, _wide_along_fields(g.inputs, pilot.pf), *hints]
    searches += filter(None, [pilot_mixture(g, pilot.pf, n, rng)])
    trial = ImportanceEstimate.draw(g, GaussianMixture.of([mixture, *searches]), 2 * n, rng)
    points, weights = trial.points, trial.weights / trial.size
    # A point belongs to another mode if the wide component gives most of the density there.
    other = mixture.log_weights(points) - wide.log_weights(points) > -math.log(2 * DEFENSIVE_SHARE)
    if not weights[~other].sum():
        return None
    size = effective_size(weights[~other])
    mixture, _ = _best_fit(g.inputs, points[~other], weights[~other], size, wide)
    if weights[other].sum():
        mixture = _with_other_modes(mixture, g.inputs, points[other], weights[other] / trial.pf)
    efficiency = _efficiency(mixture, points, weights)
    return (mixture, efficiency) if efficiency > GOOD_EFFICIENCY else None


def _efficiency(mixture: GaussianMixture, points: np.ndarray, weights: np.ndarray) -> float:
    """The effective share of the mixture's sample, from failing points whose weights sum to pf."""
    return float(weights.sum() ** 2 / (weights @ np.exp(mixture.log_weights(points))))


def _with_other_modes(
    mixture: GaussianMixture, inputs: Inputs, points: np.ndarray, shares: np.ndarray
) -> GaussianMixture:
    """With a unit Gaussian on each cluster of these points, which hold such `shares` of pf."""
    others = ~_field_terms(inputs)
    if not others.any():
        return mixture
    clusters = find_clusters(points[:, others], shares)
    centres = [others * np.average(points[rows], 0, shares[rows]) for rows in clusters]
    kept = max(1 - shares.sum(), 1 / 2) * mixture.shares  # `shares` rest on a few points
    masses = np.append(kept, [shares[rows].sum() for rows in clusters])
    components = [*mixture.components, *map(Component.round, centres)]
    return GaussianMixture(components, masses / masses.sum())


def _wide(inputs: Inputs, pf: float, *directions: np.ndarray) -> GaussianMixture:
    """Widened in the inputs that are no fields, as a field that is widened whole fails anywhere."""
    others = np.arange(inputs.dimension)[:, None] == np.flatnonzero(~_field_terms(inputs))
    axes = np.column_stack([others, *directions]).astype(float)
    stretch = np.full(axes.shape[1], search_width(pf))
    return GaussianMixture([Component(np.zeros(inputs.dimension), axes, stretch, 1.0)], np.ones(1))


def _wide_along_fields(inputs: Inputs, pf: float) -> GaussianMixture:
    """Each component is also widened at one of a few points of one field."""
    parts = []
    for name in inputs.fields:
        directions = _directions(inputs, name)
        rows = np.unique(np.linspace(0, len(directions) - 1, MAX_FIELD_PROBES).astype(int))
        parts += [_wide(inputs, pf, direction) for direction in directions[rows]]
    return GaussianMixture.of(parts)


def _best_fit(
    inputs: Inputs, points: np.ndarray, weights: np.ndarray, size: float, wide: GaussianMixture
) -> tuple[GaussianMixture, float]:
    """From failing points whose `weights` add up to pf, and which count as `size` independent ones.

    Fields with the same points are moved together, as a resistance and a load may be.
    """
    groups: dict[bytes, list[str]] = {}
    for name, field in inputs.fields.items():
        groups.setdefault(field.points.tobytes(), []).append(name)
    fits = []
    for names in groups.values():
        centres, shares = _centres(inputs, names, points, weights / weights.sum(), size)
        mixture = GaussianMixture(
            [*map(Component.round, centres), *wide.components],
            np.append((1 - DEFENSIVE_SHARE) * shares, DEFENSIVE_SHARE),
        )
        fits.append((mixture, _efficiency(mixture, points, weights)))
    return max(fits, key=lambda fit: fit[1])


def _centres(
    inputs: Inputs, names: list[str], points: np.ndarray, weights: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray]:
    """A centre and a share for each point of these fields, by expectation maximisation.

    A centre is a common shift, plus a depth for each field times the direction of that point.
    """
    directions = np.array([_directions(inputs, name) for name in names])
    scores, mean = points @ directions.swapaxes(1, 2), weights @ points
    low, high = scores.min(axis=2) @ weights, scores.max(axis=2) @ weights
    depths, shift = np.where(high > -low, high, low) / math.sqrt(len(names)), np.zeros_like(mean)
    shares = np.full(scores.shape[2], 1 / scores.shape[2])
    # Among a field's many terms, a shift counts only if it exceeds the largest that noise gives.
    noise = _field_terms(inputs) * math.sqrt(2 * math.log(len(mean)) / size)
    for _ in range(_EM_STEPS):
        offsets = scores - (directions @ shift)[:, None]
        belongs = special.softmax(np.log(shares) + np.tensordot(depths, offsets, 1), axis=1)
        depths = np.einsum("fij,ij->f", offsets, belongs * weights[:, None])
        shift = mean - depths @ (weights @ belongs @ directions)
        shift *= np.abs(shift) > noise
        shares = _shrunk(belongs, weights, size)
    return shift + np.tensordot(depths, directions, 1), shares


def _shrunk(belongs: np.ndarray, weights: np.ndarray, size: float) -> np.ndarray:
    """Each point's share of failure, shrunk towards equal shares by the James-Stein rule.

    As much again as the defensive share is spread evenly, so that no point is left out.
    """
    shares = weights @ belongs
    variance = np.sum(weights @ belongs**2 - shares**2) / size
    even = np.clip(variance / (len(shares) * shares.var() + 1e-300), DEFENSIVE_SHARE, 1.0)
    return (1 - even) * shares + even / len(shares)


def _directions(inputs: Inputs, name: str) -> np.ndarray:
    """For each point of the field, the unit vector along which its normal score grows."""
    factor, start = np.asarray(inputs.fields[name].dependence.factor), inputs.blocks[name].start
    rows = np.zeros((len(factor), inputs.dimension))
    rows[:, start : start + factor.shape[1]] = factor
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)


def _field_terms(inputs: Inputs) -> np.ndarray:
    is_term = np.zeros(inputs.dimension, dtype=bool)
    for name, field in inputs.fields.items():
        is_term[inputs.blocks[name].start :][: field.terms] = True
    return is_term
