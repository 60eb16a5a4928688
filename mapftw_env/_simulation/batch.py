"""What the simulators of one trip share: the life of an episode, whatever it is played on."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s
from mapftw_env._errors import InputError, require_integer
from mapftw_env._generation.recipe import Measure
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.records import EPISODE
from mapftw_env._simulation.simulator import ALL, Envs, Moment, Outcome
from mapftw_env._simulation.workers import Workers

MAX_VIEW_RADIUS = 127
MAX_OBSERVATION_BYTES = 2**31
MAX_TABLE_BYTES = 2**34


class Batch(ABC):
    """Most of a `Simulator`, which documents these methods. Subclasses keep the agents."""

    _arguments: tuple[Any, ...]  # with which the subclass makes a copy

    def __init__(self, num_envs: int, num_agents: int, view_radius: int, threads: int) -> None:
        self.view_radius = checked_radius(view_radius)
        self.num_envs, self.num_agents = num_envs, num_agents
        self.instances: list[Instance | None] = [None] * num_envs
        self._episodes = np.zeros(num_envs, dtype=EPISODE)
        self._episode_counts = np.zeros(num_envs, dtype=np.int64)
        self._workers = Workers(min(threads, num_envs))
        self._begun: Bools | None = None  # the episodes not yet observed, if any
        self._is_stale = False

    def start(self, env: int, instance: Instance) -> None:
        self._load(env, instance, instance.starts)
        self._begin(env, instance, instance.starts)

    def start_drawn(self, env: int, draw: Callable[[Measure], Instance]) -> None:
        instance = draw(functools.partial(self._measure, env))
        self._begin(env, instance, instance.starts)

    def resume(self, env: int, moment: Moment) -> None:
        state = moment.state
        self._load(env, state.instance, state.positions)
        self._begin(env, state.instance, state.positions)
        self._set_column("arrival", env, state.arrivals)
        self._set_column("action", env, moment.actions)
        self._set_column("blocked", env, moment.blocked)
        if state.time:
            self._set_column("held", env, state.satisfaction)
            episode, all_arrived = self._episodes[env], (state.arrivals != NOT_ARRIVED).all()
            episode["time"], episode["terminated"] = state.time, all_arrived
            episode["truncated"] = not all_arrived and state.time >= state.instance.horizon

    def _begin(self, env: int, instance: Instance, positions: Int32s) -> None:
        self._place(env, instance, positions)
        self._episodes[env] = (0, instance.horizon, instance.on_goal == "vanish", False, False)
        self._episode_counts[env] += 1
        if self._begun is None:
            self._begun = np.zeros(self.num_envs, dtype=np.bool_)
        self._begun[env], self.instances[env] = True, instance

    def advance(self, actions: Int64s | None) -> Outcome:
        if actions is not None and self._is_stale:
            self._run(None, None)  # a step relies on the observation before it
        self._is_stale = True
        outcome = self._run(actions, self._begun)
        self._is_stale, self._begun = False, None
        return outcome

    def close(self) -> None:
        self._workers.close()

    def ending(self, env: int) -> tuple[bool, bool]:
        _, _, _, terminated, truncated = self._episodes.item(env)
        return terminated, truncated

    def state(self, env: int) -> EpisodeState:
        time, arrivals = int(self._episodes["time"][env]), self._column("arrival", env)
        return EpisodeState(self._instance(env), time, self.positions(env), arrivals)

    def moment(self, env: int) -> Moment:
        return Moment(self.state(env), self._column("action", env), self._column("blocked", env))

    def team_rewards(self, rewards: Float64s) -> Float64s:
        means: Float64s = rewards.mean(axis=1)
        return means

    def episode_counts(self) -> Int64s:
        return self._episode_counts.copy()

    def times(self) -> Int32s:
        return self._episodes["time"].copy()

    def terminated(self) -> Bools:
        return self._episodes["terminated"].copy()

    def truncated(self) -> Bools:
        return self._episodes["truncated"].copy()

    def distances(self) -> Int32s:
        return self._column("distance")

    def returns(self) -> Float64s:
        return self._column("held")

    def present(self) -> Bools:
        return self._column("present").view(np.bool_)

    def blocked(self) -> Int8s:
        return self._column("blocked")

    def _envs_by_thread(self) -> list[Int64s]:
        return np.array_split(np.arange(self.num_envs), self._workers.count)

    def _instance(self, env: int) -> Instance:
        instance = self.instances[env]
        assert instance is not None
        return instance

    def __reduce__(self) -> tuple[Any, ...]:
        # Distance maps are large and quick to find again.
        moments = {env: self.moment(env) for env in range(self.num_envs) if self.instances[env]}
        return type(self), self._arguments, moments

    def __setstate__(self, moments: dict[int, Moment]) -> None:
        for env, moment in moments.items():
            self.resume(env, moment)
        self._is_stale, self._begun = True, None

    @abstractmethod
    def positions(self, env: Envs = ALL) -> Int32s: ...

    @abstractmethod
    def _column(self, field: str, env: Envs = ALL) -> NDArray[Any]:
        """A copy of one field of the agents' records."""

    @abstractmethod
    def _set_column(self, field: str, env: int, values: Any) -> None: ...

    @abstractmethod
    def _measure(self, env: int, map: Any, starts: Int32s, goals: Int32s) -> Int64s:
        """End the episode, load a map and its goals, and return the distances from `starts`."""

    @abstractmethod
    def _load(self, env: int, instance: Instance, positions: Int32s) -> None:
        """Load an instance, keeping its distance maps if it is the present one."""

    @abstractmethod
    def _place(self, env: int, instance: Instance, positions: Int32s) -> None:
        """Set up the agents of the instance just measured or loaded, for time 0."""

    @abstractmethod
    def _run(self, actions: Int64s | None, resting: Bools | None) -> Outcome:
        """Step all but the `resting` episodes, if there are actions, and observe all."""


def checked_radius(view_radius: int) -> int:
    return require_integer(view_radius, "view_radius", 0, MAX_VIEW_RADIUS)


def int32s(positions: Int32s) -> Int32s:
    """A writable copy: kernels compile again for each type, layout and read-only flag."""
    return np.array(positions, dtype=np.int32, order="C")


def step_info(
    rewards: Float64s, positions: Int32s, blocked: Int8s, mask: Int8s
) -> dict[str, NDArray[Any]]:
    return {"rewards": rewards, "positions": positions, "blocked": blocked, "action_mask": mask}


def require_bytes(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} would take {size:,} bytes, above the limit of {limit:,}")
