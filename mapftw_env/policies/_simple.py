"""Baselines that pay no attention to other agents."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.graph import NO_VERTEX, distances_from, grid_graph
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import MOVES
from mapftw_env.policies._base import Observation, Policy

# Keeps these policies' draws apart from those of an environment that has the same seed.
_STREAM = 0x504F4C


class _SeededPolicy(Policy):
    def __init__(self) -> None:
        self.reset()

    def reset(self, seed: int = 0) -> None:
        self._random = np.random.default_rng([seed, _STREAM])


class RandomPolicy(_SeededPolicy):
    """Each agent draws one of the five actions uniformly, even on its goal."""

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        return self._random.integers(len(MOVES), size=state.instance.num_agents)


class GreedyPolicy(_SeededPolicy):
    """Each agent steps along one of its shortest paths, chosen at random, and waits on its goal."""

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
        self._graph = grid_graph(instance.grid)
        goals = self._graph.vertex_at[*instance.goals.T]
        self._distances = distances_from(self._graph.neighbours, goals)

    def distances_after_each_action(self, positions: Int32s) -> Int32s:
        """`(agents, actions)` distances to the goal. A wall counts as worse than waiting."""
        here = self._graph.vertex_at[*positions.T]
        targets = np.column_stack([here, self._graph.neighbours[here]])
        distances = np.take_along_axis(self._distances, targets, axis=1)
        return np.where(targets == NO_VERTEX, distances[:, :1] + 1, distances)
