"""A plan for dense and narrow maps, where prioritised planning fails: LaCAM, then less lateness.

LaCAM soon delivers most of a crowd, but often a few agents too late or not at all, and it is slow
to back out of that. So it first runs with time to spare, and its plan is then repaired. In between
it runs against the true deadlines, which makes the whole complete.
"""

import numpy as np

from .._bounds import Bounds
from .._costs import FORBIDDEN, ArrivalCosts
from .._problem import Path, Problem, longest_trip, path_arrivals, total_cost
from .._search.reservations import NO_PATH, TICKS_PER_SLICE, loaded_table
from .._work import Search, Working
from .improve import Improver
from .lacam import Lacam
from .prioritised import Prioritised

_MOST_EXTRA_TIME = 1 << 20


def fall_back(problem: Problem, bounds: Bounds, seed: int) -> Search:
    """Offer one plan, or prove that there is none, by ever longer runs."""
    tries = 8 * longest_trip(problem) + 256
    if problem.may_abandon:  # wherever a run ends, it has a valid plan
        run = yield from _run_lacam(problem, seed, tries)
        bounds.offer(run.best_paths())
        return
    while True:
        for variant in (_with_time_to_spare(problem, tries), problem):
            run = yield from _run_lacam(variant, seed, tries)
            if run.is_exhausted:
                bounds.prove(FORBIDDEN)
                return
            paths = run.best_paths()
            if variant is not problem and not _is_in_time(problem, paths):
                paths = yield from _repaired(problem, variant, paths, seed, tries)
            if _is_in_time(problem, paths):
                bounds.offer(paths)
                return
        seed, tries = seed + 1, tries + tries // 4


def _run_lacam(problem: Problem, seed: int, tries: int) -> Working[Lacam]:
    run = Lacam(problem, seed, tries)
    while run.is_running:
        yield run.advance()
    return run


def _with_time_to_spare(problem: Problem, extra: int) -> Problem:
    """The problem in which agents may be late, and pay for each step as their deadlines near.

    Those in time pay too: while they keep LaCAM's wandering paths, the late ones have no room.
    """
    extra, latest = min(extra, _MOST_EXTRA_TIME), problem.costs.latest
    horizon = int(latest.max()) + extra
    lateness = ArrivalCosts(
        early=(latest - latest.min()).astype(np.float64),
        last=latest.astype(np.float64) + horizon,
        elapsed=0,
        time_zero=np.zeros_like(latest),
        latest=np.full_like(latest, horizon),
        never=FORBIDDEN,
    )
    return problem._replace(costs=lateness, horizon=horizon)


def _is_in_time(problem: Problem, paths: list[Path]) -> bool:
    return total_cost(problem, path_arrivals(problem, paths)) < FORBIDDEN


def _repaired(
    problem: Problem, relaxed: Problem, paths: list[Path], seed: int, patience: int
) -> Working[list[Path]]:
    """Deliver those that LaCAM has left on the way, and then work off the lateness."""
    ends = zip(paths, relaxed.goals, strict=True)
    delivered = [path if path[-1] == goal else NO_PATH for path, goal in ends]
    table = yield from loaded_table(relaxed, delivered, seed)
    planning = Prioritised(relaxed, table)
    while not planning.is_solved:
        if planning.is_stuck:
            return paths
        yield planning.advance()
    return (yield from _less_late(problem, relaxed, planning.paths(), seed, patience))


def _less_late(
    problem: Problem, relaxed: Problem, paths: list[Path], seed: int, patience: int
) -> Working[list[Path]]:
    """Improve until nobody is late, or `patience` neighbourhoods in a row have not helped."""
    table = yield from loaded_table(relaxed, paths, seed)
    improver, give_up_at = Improver(relaxed, table), patience
    while not _is_in_time(problem, paths) and improver.iterations < give_up_at:
        before = improver.best_cost
        yield improver.advance(TICKS_PER_SLICE // 2, give_up_at, good_enough=0)
        if improver.best_cost < before:
            paths, give_up_at = improver.best_paths(), improver.iterations + patience
    return paths
