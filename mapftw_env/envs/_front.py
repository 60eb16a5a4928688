"""What the Gymnasium, vector and PettingZoo fronts all have, and wrappers rely on."""

from typing import Any

from mapftw_env._simulation.simulator import Simulator
from mapftw_env.envs._source import Source


class Front:
    _source: Source
    _simulator: Simulator
    # The last step's scalar reward, as this package's wrappers have left it. Where `step` returns
    # another, someone else's wrapper has changed it.
    _team_reward: Any = 0.0


def front_of(env: Any) -> Front:
    front: Front = env.unwrapped
    return front


def simulator_of(env: Any) -> Simulator:
    return front_of(env)._simulator
