"""The first plan: prioritised planning, joined by two methods for crowds if it takes long."""

import itertools
from contextlib import closing

from mapftw_env.solvers._bounds import Bounds, Search, spend, take_turns
from mapftw_env.solvers._intervals.table import empty_table
from mapftw_env.solvers._lns.fallback import fall_back
from mapftw_env.solvers._lns.prioritised import Prioritised
from mapftw_env.solvers._negotiation import fits_in_memory, negotiate
from mapftw_env.solvers._problem import Problem

# Prioritised planning has this much work to itself, per vertex and agent, up to a most.
_HEAD_START_EACH = 100
_MOST_HEAD_START = 500_000
_SHARE_WHEN_STUCK = 0.1
# LaCAM succeeds early or hardly ever, so its share halves with about this much work per agent.
_LACAM_WORK_PER_AGENT = 1_000
_LEAST_LACAM_SHARE = 0.1


def has_useful_plan(bounds: Bounds) -> bool:
    """Under "abandon", the plan in which nobody moves is valid but is no place to start."""
    return bounds.paths is not None and any(len(path) > 1 for path in bounds.paths)


def first_plan(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """Prioritised planning's is far the best, so it goes on for as long as it is getting there."""
    planning = Prioritised(problem, empty_table(problem, seed))
    by_priority = _by_priority(planning, bounds)
    head_start = _HEAD_START_EACH * (len(problem.starts) + len(problem.neighbours))
    yield from spend(by_priority, min(_MOST_HEAD_START, head_start))
    if not planning.is_solved:
        yield from _race(problem, bounds, seed, planning, by_priority)
    while not (planning.is_solved or planning.is_stuck or bounds.closed):
        yield next(by_priority)


def _race(
    problem: Problem, bounds: Bounds, seed: int, planning: Prioritised, by_priority: Search
) -> Search:
    by_lacam, spent = fall_back(problem, bounds, seed), 0
    with closing(_by_negotiation(problem, bounds, seed)) as by_negotiation:

        def shares() -> dict[Search, float]:
            for_lacam = 1 / (1 + spent / (_LACAM_WORK_PER_AGENT * len(problem.starts)))
            return {
                by_lacam: max(_LEAST_LACAM_SHARE, for_lacam),
                by_negotiation: 1.0,
                by_priority: _SHARE_WHEN_STUCK if planning.is_stuck else 1.0,
            }

        for work in take_turns(shares):
            spent += work
            yield work
            if planning.is_solved or has_useful_plan(bounds) or bounds.closed:
                return


def _by_priority(planning: Prioritised, bounds: Bounds) -> Search:
    while not planning.is_solved:
        work = planning.advance()
        if planning.is_solved:
            bounds.offer(planning.paths())
        yield work


def _by_negotiation(problem: Problem, bounds: Bounds, seed: int) -> Search:
    if not fits_in_memory(problem):
        return
    for failures in itertools.count():
        paths = yield from negotiate(problem, seed + failures, failures=failures)
        if paths is not None:
            bounds.offer(paths)
            return
