"""An instance or a state as the solvers see it."""

from mapftw_env import check_plan
from mapftw_env._problem.episode import as_state
from mapftw_env._problem.maps import topology_of
from mapftw_env.solvers._distances import with_distances
from mapftw_env.solvers._problem import make_problem
from mapftw_env.solvers._work import finish


def problem_of(start, late="deliver"):
    return finish(with_distances(make_problem(as_state(start), late)))


def successors_of(problem, vertex):
    return [other for other in problem.successors.table[vertex].tolist() if other >= 0]


def checked_cs(start, paths, late="deliver"):
    """The checker's score for a solver's paths, which leave out the agents that have vanished."""
    state, paths = as_state(start), iter(paths)
    topology = topology_of(state.instance)
    agents = zip(topology.vertices_at(state.positions), state.vanished, strict=True)
    walks = [vertex[None] if is_gone else next(paths) for vertex, is_gone in agents]
    return check_plan(state, list(map(topology.places_of, walks)), late)
