"""`MAPFTW-v0` is frozen. If a digest changes, published results change: register a new id."""

import hashlib
import json

import gymnasium as gym
import numpy as np
import pytest


def digest_of_two_episodes(seed, **arguments):
    env, digest = gym.make("mapftw_env:MAPFTW-v0", **arguments), hashlib.sha256()
    for episode_seed in (seed, None):
        observation, info = env.reset(seed=episode_seed)
        digest.update(json.dumps(env.unwrapped.instance.to_dict()).encode())
        for time in range(env.unwrapped.instance.horizon):
            nearer = observation["features"][:, 12:16]
            sensible = np.where(nearer.any(axis=1), nearer.argmax(axis=1) + 1, 0)
            clock = time + 3 * np.arange(len(nearer))
            observation, _, terminated, _, info = env.step(np.where(clock % 7, sensible, clock % 5))
            for _, array in sorted((observation | info).items()):
                digest.update(array.tobytes())
            if terminated:
                break
    return digest.hexdigest()[:12]


@pytest.mark.parametrize(
    ("seed", "arguments", "digest"),
    [
        (0, {}, "308b157ffa0c"),
        (1, {"num_agents": 64, "windows": "tight", "on_goal": "vanish"}, "190374cc2712"),
        (2, {"size": (20, 45), "map": "warehouse", "windows": "loose"}, "e31d0b838f2b"),
        (3, {"size": (40, 17), "map": "maze", "view_radius": 2}, "55d8212615b1"),
        (4, {"map": "rooms", "view_radius": 8}, "89e17bcbd5ad"),
    ],
)
def test_seeded_episodes_never_change(seed, arguments, digest):
    assert digest_of_two_episodes(seed, **arguments) == digest
