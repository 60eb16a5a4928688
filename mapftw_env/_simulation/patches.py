"""The 16x16 cells around each agent, as bits: its open moves, and its shortest paths."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env._jit import inlined
from mapftw_env._simulation.lanes import (
    Lanes,
    deinterleave,
    interleave,
    load,
    read,
    slide,
    store,
    where,
    write,
)
from mapftw_env._simulation.records import (
    DOWN,
    LEFT,
    RIGHT,
    SQUAD_SIZE,
    STAYS,
    UP,
    Records,
    aligned_zeros,
    lanes_in_use,
    squad_count,
    squad_dtype,
)
from mapftw_env._simulation.squares import PATCH_CENTRE, PATCH_SIDE, cut_patch
from mapftw_env._simulation.terrain import (
    Layout,
    Terrain,
    Words,
    bordered_length,
    bordered_word,
    field_start,
)

Rows = NDArray[np.uint16]

# Paths are traced for several agents at once, or the processor would wait on each step in turn.
GROUP_SIZE = 8
_GROUP_ROWS = GROUP_SIZE * PATCH_SIDE
_HALF_GROUP = _GROUP_ROWS // 2
# The four rows from just above the centre, as one word.
_MIDDLES = squad_dtype([("free", np.uint64), ("ahead", np.uint64)])
_ABOVE = PATCH_CENTRE - 1


class Patches(NamedTuple):
    """Scratch space for one episode. Each array of rows has a patch for each agent."""

    free: Rows
    # The free cells whose field's bit is that of one or two steps nearer than the agent, whichever
    # their colour on a chessboard allows. The other free cells have that of three or four steps.
    ahead: Rows
    nearer: Rows  # only of the group traced last
    middles: Records  # (1,)


def empty_patches(agents: int) -> Patches:
    rows = aligned_zeros((3, squad_count(agents) * SQUAD_SIZE * PATCH_SIDE), np.uint16)
    return Patches(rows[0], rows[1], rows[2, :_GROUP_ROWS], aligned_zeros((1,), _MIDDLES))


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
def look_around(team: Records, env: int, layout: Layout, terrain: Terrain, out: Patches) -> None:
    """Cut out each agent's `free` and `ahead`, and set its exits and heading."""
    middles, free_cells = out.middles[0], terrain.free[env]
    for number in range(len(team)):
        squad = team[number]
        for lane in range(lanes_in_use(number, layout.agents)):
            agent = number * SQUAD_SIZE + lane
            top, left = squad.row[lane] - PATCH_CENTRE, squad.col[lane] - PATCH_CENTRE
            word = bordered_word(layout, top, left)
            free = _cut(free_cells, word, bordered_length(layout), left)
            word = field_start(layout, env, agent) + (left >> 5) * layout.band_length + top
            field = _cut(terrain.fields, word, layout.band_length, left)
            flips = load(_FLIPS, (squad.distance[lane] & 3) * PATCH_SIDE, PATCH_SIDE)
            store(out.free, agent * PATCH_SIDE, free)
            store(out.ahead, agent * PATCH_SIDE, free & (field ^ flips))
            store(middles.free, lane, load(out.free, agent * PATCH_SIDE + _ABOVE, 4))
            store(middles.ahead, lane, load(out.ahead, agent * PATCH_SIDE + _ABOVE, 4))
        present = read(squad.present) != 0
        write(squad.exits, where(present, _moves_onto(read(middles.free)), 0) | STAYS)
        write(squad.heading, where(present, _moves_onto(read(middles.ahead)), 0))


@inlined
def _cut(board: Words, word: int, next_band: int, left: int) -> Lanes:
    halves = load(board, word, PATCH_SIDE), load(board, word + next_band, PATCH_SIDE)
    return cut_patch(halves[0], halves[1], left)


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
    frontier, reached = _load_group(_IN_VIEW, np.int64(0)), free & 0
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
