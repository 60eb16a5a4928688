"""From a file to a grid or a `Graph`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from mapftw_env._arrays import Bools
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.from_networkx import is_networkx
from mapftw_env._problem.graph import Graph, as_graph
from mapftw_env._problem.lanes import cut_lanes
from mapftw_env._problem.maps import Map
from mapftw_env._problem.plan import Cell
from mapftw_env._problem.validation import is_list, parse_grid
from mapftw_env.formats._catalogue import Kind, format_of
from mapftw_env.formats._draft import Draft, Layout, Places
from mapftw_env.formats._file import File
from mapftw_env.formats._text import naming
from mapftw_env.formats._vertex_names import VertexNames

# Where the MovingAI benchmark's archives put maps, seen from their scenarios.
_MAP_FOLDERS = ("..", "../maps", "../mapf-map")
_WITH_MAPS = (Kind.INSTANCE, Kind.TASKS, Kind.MAP, Kind.LAYOUT)


class Site(NamedTuple):
    """The map on which a file's agents or tasks are."""

    map: Map
    draft: Draft  # of the file that holds the map
    place: Callable[[Any], Any]  # from a place as the file gives it to one on `map`

    def document(self, **entries: Any) -> dict[str, Any]:
        """For an instance's `from_dict`. Entries that are `None` leave the file's settings."""
        given = {key: value for key, value in entries.items() if value is not None}
        map_key = "graph" if isinstance(self.map, Graph) else "grid"
        return {**self.draft.settings, map_key: self.map, **given}


def load_map(path: StrPath) -> Bools:
    """Read a map, or the map of an instance file, as a grid in which true is blocked.

    Args:
        path: a file in any format that holds a grid. `"maps.yaml#yard"` picks one of POGEMA's
            maps. A string with line breaks is the rows themselves.
    """
    return _grid_file(path)[0]


def map_endpoints(path: StrPath) -> Sequence[Cell]:
    """Only a kiva map has any."""
    return _grid_file(path)[1].endpoints


def load_graph(path: StrPath, step: float | None = None, *, encoding: str | None = None) -> Graph:
    """Read a layout, or the graph of an instance file.

    Args:
        path: GraphML, a libMultiRobotPlanning roadmap, Nav2 GeoJSON, an Open-RMF nav graph,
            openTCS, VDMA LIF or our own JSON.
        step: cut each lane of length `L` into `max(1, round(L / step))` moves. It is in metres
            where the format has a unit. Without it every lane is one move.
        encoding: of a file that is not Unicode, such as `"cp1251"`.
    """
    return _graph_file(path, step, encoding)[0]


def chosen_graph(graph: Any, step: float | None) -> Graph:
    """From a path, a `Graph`, its dict or a NetworkX graph."""
    if isinstance(graph, str | os.PathLike):
        return load_graph(graph, step)
    if step is None:
        return as_graph(graph)
    return Graph.from_networkx(graph if is_networkx(graph) else as_graph(graph).to_networkx(), step)


def site_of(draft: Draft, file: File, map: Any, graph: Any, step: float | None) -> Site:
    """The file's own map, or the one that the user gives or the file names."""
    if draft.map is not None and (map is not None or graph is not None):
        raise InputError("it has a map of its own, so it takes no other")
    if map is not None and graph is not None:
        raise InputError("give either map or graph, not both")
    if isinstance(draft.map, Layout | Graph):
        return Site(_own_graph(draft.map, file, step), draft, _unchanged)
    if draft.map is None and (draft.places is Places.VERTEX_NAMES) != (graph is not None):
        raise InputError(f"it needs {draft.places.value}")
    if graph is not None:
        is_file = isinstance(graph, str | os.PathLike)
        chosen, holder = (
            _graph_file(graph, step) if is_file else (chosen_graph(graph, step), Draft())
        )
        return Site(chosen, replace(holder, settings={}), VertexNames(chosen).vertex)
    if step is not None:
        raise InputError("step cuts the lanes of a graph, but this is on a grid")
    if draft.map is not None:
        return Site(draft.map, draft, _unchanged)
    grid, holder = _grid_elsewhere(draft, file, map)
    if draft.places is not Places.ENDPOINTS:
        return Site(grid, replace(holder, settings={}), _unchanged)
    if not holder.endpoints:
        raise InputError(f"it needs {draft.places.value}")
    return Site(grid, holder, lambda number: _endpoint(holder, number))


def _unchanged(place: Any) -> Any:
    return place


def _endpoint(holder: Draft, number: int) -> Any:
    count = len(holder.endpoints)
    if not 0 <= number < count:
        raise InputError(f"there is no endpoint {shown(number)}: the map's are 0 to {count - 1}")
    return holder.endpoints[number]


def _graph_file(
    path: StrPath, step: float | None, encoding: str | None = None
) -> tuple[Graph, Draft]:
    with naming(path):
        file = File(path, encoding)
        file.encoding_advice = "give load_graph its encoding"  # --encoding is the instance file's
        draft = format_of(file, Kind.LAYOUT, unlisted=_WITH_MAPS).read(file)
        if not isinstance(draft.map, Layout | Graph):
            hint = "" if draft.map is None else ": give a grid with --map (map= in Python)"
            raise InputError(f"it holds no graph{hint}")
        return _own_graph(draft.map, file, step), draft


def _own_graph(given: Layout | Graph, file: File, step: float | None) -> Graph:
    file.check_guessed_names("vertex", zip(given.vertices))
    if isinstance(given, Graph):
        return chosen_graph(given, step)
    return Graph(**cut_lanes(given.vertices, given.lanes, step))


def _grid_elsewhere(draft: Draft, file: File, map: Any) -> tuple[Bools, Draft]:
    if map is None:
        if draft.map_name is None:
            raise InputError(f"it needs {draft.places.value}")
        map = file.find(draft.map_name, *_MAP_FOLDERS)
        if map is None:
            name = PureWindowsPath(draft.map_name).name
            raise InputError(
                f"its map {name!r} is not beside it: "
                "give it with --map (map= of the loader in Python)"
            )
    grid, holder = (parse_grid(map), Draft()) if is_list(map) else _grid_file(map, follow=False)
    if draft.map_shape not in (None, grid.shape):
        raise InputError(
            f"its rows give the map's (height, width) as {shown(draft.map_shape)}, "
            f"but the map's is {grid.shape}"
        )
    return grid, holder


def _grid_file(path: StrPath, *, follow: bool = True) -> tuple[Bools, Draft]:
    """`follow` a scenario to its map. Only one is followed, since it could name itself."""
    rows = path.encode(errors="replace") if isinstance(path, str) and "\n" in path else None
    name = path if rows is None else "map"
    with naming(name):
        file = File(name, content=rows)
        draft = format_of(file, Kind.MAP, unlisted=_WITH_MAPS).read(file)
        if isinstance(draft.map, Layout | Graph):
            raise InputError(
                "it holds a graph, not a grid: give it with --graph (graph= in Python)"
            )
        if draft.map is not None:
            return draft.map, draft
        if draft.map_name is None or not follow:
            raise InputError("it holds agents or tasks, but no map")
        return _grid_elsewhere(draft, file, None)
