"""Stable-Baselines3 PPO with one policy that all agents share, on graphs. Needs the `sb3` extra.

Every episode is on another graph, and `max_moves` keeps the spaces the same. The policy then runs
on any layout whose vertices have at most that many moves.
"""

import gymnasium as gym
import networkx as nx
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecMonitor

from mapftw_env import Instance, generate_instance
from mapftw_env.wrappers import PotentialShaping, sb3_vec_env

GAMMA = 0.95
SETTINGS = {"gamma": GAMMA, "learning_rate": 2e-3, "n_steps": 32, "batch_size": 256, "n_epochs": 5}
SPACES = {"max_moves": 4, "max_nearby": 2, "view_radius": 2}


def random_instance(rng: np.random.Generator) -> Instance:
    """A one-way ring with a few two-way shortcuts."""
    size = int(rng.integers(20, 40))
    ring = nx.cycle_graph(rng.permutation(size).tolist(), nx.DiGraph)
    for _ in range(3):
        for here, there in rng.choice(size, (size // 5, 2), replace=False).tolist():
            ring.add_edges_from([(here, there), (there, here)])
    return generate_instance(graph=ring, num_agents=4, seed=rng)


def train(steps: int = 100_000) -> PPO:
    envs = gym.make_vec("MAPFTW-Graph-v0", num_envs=8, generator=random_instance, **SPACES)
    envs = PotentialShaping(envs, weight=0.1, gamma=GAMMA, bootstrap=True)
    slots = VecMonitor(sb3_vec_env(envs))
    return PPO("MultiInputPolicy", slots, **SETTINGS, seed=0, verbose=1).learn(steps)


if __name__ == "__main__":
    train().save("ppo_graph.zip")
