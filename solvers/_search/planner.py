"""The low level of CBS-TW and of MaxSAT's repair: one agent's best route, and its conflicts."""

from collections.abc import Iterable

import numpy as np

from .._costs import UNIT, costs_at, latest_arrival_within
from .._problem import FOREVER, NONE, Path, Problem, count_vertices
from .._work import OutOfRoomError, Working
from . import astar
from .avoidance import AvoidanceTable, empty_avoidance_table, enlarged, find_conflicts, replace_path
from .constraints import Conflict, Constraints, Route

_MOST_LABELS = 1 << 24
_NO_PATH = np.empty(0, np.int32)


class Planner:
    """Plans against the routes last given to `load`."""

    def __init__(self, problem: Problem, avoidance: bool) -> None:
        self.problem = problem
        self.starts: list[int] = problem.starts.tolist()
        self.goals: list[int] = problem.goals.tolist()
        # Where each agent stays once it has arrived.
        self.parking = [NONE] * len(self.goals) if problem.vanish else self.goals
        self._avoidance = avoidance
        vertices = count_vertices(problem)
        self._table, self._blank = empty_avoidance_table(vertices), empty_avoidance_table(vertices)
        self._frontier = astar.empty_frontier(vertices, 1024)
        self._loaded: list[Path] = [_NO_PATH] * len(self.goals)
        self._entries = 0
        self._found = np.empty((16, 4), np.int32)
        self._levels: dict[tuple[int, int], tuple[int, int]] = {}
        self._lost_from: dict[int, int] = {}

    def level(self, agent: int, arrival: int) -> tuple[int, int]:
        """The cost of an arrival time, and the last arrival that costs no more."""
        level = self._levels.get((agent, arrival))
        if level is None:
            cost = int(costs_at(self.problem.costs, agent, arrival))
            level = cost, latest_arrival_within(self.problem.costs, agent, min(cost, UNIT))
            self._levels[agent, arrival] = level
        return level

    def blank_table(self, room: int) -> AvoidanceTable:
        """A table without paths, with room for so many constraints."""
        if len(self._blank.entries) < room:
            self._blank = enlarged(self._blank, 2 * room)
        return self._blank

    def load(self, routes: Iterable[Route]) -> None:
        loaded = self._loaded
        for constraints, path, _, _ in routes:
            agent = constraints.agent
            if loaded[agent] is not path:
                self._entries += len(path) - len(loaded[agent])
                table = self._table_with_room(0)
                replace_path(table, agent, loaded[agent], path, self._parks(agent, path))
                loaded[agent] = path

    def load_among(self, conflict_graph: list[set[int]], route: Route) -> None:
        """Load one route, and update `conflict_graph`: whom each agent conflicts with."""
        agent = route.constraints.agent
        self.load([route])
        for other in conflict_graph[agent]:
            conflict_graph[other].remove(agent)
        conflict_graph[agent] = {conflict.other for conflict in self.conflicts(route)}
        for other in conflict_graph[agent]:
            conflict_graph[other].add(agent)

    def conflicts(self, route: Route) -> list[Conflict]:
        agent, path = route.constraints.agent, route.path
        count = find_conflicts(self._table, agent, path, self._parks(agent, path), self._found)
        if count > len(self._found):
            self._found = np.empty((2 * count, 4), np.int32)
            return self.conflicts(route)
        rows = self._found[:count].tolist()
        return [Conflict(time, agent, other, vertex, to) for time, other, vertex, to in rows]

    def plan(self, constraints: Constraints, paid: int = 0) -> Working[Route | None]:
        """The best route, if any. Arrivals that cost no more than one at `paid` count as equal."""
        problem, agent, rows = self.problem, constraints.agent, constraints.rows
        query = self._query(constraints, paid)
        if query.earliest > query.latest and not query.may_abandon:
            return None
        table = (self._table_with_room if self._avoidance else self.blank_table)(len(rows))
        crowding = self._entries / count_vertices(problem) if self._avoidance else 0
        label, counted = astar.PAUSED, 0
        while label == astar.PAUSED:
            frontier = self._frontier_with_room()
            label = astar.advance(
                frontier,
                table,
                problem.successors,
                problem.distances[agent],
                rows,
                query,
                counted > 0,
            )
            made = int(frontier.counts[astar.LABELS])
            yield 50 + int((made - counted) * (0.2 + 0.05 * crowding))
            counted = made
        if label == astar.NO_PATH:
            return None
        path = np.empty(frontier.labels[label, astar.TIME] + 1, np.int32)
        astar.trace(frontier.labels, label, path)
        return self.route(constraints, path)

    def route(self, constraints: Constraints, path: Path) -> Route:
        agent = constraints.agent
        arrival = len(path) - 1 if path.item(-1) == self.goals[agent] else self.problem.horizon + 1
        return Route(constraints, path, arrival, self.level(agent, arrival)[0])

    def _query(self, constraints: Constraints, paid: int) -> astar.Query:
        problem, agent = self.problem, constraints.agent
        start = self.starts[agent]
        soonest = max(problem.distances.item(agent, start), constraints.earliest, paid)
        if agent not in self._lost_from:
            self._lost_from[agent] = latest_arrival_within(problem.costs, agent, UNIT - 1) + 1
        return astar.Query(
            agent=agent,
            start=start,
            goal=self.goals[agent],
            earliest=constraints.earliest,
            latest=min(constraints.latest, problem.costs.latest.item(agent)),
            free_until=self.level(agent, soonest)[1],
            lost_from=self._lost_from[agent],
            horizon=problem.horizon,
            vanish=problem.vanish,
            may_abandon=problem.may_abandon and constraints.latest == FOREVER,
        )

    def _parks(self, agent: int, path: Path) -> bool:
        return not self.problem.vanish or path.item(-1) != self.goals[agent]

    def _table_with_room(self, room: int) -> AvoidanceTable:
        if len(self._table.entries) < self._entries + room:
            self._table = enlarged(self._table, 2 * (self._entries + room) + 256)
        return self._table

    def _frontier_with_room(self) -> astar.Frontier:
        capacity = len(self._frontier.labels)
        if self._frontier.counts[astar.LABELS] == capacity:
            if capacity >= _MOST_LABELS:
                raise OutOfRoomError
            self._frontier = astar.doubled(self._frontier)
        return self._frontier
