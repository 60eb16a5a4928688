"""Wrappers that add to each agent's reward. `info["cs"]` keeps its true CS so far."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, Float64s
from mapftw_env._errors import require_number
from mapftw_env._simulation.records import BY_EDGE, BY_VERTEX, BY_WALL
from mapftw_env.envs._spaces import Info

from ._base import Wrapper


class _RewardWrapper(Wrapper):
    def _entries(self, changed: Bools) -> Info:
        return {"cs": self._batch.held}


class PotentialShaping(_RewardWrapper):
    """Adds `gamma * potential after - potential before` to each agent's reward.

    The potential is `-weight` times the agent's distance to its goal, and 0 once the episode has
    ended. With `gamma` the learner's discount, every policy's return changes by the same amount.

    Pass `bootstrap=True` for a learner that adds its estimate of the last state's value at a
    truncation, as Stable-Baselines3 and TorchRL do. That estimate already offsets the last
    potential, which therefore stays in place.
    """

    def __init__(
        self, env: Any, weight: float = 0.01, gamma: float = 1.0, *, bootstrap: bool = False
    ) -> None:
        self.weight = require_number(weight, "weight", low=0)
        self.gamma = require_number(gamma, "gamma", 0, 1)
        self.bootstrap = bool(bootstrap)
        super().__init__(env, weight=self.weight, gamma=self.gamma, bootstrap=self.bootstrap)

    def _before_step(self, action: Any) -> Any:
        self._before = self._potential()  # read afresh, since a snapshot may have been restored
        return action

    def _after_step(self, terminated: Bools, truncated: Bools) -> Float64s:
        ended = terminated if self.bootstrap else terminated | truncated
        return self.gamma * np.where(ended[:, None], 0.0, self._potential()) - self._before

    def _potential(self) -> Float64s:
        return -self.weight * self._batch.distances.astype(np.float64)


class CollisionPenalty(_RewardWrapper):
    """An agent pays `penalty` when another blocks its move, and `wall_penalty` when a wall does."""

    def __init__(self, env: Any, penalty: float = 0.01, wall_penalty: float = 0.0) -> None:
        self.penalty = require_number(penalty, "penalty", low=0)
        self.wall_penalty = require_number(wall_penalty, "wall_penalty", low=0)
        super().__init__(env, penalty=self.penalty, wall_penalty=self.wall_penalty)

    def _after_step(self, terminated: Bools, truncated: Bools) -> Float64s:
        by_cause = np.zeros(BY_EDGE + 1)
        by_cause[[BY_WALL, BY_VERTEX, BY_EDGE]] = -self.wall_penalty, -self.penalty, -self.penalty
        return by_cause[self._batch.blocked]
