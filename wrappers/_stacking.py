"""Which wrappers may not lie beneath ours, because the result would be wrong without an error."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv

from mapftw_env._arrays import Float64s
from mapftw_env._errors import InputError
from mapftw_env.envs._front import front_of, simulator_of


class Clash(NamedTuple):
    applies: Callable[[Any], bool]  # to one layer of an environment
    reason: str  # with places for the upper wrapper's name and the lower one's


def _is_a(*names: str) -> Callable[[Any], bool]:
    """By name, since single and vector wrappers share theirs, and some versions lack some."""
    return lambda layer: any(
        kind.__name__ in names and kind.__module__.startswith(("gymnasium.", "mapftw_env."))
        for kind in type(layer).__mro__
    )


def _has_other_actions(layer: Any) -> bool:
    if not isinstance(layer, gymnasium.Env | VectorEnv):
        return False
    is_transform = _is_a("TransformAction", "VectorizeTransformAction")(layer)
    return is_transform or layer.action_space != layer.unwrapped.action_space


_AFTER = ": apply {lower} after it"
_REWARD_REMEDY = "change each agent's reward with mapftw_env.wrappers.TransformAgentRewards"

HIDDEN_AGENTS = Clash(
    _is_a("LearnerAmongExperts"), "{upper} needs every agent, which {lower} hides"
)
TENSORS = Clash(_is_a("ArrayConversion"), "{upper} needs NumPy arrays" + _AFTER)
INFO_LISTS = Clash(_is_a("DictInfoToList"), "{upper} needs info as a dict" + _AFTER)
STACKED_FRAMES = Clash(
    _is_a("FrameStackObservation"),
    "{upper} needs an observation with a row for each agent" + _AFTER,
)
SKIPPED_STEPS = Clash(
    _is_a("RepeatAction", "MaxAndSkipObservation"), "{upper} needs to see every step" + _AFTER
)
OTHER_ACTIONS = Clash(_has_other_actions, "{upper} needs the environment's own actions" + _AFTER)
STICKY_ACTIONS = Clash(_is_a("StickyAction"), "{upper}'s waits would be overruled" + _AFTER)
SCALAR_REWARDS = Clash(
    _is_a("RewardWrapper", "VectorRewardWrapper", "NormalizeReward"),
    "{upper} would ignore {lower}, which changes only the scalar reward: " + _REWARD_REMEDY,
)
WHOLE_RESETS = Clash(
    lambda layer: _is_a("NormalizeObservation")(layer) and layer.num_envs > 1,
    "{upper} restarts episodes one at a time, which {lower} does not allow: "
    "put Stable-Baselines3's VecNormalize round the result instead",
)


def layers(env: Any) -> list[Any]:
    """From the outermost wrapper to the environment itself."""
    found = [env]
    while (inner := vars(found[-1]).get("env")) is not None:
        found.append(inner)
    return found


def refuse_beneath(upper: str, env: Any, clashes: Iterable[Clash]) -> None:
    """Refuse to put `upper` on `env`. Nothing of ours goes on hidden agents or on tensors."""
    for layer in reversed(layers(env)):
        for clash in (HIDDEN_AGENTS, TENSORS, *clashes):
            if clash.applies(layer):
                raise InputError(clash.reason.format(upper=upper, lower=type(layer).__name__))


def require_agent_rewards(upper: str, env: Any, reward: Any, rewards: Float64s) -> None:
    """Refuse a step's scalar `reward` that was changed without the agents' `rewards`.

    A wrapper that does so in its own `step` cannot be told by its class.
    """
    if np.all(reward == front_of(env)._team_reward):
        return
    if not np.allclose(reward, simulator_of(env).team_rewards(rewards), atol=1e-6):
        lower = "a wrapper beneath it"
        raise InputError(SCALAR_REWARDS.reason.format(upper=upper, lower=lower))
