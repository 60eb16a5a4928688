"""The observation's feature vector, each agent's urgency, and the arrays of `info`."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float32s, Int8s, Int32s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.records import (
    ACTIONS,
    NOT_BLOCKED,
    Record,
    Records,
    satisfaction,
)

# Each feature's name and lower bound. All upper bounds are 1.
FEATURE_LOWS = {
    "goal_row": -1,
    "goal_col": -1,
    "distance": 0,
    "to_early": -1,
    "to_last": -1,
    "to_horizon": 0,
    "slack_early": -1,
    "slack_last": -1,
    "held": 0,
    "attainable": 0,
    "urgency": 0,
    "arrived": 0,
    "nearer_up": 0,
    "nearer_down": 0,
    "nearer_left": 0,
    "nearer_right": 0,
    "tried_up": 0,
    "tried_down": 0,
    "tried_left": 0,
    "tried_right": 0,
    "blocked": 0,
}
FEATURES = tuple(FEATURE_LOWS)
_HELD, _NEARER, _TRIED, _BLOCKED = map(FEATURES.index, ("held", "nearer_up", "tried_up", "blocked"))

# Cells and steps are squashed into (-1, 1). This many give one half.
_HALF_SCALE = 10
# Stepping aside and back, the least that giving way can cost an agent on its goal.
_DETOUR = 2
# Urgencies from here up mean that a detour costs satisfaction.
_COSTLY = 16
MAX_URGENCY = 2 * _COSTLY - 1


class Report(NamedTuple):
    features: Float32s  # (envs, agents, features)
    positions: Int32s  # (envs, agents, 2)
    blocked: Int8s  # (envs, agents)
    action_mask: Int8s  # (envs, agents, actions)


def empty_report(envs: int, agents: int) -> Report:
    return Report(
        np.empty((envs, agents, len(FEATURES)), np.float32),
        np.empty((envs, agents, 2), np.int32),
        np.empty((envs, agents), np.int8),
        np.empty((envs, agents, ACTIONS), np.int8),
    )


@kernel
def describe_agents(envs: Int64s, episodes: Records, agents: Records, report: Report) -> None:
    """Fill in the report, and set each agent's `urgency` for the views."""
    for env in envs:
        time, horizon = episodes[env].time, episodes[env].horizon
        for index in range(agents.shape[1]):
            agent, features = agents[env, index], report.features[env, index]
            _write_times(agent, time, horizon, features)
            _write_prospects(agent, time, horizon, features)
            _write_moves(agent, features)
            report.positions[env, index, 0], report.positions[env, index, 1] = agent.row, agent.col
            report.blocked[env, index] = agent.blocked
            for action in range(ACTIONS):
                report.action_mask[env, index, action] = agent.exits >> action & 1


@inlined
def _squash(value: float) -> np.float32:
    narrow = np.float32(value)
    return narrow / (abs(narrow) + np.float32(_HALF_SCALE))


@inlined
def _write_times(agent: Record, time: int, horizon: int, features: Float32s) -> None:
    soonest = time + agent.distance
    features[0] = _squash(agent.goal_row - agent.row)
    features[1] = _squash(agent.goal_col - agent.col)
    features[2] = _squash(np.int64(agent.distance))
    features[3] = _squash(agent.early - time)
    features[4] = _squash(agent.last - time)
    features[5] = _squash(horizon - time)
    features[6] = _squash(agent.early - soonest)
    features[7] = _squash(agent.last - soonest)


@inlined
def _score(agent: Record, arrival: int, horizon: int) -> float:
    return satisfaction(arrival, agent.early, agent.last) * (arrival <= horizon)


@inlined
def _write_prospects(agent: Record, time: int, horizon: int, features: Float32s) -> None:
    soonest = time + agent.distance
    arrived = agent.arrival != NOT_ARRIVED
    attainable = _score(agent, agent.arrival if arrived else soonest, horizon)
    at_stake = attainable - _score(agent, soonest + _DETOUR, horizon)
    agent.urgency = agent.present * _urgency(attainable, at_stake, agent.early - soonest)
    features[_HELD] = agent.held
    features[_HELD + 1] = attainable
    features[_HELD + 2] = np.float32(agent.urgency) / np.float32(MAX_URGENCY)
    features[_HELD + 3] = arrived


@inlined
def _urgency(attainable: float, at_stake: float, slack: float) -> int:
    costly = min(_COSTLY + int(at_stake * _COSTLY), MAX_URGENCY)
    free = _COSTLY + 1 - int(min(max(slack, 0.0), _COSTLY))
    return (costly if at_stake > 0 else free) * (attainable > 0)


@inlined
def _write_moves(agent: Record, features: Float32s) -> None:
    for move in range(1, ACTIONS):
        features[_NEARER + move - 1] = agent.heading >> move & 1
        features[_TRIED + move - 1] = agent.action == move
    features[_BLOCKED] = agent.blocked != NOT_BLOCKED
