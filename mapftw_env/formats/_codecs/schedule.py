"""Schedules of libMultiRobotPlanning and its ports: `{x, y, t}`, or `{v, t}` on a roadmap.

Their `statistics` are not checked, because the ports count costs in different ways.
"""

from collections.abc import Callable, Mapping
from typing import Any

from mapftw_env._errors import InputError, InvalidPlanError, shown
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.limits import MAX_HORIZON
from mapftw_env._problem.plan import Plan
from mapftw_env.formats._draft import DraftPlan, check_expanded_visits
from mapftw_env.formats._fields import integer, listed, mapping
from mapftw_env.formats._file import File
from mapftw_env.formats._vertex_names import VertexNames

_Place = Callable[[Mapping[str, Any], str], Any]


def recognises(file: File) -> bool:
    return "schedule" in file.mapping or file.mapping.keys() == {"statistics"}


def read(file: File, instance: Instance) -> list[DraftPlan]:
    schedule = mapping(file.mapping.get("schedule"), "schedule")
    if not schedule:
        raise InvalidPlanError("the file holds no paths: it has no schedule")
    place = _place_reader(instance)
    visits = {name: _visits(states, shown(name), place) for name, states in schedule.items()}
    check_expanded_visits(sum(max(times) - min(times) for times in visits.values()))
    if len(start_times := {min(times) for times in visits.values()}) > 1:
        raise InputError(f"its agents begin at different times: {shown(sorted(start_times))}")
    paths = {name: _with_waits(times) for name, times in visits.items()}
    start_time = start_times.pop()
    return [
        DraftPlan({"start_time": start_time, "paths": [paths[name] for name in names]})
        for names in _orders(list(paths), instance)
    ]


def write(plan: Plan) -> str:
    import yaml  # slow to import

    instance, paths, start_time = plan.start.instance, plan.paths or [], int(plan.start.time)
    names = list(instance.names)
    if None in names or len(set(names)) < len(names):
        names = [f"agent{index}" for index in range(len(names))]

    def state(time: int, place: Any) -> dict[str, Any]:
        return {**({"v": place} if instance.graph else {"x": place[1], "y": place[0]}), "t": time}

    ends = [start_time + len(path) - 1 for path in paths]
    document = {
        "statistics": {"cost": sum(ends), "makespan": max(ends)},
        "schedule": {
            name: [state(*visit) for visit in enumerate(path, start=start_time)]
            for name, path in zip(names, paths, strict=True)
        },
    }
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(document, Dumper=dumper, sort_keys=False, default_flow_style=None)


def _orders(keys: list[str], instance: Instance) -> list[list[Any]]:
    """The schedule's keys in the order of the instance's agents."""
    if not any(instance.names):
        return [sorted(keys, key=lambda key: (len(key), key)), keys]  # agent9 before agent10
    numbered = [f"agent{index}" for index in range(len(keys))]  # as the C++ writer always has it
    orders: list[list[Any]] = [list(instance.names[: len(keys)]), numbered]
    if fitting := [order for order in orders if set(order) == set(keys)]:
        return fitting
    for key in keys:
        if key not in instance.names:
            raise InputError(f"the instance has no agent called {shown(key)}")
    missing = next(
        agent
        for agent, name in enumerate(orders[0])
        if name not in keys or name in orders[0][:agent]
    )
    raise InvalidPlanError(f"the schedule has no path for agent {missing}")


def _place_reader(instance: Instance) -> _Place:
    names = None if instance.graph is None else VertexNames(instance.graph)

    def place(state: Mapping[str, Any], label: str) -> Any:
        if names is None:
            mapping(state, label, "x", "y")
            return integer(state["y"], f"{label}: y"), integer(state["x"], f"{label}: x")
        vertex = mapping(state, label, "v")["v"]
        return names.vertex(vertex) if isinstance(vertex, str) else vertex

    return place


def _visits(states: object, name: str, place: _Place) -> dict[int, Any]:
    visits: dict[int, Any] = {}
    for index, entry in enumerate(listed(states, f"the schedule of {name}")):
        label = f"{name}, state {index}"
        state = mapping(entry, label)
        time, where = (
            integer(state.get("t", index), f"{label}: t", 0, MAX_HORIZON),
            place(state, label),
        )
        if visits.setdefault(time, where) != where:
            raise InputError(f"{name} is in two places at time {time}")
    if not visits:
        raise InvalidPlanError(f"the file holds no path for {name}")
    return visits


def _with_waits(visits: dict[int, Any]) -> list[Any]:
    """Planners on safe intervals leave out the times at which an agent waits."""
    path: list[Any] = []
    for time in range(min(visits), max(visits) + 1):
        path.append(visits[time] if time in visits else path[-1])
    return path
