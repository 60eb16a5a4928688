"""Rules with their right values, and faults that users of similar environments have reported."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import mapftw_env
from mapftw_env import generate_instance
from mapftw_env.envs import FEATURES, PLANES, MapftwEnv
from tests.support.cases import make_instance

WAIT, UP, DOWN, LEFT, RIGHT = range(5)
WIDE = (0, 100)


def started(grid, *agents, **options):
    env = MapftwEnv(instance=make_instance(grid, *agents, **options), view_radius=2)
    env.reset()
    return env


def in_a_row(width, *cols, **options):
    """Agents in a corridor, with goals in a second row that they do not reach in the test."""
    agents = [((0, col), (1, col), WIDE) for col in cols]
    return started(["." * width] * 2, *agents, **options)


@pytest.mark.parametrize(
    ("cols", "actions", "after", "blocked"),
    [
        ([0], [UP], [0], [1]),
        ([0, 1], [RIGHT, LEFT], [0, 1], [3, 3]),
        ([0, 2], [RIGHT, LEFT], [0, 2], [2, 2]),
        ([0, 1, 2], [RIGHT, RIGHT, RIGHT], [1, 2, 3], [0, 0, 0]),
        ([0, 1, 2], [RIGHT, RIGHT, WAIT], [0, 1, 2], [2, 2, 0]),
        ([0, 1, 2], [RIGHT, RIGHT, UP], [0, 1, 2], [2, 2, 1]),
        ([0, 1, 2, 3], [RIGHT, RIGHT, LEFT, LEFT], [0, 1, 2, 3], [2, 3, 3, 2]),
        ([0, 1, 3], [RIGHT, RIGHT, LEFT], [0, 1, 3], [2, 2, 2]),
    ],
)
def test_collisions(cols, actions, after, blocked):
    *_, info = in_a_row(4, *cols).step(actions)
    assert (info["positions"][:, 1].tolist(), info["blocked"].tolist()) == (after, blocked)


def test_a_rotation_is_legal():
    ring = [(0, 0), (0, 1), (1, 1), (1, 0)]
    env = started(["..", ".."], *((ring[i], ring[(i + 1) % 4], (1, 1)) for i in range(4)))
    assert env.step([RIGHT, DOWN, LEFT, UP])[1:4] == (1.0, True, False)


def test_a_long_file_stops_behind_its_leader():
    *_, info = in_a_row(500, *range(500)).step([RIGHT] * 500)
    assert info["blocked"].tolist() == [2] * 499 + [1]


@pytest.mark.parametrize("cols", [(0, 1), (1, 0)])
def test_a_following_agent_stays_visible(cols):
    observation, *_ = in_a_row(4, *cols).step([RIGHT, RIGHT])
    rows = observation["view"][:, PLANES.index("agents"), 2]
    assert rows[cols.index(0)].tolist() == [0, 0, 0, 3, 0]
    assert rows[cols.index(1)].tolist() == [0, 3, 0, 0, 0]


def test_a_payment_is_taken_back_and_paid_afresh():
    env = started(["....."], ((0, 0), (0, 1), (0, 4)), ((0, 4), (0, 3), WIDE))
    rewards = [env.step([move, WAIT])[4]["rewards"][0] for move in (RIGHT, WAIT, LEFT, RIGHT)]
    assert rewards == [0.75, 0, -0.75, 0]


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_the_arrival_that_ends_the_episode_is_paid_once(on_goal):
    agents = ((0, 0), (0, 1), (0, 4)), ((0, 4), (0, 2), (0, 4))
    env = started(["....."], *agents, on_goal=on_goal, horizon=2)
    assert env.step([RIGHT, LEFT])[1:4] == (0.375, False, False)
    assert env.step([WAIT, LEFT])[1:4] == (0.25, True, False)


@pytest.mark.parametrize(
    ("on_goal", "action", "reward"), [("stay", WAIT, 1), ("stay", RIGHT, 0), ("vanish", RIGHT, 1)]
)
def test_an_agent_that_starts_on_its_goal(on_goal, action, reward):
    env = started([".."], ((0, 0), (0, 0), (0, 0)), on_goal=on_goal)
    assert env.step([action])[1:3] == (reward, bool(reward))


def test_a_vanished_agent_frees_its_cell_from_the_next_step():
    env = started(["..."], ((0, 0), (0, 1), WIDE), ((0, 2), (0, 1), WIDE), on_goal="vanish")
    assert env.step([RIGHT, LEFT])[4]["blocked"].tolist() == [2, 2]
    observation, *_, info = env.step([RIGHT, WAIT])
    assert not observation["view"][1, PLANES.index("agents")].any()
    assert info["action_mask"][0].tolist() == [1, 0, 0, 0, 0]
    assert env.step([LEFT, LEFT])[2]


def test_the_horizon_truncates():
    env = in_a_row(2, 0, horizon=2)
    assert [env.step([WAIT])[2:4] for _ in range(2)] == [(False, False), (False, True)]


def test_an_observation_worked_out_from_the_manual():
    agents = ((0, 0), (2, 2), (7, 12)), ((0, 1), (0, 1), WIDE), ((1, 0), (1, 2), (3, 7))
    observation, _ = started(["...", ".@.", "..."], *agents, horizon=30).reset()
    assert dict(zip(PLANES, observation["view"][0, :, 2:, 2:].tolist(), strict=True)) == {
        "walls": [[0, 0, 0], [0, 1, 0], [0, 0, 0]],
        "nearer": [[0, 1, 1], [1, 0, 1], [1, 1, 1]],
        "agents": [[0, 1, 0], [2, 0, 0], [0, 0, 0]],
        "urgency": [[0, 16, 0], [24, 0, 0], [0, 0, 0]],
        "heading": [[0, 0, 0], [3, 0, 0], [0, 0, 0]],
    }
    counts = {"goal_row": 2, "goal_col": 2, "distance": 4, "to_early": 7, "to_last": 12}
    counts |= {"to_horizon": 30, "slack_early": 3, "slack_last": 8}
    expected = dict.fromkeys(FEATURES, 0) | {name: x / (x + 10) for name, x in counts.items()}
    expected |= {"attainable": 1, "urgency": 14 / 31, "nearer_down": 1, "nearer_right": 1}
    assert dict(zip(FEATURES, observation["features"][0], strict=True)) == pytest.approx(expected)


def test_a_seed_fixes_this_episode_and_the_next():
    def two_instances(seed):
        env.reset(seed=seed)
        first = env.instance
        env.reset()
        return first, env.instance

    env = MapftwEnv()
    assert two_instances(5) == two_instances(5)
    assert len({*two_instances(5), *two_instances(6)}) == 4


@pytest.mark.parametrize("dtype", [np.int64, np.int32, np.uint8])
def test_the_callers_actions_are_left_alone(dtype):
    actions = np.array([RIGHT, LEFT, UP], dtype=dtype)
    in_a_row(4, 0, 1, 2).step(actions)
    assert actions.tolist() == [RIGHT, LEFT, UP]


@pytest.mark.parametrize("make", [gym.make, lambda name: gym.make_vec(name, 3)])
def test_nothing_returned_is_shared_with_the_environment(make):
    env, twin = make("MAPFTW-v0"), make("MAPFTW-v0")
    env.action_space.seed(0)
    kept, spoiled = [env.reset(seed=0)], twin.reset(seed=0)
    copies = [(dict(spoiled[0]), dict(spoiled[-1]))]
    for _ in range(5):
        for part in copies[-1]:
            for key, array in part.items():
                part[key] = array.copy()
                array.fill(1)
        actions = env.action_space.sample()
        kept.append(env.step(actions))
        spoiled = twin.step(actions)
        copies.append((dict(spoiled[0]), dict(spoiled[-1])))
    assert data_equivalence([(result[0], result[-1]) for result in kept], copies, exact=True)


def test_episode_state_is_a_copy():
    env = in_a_row(4, 0)
    state = env.episode_state
    env.step([DOWN])
    env.episode_state.positions.fill(9)
    assert (state.time, state.positions.tolist(), state.arrivals.tolist()) == (0, [[0, 0]], [-1])
    assert env.episode_state.positions.tolist() == [[1, 0]]


def test_info_is_the_same_after_reset_and_step():
    env = MapftwEnv()
    infos = env.reset(seed=0)[1], env.step([WAIT] * 10)[4]
    first, second = ({key: (x.shape, x.dtype) for key, x in info.items()} for info in infos)
    assert first == second
    assert first["action_mask"] == ((10, 5), np.int8)


def test_an_instance_for_one_episode_may_have_any_size_and_horizon():
    env = MapftwEnv(size=4, num_agents=3)
    for size, horizon in [((70, 9), 10_000_000), ((2, 3), 1), ((9, 70), None)]:
        instance = generate_instance(size, 3, 0, on_goal="vanish", horizon=horizon)
        observation, _ = env.reset(options={"instance": instance.to_dict(), "unknown": 1})
        assert env.instance == instance
        assert observation in env.observation_space
        assert data_equivalence(observation, MapftwEnv(instance=instance).reset()[0], exact=True)
    assert data_equivalence(env.reset(seed=1), MapftwEnv(size=4, num_agents=3).reset(seed=1))


def test_a_fixed_instance_from_a_file(tmp_path):
    instance = generate_instance(6, 3)
    instance.save(tmp_path / "fixed.json")
    env = MapftwEnv(instance=tmp_path / "fixed.json")
    first = env.reset(seed=1)
    env.step([UP, LEFT, DOWN])
    assert data_equivalence(env.reset(seed=2), first, exact=True)
    assert env.instance == instance


def test_a_users_generator_draws_from_the_environments_seed():
    def generator(rng):
        return generate_instance(rng.integers(4, 40), 3, seed=rng)

    env = MapftwEnv(generator=generator)
    env.reset(seed=7)
    assert env.instance == generator(np.random.default_rng(7))


def test_pettingzoo_agents_get_their_slices_and_end_together():
    options = {"size": 4, "num_agents": 3, "on_goal": "vanish"}
    joint, team, turns = (
        MapftwEnv(**options),
        *(make(**options) for make in (mapftw_env.parallel_env, mapftw_env.aec_env)),
    )
    joint.reset(seed=0), team.reset(seed=0), turns.reset(seed=0)
    rng, names = np.random.default_rng(0), team.possible_agents
    while team.agents:
        assert team.agents == names
        actions = rng.integers(5, size=3)
        observation, _, terminated, truncated, info = joint.step(actions)
        results = team.step(dict(zip(names[::-1], actions[::-1], strict=True)))
        for action in actions:
            turns.step(action)
        for index, name in enumerate(names):
            seen, told = ({key: x[index] for key, x in d.items()} for d in (observation, info))
            expected = [seen, float(told["rewards"]), terminated, truncated, told]
            assert data_equivalence([result[name] for result in results], expected, exact=True)
            assert data_equivalence(turns.observe(name), seen, exact=True)
        state = team.state().reshape(3, -1)
        np.testing.assert_array_equal(state[:, :-2], observation["features"])
        np.testing.assert_array_equal(state[:, -2:] * 4, info["positions"])
    assert terminated or truncated


@pytest.mark.parametrize(("size", "agents"), [(1024, 4), (128, 10_000)])
def test_large_instances(size, agents):
    env = MapftwEnv(size=size, num_agents=agents, horizon=200_000)
    before, _ = env.reset(seed=0)
    nearer = before["features"][:, FEATURES.index("nearer_up") :][:, :4]
    after, *_, info = env.step(nearer.argmax(axis=1) + 1)
    distance = FEATURES.index("distance")
    progress = after["features"][:, distance] < before["features"][:, distance]
    np.testing.assert_array_equal(progress, info["blocked"] == 0)
    assert len(np.unique(info["positions"], axis=0)) == agents
