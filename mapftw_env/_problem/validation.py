"""Checks on the parts of an instance, each with a message that names the agent or field."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, Float64s
from mapftw_env._errors import InputError, require_number, shown
from mapftw_env._problem.limits import MAX_COORDINATE, check_limits

FREE_SYMBOLS = ".GSE"
WALL_SYMBOLS = "@#OTW"

# How messages name an agent or a task, given its index.
Label = Callable[[int], str]


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def parse_grid(grid: Any) -> Bools:
    """A fresh obstacle mask, from rows of text or from rows of booleans (true is blocked)."""
    if isinstance(grid, str) and "\n" in grid:
        grid = grid.split()
    if not is_list(grid) or len(grid) == 0:
        raise InputError(f"grid must be a non-empty list of rows, not {shown(grid)}")
    as_text = isinstance(grid[0], str)
    for index, row in enumerate(grid):
        if not (isinstance(row, str) if as_text else is_list(row)) or len(row) == 0:
            raise InputError(f'grid row {index} must be a row such as "..@.", not {shown(row)}')
        if len(row) != len(grid[0]):
            raise InputError(f"grid row {index} has {len(row)} cells, but row 0 has {len(grid[0])}")
    check_limits(cells=len(grid) * len(grid[0]))
    return _grid_from_text(grid) if as_text else _grid_from_flags(grid)


def _grid_from_text(rows: Sequence[str]) -> Bools:
    for index, row in enumerate(rows):
        if unknown := row.lstrip(FREE_SYMBOLS + WALL_SYMBOLS):
            raise InputError(
                f"grid row {index}, column {len(row) - len(unknown)}: unknown symbol "
                f"{unknown[0]!r} ('.' is free, '@' is blocked)"
            )
    symbols = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(len(rows), -1)
    if all(any(wall in row for row in rows) for wall in "#@"):
        warnings.warn(
            "the map mixes '#' and '@', and both are read as walls; if it is POGEMA's, "
            "where '@' is a free cell, replace '@' with '.'",
            stacklevel=2,
        )
    return np.isin(symbols, list(WALL_SYMBOLS.encode()))


def _grid_from_flags(rows: Any) -> Bools:
    scalars = isinstance(rows, np.ndarray) or all(np.isscalar(x) for row in rows for x in row)
    flags = np.asarray(rows if scalars else [])
    if flags.ndim != 2 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError("a grid of numbers must hold only 0 (free) and 1 (blocked)")
    return np.array(flags, dtype=np.bool_, order="C")


def parse_pair(value: Any, field: str, form: str) -> tuple[object, object]:
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{field} must be {form}, not {shown(value)}")
    return value[0], value[1]


def parse_point(point: Any, field: str) -> tuple[float, float]:
    x, y = parse_pair(point, field, "[x, y]")
    limits = (-MAX_COORDINATE, MAX_COORDINATE)
    return require_number(x, field, *limits) + 0.0, require_number(y, field, *limits) + 0.0


def parse_windows(windows: Any, label: Label) -> Float64s:
    parsed = []
    for agent, window in enumerate(windows):
        field = f"{label(agent)}: window"
        bounds = parse_pair(window, field, "[early, last]")
        early = require_number(bounds[0], f"{field}'s early", low=0)
        last = require_number(bounds[1], f"{field}'s last", low=0)
        if early > last:
            raise InputError(f"{field} has early {early:.15g} > last {last:.15g}")
        parsed.append((early + 0.0, last + 0.0))  # adding zero turns -0.0 into 0.0
    return np.array(parsed, dtype=np.float64)


def is_text(value: object) -> bool:
    """Whether it is a string that a file can hold: one without lone surrogates."""
    return isinstance(value, str) and (
        value.isascii() or not any("\ud800" <= letter <= "\udfff" for letter in value)
    )


def parse_names(names: Any, count: int, owner: str) -> tuple[str | None, ...]:
    if names is None:
        return (None,) * count
    if not is_list(names) or len(names) != count:
        raise InputError(f"names must be a list of {count} names, not {shown(names)}")
    for index, name in enumerate(names):
        if name is not None and not is_text(name):
            raise InputError(f"{owner} {index}: name must be text, not {shown(name)}")
    return tuple(str(name) if name else None for name in names)


def labeller(owner: str, names: Sequence[str | None]) -> Label:
    def label(index: int) -> str:
        name = names[index]
        return f"{owner} {index}" if name is None else f"{owner} {index} ({shown(name)})"

    return label


def common_length(owner: str, **columns: Any) -> int:
    """How many agents or tasks there are. Each column has an entry for each."""
    for field, column in columns.items():
        if not is_list(column):
            raise InputError(
                f"{field} must be a list with an entry per {owner}: got {shown(column)}"
            )
    counts = {field: len(column) for field, column in columns.items()}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{count} {field}" for field, count in counts.items())
        raise InputError(f"each {owner} needs one of each: got {listed}")
    if not (count := max(counts.values())):
        raise InputError(f"there are no {owner}s")
    return count
