"""What all simulators share: the life of an episode, whatever it is played on."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._errors import InputError, require_integer
from mapftw_env._simulation.records import EPISODE
from mapftw_env._simulation.simulator import Moment, Outcome, Restarts

MAX_VIEW_RADIUS = 127
MAX_OBSERVATION_BYTES = 2**31
MAX_TABLE_BYTES = 2**34


class Batch(ABC):
    """Part of a `Simulator`, which documents these methods."""

    _arguments: tuple[Any, ...]  # with which the subclass makes a copy

    def __init__(self, num_envs: int, num_agents: int, view_radius: int) -> None:
        self.view_radius = checked_radius(view_radius)
        self.num_envs, self.num_agents = num_envs, num_agents
        self.instances: list[Any] = [None] * num_envs
        self._episodes = np.zeros(num_envs, dtype=EPISODE)
        self._terminated: Bools = self._episodes["terminated"]  # views, for speed
        self._truncated: Bools = self._episodes["truncated"]
        self._episode_counts = np.zeros(num_envs, dtype=np.int64)
        self._all_envs = np.arange(num_envs)
        self._begun: Bools | None = None  # the episodes not yet observed, if any
        self._is_stale = False

    def advance(self, actions: Int64s | None, restarts: Restarts | None = None) -> Outcome:
        if actions is not None and self._is_stale:
            self._run(None, None)  # a step relies on the observation before it
        self._is_stale = True
        outcome = self._run(actions, restarts)
        if self._begun is not None:
            self._episode_counts += self._begun
        self._is_stale, self._begun = False, None
        return outcome

    def ending(self, env: int) -> tuple[bool, bool]:
        return self._terminated.item(env), self._truncated.item(env)

    def episode_counts(self) -> Int64s:
        return self._episode_counts.copy()

    def times(self) -> Int32s:
        return self._episodes["time"].copy()

    def terminated(self) -> Bools:
        return self._terminated.copy()

    def truncated(self) -> Bools:
        return self._truncated.copy()

    def _under_way(self, envs: Int64s) -> Int64s:
        return envs if self._begun is None else envs[~self._begun[envs]]

    def _note_start(self, env: int, instance: Any, vanish: bool) -> None:
        self._episodes[env] = (0, instance.horizon, vanish, False, False)
        if self._begun is None:
            self._begun = np.zeros(self.num_envs, dtype=np.bool_)
        self._begun[env], self.instances[env] = True, instance

    def _skip_to(self, env: int, time: int, is_complete: bool) -> None:
        """No episode ends at time 0, since its first step still has to pay."""
        if time:
            episode = self._episodes[env]
            episode["time"], episode["terminated"] = time, is_complete
            episode["truncated"] = not is_complete and time >= episode["horizon"]

    def __reduce__(self) -> tuple[Any, ...]:
        # Distance maps are large and quick to find again.
        moments = {env: self.moment(env) for env in range(self.num_envs) if self.instances[env]}
        return type(self), self._arguments, moments

    def __setstate__(self, moments: dict[int, Moment]) -> None:
        for env, moment in moments.items():
            self.resume(env, moment)
        self._is_stale, self._begun = True, None

    @abstractmethod
    def resume(self, env: int, moment: Moment) -> None: ...

    @abstractmethod
    def moment(self, env: int) -> Moment: ...

    @abstractmethod
    def _run(self, actions: Int64s | None, restarts: Restarts | None) -> Outcome:
        """Step the episodes that have not just begun, if there are actions, and observe all."""


def checked_radius(view_radius: int) -> int:
    return require_integer(view_radius, "view_radius", 0, MAX_VIEW_RADIUS)


@contextmanager
def undone_on_error(*arrays: NDArray[Any]) -> Iterator[None]:
    copies = [array.copy() for array in arrays]
    try:
        yield
    except BaseException:
        for array, copy in zip(arrays, copies, strict=True):
            array[...] = copy
        raise


def require_bytes(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} would take {size:,} bytes, above the limit of {limit:,}")
