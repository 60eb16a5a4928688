"""Where an environment's instances come from, and which simulator plays them."""

import functools
import inspect
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_choice, require_integer, shown
from mapftw_env._generation.recipe import Recipe
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.limits import check_limits
from mapftw_env._registration import ENV_ID, GRAPH_ENV_ID
from mapftw_env._simulation.simulator import Simulator

InstanceLike = Instance | Mapping[str, Any] | StrPath
InstanceGenerator = Callable[[np.random.Generator], Instance]


class Source(ABC):
    """A fixed instance, a user's generator or the built-in one. Each id has a subclass."""

    env_id: ClassVar[str]

    def __init__(
        self,
        instance: InstanceLike | None,
        generator: InstanceGenerator | None,
        recipe: Callable[..., Recipe],
        **stated: Any,
    ) -> None:
        """`stated` holds `num_agents`, `on_goal` and `horizon`, which `recipe` is called with."""
        if instance is not None and generator is not None:
            raise InputError("give either instance or generator, not both")
        if generator is not None and not callable(generator):
            raise InputError(f"generator must be a function of an rng, not {shown(generator)}")
        self._stated = {name: value for name, value in stated.items() if value is not None}
        self._origin: Instance | InstanceGenerator | Recipe
        if instance is not None:
            self._origin = self._as_stated(instance)
            self.num_agents = self._origin.num_agents
        elif generator is not None:
            self._origin = generator
            self.num_agents = self._count_agents()
        else:
            self._origin = recipe(**stated | {"num_agents": 10, "on_goal": "stay"} | self._stated)
            self.num_agents = self._origin.num_agents

    @classmethod
    def for_front(cls, front: type, **arguments: Any) -> Self:
        """From the arguments that a front's constructor did not take itself."""
        both = [*_named_arguments(cls), *_named_arguments(front)]
        if "graph" in arguments and "graph" not in both:
            raise InputError(f"{cls.env_id} takes no graph: that needs {GRAPH_ENV_ID}")
        for name in arguments:
            require_choice(name, f"{cls.env_id} argument", dict.fromkeys(both))
        return cls(**arguments)

    @abstractmethod
    def make_simulator(self, num_envs: int, threads: int = 1) -> Simulator: ...

    def begin_episode(self, simulator: Simulator, env: int, rng: np.random.Generator) -> None:
        origin = self._origin
        if isinstance(origin, Instance):
            simulator.start(env, origin)
        elif not isinstance(origin, Recipe):
            simulator.start(env, self.fitting(self._generate(origin, rng)))
        else:
            simulator.start_drawn(env, functools.partial(origin.draw, rng))

    def sample(self) -> Instance:
        """One of the instances, drawn without touching any episode."""
        scratch = self.make_simulator(1)
        self.begin_episode(scratch, 0, np.random.default_rng(0))
        return scratch.state(0).instance

    def fitting(self, given: object) -> Instance:
        """An instance that the environment's spaces hold."""
        instance = self._playable(given)
        if instance.num_agents != self.num_agents:
            raise InputError(
                f"the instance has {instance.num_agents} agents, but the environment's spaces are "
                f"for {self.num_agents}: make one with num_agents={instance.num_agents}"
            )
        return instance

    def _playable(self, given: object) -> Instance:
        instance = as_instance(given)
        if (needed := env_id_for(instance)) != self.env_id:
            raise InputError(f"{self.env_id} cannot play {instance!r}: that needs {needed}")
        return instance

    @functools.cached_property
    def _first_generated(self) -> Instance:
        """Gives the sizes of the spaces that the arguments leave open."""
        assert callable(self._origin)
        return self._generate(self._origin, np.random.default_rng(0))

    def _count_agents(self) -> int:
        if "num_agents" not in self._stated:
            return self._first_generated.num_agents
        count = require_integer(self._stated["num_agents"], "num_agents", low=1)
        check_limits(agents=count)
        return count

    def _generate(self, generator: InstanceGenerator, rng: np.random.Generator) -> Instance:
        made: object = generator(rng)
        if not isinstance(made, Instance | Mapping):
            raise InputError(f"the generator must return an Instance, not {shown(made)}")
        return self._as_stated(made)

    def _as_stated(self, given: object) -> Instance:
        """Refuse to play by other rules than the arguments name."""
        instance = self._playable(given)
        for name, value in self._stated.items():
            if value != getattr(instance, name):
                raise InputError(
                    f"{name} is {shown(value)}, but the instance has {name} "
                    f"{getattr(instance, name)!r}: leave the argument out or change the instance"
                )
        return instance


def env_id_for(instance: Instance) -> str:
    return ENV_ID if instance.graph is None else GRAPH_ENV_ID


def as_instance(given: object) -> Instance:
    if isinstance(given, Instance):
        return given
    if isinstance(given, Mapping):
        return Instance.from_dict(given)
    if isinstance(given, str | os.PathLike):
        return Instance.load(given)
    raise InputError(f"instance must be an Instance, its dict or a path, not {shown(given)}")


@functools.cache
def _named_arguments(constructor: type) -> list[str]:
    parameters = inspect.signature(constructor).parameters.values()
    return [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
