"""The native vector environment plays exactly what separate environments play."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from mapftw_env import generate_instance, generate_lifelong_instance
from mapftw_env._simulation import workers
from tests.support.layouts import YARD

SMALL = {"size": 3, "num_agents": 2, "density": 0.1, "horizon": 6}


@pytest.fixture(autouse=True)
def _threads_even_for_tiny_batches(monkeypatch):
    monkeypatch.setattr(workers, "MIN_AGENTS_PER_THREAD", 1)
    monkeypatch.setattr(workers, "usable_cores", lambda: 9)
    monkeypatch.setattr(workers, "_LEAST_BUSY_CORES", 0)


def growing_maps(rng):
    on_goal = rng.choice(["stay", "vanish"]).item()
    return generate_instance(rng.integers(6, 50, 2), 17, 0.1, "mixed", on_goal, seed=rng, horizon=5)


def assert_same_episodes(native, other, steps=60):
    assert native.observation_space == other.observation_space
    assert native.action_space == other.action_space
    assert data_equivalence(native.reset(seed=3), other.reset(seed=3), exact=True)
    native.action_space.seed(0)
    endings = np.zeros(2, dtype=int)
    for _ in range(steps):
        actions = native.action_space.sample()
        result = native.step(actions)
        assert data_equivalence(result, other.step(actions), exact=True)
        endings += [result[2].sum(), result[3].sum()]
    native.close(), other.close()
    return endings


@pytest.mark.parametrize("threads", [1, 3, 9])
def test_the_same_episodes_as_separate_environments(threads):
    options = {**SMALL, "on_goal": "vanish"}
    native = gym.make_vec("MAPFTW-v0", 5, threads=threads, **options)
    terminated, truncated = assert_same_episodes(
        native, gym.make_vec("MAPFTW-v0", 5, "sync", **options)
    )
    assert min(terminated, truncated) > 0


@pytest.mark.parametrize(
    "options",
    [
        {"generator": growing_maps},
        {**SMALL, "on_goal": "vanish", "num_agents": 1, "max_episode_steps": 3},
        {**SMALL, "max_episode_steps": -1},
        {"instance": generate_instance(**SMALL)},
        {**SMALL, "windows": lambda distances, rng: np.sort(rng.random((2, 2)) * 6)},
        {"size": (9, 40), "num_agents": 33, "map": "rooms", "horizon": 7, "view_radius": 8},
    ],
)
def test_other_sources_of_instances(options):
    modes = ("vector_entry_point", "sync")
    assert_same_episodes(*(gym.make_vec("MAPFTW-v0", 4, mode, **options) for mode in modes), 25)


def changing_graphs(rng):
    ring = nx.cycle_graph(rng.integers(3, 30), rng.choice([nx.Graph, nx.DiGraph]))
    graph = YARD if rng.random() < 0.4 else ring
    return generate_instance(graph=graph, num_agents=2, seed=rng, horizon=rng.integers(1, 9))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"graph": YARD, "num_agents": 1, "horizon": 6},
        {"graph": YARD, "num_agents": 5, "on_goal": "vanish", "max_episode_steps": 7},
        {"instance": generate_instance(graph=YARD, num_agents=3, horizon=4)},
        {"generator": changing_graphs, "max_moves": 4},
    ],
)
def test_the_same_episodes_on_graphs(options, threads):
    native = gym.make_vec("MAPFTW-Graph-v0", 5, threads=threads, **options)
    assert assert_same_episodes(native, gym.make_vec("MAPFTW-Graph-v0", 5, "sync", **options)).any()


def changing_streams(rng):
    size, tasks, horizon = rng.integers([3, 1, 1], [40, 30, 9]).tolist()
    rules = {"num_agents": 2, "num_tasks": tasks, "rate": 2, "horizon": horizon, "seed": rng}
    return generate_lifelong_instance(size=(3, size), density=0, **rules)


def changing_graph_streams(rng):
    return generate_lifelong_instance(graph=changing_graphs(rng).graph, num_agents=2, horizon=5)


@pytest.mark.parametrize(
    "options",
    [
        {**SMALL, "num_tasks": 2},
        {**SMALL, "num_tasks": 5, "dispatcher": lambda state: [state.waiting[::-1], ()]},
        {"graph": YARD, "num_agents": 3, "max_episode_steps": 7, "dispatcher": "deadline"},
        {"generator": changing_streams},
        {"generator": changing_graph_streams, "max_moves": 4},
    ],
)
def test_the_same_streams_of_tasks(options):
    native = gym.make_vec("MAPFTW-Lifelong-v0", 4, threads=2, **options)
    assert assert_same_episodes(
        native, gym.make_vec("MAPFTW-Lifelong-v0", 4, "sync", **options)
    ).any()


def test_with_threads_a_failing_generator_still_leaves_the_others_unmoved():
    instances = [generate_instance(4, 2, horizon=horizon) for horizon in (1, 9, 9, 9)]
    envs = gym.make_vec("MAPFTW-v0", 4, threads=2, num_agents=2, generator=lambda rng: 1 / 0)
    envs.reset(options={"instance": instances})
    envs.step(envs.action_space.sample())
    with pytest.raises(ZeroDivisionError):
        envs.step(envs.action_space.sample())
    assert [state.time for state in envs.episode_states] == [1] * 4


def test_under_async_vector_env_after_threads_have_run():
    native = gym.make_vec("MAPFTW-v0", 2, threads=2, **SMALL)
    native.reset()
    assert_same_episodes(native, gym.make_vec("MAPFTW-v0", 2, "async", **SMALL), steps=20)


def test_episodes_that_end_at_different_times_on_growing_maps():
    def generator(rng):
        return generate_instance(rng.integers(4, 70, 2), 3, 0, seed=rng, horizon=rng.integers(1, 9))

    modes = ("vector_entry_point", "sync")
    assert_same_episodes(
        *(gym.make_vec("MAPFTW-v0", 3, mode, generator=generator) for mode in modes)
    )


def test_lists_of_seeds_and_of_instances():
    envs, given = gym.make_vec("MAPFTW-v0", 3, **SMALL), generate_instance(40, 2)
    envs.reset(seed=[7, 1, None], options={"instance": [None, None, given]})
    drawn = [generate_instance(**SMALL, seed=seed) for seed in (7, 1)]
    assert envs.instances == (*drawn, given)
    envs.reset(options={"instance": given})
    assert [state.instance for state in envs.episode_states] == [given] * 3


def test_a_reset_mask_leaves_the_other_episodes_running():
    envs = gym.make_vec("MAPFTW-v0", 3)
    envs.reset(seed=0)
    before, *_ = envs.step(np.ones((3, 10), dtype=int))
    after, info = envs.reset(options={"reset_mask": np.array([False, True, False])})
    np.testing.assert_array_equal(after["view"][::2], before["view"][::2])
    assert info["_positions"].tolist() == [False, True, False]
    envs.step(np.ones((3, 10), dtype=int))
    assert [state.time for state in envs.episode_states] == [2, 1, 2]


def test_without_autoreset_the_caller_restarts_each_episode():
    mode = {"autoreset_mode": gym.vector.AutoresetMode.DISABLED}
    native = gym.make_vec("MAPFTW-v0", 3, **mode, **SMALL, on_goal="vanish")
    other = gym.make_vec("MAPFTW-v0", 3, "sync", mode, **SMALL, on_goal="vanish")
    assert native.metadata["autoreset_mode"] == mode["autoreset_mode"]
    assert gym.make_vec("MAPFTW-v0").metadata["autoreset_mode"] != mode["autoreset_mode"]
    native.reset(seed=0), other.reset(seed=0)
    for actions in np.random.default_rng(0).integers(5, size=(40, 3, 2)):
        result = native.step(actions)
        assert data_equivalence(result, other.step(actions), exact=True)
        if (ended := result[2] | result[3]).any():
            with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
                native.step(actions)
            native.reset(options={"reset_mask": ended}), other.reset(options={"reset_mask": ended})


def test_a_generator_that_fails_loses_no_episode():
    def generator(rng):
        if next(calls) == 3:
            raise RuntimeError("out of luck")
        return generate_instance(5, 2, seed=rng, horizon=1)

    calls, waits = iter(range(99)), np.zeros((2, 2), dtype=int)
    envs = gym.make_vec("MAPFTW-v0", 2, generator=generator, num_agents=2)
    envs.reset(seed=0)
    envs.step(waits)
    with pytest.raises(RuntimeError, match="out of luck"):
        envs.step(waits)
    envs.step(waits)
    assert [state.time for state in envs.episode_states] == [0, 0]


def test_rendering_gives_a_text_for_each():
    native, other = (
        gym.make_vec("MAPFTW-v0", 2, mode, render_mode="ansi", **SMALL)
        for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=0), other.reset(seed=0)
    assert native.render() == other.render()
    assert len(set(native.render())) == 2


def test_threads_that_get_no_core_pause_and_change_nothing(monkeypatch):
    monkeypatch.setattr(workers, "_LEAST_BUSY_CORES", np.inf)
    monkeypatch.setattr(workers, "_SAMPLE_SECONDS", 1e-9)
    one, two = (
        gym.make_vec("MAPFTW-v0", 4, size=6, num_agents=3, horizon=4, threads=k) for k in (1, 2)
    )
    two._simulator._workers._backoff._pause = 1e9
    np.testing.assert_equal(two.reset(seed=0), one.reset(seed=0))
    for actions in np.random.default_rng(0).integers(5, size=(20, 4, 3)):
        np.testing.assert_equal(two.step(actions), one.step(actions))
    assert two._simulator._workers._backoff.is_paused
