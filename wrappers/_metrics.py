"""An episode's outcome in `info`."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Bools

from ._base import Ending, Wrapper
from ._forms import Summaries
from ._stacking import INFO_LISTS, SKIPPED_STEPS


class EpisodeMetrics(Wrapper):
    """On an episode's last step, `info` gains the entries that `Episode.metrics` would return.

    Args:
        env: the environment, in any form.
        every_step: put them in every `info`, as if the episode ended there.
    """

    _refuses = (INFO_LISTS, SKIPPED_STEPS)

    def __init__(self, env: Any, *, every_step: bool = False) -> None:
        self.every_step = bool(every_step)
        super().__init__(env, every_step=self.every_step)
        self._blocked_moves = np.zeros(self._simulator.num_envs, dtype=np.int64)

    def _on_episode(self, env: int, seed: int) -> None:
        self._blocked_moves[env] = 0

    def _after_step(self, reward: Any, info: Any, ending: Ending) -> tuple[Any, Any]:
        self._blocked_moves += np.count_nonzero(self._simulator.blocked(), axis=1)
        return reward, info

    def _summaries(self, changed: Bools, ended: Bools) -> Summaries:
        due = changed if self.every_step else ended
        return {env: self._metrics(env) for env in np.flatnonzero(due).tolist()}

    def _metrics(self, env: int) -> dict[str, float]:
        blocked_moves = float(self._blocked_moves[env])
        return {**self._simulator.metrics(env), "blocked_moves": blocked_moves}
