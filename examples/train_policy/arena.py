"""Several vector environments as one flat crowd of agents, with a dense reward."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mapftw_env.envs import FEATURES, MapftwVectorEnv

ATTAINABLE, DISTANCE = FEATURES.index("attainable"), FEATURES.index("distance")
REWARD_PER_CS = 10.0  # so that a step late costs about 1
# Without it, nothing would bring home an agent that has missed its window.
COST_PER_WASTED_STEP = 0.05


class World(NamedTuple):
    map: str
    size: int
    agents: int
    envs: int

    @classmethod
    def parse(cls, text: str) -> "World":
        name, size, agents, envs = text.rsplit(":", 3)
        return cls(name, int(size), int(agents), int(envs))


class Arena:
    """Every array here has one entry for each agent of each environment of each world."""

    def __init__(self, worlds: Sequence[World], view_radius: int) -> None:
        self._envs = [
            MapftwVectorEnv(envs, map=name, size=size, num_agents=agents, view_radius=view_radius)
            for name, size, agents, envs in worlds
        ]
        self._sizes = [world.envs * world.agents for world in worlds]
        self.size = sum(self._sizes)

    def reset(self, rng: np.random.Generator) -> None:
        # Seeds this large are never the ones that a policy is evaluated on.
        outcomes = [env.reset(seed=int(rng.integers(2**40, 2**60))) for env in self._envs]
        self._take(*zip(*outcomes, strict=True))
        self.ended = np.zeros(self.size, dtype=np.bool_)

    def step(self, actions: NDArray[np.int64]) -> NDArray[np.float32]:
        """Return each agent's change in the CS that it can still attain, less its wasted steps."""
        before, restarting = self.observation["features"], self.ended
        parts = zip(self._envs, self.by_world(actions), strict=True)
        outcomes = [env.step(part) for env, part in parts]
        observations, _, terminated, truncated, infos = zip(*outcomes, strict=True)
        self._take(observations, infos)
        ends = zip(self._envs, terminated, truncated, strict=True)
        self.ended = np.concatenate([(a | b).repeat(env.num_agents) for env, a, b in ends])
        return dense_rewards(before, self.observation["features"]) * ~restarting

    def by_world(self, values: np.ndarray) -> list[np.ndarray]:
        """`values` as an `(envs, agents)` array for each world."""
        parts = zip(self._envs, np.split(values, np.cumsum(self._sizes)[:-1]), strict=True)
        return [part.reshape(env.num_envs, env.num_agents) for env, part in parts]

    def neighbours(self, radius: int) -> list[NDArray[np.bool_]]:
        """For each world, `(envs, agents, agents)`: who is within `radius` cells of whom."""
        found = []
        for positions in self._positions:
            rows, cols = positions[..., 0].astype(np.int16), positions[..., 1].astype(np.int16)
            apart = abs(rows[:, :, None] - rows[:, None]) + abs(cols[:, :, None] - cols[:, None])
            found.append(apart <= radius)
        return found

    def _take(self, observations: Sequence[dict], infos: Sequence[dict]) -> None:
        self.observation = {
            key: np.concatenate([each[key].reshape(-1, *like.shape[2:]) for each in observations])
            for key, like in observations[0].items()
        }
        self._positions = [info["positions"] for info in infos]


def dense_rewards(before: np.ndarray, after: np.ndarray) -> NDArray[np.float32]:
    was, now = (np.rint(10 * f[:, DISTANCE] / (1 - f[:, DISTANCE])) for f in (before, after))
    wasted = (now - was + 1) * (was + now > 0)
    gained = after[:, ATTAINABLE] - before[:, ATTAINABLE]
    return REWARD_PER_CS * gained - COST_PER_WASTED_STEP * wasted
