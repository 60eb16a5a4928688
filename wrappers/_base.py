"""The one `reset` and `step` behind every wrapper, with hooks that work on batched arrays."""

import functools
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from mapftw_env._arrays import Bools, Float64s
from mapftw_env._errors import InputError
from mapftw_env._simulation.batch import Batch
from mapftw_env.envs._spaces import Info

from ._forms import Form, Step, Summaries, form_of

# Which library's wrapper class a wrapper extends is known only once it has an environment.
_LibraryWrapper: Any = object


class Wrapper(_LibraryWrapper):  # type: ignore[misc]
    """Constructing a subclass gives an object that is also a wrapper of the environment's library.

    Subclasses override the hooks at the end. In them, arrays start with the axes `(envs, agents)`
    on every form, and the state of the episodes is read from `_batch`.
    """

    _hides_agents = False

    def __new__(cls, env: Any, *_: Any, **__: Any) -> Any:
        return _blank(cls, form_of(env))

    def __init__(self, env: Any, **arguments: Any) -> None:
        """`arguments` are the subclass's own, with which Gymnasium can make it again."""
        require_all_agents(env, type(self).__name__)
        self._form = form_of(env)(self, env, arguments)
        self._episode_seeds = [_fresh_seed() for _ in range(self._batch.num_envs)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _blank, (type(self).__bases__[0], type(self._form)), self.__dict__

    @property
    def _batch(self) -> Batch:
        batch: Batch = self.env.unwrapped._batch
        return batch

    def reset(self, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        observation, info = self.env.reset(seed=seed, options=options)
        started, seeds = self._form.resets(seed, options)
        for env in np.flatnonzero(started).tolist():
            self._begin(env, seeds[env])
        return self._observed(observation), self._informed(info, started, np.zeros_like(started))

    def step(self, action: Any) -> Step:
        batch, form = self._batch, self._form
        if not all(batch.instances):
            raise ResetNeeded("there is no episode yet: call reset() first")
        # An ended episode either refuses this step or, under autoreset, spends it on restarting.
        restarting = batch.terminated | batch.truncated
        action = self._before_step(action)
        observation, reward, terminated, truncated, info = self.env.step(action)
        for env in np.flatnonzero(restarting).tolist():
            self._begin(env, None)
        has_terminated, is_truncated = form.flags(terminated), form.flags(truncated)
        if (bonus := self._after_step(has_terminated, is_truncated)) is not None:
            reward, info = form.with_bonus(reward, info, np.where(restarting[:, None], 0.0, bonus))
        info = self._informed(info, np.ones_like(restarting), has_terminated | is_truncated)
        return self._observed(observation), reward, terminated, truncated, info

    def _informed(self, info: Any, changed: Bools, ended: Bools) -> Any:
        if entries := self._entries(changed):
            info = self._form.with_entries(info, entries, changed)
        if summaries := self._summaries(changed, ended):
            info = self._form.with_summaries(info, summaries)
        return info

    def _begin(self, env: int, seed: int | None) -> None:
        seed = _next_seed(self._episode_seeds[env]) if seed is None else int(seed)
        self._episode_seeds[env] = seed
        self._on_episode(env, seed)

    def _on_episode(self, env: int, seed: int) -> None:
        """An episode has begun. Its `seed` was given to `reset`, or follows from the last one."""

    def _before_step(self, action: Any) -> Any:
        """The action to pass on, in the form's own shape."""
        return action

    def _after_step(self, terminated: Bools, truncated: Bools) -> Float64s | None:
        """A step has been taken. Returns what to add to each agent's reward, if anything."""
        return None

    def _entries(self, changed: Bools) -> Info:
        """Fresh per-agent arrays for `info`, once the `changed` environments reset or stepped."""
        return {}

    def _summaries(self, changed: Bools, ended: Bools) -> Summaries:
        """Numbers for `info` that describe whole episodes."""
        return {}

    def _observed(self, observation: Any) -> Any:
        """The observation to return, in the form's own shape."""
        return observation


def require_all_agents(env: Any, user: str) -> None:
    while env is not None:
        if isinstance(env, Wrapper) and env._hides_agents:
            raise InputError(f"{user} needs every agent, which {type(env).__name__} hides")
        env = vars(env).get("env")


def _blank(kind: type, form: type[Form]) -> Any:
    return object.__new__(_combined(kind, form.library_wrapper))


@functools.cache
def _combined(kind: type, library_wrapper: type) -> Any:
    if issubclass(kind, library_wrapper):
        return kind
    # Gymnasium stores this module and name in an environment's spec, so they are the public ones.
    module = __package__ if kind.__module__.startswith(f"{__package__}._") else kind.__module__
    attributes = {"__module__": module, "__doc__": kind.__doc__}
    return type(kind.__name__, (kind, library_wrapper), attributes)


def _fresh_seed() -> int:
    return int(np.random.default_rng().integers(2**63))


def _next_seed(seed: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=[1]).generate_state(1, np.uint64)[0]) >> 1
