"""A plan being followed: the states it passes through, and its repair when agents stray."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InvalidPlanError
from mapftw_env._problem.checker import checked_outcome
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import Plan, plan_vertices
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.topology import Place

# The vertices an agent has yet to stand on, its present one first, with their planned entry steps.
_Route = deque[tuple[int, int]]


class Execution:
    """A plan that has paths. Its methods take states of the plan's own instance."""

    def __init__(self, plan: Plan) -> None:
        assert plan.paths is not None
        self.plan = plan
        self._start, self._topology = plan.start, topology_of(plan.start.instance)
        vertices = plan_vertices(plan)
        self._paths = [
            vertices[: len(path), agent].tolist() for agent, path in enumerate(plan.paths)
        ]
        self._positions = self._topology.positions_of(vertices)
        self._goals = self._topology.vertices_at(plan.start.instance.goals)
        away = vertices != self._goals
        times = plan.start.time + np.arange(len(away))[:, None]
        back_since = np.maximum.accumulate(np.where(away, times + 1, plan.start.arrivals), axis=0)
        self._arrivals = np.where(away, NOT_ARRIVED, back_since).astype(np.int32)

    def passes_through(self, state: EpisodeState) -> bool:
        if state.time < self._start.time:
            return False
        planned = self._state_at(state.time)
        return np.array_equal(planned.positions, state.positions) and np.array_equal(
            planned.arrivals, state.arrivals
        )

    def leads_to(self, state: EpisodeState) -> bool:
        """Whether one legal joint move leads from the plan to `state`.

        If so, no plan from `state` can beat this plan's upper bound.
        """
        if state.time <= self._start.time:
            return False
        before = self._state_at(state.time - 1)
        steps = self._topology.vertices_at(np.stack([before.positions, state.positions], axis=1))
        move = list(map(self._topology.places_of, steps))
        try:
            return np.array_equal(checked_outcome(before, move, "abandon").arrivals, state.arrivals)
        except InvalidPlanError:
            return False

    def actions_at(self, time: int) -> Int64s:
        actions, step = self.plan.actions, time - self._start.time
        assert actions is not None
        return actions[step].copy() if step < len(actions) else np.zeros(len(self._paths), np.int64)

    def repaired(self, state: EpisodeState) -> list[list[Place]] | None:
        """Collision-free paths from `state` along the old routes, or `None` if there are none.

        This follows the action dependency graph: agents pass through each vertex in the planned
        order, so a delay holds up only those who must wait for it. The paths may now overrun the
        horizon or a hard window.
        """
        topology, now = self._topology, state.time - self._start.time
        vertices, routes = topology.vertices_at(state.positions).tolist(), {}
        for agent in np.flatnonzero(~state.vanished).tolist():
            here = vertices[agent]
            route = _rejoined(self._paths[agent], here, topology.successors[here].tolist(), now)
            if route is None:
                return None
            routes[agent] = route
        vanish = state.instance.on_goal == "vanish"
        leavers = {
            agent for agent in routes if vanish and routes[agent][-1][1] == self._goals[agent]
        }
        paths = _walk_in_order(routes, leavers, [[vertex] for vertex in vertices])
        return paths and [topology.places_of(np.array(path)) for path in paths]

    def _state_at(self, time: int) -> EpisodeState:
        step = min(time - self._start.time, len(self._positions) - 1)
        return EpisodeState(self._start.instance, time, self._positions[step], self._arrivals[step])


def _rejoined(path: list[int], vertex: int, successors: list[int], now: int) -> _Route | None:
    """The rest of `path` for an agent on `vertex`, which is on it or a move away from it."""
    now = max(0, min(now, len(path) - 1))
    if path[now] != vertex:
        near = [step for step, other in enumerate(path) if other == vertex or other in successors]
        if not near:
            return None
        now = min(near, key=lambda step: (path[step] != vertex, abs(step - now), -step))
    route = deque([(-1, vertex)])
    for step in range(now, len(path)):
        if path[step] != route[-1][1]:
            route.append((step, path[step]))
    return route


def _walk_in_order(
    routes: dict[int, _Route], leavers: set[int], paths: list[list[int]]
) -> list[list[int]] | None:
    """Extend `paths` along `routes`, moving each agent as soon as its turn on a vertex has come.

    `leavers` vanish at the end of their routes. Returns `None` on a deadlock.
    """
    turns: defaultdict[int, deque[int]] = defaultdict(deque)
    visits = [(step, vertex, agent) for agent, route in routes.items() for step, vertex in route]
    for _, vertex, agent in sorted(visits):
        turns[vertex].append(agent)
    while under_way := [agent for agent, route in routes.items() if len(route) > 1]:
        movers = _movers(under_way, routes, turns)
        if not movers:
            return None
        for agent in movers:
            turns[routes[agent].popleft()[1]].popleft()
        for agent in under_way:
            vertex = routes[agent][0][1]
            paths[agent].append(vertex)
            if agent in leavers and len(routes[agent]) == 1:
                turns[vertex].popleft()
    return paths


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
