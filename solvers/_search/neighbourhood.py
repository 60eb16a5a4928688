"""A neighbourhood: the agents that are replanned together, their placing and its undoing."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, subroutine

from .._adjacency import adjacent
from .._problem import FOREVER, NONE, Problem
from .._random import random_below
from .._records import Records, record
from .reservations import (
    NOTHING,
    ROUTE,
    TICKS_PER_SLICE,
    ReservationTable,
    free_from,
    release,
    reserve,
)
from .sipp import NO_NODE, Objective, find_path, take_path

# A neighbourhood is given up if it takes a slice this far, so that the solver can stop in time.
MOST_TICKS = 4 * TICKS_PER_SLICE
_MOST_MEMBERS = 32
_MOST_ENCLOSED = 16
_HEAD = record(size="i8", wanted="i8", steps="i8")


class Neighbourhood(NamedTuple):
    head: Records  # (1,): the size, the size wanted, and the table's `steps` in use before
    members: Int64s
    routes: Records  # the members' routes before `destroy`
    enclosure: Int64s  # scratch: the vertices round a goal


def make_neighbourhood() -> Neighbourhood:
    return Neighbourhood(
        head=np.zeros(1, _HEAD),
        members=np.empty(_MOST_MEMBERS, np.int64),
        routes=np.empty(_MOST_MEMBERS, ROUTE),
        enclosure=np.empty(_MOST_ENCLOSED, np.int64),
    )


@inlined
def begin_neighbourhood(neighbourhood: Neighbourhood, agent: int, wanted: int) -> None:
    neighbourhood.members[0], neighbourhood.head[0].size, neighbourhood.head[0].wanted = (
        agent,
        1,
        wanted,
    )


@inlined
def is_full(neighbourhood: Neighbourhood) -> bool:
    return bool(neighbourhood.head[0].size >= neighbourhood.head[0].wanted)


@subroutine
def join(neighbourhood: Neighbourhood, agent: int) -> None:
    head = neighbourhood.head[0]
    if agent == NONE or head.size >= head.wanted:
        return
    for index in range(head.size):
        if neighbourhood.members[index] == agent:
            return
    neighbourhood.members[head.size] = agent
    head.size += 1


@inlined
def destroy(table: ReservationTable, neighbourhood: Neighbourhood, kept: int) -> None:
    """Take the members out of the table, and shuffle all but the first `kept`."""
    members, size = neighbourhood.members, neighbourhood.head[0].size
    neighbourhood.head[0].steps = table.counters[0].steps
    for index in range(size):
        other = index if index < kept else index + random_below(table.random, size - index)
        members[index], members[other] = members[other], members[index]
        neighbourhood.routes[index] = table.routes[members[index]]
        release(table, members[index])
        table.routes[members[index]].length = 0


@inlined
def restore(problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood) -> None:
    """Undo `destroy` and whatever has been placed since."""
    for index in range(neighbourhood.head[0].size):
        release(table, neighbourhood.members[index])
    for index in range(neighbourhood.head[0].size):
        table.routes[neighbourhood.members[index]] = neighbourhood.routes[index]
        reserve(problem, table, neighbourhood.members[index])
    table.counters[0].steps = neighbourhood.head[0].steps


@subroutine
def place(
    problem: Problem,
    table: ReservationTable,
    neighbourhood: Neighbourhood,
    agent: int,
    deadline: int,
    may_park: bool,
) -> bool:
    """Give an unplanned agent its earliest arrival by `deadline`, or else a vertex to stay on."""
    if deadline > problem.trips[agent] + _MOST_ENCLOSED:
        deadline = min(deadline, _walled_in_by(problem, table, neighbourhood.enclosure, agent))
    last = find_path(problem, table, agent, deadline, Objective.EARLIEST)
    if last == NO_NODE and may_park and table.counters[0].short_of == NOTHING:
        last = find_path(problem, table, agent, problem.horizon, Objective.PARKING)
    if not take_path(table, agent, last):
        return False
    if not reserve(problem, table, agent):
        release(table, agent)
        table.routes[agent].length = 0
        return False
    return True


@inlined
def _walled_in_by(problem: Problem, table: ReservationTable, enclosure: Int64s, agent: int) -> int:
    """If others come to stay on every way to the agent's goal, when it can last hope to arrive.

    Without this, a search would fail only after trying every interval on the map.
    """
    enclosure[0] = problem.goals[agent]
    size, done, last_change = 1, 0, 0
    while done < size:
        last_change = max(last_change, free_from(table, enclosure[done]))
        for vertex in adjacent(problem.predecessors, enclosure[done]):
            if free_from(table, vertex) > FOREVER:
                block = table.blocks[vertex]
                last_change = max(last_change, table.intervals[block.first + block.count - 2].end)
                continue
            is_known = False
            for index in range(size):
                is_known |= enclosure[index] == vertex
            if not is_known:
                if size == len(enclosure):
                    return FOREVER
                enclosure[size] = vertex
                size += 1
        done += 1
    return last_change + size
