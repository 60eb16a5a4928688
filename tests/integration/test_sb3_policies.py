import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from stable_baselines3 import A2C, DQN, PPO

from mapftw_env import InputError
from mapftw_env.evaluation import evaluate, rollout
from mapftw_env.policies import load_policy
from mapftw_env.wrappers import FlatObservation, GlobalMap, sb3_vec_env

OPTIONS = {"size": 6, "num_agents": 4, "horizon": 10}


def shared(*wrappers):
    env = gym.make_vec("MAPFTW-v0", **OPTIONS)
    for wrapper in wrappers:
        env = wrapper(env)
    return sb3_vec_env(env)


def joint(*wrappers):
    env = gym.make("MAPFTW-v0", **OPTIONS)
    for wrapper in wrappers:
        env = wrapper(env)
    return env


def untrained(algorithm, env):
    network = (
        "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    )
    extra = {"buffer_size": 10} if algorithm is DQN else {}
    return algorithm(network, env, seed=0, **extra)


@pytest.mark.parametrize(
    ("algorithm", "make", "wrappers"),
    [
        (PPO, joint, []),
        (A2C, joint, [FlatObservation]),
        (PPO, joint, [gym.wrappers.FlattenObservation]),
        (PPO, shared, []),
        (PPO, shared, [FlatObservation]),
        (DQN, shared, []),
    ],
)
def test_a_saved_model_acts_as_its_own_predict_does(algorithm, make, wrappers, tmp_path):
    model = untrained(algorithm, make(*wrappers))
    model.save(tmp_path / "model.zip")
    env, policy, seen = joint(*wrappers), load_policy(tmp_path / "model.zip"), set()
    for seed, played_in in enumerate([joint(), joint(), joint(*wrappers)]):
        observation, _ = env.reset(seed=seed)
        for actions in rollout(played_in, policy, seed).actions:
            assert np.array_equal(model.predict(observation, deterministic=True)[0], actions)
            observation, *_ = env.step(actions)
            seen |= set(actions)
    assert len(seen) > 1


def test_only_a_shared_model_plays_other_agent_counts(tmp_path):
    untrained(PPO, shared()).save(tmp_path / "shared.zip")
    policies = {"shared": f"{tmp_path}/shared.zip+shield", "joint": untrained(PPO, joint())}
    summary = evaluate(policies, episodes=1, size=6, num_agents=[4, 7], expert=False).to_dict()
    assert [(failure["policy"], failure["agents"]) for failure in summary["failures"]] == [
        ("joint", 7)
    ]
    assert "trained on observations of shape" in summary["failures"][0]["error"]
    assert summary["policies"]["shared"]["blocked_moves"] == 0


def test_a_model_is_evaluated_with_its_wrappers_and_a_checkpoint_knows_its_weights(tmp_path):
    wrappers = [GlobalMap, FlatObservation]
    model = untrained(PPO, shared(*wrappers))
    run = {"episodes": 1, "expert": False, **OPTIONS}
    assert "give the wrappers" in evaluate(model, **run).results[0].error
    run |= {"wrappers": wrappers, "checkpoint": tmp_path / "run.jsonl"}
    first = evaluate(model, **run).results
    assert (first[0].error, evaluate(model, **run).results) == (None, first)
    next(model.policy.parameters()).data += 1
    with pytest.raises(InputError, match="weights"):
        evaluate(model, **run)


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_model_of_a_padded_graph_environment_acts_as_its_own_predict_does(is_shared):
    options = {"graph": nx.petersen_graph(), "num_agents": 3, "horizon": 8, "max_moves": 6}
    env = gym.make("MAPFTW-Graph-v0", **options)
    slots = sb3_vec_env(gym.make_vec("MAPFTW-Graph-v0", 1, **options))
    model = untrained(PPO, slots if is_shared else env)
    episode = rollout(env, model, seed=0)
    observation, _ = env.reset(seed=0)
    for actions in episode.actions:
        assert np.array_equal(model.predict(observation, deterministic=True)[0], actions)
        observation, *_ = env.step(actions)
    assert episode.actions.any()
