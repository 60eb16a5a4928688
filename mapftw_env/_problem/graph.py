"""A grid as a graph: vertex numbers, a neighbour table, distances and connected regions."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._jit import kernel, subroutine

NO_VERTEX = -1
# Above any horizon, yet safe to add a time to in 32 bits.
UNREACHABLE = 1 << 30


class Graph(NamedTuple):
    vertex_at: Int32s  # (height, width), NO_VERTEX on obstacles
    cells: Int32s  # (vertices, 2): each vertex's row and column
    neighbours: Int32s  # (vertices, 4): where actions 1 to 4 lead, NO_VERTEX into a wall


def grid_graph(obstacles: Bools) -> Graph:
    height, width = obstacles.shape
    free = ~obstacles
    padded = np.full((height + 2, width + 2), NO_VERTEX, dtype=np.int32)
    padded[1:-1, 1:-1][free] = np.arange(np.count_nonzero(free), dtype=np.int32)
    sides = (padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:])
    return Graph(
        vertex_at=padded[1:-1, 1:-1].copy(),
        cells=np.ascontiguousarray(np.argwhere(free), dtype=np.int32),
        neighbours=np.stack([side[free] for side in sides], axis=1),
    )


def distances_from(neighbours: Int32s, sources: Int32s, out: Int32s | None = None) -> Int32s:
    """`(sources, vertices)` shortest distances, UNREACHABLE where there is no way."""
    if out is None:
        out = np.empty((len(sources), len(neighbours)), dtype=np.int32)
    out.fill(UNREACHABLE)
    queue = np.empty(len(neighbours), dtype=np.int32)
    _fill_distances(neighbours, np.array(sources, dtype=np.int32), out, queue)
    return out


def region_labels(neighbours: Int32s) -> Int32s:
    """Per vertex, the lowest vertex of its connected region."""
    labels = np.full(len(neighbours), UNREACHABLE, dtype=np.int32)
    _fill_labels(neighbours, labels, np.empty_like(labels))
    return labels


@subroutine
def _flood(neighbours: Int32s, source: int, distance: Int32s, queue: Int32s) -> int:
    """Breadth-first search over vertices still UNREACHABLE. Returns how many it queued."""
    distance[source] = 0
    queue[0] = source
    head, tail = 0, 1
    while head < tail:
        vertex = queue[head]
        head += 1
        for side in range(neighbours.shape[1]):
            other = neighbours[vertex, side]
            if other >= 0 and distance[other] == UNREACHABLE:
                distance[other] = distance[vertex] + 1
                queue[tail] = other
                tail += 1
    return tail


@kernel
def _fill_distances(neighbours: Int32s, sources: Int32s, out: Int32s, queue: Int32s) -> None:
    for index in range(len(sources)):
        _flood(neighbours, int(sources[index]), out[index], queue)


@kernel
def _fill_labels(neighbours: Int32s, labels: Int32s, queue: Int32s) -> None:
    for source in range(len(labels)):
        if labels[source] == UNREACHABLE:
            for index in range(_flood(neighbours, source, labels, queue)):
                labels[queue[index]] = source
