"""Stable-Baselines3 PPO with one policy that all agents share. Needs the `sb3` extra."""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor

from mapftw_env.wrappers import PotentialShaping, sb3_vec_env

GAMMA = 0.95
SETTINGS = {"gamma": GAMMA, "learning_rate": 2e-3, "n_steps": 32, "batch_size": 256, "n_epochs": 5}


def train(steps: int = 100_000) -> PPO:
    envs = gym.make_vec("MAPFTW-v0", num_envs=8, size=10, num_agents=4, view_radius=2)
    envs = PotentialShaping(envs, weight=0.1, gamma=GAMMA, bootstrap=True)
    slots = VecMonitor(sb3_vec_env(envs))
    return PPO("MultiInputPolicy", slots, **SETTINGS, seed=0, verbose=1).learn(steps)


if __name__ == "__main__":
    train().save("ppo_shared.zip")
