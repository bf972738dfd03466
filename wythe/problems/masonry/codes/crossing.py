"""The first load at which a margin of safety runs out, for many walls at once."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from wythe.problems.masonry.wall import Values

HALVINGS = 22
# Up to this many walls, a call of the margin costs about the same for 15 points as for one.
_FEW_WALLS, _HALVINGS_AT_ONCE = 32, 4


def first_crossing(margin: Callable[[Values], Values], stops: Iterable[Values]) -> Values:
    """The least x above zero with `margin(x) < 0`, or the last stop if there is none.

    The margin is tried at each of the rising `stops`, and may change sign only once between two.
    """
    low, high, is_found = 0.0, 0.0, np.False_
    for stop, fails in _tried(margin, stops):
        high = np.where(is_found, high, stop)  # type: ignore[assignment]
        is_found = is_found | fails
        low = np.where(is_found, low, high)  # type: ignore[assignment]
        if np.all(is_found):
            break
    return _narrow(margin, low, high)


def _tried(
    margin: Callable[[Values], Values], stops: Iterable[Values]
) -> Iterator[tuple[Values, Values]]:
    """Each stop, and whether the margin is negative there. Few walls try several stops at once."""
    first, *rest = stops
    yield first, (fails := margin(first) < 0)
    if rest and np.size(fails) <= _FEW_WALLS:
        stacked = np.array(np.broadcast_arrays(*rest, fails)[:-1])
        yield from zip(stacked, margin(stacked) < 0, strict=True)
    else:
        yield from ((stop, margin(stop) < 0) for stop in rest)


def _narrow(margin: Callable[[Values], Values], low: Values, high: Values) -> Values:
    """Bisect, which a jump in the margin cannot upset, then interpolate for a smooth result."""
    width = high - low
    at_once = _HALVINGS_AT_ONCE if np.size(width) <= _FEW_WALLS else 1
    for done in range(0, HALVINGS, at_once):
        count = min(at_once, HALVINGS - done)
        low, width = _halved(margin, low, width, count), width / 2**count
    before, after = np.maximum(margin(low), 0.0), np.minimum(margin(low + width), -1e-300)
    return low + width * before / (before - after)


def _halved(margin: Callable[[Values], Values], low: Values, width: Values, count: int) -> Values:
    """The lower end after `count` halvings, from one call at every point that they could try."""
    if count == 1:
        return low + width / 2 * (margin(low + width / 2) >= 0)
    points = np.asarray(low)[None]
    for level in range(count):
        points = np.concatenate([points, points + width / 2 ** (level + 1)])
    holds = margin(points) >= 0
    for _ in range(count):  # the odd rows lie in the upper half
        points, holds = [np.where(holds[1], each[1::2], each[::2]) for each in (points, holds)]
    return points[0]
