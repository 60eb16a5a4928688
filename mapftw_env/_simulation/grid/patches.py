"""The 16x16 cells around each agent, as bits: its open moves, and its shortest paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._jit import inlined, integer
from mapftw_env._simulation.grid.lanes import (
    CACHE_LINE,
    Lanes,
    deinterleave,
    interleave,
    load,
    prefetch,
    read,
    slide,
    store,
    where,
    write,
    zeros_like,
)
from mapftw_env._simulation.grid.records import (
    BLOCK_SIZE,
    DOWN,
    LEFT,
    RIGHT,
    STAYS,
    UP,
    aligned_zeros,
    block_count,
    block_dtype,
    lanes_in_use,
)
from mapftw_env._simulation.grid.squares import PATCH_CENTRE, PATCH_SIDE, TILE_SIDE, cut_patch
from mapftw_env._simulation.grid.terrain import (
    Layout,
    Terrain,
    Words,
    bordered_length,
    bordered_word,
    field_start,
)
from mapftw_env._simulation.records import Record, Records

Rows = NDArray[np.uint16]

# Paths are traced for several agents at once, or the processor would wait on each step in turn.
GROUP_SIZE = 4
_GROUP_ROWS = GROUP_SIZE * PATCH_SIDE
_HALF_GROUP = _GROUP_ROWS // 2
_NOTES = block_dtype(
    [
        ("free", np.uint64),  # the four rows from just above the centre
        ("ahead", np.uint64),
        ("free_word", np.int32),  # where the patch starts
        ("field_word", np.int32),
        ("shift", np.int32),
        ("flips", np.int32),
    ]
)
_TWO_LINES = 2 * CACHE_LINE
_ABOVE = PATCH_CENTRE - 1


class Patches(NamedTuple):
    """Scratch space for one episode. Each array of rows has a patch for each agent."""

    free: Rows
    # The free cells whose field's bit is that of one or two steps nearer than the agent, whichever
    # their colour on a chessboard allows. The other free cells have that of three or four steps.
    ahead: Rows
    nearer: Rows  # only of the group traced last
    notes: Records  # (1,)


def empty_patches(agents: int) -> Patches:
    rows = aligned_zeros((3, block_count(agents) * BLOCK_SIZE * PATCH_SIDE), np.uint16)
    return Patches(rows[0], rows[1], rows[2, :_GROUP_ROWS], aligned_zeros((1,), _NOTES))


def _rows(cells: NDArray[np.bool_]) -> Rows:
    return np.packbits(cells, axis=-1, bitorder="little").view(np.uint16).ravel()


_OFFSETS = np.abs(np.indices((PATCH_SIDE, PATCH_SIDE)) - PATCH_CENTRE)
# For each distance modulo 4, the cells that are ahead where the field's bit is 0.
_FLIPS = _rows((np.arange(4)[:, None, None] - 2 + _OFFSETS.sum(axis=0) % 2) & 2 == 0)
# For each radius, a group's cells that are in view.
_IN_VIEW = _rows(
    np.tile(_OFFSETS.max(axis=0), (GROUP_SIZE, 1)) <= np.arange(PATCH_CENTRE + 1)[:, None, None]
)


@inlined
def look_around(
    block: Record, number: int, env: int, layout: Layout, terrain: Terrain, out: Patches
) -> None:
    """Cut out each agent's `free` and `ahead`, and set its exits and heading."""
    notes = out.notes[0]
    top, left = read(block.row) - PATCH_CENTRE, read(block.col) - PATCH_CENTRE
    write(notes.free_word, bordered_word(layout, top, left + TILE_SIDE) - bordered_length(layout))
    write(notes.field_word, _field_words(block, layout))
    write(notes.shift, left)
    write(notes.flips, (read(block.distance) & 3) * PATCH_SIDE)
    free_cells, first = terrain.free[env], number * BLOCK_SIZE
    for lane in range(lanes_in_use(number, layout.agents)):
        patch, shift = (first + lane) * PATCH_SIDE, notes.shift[lane]
        free = _cut(free_cells, notes.free_word[lane], bordered_length(layout), shift)
        word = field_start(layout, env, first + lane) + notes.field_word[lane]
        field = _cut(terrain.fields, word, layout.band_length, shift)
        store(out.free, patch, free)
        store(out.ahead, patch, free & (field ^ load(_FLIPS, notes.flips[lane], PATCH_SIDE)))
        store(notes.free, lane, load(out.free, patch + _ABOVE, 4))
        store(notes.ahead, lane, load(out.ahead, patch + _ABOVE, 4))
    present = read(block.present) != 0
    write(block.exits, where(present, _moves_onto(read(notes.free)), 0) | STAYS)
    write(block.heading, where(present, _moves_onto(read(notes.ahead)), 0))


@inlined
def prefetch_fields(
    block: Record, number: int, env: int, layout: Layout, terrain: Terrain, out: Patches
) -> None:
    """Large maps' fields do not stay in the cache, and each agent reads somewhere else."""
    notes = out.notes[0]
    write(notes.field_word, _field_words(block, layout))
    for lane in range(BLOCK_SIZE):
        word = field_start(layout, env, number * BLOCK_SIZE + lane) + notes.field_word[lane]
        prefetch(terrain.fields, word, _TWO_LINES)
        prefetch(terrain.fields, word + layout.band_length, _TWO_LINES)


@inlined
def _field_words(block: Record, layout: Layout) -> Lanes:
    """Where in its field each agent's patch starts: perhaps in the band before the first."""
    band = ((read(block.col) + (TILE_SIDE - PATCH_CENTRE)) >> 5) - 1
    return band * layout.band_length + read(block.row) - PATCH_CENTRE


@inlined
def _cut(board: Words, word: int, next_band: int, shift: int) -> Lanes:
    return cut_patch(
        load(board, word, PATCH_SIDE), load(board, word + next_band, PATCH_SIDE), shift
    )


@inlined
def _moves_onto(middle: Lanes) -> Lanes:
    centre = PATCH_SIDE + PATCH_CENTRE
    return (
        (middle >> (centre - PATCH_SIDE) & 1) << UP
        | (middle >> (centre + PATCH_SIDE) & 1) << DOWN
        | (middle >> (centre - 1) & 1) << LEFT
        | (middle >> (centre + 1) & 1) << RIGHT
    )


@inlined
def trace_paths(patches: Patches, first_agent: int, radius: int) -> None:
    """Fill `nearer`: the cells in view that up to `2 * radius` steps reach, each leading nearer."""
    in_view = _load_group(_IN_VIEW, radius * _GROUP_ROWS)
    free = _load_group(patches.free, first_agent * PATCH_SIDE) & in_view
    allowed = _load_group(patches.ahead, first_agent * PATCH_SIDE) & in_view
    frontier, reached = _load_group(_IN_VIEW, integer(0)), zeros_like(free)
    for _ in range(radius):
        halfway = _spread(frontier) & allowed
        frontier = _spread(halfway) & allowed
        reached = reached | halfway | frontier
        allowed = allowed ^ free
    store(patches.nearer, 0, deinterleave(reached))


@inlined
def _load_group(rows: Rows, first: int) -> Lanes:
    """Patches in pairs, row by row: processors shift 32-bit lanes more cheaply than 16-bit ones."""
    return interleave(load(rows, first, _HALF_GROUP), load(rows, first + _HALF_GROUP, _HALF_GROUP))


@inlined
def _spread(group: Lanes) -> Lanes:
    # A patch's last row is out of view, so nothing crosses from one patch into the next.
    return slide(group, group, -2) | slide(group, group, 2) | group << 1 | group >> 1
