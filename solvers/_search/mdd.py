"""Multi-valued decision diagrams (MDDs): an agent's paths that obey constraints and a deadline."""

from typing import NamedTuple

from mapftw_env._arrays import Int32s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .._problem import NONE
from .avoidance import AvoidanceTable, add_constraints, count_swaps, interval_at, remove_constraints

# A layer is a time: its nodes begin at BEGIN, and WIDTH of them lie on a path, SOLE being the
# vertex if that is one.
BEGIN, WIDTH, SOLE = range(3)
# A node: its VERTEX (NONE if it leads nowhere), its number of PARENTS, and from CHILDREN on one
# column for each move. The number after the last vertex stands for having vanished.
VERTEX, PARENTS, CHILDREN = range(3)


class Mdd(NamedTuple):
    """The nodes of the deadline's layer are their own children, and so stand for later times."""

    layers: Int32s  # (deadline + 2, 3); the last row only ends the nodes
    nodes: Int32s  # (nodes, CHILDREN + 1 + degree)


@inlined
def node_at(mdd: Mdd, slots: Int32s, vertex: int, begin: int, end: int) -> int:
    """The node from `begin` to `end` that `slots` records for `vertex`, or NONE if it is stale."""
    node = slots[vertex]
    return node if begin <= node < end and mdd.nodes[node, VERTEX] == vertex else NONE


class MddQuery(NamedTuple):
    neighbours: Int32s
    distance: Int32s  # (vertices,): to the goal
    start: int
    deadline: int
    vanish: bool


@inlined
def _destination(table: AvoidanceTable, query: MddQuery, vertex: int, side: int, time: int) -> int:
    """Where a move, or with side -1 a wait, ends at `time`. NONE if it is blocked or too late."""
    gone = len(query.neighbours)
    if query.vanish and (vertex == gone or query.distance[vertex] == 0):
        return gone if side < 0 else NONE
    target = vertex if side < 0 else integer(query.neighbours[vertex, side])
    if target == NONE or time + query.distance[target] > query.deadline:
        return NONE
    blocked = interval_at(table, NONE, target, time)[0] or count_swaps(
        table, NONE, vertex, target, time
    )
    return NONE if blocked else target


@subroutine
def _grow(mdd: Mdd, slots: Int32s, table: AvoidanceTable, query: MddQuery) -> int:
    """Add every node that can be reached from the start in time. 0 if they do not fit."""
    layers, nodes = mdd
    layers[0, BEGIN], nodes[0, VERTEX], nodes[0, PARENTS] = 0, query.start, 0
    count = integer(1)
    for time in range(1, query.deadline + 1):
        begin = layers[time, BEGIN] = count
        for parent in range(layers[time - 1, BEGIN], begin):
            for side in range(-1, query.neighbours.shape[1]):
                target = _destination(table, query, integer(nodes[parent, VERTEX]), side, time)
                child = NONE if target == NONE else node_at(mdd, slots, target, begin, count)
                if target != NONE and child == NONE:
                    if count == len(nodes):
                        return 0
                    child = slots[target] = count
                    nodes[child, VERTEX], nodes[child, PARENTS] = target, 0
                    count += 1
                if child != NONE:
                    nodes[child, PARENTS] += 1
                nodes[parent, CHILDREN + 1 + side] = child
    layers[query.deadline + 1, BEGIN] = count
    return count


@subroutine
def _prune(mdd: Mdd) -> None:
    """Mark the dead ends, from the last layer back, and measure what is left."""
    layers, nodes = mdd
    deadline = len(layers) - 2
    for time in range(deadline, -1, -1):
        width, sole = 0, NONE
        for node in range(layers[time, BEGIN], layers[time + 1, BEGIN]):
            alive = False
            for column in range(CHILDREN, nodes.shape[1]):
                child = nodes[node, column]
                if time == deadline:
                    child = node if column == CHILDREN else NONE
                elif child != NONE and nodes[child, VERTEX] == NONE:
                    child = NONE
                nodes[node, column] = child
                alive |= child != NONE
            if alive:
                width, sole = width + 1, nodes[node, VERTEX]
            else:
                nodes[node, VERTEX] = NONE
        layers[time, WIDTH], layers[time, SOLE] = width, sole if width == 1 else NONE


@kernel
def build(
    mdd: Mdd, slots: Int32s, table: AvoidanceTable, constraints: Int32s, query: MddQuery
) -> int:
    """Fill `mdd` and count its nodes, or return 0 if they do not fit. `table` has no paths."""
    add_constraints(table, constraints)
    count = _grow(mdd, slots, table, query)
    remove_constraints(table, constraints)
    if count:
        _prune(mdd)
    return count
