"""How a comparison is to be made, and what its error then covers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wythe._core.errors import list_rows
from wythe.problems.inputs.joint import Inputs
from wythe.surrogates.base import Surrogate
from wythe.surrogates.validation.folds import OutOfFold

# Gives the error of a surrogate of one output, in place of the usual estimate.
Judge = Callable[[Surrogate, OutOfFold], float]


@dataclass(frozen=True, eq=False)
class Plan:
    """What the outputs of one table share.

    `fresh` holds new points of the inputs, and `is_sample` says whether the runs are like them.
    `gridded` names the inputs that were run at a few levels, and `between` holds points between
    those. `weights` say how much each held-out run counts. `has_suspects` means that some rows
    were named as likely faults. A table that `is_large` is validated in closed form, without folds.
    """

    inputs: Inputs
    X: np.ndarray
    fresh: np.ndarray
    output_transform: str | None
    folds: int
    seed: int | None
    extra: Sequence[Surrogate] = ()
    is_sample: bool = False
    groups: np.ndarray | None = None
    weights: np.ndarray | None = None
    judge: Judge | None = None
    test: tuple[np.ndarray, np.ndarray] | None = None
    gridded: Sequence[str] = ()
    between: np.ndarray | None = None
    has_suspects: bool = False
    is_large: bool = False
    of_curves: bool = False

    @property
    def adds_candidates(self) -> bool:
        """Whether to try trees and a varying noise. Placed runs and curves keep to the others."""
        return self.judge is None and not self.of_curves

    @property
    def shown_folds(self) -> int:
        return len(self.X) if self.is_large else self.folds

    def for_column(self, column: int) -> "Plan":
        """The plan for one of several outputs."""
        if self.test is None:
            return self
        return replace(self, test=(self.test[0], self.test[1][:, column]))

    def unreached(self) -> float:
        """The probability that some input lies beyond all the runs, or at a level that none had."""
        outside = (self.fresh < self.X.min(axis=0)) | (self.fresh > self.X.max(axis=0))
        for column, variable in enumerate(self.inputs.variables.values()):
            if variable.is_categorical:
                outside[:, column] = ~np.isin(self.fresh[:, column], self.X[:, column])
        return float(outside.any(axis=1).mean())

    def scope(self) -> str:
        """What the error covers, in words."""
        if self.test is not None:
            covered = f"was measured on the {len(self.test[0]):,} test runs"
        elif self.groups is not None:
            covered = f"applies to a new series like the {self.groups.max() + 1} in the table"
        elif self.is_sample or self.judge is not None:
            covered = "is the one to expect at new random points"
        else:
            covered = "applies to new rows like those in the table"
        share = self.unreached()
        shown = "under 0.1" if share < 0.001 else f"{100 * share:.2g}".replace("1e+02", "100")
        text = (
            f"This error {covered}. The surrogate must extrapolate for {shown} % of input samples, "
            "which fall outside the range of the training runs."
        )
        if self.gridded:
            text += f" No run lies between the grid levels of {list_rows(self.gridded)}."
        return text
