"""Mutex propagation: which nodes of two agents' MDDs cannot be reached without a conflict.

Two nodes of one time are mutex if they are on one vertex, or if every pair of moves into them is
a swap or starts from mutex nodes. Only such pairs are stored: in open space they are few.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .._problem import NONE
from .._search.mdd import BEGIN, PARENTS, VERTEX, WIDTH, Mdd, children_of, node_at

MOST_LAYER_NODES = 1024
_MOST_PAIRS = 1 << 16
_MOST_PAIRS_IN_ALL = 1 << 19
_SAME_VERTEX = 1 << 30
EXAMINED, _TOUCHED = range(2)


class Workspace(NamedTuple):
    slots: Int32s  # (vertices + 1,): a node for each vertex, see `node_at`
    blocked: Int32s  # (MOST_LAYER_NODES,) * 2: the pairs of moves ruled out; 0 between layers
    touched: Int32s  # (_MOST_PAIRS, 2): where `blocked` is not 0
    mutexes: Int32s  # (_MOST_PAIRS, 2): the mutex nodes of the latest layer
    counts: Int64s  # EXAMINED pairs in all, and _TOUCHED in this layer


def empty_workspace(vertices: int) -> Workspace:
    return Workspace(
        slots=np.zeros(vertices + 1, np.int32),
        blocked=np.zeros((MOST_LAYER_NODES, MOST_LAYER_NODES), np.int32),
        touched=np.empty((_MOST_PAIRS, 2), np.int32),
        mutexes=np.empty((_MOST_PAIRS, 2), np.int32),
        counts=np.zeros(2, np.int64),
    )


@inlined
def _layer(mdd: Mdd, time: int) -> tuple[int, int, int]:
    """Where the nodes of a time begin and end, and how many are alive."""
    layers, row = mdd.layers, min(time, len(mdd.layers) - 2)
    return integer(layers[row, BEGIN]), integer(layers[row + 1, BEGIN]), layers[row, WIDTH]


@inlined
def _block(work: Workspace, row: int, column: int, moves: int) -> None:
    """Rule out moves into two nodes. Dropping some for lack of room only loses mutexes."""
    if work.blocked[row, column] == 0:
        touched = work.counts[_TOUCHED]
        if touched == _MOST_PAIRS:
            return
        work.touched[touched, 0], work.touched[touched, 1] = row, column
        work.counts[_TOUCHED] = touched + 1
    work.blocked[row, column] += moves


@subroutine
def _block_inherited(work: Workspace, one: Mdd, two: Mdd, time: int, count: int) -> None:
    """Moves out of mutex nodes, but for swaps, so that no pair of moves counts twice."""
    begin, other_begin = _layer(one, time)[0], _layer(two, time)[0]
    for index in range(count):
        node, other = work.mutexes[index, 0], work.mutexes[index, 1]
        vertex, other_vertex = one.nodes[node, VERTEX], two.nodes[other, VERTEX]
        for child in children_of(one, node):
            crosses = one.nodes[child, VERTEX] == other_vertex and vertex != other_vertex
            for mate in children_of(two, other):
                if not (crosses and two.nodes[mate, VERTEX] == vertex):
                    _block(work, child - begin, mate - other_begin, 1)


@subroutine
def _block_swaps(work: Workspace, one: Mdd, two: Mdd, time: int) -> None:
    """`work.slots` must hold the second agent's nodes of the time before."""
    begin, other_begin = _layer(one, time)[0], _layer(two, time)[0]
    first, end, _ = _layer(one, time - 1)
    other_first, other_end, _ = _layer(two, time - 1)
    for node in range(first, end):
        for child in children_of(one, node):
            target = integer(one.nodes[child, VERTEX])
            other = node_at(two, work.slots, target, other_first, other_end)
            if other == NONE or target == one.nodes[node, VERTEX]:
                continue
            for mate in children_of(two, other):
                if two.nodes[mate, VERTEX] == one.nodes[node, VERTEX]:
                    _block(work, child - begin, mate - other_begin, 1)


@subroutine
def _block_meetings(work: Workspace, one: Mdd, two: Mdd, time: int) -> None:
    """Also records the second agent's nodes of this time in `work.slots`."""
    begin, end, _ = _layer(one, time)
    other_begin, other_end, _ = _layer(two, time)
    for other in range(other_begin, other_end):
        if two.nodes[other, VERTEX] != NONE:
            work.slots[two.nodes[other, VERTEX]] = other
    for node in range(begin, end):
        vertex = integer(one.nodes[node, VERTEX])
        if 0 <= vertex < len(work.slots) - 1:
            other = node_at(two, work.slots, vertex, other_begin, other_end)
            if other != NONE:
                _block(work, node - begin, other - other_begin, _SAME_VERTEX)


@subroutine
def _collect(work: Workspace, one: Mdd, two: Mdd, time: int, mutex_counts: Int32s) -> int:
    """List and count the pairs of nodes with no pair of moves left."""
    begin, other_begin = _layer(one, time)[0], _layer(two, time)[0]
    count = 0
    for index in range(work.counts[_TOUCHED]):
        row, column = work.touched[index, 0], work.touched[index, 1]
        node, other = begin + row, other_begin + column
        ways = one.nodes[node, PARENTS] if time < len(one.layers) - 1 else 1
        ways *= two.nodes[other, PARENTS] if time < len(two.layers) - 1 else 1
        if work.blocked[row, column] >= ways:
            work.mutexes[count, 0], work.mutexes[count, 1] = node, other
            mutex_counts[0, node] += 1
            mutex_counts[1, other] += 1
            count += 1
        work.blocked[row, column] = 0
    work.counts[EXAMINED] += work.counts[_TOUCHED]
    work.counts[_TOUCHED] = 0
    return count


@kernel
def first_mutex_layer(work: Workspace, one: Mdd, two: Mdd, until: int, mutex_counts: Int32s) -> int:
    """The first time up to `until` at which all nodes are mutex, or NONE if none was found.

    `mutex_counts`, `(2, nodes)` and 0 at first, gets each node's number of mutexes.
    """
    count = work.counts[EXAMINED] = work.slots[two.nodes[0, VERTEX]] = 0
    for time in range(1, until + 1):
        begin, end, width = _layer(one, time)
        other_begin, other_end, other_width = _layer(two, time)
        too_wide = max(end - begin, other_end - other_begin) > MOST_LAYER_NODES
        if too_wide or work.counts[EXAMINED] > _MOST_PAIRS_IN_ALL:
            break
        _block_inherited(work, one, two, time, integer(count))
        _block_swaps(work, one, two, time)
        _block_meetings(work, one, two, time)
        count = _collect(work, one, two, time, mutex_counts)
        if count == width * other_width:
            return time
    return NONE


@kernel
def find_barrier(own: Mdd, other: Mdd, until: int, mutex_counts: Int32s, out: Int32s) -> int:
    """Write as `(vertex, time)` the nodes where a path first becomes mutex with a whole layer."""
    layers, nodes, _ = own
    count = 0
    for time in range(1, until + 1):
        for node in range(layers[time - 1, BEGIN], layers[time, BEGIN]):
            if mutex_counts[node] >= other.layers[time - 1, WIDTH]:
                continue
            for child in children_of(own, node):
                if mutex_counts[child] == other.layers[time, WIDTH]:
                    mutex_counts[child] += 1  # so that it is written once
                    out[count, 0], out[count, 1] = nodes[child, VERTEX], time
                    count += 1
    return count
