"""A reservation table: every agent's path, and for every vertex its safe intervals.

Its size follows the paths and never the horizon. Kernels cannot allocate, so one that runs out of
room notes what it is short of and gives up its change; the caller then calls `with_room`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Int32s, UInt64s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .._problem import FOREVER, NONE, Path, Problem, count_vertices
from .._random import random_state
from .._records import Records, record
from .._work import Working

NO_PATH = np.empty(0, np.int32)
NOTHING, INTERVALS, STEPS, NODES = range(4)  # what a table can be short of
TICKS_PER_WORK = 28  # a tick is the time to look at one vertex
TICKS_PER_SLICE = 15_000 * TICKS_PER_WORK

# A vertex is free from `begin` to `end`, inclusive, and then `visitor` enters it. Between visits
# that touch, and after an agent that stays, lies an empty interval. `mark` belongs to the search.
_INTERVAL = record(begin="i4", end="i4", visitor="i8", mark="i8")
# A vertex's intervals lie side by side, in order of time.
_BLOCK = record(first="u4", count="i4", capacity="i4")
# Where a path lies in `steps`. An agent with no path has length 0.
ROUTE = record(first="i8", length="i8")
_NODE = record(vertex="u4", interval="u4", time="i4", moves="i4", parent="i4", next="i4")
_COUNTERS = record(intervals="i8", steps="i8", searches="i8", ticks="i8", short_of="i8")


class ReservationTable(NamedTuple):
    blocks: Records  # (vertices,)
    intervals: Records
    routes: Records  # (agents,)
    steps: Int32s  # paths end to end; new ones are appended, so older routes stay readable
    counters: Records  # (1,): how much of `intervals` and `steps` is in use, and the work done
    nodes: Records  # the search's tree
    buckets: Int32s  # the search's queue: per key its newest node; all 0 between searches
    random: UInt64s


def _make_table(problem: Problem, paths: Sequence[Path], seed: int) -> ReservationTable:
    vertices = count_vertices(problem)
    routes = np.empty(len(paths), ROUTE)
    routes["length"] = [len(path) for path in paths]
    routes["first"] = np.cumsum(routes["length"]) - routes["length"]
    steps = np.concatenate(paths, dtype=np.int32)
    capacities = np.bincount(steps, minlength=vertices) + 1
    counters = np.zeros(1, _COUNTERS)
    counters["intervals"], counters["steps"] = vertices + len(steps), len(steps)
    table = ReservationTable(
        blocks=np.empty(vertices, _BLOCK),
        intervals=np.empty(2 * (vertices + len(steps)) + 1024, _INTERVAL),
        routes=routes,
        steps=_extended(steps, 2 * len(steps) + 4096),
        counters=counters,
        nodes=np.empty(4096, _NODE),
        buckets=np.empty(0, np.int32),
        random=random_state(seed),
    )
    _open_blocks(table.blocks, table.intervals, capacities)
    return _with_buckets(table)


def loaded_table(
    problem: Problem, paths: Sequence[Path], seed: int = 0
) -> Working[ReservationTable]:
    """A table in which `paths`, some of which may be NO_PATH, are reserved. Yields its work."""
    table, agent = _make_table(problem, paths, seed), 0
    while agent < len(table.routes):
        agent = _reserve_from(problem, table, agent)
        yield take_work(table)
    return table


def empty_table(problem: Problem, seed: int) -> ReservationTable:
    return _make_table(problem, [NO_PATH] * len(problem.starts), seed)


def take_work(table: ReservationTable) -> int:
    """The work done since the last call."""
    ticks, table.counters["ticks"] = int(table.counters["ticks"][0]), 0
    return ticks // TICKS_PER_WORK + 1


def paths_of(routes: Records, steps: Int32s) -> list[Path]:
    return [steps[first : first + length] for first, length in routes.tolist()]


def with_room(table: ReservationTable) -> ReservationTable:
    """The table with more of what it was short of. The old `steps` are left as they were."""
    short_of, table.counters["short_of"] = table.counters["short_of"][0], NOTHING
    if short_of == INTERVALS:
        return table._replace(intervals=_extended(table.intervals, 2 * len(table.intervals)))
    if short_of == NODES:
        return table._replace(nodes=np.empty(4 * len(table.nodes), _NODE))
    if short_of == STEPS:
        return _with_buckets(table._replace(steps=_compacted_steps(table)))
    return table


def _compacted_steps(table: ReservationTable) -> Int32s:
    routes = table.routes
    live = int(routes["length"].sum())
    firsts = np.cumsum(routes["length"]) - routes["length"]
    sources = np.arange(live) + np.repeat(routes["first"] - firsts, routes["length"])
    routes["first"], table.counters["steps"] = firsts, live
    roomy = 4 * (live + len(table.blocks))
    return _extended(table.steps[sources], max(roomy, min(4 * len(table.steps), 1 << 20)))


def _with_buckets(table: ReservationTable) -> ReservationTable:
    # No key exceeds the longest path, plus a walk across the graph, plus a distance.
    return table._replace(buckets=np.zeros(len(table.steps) + 2 * len(table.blocks), np.int32))


def _extended(array: NDArray[Any], size: int) -> NDArray[Any]:
    longer = np.empty(size, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return longer


@kernel
def _open_blocks(blocks: Records, intervals: Records, capacities: NDArray[np.intp]) -> None:
    first = 0
    for vertex in range(len(blocks)):
        block, interval = blocks[vertex], intervals[first]
        block.first, block.count, block.capacity = first, 1, capacities[vertex]
        interval.begin, interval.end, interval.visitor, interval.mark = 0, FOREVER, NONE, 0
        first += capacities[vertex]


@kernel
def _reserve_from(problem: Problem, table: ReservationTable, first: int) -> int:
    for agent in range(first, len(table.routes)):
        if table.counters[0].ticks >= TICKS_PER_SLICE:
            return agent
        reserve(problem, table, agent)
    return len(table.routes)


@subroutine
def reserve(problem: Problem, table: ReservationTable, agent: int) -> bool:
    """Enter the agent's path, which must collide with none in the table.

    False if room ran out, and `release` must follow. Putting back a released path needs no room.
    """
    route, intervals = table.routes[agent], table.intervals
    table.counters[0].ticks += route.length
    entered = 0
    for time in range(route.length):
        vertex = table.steps[route.first + time]
        is_last = time == route.length - 1
        if not is_last and table.steps[route.first + time + 1] == vertex:
            continue
        block = table.blocks[vertex]
        if block.count == block.capacity and not _move_block(block, intervals, table.counters[0]):
            return False
        slot = block.first + block.count
        intervals[slot] = intervals[slot - 1]
        while intervals[slot - 1].begin > entered:
            slot -= 1
            intervals[slot] = intervals[slot - 1]
        stays = is_last and not (problem.vanish and vertex == problem.goals[agent])
        intervals[slot - 1].end, intervals[slot - 1].visitor = entered - 1, agent
        intervals[slot].begin = FOREVER + 1 if stays else time + 1
        block.count += 1
        entered = time + 1
    return True


@inlined
def _move_block(block: Any, intervals: Records, counters: Any) -> bool:
    capacity = 2 * block.capacity + 2
    if counters.intervals + capacity > len(intervals):
        counters.short_of = INTERVALS
        return False
    for index in range(block.count):
        intervals[counters.intervals + index] = intervals[block.first + index]
    block.first, block.capacity = counters.intervals, capacity
    counters.intervals += capacity
    return True


@subroutine
def release(table: ReservationTable, agent: int) -> None:
    """Free whatever the agent has reserved along its path. It keeps its route."""
    route, intervals = table.routes[agent], table.intervals
    table.counters[0].ticks += route.length
    for step in range(route.first, route.first + route.length):
        block = table.blocks[table.steps[step]]
        last = block.first + block.count - 1
        for slot in range(block.first, last):
            if intervals[slot].visitor == agent:
                intervals[slot + 1].begin = intervals[slot].begin
                for later in range(slot, last):
                    intervals[later] = intervals[later + 1]
                block.count -= 1
                break


@inlined
def free_from(table: ReservationTable, vertex: int) -> int:
    """The time from which nobody is on the vertex: above FOREVER if somebody stays there."""
    block = table.blocks[vertex]
    return table.intervals[block.first + block.count - 1].begin  # type: ignore[no-any-return]


@inlined
def first_interval_until(table: ReservationTable, vertex: int, time: int) -> int:
    """The vertex's first interval that ends at `time` or later, by bisection without branches."""
    slot, count = integer(table.blocks[vertex].first), integer(table.blocks[vertex].count)
    while count > 1:
        half = count >> 1
        slot += half * (table.intervals[slot + half - 1].end < time)
        count -= half
    return slot


@inlined
def occupant(table: ReservationTable, vertex: int, time: int) -> int:
    slot = first_interval_until(table, vertex, time)
    return table.intervals[slot - 1].visitor if time < table.intervals[slot].begin else NONE


@inlined
def step_blocker(table: ReservationTable, origin: int, target: int, time: int) -> int:
    """Who conflicts with the step from `origin` that is on `target` at `time`."""
    there = occupant(table, target, time)
    if there != NONE:
        return there
    leaving = occupant(table, target, time - 1)
    return leaving if leaving != NONE and occupant(table, origin, time) == leaving else NONE


@inlined
def would_swap(here: Any, before: Any, there: Any, time: int) -> bool:
    """Whether going from interval `here` to `there` at `time` meets the visitor of `before`."""
    return bool(time > here.end and time == there.begin and before.visitor == here.visitor)


@inlined
def has_arrived(problem: Problem, table: ReservationTable, agent: int) -> bool:
    route = table.routes[agent]
    last = route.first + route.length - 1
    return bool(route.length > 0 and table.steps[last] == problem.goals[agent])
