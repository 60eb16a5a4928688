"""States that legal moves lead to, without an environment."""

import random

import numpy as np

from mapftw_env import EpisodeState
from tests.support.exhaustive import hashable, steps_of


def is_legal(state, positions):
    """Whether the agents can be on `positions` a step after `state`."""
    steps_from, gone = steps_of(state.instance), state.vanished
    before, after = hashable(state.positions[~gone]), hashable(positions[~gone])
    moves = set(zip(before, after, strict=True))
    return (
        (positions[gone] == state.positions[gone]).all()
        and len(set(after)) == len(after)
        and all(new in steps_from[old] for old, new in moves)
        and not any(old != new and (new, old) in moves for old, new in moves)
    )


def moved(state, positions):
    assert is_legal(state, positions)
    on_goal = (positions == state.instance.goals).reshape(len(positions), -1).all(axis=1)
    arrivals = np.where(on_goal, np.where(state.arrivals < 0, state.time + 1, state.arrivals), -1)
    return EpisodeState(state.instance, state.time + 1, positions, arrivals)


def stepped(state, actions):
    """On a graph: the state after a joint action, which must not be blocked."""
    steps_from = steps_of(state.instance)
    pairs = zip(state.positions.tolist(), actions, strict=True)
    return moved(state, np.array([steps_from[vertex][action] for vertex, action in pairs]))


def wandered(state, steps, seed):
    """After so many random joint moves, which may lead into traps."""
    rng, steps_from = random.Random(seed), steps_of(state.instance)
    for _ in range(min(steps, state.instance.horizon - state.time)):
        positions = state.positions.copy()
        for agent in range(len(positions)):
            tried = positions.copy()
            tried[agent] = rng.choice(steps_from[hashable(positions)[agent]])
            positions = tried if is_legal(state, tried) else positions
        state = moved(state, positions)
    return state
