"""Tidying, against a naive search through every vertex at every time."""

import random

import numpy as np
import pytest

from mapftw_env import EpisodeState, Instance, check_plan
from mapftw_env._problem.graph import grid_graph
from mapftw_env.solvers._problem import fill_distances, make_problem, trimmed
from mapftw_env.solvers._tidy import tidy, tidying_seconds


def wandering_plan(seed, size, agents, steps, horizon=None):
    """Random legal walks, and an instance in which most of them end on their goals."""
    rng = random.Random(seed)
    grid = np.zeros((size, size), bool)
    grid[1::2, 1::2] = [[rng.random() < 0.6 for _ in range(size // 2)] for _ in range(size // 2)]
    graph = grid_graph(grid)
    vertices = range(len(graph.cells))
    walks = [[start] for start in rng.sample(vertices, agents)]
    for _ in range(steps):
        for walk in walks:
            to = rng.choice(graph.neighbours[walk[-1]].tolist())
            walk.append(walk[-1] if to < 0 or any(other[-1] == to for other in walks) else to)
    spare = rng.sample(sorted(set(vertices) - {walk[-1] for walk in walks}), agents // 3)
    goals = spare + [walk[-1] for walk in walks[len(spare) :]]
    on_goal = rng.choice(["stay", "vanish"])
    if on_goal == "vanish":
        walks = [w[: w.index(g) + 1] if g in w else w for w, g in zip(walks, goals, strict=True)]
    keep = [i for i, walk in enumerate(walks) if on_goal == "stay" or walk[0] != goals[i]]
    instance = Instance(
        grid,
        graph.cells[[walks[i][0] for i in keep]],
        graph.cells[[goals[i] for i in keep]],
        [(0, steps)] * len(keep),
        horizon=horizon or steps + rng.randint(0, 3),
        on_goal=on_goal,
    )
    problem = make_problem(EpisodeState.initial(instance), graph, "abandon")
    list(fill_distances(problem))
    return instance, graph, problem, [trimmed(np.array(walks[i])) for i in keep]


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
            for to in (vertex, *problem.neighbours[vertex]):
                if to >= 0 and to not in places[time + 1] and (to, vertex) not in crossings:
                    following[to] = min(following.get(to, np.inf), moves + (to != vertex))
        layer = following
    return np.inf, min(layer.values())


@pytest.mark.parametrize(
    ("seeds", "size", "agents", "steps"), [(150, 3, 5, 8), (60, 5, 12, 14), (3, 12, 60, 60)]
)
def test_no_agent_can_do_better_alone(seeds, size, agents, steps):
    for seed in range(seeds):
        instance, graph, problem, paths = wandering_plan(seed, size, agents, steps)
        before = [outcome(problem, agent, path) for agent, path in enumerate(paths)]
        for _ in tidy(problem, paths):
            check_plan(instance, [graph.cells[path] for path in paths], "abandon")
        for agent, path in enumerate(paths):
            assert outcome(problem, agent, path) == best_outcome(problem, paths, agent), seed
            assert outcome(problem, agent, path) <= before[agent]


def test_tidying_is_repeatable_and_leaves_a_tidy_plan_alone():
    _, _, problem, paths = wandering_plan(1, 8, 25, 30, horizon=10_000_000)
    once, again = list(paths), list(paths)
    list(tidy(problem, once))
    list(tidy(problem, again))
    list(tidy(problem, again))
    assert [path.tolist() for path in once] == [path.tolist() for path in again]
    assert 0 < tidying_seconds(problem, once) < tidying_seconds(problem, paths)
