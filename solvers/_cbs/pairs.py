"""What two agents must lose to each other, read from their MDDs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s

from .._costs import FORBIDDEN, UNIT
from .._problem import NONE, count_vertices
from .._search.constraints import Constraints, Route, vertex_constraint
from .._search.mdd import SOLE, Mdd, MddQuery, build, copied, empty_mdd
from .._search.planner import Planner
from .._work import Working
from . import mutex
from .branching import Branch
from .vertex_cover import Clause

# An agent with more time to spare than this gets no MDD: it is taken to have a way round.
_MOST_SLACK = 32
# How many costs above its own each agent of a pair is tried at.
_MOST_DELAYS = 6
_MOST_NODES = 1 << 17
_MOST_EDGES = 5 * _MOST_NODES
_MOST_CACHED_BYTES = 1 << 27
_MOST_CACHED_PAIRS = 200_000


class Dependency(NamedTuple):
    """What is known about two agents under their constraints. No clauses: they may get along."""

    clauses: tuple[Clause, ...] = ()
    loss: int = 0  # one of the two loses at least this
    deadlines: tuple[int, int] | None = None  # they cannot both be met, and a barrier shows it


class _Level(NamedTuple):
    deadline: int
    cost_beyond: int


class _MutexLayer(NamedTuple):
    time: int
    mdds: tuple[Mdd, Mdd]
    mutex_counts: Int32s


class Pairs:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._problem = planner, planner.problem
        self._mdds: dict[tuple[Constraints, int], Mdd | None] = {}
        self._cached_bytes = 0
        self._dependencies: dict[tuple[Constraints, Constraints], Dependency] = {}

    def singletons(self, route: Route) -> Working[Int32s | None]:
        """Per time, the vertex that every equally cheap path is on, or NONE."""
        level = self._level(route, route.arrival)
        mdd = level and (yield from self._mdd(route.constraints, level.deadline))
        return mdd.layers[:-1, SOLE] if mdd else None

    def dependency(self, one: Route, two: Route) -> Working[Dependency]:
        key = one.constraints, two.constraints
        if key not in self._dependencies:
            if len(self._dependencies) == _MOST_CACHED_PAIRS:
                self._dependencies.clear()
            self._dependencies[key] = yield from self._examine(one, two)
        return self._dependencies[key]

    def barrier_split(
        self, one: Route, two: Route, deadlines: tuple[int, int]
    ) -> Working[list[Branch]]:
        """Two paths that both cross their barriers conflict, whenever they arrive."""
        layer = yield from self._mutex_layer(one, two, deadlines)
        assert layer is not None
        branches: list[Branch] = []
        for side, (constraints, _, _, _) in enumerate((one, two)):
            own, other = layer.mdds[side], layer.mdds[1 - side]
            found = np.empty((len(own.nodes), 2), np.int32)
            count = mutex.find_barrier(own, other, layer.time, layer.mutex_counts[side], found)
            rows = [
                vertex_constraint(vertex, time, time) for vertex, time in found[:count].tolist()
            ]
            branches.append((constraints.extended(rows, self._planner.parking[constraints.agent]),))
        return branches

    def _examine(self, one: Route, two: Route) -> Working[Dependency]:
        corners = yield from self._staircase(one, two)
        clauses, loss, deadlines, barrier_loss = [], 0, None, 0
        for level, other_level, has_barrier in corners:
            beyond, other_beyond = level.cost_beyond, other_level.cost_beyond
            clauses.append((one.constraints.agent, beyond, two.constraints.agent, other_beyond))
            least = min(beyond - one.cost, other_beyond - two.cost)
            loss = max(loss, least)
            if has_barrier and least >= barrier_loss:
                deadlines, barrier_loss = (level.deadline, other_level.deadline), least
        return Dependency(tuple(clauses), loss, deadlines)

    def _staircase(self, one: Route, two: Route) -> Working[list[tuple[_Level, _Level, bool]]]:
        """The latest pairs of deadlines that cannot both be met, and whether by a barrier."""
        levels, other_levels = self._levels(one), self._levels(two)
        corners: dict[int, tuple[_Level, _Level, bool]] = {}
        delay = other_delay = 0
        climbing = True  # first delay the second agent alone, then trade its delay for the first's
        while delay < len(levels) and 0 <= other_delay < len(other_levels):
            level, other_level = levels[delay], other_levels[other_delay]
            deadlines = level.deadline, other_level.deadline
            layer = yield from self._mutex_layer(one, two, deadlines)
            if layer is None:
                delay, other_delay, climbing = max(delay, 1), other_delay - 1, False
                continue
            if climbing:
                corners.clear()
            corners[other_delay] = level, other_level, layer.time <= min(deadlines)
            climbing = climbing and other_delay + 1 < len(other_levels)
            delay, other_delay = (delay, other_delay + 1) if climbing else (delay + 1, other_delay)
        return list(corners.values())

    def _levels(self, route: Route) -> list[_Level]:
        levels: list[_Level] = []
        level = self._level(route, route.arrival)
        while level and len(levels) <= _MOST_DELAYS:
            levels.append(level)
            allowed = level.cost_beyond < FORBIDDEN
            level = self._level(route, level.deadline + 1) if allowed else None
        return levels

    def _level(self, route: Route, arrival: int) -> _Level | None:
        """All arrivals that cost no more than `arrival`, unless an MDD cannot hold them."""
        agent, _, _, latest = route.constraints
        cost, deadline = self._planner.level(agent, arrival)
        if deadline >= latest:
            level = _Level(latest, FORBIDDEN)
        elif cost == UNIT and self._problem.may_abandon:
            return None
        else:
            level = _Level(deadline, self._planner.level(agent, deadline + 1)[0])
        return level if level.deadline - route.arrival <= _MOST_SLACK else None

    def _mutex_layer(
        self, one: Route, two: Route, deadlines: tuple[int, int]
    ) -> Working[_MutexLayer | None]:
        first = yield from self._mdd(one.constraints, deadlines[0])
        second = first and (yield from self._mdd(two.constraints, deadlines[1]))
        if first is None or second is None:
            return None
        nodes = max(len(first.nodes), len(second.nodes))
        mutex_counts = np.zeros((2, nodes), np.int32)
        until = min(deadlines) if self._problem.vanish else max(deadlines)
        time = mutex.first_mutex_layer(self._workspace, first, second, until, mutex_counts)
        yield 25 + (nodes + 2 * self._workspace.counts.item(mutex.EXAMINED)) // 25
        return None if time == NONE else _MutexLayer(time, (first, second), mutex_counts)

    def _mdd(self, constraints: Constraints, deadline: int) -> Working[Mdd | None]:
        key = constraints, deadline
        if key not in self._mdds:
            if self._cached_bytes > _MOST_CACHED_BYTES:
                self._mdds.clear()
                self._cached_bytes = 0
            mdd = self._mdds[key] = self._build(constraints, deadline)
            self._cached_bytes += 1_000 + (mdd.nodes.nbytes + mdd.children.nbytes if mdd else 0)
            yield 25 + (len(mdd.nodes) if mdd else _MOST_NODES) // 12
        return self._mdds[key]

    def _build(self, constraints: Constraints, deadline: int) -> Mdd | None:
        problem, agent, rows = self._problem, constraints.agent, constraints.rows
        room = self._room._replace(layers=np.empty((deadline + 2, 3), np.int32))
        start, table = self._planner.starts[agent], self._planner.blank_table(len(rows))
        query = MddQuery(
            problem.successors, problem.distances[agent], start, deadline, problem.vanish
        )
        count = build(room, self._workspace.slots, table, rows, query)
        return copied(room, count) if count else None

    @cached_property
    def _workspace(self) -> mutex.Workspace:
        return mutex.empty_workspace(count_vertices(self._problem))

    @cached_property
    def _room(self) -> Mdd:
        return empty_mdd(_MOST_NODES, _MOST_EDGES)
