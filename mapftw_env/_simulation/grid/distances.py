"""Breadth-first search a tile at a time, to fill the fields that `terrain` describes.

On a bipartite grid the cells at level `k + 1` are the free neighbours of level `k` that are not at
level `k - 1`, so two boards hold all the search's memory. It visits only tiles that the frontier is
in or near, which keeps a winding maze about as cheap as it is with a queue of cells.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.grid.lanes import Lanes, lane_bits, load, slide, store, zeros_like
from mapftw_env._simulation.grid.records import ACTIONS, UP, aligned_zeros
from mapftw_env._simulation.grid.squares import TILE_SIDE
from mapftw_env._simulation.grid.terrain import (
    Layout,
    Terrain,
    Words,
    bordered_length,
    bordered_word,
    empty_terrain,
    field_bit,
    field_start,
    is_free,
    layout_for,
    load_map,
)
from mapftw_env._simulation.records import unsigned

_LAST = TILE_SIDE - 1
# The tiles to visit are chosen once a round. In a round the frontier moves this many cells.
_ROUND = 8
_NEAR_EDGE = (1 << _ROUND) - 1
_FAR_EDGE = _NEAR_EDGE << (TILE_SIDE - _ROUND)
_MIDDLE_ROW = (np.arange(2 * TILE_SIDE) == TILE_SIDE).astype(np.uint32)
_NEVER = np.iinfo(np.int32).max


class Search(NamedTuple):
    """Scratch space. Boards are bordered like `Terrain.free`, and a tile is its first word."""

    levels: Words  # two boards end to end: the newest even and the newest odd level
    field: Words
    woken: Int32s  # (tiles,): the latest round that visits each; _NEVER keeps the border asleep
    queues: Int64s  # (2, tiles): the tiles that even and odd rounds visit


def empty_search(terrain: Terrain) -> Search:
    words = terrain.free.shape[1]
    woken = np.full(words // TILE_SIDE, _NEVER, dtype=np.int32)
    levels, field = aligned_zeros((2 * words,), np.uint32), aligned_zeros((words,), np.uint32)
    return Search(levels, field, woken, np.zeros((2, len(woken)), dtype=np.int64))


def fill_fields(
    cells: Int32s, goals: Int32s, owners: Int32s, layout: Layout, terrain: Terrain, search: Search
) -> Int64s:
    """Fill the field of each goal's owner, an `(env, agent)`. Returns the cells' distances."""
    distances = np.empty(len(goals), dtype=np.int64)
    if max(layout.height, layout.width) <= TILE_SIDE:
        _fill_one_tile(cells, goals, owners, layout, terrain, distances)
    else:
        _fill_tiles(cells, goals, owners, layout, terrain, search, distances)
    return distances


def trip_lengths(grid: Bools, starts: Int32s, goals: Int32s) -> Int64s:
    """From each start to its goal. All searches write to one field, which nobody reads."""
    layout = layout_for(grid.shape[0], grid.shape[1], agents=1)
    terrain, owners = empty_terrain(layout, envs=1), np.zeros_like(goals)
    load_map(np.array(grid, order="C"), layout, terrain.free[0])
    return fill_fields(starts, goals, owners, layout, terrain, empty_search(terrain))


@kernel
def _fill_one_tile(
    cells: Int32s,
    goals: Int32s,
    owners: Int32s,
    layout: Layout,
    terrain: Terrain,
    distances: Int64s,
) -> None:
    """A map of one tile is searched without leaving the registers."""
    for index in range(len(goals)):
        env, agent = integer(owners[index, 0]), integer(owners[index, 1])
        free = load(terrain.free[env], bordered_word(layout, integer(0), integer(0)), TILE_SIDE)
        cell, frontier = _one_cell(cells[index]), _one_cell(goals[index])
        before = field = zeros_like(free)
        level, distance = 0, UNREACHABLE
        while lane_bits(frontier != 0):
            for _ in range(4):
                distance = level if lane_bits(frontier & cell != 0) else distance
                if level & 2:
                    field = field | frontier
                beside = _beside(frontier, zeros_like(free), zeros_like(free))
                before, frontier, level = frontier, beside & (free ^ before), level + 1
        store(terrain.fields, field_start(layout, env, agent), field)
        distances[index] = distance


@inlined
def _one_cell(cell: Int32s) -> Lanes:
    return load(_MIDDLE_ROW, TILE_SIDE - cell[0], TILE_SIDE) << cell[1]


@inlined
def _beside(tile: Lanes, above: Lanes, below: Lanes) -> Lanes:
    return slide(above, tile, -1) | slide(tile, below, 1) | tile << 1 | tile >> 1


@kernel
def _fill_tiles(
    cells: Int32s,
    goals: Int32s,
    owners: Int32s,
    layout: Layout,
    terrain: Terrain,
    search: Search,
    distances: Int64s,
) -> None:
    for index in range(len(goals)):
        env, agent = integer(owners[index, 0]), integer(owners[index, 1])
        for left in range(0, layout.width, TILE_SIDE):
            for top in range(0, layout.height, TILE_SIDE):
                search.woken[bordered_word(layout, top, left) >> 5] = -1
        distances[index] = _flood(search, layout, terrain.free[env], goals[index], cells[index])
        word = field_start(layout, env, agent)
        for left in range(0, layout.width, TILE_SIDE):
            for top in range(0, layout.height, TILE_SIDE):
                tile = bordered_word(layout, top, left)
                found = load(search.field, tile, TILE_SIDE)
                store(terrain.fields, word, found)
                store(search.field, tile, zeros_like(found))
                word += TILE_SIDE


@inlined
def _flood(search: Search, layout: Layout, free: Words, goal: Int32s, cell: Int32s) -> int:
    """Search from the goal until both levels are empty again. Returns the cell's level."""
    across, root = bordered_length(layout), bordered_word(layout, goal[0], goal[1])
    word, bit = bordered_word(layout, cell[0], cell[1]), cell[1] & 31
    search.levels[root] = 1 << (goal[1] & 31)
    search.queues[1, 0], visits = root & -TILE_SIDE, integer(1)
    level, distance = integer(0), 0 if word == root and cell[1] == goal[1] else UNREACHABLE
    while visits > 0:
        visits = _wake_tiles(search, visits, across, level // _ROUND)
        queue = search.queues[level // _ROUND & 1]
        for _ in range(_ROUND * (visits > 0)):
            level += 1
            for visit in range(visits):
                _advance(search, free, queue[visit], across, level)
            newest = search.levels[unsigned((level & 1) * len(free) + word)]
            distance = level if integer(newest) >> bit & 1 else distance
    return int(distance)


@inlined
def _advance(search: Search, free: Words, tile: int, across: int, level: int) -> None:
    """Replace a tile's cells of two levels ago with those of `level`."""
    boards = search.levels
    source, target = (~level & 1) * len(free) + tile, (level & 1) * len(free) + tile
    frontier = load(boards, source, TILE_SIDE)
    above = load(boards, source - TILE_SIDE, TILE_SIDE)
    below = load(boards, source + TILE_SIDE, TILE_SIDE)
    left, right = load(boards, source - across, TILE_SIDE), load(boards, source + across, TILE_SIDE)
    beside = _beside(frontier, above, below) | left >> _LAST | right << _LAST
    found = beside & (load(free, tile, TILE_SIDE) ^ load(boards, target, TILE_SIDE))
    store(boards, target, found)
    if level & 3 == 3:  # this level and the one before have bit 1 set
        store(search.field, tile, load(search.field, tile, TILE_SIDE) | found | frontier)


@inlined
def _wake_tiles(search: Search, visits: int, across: int, round_number: int) -> int:
    """Queue the tiles that can change in a round, given the last round's. Returns how many."""
    queue, count = search.queues[round_number & 1], integer(0)
    for visit in range(visits):
        tile = search.queues[~round_number & 1, visit]
        both = load(search.levels, tile, TILE_SIDE)
        both = both | load(search.levels, len(search.field) + tile, TILE_SIDE)
        for band, rows in (
            (tile, lane_bits(both != 0)),
            (tile - across, lane_bits(both & _NEAR_EDGE != 0)),
            (tile + across, lane_bits(both & _FAR_EDGE != 0)),
        ):
            count = _wake(search.woken, queue, count, round_number, band, rows)
            above, below = band - TILE_SIDE, band + TILE_SIDE
            count = _wake(search.woken, queue, count, round_number, above, rows & _NEAR_EDGE)
            count = _wake(search.woken, queue, count, round_number, below, rows & _FAR_EDGE)
    return count


@inlined
def _wake(woken: Int32s, queue: Int64s, count: int, round_number: int, tile: int, rows: int) -> int:
    """Queue a tile if any `rows` are near it. No branch: it could not be predicted."""
    latest, wanted = woken[unsigned(tile >> 5)], (round_number + 1) * (rows != 0) - 1
    woken[unsigned(tile >> 5)] = max(latest, wanted)
    queue[unsigned(count)] = tile
    return count + integer(latest < wanted)


@kernel
def read_distances(
    cells: Int32s, goals: Int32s, env: int, layout: Layout, terrain: Terrain, distances: Int64s
) -> None:
    """Find distances from fields already filled, by walking down them."""
    for agent in range(len(cells)):
        start, cell, goal = field_start(layout, env, agent), cells[agent], goals[agent]
        distances[agent] = _walk(terrain.free[env], terrain.fields, start, layout, cell, goal)


@subroutine
def _walk(
    free: Words, fields: Words, start: int, layout: Layout, cell: Int32s, goal: Int32s
) -> int:
    row, col = integer(cell[0]), integer(cell[1])
    level = 2 * field_bit(fields, start, layout, row, col) + ((row + col + goal[0] + goal[1]) & 1)
    steps = 0
    while row != goal[0] or col != goal[1]:
        steps += 1
        for move in range(UP, ACTIONS):
            near_row, near_col = row + MOVES[move, 0], col + MOVES[move, 1]
            is_nearer = (
                field_bit(fields, start, layout, near_row, near_col) == (level - steps) >> 1 & 1
            )
            if is_nearer and is_free(free, layout, near_row, near_col):
                row, col = near_row, near_col
                break
        else:
            return UNREACHABLE
    return steps
