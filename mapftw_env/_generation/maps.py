"""Map generators. Each puts obstacles on an empty grid."""

import numpy as np

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._generation.random import Stream, below
from mapftw_env._jit import kernel, subroutine

MAP_KINDS = ("random", "warehouse", "maze", "rooms")

# Distances between parallel walls. Corridors are two cells wide so that agents can pass.
_MAZE_PITCH = 3
_ROOM_PITCH = 5
_SHELF_PITCH = 3
_SHORTEST_SHELF, _LONGEST_SHELF = 4, 8


def draw_map(kind: str, shape: tuple[int, int], obstacles: int, stream: Stream) -> Bools:
    """A map of one of `MAP_KINDS`. Only a random map uses the number of `obstacles`."""
    grid = np.zeros(shape, dtype=np.bool_)
    if kind == "random":
        _scatter(grid.reshape(-1), obstacles, stream)
    elif kind == "warehouse":
        _warehouse(grid, stream)
    elif kind == "rooms":
        _rooms(grid, stream)
    else:
        _maze(grid, np.full(grid.size, -1, dtype=np.int32), stream)
    return grid


@kernel
def _scatter(cells: Bools, count: int, stream: Stream) -> None:
    """Floyd's sampling: every set of `count` cells is equally likely."""
    for newest in range(len(cells) - count, len(cells)):
        cell = below(stream, newest + 1)
        cells[newest] = cells[cell]
        cells[cell] = True


@kernel
def _warehouse(grid: Bools, stream: Stream) -> None:
    """Shelves two cells deep between one-cell aisles, with an open bay left and right."""
    height, width = grid.shape
    inner_width = width - 2 * max(1, width // 8)
    length = _SHORTEST_SHELF + below(stream, _LONGEST_SHELF - _SHORTEST_SHELF + 1)
    pitch = max(1, min(length, inner_width)) + 1
    rows = (height - 1) // _SHELF_PITCH * _SHELF_PITCH - 1
    cols = (inner_width + 1) // pitch * pitch - 1
    for row in range(rows):
        for col in range(cols):
            is_aisle = (row + 1) % _SHELF_PITCH == 0 or (col + 1) % pitch == 0
            grid[(height - rows) // 2 + row, (width - cols) // 2 + col] = not is_aisle


@subroutine
def _partition(grid: Bools, pitch: int) -> tuple[int, int]:
    """Wall the grid into rows and columns of chambers. The last of each takes what is left."""
    height, width = grid.shape
    rows, cols = max(1, (height + 1) // pitch), max(1, (width + 1) // pitch)
    for row in range(height):
        for col in range(width):
            across = (row + 1) % pitch == 0 and row + 1 < rows * pitch
            along = (col + 1) % pitch == 0 and col + 1 < cols * pitch
            grid[row, col] = across or along
    return rows, cols


@kernel
def _rooms(grid: Bools, stream: Stream) -> None:
    """Rooms with a one-cell door to each neighbour."""
    rows, cols = _partition(grid, _ROOM_PITCH)
    door_rows, door_cols = min(_ROOM_PITCH - 1, len(grid)), min(_ROOM_PITCH - 1, grid.shape[1])
    for top in range(0, rows * _ROOM_PITCH, _ROOM_PITCH):
        for left in range(0, cols * _ROOM_PITCH, _ROOM_PITCH):
            if top:
                grid[top - 1, left + below(stream, door_cols)] = False
            if left:
                grid[top + below(stream, door_rows), left - 1] = False


@kernel
def _maze(grid: Bools, parents: Int32s, stream: Stream) -> None:
    """A random depth-first spanning tree of the chambers. `parents` starts as -1."""
    rows, cols = _partition(grid, _MAZE_PITCH)
    root = chamber = below(stream, rows * cols)
    parents[root] = root
    while True:
        onward = _unvisited_neighbour(parents, chamber, rows, cols, stream)
        if onward >= 0:
            _join(grid, max(chamber, onward), abs(chamber - onward) == cols, cols)
            parents[onward] = chamber
            chamber = onward
        elif chamber == root:
            return
        else:
            chamber = parents[chamber]


@subroutine
def _unvisited_neighbour(
    parents: Int32s, chamber: int, rows: int, cols: int, stream: Stream
) -> int:
    row, col = divmod(chamber, cols)
    chosen, seen = -1, 0
    for near_row, near_col in ((row - 1, col), (row + 1, col), (row, col - 1), (row, col + 1)):
        near = near_row * cols + near_col
        if 0 <= near_row < rows and 0 <= near_col < cols and parents[near] < 0:
            seen += 1
            if below(stream, seen) == 0:
                chosen = near
    return chosen


@subroutine
def _join(grid: Bools, chamber: int, upward: bool, cols: int) -> None:
    """Remove the wall above a chamber, or the one to its left."""
    top, left = chamber // cols * _MAZE_PITCH, chamber % cols * _MAZE_PITCH
    for along in range(_MAZE_PITCH - 1):
        row, col = (top - 1, left + along) if upward else (top + along, left - 1)
        if row < grid.shape[0] and col < grid.shape[1]:
            grid[row, col] = False
