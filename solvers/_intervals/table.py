"""A reservation table: every agent's path, and for every vertex the times at which it is free.

Its size follows the paths and never the horizon. Kernels cannot allocate, so one that runs out of
room notes what it is short of and gives up its change; the caller then calls `with_room`.
"""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Int32s, UInt64s
from mapftw_env._jit import inlined, kernel, subroutine

from .._problem import Path, Problem
from .._random import random_state
from .._records import Records, record

FOREVER = 1 << 29
NOBODY = -1
NO_PATH = np.empty(0, np.int32)
NOTHING, GAPS, STEPS, NODES = range(4)  # what a table can be short of
TICKS_PER_WORK = 28  # a tick is the time to look at one vertex
TICKS_PER_SLICE = 15_000 * TICKS_PER_WORK

# A vertex is free from `begin` to `end`, inclusive, and then `visitor` enters it. Between visits
# that touch, and after an agent that stays, lies an empty gap. `mark` belongs to the search.
_GAP = record(begin="i4", end="i4", visitor="i8", mark="i8")
# A vertex's gaps lie side by side, in order of time.
_BLOCK = record(first="u4", count="i4", capacity="i4")
# Where a path lies in `steps`. An agent with no path has length 0.
ROUTE = record(first="i8", length="i8")
_NODE = record(vertex="u4", gap="u4", time="i4", moves="i4", parent="i4", next="i4")
_TALLY = record(gaps="i8", steps="i8", searches="i8", ticks="i8", short_of="i8")


class Table(NamedTuple):
    blocks: Records  # (vertices,)
    gaps: Records
    routes: Records  # (agents,)
    steps: Int32s  # paths end to end; new ones are appended, so older routes stay readable
    tally: Records  # (1,): how much of `gaps` and `steps` is in use, and the work done
    nodes: Records  # the search's tree
    buckets: Int32s  # the search's queue: per key its newest node; all 0 between searches
    random: UInt64s


def _make_table(problem: Problem, paths: Sequence[Path], seed: int) -> Table:
    vertices = len(problem.neighbours)
    routes = np.empty(len(paths), ROUTE)
    routes["length"] = [len(path) for path in paths]
    routes["first"] = np.cumsum(routes["length"]) - routes["length"]
    steps = np.concatenate(paths, dtype=np.int32)
    capacities = np.bincount(steps, minlength=vertices) + 1
    tally = np.zeros(1, _TALLY)
    tally["gaps"], tally["steps"] = vertices + len(steps), len(steps)
    table = Table(
        blocks=np.empty(vertices, _BLOCK),
        gaps=np.empty(2 * (vertices + len(steps)) + 1024, _GAP),
        routes=routes,
        steps=_extended(steps, 2 * len(steps) + 4096),
        tally=tally,
        nodes=np.empty(4096, _NODE),
        buckets=np.empty(0, np.int32),
        random=random_state(seed),
    )
    _open_blocks(table.blocks, table.gaps, capacities)
    return _with_buckets(table)


def loaded_table(
    problem: Problem, paths: Sequence[Path], seed: int = 0
) -> Generator[int, None, Table]:
    """A table in which `paths`, some of which may be NO_PATH, are reserved. Yields its work."""
    table, agent = _make_table(problem, paths, seed), 0
    while agent < len(table.routes):
        agent = _reserve_from(problem, table, agent)
        yield take_work(table)
    return table


def empty_table(problem: Problem, seed: int) -> Table:
    return _make_table(problem, [NO_PATH] * len(problem.starts), seed)


def take_work(table: Table) -> int:
    """The work done since the last call."""
    ticks, table.tally["ticks"] = int(table.tally["ticks"][0]), 0
    return ticks // TICKS_PER_WORK + 1


def paths_of(routes: Records, steps: Int32s) -> list[Path]:
    return [steps[first : first + length] for first, length in routes.tolist()]


def with_room(table: Table) -> Table:
    """The table with more of what it was short of. The old `steps` are left as they were."""
    short_of, table.tally["short_of"] = table.tally["short_of"][0], NOTHING
    if short_of == GAPS:
        return table._replace(gaps=_extended(table.gaps, 2 * len(table.gaps)))
    if short_of == NODES:
        return table._replace(nodes=np.empty(4 * len(table.nodes), _NODE))
    if short_of == STEPS:
        return _with_buckets(table._replace(steps=_compacted_steps(table)))
    return table


def _compacted_steps(table: Table) -> Int32s:
    routes = table.routes
    live = int(routes["length"].sum())
    firsts = np.cumsum(routes["length"]) - routes["length"]
    sources = np.arange(live) + np.repeat(routes["first"] - firsts, routes["length"])
    routes["first"], table.tally["steps"] = firsts, live
    roomy = 4 * (live + len(table.blocks))
    return _extended(table.steps[sources], max(roomy, min(4 * len(table.steps), 1 << 20)))


def _with_buckets(table: Table) -> Table:
    # No key exceeds the longest path, plus a walk across the graph, plus a distance.
    return table._replace(buckets=np.zeros(len(table.steps) + 2 * len(table.blocks), np.int32))


def _extended(array: NDArray[Any], size: int) -> NDArray[Any]:
    longer = np.empty(size, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)
    return longer


@kernel
def _open_blocks(blocks: Records, gaps: Records, capacities: NDArray[np.intp]) -> None:
    first = 0
    for vertex in range(len(blocks)):
        block, gap = blocks[vertex], gaps[first]
        block.first, block.count, block.capacity = first, 1, capacities[vertex]
        gap.begin, gap.end, gap.visitor, gap.mark = 0, FOREVER, NOBODY, 0
        first += capacities[vertex]


@kernel
def _reserve_from(problem: Problem, table: Table, first: int) -> int:
    for agent in range(first, len(table.routes)):
        if table.tally[0].ticks >= TICKS_PER_SLICE:
            return agent
        reserve(problem, table, agent)
    return len(table.routes)


@subroutine
def reserve(problem: Problem, table: Table, agent: int) -> bool:
    """Enter the agent's path, which must collide with none in the table.

    False if room ran out, and `release` must follow. Putting back a released path needs no room.
    """
    route, gaps = table.routes[agent], table.gaps
    table.tally[0].ticks += route.length
    entered = 0
    for time in range(route.length):
        vertex = table.steps[route.first + time]
        is_last = time == route.length - 1
        if not is_last and table.steps[route.first + time + 1] == vertex:
            continue
        block = table.blocks[vertex]
        if block.count == block.capacity and not _move_block(block, gaps, table.tally[0]):
            return False
        slot = block.first + block.count
        gaps[slot] = gaps[slot - 1]
        while gaps[slot - 1].begin > entered:
            slot -= 1
            gaps[slot] = gaps[slot - 1]
        stays = is_last and not (problem.vanish and vertex == problem.goals[agent])
        gaps[slot - 1].end, gaps[slot - 1].visitor = entered - 1, agent
        gaps[slot].begin = FOREVER + 1 if stays else time + 1
        block.count += 1
        entered = time + 1
    return True


@inlined
def _move_block(block: Any, gaps: Records, tally: Any) -> bool:
    capacity = 2 * block.capacity + 2
    if tally.gaps + capacity > len(gaps):
        tally.short_of = GAPS
        return False
    for index in range(block.count):
        gaps[tally.gaps + index] = gaps[block.first + index]
    block.first, block.capacity = tally.gaps, capacity
    tally.gaps += capacity
    return True


@subroutine
def release(table: Table, agent: int) -> None:
    """Free whatever the agent has reserved along its path. It keeps its route."""
    route, gaps = table.routes[agent], table.gaps
    table.tally[0].ticks += route.length
    for step in range(route.first, route.first + route.length):
        block = table.blocks[table.steps[step]]
        last = block.first + block.count - 1
        for slot in range(block.first, last):
            if gaps[slot].visitor == agent:
                gaps[slot + 1].begin = gaps[slot].begin
                for later in range(slot, last):
                    gaps[later] = gaps[later + 1]
                block.count -= 1
                break


@inlined
def free_for_good(table: Table, vertex: int) -> int:
    """The time from which nobody is on the vertex: above FOREVER if somebody stays there."""
    block = table.blocks[vertex]
    return table.gaps[block.first + block.count - 1].begin  # type: ignore[no-any-return]


@inlined
def first_gap_until(table: Table, vertex: int, time: int) -> int:
    """The vertex's first gap that ends at `time` or later, by bisection without branches."""
    slot, count = table.blocks[vertex].first + 0, table.blocks[vertex].count + 0
    while count > 1:
        half = count >> 1
        slot += half * (table.gaps[slot + half - 1].end < time)
        count -= half
    return slot  # type: ignore[no-any-return]


@inlined
def occupant(table: Table, vertex: int, time: int) -> int:
    slot = first_gap_until(table, vertex, time)
    return table.gaps[slot - 1].visitor if time < table.gaps[slot].begin else NOBODY


@inlined
def has_arrived(problem: Problem, table: Table, agent: int) -> bool:
    route = table.routes[agent]
    last = route.first + route.length - 1
    return bool(route.length > 0 and table.steps[last] == problem.goals[agent])
