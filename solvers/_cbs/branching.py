"""How to split a conflict in two. Every conflict-free plan survives in at least one branch."""

from collections.abc import Sequence

from .._problem import FOREVER, NONE
from .._search.constraints import Conflict, Constraints, Route, edge_constraint, vertex_constraint

# One child of a node: new constraints for some agents, of which only the last needs a new path.
Branch = tuple[Constraints, ...]


def plain_split(
    conflict: Conflict, routes: Sequence[Route], parking: Sequence[int]
) -> list[Branch]:
    """One agent or the other keeps off the vertex or the edge at that time."""
    time, agent, other, vertex, target = conflict
    if target == NONE:
        constraint = other_constraint = vertex_constraint(vertex, time, time)
    else:
        constraint, other_constraint = (
            edge_constraint(vertex, target, time),
            edge_constraint(target, vertex, time),
        )
    return [
        (routes[agent].constraints.extended([constraint], parking[agent]),),
        (routes[other].constraints.extended([other_constraint], parking[other]),),
    ]


def parked_agent(conflict: Conflict, routes: Sequence[Route], parking: Sequence[int]) -> int:
    """The agent that has already arrived where the conflict is, or NONE."""
    time, agent, other, vertex, target = conflict
    if target == NONE:
        for each in (agent, other):
            if vertex == parking[each] and time >= routes[each].arrival:
                return each
    return NONE


def target_split(
    conflict: Conflict, parked: int, routes: Sequence[Route], parking: Sequence[int]
) -> list[Branch]:
    """The parked agent arrives after the conflict, or else its goal is closed from then on."""
    time, agent, other, vertex, _ = conflict
    passer, own = agent + other - parked, routes[parked].constraints
    closed = routes[passer].constraints.extended(
        [vertex_constraint(vertex, time, FOREVER)], parking[passer]
    )
    return [
        (own._replace(earliest=time + 1),),
        (own._replace(latest=min(own.latest, time)), closed),
    ]
