"""Starts and goals, drawn from a map's largest connected region."""

import numpy as np

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._generation.random import Stream, below
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._problem.graph import Graph, graph_topology
from mapftw_env._problem.maps import Map


def largest_region(grid: Bools) -> Int32s:
    """Its cells, as `row * width + col` in rising order. Of equal regions the first is taken."""
    cells = np.empty(grid.size, dtype=np.int32)
    return cells[: _find_largest_region(grid, np.empty_like(cells), cells)]


def largest_component(graph: Graph) -> Int32s:
    """The layout's own vertices in the strongly connected component that has most of them."""
    topology = graph_topology(graph)
    is_own = np.ones(topology.num_vertices, dtype=np.bool_)
    if graph.intermediate:
        is_own[topology.parse_path(graph.intermediate)] = False
    largest = np.bincount(topology.components[is_own], minlength=1).argmax()
    return np.flatnonzero(is_own & (topology.components == largest)).astype(np.int32)


def draw_agents(region: Int32s, count: int, stream: Stream) -> Int32s:
    """`(2, count)`: distinct starts and distinct goals, no agent on its own. Shuffles `region`."""
    ends = np.empty((2, count), dtype=np.int32)
    _place_agents(region, stream, ends)
    return ends


def region_positions(map: Map, members: Int32s) -> Int32s:
    """The positions of some members of a region or component."""
    if isinstance(map, Graph):
        return members
    cells = np.empty((*members.shape, 2), dtype=np.int32)
    np.divmod(members, map.shape[1], out=(cells[..., 0], cells[..., 1]))
    return cells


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
def _sample(region: Int32s, stream: Stream, out: Int32s) -> None:
    for index in range(len(out)):
        other = index + below(stream, len(region) - index)
        region[index], region[other] = region[other], region[index]
        out[index] = region[index]


@kernel
def _place_agents(region: Int32s, stream: Stream, ends: Int32s) -> None:
    starts, goals = ends[0], ends[1]
    _sample(region, stream, starts)
    # Drawing all goals again keeps them uniform. At least one draw in three succeeds.
    clash = True
    while clash:
        _sample(region, stream, goals)
        clash = False
        for agent in range(len(starts)):
            clash |= starts[agent] == goals[agent]
