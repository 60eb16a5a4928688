"""Finds the agents that, parked on their goals, wall another off or send it far round.

Planned again after it, they wait until it has passed. Those that follow use the same way, so a few
aisles of a warehouse stay open for everyone.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, integer, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import adjacent
from .._distances import goal_distances
from .._problem import FOREVER, NONE, Problem, count_vertices
from .._records import Records, record
from .._search.heap import ITEM, KEY, heap_pop, heap_push
from .._search.reservations import ReservationTable, free_from

# In steps of detour. It doubles with each eviction of the same agent, up to a most.
EVICTION_PRICE, MOST_EVICTIONS = 8, 3
_TICKS_PER_VERTEX = 4

_LABEL = record(cost="i8", time="i4", parent="i4", evicted="i8")


class Evictions(NamedTuple):
    counts: Int64s  # (agents,)
    labels: Records  # scratch (vertices,)
    heap: Int64s


def make_evictions(problem: Problem) -> Evictions:
    return Evictions(
        counts=np.zeros(len(problem.starts), np.int64),
        labels=np.empty(count_vertices(problem), _LABEL),
        heap=np.empty((problem.successors.degrees.sum() + 1, 2), np.int64),
    )


@subroutine
def find_way(
    problem: Problem, table: ReservationTable, evictions: Evictions, agent: int, delay: int
) -> bool:
    """A* past parked agents alone, for one that may be held up by `delay`. It leaves `labels`."""
    labels, heap, distances = evictions.labels, evictions.heap, goal_distances(problem, agent)
    for vertex in range(len(labels)):
        labels[vertex].cost = FOREVER
    table.counters[0].ticks += len(labels) // 16
    start = labels[problem.starts[agent]]
    start.cost, start.time, start.parent, start.evicted = 0, delay, NONE, NONE
    size = heap_push(heap, integer(0), problem.trips[agent], integer(problem.starts[agent]))
    while size and heap[0, ITEM] != problem.goals[agent]:
        vertex, key, size = heap[0, ITEM], heap[0, KEY], heap_pop(heap, size)
        here = labels[vertex]
        if key != here.cost + distances[vertex]:
            continue
        table.counters[0].ticks += _TICKS_PER_VERTEX
        for target in adjacent(problem.successors, vertex):
            parked, there = _parked_on(table, target, here.time + 1), labels[target]
            cost = here.cost + 1 + _price_of(evictions, parked)
            if cost < there.cost and distances[target] != UNREACHABLE:
                there.cost, there.time = cost, here.time + 1
                there.parent, there.evicted = vertex, parked
                size = heap_push(heap, size, cost + distances[target], integer(target))
    return size > 0


@inlined
def _parked_on(table: ReservationTable, vertex: int, time: int) -> int:
    if free_from(table, vertex) <= FOREVER:
        return NONE
    block = table.blocks[vertex]
    last_free = table.intervals[block.first + block.count - 2]
    return integer(last_free.visitor) if time > last_free.end else NONE


@inlined
def _price_of(evictions: Evictions, agent: int) -> int:
    if agent == NONE:
        return 0
    count = integer(evictions.counts[agent])
    return EVICTION_PRICE << count if count < MOST_EVICTIONS else FOREVER
