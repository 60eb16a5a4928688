"""What the kernels keep of each agent.

An episode's agents are stored in SIMD *blocks* of 16. A block is a record with an array for each
field, in which an agent has a *lane*, and kernels work on a whole field as one vector. The last
block's spare lanes are absent agents on their goals.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.grid.lanes import CACHE_LINE
from mapftw_env._simulation.records import NOT_BLOCKED, WAIT, Records

UP, DOWN, LEFT, RIGHT = range(1, 5)
ACTIONS = 5

BLOCK_SIZE = 16
# A set of moves has bit `action` set for each.
STAYS = 1 << WAIT

_AGENT_FIELDS = [
    ("early", np.float64),
    ("last", np.float64),
    ("held", np.float64),  # the payment it holds: its return so far
    ("row", np.int32),
    ("col", np.int32),
    ("goal_row", np.int32),
    ("goal_col", np.int32),
    ("distance", np.int32),  # to its goal, ignoring other agents
    ("arrival", np.int32),  # since when it has been on its goal, or NOT_ARRIVED
    ("action", np.uint8),  # its last
    ("blocked", np.int8),  # what stopped that action
    ("present", np.uint8),  # 0 once it has vanished
    # Each observation sets these, and the next step relies on them.
    ("exits", np.uint8),  # the set of moves that no wall stops
    ("heading", np.uint8),  # the set of moves that bring it nearer
    ("urgency", np.uint8),
]


def block_dtype(fields: Sequence[tuple[str, type]]) -> np.dtype[np.void]:
    return np.dtype([(name, kind, (BLOCK_SIZE,)) for name, kind in fields], align=True)


def block_count(agents: int) -> int:
    return -(-agents // BLOCK_SIZE)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that whole vectors do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    start = -spare.ctypes.data % CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(shape)


BLOCK = block_dtype(_AGENT_FIELDS)


@inlined
def lanes_in_use(number: int, agents: int) -> int:
    """How many agents the block with this number has."""
    return min(BLOCK_SIZE, agents - number * BLOCK_SIZE)


@kernel
def initialise(
    blocks: Records,
    cells: Int32s,
    goals: Int32s,
    windows: Float64s,
    distances: Int64s,
    vanish: bool,
) -> None:
    """Set an episode's agents up for time 0."""
    for agent in range(len(cells)):
        block, lane = blocks[agent // BLOCK_SIZE], agent % BLOCK_SIZE
        block.row[lane], block.col[lane] = cells[agent, 0], cells[agent, 1]
        block.goal_row[lane], block.goal_col[lane] = goals[agent, 0], goals[agent, 1]
        block.early[lane], block.last[lane] = windows[agent, 0], windows[agent, 1]
        block.distance[lane] = distances[agent]
        block.arrival[lane] = NOT_ARRIVED if distances[agent] else 0
        block.present[lane] = distances[agent] > 0 or not vanish
        block.held[lane], block.action[lane], block.blocked[lane] = 0.0, WAIT, NOT_BLOCKED
