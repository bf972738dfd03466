"""Any scikit-learn regressor or pipeline as a surrogate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from sklearn.base import clone, is_regressor
from sklearn.pipeline import Pipeline

from wythe.problems.inputs.joint import Inputs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.fitted import Training
from wythe.surrogates.regressors.held_out import (
    HeldOutErrors,
    HeldOutSurrogate,
    held_out_predictions,
)
from wythe.surrogates.spaces import Space, space_of_data


@dataclass(frozen=True, eq=False)
class _Standardised:
    """A regressor that works in the user's units, with its predictions standardised."""

    regressor: Any
    inputs: Inputs | None
    centre: float
    scale: float

    def table(self, points: np.ndarray) -> Any:
        return points if self.inputs is None else self.inputs.table(points)

    def predict(self, points: np.ndarray) -> np.ndarray:
        return (np.ravel(self.regressor.predict(self.table(points))) - self.centre) / self.scale


class Regressor(HeldOutSurrogate):
    """A scikit-learn regressor, with intervals from its held-out errors. `compare` makes these.

    The regressor is given a table of the inputs by name, in their own units and with text levels as
    text, so a pipeline can pick its columns. A `random_state` of None is set to 0.
    """

    def __init__(
        self,
        inputs: Inputs | None = None,
        *,
        regressor: Any = None,
        label: str = "Regressor",
        output_transform: str | None = None,
    ) -> None:
        self.inputs, self.regressor, self.label = inputs, regressor, label
        self.output_transform = output_transform

    @property
    def regressor_(self) -> Any:
        """The fitted regressor. Under an `output_transform` it predicts the log."""
        return self.fitted_.model.function.regressor  # type: ignore[attr-defined]

    def choose_space(self, X: np.ndarray) -> Space:
        return replace(space_of_data(X), centre=np.zeros(X.shape[1]), scale=np.ones(X.shape[1]))

    def learn(self, training: Training) -> HeldOutErrors:
        points = training.points
        predicted = held_out_predictions(
            points, lambda fitted, held: self._fit_rows(training, fitted).predict(points[held])
        )
        return HeldOutErrors(self._fit_rows(training, slice(None)), points, training.y - predicted)

    def function_like(self, function: Any, training: Training) -> _Standardised:
        return self._fit_rows(training, slice(None))

    def _fit_rows(self, training: Training, rows: Any) -> _Standardised:
        settings = self.regressor.get_params().items()
        seeds = {k: 0 for k, value in settings if k.endswith("random_state") and value is None}
        regressor = clone(self.regressor).set_params(**seeds)
        function = _Standardised(regressor, self.inputs, training.centre, training.scale or 1.0)
        y = training.centre + training.scale * training.y[rows]
        try:
            regressor.fit(function.table(training.points[rows]), y)
        except ValueError as error:
            worded = self.inputs is not None and self.inputs.categories
            hint = (
                "; an input that holds text needs a OneHotEncoder in a pipeline" if worded else ""
            )
            raise ValueError(f"{self.label} could not be fitted{hint}: {error}") from error
        return function

    def save(self, path: str | PathLike[str]) -> None:
        raise TypeError(
            f"{self.label} is a scikit-learn regressor, which cannot be saved without a pickle; "
            "save one of the comparison's other surrogates, or this one with joblib.dump"
        )


def as_surrogates(extra: Any) -> Sequence[Surrogate]:
    """wythe's surrogates as they are, and others under the name of their class."""
    if hasattr(extra, "fit") or not hasattr(extra, "__iter__"):
        extra = [extra]
    surrogates: list[Surrogate] = []
    for each in extra:
        if isinstance(each, Surrogate):
            surrogates.append(each)
            continue
        if (
            isinstance(each, type)
            or not hasattr(each, "__sklearn_tags__")
            or not is_regressor(each)
        ):
            raise ValueError(
                "each of extra must be a Surrogate with a label of its own, or an instance of a "
                f"scikit-learn regressor, not {each!r}"
            )
        label = name = type(each[-1] if isinstance(each, Pipeline) else each).__name__
        taken = [other.label for other in surrogates]
        for number in range(2, len(taken) + 2):
            label = f"{name} {number}" if label in taken else label
        surrogates.append(Regressor(regressor=each, label=label))
    return surrogates
