"""A grid's walls or a graph's lanes as shapes, and the scale at which they are drawn."""

from collections.abc import Iterator

import numpy as np

from mapftw_env._arrays import Float64s, Int32s
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._geometry import GraphGeometry, GridGeometry
from mapftw_env.rendering._shapes import (
    Cells,
    Dots,
    Label,
    Outlines,
    Point,
    Polygon,
    Shape,
    rectangle,
)

READABLE_CELL = 22

_USUAL_SIDE, _LONGEST_SIDE = 704, 1400
_LARGEST_CELL, _LARGEST_MARK_ON_GRAPHS = 56, 30
_LONGEST_MOVE, _GRAPH_MARGIN = 110, 8
_NAME_SIZE = 11


class Floor:
    """Its size depends on the map alone. `cell` is the room that an agent has, in pixels."""

    def __init__(self, geometry: GridGeometry | GraphGeometry) -> None:
        self._geometry = geometry
        side = float(geometry.size.max())
        move = max(min(READABLE_CELL, _LONGEST_SIDE / side), _USUAL_SIDE / side)
        if isinstance(geometry, GridGeometry):
            move = self.cell = min(_LARGEST_CELL, max(1, int(move)))
            margin, self._corner, self._scale = 0, geometry.low, np.array([move, move])
        else:
            move = min(_LONGEST_MOVE, move)
            self.cell = min(_LARGEST_MARK_ON_GRAPHS, max(1, int(move)))
            margin = _GRAPH_MARGIN + round(_NAME_SIZE * geometry.name_room)
            self._scale = np.array([move, -move]) / geometry.spacing  # a graph's y points up
            self._corner = np.array([geometry.low[0], geometry.high[1]]) - margin / self._scale
        self.width, self.height = (round(x * move) + 2 * margin for x in geometry.size.tolist())

    def centres(self, vertices: Int32s) -> list[Point]:
        return [(x, y) for x, y in self._pixels(self._geometry.points[vertices]).tolist()]

    def shapes(self, labels: bool) -> list[Shape]:
        if isinstance(self._geometry, GraphGeometry):
            return [*self._lanes(self._geometry), *(self._names(self._geometry) if labels else ())]
        border = Polygon(rectangle(0, 0, self.width, self.height), palette.PAPER, palette.WALL)
        return [border, Cells(self._geometry.walls, self.cell, palette.WALL)]

    def _pixels(self, points: Float64s) -> Float64s:
        pixels: Float64s = (points - self._corner) * self._scale
        return pixels

    def _lanes(self, graph: GraphGeometry) -> Iterator[Shape]:
        points, cell = self._pixels(graph.points), self.cell
        arrowheads = graph.arrowheads(max(7, 0.42 * cell) / self._scale[0])
        yield Outlines(points[graph.lanes], palette.WALL, max(0.5, cell / 12))
        yield Outlines(self._pixels(arrowheads), palette.SPENT, width=None)
        yield Dots(points[graph.is_intermediate], cell / 10, palette.WALL)
        yield Dots(points[~graph.is_intermediate], cell / 7, palette.SPENT)

    def _names(self, graph: GraphGeometry) -> Iterator[Shape]:
        gap = self.cell / 2 + 2
        for vertex, text, (right, up) in graph.names:
            x, y = self._pixels(graph.points[vertex]).tolist()
            place = x + right * gap * (0.6 if up else 1), y - up * (gap + _NAME_SIZE / 2)
            yield Label(place, text, _NAME_SIZE, palette.INK, ("end", "middle", "start")[1 + right])
