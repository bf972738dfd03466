"""A surrogate of whole curves, through their principal components."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from wythe._core.citing import cite
from wythe._core.rows import as_table
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs
from wythe.surrogates.base import SeveralOutputsError, Surrogate
from wythe.surrogates.components import CurveBasis, Decomposition
from wythe.surrogates.fitted import Fitted
from wythe.surrogates.gaussian.pc_kriging import PCKriging
from wythe.surrogates.storage import Contents

_CURVES_SHOWN = 3


class CurveSurrogate(Surrogate):
    """A curve as its mean plus a few shapes, whose weights have a surrogate (Higdon et al. 2008).

    `compare` makes one when its outputs are curves.

    Parameters
    ----------
    inputs : Inputs, optional
        The input distributions.
    surrogate : Surrogate, optional
        The kind that learns the scores; by default `PCKriging`.

    Attributes
    ----------
    index_, mean_, components_
        A curve is `mean_ + scores @ components_`, at the points `index_`.
    scores_ : Surrogate
        That of the scores, with the outputs 0, 1, ...
    truncation_std_ : Series
        What the components miss at each point, measured on held-out runs.
    """

    scores_: Surrogate
    basis_: CurveBasis

    def __init__(self, inputs: Inputs | None = None, *, surrogate: Surrogate | None = None) -> None:
        self.inputs, self.surrogate, self.output_transform = inputs, surrogate, None

    @classmethod
    def of(cls, scores: Surrogate, basis: CurveBasis, y: np.ndarray) -> Self:
        """From a surrogate that was fitted to the scores of the curves y."""
        return cls(scores.inputs, surrogate=clone(scores))._hold(scores, basis, y)

    @property
    def references(self) -> tuple[str, ...]:  # type: ignore[override]
        """The BibTeX keys of its method, and of the scores' surrogate."""
        return ("higdon2008", *(self.scores_.references if hasattr(self, "scores_") else ()))

    @property
    def index_(self) -> pd.Index:
        return self.basis_.index

    @property
    def mean_(self) -> pd.Series:
        return pd.Series(self.basis_.mean, self.index_)

    @property
    def components_(self) -> pd.DataFrame:
        return pd.DataFrame(self.basis_.components, columns=self.index_).rename_axis("component")

    @property
    def truncation_std_(self) -> pd.Series:
        return pd.Series(self.basis_.truncation_std, self.index_)

    @property
    def outputs_(self) -> dict[Hashable, Any]:
        """A surrogate for each point, fitted now. That is slow: `scores_` serves most purposes."""
        return {point: self.output(point) for point in self.index_}

    @property
    def fitted_(self) -> Fitted:
        raise SeveralOutputsError("this surrogate gives curves; pick a point with .output(point)")

    def fit(self, X: Any, y: Any) -> Self:
        y = as_table(y)
        curves = runs.as_outputs(y, len(as_table(X)))
        if curves.ndim != 2:
            raise ValueError("y must have a row for each run and a column for each point")
        parts = Decomposition.of(curves)
        left = parts.left_out(parts.needed, np.arange(len(curves)) % 10)
        basis = parts.basis(parts.needed, getattr(y, "columns", None), left)
        return self._hold(self._unfitted().fit(X, basis.scores(curves)), basis, curves)

    def refit(self, X: Any, y: Any) -> Self:
        """A copy fitted to these runs, with the same components, terms and hyperparameters."""
        curves = runs.as_outputs(as_table(y), len(as_table(X)))
        if curves.shape[1:] != self.basis_.mean.shape:
            raise ValueError(f"y must have a column for each of the {len(self.index_)} points")
        return self.of(self.scores_.refit(X, self.basis_.scores(curves)), self.basis_, curves)

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """A curve for each row of X, and on request the standard deviation at each point."""
        self.require_fitted()
        cite("higdon2008")
        predicted = self.scores_.predict(X, return_std)
        rows = X.index if isinstance(X, pd.DataFrame) else None
        mean = self._shaped(self.basis_.curves(predicted[0] if return_std else predicted), rows)
        return (mean, self._shaped(self.basis_.std(predicted[1]), rows)) if return_std else mean

    def output(self, name: Hashable) -> Any:
        """A surrogate of the same kind for one point of the curve, fitted now."""
        column = self.position_of(name)
        y = pd.Series(self.y_train_[:, column], name=self.index_[column])
        return self._unfitted().fit(self._runs(), y)

    @property
    def is_noisy(self) -> bool:
        """Whether the first component is. The minor ones often pass for noise."""
        return self.scores_.output(0).is_noisy

    def without_noise(self) -> Self:
        return self.of(self.scores_.without_noise(), self.basis_, self.y_train_)

    def position_of(self, point: Any) -> int:
        """The place of a point in the index, allowing for rounding."""
        index = self.index_
        numeric = index.dtype.kind == "f" and isinstance(point, int | float)
        found = np.flatnonzero(np.isclose(index, point, 1e-9, 0) if numeric else index == point)
        if not len(found):
            raise ValueError(
                f"the curves have no point {point!r}; theirs run from {index[0]} to {index[-1]}"
            )
        return int(found[0])

    def is_far(self, points: np.ndarray) -> np.ndarray:
        return self.scores_.output(0).is_far(points)

    def contents(self) -> Contents:
        self.require_fitted()
        return replace(self.scores_.contents(), curves={"basis": self.basis_, "y": self.y_train_})

    def to_frame(self) -> pd.DataFrame:
        """The surrogate of each component's score."""
        self.require_fitted()
        return self.scores_.to_frame().rename_axis("component")

    def headline(self) -> str:
        count, length = self.basis_.components.shape
        return (
            f"{self.label} surrogate of {count} principal components, for curves of {length:,} "
            "points"
        )

    def plot(self, ax: Any = None, *, unit: str = "", X: Any = None) -> Any:
        """The curves predicted at X with their 95 % bands; by default, at a few of the runs."""
        from wythe.charts.surrogates import curves_with_bands

        X = self._runs()[:_CURVES_SHOWN] if X is None else as_table(X)
        rows = [f"Row {label}" for label in getattr(X, "index", range(len(X)))]
        mean, std = (
            self.basis_.table(np.asarray(part), pd.Index(rows)) for part in self.predict(X, True)
        )
        return curves_with_bands(mean, std, unit=unit, ax=ax)

    def _hold(self, scores: Surrogate, basis: CurveBasis, y: np.ndarray) -> Self:
        if basis.components.shape != (len(scores.outputs_), y.shape[1]):
            raise ValueError("the components do not fit the curves and their scores")
        self.describe_inputs(
            scores.inputs_, getattr(scores, "feature_names_in_", None), scores.n_features_in_
        )
        cite("higdon2008")
        self.scores_, self.basis_, self.label = scores, basis, scores.label
        self.X_train_, self.y_train_, self.warnings_ = scores.X_train_, y, scores.warnings
        self.loo_predictions_ = basis.curves(scores.loo_predictions_)
        self.loo_error_ = float(np.mean((y - self.loo_predictions_) ** 2) / y.var(axis=0).mean())
        return self

    def _unfitted(self) -> Surrogate:
        return clone(self.surrogate or PCKriging()).set_params(inputs=self.inputs)

    def _runs(self) -> pd.DataFrame:
        if self.inputs_ is not None:
            return self.inputs_.table(self.X_train_)
        return pd.DataFrame(self.X_train_, columns=self.input_names())

    def _shaped(self, values: np.ndarray, rows: pd.Index | None) -> Any:
        return values if self.basis_.labels is None else self.basis_.table(values, rows)
