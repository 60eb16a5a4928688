"""The decorators behind every Numba kernel."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mapftw_env._errors import InputError
from mapftw_env._kernel_cache import KernelCache

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the kernels of mapftw-env only run compiled: unset it"
    )

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Numba compiles a subroutine again for each integer width or literal, and its `int` keeps both.
integer = cast(Callable[[Any], int], np.int64)


def kernel(function: _Function) -> _Function:
    """Compile and cache a function that Python calls. It may not allocate or return arrays.

    Without Numba's runtime there is no reference counting, which otherwise dominates small
    functions over tuples of arrays.
    """
    dispatcher: Any = _compile(function, nogil=True)
    if Path(function.__code__.co_filename).is_file():
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. Calling it from Python crashes the process."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: _Function) -> _Function:
    """A `subroutine` that LLVM must inline: for the few lines inside a hot loop."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def view(function: _Function) -> _Function:
    """A `subroutine` that returns a slice. None can, so Numba copies its source into the caller."""
    return _compile(function, no_cpython_wrapper=True, inline="always")


def _compile(function: _Function, **options: bool | str) -> _Function:
    compiler = numba.njit(_nrt=False, no_cfunc_wrapper=True, error_model="numpy", **options)
    return cast(_Function, compiler(function))
