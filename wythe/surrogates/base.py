"""What every surrogate shares: checks, several outputs, prediction, updating and display."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from wythe._core.checks import one_of
from wythe._core.citing import cite
from wythe._core.rows import as_table, check_pairing, row_labels
from wythe._core.warnings import Caution, collected, distinct, warn
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates import runs, storage
from wythe.surrogates.arrays import column_ranges
from wythe.surrogates.estimator import Estimator
from wythe.surrogates.fitted import Fitted, Predictor, Training, fit_output, relative_error
from wythe.surrogates.intervals import Widening
from wythe.surrogates.noise import Noise
from wythe.surrogates.profiles import Profiles
from wythe.surrogates.spaces import Space, level_counts, space_of_inputs
from wythe.surrogates.storage import Contents, Stored
from wythe.surrogates.watching import watched

Learner = Callable[[Training], Predictor]


class Surrogate(Estimator, Stored):
    """A fast approximation of a model, as a scikit-learn regressor.

    A subclass gives a `label` and `learn`. It is then checked, scaled, cross-validated, and
    used in sensitivity and reliability analysis like the built-in ones.

    Parameters
    ----------
    inputs : Inputs, optional
        The input distributions. With None they are fitted to the columns of X.
    output_transform : {None, "log", "negative_log"}
        These fit log y, or log -y. Predictions stay in the units of y.

    Attributes
    ----------
    inputs_, X_train_, y_train_, loo_predictions_
        What it was fitted to, and each run's prediction from the others.
    loo_error_ : float
        The leave-one-out mean squared error divided by the variance of y. It is optimistic on few
        runs, because the terms and length scales were chosen with all of them. Quote the error
        from `compare` instead.

    Examples
    --------
    >>> class Level(wy.Predictor):
    ...     def __init__(self, y):
    ...         self.loo_residuals = y * len(y) / (len(y) - 1)
    ...     def mean(self, points):
    ...         return np.zeros(len(points))
    ...     def std(self, points):
    ...         return np.ones(len(points))
    >>> class Mean(wy.Surrogate):
    ...     label = "Mean"
    ...     def learn(self, training):
    ...         return Level(training.y)
    >>> Mean().fit([[1], [2], [4]], [3, 4, 8]).predict([[3]])
    array([5.])
    """

    label = "Surrogate"
    inputs: Inputs | None
    output_transform: str | None
    inputs_: Inputs | None
    output_name_: Hashable
    _fitted: Fitted
    _outputs: dict[Hashable, Self]
    _output_columns: list[Hashable] | None

    def __init__(
        self, inputs: Inputs | None = None, *, output_transform: str | None = None
    ) -> None:
        self.inputs = inputs
        self.output_transform = output_transform

    @property
    def outputs_(self) -> dict[Hashable, Self]:
        """The surrogate of each output, by name."""
        self.require_fitted()
        return self._outputs or {self.output_name_: self}

    @property
    def fitted_(self) -> Fitted:
        """What was learned of the one output."""
        self.require_fitted()
        if self._outputs:
            raise SeveralOutputsError(
                f"this surrogate has the outputs {list(self._outputs)}; pick one with .output(name)"
            )
        return self._fitted

    def input_names(self) -> list[str]:
        numbered = (f"x{column}" for column in range(self.n_features_in_))
        return list(getattr(self, "feature_names_in_", numbered))

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from runs: X is a table or array of inputs, and y has one output or several."""
        return self.fit_with(X, y, self.learn)

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The output at X, in its own units, and on request the standard deviation of its error.

        The standard deviation includes any noise. Under a log transform the prediction is the
        median. Several outputs come as a table if y was one, and otherwise as an array.
        """
        points = self.checked_points(X)
        cite(*self.references)
        parts = list(self._outputs.values()) or [self]
        parts[0]._warn_if_far(points)
        results = [part._fitted.predict(points, self.inputs_, return_std) for part in parts]
        index = X.index if isinstance(X, pd.DataFrame) else None
        means, stds = zip(*results, strict=True)
        means = tuple(watched(p, points, mean) for p, mean in zip(parts, means, strict=True))
        mean = self._joined(means, index)
        return (mean, self._joined(stds, index)) if return_std else mean

    def refit(self, X: Any, y: Any) -> Self:
        """A copy fitted to these runs, with the same terms, hyperparameters and widening of its
        intervals. Much cheaper than `fit`, for adding runs or resampling.
        """
        self.require_fitted()
        if not self._outputs:
            return self._fitted_like(X, y, self.update)
        points, table = self.checked_points(X), as_table(y)
        if isinstance(table, pd.DataFrame) and set(self._outputs) <= set(table.columns):
            table = table[list(self._outputs)]
        values = runs.as_outputs(table, len(points))
        if values.shape[1:] != (len(self._outputs),):
            raise ValueError(f"y must have a column for each of the outputs {list(self._outputs)}")
        pairs = zip(self._outputs.items(), values.T, strict=True)
        outputs = {name: part.refit(points, column) for (name, part), column in pairs}
        return copy.copy(self)._hold_several(outputs)

    def output(self, name: Hashable) -> Self:
        """The surrogate of one of several outputs: by column name, or by number for an array."""
        outputs = self.outputs_
        if name not in outputs:
            raise ValueError(f"there is no output {name!r}; the outputs are {list(outputs)}")
        return outputs[name]

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted surrogate to one file, which `wythe.load` reads."""
        storage.write(self.contents(), path)

    def contents(self) -> Contents:
        return _contents(self, self.outputs_)

    def to_frame(self) -> pd.DataFrame:
        """What was fitted and how well, with a row for each output."""
        self.require_fitted()
        outputs = self._outputs or {self.output_name_ or "y": self}
        rows = {name: part.summary() for name, part in outputs.items()}
        return pd.DataFrame.from_dict(rows, orient="index")

    def plot(self, ax: Any = None, *, unit: str = "") -> Any:
        """Leave-one-out predictions against the true outputs, in a panel for each output."""
        from wythe.charts.panels import side_by_side
        from wythe.charts.surrogates import predicted_against_true

        if len(parts := self.outputs_) > 1:
            return side_by_side({n: partial(p.plot, unit=unit) for n, p in parts.items()}, ax)
        ((name, part),) = parts.items()
        predictions = {self.label: part.loo_predictions_}
        return predicted_against_true(part.y_train_, predictions, name=name, unit=unit, ax=ax)

    def plot_profile(
        self, ax: Any = None, *, at: Any = None, along: Any = None, unit: str = ""
    ) -> Any:
        """The output along each input, in its 95 % band, with the other inputs held.

        `at` maps names to the values to hold; the rest are at their medians or likeliest levels.
        `along` names the inputs to show. By default all are, or the 12 with the most effect.
        Each runs from its 0.5 to its 99.5 % quantile. Dependence between the inputs is ignored.
        """
        return Profiles(self, at, along).plot(ax, unit)

    def explore(self, *, at: Any = None, along: Any = None, unit: str = "") -> Any:
        """`plot_profile` with a slider for each input, for a notebook. It needs ipywidgets."""
        return Profiles(self, at, along).widget(unit)

    # Noise.

    @property
    def noise_(self) -> Noise | None:
        """The noise that was found in the one output, if any."""
        noise = self.fitted_.noise or self.own_noise()
        return noise if noise is not None and noise.std and not noise.ignored else None

    @property
    def is_noisy(self) -> bool:
        """Whether some output has noise, which analyses then include."""
        return any(part.noise_ is not None for part in self.outputs_.values())

    def noise_std(self, X: Any) -> np.ndarray:
        """The standard deviation of the noise at X, in the units of the one output."""
        points, fitted = self.checked_points(X), self.fitted_
        mean = fitted.predict(points, self.inputs_, False)[0]
        return self._noise_at(points, mean) * (np.abs(mean) if fitted.log else 1.0)

    def add_noise(self, X: Any, predictions: np.ndarray, normal: Any) -> np.ndarray:
        """What new runs at X would give, from their predictions and standard normal values."""
        noise = self._noise_at(self.checked_points(X), predictions) * normal
        return predictions * np.exp(noise) if self.fitted_.log else predictions + noise

    def without_noise(self) -> Self:
        """A copy for the mean output, whose intervals and analyses leave the noise out."""
        if self._outputs:
            parts = {name: part.without_noise() for name, part in self._outputs.items()}
            return copy.copy(self)._hold_several(parts)
        return self.with_noise(replace(self.noise_, ignored=True)) if self.noise_ else self

    def with_noise(self, noise: Noise) -> Self:
        """A copy with this noise in place of its own."""
        new = copy.copy(self)
        new._fitted = replace(self.fitted_, noise=noise)
        return new

    def _noise_at(self, points: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        fitted, noise = self.fitted_, self.noise_
        if noise is None:
            return np.zeros(len(points))
        std = noise.at(points, self.inputs_, predictions, fitted.log)
        return std * fitted.widening.at(predictions) if fitted.widening else std

    # What each kind of surrogate supplies. Only `learn` is required.

    def learn(self, training: Training) -> Predictor:
        """Learn from `training.points` and `training.y`, which are standardised."""
        raise NotImplementedError

    def relearn(self, training: Training) -> Predictor:
        """Learn from a fold of the runs, repeating every choice that could flatter the error."""
        return self.learn(training)

    def update(self, training: Training) -> Predictor:
        """Learn from other runs for `refit`, keeping as many choices as possible."""
        return self.learn(training)

    def own_noise(self) -> Noise | None:
        """The noise that the fit has told apart from its own error."""
        return None

    def check_settings(self) -> None:
        if self.inputs is not None and not isinstance(self.inputs, Inputs):
            raise TypeError(f"inputs must be an Inputs or None, not {type(self.inputs).__name__}")
        if self.output_transform is not None:
            one_of("output_transform", self.output_transform, ("log", "negative_log"))

    def choose_space(self, X: np.ndarray) -> Space:
        if self.inputs_ is None:
            self.inputs_ = runs.inputs_from_data(X, self.input_names())
        return space_of_inputs(self.inputs_)

    # Fitting.

    def fit_with(self, X: Any, y: Any, learn: Learner, space: Space | None = None) -> Self:
        """Like `fit`, with another function in place of `learn`, and perhaps a given space.

        Whoever gives the space also answers for the intervals between the levels of a grid.
        """
        with collected() as captured:
            self.__dict__ = self._fitted_copy(X, y, learn, space).__dict__
        cite(*self.references)
        return self._hold_warnings(captured)

    def _hold_warnings(self, cautions: Iterable[Caution]) -> Self:
        if cautions or self.warnings_:
            self.warnings_ = distinct(cautions)
        return self

    def _fitted_copy(self, X: Any, y: Any, learn: Learner, space: Space | None) -> Self:
        self.check_settings()
        X, y = as_table(X), as_table(y)
        names = self.inputs.names if self.inputs is not None else runs.column_names(X)
        inputs = self.inputs or runs.inputs_with_categories(X)
        points = np.array(runs.as_points(X, inputs, None))
        values = np.array(runs.as_outputs(y, len(points)))
        runs.require_enough(points)
        check_pairing({"X": X, "y": y})
        # Work on a copy, so that a fit that fails leaves nothing half done.
        new = copy.copy(self).describe_inputs(inputs, names, points.shape[1])
        gaps, space = space is None, space or new.choose_space(points)
        if values.ndim == 1:
            new.output_name_ = getattr(y, "name", None)
            new._fit_one(points, values, space, learn, row_labels(X, y), gaps)
        else:
            new._output_columns = list(y.columns) if isinstance(y, pd.DataFrame) else None
            outputs = {}
            for name, column in zip(
                new._output_columns or range(values.shape[1]), values.T, strict=True
            ):
                outputs[name] = part = copy.copy(new)
                part.output_name_ = name
                part._fit_one(points, column, space, learn, row_labels(X, y), gaps)
            new._hold_several(outputs)
        return new

    def describe_inputs(self, inputs: Inputs | None, names: Any, dimension: int) -> Self:
        self.inputs_, self.n_features_in_ = inputs, dimension
        self._outputs, self._output_columns, self.output_name_ = {}, None, None
        self.__dict__.pop("feature_names_in_", None)
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
        return self

    def _fit_one(
        self, X: np.ndarray, y: np.ndarray, space: Space, learn: Learner, labels: Any, gaps: bool
    ) -> Self:
        if runs.is_constant(y):
            warn(
                "output-constant",
                f"The output is constant ({y[0]:.6g}) in all {len(y):,} training runs, so the "
                "surrogate is constant too. Its error of zero says nothing about other points.",
            )
        fitted = fit_output(X, y, self.inputs_, space, self.output_transform, learn, labels)
        return self._hold_one(X, y, fitted.with_gaps(X, self.inputs_) if gaps else fitted)

    def _fitted_like(self, X: Any, y: Any, learn: Learner) -> Self:
        """A copy in the same standardised space, taught by `learn`."""
        X, y = as_table(X), as_table(y)
        points = np.array(self.checked_points(X))
        values = np.array(runs.as_outputs(y, len(points)))
        if values.ndim != 1:
            raise ValueError(f"y must be one output, like the fitted one, not shape {values.shape}")
        runs.require_enough(points)
        with collected() as captured:
            check_pairing({"X": X, "y": y})
            new = copy.copy(self)._fit_one(
                points, values, self._fitted.space, learn, row_labels(X, y), bool(self._fitted.gaps)
            )
        widening, noise = self._fitted.widening, self._fitted.noise
        if noise is not None and new._fitted.scale:
            level = noise.level * self._fitted.scale / new._fitted.scale
            new = new.with_noise(replace(noise, level=level))
        return (new.widened(widening) if widening else new)._hold_warnings(captured)

    def _hold_one(self, X: np.ndarray, y: np.ndarray, fitted: Fitted) -> Self:
        self._fitted, self.X_train_, self.y_train_ = fitted, X, y
        self.loo_predictions_ = fitted.loo_predictions
        # The error that `compare` found for this very fit, which later analyses then quote.
        self.validated_error_: float | None = None
        self.loo_error_: Any = (
            relative_error(y, fitted.loo_predictions) * fitted.model.loo_correction
        )
        return self

    def widened(self, widening: Widening) -> Self:
        """A copy whose standard deviations are multiplied by these factors."""
        fitted = replace(self.fitted_, widening=widening)
        return copy.copy(self)._hold_one(self.X_train_, self.y_train_, fitted)

    def _hold_several(self, outputs: dict[Hashable, Self]) -> Self:
        parts = list(outputs.values())
        self._outputs, self.X_train_ = outputs, parts[0].X_train_
        self.y_train_ = np.column_stack([part.y_train_ for part in parts])
        self.loo_predictions_ = np.column_stack([part.loo_predictions_ for part in parts])
        self.loo_error_ = pd.Series({name: part.loo_error_ for name, part in outputs.items()})
        return self

    # Prediction.

    def checked_points(self, X: Any) -> np.ndarray:
        """X as an array, with the columns that the surrogate was fitted to."""
        self.require_fitted()
        worded = self.inputs_ is not None and self.inputs_.categories
        inputs = self.inputs_ if worded else self.inputs
        points = runs.as_points(X, inputs, getattr(self, "feature_names_in_", None))
        if points.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {points.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return points

    def is_far(self, points: np.ndarray) -> np.ndarray:
        """For each value, whether it lies far outside the runs, or is a level that none had."""
        far = self.fitted_.is_far(points)
        for column in np.flatnonzero(level_counts(self.inputs_, points.shape[1])):
            far[:, column] = ~np.isin(points[:, column], self.X_train_[:, column])
        return far

    def _warn_if_far(self, points: np.ndarray) -> None:
        worded = self.inputs_ is not None and self.inputs_.categories
        far = self.is_far(points if worded or not len(points) else column_ranges(points))
        if far.any():
            names = [self.input_names()[column] for column in np.flatnonzero(far.any(axis=0))]
            warn(
                "extrapolation",
                f"Some points lie far outside the training runs in {', '.join(map(repr, names))}. "
                f"The {self.label} surrogate extrapolates there, and may be wrong.",
                "Add training runs that cover these points.",
            )

    def _joined(self, columns: tuple[np.ndarray, ...], index: pd.Index | None) -> Any:
        if not self._outputs:
            return columns[0]
        values = np.column_stack(columns)
        if self._output_columns is None:
            return values
        return pd.DataFrame(values, columns=self._output_columns, index=index)

    # Display, and scikit-learn's protocol.

    def summary(self) -> dict[str, object]:
        """One output's row of `to_frame`."""
        return {
            "runs": len(self.y_train_),
            "inputs": self.n_features_in_,
            "transform": self.output_transform or "none",
            **self._fitted.model.describe(),
            "leave-one-out error": self.loo_error_,
        }

    def headline(self) -> str:
        return f"{self.label} surrogate"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class SeveralOutputsError(ValueError, AttributeError):
    """Also an AttributeError, so that `hasattr` on a per-output property answers False."""


def assemble(contents: Contents) -> Surrogate:
    """The surrogate of these parts."""

    def blank() -> Surrogate:
        surrogate = contents.kind(**contents.settings)._hold_warnings(contents.warnings)
        return surrogate.describe_inputs(contents.inputs, contents.columns, contents.X.shape[1])

    parts = {}
    for output in contents.outputs:
        part = parts[output["name"]] = blank()._hold_one(contents.X, output["y"], output["fitted"])
        part.output_name_ = output["name"]
        part.output_transform = output["fitted"].transform
    if not contents.several:
        return part
    whole = blank()._hold_several(parts)
    whole._output_columns = list(parts) if contents.named else None
    return whole


def joined(parts: Mapping[Hashable, Surrogate], *, named: bool) -> Surrogate:
    """One surrogate of several outputs, from surrogates of one kind on the same runs."""
    contents = _contents(next(iter(parts.values())), parts)
    if len({part.output_transform for part in parts.values()}) > 1:
        contents.settings["output_transform"] = None
    return assemble(replace(contents, several=True, named=named))


def _contents(whole: Surrogate, parts: Mapping[Hashable, Surrogate]) -> Contents:
    return Contents(
        kind=type(whole),
        settings=whole.get_params(deep=False),
        inputs=whole.inputs_,
        columns=list(getattr(whole, "feature_names_in_", [])) or None,
        X=whole.X_train_,
        outputs=[{"name": n, "y": p.y_train_, "fitted": p.fitted_} for n, p in parts.items()],
        several=bool(whole._outputs),
        named=whole._output_columns is not None,
        warnings=distinct(each for part in (whole, *parts.values()) for each in part.warnings),
    )
