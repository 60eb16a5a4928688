"""Positions for a graph that has none: pivot MDS, improved by sparse stress majorisation.

NetworkX's counterpart, Kamada-Kawai, needs SciPy and a distance for every pair of vertices.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Float64s, Int32s
from mapftw_env._problem.distances import NO_VERTEX, distances_from, region_labels
from mapftw_env._problem.topology import Topology

Points = NDArray[np.complex128]  # x + iy

# Up to 500 vertices, every one is a pivot, and the stress is the full one.
_PAIRS = 250_000
_FEWEST_PIVOTS = 10
_MOST_ROUNDS, _MOST_PAIRS_IN_ALL = 300, 30_000_000
_SETTLED = 1e-3
_GAP = 1.5


def lay_out(topology: Topology) -> Float64s:
    """`(vertices, 2)`, a move being about 1 long. The same graph gives the same positions."""
    table = np.hstack([topology.successors, topology.predecessors])
    labels = region_labels(table)
    order = np.argsort(labels, kind="stable")
    components = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    components.sort(key=len, reverse=True)
    numbers = np.full(len(table) + 1, NO_VERTEX, dtype=np.int32)  # the last is NO_VERTEX's own
    parts = []
    for members in components:
        numbers[members] = np.arange(len(members))
        parts.append(_connected(numbers[table[members]]))
    points = np.empty(len(table), dtype=np.complex128)
    points[np.concatenate(components)] = _packed(parts)
    return np.stack([points.real, points.imag], axis=1)


def _connected(table: Int32s) -> Points:
    if len(table) <= 2:
        return np.arange(len(table), dtype=np.complex128)
    origins, slots = np.nonzero(table != NO_VERTEX)
    moves = np.unique(np.stack([origins, table[origins, slots]]), axis=1)
    pivots, distances = _pivots(table)
    points = _relaxed(_pivot_mds(distances, moves), moves, pivots, distances)
    return _squared_up(points, moves)


def _pivots(table: Int32s) -> tuple[Int32s, Float64s]:
    """Vertices that are far apart, and their distances to all."""
    count = min(len(table), max(_FEWEST_PIVOTS, _PAIRS // len(table)))
    pivots, distances = np.zeros(count, dtype=np.int32), np.empty((count, len(table)))
    nearest = np.full(len(table), np.inf)
    for row in range(count):
        pivots[row] = nearest.argmax()
        distances[row] = distances_from(table, pivots[row : row + 1])[0]
        nearest = np.minimum(nearest, distances[row])
    return pivots, distances


def _pivot_mds(distances: Float64s, moves: Int32s) -> Points:
    centred = distances**2 - (distances**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    y, x = vectors[:, -2:].T @ centred / np.maximum(values[-2:, None], 1e-9) ** 0.25
    points: Points = (x + 1j * y) / np.abs(np.diff((x + 1j * y)[moves], axis=0)).mean()
    # Vertices that no pivot tells apart would otherwise stay on top of each other.
    points += 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(len(points)))
    return points


def _relaxed(points: Points, moves: Int32s, pivots: Int32s, distances: Float64s) -> Points:
    """Each vertex goes to the weighted mean of where its neighbours and the pivots want it."""
    count, (origins, targets) = len(points), moves
    # A pivot stands for the vertices nearest to it, but at close range for few of them.
    region = np.bincount(distances.argmin(axis=0), minlength=len(pivots))[:, None]
    weights = (distances > 1) * np.minimum(region, distances) / np.maximum(distances, 1) ** 2
    totals = weights.sum(axis=0) + np.bincount(origins, minlength=count)
    reach = weights * distances
    for _ in range(min(_MOST_ROUNDS, _MOST_PAIRS_IN_ALL // distances.size)):
        wanted = points[pivots] @ weights
        wanted += (reach * np.sign(points - points[pivots, None])).sum(axis=0)
        np.add.at(wanted, origins, points[targets] + np.sign(points[origins] - points[targets]))
        change = 0.8 * (wanted / totals - points)  # all move at once, so a full step can oscillate
        points = points + change
        if np.abs(change).max() < _SETTLED:
            break
    return points


def _squared_up(points: Points, moves: Int32s) -> Points:
    """Turned so that moves run along the axes as far as they can, and wider than high."""
    directions = np.sign(np.diff(points[moves], axis=0))
    turned: Points = points * np.exp(-0.25j * np.angle((directions**4).sum()))
    return turned * 1j if np.ptp(turned.imag) > np.ptp(turned.real) else turned


def _packed(parts: list[Points]) -> Points:
    """In rows, from the top left."""
    sizes = [(np.ptp(part.real) + _GAP, np.ptp(part.imag) + _GAP) for part in parts]
    row_width = 1.3 * math.sqrt(sum(width * height for width, height in sizes))
    placed, x, top, bottom = [], 0.0, 0.0, 0.0
    for part, (width, height) in zip(parts, sizes, strict=True):
        if x and x + width > max(row_width, sizes[0][0]):
            x, top = 0.0, bottom
        placed.append(part + complex(x - part.real.min(), top - part.imag.max()))
        x, bottom = x + width, min(bottom, top - height)
    return np.concatenate(placed)
