"""Distances on a large grid, where plain searches take too long, at one bit each.

The simulator's bit-parallel search leaves one bit of each distance: the agent's *field*. The
distances of neighbours differ by exactly 1, and that bit tells which way. So a table is rebuilt
from its field in one pass over a spanning tree. If the tables do not all fit in memory, only the
latest are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE, region_labels
from mapftw_env._simulation.grid.terrain import Words

_VERTEX, _PARENT, _BIT, _ROOT = range(4)
_NO_ROW = -1
_VERTICES_PER_SLICE = 10_000_000


class Fields(NamedTuple):
    rows: Int32s  # (agents,): of each one's table, or _NO_ROW
    holders: Int32s  # (rows + 1,): whose table is in each, and last the row to be reused next
    bits: Words  # (agents, words)
    # (vertices, 4), with the columns above, in an order that has parents first. A bit's number is
    # doubled, and 1 is added on the odd cells of the chessboard. A root is its own parent.
    tree: Int32s
    places: Int32s  # (vertices,): each one's row of `tree`


def no_fields(agents: int) -> Fields:
    """For tables that are all there, in the agents' order."""
    nothing = np.empty(0, np.int32)
    bits, tree = np.empty((0, 0), np.uint32), np.empty((0, 4), np.int32)
    return Fields(np.arange(agents, dtype=np.int32), nothing, bits, tree, nothing)


def with_empty_rows(fields: Fields, count: int) -> Fields:
    holders = np.append(np.full(count, _NO_ROW), 0).astype(np.int32)
    return fields._replace(rows=np.full_like(fields.rows, _NO_ROW), holders=holders)


def search_fields(
    cells: Int32s, neighbours: Int32s, starts: Int32s, goals: Int32s, trips: Int64s
) -> Iterator[Fields]:
    """Fill `trips` and the fields, in slices. Only the last that it yields is whole."""
    from mapftw_env._simulation.grid import distances, terrain  # slow to import

    grid = np.ones(cells.max(axis=0) + 1, np.bool_)
    grid[cells[:, 0], cells[:, 1]] = False
    layout = terrain.layout_for(grid.shape[0], grid.shape[1], len(goals))
    boards = terrain.empty_terrain(layout, 1)
    terrain.load_map(grid, layout, boards.free[0])
    bits, numbers = terrain.agents_fields(layout, boards), terrain.bit_numbers(layout, cells)
    tree = np.empty((len(cells), 4), np.int32)
    places = np.full(len(cells), NO_VERTEX, np.int32)
    _span(neighbours, region_labels(neighbours), tree, places)
    tree[:, _BIT] = (2 * numbers + cells.sum(axis=1) % 2)[tree[:, _VERTEX]]
    fields = no_fields(len(goals))._replace(bits=bits, tree=tree, places=places)
    search, batch = distances.empty_search(boards), max(1, _VERTICES_PER_SLICE // len(cells))
    owners = np.array([(0, agent) for agent in range(len(goals))], np.int32)
    for first in range(0, len(goals), batch):
        some = slice(first, first + batch)
        ends = cells[starts[some]], cells[goals[some]]
        trips[some] = distances.fill_fields(*ends, owners[some], layout, boards, search)
        yield fields


@kernel
def _span(neighbours: Int32s, roots: Int32s, tree: Int32s, places: Int32s) -> None:
    """Nearly in the order of the vertices, so that a pass over the tree reads memory in order."""
    size = integer(0)
    for vertex in range(len(neighbours)):
        parent = vertex if roots[vertex] == vertex else NO_VERTEX
        for other in neighbours[vertex]:
            if other != NO_VERTEX and places[other] != NO_VERTEX:
                parent = other
        if parent == NO_VERTEX:
            continue
        done, size = size, _attach(tree, places, size, vertex, parent, roots)
        while done < size:  # those passed over for want of a parent
            for other in neighbours[tree[done, _VERTEX]]:
                if NO_VERTEX < other < vertex and places[other] == NO_VERTEX:
                    size = _attach(tree, places, size, other, tree[done, _VERTEX], roots)
            done += 1


@inlined
def _attach(
    tree: Int32s, places: Int32s, size: int, vertex: int, parent: int, roots: Int32s
) -> int:
    tree[size, _VERTEX], tree[size, _PARENT], tree[size, _ROOT] = vertex, parent, roots[vertex]
    places[vertex] = size
    return size + 1


@subroutine
def take_row(fields: Fields, tables: Int32s, agent: int, goal: int) -> None:
    """Rebuild the agent's table in the row that was filled longest ago."""
    row = fields.holders[-1]
    if fields.holders[row] != _NO_ROW:
        fields.rows[fields.holders[row]] = _NO_ROW
    fields.rows[agent], fields.holders[row] = row, agent
    fields.holders[-1] = (row + 1) % len(tables)
    _rebuild(fields.tree, fields.bits[agent], integer(fields.places[goal]), tables[row])


@inlined
def _rebuild(tree: Int32s, bits: Words, goal_place: int, table: Int32s) -> None:
    root, goal_colour = tree[goal_place, _ROOT], tree[goal_place, _BIT] & 1
    for place in range(len(tree)):
        vertex, parent = np.uint32(tree[place, _VERTEX]), np.uint32(tree[place, _PARENT])
        number = np.uint32(tree[place, _BIT])
        modulo_4 = 2 * (integer(bits[number >> 6]) >> (number >> 1 & 31) & 1)
        modulo_4 += (number ^ goal_colour) & 1
        if tree[place, _ROOT] != root:
            table[vertex] = UNREACHABLE
        elif parent == vertex:
            table[vertex] = modulo_4
        else:
            table[vertex] = table[parent] + 2 - (modulo_4 - table[parent] & 3)
    at_goal = table[tree[goal_place, _VERTEX]]
    for each in range(len(table)):
        table[each] -= at_goal * (table[each] != UNREACHABLE)
