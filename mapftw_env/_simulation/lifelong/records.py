"""What the kernels keep of tasks and of the agents that serve them. Places are vertex numbers."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.distances import NO_VERTEX
from mapftw_env._simulation.records import LEG, Records

NO_TASK = -1

TASK = np.dtype(
    [
        ("early", np.float64),
        ("last", np.float64),
        ("release", np.int32),
        ("pickup", np.int32),
        ("delivery", np.int32),
        ("trip", np.int32),
        ("next", np.int32),  # in its agent's queue
        ("agent", np.int32),  # that has it queued, carries it or delivered it; or NOT_YET
        ("picked_up", np.int32),
        ("delivered", np.int32),
    ],
    align=True,
)

CARRIER = np.dtype(
    [
        ("owed", np.float64),  # earned since it was last paid
        ("paid", np.float64),
        ("vertex", np.int32),
        ("load", np.int32),
        ("first", np.int32),  # in its queue
    ],
    align=True,
)

# How many of an episode's tasks there are of each kind. `queued` ones are also `waiting`.
COUNTS = np.dtype(
    [(kind, np.int32) for kind in ("tasks", "released", "waiting", "queued", "delivered")]
)


class Streams(NamedTuple):
    """Each array has a row for each episode, padded to the most tasks or the largest map."""

    counts: Records  # (envs,)
    carriers: Records  # (envs, agents)
    legs: Records  # (envs, agents)
    tasks: Records  # (envs, tasks), in the instance's order
    by_release: Int32s  # (envs, tasks)
    waiting: Int32s  # (envs, tasks), oldest first
    successors: Int32s  # (envs, vertices, moves)
    predecessors: Int32s  # likewise
    positions: Int32s  # (envs, vertices, 2): on a grid, each vertex's row and column


def empty_streams(envs: int, agents: int, tasks: int, vertices: int, moves: int) -> Streams:
    return Streams(
        np.zeros(envs, COUNTS),
        np.zeros((envs, agents), CARRIER),
        np.zeros((envs, agents), LEG),
        np.zeros((envs, tasks), TASK),
        np.zeros((envs, tasks), np.int32),
        np.zeros((envs, tasks), np.int32),
        np.full((envs, vertices, moves), NO_VERTEX, np.int32),
        np.full((envs, vertices, moves), NO_VERTEX, np.int32),
        np.zeros((envs, vertices, 2), np.int32),
    )
