import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C, DQN, PPO

from mapftw_env.evaluation import evaluate, rollout
from mapftw_env.policies import load_policy
from mapftw_env.wrappers import FlatObservation, sb3_vec_env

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
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        for actions in rollout(joint(), policy, seed).actions:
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
