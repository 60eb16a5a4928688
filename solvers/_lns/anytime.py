"""The solver "lns": what runs when, and what it shares with other searches."""

from contextlib import closing

from .._bounds import Bounds
from .._problem import Problem, shortest_arrivals, total_cost
from .._search.reservations import TICKS_PER_SLICE, loaded_table
from .._work import Search, Working, spend, take_turns
from . import puzzle
from .first_plan import first_plan, has_useful_plan
from .improve import NO_LIMIT, Improver
from .restarts import Restarts

# Only after this much improvement does a plan show whether the agents are a crowd.
_WORK_BEFORE_RESTARTS_PER_AGENT = 250
# Slices start short, so that an easy problem soon reaches an exact search.
_FIRST_SLICE_TICKS = TICKS_PER_SLICE // 32
# An offer copies every path. Offers are spaced so as to take about a twentieth of the time.
_WORK_BETWEEN_OFFERS_PER_AGENT = 80


def search(problem: Problem, bounds: Bounds, seed: int, iterations: int | None = None) -> Search:
    """Improve `bounds.paths` until the bounds meet, or for `iterations` neighbourhoods."""
    with closing(improve(problem, bounds, seed, iterations)) as improving:
        shares = {improving: 1.0}
        if puzzle.is_puzzle(problem) and not has_useful_plan(bounds):
            shares[puzzle.search(problem, bounds)] = 1.0
        yield from take_turns(lambda: shares) if len(shares) > 1 else improving


def improve(problem: Problem, bounds: Bounds, seed: int, iterations: int | None = None) -> Search:
    """`search` without the exhaustive search of a puzzle."""
    bounds.prove(total_cost(problem, shortest_arrivals(problem)))
    if not has_useful_plan(bounds) and not bounds.closed:
        yield from first_plan(problem, bounds, seed)
    improving = _improve_best(problem, bounds, seed, NO_LIMIT if iterations is None else iterations)
    yield from spend(improving, _WORK_BEFORE_RESTARTS_PER_AGENT * len(problem.starts))
    with closing(Restarts(problem, bounds, seed)) as restarts:
        for work in improving:
            yield work
            yield from restarts.match(work)


def _improve_best(problem: Problem, bounds: Bounds, seed: int, iterations: int) -> Search:
    while iterations > 0 and bounds.paths is not None and not bounds.closed:
        table = yield from loaded_table(problem, bounds.paths, seed)
        iterations -= yield from _improve(problem, bounds, Improver(problem, table), iterations)


def _improve(problem: Problem, bounds: Bounds, improver: Improver, iterations: int) -> Working[int]:
    """Go on until another search has a better plan. Returns the iterations done."""
    ticks, since_offer = _FIRST_SLICE_TICKS, 0
    is_done = False
    while not is_done and improver.best_cost <= bounds.upper:
        work = improver.advance(ticks, iterations, bounds.lower)
        ticks, since_offer = min(ticks + ticks // 2, TICKS_PER_SLICE), since_offer + work
        is_done = improver.iterations >= iterations or improver.best_cost <= bounds.lower
        is_due = since_offer >= _WORK_BETWEEN_OFFERS_PER_AGENT * len(problem.starts)
        if improver.best_cost < bounds.upper and (is_due or is_done):
            bounds.offer(improver.best_paths())
            since_offer = 0
        yield work
    return improver.iterations
