"""Maps as bitboards, and distance maps of one bit per cell.

A grid is bipartite, so a cell at distance `d` from a goal has neighbours only at `d - 1` and
`d + 1`, and those two numbers differ in bit 1. That bit of every cell's distance, its *field*,
tells an agent that knows its own distance which moves bring it nearer.

A board is cut into bands of 32 columns. A band is a word for each row, top to bottom.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Int32s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._simulation.grid.records import aligned_zeros
from mapftw_env._simulation.grid.squares import TILE_SIDE
from mapftw_env._simulation.records import unsigned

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
        free=aligned_zeros((envs, bordered), np.uint32),
        fields=aligned_zeros((field_words(layout, envs),), np.uint32),
    )


def agents_fields(layout: Layout, terrain: Terrain) -> Words:
    """A view with a row for each agent."""
    return terrain.fields.reshape(-1, layout.bands * layout.band_length)[
        _SPARE_FIELDS:-_SPARE_FIELDS
    ]


def bit_numbers(layout: Layout, cells: Int32s) -> Int32s:
    """Where in a field each cell's bit is."""
    rows, cols = cells.T
    numbers: Int32s = ((cols >> 5) * layout.band_length + rows) * TILE_SIDE + (cols & 31)
    return numbers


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
    return int(np.int64(fields[start + (col >> 5) * layout.band_length + row]) >> (col & 31) & 1)


@inlined
def clear_field_bit(fields: Words, start: int, layout: Layout, row: int, col: int) -> None:
    fields[start + (col >> 5) * layout.band_length + row] &= ~(1 << (col & 31))


@subroutine
def is_free(free: Words, layout: Layout, row: int, col: int) -> bool:
    on_map = 0 <= row < layout.height and 0 <= col < layout.width
    return on_map and free[bordered_word(layout, row, col)] >> (col & 31) & 1 != 0


@kernel
def load_map(grid: Bools, layout: Layout, free: Words) -> None:
    height, width = grid.shape
    for word in range(len(free)):
        free[word] = 0
    for left in range(0, width, TILE_SIDE):
        for row in range(height):
            cells = 0
            for col in range(min(TILE_SIDE, width - left)):
                cells |= (not grid[row, unsigned(left + col)]) << col
            free[bordered_word(layout, row, left)] = cells
