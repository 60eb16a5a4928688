"""The clauses for one agent's moves.

A node is a vertex at a time. Its level is the delay, over the agent's shortest distance, of the
earliest arrival through it. Only the first few levels get variables; a move out of them stands
for the `later` literal that it would imply, so the formula is a relaxation of the problem.

No move lowers the level, on any graph. So the nodes that lead to an encoded one are encoded too.
"""

from collections.abc import Iterator

import numpy as np

from mapftw_env._arrays import Bools, Int64s
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import steps_by_degree
from .._problem import Path, Problem, distances_from_start, remoteness
from .arrivals import Arrival
from .formula import FALSE, Formula

_NO_MOVE = 2 * UNREACHABLE


class Moves:
    def __init__(self, problem: Problem, agent: int, arrival: Arrival, formula: Formula) -> None:
        self._problem, self._formula, self.arrival = problem, formula, arrival
        self.start, self.goal = int(problem.starts[agent]), int(problem.goals[agent])
        # One more entry, beyond even the traps, answers for the NONE that pads tables of moves.
        self.to_goal = np.append(problem.distances[agent].astype(np.int64), _NO_MOVE)
        self._remoteness = np.append(remoteness(problem, agent), _NO_MOVE)
        self._least = int(self._remoteness[self.start])
        self.from_start = np.append(distances_from_start(problem, agent), 0)
        detour = self.from_start + self._remoteness - self._least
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
        times = self._least + levels - self._remoteness[vertices]
        in_time = times <= self._problem.horizon
        return vertices[in_time], times[in_time]

    def at(self, vertices: Int64s, times: Int64s) -> Int64s:
        """The variables for being on `vertices` at `times`; FALSE where there is none."""
        levels = self._levels_of(vertices, times)
        inside = (levels >= 0) & (levels < self.levels) & (times <= self._problem.horizon)
        levels = np.where(inside, levels, 0)
        ranks = self._rank[vertices]
        inside &= ranks < self._sizes[levels]
        return np.where(inside, self._first_variables[levels] + ranks, FALSE)

    def undelayed(self, vertices: Int64s, times: Int64s) -> Bools:
        """Which of these nodes lie on a shortest path."""
        on_time = self._levels_of(vertices, times) == 0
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
        self._add_successor_clauses(old)
        self._add_predecessor_clauses(*self.nodes(old))

    def origins(self, vertices: Int64s) -> Iterator[tuple[Int64s, Int64s]]:
        """`steps_by_degree` of the moves into these vertices."""
        return steps_by_degree(self._problem.predecessors, vertices)

    def _levels_of(self, vertices: Int64s, times: Int64s) -> Int64s:
        levels: Int64s = times + self._remoteness[vertices] - self._least
        return levels

    def _add_arrival_clauses(self, vertices: Int64s, times: Int64s) -> None:
        later = self.arrival.later_each(times + self.to_goal[vertices] - 1)
        self._formula.add_rows(np.column_stack([-self.at(vertices, times), later]))

    def _add_successor_clauses(self, first_level: int) -> None:
        """For the nodes with a move into the new levels, or in them.

        A one-way move can rise by any number of levels, so any older node may be among them.
        """
        vertices, times = self.nodes(0)
        moving = times < self._problem.horizon
        if self._problem.vanish:
            moving &= vertices != self.goal
        vertices, times = vertices[moving], times[moving]
        for batch, targets in steps_by_degree(self._problem.successors, vertices):
            levels = self._levels_of(targets, times[batch, None] + 1)
            is_new = ((first_level <= levels) & (levels < self.levels)).any(axis=1)
            is_new |= levels[:, 0] > first_level
            self._add_clauses_to_leave(times[batch[is_new]], targets[is_new])

    def _add_clauses_to_leave(self, times: Int64s, targets: Int64s) -> None:
        vertices, successors = targets[:, 0], self.at(targets, times[:, None] + 1)
        beyond = np.where(successors == FALSE, self.to_goal[targets], _NO_MOVE).min(axis=1)
        leaves = beyond < _NO_MOVE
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
        for batch, origins in self.origins(vertices):
            here, before = self.at(origins[:, 0], times[batch]), times[batch, None] - 1
            self._formula.add_rows(np.column_stack([-here, self.at(origins, before)]))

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
            degree = self._problem.successors.degrees[here]
            options = [here, *self._problem.successors.table[here, :degree].tolist()]
            options = [vertex for vertex in options if (vertex, len(path)) in visited]
            if not options:
                return None
            path.append(min(options, key=self.to_goal.__getitem__))
        return np.array(path, dtype=np.int32)
