"""The observation's planes: the square of cells around each agent.

An episode's agents are painted on a canvas, each view is cut from it, and they are wiped off again.
Views that fit a patch are built in vector registers, by a kernel compiled for their radius.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s, UInt8s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.features import MAX_URGENCY
from mapftw_env._simulation.lanes import (
    PATCH_SIDE,
    TILE_SIDE,
    Lanes,
    load_square,
    load_tile,
    patch_to_square,
    stacked_rows,
    store_square,
    top_left_patch,
)
from mapftw_env._simulation.records import ACTIONS, NOT_BLOCKED, WAIT, Record, Records, unsigned
from mapftw_env._simulation.terrain import (
    Layout,
    Terrain,
    Words,
    bordered_length,
    bordered_word,
    field_start,
    nearer_moves,
)

_LAST_ROW = PATCH_SIDE - 1
_PARKED, _STANDING, _MOVING = 1, 2, 3
# Each plane's name and upper bound.
PLANE_HIGHS = {"walls": 1, "nearer": 1, "agents": _MOVING, "urgency": MAX_URGENCY, "heading": 15}
PLANES = tuple(PLANE_HIGHS)
_WALLS, _NEARER, _AGENTS, _URGENCY, _HEADING = range(len(PLANES))


class Canvas(NamedTuple):
    """Bytes for a map's cells with a margin of the view's radius, all zero between calls."""

    looks: UInt8s  # the agents plane in the low two bits, and the heading plane above them
    urgencies: UInt8s
    stride: int
    radius: int


ViewKernel = Callable[[Int64s, Records, Layout, Terrain, Canvas, UInt8s], None]


def empty_canvas(layout: Layout, radius: int) -> Canvas:
    stride = layout.width + 2 * radius
    looks, urgencies = np.zeros((2, (layout.height + 2 * radius) * stride + PATCH_SIDE), np.uint8)
    return Canvas(looks, urgencies, stride, radius)


def view_kernel(radius: int) -> ViewKernel:
    """The kernel that fills `(envs, agents, planes, side, side)` views."""
    return _patch_view_kernel(radius) if 2 * radius < PATCH_SIDE else _draw_wide_views


@inlined
def _corner(agent: Record, canvas: Canvas) -> int:
    """Where on the canvas an agent's view starts."""
    return int(agent.row * canvas.stride + agent.col)


@subroutine
def _paint(team: Records, canvas: Canvas) -> None:
    for agent in team:
        if agent.present:
            moved = (agent.action != WAIT) & (agent.blocked == NOT_BLOCKED)
            activity = _STANDING + moved if agent.distance else _PARKED
            cell = unsigned(_corner(agent, canvas) + canvas.radius * (canvas.stride + 1))
            canvas.looks[cell] = activity | agent.heading << 1  # heading's bit 0 is never set
            canvas.urgencies[cell] = agent.urgency


@subroutine
def _wipe(team: Records, canvas: Canvas) -> None:
    for agent in team:
        cell = unsigned(_corner(agent, canvas) + canvas.radius * (canvas.stride + 1))
        canvas.looks[cell] = canvas.urgencies[cell] = 0


@functools.cache
def _patch_view_kernel(radius: int) -> ViewKernel:
    side, area = 2 * radius + 1, (2 * radius + 1) ** 2
    stencils = np.zeros(2 * TILE_SIDE, dtype=np.uint32)
    stencils[:side], stencils[TILE_SIDE + radius] = (1 << side) - 1, 1 << radius

    def draw_views(
        envs: Int64s, agents: Records, layout: Layout, terrain: Terrain, canvas: Canvas, out: UInt8s
    ) -> None:
        in_view = top_left_patch(load_tile(stencils, 0))
        centre = top_left_patch(load_tile(stencils, TILE_SIDE))
        others = patch_to_square(centre, side) ^ 1
        others = others | others << 1 | others << 2 | others << 3 | others << 4 | others << 5
        for env in envs:
            _paint(agents[env], canvas)
            for index in range(layout.agents):
                agent = agents[env, index]
                free, field = _patches(terrain, layout, env, index, agent, canvas.radius)
                nearer = _descend(centre, free & in_view, field, agent.distance, np.int64(radius))
                corner = _corner(agent, canvas)
                looks = load_square(canvas.looks, corner, canvas.stride, side) & others
                urgencies = load_square(canvas.urgencies, corner, canvas.stride, side) & others
                view = (env * layout.agents + index) * len(PLANES) * area
                store_square(out, view + _WALLS * area, patch_to_square(free ^ -1, side), side)
                store_square(out, view + _NEARER * area, patch_to_square(nearer, side), side)
                store_square(out, view + _AGENTS * area, looks & 3, side)
                store_square(out, view + _URGENCY * area, urgencies, side)
                store_square(out, view + _HEADING * area, looks >> 2, side)
            _wipe(agents[env], canvas)

    draw_views.__qualname__ = f"draw_views_{radius}"  # names its own cache files
    return kernel(draw_views)


@inlined
def _patches(
    terrain: Terrain, layout: Layout, env: int, index: int, agent: Record, radius: int
) -> tuple[Lanes, Lanes]:
    """The free cells and the agent's field, from the top left corner of its view."""
    top, left = agent.row - radius, agent.col - radius
    free_word = bordered_word(layout, top, left)
    field_word = field_start(layout, env, index) + (left >> 5) * layout.band_length + top
    return (
        _load_patch(terrain.free[env], free_word, bordered_length(layout), left & 31),
        _load_patch(terrain.fields, field_word, layout.band_length, left & 31),
    )


@inlined
def _load_patch(board: Words, word: int, next_band: int, shift: int) -> Lanes:
    left, right = load_tile(board, word), load_tile(board, word + next_band)
    return top_left_patch(left >> shift | right << 1 << (31 - shift))  # type: ignore[no-any-return]


@inlined
def _descend(centre: Lanes, free: Lanes, field: Lanes, distance: int, radius: int) -> Lanes:
    """The cells reached from the centre by up to `2 * radius` steps that each lead nearer."""
    # The field's bit repeats every four levels, and flips every two.
    odd = free & (field ^ ((distance - 1 >> 1 & 1) - 1))
    even = free & (field ^ ((distance - 2 >> 1 & 1) - 1))
    frontier, reached = centre, centre & 0
    for _ in range(radius):
        halfway = _spread(frontier) & odd
        frontier = _spread(halfway) & even
        reached = reached | halfway | frontier
        odd, even = odd ^ free, even ^ free
    return reached


@inlined
def _spread(patch: Lanes) -> Lanes:
    # The last row lies outside the view, so nothing comes round from the other end.
    down, up = stacked_rows(patch, patch, _LAST_ROW), stacked_rows(patch, patch, 1)
    return down | up | patch << 1 | patch >> 1


@kernel
def _draw_wide_views(
    envs: Int64s, agents: Records, layout: Layout, terrain: Terrain, canvas: Canvas, out: UInt8s
) -> None:
    for env in envs:
        _paint(agents[env], canvas)
        for index in range(layout.agents):
            agent, view = agents[env, index], out[env, index]
            _cut_view(agent, terrain.free[env], layout, canvas, view)
            start = field_start(layout, env, index)
            _mark_nearer(agent, terrain.fields, start, layout, view)
        _wipe(agents[env], canvas)


@subroutine
def _cut_view(agent: Record, free: Words, layout: Layout, canvas: Canvas, view: UInt8s) -> None:
    radius = canvas.radius
    for down in range(2 * radius + 1):
        for across in range(2 * radius + 1):
            row, col = agent.row + down - radius, agent.col + across - radius
            on_map = 0 <= row < layout.height and 0 <= col < layout.width
            is_free = on_map and free[bordered_word(layout, row, col)] >> (col & 31) & 1 != 0
            cell = _corner(agent, canvas) + down * canvas.stride + across
            view[_WALLS, down, across] = not is_free
            view[_NEARER, down, across] = 0
            view[_AGENTS, down, across] = canvas.looks[cell] & 3
            view[_URGENCY, down, across] = canvas.urgencies[cell]
            view[_HEADING, down, across] = canvas.looks[cell] >> 2
    for plane in range(len(PLANES)):
        view[plane, radius, radius] = 0


@subroutine
def _mark_nearer(agent: Record, fields: Words, start: int, layout: Layout, view: UInt8s) -> None:
    """`_descend`, cell by cell. Meanwhile the plane holds each cell's steps from the centre."""
    side, plane = view.shape[1], view[_NEARER]
    top, left = agent.row - side // 2, agent.col - side // 2
    plane[side // 2, side // 2] = 1
    for steps in range(side - 1):
        for down in range(side):
            for across in range(side):
                if plane[down, across] == steps + 1:
                    row, col, distance = top + down, left + across, agent.distance - steps
                    moves = nearer_moves(fields, start, layout, row, col, distance)
                    _mark_moves(view, down, across, moves)
    for cell in range(plane.size):
        plane.flat[cell] = plane.flat[cell] > 1


@subroutine
def _mark_moves(view: UInt8s, down: int, across: int, moves: int) -> None:
    side = view.shape[1]
    for move in range(1, ACTIONS):
        row, col = down + MOVES[move, 0], across + MOVES[move, 1]
        if moves >> move & 1 and 0 <= row < side and 0 <= col < side and not view[_WALLS, row, col]:
            view[_NEARER, row, col] = view[_NEARER, down, across] + 1
