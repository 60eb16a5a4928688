"""Results go to standard output, the rest to standard error. No text is read as Rich markup."""

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    suppress,
)
from typing import Any, TextIO, cast

from rich.console import Console
from rich.text import Text
from typer import TyperException

NO_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130
_SILENT_SECONDS = 3.0

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def one_line(text: str) -> str:
    """A user's text without line breaks, or codes that would steer the terminal."""
    return "".join(x if x.isprintable() else " " if x.isspace() else "?" for x in text).rstrip()


def say(line: str) -> None:
    """A line of the result, never wrapped."""
    out.print(one_line(line), soft_wrap=True)


def note(line: str) -> None:
    """A line of progress, a warning or an error."""
    err.print(one_line(line), soft_wrap=True)


def note_error(error: Exception) -> None:
    cause = str(error)
    if isinstance(error, TyperException):
        cause = error.format_message()
    elif isinstance(error, OSError) and error.filename:
        cause = f"{error.filename}: {error.strerror}"
    elif isinstance(error, MemoryError):
        cause = f"there is not enough memory. {error}"
    note(f"error: {cause}")


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False), flush=True)


def unfailing_stderr() -> AbstractContextManager[object]:
    """When the terminal or the log's reader is gone, the results still have files to go to."""
    return redirect_stderr(cast(TextIO, _Unfailing(sys.stderr)))


class _Unfailing:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def status(line: str, logs: bool = False) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. Yields a function that changes its line.

    Elsewhere it shows nothing, or if it `logs`, the line after every few seconds of silence.
    """
    from rich.live import Live
    from rich.spinner import Spinner

    if not err.is_terminal:
        with _repeating(line) if logs else nullcontext(lambda _: None) as show:
            yield show
        return
    spinner = Spinner("line", Text(line))
    with Live(spinner, console=err, transient=True, redirect_stdout=False):
        yield lambda new_line: spinner.update(text=Text(new_line))


@contextmanager
def _repeating(line: str) -> Iterator[Callable[[str], None]]:
    from mapftw_env._compile_watch import working_clock

    began, is_over = working_clock(), threading.Event()
    changed_at = began

    def show(new_line: str) -> None:
        nonlocal line, changed_at
        line, changed_at = new_line, working_clock()

    def repeat() -> None:
        while not is_over.wait(_SILENT_SECONDS / 3):
            if working_clock() - changed_at >= _SILENT_SECONDS:
                note(f"{line} ({working_clock() - began:.0f} s so far)")
                show(line)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield show
    finally:
        is_over.set()
        thread.join()
