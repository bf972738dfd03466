"""The standardised variables in which a surrogate works."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wythe.problems.inputs.families import LogUniform
from wythe.problems.inputs.joint import Inputs
from wythe.problems.inputs.mixture import Mixture
from wythe.problems.inputs.variables import RandomVariable
from wythe.surrogates.recurrences import HERMITE, quadrature, recurrence_of
from wythe.surrogates.storage import Stored

# Normal scores are capped here, so that a point on the edge of a support stays finite.
_LARGEST_SCORE = 38.0
# A log scale stops at this share of the lowest value, so that zero stays finite.
_FLOOR = 1e-3
_SWITCHED_OFF = np.finfo(float).max
_FRACTILES = np.array([0.05, 0.5, 0.95])


@dataclass(frozen=True, eq=False)
class Space(Stored):
    """Columns marked `scored` become normal scores; then all are shifted, scaled and unmixed.

    A column with a positive entry in `floors` is first put on a log scale. One with an entry in
    `levels` is a category, and that many indicator columns follow those of the inputs.
    """

    stored_as = "Space"

    scored: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    unmixing: np.ndarray | None
    recurrence: np.ndarray
    floors: np.ndarray | None = None
    levels: np.ndarray | None = None

    @property
    def logged(self) -> np.ndarray:
        return np.zeros(len(self.centre), bool) if self.floors is None else self.floors > 0

    @property
    def owners(self) -> np.ndarray:
        """For each standardised column, the input that it comes from."""
        inputs = np.arange(len(self.centre))
        return inputs if self.levels is None else np.append(inputs, inputs.repeat(self.levels))

    def standardise(self, X: np.ndarray, inputs: Inputs | None) -> np.ndarray:
        points = (on_log_scales(X, self.floors) - self.centre) / self.scale
        for column in np.flatnonzero(self.scored):
            assert inputs is not None
            name = inputs.names[column]
            points[:, column] = _normal_scores(name, inputs.variables[name], X[:, column])
        points = points if self.unmixing is None else points @ self.unmixing
        if self.levels is None:
            return points
        # Two apart, like the two values of a flag that has been standardised.
        indicators = [
            2 * ((X[:, [j]] == np.arange(k)) - 1 / k) for j, k in enumerate(self.levels) if k
        ]
        return np.hstack([points, *indicators])

    def with_indicators(self, levels: np.ndarray) -> "Space":
        """For a kernel, to which no level of a category may lie between two others."""
        if not (levels := np.where(levels > 2, levels, 0)).any():
            return self
        recurrence = np.concatenate([self.recurrence, [HERMITE] * levels.sum()])
        return replace(self, levels=levels, recurrence=recurrence)


def on_log_scales(X: np.ndarray, floors: np.ndarray | None) -> np.ndarray:
    if floors is None:
        return X
    X, logged = X.copy(), floors > 0
    X[:, logged] = np.log(np.maximum(X[:, logged], floors[logged]))
    return X


def level_counts(inputs: Inputs | None, dimension: int) -> np.ndarray:
    """How many text levels each input has."""
    if inputs is None:
        return np.zeros(dimension, int)
    return np.array([len(v.levels or ()) * v.is_categorical for v in inputs.variables.values()])


def space_of_data(
    X: np.ndarray, levels: np.ndarray | None = None, logged: np.ndarray | None = None
) -> Space:
    """Each column by its own mean and standard deviation; a column that is constant drops out.

    Indicators take the place of a column that has text `levels`.
    """
    dimension = X.shape[1]
    levels = np.zeros(dimension, int) if levels is None else np.asarray(levels)
    floors = _FLOOR * X.min(axis=0) * logged if logged is not None and logged.any() else None
    X = on_log_scales(X, floors)
    width = np.ptp(X, axis=0)
    varies = (width > 1e-14 * np.abs(X).max(axis=0)) & (levels <= 2)
    scale = np.full(dimension, _SWITCHED_OFF)
    scale[varies] = (X[:, varies] / width[varies]).std(axis=0) * width[varies]
    recurrence = np.array([HERMITE] * dimension)
    space = Space(np.zeros(dimension, bool), X.mean(axis=0), scale, None, recurrence, floors)
    return space.with_indicators(levels)


def wants_log_scale(X: np.ndarray, inputs: Inputs | None) -> np.ndarray:
    """Which columns span decades: by their distributions, or else by the runs."""
    positive = X.min(axis=0) > 0
    if inputs is not None:
        pairs = zip(positive, inputs.variables.values(), strict=True)
        return np.array([allowed and _is_logarithmic(variable) for allowed, variable in pairs])
    return positive & _spans_decades(*np.quantile(X, _FRACTILES, axis=0))


def space_of_inputs(inputs: Inputs) -> Space:
    """Independent variables of unit variance, each with polynomials that are stable for it.

    Bounded inputs keep their own scale, or its log. Polynomials in a long-tailed variable converge
    badly or not at all (Ernst et al. 2012), so those go through their normal scores, as do
    correlated inputs, which the Nataf model then makes independent.

    A copula's transform would make a smooth model rough, so with one the basis rests on the
    marginals alone (Torre et al. 2019). It predicts well, but is not orthonormal.
    """
    variables = [inputs.variables[name] for name in inputs.names]
    correlation = np.eye(len(variables)) if inputs.copulas else inputs.normal_correlation
    correlated = np.count_nonzero(correlation, axis=0) > 1
    columns = map(_column_of, variables, correlated)
    scored, floors, centre, scale, recurrence = map(np.array, zip(*columns, strict=True))
    unmixing = np.linalg.inv(np.linalg.cholesky(correlation)).T if correlated.any() else None
    return Space(scored, centre, scale, unmixing, recurrence, floors if floors.any() else None)


def _column_of(
    variable: RandomVariable, correlated: bool
) -> tuple[bool, float, float, float, np.ndarray]:
    """Whether it is scored, and its floor, centre, scale and recurrence."""
    low, high = variable.support
    if not correlated and low > 0 and np.isfinite(high) and _is_logarithmic(variable):
        values, weights = quadrature(variable)
        mean = weights @ np.log(values)
        std = np.sqrt(weights @ (np.log(values) - mean) ** 2)
        recurrence = recurrence_of(variable, lambda x: (np.log(x) - mean) / std)
        return False, _FLOOR * low, mean, std, recurrence
    if not correlated and _keeps_its_scale(variable):
        centre, spread = variable.centre, variable.spread
        return False, 0.0, centre, spread, recurrence_of(variable, lambda x: (x - centre) / spread)
    if variable.atoms and not correlated:  # its scores are not normal
        return True, 0.0, 0.0, 1.0, recurrence_of(variable, partial(_normal_scores, "", variable))
    return True, 0.0, 0.0, 1.0, HERMITE


def _is_logarithmic(variable: RandomVariable) -> bool:
    if variable.is_categorical or variable.support[0] < 0:
        return False
    return isinstance(variable, LogUniform) or bool(_spans_decades(*variable.ppf(_FRACTILES)))


def _spans_decades(low: np.ndarray, median: np.ndarray, high: np.ndarray) -> np.ndarray:
    """A factor of 50 from 5 to 95 %, with the median so low that an exponential does not pass."""
    return (low > 0) & (high > 50 * low) & (median - low < 0.15 * (high - low)) & (median > 2 * low)


def _normal_scores(name: str, variable: RandomVariable, values: np.ndarray) -> np.ndarray:
    low, high = variable.support
    if len(values) and (values.min() < low or values.max() > high):
        raise ValueError(
            f"{name!r} ranges from {values.min():.6g} to {values.max():.6g} here, but its "
            f"distribution only allows {low:.6g} to {high:.6g}; check the values or the inputs"
        )
    return np.clip(variable.to_normal(values), -_LARGEST_SCORE, _LARGEST_SCORE)


def _keeps_its_scale(variable: RandomVariable) -> bool:
    """Bounded, or cut off near the mean on one side with a tail like a normal's on the other.

    Levels and mixtures do too, since their normal scores would turn a smooth model into steps.
    """
    if variable.levels is not None:
        return True
    if not np.isfinite(variable.std):
        return False
    bounds = np.abs(np.array(variable.support) - variable.mean) / variable.std
    if bounds.sum() < 50 or isinstance(variable, Mixture):
        return True
    reach = np.abs(variable.from_normal(np.array([-8.0, 8.0])) - variable.mean) / variable.std
    return bool(bounds.min() < 4 and reach.max() < 12)
