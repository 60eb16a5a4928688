"""The environments are frozen. If a digest changes, published results change: register a new id."""

import hashlib
import json

import gymnasium as gym
import numpy as np
import pytest

from tests.support.layouts import YARD

RING = {
    "vertices": [*range(60)],
    "edges": [[k, (k + 1) % 60] for k in range(60)],
    "arcs": [[k, k * k % 59] for k in range(0, 60, 2)],
}


def digest_of_two_episodes(name, seed, **arguments):
    env, digest = gym.make(f"mapftw_env:{name}", **arguments), hashlib.sha256()
    for episode_seed in (seed, None):
        observation, info = env.reset(seed=episode_seed)
        digest.update(json.dumps(env.unwrapped.instance.to_dict()).encode())
        for time in range(env.unwrapped.instance.horizon):
            on_graph = "moves" in observation
            nearer = (
                observation["moves"][:, 1:, 2] if on_graph else observation["features"][:, 12:16]
            )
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
    assert digest_of_two_episodes("MAPFTW-v0", seed, **arguments) == digest


@pytest.mark.parametrize(
    ("name", "arguments", "digest"),
    [
        ("Graph", {"graph": YARD, "num_agents": 3, "on_goal": "vanish"}, "9a0bc6d515d5"),
        ("Graph", {"graph": RING, "max_moves": 5, "max_nearby": 3}, "2fdffa3515d6"),
        ("Lifelong", {}, "e8976746112f"),
        (
            "Lifelong",
            {"map": "warehouse", "size": (12, 40), "rate": 1, "windows": "tight"},
            "0b0c225f345b",
        ),
        ("Lifelong", {"graph": RING, "max_moves": 4, "dispatcher": "deadline"}, "2e4f617ef5a6"),
        (
            "Lifelong",
            {"graph": YARD, "num_agents": 2, "windows": "loose", "horizon": 50},
            "412605c22349",
        ),
    ],
)
def test_nor_do_those_of_the_other_ids(name, arguments, digest):
    assert digest_of_two_episodes(f"MAPFTW-{name}-v0", 5, **arguments) == digest
