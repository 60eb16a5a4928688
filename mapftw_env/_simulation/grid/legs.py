"""New goals and windows for some agents, in the middle of their episodes."""

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel
from mapftw_env._problem.rules import MOVES, NOT_ARRIVED
from mapftw_env._simulation.grid.records import ACTIONS, BLOCK_SIZE, UP
from mapftw_env._simulation.grid.terrain import (
    Layout,
    Terrain,
    clear_field_bit,
    field_start,
    is_free,
)
from mapftw_env._simulation.records import Record, Records


@kernel
def take_legs(
    legs: Records,
    episodes: Records,
    blocks: Records,
    layout: Layout,
    terrain: Terrain,
    cells: Int32s,
    goals: Int32s,
    owners: Int32s,
) -> int:
    """List the agents that need a new field, as `fill_fields` takes them. Returns how many."""
    count = 0
    for env in range(legs.shape[0]):
        for agent in range(legs.shape[1]):
            leg, block, lane = (
                legs[env, agent],
                blocks[env, agent // BLOCK_SIZE],
                agent % BLOCK_SIZE,
            )
            if not leg.is_new:
                continue
            _take(leg, block, lane, episodes[env].time)
            if leg.is_idle:
                _park(leg, env, agent, layout, terrain)
            else:
                cells[count, 0], cells[count, 1] = block.row[lane], block.col[lane]
                goals[count, 0], goals[count, 1] = leg.goal_row, leg.goal_col
                owners[count, 0], owners[count, 1] = env, agent
                count += 1
    return count


@inlined
def _take(leg: Record, block: Record, lane: int, time: int) -> None:
    block.goal_row[lane], block.goal_col[lane] = leg.goal_row, leg.goal_col
    block.early[lane], block.last[lane] = leg.early, leg.last
    block.arrival[lane] = time if leg.is_idle else NOT_ARRIVED
    block.held[lane], block.distance[lane], leg.is_new = 0.0, 0, False


@inlined
def _park(leg: Record, env: int, agent: int, layout: Layout, terrain: Terrain) -> None:
    """Of the field of an agent on its goal, only the cells beside it are ever read."""
    for move in range(UP, ACTIONS):
        row, col = integer(leg.goal_row + MOVES[move, 0]), integer(leg.goal_col + MOVES[move, 1])
        if is_free(terrain.free[env], layout, row, col):
            clear_field_bit(terrain.fields, field_start(layout, env, agent), layout, row, col)


@kernel
def set_distances(distances: Int64s, owners: Int32s, blocks: Records) -> None:
    for index in range(len(distances)):
        env, agent = owners[index, 0], owners[index, 1]
        blocks[env, agent // BLOCK_SIZE].distance[agent % BLOCK_SIZE] = distances[index]
