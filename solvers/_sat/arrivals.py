"""The literals "this agent arrives after time t", and what they cost."""

import bisect
from collections.abc import Iterator
from itertools import count

import numpy as np

from mapftw_env._arrays import Bools, Int64s

from .._costs import UNIT, costs_at, latest_arrival_within
from .._problem import Problem
from .formula import FALSE, TRUE, Formula


class Arrival:
    """One agent's arrival time in unary. A time after the horizon stands for never.

    Literals are made when first asked for, so a long window costs nothing.
    """

    def __init__(self, problem: Problem, agent: int, formula: Formula) -> None:
        self._problem, self._agent, self._formula = problem, agent, formula
        self.shortest = int(problem.distances[agent, problem.starts[agent]])
        self._latest = int(problem.costs.latest[agent])
        self._literals: dict[int, int] = {}
        self._times: list[int] = []
        self._deadlines = [self.last_time_as_cheap(self.shortest)]

    def later(self, time: int) -> int:
        if time >= self._latest and not self._problem.may_abandon:
            return FALSE
        time = min(time, self._latest)
        if time < self.shortest:
            return TRUE
        if time not in self._literals:
            self._insert(time)
        return self._literals[time]

    def later_each(self, times: Int64s) -> Int64s:
        distinct, index = np.unique(times, return_inverse=True)
        return np.array([self.later(time) for time in distinct.tolist()], dtype=np.int64)[index]

    def cost(self, time: int) -> int:
        return int(costs_at(self._problem.costs, self._agent, time))

    def last_time_as_cheap(self, time: int) -> int:
        cost = self.cost(time)
        if self._problem.may_abandon and cost == UNIT:
            return self._latest + 1
        return int(latest_arrival_within(self._problem.costs, self._agent, cost))

    def deadline(self, rises: int) -> int:
        """The last arrival at which the cost has risen only so many times."""
        while rises >= len(self._deadlines):
            self._deadlines.append(self.last_time_as_cheap(self._deadlines[-1] + 1))
        return self._deadlines[rises]

    def rises(self) -> Iterator[tuple[int, int]]:
        """The soft clauses: for each rise in cost, the literal that incurs it and its size."""
        for time in map(self.deadline, count()):
            if time > self._latest or self.later(time) == FALSE:
                return
            yield self.later(time), self.cost(time + 1) - self.cost(time)

    def time_in(self, model: Bools) -> int:
        """The earliest arrival that `model` allows."""
        passed = (time + 1 for time in reversed(self._times) if model[self._literals[time]])
        return next(passed, self.shortest)

    def _insert(self, time: int) -> None:
        literal = self._literals[time] = self._formula.new_variables(1)
        slot = bisect.bisect(self._times, time)
        if slot > 0:
            self._formula.add([-literal, self._literals[self._times[slot - 1]]])
        if slot < len(self._times):
            self._formula.add([-self._literals[self._times[slot]], literal])
        self._times.insert(slot, time)
