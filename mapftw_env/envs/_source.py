"""Where an environment's instances come from."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._generation.map_source import Size
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import Windows
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.limits import check_limits
from mapftw_env._simulation.batch import Batch
from mapftw_env.generation._arguments import MapArgument as Map
from mapftw_env.generation._arguments import chosen_map

InstanceLike = Instance | Mapping[str, Any] | StrPath
InstanceGenerator = Callable[[np.random.Generator], Instance]


class InstanceSource:
    """A fixed instance, a user's generator or the built-in one: see `MapftwEnv`."""

    def __init__(
        self,
        size: Size = 32,
        num_agents: int | None = None,
        density: float = 0.2,
        windows: Windows = "mixed",
        on_goal: str | None = None,
        map: Map = "random",
        horizon: int | None = None,
        instance: InstanceLike | None = None,
        generator: InstanceGenerator | None = None,
    ) -> None:
        if instance is not None and generator is not None:
            raise InputError("give either instance or generator, not both")
        if generator is not None and not callable(generator):
            raise InputError(f"generator must be a function of an rng, not {shown(generator)}")
        self._stated = {"num_agents": num_agents, "on_goal": on_goal, "horizon": horizon}
        self._origin: Instance | InstanceGenerator | Recipe
        if instance is not None:
            self._origin = self._as_stated(as_instance(instance))
            self.num_agents, self._map_shape = self._origin.num_agents, self._origin.grid.shape
        elif generator is not None:
            self._origin = generator
            self.num_agents, self._map_shape = self._count_agents(generator, num_agents), (1, 1)
        else:
            count = 10 if num_agents is None else num_agents
            mode = "stay" if on_goal is None else on_goal
            self._origin = Recipe(size, count, density, windows, mode, chosen_map(map), horizon)
            self.num_agents, self._map_shape = self._origin.num_agents, self._origin.maps.shape

    def make_batch(self, num_envs: int, view_radius: int, threads: int = 1) -> Batch:
        return Batch(num_envs, self.num_agents, view_radius, threads, self._map_shape)

    def begin_episode(self, batch: Batch, env: int, rng: np.random.Generator) -> None:
        origin = self._origin
        if isinstance(origin, Recipe):
            batch.begin(env, origin.draw(rng, functools.partial(batch.survey, env)))
        elif isinstance(origin, Instance):
            batch.start(env, origin)
        else:
            batch.start(env, self.fitting(self._generate(origin, rng)))

    def fitting(self, given: object) -> Instance:
        """An instance that the environment's spaces hold."""
        instance = as_instance(given)
        if instance.num_agents != self.num_agents:
            raise InputError(
                f"the instance has {instance.num_agents} agents, but the environment's spaces are "
                f"for {self.num_agents}: make one with num_agents={instance.num_agents}"
            )
        return instance

    def _count_agents(self, generator: InstanceGenerator, stated: int | None) -> int:
        if stated is None:
            return self._generate(generator, np.random.default_rng(0)).num_agents
        count = require_integer(stated, "num_agents", low=1)
        check_limits(agents=count)
        return count

    def _generate(self, generator: InstanceGenerator, rng: np.random.Generator) -> Instance:
        made: object = generator(rng)
        if not isinstance(made, Instance | Mapping):
            raise InputError(f"the generator must return an Instance, not {shown(made)}")
        return self._as_stated(as_instance(made))

    def _as_stated(self, instance: Instance) -> Instance:
        """Refuse to play by other rules than the arguments name."""
        for name, value in self._stated.items():
            if value is not None and value != getattr(instance, name):
                raise InputError(
                    f"{name} is {shown(value)}, but the instance has {name} "
                    f"{getattr(instance, name)!r}: leave the argument out or change the instance"
                )
        return instance


def as_instance(given: object) -> Instance:
    if isinstance(given, Instance):
        return given
    if isinstance(given, Mapping):
        return Instance.from_dict(given)
    if isinstance(given, str | os.PathLike):
        return Instance.load(given)
    raise InputError(f"instance must be an Instance, its dict or a path, not {shown(given)}")
