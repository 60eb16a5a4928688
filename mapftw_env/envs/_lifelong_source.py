"""The arguments of `MAPFTW-Lifelong-v0`."""

import functools
from collections.abc import Sequence
from typing import Any

from mapftw_env._errors import InputError, shown, suggestion
from mapftw_env._generation.map_source import Size
from mapftw_env._generation.tasks import StreamRecipe
from mapftw_env._generation.windows import TaskWindows
from mapftw_env._registration import LIFELONG_ENV_ID
from mapftw_env._simulation.lifelong.batch import LifelongBatch
from mapftw_env._simulation.lifelong.dispatch import Rule
from mapftw_env._simulation.lifelong.queues import Dispatcher
from mapftw_env._user_code import imported, is_reference
from mapftw_env.envs._maps import Graphs
from mapftw_env.envs._source import InstanceGenerator, InstanceLike, Source
from mapftw_env.generation._arguments import GraphArgument, MapArgument, chosen_map, chosen_stops

DISPATCHERS = ("nearest", "deadline", "lns")


class LifelongSource(Source):
    """`MapftwLifelongEnv` documents the arguments."""

    env_id = LIFELONG_ENV_ID

    def __init__(
        self,
        *,
        size: Size = 32,
        num_agents: int | None = None,
        num_tasks: int | None = None,
        rate: float | None = None,
        dispatcher: str | Dispatcher = "nearest",
        density: float = 0.2,
        windows: TaskWindows = "mixed",
        map: MapArgument = "random",
        graph: GraphArgument | None = None,
        step: float | None = None,
        stops: Sequence[Any] | None = None,
        horizon: int | None = None,
        instance: InstanceLike | None = None,
        generator: InstanceGenerator | None = None,
        view_radius: int = 5,
        max_moves: int | None = None,
        max_nearby: int = 8,
    ) -> None:
        self._dispatcher = load_dispatcher(dispatcher)
        if instance is not None or generator is not None:
            given = {"graph": graph, "step": step, "rate": rate, "stops": stops}
            given["windows"] = None if isinstance(windows, str) and windows == "mixed" else windows
            for name, value in given.items():
                if value is not None:
                    raise InputError(
                        f"{name} is for random streams, not an instance or generator: "
                        "formats.load_lifelong_instance reads a file with such options"
                    )

        def recipe(**rules: Any) -> StreamRecipe:
            chosen, places = chosen_map(map, graph, step), chosen_stops(stops, map)
            return StreamRecipe(
                size, rate=rate, density=density, windows=windows, map=chosen, stops=places, **rules
            )

        super().__init__(
            instance, generator, recipe, num_agents=num_agents, num_tasks=num_tasks, horizon=horizon
        )
        known = self._known_graph(may_generate=max_moves is None)
        if known is None and max_moves is None:
            self._maps = self._grids(view_radius)
        elif known is None and generator is None:
            raise InputError("max_moves is for graphs, but the environment is on a grid")
        else:
            self._maps = Graphs(view_radius, max_moves, max_nearby, known)

    def make_simulator(self, num_envs: int, threads: int = 1) -> LifelongBatch:
        make_trips = functools.partial(self._maps.make_batch, num_envs, self.num_agents, threads)
        return LifelongBatch(make_trips, self._dispatcher)


def load_dispatcher(given: object) -> Rule | Dispatcher:
    found: Any = given
    if isinstance(given, str):
        if given == "lns":
            from mapftw_env.solvers._dispatch import lns_queues  # the solvers are slow to import

            return lns_queues
        if given in DISPATCHERS:
            return Rule[given.upper()]
        if not is_reference(given):
            raise InputError(
                f"unknown dispatcher {shown(given)}: {suggestion(given, DISPATCHERS)} "
                "(or give module:name)"
            )
        found = imported(given, "dispatcher")
    if not callable(found) or isinstance(found, type):
        raise InputError(f"the dispatcher {shown(given)} is not a function of the state")
    dispatcher: Dispatcher = found
    return dispatcher
