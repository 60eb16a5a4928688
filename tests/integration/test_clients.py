"""The libraries people train with, each run for real through its example."""

import runpy

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv
from tensordict import TensorDict
from torchrl.envs import PettingZooWrapper
from torchrl.envs.utils import check_env_specs

from mapftw_env import InputError, generate_instance, parallel_env
from mapftw_env.envs import FEATURES, MapftwEnv, MapftwGraphEnv
from mapftw_env.evaluation import evaluate
from mapftw_env.policies import load_policy
from mapftw_env.wrappers import (
    ActionDelay,
    EpisodeMetrics,
    ExpertAction,
    FlatObservation,
    LearnerAmongExperts,
    PotentialShaping,
    TransformAgentRewards,
    sb3_vec_env,
)
from tests.support.cases import ROOT

EXAMPLE = {"size": 10, "num_agents": 4, "view_radius": 2}
NEARER = [FEATURES.index(f"nearer_{way}") for way in ("up", "down", "left", "right")]
SMALL = {"size": (3, 4), "num_agents": 2, "density": 0.1, "horizon": 10, "on_goal": "vanish"}


@pytest.fixture(autouse=True)
def _one_thread():
    torch.set_num_threads(1)


def train(example, amount):
    return runpy.run_path(ROOT / "examples" / f"{example}.py")["train"](amount)


def assert_heads_for_goals(act, **options):
    """From their starts, agents step nearer their goals clearly more often than by chance."""
    env, nearer, chance = MapftwEnv(**options), [], []
    for seed in range(1000, 1150):
        observation, _ = env.reset(seed=seed)
        good = np.pad(observation["features"][:, NEARER], ((0, 0), (1, 0)))
        nearer.extend(good[np.arange(len(good)), act(observation)])
        chance.extend(good.mean(axis=1))
    assert np.mean(nearer) > np.mean(chance) + 0.1


def flat(observation):
    views = observation["view"].reshape(len(observation["view"]), -1)
    return np.hstack([observation["features"], views])


def test_sb3_learns_on_the_joint_env():
    model = train("sb3_joint", 12_000)
    options = {"size": 6, "num_agents": 2, "density": 0.1, "view_radius": 1}
    assert_heads_for_goals(lambda seen: model.predict(seen, deterministic=True)[0], **options)


def test_sb3_learns_a_shared_policy_that_can_be_saved(tmp_path):
    train("sb3_shared_policy", 16_000).save(tmp_path / "model.zip")
    model = PPO.load(tmp_path / "model.zip")
    assert_heads_for_goals(lambda seen: model.predict(seen, deterministic=True)[0], **EXAMPLE)


def test_sb3_learns_on_graphs_and_carries_over_to_another_layout():
    def mean_return(model):
        spaces = {"max_moves": 4, "max_nearby": 2, "view_radius": 2}
        env, total = MapftwGraphEnv(graph=nx.grid_2d_graph(6, 6), num_agents=3, **spaces), 0.0
        for seed in range(20):
            (seen, _), ending = env.reset(seed=seed), ()
            while not any(ending):
                seen, reward, *ending, _ = env.step(model.predict(seen)[0])
                total += reward
        return total / 20

    before, after = mean_return(train("sb3_graph", 0)), mean_return(train("sb3_graph", 32_000))
    assert after > before + 0.4


def test_sb3_learns_on_streams_and_is_evaluated_with_the_shield():
    streams = {"size": 8, "num_agents": 3, "num_tasks": 20, "view_radius": 1}
    models = {"before": train("sb3_lifelong", 0), "after": train("sb3_lifelong", 24_000)}
    shielded = {name: load_policy(model, shield=True) for name, model in models.items()}
    figures = evaluate(shielded, episodes=4, expert=False, **streams).to_dict()["policies"]
    assert figures["after"]["mean_cs"] > figures["before"]["mean_cs"] + 0.3


def test_sb3_learns_through_supersuit():
    model = train("supersuit_ppo", 10_000)
    assert_heads_for_goals(
        lambda seen: model.predict(np.tile(flat(seen), 2), deterministic=True)[0], **EXAMPLE
    )


def test_torchrl_learns():
    actor = train("torchrl_ppo", 10)

    def act(seen):
        given = TensorDict({("agent", "observation"): torch.as_tensor(flat(seen))})
        return actor(given)["agent", "logits"].argmax(dim=1).numpy()

    assert_heads_for_goals(act, **EXAMPLE)


@pytest.mark.parametrize(
    "wrap", [lambda env: env, lambda env: EpisodeMetrics(ActionDelay(env, 0.1), every_step=True)]
)
def test_torchrl_sees_whole_episodes_and_true_returns(wrap):
    core = parallel_env(**SMALL)
    env = PettingZooWrapper(wrap(core), use_mask=True, return_state=True, seed=0)
    check_env_specs(env)
    for _ in range(5):
        episode = env.rollout(100)
        assert len(episode) == core.episode_state.time
        assert not core.agents
        returns = episode["next", "agent", "reward"].sum(0).flatten()
        assert returns.tolist() == pytest.approx(core.episode_state.satisfaction, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*(image|unconventional shape|resolution)")
def test_sb3_accepts_the_joint_env_and_the_single_learner():
    check_env(FlatObservation(MapftwEnv(**SMALL)))
    learner = LearnerAmongExperts(FlatObservation(MapftwEnv(**SMALL)), expert="greedy")
    check_env(learner)
    assert PPO("MlpPolicy", learner, n_steps=64, seed=0).learn(128).num_timesteps == 128


def wrapped(env):
    return ExpertAction(EpisodeMetrics(PotentialShaping(ActionDelay(env, 0.1))), "greedy")


def test_slots_are_the_agents_of_sb3s_own_vec_env():
    """Through episodes' ends: the same restarts, final observations and truncation flags."""
    slots = sb3_vec_env(wrapped(gym.make_vec("MAPFTW-v0", num_envs=3, **SMALL)))
    joint = DummyVecEnv([lambda: wrapped(MapftwEnv(**SMALL))] * 3)
    assert slots.seed(7) == [7, 7, 8, 8, 9, 9]
    joint.seed(7)

    def assert_same(by_slot, by_env):
        for key, array in by_env.items():
            np.testing.assert_array_equal(by_slot[key], array.reshape(by_slot[key].shape))

    assert_same(slots.reset(), joint.reset())
    rng, endings = np.random.default_rng(0), set()
    for actions in rng.integers(5, size=(150, 3, 2)):
        observation, rewards, dones, infos = slots.step(actions.ravel())
        expected, _, ended, by_env = joint.step(actions)
        assert_same(observation, expected)
        for slot, info in enumerate(infos):
            env, agent = divmod(slot, 2)
            theirs = by_env[env]
            assert info.keys() == theirs.keys()
            assert rewards[slot] == pytest.approx(theirs["rewards"][agent], abs=1e-6)
            assert dones[slot] == ended[env]
            assert info["TimeLimit.truncated"] == theirs["TimeLimit.truncated"]
            assert info["expert_action"] == theirs["expert_action"][agent]
            if ended[env]:
                final = {key: part[agent] for key, part in theirs["terminal_observation"].items()}
                assert_same(info["terminal_observation"], final)
                assert info["mean_cs"] == theirs["mean_cs"]
                fresh = joint.reset_infos[env]["positions"][agent]
                assert (slots.reset_infos[slot]["positions"] == fresh).all()
                endings.add(info["TimeLimit.truncated"])
    assert endings == {False, True}


def test_slots_are_paid_the_transformed_rewards():
    envs = gym.make_vec("MAPFTW-v0", num_envs=2, **SMALL)
    slots = sb3_vec_env(TransformAgentRewards(envs, lambda rewards, info: info["blocked"]))
    slots.seed(0), slots.reset()
    steps = [slots.step(np.ones(4, dtype=int)) for _ in range(5)]
    assert steps[-1][1].any()
    for _, rewards, _, infos in steps:
        assert rewards.tolist() == [info["blocked"] for info in infos]


def test_slots_refuse_a_scalar_reward_changed_in_a_wrappers_own_step():
    class Bonus(gym.vector.VectorWrapper):
        def step(self, actions):
            observation, reward, *rest = self.env.step(actions)
            reward += 1
            return observation, reward, *rest

    slots = sb3_vec_env(Bonus(gym.make_vec("MAPFTW-v0", num_envs=2, **SMALL)))
    slots.reset()
    with pytest.raises(InputError, match="TransformAgentRewards"):
        slots.step(np.zeros(4, dtype=int))


def test_slots_over_episode_statistics_and_a_step_limit():
    """Gymnasium's wrapper takes `reset_mask` out of the options."""
    options = {**SMALL, "num_agents": 1, "max_episode_steps": 4}
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("MAPFTW-v0", 3, **options))
    slots = sb3_vec_env(wrapped(envs))
    joint = DummyVecEnv([lambda: wrapped(gym.make("MAPFTW-v0", **options))] * 3)
    for each in (slots, joint):
        each.seed(0), each.reset()
    for actions in np.random.default_rng(0).integers(5, size=(200, 3, 1)):
        for ours, theirs in zip(
            slots.step(actions.ravel())[3], joint.step(actions)[3], strict=True
        ):
            for key in ("blocked_moves", "delayed", "TimeLimit.truncated"):
                assert ours.get(key) == theirs.get(key)


def test_tensors_go_above_our_wrappers():
    pytest.importorskip("array_api_compat")
    to_torch = gym.wrappers.vector.NumpyToTorch
    envs = to_torch(FlatObservation(wrapped(gym.make_vec("MAPFTW-v0", 2, **SMALL))))
    envs.reset(seed=0)
    assert envs.step(torch.ones((2, 2), dtype=int))[4]["cs"].shape == (2, 2)
    with pytest.raises(InputError, match="needs NumPy arrays"):
        FlatObservation(to_torch(gym.make_vec("MAPFTW-v0", 2, **SMALL)))


def test_the_rest_of_the_vec_env_interface():
    envs = gym.make_vec("MAPFTW-v0", num_envs=2, render_mode="rgb_array", **SMALL)
    slots = sb3_vec_env(EpisodeMetrics(ActionDelay(envs, 0.5)))
    instance = generate_instance(size=4, num_agents=2, seed=1)
    slots.set_options({"instance": instance})
    slots.reset()
    assert slots.get_attr("instances", 0) == [(instance, instance)]
    assert slots.render().shape[2] == 3
    assert slots.env_is_wrapped(ActionDelay) == [True] * 4
    assert not slots.has_attr("nonsense")
    assert len(slots.env_method("snapshot", indices=[1, 2])) == 2
    slots.set_attr("probability", 1.0)
    assert all(info["delayed"] for info in slots.step(np.ones(4, dtype=int))[3])
    with pytest.raises(InputError, match=r"shape \(4,\)"):
        slots.step(np.ones(6, dtype=int))
    with pytest.raises(InputError, match="needs every agent"):
        sb3_vec_env(LearnerAmongExperts(envs))
    slots.close()
