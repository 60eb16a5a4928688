"""The lengths of trips on a grid, by A* with the Manhattan distance.

A move either keeps a cell's estimate or raises it by 2, so two stacks stand in for the heap.
"""

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE

_WALL = np.iinfo(np.int32).max


def grid_trip_lengths(free: Bools, starts: Int32s, goals: Int32s) -> Int64s:
    """`free` must have walls all round. The ends are rows and columns in it."""
    lengths, width = np.empty(len(starts), np.int64), free.shape[1]
    closed_by = np.where(free, -1, _WALL).astype(np.int32).ravel()
    # A cell is stacked at most once from each side.
    stacks = np.empty((2, 4 * free.size + 4, 2), np.uint32)
    _fill_lengths(closed_by, width, starts, goals, stacks, lengths)
    return lengths


@kernel
def _fill_lengths(
    closed_by: Int32s,
    width: int,
    starts: Int32s,
    goals: Int32s,
    stacks: NDArray[np.uint32],
    lengths: Int64s,
) -> None:
    for trip in range(len(starts)):
        stacks[0, 0, 0], stacks[0, 0, 1] = starts[trip, 0], starts[trip, 1]
        length = _detour(closed_by, width, trip, goals[trip], stacks)
        for axis in range(2):
            length += abs(starts[trip, axis] - goals[trip, axis])
        lengths[trip] = min(length, UNREACHABLE)


@subroutine
def _detour(
    closed_by: Int32s, width: int, trip: int, goal: Int32s, stacks: NDArray[np.uint32]
) -> int:
    """From the first stack's one cell. `closed_by` has the last trip to close each cell."""
    goal_row, goal_col = integer(goal[0]), integer(goal[1])
    detour, size = 0, 1
    while size:
        level, raised, later = stacks[detour >> 1 & 1], stacks[~detour >> 1 & 1], 0
        while size:
            size -= 1
            row, col = integer(level[size, 0]), integer(level[size, 1])
            if closed_by[row * width + col] == trip:
                continue
            if row == goal_row and col == goal_col:
                return detour
            closed_by[row * width + col] = trip
            for down, right in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                is_open = closed_by[(row + down) * width + col + right] < trip
                is_nearer = down * (goal_row - row) + right * (goal_col - col) > 0
                # Written to both and counted in at most one: branches here cannot be predicted.
                level[size, 0] = raised[later, 0] = row + down
                level[size, 1] = raised[later, 1] = col + right
                size, later = size + (is_open & is_nearer), later + (is_open & ~is_nearer)
        detour, size = detour + 2, later
    return UNREACHABLE
