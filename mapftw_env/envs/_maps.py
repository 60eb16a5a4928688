"""The maps that an environment's spaces are for, and the simulator that moves agents on them."""

from mapftw_env._errors import InputError, require_integer
from mapftw_env._problem.graph import Graph, graph_topology
from mapftw_env._problem.limits import MAX_DEGREE
from mapftw_env._problem.maps import BaseInstance
from mapftw_env._simulation.graph.batch import GraphBatch
from mapftw_env._simulation.grid.batch import GridBatch


class Grids:
    """All grids. Room is made for the `shape` beforehand."""

    def __init__(self, view_radius: int, shape: tuple[int, int]) -> None:
        self._view_radius, self._shape = view_radius, shape

    def make_batch(self, num_envs: int, num_agents: int, threads: int) -> GridBatch:
        return GridBatch(num_envs, num_agents, self._view_radius, threads, self._shape)

    def check(self, instance: BaseInstance) -> None:
        if instance.grid is None:
            raise InputError(
                "the instance is on a graph, but the environment's spaces are a grid's"
            )


class Graphs:
    """Those with at most `max_moves` moves out of a vertex: by default, as the `known` one has."""

    def __init__(
        self, view_radius: int, max_moves: int | None, max_nearby: int, known: Graph | None
    ) -> None:
        if max_moves is None and known is not None:
            max_moves = _most_moves(known)
        self._max_moves = require_integer(max_moves, "max_moves", 0, MAX_DEGREE)
        self._view_radius, self._max_nearby, self._vertices = view_radius, max_nearby, 1
        if known is not None:
            self._check_moves(known)
            self._vertices = len(known.vertices)

    def make_batch(self, num_envs: int, num_agents: int, threads: int) -> GraphBatch:
        sizes = self._view_radius, self._max_moves, self._max_nearby
        return GraphBatch(num_envs, num_agents, *sizes, threads, self._vertices)

    def check(self, instance: BaseInstance) -> None:
        if instance.graph is None:
            raise InputError(
                "the instance is on a grid, but the environment's spaces are a graph's"
            )
        self._check_moves(instance.graph)

    def _check_moves(self, graph: Graph) -> None:
        if (moves := _most_moves(graph)) > self._max_moves:
            raise InputError(
                f"the graph has a vertex with {moves} moves, but the environment's spaces are for "
                f"{self._max_moves}: make one with max_moves={moves} or more"
            )


def _most_moves(graph: Graph) -> int:
    return graph_topology(graph).num_actions - 1
