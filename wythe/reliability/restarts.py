"""Further design points, from starts where the known ones do not explain the sign of g."""

from dataclasses import dataclass

import numpy as np

from wythe.reliability.design_points import MAX_HALVINGS, Search, SearchSettings, search
from wythe.reliability.limit_state import LimitState

# Design points closer than this are the same one.
SAME_POINT = 0.3
MAX_MISSES = 6
MAX_DESIGN_POINTS = 100
BLIND_RADII = (2.0, 4.0, 6.0, 8.0)


@dataclass(frozen=True, eq=False)
class Survey:
    """Design points, nearest first. `unexplained` is the radius of the nearest probe across the
    limit surface that none of them accounts for."""

    found: list[Search]
    first: Search
    unexplained: float = np.inf


def survey(g: LimitState, starts: int, settings: SearchSettings) -> Survey:
    """Search from the origin, then from up to `starts` - 1 other points."""
    origin = np.zeros(g.dimension)
    at_origin = float(g(origin[None])[0])
    first = search(g, origin, at_origin, settings)
    found = [] if first.trouble else [first]
    if starts == 1 or at_origin == 0:
        return Survey(found, first)
    side = -1.0 if at_origin < 0 else 1.0
    if found and g.dimension > 1:
        found = _off_saddle(g, first, side, settings)
        starts -= 1
    if found and starts > 2:
        # In many dimensions no probe hits a second mode, but it governs where the first is remote.
        found = _with_new(found, _search_from(g, -found[0].point, settings), side)
        starts -= 1
    probes, values = _probes_across(g, found, side)
    untried = np.isfinite(values)
    for _ in range(starts - 1):
        waiting = np.flatnonzero(untried & ~_explained(probes, found, side))
        if not len(waiting):
            break
        row = waiting[0]
        untried[row] = False
        found = _with_new(found, search(g, probes[row], values[row], settings), side)
    radii = np.linalg.norm(probes[~_explained(probes, found, side)], axis=1)
    return Survey(found, first, radii.min(initial=np.inf))


def design_points_near(g: LimitState, failing: np.ndarray, limit: int) -> list[Search]:
    """Search from each failing point that is not explained yet, with `g.spent` under `limit`."""
    settings, misses = SearchSettings(max_iterations=15, tolerance=0.02), 0
    found: list[Search] = []
    most_calls = settings.max_iterations * (4 * g.dimension + MAX_HALVINGS + 1)
    while len(failing) and misses < MAX_MISSES and g.spent + most_calls <= limit:
        if len(found) == MAX_DESIGN_POINTS:
            return []  # a continuum of them, which a fitted mixture serves better
        extended = _with_new(found, _search_from(g, failing[0], settings), 1.0)
        misses += len(extended) == len(found)
        found, failing = extended, failing[1:][~_explained(failing[1:], extended, 1.0)]
    return found


def tangents(alpha: np.ndarray) -> np.ndarray:
    """Rows that span the plane at right angles to `alpha`."""
    return np.linalg.qr(alpha[:, None], mode="complete").Q[:, 1:].T


def _search_from(g: LimitState, start: np.ndarray, settings: SearchSettings) -> Search:
    return search(g, start, float(g.explore(start[None])[0]), settings)


def _off_saddle(
    g: LimitState, first: Search, side: float, settings: SearchSettings
) -> list[Search]:
    """Symmetry can hold a search on a saddle. Start again to one side, and keep the nearer end."""
    aside = _fixed_directions(1, g.dimension - 1)[0] @ tangents(first.alpha)
    second = _search_from(g, first.point + aside, settings)
    found = _with_new([first], second, side)
    slid = found[0] is second and second.alpha @ first.alpha > 0.5
    return found[:1] if slid else found


def _probes_across(
    g: LimitState, found: list[Search], side: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points on the other side of the limit surface from the origin, nearest first."""
    axes = np.eye(g.dimension)
    directions = np.vstack([axes, _fixed_directions(8, g.dimension), *(s.alpha for s in found)])
    directions = np.unique(np.vstack([directions, -directions]), axis=0)
    # Beyond the outer radius a plane holds under a hundredth of the first one's probability.
    beta = abs(found[0].beta) if found else 0.0
    for radii in [(beta + 0.15, np.sqrt(beta**2 + 9))] if found else zip(BLIND_RADII):
        probes = np.vstack([radius * directions for radius in radii])
        values = g.explore(probes)
        across = side * values <= 0
        if across.any():
            break
    return probes[across], values[across]


def _explained(probes: np.ndarray, found: list[Search], side: float) -> np.ndarray:
    explained = np.zeros(len(probes), dtype=bool)
    for known in found:
        explained |= side * (probes @ known.alpha - known.beta) > -0.05
    return explained


def _with_new(found: list[Search], new: Search, side: float) -> list[Search]:
    """A point whose normal faces the origin is the far side of a region, not a design point."""
    if new.trouble or side * new.beta < 0:
        return found
    if any(np.linalg.norm(new.point - known.point) < SAME_POINT for known in found):
        return found
    return sorted([*found, new], key=lambda known: round(abs(known.beta), 4))


def _fixed_directions(count: int, dimension: int) -> np.ndarray:
    """Scattered unit vectors, the same on every call: FORM takes no seed."""
    directions = np.random.default_rng(0).standard_normal((count, dimension))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
