"""The one loop of sequential design: fit, assess, stop or choose points, and run them.

What the runs are for is up to the `Criterion`, and when they suffice is up to the stopping rule.
The loop keeps the budget, shows progress and runs every level of a discrete input. The design
makes the runs, through the problem's store and workers, and keeps those that fail.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from wythe._core.progress import progress
from wythe.surrogates.sequential.design import ExperimentalDesign
from wythe.surrogates.sequential.levels import at_missing_levels


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """Where the answer stands. A criterion adds, in a subclass, what it needs to choose points.

    `error` is NaN if it was not estimated this time. `pending` says that runs which could refute
    it are still to be made.
    """

    error: float = math.nan
    pending: bool = False

    def row(self) -> dict[str, float]:
        """Its line in the history."""
        return {"error": self.error}


@dataclass(frozen=True, eq=False)
class Batch:
    """Points at which to run one design's model, most useful first.

    `optional` is as for `ExperimentalDesign.run`. `validate` is given the new rows of the design
    before the emulator learns them, so that it can test the predictions.
    """

    design: ExperimentalDesign
    points: np.ndarray
    optional: np.ndarray | bool = False
    validate: Callable[[np.ndarray], None] | None = None

    def first(self, count: int) -> "Batch":
        optional = np.broadcast_to(self.optional, len(self.points))
        return replace(self, points=self.points[:count], optional=optional[:count])


@dataclass(eq=False)
class History:
    """The state of the loop. `rows` has a line for each assessment, of which `last` is the latest.

    `stopped` says that the stopping rule ended the loop, and not a lack of budget or of points.
    """

    designs: Sequence[ExperimentalDesign]
    max_calls: float
    rng: np.random.Generator
    rows: list[dict[str, float]] = field(default_factory=list)
    last: Any = None
    stopped: bool = False
    _errors: list[tuple[float, float]] = field(default_factory=list)

    @property
    def spent(self) -> float:
        return sum(design.cost * design.n_calls for design in self.designs)

    @property
    def n_calls(self) -> int:
        return sum(design.n_calls for design in self.designs)

    def affordable(self, design: ExperimentalDesign) -> int:
        """How many more runs of this model the budget allows."""
        return max(math.floor((self.max_calls - self.spent) / design.cost + 1e-9), 0)

    def record(self, assessment: Assessment) -> None:
        self.last = assessment
        self.rows.append({"n_calls": self.n_calls} | assessment.row())
        if not math.isnan(assessment.error):
            self._errors.append((self.spent, assessment.error))

    def spent_within(self, tolerance: float) -> float:
        """What has been spent since the error last came within `tolerance`; -1 if it is not."""
        since = self.spent + 1
        for spent, error in reversed(self._errors):
            if error > tolerance:
                break
            since = spent
        return self.spent - since


class Emulator(Protocol):
    """Surrogates of one or more models, with the designs that they learn from."""

    @property
    def designs(self) -> Sequence[ExperimentalDesign]: ...

    def update(self) -> None:
        """Learn from the runs that the designs now hold."""


class Criterion(Protocol):
    """What the runs are for: overall accuracy, a failure probability, a posterior and so on."""

    def assess(self, emulator: Any, history: History) -> Assessment: ...

    def select(self, emulator: Any, history: History, n: int) -> Sequence[Batch]:
        """The next runs, usually `n` of one model, given `history.last`. None end the loop."""


StoppingRule = Callable[[History], bool]


def enrich(
    emulator: Emulator,
    criterion: Criterion,
    stop: StoppingRule | None = None,
    *,
    max_calls: float,
    batch: int | Callable[[History], int] = 1,
    rng: np.random.Generator,
    label: str = "Sequential design",
) -> History:
    """Add runs to the emulator's designs, until `stop` holds or their cost reaches `max_calls`.

    Runs that the designs made before count towards the budget. On return, the emulator has
    learned every run and `history.last` assesses it.
    """
    history = History(emulator.designs, max_calls, rng)
    with progress(math.ceil(max_calls - history.spent), label) as bar:
        while True:
            emulator.update()
            history.record(criterion.assess(emulator, history))
            history.stopped = bool(stop and stop(history) and not _missing_levels(history))
            if history.stopped or not any(map(history.affordable, history.designs)):
                return history
            before, n = history.spent, batch(history) if callable(batch) else batch
            for each in next_batches(emulator, criterion, history, n):
                _run(each.first(history.affordable(each.design)))
            if history.spent == before:
                return history
            bar.update(round(history.spent) - round(before))


def next_batches(emulator: Emulator, criterion: Criterion, history: History, n: int) -> list[Batch]:
    """One step's choice of runs: first any level that has none, and then the criterion's."""
    batches = _missing_levels(history)
    n = min(n, max(map(history.affordable, history.designs)))
    if (n := n - sum(len(each.points) for each in batches)) > 0:
        batches += criterion.select(emulator, history, n)
    return [
        replace(each, points=each.design.rounded(each.points))
        for each in batches
        if len(each.points)
    ]


def _missing_levels(history: History) -> list[Batch]:
    missing = [(d, at_missing_levels(d.inputs, d.points)) for d in history.designs if len(d)]
    return [Batch(design, X, design.is_remote(X)) for design, X in missing if len(X)]


def _run(batch: Batch) -> None:
    if len(batch.points):
        rows = batch.design.run(batch.points, batch.optional)
        if batch.validate is not None:
            batch.validate(rows)
