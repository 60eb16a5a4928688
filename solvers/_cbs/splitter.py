"""The choice of the conflict to branch on, and of the rule to split it by."""

from collections.abc import Sequence

from mapftw_env._arrays import Int32s

from .._problem import NONE
from .._search.constraints import Conflict, Route
from .._search.planner import Planner
from .._work import Working
from .branching import Branch, parked_agent, plain_split, target_split
from .options import Options
from .pairs import Dependency, Pairs


class Splitter:
    def __init__(self, planner: Planner, options: Options) -> None:
        self._parking, self._options = planner.parking, options
        self._pairs = Pairs(planner)

    def dependencies(
        self, conflicts: list[Conflict], routes: Sequence[Route]
    ) -> Working[dict[tuple[int, int], Dependency]]:
        """For each pair of agents in conflict."""
        found: dict[tuple[int, int], Dependency] = {}
        if self._options.pairwise or self._options.mutex:
            for conflict in conflicts:
                pair = conflict.pair
                if pair not in found:
                    found[pair] = yield from self._pairs.dependency(
                        routes[pair[0]], routes[pair[1]]
                    )
        return found

    def split(
        self,
        conflicts: list[Conflict],
        routes: Sequence[Route],
        dependencies: dict[tuple[int, int], Dependency],
    ) -> Working[list[Branch]]:
        conflict = min(conflicts)
        if self._options.cardinal and len(conflicts) > 1:
            conflict = yield from self._most_costly(conflicts, routes, dependencies)
        parked = parked_agent(conflict, routes, self._parking)
        one, two = conflict.pair
        if self._options.target and parked != NONE:
            return target_split(conflict, parked, routes, self._parking)
        if self._options.mutex and (deadlines := dependencies[one, two].deadlines):
            return (yield from self._pairs.barrier_split(routes[one], routes[two], deadlines))
        return plain_split(conflict, routes, self._parking)

    def _most_costly(
        self,
        conflicts: list[Conflict],
        routes: Sequence[Route],
        dependencies: dict[tuple[int, int], Dependency],
    ) -> Working[Conflict]:
        singletons = {}
        for agent in {agent for conflict in conflicts for agent in conflict.pair}:
            singletons[agent] = yield from self._pairs.singletons(routes[agent])

        def rank(conflict: Conflict) -> tuple[int, ...]:
            time, agent, other, vertex, target = conflict
            loss = dependencies[conflict.pair].loss if dependencies else 0
            forced = _is_forced(singletons[agent], time, vertex, target)
            forced += _is_forced(singletons[other], time, *_reverse(vertex, target))
            parked = parked_agent(conflict, routes, self._parking) != NONE
            return loss, parked, forced, -time

        yield 3 * len(conflicts)
        return max(conflicts, key=rank)


def _reverse(vertex: int, target: int) -> tuple[int, int]:
    return (vertex, target) if target == NONE else (target, vertex)


def _is_forced(singletons: Int32s | None, time: int, vertex: int, target: int) -> int:
    """1 if every equally cheap path is on `vertex` then, or moves from it to `target`."""
    if singletons is None:
        return 0
    now = singletons.item(min(time, len(singletons) - 1))
    if target == NONE:
        return int(now == vertex)
    return int(now == target and singletons.item(time - 1) == vertex)
