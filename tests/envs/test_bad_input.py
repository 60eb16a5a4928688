"""Misuse raises a clear error and changes nothing."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from mapftw_env import InputError, aec_env, generate_instance, parallel_env
from mapftw_env.envs import MapftwEnv, MapftwVectorEnv

SMALL = {"size": 5, "num_agents": 2}


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ([1], r"shape \(2,\)"),
        ([[1, 1]], r"shape \(2,\)"),
        ([1, [1]], r"shape \(2,\)"),
        (None, r"shape \(2,\)"),
        ([1, 5], "agent 1: action 5"),
        ([-1, 1], "agent 0: action -1"),
        ([1, 257], "agent 1: action 257"),
        (np.array([1, 2**64 - 1], dtype=np.uint64), "agent 1"),
        ([1, 10**30], "integers"),
        ([1, 1.5], "integers"),
        ([1, np.nan], "integers"),
        ([True, False], "integers"),
        (["1", "2"], "integers"),
    ],
)
def test_bad_actions(actions, words):
    env, twin = MapftwEnv(**SMALL), MapftwEnv(**SMALL)
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(InputError, match=words):
        env.step(actions)
    assert data_equivalence(env.step([2, 4]), twin.step([2, 4]), exact=True)


def test_bad_actions_do_not_start_a_vector_envs_next_episodes():
    envs = MapftwVectorEnv(2, **SMALL, horizon=1)
    envs.reset(seed=0)
    envs.step(np.zeros((2, 2), dtype=int))
    with pytest.raises(InputError, match="env 1, agent 0: action 7"):
        envs.step([[0, 0], [7, 0]])
    with pytest.raises(InputError, match=r"shape \(2, 2\)"):
        envs.step([0, 0])
    assert [state.time for state in envs.episode_states] == [1, 1]


def test_actions_in_any_memory_layout():
    actions = np.random.default_rng(0).integers(5, size=(3, 2))
    results = []
    for given in (actions, np.asfortranarray(actions), actions.astype(">i2"), actions.tolist()):
        envs = MapftwVectorEnv(3, **SMALL)
        envs.reset(seed=0)
        results.append(envs.step(given))
    assert all(data_equivalence(result, results[0], exact=True) for result in results)


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ({"agent_0": 1}, "no action for agent_1"),
        ({"agent_0": 1, "agent_1": 1, "agent_2": 1}, "'agent_2', which is not an agent"),
        ({"agent_0": 1, "agent_1": 5}, "agent 1: action 5"),
        ([1, 1], "must map"),
    ],
)
def test_bad_parallel_actions(actions, words):
    env = parallel_env(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=words):
        env.step(actions)
    assert env.episode_state.time == 0


@pytest.mark.parametrize("action", [5, -1, 1.0, None, [1, 2], "1", True])
def test_a_bad_action_is_refused_on_its_own_turn(action):
    env = aec_env(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match="agent_0: action"):
        env.step(action)
    assert env.agent_selection == "agent_0"


@pytest.mark.parametrize(
    ("make", "steps"),
    [
        (MapftwEnv, [[0, 0]]),
        (parallel_env, [{"agent_0": 0, "agent_1": 0}]),
        (aec_env, [0, 0, None, None]),
    ],
)
def test_a_step_before_reset_or_after_the_end(make, steps):
    env = make(**SMALL, horizon=1)
    with pytest.raises(ResetNeeded, match="no episode yet"):
        env.step(steps[0])
    env.reset(seed=0)
    for step in steps:
        env.step(step)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(steps[0])
    assert env.unwrapped.episode_state.time == 1


def test_a_vector_env_before_reset():
    envs = MapftwVectorEnv(2, **SMALL)
    with pytest.raises(ResetNeeded):
        envs.step(np.zeros((2, 2), dtype=int))
    with pytest.raises(ResetNeeded):
        envs.reset(options={"reset_mask": np.array([True, False])})


def test_an_instance_with_other_agents_leaves_the_episode_running():
    env = MapftwEnv(**SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match=r"has 3 agents.*num_agents=3"):
        env.reset(seed=1, options={"instance": generate_instance(5, 3)})
    assert env.instance == generate_instance(**SMALL, seed=0)


def test_a_windows_function_that_fails_leaves_no_half_episode():
    answers = iter([[(1, 2)] * 2, [(2, 1)] * 2])
    env = MapftwEnv(**SMALL, windows=lambda distances, rng: next(answers))
    env.reset(seed=0)
    with pytest.raises(InputError, match="early 2 > last 1"):
        env.reset()
    with pytest.raises(ResetNeeded):
        env.step([0, 0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"view_radius": -1}, "view_radius"),
        ({"view_radius": 128}, "view_radius"),
        ({"render_mode": "asci"}, "did you mean 'ansi'"),
        ({"num_agent": 3}, "argument 'num_agent': did you mean 'num_agents'"),
        ({"render": "ansi"}, "did you mean 'render_mode'"),
        ({"instance": 3}, "instance must be"),
        ({"instance": generate_instance(**SMALL), "num_agents": 3}, "num_agents is 3"),
        ({"instance": generate_instance(**SMALL), "on_goal": "vanish"}, "on_goal is 'vanish'"),
        ({"instance": generate_instance(**SMALL), "generator": print}, "not both"),
        ({"generator": "random"}, "must be a function"),
        ({"generator": lambda rng: None}, "must return an Instance"),
        ({"size": 128, "num_agents": 10_000, "view_radius": 127}, "an observation would take"),
    ],
)
def test_bad_arguments(arguments, words):
    for make in (MapftwEnv, MapftwVectorEnv, parallel_env):
        with pytest.raises(InputError, match=words):
            make(**arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"num_envs": 0}, "num_envs"),
        ({"threads": 0}, "threads"),
        ({"thread": 2}, "did you mean 'threads'"),
        ({"max_episode_steps": 0}, "max_episode_steps"),
        ({"autoreset_mode": "next"}, "unknown autoreset_mode"),
        ({"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}, "no autoreset_mode SAME_STEP"),
        ({"num_envs": 10**12}, "above the limit"),
        ({"num_envs": 10**9, "num_agents": 1, "view_radius": 0}, "above the limit"),
        ({"num_envs": 200, "size": 1024, "num_agents": 2000}, "distance maps would take"),
    ],
)
def test_bad_vector_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        gym.make_vec("MAPFTW-v0", **arguments)


@pytest.mark.parametrize("seed", [-1, 1.5, "1", [1]])
def test_bad_seeds(seed):
    for env in (MapftwEnv(**SMALL), MapftwVectorEnv(2, **SMALL)):
        with pytest.raises(InputError, match="seed"):
            env.reset(seed=seed)
