"""Each vertex's moves, out or in, so that a search pays for those it has and not for a hub's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, kernel, view
from mapftw_env._problem.distances import NO_VERTEX

_WIDTH_RATIO = 4


class Adjacency(NamedTuple):
    table: Int32s  # (vertices, most moves): the other ends of its moves, then NO_VERTEX
    degrees: Int32s  # (vertices,)


def adjacency_of(table: Int32s) -> Adjacency:
    """From a topology's successors or predecessors."""
    adjacency = Adjacency(np.full_like(table, NO_VERTEX), np.zeros(len(table), np.int32))
    _close_gaps(table, adjacency)
    return adjacency


@view
def adjacent(adjacency: Adjacency, vertex: int) -> Int32s:
    return adjacency.table[vertex, : adjacency.degrees[vertex]]


@inlined
def is_adjacent(adjacency: Adjacency, vertex: int, other: int) -> bool:
    found = False
    for each in adjacent(adjacency, vertex):
        found |= each == other
    return found


def steps_by_degree(adjacency: Adjacency, vertices: Int64s) -> Iterator[tuple[Int64s, Int64s]]:
    """For array code: indices into `vertices`, in batches of like degree, and a table for each.

    A table's row holds the vertex itself, those adjacent to it, and NO_VERTEX as padding.
    """
    degrees, low, high = adjacency.degrees[vertices], -1, _WIDTH_RATIO
    while low < adjacency.table.shape[1]:
        batch = np.flatnonzero((low < degrees) & (degrees <= high))
        if len(batch):
            yield batch, np.column_stack([vertices[batch], adjacency.table[vertices[batch], :high]])
        low, high = high, high * _WIDTH_RATIO


@kernel
def _close_gaps(table: Int32s, adjacency: Adjacency) -> None:
    for vertex in range(len(table)):
        for other in table[vertex]:
            if other != NO_VERTEX:
                adjacency.table[vertex, adjacency.degrees[vertex]] = other
                adjacency.degrees[vertex] += 1
