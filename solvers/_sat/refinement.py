"""Alternates between solving the relaxation and adding what its solution runs into."""

from contextlib import closing, suppress

from .. import _lns
from .._bounds import Bounds
from .._costs import FORBIDDEN
from .._problem import Problem
from .._work import OutOfRoomError, Search, Working, spend
from .formula import Formula
from .hitting import HittingSets
from .oll import Oll
from .relaxation import Relaxation
from .repair import Repair

_WORK_FOR_AN_INCUMBENT_PER_AGENT = 1_000
# OLL is the quicker while cores have even weights. Each split leaves it more to pay for later.
_MOST_SPLITS = 20


def search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """Start from a quick plan, which gives a timeout something to return, and prove from there."""
    with closing(_lns.search(problem, bounds, seed)) as anytime:
        yield from spend(anytime, _WORK_FOR_AN_INCUMBENT_PER_AGENT * len(problem.starts))
    yield from prove(problem, bounds, seed)


def prove(problem: Problem, bounds: Bounds, seed: int) -> Search:
    with closing(Formula()) as formula, suppress(OutOfRoomError):
        relaxation, repair = Relaxation(problem, formula), Repair(problem, seed)
        yield from repair.adopt(dict(enumerate(bounds.paths or [])))
        minimiser: Oll | HittingSets = Oll(formula, relaxation.arrivals, bounds)
        while not bounds.closed:
            deadlines = yield from minimiser.next_deadlines()
            if deadlines is None:
                bounds.prove(FORBIDDEN)
            elif (yield from _realise(formula, relaxation, repair, deadlines)):
                bounds.offer(repair.paths)
            if isinstance(minimiser, Oll) and minimiser.splits > _MOST_SPLITS:
                cores = minimiser.plain_cores
                minimiser = HittingSets(formula, relaxation.arrivals, bounds, cores, seed)


def _realise(
    formula: Formula, relaxation: Relaxation, repair: Repair, deadlines: list[int]
) -> Working[bool]:
    """Turn the formula's model into a plan that meets `deadlines`, or else tighten the formula."""
    routed = yield from relaxation.paths_in(formula.model())
    yield from repair.adopt(routed)
    yield from repair.meet(deadlines)
    in_the_model = repair.collisions()
    yield from repair.settle(deadlines)
    if not repair.collisions():
        return True
    linked = yield from relaxation.link(
        [pair for pair in in_the_model if set(pair) <= routed.keys()]
    )
    refined = yield from relaxation.refine(repair.collisions(), routed, deadlines)
    if not (linked or refined):
        # The repair has only moved the trouble. What collided before it always teaches something.
        yield from relaxation.refine(in_the_model, routed, deadlines)
    return False
