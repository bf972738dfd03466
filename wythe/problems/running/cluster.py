"""A Dask cluster as an executor."""

import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from wythe._core.errors import ModelSetupError

_CONNECT_SECONDS = 20


def check_executor(executor: Any) -> None:
    if not isinstance(executor, str | None) and not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a Dask client, an address or an Executor, not {executor!r}"
        )


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ModelSetupError('a scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ModelSetupError(f"no Dask scheduler answers at {address}: {error}") from None


def task_is_cancelled() -> bool:
    """Whether this thread works on a Dask task that nobody waits for. Dask lets those run on."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError, KeyError):
            worker = distributed.get_worker()
            return bool(worker.state.tasks[worker.get_current_task()].state == "cancelled")
    return False


class DaskExecutor(Executor):
    """Stands in for `Client.get_executor`.

    That one reads a task's status after it has fetched the result. If the worker dies in between,
    it takes the result for an exception, and the whole batch stops.
    """

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        remote = self._client.submit(fn, *args, pure=False, **kwargs)
        local: Future[Any] = Future()
        local.add_done_callback(partial(_pass_on_cancelling, remote))
        self._client.loop.add_callback(_relay, remote, local)
        return local


def _pass_on_cancelling(remote: Any, local: Future[Any]) -> None:
    # A closed client has cancelled its tasks already, and refuses to be asked again.
    if local.cancelled() and not remote.cancelled():
        remote.cancel()


async def _relay(remote: Any, local: Future[Any]) -> None:
    # The batch may have been stopped meanwhile, and then nobody waits for this outcome.
    with suppress(InvalidStateError):
        try:
            result = await remote
        except BaseException as error:
            local.set_exception(error)
        else:
            local.set_result(result)
