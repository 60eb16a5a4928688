"""What every simulator keeps of an episode, and the codes that they share."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Record = Any
Records = NDArray[np.void]

# For an index that is not negative, so that Numba need not test for that.
unsigned = cast(Callable[[Any], int], np.uint64)

WAIT = 0
NOT_BLOCKED, BY_WALL, BY_VERTEX, BY_EDGE = range(4)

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

# What an agent is to do next, in a stream of tasks. An idle one has its own position as its goal.
LEG = np.dtype(
    [
        ("early", np.float64),
        ("last", np.float64),
        ("goal", np.int32),  # a vertex
        ("goal_row", np.int32),  # the same, on a grid
        ("goal_col", np.int32),
        ("is_idle", np.bool_),
        ("is_new", np.bool_),  # the simulator of trips has yet to take it over
    ],
    align=True,
)
