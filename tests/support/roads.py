"""Instances on graphs that are too large for exhaustive search."""

import functools
import random

import networkx

from mapftw_env import Graph, Instance


def road_network(seed, side=5, agents=7, spokes=0):
    """A lattice with gaps, one-way lanes, diagonals, and perhaps a hub with so many spokes."""
    rng, count = random.Random(seed), side * side
    while True:
        links = [(v, v + 1) for v in range(count) if (v + 1) % side]
        links += [(v, v + side) for v in range(count - side)]
        links = [link for link in links if rng.random() < 0.9]
        links += [(v, v + side + 1) for v in range(count - side - 1) if rng.random() < 0.15]
        links += [(count // 2, v) for v in rng.sample(range(count), spokes)]
        one_way = {link for link in links if rng.random() < 0.3}
        arcs = [rng.sample(link, 2) for link in sorted(one_way)]
        graph = Graph(rng.sample(range(count), count), sorted(set(links) - one_way), arcs)
        network = graph.to_networkx().to_directed()
        core = sorted(max(networkx.strongly_connected_components(network), key=len))
        if len(core) > 2 * agents:
            break
    starts, goals = rng.sample(core, agents), rng.sample(core, agents)
    trips = map(functools.partial(networkx.shortest_path_length, network), starts, goals)
    windows = [(trip, trip + rng.randint(2, 8)) for trip in trips]
    on_goal = ("stay", "vanish")[seed % 3 == 2]
    return Instance.from_graph(graph, starts, goals, windows, horizon=4 * side, on_goal=on_goal)
