"""An episode's outcome in `info`."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Bools

from ._base import Wrapper
from ._forms import Summaries


class EpisodeMetrics(Wrapper):
    """On an episode's last step, `info` gains the entries that `Episode.metrics` would return.

    With `every_step`, every `info` has them, as if the episode ended there.
    """

    def __init__(self, env: Any, *, every_step: bool = False) -> None:
        self.every_step = bool(every_step)
        super().__init__(env, every_step=self.every_step)
        self._blocked_moves = np.zeros(self._batch.num_envs, dtype=np.int64)

    def _on_episode(self, env: int, seed: int) -> None:
        self._blocked_moves[env] = 0

    def _after_step(self, terminated: Bools, truncated: Bools) -> None:
        self._blocked_moves += np.count_nonzero(self._batch.blocked, axis=1)

    def _summaries(self, changed: Bools, ended: Bools) -> Summaries:
        due = changed if self.every_step else ended
        return {env: self._metrics(env) for env in np.flatnonzero(due).tolist()}

    def _metrics(self, env: int) -> dict[str, float]:
        blocked_moves = float(self._blocked_moves[env])
        return {**self._batch.state(env).metrics(), "blocked_moves": blocked_moves}
