"""Writes that leave either the old file or the whole new one."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes `path`'s place if all goes well."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_atomically(path: StrPath, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    if target.is_char_device() or target.is_fifo():  # /dev/stdout must not be replaced
        target.write_bytes(data)
        return
    with replacing(path) as scratch:
        scratch.write_bytes(data)
