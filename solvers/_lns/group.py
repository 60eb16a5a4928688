"""A neighbourhood: the agents that are replanned together, how they are found, and the undo."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, subroutine
from mapftw_env.solvers._intervals.search import NO_NODE, Aim, find_path, take_path
from mapftw_env.solvers._intervals.table import (
    FOREVER,
    NOBODY,
    NOTHING,
    ROUTE,
    Table,
    free_for_good,
    occupant,
    release,
    reserve,
)
from mapftw_env.solvers._problem import Problem
from mapftw_env.solvers._random import random_below
from mapftw_env.solvers._records import Records, record

MOST_MEMBERS = 64
_HEAD = record(size="i8", wanted="i8", steps="i8")


class Group(NamedTuple):
    head: Records  # (1,): the size, the size wanted, and the table's `steps` in use when lifted
    members: Int64s
    routes: Records  # the members' routes when lifted


def make_group() -> Group:
    return Group(
        np.zeros(1, _HEAD), np.empty(MOST_MEMBERS, np.int64), np.empty(MOST_MEMBERS, ROUTE)
    )


@inlined
def begin_group(group: Group, agent: int, wanted: int) -> None:
    group.members[0], group.head[0].size, group.head[0].wanted = agent, 1, wanted


@inlined
def is_full(group: Group) -> bool:
    return bool(group.head[0].size >= group.head[0].wanted)


@subroutine
def join(group: Group, agent: int) -> None:
    head = group.head[0]
    if agent == NOBODY or head.size >= head.wanted:
        return
    for index in range(head.size):
        if group.members[index] == agent:
            return
    group.members[head.size] = agent
    head.size += 1


@subroutine
def join_blockers(
    problem: Problem, table: Table, group: Group, agent: int, time: int, arrival: int, until: int
) -> None:
    """Add those in the way of a random walk that leaves the agent's path at `time`.

    The walk reaches the goal by `arrival`, and avoids others where that is easy. After `until` it
    heeds only those who stay where they are for good.
    """
    goal, distances = problem.goals[agent], problem.distances[agent]
    if not problem.vanish:
        block = table.blocks[goal]
        for slot in range(block.first + block.count - 1, block.first, -1):
            if table.gaps[slot].begin > arrival:
                join(group, table.gaps[slot - 1].visitor)
    vertex = table.steps[table.routes[agent].first + time] if time else problem.starts[agent]
    degree = problem.neighbours.shape[1]
    while vertex != goal and not is_full(group):
        table.tally[0].ticks += degree
        time += 1
        best, best_rank, best_blocker = vertex, FOREVER, NOBODY
        for side in range(degree + 1):
            to = problem.neighbours[vertex, side] if side < degree else vertex
            if to < 0 or time + distances[to] > arrival:
                continue
            blocker = _blocker(table, vertex, to, time, until)
            blocker = NOBODY if blocker == agent else blocker
            detour = distances[to] - distances[vertex] + 1
            rank = 8 * detour + 12 * (blocker != NOBODY) + random_below(table.random, 16)
            if rank < best_rank:
                best, best_rank, best_blocker = to, rank, blocker
        if best_blocker != NOBODY:
            join(group, best_blocker)
        vertex = best


@inlined
def _blocker(table: Table, origin: int, target: int, time: int, until: int) -> int:
    if time > until:
        return (
            occupant(table, target, FOREVER) if free_for_good(table, target) > FOREVER else NOBODY
        )
    there = occupant(table, target, time)
    if there != NOBODY:
        return there
    leaving = occupant(table, target, time - 1)
    return leaving if leaving != NOBODY and occupant(table, origin, time) == leaving else NOBODY


@inlined
def lift(table: Table, group: Group, kept: int) -> None:
    """Take the members out of the table, and shuffle all but the first `kept`."""
    members, size = group.members, group.head[0].size
    group.head[0].steps = table.tally[0].steps
    for index in range(size):
        other = index if index < kept else index + random_below(table.random, size - index)
        members[index], members[other] = members[other], members[index]
        group.routes[index] = table.routes[members[index]]
        release(table, members[index])
        table.routes[members[index]].length = 0


@inlined
def restore(problem: Problem, table: Table, group: Group) -> None:
    """Undo `lift` and whatever has been placed since."""
    for index in range(group.head[0].size):
        release(table, group.members[index])
    for index in range(group.head[0].size):
        table.routes[group.members[index]] = group.routes[index]
        reserve(problem, table, group.members[index])
    table.tally[0].steps = group.head[0].steps


@subroutine
def place(problem: Problem, table: Table, agent: int, deadline: int, may_shelter: bool) -> bool:
    """Give a lifted agent its earliest arrival by `deadline`, or else a vertex to stay on."""
    last = find_path(problem, table, agent, deadline, Aim.EARLIEST)
    if last == NO_NODE and may_shelter and table.tally[0].short_of == NOTHING:
        last = find_path(problem, table, agent, problem.horizon, Aim.SHELTER)
    if not take_path(table, agent, last):
        return False
    if not reserve(problem, table, agent):
        release(table, agent)
        table.routes[agent].length = 0
        return False
    return True
