"""Baselines that pay no attention to other agents."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import topology_of
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.policies._goal_distances import GoalDistances

# Keeps these policies' draws apart from those of an environment that has the same seed.
_STREAM = 0x504F4C


class _SeededPolicy(Policy):
    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int = 0) -> None:
        self._random = np.random.default_rng([seed, _STREAM])


class RandomPolicy(_SeededPolicy):
    """Each agent draws an action uniformly, even on its goal or into a wall."""

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        actions = topology_of(state.instance).num_actions
        return self._random.integers(actions, size=state.instance.num_agents)


class GreedyPolicy(_SeededPolicy):
    """Each agent steps along a random shortest path, and waits on its goal or in a trap."""

    _distances: GoalDistances | None = None

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        if self._distances is None or self._distances.follow(state) is None:
            self._distances = GoalDistances(state)
        distances = _after_each_action(self._distances, state.positions)
        actions: Int64s = (distances + self._random.random(distances.shape)).argmin(axis=1)
        return actions


def _after_each_action(to_goals: GoalDistances, positions: Int32s) -> Int32s:
    """`(agents, actions)` distances to the goal. Walls and traps are worse than waiting."""
    here = to_goals.topology.vertices_at(positions)
    targets = np.column_stack([here, to_goals.topology.successors[here]])
    distances = np.take_along_axis(to_goals.tables, targets, axis=1)
    is_futile = (targets == NO_VERTEX) | (distances == UNREACHABLE)
    is_futile[:, 0] = False
    return np.where(is_futile, distances[:, :1] + 1, distances)
