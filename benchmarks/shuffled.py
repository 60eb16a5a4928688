"""A grid instance as a graph that has no trace of the grid left for a solver to use."""

import numpy as np

from mapftw_env import Graph, Instance


def as_shuffled_graph(instance: Instance) -> Instance:
    """The same problem, with its vertices' names and order drawn at random, and no positions."""
    rng = np.random.default_rng(0)
    cells = rng.permutation(np.argwhere(~instance.grid)).tolist()
    numbers = zip(cells, rng.permutation(len(cells)), strict=True)
    names = {tuple(cell): f"v{number}" for cell, number in numbers}
    edges = [
        (name, names[beside])
        for (row, col), name in names.items()
        for beside in ((row + 1, col), (row, col + 1))
        if beside in names
    ]
    starts, goals = (
        [names[row, col] for row, col in ends.tolist()]
        for ends in (instance.starts, instance.goals)
    )
    graph = Graph(list(names.values()), edges)
    return Instance.from_graph(
        graph, starts, goals, instance.windows, horizon=instance.horizon, on_goal=instance.on_goal
    )
