"""SIPP through an agent's stops, as far as the end of the window.

It minimises lost steps, which is A* with the distance through the remaining stops as its heuristic.
A state is a safe interval and a stage.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, integer, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import Adjacency, adjacent
from .._problem import FOREVER
from .._random import random_below
from .._search.heap import ITEM, KEY, heap_pop, heap_push
from .._search.reservations import ReservationTable, first_interval_until, would_swap
from .._search.sipp import NO_NODE
from .itineraries import HOME_PRICE, MOST_STOPS, Itineraries, lost_steps, stage_on

# A search's costs are integers: 1 for a step lost on the way home, and this for any other.
LOST_STEP = round(1 / HOME_PRICE)
_TICKS_PER_NODE = 8
# A heap key holds the cost, then the time left so that deeper nodes go first, then random bits.
_TIME_BITS, _RANDOM_BITS = 24, 4


class WindowSearch(NamedTuple):
    successors: Adjacency
    itineraries: Itineraries
    table: ReservationTable
    steps: int  # the window's length
    heap: Int64s
    stages: Int64s  # of the table's nodes
    # (intervals, stages): the earliest time at which a search has come there, less a window for
    # every search so far. So those of earlier searches read as "never".
    marks: Int64s


def make_search(
    successors: Adjacency, itineraries: Itineraries, table: ReservationTable, steps: int
) -> WindowSearch:
    return WindowSearch(
        successors=successors,
        itineraries=itineraries,
        table=table,
        steps=steps,
        heap=np.empty((len(table.nodes), 2), np.int64),
        stages=np.empty(len(table.nodes), np.int64),
        marks=np.zeros((len(table.intervals), MOST_STOPS), np.int64),
    )


class _Frontier(NamedTuple):
    nodes: int  # the last of the table's nodes in use
    queued: int  # the size of the heap


@subroutine
def find_route(search: WindowSearch, agent: int, start: int, most_cost: int) -> int:
    """The last node of the cheapest path that is safe for the whole window, or NO_NODE.

    The agent must have no reservations. If the nodes run out, it is the cheapest found by then.
    """
    table, heap = search.table, search.heap
    table.counters[0].searches += 1
    root = table.nodes[1]
    root.vertex, root.interval = start, table.blocks[start].first
    root.time, root.parent = 0, NO_NODE
    search.stages[1] = stage_on(search.itineraries, agent, integer(0), start)
    frontier, best = _Frontier(1, heap_push(heap, integer(0), integer(0), integer(1))), NO_NODE
    while frontier.queued:
        index, cost = heap[0, ITEM], heap[0, KEY] >> (_TIME_BITS + _RANDOM_BITS)
        if cost > most_cost:
            break
        frontier = _Frontier(frontier.nodes, heap_pop(heap, frontier.queued))
        node = table.nodes[index]
        if table.intervals[node.interval].end == FOREVER:
            staying = cost + _waiting_cost(search, agent, index) * (search.steps - node.time)
            if staying <= most_cost:
                best, most_cost = index, staying - 1
        if node.time < search.steps and cost <= most_cost:
            frontier = _expand(search, agent, index, cost, most_cost, frontier)
    table.counters[0].ticks += _TICKS_PER_NODE * frontier.nodes
    return best


@inlined
def _step_cost(search: WindowSearch, agent: int, stage: int) -> int:
    return 1 if stage == search.itineraries.home_stages[agent] else LOST_STEP


@inlined
def _waiting_cost(search: WindowSearch, agent: int, index: int) -> int:
    stage = search.stages[index]
    is_home = search.itineraries.stops[agent, stage].vertex == search.table.nodes[index].vertex
    return 0 if is_home else _step_cost(search, agent, stage)


@inlined
def _expand(
    search: WindowSearch, agent: int, index: int, cost: int, most_cost: int, frontier: _Frontier
) -> _Frontier:
    table, itineraries, stage = search.table, search.itineraries, search.stages[index]
    node = table.nodes[index]
    distances = itineraries.distances[itineraries.stops[agent, stage].row]
    step_cost, waiting_cost = _step_cost(search, agent, stage), _waiting_cost(search, agent, index)
    soonest, latest = node.time + 1, min(table.intervals[node.interval].end + 1, search.steps)
    for vertex in adjacent(search.successors, node.vertex):
        moved = cost + step_cost * lost_steps(distances, integer(node.vertex), integer(vertex))
        if distances[vertex] == UNREACHABLE or moved > most_cost:
            continue
        block, next_stage = table.blocks[vertex], stage_on(itineraries, agent, stage, vertex)
        for slot in range(first_interval_until(table, vertex, soonest), block.first + block.count):
            time = max(soonest, table.intervals[slot].begin)
            waited = moved + waiting_cost * (time - soonest)
            if time > latest or waited > most_cost or frontier.nodes + 1 == len(table.nodes):
                break
            if _claim(search, integer(node.interval), slot, next_stage, time):
                child = table.nodes[frontier.nodes + 1]
                child.vertex, child.interval, child.time, child.parent = vertex, slot, time, index
                search.stages[frontier.nodes + 1] = next_stage
                frontier = _queue_next(search, frontier, waited, time)
    return frontier


@inlined
def _claim(search: WindowSearch, origin: int, target: int, stage: int, time: int) -> bool:
    """Mark the interval `target` as reached, if the step is legal and none has got there sooner."""
    table = search.table
    mark = time - table.counters[0].searches * (search.steps + 1)
    if time > table.intervals[target].end or mark >= search.marks[target, stage]:
        return False
    if would_swap(
        table.intervals[origin], table.intervals[target - 1], table.intervals[target], time
    ):
        return False
    search.marks[target, stage] = mark
    return True


@inlined
def _queue_next(search: WindowSearch, frontier: _Frontier, cost: int, time: int) -> _Frontier:
    key = (cost << _TIME_BITS | search.steps - time) << _RANDOM_BITS
    key |= random_below(search.table.random, 1 << _RANDOM_BITS)
    index = frontier.nodes + 1
    return _Frontier(index, heap_push(search.heap, frontier.queued, key, index))
