"""Prioritised planning for maps of narrow aisles, where agents on their goals close the ways.

Those whose goals are in the open go first, nearest first. Those whose goals are in an aisle follow,
farthest first, so that they park after the traffic that needs their aisle. One that is walled off
all the same evicts those in its way, to the end of the queue.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .._problem import FOREVER, NONE, Problem
from .._records import Records, record
from .._search.neighbourhood import Neighbourhood, make_neighbourhood, place
from .._search.reservations import (
    NOTHING,
    TICKS_PER_SLICE,
    ReservationTable,
    empty_table,
    free_from,
    release,
    take_work,
    with_room,
)
from .._work import Working
from .evictions import EVICTION_PRICE, MOST_EVICTIONS, Evictions, find_way, make_evictions

_AISLE_DEGREE = 2
_ATTEMPTS = 4
# What other moving agents are expected to cost one that looks for a way past the parked.
_EXPECTED_DELAY = 4

_COUNTERS = record(turn="i8", end="i8", left_out="i8")


class _Pass(NamedTuple):
    queue: Int64s
    counters: Records  # (1,)
    evictions: Evictions
    neighbourhood: Neighbourhood


def plan_by_aisles(
    problem: Problem, seed: int, most_left_out: float
) -> Working[ReservationTable | None]:
    """A table with paths for all but that share of the agents, or `None`."""
    agents, trips = len(problem.starts), problem.trips
    is_in_aisle = problem.successors.degrees[problem.goals] <= _AISLE_DEGREE
    order = np.lexsort((np.where(is_in_aisle, -trips, trips), is_in_aisle))
    counters, table = np.array([(0, agents, 0)], _COUNTERS), empty_table(problem, seed)
    queue = np.resize(order, (1 + MOST_EVICTIONS) * agents)
    job = _Pass(queue, counters, make_evictions(problem), make_neighbourhood())
    while counters["turn"][0] < counters["end"][0]:
        _place_queued(problem, table, job)
        table = with_room(table)
        yield take_work(table)
        if counters["left_out"][0] > most_left_out * agents:
            return None
    return table


@kernel
def _place_queued(problem: Problem, table: ReservationTable, job: _Pass) -> None:
    counters = job.counters[0]
    while counters.turn < counters.end and table.counters[0].ticks < TICKS_PER_SLICE:
        is_placed = _place_evicting(problem, table, job, job.queue[counters.turn])
        if table.counters[0].short_of != NOTHING:
            return
        counters.left_out += not is_placed
        counters.turn += 1


@inlined
def _place_evicting(problem: Problem, table: ReservationTable, job: _Pass, agent: int) -> bool:
    """At first only by a way that is nearly the shortest, and then by any."""
    latest, start = problem.costs.latest[agent], problem.starts[agent]
    soonest = max(problem.trips[agent], free_from(table, problem.goals[agent]))
    for attempt in range(_ATTEMPTS):
        deadline = latest if attempt else min(latest, soonest + EVICTION_PRICE)
        if place(problem, table, job.neighbourhood, agent, deadline, False):
            return True
        if table.counters[0].short_of != NOTHING:
            break
        if attempt:  # it may be run over before it can leave
            _evict(table, job, table.intervals[table.blocks[start].first].visitor)
        delay = FOREVER // 2 if attempt else _EXPECTED_DELAY
        if attempt < 2 and find_way(problem, table, job.evictions, agent, delay):
            vertex = integer(problem.goals[agent])
            while vertex != NONE:
                label = job.evictions.labels[vertex]
                _evict(table, job, label.evicted)
                vertex = integer(label.parent)
    return False


@subroutine
def _evict(table: ReservationTable, job: _Pass, agent: int) -> None:
    if agent != NONE and job.evictions.counts[agent] < MOST_EVICTIONS:
        release(table, agent)
        table.routes[agent].length = 0
        job.evictions.counts[agent] += 1
        job.queue[job.counters[0].end] = agent
        job.counters[0].end += 1
