"""Stable-Baselines3 PPO as one central controller of all agents. Needs the `sb3` extra."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from mapftw_env.envs import MapftwEnv
from mapftw_env.wrappers import PotentialShaping

GAMMA = 0.95
SETTINGS = {"gamma": GAMMA, "learning_rate": 2e-3, "n_steps": 128, "batch_size": 256, "n_epochs": 5}


def make_env() -> PotentialShaping:
    env = MapftwEnv(size=6, num_agents=2, density=0.1, view_radius=1)
    return PotentialShaping(env, weight=0.1, gamma=GAMMA, bootstrap=True)


def train(steps: int = 30_000) -> PPO:
    env = make_vec_env(make_env, n_envs=4, seed=0)
    return PPO("MultiInputPolicy", env, **SETTINGS, seed=0, verbose=1).learn(steps)


if __name__ == "__main__":
    train().save("ppo_joint.zip")
