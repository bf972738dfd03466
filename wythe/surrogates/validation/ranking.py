"""The result of a comparison."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wythe._core.checks import one_of
from wythe._core.result import Result, axes_first
from wythe._core.typesetting import number
from wythe.surrogates import runs
from wythe.surrogates.base import SeveralOutputsError, Surrogate
from wythe.surrogates.validation.learning_curves import LearningCurve, learning_curve
from wythe.surrogates.validation.plan import Plan

_CDF_POINTS = 2**14


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """The surrogates of one table of runs, best first.

    Attributes
    ----------
    table : DataFrame
        Each error is a mean squared error divided by the variance of y. `error` is the one to
        expect at new points, and decides the ranking. `cv_error` is the cross-validation error,
        and `tail_error` is the same for the runs with the lowest and highest 5 % of y. `coverage`
        is the share of held-out runs inside their 95 % interval. With `test=`, `test_error` and
        `test_coverage` are measured on the test runs. `transform` says whether the log of y was
        fitted, and `fit_seconds` is the time of one fit to all the runs. For several outputs each
        figure is the worst among them.
    surrogates : dict
        Each kind by name, fitted to all the runs.
    folds : int
        The number of cross-validation folds.
    """

    table: pd.DataFrame
    surrogates: dict[str, Surrogate]
    folds: int
    _held_out: pd.DataFrame | None
    _outputs: dict[Hashable, "Comparison"]
    plan: Plan
    _held_out_std: pd.DataFrame | None

    @property
    def scope(self) -> str:
        """Where `error` applies, and how far the training runs reach, in words."""
        return self.plan.scope()

    @property
    def unreached(self) -> float:
        """The share of input samples that fall outside the range of the training runs.

        A level that no run had counts as outside. Gaps and corners within the range do not.
        """
        return self.plan.unreached()

    @property
    def best(self) -> Surrogate:
        """The surrogate with the least error, fitted to all the runs."""
        return self.surrogates[self.table.index[0]]

    @property
    def error(self) -> float:
        """The error of `best` expected at new points."""
        return float(self.table["error"].iloc[0])

    @property
    def X(self) -> pd.DataFrame:
        """The inputs of the runs."""
        return self.plan.inputs.table(self.plan.X, self.y.index)

    @property
    def y(self) -> pd.Series | pd.DataFrame:
        """The output of the runs, or a table of several."""
        if self._outputs:
            return pd.DataFrame({name: part.y for name, part in self._outputs.items()})
        return pd.Series(self.best.y_train_, self.held_out.index, name=self.best.output_name_)

    @property
    def held_out(self) -> pd.DataFrame:
        """Each surrogate's prediction of each run, made without that run."""
        if self._held_out is None:
            raise SeveralOutputsError(
                f"this comparison has the outputs {list(self._outputs)}; pick one with "
                ".output(name)"
            )
        return self._held_out

    @property
    def held_out_std(self) -> pd.DataFrame:
        """The standard deviations that went with `held_out`."""
        return pd.DataFrame(self._held_out_std, columns=self.held_out.columns)

    def output(self, name: Hashable) -> "Comparison":
        """The comparison for one of several outputs."""
        outputs = self._outputs or {self.best.output_name_: self}
        return outputs[one_of("the output", name, outputs)]

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def record(self) -> dict[str, Any]:
        return {
            "best": self.table.index[0],
            "error": self.error,
            "folds": self.folds,
            "scope": self.scope,
            "unreached": self.unreached,
        } | super().record()

    def plot(self, ax: Any = None, *, unit: str = "") -> Any:
        """Held-out predictions against the true outputs, in a panel for each output."""
        from wythe.charts.panels import side_by_side
        from wythe.charts.surrogates import predicted_against_true

        if self._outputs:
            return side_by_side(
                {n: partial(c.plot, unit=unit) for n, c in self._outputs.items()}, ax
            )

        return predicted_against_true(
            self.best.y_train_,
            dict(self.held_out.items()),
            errors=self.table["error"].to_dict(),
            name=self.best.output_name_,
            unit=unit,
            ax=ax,
        )

    @axes_first
    def plot_cdf(self, reference: Any = None, ax: Any = None, *, unit: str = "") -> Any:
        """The output's distribution by each surrogate, noise included, against that of the runs.

        `reference` is a larger sample of the model's output, to show in place of the runs.
        """
        from wythe.charts.panels import side_by_side
        from wythe.charts.surrogates import distributions

        if self._outputs:
            given = dict.fromkeys(self._outputs) if reference is None else pd.DataFrame(reference)
            return side_by_side(
                {n: partial(c.plot_cdf, given[n], unit=unit) for n, c in self._outputs.items()}, ax
            )

        inputs = self.best.inputs_
        assert inputs is not None
        X = runs.even_points(inputs, _CDF_POINTS)
        normal = np.random.default_rng(0).standard_normal(len(X))
        samples = {
            name: fit.add_noise(X, fit.fitted_.predict(X, inputs, False)[0], normal)
            for name, fit in ((name, self.surrogates[name]) for name in self.table.index)
        }
        y = self.best.y_train_ if reference is None else runs.as_outputs(reference, len(reference))
        # Runs that were placed on purpose are no sample of the output.
        shown = None if reference is None and self.plan.judge is not None else y.ravel()
        return distributions(shown, samples, name=self.best.output_name_, unit=unit, ax=ax)

    def plot_profile(
        self, ax: Any = None, *, at: Any = None, along: Any = None, unit: str = ""
    ) -> Any:
        """The output of `best` along each input; see `Surrogate.plot_profile`."""
        return self.best.plot_profile(ax, at=at, along=along, unit=unit)

    def explore(self, *, at: Any = None, along: Any = None, unit: str = "") -> Any:
        """`plot_profile` with a slider for each input, for a notebook. It needs ipywidgets."""
        return self.best.explore(at=at, along=along, unit=unit)

    def learning_curve(
        self, sizes: Sequence[int] | None = None, *, repeats: int = 3, seed: int | None = 0
    ) -> LearningCurve:
        """The error against the number of runs, from `repeats` random subsets of each size.

        For several outputs it is the worst among them.
        """
        if self._outputs:
            curves = [
                c.learning_curve(sizes, repeats=repeats, seed=seed) for c in self._outputs.values()
            ]
            return LearningCurve.joined(
                curves, lambda tables: pd.concat(tables).groupby("runs").max()
            )
        errors = self.table["error"]
        return learning_curve(
            self.surrogates, self.held_out, errors, self.plan, sizes, repeats, seed
        )

    def headline(self) -> str:
        count = len(self.best.y_train_)
        kind = "leave-one-out" if self.folds == count else f"{self.folds}-fold"
        worst = " for its worst output" if len(self._outputs) > 1 else ""
        return (
            f"{self.table.index[0]} is best, with a relative mean squared error "
            f"(MSE / variance, or 1 − Q²) of {number(self.error, 2)}{worst}.\n"
            f"The comparison used {count:,} training runs and {kind} cross-validation.\n"
            f"{self.scope}"
        )
