"""Play one episode."""

from typing import Any, cast

import gymnasium
import numpy as np

from mapftw_env._errors import InputError
from mapftw_env._problem.episode import Episode, EpisodeState
from mapftw_env.policies._loading import PolicySpec, load_policy


def rollout(
    env: gymnasium.Env[Any, Any],
    policy: PolicySpec,
    seed: int | None = None,
    *,
    options: dict[str, Any] | None = None,
) -> Episode:
    """Reset a `MAPFTW-v0` environment, wrapped or not, and let `policy` play it to the end.

    Args:
        policy: a `Policy`, or anything else that `load_policy` takes.
        seed: seeds both the environment and the policy.
        options: passed to `env.reset`.

    The episode holds the actions as they were carried out: one that a wrapper delayed is a wait.
    """
    core = _core(env)
    player = load_policy(policy)
    observation, _ = env.reset(seed=seed, options=options)
    player.reset(_fresh_seed(core.np_random) if seed is None else seed)
    state: EpisodeState = core.episode_state
    positions, actions, blocked = [state.positions.copy()], [], []
    ended = False
    while not ended:
        chosen = player.act(observation, state)
        observation, _, terminated, truncated, info = env.step(chosen)
        state, ended = core.episode_state, terminated or truncated
        tried_to_move = (state.positions != positions[-1]).any(axis=1) | (info["blocked"] != 0)
        positions.append(state.positions.copy())
        actions.append(np.where(tried_to_move, chosen, 0))
        blocked.append(info["blocked"])
    return Episode(
        state.instance,
        np.array(positions, dtype=np.int32),
        np.array(actions, dtype=np.int64),
        np.array(blocked, dtype=np.int8),
    )


def _core(env: object) -> Any:
    if not isinstance(env, gymnasium.Env) or not hasattr(type(env.unwrapped), "episode_state"):
        raise InputError(f'expected the result of gym.make("MAPFTW-v0"), not {type(env).__name__}')
    return cast(Any, env.unwrapped)


def _fresh_seed(random: np.random.Generator) -> int:
    """Follows from the environment's last seed, and leaves the instances to come unchanged."""
    return int(random.spawn(1)[0].integers(2**31))
