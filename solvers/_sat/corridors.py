"""Clauses for two agents that meet head on in a corridor: one leaves it before the other enters.

A corridor is a path whose inner vertices have just their two neighbours on it. This is the
corridor reasoning of Li et al. (ICAPS 2020), for every delay at once.
"""

from collections.abc import Iterator

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.distances import distances_from

from .._problem import NONE, Problem
from .formula import FALSE, Formula
from .moves import Moves

# The SAT solver works out shorter corridors as fast by itself.
_LEAST_VERTICES = 5
_MOST_DELAY = 64


class _Exit:
    """When an agent first comes to a corridor's far end, while no other way can lead it there."""

    def __init__(self, problem: Problem, formula: Formula, moves: Moves, corridor: list[int]):
        self._formula, self._moves, self._vertex = formula, moves, corridor[-1]
        earliest = int(moves.from_start[self._vertex])
        another_way = _distances_avoiding(problem, moves.start, corridor[-2])[self._vertex]
        self.times = np.arange(earliest, min(another_way, earliest + _MOST_DELAY))
        self._first = formula.new_variables(len(self.times))
        self._linked_levels = 0
        formula.add_rows(np.column_stack([-self.by(self.times - 1), self.by(self.times)]))
        arrival = self.times + 1 + moves.to_goal[self._vertex]
        if self._vertex != moves.goal:
            bypass = _distances_avoiding(problem, moves.start, self._vertex)[moves.goal]
            arrival = np.minimum(arrival, bypass)
        late = moves.arrival.later_each(arrival - 1)
        formula.add_rows(np.column_stack([self.by(self.times), late]))

    def by(self, times: Int64s) -> Int64s:
        """The literals for having got there by `times`, or by the last one known if sooner."""
        steps = np.minimum(times - self._moves.from_start[self._vertex], len(self.times) - 1)
        return np.where(steps < 0, FALSE, self._first + steps)

    def link_to_moves(self) -> None:
        if self._linked_levels == self._moves.levels:
            return
        there = self._moves.at(np.full(len(self.times), self._vertex), self.times)
        times, there = self.times[there != FALSE], there[there != FALSE]
        self._formula.add_rows(np.column_stack([-there, self.by(times)]))
        self._formula.add_rows(np.column_stack([there, -self.by(times), self.by(times - 1)]))
        self._linked_levels = self._moves.levels


class Corridors:
    def __init__(self, problem: Problem, formula: Formula) -> None:
        self._problem, self._formula = problem, formula
        ways_out, ways_in = problem.successors, problem.predecessors
        inner = np.flatnonzero((ways_out.degrees == 2) & (ways_in.degrees == 2))
        sides = np.sort(ways_out.table[inner, :2]).reshape(-1, 2)
        is_two_way = (sides == np.sort(ways_in.table[inner, :2]).reshape(-1, 2)).all(axis=1)
        self._inner, self._sides = inner[is_two_way], sides[is_two_way]
        self._exits: dict[tuple[Moves, int, int], _Exit] = {}
        self._ordered: set[frozenset[_Exit]] = set()

    def keep_apart(self, first: Moves, second: Moves) -> None:
        """Add what is new for the corridors that the two are encoded to pass in opposite ways."""
        for corridor in self._head_on(first, second):
            lead = abs(first.from_start[corridor[-1]] - second.from_start[corridor[0]])
            may_meet = lead <= len(corridor) + max(first.levels, second.levels)
            if len(corridor) < _LEAST_VERTICES or not may_meet:
                continue
            exits = self._exit(first, corridor), self._exit(second, corridor[::-1])
            if frozenset(exits) not in self._ordered:
                self._ordered.add(frozenset(exits))
                goes_first = self._formula.new_variables(1)
                self._order(goes_first, *exits, len(corridor))
                self._order(-goes_first, *exits[::-1], len(corridor))

    def _order(self, literal: int, leader: _Exit, follower: _Exit, length: int) -> None:
        """Under `literal`, the follower comes out at least `length` steps after the leader."""
        if len(leader.times):
            times = np.append(leader.times[0] - 1, leader.times)
            in_order = leader.by(times), -follower.by(times + length)
            self._formula.add_rows(np.column_stack([np.full(len(times), -literal), *in_order]))

    def _exit(self, moves: Moves, corridor: list[int]) -> _Exit:
        key = moves, corridor[-2], corridor[-1]
        if key not in self._exits:
            self._exits[key] = _Exit(self._problem, self._formula, moves, corridor)
        self._exits[key].link_to_moves()
        return self._exits[key]

    def _head_on(self, first: Moves, second: Moves) -> Iterator[list[int]]:
        """Corridors as `first` passes them. Neither agent starts on an inner vertex."""
        (before, after), (others_before, _) = self._passing(first), self._passing(second)
        is_opposed = (after != NONE) & (after == others_before)
        inner = self._inner[is_opposed].tolist()
        following = dict(zip(inner, after[is_opposed].tolist(), strict=True))
        for entrance, vertex in zip(before[is_opposed].tolist(), inner, strict=True):
            if entrance not in following:
                corridor = [entrance, vertex]
                while corridor[-1] in following:
                    corridor.append(following[corridor[-1]])
                yield corridor

    def _passing(self, moves: Moves) -> tuple[Int64s, Int64s]:
        """The vertices before and after each inner one on the way to the goal, or NONE."""
        order = np.argsort(moves.from_start[self._sides], axis=1)
        before, after = np.take_along_axis(self._sides, order, axis=1).T
        steps = np.column_stack([before, self._inner, after])
        passes = (np.diff(moves.from_start[steps]) == 1).all(axis=1)
        passes &= (np.diff(moves.to_goal[steps]) == -1).all(axis=1)
        passes &= moves.at(self._inner, moves.from_start[self._inner]) != FALSE
        return np.where(passes, before, NONE), np.where(passes, after, NONE)


def _distances_avoiding(problem: Problem, source: int, closed: int) -> Int32s:
    table = problem.successors.table.copy()
    table[closed] = NONE
    return distances_from(table, np.array([source], np.int32)).ravel()
