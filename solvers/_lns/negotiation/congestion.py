"""Routes that may collide, and a congestion cost for each resource at each time.

Costs have 16 bits, so that many fit in the processor's caches and vectors.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, UInt16s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from ..._problem import NONE, Path, Problem, trimmed
from .layout import Layout, count_resources, make_layout

# The cost of a wall, and the most that anything costs. Twice this fits in 16 bits.
MOST_COST = 30_000
PER_USER, PER_MOVE = 100, 3
_PER_COLLISION = 20  # for each agent that finds itself in it
_HISTORY_BITS = 3  # behind the binary point
_DECAY = 16  # history loses one part in so many
_BYTES_PER_RESOURCE = 20 / 3  # at each time, with the route search's table


class Congestion(NamedTuple):
    layout: Layout
    base: UInt16s  # (resources,): the cost when nobody has ever been there
    users: UInt16s  # (times, resources): how many routes use it
    history: UInt16s  # (times, resources): what past collisions add to its cost
    costs: UInt16s  # (times, resources)
    routes: Int32s  # (agents, times): cells
    arcs: Int32s  # (agents, times): by which each of those is entered; NONE after a wait
    lengths: Int32s  # (agents,): all the times, unless the agent vanishes; 0 with no route


def bytes_per_time(problem: Problem) -> int:
    return round(_BYTES_PER_RESOURCE * count_resources(problem)) + 8 * len(problem.starts)


def make_congestion(problem: Problem, times: int) -> Congestion:
    """Congestion with no routes. Its costs are unset until `decay` has run."""
    layout, agents = make_layout(problem), len(problem.starts)
    base = np.full(count_resources(problem), PER_MOVE, np.uint16)
    base[: len(layout.rows)] = MOST_COST
    base[layout.cells] = 0
    return Congestion(
        layout=layout,
        base=base,
        users=np.zeros((times, len(base)), np.uint16),
        history=np.zeros((times, len(base)), np.uint16),
        costs=np.empty((times, len(base)), np.uint16),
        routes=np.zeros((agents, times), np.int32),
        arcs=np.empty((agents, times), np.int32),
        lengths=np.zeros(agents, np.int32),
    )


def paths_of(congestion: Congestion) -> list[Path]:
    layout = congestion.layout
    vertex_at = np.zeros(len(layout.rows), np.int32)
    vertex_at[layout.cells] = np.arange(len(layout.cells))
    walks = zip(vertex_at[congestion.routes], congestion.lengths, strict=True)
    return [trimmed(walk[:length]) for walk, length in walks]


@subroutine
def add_usage(congestion: Congestion, agent: int, change: int) -> None:
    """Add the agent's route to the users, or with a `change` of -1 take it out."""
    route, arcs = congestion.routes[agent], congestion.arcs[agent]
    for time in range(1, congestion.lengths[agent]):
        _add_user(congestion, time, route[time], change)
        if arcs[time] != NONE:
            for resource in congestion.layout.resources[arcs[time]]:
                if resource != NONE:
                    _add_user(congestion, time, resource, change)


@subroutine
def charge_collisions(congestion: Congestion, agent: int) -> bool:
    """Add to the history wherever the agent's route collides. Returns whether it does.

    The costs there follow when the route is taken out.
    """
    route, arcs, collides = congestion.routes[agent], congestion.arcs[agent], False
    for time in range(1, congestion.lengths[agent]):
        collides |= _charge(congestion, time, route[time])
        if arcs[time] != NONE:
            for resource in congestion.layout.resources[arcs[time]]:
                if resource != NONE:
                    collides |= _charge(congestion, time, resource)
    return collides


@kernel
def decay(congestion: Congestion, begin: int, end: int) -> None:
    """Set the costs of these times, after forgetting a little of their history.

    Otherwise old collisions would keep the crowd out of space that is free by now.
    """
    base = congestion.base
    for time in range(begin, end):
        users, costs = congestion.users[time], congestion.costs[time]
        history = congestion.history[time]
        for resource in range(len(base)):
            history[resource] -= (history[resource] + _DECAY - 1) // _DECAY
            costs[resource] = _cost(base[resource], users[resource], history[resource])


@inlined
def _cost(base: int, users: int, history: int) -> int:
    cost = integer(base) + PER_USER * integer(users) + (integer(history) >> _HISTORY_BITS)
    return min(MOST_COST, cost)


@inlined
def _add_user(congestion: Congestion, time: int, resource: int, change: int) -> None:
    at, base = (time, resource), congestion.base[resource]
    congestion.users[at] += change
    congestion.costs[at] = _cost(base, congestion.users[at], congestion.history[at])


@inlined
def _charge(congestion: Congestion, time: int, resource: int) -> bool:
    at = (time, resource)
    if congestion.users[at] <= 1:
        return False
    congestion.history[at] = min(0xFFFF, congestion.history[at] + (_PER_COLLISION << _HISTORY_BITS))
    return True
