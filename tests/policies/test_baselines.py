import gymnasium as gym
import numpy as np
import pytest

from mapftw_env.evaluation import rollout
from mapftw_env.policies import GreedyPolicy, RandomPolicy
from tests.support.cases import make_instance


def shortest_distance(instance):
    frontier, seen, steps = {tuple(instance.starts[0])}, set(), 0
    free = set(map(tuple, np.argwhere(~instance.grid)))
    while tuple(instance.goals[0]) not in frontier:
        seen |= frontier
        around = {
            (r + dr, c + dc) for r, c in frontier for dr, dc in ((0, 1), (1, 0), (0, -1), (-1, 0))
        }
        frontier, steps = (around & free) - seen, steps + 1
    return steps


@pytest.mark.parametrize("kind", ["random", "maze"])
def test_a_lone_greedy_agent_takes_a_shortest_path_on_each_new_instance(kind):
    env, policy = gym.make("MAPFTW-v0", size=11, num_agents=1, map=kind), GreedyPolicy()
    for seed in range(10):
        episode = rollout(env, policy, seed)
        assert episode.steps == shortest_distance(episode.instance)
        assert not episode.blocked.any()


def test_greedy_agents_wait_on_their_goals_and_never_give_way():
    instance = make_instance(["...", "@.@"], ((0, 1), (0, 1), (0, 5)), ((0, 0), (0, 2), (0, 5)))
    episode = rollout(gym.make("MAPFTW-v0", instance=instance), GreedyPolicy(), 0)
    assert (episode.actions == [0, 4]).all()
    assert episode.metrics()["undelivered"] == 0.5


def test_random_actions_are_uniform_and_follow_the_seed():
    env = gym.make("MAPFTW-v0", size=12, num_agents=20)
    first, again, other = (rollout(env, RandomPolicy(), seed).actions for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:10], other[:10])
    assert np.bincount(first.ravel()) / first.size == pytest.approx([0.2] * 5, abs=0.05)
