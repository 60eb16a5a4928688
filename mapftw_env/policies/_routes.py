"""An agent's cheapest routes, when it costs extra to cross a goal on which another has parked."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import inlined, integer, subroutine
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE


class RouteSearch(NamedTuple):
    neighbours: Int32s  # (vertices, 4)
    taken_after: Int32s  # (vertices,): the steps after which someone is parked there
    surcharges: Int32s  # (vertices,): what it then costs extra
    costs: Int32s  # (vertices,): from the start, and UNREACHABLE between searches
    on_route: Bools  # (vertices,)
    reached: Int64s  # (vertices + 1,): those with a cost, the expanded ones first
    queue: Int64s  # (vertices + 1,)


def make_route_search(neighbours: Int32s) -> RouteSearch:
    count = len(neighbours)
    taken_after, surcharges, costs = np.full((3, count), UNREACHABLE, np.int32)
    on_route, lists = np.zeros(count, np.bool_), np.empty((2, count + 1), np.int64)
    return RouteSearch(neighbours, taken_after, surcharges, costs, on_route, *lists)


@subroutine
def find_routes(search: RouteSearch, start: int, goal: int, distances: Int32s) -> int:
    """Mark the vertices of all cheapest routes, by A*. Returns what `clear_routes` needs."""
    search.costs[start], search.reached[0] = 0, start
    expanded, count = 0, 1
    bound = integer(distances[start])
    # The estimates take few values, so a pass over the open list for each beats a heap.
    while bound <= search.costs[goal]:
        index = expanded
        while index < count:
            vertex = search.reached[index]
            if search.costs[vertex] + distances[vertex] == bound:
                search.reached[index], search.reached[expanded] = search.reached[expanded], vertex
                expanded, count = expanded + 1, _expand(search, vertex, count)
            index += 1
        bound = UNREACHABLE
        for vertex in search.reached[expanded:count]:
            bound = min(bound, search.costs[vertex] + distances[vertex])
    _mark_back_from(search, goal)
    return count


@subroutine
def clear_routes(search: RouteSearch, count: int) -> None:
    for vertex in search.reached[:count]:
        search.costs[vertex], search.on_route[vertex] = UNREACHABLE, False


@inlined
def continues_route(search: RouteSearch, vertex: int, onward: int) -> bool:
    """Whether a cheapest route takes this step."""
    if onward == NO_VERTEX:
        return False
    return bool(search.on_route[onward] & _is_cheapest_step(search, vertex, onward))


@inlined
def _is_cheapest_step(search: RouteSearch, vertex: int, onward: int) -> bool:
    return bool(_cost_by(search, vertex, onward) == search.costs[onward])


@inlined
def _cost_by(search: RouteSearch, vertex: int, onward: int) -> int:
    """A route's cost stands in for its time, since passing a parked agent takes time too."""
    cost = search.costs[vertex] + 1
    return integer(cost + search.surcharges[onward] * (cost >= search.taken_after[onward]))


@inlined
def _expand(search: RouteSearch, vertex: int, count: int) -> int:
    for onward in search.neighbours[vertex]:
        if onward != NO_VERTEX:
            search.reached[count] = onward  # kept only if it is new, without a branch to mispredict
            count += search.costs[onward] == UNREACHABLE
            search.costs[onward] = min(search.costs[onward], _cost_by(search, vertex, onward))
    return count


@subroutine
def _mark_back_from(search: RouteSearch, goal: int) -> None:
    search.on_route[goal], search.queue[0] = True, goal
    head, tail = 0, 1
    while head < tail:
        onward = search.queue[head]
        head += 1
        for vertex in search.neighbours[onward]:
            if vertex != NO_VERTEX:
                is_new = _is_cheapest_step(search, vertex, onward) & ~search.on_route[vertex]
                search.on_route[vertex] |= is_new
                search.queue[tail] = vertex
                tail += is_new
