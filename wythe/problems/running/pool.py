"""Worker processes, seen from outside.

Each is one of joblib's loky processes with a pipe of its own. A shared pool would lose every run
in flight when one worker dies, and could not kill a single hung run.
"""

import contextlib
import math
import multiprocessing
import multiprocessing.resource_tracker
import os
import signal
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky.backend import get_context, resource_tracker

from wythe.problems.running.cluster import task_is_cancelled
from wythe.problems.running.faults import stopped_from_outside
from wythe.problems.running.processes import describe_exit, kill_children, with_error_output
from wythe.problems.running.worker import Question, Reply, Task, serve

_STARTUP_SECONDS = 600
_CANCEL_CHECK_SECONDS = 0.5
_LEAK_BYTES = 200 * 2**20
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_starting = threading.Lock()


class Worker:
    def __init__(self, payload: bytes, threads: int | None) -> None:
        descriptor, log = tempfile.mkstemp(prefix="wythe-worker-", suffix=".log")
        os.close(descriptor)
        self._log = Path(log)
        context = get_context("loky")
        self._connection, far_end = context.Pipe()
        limits = {name: os.environ.get(name, str(threads)) for name in _THREAD_SETTINGS if threads}
        self._process = context.Process(
            target=serve, args=(far_end, payload, log, os.getpid()), daemon=True, env=limits
        )
        _start(self._process)
        far_end.close()
        self.stop = weakref.finalize(self, _stop, self._process, self._log)
        self._ready = False
        self._settled_memory: int | None = None

    def run(self, task: Task | Question, timeout: float | None) -> Reply:
        if not self._ready:
            greeting = self._receive(_STARTUP_SECONDS)
            if greeting.error:
                return Reply(error=f"the model could not be loaded: {greeting.error}", fatal=True)
            self._ready = True
        with contextlib.suppress(OSError):
            self._connection.send(task)
        reply = self._receive(timeout if isinstance(task, Task) else _STARTUP_SECONDS)
        if isinstance(task, Task) and self.stop.alive and self._has_leaked():
            self.stop()
        return reply

    def is_alive(self) -> bool:
        return self.stop.alive and self._process.is_alive()

    def _receive(self, timeout: float | None) -> Reply:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        ends = [self._connection, self._process.sentinel]
        while not wait(ends, min(deadline - time.monotonic(), _CANCEL_CHECK_SECONDS)):
            if time.monotonic() >= deadline:
                return self._lost(f"the run exceeded its time limit of {timeout:g} s")
            if task_is_cancelled():
                return self._lost("the analysis was stopped")._replace(machine_fault=True)
        with contextlib.suppress(EOFError, OSError):
            if self._connection.poll():
                reply = self._connection.recv()
                if reply.error:
                    return reply._replace(error=with_error_output(reply.error, self._log))
                return reply
        self._process.join(5)
        code = self._process.exitcode
        reply = self._lost(f"the model's process {describe_exit(code)}")
        return reply._replace(machine_fault=stopped_from_outside(code))

    def _lost(self, reason: str) -> Reply:
        reply = Reply(error=with_error_output(reason, self._log))
        self.stop()
        return reply

    def _has_leaked(self) -> bool:
        try:
            memory = psutil.Process(self._process.pid).memory_info().rss
        except psutil.Error:
            return True
        self._settled_memory = self._settled_memory or memory
        return memory > self._settled_memory + _LEAK_BYTES


class WorkerPool:
    """Workers that hold one model. `run` blocks, and may be called from many threads."""

    def __init__(self, payload: bytes, threads: int | None = None) -> None:
        self.payload = payload
        self._threads = threads
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._all: weakref.WeakSet[Worker] = weakref.WeakSet()
        self._closed = False

    def run(self, task: Task | Question, timeout: float | None) -> Reply:
        with self._lock:
            if self._closed:
                return Reply(error="the analysis was stopped", fatal=True)
            self._idle = [worker for worker in self._idle if worker.is_alive()]
            worker = self._idle.pop() if self._idle else Worker(self.payload, self._threads)
            self._all.add(worker)
        reply = worker.run(task, timeout)
        with self._lock:
            self._idle.append(worker)
        return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in list(self._all):
                worker.stop()


# On a cluster, each executor thread keeps the workers of the model that it ran last.
_remote = threading.local()


def run_remotely(payload: bytes, task: Task | Question, timeout: float | None) -> Reply:
    """What an executor is sent: the model still runs in a worker, so a crash loses one run."""
    if getattr(_remote, "pool", None) is None or _remote.pool.payload != payload:
        _remote.pool = WorkerPool(payload)
    return _remote.pool.run(task, timeout)


def _start(process: Any) -> None:
    # Dask's workers are daemons, which Python forbids to have children lest they be orphaned.
    # Ours watch their parent and end with it.
    parent = multiprocessing.current_process()
    with _starting, _deaf_to_ctrl_c():
        was_daemon, parent.daemon = parent.daemon, False
        try:
            process.start()
        finally:
            parent.daemon = was_daemon


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits the blocked signal, so Ctrl-C cannot spill a traceback from its start-up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting these helpers unblocks the signal again, so they go first.
    resource_tracker.ensure_running()
    multiprocessing.resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _stop(process: Any, log: Path) -> None:
    if process.is_alive():
        with contextlib.suppress(psutil.Error):
            worker = psutil.Process(process.pid)
            # Suspended, it cannot start its solver again between the two kills.
            worker.suspend()
            kill_children(worker.pid)
            worker.kill()
    process.join(5)
    with contextlib.suppress(OSError):
        log.unlink()
