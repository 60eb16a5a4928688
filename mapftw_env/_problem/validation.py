"""Checks on the parts of an instance, each with a message that names the agent or field."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int32s
from mapftw_env._errors import InputError, require_integer, require_number, shown
from mapftw_env._problem.graph import grid_graph, region_labels
from mapftw_env._problem.limits import check_limits

FREE_SYMBOLS = ".GS"
WALL_SYMBOLS = "@#OTW"

# How messages name an agent, given its index.
Label = Callable[[int], str]


def is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def parse_grid(grid: Any) -> Bools:
    """A fresh obstacle mask, from rows of text or from rows of booleans (true is blocked)."""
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
    return np.isin(symbols, list(WALL_SYMBOLS.encode()))


def _grid_from_flags(rows: Any) -> Bools:
    scalars = isinstance(rows, np.ndarray) or all(np.isscalar(x) for row in rows for x in row)
    flags = np.asarray(rows if scalars else [])
    if flags.ndim != 2 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError("a grid of numbers must hold only 0 (free) and 1 (blocked)")
    return np.array(flags, dtype=np.bool_, order="C")


def _pair(value: Any, field: str, form: str) -> tuple[object, object]:
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{field} must be {form}, not {shown(value)}")
    return value[0], value[1]


def parse_cells(cells: Any, role: str, obstacles: Bools, label: Label) -> Int32s:
    """`(agents, 2)` free cells. `role` is "start" or "goal"."""
    parsed = []
    for agent, cell in enumerate(cells):
        field = f"{label(agent)}: {role}"
        row, col = (require_integer(x, field) for x in _pair(cell, field, "[row, col]"))
        if fault := _cell_fault(obstacles, row, col):
            fits_swapped = _cell_fault(obstacles, col, row) is None
            hint = "; it would fit with x and y (column and row) swapped" if fits_swapped else ""
            raise InputError(f"{field} (row {shown(row)}, col {shown(col)}) is {fault}{hint}")
        parsed.append((row, col))
    return np.array(parsed, dtype=np.int32)


def _cell_fault(obstacles: Bools, row: int, col: int) -> str | None:
    height, width = obstacles.shape
    if not (0 <= row < height and 0 <= col < width):
        return f"off the map of {height} rows and {width} columns"
    return "on a wall" if obstacles[row, col] else None


def parse_windows(windows: Any, label: Label) -> Float64s:
    parsed = []
    for agent, window in enumerate(windows):
        field = f"{label(agent)}: window"
        bounds = _pair(window, field, "[early, last]")
        early = require_number(bounds[0], f"{field}'s early", low=0)
        last = require_number(bounds[1], f"{field}'s last", low=0)
        if early > last:
            raise InputError(f"{field} has early {early:.15g} > last {last:.15g}")
        parsed.append((early + 0.0, last + 0.0))  # adding zero turns -0.0 into 0.0
    return np.array(parsed, dtype=np.float64)


def parse_names(names: Any, count: int) -> tuple[str | None, ...]:
    if names is None:
        return (None,) * count
    if not is_list(names) or len(names) != count:
        raise InputError(f"names must be a list of {count} names, not {shown(names)}")
    for agent, name in enumerate(names):
        is_text = isinstance(name, str) and not any("\ud800" <= x <= "\udfff" for x in name)
        if name is not None and not is_text:
            raise InputError(f"agent {agent}: name must be text, not {shown(name)}")
    return tuple(str(name) if name else None for name in names)


def check_distinct(cells: Int32s, role: str, label: Label) -> None:
    owners: dict[tuple[int, int], int] = {}
    for agent, (row, col) in enumerate(cells.tolist()):
        owner = owners.setdefault((row, col), agent)
        if owner != agent:
            raise InputError(
                f"{label(agent)}: duplicate {role} (row {row}, col {col}), "
                f"shared with {label(owner)}"
            )


def check_reachable(obstacles: Bools, starts: Int32s, goals: Int32s, label: Label) -> None:
    graph = grid_graph(obstacles)
    region = region_labels(graph.neighbours)[graph.vertex_at]
    cut_off = np.flatnonzero(region[*starts.T] != region[*goals.T])
    if len(cut_off):
        agent = int(cut_off[0])
        row, col = goals[agent]
        raise InputError(
            f"{label(agent)}: goal (row {row}, col {col}) is unreachable from its start"
        )
