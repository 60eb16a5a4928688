"""Everything that a dataset's episodes follow from, as plain JSON."""

import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._registration import ENV_ID
from mapftw_env.envs._ids import single_env
from mapftw_env.envs._source import AnyInstance, env_id_for
from mapftw_env.generation import MAP_KINDS
from mapftw_env.generation._arguments import chosen_stops
from mapftw_env.policies import Expert

# HDF5 holds each episode's seed in 64 bits.
_MAX_SEED = 2**62
# The arguments that still count when every episode plays one instance.
_BESIDE_AN_INSTANCE = ("view_radius", "max_moves", "max_nearby", "dispatcher")


@dataclass(frozen=True)
class Recipe:
    env_id: str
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

    def difference_from(self, stored: dict[str, Any]) -> tuple[str, Any, Any] | None:
        """The first setting that differs from a stored recipe's, its old value and its new one."""
        # With the defaults filled in, an option that a later release adds makes no difference.
        defaults = {"env_id": ENV_ID} | _defaults(single_env(**self.env))
        old, new = (defaults | entries | entries["env"] for entries in (stored, self.to_dict()))
        changed = (key for key in new if key != "env" and old.get(key) != new[key])
        return next(((key, old.get(key), new[key]) for key in changed), None)


def make_recipe(
    env_options: dict[str, Any], seed: int, solver: str, time_limit: float, late: str
) -> Recipe:
    """Checked, and the same however it is spelt, so that a rerun knows its own dataset."""
    seed = require_integer(seed, "seed", low=0, high=_MAX_SEED)
    Expert(solver, time_limit, late)  # refuses what `solve` would, before a dataset is created
    given = env_options | {"render_mode": None}
    env = single_env(**given)
    env.reset(seed=seed)
    options = _defaults(env) | {key: value for key, value in given.items() if value is not None}
    if options["instance"] is None:
        options |= _generator_options(options.get("map"), options.get("stops"), env.instance)
    else:
        kept = {key: options.get(key) for key in _BESIDE_AN_INSTANCE}
        options = {"instance": env.instance.to_dict(), **kept}
    plain = {name: _plain(name, value) for name, value in options.items() if value is not None}
    return Recipe(env_id_for(env.instance), plain, seed, solver, float(time_limit), late)


def _defaults(env: object) -> dict[str, Any]:
    parameters = inspect.signature(type(env)).parameters.values()
    return {item.name: item.default for item in parameters if item.kind is item.KEYWORD_ONLY}


def _generator_options(map: object, stops: Any, first: AnyInstance) -> dict[str, Any]:
    """A file's grid or graph is copied in, as the dataset must outlive that file."""
    options: dict[str, Any] = {"num_agents": first.num_agents}
    if isinstance(first, LifelongInstance):
        options |= {"num_tasks": first.num_tasks, "stops": chosen_stops(stops, map)}
    else:
        options["on_goal"] = first.on_goal
    if first.grid is None:
        return options | {"graph": first.to_dict()["graph"], "step": None}
    height, width = first.grid.shape
    return options | {
        "size": height if height == width else [height, width],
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
