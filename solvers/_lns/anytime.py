"""The solver "lns": what runs when, and what it shares with other searches."""

from collections.abc import Generator

from mapftw_env.solvers._bounds import Bounds, Search
from mapftw_env.solvers._intervals.table import TICKS_PER_SLICE, empty_table, loaded_table
from mapftw_env.solvers._lns.fallback import fall_back
from mapftw_env.solvers._lns.improve import Improver
from mapftw_env.solvers._lns.prioritised import Prioritised
from mapftw_env.solvers._problem import Problem, shortest_arrivals, total_cost

_NO_LIMIT = 1 << 60
# Prioritised planning has this much work to itself, per vertex and agent, up to a most.
_HEAD_START_EACH = 100
_MOST_HEAD_START = 500_000
# Slices start short, so that an easy problem soon reaches an exact search.
_FIRST_SLICE_TICKS = TICKS_PER_SLICE // 32
# An offer copies every path. Offers are spaced so as to take about a twentieth of the time.
_WORK_BETWEEN_OFFERS_PER_AGENT = 80


def search(problem: Problem, bounds: Bounds, seed: int, iterations: int | None = None) -> Search:
    """Improve `bounds.paths` until the bounds meet, or for `iterations` neighbourhoods."""
    bounds.prove(total_cost(problem, shortest_arrivals(problem)))
    if not _has_useful_plan(bounds) and not bounds.closed:
        yield from _first_plan(problem, bounds, seed)
    left = _NO_LIMIT if iterations is None else iterations
    while left > 0 and bounds.paths is not None and not bounds.closed:
        table = yield from loaded_table(problem, bounds.paths, seed)
        left -= yield from _improve(problem, bounds, Improver(problem, table), left)


def _has_useful_plan(bounds: Bounds) -> bool:
    """Under "abandon", the plan in which nobody moves is valid but is no place to start."""
    return bounds.paths is not None and any(len(path) > 1 for path in bounds.paths)


def _first_plan(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """Prioritised planning and its fallback, in equal shares of work after a head start.

    A plan from the first is far the better, so it goes on for as long as it is getting there.
    """
    planning = Prioritised(problem, empty_table(problem, seed))
    fallback = fall_back(problem, bounds, seed)
    lead = min(_MOST_HEAD_START, _HEAD_START_EACH * (len(problem.starts) + len(problem.neighbours)))
    is_answered = False
    while not bounds.closed and not (is_answered and planning.is_stuck):
        if lead >= 0 or is_answered:
            work = planning.advance()
            lead -= work
        else:
            work = next(fallback, 0)
            lead += work
            is_answered = work == 0
        is_answered = is_answered or _has_useful_plan(bounds)
        if planning.is_solved:
            bounds.offer(planning.paths())
            yield work
            return
        yield work


def _improve(
    problem: Problem, bounds: Bounds, improver: Improver, iterations: int
) -> Generator[int, None, int]:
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
