"""Tidying, against a naive search through every vertex at every time."""

import itertools
import random

import networkx
import numpy as np
import pytest

from mapftw_env import Graph, Instance
from mapftw_env.solvers._problem import trimmed
from mapftw_env.solvers._tidy import tidy, tidying_seconds
from tests.support.problems import checked_cs, problem_of, successors_of


def random_graph(rng, size):
    """A lattice with holes, whose lanes may run one way, and a few diagonals."""
    cells = [
        (r, c) for r in range(size) for c in range(size) if not r * c % 2 or rng.random() < 0.4
    ]
    kept = {(0, 1): 1, (1, 0): 1, (1, 1): 0.2, (0, -1): rng.choice([0.5, 1]), (-1, 0): 0.9}
    arcs = [
        (origin, target)
        for (origin, (r, c)), (target, (row, col)) in itertools.permutations(enumerate(cells), 2)
        if rng.random() < kept.get((row - r, col - c), 0)
    ]
    return Graph(range(len(cells)), arcs=arcs)


def wandering_plan(seed, size, agents, steps, horizon=None):
    """Random legal walks, and an instance in which most of them end on their goals."""
    rng = random.Random(seed)
    graph = random_graph(rng, size)
    network, vertices = graph.to_networkx(), graph.vertices
    walks = [[start] for start in rng.sample(vertices, agents)]
    for _ in range(steps):
        for walk in walks:
            to = rng.choice([walk[-1], *network[walk[-1]]])
            walk.append(walk[-1] if any(other[-1] == to for other in walks) else to)
    spare = rng.sample(sorted(set(vertices) - {walk[-1] for walk in walks}), agents // 3)
    goals = spare + [walk[-1] for walk in walks[len(spare) :]]
    on_goal = rng.choice(["stay", "vanish"])
    if on_goal == "vanish":
        walks = [w[: w.index(g) + 1] if g in w else w for w, g in zip(walks, goals, strict=True)]
    keep = [i for i, walk in enumerate(walks) if on_goal == "stay" or walk[0] != goals[i]]
    keep = [i for i in keep if networkx.has_path(network, walks[i][0], goals[i])]
    if not keep:
        return wandering_plan(seed + 1000, size, agents, steps, horizon)
    instance = Instance.from_graph(
        graph,
        [walks[i][0] for i in keep],
        [goals[i] for i in keep],
        [(0, steps)] * len(keep),
        horizon=horizon or steps + rng.randint(0, 3),
        on_goal=on_goal,
    )
    return instance, problem_of(instance, "abandon"), [trimmed(np.array(walks[i])) for i in keep]


def outcome(problem, agent, path):
    arrival = len(path) - 1 if path[-1] == problem.goals[agent] else np.inf
    return arrival, np.count_nonzero(np.diff(path))


def best_outcome(problem, paths, agent):
    """The least (arrival, moves) that the agent can have while the others keep their paths."""

    def place(other, time):
        path = paths[other]
        gone = problem.vanish and path[-1] == problem.goals[other] and time >= len(path)
        return None if gone else path[min(time, len(path) - 1)]

    others = [other for other in range(len(paths)) if other != agent]
    places = [[place(other, time) for other in others] for time in range(problem.horizon + 1)]
    goal, layer = problem.goals[agent], {problem.starts[agent]: 0}
    for time in range(problem.horizon + 1):
        if goal in layer and (problem.vanish or all(goal not in row for row in places[time:])):
            return time, layer[goal]
        if time == problem.horizon:
            break
        crossings, following = set(zip(places[time], places[time + 1], strict=True)), {}
        for vertex, moves in layer.items():
            for to in (vertex, *successors_of(problem, vertex)):
                if to not in places[time + 1] and (to, vertex) not in crossings:
                    following[to] = min(following.get(to, np.inf), moves + (to != vertex))
        layer = following
    return np.inf, min(layer.values())


@pytest.mark.parametrize(
    ("seeds", "size", "agents", "steps"), [(150, 3, 5, 8), (60, 5, 12, 14), (3, 12, 60, 60)]
)
def test_no_agent_can_do_better_alone(seeds, size, agents, steps):
    for seed in range(seeds):
        instance, problem, paths = wandering_plan(seed, size, agents, steps)
        before = [outcome(problem, agent, path) for agent, path in enumerate(paths)]
        for _ in tidy(problem, paths):
            checked_cs(instance, paths, "abandon")
        for agent, path in enumerate(paths):
            assert outcome(problem, agent, path) == best_outcome(problem, paths, agent), seed
            assert outcome(problem, agent, path) <= before[agent]


def test_tidying_is_repeatable_and_leaves_a_tidy_plan_alone():
    _, problem, paths = wandering_plan(1, 8, 25, 30, horizon=10_000_000)
    once, again = list(paths), list(paths)
    list(tidy(problem, once))
    list(tidy(problem, again))
    list(tidy(problem, again))
    assert [path.tolist() for path in once] == [path.tolist() for path in again]
    assert 0 < tidying_seconds(problem, once) < tidying_seconds(problem, paths)
