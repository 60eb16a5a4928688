"""Breadth-first search over a table of moves.

A table has a row for each vertex, which lists the vertices that its moves lead to and NO_VERTEX in
unused slots. Searching the table of predecessors gives distances to a vertex, and not from it.
"""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import integer, kernel, subroutine

NO_VERTEX = -1
# Above any horizon, yet safe to add a time to in 32 bits.
UNREACHABLE = 1 << 30
# Only a grid has gaps in its rows. Beyond its four slots, padding ends a row: hubs make it long.
_SLOTS_WITH_GAPS = 4


def distances_from(table: Int32s, sources: Int32s, out: Int32s | None = None) -> Int32s:
    """`(sources, vertices)` shortest distances, UNREACHABLE where there is no way."""
    if out is None:
        out = np.empty((len(sources), len(table)), dtype=np.int32)
    out.fill(UNREACHABLE)
    queue = np.empty(len(table), dtype=np.int32)
    _fill_distances(table, np.array(sources, dtype=np.int32), out, queue)
    return out


def trip_lengths(successors: Int32s, starts: Int32s, goals: Int32s) -> Int64s:
    """The shortest distance from each start to its goal, or UNREACHABLE."""
    lengths = np.empty(len(starts), dtype=np.int64)
    distance = np.full(len(successors), UNREACHABLE, dtype=np.int32)
    ends = np.array([starts, goals], dtype=np.int32)
    _fill_trip_lengths(successors, ends[0], ends[1], distance, np.empty_like(distance), lengths)
    return lengths


def region_labels(neighbours: Int32s) -> Int32s:
    """Per vertex, the lowest vertex of its connected region. Every move must run both ways."""
    labels = np.full(len(neighbours), UNREACHABLE, dtype=np.int32)
    _fill_labels(neighbours, labels, np.empty_like(labels))
    return labels


@subroutine
def flood(table: Int32s, source: int, target: int, distance: Int32s, queue: Int32s) -> int:
    """Search the vertices still UNREACHABLE, up to `target` or with NO_VERTEX all of them.

    Returns how many it reached: they are the first of `queue`.
    """
    distance[source] = 0
    queue[0] = source
    head, tail = 0, 1
    while head < tail and queue[head] != target:
        vertex = queue[head]
        head += 1
        for slot in range(table.shape[1]):
            other = table[vertex, slot]
            if other >= 0 and distance[other] == UNREACHABLE:
                distance[other] = distance[vertex] + 1
                queue[tail] = other
                tail += 1
            elif slot >= _SLOTS_WITH_GAPS and other < 0:
                break
    return tail


@kernel
def _fill_distances(table: Int32s, sources: Int32s, out: Int32s, queue: Int32s) -> None:
    for index in range(len(sources)):
        flood(table, integer(sources[index]), integer(NO_VERTEX), out[index], queue)


@kernel
def _fill_trip_lengths(
    table: Int32s, starts: Int32s, goals: Int32s, distance: Int32s, queue: Int32s, lengths: Int64s
) -> None:
    for trip in range(len(starts)):
        reached = flood(table, integer(starts[trip]), integer(goals[trip]), distance, queue)
        lengths[trip] = distance[goals[trip]]
        for index in range(reached):
            distance[queue[index]] = UNREACHABLE


@kernel
def _fill_labels(neighbours: Int32s, labels: Int32s, queue: Int32s) -> None:
    for source in range(len(labels)):
        if labels[source] == UNREACHABLE:
            for index in range(flood(neighbours, source, integer(NO_VERTEX), labels, queue)):
                labels[queue[index]] = source
