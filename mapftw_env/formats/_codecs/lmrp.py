"""Grids and roadmaps in libMultiRobotPlanning's YAML. A cell is `[x, y]`: column, then row."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.limits import MAX_CELLS, check_limits
from mapftw_env._problem.plan import Cell
from mapftw_env._problem.validation import parse_pair
from mapftw_env.formats._draft import Draft, DraftAgent, Layout
from mapftw_env.formats._fields import flag, integer, is_nothing, listed, mapping, number, point
from mapftw_env.formats._file import File

# Keys of this format's many forks, and our own in the wrong place. Passing over one that is filled
# would solve another problem than the file's. A count, such as num_obstacles, is harmless.
_CHANGES_THE_PROBLEM = re.compile(
    r"(?!n_|num)(.*(obstacle|window|conflict|constraint|waypoint|deadline|delay)s?"
    r"|dynamic.*|tasks?|goals|early|last|horizon|on_?goal|release.*|start_?time)",
    re.IGNORECASE,
)
_LIKELY_MISSPELT = 0.75


def is_grid(file: File) -> bool:
    map = file.mapping.get("map")
    return isinstance(map, dict) and ("dimensions" in map or "obstacles" in map)


def is_roadmap(file: File) -> bool:
    return isinstance(file.mapping.get("roadmap"), dict)


def read_grid(file: File) -> Draft:
    data = _known(file.mapping, "the instance", ("map",), ("agents",))
    map = _known(data["map"], "map", ("dimensions",), ("obstacles",))
    sizes = _cell(map["dimensions"], "dimensions", "[width, height]")
    height, width = (require_integer(size, "dimensions", 1, MAX_CELLS) for size in sizes)
    check_limits(cells=height * width)
    entries = enumerate(listed(map.get("obstacles"), "obstacles"))
    obstacles = [_cell(entry, f"obstacle {index}") for index, entry in entries]
    agents = _agents(data, _cell)
    _check_sizes(height, width, obstacles, [x for agent in agents or () for x in agent[:2]])
    grid = np.zeros((height, width), dtype=np.bool_)
    for obstacle in obstacles:
        grid[obstacle] = True
    return Draft(grid, agents)


def read_roadmap(file: File) -> Draft:
    data = _known(file.mapping, "the instance", ("roadmap",), ("agents",))
    optional = ("allow_wait_actions", "vertices")
    roadmap = _known(data["roadmap"], "roadmap", ("undirected", "edges"), optional)
    layout, two_way = Layout(), flag(roadmap["undirected"], "undirected")
    positions = mapping(roadmap.get("vertices"), "vertices")
    for name, position in positions.items():
        layout.add_vertex(name, point(position, f"the vertex {shown(name)}"))
    for index, edge in enumerate(listed(roadmap["edges"], "edges")):
        ends = parse_pair(edge, f"edge {index}", "a pair of vertices")
        layout.add_lane(*ends, two_way=two_way)
        for end in () if positions else ends:
            layout.add_vertex(end, None)
    has_loop = {lane.origin for lane in layout.lanes if lane.origin == lane.target}
    waits = flag(roadmap.get("allow_wait_actions", True), "allow_wait_actions")
    if not waits and has_loop != layout.vertices.keys():
        raise InputError("allow_wait_actions is false, but our agents can always wait")
    return Draft(layout, _agents(data, lambda vertex, _: vertex))


def _known(
    value: object, owner: str, required: Sequence[str], optional: Sequence[str]
) -> Mapping[str, Any]:
    """Other keys are passed over, unless they look misspelt or would change the problem."""
    data = mapping(value, owner)
    absent = {key.lower(): key for key in (*required, *optional) if key not in data}
    for key in (key for key in data if key not in (*required, *optional)):
        if close := difflib.get_close_matches(key[:100].lower(), absent, 1, _LIKELY_MISSPELT):
            raise InputError(
                f"{owner} has the unknown key {shown(key)}: did you mean {absent[close[0]]!r}?"
            )
        is_empty = is_nothing(data[key]) or data[key] in ([], {}, 0, "0", "false", "False")
        if not is_empty and _CHANGES_THE_PROBLEM.fullmatch(key[:100]):
            raise InputError(
                f"{owner} has {shown(key)}, which we cannot honour there: "
                "remove it to solve the problem without"
            )
    return mapping(data, owner, *required)


def _agents(data: Mapping[str, Any], place: Callable[[Any, str], Any]) -> list[DraftAgent] | None:
    if "agents" not in data:
        return None
    entries = listed(data["agents"], "agents")
    check_limits(agents=len(entries))
    return [_agent(f"agent {index}", entry, place) for index, entry in enumerate(entries)]


def _agent(label: str, entry: object, place: Callable[[Any, str], Any]) -> DraftAgent:
    data = dict(mapping(entry, label))
    if "potentialGoals" in data and "goal" not in data:
        goals = listed(data.pop("potentialGoals"), f"{label}: potentialGoals")
        if len(goals) != 1:
            raise InputError(
                f"{label} has {len(goals)} potentialGoals, but we do no goal assignment: give one"
            )
        data["goal"] = goals[0]
    _known(data, label, ("start", "goal"), ("name", "window"))
    window = None
    if not is_nothing(data.get("window")):
        field = f"{label}: window"
        window = [number(x, field) for x in parse_pair(data["window"], field, "[early, last]")]
    start, goal = (place(data[role], f"{label}: {role}") for role in ("start", "goal"))
    return DraftAgent(start, goal, window, None if is_nothing(data.get("name")) else data["name"])


def _cell(value: object, field: str, form: str = "[x, y]") -> Cell:
    x, y = (integer(text, field) for text in parse_pair(value, field, form))
    return y, x


def _check_sizes(height: int, width: int, obstacles: list[Cell], ends: list[Cell]) -> None:
    def fit(cells: list[Cell], rows: int, cols: int) -> bool:
        return all(0 <= row < rows and 0 <= col < cols for row, col in cells)

    if not fit(obstacles + ends, height, width) and fit(obstacles + ends, width, height):
        raise InputError(
            f"the dimensions [{width}, {height}] look swapped: they must be [width, height], and "
            f"every obstacle and agent would fit [{height}, {width}]"
        )
    for index, (row, col) in enumerate(obstacles):
        if not fit([(row, col)], height, width):
            hint = "; it would fit with x and y swapped" if fit([(col, row)], height, width) else ""
            raise InputError(
                f"obstacle {index} at {shown([col, row])} is off the map of width {width} "
                f"and height {height}{hint}"
            )
