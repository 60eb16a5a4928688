"""What the kernels keep of each episode and each agent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._jit import inlined
from mapftw_env._problem.satisfaction import customer_satisfaction

Record = Any
Records = NDArray[np.void]

WAIT, UP, DOWN, LEFT, RIGHT = range(5)
ACTIONS = 5
NOT_BLOCKED, BY_WALL, BY_VERTEX, BY_EDGE = range(4)

# A set of moves has bit `action` set for each. Waiting is bit 0.
AGENT = np.dtype(
    [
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
        ("exits", np.uint8),  # the set of moves that no wall stops
        ("heading", np.uint8),  # the set of moves that bring it nearer
        ("present", np.bool_),  # false once it has vanished
        ("urgency", np.uint8),  # as of the last observation
    ],
    align=True,
)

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

satisfaction = inlined(customer_satisfaction)


@inlined
def unsigned(index: int) -> np.uint64:
    """An index that is not negative, so that Numba need not test for it."""
    return np.uint64(index)
