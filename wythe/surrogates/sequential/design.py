"""The experimental design: one model's runs so far, failed ones included."""

import copy
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.spatial import distance

from wythe._core.errors import REFUSALS, FailedRunsError, ModelSetupError
from wythe._core.rows import as_table, check_pairing, row_labels
from wythe._core.warnings import muted, silenced
from wythe.problems.inputs.joint import Inputs
from wythe.problems.problem import Problem
from wythe.problems.running.outputs import UNNAMED, Outputs
from wythe.surrogates.gaussian.classifier import Classifier
from wythe.surrogates.sequential.levels import levels_of

FARTHEST_SCORE = 8.0
# A value rarer than this is in a tail that a plain design of 100 runs hardly reaches.
_REMOTE_PROBABILITY, _REMOTE_SCORE = 0.005, 2.576
# Chosen points are rounded to this step in normal space. The rounding errors of another processor
# then give the same points, and a resumed analysis finds them in its run store.
GRID_STEP = 2.0**-10
_MOST_OF_A_CLASS = 100  # bounds the time that the classifier of failed runs takes


def normal_scores(inputs: Inputs, X: np.ndarray) -> np.ndarray:
    return np.clip(inputs.to_normal(X), -FARTHEST_SCORE, FARTHEST_SCORE)


def given_runs(runs: Any) -> tuple[Any, Any]:
    """X and y of the option `runs`."""
    if runs is None:
        return None, None
    if isinstance(runs, tuple | list) and len(runs) == 2:
        return runs[0], runs[1]
    if not (hasattr(type(runs), "headline") and hasattr(runs, "X")):
        raise TypeError("runs must be a pair (X, y), or an earlier result that holds them")
    return runs.X, runs.y


class ExperimentalDesign:
    """The runs of one model. `y` has a row for each of `points`, with NaN where the run failed.

    Parameters
    ----------
    model : Problem or Inputs
        With inputs alone, the runs are made elsewhere.
    X, y : table or array, optional
        Runs that were made before. They cost nothing.
    on_failure : str, optional
        The policy for failed runs, if it is not the problem's own.
    cost : float
        What one run takes from the budget. `n_calls` counts the runs made here.
    inputs : Inputs, optional
        Those of the points, if they are more than the problem's own.
    around_runs : callable
        Gives a context in which the model is run.
    """

    _classifier: Classifier | None

    def __init__(
        self,
        model: Problem | Inputs,
        X: Any = None,
        y: Any = None,
        *,
        on_failure: str | None = None,
        cost: float = 1.0,
        inputs: Inputs | None = None,
        around_runs: Callable[[], AbstractContextManager[Any]] = nullcontext,
    ) -> None:
        self.problem = model if isinstance(model, Problem) else None
        self.inputs: Inputs = inputs or (model.inputs if isinstance(model, Problem) else model)
        self.on_failure = on_failure or (self.problem.on_failure if self.problem else "drop")
        self.cost, self.n_calls, self._around_runs = cost, 0, around_runs
        self._levels = levels_of(self.inputs)
        self._hold(*_checked(self.inputs, X, y))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def X(self) -> pd.DataFrame:
        return self.inputs.table(self.points, self.y.index)

    @property
    def outputs(self) -> Outputs:
        """The columns of `y`, under the names that the model gives them."""
        if self.y.ndim == 1:
            return {UNNAMED if self.y.name is None else self.y.name: self.y.to_numpy()}
        names = map(str, range(self.y.shape[1])) if self.y.attrs.get("curve") else self.y.columns
        return dict(zip(names, self.y.to_numpy().T, strict=True))

    @property
    def n_failed(self) -> int:
        return int(np.sum(~self.ran))

    @property
    def fails_somewhere(self) -> bool:
        """Whether there is a region of failed runs, to which the policy for them applies."""
        return self.on_failure != "raise" and not self.ran.all()

    def finished(self) -> Self:
        """A copy without the runs that failed."""
        part = copy.copy(self)
        part._hold(self.points[self.ran], self.y[self.ran])
        return part

    def table(self, points: np.ndarray) -> pd.DataFrame:
        """New points as the user sees them, numbered on from the runs."""
        labels = self.y.index
        numbered = len(labels) and pd.api.types.is_integer_dtype(labels)
        start = int(labels.max()) + 1 if numbered else len(labels)
        return self.inputs.table(points, pd.RangeIndex(start, start + len(points)))

    def is_new(self, points: np.ndarray) -> np.ndarray:
        """Which points repeat neither a run nor an earlier one of themselves."""
        return ~pd.DataFrame(np.vstack([self.points, points])).duplicated().to_numpy()[len(self) :]

    def is_remote(self, points: np.ndarray) -> np.ndarray:
        """Which points lie far out in a tail, or at a very rare level."""
        remote = np.abs(normal_scores(self.inputs, points)).max(axis=1) > _REMOTE_SCORE
        rare = [each for each in self._levels if each.probability < _REMOTE_PROBABILITY]
        return np.any([remote, *(level.holds(points) for level in rare)], axis=0)

    def rounded(self, points: np.ndarray) -> np.ndarray:
        """The points on a fine grid of normal space. A discrete value stays as it is."""
        scores = np.round(normal_scores(self.inputs, points) / GRID_STEP) * GRID_STEP
        moved = self.inputs.from_normal(scores)
        for column, variable in enumerate(self.inputs.variables.values()):
            if variable.atoms:
                kept = np.isin(points[:, column], list(variable.atoms))
                moved[kept, column] = points[kept, column]
        return moved

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Normal scores and an indicator of each level, in which distances between runs count.

        By its score alone, a rare level would be a neighbour of the common ones beside it.
        """
        indicators = [2.0 * level.holds(points) for level in self._levels]
        return np.column_stack([normal_scores(self.inputs, points), *indicators])

    @property
    def classifier(self) -> Classifier:
        """Of where the model runs. It needs both a run that failed and one that did not."""
        if self._classifier is None:
            points, rows = self.coordinates(self.points), np.arange(len(self))
            if len(self) > 2 * _MOST_OF_A_CLASS:  # keep the runs nearest to the other class
                gaps = distance.cdist(points[self.ran], points[~self.ran])
                classes = zip((self.ran, ~self.ran), (gaps.min(1), gaps.min(0)), strict=True)
                nearest = [rows[own][np.argsort(gap)[:_MOST_OF_A_CLASS]] for own, gap in classes]
                rows = np.concatenate(nearest)
            self._classifier = Classifier.tuned(points[rows], self.ran[rows])
        return self._classifier

    def success_scores(self, points: np.ndarray) -> np.ndarray:
        """How sure it is that the model runs, in standard deviations; negative if it fails."""
        return self.classifier.scores(self.coordinates(points))

    def success_correlation(self, points: np.ndarray) -> np.ndarray:
        """That between the errors of `success_scores`."""
        return self.classifier.error_correlation(self.coordinates(points))

    def run(self, points: np.ndarray, optional: np.ndarray | bool = False) -> np.ndarray:
        """Run the model, and return the new rows.

        An `optional` run lies where the user has not asked about the model. Its failure is
        recorded, and stops nothing even under on_failure="raise".
        """
        assert self.problem is not None
        X = self.table(points)[self.problem.inputs.names]
        optional = np.broadcast_to(optional, len(points))
        strict, lenient = copy.copy(self.problem), copy.copy(self.problem)
        strict.on_failure, lenient.on_failure = "raise", "drop"
        must_run = ~optional & (self.on_failure == "raise")
        self.n_calls += len(points)
        with self._around_runs(), muted() if optional.all() else nullcontext():
            parts = [strict.evaluate(X)] if must_run.all() else _attempt(lenient, X, optional)
            done = [label for part in parts for label in part.index]
            if len(lost := X.index[must_run].difference(done)):
                parts.append(strict.evaluate(X.loc[lost]))  # for its error, which names the cause
        self.add(points, (pd.concat(parts) if parts else self.y.iloc[:0]).reindex(X.index))
        return np.arange(len(self) - len(points), len(self))

    def add(self, points: np.ndarray, y: Any) -> None:
        """Append runs. Their outputs must include those of the runs so far."""
        old, attrs = self.y, y.attrs or self.y.attrs
        if not self.ran.any():  # failed runs do not know the outputs' names
            old = y.iloc[:0].reindex(old.index)
        elif old.ndim == y.ndim == 1:
            name = y.name if old.name is None else old.name
            old, y = old.rename(name), y.rename(name)
        elif old.shape[1:] == y.shape[1:] and isinstance(old.columns, pd.RangeIndex):
            old = old.set_axis(y.columns, axis=1)
        elif set(pd.DataFrame(old)) <= set(pd.DataFrame(y)):
            y = y[old.name if old.ndim == 1 else old.columns]
        else:
            raise ValueError(
                f"the given runs have the outputs {list(pd.DataFrame(old))}, but the model has "
                f"{list(pd.DataFrame(y))}"
            )
        both = pd.concat([old, y]) if len(old) else y.copy()
        both.attrs = attrs
        self._hold(np.vstack([self.points, points]), both)

    def require_results(self, least: int) -> None:
        if (count := int(self.ran.sum())) < least:
            raise FailedRunsError(
                f"only {count} of {len(self)} runs gave a number, too few for a surrogate; "
                "problem.failures lists the others"
            )

    def _hold(self, points: np.ndarray, y: Any) -> None:
        self.points, self.y = points, y
        self.ran: np.ndarray = pd.DataFrame(y).notna().all(axis=1).to_numpy()
        self._classifier = None


def _checked(inputs: Inputs, X: Any, y: Any) -> tuple[np.ndarray, Any]:
    if (X is None or not len(X)) and (y is None or not len(y)):
        return np.empty((0, inputs.dimension)), pd.Series(dtype=float)
    if X is None or y is None:
        raise ValueError("give both X and y, or neither")
    X, y = as_table(X), as_table(y)
    inputs.check_constants(X)
    points = inputs.to_array(X)
    if len(points) != len(y):
        raise ValueError(
            f"in the given runs, X has {len(points)} rows but y has {len(y)}; give one value of y "
            "for each row of X"
        )
    check_pairing({"X": X, "y": y})
    labels = row_labels(X, y)
    if not isinstance(y, pd.Series | pd.DataFrame):
        y = pd.Series(y) if np.ndim(y) == 1 else pd.DataFrame(y)
    if y.ndim > 1 and y.shape[1] == 1:
        y = y.iloc[:, 0]
    try:
        y = y.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"y must hold numbers, with NaN for a failed run: {error}") from None
    return points, y.where(np.isfinite(y)).set_axis(range(len(y)) if labels is None else labels)


def _attempt(problem: Problem, X: pd.DataFrame, optional: np.ndarray) -> list[Any]:
    """The outputs of the runs that end well, in parts.

    A vectorised model that refuses one point refuses its whole batch, so the optional points are
    then tried one by one.
    """
    try:
        with silenced("runs-failed"):
            y = problem.evaluate(X)
        return [y] if len(y) else []
    except (ModelSetupError, FailedRunsError):
        raise
    except REFUSALS:
        if not optional.any():
            raise
    if len(X) == 1:
        return []
    parts = filter(len, [np.flatnonzero(~optional), *np.flatnonzero(optional)[:, None]])
    return [y for rows in parts for y in _attempt(problem, X.iloc[rows], optional[rows])]
