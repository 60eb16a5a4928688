"""The cache of distance tables is right whatever it has had to evict."""

import copy
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np

from mapftw_env import Graph
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.graph import graph_topology
from mapftw_env._problem.stop_distances import StopDistances


def test_rows_are_right_and_memory_follows_the_largest_request():
    source = nx.gnp_random_graph(60, 0.04, seed=0, directed=True)
    expected = np.minimum(nx.floyd_warshall_numpy(source), UNREACHABLE).T
    cache = StopDistances(graph_topology(Graph.from_networkx(source)).predecessors, 4 * 60 * 5)
    rng = np.random.default_rng(0)
    for _ in range(200):
        stops = rng.integers(60, size=rng.integers(9))
        rows = cache.rows(stops)
        assert (cache.tables[rows] == expected[stops]).all()
    assert len(cache.tables) <= 9


def test_neither_other_threads_nor_copies_share_the_tables():
    topology = graph_topology(Graph.from_networkx(nx.path_graph(9)))
    topology.stop_distances.rows(np.arange(3))
    with ThreadPoolExecutor(1) as pool:
        theirs = pool.submit(lambda: topology.stop_distances).result()
    assert len(topology.stop_distances.tables) >= 3
    assert len(theirs.tables) == len(copy.deepcopy(topology).stop_distances.tables) == 0
