"""Sending tasks to this process, to local workers or to a cluster."""

import pickle
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import joblib

from wythe._core.errors import ModelSetupError
from wythe._core.pinning import Stamps, changed_since, stamps, unpinned
from wythe._core.progress import progress
from wythe.problems.running.cluster import DaskExecutor, connect
from wythe.problems.running.dependencies import Dependencies, trace
from wythe.problems.running.identity import warn_if_workers_differ
from wythe.problems.running.outputs import Model, call_vectorised
from wythe.problems.running.pool import WorkerPool, run_remotely
from wythe.problems.running.shipment import Shipment
from wythe.problems.running.worker import Question, Reply, Task, perform, with_files_read

# On Windows, Ctrl-C cannot interrupt a wait; it is acted on when the wait ends.
_WAKE_SECONDS = 0.2
_TASKS_QUEUED_ON_A_CLUSTER = 2000

R = TypeVar("R")
Replies = Iterator[tuple[int, Reply]]


class Dispatcher:
    def __init__(self, workers: int, timeout: float | None, executor: Any) -> None:
        self.workers = joblib.cpu_count() if workers == -1 else workers
        self._timeout = timeout
        self._executor = executor
        self._pool: WorkerPool | None = None
        self._model: Any = None
        self._payload = b""
        # What the workers were started with, and what they made of it.
        self._sent: Any = None
        self._files: Stamps = {}
        self._answer: Dependencies | None = None

    @contextmanager
    def holding(self, model: Model, *, importing: bool) -> Iterator[Dependencies]:
        """Get ready for a batch, and give the model's dependencies where it will run."""
        self._model = model
        if self._executor is None and not self.workers:
            yield trace(model, importing=True) if importing else Dependencies()
            return
        here = trace(model)
        shipment = Shipment.of(model, here.modules)
        if (shipment, here.members) != self._sent or changed_since(self._files):
            self._sent, self._answer = (shipment, here.members), None
            self._files = stamps({*here.files, *here.nearby})
            self._payload = pickle.dumps(shipment._replace(generation=uuid.uuid4().hex))
        if here.members or (importing and here.imports_later):
            there = self._answer = self._answer or self._ask(importing)
            warn_if_workers_differ(here, there)
            # Times are compared on this machine alone.
            here = replace(there, files=stamps(there.files) | here.files)
        yield here
        # A log that the model keeps is no reason for new workers.
        self._files = stamps(self._files)

    def replace_workers(self) -> None:
        """From the next batch on."""
        self._sent = None

    def replies(self, tasks: Sequence[Task | Question]) -> Replies:
        """Each task's number and reply, as it ends. Closing the iterator stops the rest."""
        if self._executor is not None:
            run = partial(run_remotely, self._payload, timeout=self._timeout)
            yield from _from_executor(self._executor, run, tasks)
        elif self.workers:
            yield from self._from_workers(self._payload, tasks)
        else:
            for number, task in enumerate(tasks):
                yield number, self._perform_here(task)

    def _ask(self, importing: bool) -> Dependencies:
        ((_, reply),) = self.replies([Question(importing)])
        if reply.dependencies is None:
            prefix = "" if reply.fatal else "the model could not be loaded: "
            raise ModelSetupError(f"{prefix}{reply.error}")
        self._files |= stamps({*reply.dependencies.files, *reply.dependencies.nearby})
        return reply.dependencies

    def _perform_here(self, task: Task | Question) -> Reply:
        with unpinned():
            if isinstance(task, Task) and task.n is not None:
                run = partial(call_vectorised, self._model, task.values, task.n, task.curve_length)
                return with_files_read(task, lambda: Reply(run()))
            return perform(self._model, task)

    def _from_workers(self, payload: bytes, tasks: Sequence[Task | Question]) -> Replies:
        if self._pool is None or self._pool.payload != payload:
            self._pool = WorkerPool(payload, threads=max(1, joblib.cpu_count() // self.workers))
        pool = self._pool
        run = partial(pool.run, timeout=self._timeout)
        with ThreadPoolExecutor(self.workers) as threads:
            try:
                # A task starts only once an ended one is stored, so a kill repeats one a worker.
                yield from _as_completed(threads, run, tasks, self.workers)
            except BaseException:
                pool.close()
                self._pool = None
                raise


def map_on_executor(
    function: Callable[[Any], R], items: Sequence[Any], executor: Any, label: str
) -> list[R]:
    """`[function(item) for item in items]` on an executor, for work that runs no user's model."""
    results: dict[int, R] = {}
    ended = _from_executor(executor, function, items)
    with progress(len(items), label) as bar, closing(ended):
        for number, result in ended:
            results[number] = result
            bar.update(1)
    return [results[number] for number in range(len(items))]


def _from_executor(
    executor: Any, run: Callable[..., R], tasks: Sequence[Any]
) -> Generator[tuple[int, R], None, None]:
    with ExitStack() as stack:
        if isinstance(executor, str):
            # A connection that stayed open would log errors once the scheduler is shut down.
            executor = connect(executor)
            stack.callback(executor.close)
        if hasattr(executor, "get_executor"):
            executor = DaskExecutor(executor)
        yield from _as_completed(executor, run, tasks, _TASKS_QUEUED_ON_A_CLUSTER)


def _as_completed(
    executor: Executor, run: Callable[..., R], tasks: Sequence[Any], window: int
) -> Generator[tuple[int, R], None, None]:
    waiting = enumerate(tasks)
    running: dict[Future[R], int] = {}
    ended: SimpleQueue[Future[R]] = SimpleQueue()
    try:
        for _ in tasks:
            for number, task in islice(waiting, window - len(running)):
                future = executor.submit(run, task)
                running[future] = number
                future.add_done_callback(ended.put)
            future = _next_ended(ended)
            yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()


def _next_ended(ended: SimpleQueue[Future[R]]) -> Future[R]:
    while True:
        with suppress(Empty):
            return ended.get(timeout=_WAKE_SECONDS)
