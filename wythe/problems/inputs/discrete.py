"""Variables that take a few values: numbers, or the text levels of a category."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from wythe._core.checks import finite, suggestion
from wythe._core.errors import list_rows
from wythe._core.rows import as_floats
from wythe.problems.inputs.variables import Part, RandomVariable

# Thirds typed to six digits pass; 0.33 three times does not.
_SUM_TOLERANCE = 1e-5


def checked_probabilities(name: str, given: Iterable[Any]) -> np.ndarray:
    probabilities = np.array([finite(f"each of the {name}", each) for each in given])
    if np.any(probabilities < 0):
        raise ValueError(f"the {name} must not be negative, but one is {probabilities.min():g}")
    total = math.fsum(probabilities)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(f"the {name} must sum to 1, not {total:.6g}")
    # Dividing by a sum that is 1 but for rounding would change them at each save and load.
    return probabilities if abs(total - 1) < 1e-14 else probabilities / total


class Discrete(RandomVariable):
    """A variable that takes one of a few levels, all numbers or all text.

    The model gets the levels, and `Inputs.sample` shows them. Text levels have no mean, and in
    `ppf`, `from_normal` and the like each is represented by its position in `levels`.

    Parameters
    ----------
    levels : dict
        The probability of each level. They must sum to one.

    Attributes
    ----------
    levels : tuple
        Those that can occur: numbers in rising order, text in the order given.
    probabilities : ndarray
        One for each of `levels`.

    Examples
    --------
    >>> wy.Discrete({2: 0.25, 3: 0.5, 4: 0.25}).mean
    3.0
    >>> inputs = wy.Inputs({"mortar": wy.Discrete({"N": 0.3, "S": 0.7})})
    >>> int((inputs.sample(10, seed=1)["mortar"] == "N").sum())
    3
    """

    family = "discrete"
    levels: tuple[Any, ...]

    def __init__(self, levels: Mapping[Any, float]) -> None:
        if not isinstance(levels, Mapping | pd.Series):
            raise TypeError(f"levels must be a dict from levels to probabilities, not {levels!r}")
        given = {k.item() if isinstance(k, np.generic) else k: p for k, p in levels.items()}
        probabilities = checked_probabilities("probabilities", given.values())
        pairs = [(level, p) for level, p in zip(given, probabilities, strict=True) if p]
        worded = [isinstance(level, str) for level in given]
        if any(worded) and not all(worded):
            raise ValueError(f"levels must be all numbers or all text, not {list_rows(given)}")
        self.is_categorical = all(worded)
        if not self.is_categorical:
            pairs.sort(key=lambda pair: _as_number(pair[0]))
        self.levels = tuple(level for level, _ in pairs)
        self.probabilities = np.array([p for _, p in pairs])
        self._values = np.array(range(len(pairs)) if all(worded) else self.levels, dtype=float)
        # Each tail is summed from its own end, to keep its digits.
        self._below = np.minimum(np.r_[0, np.cumsum(self.probabilities[:-1]), 1], 1)
        self._above = np.minimum(np.r_[1, np.cumsum(self.probabilities[:0:-1])[::-1], 0], 1)

    @classmethod
    def from_parameters(cls, *, levels: Any, probabilities: Any = None) -> Discrete:
        """From two lists, or from a table whose keys, as in TOML and JSON, are always text."""
        if isinstance(levels, Mapping) and probabilities is None:
            numbers = pd.to_numeric(pd.Series(list(levels)), errors="coerce")
            levels, probabilities = list(levels), list(levels.values())
            levels = numbers.tolist() if np.isfinite(numbers).all() else levels
        if probabilities is None:
            raise ValueError("probabilities is missing")
        if not np.ndim(levels) == np.ndim(probabilities) == 1 or len(levels) != len(probabilities):
            raise ValueError("levels and probabilities must be lists of the same length")
        if len(set(levels)) < len(levels):
            raise ValueError(f"levels must differ from each other, not {list_rows(levels)}")
        return cls(dict(zip(levels, probabilities, strict=True)))

    @property
    def description(self) -> str:
        if self.is_categorical:
            return f"category: {list_rows(self.levels)}"
        if self.levels == (0, 1):
            return "flag: 0 or 1"
        return f"discrete: {list_rows(f'{level:g}' for level in self.levels)}"

    @property
    def atoms(self) -> dict[float, float]:  # type: ignore[override]
        return dict(zip(self._values.tolist(), self.probabilities.tolist(), strict=True))

    @property
    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def moments(self) -> tuple[float, float]:
        return (math.nan, math.nan) if self.is_categorical else super().moments()

    def centre_and_spread(self) -> tuple[float, float]:
        mean, std = super().moments()
        likeliest = float(self._values[self.probabilities.argmax()])
        return likeliest if self.is_categorical else mean, std or 1.0

    def pdf(self, x: ArrayLike) -> Any:
        """The probability of exactly `x`."""
        at = np.searchsorted(self._values[:-1], x)
        return np.where(self._values[at] == x, self.probabilities[at], 0.0)[()]

    def cdf(self, x: ArrayLike) -> Any:
        return self._below[np.searchsorted(self._values, x, "right")]

    def sf(self, x: ArrayLike) -> Any:
        return self._above[np.searchsorted(self._values, x, "right")]

    def ppf(self, probability: ArrayLike) -> Any:
        return self._values[np.searchsorted(self._below[1:-1], probability)]

    def isf(self, probability: ArrayLike) -> Any:
        return self._values[np.searchsorted(-self._above[1:-1], np.negative(probability))]

    def from_normal(self, u: ArrayLike) -> Any:
        below, above = self._below[1:-1], self._above[1:-1]
        steps = np.where(below <= 0.5, ndtri(below), -ndtri(above))
        return self._values[np.searchsorted(steps, u)]

    def to_normal(self, x: ArrayLike) -> Any:
        """The middle, in probability, of the step on which `from_normal` gives `x`."""
        first, last = (np.searchsorted(self._values, x, side) for side in ("left", "right"))  # type: ignore[call-overload]
        below, above = ((tail[first] + tail[last]) / 2 for tail in (self._below, self._above))
        return np.where(below <= 0.5, ndtri(below), -ndtri(above))[()]

    def truncated(self, *, low: float | None = None, high: float | None = None) -> Discrete:
        if self.is_categorical:
            raise ValueError(
                "text levels have no order, so they cannot be truncated; leave the unwanted "
                "levels out instead"
            )
        kept = self._values >= (-math.inf if low is None else low)
        kept &= self._values <= (math.inf if high is None else high)
        if not kept.any():
            raise ValueError(f"{self!r} has no probability between low={low} and high={high}")
        shares = self.probabilities * kept / self.probabilities[kept].sum()
        return Discrete(dict(zip(self.levels, shares, strict=True)))

    def smooth_parts(self) -> list[Part]:
        pairs = zip(self.levels, self.atoms.items(), strict=True)
        return [Part(p, f"= {level}", _OneLevel(self, value)) for level, (value, p) in pairs]

    def as_levels(self, values: np.ndarray) -> np.ndarray:
        """What the model gets for a column of points. Numbers between levels stay as they are."""
        levels = np.array(self.levels)
        if self.is_categorical:
            return levels[self.checked_positions(values).astype(int)]
        with np.errstate(invalid="ignore"):
            typed = values.astype(levels.dtype)
        return typed if np.array_equal(typed, values) else values

    def positions(self, column: pd.Series) -> np.ndarray:
        """Text levels as their positions, and NaN where one is missing."""
        places: dict[Any, float] = {level: at for at, level in enumerate(self.levels)}
        # A reader turns the level "2" into a number.
        numbers = as_floats(pd.Series(self.levels))
        places |= {number: at for at, number in enumerate(numbers) if not math.isnan(number)}
        if column.dtype.kind == "f" and len(places) == len(self.levels):
            return self.checked_positions(as_floats(column))
        found = column.astype(object).map(places).to_numpy(dtype=float)
        self.refuse(column[np.isnan(found) & column.notna().to_numpy()].tolist())
        return found

    def checked_positions(self, values: np.ndarray) -> np.ndarray:
        self.refuse(values[~np.isin(values, self._values) & ~np.isnan(values)].tolist())
        return values

    def refuse(self, unknown: list[Any]) -> None:
        """Raise for the first of these levels, if there are any."""
        if unknown:
            raise ValueError(
                f"the level {unknown[0]!r} is unknown{suggestion(unknown[0], self.levels)}; "
                f"the levels are {list_rows(self.levels)}"
            )

    def parameters(self) -> dict[str, Any]:
        return {"levels": list(self.levels), "probabilities": self.probabilities.tolist()}

    def __repr__(self) -> str:
        pairs = zip(self.levels, self.probabilities, strict=True)
        return f"Discrete({{{', '.join(f'{level!r}: {p:.6g}' for level, p in pairs)}}})"

    def _expectation(self, function: Any) -> float:
        return float(self.probabilities @ function(self._values))


class _OneLevel(Discrete):
    """Always takes one level. It keeps the others, so that text levels keep their positions."""

    def __init__(self, variable: Discrete, value: float) -> None:
        super().__init__(dict(zip(variable.levels, variable.probabilities, strict=True)))
        self._value = value

    def from_normal(self, u: ArrayLike) -> Any:
        return np.full(np.shape(u), self._value)[()]


def _as_number(level: Any) -> float:
    return float(level) if isinstance(level, bool) else finite("a level", level)
