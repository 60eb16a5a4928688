"""Homes of their own for all agents, near where they would like to wait and out of others' way."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from .._adjacency import Adjacency, adjacent
from .._problem import NONE
from .itineraries import Itineraries

_SEVERAL = -2
# With no more moves than this, a vertex is part of a corridor: nobody can be passed there.
_CORRIDOR_DEGREE = 2
_MOST_LOOKED_AT = 512


class Parking(NamedTuple):
    successors: Adjacency
    components: Int32s  # (vertices,)
    needed_by: Int32s  # (vertices,): an agent, NONE or _SEVERAL
    seen_by: Int32s  # (vertices,): the last agent to have looked at it
    queue: Int32s


def make_parking(successors: Adjacency, components: Int32s) -> Parking:
    needed_by, seen_by = np.full((2, len(components)), NONE, np.int32)
    return Parking(successors, components, needed_by, seen_by, np.empty(_MOST_LOOKED_AT, np.int32))


@kernel
def keep_routes_clear(parking: Parking, itineraries: Itineraries, starts: Int32s) -> None:
    """Bar the others from each agent's stops, and from the corridors that lead to them."""
    for agent in range(len(starts)):
        vertex = integer(starts[agent])
        for stop in itineraries.stops[agent, : itineraries.home_stages[agent]]:
            distances = itineraries.distances[stop.row]
            while vertex != stop.vertex:
                vertex = _step_towards(parking.successors, distances, vertex)
                if parking.successors.degrees[vertex] <= _CORRIDOR_DEGREE:
                    _need(parking, agent, vertex)
            _need(parking, agent, vertex)


@inlined
def _step_towards(successors: Adjacency, distances: Int32s, origin: int) -> int:
    for vertex in adjacent(successors, origin):
        if distances[vertex] < distances[origin]:
            return integer(vertex)
    return origin


@inlined
def _need(parking: Parking, agent: int, vertex: int) -> None:
    is_ours = parking.needed_by[vertex] == NONE or parking.needed_by[vertex] == agent
    parking.needed_by[vertex] = agent if is_ours else _SEVERAL


@kernel
def park(parking: Parking, order: Int64s, homes: Int32s) -> None:
    """Move each of `homes` to the nearest vertex that no other agent needs, if one is near."""
    for agent in order:
        homes[agent] = _nearest_unneeded(parking, agent, integer(homes[agent]))
        _need(parking, agent, integer(homes[agent]))


@subroutine
def _nearest_unneeded(parking: Parking, agent: int, wanted: int) -> int:
    """Within the component of `wanted`, so that the agent can come back."""
    queue, size = parking.queue, 1
    queue[0], parking.seen_by[wanted] = wanted, agent
    for index in range(len(queue)):
        if index == size:
            break
        if parking.needed_by[queue[index]] == NONE or parking.needed_by[queue[index]] == agent:
            return integer(queue[index])
        for vertex in adjacent(parking.successors, queue[index]):
            is_new = parking.seen_by[vertex] != agent and size < len(queue)
            if is_new and parking.components[vertex] == parking.components[wanted]:
                queue[size], parking.seen_by[vertex] = vertex, agent
                size += 1
    return wanted
