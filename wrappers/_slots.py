"""A Stable-Baselines3 `VecEnv` whose slots are the agents of a vector environment."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError
from mapftw_env.envs._front import simulator_of
from mapftw_env.envs._spaces import Info

from ._forms import PER_AGENT, mapped, one_of
from ._stacking import layers, require_agent_rewards


class AgentSlots(VecEnv):
    """An episode restarts on the step that ends it, as Stable-Baselines3 expects."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self._agents: int = env.unwrapped.num_agents
        self.num_envs = env.num_envs * self._agents
        space = one_of(one_of(env.observation_space, env.num_envs), self._agents)
        super().__init__(self.num_envs, space, spaces.Discrete(simulator_of(env).num_actions))
        self.metadata = {**self.metadata, "render_fps": env.metadata["render_fps"]}

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """At the next `reset`, environment `e` gets `seed + e`. Returns each slot's seed."""
        seeds = super().seed(seed)[: self.env.num_envs]
        self._seeds = [each for each in seeds for _ in range(self._agents)]
        return self._seeds

    def reset(self) -> Any:
        """Each environment takes the seed and the `"instance"` option of its first slot."""
        instances = [options.get("instance") for options in self._options[:: self._agents]]
        seeds = self._seeds[:: self._agents]
        observation, info = self.env.reset(seed=seeds, options={"instance": instances})
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = self._infos(info)
        return mapped(_per_slot, observation)

    def step_async(self, actions: Any) -> None:
        if np.shape(actions) != (self.num_envs,):
            raise InputError(f"actions must have shape ({self.num_envs},), not {np.shape(actions)}")
        self._actions = np.array(actions).reshape(-1, self._agents)

    def step_wait(self) -> VecEnvStepReturn:
        observation, reward, terminated, truncated, info = self.env.step(self._actions)
        require_agent_rewards("sb3_vec_env", self.env, reward, info["rewards"])
        observation, infos = mapped(_per_slot, observation), self._infos(info)
        cut_short = truncated & ~terminated
        for own, flag in zip(infos, cut_short.repeat(self._agents).tolist(), strict=True):
            own["TimeLimit.truncated"] = flag
        ended = terminated | truncated
        if ended.any():
            observation = self._restart(ended, observation, infos)
        rewards = info["rewards"].astype(np.float32).ravel()
        return observation, rewards, ended.repeat(self._agents), infos

    def _restart(self, ended: Bools, final: Any, infos: list[Info]) -> Any:
        observation, info = self.env.reset(options={"reset_mask": ended})
        fresh = self._infos(info)
        for slot in np.flatnonzero(ended.repeat(self._agents)).tolist():
            infos[slot]["terminal_observation"] = _row(final, slot)
            self.reset_infos[slot] = fresh[slot]
        return mapped(_per_slot, observation)

    def _infos(self, info: Info) -> list[Info]:
        keys = [key for key in PER_AGENT if key in info]
        rows = zip(*(_per_slot(info[key]) for key in keys), strict=True)
        infos = [dict(zip(keys, row, strict=True)) for row in rows]
        for key, values in info.items():
            if key not in PER_AGENT and f"_{key}" in info:  # about a whole environment
                for slot in np.flatnonzero(info[f"_{key}"].repeat(self._agents)).tolist():
                    infos[slot][key] = _row(values, slot // self._agents)
        return infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[Any]:
        """One frame for each environment."""
        return list(self.env.render())

    # Slots share one vector environment: what is done to any of them is done to it, once.

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._for_each(getattr(self._owner(attr_name), attr_name), indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        method = getattr(self._owner(method_name), method_name)
        return self._for_each(method(*args, **kwargs), indices)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        is_wrapped = any(isinstance(layer, wrapper_class) for layer in layers(self.env))
        return self._for_each(is_wrapped, indices)

    def _for_each(self, value: Any, indices: VecEnvIndices) -> list[Any]:
        return [value for _ in self._get_indices(indices)]

    def _owner(self, name: str) -> Any:
        return next((layer for layer in layers(self.env) if hasattr(layer, name)), self.env)


def _per_slot(array: Any) -> Any:
    return array.reshape(-1, *array.shape[2:])


def _row(values: Any, index: int) -> Any:
    return mapped(lambda array: copy.copy(array[index]), values)
