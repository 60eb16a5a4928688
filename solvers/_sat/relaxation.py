"""The formula so far: which agents are encoded, how widely, and which pairs are kept apart."""

from collections.abc import Collection, Sequence

import numpy as np

from mapftw_env._arrays import Bools

from .._problem import Path, Problem, count_vertices
from .._work import OutOfRoomError, Working
from .arrivals import Arrival
from .blockades import find_blockade
from .corridors import Corridors
from .formula import Formula
from .moves import Moves
from .separation import collision_clauses, crossing_clauses, parking_clauses

Pair = tuple[int, int]

_LEAST_LEVELS_PER_WIDENING = 4
_MOST_NODES_PER_WIDENING = 50_000
# With these, a clause of about 100 bytes and a vertex of 40 per encoded agent, 1.3 GB in all.
_MOST_CLAUSES = 8_000_000
_MOST_VERTICES_TIMES_AGENTS = 12_000_000


class Relaxation:
    """Every plan satisfies the formula at its own cost, so the formula's optimum is a bound."""

    def __init__(self, problem: Problem, formula: Formula) -> None:
        self._problem, self._formula = problem, formula
        self.arrivals = [Arrival(problem, agent, formula) for agent in range(len(problem.starts))]
        self._corridors = Corridors(problem, formula)
        self._moves: dict[int, Moves] = {}
        self._links: dict[int, list[int]] = {}
        self._goal_owners = np.full(count_vertices(problem), -1)
        if not problem.vanish:
            self._goal_owners[problem.goals] = np.arange(len(problem.goals))

    def paths_in(self, model: Bools) -> Working[dict[int, Path]]:
        """The paths of the agents that `model` takes all the way."""
        paths = {}
        for agent, moves in self._moves.items():
            path = moves.path_in(model)
            if path is not None:
                paths[agent] = path
            yield 150
        return paths

    def refine(
        self, collisions: Sequence[Pair], routed: Collection[int], deadlines: list[int]
    ) -> Working[bool]:
        """Add clauses against `collisions`; return whether any were new.

        The model gave paths to the `routed` agents. Any other may need more levels.
        """
        walled_off = set()
        for agent in _members(collisions, but=routed):
            if blockade := find_blockade(self._problem, agent, deadlines):
                self._formula.add([self.arrivals[who].later(t) for who, t in blockade.items()])
                walled_off.add(agent)
            yield 50 + count_vertices(self._problem) // 50
        collisions = [pair for pair in collisions if walled_off.isdisjoint(pair)]
        widened = _members(collisions, but=routed)
        for agent in widened:
            yield from self._widen(agent, deadlines[agent])
        linked = yield from self.link(collisions)
        return bool(walled_off or widened or linked)

    def link(self, pairs: Sequence[Pair]) -> Working[bool]:
        """Keep these pairs of encoded agents apart; return whether any was not yet."""
        new = [(first, second) for first, second in pairs if second not in self._links[first]]
        for first, second in new:
            self._links[first].append(second)
            self._links[second].append(first)
            for clauses in crossing_clauses(self._moves[first], self._moves[second]):
                self._formula.add_rows(clauses)
            yield from self._keep_apart(first, 0, second)
        return bool(new)

    def _widen(self, agent: int, deadline: int) -> Working[None]:
        if agent not in self._moves:
            if len(self._moves) * count_vertices(self._problem) > _MOST_VERTICES_TIMES_AGENTS:
                raise OutOfRoomError
            self._moves[agent] = Moves(self._problem, agent, self.arrivals[agent], self._formula)
            self._links[agent] = []
        moves = self._moves[agent]
        old = moves.levels
        moves.widen(self._wider(moves, deadline))
        self._formula.add_rows(parking_clauses(moves, old, self._goal_owners, self.arrivals))
        yield 1_000 + moves.levels * moves.level_size(moves.levels - 1)
        for other in self._links[agent]:
            yield from self._keep_apart(agent, old, other)

    def _wider(self, moves: Moves, deadline: int) -> int:
        """Towards the deadline, in steps: an agent past its window may take until the horizon."""
        old = moves.levels
        levels = old + max(_LEAST_LEVELS_PER_WIDENING, old // 2)
        if deadline <= self._problem.horizon:
            levels = min(levels, deadline - moves.arrival.shortest + 1)
        affordable = _MOST_NODES_PER_WIDENING // moves.level_size(max(old, levels))
        return max(old + 1, min(levels, old + affordable))

    def _keep_apart(self, agent: int, first_level: int, other: int) -> Working[None]:
        if self._formula.clauses > _MOST_CLAUSES:
            raise OutOfRoomError
        self._corridors.keep_apart(self._moves[agent], self._moves[other])
        for clauses in collision_clauses(self._moves[agent], first_level, self._moves[other]):
            self._formula.add_rows(clauses)
            yield 100 + len(clauses) // 20


def _members(pairs: Sequence[Pair], but: Collection[int]) -> list[int]:
    return sorted({agent for pair in pairs for agent in pair if agent not in but})
