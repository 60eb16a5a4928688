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
from mapftw_env._problem.validation import is_list
from mapftw_env._simulation.records import ACTIONS
from mapftw_env.envs import MapftwEnv, MapftwParallelEnv, MapftwVectorEnv
from mapftw_env.envs._spaces import Info, checked_actions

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


def one_of(space: Space) -> Space:
    """The inverse of Gymnasium's `batch_space`."""
    if isinstance(space, spaces.Dict):
        return spaces.Dict([(key, one_of(part)) for key, part in space.items()])
    if not isinstance(space, spaces.Box) or len(space.shape) < 2:
        raise InputError(f"expected an observation with a row for each agent, not {shown(space)}")
    return spaces.Box(space.low[0], space.high[0], dtype=space.low.dtype.type)


class Form(ABC):
    library_wrapper: ClassVar[type]

    def __init__(self, wrapper: Any, env: Any, arguments: dict[str, Any]) -> None:
        self.library_wrapper.__init__(wrapper, env)  # type: ignore[misc]
        self._wrapper = wrapper
        self.num_envs: int = env.unwrapped._batch.num_envs
        self.num_agents: int = env.unwrapped._batch.num_agents

    def resets(self, seed: Any, options: dict[str, Any] | None) -> tuple[Bools, list[Any]]:
        """Which environments a successful `reset` has restarted, and the seed of each."""
        return np.ones(1, dtype=np.bool_), [seed]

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

    @abstractmethod
    def with_bonus(self, reward: Any, info: Any, bonus: Float64s) -> tuple[Any, Any]:
        """The reward and `info["rewards"]`, with `bonus` added."""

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
        return checked_actions(actions, (self.num_agents,))

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | self.unbatched(entries)

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        return info | summaries[0]

    def with_bonus(self, reward: Any, info: Any, bonus: Float64s) -> tuple[Any, Any]:
        return reward + float(bonus.mean()), info | {"rewards": info["rewards"] + bonus[0]}

    def agent_space(self) -> Space:
        return one_of(self._wrapper.env.observation_space)

    def set_agent_space(self, space: Space) -> None:
        self._wrapper.observation_space = batch_space(space, self.num_agents)

    def show_only(self, agent: int) -> None:
        self._wrapper.observation_space = self.agent_space()
        self._wrapper.action_space = spaces.Discrete(ACTIONS)

    def own_actions(self, agent: int, actions: Any) -> Int64s:
        return _checked_own(actions, ())

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        own = {key: info[key][agent] for key in PER_AGENT if key in info}
        if "delayed" in own:  # Gymnasium's vector envs would collect NumPy booleans as objects
            own["delayed"] = bool(own["delayed"])
        return mapped(lambda array: array[agent], observation), info | own

    def own_step(self, agent: int, outcome: Step) -> Step:
        observation, info = self.own_part(agent, outcome[0], outcome[4])
        return observation, float(info["rewards"]), *outcome[2:4], info


class VectorForm(Form):
    library_wrapper = VectorWrapper

    def resets(self, seed: Any, options: dict[str, Any] | None) -> tuple[Bools, list[Any]]:
        mask = (options or {}).get("reset_mask")
        started = np.ones(self.num_envs, dtype=np.bool_) if mask is None else np.array(mask)
        if is_list(seed):
            return started, list(seed)
        return started, [None if seed is None else int(seed) + env for env in range(self.num_envs)]

    def batched(self, values: Any) -> Any:
        return values

    def unbatched(self, values: Any) -> Any:
        return values

    def checked_actions(self, actions: Any) -> Int64s:
        return checked_actions(actions, (self.num_envs, self.num_agents))

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | entries | {f"_{key}": valid.copy() for key in entries}

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        added: Info = {}
        for env, summary in summaries.items():
            added = self._wrapper._add_info(added, summary, env)
        return info | added

    def with_bonus(self, reward: Any, info: Any, bonus: Float64s) -> tuple[Any, Any]:
        return reward + bonus.mean(axis=1), info | {"rewards": info["rewards"] + bonus}

    def agent_space(self) -> Space:
        return one_of(self._wrapper.env.single_observation_space)

    def set_agent_space(self, space: Space) -> None:
        self._set_single_space(batch_space(space, self.num_agents))

    def _set_single_space(self, space: Space) -> None:
        self._wrapper.single_observation_space = space
        self._wrapper.observation_space = batch_space(space, self.num_envs)

    def show_only(self, agent: int) -> None:
        self._set_single_space(self.agent_space())
        self._wrapper.single_action_space = spaces.Discrete(ACTIONS)
        self._wrapper.action_space = batch_space(spaces.Discrete(ACTIONS), self.num_envs)

    def own_actions(self, agent: int, actions: Any) -> Int64s:
        return _checked_own(actions, (self.num_envs,))

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        own = {key: info[key][:, agent] for key in PER_AGENT if key in info}
        return mapped(lambda array: array[:, agent], observation), info | own

    def own_step(self, agent: int, outcome: Step) -> Step:
        observation, info = self.own_part(agent, outcome[0], outcome[4])
        return observation, info["rewards"].copy(), *outcome[2:4], info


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
            rows = zip(self._names, *(array[0] for array in values.values()), strict=True)
            return {name: dict(zip(values, row, strict=True)) for name, *row in rows}
        return dict(zip(self._names, values[0], strict=True))

    def checked_actions(self, actions: Any) -> Int64s:
        return checked_actions(self._wrapper.unwrapped._in_order(actions), (self.num_agents,))

    def with_entries(self, info: Any, entries: Info, valid: Bools) -> Any:
        return info | {name: info[name] | own for name, own in self.unbatched(entries).items()}

    def with_summaries(self, info: Any, summaries: Summaries) -> Any:
        return info | {name: info[name] | summaries[0] for name in self._names}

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
        return _checked_own(actions[name], ())

    def own_part(self, agent: int, observation: Any, info: Any) -> tuple[Any, Any]:
        name = self._names[agent]
        return {name: observation[name]}, {name: info[name]}

    def own_step(self, agent: int, outcome: Step) -> Step:
        name = self._names[agent]
        return cast(Step, tuple({name: values[name]} for values in outcome))


def _checked_own(actions: Any, shape: tuple[int, ...]) -> Int64s:
    try:
        given = np.asarray(actions)
    except ValueError:  # ragged
        given = np.empty(0)
    is_integers = given.shape == shape and given.dtype.kind in "iu"
    if not is_integers or ((given < 0) | (given >= ACTIONS)).any():
        expected = f"{shape[0]} integers" if shape else "an integer"
        raise InputError(
            f"the learner's action must be {expected} in 0..{ACTIONS - 1}, not {shown(actions)}"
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
        "expected MAPFTW-v0 in its Gymnasium, PettingZoo parallel or native vector form, "
        f"not {type(env).__name__}{hint}"
    )
