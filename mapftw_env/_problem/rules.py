"""Names and numbers that the rules fix."""

import numpy as np

from mapftw_env._arrays import frozen

ON_GOAL_MODES = ("stay", "vanish")
LATE_RULES = ("deliver", "forbid", "abandon")

# The (row, col) offset of each action: wait, up, down, left, right.
MOVES = frozen(np.array([(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)], dtype=np.int32))

NOT_ARRIVED = -1
