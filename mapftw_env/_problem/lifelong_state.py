"""What dispatchers and policies know of a lifelong episode."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import topology_of


class Task(NamedTuple):
    """A released task. Its stops are `(row, col)`, or indices into a graph's `vertices`."""

    id: int  # its index in the instance
    release: int
    pickup: Any  # the delivery, if it has none
    delivery: Any
    early: float
    last: float
    trip: int  # the shortest distance from the pickup to the delivery


@dataclass(frozen=True, eq=False)
class LifelongState(EpisodeState):
    """Where a lifelong episode stands. It holds nothing of tasks that are not yet released.

    Args:
        instance: the agents' present legs as a one-trip `Instance`, for policies made for those.
            An agent's goal is its next stop, or its position if it has none, and its window is
            moved earlier by the trip that follows. Goals may coincide, so `solve` refuses it.
        time: the number of steps taken.
        positions: as in `EpisodeState`.
        arrivals: the present time for agents on their goals, and -1 for the others.
        waiting: the tasks that are released and not yet picked up, oldest first.
        loads: for each agent, the task that it carries or `None`.
        queues: for each agent, the waiting tasks that the dispatcher last gave it, in order.
    """

    waiting: tuple[Task, ...]
    loads: tuple[Task | None, ...]
    queues: tuple[tuple[Task, ...], ...]

    def distance(self, origin: Any, stop: Any) -> float:
        """The fewest moves, ignoring other agents, or `math.inf` if there is no way.

        Args:
            origin: any position, such as an agent's or a task's delivery.
            stop: a position. Distances to it are computed once and kept.
        """
        topology = topology_of(self.instance)
        ends = topology.vertices_at(np.array([origin, stop]))
        if NO_VERTEX in ends:
            raise InputError(f"{shown(origin)} or {shown(stop)} is on a wall or off the map")
        row = topology.stop_distances.rows(ends[1:])[0]
        distance = int(topology.stop_distances.tables[row, ends[0]])
        return distance if distance < UNREACHABLE else math.inf
