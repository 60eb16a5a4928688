"""The kernels agree with a plain Python twin, on every output of every step."""

import numpy as np
import pytest

from mapftw_env import Instance, generate_instance
from mapftw_env.envs import MapftwEnv
from tests.envs.naive import NaiveEnv
from tests.support.cases import tiny_instance


def assert_same_sight(twin, observation, info):
    expected = twin.observation()
    np.testing.assert_array_equal(observation["view"], expected["view"])
    np.testing.assert_allclose(observation["features"], expected["features"], atol=1e-6)
    assert info["positions"].tolist() == [list(cell) for cell in twin.cells]
    assert info["blocked"].tolist() == twin.blocked
    assert info["action_mask"].tolist() == twin.action_mask()


def half_sensible_actions(observation, rng):
    """Mostly toward the goal, so that agents arrive, leave again and meet in corridors."""
    nearer = observation["features"][:, 12:16]
    sensible = np.where(nearer.any(axis=1), (nearer * rng.random(nearer.shape)).argmax(1) + 1, 0)
    return np.where(rng.random(len(nearer)) < 0.6, sensible, rng.integers(5, size=len(nearer)))


def play_both(instance, radius, seed, steps=1000):
    env, twin = MapftwEnv(instance=instance, view_radius=radius), NaiveEnv(instance, radius)
    rng = np.random.default_rng(seed)
    observation, info = env.reset()
    assert_same_sight(twin, observation, info)
    returns = np.zeros(instance.num_agents)
    for _ in range(steps):
        actions = half_sensible_actions(observation, rng)
        observation, reward, *ending, info = env.step(actions)
        rewards, *twin_ending = twin.step(actions)
        assert_same_sight(twin, observation, info)
        assert observation in env.observation_space
        assert (info["rewards"].tolist(), ending) == (rewards.tolist(), twin_ending)
        assert reward == pytest.approx(rewards.mean(), abs=1e-15)
        returns += info["rewards"]
        assert returns.tolist() == env.episode_state.satisfaction.tolist()
        if any(ending):
            break


def test_tiny_congested_instances():
    for seed in range(150):
        play_both(tiny_instance(seed, agents=(1, 6)), radius=2, seed=seed)


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize("agents", [12, 20, 25])
def test_crowds_up_to_a_full_grid(agents, on_goal):
    for seed in range(3):
        instance = generate_instance(5, agents, 0, on_goal=on_goal, seed=seed)
        play_both(instance, radius=2, seed=seed, steps=15)


@pytest.mark.parametrize("size", [(32, 32), (33, 31), (1, 70), (70, 1), (40, 97)])
@pytest.mark.parametrize("kind", ["random", "maze"])
def test_maps_that_span_several_tiles(size, kind):
    density = 0.3 if min(size) > 1 else 0
    play_both(generate_instance(size, 12, density, map=kind), radius=5, seed=0, steps=8)


@pytest.mark.parametrize("radius", [0, 7, 8, 20])
def test_other_radii(radius):
    play_both(generate_instance((12, 35), 6, 0.25), radius, seed=1, steps=8)


def test_agents_in_the_corners_of_a_tile_aligned_map():
    corners = [(0, 0), (0, 63), (63, 0), (63, 63), (31, 31), (32, 32)]
    instance = Instance(np.zeros((64, 64), bool), corners, corners[::-1], [(3, 200)] * 6)
    play_both(instance, radius=7, seed=0, steps=4)


def test_the_order_of_the_agents_does_not_matter():
    rng = np.random.default_rng(0)
    for seed in range(30):
        one = generate_instance(4, 11, 0.1, on_goal=("stay", "vanish")[seed % 2], seed=seed)
        order = rng.permutation(11)
        columns = (one.starts[order], one.goals[order], one.windows[order])
        other = Instance(one.grid, *columns, on_goal=one.on_goal)
        first, second = MapftwEnv(instance=one), MapftwEnv(instance=other)
        first.reset(), second.reset()
        for actions in rng.integers(5, size=(8, 11)):
            observation, *_, info = first.step(actions)
            shuffled_observation, *_, shuffled_info = second.step(actions[order])
            shuffled = shuffled_observation | shuffled_info
            for key, value in (observation | info).items():
                np.testing.assert_array_equal(value[order], shuffled[key])
