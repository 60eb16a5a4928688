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
