"""Where a grid's cells or a graph's vertices and lanes lie in the plane."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int32s, Int64s
from mapftw_env._problem.graph import Graph, graph_topology
from mapftw_env._problem.maps import BaseInstance, topology_of
from mapftw_env.rendering._layout import lay_out
from mapftw_env.rendering._words import printable

_MOST_NAMED_VERTICES = 30
_LONGEST_VERTEX_NAME = 18
_ARROW_GAP = 4  # in arrows' lengths
_SIDES = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])


class VertexName(NamedTuple):
    vertex: int
    text: str
    side: tuple[int, int]  # the signs of x and y on the side where no lane is


@dataclass(frozen=True, eq=False)
class Geometry:
    """In the map's own coordinates: on a grid, x is the column and y the row."""

    points: Float64s  # (vertices, 2)
    spacing: float  # the length of a short move
    low: Float64s  # the corners of the picture
    high: Float64s

    @property
    def size(self) -> Float64s:
        """The picture's width and height, in short moves."""
        return (self.high - self.low) / self.spacing


@dataclass(frozen=True, eq=False)
class GridGeometry(Geometry):
    walls: Bools


@dataclass(frozen=True, eq=False)
class GraphGeometry(Geometry):
    lanes: Int32s  # (lanes, 2): their vertices, each two-way lane once
    is_one_way: Bools  # (lanes,)
    is_intermediate: Bools  # (vertices,)
    names: list[VertexName]  # of the layout's own vertices, if there are few enough to show

    @property
    def name_room(self) -> float:
        """About how far the widest name reaches sideways from its vertex, in font sizes."""
        return max((len(x.text) * (0.6 if x.side[0] else 0.3) for x in self.names), default=0.0)

    def arrowheads(self, length: float) -> Float64s:
        """`(arrows, 3, 2)` triangles halfway along one-way moves, thinned out along a lane."""
        arcs = self.lanes[self.is_one_way]
        origins, targets = self.points[arcs.T]
        sizes = np.linalg.norm(targets - origins, axis=1)
        middles = (origins + targets) / 2
        forward = (targets - origins) / np.where(sizes, sizes, 1)[:, None]
        kept = ~self.is_intermediate[arcs[:, 0]] & (sizes > length)  # each lane's first move
        slots = np.hstack([middles // (_ARROW_GAP * length), forward.round()])
        order = np.argsort(~kept, kind="stable")
        kept[order[np.unique(slots[order], axis=0, return_index=True)[1]]] = True
        middles, half = middles[kept], forward[kept] * length / 2
        side = 0.8 * half[:, ::-1] * (1, -1)
        return np.stack([middles + half, middles - half + side, middles - half - side], axis=1)


def geometry_of(instance: BaseInstance) -> GridGeometry | GraphGeometry:
    if instance.graph is not None:
        return _graph_geometry(instance.graph)
    cells, walls = topology_of(instance).cells, instance.grid
    assert cells is not None
    assert walls is not None
    corners = np.full(2, -0.5), np.array(walls.shape[::-1]) - 0.5
    return GridGeometry(cells[:, ::-1].astype(np.float64), 1.0, *corners, walls)


@functools.lru_cache(maxsize=4)
def _graph_geometry(graph: Graph) -> GraphGeometry:
    topology, points = graph_topology(graph), graph.positions
    if points is None or not np.ptp(points, axis=0).any():
        points = lay_out(topology)
    moves = topology.moves()
    is_one_way = topology.actions_between(moves[:, 1], moves[:, 0]) < 0
    kept = is_one_way | (moves[:, 0] < moves[:, 1])
    spacing = _spacing(points, moves)
    corners = points.min(axis=0) - spacing, points.max(axis=0) + spacing
    intermediate = set(graph.intermediate)
    is_intermediate = np.array([vertex in intermediate for vertex in graph.vertices])
    own = np.flatnonzero(~is_intermediate).tolist()
    named = own if len(own) <= _MOST_NAMED_VERTICES else []
    texts = {at: printable(graph.vertices[at], _LONGEST_VERTEX_NAME) for at in named}
    names = [VertexName(at, text, _free_side(points, moves, at)) for at, text in texts.items()]
    lanes = moves[kept], is_one_way[kept]
    return GraphGeometry(points, spacing, *corners, *lanes, is_intermediate, names)


def _free_side(points: Float64s, moves: Int32s, vertex: int) -> tuple[int, int]:
    """The first side that no lane comes near, or else the one farthest from them all."""
    lanes = points[moves[(moves == vertex).any(axis=1)]].sum(axis=1) - 2 * points[vertex]
    turns = np.angle(np.outer(_SIDES @ (1, 1j), lanes @ (1, -1j)))
    x, y = _SIDES[np.abs(turns).min(axis=1, initial=np.radians(75)).argmax()].tolist()
    return x, y


def _spacing(points: Float64s, moves: Int32s) -> float:
    """The lower quartile of the moves' lengths, or less where long moves pass many vertices."""
    lengths = np.linalg.norm(points[moves[:, 0]] - points[moves[:, 1]], axis=1)
    if_spread_evenly = float(np.ptp(points, axis=0).max() / np.sqrt(len(points))) or 1.0
    if not lengths.any():
        return if_spread_evenly
    return min(if_spread_evenly, float(np.quantile(lengths[lengths > 0], 0.25)))


def row_runs(mask: Bools) -> Int64s:
    """`(runs, 3)`: each run of true cells as its row, first column, and the column after it."""
    edges = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    return np.column_stack([edges[0::2], edges[1::2, 1]])
