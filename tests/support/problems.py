"""An instance or a state as the solvers see it."""

from mapftw_env import check_plan
from mapftw_env._problem.episode import as_state
from mapftw_env._problem.graph import grid_graph
from mapftw_env.solvers._problem import fill_distances, make_problem


def problem_of(start, late="deliver"):
    state = as_state(start)
    problem = make_problem(state, grid_graph(state.instance.grid), late)
    list(fill_distances(problem))
    return problem


def checked_cs(instance, paths, late="deliver"):
    cells = grid_graph(instance.grid).cells
    return check_plan(instance, [cells[path] for path in paths], late)
