"""A clock that pauses while Numba compiles."""

import threading
import time

from numba.core import event


class _WorkingClock(event.Listener):  # type: ignore[misc]
    """One for all threads: a solve's limit is kept by one thread while others run its kernels."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._compiling, self._paused_at, self._paused_for = 0, 0.0, 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if not self._compiling:
                self._paused_at = time.monotonic()
            self._compiling += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            self._compiling -= 1
            if not self._compiling:
                self._paused_for += time.monotonic() - self._paused_at

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._compiling else time.monotonic()) - self._paused_for


_clock = _WorkingClock()
event.register("numba:compiler_lock", _clock)


def working_clock() -> float:
    """Monotonic seconds that stand still while a kernel is compiled or loaded."""
    return _clock.now()
