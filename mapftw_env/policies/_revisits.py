"""An agent's memory of where it has been in vain.

A network without memory repeats a move that is blocked, or goes back and forth. Shunning the cells
that it keeps coming back to makes it try others.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float32s
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.grid.features import FEATURES

_ATTAINABLE, _ARRIVED, _TRIED_UP, _BLOCKED = map(
    FEATURES.index, ("attainable", "arrived", "tried_up", "blocked")
)
_MOVES = MOVES.tolist()


class _Trip(NamedTuple):
    agent: int
    goal: tuple[int, ...]


class Revisits:
    """Counts the steps spent on each cell, by agents that are under way and can no longer score."""

    def __init__(self) -> None:
        self._time = -1
        self._visits: dict[_Trip, Counter[tuple[int, int]]] = {}

    def after(self, features: Float32s, state: EpisodeState) -> Float32s:
        """Note this step. Return `(agents, 5)`: visits beyond the first to each action's cell."""
        known = self._visits if state.time > self._time else {}
        self._time, self._visits = state.time, {}
        revisits = np.zeros((len(features), len(_MOVES)), np.float32)
        too_late = (features[:, _ATTAINABLE] == 0) & (features[:, _ARRIVED] == 0)
        for agent in np.flatnonzero(too_late).tolist():
            trip = _Trip(agent, tuple(state.instance.goals[agent].tolist()))
            visits = self._visits[trip] = known.get(trip, Counter())
            row, col = state.positions[agent].tolist()
            visits[row, col] += 1
            if features[agent, _BLOCKED]:  # Else a cell that it cannot enter would stay inviting.
                down, right = _MOVES[1 + features[agent, _TRIED_UP:_BLOCKED].argmax()]
                visits[row + down, col + right] += 1
            revisits[agent] = [max(visits[row + r, col + c] - 1, 0) for r, c in _MOVES]
        return revisits
