"""Notices when Numba compiles, so that clocks can pause and the command can say so."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], object]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


_compiler = _CompilerTime()
event.register("numba:compiler_lock", _CompilerTimer())


def working_clock() -> float:
    """Monotonic seconds that stand still while this thread compiles or loads a kernel."""
    return time.monotonic() - _compiler.seconds


@contextmanager
def on_first_compile(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, not merely loaded, inside the block."""
    with event.install_listener("numba:compile", _FirstCompile(notify)):
        yield
