"""Running independent tasks here, in local processes or on a Dask cluster."""

import multiprocessing
import os
import queue
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, TypeVar

from mapftw_env._cluster import open_cluster, without_endless_waits
from mapftw_env._errors import InputError, described, require_integer
from mapftw_env._signals import leave_stops_to_parent, stops_blocked

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# How far submissions may run ahead of the oldest unfinished task. This bounds memory.
MAX_IN_FLIGHT = 256
# The errors of a task that never had its chance, because a worker or the scheduler is gone.
LOST = (BrokenExecutor, CancelledError)

_MAX_WORKERS = 61 if sys.platform == "win32" else MAX_IN_FLIGHT  # Windows waits on no more
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# On Windows, Ctrl-C does not end a wait on a queue.
_SECONDS_PER_WAIT = 0.1


def as_finished(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Executor | None
) -> Generator[tuple[int, Future[_Result]], None, None]:
    """Each task's index and finished future, as they come. Closing this cancels the rest.

    With no executor the tasks run here, one at a time, and their exceptions are raised at once.
    If the executor breaks, the futures end with a `BrokenExecutor`, and later tasks get none.
    """
    if executor is not None:
        yield from _submitted(function, tasks, without_endless_waits(executor))
        return
    for index, task in enumerate(tasks):
        future: Future[_Result] = Future()
        future.set_result(function(task))
        yield index, future


def in_order(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Executor | None
) -> Generator[_Result, None, None]:
    """Each task's result, in the order of the tasks."""
    early: dict[int, Future[_Result]] = {}
    due = 0
    with closing(as_finished(function, tasks, executor)) as finished:
        for index, future in finished:
            early[index] = future
            while due in early:
                yield early.pop(due).result()
                due += 1


def require_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__} "
            "(for a Dask client, pass client.get_executor())"
        )


def _submitted(
    function: Callable[[_Task], _Result], tasks: Iterable[_Task], executor: Executor
) -> Iterator[tuple[int, Future[_Result]]]:
    running: dict[int, Future[_Result]] = {}  # in order of submission
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()

    def take() -> tuple[int, Future[_Result]]:
        while True:
            with suppress(queue.Empty):
                index = finished.get(timeout=_SECONDS_PER_WAIT)
                return index, running.pop(index)

    refused: tuple[int, Future[_Result]] | None = None
    try:
        for index, task in enumerate(tasks):
            while running and (
                not finished.empty() or index - next(iter(running)) >= MAX_IN_FLIGHT
            ):
                yield take()
            try:
                running[index] = executor.submit(function, task)
            except Exception as error:  # Results from before the executor broke are still wanted.
                refused = index, _broken(error)
                break
            running[index].add_done_callback(lambda _, done=index: finished.put(done))  # type: ignore[misc]
        while running:
            yield take()
        if refused is not None:
            yield refused
    finally:
        for future in running.values():
            future.cancel()


def _broken(error: Exception) -> Future[Any]:
    failed: Future[Any] = Future()
    failed.set_exception(error if isinstance(error, LOST) else BrokenExecutor(described(error)))
    return failed


@contextmanager
def open_executor(workers: int = 1, scheduler: str | None = None) -> Iterator[Executor | None]:
    """The executor behind `--workers` and `--scheduler`. `None` stands for this process."""
    workers = require_integer(workers, "--workers", low=1, high=_MAX_WORKERS)
    if scheduler is not None and workers > 1:
        raise InputError("give either --workers or --scheduler, not both")
    if scheduler is not None:
        with open_cluster(scheduler) as executor:
            yield executor
    elif workers > 1:
        with _one_thread_in_new_processes(), _LocalProcesses(workers) as executor:
            yield executor
    else:
        yield None


@contextmanager
def _one_thread_in_new_processes() -> Iterator[None]:
    """BLAS reads its limit when NumPy is imported, which is before a worker runs any of this."""
    unset = [limit for limit in _THREAD_LIMITS if limit not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for limit in unset:
            os.environ.pop(limit, None)


class _Worker(SpawnProcess):
    def terminate(self) -> None:
        """A broken pool ends its workers so and waits for them, but they outlive SIGTERM."""
        self.kill()


class _WorkerContext(SpawnContext):
    Process = _Worker


class _LocalProcesses(ProcessPoolExecutor):
    """A pool that, when left by an exception, does not wait for solves that nobody wants."""

    def __init__(self, workers: int) -> None:
        # Spawned, since a fork would inherit locks on datasets and the threads of other libraries.
        with stops_blocked():  # for the resource tracker, which would die of SIGHUP
            super().__init__(workers, _WorkerContext(), _start_worker)

    def submit(self, *task: Any, **keywords: Any) -> Future[Any]:
        with stops_blocked():  # This is where workers start.
            future = super().submit(*task, **keywords)
        # Python 3.11's pool crashes if it holds a cancelled future when a worker is killed.
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is not None:
            for process in list(self._processes.values()):
                process.kill()
            # Or the pool would wait for ever for the rest of a result that was half sent.
            self._result_queue._writer.close()  # type: ignore[attr-defined]
        self.shutdown()


def _start_worker() -> None:
    leave_stops_to_parent()
    os.dup2(2, 1)  # What a policy prints must not mix with the results.
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
