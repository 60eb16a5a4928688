"""Safe-interval path planning (Phillips and Likhachev, 2011): A* over the gaps of a table."""

from enum import IntEnum

from mapftw_env._jit import inlined, subroutine

from .._problem import Problem
from .._random import random_bits
from .table import (
    FOREVER,
    NODES,
    STEPS,
    Table,
    first_gap_until,
    free_for_good,
)

NO_NODE = 0
_TICKS_PER_NODE = 4
# A gap's mark is the earliest time at which a search has reached it, less this for every search
# so far. So the marks of earlier searches read as "never", and need no clearing.
_MARK_SPAN = 1 << 24


class Aim(IntEnum):
    EARLIEST = 0  # the earliest arrival
    FEWEST_MOVES = 1  # the arrival with the fewest moves
    SHELTER = 2  # the fewest moves to any vertex on which the agent can stay


@subroutine
def find_path(problem: Problem, table: Table, agent: int, deadline: int, aim: Aim) -> int:
    """The last node of the best path that ends by `deadline`, or NO_NODE.

    The agent must have no reservations. Ties are broken at random. This is the solver's hot loop,
    and is one function so that its state stays in registers.
    """
    gaps, nodes, buckets, tally = table.gaps, table.nodes, table.buckets, table.tally[0]
    start, goal, distances = problem.starts[agent], problem.goals[agent], problem.distances[agent]
    by_time, to_goal = aim == Aim.EARLIEST, aim != Aim.SHELTER
    goal_free = free_for_good(table, goal) if to_goal and not problem.vanish else 0
    key = distances[start] if to_goal else 0
    if max(key, goal_free) > deadline:
        return NO_NODE
    tally.searches += 1
    epoch = -tally.searches * _MARK_SPAN
    root = nodes[1]
    root.vertex, root.gap, root.time, root.moves = start, table.blocks[start].first, 0, 0
    root.parent = root.next = NO_NODE
    buckets[key] = count = 1
    highest, found, degree = key, NO_NODE, problem.neighbours.shape[1]

    while key <= highest and count < len(nodes):
        index = buckets[key]
        if index == NO_NODE:
            key += 1
            continue
        node = nodes[index]
        buckets[key] = node.next
        here = gaps[node.gap]
        # By time, a gap is marked when queued. By moves, when expanded: a later node there has
        # no fewer moves, and is of use only if it is earlier.
        if epoch + node.time - by_time >= here.mark:
            continue
        here.mark = epoch + node.time
        can_stay = here.end == FOREVER
        if (can_stay or problem.vanish) if node.vertex == goal else (can_stay and not to_goal):
            found = index
            break
        soonest, moves = node.time + 1, node.moves + 1
        side = (random_bits(table.random) * degree) >> 31
        for _ in range(degree):
            side = side + 1 if side + 1 < degree else 0
            vertex = problem.neighbours[node.vertex, side]
            if vertex < 0:
                continue
            remaining = distances[vertex] if to_goal else 0
            latest = min(here.end + 1, deadline - remaining)
            if latest < soonest:
                continue
            block = table.blocks[vertex]
            for slot in range(first_gap_until(table, vertex, soonest), block.first + block.count):
                there = gaps[slot]
                time = max(soonest, there.begin)
                if time > latest:
                    break
                if time > there.end or epoch + time >= there.mark:
                    continue
                if time > here.end and time == there.begin:  # noqa: SIM102
                    if gaps[slot - 1].visitor == here.visitor:  # the two would swap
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
                child.vertex, child.gap, child.time, child.moves = vertex, slot, time, moves
                child.parent, child.next = index, buckets[rank]
                buckets[rank] = count
                key, highest = min(key, rank), max(highest, rank)

    for rank in range(key, highest + 1):
        buckets[rank] = NO_NODE
    tally.ticks += _TICKS_PER_NODE * count
    if count >= len(nodes):
        tally.short_of = NODES
    return found


@inlined
def take_path(table: Table, agent: int, last: int) -> bool:
    """Make the path to node `last` the agent's route, unless there is no such node or no room."""
    if last == NO_NODE:
        return False
    tally, node = table.tally[0], table.nodes[last]
    first, length = tally.steps, node.time + 1
    if first + length > len(table.steps):
        tally.short_of = STEPS
        return False
    for time in range(length - 1, -1, -1):
        if time < node.time:
            node = table.nodes[node.parent]
        table.steps[first + time] = node.vertex
    table.routes[agent].first, table.routes[agent].length = first, length
    tally.steps += length
    return True
