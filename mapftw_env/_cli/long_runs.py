"""What commands that run many episodes share: where they run, and a progress display."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated

from typer import Option

from mapftw_env._cli.console import err, note

_SECONDS_BETWEEN_LINES = 10

# Takes the number done, the number planned, and a remark.
ShowProgress = Callable[[int, int, str], None]


@dataclass(frozen=True)
class ExecutorOptions:
    workers: Annotated[int, Option(metavar="N", min=1, help="Local processes to run on.")] = 1
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None


@contextmanager
def progress() -> Iterator[ShowProgress]:
    """A bar on a terminal, and in a log a line now and then."""
    from rich import progress as bars

    if not err.is_terminal:
        yield _ProgressLines()
        return
    columns = (
        bars.BarColumn(bar_width=20),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=err, transient=True, redirect_stdout=False) as bar:

        def show(done: int, planned: int, remark: str) -> None:
            if not bar.task_ids:  # Work found done already must not count towards the speed.
                bar.add_task(remark, total=planned, completed=done)
            bar.update(bar.task_ids[0], completed=done, description=remark)

        yield show


class _ProgressLines:
    def __init__(self) -> None:
        self._next = 0.0

    def __call__(self, done: int, planned: int, remark: str) -> None:
        if done >= planned or time.monotonic() >= self._next:
            self._next = time.monotonic() + _SECONDS_BETWEEN_LINES
            note(f"{done}/{planned} {remark}")
