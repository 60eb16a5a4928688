"""Baselines that pay no attention to other agents."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.maps import topology_of
from mapftw_env.policies._base import Observation, Policy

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

    _routes: "_Routes | None" = None

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        if self._routes is None or self._routes.instance is not state.instance:
            self._routes = _Routes(state.instance)
        distances = self._routes.distances_after_each_action(state.positions)
        actions: Int64s = (distances + self._random.random(distances.shape)).argmin(axis=1)
        return actions


class _Routes:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._topology = topology = topology_of(instance)
        self._distances = topology.distances_to(topology.vertices_at(instance.goals))

    def distances_after_each_action(self, positions: Int32s) -> Int32s:
        """`(agents, actions)` distances to the goal. Walls and traps are worse than waiting."""
        here = self._topology.vertices_at(positions)
        targets = np.column_stack([here, self._topology.successors[here]])
        distances = np.take_along_axis(self._distances, targets, axis=1)
        is_futile = (targets == NO_VERTEX) | (distances == UNREACHABLE)
        is_futile[:, 0] = False
        return np.where(is_futile, distances[:, :1] + 1, distances)
