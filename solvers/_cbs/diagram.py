"""Decision diagrams: all the paths on which one agent obeys its bans and arrives by a deadline."""

from typing import NamedTuple

from mapftw_env._arrays import Int32s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .timetable import (
    NONE,
    Timetable,
    add_bans,
    oncoming,
    remove_bans,
    stretch,
)

# A layer is a time: its nodes begin at BEGIN, and WIDTH of them lie on a path, SOLE being the
# vertex if that is one.
BEGIN, WIDTH, SOLE = range(3)
# A node: its VERTEX (NONE if it leads nowhere), its number of PARENTS, and from CHILDREN on one
# column for each move. The number after the last vertex stands for having vanished.
VERTEX, PARENTS, CHILDREN = range(3)


class Diagram(NamedTuple):
    """The nodes of the deadline's layer are their own children, and so stand for later times."""

    layers: Int32s  # (deadline + 2, 3); the last row only ends the nodes
    nodes: Int32s  # (nodes, CHILDREN + 1 + degree)


@inlined
def node_at(diagram: Diagram, slots: Int32s, vertex: int, begin: int, end: int) -> int:
    """The node from `begin` to `end` that `slots` records for `vertex`, or NONE if it is stale."""
    node = slots[vertex]
    return node if begin <= node < end and diagram.nodes[node, VERTEX] == vertex else NONE


class Traveller(NamedTuple):
    neighbours: Int32s
    distance: Int32s  # (vertices,): to its goal
    start: int
    deadline: int
    vanish: bool


@inlined
def _destination(table: Timetable, agent: Traveller, vertex: int, side: int, time: int) -> int:
    """Where a move, or with side -1 a wait, ends at `time`. NONE if it is banned or too late."""
    gone = len(agent.neighbours)
    if agent.vanish and (vertex == gone or agent.distance[vertex] == 0):
        return gone if side < 0 else NONE
    target = vertex if side < 0 else integer(agent.neighbours[vertex, side])
    if target == NONE or time + agent.distance[target] > agent.deadline:
        return NONE
    banned = stretch(table, NONE, target, time)[0] or oncoming(table, NONE, vertex, target, time)
    return NONE if banned else target


@subroutine
def _grow(diagram: Diagram, slots: Int32s, table: Timetable, agent: Traveller) -> int:
    """Add every node that can be reached from the start in time. 0 if they do not fit."""
    layers, nodes = diagram
    layers[0, BEGIN], nodes[0, VERTEX], nodes[0, PARENTS] = 0, agent.start, 0
    count = integer(1)
    for time in range(1, agent.deadline + 1):
        begin = layers[time, BEGIN] = count
        for parent in range(layers[time - 1, BEGIN], begin):
            for side in range(-1, agent.neighbours.shape[1]):
                target = _destination(table, agent, integer(nodes[parent, VERTEX]), side, time)
                child = NONE if target == NONE else node_at(diagram, slots, target, begin, count)
                if target != NONE and child == NONE:
                    if count == len(nodes):
                        return 0
                    child = slots[target] = count
                    nodes[child, VERTEX], nodes[child, PARENTS] = target, 0
                    count += 1
                if child != NONE:
                    nodes[child, PARENTS] += 1
                nodes[parent, CHILDREN + 1 + side] = child
    layers[agent.deadline + 1, BEGIN] = count
    return count


@subroutine
def _prune(diagram: Diagram) -> None:
    """Mark the dead ends, from the last layer back, and measure what is left."""
    layers, nodes = diagram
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
def build(diagram: Diagram, slots: Int32s, table: Timetable, bans: Int32s, agent: Traveller) -> int:
    """Fill `diagram` and count its nodes, or return 0 if they do not fit. `table` has no paths."""
    add_bans(table, bans)
    count = _grow(diagram, slots, table, agent)
    remove_bans(table, bans)
    if count:
        _prune(diagram)
    return count
