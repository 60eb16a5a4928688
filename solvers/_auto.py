"""The solver "auto": CBS-TW first, then LNS, MaxSAT and CBS-TW sharing the work.

Turns are decided by counted work, never by the clock, so plans are reproducible.
"""

from contextlib import ExitStack, closing

from . import _cbs
from ._bounds import Bounds
from ._problem import Problem, count_held_up
from ._work import Search, spend, take_turns

# Most small instances end here, without loading the other solvers.
_CBS_ALONE = 30_000
_LNS_ALONE_PER_AGENT = 500
# With more agents than this losing satisfaction to each other, a proof is rarely in reach.
_MOST_HELD_UP_FOR_A_PROOF = 50
_PROOF_SHARE = 0.9
_PROOF_SHARE_WITHOUT_A_PLAN = 0.5
_LEAST_PROOF_SHARE = 0.02
_CBS_SHARE_OF_PROOF = 0.06


def search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    with ExitStack() as stack:
        cbs = stack.enter_context(closing(_cbs.search(problem, bounds, seed)))
        yield from spend(cbs, _CBS_ALONE)
        if bounds.closed:
            return
        from . import _lns, _sat

        lns = stack.enter_context(closing(_lns.search(problem, bounds, seed)))
        sat = stack.enter_context(closing(_sat.prove(problem, bounds, seed)))
        yield from spend(lns, _LNS_ALONE_PER_AGENT * len(problem.starts))

        def shares() -> dict[Search, float]:
            proof = _proof_share(problem, bounds)
            for_cbs = proof * _CBS_SHARE_OF_PROOF
            return {sat: proof - for_cbs, lns: 1 - proof, cbs: for_cbs}

        yield from take_turns(shares)


def _proof_share(problem: Problem, bounds: Bounds) -> float:
    """How much of the work should go to the exact searches, and not to improving the plan."""
    most, held_up = _PROOF_SHARE_WITHOUT_A_PLAN, len(problem.starts)
    if bounds.paths is not None:
        most, held_up = _PROOF_SHARE, count_held_up(problem, bounds.paths)
    crowding = max(1.0, held_up / _MOST_HELD_UP_FOR_A_PROOF)
    return max(_LEAST_PROOF_SHARE, most / crowding**4)
