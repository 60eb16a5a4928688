"""Checks on lists of places, each with a message that names the agent or task."""

from typing import Any

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._errors import InputError
from mapftw_env._problem.graph import Graph
from mapftw_env._problem.topology import Place, Topology
from mapftw_env._problem.validation import Label


def parse_places(topology: Topology, places: Any, role: str, label: Label) -> Int32s:
    """Their vertices. `role` is a word such as "start"."""
    vertices = [
        topology.parse_place(place, f"{label(index)}: {role}") for index, place in enumerate(places)
    ]
    return np.array(vertices, dtype=np.int32)


def json_places(graph: Graph | None, positions: Int32s) -> list[Place]:
    listed: list[Any] = positions.tolist()
    return listed if graph is None else [graph.vertices[vertex] for vertex in listed]


def check_distinct(topology: Topology, vertices: Int32s, role: str, label: Label) -> None:
    owners: dict[int, int] = {}
    for agent, vertex in enumerate(vertices.tolist()):
        owner = owners.setdefault(vertex, agent)
        if owner != agent:
            raise InputError(
                f"{label(agent)}: duplicate {role} {topology.shown_in_input(vertex)}, "
                f"shared with {label(owner)}"
            )


def check_reachable(
    topology: Topology, origins: Int32s, targets: Int32s, roles: tuple[str, str], label: Label
) -> None:
    """`roles` are the words for an origin and a target."""
    for index in np.flatnonzero(~topology.are_reachable(origins, targets))[:1].tolist():
        way = slice(index, index + 1)
        only_back = topology.are_reachable(targets[way], origins[way])[0]
        cause = ": one-way lanes lead only the other way" if only_back else ""
        raise InputError(
            f"{label(index)}: {roles[1]} {topology.shown_in_input(targets[index])} "
            f"is unreachable from {roles[0]}{cause}"
        )
