"""A plan being followed: the states it passes through, and its repair when agents stray."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InvalidPlanError
from mapftw_env._problem.checker import checked_outcome
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.plan import Cell, Plan, padded_positions
from mapftw_env._problem.rules import NOT_ARRIVED

# The cells an agent has yet to stand on, its present one first, each with its planned entry step.
_Route = deque[tuple[int, Cell]]


class Execution:
    """A plan that has paths. Its methods take states of the plan's own instance."""

    def __init__(self, plan: Plan) -> None:
        assert plan.paths is not None
        self.plan = plan
        self._paths, self._start = plan.paths, plan.start
        self._positions = padded_positions(plan.paths)
        away = (self._positions != plan.start.instance.goals).any(axis=2)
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
        move = np.stack([before.positions, state.positions], axis=1)
        try:
            return np.array_equal(checked_outcome(before, move, "abandon").arrivals, state.arrivals)
        except InvalidPlanError:
            return False

    def actions_at(self, time: int) -> Int64s:
        actions, step = self.plan.actions, time - self._start.time
        assert actions is not None
        return actions[step].copy() if step < len(actions) else np.zeros(len(self._paths), np.int64)

    def repaired(self, state: EpisodeState) -> list[list[Cell]] | None:
        """Collision-free paths from `state` along the old routes, or `None` if there are none.

        This follows the action dependency graph: agents pass through each cell in the planned
        order, so a delay holds up only those who must wait for it. The paths may now overrun the
        horizon or a hard window.
        """
        cells: list[Cell] = [(row, col) for row, col in state.positions.tolist()]
        routes = {}
        for agent in np.flatnonzero(~state.vanished).tolist():
            route = _rejoined(self._paths[agent], cells[agent], state.time - self._start.time)
            if route is None:
                return None
            routes[agent] = route
        goals = state.instance.goals.tolist() if state.instance.on_goal == "vanish" else []
        leavers = {agent for agent in routes if goals and [*routes[agent][-1][1]] == goals[agent]}
        return _walk_in_order(routes, leavers, [[cell] for cell in cells])

    def _state_at(self, time: int) -> EpisodeState:
        step = min(time - self._start.time, len(self._positions) - 1)
        return EpisodeState(self._start.instance, time, self._positions[step], self._arrivals[step])


def _rejoined(path: list[Cell], cell: Cell, now: int) -> _Route | None:
    """The rest of `path` for an agent on `cell`, which is on it or beside it."""
    now = max(0, min(now, len(path) - 1))
    if path[now] != cell:
        gap, _, later = min(
            (abs(row - cell[0]) + abs(col - cell[1]), abs(step - now), -step)
            for step, (row, col) in enumerate(path)
        )
        if gap > 1:
            return None
        now = -later
    route = deque([(-1, cell)])
    for step in range(now, len(path)):
        if path[step] != route[-1][1]:
            route.append((step, path[step]))
    return route


def _walk_in_order(
    routes: dict[int, _Route], leavers: set[int], paths: list[list[Cell]]
) -> list[list[Cell]] | None:
    """Extend `paths` along `routes`, moving each agent as soon as its turn on a cell has come.

    `leavers` vanish at the end of their routes. Returns `None` on a deadlock.
    """
    turns: defaultdict[Cell, deque[int]] = defaultdict(deque)
    visits = [(step, cell, agent) for agent, route in routes.items() for step, cell in route]
    for _, cell, agent in sorted(visits):
        turns[cell].append(agent)
    while under_way := [agent for agent, route in routes.items() if len(route) > 1]:
        movers = _movers(under_way, routes, turns)
        if not movers:
            return None
        for agent in movers:
            turns[routes[agent].popleft()[1]].popleft()
        for agent in under_way:
            cell = routes[agent][0][1]
            paths[agent].append(cell)
            if agent in leavers and len(routes[agent]) == 1:
                turns[cell].popleft()
    return paths


def _movers(
    agents: Iterable[int], routes: dict[int, _Route], turns: dict[Cell, deque[int]]
) -> set[int]:
    """Those whose next cell is theirs now, or as soon as an occupant who also moves has left."""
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
