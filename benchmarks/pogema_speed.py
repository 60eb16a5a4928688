"""POGEMA's side of env_speed.py, which runs this with the Python of POGEMA's own venv.

It reads one JSON request a line and answers each with agent-steps per second.
"""

import json
import sys
import time
from importlib.metadata import version

import numpy as np
from pogema import GridConfig, pogema_v0


def agent_steps_per_second(
    size: int, agents: int, steps: int, episodes: int, on_target: str, clock: str
) -> float:
    """Whole episodes on a fresh random map each, with the resets timed too."""
    config = GridConfig(
        size=size,
        num_agents=agents,
        density=0.2,
        obs_radius=5,
        collision_system="soft",
        on_target=on_target,
        max_episode_steps=steps,
    )
    env = pogema_v0(config)
    actions = np.random.default_rng(0).integers(5, size=(steps, agents)).tolist()
    now = getattr(time, clock)
    began = now()
    for _ in range(episodes):
        env.reset()
        for joint_action in actions:
            env.step(list(joint_action))  # POGEMA writes to the list
    return episodes * steps * agents / (now() - began)


if __name__ == "__main__":
    print(version("pogema"), flush=True)
    for line in sys.stdin:
        print(agent_steps_per_second(**json.loads(line)), flush=True)
