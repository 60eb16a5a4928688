"""Threads that each take a share of a batch. Kernels release the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

_Share = TypeVar("_Share")


class Workers:
    """The calling thread and `count - 1` more, started on first use."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def run(self, task: Callable[[_Share], None], shares: Sequence[_Share]) -> None:
        if self.count == 1:
            task(shares[0])
            return
        if self._pool is None or self._process != os.getpid():  # threads do not survive a fork
            self._pool, self._process = ThreadPoolExecutor(self.count - 1), os.getpid()
        futures = [self._pool.submit(task, share) for share in shares[1:]]
        try:
            task(shares[0])
        finally:
            wait(futures)
        for future in futures:
            future.result()

    def close(self) -> None:
        if self._pool is not None and self._process == os.getpid():
            self._pool.shutdown()
        self._pool = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.count,)
