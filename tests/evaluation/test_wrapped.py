"""Policies that need wrappers, `info`, or one agent's observation at a time."""

import dataclasses
import functools

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError, parallel_env
from mapftw_env.evaluation import evaluate, rollout
from mapftw_env.policies import GreedyPolicy, Policy, load_policy, per_agent
from mapftw_env.wrappers import ActionDelay, CollisionPenalty, FlatObservation, LearnerAmongExperts

SMALL = {"size": 6, "num_agents": 4, "horizon": 14}
WALL = 1


def rows(policy, **arguments):
    results = evaluate({"p": policy}, episodes=2, **SMALL | {"expert": False} | arguments).results
    assert [result.error for result in results] == [None] * len(results)
    return [dataclasses.replace(result, decision_seconds=0) for result in results]


def scrambled(vector):
    """An action that depends on all of one agent's observation."""
    return int(np.arange(len(vector)) @ np.float64(vector) * 97) % 5


def flat(observation):
    return np.concatenate([observation["features"], observation["view"].ravel()])


def test_a_policy_sees_the_wrapped_observation_and_scores_the_true_cs():
    def on_dicts(observation):
        pairs = zip(observation["features"], observation["view"], strict=True)
        return [scrambled(flat({"features": features, "view": view})) for features, view in pairs]

    wrappers = [functools.partial(CollisionPenalty, penalty=5.0), "FlatObservation"]
    assert rows(lambda vectors: list(map(scrambled, vectors)), wrappers=wrappers) == rows(on_dicts)


@pytest.mark.parametrize("policy", ["pibt", "learned"])
def test_built_in_policies_can_be_compared_under_an_observation_wrapper(policy):
    assert rows(policy, wrappers="mapftw_env.wrappers:FlatObservation") == rows(policy)


def test_a_wrapper_that_delays_equals_the_delay_argument():
    delayed = rows("greedy", wrappers=[lambda env: ActionDelay(env, 0.4)])
    assert delayed == rows("greedy", delay=0.4) != rows("greedy")


def test_the_expert_is_measured_without_a_wrapper_that_renames_actions():
    class Backwards(GreedyPolicy):
        def act(self, observation, state):
            return 4 - super().act(observation, state)

    def reverse(env):
        return gym.wrappers.TransformAction(env, lambda actions: 4 - actions, None)

    assert rows(Backwards, wrappers=[reverse], expert=True) == rows("greedy", expert=True)
    assert (
        rollout(reverse(gym.make("MAPFTW-v0", **SMALL)), Backwards, 0).actions.tolist()
        == rollout(gym.make("MAPFTW-v0", **SMALL), "greedy", 0).actions.tolist()
    )


def test_arrival_times_count_the_steps_that_a_wrapper_adds():
    class WaitsFirst(gym.Wrapper):
        def step(self, action):
            outcome = self.env.step(np.zeros_like(action))
            return outcome if any(outcome[2:4]) else self.env.step(action)

    class Hesitates(GreedyPolicy):
        def act(self, observation, state):
            return super().act(observation, state) if state.time % 2 else np.zeros(4, np.int64)

    assert rows("greedy", wrappers=[WaitsFirst]) == rows(Hesitates)


def test_a_wrapper_with_its_own_actions_gets_the_functions_answer():
    alone = functools.partial(LearnerAmongExperts, expert="greedy")
    env = alone(gym.make("MAPFTW-v0", **SMALL))
    episode = rollout(env, lambda _: 0, seed=0)
    assert episode.actions.any(axis=0).tolist() == [False, True, True, True]
    assert rows(lambda _: 0, wrappers=alone)[0].mean_cs == episode.metrics()["mean_cs"]


def masked(observation, info):
    return info["action_mask"] * np.arange(1, 6)


class Masked(Policy):
    def act(self, observation, state, info):
        return masked(observation, info).argmax(axis=1)


@pytest.mark.parametrize(
    "policy",
    [
        masked,
        Masked,
        load_policy(masked, shield=True),
        load_policy(Masked, shield=True),
        per_agent(masked),
        per_agent(lambda seen, info: {x: masked(seen[x], info[x]) for x in seen}, parallel=True),
    ],
)
def test_a_policy_that_asks_for_info_gets_the_present_masks(policy):
    episode = rollout(gym.make("MAPFTW-v0", **SMALL), policy, seed=1)
    assert episode.actions.any(axis=1).sum() > 5
    assert WALL not in episode.blocked


def test_parameters_with_defaults_keep_them():
    def policy(observation, deterministic=True, info=None):
        assert (deterministic, info) == (True, None)
        return [0] * 4

    assert rows(policy)[0].blocked_moves == 0


@pytest.mark.parametrize("wrap", [lambda env: env, FlatObservation])
def test_a_per_agent_policy_plays_as_it_does_in_pettingzoo(wrap):
    def act(observation, info, agent):
        vector = flat(observation) if isinstance(observation, dict) else observation
        return (scrambled(vector) + int(agent[-1]) + int(info["positions"][0])) % 5

    env, played = wrap(parallel_env(**SMALL)), []
    observations, infos = env.reset(seed=3)
    while env.agents:
        actions = {name: act(observations[name], infos[name], name) for name in env.agents}
        observations, *_, infos = env.step(actions)
        played.append(list(actions.values()))
    episode = rollout(wrap(gym.make("MAPFTW-v0", **SMALL)), per_agent(act), seed=3)
    assert episode.actions.tolist() == played


def test_an_error_within_a_library_is_placed_in_the_users_code():
    def policy(observation):
        return np.stack([np.zeros(2), np.zeros(3)])

    (result,) = evaluate(policy, episodes=1, expert=False, **SMALL).results
    line = policy.__code__.co_firstlineno + 1
    assert result.error.endswith(f"(time 0; test_wrapped.py, line {line})")


@pytest.mark.parametrize(
    ("wrapper", "cause"),
    [
        ("FlatObservaton", "did you mean 'FlatObservation'"),
        ("absent_module:Wrapper", "cannot import the wrapper's"),
        (3, "not a function"),
        (lambda env: 1 / 0, r"ZeroDivisionError.*test_wrapped\.py, line"),
        (lambda env: None, "must return"),
        (lambda env: gym.make("MAPFTW-v0"), "that it is given"),
    ],
)
def test_a_bad_wrapper_is_refused_before_any_episode(wrapper, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(pytest.fail, wrappers=[wrapper], **SMALL)
