"""Threads that share a batch's episodes out among themselves. Kernels release the GIL."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from mapftw_env._arrays import Int64s

# With fewer, waking a thread takes longer than the work that it would take over.
MIN_AGENTS_PER_THREAD = 8192
# Threads that keep fewer cores than this busy only hold each other up.
_LEAST_BUSY_CORES = 1.2
_SAMPLE_SECONDS, _LONGEST_PAUSE = 0.02, 1.0

# From a thread's number, which selects its scratch buffers, and some episodes.
Work = Callable[[int, Int64s], None]


class _Backoff:
    """Pauses the other threads, for ever longer, while the machine gives them no core."""

    def __init__(self) -> None:
        self._wall = self._cpu = self._resume_at = 0.0
        self._pause = _SAMPLE_SECONDS

    @property
    def is_paused(self) -> bool:
        return time.perf_counter() < self._resume_at

    def record(self, wall: float, cpu: float) -> None:
        self._wall, self._cpu = self._wall + wall, self._cpu + cpu
        if self._wall < _SAMPLE_SECONDS:
            return
        if self._cpu < _LEAST_BUSY_CORES * self._wall:
            self._resume_at = time.perf_counter() + self._pause
            self._pause = min(4 * self._pause, _LONGEST_PAUSE)
        else:
            self._pause = _SAMPLE_SECONDS
        self._wall = self._cpu = 0.0


class Workers:
    """The calling thread and as many more, up to `threads` in all, as can be of use."""

    def __init__(self, threads: int, num_envs: int, num_agents: int) -> None:
        self._least_envs = -(-MIN_AGENTS_PER_THREAD // num_agents)
        self.count = max(1, min(threads, num_envs // self._least_envs, usable_cores()))
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0
        self._backoff = _Backoff()
        self._running: list[Future[None]] = []

    def run(self, work: Work, envs: Int64s, meanwhile: Callable[[], None] | None = None) -> None:
        """The calling thread joins in once it is done with `meanwhile`."""
        if self.count == 1 or self._backoff.is_paused:
            if meanwhile is not None:
                meanwhile()
            work(0, envs)
            return
        wall, cpu = time.perf_counter(), time.process_time()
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
        if meanwhile is None:
            self._backoff.record(time.perf_counter() - wall, time.process_time() - cpu)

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
