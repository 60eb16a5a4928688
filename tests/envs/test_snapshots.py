"""Snapshots, copies and pickles have the same future as the original, later episodes included."""

import copy
import dataclasses
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import mapftw_env
from mapftw_env import EpisodeState, InputError
from mapftw_env.envs import MapftwEnv, MapftwGraphEnv, MapftwLifelongEnv
from tests.support.cases import make_instance, tiny_graph_instance, tiny_instance
from tests.support.layouts import YARD

SMALL = {"size": 4, "num_agents": 3, "horizon": 12}
ON_GRAPH = {"graph": YARD, "num_agents": 3, "horizon": 12, "max_moves": 4}
IDS = pytest.mark.parametrize(
    ("name", "options"),
    [
        ("MAPFTW-v0", SMALL | {"on_goal": "vanish"}),
        ("MAPFTW-Graph-v0", ON_GRAPH | {"on_goal": "vanish"}),
        ("MAPFTW-Lifelong-v0", SMALL | {"num_tasks": 9}),
        ("MAPFTW-Lifelong-v0", ON_GRAPH | {"num_tasks": 9}),
    ],
)
COPIERS = pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))]
)


def play(env, steps):
    """The results of fixed random actions, across episodes."""
    results = []
    for actions in np.random.default_rng(steps).integers(5, size=(steps, *env.action_space.shape)):
        results.append(env.step(actions))
        if isinstance(env, gym.Env) and any(results[-1][2:4]):
            results.append(env.reset())
    return results


@pytest.mark.parametrize(
    ("kind", "draw", "options", "elsewhere"),
    [
        (MapftwEnv, tiny_instance, {}, SMALL),
        (MapftwGraphEnv, tiny_graph_instance, {"max_moves": 7}, ON_GRAPH),
    ],
)
def test_restoring_any_step_here_or_elsewhere(kind, draw, options, elsewhere):
    for seed in range(60):
        instance = draw(seed, agents=(3, 3))
        env, other = kind(instance=instance, **options), kind(**elsewhere | options)
        observation, _ = env.reset()
        history = []
        for actions in np.random.default_rng(seed).integers(5, size=(instance.horizon, 3)):
            history.append((env.snapshot(), observation, actions, env.step(actions)))
            observation, _, terminated, *_ = history[-1][-1]
            if terminated:
                break
        for snapshot, observation, actions, result in reversed(history):
            for target in (env, other):
                assert data_equivalence(target.restore(snapshot)[0], observation, exact=True)
                assert data_equivalence(target.step(actions), result, exact=True)


@pytest.mark.parametrize("make", [gym.make, lambda name, **x: gym.make_vec(name, 3, **x)])
@IDS
def test_a_snapshot_holds_the_later_episodes_too(name, options, make):
    env, other = make(name, **options).unwrapped, make(name, **options).unwrapped
    env.reset(seed=0)
    play(env, 5)
    snapshot, future = env.snapshot(), play(env, 40)
    for target, saved in [
        (env, snapshot),
        (env, snapshot),
        (other, pickle.loads(pickle.dumps(snapshot))),
    ]:
        target.restore(saved)
        assert data_equivalence(play(target, 40), future, exact=True)


@COPIERS
@pytest.mark.parametrize("steps", [0, 5, 12])
@pytest.mark.parametrize(
    "make", [gym.make, lambda name, **x: gym.make_vec(name, 3, threads=2, **x)]
)
@IDS
def test_copies_go_their_own_way(name, options, make, steps, duplicate):
    env = duplicate(make(name, **options))
    env.reset(seed=0)
    play(env, steps)
    twin = duplicate(env)
    assert data_equivalence(play(twin, 40), play(env, 40), exact=True)


@COPIERS
def test_pettingzoo_copies(duplicate):
    turns = mapftw_env.aec_env(**SMALL)
    turns.reset(seed=0)
    turns.step(2)
    twin = duplicate(turns)
    for env in (twin, turns):
        env.step(3), env.step(4)
    assert twin.unwrapped.episode_state.time == 1
    assert data_equivalence(twin.last(), turns.last(), exact=True)


def test_a_snapshot_pickled_by_release_1_has_the_same_future():
    """It was taken of `MapftwEnv(**SMALL)`, after `reset(seed=0)` and `play(env, 5)`."""
    saved = pickle.loads((Path(__file__).parent / "samples" / "snapshot-v1.pickle").read_bytes())
    env, other = MapftwEnv(**SMALL), MapftwEnv(**SMALL)
    env.reset(seed=0)
    observation, *_ = play(env, 5)[-1]
    assert saved.version == env.snapshot().version == 1
    assert data_equivalence(other.restore(saved)[0], observation, exact=True)
    assert data_equivalence(play(other, 40), play(env, 40), exact=True)


def test_a_lifelong_snapshot_of_version_2_has_the_same_future():
    """It was taken in the same way, with `num_tasks=9`."""
    saved = pickle.loads((Path(__file__).parent / "samples" / "snapshot-v2.pickle").read_bytes())
    env, other = (MapftwLifelongEnv(**SMALL, num_tasks=9) for _ in range(2))
    env.reset(seed=0)
    observation, *_ = play(env, 5)[-1]
    assert saved.version == 2
    assert data_equivalence(other.restore(saved)[0], observation, exact=True)
    assert data_equivalence(play(other, 40), play(env, 40), exact=True)


def test_a_snapshot_on_a_graph_is_version_2_and_not_for_a_grid():
    env = MapftwGraphEnv(**ON_GRAPH)
    env.reset()
    assert env.snapshot().version == 2
    with pytest.raises(InputError, match="needs MAPFTW-Graph-v0"):
        MapftwEnv(**SMALL).restore(env.snapshot())


def test_a_restored_ending_is_still_an_ending():
    team = mapftw_env.parallel_env(**SMALL | {"horizon": 1})
    team.reset(seed=0)
    start = team.snapshot()
    team.step(dict.fromkeys(team.agents, 0))
    end = team.snapshot()
    team.restore(start)
    assert team.agents == team.possible_agents
    team.restore(end)
    assert team.agents == []


def test_restoring_a_bare_state():
    instance = make_instance(["...."], ((0, 0), (0, 1), (0, 4)), ((0, 3), (0, 2), (9, 9)))
    env = MapftwEnv(num_agents=2)
    env.restore(EpisodeState(instance, 3, np.array([[0, 1], [0, 3]]), np.array([2, -1])))
    assert env.step([3, 3])[4]["rewards"].tolist() == [-0.5, 1]


@pytest.mark.parametrize("is_loaded", [False, True])
@pytest.mark.parametrize(
    ("cell", "words"),
    [((0, 9), "off the map"), ((0, 2), "on a wall"), ((0, 3), "cut off"), ((0, 4), "cut off")],
)
def test_impossible_states_are_refused(cell, words, is_loaded):
    instance = make_instance(["..@.."], ((0, 0), (0, 1), (0, 4)))
    env = MapftwEnv(instance=instance) if is_loaded else MapftwEnv(num_agents=1)
    env.reset(seed=0)
    before = env.instance
    with pytest.raises(InputError, match=words):
        env.restore(EpisodeState(instance, 1, np.array([cell]), np.array([-1])))
    assert env.instance is before
    assert data_equivalence(env.step([4]), (env.reset(seed=0), env.step([4]))[1], exact=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"actions": np.array([0, 0, 9])}, "actions"),
        ({"blocked": np.array([-1, 0, 0])}, "blocked"),
        ({"blocked": np.array([0])}, "blocked"),
        ({"version": 3}, "newer"),
    ],
)
def test_spoiled_snapshots_are_refused(change, words):
    env = MapftwEnv(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=words):
        env.restore(dataclasses.replace(env.snapshot(), **change))
