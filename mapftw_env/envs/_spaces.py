"""What goes in and out of every front: spaces, checked actions, observations and `info`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError, shown
from mapftw_env._simulation.batch import Outcome
from mapftw_env._simulation.features import FEATURE_LOWS
from mapftw_env._simulation.records import ACTIONS
from mapftw_env._simulation.step import are_actions
from mapftw_env._simulation.views import PLANE_HIGHS

Observation = dict[str, NDArray[Any]]
Info = dict[str, Any]


def observation_space(view_radius: int, *leading: int) -> spaces.Space[Any]:
    """One agent's space, repeated along the `leading` axes."""
    side = 2 * view_radius + 1
    highs = np.array(list(PLANE_HIGHS.values()), dtype=np.uint8)[:, None, None]
    highs = np.tile(highs, (*leading, 1, side, side))
    lows = np.tile(np.array(list(FEATURE_LOWS.values()), dtype=np.float32), (*leading, 1))
    return spaces.Dict(
        {
            "view": spaces.Box(np.zeros_like(highs), highs, dtype=np.uint8),
            "features": spaces.Box(lows, np.ones_like(lows), dtype=np.float32),
        }
    )


def action_space(agents: int) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete(np.full(agents, ACTIONS))


def checked_actions(actions: Any, shape: tuple[int, ...]) -> Int64s:
    """A private `(envs, agents)` copy of actions that must have `shape`."""
    try:
        given = np.asarray(actions)
    except ValueError:
        raise InputError(f"actions must have shape {shape}, not {shown(actions)}") from None
    if given.shape != shape:
        raise InputError(f"actions must have shape {shape}, not {given.shape}")
    if given.dtype.kind not in "iu":
        raise InputError(f"actions must be integers in 0..{ACTIONS - 1}, not {shown(actions)}")
    copy = given.astype(np.int64, order="C").reshape(-1, shape[-1])
    if not are_actions(copy):
        *env, agent = where = np.argwhere((given < 0) | (given >= ACTIONS))[0]
        owner = f"env {env[0]}, agent {agent}" if env else f"agent {agent}"
        raise InputError(f"{owner}: action {given[*where]} is not in 0..{ACTIONS - 1}")
    return copy


def observation_and_info(outcome: Outcome, env: int | slice) -> tuple[Observation, Info]:
    features, positions, blocked, action_mask = outcome.report
    info = {
        "rewards": outcome.rewards[env],
        "positions": positions[env],
        "blocked": blocked[env],
        "action_mask": action_mask[env],
    }
    return {"features": features[env], "view": outcome.views[env]}, info
