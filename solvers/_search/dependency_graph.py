"""Repair on the action dependency graph: agents pass through each vertex in the planned order."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from mapftw_env._arrays import Int32s

# The vertices an agent has yet to stand on, its present one first, with their planned entry steps.
_Route = deque[tuple[int, int]]


def repaired_paths(
    successors: Int32s,
    paths: Mapping[int, list[int]],
    vertices: list[int],
    now: int,
    exits: Mapping[int, int],
) -> list[list[int]] | None:
    """Collision-free paths from `vertices` along the old ones, or `None` if there are none.

    A delay holds up only those who must wait for it. `paths` has the agents that are present, and
    has been followed for `now` steps. An agent vanishes if its path ends on its entry of `exits`.
    """
    routes = {}
    for agent, path in paths.items():
        route = _rejoined(path, vertices[agent], successors[vertices[agent]].tolist(), now)
        if route is None:
            return None
        routes[agent] = route
    leavers = {agent for agent, route in routes.items() if route[-1][1] == exits.get(agent)}
    walks = [[vertex] for vertex in vertices]
    return walks if walk_in_order(routes, leavers, walks) else None


def _rejoined(path: list[int], vertex: int, successors: list[int], now: int) -> _Route | None:
    """The rest of `path` for an agent on `vertex`, which is on it or a move away from it."""
    now = max(0, min(now, len(path) - 1))
    if now and path[now] != vertex == path[now - 1]:
        now -= 1  # delayed: a later visit to this vertex would skip a step aside that others need
    if path[now] != vertex:
        near = [step for step, other in enumerate(path) if other == vertex or other in successors]
        if not near:
            return None
        now = min(near, key=lambda step: (path[step] != vertex, abs(step - now), -step))
    return route_of(vertex, path[now:], now)


def route_of(vertex: int, path: list[int], first_step: int) -> _Route:
    """From `vertex` along a path that is planned from `first_step` on."""
    route = deque([(-1, vertex)])
    for step, other in enumerate(path, first_step):
        if other != route[-1][1]:
            route.append((step, other))
    return route


def walk_in_order(routes: dict[int, _Route], leavers: set[int], paths: list[list[int]]) -> bool:
    """Extend `paths` along `routes`, moving each agent as soon as its turn on a vertex has come.

    `leavers` vanish at the end of their routes. False if it has to stop at a deadlock.
    """
    turns: defaultdict[int, deque[int]] = defaultdict(deque)
    visits = [(step, vertex, agent) for agent, route in routes.items() for step, vertex in route]
    for _, vertex, agent in sorted(visits):
        turns[vertex].append(agent)
    while under_way := [agent for agent, route in routes.items() if len(route) > 1]:
        movers = _movers(under_way, routes, turns)
        if not movers:
            return False
        for agent in movers:
            turns[routes[agent].popleft()[1]].popleft()
        for agent in under_way:
            vertex = routes[agent][0][1]
            paths[agent].append(vertex)
            if agent in leavers and len(routes[agent]) == 1:
                turns[vertex].popleft()
    return True


def _movers(
    agents: Iterable[int], routes: dict[int, _Route], turns: dict[int, deque[int]]
) -> set[int]:
    """Those whose next vertex is theirs now, or as soon as an occupant who also moves has left."""
    movers, follows = set(), {}
    for agent in agents:
        target = routes[agent][1][1]
        first = turns[target][0]
        if first == agent:
            movers.add(agent)
        elif turns[target][1] == agent and routes[first][0][1] == target:
            follows[agent] = first
    movers.update(agent for agent, leader in follows.items() if follows.get(leader) != agent)
    while stuck := {agent for agent in movers if follows.get(agent, agent) not in movers}:
        movers -= stuck
    return movers
