"""The search for design points: the points of the limit surface nearest to the origin."""

import math
from dataclasses import dataclass

import numpy as np

from wythe._core.citing import cite
from wythe.reliability.limit_state import LimitState

# Φ(-β) underflows just beyond this.
MAX_RADIUS = 37.0
MAX_MOVE = 6.0
MAX_HALVINGS = 12
# Design points closer than this are the same one.
SAME_POINT = 0.3
MAX_MISSES = 6
MAX_DESIGN_POINTS = 100
# With no design point yet, probes step outwards over the whole range of β that is of use.
PROBE_RADII = (2.0, 4.0, 6.0, 8.0)
MAX_RAYS, BISECTIONS = 3, 5
MAX_FIELD_PROBES = 12
# An input with a smaller |α| has no effect at the design point.
NEGLIGIBLE_ALPHA = 1e-3
# The most probes that move such inputs, and the cosine between each of them and α.
MAX_SWITCH_PROBES, PROBE_COSINE = 40, 0.5


@dataclass(frozen=True)
class SearchSettings:
    max_iterations: int = 100
    tolerance: float = 1e-3
    step: float = 0.01


@dataclass(frozen=True, eq=False)
class DesignPointSearch:
    """Where one search ended, and the gradient there. `trouble` is empty at a design point."""

    point: np.ndarray
    value: float
    gradient: np.ndarray
    path: list[tuple[int, float]]
    trouble: str = ""

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def alpha(self) -> np.ndarray:
        """The unit normal that points into the failure domain."""
        return -self.gradient / self.slope

    @property
    def beta(self) -> float:
        """The signed distance of the linearised surface, which corrects for g not being zero."""
        return float(self.alpha @ self.point + self.value / self.slope)


def search(
    g: LimitState, start: np.ndarray, value: float, settings: SearchSettings
) -> DesignPointSearch:
    """Minimise |u| on g = 0 from `start`, where g is `value`.

    Sequential quadratic programming: the first step is that of Hasofer, Lind, Rackwitz and
    Fiessler, later ones learn the curvature, and each is shortened until a merit function falls
    (Liu and Der Kiureghian 1991).
    """
    here = DesignPointSearch(start, value, gradient_at(g, start, value, settings.step), [])
    inverse_hessian = np.eye(len(start))
    for _ in range(settings.max_iterations):
        if not (np.isfinite(here.slope) and here.slope > 0):
            return _ended(here, "the limit state is flat or undefined where the search stopped")
        here.path.append((g.spent, here.beta))
        if _is_design_point(here, settings.tolerance):
            return here
        move, multiplier = _newton_move(here, inverse_hessian)
        landing = _line_search(g, here, move, multiplier)
        if landing is None and not np.array_equal(inverse_hessian, np.eye(len(start))):
            inverse_hessian = np.eye(len(start))
            continue
        if landing is None:
            # Noise in g ends the descent a little short; β is then still good to second order.
            close = _is_design_point(here, 10 * settings.tolerance)
            return (
                here
                if close
                else _ended(here, "the search could not get closer to the limit surface")
            )
        there = DesignPointSearch(*landing, gradient_at(g, *landing, settings.step), here.path)
        if np.linalg.norm(there.point) > MAX_RADIUS:
            return _ended(there, f"the search went beyond β = {MAX_RADIUS:g}")
        shift = there.point - here.point
        change = shift + multiplier * (there.gradient - here.gradient)
        inverse_hessian = _updated(inverse_hessian, shift, change)
        here = there
    return _ended(here, f"max_iterations = {settings.max_iterations} was reached")


def gradient_at(g: LimitState, point: np.ndarray, value: float, step: float) -> np.ndarray:
    """Central differences; one-sided beside a failed run, and with a wider step if all are zero."""
    for width in (step, 10 * step):
        offsets = width * np.eye(len(point))
        ahead, behind = g.explore(np.vstack([point + offsets, point - offsets])).reshape(2, -1)
        with np.errstate(invalid="ignore"):
            forward, backward = (ahead - value) / width, (value - behind) / width
            gradient = (forward + backward) / 2
        gradient = np.where(np.isfinite(forward), gradient, backward)
        gradient = np.where(np.isfinite(backward), gradient, forward)
        if np.any(gradient != 0):
            break
    return gradient


def _is_design_point(here: DesignPointSearch, tolerance: float) -> bool:
    """On the surface and along its normal. The error in β is of second order in the latter."""
    off_normal = np.linalg.norm(here.point - (here.alpha @ here.point) * here.alpha)
    return bool(abs(here.value) / here.slope < tolerance and off_normal < 5 * tolerance)


def _newton_move(here: DesignPointSearch, inverse_hessian: np.ndarray) -> tuple[np.ndarray, float]:
    pull, push = inverse_hessian @ here.point, inverse_hessian @ here.alpha
    advance = (here.value / here.slope + here.alpha @ pull) / (here.alpha @ push)
    return advance * push - pull, advance / here.slope


def _line_search(
    g: LimitState, here: DesignPointSearch, move: np.ndarray, multiplier: float
) -> tuple[np.ndarray, float] | None:
    length = np.linalg.norm(move)
    if not 0 < length < np.inf:
        return None
    penalty = 2 * max(abs(multiplier), np.linalg.norm(here.point) / here.slope)
    merit = here.point @ here.point / 2 + penalty * abs(here.value)
    descent = here.point @ move - penalty * abs(here.value)
    for fraction in min(1.0, MAX_MOVE / length) * 0.5 ** np.arange(MAX_HALVINGS):
        point = here.point + fraction * move
        value = float(g.explore(point[None])[0])
        if point @ point / 2 + penalty * abs(value) < merit + 1e-4 * fraction * descent:
            return point, value
    return None


def _updated(inverse_hessian: np.ndarray, shift: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update, or a fresh start where the curvature met is not positive."""
    curvature = shift @ change
    if not curvature > 0.02 * (shift @ shift):
        return np.eye(len(shift))
    image = inverse_hessian @ change
    mixed = np.outer(shift, image)
    gain = (1 + change @ image / curvature) * np.outer(shift, shift)
    return inverse_hessian + (gain - mixed - mixed.T) / curvature


def _ended(here: DesignPointSearch, trouble: str) -> DesignPointSearch:
    return DesignPointSearch(here.point, here.value, here.gradient, here.path, trouble)


@dataclass(frozen=True, eq=False)
class DesignPoints:
    """Design points, nearest first. `unexplained` is the radius of the nearest probe across the
    limit surface that none of them accounts for. `side` is the sign of g at the origin."""

    found: list[DesignPointSearch]
    first: DesignPointSearch
    side: float
    unexplained: float = np.inf
    probed: bool = False


def find_design_points(g: LimitState, starts: int, settings: SearchSettings) -> DesignPoints:
    """Search from the origin, then from up to `starts` - 1 other points."""
    cite("hasofer1974", "liu1991")
    origin = np.zeros(g.dimension)
    at_origin = float(g(origin[None])[0])
    first = search(g, origin, at_origin, settings)
    found = [] if first.trouble else [first]
    side = -1.0 if at_origin < 0 else 1.0
    if starts == 1 or at_origin == 0:
        return DesignPoints(found, first, side)
    if found and g.dimension > 1:
        found = _off_saddle(g, first, side, settings)
        starts -= 1
    if found and starts > 2:
        # In many dimensions probes miss a second mode. Opposite the first, it is likely to govern.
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
    return DesignPoints(found, first, side, _nearest_crossing(g, probes, found, side), True)


def _nearest_crossing(
    g: LimitState, probes: np.ndarray, found: list[DesignPointSearch], side: float
) -> float:
    """How near the limit surface comes, on the rays to the probes that are not explained."""
    rays = probes[~_explained(probes, found, side)]
    rays = rays[np.argsort(np.linalg.norm(rays, axis=1), kind="stable")[:MAX_RAYS]]
    across = np.ones(len(rays))
    for step in 0.5 ** np.arange(1, BISECTIONS + 1) if len(rays) and found else ():
        across -= step * (side * g.explore((across - step)[:, None] * rays) <= 0)
    return float(np.min(across * np.linalg.norm(rays, axis=1), initial=np.inf))


def design_points_near(g: LimitState, failing: np.ndarray, limit: int) -> list[DesignPointSearch]:
    """Search from each failing point that is not explained yet, with `g.spent` under `limit`."""
    settings, misses = SearchSettings(max_iterations=15, tolerance=0.02), 0
    found: list[DesignPointSearch] = []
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


def _search_from(g: LimitState, start: np.ndarray, settings: SearchSettings) -> DesignPointSearch:
    return search(g, start, float(g.explore(start[None])[0]), settings)


def _off_saddle(
    g: LimitState, first: DesignPointSearch, side: float, settings: SearchSettings
) -> list[DesignPointSearch]:
    """Symmetry can hold a search on a saddle. Start again to one side, and keep the nearer end."""
    aside = _fixed_directions(1, g.dimension - 1)[0] @ tangents(first.alpha)
    second = _search_from(g, first.point + aside, settings)
    found = _with_new([first], second, side)
    slid = found[0] is second and second.alpha @ first.alpha > 0.5
    return found[:1] if slid else found


def _probes_across(
    g: LimitState, found: list[DesignPointSearch], side: float
) -> tuple[np.ndarray, np.ndarray]:
    """Points on the other side of the limit surface from the origin, nearest first."""
    axes = np.eye(g.dimension)
    directions = np.vstack([axes, _fixed_directions(8, g.dimension), *(s.alpha for s in found)])
    directions = np.unique(np.vstack([directions, -directions]), axis=0)
    # A design point beyond the outer radius would add less than 1 % to pf.
    beta = abs(found[0].beta) if found else 0.0
    for radii in [(beta + 0.15, np.sqrt(beta**2 + 9))] if found else zip(PROBE_RADII):
        probes = np.vstack([radius * directions for radius in radii])
        if found:
            along_fields = _at_other_points(g, side * found[0].alpha)
            probes = np.vstack([probes, *(radius * along_fields for radius in radii)])
            probes = np.vstack([probes, radii[0] * _past_switches(g, found[0], side)])
        values = g.explore(probes)
        across = side * values <= 0
        if across.any():
            break
    return probes[across], values[across]


def _at_other_points(g: LimitState, direction: np.ndarray) -> np.ndarray:
    """`direction`, with each field's share of it moved to single points of that field.

    If failure is local, as in min(field), every point has a design point of its own.
    """
    rows = [np.empty((0, g.dimension))]
    for name, field in g.inputs.fields.items():
        start, factor = g.inputs.blocks[name].start, np.asarray(field.dependence.factor)
        terms = slice(start, start + field.terms)
        scores = factor @ direction[terms]
        reach = math.copysign(np.linalg.norm(direction[terms]), scores[np.abs(scores).argmax()])
        axes = factor[np.unique(np.linspace(0, len(factor) - 1, MAX_FIELD_PROBES).astype(int))]
        rows.append(np.tile(direction, (len(axes), 1)))
        lengths = np.linalg.norm(axes, axis=1, keepdims=True)
        rows[-1][:, terms] = reach * axes / np.maximum(lengths, 1e-12)
    return np.vstack(rows)


def _past_switches(g: LimitState, nearest: DesignPointSearch, side: float) -> np.ndarray:
    """Directions that move several of the inputs which have no effect at the design point.

    An occasional load is such a pair: nothing happens until both its switch and its size move.
    Each direction also leans towards the design point, as the hidden mode may share its causes.
    """
    continuous = np.array([variable.levels is None for variable in g.inputs.variables.values()])
    idle = np.flatnonzero((np.abs(nearest.alpha) < NEGLIGIBLE_ALPHA) & continuous)
    rng, signs = np.random.default_rng(0), np.zeros((4 * MAX_SWITCH_PROBES, g.dimension))
    if not len(idle):
        return signs[:0]
    for row in signs:
        moved = rng.permutation(idle)[: rng.choice([2, 2, 3, len(idle)])]
        row[moved] = rng.choice([-1, 1], len(moved))
    signs = signs[np.sort(np.unique(signs, axis=0, return_index=True)[1])][:MAX_SWITCH_PROBES]
    signs /= np.linalg.norm(signs, axis=1, keepdims=True)
    return np.sqrt(1 - PROBE_COSINE**2) * signs + PROBE_COSINE * side * nearest.alpha


def _explained(probes: np.ndarray, found: list[DesignPointSearch], side: float) -> np.ndarray:
    explained = np.zeros(len(probes), dtype=bool)
    for known in found:
        explained |= side * (probes @ known.alpha - known.beta) > -0.05
    return explained


def _with_new(
    found: list[DesignPointSearch], new: DesignPointSearch, side: float
) -> list[DesignPointSearch]:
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
