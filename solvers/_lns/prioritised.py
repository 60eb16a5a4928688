"""A first plan by prioritised planning, and the repair of one that leaves agents out."""

from collections.abc import Generator

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env.solvers._costs import UNIT
from mapftw_env.solvers._intervals.table import (
    NOTHING,
    TICKS_PER_SLICE,
    Table,
    make_table,
    take_work,
    with_room,
)
from mapftw_env.solvers._lns.group import (
    Group,
    begin_group,
    is_full,
    join_blockers,
    lift,
    make_group,
    place,
    restore,
)
from mapftw_env.solvers._problem import Problem, agent_costs, shortest_arrivals
from mapftw_env.solvers._random import random_below

NO_PATH = np.empty(0, np.int32)


def by_urgency(problem: Problem) -> Int64s:
    """The agents by when their windows close, then nearest first; those who cannot score last."""
    shortest = shortest_arrivals(problem)
    is_hopeless = agent_costs(problem, shortest) >= UNIT
    return np.lexsort((shortest, problem.costs.last, is_hopeless))


def plan_in_turn(problem: Problem, seed: int) -> Generator[int, None, Table]:
    """Plan each agent around the more urgent ones. One that finds no way is left out."""
    table = make_table(problem, [NO_PATH] * len(problem.starts), seed)
    order, done = by_urgency(problem), 0
    while done < len(order):
        done = _place_from(problem, table, order, done)
        table = with_room(table)
        yield take_work(table)
    return table


def left_out(table: Table) -> int:
    return int(np.count_nonzero(table.routes["length"] == 0))


class Repair:
    """Makes way for agents that are left out, by replanning those in their way after them.

    That may leave others out. An agent weighs more the longer it has been out, and a change stands
    if the weight left out does not grow, so the hardest to place come to go first.
    """

    def __init__(self, problem: Problem, table: Table) -> None:
        self._problem, self.table = problem, table
        self._group = make_group()
        self._weights = np.ones(len(problem.starts), np.int64)

    def advance(self) -> int:
        """Go on for a slice, or until nobody is left out. Returns the work done."""
        _repair(self._problem, self.table, self._group, self._weights, TICKS_PER_SLICE // 8)
        self.table = with_room(self.table)
        return take_work(self.table)


@kernel
def _place_from(problem: Problem, table: Table, order: Int64s, done: int) -> int:
    while done < len(order) and table.tally[0].ticks < TICKS_PER_SLICE:
        agent = order[done]
        place(problem, table, agent, problem.costs.latest[agent], problem.may_abandon)
        if table.tally[0].short_of != NOTHING:
            break
        done += 1
    return done


@kernel
def _repair(problem: Problem, table: Table, group: Group, weights: Int64s, ticks: int) -> None:
    tally, agents = table.tally[0], len(weights)
    while tally.ticks < ticks and tally.short_of == NOTHING:
        agent, looked = random_below(table.random, agents), 0
        while looked < agents and table.routes[agent].length:
            agent, looked = (agent + 1) % agents, looked + 1
        if looked == agents:
            return
        tally.ticks += 16
        _gather(problem, table, group, agent)
        lift(table, group, random_below(table.random, 4) > 0)
        if not _replan(problem, table, group, weights, weights[agent]):
            restore(problem, table, group)
        weights[agent] += 1


@inlined
def _gather(problem: Problem, table: Table, group: Group, agent: int) -> None:
    begin_group(group, agent, 2 << random_below(table.random, 5))
    for walk in range(1 + random_below(table.random, 3)):
        walker = group.members[random_below(table.random, group.head[0].size)] if walk else agent
        distance = problem.distances[walker, problem.starts[walker]]
        slack = min(problem.costs.latest[walker] - distance, distance + 8)
        arrival = distance + random_below(table.random, slack + 1)
        until = random_below(table.random, arrival + 1) >> random_below(table.random, 3)
        if not is_full(group):
            join_blockers(problem, table, group, walker, walk - walk, arrival, until + 1)


@inlined
def _replan(problem: Problem, table: Table, group: Group, weights: Int64s, spare: int) -> bool:
    for index in range(group.head[0].size):
        agent = group.members[index]
        if not place(problem, table, agent, problem.costs.latest[agent], problem.may_abandon):
            spare -= weights[agent]
        tally = table.tally[0]
        if spare < 0 or tally.short_of != NOTHING or tally.ticks > 4 * TICKS_PER_SLICE:
            return False
    return True
