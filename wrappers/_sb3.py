"""The entry to the Stable-Baselines3 adapter, which can be imported without that library."""

from typing import TYPE_CHECKING, Any

from gymnasium.vector import VectorEnv

from mapftw_env._errors import InputError, import_extra
from mapftw_env.envs import MapftwVectorEnv

from ._stacking import INFO_LISTS, OTHER_ACTIONS, SCALAR_REWARDS, WHOLE_RESETS, refuse_beneath

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def sb3_vec_env(env: VectorEnv[Any, Any, Any]) -> "VecEnv":
    """A Stable-Baselines3 `VecEnv` with a slot for each agent, to train one shared policy.

    Agent `a` of environment `e` has the slot `e * num_agents + a`. Needs the `sb3` extra.

    Args:
        env: the native vector environment, wrapped or not.
    """
    if not isinstance(env, VectorEnv) or not isinstance(env.unwrapped, MapftwVectorEnv):
        raise InputError(
            f'expected the result of gym.make_vec("MAPFTW-v0", ...), not {type(env).__name__}'
        )
    refuse_beneath("sb3_vec_env", env, (INFO_LISTS, OTHER_ACTIONS, SCALAR_REWARDS, WHOLE_RESETS))
    import_extra("stable_baselines3", "sb3")
    from ._slots import AgentSlots

    return AgentSlots(env)
