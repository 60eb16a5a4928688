"""Where an environment's instances come from, and which simulator plays them."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, cast

import numpy as np

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_choice, require_integer, shown
from mapftw_env._generation.recipe import Recipe, measure_trips
from mapftw_env._generation.tasks import StreamRecipe
from mapftw_env._problem.graph import Graph
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.lifelong_state import Legs
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.maps import require_grid
from mapftw_env._registration import ENV_ID, GRAPH_ENV_ID, LIFELONG_ENV_ID
from mapftw_env._simulation.grid.distances import trip_lengths
from mapftw_env._simulation.simulator import Simulator
from mapftw_env._simulation.trips import TripBatch
from mapftw_env.envs._maps import Graphs, Grids

AnyInstance = Instance | LifelongInstance
InstanceLike = AnyInstance | Mapping[str, Any] | StrPath
InstanceGenerator = Callable[[np.random.Generator], AnyInstance]

STREAM_ARGUMENTS = ("num_tasks", "rate", "dispatcher", "stops")


class Source:
    """A fixed instance, a user's generator or the built-in one. Each id has a subclass."""

    env_id: ClassVar[str]
    _maps: Grids | Graphs

    def __init__(
        self,
        instance: InstanceLike | None,
        generator: InstanceGenerator | None,
        recipe: Callable[..., Recipe | StreamRecipe],
        **stated: Any,
    ) -> None:
        """`stated` holds attributes of the instances, or `None`. `recipe` gets those given."""
        if instance is not None and generator is not None:
            raise InputError("give either instance or generator, not both")
        if generator is not None and not callable(generator):
            raise InputError(f"generator must be a function of an rng, not {shown(generator)}")
        self._stated = {name: value for name, value in stated.items() if value is not None}
        self._origin: AnyInstance | InstanceGenerator | Recipe | StreamRecipe
        if instance is not None:
            self._origin = self._as_stated(instance)
            self.num_agents = self._origin.num_agents
        elif generator is not None:
            self._origin = generator
            self.num_agents = self._count_agents()
        else:
            self._origin = recipe(**self._stated)
            self.num_agents = self._origin.num_agents

    @classmethod
    def for_front(cls, front: type, **arguments: Any) -> Self:
        """From the arguments that a front's constructor did not take itself."""
        both = [*_named_arguments(cls), *_named_arguments(front)]
        if "graph" in arguments and "graph" not in both:
            raise InputError(f"{cls.env_id} takes no graph: that needs {GRAPH_ENV_ID}")
        for name in arguments:
            if name in STREAM_ARGUMENTS and name not in both:
                raise InputError(f"{cls.env_id} takes no {name}: that needs {LIFELONG_ENV_ID}")
            require_choice(name, f"{cls.env_id} argument", dict.fromkeys(both))
        return cls(**arguments)

    @property
    def calls_user_code(self) -> bool:
        """To draw an instance."""
        origin = self._origin
        return (
            origin.calls_user_code
            if isinstance(origin, Recipe | StreamRecipe)
            else callable(origin)
        )

    def make_simulator(self, num_envs: int, threads: int = 1) -> Simulator:
        return self._maps.make_batch(num_envs, self.num_agents, threads)

    def begin_episode(self, simulator: Simulator, env: int, rng: np.random.Generator) -> None:
        origin = self._origin
        if isinstance(origin, Recipe):
            cast(TripBatch, simulator).start_drawn(env, functools.partial(origin.draw, rng))
        elif isinstance(origin, StreamRecipe):
            simulator.start(
                env, origin.draw(rng, trip_lengths if simulator.on_grid else measure_trips)
            )
        elif callable(origin):
            simulator.start(env, self.fitting(self._generate(origin, rng)))
        else:
            simulator.start(env, origin)

    def sample(self) -> AnyInstance:
        """One of the instances, drawn without touching any episode."""
        if isinstance(self._origin, Recipe | StreamRecipe):
            return self._origin.draw(np.random.default_rng(0))
        return self._first_generated if callable(self._origin) else self._origin

    def fitting(self, given: object) -> AnyInstance:
        """An instance that the environment's spaces hold."""
        instance = self._playable(given)
        if instance.num_agents != self.num_agents:
            raise InputError(
                f"the instance has {instance.num_agents} agents, but the environment's spaces are "
                f"for {self.num_agents}: make one with num_agents={instance.num_agents}"
            )
        self._maps.check(instance)
        return instance

    def _grids(self, view_radius: int) -> Grids:
        origin, shape = self._origin, (1, 1)
        if isinstance(origin, Recipe | StreamRecipe):
            shape = origin.maps.shape
        elif not callable(origin):
            shape = require_grid(origin, self.env_id).shape
        return Grids(view_radius, shape)

    def _known_graph(self, may_generate: bool) -> Graph | None:
        """The graph of every instance, or else of the generator's first."""
        origin = self._origin
        if isinstance(origin, Recipe | StreamRecipe):
            return origin.maps.map if isinstance(origin.maps.map, Graph) else None
        return self.sample().graph if may_generate or not callable(origin) else None

    def _playable(self, given: object) -> AnyInstance:
        instance = as_instance(given)
        if (needed := env_id_for(instance)) != self.env_id:
            raise InputError(f"{self.env_id} cannot play {instance!r}: that needs {needed}")
        return instance

    @functools.cached_property
    def _first_generated(self) -> AnyInstance:
        """Gives the sizes of the spaces that the arguments leave open."""
        assert callable(self._origin)
        return self._generate(self._origin, np.random.default_rng(0))

    def _count_agents(self) -> int:
        if "num_agents" not in self._stated:
            return self._first_generated.num_agents
        count = require_integer(self._stated["num_agents"], "num_agents", low=1)
        check_limits(agents=count)
        return count

    def _generate(self, generator: InstanceGenerator, rng: np.random.Generator) -> AnyInstance:
        made: object = generator(rng)
        if not isinstance(made, AnyInstance | Mapping):
            raise InputError(f"the generator must return an Instance, not {shown(made)}")
        instance = as_instance(made)
        if self.env_id == ENV_ID and (needed := env_id_for(instance)) != ENV_ID:
            telling = "max_moves" if needed == GRAPH_ENV_ID else "dispatcher"
            raise InputError(
                f"the generator gave {instance!r}: that needs {needed}, "
                f"which parallel_env and evaluate choose when they also get {telling}="
            )
        return self._as_stated(instance)

    def _as_stated(self, given: object) -> AnyInstance:
        """Refuse to play by other rules than the arguments name."""
        instance = self._playable(given)
        for name, value in self._stated.items():
            if value != getattr(instance, name):
                raise InputError(
                    f"{name} is {shown(value)}, but the instance has {name} "
                    f"{getattr(instance, name)!r}: leave the argument out or change the instance"
                )
        return instance


def env_id_for(instance: AnyInstance) -> str:
    if isinstance(instance, LifelongInstance):
        return LIFELONG_ENV_ID
    return ENV_ID if instance.graph is None else GRAPH_ENV_ID


def as_instance(given: object) -> AnyInstance:
    if isinstance(given, Legs):
        raise InputError(
            "a lifelong state's instance has only the next stops, and cannot be played"
        )
    if isinstance(given, AnyInstance):
        return given
    if isinstance(given, Mapping):
        return (LifelongInstance if "tasks" in given else Instance).from_dict(given)
    if isinstance(given, str | os.PathLike):
        from mapftw_env.formats._catalogue import holds_tasks  # most programs read no file

        return (LifelongInstance if holds_tasks(given) else Instance).load(given)
    raise InputError(f"instance must be an Instance, its dict or a path, not {shown(given)}")


def _named_arguments(constructor: type) -> list[str]:
    parameters = inspect.signature(constructor).parameters.values()
    return [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
