"""Where each vertex and move lies in the tables of negotiation.

Vertices become cells, numbered row after row, and no move crosses more than one row. A grid keeps
its own rows, walls included and with a wall all round, so that a cell's neighbours lie at fixed
offsets. A graph's rows are the levels of a breadth-first search, as in Cuthill and McKee's order.
Each of its cells has the same number of arcs into it. A vertex with more is followed by overflow
cells, which hold the rest and are otherwise walls.

A resource is what two agents cannot use at once. The first resources are the cells. A grid then has
each cell's edge to the right, and each one's edge down. A graph has one for each arc.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import kernel

from ..._adjacency import Adjacency, adjacent
from ..._problem import NONE, Problem, count_vertices

# Each vertex's arcs are padded, with arcs from itself, to a multiple of this.
ARCS_PER_CELL = 4


class Layout(NamedTuple):
    width: int  # of a grid's rows; 0 on a graph
    cells: Int32s  # (vertices,): the cell of each
    rows: Int32s  # (cells,): the row of each. No vertex is in the first or the last row
    row_begin: Int64s  # (rows + 1,)
    arc_begin: NDArray[np.uint32]  # (cells + 1,): where the arcs into each one's vertex begin
    origins: NDArray[np.uint32]  # (arcs,): the cell that each comes from
    resources: Int32s  # (arcs, 2): what each pays for, and what else it uses or NONE
    overflow: Int64s  # the overflow cells, in order
    overflow_begin: Int64s  # (cells + 1,): how many of them come before each cell


def count_resources(problem: Problem) -> int:
    if len(problem.cells):
        height, width = _padded_shape(problem)
        return 3 * height * width
    return (1 + ARCS_PER_CELL) * int(_cell_counts(problem).sum())


def span(problem: Problem) -> int:
    """About how many moves it takes to cross the map."""
    if len(problem.cells):
        return int(np.ptp(problem.cells, axis=0).sum())
    return int(_levels(problem).max())


def make_layout(problem: Problem) -> Layout:
    rows: NDArray[np.signedinteger]
    if len(problem.cells):
        height, width = _padded_shape(problem)
        row, column = (problem.cells - problem.cells.min(axis=0)).T
        cells, rows = (row + 1) * width + column, np.arange(height).repeat(width)
        overflow = np.empty(0, np.int64)
    else:
        levels = _levels(problem)
        height, width = int(levels.max()) + 2, 0
        order = np.argsort(levels, kind="stable")
        counts = _cell_counts(problem)[order]
        cells, rows = (np.cumsum(counts) - counts)[np.argsort(order)], levels[order].repeat(counts)
        overflow = np.setdiff1d(np.arange(len(rows)), cells, assume_unique=True)
    origins, targets = _arcs(problem, cells)
    return Layout(
        width=width,
        cells=cells.astype(np.int32),
        rows=rows.astype(np.int32),
        row_begin=np.searchsorted(rows, np.arange(height + 1)),
        arc_begin=np.searchsorted(targets, np.arange(len(rows) + 1)).astype(np.uint32),
        origins=origins.astype(np.uint32),
        resources=(_grid_edges if width else _graph_edges)(origins, targets, len(rows)),
        overflow=overflow,
        overflow_begin=np.searchsorted(overflow, np.arange(len(rows) + 1)),
    )


def _padded_shape(problem: Problem) -> tuple[int, int]:
    """One column of wall serves as both the right and the left edge."""
    rows, columns = np.ptp(problem.cells, axis=0) + 1
    return int(rows) + 2, int(columns) + 1


def _cell_counts(problem: Problem) -> Int32s:
    counts: Int32s = -(-np.maximum(1, problem.predecessors.degrees) // ARCS_PER_CELL)
    return counts


def _arcs(problem: Problem, cells: Int64s) -> tuple[Int64s, Int64s]:
    """The origins and targets of all arcs, in order of their targets."""
    table, degrees = problem.predecessors
    vertices = np.arange(len(table))
    padding = vertices.repeat(ARCS_PER_CELL * _cell_counts(problem) - degrees)
    origins = cells[np.append(table[table != NONE], padding)].astype(np.int64)
    targets = cells[np.append(vertices.repeat(degrees), padding)].astype(np.int64)
    order = np.argsort(targets, kind="stable")
    return origins[order], targets[order]


def _grid_edges(origins: Int64s, targets: Int64s, cells: int) -> Int32s:
    """Opposite moves share an edge, which is filed under the lower of its two cells."""
    edges = np.where(abs(origins - targets) == 1, cells, 2 * cells) + np.minimum(origins, targets)
    return np.stack([edges, np.full_like(edges, NONE)], axis=1, dtype=np.int32)


def _graph_edges(origins: Int64s, targets: Int64s, cells: int) -> Int32s:
    """A move also uses the opposite arc, if there is one."""
    keys, opposite_keys = origins * cells + targets, targets * cells + origins
    order = np.argsort(keys)
    opposite = order[np.searchsorted(keys[order], opposite_keys).clip(max=len(keys) - 1)]
    has_opposite: Bools = keys[opposite] == opposite_keys
    both = [cells + np.arange(len(keys)), np.where(has_opposite, cells + opposite, NONE)]
    return np.stack(both, axis=1, dtype=np.int32)


def _levels(problem: Problem) -> Int32s:
    """From 1 up. The search starts where another ended, which gives many short rows."""
    levels, queue = np.empty((2, count_vertices(problem)), np.int32)
    queue[-1] = 0
    for _ in range(2):
        levels.fill(0)
        _fill_levels(problem.successors, problem.predecessors, int(queue[-1]), levels, queue)
    return levels


@kernel
def _fill_levels(
    successors: Adjacency, predecessors: Adjacency, root: int, levels: Int32s, queue: Int32s
) -> None:
    """Breadth-first along moves in either direction. Parts that are not connected follow on."""
    levels[root], queue[0] = 1, root
    tail, unseen = 1, 0
    for head in range(len(queue)):
        if head == tail:
            while levels[unseen]:
                unseen += 1
            levels[unseen], queue[tail] = levels[queue[head - 1]] + 1, unseen
            tail += 1
        for adjacency in (successors, predecessors):
            for other in adjacent(adjacency, queue[head]):
                if levels[other] == 0:
                    levels[other], queue[tail] = levels[queue[head]] + 1, other
                    tail += 1
