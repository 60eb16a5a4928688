"""Safe-interval path planning (SIPP; Phillips and Likhachev, 2011) on a reservation table."""

from enum import IntEnum

from mapftw_env._jit import inlined, subroutine

from .._distances import goal_distances
from .._problem import FOREVER, Problem
from .._random import random_below
from .reservations import (
    NODES,
    STEPS,
    ReservationTable,
    first_interval_until,
    free_from,
    would_swap,
)

NO_NODE = 0
_TICKS_PER_NODE = 4
# An interval's mark is the earliest time at which a search has reached it, less this for every
# search so far. So the marks of earlier searches read as "never", and need no clearing.
_MARK_SPAN = 1 << 24


class Objective(IntEnum):
    EARLIEST = 0  # the earliest arrival
    FEWEST_MOVES = 1  # the arrival with the fewest moves
    PARKING = 2  # the fewest moves to any vertex on which the agent can stay


@subroutine
def find_path(
    problem: Problem, table: ReservationTable, agent: int, deadline: int, objective: Objective
) -> int:
    """The last node of the best path that ends by `deadline`, or NO_NODE.

    The agent must have no reservations. Ties are broken at random. This is the solver's hot loop,
    and is one function so that its state stays in registers.
    """
    intervals, nodes, buckets, counters = (
        table.intervals,
        table.nodes,
        table.buckets,
        table.counters[0],
    )
    start, goal = problem.starts[agent], problem.goals[agent]
    distances = goal_distances(problem, agent)
    by_time, to_goal = objective == Objective.EARLIEST, objective != Objective.PARKING
    goal_free = free_from(table, goal) if to_goal and not problem.vanish else 0
    key = distances[start] if to_goal else 0
    if max(key, goal_free) > deadline:
        return NO_NODE
    counters.searches += 1
    epoch = -counters.searches * _MARK_SPAN
    root = nodes[1]
    root.vertex, root.interval, root.time, root.moves = start, table.blocks[start].first, 0, 0
    root.parent = root.next = NO_NODE
    buckets[key] = count = 1
    highest, found = key, NO_NODE

    while key <= highest and count < len(nodes):
        index = buckets[key]
        if index == NO_NODE:
            key += 1
            continue
        node = nodes[index]
        buckets[key] = node.next
        here = intervals[node.interval]
        # By time, an interval is marked when queued. By moves, when expanded: a later node there
        # has no fewer moves, and is of use only if it is earlier.
        if epoch + node.time - by_time >= here.mark:
            continue
        here.mark = epoch + node.time
        can_stay = here.end == FOREVER
        if (can_stay or problem.vanish) if node.vertex == goal else (can_stay and not to_goal):
            found = index
            break
        soonest, moves = node.time + 1, node.moves + 1
        degree = problem.successors.degrees[node.vertex]
        side = random_below(table.random, degree)
        for _ in range(degree):
            side = side + 1 if side + 1 < degree else 0
            vertex = problem.successors.table[node.vertex, side]
            remaining = distances[vertex] if to_goal else 0
            latest = min(here.end + 1, deadline - remaining)
            if latest < soonest:
                continue
            block = table.blocks[vertex]
            for slot in range(
                first_interval_until(table, vertex, soonest), block.first + block.count
            ):
                there = intervals[slot]
                time = max(soonest, there.begin)
                if time > latest:
                    break
                if time > there.end or epoch + time >= there.mark:
                    continue
                if would_swap(here, intervals[slot - 1], there, time):
                    continue
                count += 1
                if count >= len(nodes):
                    break
                if by_time:
                    there.mark = epoch + time
                    # All that can be there before the goal is free tie: the nearest go first.
                    rank = time + remaining if time + remaining > goal_free else remaining
                else:
                    rank = moves + remaining
                child = nodes[count]
                child.vertex, child.interval, child.time, child.moves = vertex, slot, time, moves
                child.parent, child.next = index, buckets[rank]
                buckets[rank] = count
                key, highest = min(key, rank), max(highest, rank)

    for rank in range(key, highest + 1):
        buckets[rank] = NO_NODE
    counters.ticks += _TICKS_PER_NODE * count
    if count >= len(nodes):
        counters.short_of = NODES
    return found


@inlined
def take_path(table: ReservationTable, agent: int, last: int) -> bool:
    """Make the path to node `last` the agent's route, unless there is no such node or no room."""
    if last == NO_NODE:
        return False
    counters, node = table.counters[0], table.nodes[last]
    first, length = counters.steps, node.time + 1
    if first + length > len(table.steps):
        counters.short_of = STEPS
        return False
    for time in range(length - 1, -1, -1):
        if time < node.time:
            node = table.nodes[node.parent]
        table.steps[first + time] = node.vertex
    table.routes[agent].first, table.routes[agent].length = first, length
    counters.steps += length
    return True
