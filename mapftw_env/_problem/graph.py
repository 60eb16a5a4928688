"""An immutable, validated graph whose every move takes one step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float64s, frozen
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.documents import check_keys
from mapftw_env._problem.from_networkx import graph_arguments, is_networkx
from mapftw_env._problem.graph_topology import GraphTopology, Vertex
from mapftw_env._problem.validation import is_list, parse_point

Link = tuple[Vertex, Vertex]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Graph:
    """Vertices, and moves between them that each take one step. Bad input raises `InputError`.

    Loops and repeated links are dropped, and two opposite arcs become an edge. The attributes
    `edges` and `arcs` are sorted in the order of `vertices`.

    Args:
        vertices: their ids, each a string or an integer.
        edges: pairs of ids, which run both ways.
        arcs: pairs of ids, which run from the first to the second.
        positions: an `(x, y)` for each vertex, in their order or by id. Pictures use them.
        intermediate: the ids of vertices that only cut a lane into steps. Random starts, goals and
            stops are never drawn on them.
    """

    vertices: tuple[Vertex, ...]
    edges: tuple[Link, ...]
    arcs: tuple[Link, ...]
    positions: Float64s | None
    intermediate: tuple[Vertex, ...]

    def __init__(
        self,
        vertices: Iterable[Vertex],
        edges: Iterable[Iterable[Vertex]] = (),
        arcs: Iterable[Iterable[Vertex]] = (),
        positions: ArrayLike | Mapping[Any, Any] | None = None,
        *,
        intermediate: Iterable[Vertex] = (),
    ) -> None:
        if not (listed := _listed(vertices, "vertices")):
            raise InputError("the graph has no vertices")
        topology = GraphTopology(listed, _listed(edges, "edges"), _listed(arcs, "arcs"))
        marked = {
            topology.parse_place(vertex, "the intermediate vertex")
            for vertex in _listed(intermediate, "intermediate")
        }
        self.__dict__.update(
            _links(topology),
            vertices=topology.ids,
            positions=None if positions is None else _parse_positions(positions, topology.ids),
            intermediate=tuple(topology.ids[number] for number in sorted(marked)),
            _topology=topology,
        )

    @classmethod
    def from_networkx(cls, graph: Any, step: float | None = None) -> Self:
        """Convert a NetworkX graph of any kind.

        Args:
            graph: a node that is neither a string nor an integer gets `str(node)` as its id.
                Positions are the nodes' `pos`, or their `x` and `y`.
            step: cut each lane of length `L` into `max(1, round(L / step))` moves. `L` is the
                edge's `length`, or else the distance between its ends. `weight` is not used.
        """
        return cls(**graph_arguments(graph, step))

    def to_networkx(self) -> Any:
        """A `networkx.Graph`, or a `DiGraph` if there are arcs. Positions become `pos`."""
        import networkx  # slow to import

        graph = networkx.DiGraph() if self.arcs else networkx.Graph()
        graph.add_nodes_from(self.vertices)
        graph.add_edges_from([*self.edges, *(edge[::-1] for edge in self.edges), *self.arcs])
        if self.positions is not None:
            points = zip(self.vertices, map(tuple, self.positions.tolist()), strict=True)
            networkx.set_node_attributes(graph, dict(points), "pos")
        networkx.set_node_attributes(graph, dict.fromkeys(self.intermediate, True), "intermediate")
        return graph

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`.

        Args:
            data: the constructor's arguments, by name.
        """
        check_keys(data, "the graph", ("vertices",), ("edges", "arcs", "positions", "intermediate"))
        return cls(**data)

    def to_dict(self) -> dict[str, Any]:
        """The `"graph"` object of an instance's JSON form, which carries the version."""
        data: dict[str, Any] = {
            "vertices": list(self.vertices),
            "edges": list(map(list, self.edges)),
            "arcs": list(map(list, self.arcs)),
        }
        if self.positions is not None:
            data["positions"] = self.positions.tolist()
        if self.intermediate:
            data["intermediate"] = list(self.intermediate)
        return data

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        points = None if self.positions is None else self.positions.tobytes()
        return (self.vertices, self.edges, self.arcs, points, self.intermediate)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Graph) and self._identity == other._identity)

    def __hash__(self) -> int:
        return hash((len(self.vertices), len(self.edges), len(self.arcs), self.edges[:16]))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return (
            f"<Graph {len(self.vertices)} vertices, {len(self.edges)} edges, {len(self.arcs)} arcs>"
        )


def graph_topology(graph: Graph) -> GraphTopology:
    topology: GraphTopology = graph.__dict__["_topology"]
    return topology


def as_graph(given: object) -> Graph:
    if isinstance(given, Graph):
        return given
    if isinstance(given, Mapping):
        return Graph.from_dict(given)
    if is_networkx(given):
        return Graph.from_networkx(given)
    raise InputError(f"graph must be a Graph, its dict or a NetworkX graph, not {shown(given)}")


def _listed(values: Any, field: str) -> list[Any]:
    # NetworkX's views of nodes and edges are mappings too, so only a plain one is refused.
    is_scalar = isinstance(values, np.ndarray) and values.ndim == 0
    if is_scalar or isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise InputError(f"the graph's {field} must be a list, not {shown(values)}")
    return list(values)


def _links(topology: GraphTopology) -> dict[str, tuple[Link, ...]]:
    moves = topology.moves()
    origins, targets = moves.T
    is_two_way = topology.actions_between(targets, origins) > 0

    def named(pairs: Any) -> tuple[Link, ...]:
        return tuple(zip(*map(topology.places_of, pairs.T), strict=True))

    return {
        "edges": named(moves[is_two_way & (origins < targets)]),
        "arcs": named(moves[~is_two_way]),
    }


def _parse_positions(positions: Any, vertices: tuple[Vertex, ...]) -> Float64s:
    if isinstance(positions, Mapping):
        positions = [positions.get(vertex) for vertex in vertices]
    if not is_list(positions) or len(positions) != len(vertices):
        raise InputError(
            f"positions must hold an [x, y] for each of the {len(vertices):,} vertices, "
            f"not {shown(positions)}"
        )
    points = [
        parse_point(point, f"the position of vertex {index}")
        for index, point in enumerate(positions)
    ]
    return frozen(np.array(points, dtype=np.float64))
