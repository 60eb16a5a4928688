"""Breadth-first search a tile at a time, to fill the fields that `terrain` describes.

Each level visits only the tiles that the frontier is in or about to enter, so a level costs a few
vector instructions on a small map, and a winding maze costs no more than with a queue of cells.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s, UInt8s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.lanes import (
    TILE_SIDE,
    Lanes,
    any_set,
    load_tile,
    stacked_rows,
    store_tile,
)
from mapftw_env._simulation.records import UP, Record, Records, unsigned
from mapftw_env._simulation.terrain import (
    Layout,
    Terrain,
    Words,
    bordered_length,
    bordered_word,
    field_bit,
    field_start,
    look_around,
    nearer_moves,
)

_LAST = TILE_SIDE - 1
_NEVER = np.iinfo(np.int32).max
NO_WAY = -1


class Search(NamedTuple):
    """Scratch space. Boards are bordered like `Terrain.free`, and a tile is its first word."""

    unseen: Words
    field: Words
    frontiers: Words  # (2, words): of even and of odd levels
    woken: Int32s  # (tiles,): the latest level that visits each; _NEVER keeps the border asleep
    queues: Int64s  # (2, tiles): the tiles that even and odd levels visit


def empty_search(terrain: Terrain) -> Search:
    words = terrain.free.shape[1]
    boards = np.zeros((4, words), dtype=np.uint32)
    woken = np.full(words // TILE_SIDE, _NEVER, dtype=np.int32)
    return Search(boards[0], boards[1], boards[2:], woken, np.zeros((2, len(woken)), np.int64))


@kernel
def fill_fields(goals: Int32s, env: int, layout: Layout, terrain: Terrain, search: Search) -> None:
    for agent in range(len(goals)):
        _clear(search, layout, terrain.free[env])
        _flood(search, layout, goals[agent, 0], goals[agent, 1])
        start = field_start(layout, env, agent)
        for band in range(layout.bands):
            for row in range(0, layout.band_length, TILE_SIDE):
                tile = load_tile(search.field, bordered_word(layout, row, band * TILE_SIDE))
                store_tile(terrain.fields, start + band * layout.band_length + row, tile)


@inlined
def _clear(search: Search, layout: Layout, free: Words) -> None:
    for band in range(layout.bands):
        for row in range(0, layout.band_length, TILE_SIDE):
            tile = bordered_word(layout, row, band * TILE_SIDE)
            cells = load_tile(free, tile)
            store_tile(search.unseen, tile, cells)
            store_tile(search.field, tile, cells & 0)
            store_tile(search.frontiers, tile, cells & 0)
            store_tile(search.frontiers, len(free) + tile, cells & 0)
            search.woken[tile >> 5] = 0


@inlined
def _flood(search: Search, layout: Layout, row: int, col: int) -> None:
    across = bordered_length(layout)
    goal = bordered_word(layout, row, col)
    search.frontiers[0, goal] = 1 << (col & 31)
    search.unseen[goal] ^= 1 << (col & 31)
    level = np.int64(1)
    count = _wake_around(search, goal & -TILE_SIDE, across, level, np.int64(0))
    while count:
        visits, count = count, np.int64(0)
        for visit in range(visits):
            tile = search.queues[level & 1, visit]
            _advance(search, tile, across, level)
            count = _wake_around(search, tile, across, level + 1, count)
        level += 1


@inlined
def _advance(search: Search, tile: int, across: int, level: int) -> None:
    """Find a tile's cells at `level`. A sleeping tile's stale frontier borders no unseen cell."""
    unseen = load_tile(search.unseen, tile)
    found = unseen & _neighbours(search.frontiers[(level - 1) & 1], tile, across)
    store_tile(search.frontiers[level & 1], tile, found)
    store_tile(search.unseen, tile, unseen ^ found)
    if level & 2:
        store_tile(search.field, tile, load_tile(search.field, tile) | found)


@inlined
def _neighbours(board: Words, tile: int, across: int) -> Lanes:
    here = load_tile(board, tile)
    return (  # type: ignore[no-any-return]
        stacked_rows(load_tile(board, tile - TILE_SIDE), here, _LAST)
        | stacked_rows(here, load_tile(board, tile + TILE_SIDE), 1)
        | here << 1
        | here >> 1
        | load_tile(board, tile - across) >> _LAST
        | load_tile(board, tile + across) << _LAST
    )


@inlined
def _wake_around(search: Search, tile: int, across: int, level: int, count: int) -> int:
    """Queue for `level` the tiles that this tile's newest frontier touches."""
    board, woken, queue = search.frontiers[(level - 1) & 1], search.woken, search.queues[level & 1]
    found = load_tile(board, tile)
    count = _wake(woken, queue, count, level, tile, any_set(found))
    count = _wake(woken, queue, count, level, tile - across, any_set(found & 1))
    count = _wake(woken, queue, count, level, tile + across, any_set(found & 1 << _LAST))
    count = _wake(woken, queue, count, level, tile - TILE_SIDE, board[unsigned(tile)] != 0)
    return _wake(woken, queue, count, level, tile + TILE_SIDE, board[unsigned(tile + _LAST)] != 0)


@inlined
def _wake(woken: Int32s, queue: Int64s, count: int, level: int, tile: int, touched: bool) -> int:
    if woken[unsigned(tile >> 5)] < level and touched:
        woken[unsigned(tile >> 5)] = level
        queue[unsigned(count)] = tile
        return count + 1
    return count


@kernel
def locate(agents: Records, env: int, layout: Layout, terrain: Terrain) -> bool:
    """Set each agent's distance, exits and heading. Returns whether all can reach their goals."""
    exits, connected = terrain.exits[env], True
    for index in range(len(agents)):
        agent, start = agents[index], field_start(layout, env, index)
        agent.distance = _walk_to_goal(agent, exits, terrain.fields, start, layout)
        connected &= agent.distance != NO_WAY
        look_around(agent, exits, terrain.fields, start, layout)
    return connected


@subroutine
def _walk_to_goal(agent: Record, exits: UInt8s, fields: Words, start: int, layout: Layout) -> int:
    row, col = np.int64(agent.row), np.int64(agent.col)
    parity = (row + col + agent.goal_row + agent.goal_col) & 1
    distance_mod_4 = 2 * field_bit(fields, start, layout, row, col) + parity
    steps = np.int64(0)
    while True:
        moves = nearer_moves(fields, start, layout, row, col, distance_mod_4 - steps)
        moves &= exits[unsigned(row * layout.width + col)]
        if not moves:
            return int(steps) if row == agent.goal_row and col == agent.goal_col else NO_WAY
        move = UP + (moves & 0b10 == 0) + (moves & 0b110 == 0) + (moves & 0b1110 == 0)
        row, col, steps = row + MOVES[move, 0], col + MOVES[move, 1], steps + 1
