"""The first load at which a margin of safety runs out, for many walls at once."""

from collections.abc import Callable, Iterable

import numpy as np

from wythe.problems.masonry.wall import Values

HALVINGS = 22


def first_crossing(margin: Callable[[Values], Values], stops: Iterable[Values]) -> Values:
    """The least x above zero with `margin(x) < 0`, or the last stop if there is none.

    The margin is tried at each of the rising `stops`, and may change sign only once between two.
    """
    low, high, is_found = 0.0, 0.0, np.False_
    for stop in stops:
        high = np.where(is_found, high, stop)  # type: ignore[assignment]
        is_found = is_found | (margin(high) < 0)
        low = np.where(is_found, low, high)  # type: ignore[assignment]
        if np.all(is_found):
            break
    return _narrow(margin, low, high)


def _narrow(margin: Callable[[Values], Values], low: Values, high: Values) -> Values:
    """Bisect, which a jump in the margin cannot upset, then interpolate for a smooth result."""
    width = high - low
    for _ in range(HALVINGS):
        width = width / 2
        low = low + width * (margin(low + width) >= 0)
    before, after = np.maximum(margin(low), 0.0), np.minimum(margin(low + width), -1e-300)
    return low + width * before / (before - after)
