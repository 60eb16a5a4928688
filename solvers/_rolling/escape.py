"""Frees an agent that the window is too short to free, by moving the others as mere obstacles.

The leader pushes them into empty vertices. If it meets a dead end that is full, it retreats to
where they can be cleared out past it. The moves are found one at a time, and then run side by side
on the action dependency graph.
"""

from collections import deque
from collections.abc import Callable, Container, Iterator
from copy import copy
from itertools import islice, pairwise

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.plan import padded_positions

from .._adjacency import Adjacency
from .._problem import NONE
from .._search.dependency_graph import route_of, walk_in_order

_MOST_RETREATS = 256


def escape_paths(
    successors: Adjacency, paths: Int32s, leader: int, distances: Int32s
) -> Int32s | None:
    """Paths on which `leader` gets to the stop of `distances`, if any are found.

    Those that it does not move keep to their rows of `paths`, as far as they can.
    """
    starts = paths[:, 0].tolist()
    board = _cleared_and_walked(_Board(successors, distances, starts, leader))
    if board is None:
        return None
    routes = {agent: deque([(-1, starts[agent])]) for agent, _ in board.moves}
    for step, (agent, vertex) in enumerate(board.moves):
        routes[agent].append((step, vertex))
    for agent, path in enumerate(paths.tolist()):
        routes.setdefault(agent, route_of(path[0], path, len(board.moves)))
    walks = [[start] for start in starts]
    walk_in_order(routes, set(), walks)
    return np.ascontiguousarray(padded_positions(walks).T)


class _Board:
    """Who is where after a list of single moves. Nobody is moved to where the stop is cut off."""

    def __init__(
        self, successors: Adjacency, distances: Int32s, starts: list[int], leader: int
    ) -> None:
        self._successors, self._distances = successors, distances
        self._occupants = {vertex: agent for agent, vertex in enumerate(starts)}
        self.here = starts[leader]
        self.moves: list[tuple[int, int]] = []

    def fork(self) -> "_Board":
        twin = copy(self)
        twin._occupants, twin.moves = dict(self._occupants), list(self.moves)
        return twin

    @property
    def remaining(self) -> int:
        return int(self._distances[self.here])

    def way_to_stop(self) -> list[int]:
        way = [self.here]
        while self._distances[way[-1]]:
            way.append(min(self._beside(way[-1]), key=self._distances.__getitem__))
        return way[1:]

    def retreats(self) -> Iterator[list[int]]:
        """Ways from the leader to every other vertex, the shortest first."""
        return (way[1:] for way in self._ways(self.here, lambda vertex: vertex != self.here))

    def walk(self, way: list[int]) -> bool:
        """Move the leader along `way`, as far as it can push the others."""
        kept = set(way)
        for vertex in way:
            if not (self.vacate(vertex, kept) or self.vacate(vertex, ())):
                return False
            self._move(self.here, vertex)
            self.here = vertex
            kept.discard(vertex)
        return True

    def vacate(self, vertex: int, kept: Container[int]) -> bool:
        """Empty the vertex, and fill instead the nearest empty one that is not to be `kept`."""
        if vertex not in self._occupants:
            return True
        ways = self._ways(vertex, lambda end: end not in self._occupants and end not in kept)
        way = next(ways, None)
        if way is None:
            return False
        # Each agent on the way goes to where the next one was.
        places = [index for index, each in enumerate(way) if each in self._occupants]
        for first, last in reversed(list(pairwise([*places, len(way) - 1]))):
            for origin, target in pairwise(way[first : last + 1]):
                self._move(origin, target)
        return True

    def _move(self, origin: int, target: int) -> None:
        self._occupants[target] = agent = self._occupants.pop(origin)
        self.moves.append((agent, target))

    def _beside(self, vertex: int) -> list[int]:
        row: list[int] = self._successors.table[vertex, : self._successors.degrees[vertex]].tolist()
        return [other for other in row if self._distances[other] != UNREACHABLE]

    def _ways(self, source: int, is_end: Callable[[int], bool]) -> Iterator[list[int]]:
        """By breadth-first search that does not pass the leader."""
        parents, queue = {self.here: NONE, source: NONE}, [source]
        for vertex in queue:
            if is_end(vertex):
                way = [vertex]
                while way[-1] != source:
                    way.append(parents[way[-1]])
                yield way[::-1]
            for other in self._beside(vertex):
                if other not in parents:
                    parents[other] = vertex
                    queue.append(other)


def _cleared_and_walked(board: _Board) -> _Board | None:
    """The board once the leader is on its stop. Each retreat must end nearer than the last."""
    pushed = board.fork()
    pushed.walk(board.way_to_stop())
    while pushed.remaining:
        attempts = (_by_way_of(board, way) for way in islice(board.retreats(), _MOST_RETREATS))
        nearer = (each for each in attempts if each.remaining < pushed.remaining)
        if (found := next(nearer, None)) is None:
            return None
        board = pushed = found
    return pushed


def _by_way_of(board: _Board, retreat: list[int]) -> _Board:
    board = board.fork()
    if board.walk(retreat):
        way = board.way_to_stop()
        kept = set(way)
        for vertex in reversed(way):
            board.vacate(vertex, kept)
        board.walk(way)
    return board
