"""Translates between each library's shapes and arrays over `(envs, agents)`.

No method changes what it is given: that belongs to the caller or to the wrapped environment.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, cast

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper

from mapftw_env._arrays import Bools, Float64s, Int64s
from mapftw_env._errors import InputError, shown
from mapftw_env.envs import MapftwEnv, MapftwParallelEnv, MapftwVectorEnv
from mapftw_env.envs._front import front_of, simulator_of
from mapftw_env.envs._pettingzoo import by_name
from mapftw_env.envs._spaces import Info, checked_actions

from ._stacking import require_agent_rewards

Space = spaces.Space[Any]
Step = tuple[Any, Any, Any, Any, Any]
Summaries = dict[int, dict[str, float]]  # by environment

# The entries of `info` that have a value for each agent.
PER_AGENT = ("rewards", "positions", "blocked", "action_mask", "cs", "delayed", "expert_action")


def mapped(function: Callable[[Any], Any], observation: Any) -> Any:
    """Apply `function` to an array, or to each array of a dict."""
    if isinstance(observation, Mapping):
        return {key: function(value) for key, value in observation.items()}
    return function(observation)


def one_of(space: Space, count: int) -> Space:
    """The inverse of Gymnasium's `batch_space`."""
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, _one_row(part, count)) for key, part in space.items()])
    return _one_row(space, count)


def _one_row(space: Space, count: int) -> Space:
    if not isinstance(space, spaces.Box) or len(space.shape) < 2 or space.shape[0] != count:
        raise InputError(f"expected an observation with a row for each agent, not {shown(space)}")
    return spaces.Box(space.low[0], space.high[0], dtype=space.low.dtype.type)


class Form(ABC):
    library_wrapper: ClassVar[type]

    def __init__(self, wrapper: Any, env: Any, arguments: dict[str, Any]) -> None:
        self.library_wrapper.__init__(wrapper, env)  # type: ignore[misc]
        self._wrapper = wrapper
        self._front, self._simulator = front_of(env), simulator_of(env)
        self.num_envs, self.num_agents = self._simulator.num_envs, self._simulator.num_agents
        self.num_actions = self._simulator.num_actions

    def flags(self, flags: Any) -> Bools:
        """`terminated` or `truncated`, per environment."""
        return np.atleast_1d(flags)

    @abstractmethod
    def batched(self, values: Any) -> Any:
        """Observations, as arrays over environments and agents."""

    @abstractmethod
    def unbatched(self, values: Any) -> Any:
        """Observations or actions, back in this form's shape."""

    @abstractmethod
    def checked_actions(self, actions: Any) -> Int64s:
        """A batched copy."""

    @abstractmethod
    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        """`info` with more per-agent arrays, which hold for the `valid` environments."""

    @abstractmethod
    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        """`info` with more numbers for each of some environments."""

    def agent_entries(self, info: Any) -> Info:
        """The per-agent arrays of `info`, batched."""
        entries: Info = self.batched({key: info[key] for key in PER_AGENT if key in info})
        return entries

    def agent_rewards(self, reward: Any, info: Any) -> Float64s:
        """Each agent's reward for a step, batched."""
        rewards: Float64s = self.batched(info["rewards"])
        require_agent_rewards(type(self._wrapper).__name__, self._wrapper, reward, rewards)
        return rewards

    def with_rewards(self, info: Any, rewards: Float64s) -> tuple[Any, Any]:
        """The reward and `info` of a step that paid the agents `rewards`."""
        self._front._team_reward = self._scalar(rewards)
        return self._scalar(rewards), info | {"rewards": self.unbatched(rewards)}

    def with_bonus(self, reward: Any, info: Any, bonus: Float64s) -> tuple[Any, Any]:
        """The reward and `info["rewards"]`, with `bonus` added."""
        extra = self._scalar(bonus)
        self._front._team_reward = self._front._team_reward + extra
        return reward + extra, info | {"rewards": info["rewards"] + self.unbatched(bonus)}

    def _scalar(self, rewards: Float64s) -> Any:
        return self._simulator.team_rewards(rewards)

    @abstractmethod
    def agent_space(self) -> Space:
        """One agent's observation space in the wrapped environment."""

    @abstractmethod
    def set_agent_space(self, space: Space) -> None: ...

    @abstractmethod
    def show_only(self, agent: int) -> None:
        """Make the wrapper's spaces those of one agent."""

    @abstractmethod
    def own_actions(self, agent: int, actions: Any) -> Int64s:
        """One agent's action in each environment, checked."""

    @abstractmethod
    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]: ...

    @abstractmethod
    def own_step(self, agent: int, outcome: Step) -> Step: ...


class _GymnasiumWrapper(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    pass


class GymnasiumForm(Form):
    library_wrapper = _GymnasiumWrapper

    def __init__(self, wrapper: Any, env: Any, arguments: dict[str, Any]) -> None:
        super().__init__(wrapper, env, arguments)
        RecordConstructorArgs.__init__(wrapper, **arguments)

    def batched(self, values: Any) -> Any:
        return mapped(lambda array: array[None], values)

    def unbatched(self, values: Any) -> Any:
        return mapped(lambda array: array[0], values)

    def checked_actions(self, actions: Any) -> Int64s:
        return checked_actions(actions, (self.num_agents,), self.num_actions)

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | self.unbatched(entries)

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        return info | summaries[0]

    def _scalar(self, rewards: Float64s) -> Any:
        return super()._scalar(rewards).item()

    def agent_space(self) -> Space:
        return one_of(self._wrapper.env.observation_space, self.num_agents)

    def set_agent_space(self, space: Space) -> None:
        self._wrapper.observation_space = batch_space(space, self.num_agents)

    def show_only(self, agent: int) -> None:
        self._wrapper.observation_space = self.agent_space()
        self._wrapper.action_space = spaces.Discrete(self.num_actions)

    def own_actions(self, agent: int, actions: Any) -> Int64s:
        return _checked_own(actions, (), self.num_actions)

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        own = {key: info[key][agent] for key in PER_AGENT if key in info}
        if "delayed" in own:  # Gymnasium's vector envs would collect NumPy booleans as objects
            own["delayed"] = bool(own["delayed"])
        return mapped(lambda array: array[agent], observation), info | own

    def own_step(self, agent: int, outcome: Step) -> Step:
        reward = self.agent_rewards(outcome[1], outcome[4])[0, agent]
        observation, info = self.own_part(agent, outcome[0], outcome[4])
        return observation, float(reward), *outcome[2:4], info


class VectorForm(Form):
    library_wrapper = VectorWrapper

    def batched(self, values: Any) -> Any:
        return values

    def unbatched(self, values: Any) -> Any:
        return values

    def checked_actions(self, actions: Any) -> Int64s:
        return checked_actions(actions, (self.num_envs, self.num_agents), self.num_actions)

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | entries | {f"_{key}": valid.copy() for key in entries}

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        added: Info = {}
        for env, summary in summaries.items():
            added = self._wrapper._add_info(added, summary, env)
        return info | added

    def agent_space(self) -> Space:
        # Gymnasium's TransformObservation may leave `single_observation_space` out of date.
        return one_of(one_of(self._wrapper.env.observation_space, self.num_envs), self.num_agents)

    def set_agent_space(self, space: Space) -> None:
        self._set_single_space(batch_space(space, self.num_agents))

    def _set_single_space(self, space: Space) -> None:
        self._wrapper.single_observation_space = space
        self._wrapper.observation_space = batch_space(space, self.num_envs)

    def show_only(self, agent: int) -> None:
        self._set_single_space(self.agent_space())
        self._wrapper.single_action_space = spaces.Discrete(self.num_actions)
        self._wrapper.action_space = batch_space(spaces.Discrete(self.num_actions), self.num_envs)

    def own_actions(self, agent: int, actions: Any) -> Int64s:
        return _checked_own(actions, (self.num_envs,), self.num_actions)

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        own = {key: info[key][:, agent] for key in PER_AGENT if key in info}
        return mapped(lambda array: array[:, agent], observation), info | own

    def own_step(self, agent: int, outcome: Step) -> Step:
        rewards = self.agent_rewards(outcome[1], outcome[4])[:, agent]
        observation, info = self.own_part(agent, outcome[0], outcome[4])
        return observation, rewards.copy(), *outcome[2:4], info


class _ParallelWrapper(BaseParallelWrapper):  # type: ignore[misc]
    """Lets a wrapper have its own `observation_spaces` and `possible_agents`."""

    @property
    def agents(self) -> list[str]:
        return self.possible_agents.copy() if self.env.agents else []

    def observation_space(self, agent: str) -> Any:
        own = vars(self).get("observation_spaces")
        return own[agent] if own else self.env.observation_space(agent)


class ParallelForm(Form):
    library_wrapper = _ParallelWrapper

    def __init__(self, wrapper: Any, env: Any, arguments: dict[str, Any]) -> None:
        super().__init__(wrapper, env, arguments)
        self._names: list[str] = list(env.possible_agents)

    def flags(self, flags: Any) -> Bools:
        return np.array([all(flags.values())])

    def batched(self, values: Any) -> Any:
        each = [values[name] for name in self._names]
        if isinstance(each[0], Mapping):
            return {key: np.array([[one[key] for one in each]]) for key in each[0]}
        return np.array([each])

    def unbatched(self, values: Any) -> Any:
        if isinstance(values, Mapping):
            return by_name(self._names, {key: array[0] for key, array in values.items()})
        return dict(zip(self._names, values[0], strict=True))

    def checked_actions(self, actions: Any) -> Int64s:
        return checked_actions(
            self._wrapper.unwrapped._in_order(actions), (self.num_agents,), self.num_actions
        )

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | {name: info[name] | own for name, own in self.unbatched(entries).items()}

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        return info | {name: info[name] | summaries[0] for name in self._names}

    def agent_entries(self, info: Any) -> Info:
        keys = [key for key in PER_AGENT if key in info[self._names[0]]]
        return {key: np.array([[info[name][key] for name in self._names]]) for key in keys}

    def agent_rewards(self, reward: Any, info: Any) -> Float64s:
        return np.array(self.batched(reward), dtype=np.float64)

    def with_rewards(self, info: Any, rewards: Float64s) -> tuple[Any, Any]:
        info = self.with_entries(info, {"rewards": rewards}, np.ones(1, dtype=np.bool_))
        return dict(zip(self._names, rewards[0].tolist(), strict=True)), info

    def with_bonus(self, reward: Any, info: Any, bonus: Float64s) -> tuple[Any, Any]:
        extras = zip(self._names, bonus[0].tolist(), strict=True)
        reported = np.array([info[name]["rewards"] for name in self._names]) + bonus
        info = self.with_entries(info, {"rewards": reported}, np.ones(1, dtype=np.bool_))
        return {name: reward[name] + extra for name, extra in extras}, info

    def agent_space(self) -> Space:
        space: Space = self._wrapper.env.observation_space(self._names[0])
        return space

    def set_agent_space(self, space: Space) -> None:
        # Separate objects, so that each agent's space can be seeded alone.
        self._wrapper.observation_spaces = {name: copy.deepcopy(space) for name in self._names}

    def show_only(self, agent: int) -> None:
        wrapper, name = self._wrapper, self._names[agent]
        wrapper.possible_agents = [name]
        wrapper.observation_spaces = {name: wrapper.env.observation_space(name)}
        wrapper.action_spaces = {name: wrapper.env.action_space(name)}

    def own_actions(self, agent: int, actions: Any) -> Int64s:
        name = self._names[agent]
        if not isinstance(actions, Mapping) or list(actions) != [name]:
            raise InputError(f"actions must map {name} alone to its action, not {shown(actions)}")
        return _checked_own(actions[name], (), self.num_actions)

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        name = self._names[agent]
        return {name: observation[name]}, {name: info[name]}

    def own_step(self, agent: int, outcome: Step) -> Step:
        name = self._names[agent]
        return cast(Step, tuple({name: values[name]} for values in outcome))


def _checked_own(actions: Any, shape: tuple[int, ...], count: int) -> Int64s:
    try:
        given = np.asarray(actions)
    except ValueError:  # ragged
        given = np.empty(0)
    is_integers = given.shape == shape and given.dtype.kind in "iu"
    if not is_integers or ((given < 0) | (given >= count)).any():
        expected = f"{shape[0]} integers" if shape else "an integer"
        raise InputError(
            f"the learner's action must be {expected} in 0..{count - 1}, not {shown(actions)}"
        )
    return np.atleast_1d(given).astype(np.int64)


def form_of(env: Any) -> type[Form]:
    core = getattr(env, "unwrapped", None)
    if isinstance(env, gymnasium.Env) and isinstance(core, MapftwEnv):
        return GymnasiumForm
    if isinstance(env, VectorEnv) and isinstance(core, MapftwVectorEnv):
        return VectorForm
    if isinstance(env, ParallelEnv) and isinstance(core, MapftwParallelEnv):
        return ParallelForm
    hint = ""
    if isinstance(env, VectorEnv):
        hint = ": wrap each of its environments instead, as make_vec's wrappers argument does"
    elif isinstance(core, MapftwParallelEnv):
        hint = ": wrap parallel_env(), then convert it with pettingzoo.utils.parallel_to_aec"
    raise InputError(
        "expected MAPFTW-v0, or another of our ids, in its Gymnasium, PettingZoo parallel or "
        f"native vector form, not {type(env).__name__}{hint}"
    )
