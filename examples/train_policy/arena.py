"""Several vector environments as one flat crowd of agents."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rewards import ARRIVED, GOAL, as_count, dense_rewards
from worlds import World

from mapftw_env.policies import Announcements, Shield

# The frozen suites, and the seeds that people choose, lie below these.
FIRST_SEED, LAST_SEED = 2**40, 2**60
ROWS_PER_ENV = 2**16  # more than any map has


class Step(NamedTuple):
    actions: NDArray[np.int64]  # as the shield left them
    rewards: NDArray[np.float32]
    counts: NDArray[np.bool_]  # false where the step only started a new episode
    goes_on: NDArray[np.bool_]  # whether the agent is still on the same trip


class Arena:
    """Every array here has one entry for each agent of each environment of each world.

    Attributes:
        observation: the latest, redrawn by the announcements.
        states: one for each environment.
        positions: as if the environments lay far below one another on one map.
        addresses: the positions by which messages are routed.
    """

    def __init__(self, worlds: Sequence[World], view_radius: int) -> None:
        self._worlds, self._envs = worlds, [world.make(view_radius) for world in worlds]
        self._each_env = [world for world in worlds for _ in range(world.envs)]
        counts = [world.agents for world in self._each_env]
        self.size, self._env_ends = sum(counts), np.cumsum(counts)
        self._world_ends = np.cumsum([world.envs * world.agents for world in worlds])
        self._origins = np.repeat(np.arange(len(counts)), counts)[:, None] * (ROWS_PER_ENV, 0)
        self._in_stream = np.repeat([world.is_stream for world in self._each_env], counts)
        self._unheard = np.repeat(["nomessages" in w.traits for w in self._each_env], counts)

    def reset(self, rng: np.random.Generator) -> None:
        outcomes = [env.reset(seed=int(rng.integers(FIRST_SEED, LAST_SEED))) for env in self._envs]
        self._announcements = [Announcements() for _ in self._each_env]
        self._take(*zip(*outcomes, strict=True))
        self._shields = [None if "noshield" in w.traits else Shield() for w in self._each_env]
        self.ended = np.zeros(self.size, np.bool_)

    def step(self, scores: np.ndarray, strict: bool = False) -> Step:
        """Move by each agent's scores for the five actions. `strict` is that of the rewards."""
        before, goals, counts = self.observation["features"], self._goals, ~self.ended
        actions = scores.argmax(axis=1)
        each_env = self._shields, self.states, self.by_env(scores), self.by_env(actions)
        for shield, state, preferences, chosen in zip(*each_env, strict=True):
            if shield is not None:
                chosen[:] = shield(preferences, state)
        parts = zip(self._envs, np.split(actions, self._world_ends[:-1]), strict=True)
        outcomes = [env.step(part.reshape(env.num_envs, -1)) for env, part in parts]
        observations, _, terminated, truncated, infos = zip(*outcomes, strict=True)
        self._take(observations, infos)
        ends = zip(self._worlds, terminated, truncated, strict=True)
        self.ended = np.concatenate([(a | b).repeat(world.agents) for world, a, b in ends])
        # In a stream of tasks each leg is a trip, whose last step loses nothing. Then the agent
        # has another goal or is idle, which keeps the goal and makes the attainable CS 0.
        after = self.observation["features"]
        idle = self._in_stream & ((before[:, ARRIVED] == 1) | (after[:, ARRIVED] == 1))
        goes_on = counts & ~idle & (self._goals == goals).all(axis=1)
        rewards = dense_rewards(before, after, strict) * goes_on
        return Step(actions, rewards, counts, goes_on)

    def by_env(self, values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, self._env_ends[:-1])

    def _take(self, observations: Sequence[dict], infos: Sequence[dict]) -> None:
        self.observation = {
            key: np.concatenate([each[key].reshape(-1, *like.shape[2:]) for each in observations])
            for key, like in observations[0].items()
        }
        self.states = [state for env in self._envs for state in env.episode_states]
        self._announce()
        cells = np.concatenate([info["positions"].reshape(-1, 2) for info in infos])
        self.positions = cells + self._origins
        self.addresses = np.where(self._unheard[:, None], self._origins, self.positions)
        self._goals = cells + as_count(self.observation["features"][:, GOAL])

    def _announce(self) -> None:
        views, features = (self.by_env(self.observation[key]) for key in ("view", "features"))
        each_env = zip(
            self._each_env, self._announcements, self.states, views, features, strict=True
        )
        for world, announcements, state, view, own in each_env:
            if "nomessages" not in world.traits:
                redrawn = announcements({"view": view, "features": own}, state)
                view[:], own[:] = redrawn["view"], redrawn["features"]
