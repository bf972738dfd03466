"""The one evaluator: every model run passes through here."""

import json
import math
import os
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wythe._core.checks import positive, whole_number
from wythe._core.errors import ModelSetupError, list_rows
from wythe._core.pinning import Stamps, changed_since, one_version, pinned, unpinned
from wythe._core.progress import progress
from wythe._core.reuse import count_reuse
from wythe._core.warnings import warn
from wythe.problems.running.cluster import check_executor
from wythe.problems.running.data_files import DataFiles
from wythe.problems.running.dependencies import Dependencies
from wythe.problems.running.identity import stored_name
from wythe.problems.running.mixing import MixingCheck
from wythe.problems.running.outputs import (
    UNNAMED,
    Model,
    Outputs,
    Runs,
    call_vectorised,
    take_rows,
)
from wythe.problems.running.rounding import Neighbourhoods
from wythe.problems.running.store import NAMED, Outcome, RunStore, point_text

if TYPE_CHECKING:
    from wythe.problems.running.dispatch import Dispatcher

_CHUNKS_PER_BATCH = 32
_CHUNK_ROWS = (16, 10_000)
_FROM_STORE = "\n(This failure was read from the run store. Set retry_failed to run it again.)"

Values = Mapping[str, Any]
# Outcomes by row, whether they may be stored, and the data files that they read.
Ended = tuple[dict[int, Outcome], bool, tuple[str, ...]]


class Evaluator:
    """Counts calls, asks the store, and sends the remaining runs to wherever they are made."""

    def __init__(
        self,
        model: Model,
        *,
        vectorized: bool,
        workers: int | None,
        timeout: float | None,
        executor: Any,
        store: str | os.PathLike[str] | None,
        model_id: str | None,
        retry_failed: bool,
        curve_length: int | None = None,
    ) -> None:
        self._model = model
        self._curve_length = curve_length
        self._vectorized = vectorized and getattr(model, "vectorized", True)
        self._timeout = None if timeout is None else positive("timeout", timeout)
        if workers is None:
            workers = int(not self._vectorized or timeout is not None)
        self._workers = whole_number("workers", workers, minimum=-1)
        if timeout is not None and not workers and executor is None:
            raise ValueError("timeout works only in a worker process, so workers must not be 0")
        check_executor(executor)
        self._executor = executor
        self._store = None if store is None else Path(store).absolute()
        self._model_id = model_id
        self._retry_failed = retry_failed
        self._mixing = MixingCheck(model)
        self._data_files: dict[str, DataFiles] = {}
        # The hashes of the points that this evaluator has stored or reused.
        self._used: set[int] = set()
        self.n_calls = 0
        self.n_reused = 0

    @property
    def keeps_runs(self) -> bool:
        return self._store is not None

    def run(self, values: Values, n: int, sources: Values) -> Runs:
        """Run `n` points.

        `values` holds an array for each input that varies, and `sources` its variable or field.
        """
        self.n_calls += n
        if self._vectorized and not (self._workers or self._executor or self._store):
            call = partial(call_vectorised, self._model, curve_length=self._curve_length)
            with unpinned():
                outputs = call(values, n)
                self._mixing.check(call, values, outputs)
            return Runs(outputs)
        with one_version(), ExitStack() as stack:
            model = self._model
            if hasattr(type(model), "frozen"):
                model = pinned(model, model.frozen)  # type: ignore[attr-defined]
            store = stack.enter_context(closing(self._open(self._store))) if self._store else None
            hashing = store is not None and not self._model_id
            running = stack.enter_context(self._dispatcher.holding(model, importing=hashing))
            if store:
                return _gathered(self._through(store, model, running, values, n, sources), n)
            outcomes: dict[int, Outcome] = {}
            for ended, *_ in stack.enter_context(closing(self._make(values, list(range(n))))):
                outcomes |= ended
            return _gathered(outcomes, n)

    @cached_property
    def _dispatcher(self) -> "Dispatcher":
        from wythe.problems.running.dispatch import Dispatcher

        return Dispatcher(self._workers, self._timeout, self._executor)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_dispatcher"}

    def fingerprint_parts(self) -> Any:
        """What counts when this evaluator is itself part of a model that is being fingerprinted."""
        return self._model_id or self._model

    def _open(self, path: Path) -> RunStore:
        return RunStore(path, json.dumps([self._timeout, *getattr(self._model, "run_limits", ())]))

    def _through(
        self,
        store: RunStore,
        model: Model,
        running: Dependencies,
        values: Values,
        n: int,
        sources: Values,
    ) -> dict[int, Outcome]:
        """Answer what the store holds, and add the rest to it."""
        watched: Stamps = {} if self._model_id else running.files
        # Taken anew for each batch: in a notebook, the model's globals may have changed.
        name = (
            f"{NAMED}{self._model_id}"
            if self._model_id
            else stored_name(model, running, self._curve_length, store.has_runs_of)
        )
        points = [point_text(point) for point in _points(values, n)]
        assert self._store is not None
        data = self._data_files.setdefault(name, DataFiles(self._store.parent))
        find = partial(store.find, name, files_hold=cache(data.are_unchanged))
        outcomes = self._recall(find, dict(enumerate(points)))
        if len(outcomes) < n and store.has_runs_of(name):
            unknown = {row: points[row] for row in range(n) if row not in outcomes}
            nearest = self._nearest(store, name, unknown, Neighbourhoods(values, n, sources))
            outcomes |= self._recall(find, nearest)
        self.n_reused += len(outcomes)
        count_reuse(n, len(outcomes))
        if missing := [row for row in range(n) if row not in outcomes]:
            store.prepare()
        edited: list[Path] = []
        with closing(self._make(values, missing)) as made:
            for ended, lasting, files in made:
                data.add(files)
                if not edited and (edited := changed_since(watched)):
                    self._dispatcher.replace_workers()
                if lasting and not edited:
                    by_point = {points[row]: outcome for row, outcome in ended.items()}
                    store.add(name, by_point, data.as_text())
                    self._used.update(map(hash, by_point))
                outcomes |= ended
        if edited:
            warn(
                "model-changed",
                f"{list_rows(edited)} changed while the model was running. The later runs may come "
                "from another version of the model, so they were not stored.",
                "Run the analysis again. If the model writes that file itself, give the model a "
                "name with model_id.",
            )
        return outcomes

    def _recall(
        self, find: Callable[[list[str]], dict[str, Outcome]], points: dict[int, str]
    ) -> dict[int, Outcome]:
        outcomes: dict[int, Outcome] = {}
        found = find(list(points.values()))
        for row, point in points.items():
            outcome = found.get(point)
            if outcome is not None and not (self._retry_failed and _is_failure(outcome)):
                outcomes[row] = outcome + _FROM_STORE if isinstance(outcome, str) else outcome
                self._used.add(hash(point))
        return outcomes

    def _nearest(
        self, store: RunStore, name: str, points: dict[int, str], around: Neighbourhoods
    ) -> dict[int, str]:
        """For each row, the stored point that differs from it only by rounding, if there is one.

        A run that has answered one point answers another only if their last digits alone differ.
        A finite difference therefore keeps its two runs, however short its step.
        """
        pairs = []
        for row, point in points.items():
            for other in store.between(name, around.low[row], around.high[row]):
                pairs.append((around.distance(row, point, other, same_machine=False), row, other))
        nearest: dict[int, str] = {}
        for distance, row, other in sorted(pairs):
            if hash(other) in self._used:
                distance = around.distance(row, points[row], other, same_machine=True)
            if row not in nearest and distance < math.inf:
                nearest[row] = other
                self._used.add(hash(other))
        return nearest

    def _make(self, values: Values, rows: list[int]) -> Generator[Ended, None, None]:
        """Yield the outcomes of these rows, a few at a time, as they end."""
        size = int(np.clip(len(rows) // _CHUNKS_PER_BATCH, *_CHUNK_ROWS)) if self._vectorized else 1
        chunks = [rows[start : start + size] for start in range(0, len(rows), size)]
        with progress(len(rows), "Model runs") as bar:
            # A chunk that crashes is halved until only the run at fault is lost.
            while chunks:
                sent, chunks = chunks, []
                with closing(self._replies(values, sent)) as replies:
                    for number, reply in replies:
                        chunk = sent[number]
                        if reply.fatal:
                            raise ModelSetupError(reply.error)
                        if reply.error and len(chunk) > 1:
                            chunks += [chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]]
                        else:
                            yield self._ended(values, chunk, reply)
                            bar.update(len(chunk))
                        for message in reply.warnings:
                            warn("model-warned", f"The model warned: {message}")

    def _ended(self, values: Values, chunk: list[int], reply: Any) -> Ended:
        if reply.error:
            return {chunk[0]: reply.error}, not reply.machine_fault, reply.files
        if self._vectorized:
            self._mixing.check(self._uncounted, take_rows(values, chunk), reply.outputs)
        outcomes = zip(chunk, _points(reply.outputs, len(chunk)), strict=True)
        return dict(outcomes), not self._mixing.mixes, reply.files

    def _uncounted(self, values: Values, n: int) -> Outputs:
        ((_, reply),) = self._replies(values, [list(range(n))])
        if reply.error:
            raise ModelSetupError(reply.error)
        return reply.outputs

    def _replies(self, values: Values, chunks: list[list[int]]) -> Any:
        from wythe.problems.running.worker import Task

        # A model_id stands for all that the model rests on.
        options = self._curve_length, self.keeps_runs and not self._model_id
        tasks = [
            Task(take_rows(values, chunk), len(chunk), *options)
            if self._vectorized
            else Task(next(_points(take_rows(values, chunk), 1)), None, *options)
            for chunk in chunks
        ]
        return self._dispatcher.replies(tasks)


def _points(values: Values, n: int) -> Iterator[dict[str, Any]]:
    """Columns as one dict of plain Python values for each row."""
    columns = (_cells(v) if isinstance(v, np.ndarray) else [v] * n for v in values.values())
    return (dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True))


def _cells(column: np.ndarray) -> list[Any]:
    """A field's row stays an array."""
    return column.tolist() if column.ndim == 1 else list(column)


def _is_failure(outcome: Outcome) -> bool:
    return isinstance(outcome, str) or not all(map(math.isfinite, outcome.values()))


def _gathered(outcomes: dict[int, Outcome], n: int) -> Runs:
    ordered = [outcomes[row] for row in range(n)]
    errors = {row: outcome for row, outcome in enumerate(ordered) if isinstance(outcome, str)}
    results = [{} if isinstance(outcome, str) else outcome for outcome in ordered]
    names = dict.fromkeys(name for result in results for name in result) or [UNNAMED]
    outputs = {name: np.array([result.get(name, np.nan) for result in results]) for name in names}
    return Runs(outputs, errors)
