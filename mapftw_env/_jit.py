"""The decorators behind every Numba kernel, and their cache.

Numba keys its cache on a kernel's own file, so it goes stale when a callee elsewhere changes, and
it raises where no folder is writable. Here each module gets a cache folder named after its source
and all the project source it imports, in the first writable place, or no cache at all.
"""

import functools
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent
_FOLDERS = (_PACKAGE, _PACKAGE.parent)
_PROJECT_IMPORT = re.compile(r"^from (mapftw_env\.|\.+)([\w.]*) import (\([^)]*|.*)", re.MULTILINE)

# Numba compiles a subroutine again for each integer width or literal, and its `int` keeps both.
integer = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. It may not allocate or return arrays.

    Without Numba's runtime there is no reference counting, which otherwise dominates small
    functions over tuples of arrays.
    """
    folder = _cache_folder(Path(function.__code__.co_filename))
    configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return _compile(function, cache=folder is not None, nogil=True)
    finally:
        numba.config.CACHE_DIR = configured


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. Calling it from Python crashes the process."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: _Function) -> _Function:
    """A `subroutine` that LLVM must inline: for the few lines inside a hot loop."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def _compile(function: _Function, **options: bool) -> _Function:
    compiler = numba.njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)
    return cast(_Function, compiler(function))


@functools.cache
def _cache_folder(source: Path) -> str | None:
    root = _cache_root()
    if root is None or not source.is_file():
        return None
    sources = b"".join(path.read_bytes() for path in sorted(_with_imports(source)))
    home = root / f"{source.stem}-{_digest(os.fsencode(source))}"
    current = home / _digest(sources)
    for old in home.glob("*"):
        if old != current:
            shutil.rmtree(old, ignore_errors=True)
    return str(current) if _is_writable(current) else None


@functools.cache
def _cache_root() -> Path | None:
    places = [_PACKAGE / "__pycache__", platformdirs.user_cache_path("mapftw-env")]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR))
    return next((place / "kernels" for place in places if _is_writable(place / "kernels")), None)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _with_imports(source: Path) -> set[Path]:
    found, pending = {source}, [source]
    while pending:
        fresh = _direct_imports(pending.pop()) - found
        found |= fresh
        pending.extend(fresh)
    return found


@functools.cache
def _direct_imports(source: Path) -> frozenset[Path]:
    files: list[Path] = []
    for prefix, module, names in _PROJECT_IMPORT.findall(source.read_text(encoding="utf-8")):
        is_relative = prefix.startswith(".")
        for folder in [source.parents[len(prefix) - 1]] if is_relative else _FOLDERS:
            target = folder.joinpath(*module.split("."))
            files.append(target.with_suffix(".py"))
            files.extend(target / f"{name}.py" for name in re.findall(r"\w+", names))
    return frozenset(path for path in files if path.is_file())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]
