"""Wrappers that change each agent's reward. `info["cs"]` keeps its true CS so far."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools, Float64s
from mapftw_env._errors import InputError, require_number, shown
from mapftw_env._simulation.records import BY_EDGE, BY_VERTEX, BY_WALL
from mapftw_env.envs._spaces import Info

from ._base import Ending, Wrapper
from ._stacking import INFO_LISTS, SCALAR_REWARDS, SKIPPED_STEPS, Clash


class _RewardWrapper(Wrapper):
    _refuses: ClassVar[tuple[Clash, ...]] = (INFO_LISTS,)

    def _entries(self, changed: Bools) -> Info:
        return {"cs": self._simulator.returns()}

    def _with_bonus(
        self, reward: Any, info: Any, ending: Ending, bonus: Float64s
    ) -> tuple[Any, Any]:
        return self._form.with_bonus(reward, info, np.where(ending.restarted[:, None], 0.0, bonus))


class TransformAgentRewards(_RewardWrapper):
    """Replaces each agent's reward, in `info["rewards"]` and in what `step` returns.

    Gymnasium's reward wrappers change only the scalar reward, which agents do not learn from.

    Args:
        env: the environment, in any form.
        function: from the rewards and `info` to the new rewards. On every form the rewards have
            the shape `(envs, agents)`, and `info` holds the per-agent arrays, with the same first
            axes. A step that only restarts an episode pays nothing, whatever it returns.
    """

    _refuses = (INFO_LISTS, SCALAR_REWARDS, SKIPPED_STEPS)

    def __init__(self, env: Any, function: Callable[[Float64s, Info], ArrayLike]) -> None:
        if not callable(function):
            raise InputError(f"function must take the rewards and info, not be {shown(function)}")
        self.function = function
        super().__init__(env, function=function)

    def _after_step(self, reward: Any, info: Any, ending: Ending) -> tuple[Any, Any]:
        rewards = self._form.agent_rewards(reward, info)
        entries = self._form.agent_entries(info) | self._entries(self._everyone)
        changed = _checked_rewards(self.function(rewards.copy(), entries), rewards.shape)
        return self._form.with_rewards(info, np.where(ending.restarted[:, None], 0.0, changed))


def _checked_rewards(given: Any, shape: tuple[int, ...]) -> Float64s:
    rewards = np.asarray(given)
    if rewards.shape != shape or rewards.dtype.kind not in "biuf" or not np.isfinite(rewards).all():
        raise InputError(
            f"TransformAgentRewards' function must return finite numbers of shape {shape}, "
            f"not {shown(given)}"
        )
    return rewards.astype(np.float64)


class PotentialShaping(_RewardWrapper):
    """Adds `gamma * potential after - potential before` to each agent's reward.

    The potential is `-weight` times the agent's distance to its goal, and 0 once the episode has
    ended. With `gamma` the learner's discount, every policy's return changes by the same amount.

    Args:
        env: the environment, in any form.
        weight: the reward for coming one step nearer.
        gamma: the learner's discount.
        bootstrap: for a learner that adds its estimate of the last state's value at a truncation,
            as Stable-Baselines3 and TorchRL do. That estimate already offsets the last potential,
            which therefore stays in place.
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

    def _after_step(self, reward: Any, info: Any, ending: Ending) -> tuple[Any, Any]:
        ended = ending.terminated if self.bootstrap else ending.terminated | ending.truncated
        after = np.where(ended[:, None], 0.0, self._potential())
        return self._with_bonus(reward, info, ending, self.gamma * after - self._before)

    def _potential(self) -> Float64s:
        return -self.weight * self._simulator.distances().astype(np.float64)


class CollisionPenalty(_RewardWrapper):
    """Charges an agent for a blocked move.

    Args:
        env: the environment, in any form.
        penalty: the charge when another agent blocks it.
        wall_penalty: the charge when a wall does.
    """

    _refuses = (INFO_LISTS, SKIPPED_STEPS)

    def __init__(self, env: Any, penalty: float = 0.01, wall_penalty: float = 0.0) -> None:
        self.penalty = require_number(penalty, "penalty", low=0)
        self.wall_penalty = require_number(wall_penalty, "wall_penalty", low=0)
        super().__init__(env, penalty=self.penalty, wall_penalty=self.wall_penalty)

    def _after_step(self, reward: Any, info: Any, ending: Ending) -> tuple[Any, Any]:
        by_cause = np.zeros(BY_EDGE + 1)
        by_cause[[BY_WALL, BY_VERTEX, BY_EDGE]] = -self.wall_penalty, -self.penalty, -self.penalty
        return self._with_bonus(reward, info, ending, by_cause[self._simulator.blocked()])
