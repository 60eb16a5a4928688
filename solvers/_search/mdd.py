"""Multi-valued decision diagrams (MDDs): an agent's paths that obey constraints and a deadline."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._jit import inlined, integer, kernel, subroutine, view

from .._adjacency import Adjacency
from .._problem import NONE
from .avoidance import AvoidanceTable, add_constraints, count_swaps, interval_at, remove_constraints

# A layer is a time: its nodes begin at BEGIN, and WIDTH of them lie on a path, SOLE being the
# vertex if that is one.
BEGIN, WIDTH, SOLE = range(3)
# A node: its VERTEX (NONE if it leads nowhere), its number of PARENTS, and where its children
# begin and end. The number after the last vertex stands for having vanished.
VERTEX, PARENTS, _CHILDREN_BEGIN, _CHILDREN_END = range(4)


class Mdd(NamedTuple):
    """The nodes of the deadline's layer are their own children, and so stand for later times."""

    layers: Int32s  # (deadline + 2, 3); the last row only ends the nodes
    nodes: Int32s  # (nodes, 4)
    children: Int32s


def empty_mdd(nodes: int, edges: int) -> Mdd:
    """Room to `build` in, once it has been given its layers."""
    return Mdd(
        np.empty((0, 3), np.int32), np.empty((nodes, 4), np.int32), np.empty(edges, np.int32)
    )


def copied(mdd: Mdd, count: int) -> Mdd:
    """What `build` has filled in."""
    edges = mdd.nodes[count - 1, _CHILDREN_END]
    return Mdd(mdd.layers, mdd.nodes[:count].copy(), mdd.children[:edges].copy())


@view
def children_of(mdd: Mdd, node: int) -> Int32s:
    return mdd.children[mdd.nodes[node, _CHILDREN_BEGIN] : mdd.nodes[node, _CHILDREN_END]]


@inlined
def node_at(mdd: Mdd, slots: Int32s, vertex: int, begin: int, end: int) -> int:
    """The node from `begin` to `end` that `slots` records for `vertex`, or NONE if it is stale."""
    node = slots[vertex]
    return node if begin <= node < end and mdd.nodes[node, VERTEX] == vertex else NONE


class MddQuery(NamedTuple):
    successors: Adjacency
    distance: Int32s  # (vertices,): to the goal
    start: int
    deadline: int
    vanish: bool


@inlined
def _destination(table: AvoidanceTable, query: MddQuery, vertex: int, side: int, time: int) -> int:
    """Where a move, or with side -1 a wait, ends at `time`. NONE if it is blocked or too late."""
    gone = len(query.distance)
    if query.vanish and (vertex == gone or query.distance[vertex] == 0):
        return gone if side < 0 else NONE
    target = vertex if side < 0 else integer(query.successors.table[vertex, side])
    if time + query.distance[target] > query.deadline:
        return NONE
    blocked = interval_at(table, NONE, target, time)[0] or count_swaps(
        table, NONE, vertex, target, time
    )
    return NONE if blocked else target


@subroutine
def _grow(mdd: Mdd, slots: Int32s, table: AvoidanceTable, query: MddQuery) -> int:
    """Add every node that can be reached from the start in time. 0 if they do not fit."""
    layers, nodes, children = mdd
    layers[0, BEGIN], nodes[0, VERTEX], nodes[0, PARENTS] = 0, query.start, 0
    count, edges = integer(1), 0
    for time in range(1, query.deadline + 1):
        begin = layers[time, BEGIN] = count
        for parent in range(layers[time - 1, BEGIN], begin):
            vertex = integer(nodes[parent, VERTEX])
            degree = query.successors.degrees[vertex] if vertex < len(query.distance) else 0
            if count + degree >= len(nodes) or edges + degree >= len(children):
                return 0
            nodes[parent, _CHILDREN_BEGIN] = edges
            for side in range(-1, degree):
                target = _destination(table, query, vertex, side, time)
                if target == NONE:
                    continue
                child = node_at(mdd, slots, target, begin, count)
                if child == NONE:
                    child = slots[target] = count
                    nodes[child, VERTEX], nodes[child, PARENTS] = target, 0
                    count += 1
                nodes[child, PARENTS] += 1
                children[edges] = child
                edges += 1
            nodes[parent, _CHILDREN_END] = edges
    layers[query.deadline + 1, BEGIN] = count
    for node in range(layers[query.deadline, BEGIN], count):
        if edges == len(children):
            return 0
        children[edges] = node
        nodes[node, _CHILDREN_BEGIN], nodes[node, _CHILDREN_END] = edges, edges + 1
        edges += 1
    return count


@subroutine
def _prune(mdd: Mdd) -> None:
    """Drop the dead ends, from the last layer back, and measure what is left."""
    layers, nodes, children = mdd
    for time in range(len(layers) - 2, -1, -1):
        width, sole = 0, NONE
        for node in range(layers[time, BEGIN], layers[time + 1, BEGIN]):
            end = nodes[node, _CHILDREN_BEGIN]
            for child in children_of(mdd, node):
                if nodes[child, VERTEX] != NONE:
                    children[end] = child
                    end += 1
            nodes[node, _CHILDREN_END] = end
            if end > nodes[node, _CHILDREN_BEGIN]:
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
