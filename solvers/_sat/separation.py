"""The clauses that keep agents apart."""

from collections.abc import Iterator, Sequence

import numpy as np

from mapftw_env._arrays import Bools, Int64s

from .arrivals import Arrival
from .formula import FALSE
from .moves import Moves

# The SAT solver works out smaller crossings by itself.
_LEAST_SHARED_NODES_IN_A_CROSSING = 30
_MOST_CLAUSES_FOR_A_CROSSING = 2_000


def collision_clauses(first: Moves, first_level: int, second: Moves) -> Iterator[Int64s]:
    """Keep `second` from sharing or swapping into the nodes of `first` from `first_level` up."""
    vertices, times = first.nodes(first_level)
    here = first.at(vertices, times)
    yield -np.column_stack([here, second.at(vertices, times)])
    other_before = second.at(vertices, times - 1)
    near = np.flatnonzero(other_before != FALSE)
    for batch, steps in first.origins(vertices[near]):
        nodes, origins = near[batch, None], steps[:, 1:]
        own_move = (first.at(origins, times[nodes] - 1), here[nodes])
        other_move = (other_before[nodes], second.at(origins, times[nodes]))
        yield -np.stack(np.broadcast_arrays(*own_move, *other_move), axis=-1).reshape(-1, 4)


def parking_clauses(
    moves: Moves, first_level: int, goal_owners: Int64s, arrivals: Sequence[Arrival]
) -> Int64s:
    """Standing on another agent's goal makes that agent arrive later."""
    vertices, times = moves.nodes(first_level)
    taken = (goal_owners[vertices] >= 0) & (vertices != moves.goal)
    vertices, times = vertices[taken], times[taken]
    visits = zip(goal_owners[vertices].tolist(), times.tolist(), strict=True)
    later = np.array([arrivals[owner].later(time) for owner, time in visits], dtype=np.int64)
    return np.column_stack([-moves.at(vertices, times), later])


def crossing_clauses(first: Moves, second: Moves) -> Iterator[Int64s]:
    """Pairs of nodes that two undelayed agents cannot both reach, the latest pairs first.

    Where shortest paths must cross in open space, all of them collide. Clause learning takes
    minutes to see that on a large map.
    """
    vertices, times = first.nodes(0, 1)
    if np.count_nonzero(second.undelayed(vertices, times)) < _LEAST_SHARED_NODES_IN_A_CROSSING:
        return
    room = _MOST_CLAUSES_FOR_A_CROSSING
    for time, own, other, reachable in reversed(list(_joint_layers(first, second))):
        rows, columns = np.nonzero(~reachable & (own[:, None] != other))
        when = np.full(len(rows), time)
        yield -np.column_stack([first.at(own[rows], when), second.at(other[columns], when)])
        room -= len(rows)
        if room <= 0:
            return


def _joint_layers(first: Moves, second: Moves) -> Iterator[tuple[int, Int64s, Int64s, Bools]]:
    """At each time, both agents' undelayed vertices and which pairs they can be on together."""
    own_layers, other_layers = _undelayed_layers(first), _undelayed_layers(second)
    reachable = np.ones((1, 1), dtype=np.bool_)
    for time in range(1, min(len(own_layers), len(other_layers))):
        own, other = own_layers[time], other_layers[time]
        reachable = _step(first, own_layers[time - 1], own, reachable)
        reachable = _step(second, other_layers[time - 1], other, reachable.T).T
        reachable &= own[:, None] != other
        yield time, own, other, reachable


def _undelayed_layers(moves: Moves) -> list[Int64s]:
    vertices, times = moves.nodes(0, 1)
    in_order = vertices[np.lexsort((vertices, times))]
    return np.split(in_order, np.cumsum(np.bincount(times))[:-1])


def _step(moves: Moves, before: Int64s, after: Int64s, reachable: Bools) -> Bools:
    """From a row of `reachable` per vertex of the sorted `before`, one per vertex of `after`."""
    reached = np.empty((len(after), reachable.shape[1]), dtype=np.bool_)
    for batch, origins in moves.origins(after):
        rows = np.searchsorted(before, origins).clip(max=len(before) - 1)
        reached[batch] = np.any(reachable[rows] & (before[rows] == origins)[:, :, None], axis=1)
    return reached
