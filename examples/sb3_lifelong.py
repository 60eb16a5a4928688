"""Stable-Baselines3 PPO with one policy that all agents share, on streams of tasks.

It needs the `sb3` extra. The policy moves the agents, and the dispatcher gives them their stops.
Then, for example:

    mapftw evaluate --policy ppo_lifelong.zip+shield --view-radius 1 --size 8 --agents 3 --tasks 20
"""

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor

from mapftw_env.wrappers import PotentialShaping, sb3_vec_env

GAMMA = 0.9
SETTINGS = {"gamma": GAMMA, "learning_rate": 2e-3, "n_steps": 32, "batch_size": 256, "n_epochs": 5}
STREAMS = {"size": 8, "num_agents": 3, "num_tasks": 20, "view_radius": 1}


def train(steps: int = 100_000) -> PPO:
    envs = gym.make_vec("MAPFTW-Lifelong-v0", num_envs=8, dispatcher="nearest", **STREAMS)
    envs = PotentialShaping(envs, weight=0.1, gamma=GAMMA, bootstrap=True)
    slots = VecMonitor(sb3_vec_env(envs))
    return PPO("MultiInputPolicy", slots, **SETTINGS, seed=0, verbose=1).learn(steps)


if __name__ == "__main__":
    train().save("ppo_lifelong.zip")
