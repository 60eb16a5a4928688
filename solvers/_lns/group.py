"""A neighbourhood: the agents that are replanned together, their placing and its undoing."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, subroutine

from .._intervals.search import NO_NODE, Aim, find_path, take_path
from .._intervals.table import (
    FOREVER,
    NOBODY,
    NOTHING,
    ROUTE,
    TICKS_PER_SLICE,
    Table,
    free_for_good,
    release,
    reserve,
)
from .._problem import Problem
from .._random import random_below
from .._records import Records, record

# A group is given up if it takes a slice this far, so that the solver can stop in time.
MOST_TICKS = 4 * TICKS_PER_SLICE
_MOST_MEMBERS = 32
_MOST_IN_POCKET = 16
_HEAD = record(size="i8", wanted="i8", steps="i8")


class Group(NamedTuple):
    head: Records  # (1,): the size, the size wanted, and the table's `steps` in use when lifted
    members: Int64s
    routes: Records  # the members' routes when lifted
    pocket: Int64s  # scratch: the vertices round a goal


def make_group() -> Group:
    return Group(
        head=np.zeros(1, _HEAD),
        members=np.empty(_MOST_MEMBERS, np.int64),
        routes=np.empty(_MOST_MEMBERS, ROUTE),
        pocket=np.empty(_MOST_IN_POCKET, np.int64),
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
def place(
    problem: Problem, table: Table, group: Group, agent: int, deadline: int, may_shelter: bool
) -> bool:
    """Give a lifted agent its earliest arrival by `deadline`, or else a vertex to stay on."""
    if deadline > problem.distances[agent, problem.starts[agent]] + _MOST_IN_POCKET:
        deadline = min(deadline, _walled_in_by(problem, table, group.pocket, agent))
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


@inlined
def _walled_in_by(problem: Problem, table: Table, pocket: Int64s, agent: int) -> int:
    """If others come to stay all round the agent's goal, when it can last hope to arrive.

    Without this, a search would fail only after trying every gap on the map.
    """
    pocket[0] = problem.goals[agent]
    size, done, last_change = 1, 0, 0
    while done < size:
        last_change = max(last_change, free_for_good(table, pocket[done]))
        for vertex in problem.neighbours[pocket[done]]:
            if vertex < 0:
                continue
            if free_for_good(table, vertex) > FOREVER:
                block = table.blocks[vertex]
                last_change = max(last_change, table.gaps[block.first + block.count - 2].end)
                continue
            is_known = False
            for index in range(size):
                is_known |= pocket[index] == vertex
            if not is_known:
                if size == len(pocket):
                    return FOREVER
                pocket[size] = vertex
                size += 1
        done += 1
    return last_change + size
