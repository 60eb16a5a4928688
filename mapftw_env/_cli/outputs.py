"""A command's files: checked before its work, and each written whatever becomes of the others."""

import os
from collections.abc import Callable
from pathlib import Path

from mapftw_env._atomic import require_writable
from mapftw_env._cli.console import note, note_error
from mapftw_env._errors import InputError
from mapftw_env._signals import terminations_ignored

Step = Callable[[], object]


def check_outputs(*outputs: Path | None, inputs: tuple[Path | str | None, ...] = ()) -> None:
    """Refuse files that cannot be written, or should not be, before the long work starts."""
    taken = {os.path.realpath(path) for path in inputs if path and Path(path).is_file()}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder")
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this would overwrite another of the command's files")
        taken.add(os.path.realpath(path))
        require_writable(path)


def writing(path: Path | None, save: Callable[[Path], object]) -> Step:
    """The step that saves to `path`, if that was asked for."""

    def write() -> None:
        if path is not None:
            save(path)
            note(f"Wrote {path}")

    return write


def deliver(*steps: Step) -> None:
    """Take every step, so that neither a full disk nor a closed pipe loses the other outputs."""
    failures: list[BaseException] = []
    with terminations_ignored():
        for step in steps:
            try:
                step()
            except BaseException as failure:
                failures.append(failure)
    for earlier in failures[:-1]:
        if isinstance(earlier, Exception):
            note_error(earlier)
    if failures:
        raise failures[-1]
