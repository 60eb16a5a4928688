"""Tasks on a Dask cluster, with futures that end even if the scheduler is lost."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any

from mapftw_env._errors import InputError, import_extra, shown

_CONNECT_SECONDS = 10
_CHECK_SECONDS = 1.0
_LOST = "the connection to the Dask scheduler is gone"


@contextmanager
def open_cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "cluster")
    if not address.strip():
        raise InputError("--scheduler needs an address such as tcp://127.0.0.1:8786")
    try:
        # Results come by way of the scheduler, so its address is the only one contacted.
        client = distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False, direct_to_workers=False
        )
    except (OSError, ValueError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"no Dask scheduler answers at {shown(address)}: {reason}") from None
    try:
        if not client.nthreads():
            print("The Dask scheduler has no workers yet; waiting for one.", file=sys.stderr)
        yield _ClusterExecutor(client, {"pure": False})
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """A client that is closed while it tries to reconnect would log a long traceback."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = was_disabled


def without_endless_waits(executor: Executor) -> Executor:
    """The executor, or a stand-in if it is Dask's.

    Dask's own leaves a future pending for ever when its result cannot be fetched, and when the
    scheduler shuts down.
    """
    match type(executor).__module__, executor:
        case "distributed.cfexecutor", object(_client=client, _kwargs=options):
            return _ClusterExecutor(client, options)
    return executor


class _ClusterExecutor(Executor):
    def __init__(self, client: Any, options: dict[str, Any]) -> None:
        self._client, self._options = client, options

    def submit(self, function: Callable[..., Any], /, *task: Any, **keywords: Any) -> Future[Any]:
        self._require_connection()
        outcome = self._outcome(function, task, keywords)
        return asyncio.run_coroutine_threadsafe(outcome, self._client.loop.asyncio_loop)

    async def _outcome(
        self, function: Callable[..., Any], task: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        remote = self._client.submit(function, *task, **self._options | keywords)
        # The fetch is never cancelled, since Dask shares one request between many futures.
        fetch = asyncio.ensure_future(remote.result())
        fetch.add_done_callback(_mark_as_seen)
        try:
            while not fetch.done():
                self._require_connection()
                await asyncio.wait([fetch], timeout=_CHECK_SECONDS)
        except asyncio.CancelledError:
            if self._is_connected():
                await remote.cancel()
            raise
        if fetch.cancelled() or fetch.exception():
            self._require_connection()
            if isinstance(fetch.exception(), sys.modules["distributed"].KilledWorker):
                raise BrokenExecutor(str(fetch.exception())) from fetch.exception()
            # A fetch has its own connection, which may be the first to break.
            if remote.status != "error" and isinstance(fetch.exception(), OSError):
                raise BrokenExecutor(_LOST) from fetch.exception()
        return fetch.result()

    def _is_connected(self) -> bool:
        # After an orderly shutdown of the scheduler, the client still calls itself running.
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def _require_connection(self) -> None:
        if not self._is_connected():
            raise BrokenExecutor(_LOST)


def _mark_as_seen(fetch: asyncio.Future[Any]) -> None:
    """Or asyncio logs the error of each fetch that nobody waits for any more."""
    if not fetch.cancelled():
        fetch.exception()
