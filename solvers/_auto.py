"""The solver "auto": CBS-TW first, then LNS, MaxSAT and CBS-TW sharing the work.

Turns are decided by counted work, never by the clock, so plans are reproducible.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

from . import _cbs
from ._bounds import Bounds
from ._costs import UNIT
from ._distances import has_all_distances
from ._problem import Problem, count_held_up
from ._work import Search, spend, take_turns

# Most small instances end here, without loading the other solvers.
_CBS_ALONE = 30_000
_LNS_ALONE_PER_AGENT = 500
# Within this much mean CS of the bound, improving has little left to gain, and proving takes over.
_SMALL_GAP = 0.02
# Most proofs come within this much work, or take far longer.
_WORK_FOR_A_QUICK_PROOF = 1_500_000
_HIGH_PROOF_SHARE, _LOW_PROOF_SHARE = 0.9, 0.35
# With more agents than this losing satisfaction to each other, a proof is rarely in reach.
_MOST_HELD_UP_FOR_A_PROOF = 50
_LEAST_PROOF_SHARE = 0.02
_CBS_SHARE_OF_PROOF = 0.06
_PUZZLE_SHARE = 2.0


def search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    return _search(problem, bounds, seed, partial(_proof_share, problem, bounds))


def prove(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """`search` for when other workers do the improving."""
    return _search(problem, bounds, seed, lambda _: 1 - _LEAST_PROOF_SHARE)


def _search(
    problem: Problem, bounds: Bounds, seed: int, proof_share: Callable[[int], float]
) -> Search:
    if not has_all_distances(problem):  # a map this large is beyond the exact searches
        from . import _lns

        yield from _lns.search(problem, bounds, seed)
        return
    with ExitStack() as stack:
        cbs = stack.enter_context(closing(_cbs.search(problem, bounds, seed)))
        yield from spend(cbs, _CBS_ALONE)
        if bounds.closed:
            return
        from . import _lns, _sat

        lns = stack.enter_context(closing(_lns.improve(problem, bounds, seed)))
        sat = stack.enter_context(closing(_sat.prove(problem, bounds, seed)))
        puzzle = _lns.search_puzzle(problem, bounds)
        yield from spend(lns, _LNS_ALONE_PER_AGENT * len(problem.starts))

        def shares() -> dict[Search, float]:
            proof = proof_share(spent)
            for_cbs = proof * _CBS_SHARE_OF_PROOF
            return {sat: proof - for_cbs, lns: 1 - proof, cbs: for_cbs, puzzle: _PUZZLE_SHARE}

        spent = 0
        for work in take_turns(shares):
            spent += work
            yield work


def _proof_share(problem: Problem, bounds: Bounds, spent: int) -> float:
    """How much of the work should go to the exact searches, and not to improving the plan."""
    agents = len(problem.starts)
    is_gap_small = bounds.upper - bounds.lower <= _SMALL_GAP * UNIT * agents
    held_up = agents if bounds.paths is None else count_held_up(problem, bounds.paths)
    crowding = max(1.0, held_up / _MOST_HELD_UP_FOR_A_PROOF)
    is_promising = is_gap_small or (bounds.paths is not None and spent < _WORK_FOR_A_QUICK_PROOF)
    most = _HIGH_PROOF_SHARE if is_promising else _LOW_PROOF_SHARE
    return max(_LEAST_PROOF_SHARE, most / crowding**4)
