"""How to split a conflict in two. Every conflict-free plan survives in at least one branch."""

from collections.abc import Sequence

from .constraints import Branch, Conflict, Route, move_ban, vertex_ban
from .timetable import FOREVER, NONE


def plain_split(
    conflict: Conflict, routes: Sequence[Route], parking: Sequence[int]
) -> list[Branch]:
    """One agent or the other keeps off the vertex or the edge at that time."""
    time, agent, other, vertex, target = conflict
    if target == NONE:
        ban = other_ban = vertex_ban(vertex, time, time)
    else:
        ban, other_ban = move_ban(vertex, target, time), move_ban(target, vertex, time)
    return [
        (routes[agent].constraints.banning([ban], parking[agent]),),
        (routes[other].constraints.banning([other_ban], parking[other]),),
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
    closed = routes[passer].constraints.banning(
        [vertex_ban(vertex, time, FOREVER)], parking[passer]
    )
    return [
        (own._replace(earliest=time + 1),),
        (own._replace(latest=min(own.latest, time)), closed),
    ]
