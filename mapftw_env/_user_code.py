"""Users' policies and wrappers: importing them, reading their signatures, placing their errors."""

import importlib
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mapftw_env._errors import InputError, described


def is_reference(text: str) -> bool:
    """Whether `text` is like `module:name` or `path/file.py:name`."""
    module, _, attribute = text.rpartition(":")
    return bool(module) and all(part.isidentifier() for part in attribute.split("."))


def imported(reference: str, role: str) -> Any:
    """What `reference` names. The working directory is importable. `role` is for messages."""
    module, _, attribute = reference.rpartition(":")
    folder, name = Path.cwd(), module
    if module.endswith(".py"):
        file = existing_file(module).resolve()
        folder, name = file.parent, file.stem
    try:
        found: Any = _import_from(folder, name)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import the {role}'s {module!r}: {located(error)}") from error
    if name != module and Path(getattr(found, "__file__", None) or "").resolve() != file:
        raise InputError(f"{module}: another module is called {name!r} already; rename the file")
    for part in attribute.split("."):
        if not hasattr(found, part):
            raise InputError(f"the {role}'s module {module!r} has no {attribute!r}")
        found = getattr(found, part)
    return found


def existing_file(name: str) -> Path:
    path = Path(name).expanduser()
    if not path.is_file():
        raise InputError(f"{name}: no such file")
    return path


def requires(function: Callable[..., Any], name: str) -> bool:
    """Whether `function` has, after its first parameter, one called `name` without a default."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # no parameters, or a built-in that does not tell
        return False
    return any(
        item.name == name
        and item.default is item.empty
        and item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
        for item in others
    )


def located(error: BaseException, *remarks: str) -> str:
    """The error on one line, with `remarks` and the last line of the user's code that ran."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not is_ours(frame.f_globals.get("__name__"))
        and not frame.f_code.co_filename.startswith(("<frozen", importlib.__path__[0]))
    ]
    users = [place for place in places if not _is_installed(place[0])]
    if not places and not isinstance(error, InputError | ImportError | SyntaxError):
        last = traceback.extract_tb(error.__traceback__)[-1]
        places = [(last.filename, last.lineno or 0)]
    where = [f"{Path(file).name}, line {line}" for file, line in (users or places)[-1:]]
    details = "; ".join([*remarks, *where])
    return f"{described(error)} ({details})" if details else described(error)


def is_ours(module: object) -> bool:
    return str(module).partition(".")[0] == "mapftw_env"


def _is_installed(file: str) -> bool:
    folders = {"site-packages", "dist-packages"}
    is_standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    # Compiled extensions put their .pyx and .c sources into tracebacks.
    is_compiled = Path(file).suffix in (".pyx", ".pxd", ".pxi", ".c")
    return is_standard or is_compiled or not folders.isdisjoint(Path(file).parts)


def _import_from(folder: Path, name: str) -> object:
    """Import with `folder` searched first. It then stays last, for the module's later imports."""
    entry = str(folder)
    sys.path.insert(0, entry)
    importlib.invalidate_caches()
    try:
        return importlib.import_module(name)
    finally:
        if entry not in sys.path[1:]:
            sys.path.append(entry)
        sys.path.remove(entry)
