"""What goes in and out of every front: spaces, checked actions, observations and `info`."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError, shown
from mapftw_env._jit import kernel
from mapftw_env._simulation.records import unsigned
from mapftw_env._simulation.simulator import Outcome, Simulator

Observation = dict[str, NDArray[Any]]
Info = dict[str, Any]


def observation_space(simulator: Simulator, *leading: int) -> spaces.Space[Any]:
    """One agent's space, repeated along the `leading` axes."""
    parts: dict[str, spaces.Space[Any]] = {}
    for name, bounds in simulator.bounds.items():
        low, high = (np.broadcast_to(bound, (*leading, *bound.shape)).copy() for bound in bounds)
        parts[name] = spaces.Box(low, high, dtype=low.dtype.type)
    return spaces.Dict(parts)


def action_space(simulator: Simulator) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete(np.full(simulator.num_agents, simulator.num_actions))


def checked_actions(actions: Any, shape: tuple[int, ...], count: int) -> Int64s:
    """A private `(envs, agents)` copy of actions that must have `shape` and be below `count`."""
    try:
        given = np.asarray(actions)
    except ValueError:
        raise InputError(f"actions must have shape {shape}, not {shown(actions)}") from None
    if given.shape != shape:
        raise InputError(f"actions must have shape {shape}, not {given.shape}")
    if given.dtype.kind not in "iu":
        raise InputError(f"actions must be integers in 0..{count - 1}, not {shown(actions)}")
    copy = given.astype(np.int64, order="C").reshape(-1, shape[-1])
    if not _are_below(copy, count):
        *env, agent = where = np.argwhere((given < 0) | (given >= count))[0]
        owner = f"env {env[0]}, agent {agent}" if env else f"agent {agent}"
        raise InputError(f"{owner}: action {given[*where]} is not in 0..{count - 1}")
    return copy


@kernel
def _are_below(values: Int64s, count: int) -> bool:
    """A negative value is huge once unsigned."""
    largest = unsigned(0)
    for index in range(values.size):
        largest = max(largest, unsigned(values.flat[index]))
    return bool(largest < unsigned(count))


def observation_and_info(outcome: Outcome, env: int) -> tuple[Observation, Info]:
    observation, info = {}, {}
    for name, array in outcome.observation.items():
        observation[name] = array[env]
    for name, array in outcome.info.items():
        info[name] = array[env]
    return observation, info
