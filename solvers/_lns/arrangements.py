"""All joint moves on a tiny graph, for many arrangements of the agents at once.

An arrangement is one integer, with four bits for each agent's vertex. Which joint moves are legal
depends only on the set of occupied vertices, so they are listed once for each set.
"""

from collections.abc import Iterator

import numpy as np

from mapftw_env._arrays import Int64s

from .._adjacency import Adjacency
from .._work import OutOfRoomError

_BITS = 4
MOST_VERTICES = 15
_MOST_JOINT_MOVES, _MOVES_PER_BATCH = 50_000, 100_000


def packed(vertices: Int64s) -> Int64s:
    """From `(arrangements, agents)`."""
    keys: Int64s = (vertices << _BITS * np.arange(vertices.shape[1])).sum(axis=1)
    return keys


def unpacked(keys: Int64s, agents: int) -> Int64s:
    return keys[:, None] >> _BITS * np.arange(agents) & (1 << _BITS) - 1


class JointMoves:
    """Along `moves`: the successors, or the predecessors. Nobody vanishes."""

    def __init__(self, moves: Adjacency, agents: int) -> None:
        self._moves, self._agents = moves, agents
        self._known: dict[int, Int64s] = {}

    def batches(self, keys: Int64s) -> Iterator[tuple[Int64s, Int64s]]:
        """Some of `keys`, and `(those, joint moves)` where each joint move takes them."""
        vertices = unpacked(keys, self._agents)
        occupied = (1 << vertices).sum(axis=1)
        order = np.argsort(occupied, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(occupied[order])) + 1):
            shifts = self._shifts(int(occupied[group[0]]))
            size = max(1, _MOVES_PER_BATCH // shifts.shape[1])
            for batch in np.split(group, range(size, len(group), size)):
                targets = np.repeat(keys[batch, None], shifts.shape[1], axis=1)
                for agent, row in enumerate(vertices[batch].T):
                    targets += (shifts << _BITS * agent)[row]
                yield keys[batch], targets

    def _shifts(self, occupied: int) -> Int64s:
        """`(vertices, joint moves)`: the change in the vertex of whoever is there."""
        if occupied not in self._known:
            stay = np.arange(len(self._moves.degrees))
            targets, decided = stay[None], [x for x in stay.tolist() if occupied >> x & 1]
            for count, vertex in enumerate(decided):
                targets = self._with_move_of(vertex, targets, decided[:count])
            self._known[occupied] = np.ascontiguousarray((targets - stay).T)
        return self._known[occupied]

    def _with_move_of(self, vertex: int, targets: Int64s, decided: list[int]) -> Int64s:
        """Each row of `targets` with each move from `vertex` that conflicts with none in it."""
        parts = []
        for target in (vertex, *self._moves.table[vertex, : self._moves.degrees[vertex]]):
            is_free = (targets[:, decided] != target).all(axis=1)
            is_swap = (targets[:, target] == vertex) & (target in decided)
            parts.append(targets[is_free & ~is_swap])
            parts[-1][:, vertex] = target
        if sum(map(len, parts)) > _MOST_JOINT_MOVES:
            raise OutOfRoomError
        return np.concatenate(parts)
