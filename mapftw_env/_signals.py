"""SIGTERM and SIGHUP, which batch systems, Docker and `timeout` send, as Ctrl-C."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_TERMINATIONS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
_STOPS = [signal.SIGINT, *_TERMINATIONS]
# `timeout`, systemd and a closing terminal each send two signals for one request.
_SECONDS_OF_ONE_REQUEST = 2.0
_SECONDS_TO_REPEAT = 0.05


@contextmanager
def terminations_as_interrupts() -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, or that has a handler, stays so."""
    last_request = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last_request
        if time.monotonic() - last_request > _SECONDS_OF_ONE_REQUEST:
            last_request = time.monotonic()
            raise KeyboardInterrupt

    def repeat_if_dropped(dropped: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finaliser, wherever one happens to run."""
        nonlocal last_request
        if dropped.exc_type is KeyboardInterrupt and stops:
            last_request = -math.inf
            repeats.append(threading.Timer(_SECONDS_TO_REPEAT, signal.raise_signal, stops[:1]))
            repeats[-1].start()
        else:
            report(dropped)

    defaults = (signal.SIG_DFL, signal.default_int_handler)
    stops = [stop for stop in _STOPS if signal.getsignal(stop) in defaults]
    repeats: list[threading.Timer] = []
    with _handled(stops, interrupt):
        report, sys.unraisablehook = sys.unraisablehook, repeat_if_dropped
        try:
            yield
        finally:
            sys.unraisablehook = report
            for repeat in repeats:
                repeat.cancel()


@contextmanager
def terminations_ignored() -> Iterator[None]:
    """For a command's last steps, which are what a request to end would lead to."""
    with _handled(_TERMINATIONS, _do_nothing):
        yield


@contextmanager
def stops_blocked() -> Iterator[None]:
    """A process started within inherits the block, so it is safe while it starts up."""
    with ExitStack() as restore:
        if sys.platform != "win32":
            before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
            restore.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def leave_stops_to_parent() -> None:
    """For a worker. Signals go to the whole group, and the parent decides what they mean."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for termination in _TERMINATIONS:
        signal.signal(termination, _do_nothing)  # SIG_IGN would pass to a policy's subprocesses
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)


@contextmanager
def _handled(signals: Iterable[int], handler: Callable[..., Any]) -> Iterator[None]:
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in signals:
                before = signal.signal(number, handler)
                restore.callback(signal.signal, number, before or signal.SIG_DFL)
        yield


def _do_nothing(*_: object) -> None:
    pass
