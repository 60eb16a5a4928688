"""Runs CBS-TW on a budget of counted work, so that its tests do not depend on the clock."""

from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._cbs import search
from mapftw_env.solvers._cbs.options import ALL
from tests.support.problems import checked_cs, problem_of


def run_cbs(start, late="deliver", options=ALL, budget=3_000_000, incumbent=None):
    """The bounds at the end. A plan in them has passed the checker."""
    problem = problem_of(start, late)
    bounds = Bounds(problem)
    if incumbent is not None:
        bounds.offer(incumbent)
    for work in search(problem, bounds, 0, options):
        budget -= work
        if budget < 0:
            break
    if bounds.paths is not None:
        checked_cs(start, bounds.paths, late)
    return bounds
