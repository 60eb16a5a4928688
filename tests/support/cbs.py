"""Runs CBS-TW on a budget of counted work, so that its tests do not depend on the clock."""

from mapftw_env._problem.checker import checked_outcome
from mapftw_env._problem.episode import as_state
from mapftw_env._problem.graph import grid_graph
from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._cbs import search
from mapftw_env.solvers._cbs.options import ALL
from tests.support.problems import problem_of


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
        state = as_state(start)
        cells, paths = grid_graph(state.instance.grid).cells, iter(bounds.paths)
        plan = [
            cell[None] if gone else cells[next(paths)]
            for cell, gone in zip(state.positions, state.vanished, strict=True)
        ]
        checked_outcome(state, plan, late)
    return bounds
