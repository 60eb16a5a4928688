"""SuperSuit's frame stacking and vectorising, feeding Stable-Baselines3 PPO.

Needs the `sb3` extra and `pip install supersuit`. `sb3_shared_policy.py` is the faster way.
"""

import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecMonitor

import mapftw_env
from mapftw_env.wrappers import FlatObservation, PotentialShaping

GAMMA = 0.95
SETTINGS = {"gamma": GAMMA, "learning_rate": 2e-3, "n_steps": 64, "batch_size": 256, "n_epochs": 5}


def train(steps: int = 100_000) -> PPO:
    env = mapftw_env.parallel_env(size=10, num_agents=4, view_radius=2)
    env = FlatObservation(PotentialShaping(env, weight=0.1, gamma=GAMMA))
    env = supersuit.frame_stack_v2(env, 2)
    env = supersuit.pettingzoo_env_to_vec_env_v1(env)
    slots = supersuit.concat_vec_envs_v1(env, 4, num_cpus=0, base_class="stable_baselines3")
    # SuperSuit's VecEnv has no seed method, so PPO(seed=...) would fail.
    slots.venv.reset(seed=0)
    set_random_seed(0)
    return PPO("MlpPolicy", VecMonitor(slots), **SETTINGS, verbose=1).learn(steps)


if __name__ == "__main__":
    train().save("ppo_supersuit.zip")
