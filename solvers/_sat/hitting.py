"""Minimises by implicit hitting sets: the cheapest way to satisfy all cores so far is tried next.

Unlike OLL this never splits a weight, so windows of many different widths cost nothing extra.
"""

from collections.abc import Sequence

import numpy as np

from mapftw_env._arrays import Int64s

from .._bounds import Bounds
from .._random import random_state
from .._work import Working
from .arrivals import Arrival
from .cores import find_core
from .formula import Formula
from .hitting_problem import HittingProblem, heights_of, make_hitting_problem, top_of
from .hitting_proof import prove_cheapest
from .hitting_walk import cheapest_found
from .ladders import Ladder

# Cores found beside the cheapest hitting set are worth more than those of a long greedy run.
_CORES_PER_WALK = 3
_STEPS_PER_CORE, _MOST_STEPS = 10, 2_000
_EFFORT_BEFORE_A_PROOF = 20
# Only the last proof is needed. Earlier ones raise the reported bound, and get a small share.
_PROPAGATIONS_BETWEEN_PROOFS = 1_000_000
_PROPAGATIONS_PER_WORK_OF_A_PROOF = 70
_NODES_IN_AN_EARLY_PROOF = 50


class HittingSets:
    def __init__(
        self,
        formula: Formula,
        arrivals: Sequence[Arrival],
        bounds: Bounds,
        cores: list[dict[int, int]],
        seed: int,
    ) -> None:
        self._formula, self._arrivals, self._bounds = formula, arrivals, bounds
        self._ladders = [Ladder(arrival.rises(), agent) for agent, arrival in enumerate(arrivals)]
        self._least = sum(arrival.cost(arrival.shortest) for arrival in arrivals)
        self._random = random_state(seed)
        self._cores = cores
        for core in cores:
            for agent, index in core.items():
                self._ladders[agent].rung(index)
        self._heights = [0] * len(arrivals)  # how many rungs of each ladder are paid for
        self._cores_hit = 0
        self._next_proof = formula.propagations + _PROPAGATIONS_BETWEEN_PROOFS

    def next_deadlines(self) -> Working[list[int] | None]:
        """Deadlines cheaper than the best plan that the formula allows, with a model to match.

        `None` if there are none.
        """
        while True:
            if self._cores_hit < len(self._cores) or self._cost() >= self._bounds.upper:
                yield from self._choose_heights()
            if self._bounds.closed or not (yield from self._collect_cores()):
                return None
            if self._cores_hit == len(self._cores):
                pairs = zip(self._arrivals, self._heights, strict=True)
                return [arrival.deadline(height) for arrival, height in pairs]

    def _cost(self) -> int:
        paid = zip(self._ladders, self._heights, strict=True)
        return self._least + sum(rung.weight for each, top in paid for rung in each.made[:top])

    def _collect_cores(self) -> Working[bool]:
        """Find a few cores, paying greedily for each, or a model. False if there can be none."""
        heights = list(self._heights)
        for _ in range(_CORES_PER_WALK):
            unpaid = map(Ladder.rung, self._ladders, heights)
            found = yield from find_core(self._formula, filter(None, unpaid))
            if not found:
                return found is None
            core = {
                rung.ladder.agent: rung.index for rung in found if rung.ladder.agent is not None
            }
            self._cores.append(core)
            climbs = {who: self._ladders[who].made[heights[who] : core[who] + 1] for who in core}
            cheapest = min(core, key=lambda who: sum(rung.weight for rung in climbs[who]))
            heights[cheapest] = core[cheapest] + 1
        return True

    def _choose_heights(self) -> Working[None]:
        """Local search nearly always finds the optimum; HiGHS is asked when that must be known."""
        sets, bounds = make_hitting_problem(self._cores, self._ladders), self._bounds
        self._cores_hit = len(self._cores)
        steps = min(_STEPS_PER_CORE * len(self._cores), _MOST_STEPS)
        yield from self._walk(sets, steps, bounds.lower)
        if self._cost() >= bounds.upper > bounds.lower:
            yield from self._walk(sets, _EFFORT_BEFORE_A_PROOF * steps, bounds.upper - 1)
        is_decisive = self._cost() >= bounds.upper
        if is_decisive or self._formula.propagations >= self._next_proof:
            most_nodes = None if is_decisive else _NODES_IN_AN_EARLY_PROOF
            proof = yield from prove_cheapest(sets, self._top(sets), most_nodes)
            self._heights = heights_of(sets, proof.top)
            bounds.prove(self._least + proof.lower)
            pause = _PROPAGATIONS_BETWEEN_PROOFS + _PROPAGATIONS_PER_WORK_OF_A_PROOF * proof.work
            self._next_proof = self._formula.propagations + pause

    def _walk(self, sets: HittingProblem, steps: int, enough: int) -> Working[None]:
        top, steps = cheapest_found(
            sets, self._top(sets), steps, enough - self._least, self._random
        )
        self._heights = heights_of(sets, top)
        yield steps // 2 + len(sets.core_columns)

    def _top(self, sets: HittingProblem) -> Int64s:
        return top_of(sets, sets.rung < np.array(self._heights)[sets.agent])
