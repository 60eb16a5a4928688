"""A clock that pauses while Numba compiles."""

import threading
import time

from numba.core import event


class _CompilerTime(threading.local):
    """Seconds this thread has spent compiling kernels or loading them from the cache."""

    seconds = 0.0
    depth = 0
    since = 0.0


class _CompilerTimer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        if _compiler.depth == 0:
            _compiler.since = time.monotonic()
        _compiler.depth += 1

    def on_end(self, _: object) -> None:
        _compiler.depth -= 1
        if _compiler.depth == 0:
            _compiler.seconds += time.monotonic() - _compiler.since


_compiler = _CompilerTime()
event.register("numba:compiler_lock", _CompilerTimer())


def working_clock() -> float:
    """Monotonic seconds that stand still while this thread compiles or loads a kernel."""
    return time.monotonic() - _compiler.seconds
