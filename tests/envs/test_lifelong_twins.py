"""`MAPFTW-Lifelong-v0` agrees with a plain Python twin, and with the checker."""

import pickle
from collections import Counter

import numpy as np
import pytest

from mapftw_env import (
    InputError,
    LifelongEpisode,
    LifelongInstance,
    check_plan,
    generate_lifelong_instance,
)
from mapftw_env.envs import FEATURES, MOVE_FEATURES, MapftwLifelongEnv
from tests.envs.naive_lifelong import NaiveLifelongEnv
from tests.support.cases import tiny_graph_instance, tiny_instance

VIEW = {"view_radius": 2, "max_moves": 8, "max_nearby": 2}
NEARER_UP, NEARER = FEATURES.index("nearer_up"), MOVE_FEATURES.index("nearer")


def tiny_stream(seed, on_graph):
    """Tasks out of order, on shared stops, and often without a pickup."""
    rng = np.random.default_rng(seed)
    trips = (tiny_graph_instance if on_graph else tiny_instance)(seed).to_dict()
    free = (
        trips["graph"]["vertices"]
        if on_graph
        else np.argwhere(np.array([list(row) for row in trips["grid"]]) == ".").tolist()
    )
    stream = {key: trips[key] for key in ("grid", "graph") if key in trips}
    stream |= {"agents": [{"start": agent["start"]} for agent in trips["agents"]], "tasks": []}
    stream |= {"horizon": 14} if seed % 2 else {}
    while len(stream["tasks"]) < 2 + seed % 7:
        release, early, width = rng.integers([7, 6, 6]).tolist()
        pickup, delivery = (free[index] for index in rng.integers(len(free), size=2))
        task = {"release": release // 2 * 2, "delivery": delivery}
        task["window"] = [release + early / 2, release + early / 2 + width]
        task |= {"pickup": pickup} if rng.random() < 0.6 else {}
        try:
            instance = LifelongInstance.from_dict(stream | {"tasks": [*stream["tasks"], task]})
        except InputError:  # out of reach
            continue
        stream["tasks"].append(task)
    return instance


def shuffled(time, waiting, agents, may_take):
    """Long queues, which change every third step and leave some tasks out."""
    queues = [[] for _ in range(agents)]
    for task in sorted(waiting, key=lambda task: (task * 5 + time // 3) % 7):
        agent = (task // 2 + time // 3) % (agents + 1)
        if agent < agents and may_take(task, agent):
            queues[agent].append(task)
    return queues


def shuffle_state(state):
    pickups = {task.id: task.pickup for task in state.waiting}

    def may_take(task, agent):
        return state.distance(state.positions[agent], pickups[task]) < np.inf

    return shuffled(state.time, pickups, len(state.loads), may_take)


def shuffle_twin(twin):
    def may_take(task, agent):
        return twin.way_to(task, agent) < np.inf

    return shuffled(twin.trip.time, twin.waiting(), len(twin.loads), may_take)


def mostly_nearer(observation, info, rng):
    if "moves" in observation:
        nearer = observation["moves"][..., NEARER]
    else:
        nearer = np.pad(observation["features"][:, NEARER_UP : NEARER_UP + 4], ((0, 0), (1, 0)))
    liking = 2 * nearer + info["action_mask"] + 0.9
    return (liking * rng.random(liking.shape)).argmax(axis=1)


def assert_alike(twin, env, observation, info):
    for key, expected in twin.trip.observation().items():
        np.testing.assert_allclose(observation[key], expected, atol=1e-6, err_msg=key)
    np.testing.assert_array_equal(info["positions"], twin.trip.cells)
    assert info["blocked"].tolist() == twin.trip.blocked
    assert np.transpose(env.task_log).tolist() == twin.log
    state = env.episode_state
    assert [task.id for task in state.waiting] == twin.waiting()
    assert [load and load.id for load in state.loads] == twin.loads
    assert [[task.id for task in queue] for queue in state.queues] == twin.queues
    np.testing.assert_array_equal(state.instance.goals, twin.trip.goals)
    np.testing.assert_array_equal(state.instance.windows, twin.trip.instance.windows)


def play_both(instance, dispatcher, seed, steps=1000):
    """Now and then the episode goes on from a stored snapshot. Returns what came up."""
    view = VIEW if instance.graph else {"view_radius": 2}
    ours, theirs = (shuffle_state, shuffle_twin) if dispatcher == "own" else (dispatcher,) * 2
    env = MapftwLifelongEnv(instance=instance, dispatcher=ours, **view)
    twin, rng = NaiveLifelongEnv(instance, theirs, *view.values()), np.random.default_rng(seed)
    observation, info = env.reset()
    positions, moves, blocked, total, ending = [info["positions"]], [], [], 0.0, ()
    while not any(ending) and len(moves) < steps:
        assert_alike(twin, env, observation, info)
        if len(moves) % 5 == seed % 5:
            assert_alike(twin, env, *env.restore(pickle.loads(pickle.dumps(env.snapshot()))))
        moves.append(mostly_nearer(observation, info, rng))
        observation, reward, *ending, info = env.step(moves[-1])
        rewards, *twin_ending = twin.step(moves[-1])
        assert (info["rewards"].tolist(), ending) == (pytest.approx(rewards), twin_ending)
        positions.append(info["positions"]), blocked.append(info["blocked"])
        total += reward
    assert_alike(twin, env, observation, info)
    assert observation in env.observation_space
    record = LifelongEpisode(instance, *map(np.array, (positions, moves, blocked)), env.task_log)
    assert check_plan(instance, record.to_dict()) == pytest.approx(total, abs=1e-12)
    _, picked_up, delivered = env.task_log
    return Counter(
        terminated=ending[0],
        truncated=ending[1],
        at_time_0=0 in delivered,
        carried=(delivered > picked_up).any(),
    )


@pytest.mark.parametrize("dispatcher", ["nearest", "deadline", "own"])
@pytest.mark.parametrize("on_graph", [False, True])
def test_tiny_streams(on_graph, dispatcher):
    played = [play_both(tiny_stream(seed, on_graph), dispatcher, seed) for seed in range(16)]
    assert {"terminated", "truncated", "at_time_0", "carried"} <= set(sum(played, Counter()))


@pytest.mark.parametrize("dispatcher", ["nearest", "deadline"])
@pytest.mark.parametrize(("size", "rate"), [((7, 7), 4), ((5, 34), 1.5), ((34, 5), 1.5)])
def test_crowds_across_blocks_and_tiles(size, rate, dispatcher):
    instance = generate_lifelong_instance(
        size=size, num_agents=18, num_tasks=30, rate=rate, density=0.1
    )
    assert play_both(instance, dispatcher, 0, steps=16)["carried"]
