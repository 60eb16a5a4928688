"""Writes that leave either the old file or the whole new one."""

import errno
import os
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

StrPath = str | os.PathLike[str]

# Windows cannot replace a file while another program has it open.
_SECONDS_TO_WAIT_FOR_READERS = 10.0 if sys.platform == "win32" else 0.0
_SECONDS_BETWEEN_TRIES = 0.05


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes `path`'s place if all goes well."""
    with _scratch_beside(path) as (scratch, target):
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        _replace(scratch, target)


def write_atomically(path: StrPath, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    if _is_stream(path):
        Path(path).write_bytes(data)
        return
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def require_writable(path: StrPath) -> None:
    """Raise the `OSError` that `write_atomically` would, as far as it can be known beforehand."""
    if _is_stream(path):
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
        return
    with _scratch_beside(path) as (scratch, target), suppress(FileNotFoundError):
        scratch.write_bytes(b"0")
        folder = target.parent.stat()
        owners = (0, folder.st_uid, target.stat().st_uid)
        if folder.st_mode & stat.S_ISVTX and os.geteuid() not in owners:  # as in /tmp
            raise OSError(errno.EPERM, "the file is another user's")


def _is_stream(path: StrPath) -> bool:
    """Such as /dev/stdout, which must not be replaced."""
    return Path(path).is_char_device() or Path(path).is_fifo()


@contextmanager
def _scratch_beside(path: StrPath) -> Iterator[tuple[Path, Path]]:
    """A new file that is gone afterwards, and the real `path`. Errors name `path`."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch, target
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def _replace(scratch: Path, target: Path) -> None:
    deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_READERS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            scratch.replace(target)
            return
        time.sleep(_SECONDS_BETWEEN_TRIES)
    scratch.replace(target)
