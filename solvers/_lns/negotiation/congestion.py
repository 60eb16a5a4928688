"""Routes that may collide, and a cost for each cell and edge at each time.

The grid is laid out flat, walls included, with a wall all round. So a cell's neighbours lie at
fixed offsets, and with 16-bit costs a whole time step is a few vector operations.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, UInt16s
from mapftw_env._jit import inlined, integer, kernel, subroutine

from ..._problem import Path, Problem, trimmed

# What an agent can use in a step. An edge is filed under the lower of its two cells.
CELL, ACROSS, DOWN = range(3)
# The cost of a wall, and the most that anything costs. Twice this fits in 16 bits.
MOST_COST = 30_000
PER_USER, PER_MOVE = 100, 3
_PER_COLLISION = 20  # for each agent that finds itself in it
_HISTORY_BITS = 3  # behind the binary point
_DECAY = 16  # history loses one part in so many
_BYTES_PER_CELL = 20  # at each time, with the route search's table


class Congestion(NamedTuple):
    width: int  # of a row of cells
    cells: Int32s  # (vertices,): the cell of each
    base: UInt16s  # (3, cells): the cost when nobody has ever been there
    users: UInt16s  # (times, 3, cells): how many routes use it
    history: UInt16s  # (times, 3, cells): what past collisions add to its cost
    costs: UInt16s  # (times, 3, cells)
    routes: Int32s  # (agents, times): cells
    lengths: Int32s  # (agents,): all the times, unless the agent vanishes; 0 with no route


def _padded_shape(problem: Problem) -> tuple[int, int]:
    """One column of wall serves as both the right and the left edge."""
    rows, columns = np.ptp(problem.cells, axis=0) + 1
    return int(rows) + 2, int(columns) + 1


def bytes_per_time(problem: Problem) -> int:
    height, width = _padded_shape(problem)
    return _BYTES_PER_CELL * height * width + 4 * len(problem.starts)


def make_congestion(problem: Problem, times: int) -> Congestion:
    """Congestion with no routes. Its costs are unset until `decay` has run."""
    height, width = _padded_shape(problem)
    rows, columns = (problem.cells - problem.cells.min(axis=0)).T
    cells = ((rows + 1) * width + columns).astype(np.int32)
    base = np.full((3, height * width), PER_MOVE, np.uint16)
    base[CELL] = MOST_COST
    base[CELL, cells] = 0
    return Congestion(
        width=width,
        cells=cells,
        base=base,
        users=np.zeros((times, *base.shape), np.uint16),
        history=np.zeros((times, *base.shape), np.uint16),
        costs=np.empty((times, *base.shape), np.uint16),
        routes=np.zeros((len(problem.starts), times), np.int32),
        lengths=np.zeros(len(problem.starts), np.int32),
    )


def paths_of(congestion: Congestion) -> list[Path]:
    vertex_at = np.zeros(congestion.base.shape[1], np.int32)
    vertex_at[congestion.cells] = np.arange(len(congestion.cells))
    walks = zip(vertex_at[congestion.routes], congestion.lengths, strict=True)
    return [trimmed(walk[:length]) for walk, length in walks]


@inlined
def edge_between(one: int, other: int) -> tuple[int, int]:
    return ACROSS if abs(one - other) == 1 else DOWN, integer(min(one, other))


@subroutine
def add_usage(congestion: Congestion, agent: int, change: int) -> None:
    """Add the agent's route to the users, or with a `change` of -1 take it out."""
    route = congestion.routes[agent]
    for time in range(1, congestion.lengths[agent]):
        _add_user(congestion, time, CELL, route[time], change)
        if route[time] != route[time - 1]:
            kind, cell = edge_between(route[time], route[time - 1])
            _add_user(congestion, time, kind, cell, change)


@subroutine
def charge_collisions(congestion: Congestion, agent: int) -> bool:
    """Add to the history wherever the agent's route collides. Returns whether it does.

    The costs there follow when the route is taken out.
    """
    route, collides = congestion.routes[agent], False
    for time in range(1, congestion.lengths[agent]):
        collides |= _charge(congestion, time, CELL, route[time])
        if route[time] != route[time - 1]:
            kind, cell = edge_between(route[time], route[time - 1])
            collides |= _charge(congestion, time, kind, cell)
    return collides


@kernel
def decay(congestion: Congestion, begin: int, end: int) -> None:
    """Set the costs of these times, after forgetting a little of their history.

    Otherwise old collisions would keep the crowd out of space that is free by now.
    """
    for time in range(begin, end):
        for kind in range(3):
            base, users = congestion.base[kind], congestion.users[time, kind]
            history, costs = congestion.history[time, kind], congestion.costs[time, kind]
            for cell in range(len(base)):
                history[cell] -= (history[cell] + _DECAY - 1) // _DECAY
                costs[cell] = _cost(base[cell], users[cell], history[cell])


@inlined
def _cost(base: int, users: int, history: int) -> int:
    cost = integer(base) + PER_USER * integer(users) + (integer(history) >> _HISTORY_BITS)
    return min(MOST_COST, cost)


@inlined
def _add_user(congestion: Congestion, time: int, kind: int, cell: int, change: int) -> None:
    at = (time, kind, cell)
    congestion.users[at] += change
    congestion.costs[at] = _cost(
        congestion.base[kind, cell], congestion.users[at], congestion.history[at]
    )


@inlined
def _charge(congestion: Congestion, time: int, kind: int, cell: int) -> bool:
    at = (time, kind, cell)
    if congestion.users[at] <= 1:
        return False
    congestion.history[at] = min(0xFFFF, congestion.history[at] + (_PER_COLLISION << _HISTORY_BITS))
    return True
