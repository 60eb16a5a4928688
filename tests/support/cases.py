"""Instances for tests: seeded tiny ones, and the reference cases beside the checkout."""

import itertools
import json
import os
import random
from pathlib import Path

import pytest

from mapftw_env import EpisodeState, Graph, InputError, Instance
from tests.support.exhaustive import steps_of

LATE_RULES = ("deliver", "forbid", "abandon")
ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("MAPFTW_SHARED", ROOT.parent / "shared"))


def shared_path(name):
    if not (SHARED / name).exists():
        pytest.skip(f"reference data {name} is absent: set MAPFTW_SHARED to its folder")
    return SHARED / name


def shared_cases(name):
    """The cases of `cases/<name>.jsonl`, each with its `instance` parsed."""
    lines = shared_path(f"cases/{name}.jsonl").read_text().splitlines()
    cases = [json.loads(line) for line in lines]
    return [{**case, "instance": Instance.from_dict(case["instance"])} for case in cases]


def make_instance(grid, *agents, **options):
    """Each agent is `(start, goal, window)`."""
    starts, goals, windows = zip(*agents, strict=True)
    return Instance(grid, starts, goals, windows, **options)


def tiny_instance(seed, shapes=((1, 5), (2, 3), (2, 4), (3, 3), (3, 4)), agents=(2, 3)):
    """A congested instance, with either `on_goal` mode and whole, real and zero-width windows."""
    rng = random.Random(seed)
    while True:
        height, width = rng.choice(shapes)
        grid = [[rng.random() < 0.2 for _ in range(width)] for _ in range(height)]
        free = [(r, c) for r in range(height) for c in range(width) if not grid[r][c]]
        count = rng.randint(*agents)
        if len(free) <= count:
            continue
        on_goal = rng.choice(["stay", "stay", "vanish"])
        goals = rng.sample(free, count) if on_goal == "stay" else rng.choices(free, k=count)
        reach = height + width
        windows = [_random_window(rng, reach) for _ in range(count)]
        horizon = rng.randint(reach - 2, reach + 4)
        try:
            starts = rng.sample(free, count)
            return Instance(grid, starts, goals, windows, horizon=horizon, on_goal=on_goal)
        except InputError:  # a goal was cut off
            continue


def tiny_graph_instance(seed, vertices=(4, 8), agents=(2, 3)):
    """Like `tiny_instance`, on a graph with odd cycles, one-way arcs, traps and perhaps a hub."""
    rng = random.Random(seed)
    while True:
        ids = rng.sample([*range(20), *"abcdefghijklmnopqrst"], rng.randint(*vertices))
        count = rng.randint(*agents)
        if len(ids) <= count:
            continue
        hub, one_way = rng.random() < 0.2, rng.choice([0, 0.3, 0.6, 1])
        links = [(ids[0 if hub else rng.randrange(k)], ids[k]) for k in range(1, len(ids))]
        links += [rng.sample(ids, 2) for _ in range(rng.randint(0, len(ids)))]
        arcs = [rng.sample(link, 2) for link in links if rng.random() < one_way]
        edges = [link for link in links if set(link) not in map(set, arcs)]
        if instance := _with_agents(rng, ids, edges, arcs, count, longest_horizon=11):
            return instance


def hub_instance(seed):
    """Two agents round a hub with 50 spokes, which lead in, out or both ways."""
    rng, ids = random.Random(seed), list(range(51))
    while True:
        links = [rng.sample([0, leaf], 2) for leaf in ids[1:]]
        links += [rng.sample(ids[1:], 2) for _ in range(25)]
        rng.shuffle(links)
        if instance := _with_agents(rng, ids, links[:30], links[30:], 2, longest_horizon=5):
            return instance


def ring_instance(seed):
    """A one-way ring of odd length, which may be full, with a few bays, traps and inlets."""
    rng = random.Random(seed)
    while True:
        length = rng.choice([3, 5])
        ids = list(range(length + rng.randint(0, 2)))
        ring = [(vertex, (vertex + 1) % length) for vertex in range(length)]
        spurs = [rng.sample([vertex, rng.randrange(vertex)], 2) for vertex in ids[length:]]
        if instance := _with_agents(rng, ids, spurs[1:], ring + spurs[:1], 3, longest_horizon=12):
            return instance


def corridor_instance(seed):
    """Two agents that want to swap the ends of a corridor, which may have a bay or a bypass."""
    rng = random.Random(seed)
    length = rng.randint(3, 6)
    edges = [(vertex, vertex + 1) for vertex in range(length - 1)]
    edges += [(0, "a"), (0, "b"), (length - 1, "y"), (length - 1, "z")]
    edges += [(rng.randrange(length), "bay")] * (rng.random() < 0.3)
    detour = [
        rng.choice([0, 1, "a"]),
        *range(10, 10 + rng.randint(1, 7)),
        rng.choice([length - 1, "y"]),
    ]
    detour = list(itertools.pairwise(detour[:: rng.choice([1, -1])])) * (rng.random() < 0.5)
    edges, arcs = (edges, detour) if rng.random() < 0.4 else (edges + detour, [])
    graph = Graph(list(dict.fromkeys(itertools.chain(*edges, *arcs))), edges, arcs)
    left, right = ["a", "b", 0, 1], ["y", "z", length - 1]
    starts, goals = [rng.choice(left), rng.choice(right)], [rng.choice(right), rng.choice(left)]
    windows = [(rng.randint(0, 6), rng.uniform(8, 24)) for _ in starts]
    options = {"horizon": rng.randint(10, 18), "on_goal": rng.choice(["stay", "vanish"])}
    return Instance.from_graph(graph, starts, goals, windows, **options)


def _with_agents(rng, ids, edges, arcs, count, longest_horizon):
    """`None` if a goal is cut off."""
    on_goal = rng.choice(["stay", "stay", "vanish"])
    goals = rng.sample(ids, count) if on_goal == "stay" else rng.choices(ids, k=count)
    windows = [_random_window(rng, 6) for _ in range(count)]
    options = {"horizon": rng.randint(4, longest_horizon), "on_goal": on_goal}
    graph = Graph(rng.sample(ids, len(ids)), edges, arcs)
    try:
        return Instance.from_graph(graph, rng.sample(ids, count), goals, windows, **options)
    except InputError:
        return None


def as_graph_instance(instance, seed=None):
    """A grid instance on a graph without positions, with the ids `"row,col"`.

    The vertices are in reading order, or with a seed in a shuffled one.
    """
    steps_from = steps_of(instance)
    cells = sorted(steps_from)
    if seed is not None:
        random.Random(seed).shuffle(cells)

    def ids(cells):
        return [f"{row},{col}" for row, col in cells]

    graph = Graph(ids(cells), [ids((cell, to)) for cell in cells for to in steps_from[cell]])
    options = {"horizon": instance.horizon, "on_goal": instance.on_goal, "names": instance.names}
    ends = ids(instance.starts), ids(instance.goals)
    return Instance.from_graph(graph, *ends, instance.windows, **options)


def _random_window(rng, reach):
    early = rng.choice([rng.randint(0, reach - 1), rng.uniform(0, reach - 1)])
    return early, early + rng.choice([0, rng.randint(1, 8), rng.randint(1, 8), rng.uniform(0, 8)])


def assert_no_false_claim(plan, optimum):
    """`optimum` is the true best mean CS, or `None` if the instance is infeasible."""
    if optimum is None:
        assert plan.status in ("infeasible", "timeout")
        return
    assert plan.status != "infeasible"
    assert plan.upper_bound >= optimum - 1e-9
    if plan.status == "optimal":
        assert plan.mean_cs == pytest.approx(optimum, abs=1e-9)
    elif plan.status == "feasible":
        assert plan.mean_cs <= optimum + 1e-9


def tiny_cases(count):
    """Tiny instances, but for those in which an agent vanishes before it starts."""
    instances = map(tiny_instance, range(count))
    return [each for each in instances if not EpisodeState.initial(each).vanished.any()]
