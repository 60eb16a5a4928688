"""The whole ILP of an instance as a file, for other solvers."""

from contextlib import closing

import numpy as np

from mapftw_env._atomic import StrPath, replacing
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.graph import grid_graph

from .._costs import UNIT
from .._problem import fill_distances, make_problem, shortest_arrivals
from .._work import finish
from .regions import last_deadlines, make_network
from .worker import Worker
from .writing import write_network

_BYTES_PER_VARIABLE = 600


def export(start: EpisodeState, path: StrPath, late: str) -> None:
    graph = grid_graph(start.instance.grid)
    problem = make_problem(start, graph, late)
    for _ in fill_distances(problem):
        pass
    deadlines = np.maximum(shortest_arrivals(problem), last_deadlines(problem))
    network = finish(make_network(problem, deadlines, _BYTES_PER_VARIABLE))
    agents = start.instance.num_agents
    best_total = agents - sum(region.least_cost for region in network.regions) / UNIT
    numbers = np.flatnonzero(~start.vanished).tolist()
    with replacing(path) as scratch, closing(Worker()) as worker:
        arguments = (network, graph.cells, UNIT, agents, numbers, best_total, scratch)
        for _ in worker.call(write_network, *arguments):
            pass
