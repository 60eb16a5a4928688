"""Random action delays."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, UInt64s
from mapftw_env._errors import require_number
from mapftw_env._generation.random import INCREMENT, mix
from mapftw_env._simulation.records import WAIT
from mapftw_env.envs._spaces import Info

from ._base import Wrapper
from ._stacking import INFO_LISTS, OTHER_ACTIONS, STICKY_ACTIONS


class ActionDelay(Wrapper):
    """Each step, each agent is held up with `probability`: it waits, whatever its action.

    Who is held up when depends on the seed alone, so policies meet the same delays.
    `info["delayed"]` marks those agents, even if they meant to wait.

    Args:
        env: the environment, in any form.
        probability: from 0 to 1.
    """

    _refuses = (INFO_LISTS, OTHER_ACTIONS, STICKY_ACTIONS)

    def __init__(self, env: Any, probability: float) -> None:
        self.probability = require_number(probability, "probability", 0, 1)
        super().__init__(env, probability=self.probability)
        self._keys = np.array([_key(seed) for seed in self._episode_seeds], dtype=np.uint64)
        self._delayed = np.zeros(
            (self._simulator.num_envs, self._simulator.num_agents), dtype=np.bool_
        )

    def _on_episode(self, env: int, seed: int) -> None:
        self._keys[env], self._delayed[env] = _key(seed), False

    def _before_step(self, action: Any) -> Any:
        actions = self._form.checked_actions(action)
        moments = _draw(self._keys, self._simulator.times().astype(np.uint64))
        draws = _draw(moments[:, None], np.arange(actions.shape[1], dtype=np.uint64))
        self._delayed = (draws >> 11) * 2.0**-53 < self.probability
        return self._form.unbatched(np.where(self._delayed, WAIT, actions))

    def _entries(self, changed: Bools) -> Info:
        return {"delayed": self._delayed.copy()}


def _key(seed: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=[2]).generate_state(1, np.uint64)[0])


def _draw(key: UInt64s, index: UInt64s) -> UInt64s:
    """Output number `index` of the SplitMix64 generator seeded with `key`."""
    return mix(key + (index + np.uint64(1)) * INCREMENT)
