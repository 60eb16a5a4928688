"""Starts and goals, drawn from a map's largest connected region."""

import numpy as np

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env.generation._random import Stream, below


def largest_region(grid: Bools) -> Int32s:
    """Its cells, as `row * width + col` in rising order. Of equal regions the first is taken."""
    cells = np.empty(grid.size, dtype=np.int32)
    return cells[: _find_largest_region(grid, np.empty_like(cells), cells)]


def draw_agents(region: Int32s, width: int, count: int, stream: Stream) -> tuple[Int32s, Int32s]:
    """Distinct starts and distinct goals, no agent on its own. Shuffles `region`."""
    starts, goals = np.empty((count, 2), dtype=np.int32), np.empty((count, 2), dtype=np.int32)
    _place_agents(region, width, stream, starts, goals)
    return starts, goals


@inlined
def _root(parents: Int32s, cell: int) -> int:
    while parents[cell] != cell:
        parents[cell] = parents[parents[cell]]
        cell = parents[cell]
    return cell


@subroutine
def _link_regions(grid: Bools, parents: Int32s) -> None:
    """Union-find in reading order. A region's root is its first cell."""
    height, width = grid.shape
    for row in range(height):
        for col in range(width):
            cell = root = row * width + col
            if not grid[row, col]:
                if col and not grid[row, col - 1]:
                    root = parents[cell - 1]
                if row and not grid[row - 1, col]:
                    above = _root(parents, cell - width)
                    parents[max(root, above)] = min(root, above)
                    root = min(root, above)
            parents[cell] = root


@kernel
def _find_largest_region(grid: Bools, parents: Int32s, cells: Int32s) -> int:
    _link_regions(grid, parents)
    sizes = cells  # not needed for the answer until the sizes are done with
    for cell in range(len(parents)):
        parents[cell] = parents[parents[cell]]
        sizes[cell] = 0
        sizes[parents[cell]] += not grid.flat[cell]
    largest = 0
    for cell in range(len(parents)):
        if sizes[cell] > sizes[largest]:
            largest = cell
    count, found = sizes[largest], 0
    for cell in range(len(parents)):
        cells[found] = cell
        found += parents[cell] == largest
    return int(count)


@subroutine
def _sample_cells(region: Int32s, width: int, stream: Stream, out: Int32s) -> None:
    for index in range(len(out)):
        other = index + below(stream, len(region) - index)
        region[index], region[other] = region[other], region[index]
        out[index, 0], out[index, 1] = divmod(region[index], width)


@kernel
def _place_agents(
    region: Int32s, width: int, stream: Stream, starts: Int32s, goals: Int32s
) -> None:
    _sample_cells(region, width, stream, starts)
    # Drawing all goals again keeps them uniform. At least one draw in three succeeds.
    clash = True
    while clash:
        _sample_cells(region, width, stream, goals)
        clash = False
        for agent in range(len(starts)):
            clash |= starts[agent, 0] == goals[agent, 0] and starts[agent, 1] == goals[agent, 1]
