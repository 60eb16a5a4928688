"""The whole ILP of an instance as a file, for other solvers."""

from contextlib import closing

import numpy as np

from mapftw_env._atomic import StrPath, replacing
from mapftw_env._problem.episode import EpisodeState

from .._costs import UNIT
from .._distances import with_distances
from .._problem import Problem, count_vertices, make_problem, shortest_arrivals
from .._work import finish
from .regions import last_deadlines, make_network
from .worker import Worker
from .writing import write_network

_BYTES_PER_VARIABLE = 600


def export(start: EpisodeState, path: StrPath, late: str) -> None:
    problem = finish(with_distances(make_problem(start, late)))
    deadlines = np.maximum(shortest_arrivals(problem), last_deadlines(problem))
    network = finish(make_network(problem, deadlines, _BYTES_PER_VARIABLE))
    agents = start.instance.num_agents
    best_total = agents - sum(region.least_cost for region in network.regions) / UNIT
    numbers = np.flatnonzero(~start.vanished).tolist()
    with replacing(path) as scratch, closing(Worker()) as worker:
        arguments = (network, _vertex_labels(problem), UNIT, agents, numbers, best_total, scratch)
        for _ in worker.call(write_network, *arguments):
            pass


def _vertex_labels(problem: Problem) -> list[str]:
    """A graph's vertices go by their indices, since ids may hold what model files do not allow."""
    if len(problem.cells):
        return [f"{row}_{col}" for row, col in problem.cells.tolist()]
    return list(map(str, range(count_vertices(problem))))
