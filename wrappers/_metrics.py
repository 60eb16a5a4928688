"""An episode's outcome in `info`."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Bools
from mapftw_env.wrappers._base import Wrapper


class EpisodeMetrics(Wrapper):
    """On an episode's last step, `info["metrics"]` holds what `Episode.metrics` would return."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._blocked_moves = np.zeros(self._batch.num_envs, dtype=np.int64)

    def _on_episode(self, env: int, seed: int) -> None:
        self._blocked_moves[env] = 0

    def _after_step(self, info: Any, ended: Bools) -> Any:
        self._blocked_moves += np.count_nonzero(self._batch.blocked, axis=1)
        summaries = {env: self._metrics(env) for env in np.flatnonzero(ended).tolist()}
        return self._form.with_summaries(info, "metrics", summaries) if summaries else info

    def _metrics(self, env: int) -> dict[str, float]:
        blocked_moves = float(self._blocked_moves[env])
        return {**self._batch.state(env).metrics(), "blocked_moves": blocked_moves}
