import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError
from mapftw_env.evaluation import rollout
from mapftw_env.wrappers import ActionDelay


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize("delay", [0, 0.4])
@pytest.mark.parametrize("policy", ["random", "greedy"])
def test_replaying_an_episodes_actions_gives_its_positions_and_score(policy, delay, on_goal):
    env = gym.make("MAPFTW-v0", size=5, num_agents=6, on_goal=on_goal)
    episode = rollout(ActionDelay(env, delay), policy, seed=3)
    _, info = env.reset(seed=3)
    assert np.array_equal(info["positions"], episode.positions[0])
    collected = 0
    for time, actions in enumerate(episode.actions):
        _, reward, terminated, truncated, info = env.step(actions)
        collected += reward
        assert np.array_equal(info["positions"], episode.positions[time + 1])
        assert np.array_equal(info["blocked"], episode.blocked[time])
    assert terminated or truncated
    assert episode.metrics()["mean_cs"] == pytest.approx(collected)


def test_unseeded_rollouts_differ_and_follow_from_the_last_seed():
    def three_episodes():
        env = gym.make("MAPFTW-v0", size=6, num_agents=3, horizon=8)
        return [rollout(env, "random", seed).actions.tolist() for seed in (5, None, None)]

    episodes = three_episodes()
    assert episodes == three_episodes()
    assert episodes[1] != episodes[2]


@pytest.mark.parametrize(
    "make", [lambda: gym.make("CartPole-v1"), lambda: gym.make_vec("MAPFTW-v0")]
)
def test_other_environments_are_refused(make):
    with pytest.raises(InputError, match="MAPFTW-v0"):
        rollout(make(), "random")
