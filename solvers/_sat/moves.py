"""The clauses for one agent's moves.

A node is a vertex at a time. Its level is the delay, over the agent's shortest distance, of the
earliest arrival through it. Only the first few levels get variables; a move out of them stands
for the `later` literal that it would imply, so the formula is a relaxation of the problem.
"""

import numpy as np

from mapftw_env._arrays import Bools, Int64s
from mapftw_env._problem.graph import UNREACHABLE, distances_from

from .._problem import Path, Problem
from .arrivals import Arrival
from .formula import FALSE, Formula


class Moves:
    def __init__(self, problem: Problem, agent: int, arrival: Arrival, formula: Formula) -> None:
        self._problem, self._formula, self.arrival = problem, formula, arrival
        self.start, self.goal = int(problem.starts[agent]), int(problem.goals[agent])
        # One more entry, out of reach, answers for the -1 that pads the neighbour table.
        self._to_goal = np.append(problem.distances[agent], UNREACHABLE).astype(np.int64)
        from_start = distances_from(problem.neighbours, problem.starts[agent : agent + 1])[0]
        detour = np.append(from_start, UNREACHABLE) + self._to_goal - arrival.shortest
        # In order of detour, each level's vertices are the first so many.
        self._order = np.argsort(detour, kind="stable")
        self._detours = detour[self._order]
        self._rank = np.empty_like(self._order)
        self._rank[self._order] = np.arange(len(self._order))
        self._sizes = np.empty(0, dtype=np.int64)
        self._first_variables = np.empty(0, dtype=np.int64)

    @property
    def levels(self) -> int:
        return len(self._sizes)

    def level_size(self, level: int) -> int:
        return int(np.searchsorted(self._detours, level, side="right"))

    def nodes(self, first_level: int, end_level: int | None = None) -> tuple[Int64s, Int64s]:
        """The vertices and times of the nodes in a range of levels."""
        sizes = self._sizes[first_level:end_level]
        vertices = np.concatenate([self._order[:size] for size in sizes])
        levels = np.repeat(first_level + np.arange(len(sizes)), sizes)
        times = self.arrival.shortest + levels - self._to_goal[vertices]
        in_time = times <= self._problem.horizon
        return vertices[in_time], times[in_time]

    def at(self, vertices: Int64s, times: Int64s) -> Int64s:
        """The variables for being on `vertices` at `times`; FALSE where there is none."""
        levels = times + self._to_goal[vertices] - self.arrival.shortest
        inside = (levels >= 0) & (levels < self.levels) & (times <= self._problem.horizon)
        levels = np.where(inside, levels, 0)
        ranks = self._rank[vertices]
        inside &= ranks < self._sizes[levels]
        return np.where(inside, self._first_variables[levels] + ranks, FALSE)

    def undelayed(self, vertices: Int64s, times: Int64s) -> Bools:
        """Which of these nodes lie on a shortest path."""
        on_time = times + self._to_goal[vertices] == self.arrival.shortest
        undelayed: Bools = on_time & (self._rank[vertices] < self._sizes[0])
        return undelayed

    def widen(self, levels: int) -> None:
        """Encode the levels below `levels`. Earlier clauses, and all that was learnt, stay true."""
        old = self.levels
        sizes = [self.level_size(level) for level in range(old, levels)]
        firsts = [self._formula.new_variables(size) for size in sizes]
        self._sizes = np.append(self._sizes, sizes)
        self._first_variables = np.append(self._first_variables, firsts)
        if old == 0:
            self._formula.add(self.at(np.array([self.start]), np.array([0])).tolist())
        self._add_arrival_clauses(*self.nodes(old))
        # A move rises by two levels at most, so the top two had stand-ins for their successors.
        self._add_successor_clauses(*self.nodes(max(0, old - 2)))
        self._add_predecessor_clauses(*self.nodes(old))

    def around(self, vertices: Int64s) -> Int64s:
        """`(len(vertices), 1 + degree)`: each vertex and its neighbours."""
        return np.column_stack([vertices, self._problem.neighbours[vertices]])

    def _add_arrival_clauses(self, vertices: Int64s, times: Int64s) -> None:
        later = self.arrival.later_each(times + self._to_goal[vertices] - 1)
        self._formula.add_rows(np.column_stack([-self.at(vertices, times), later]))

    def _add_successor_clauses(self, vertices: Int64s, times: Int64s) -> None:
        moving = times < self._problem.horizon
        if self._problem.vanish:
            moving &= vertices != self.goal
        vertices, times = vertices[moving], times[moving]
        targets = self.around(vertices)
        successors = self.at(targets, times[:, None] + 1)
        beyond = np.where(successors == FALSE, self._to_goal[targets], UNREACHABLE).min(axis=1)
        leaves = beyond < UNREACHABLE
        escape = np.full(len(vertices), FALSE)
        escape[leaves] = self.arrival.later_each(times[leaves] + beyond[leaves])
        on_goal = vertices == self.goal
        finish = np.full(len(vertices), FALSE)
        finish[on_goal] = -self.arrival.later_each(times[on_goal])
        here = self.at(vertices, times)
        self._formula.add_rows(np.column_stack([-here, successors, escape, finish]))

    def _add_predecessor_clauses(self, vertices: Int64s, times: Int64s) -> None:
        """Not needed for correctness: they let a blocked node rule out those behind it at once."""
        vertices, times = vertices[times > 0], times[times > 0]
        origins = self.around(vertices)
        predecessors = self.at(origins, times[:, None] - 1)
        self._formula.add_rows(np.column_stack([-self.at(vertices, times), predecessors]))

    def path_in(self, model: Bools) -> Path | None:
        """The agent's path in `model`, or `None` if it leaves the encoded levels."""
        vertices, times = self.nodes(0)
        chosen = model[self.at(vertices, times)]
        visited = set(zip(vertices[chosen].tolist(), times[chosen].tolist(), strict=True))
        arrival = self.arrival.time_in(model)
        path = [self.start]
        while len(path) <= self._problem.horizon:
            here = path[-1]
            if here == self.goal and (self._problem.vanish or len(path) > arrival):
                break
            options = [here, *self._problem.neighbours[here].tolist()]
            options = [vertex for vertex in options if (vertex, len(path)) in visited]
            if not options:
                return None
            path.append(min(options, key=self._to_goal.__getitem__))
        return np.array(path, dtype=np.int32)
