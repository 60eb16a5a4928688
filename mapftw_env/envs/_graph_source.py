"""The arguments of `MAPFTW-Graph-v0`."""

from typing import Any

from mapftw_env._errors import InputError
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import Windows
from mapftw_env._registration import GRAPH_ENV_ID
from mapftw_env.envs._maps import Graphs
from mapftw_env.envs._source import InstanceGenerator, InstanceLike, Source
from mapftw_env.generation._arguments import GraphArgument, chosen_map


class GraphSource(Source):
    """`MapftwGraphEnv` documents the arguments."""

    env_id = GRAPH_ENV_ID

    def __init__(
        self,
        *,
        graph: GraphArgument | None = None,
        step: float | None = None,
        num_agents: int | None = None,
        windows: Windows = "mixed",
        on_goal: str | None = None,
        horizon: int | None = None,
        instance: InstanceLike | None = None,
        generator: InstanceGenerator | None = None,
        view_radius: int = 5,
        max_moves: int | None = None,
        max_nearby: int = 8,
    ) -> None:
        if sum(origin is not None for origin in (graph, instance, generator)) != 1:
            raise InputError(f"{GRAPH_ENV_ID} needs exactly one of graph, instance and generator")
        chosen = chosen_map("random", graph, step)

        def recipe(**rules: Any) -> Recipe:
            return Recipe(windows=windows, map=chosen, **rules)

        super().__init__(
            instance, generator, recipe, num_agents=num_agents, on_goal=on_goal, horizon=horizon
        )
        known = self._known_graph(may_generate=max_moves is None)
        self._maps = Graphs(view_radius, max_moves, max_nearby, known)
