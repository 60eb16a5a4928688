"""Our own versioned JSON."""

import json
from collections.abc import Mapping
from typing import Any

from mapftw_env._problem.documents import check_entries, check_keys, check_version
from mapftw_env._problem.graph import Graph
from mapftw_env._problem.instance import FORMAT_VERSION
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.maps import BaseInstance, Map, map_from_dict, map_key, parse_map
from mapftw_env._problem.plan import Plan
from mapftw_env._problem.validation import common_length
from mapftw_env.formats._draft import Draft, DraftAgent, DraftPlan, DraftTask
from mapftw_env.formats._file import File


def is_instance(file: File) -> bool:
    return _has_agents(file) and "tasks" not in file.mapping


def is_lifelong(file: File) -> bool:
    return _has_agents(file) and "tasks" in file.mapping


def is_graph(file: File) -> bool:
    graph = _ours(file).get("graph", _ours(file))
    return isinstance(graph, dict) and "vertices" in graph and not _has_agents(file)


def is_plan(file: File) -> bool:
    is_bare = isinstance(file.document, list) and list(map(type, file.document[:1])) == [list]
    return "paths" in _ours(file) or (file.syntax == "json" and is_bare)


def read_instance(file: File) -> Draft:
    map, settings = _map_and_settings(file.mapping, "agents")
    entries = _entries(file.mapping, "agent", ("start", "goal"), ("window", "name"))
    agents = [DraftAgent(**agent) for agent in entries]
    return Draft(map, agents, has_windows=True, settings=settings)


def read_lifelong(file: File) -> Draft:
    map, settings = _map_and_settings(file.mapping, "agents", "tasks")
    fleet = _entries(file.mapping, "agent", ("start",), ("name",))
    tasks = _entries(file.mapping, "task", ("release", "delivery"), ("pickup", "window", "name"))
    return Draft(
        map,
        fleet=[DraftAgent(**agent) for agent in fleet],
        tasks=[DraftTask(**{"pickup": None, **task}) for task in tasks],
        has_windows=True,
        settings=settings,
    )


def read_graph(file: File) -> Draft:
    """`Graph.to_dict()`, alone or as the `graph` of an instance without agents."""
    data = dict(file.mapping)
    check_version(data.pop("version", FORMAT_VERSION), FORMAT_VERSION)
    if "graph" in data:
        check_keys(data, "a layout without agents", ("graph",))
    return Draft(Graph.from_dict(data.get("graph", data)))


def read_plan(file: File, instance: BaseInstance) -> list[DraftPlan]:
    return [DraftPlan(file.mapping or {"paths": file.document})]


def write_plan(plan: Plan | LifelongEpisode) -> str:
    return json.dumps(plan.to_dict(), allow_nan=False) + "\n"


def _ours(file: File) -> Mapping[str, Any]:
    return file.mapping if file.syntax == "json" else {}


def _has_agents(file: File) -> bool:
    data = _ours(file)
    return "grid" in data or ("agents" in data and ("graph" in data or "version" in data))


def _map_and_settings(data: Mapping[str, Any], *lists: str) -> tuple[Map, dict[str, Any]]:
    """The settings are left for the instance's `from_dict` to check."""
    check_version(data.get("version", FORMAT_VERSION), FORMAT_VERSION)
    required = (map_key(data), *lists)
    settings = {key: value for key, value in data.items() if key not in required}
    check_keys(data, "the instance", required, settings)
    return parse_map(map_from_dict(data)), settings


def _entries(
    data: Mapping[str, Any], owner: str, required: tuple[str, ...], optional: tuple[str, ...]
) -> Any:
    key = f"{owner}s"
    check_limits(**{key: common_length(owner, **{key: data[key]})})
    check_entries(data[key], owner, required, optional)
    return data[key]
