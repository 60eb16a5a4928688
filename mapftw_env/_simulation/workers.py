"""Threads that share a batch's episodes out among themselves. Kernels release the GIL."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from mapftw_env._arrays import Int64s

# With fewer, waking a thread takes longer than the work that it would take over.
MIN_AGENTS_PER_THREAD = 8192

# From a thread's number, which selects its scratch buffers, and some episodes.
Work = Callable[[int, Int64s], None]


class Workers:
    """The calling thread and as many more, up to `threads` in all, as can be of use."""

    def __init__(self, threads: int, num_envs: int, num_agents: int) -> None:
        self._least_envs = -(-MIN_AGENTS_PER_THREAD // num_agents)
        self.count = max(1, min(threads, num_envs // self._least_envs, usable_cores()))
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0
        self._running: list[Future[None]] = []

    def run(self, work: Work, envs: Int64s, meanwhile: Callable[[], None] | None = None) -> None:
        """The calling thread joins in once it is done with `meanwhile`."""
        if self.count == 1:
            assert meanwhile is None
            work(0, envs)
            return
        if self._pool is None or self._process != os.getpid():  # threads do not survive a fork
            self._pool, self._process = ThreadPoolExecutor(self.count - 1), os.getpid()
        chunks = iter(self._chunks(envs))
        threads = range(1, self.count)
        self._running = [self._pool.submit(_work_through, work, k, chunks) for k in threads]
        try:
            if meanwhile is not None:
                meanwhile()
            _work_through(work, 0, chunks)
        finally:
            self.join()

    def join(self) -> None:
        """Wait for the other threads, but not for those that have yet to wake."""
        started = [future for future in self._running if not future.cancel()]
        self._running = []
        wait(started)
        for future in started:
            future.result()

    def close(self) -> None:
        if self._pool is not None and self._process == os.getpid():
            self._pool.shutdown()
        self._pool = None

    def _chunks(self, envs: Int64s) -> list[Int64s]:
        """Ever smaller, so that the threads finish together (guided self-scheduling)."""
        chunks = []
        while len(envs):
            size = max(self._least_envs // 8, 1 + len(envs) // (self.count + 1))
            chunks.append(envs[:size])
            envs = envs[size:]
        return chunks


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


def _work_through(work: Work, thread: int, chunks: Iterator[Int64s]) -> None:
    for envs in chunks:
        work(thread, envs)
