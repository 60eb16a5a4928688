"""What the kernels keep of each episode and each agent.

An episode's agents, its *team*, are stored in *squads* of 16. A squad is a record with an array for
each field, in which an agent has a *lane*, and kernels work on a whole field as one vector. The
last squad's spare lanes are absent agents on their goals.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.lanes import CACHE_LINE

Record = Any
Records = NDArray[np.void]

# For an index that is not negative, so that Numba need not test for that.
unsigned = cast(Callable[[Any], int], np.uint64)

WAIT, UP, DOWN, LEFT, RIGHT = range(5)
ACTIONS = 5
NOT_BLOCKED, BY_WALL, BY_VERTEX, BY_EDGE = range(4)

SQUAD_SIZE = 16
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


def squad_dtype(fields: Sequence[tuple[str, type]]) -> np.dtype[np.void]:
    return np.dtype([(name, kind, (SQUAD_SIZE,)) for name, kind in fields], align=True)


def squad_count(agents: int) -> int:
    return -(-agents // SQUAD_SIZE)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that whole vectors do not straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + CACHE_LINE, dtype=np.uint8)
    start = -spare.ctypes.data % CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(shape)


SQUAD = squad_dtype(_AGENT_FIELDS)
EPISODE = np.dtype(
    [
        ("time", np.int32),
        ("horizon", np.int32),
        ("vanish", np.bool_),
        ("terminated", np.bool_),
        ("truncated", np.bool_),
    ],
    align=True,
)


@inlined
def lanes_in_use(number: int, agents: int) -> int:
    """How many agents the squad with this number has."""
    return min(SQUAD_SIZE, agents - number * SQUAD_SIZE)


@kernel
def enlist(
    team: Records, cells: Int32s, goals: Int32s, windows: Float64s, distances: Int64s, vanish: bool
) -> None:
    """Set a team up for time 0."""
    for agent in range(len(cells)):
        squad, lane = team[agent // SQUAD_SIZE], agent % SQUAD_SIZE
        squad.row[lane], squad.col[lane] = cells[agent, 0], cells[agent, 1]
        squad.goal_row[lane], squad.goal_col[lane] = goals[agent, 0], goals[agent, 1]
        squad.early[lane], squad.last[lane] = windows[agent, 0], windows[agent, 1]
        squad.distance[lane] = distances[agent]
        squad.arrival[lane] = NOT_ARRIVED if distances[agent] else 0
        squad.present[lane] = distances[agent] > 0 or not vanish
        squad.held[lane], squad.action[lane], squad.blocked[lane] = 0.0, WAIT, NOT_BLOCKED
