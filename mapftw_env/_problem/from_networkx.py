"""The vertices and lanes of a NetworkX graph."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.graph_topology import Vertex, as_id
from mapftw_env._problem.lanes import Lane, Point, cut_lanes
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.validation import is_list, parse_point


def is_networkx(value: object) -> bool:
    return any(kind.__module__.startswith("networkx.") for kind in type(value).__mro__) and hasattr(
        value, "is_directed"
    )


def graph_arguments(source: Any, step: float | None) -> dict[str, Any]:
    """The arguments of a `Graph`: see `Graph.from_networkx`."""
    if not is_networkx(source):
        raise InputError(f"expected a NetworkX graph, not {type(source).__name__}")
    check_limits(vertices=len(source))
    ids = {node: node_id(node) for node in source}
    points = {ids[node]: _point(node, data) for node, data in source.nodes(data=True)}
    if len(points) < len(ids):
        raise InputError("two nodes have the same text: relabel them with strings or integers")
    two_way = not source.is_directed()
    lanes = (
        Lane(ids[origin], ids[target], _number(length), two_way)
        for origin, target, length in source.edges(data="length")
    )
    arguments = cut_lanes(points, lanes, step)
    marked = [ids[node] for node, flag in source.nodes(data="intermediate") if flag is True]
    return {**arguments, "intermediate": marked + arguments["intermediate"]}


def node_id(node: object) -> Vertex:
    vertex = as_id(node)
    return str(node) if vertex is None else vertex


def _point(node: object, data: Mapping[str, Any]) -> Point | None:
    pair = data.get("pos", (data["x"], data["y"]) if "x" in data and "y" in data else None)
    if not is_list(pair) or len(pair) != 2:
        return None
    return parse_point([_number(x) for x in pair], f"node {shown(node)}: its position")


def _number(value: Any) -> Any:
    """GraphML files often type numbers as strings."""
    with suppress(ValueError, OverflowError):
        return float(value) if isinstance(value, str | numbers.Real) else value
    return value
