"""The search for design points: the points of the limit surface nearest to the origin."""

from dataclasses import dataclass

import numpy as np

from wythe.reliability.limit_state import LimitState

# Φ(-β) underflows just beyond this.
MAX_RADIUS = 37.0
MAX_MOVE = 6.0
MAX_HALVINGS = 12


@dataclass(frozen=True)
class SearchSettings:
    max_iterations: int = 100
    tolerance: float = 1e-3
    step: float = 0.01


@dataclass(frozen=True, eq=False)
class Search:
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
        """The signed distance of the linearised surface, which mends what is left of g."""
        return float(self.alpha @ self.point + self.value / self.slope)


def search(g: LimitState, start: np.ndarray, value: float, settings: SearchSettings) -> Search:
    """Minimise |u| on g = 0 from `start`, where g is `value`.

    Sequential quadratic programming: the first step is that of Hasofer, Lind, Rackwitz and
    Fiessler, later ones learn the curvature, and each is shortened until a merit function falls
    (Liu and Der Kiureghian 1991).
    """
    here = Search(start, value, gradient_at(g, start, value, settings.step), [])
    inverse_hessian = np.eye(len(start))
    for _ in range(settings.max_iterations):
        if not (np.isfinite(here.slope) and here.slope > 0):
            return _ended(here, "the limit state is flat or undefined around the point reached")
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
            return here if close else _ended(here, "no step leads closer to the limit surface")
        there = Search(*landing, gradient_at(g, *landing, settings.step), here.path)
        if np.linalg.norm(there.point) > MAX_RADIUS:
            return _ended(there, f"the search went beyond β = {MAX_RADIUS:g}")
        shift = there.point - here.point
        change = shift + multiplier * (there.gradient - here.gradient)
        inverse_hessian = _updated(inverse_hessian, shift, change)
        here = there
    return _ended(here, f"max_iterations = {settings.max_iterations} was reached")


def gradient_at(g: LimitState, point: np.ndarray, value: float, step: float) -> np.ndarray:
    """Central differences; one-sided beside a failed run, and wider where rounding hides all."""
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


def _is_design_point(here: Search, tolerance: float) -> bool:
    """On the surface and along its normal. The error in β is of second order in the latter."""
    off_normal = np.linalg.norm(here.point - (here.alpha @ here.point) * here.alpha)
    return bool(abs(here.value) / here.slope < tolerance and off_normal < 5 * tolerance)


def _newton_move(here: Search, inverse_hessian: np.ndarray) -> tuple[np.ndarray, float]:
    pull, push = inverse_hessian @ here.point, inverse_hessian @ here.alpha
    advance = (here.value / here.slope + here.alpha @ pull) / (here.alpha @ push)
    return advance * push - pull, advance / here.slope


def _line_search(
    g: LimitState, here: Search, move: np.ndarray, multiplier: float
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


def _ended(here: Search, trouble: str) -> Search:
    return Search(here.point, here.value, here.gradient, here.path, trouble)
