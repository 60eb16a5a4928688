"""Nav graphs of Open-RMF: levels of vertices, and directed lanes between them. In metres."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.lanes import Point
from mapftw_env.formats._draft import Draft, Layout
from mapftw_env.formats._fields import integer, is_nothing, listed, mapping, point
from mapftw_env.formats._file import File

_ONLY_IN_BUILDINGS = {"drawing", "elevation", "floors", "measurements", "walls"}


class _Waypoint(NamedTuple):
    level: str
    number: int
    position: Point
    name: str
    lift: str


def recognises(file: File) -> bool:
    return any("vertices" in level for level in _levels(file)) and not is_building(file)


def is_building(file: File) -> bool:
    """The traffic editor's file, which is in pixels and mixes every fleet's lanes with walls."""
    is_named_so = ".building." in file.path.name and "levels" in file.mapping
    return is_named_so or any(_ONLY_IN_BUILDINGS & level.keys() for level in _levels(file))


def read(file: File) -> Draft:
    levels = {
        name: mapping(x, f"level {shown(name)}") for name, x in file.mapping["levels"].items()
    }
    waypoints = [x for name, level in levels.items() for x in _waypoints(name, level)]
    uses = Counter(waypoint.name for waypoint in waypoints)
    layout = Layout()
    ids: dict[str, list[str]] = {name: [] for name in levels}
    lifts: dict[str, list[str]] = {}
    for level, number, position, name, lift in waypoints:
        ids[level].append(name if name and uses[name] == 1 else f"{level}:{number}")
        layout.add_vertex(ids[level][-1], position)
        if lift:
            lifts.setdefault(lift, []).append(ids[level][-1])
    for name, content in levels.items():
        for index, lane in enumerate(listed(content.get("lanes"), "lanes")):
            layout.add_lane(*_ends(lane, ids[name], f"level {shown(name)}, lane {index}"))
    for stops in lifts.values():  # Open-RMF too joins them in the file's order
        for origin, target in itertools.pairwise(stops):
            layout.add_lane(origin, target, 0.0, two_way=True)
    return Draft(layout)


def _levels(file: File) -> list[dict[str, Any]]:
    levels = file.mapping.get("levels")
    return [x for x in levels.values() if isinstance(x, dict)] if isinstance(levels, dict) else []


def _waypoints(level: str, content: Any) -> Iterator[_Waypoint]:
    for number, vertex in enumerate(listed(content.get("vertices"), "vertices")):
        label = f"level {shown(level)}, vertex {number}"
        position = point(vertex, label)
        options = mapping(vertex[2] if len(vertex) > 2 else None, f"{label}: its options")
        name, lift = (options.get(key) for key in ("name", "lift"))
        words = (x if isinstance(x, str) and not is_nothing(x) else "" for x in (name, lift))
        yield _Waypoint(level, number, position, next(words), next(words))


def _ends(lane: object, ids: list[str], label: str) -> tuple[str, str]:
    if not isinstance(lane, list) or len(lane) < 2:
        raise InputError(f"{label} must be [from, to, options], not {shown(lane)}")
    origin, target = (integer(end, f"{label}: a vertex") for end in lane[:2])
    for end in (origin, target):
        if not 0 <= end < len(ids):
            raise InputError(f"{label} ends on the unknown vertex {end}: there are {len(ids)}")
    return ids[origin], ids[target]
