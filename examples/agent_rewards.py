"""Change each agent's reward, in a way that a shared policy or a single learner is trained on."""

import gymnasium as gym
import numpy as np

from mapftw_env.wrappers import TransformAgentRewards


def team_spirit(rewards, info):
    """Half an agent's own reward and half the team's, less a charge for a blocked move."""
    shared = rewards.mean(axis=1, keepdims=True)  # rewards are (envs, agents) on every form
    return 0.5 * rewards + 0.5 * shared - 0.02 * (info["blocked"] != 0)


if __name__ == "__main__":
    envs = TransformAgentRewards(gym.make_vec("MAPFTW-v0", 2, size=5, num_agents=3), team_spirit)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    returns = sum(envs.step(envs.action_space.sample())[4]["rewards"] for _ in range(20))
    print("Each agent's rewards over 20 random steps:", np.round(returns, 2), sep="\n")
