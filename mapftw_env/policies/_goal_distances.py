"""A table of distances for each agent, which follows its goal through a stream of tasks."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.lifelong_state import Legs
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env.policies._dead_ends import dead_end_mouths


class GoalDistances:
    """`tables[agent, vertex]` is the distance from the vertex to the agent's goal.

    With `clears_dead_ends`, the goal of an idle agent in a dead end is the way out.
    """

    def __init__(self, state: EpisodeState, clears_dead_ends: bool = False) -> None:
        self._instance, self.topology = state.instance, topology_of(state.instance)
        is_stream = isinstance(state.instance, Legs)
        self._mouths = dead_end_mouths(self.topology) if clears_dead_ends and is_stream else None
        self.goals = self._goals_in(state)
        self.tables = self.topology.distances_to(self.goals)

    def follow(self, state: EpisodeState) -> Int64s | None:
        """Update the tables in place, and return the agents whose goals have changed.

        Returns `None`, and does nothing, if the state is of another trip, map or fleet.
        """
        instance, before = state.instance, self._instance
        if not (isinstance(instance, Legs) and isinstance(before, Legs)):
            if instance != before:
                return None
            self._instance = instance  # comparing is quick only for the same object
            return np.empty(0, np.int64)
        if topology_of(instance) is not self.topology or instance.num_agents != before.num_agents:
            return None
        goals = self._goals_in(state)
        changed = np.flatnonzero(goals != self.goals)
        for agent in changed.tolist():
            self.topology.distances_to(goals[agent : agent + 1], self.tables[agent : agent + 1])
        self.goals = goals
        return changed

    def _goals_in(self, state: EpisodeState) -> Int32s:
        goals = self.topology.vertices_at(state.instance.goals)
        if self._mouths is None:
            return goals
        return np.where(state.arrivals == NOT_ARRIVED, goals, self._mouths[goals])
