"""A grid as a graph: vertex numbers, a neighbour table, distances and connected regions."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE, distances_from

__all__ = ["NO_VERTEX", "UNREACHABLE", "Graph", "distances_from", "grid_graph"]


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
