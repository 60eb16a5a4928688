"""Functions as policies, and the shield round any policy."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.rules import MOVES
from mapftw_env.policies._base import Observation, Policy
from mapftw_env.policies._pibt import Shield


class FunctionPolicy(Policy):
    """A function from the observation to `(agents,)` actions or `(agents, 5)` scores."""

    def __init__(self, function: Callable[[Observation], Any]) -> None:
        self._function = function

    def preferences(self, observation: Observation, agents: int) -> NDArray[Any]:
        returned = self._function(observation)
        if isinstance(returned, tuple) and len(returned) == 2 and returned[1] is None:
            returned = returned[0]  # the `(actions, state)` of a model's `predict`
        answer = np.asarray(returned)
        if answer.shape not in ((agents,), (agents, len(MOVES))) or answer.dtype.kind not in "iuf":
            raise InputError(
                f"the policy must return ({agents},) actions or ({agents}, {len(MOVES)}) scores, "
                f"not {type(returned).__name__} of shape {answer.shape} and type {answer.dtype}"
            )
        if np.isnan(answer).any():
            raise InputError("the policy returned NaN")
        return answer

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        answer = self.preferences(observation, state.instance.num_agents)
        return answer.argmax(axis=1) if answer.ndim == 2 else answer

    def __deepcopy__(self, memo: object) -> Self:
        return self  # It has no episode to remember, and the function may hold a large model.


class ShieldedPolicy(Policy):
    def __init__(self, policy: Policy) -> None:
        self._policy, self._shield = policy, Shield()

    def reset(self, seed: int = 0) -> None:
        self._policy.reset(seed)
        self._shield.reset(seed)

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        if isinstance(self._policy, FunctionPolicy):
            agents = state.instance.num_agents
            return self._shield(self._policy.preferences(observation, agents), state)
        return self._shield(self._policy.act(observation, state), state)
