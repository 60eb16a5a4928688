"""How long each agent has gone without getting nearer to its next stop."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s

from .._problem import NONE
from .itineraries import Itineraries


class Stalls:
    def __init__(self, agents: int) -> None:
        self.steps: Int64s = np.zeros(agents, np.int64)
        self._stops = np.full(agents, NONE, np.int32)
        self._nearest = np.zeros(agents, np.int64)

    def observe(self, itineraries: Itineraries, positions: Int32s) -> None:
        """Once a step. Being sent to another stop is no progress, or it could hide a deadlock."""
        next_stops, is_idle = itineraries.stops[:, 0], itineraries.home_stages == 0
        is_same = next_stops["vertex"] == self._stops
        is_nearer = is_same & (next_stops["due"] < self._nearest)
        is_served = positions == self._stops
        self.steps = np.where(is_idle | is_nearer | is_served, 0, self.steps + 1)
        self._nearest = np.where(is_same & ~is_nearer, self._nearest, next_stops["due"])
        self._stops = np.where(is_idle, NONE, next_stops["vertex"])

    def is_heading_for(self, agent: int, vertex: int) -> bool:
        return bool(self._stops[agent] == vertex)
