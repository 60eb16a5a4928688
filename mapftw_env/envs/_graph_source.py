"""The arguments of `MAPFTW-Graph-v0`."""

from typing import Any

from mapftw_env._errors import InputError, require_integer
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import Windows
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.limits import MAX_DEGREE
from mapftw_env._problem.roadmap import Graph, graph_topology
from mapftw_env._registration import GRAPH_ENV_ID
from mapftw_env._simulation.graph.batch import GraphBatch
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
        self._view_radius, self._max_nearby = view_radius, max_nearby
        if max_moves is not None:
            self._max_moves = require_integer(max_moves, "max_moves", 0, MAX_DEGREE)
        known = chosen if isinstance(chosen, Graph) else None
        if isinstance(self._origin, Instance):
            known = self._origin.graph
        elif known is None and max_moves is None:
            known = self._first_generated.graph
        if known is not None and max_moves is None:
            self._max_moves = _most_moves(known)
        self._vertices = 1 if known is None else len(self._within_max_moves(known).vertices)

    def make_simulator(self, num_envs: int, threads: int = 1) -> GraphBatch:
        sizes = self._view_radius, self._max_moves, self._max_nearby
        return GraphBatch(num_envs, self.num_agents, *sizes, threads, self._vertices)

    def fitting(self, given: object) -> Instance:
        instance = super().fitting(given)
        assert instance.graph is not None
        self._within_max_moves(instance.graph)
        return instance

    def _within_max_moves(self, graph: Graph) -> Graph:
        if (moves := _most_moves(graph)) > self._max_moves:
            raise InputError(
                f"the graph has a vertex with {moves} moves, but the environment's spaces are for "
                f"{self._max_moves}: make one with max_moves={moves} or more"
            )
        return graph


def _most_moves(graph: Graph) -> int:
    return graph_topology(graph).num_actions - 1
