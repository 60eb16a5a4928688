"""The conflict-avoidance table: all agents' paths, and one agent's constraints while it plans.

Each vertex has a linked list of time ranges, so memory does not depend on the horizon.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._jit import inlined, kernel, subroutine

from .._problem import FOREVER, NONE

# An entry: OWNER is on VERTEX from FIRST to LAST, having come from ORIGIN. Nobody else may be
# there then, nor move from VERTEX to ORIGIN so as to arrive at FIRST. A constraint is the first
# four columns of an entry: with no origin on a vertex, and with an empty range on an edge.
VERTEX, FIRST, LAST, ORIGIN, OWNER, NEXT = range(6)
CONSTRAINT_COLUMNS = 4
_CONSTRAINT = -2  # the owner of constraints
# What a constraint adds to a count of agents in the way.
VIOLATION = 1 << 20


class AvoidanceTable(NamedTuple):
    heads: Int32s  # (vertices + 1,): each vertex's first entry, then the first unused entry
    entries: Int32s  # (capacity, 6)


def empty_avoidance_table(vertices: int) -> AvoidanceTable:
    return AvoidanceTable(np.full(vertices + 1, NONE, np.int32), np.empty((0, 6), np.int32))


def enlarged(table: AvoidanceTable, capacity: int) -> AvoidanceTable:
    """The same table with more unused entries. The old one must not be used again."""
    old = len(table.entries)
    entries = np.empty((capacity, 6), np.int32)
    entries[:old] = table.entries
    entries[old:, NEXT] = np.arange(old + 1, capacity + 1)
    entries[-1, NEXT] = table.heads[-1]
    table.heads[-1] = old
    return AvoidanceTable(table.heads, entries)


@subroutine
def _link(
    table: AvoidanceTable, vertex: int, first: int, last: int, origin: int, owner: int
) -> None:
    heads, entries = table
    entry = heads[-1]
    heads[-1] = entries[entry, NEXT]
    entries[entry, FIRST], entries[entry, LAST] = first, last
    entries[entry, ORIGIN], entries[entry, OWNER] = origin, owner
    entries[entry, NEXT] = heads[vertex]
    heads[vertex] = entry


@subroutine
def add_constraints(table: AvoidanceTable, constraints: Int32s) -> None:
    for row in range(len(constraints)):
        _link(
            table,
            constraints[row, VERTEX],
            constraints[row, FIRST],
            constraints[row, LAST],
            constraints[row, ORIGIN],
            _CONSTRAINT,
        )


@subroutine
def remove_constraints(table: AvoidanceTable, constraints: Int32s) -> None:
    """Undo the latest `add_constraints`, whose entries are still at the heads of their lists."""
    heads, entries = table
    for row in range(len(constraints)):
        entry = heads[constraints[row, VERTEX]]
        heads[constraints[row, VERTEX]] = entries[entry, NEXT]
        entries[entry, NEXT], heads[-1] = heads[-1], entry


@subroutine
def _visit_from(path: Int32s, first: int, parks: bool) -> tuple[int, int]:
    """The last time and the origin of the visit that begins at `first`."""
    last = first
    while last + 1 < len(path) and path[last + 1] == path[first]:
        last += 1
    if parks and last == len(path) - 1:
        last = FOREVER
    return last, path[first - 1] if first else NONE


@kernel
def replace_path(table: AvoidanceTable, agent: int, old: Int32s, new: Int32s, parks: bool) -> None:
    """`parks`: the agent stays on the last vertex of `new`. There must be room for `new`."""
    heads, entries = table
    for time in range(len(old)):
        before, entry = NONE, heads[old[time]]
        while entry != NONE and entries[entry, OWNER] != agent:
            before, entry = entry, entries[entry, NEXT]
        if entry == NONE:
            continue
        if before == NONE:
            heads[old[time]] = entries[entry, NEXT]
        else:
            entries[before, NEXT] = entries[entry, NEXT]
        entries[entry, NEXT], heads[-1] = heads[-1], entry
    for first in range(len(new)):
        if first == 0 or new[first] != new[first - 1]:
            last, origin = _visit_from(new, first, parks)
            _link(table, new[first], first, last, origin, agent)


@inlined
def interval_at(table: AvoidanceTable, agent: int, vertex: int, time: int) -> tuple[int, int]:
    """How many others are on `vertex` at `time`, and the last time before that may change."""
    heads, entries = table
    occupants, until = 0, FOREVER
    entry = heads[vertex]
    while entry != NONE:
        if entries[entry, OWNER] != agent:
            if entries[entry, FIRST] > time:
                until = min(until, entries[entry, FIRST] - 1)
            elif entries[entry, LAST] >= time:
                until = min(until, entries[entry, LAST])
                occupants += VIOLATION if entries[entry, OWNER] == _CONSTRAINT else 1
        entry = entries[entry, NEXT]
    return occupants, until


@inlined
def count_swaps(table: AvoidanceTable, agent: int, vertex: int, target: int, arrival: int) -> int:
    """How many others a move from `vertex` to `target` would swap with."""
    heads, entries = table
    count = 0
    entry = heads[vertex]
    while entry != NONE:
        swaps = entries[entry, FIRST] == arrival and entries[entry, ORIGIN] == target
        if swaps and entries[entry, OWNER] != agent:
            count += VIOLATION if entries[entry, OWNER] == _CONSTRAINT else 1
        entry = entries[entry, NEXT]
    return count


@subroutine
def later_visits(table: AvoidanceTable, agent: int, vertex: int, time: int) -> int:
    """How many times others come to `vertex` after `time`."""
    heads, entries = table
    count = 0
    entry = heads[vertex]
    while entry != NONE:
        owner = entries[entry, OWNER]
        count += entries[entry, FIRST] > time and owner != agent and owner != _CONSTRAINT
        entry = entries[entry, NEXT]
    return count


@kernel
def find_conflicts(
    table: AvoidanceTable, agent: int, path: Int32s, parks: bool, out: Int32s
) -> int:
    """Count the conflicts of `path`, and write those that fit as `(time, other, vertex, target)`.

    In a swap the agent moves from `vertex` to `target`. Otherwise `target` is NONE.
    """
    heads, entries = table
    count = 0
    for first in range(len(path)):
        if first and path[first] == path[first - 1]:
            continue
        last, _ = _visit_from(path, first, parks)
        entry = heads[path[first]]
        while entry != NONE:
            time = max(first, entries[entry, FIRST])
            meets = time <= min(last, entries[entry, LAST])
            swaps = time == last + 1 and time < len(path) and entries[entry, ORIGIN] == path[time]
            if (meets or swaps) and entries[entry, OWNER] != agent:
                if count < len(out):
                    out[count, 0], out[count, 1] = time, entries[entry, OWNER]
                    out[count, 2], out[count, 3] = path[first], path[time] if swaps else NONE
                count += 1
            entry = entries[entry, NEXT]
    return count
