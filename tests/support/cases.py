"""Instances for tests: seeded tiny ones, and the reference cases beside the checkout."""

import json
import os
import random
from pathlib import Path

import pytest

from mapftw_env import EpisodeState, InputError, Instance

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
