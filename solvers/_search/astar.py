"""Space-time A* for one agent: the least cost, then the fewest conflicts, then the soonest arrival.

Times at a vertex between two changes in the avoidance table form one state, since whoever comes
early can wait. So a search ends even if there is no path and the horizon is far.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import integer, kernel, subroutine

from .._adjacency import Adjacency
from .._problem import NONE
from .avoidance import (
    VIOLATION,
    AvoidanceTable,
    add_constraints,
    count_swaps,
    interval_at,
    later_visits,
    remove_constraints,
)
from .heap import ITEM, KEY, heap_pop, heap_push

NO_PATH, PAUSED = -1, -2
_EXPANSIONS_PER_SLICE = 10_000

# A label: on VERTEX at TIME, free to wait there UNTIL, after so many CONFLICTS.
_VERTEX, TIME, _UNTIL, _CONFLICTS, _PARENT, _NEXT = range(6)
# In place of UNTIL: the path ends here; a better label has been found.
_FINAL, _DOMINATED = -1, -2
LABELS, _QUEUED = range(2)


class Query(NamedTuple):
    agent: int
    start: int
    goal: int
    earliest: int  # the arrivals allowed
    latest: int
    free_until: int  # arrivals up to here count as equally cheap
    lost_from: int  # arrivals from here on cost as much as never arriving
    horizon: int
    vanish: bool
    may_abandon: bool


class Frontier(NamedTuple):
    heads: Int32s  # (vertices,): each vertex's newest label
    labels: Int32s  # (capacity, 6)
    heap: Int64s  # (capacity, 2)
    counts: Int64s  # LABELS and _QUEUED


def empty_frontier(vertices: int, capacity: int) -> Frontier:
    heads = np.full(vertices, NONE, np.int32)
    labels, heap = np.empty((capacity, 6), np.int32), np.empty((capacity, 2), np.int64)
    return Frontier(heads, labels, heap, np.zeros(2, np.int64))


def doubled(frontier: Frontier) -> Frontier:
    heads, labels, heap, counts = frontier
    return Frontier(heads, np.concatenate([labels, labels]), np.concatenate([heap, heap]), counts)


@subroutine
def _priority(query: Query, arrival: int, conflicts: int, remaining: int) -> int:
    """Cost rises with the arrival only between two times, so the clamped arrival stands for it."""
    rank = min(max(arrival, query.free_until), query.lost_from)
    ties = min(conflicts, 0x3FF) << 28 | min(arrival, 0x3FFF) << 14 | min(remaining, 0x3FFF)
    return rank << 38 | ties


@subroutine
def _push(frontier: Frontier, key: int, label: tuple[int, int, int, int, int]) -> None:
    """Queue a label, unless another is as early in the same interval with no more conflicts."""
    heads, labels, heap, counts = frontier
    vertex, time, until, conflicts, parent = label
    new = counts[LABELS]
    if new == len(labels):
        return
    other = heads[vertex] if until != _FINAL else NONE
    while other != NONE:
        if labels[other, _UNTIL] == until:
            if labels[other, TIME] <= time and labels[other, _CONFLICTS] <= conflicts:
                return
            if labels[other, TIME] >= time and labels[other, _CONFLICTS] >= conflicts:
                labels[other, _UNTIL] = _DOMINATED
        other = labels[other, _NEXT]
    labels[new, _VERTEX], labels[new, TIME], labels[new, _UNTIL] = vertex, time, until
    labels[new, _CONFLICTS], labels[new, _PARENT] = conflicts, parent
    labels[new, _NEXT], heads[vertex] = heads[vertex], new
    counts[LABELS] = new + 1
    counts[_QUEUED] = heap_push(heap, counts[_QUEUED], key, new)


@subroutine
def _reach(
    frontier: Frontier,
    table: AvoidanceTable,
    query: Query,
    remaining: int,
    label: tuple[int, int, int, int, int],
) -> None:
    """Queue a label, and the path that ends with it if one may."""
    vertex, time, until, conflicts, parent = label
    on_goal = vertex == query.goal
    if on_goal:
        entered = parent == NONE or frontier.labels[parent, _VERTEX] != vertex
        ends = entered and query.earliest <= time <= query.latest
    else:
        ends = query.may_abandon and until >= query.horizon
    arrival = max(time + remaining, query.earliest)
    if ends:
        total = conflicts + (0 if query.vanish else later_visits(table, query.agent, vertex, time))
        key = _priority(query, arrival if on_goal else query.lost_from, total, remaining)
        _push(frontier, key, (vertex, time, integer(_FINAL), total, parent))
    if not (on_goal and query.vanish):
        _push(frontier, _priority(query, arrival, conflicts, remaining + 1), label)


@subroutine
def _step(
    frontier: Frontier,
    table: AvoidanceTable,
    query: Query,
    remaining: int,
    parent: int,
    target: int,
) -> None:
    """Go from a label to each interval of `target` that it can reach."""
    labels = frontier.labels
    vertex, leave_by = integer(labels[parent, _VERTEX]), labels[parent, _UNTIL]
    time = (leave_by if target == vertex else labels[parent, TIME]) + 1
    last = min(leave_by + 1, query.horizon if query.may_abandon else query.latest - remaining)
    while time <= last:
        occupants, until = interval_at(table, query.agent, target, time)
        swaps = count_swaps(table, query.agent, vertex, target, time)
        if occupants + swaps < VIOLATION:
            conflicts = labels[parent, _CONFLICTS] + occupants + swaps
            _reach(frontier, table, query, remaining, (target, time, until, conflicts, parent))
        if swaps:
            time += 1
        elif target == query.goal and time < query.earliest:
            time = min(until + 1, query.earliest)
        else:
            time = until + 1


@subroutine
def _restart(frontier: Frontier, table: AvoidanceTable, query: Query, remaining: int) -> None:
    """Forget the previous search, finished or not, and queue the start."""
    heads, labels, _, counts = frontier
    for label in range(counts[LABELS]):
        heads[labels[label, _VERTEX]] = NONE
    counts[LABELS] = counts[_QUEUED] = time = integer(0)
    occupants, until = interval_at(table, query.agent, query.start, time)
    if occupants < VIOLATION:
        _reach(
            frontier, table, query, remaining, (query.start, time, until, occupants, integer(NONE))
        )


@kernel
def advance(
    frontier: Frontier,
    table: AvoidanceTable,
    successors: Adjacency,
    distance: Int32s,
    constraints: Int32s,
    query: Query,
    resume: bool,
) -> int:
    """Search for a while. Returns the best path's last label, NO_PATH or PAUSED.

    After a pause, resume, with a larger frontier if this one is full.
    """
    labels, heap, counts = frontier.labels, frontier.heap, frontier.counts
    add_constraints(table, constraints)
    if not resume:
        _restart(frontier, table, query, integer(distance[query.start]))
    outcome = PAUSED
    for _ in range(_EXPANSIONS_PER_SLICE):
        if counts[_QUEUED] == 0:
            outcome = NO_PATH
            break
        key, label = heap[0, KEY], heap[0, ITEM]
        if labels[label, _UNTIL] == _FINAL:
            outcome = label
            break
        counts[_QUEUED] = heap_pop(heap, counts[_QUEUED])
        if labels[label, _UNTIL] == _DOMINATED:
            continue
        vertex = labels[label, _VERTEX]
        for side in range(-1, successors.degrees[vertex]):
            target = integer(vertex if side < 0 else successors.table[vertex, side])
            _step(frontier, table, query, integer(distance[target]), label, target)
        if counts[LABELS] == len(labels):  # successors may have been dropped: expand it again
            counts[_QUEUED] = heap_push(heap, counts[_QUEUED], key, label)
            break
    remove_constraints(table, constraints)
    return outcome


@kernel
def trace(labels: Int32s, label: int, path: Int32s) -> None:
    """Fill in the path that ends with `label`."""
    for time in range(len(path) - 1, -1, -1):
        if labels[label, TIME] > time:
            label = labels[label, _PARENT]
        path[time] = labels[label, _VERTEX]
