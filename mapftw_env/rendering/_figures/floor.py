"""A grid's walls or a graph's lanes on axes, in the map's own coordinates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mapftw_env._arrays import Bools
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._figures.axes import WIDTH, Size, room_of, small_font
from mapftw_env.rendering._figures.lettering import keep_as_written
from mapftw_env.rendering._geometry import Geometry, GraphGeometry, GridGeometry, row_runs

LARGEST_MARK = 15.0  # in points

_WALL = "#cdd1d7"  # lighter than in frames, so that thin paths stand out
_MOST_CELLS_AS_SHAPES = 300_000
_HEADING_HEIGHT, _SMALL_MAP_WIDTH, _INCHES_PER_MOVE = 0.6, 4.0, 0.4


def map_figure_size(geometry: Geometry) -> Size:
    across, down = geometry.size.tolist()
    scale = min(_INCHES_PER_MOVE, WIDTH / max(across, down))
    return max(_SMALL_MAP_WIDTH, across * scale), max(1.0, down * scale) + _HEADING_HEIGHT


def draw_floor(ax: Axes, geometry: GridGeometry | GraphGeometry, labels: bool) -> float:
    """Returns the length of a short move, in points."""
    (left, bottom), (right, top) = geometry.low, geometry.high
    move = float(np.min(room_of(ax) / geometry.size))
    if isinstance(geometry, GridGeometry):
        _draw_walls(ax, geometry.walls)
        bottom, top = top, bottom
    else:
        _draw_lanes(ax, geometry, move)
        if labels:
            _name_vertices(ax, geometry, move)
    ax.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set(visible=isinstance(geometry, GridGeometry), color=palette.WALL)
    return move


def _draw_walls(ax: Axes, walls: Bools) -> None:
    if walls.size > _MOST_CELLS_AS_SHAPES:
        ax.imshow(walls, ListedColormap(["none", _WALL]), vmin=0, vmax=1)
    elif walls.any():
        top, left, right = row_runs(walls).T - 0.5
        corners = [(left, top), (right, top), (right, top + 1), (left, top + 1)]
        path = Path.make_compound_path_from_polys(np.transpose(corners, (2, 0, 1)))
        ax.add_artist(PathPatch(path, facecolor=_WALL, linewidth=0, zorder=0))


def _draw_lanes(ax: Axes, graph: GraphGeometry, move: float) -> None:
    mark = min(move, LARGEST_MARK)
    lanes = list(graph.points[graph.lanes])
    width = min(max(0.8, mark / 12), move / 4)
    ax.add_collection(LineCollection(lanes, colors=_WALL, linewidths=width, zorder=0))
    own = ~graph.is_intermediate
    for vertices, size, colour in (~own, 2 * width, _WALL), (own, 3.2 * width, palette.WALL):
        x, y = graph.points[vertices].T
        ax.scatter(x, y, size**2, colour, linewidths=0, zorder=0.5)
    arrowheads = list(graph.arrowheads(max(4.0, 0.4 * mark) * graph.spacing / move))
    ax.add_collection(PolyCollection(arrowheads, facecolors=palette.SPENT, lw=0, zorder=1.5))


def _name_vertices(ax: Axes, graph: GraphGeometry, move: float) -> None:
    gap = 0.6 * min(move, LARGEST_MARK)
    keep_as_written(
        ax.annotate(
            text,
            tuple(graph.points[vertex]),
            (right * gap * (0.6 if up else 1), up * gap),
            textcoords="offset points",
            ha=("right", "center", "left")[1 + right],
            va=("top", "center", "bottom")[1 + up],
            fontsize=min(0.8 * small_font(), max(room_of(ax)) / 34),
            alpha=0.7,
        )
        for vertex, text, (right, up) in graph.names
    )
