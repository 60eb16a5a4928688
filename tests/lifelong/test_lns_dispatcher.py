"""The dispatcher "lns", against exhaustive search over queues."""

import dataclasses
from itertools import pairwise, permutations

import numpy as np
import pytest

from mapftw_env import LifelongInstance, customer_satisfaction, generate_lifelong_instance
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.policies import Expert
from mapftw_env.solvers._dispatch import lns_queues
from tests.support.streams import play, task


def first_state(instance):
    env = MapftwLifelongEnv(instance=instance, dispatcher=lambda state: [[]] * len(state.loads))
    env.reset(seed=0)
    return env.episode_state


def satisfaction_of(state, queues):
    """With nobody in anybody's way."""
    total = 0.0
    for position, queue in zip(state.positions, queues, strict=True):
        time = state.time
        for each in queue:
            time += state.distance(position, each.pickup) + each.trip
            position = each.delivery
            total += customer_satisfaction(time, each.early, each.last)
    return total


def best_for_two(state):
    return max(
        satisfaction_of(state, [order[a:b] for a, b in pairwise((0, cut, len(order)))])
        for order in permutations(state.waiting)
        for cut in range(len(order) + 1)
    )


def test_once_the_stream_has_dried_up_it_finds_the_best_queues():
    """While tasks keep coming it also saves agents' time for those to come."""
    found = best = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        cells = rng.integers(6, size=(4, 2, 2)).tolist()
        tasks = [task(0, *stops, *np.sort(rng.integers(24, 50, 2)).tolist()) for stops in cells]
        state = first_state(LifelongInstance(["......"] * 6, [(0, 0), (5, 5)], tasks))
        state = dataclasses.replace(state, time=20)
        found += satisfaction_of(state, lns_queues(state))
        best += best_for_two(state)
    assert 0.99 * best <= found <= best + 1e-9


def test_a_far_task_goes_first_if_the_near_one_can_wait():
    tasks = [task(0, (0, 1), (0, 0), early=30, last=40), task(0, (0, 5), (0, 6), early=4, last=6)]
    state = first_state(LifelongInstance(["......."], [(0, 2)], tasks))
    assert [each.id for each in lns_queues(state)[0]] == [1, 0]


def test_tasks_that_can_no_longer_score_are_still_delivered():
    tasks = [task(0, (0, 3), (2, 0), last=1), task(0, (2, 3), (0, 0), last=1)]
    episode = play(LifelongInstance(["...."] * 3, [(0, 0)], tasks, horizon=40), Expert())
    assert (episode.metrics()["mean_cs"], episode.metrics()["undelivered"]) == (0, 0)


def test_an_agent_gets_no_task_out_of_its_reach():
    tasks = [task(0, (0, 4), (0, 5)), task(0, (0, 5), (0, 4), last=0), task(0, (0, 4), (0, 3))]
    state = first_state(LifelongInstance(["..@..."], [(0, 0), (0, 3)], tasks))
    assert [len(queue) for queue in lns_queues(state)] == [0, 2]


@pytest.mark.parametrize("simple", ["nearest", "deadline"])
def test_under_load_it_beats_the_simple_dispatchers(simple):
    instance = generate_lifelong_instance(size=12, num_agents=5, num_tasks=50, rate=0.5, seed=0)
    ours, theirs = (play(instance, Expert(), name).metrics() for name in ("lns", simple))
    assert ours["mean_cs"] > theirs["mean_cs"]
