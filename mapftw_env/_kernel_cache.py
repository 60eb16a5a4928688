"""Compiled kernels on disk, in place of Numba's own cache.

Numba's goes stale when a callee in another file changes, raises when it cannot write, and numbers
its files through an index that two processes can race for. Here a file is named by a digest of all
that its code depends on, so that releases, processors and processes can share a folder.
"""

import functools
import hashlib
import logging
import os
import pickle
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from mapftw_env._atomic import write_atomically
from mapftw_env._errors import InputError

_PACKAGE = Path(__file__).parent
# A checkout without symbolic links has solvers/ and wrappers/ beside the package.
_SOURCE_FOLDERS = (_PACKAGE, _PACKAGE.parent)
_PROJECT_IMPORT = re.compile(r"^from (mapftw_env\.|\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_SECONDS_KEPT_UNUSED = 90 * 24 * 3600
_DIGEST_BYTES = 10

_logger = logging.getLogger("mapftw_env")


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one function. Whatever goes wrong with a file only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        code = function.__code__
        sources = _source_digests(Path(code.co_filename))
        self._identity = (sources, function.__module__, code.co_firstlineno, dumps(closure))

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            if (saved := _read(folder / name)) is not None:
                return CompileResult._rebuild(context, *saved)
        _announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name = self._file_name(signature, compiled.codegen)
        content = dumps(compiled._reduce())
        if not any(_write(folder / name, content) for folder in _folders()):
            _announce_lack_of_cache()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        settings = (numba.config.BOUNDSCHECK, numba.config.OPT)
        key = (self._identity, str(signature), codegen.magic_tuple(), versions, settings)
        return f"{_digest(repr(key).encode()).hex()}.nbc"


def _folders() -> list[Path]:
    """All are read, so that a read-only install can hold kernels. The first writable is written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "mapftw"]
    return [_PACKAGE / "__pycache__/kernels", platformdirs.user_cache_path("mapftw-env")]


def writable_folder() -> Path:
    """The folder to which kernels are saved."""
    for folder in _folders():
        if _write(probe := folder / f"{os.getpid()}.nbc", b""):
            probe.unlink(missing_ok=True)
            return folder
    raise InputError(f"kernels cannot be saved in {folder}: set NUMBA_CACHE_DIR to another folder")


def _read(file: Path) -> Any:
    try:
        data = file.read_bytes()
    except OSError:
        return None
    checksum, content = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
    if checksum != _digest(content):
        return None
    with suppress(OSError):
        os.utime(file)
    return pickle.loads(content)


def _write(file: Path, content: bytes) -> bool:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        _remove_unused(file.parent)
        write_atomically(file, _digest(content) + content)
    except OSError:
        return False
    return True


@functools.cache
def _remove_unused(folder: Path) -> None:
    for file in folder.glob("*.nbc"):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime > _SECONDS_KEPT_UNUSED:
                file.unlink()


@functools.cache
def _announce_compilation() -> None:
    _logger.warning(
        "Compiling kernels for their first use. This can take half a minute; "
        "`mapftw compile` does them all ahead."
    )


@functools.cache
def _announce_lack_of_cache() -> None:
    _logger.warning(
        "Compiled kernels cannot be saved, so each run compiles them again: "
        "set NUMBA_CACHE_DIR to a writable folder."
    )


@functools.cache
def _source_digests(source: Path) -> list[bytes]:
    """Of a module and all the project source that it imports."""
    found, pending = {source}, [source]
    while pending:
        fresh = _scanned(pending.pop())[1] - found
        found |= fresh
        pending.extend(fresh)
    return sorted({_scanned(file)[0] for file in found})


@functools.cache
def _scanned(source: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's digest, and the project's files that it imports."""
    text = source.read_bytes()
    files: list[Path] = []
    for prefix, module, names in _PROJECT_IMPORT.findall(text.decode()):
        is_relative = prefix.startswith(".")
        for folder in [source.parents[len(prefix) - 1]] if is_relative else _SOURCE_FOLDERS:
            target = folder.joinpath(*module.split("."))
            if module:
                files += [target.with_suffix(".py"), target / "__init__.py"]
            files += [target / f"{name}.py" for name in re.findall(r"\w+", names)]
    return _digest(text), frozenset(file for file in files if file.is_file())


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:_DIGEST_BYTES]
