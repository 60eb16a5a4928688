"""Views too wide for a patch, drawn cell by cell."""

from mapftw_env._arrays import UInt8s
from mapftw_env._jit import subroutine
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.grid.records import ACTIONS, BLOCK_SIZE, UP
from mapftw_env._simulation.grid.terrain import (
    Layout,
    Terrain,
    Words,
    field_bit,
    field_start,
    is_free,
)
from mapftw_env._simulation.grid.views import AGENTS, HEADING, NEARER, URGENCY, WALLS, Canvas
from mapftw_env._simulation.records import Records


@subroutine
def draw_wide_views(
    blocks: Records, env: int, layout: Layout, terrain: Terrain, canvas: Canvas, views: UInt8s
) -> None:
    for agent in range(layout.agents):
        block, lane = blocks[agent // BLOCK_SIZE], agent % BLOCK_SIZE
        corner = block.row[lane] - canvas.radius, block.col[lane] - canvas.radius
        _cut_view(terrain.free[env], layout, canvas, corner, views[agent])
        start, distance = field_start(layout, env, agent), block.distance[lane]
        _trace_paths(terrain.fields, start, layout, corner, distance, views[agent])


@subroutine
def _cut_view(
    free: Words, layout: Layout, canvas: Canvas, corner: tuple[int, int], view: UInt8s
) -> None:
    radius = canvas.radius
    for down in range(2 * radius + 1):
        for across in range(2 * radius + 1):
            row, col = corner[0] + down, corner[1] + across
            spot = (row + radius) * canvas.stride + col + radius
            is_other = down != radius or across != radius
            view[WALLS, down, across] = not is_free(free, layout, row, col)
            view[NEARER, down, across] = not is_other
            view[AGENTS, down, across] = is_other * canvas.looks[spot] & 3
            view[URGENCY, down, across] = is_other * canvas.urgencies[spot]
            view[HEADING, down, across] = is_other * canvas.looks[spot] >> 2


@subroutine
def _trace_paths(
    fields: Words, start: int, layout: Layout, corner: tuple[int, int], distance: int, view: UInt8s
) -> None:
    """Meanwhile the plane holds 1 at the centre, and 1 more for each step from there."""
    side, plane = view.shape[1], view[NEARER]
    for steps in range(1, min(side, distance + 1)):
        bit = (distance - steps) >> 1 & 1
        for down in range(max(0, side // 2 - steps), min(side, side // 2 + steps + 1)):
            for across in range(max(0, side // 2 - steps), min(side, side // 2 + steps + 1)):
                if not view[WALLS, down, across] and _is_beside(plane, down, across, steps):
                    row, col = corner[0] + down, corner[1] + across
                    if field_bit(fields, start, layout, row, col) == bit:
                        plane[down, across] = steps + 1
    for cell in range(plane.size):
        plane.flat[cell] = plane.flat[cell] > 1


@subroutine
def _is_beside(plane: UInt8s, down: int, across: int, value: int) -> bool:
    for move in range(UP, ACTIONS):
        row, col = down + MOVES[move, 0], across + MOVES[move, 1]
        if 0 <= row < len(plane) and 0 <= col < len(plane) and plane[row, col] == value:
            return True
    return False
