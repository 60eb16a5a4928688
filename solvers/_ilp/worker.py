"""A child process for HiGHS, which can ignore its time limit and interrupts for many seconds.

It is a plain subprocess: `multiprocessing` would run the user's script again, and refuses to start
children from inside a pool's worker.
"""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import mapftw_env

_POLL_SECONDS = 0.01


class Worker:
    """Starts on its first call. `close` kills it, whatever it is doing."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._exchanging: threading.Thread | None = None
        self._resources = ExitStack()

    @property
    def started(self) -> bool:
        return self._process is not None

    def call(self, function: Callable[..., None], *arguments: object) -> Iterator[Any]:
        """Run `function(report, *arguments)`. Yields what it reports, and `None` while waiting."""
        if not self.started:
            self._start()
        replies: queue.SimpleQueue[tuple[bool, Any]] = queue.SimpleQueue()
        exchange = threading.Thread(
            target=self._exchange, args=((function, arguments), replies), daemon=True
        )
        exchange.start()
        self._exchanging = exchange
        while True:
            try:
                finished, value = replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                finished, value = False, None
            if finished:
                break
            yield value
        if value is not None:
            raise value

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        if self._exchanging is not None:
            self._exchanging.join()
        with suppress(OSError):  # a half-written call cannot be flushed
            self._resources.close()

    def _start(self) -> None:
        self._errors = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        script = Path(__file__).with_name("child.py")
        settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, *mapftw_env.__path__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **settings},
            start_new_session=True,  # Ctrl-C is for the parent to act on
        )
        self._resources.enter_context(self._process)

    def _exchange(self, call: object, replies: "queue.SimpleQueue[tuple[bool, Any]]") -> None:
        """Runs in a thread, because pipes block."""
        process = self._process
        assert process is not None
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            pickle.dump(call, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            while not (reply := pickle.load(process.stdout))[0]:
                replies.put(reply)
        except Exception:
            process.kill()
            reply = (True, self._exit_error(process.wait()))
        replies.put(reply)

    def _exit_error(self, exit_code: int) -> RuntimeError:
        self._errors.seek(0)
        output = self._errors.read().decode(errors="replace").strip()
        cause = output.splitlines()[-1] if output else "it may have run out of memory"
        return RuntimeError(f"the HiGHS process ended with code {exit_code}: {cause}")
