"""Maps as bitboards, and distance maps of one bit per cell.

A grid is bipartite, so a cell at distance `d` from a goal has neighbours only at `d - 1` and
`d + 1`, and those two numbers differ in bit 1. That bit of every cell's distance, its *field*,
tells an agent that knows its own distance which moves bring it nearer.

A board is cut into bands of 32 columns. A band is a word for each row, top to bottom.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, UInt8s
from mapftw_env._jit import inlined, kernel
from mapftw_env._simulation.lanes import TILE_SIDE
from mapftw_env._simulation.records import DOWN, LEFT, RIGHT, UP, WAIT, Record, unsigned

Words = NDArray[np.uint32]


class Layout(NamedTuple):
    """The sizes that a batch's arrays are made for. A smaller map is padded with walls."""

    height: int
    width: int
    bands: int
    band_length: int  # the height, rounded up to whole tiles
    agents: int


class Terrain(NamedTuple):
    free: Words  # (envs, words): free cells, with a border of one empty tile all round
    exits: UInt8s  # (envs, height * width): each cell's set of open moves
    fields: Words  # every agent's field, without borders, end to end


# A patch read at a field's edge runs into the fields beside it. Walls mask what it finds there.
_SPARE_FIELDS = 2


def layout_for(height: int, width: int, agents: int) -> Layout:
    tiles_down, bands = -(-height // TILE_SIDE), -(-width // TILE_SIDE)
    return Layout(height, width, bands, tiles_down * TILE_SIDE, agents)


def field_words(layout: Layout, envs: int) -> int:
    return (envs * layout.agents + 2 * _SPARE_FIELDS) * layout.bands * layout.band_length


def empty_terrain(layout: Layout, envs: int) -> Terrain:
    bordered = (layout.bands + 2) * (layout.band_length + 2 * TILE_SIDE)
    return Terrain(
        free=np.zeros((envs, bordered), dtype=np.uint32),
        exits=np.zeros((envs, layout.height * layout.width), dtype=np.uint8),
        fields=np.zeros(field_words(layout, envs), dtype=np.uint32),
    )


@inlined
def bordered_length(layout: Layout) -> int:
    return layout.band_length + 2 * TILE_SIDE


@inlined
def bordered_word(layout: Layout, row: int, col: int) -> int:
    return ((col >> 5) + 1) * bordered_length(layout) + TILE_SIDE + row


@inlined
def field_start(layout: Layout, env: int, agent: int) -> int:
    return (env * layout.agents + agent + _SPARE_FIELDS) * layout.bands * layout.band_length


@inlined
def field_bit(fields: Words, start: int, layout: Layout, row: int, col: int) -> int:
    word = fields[unsigned(start + (col >> 5) * layout.band_length + row)]
    return int(np.int64(word) >> (col & 31) & 1)


@inlined
def nearer_moves(
    fields: Words, start: int, layout: Layout, row: int, col: int, distance: int
) -> int:
    """The set of moves that lead nearer from a cell at `distance`, if no wall stops them."""
    ones = (
        field_bit(fields, start, layout, row - 1, col) << UP
        | field_bit(fields, start, layout, row + 1, col) << DOWN
        | field_bit(fields, start, layout, row, col - 1) << LEFT
        | field_bit(fields, start, layout, row, col + 1) << RIGHT
    )
    return ones if (distance - 1) & 2 else ~(ones | 1 << WAIT)


@inlined
def look_around(agent: Record, exits: UInt8s, fields: Words, start: int, layout: Layout) -> None:
    """Set an agent's exits and heading from its cell and distance."""
    row, col = np.int64(agent.row), np.int64(agent.col)
    open_moves = exits[unsigned(row * layout.width + col)] if agent.present else 1 << WAIT
    agent.exits = open_moves
    agent.heading = open_moves & nearer_moves(fields, start, layout, row, col, agent.distance)


@kernel
def load_map(grid: Bools, layout: Layout, free: Words, exits: UInt8s) -> None:
    height, width = grid.shape
    for word in range(len(free)):
        free[word] = 0
    for row in range(height):
        for col in range(width):
            free[unsigned(bordered_word(layout, row, col))] |= (not grid[row, col]) << (col & 31)
            exits[unsigned(row * layout.width + col)] = (
                1 << WAIT
                | (row > 0 and not grid[row - 1, col]) << UP
                | (row + 1 < height and not grid[row + 1, col]) << DOWN
                | (col > 0 and not grid[row, col - 1]) << LEFT
                | (col + 1 < width and not grid[row, col + 1]) << RIGHT
            )
