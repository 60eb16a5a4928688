"""Results go to standard output, the rest to standard error. No text is read as Rich markup."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

NO_PLAN = 1
BAD_INPUT = 2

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


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


@contextmanager
def status(line: str) -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal, and nothing elsewhere. Yields a function that changes its line."""
    from rich.live import Live
    from rich.spinner import Spinner

    if not err.is_terminal:
        yield lambda _: None
        return
    spinner = Spinner("line", Text(line))
    with Live(spinner, console=err, transient=True, redirect_stdout=False):
        yield lambda new_line: spinner.update(text=Text(new_line))
