"""Everything that a dataset's episodes follow from, as plain JSON."""

import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.instance import Instance
from mapftw_env.envs import MapftwEnv
from mapftw_env.generation import MAP_KINDS
from mapftw_env.policies import Expert

# HDF5 holds each episode's seed in 64 bits.
_MAX_SEED = 2**62
ENV_DEFAULTS = {
    name: item.default
    for name, item in inspect.signature(MapftwEnv).parameters.items()
    if item.kind is item.KEYWORD_ONLY
}


@dataclass(frozen=True)
class Recipe:
    env: dict[str, Any]  # arguments of `gym.make`
    seed: int  # of the first instance
    solver: str
    time_limit: float
    late: str

    def to_dict(self) -> dict[str, Any]:
        return {
            **vars(self),
            "time_limit": None if math.isinf(self.time_limit) else self.time_limit,
        }


def make_recipe(
    env_options: dict[str, Any], seed: int, solver: str, time_limit: float, late: str
) -> Recipe:
    """Checked, and the same however it is spelt, so that a rerun knows its own dataset."""
    seed = require_integer(seed, "seed", low=0, high=_MAX_SEED)
    Expert(solver, time_limit, late)  # refuses what `solve` would, before a dataset is created
    options: dict[str, Any] = ENV_DEFAULTS | env_options | {"render_mode": None}
    env = MapftwEnv(**options)
    env.reset(seed=seed)
    if options["instance"] is None:
        options |= _generator_options(options["map"], env.instance)
    else:
        options = {"instance": env.instance.to_dict(), "view_radius": env.view_radius}
    plain = {name: _plain(name, value) for name, value in options.items() if value is not None}
    return Recipe(plain, seed, solver, float(time_limit), late)


def _generator_options(map: object, first: Instance) -> dict[str, Any]:
    """A map file's grid is copied in, as the dataset must outlive that file."""
    height, width = first.grid.shape
    return {
        "size": height if height == width else [height, width],
        "num_agents": first.num_agents,
        "on_goal": first.on_goal,
        "map": map if isinstance(map, str) and map in MAP_KINDS else first.to_dict()["grid"],
    }


def _plain(name: str, value: object) -> Any:
    def converted(part: object) -> object:
        if isinstance(part, np.ndarray | np.generic):
            return part.tolist()
        if isinstance(part, Mapping):
            return dict(part)
        raise InputError(
            f"{name} is stored with the dataset as JSON, so it cannot be {shown(part)}"
        )

    return json.loads(json.dumps(value, default=converted))
