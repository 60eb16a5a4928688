"""The columns of the observation, and those of them that an agent's own record gives."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float32s, Int8s
from mapftw_env._jit import inlined
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env._simulation.graph.agents import is_moving
from mapftw_env._simulation.records import NOT_BLOCKED, Record, Records
from mapftw_env._simulation.scales import COSTLY, DETOUR, HALF_SCALE, MAX_URGENCY

_satisfaction = inlined(customer_satisfaction)

GRAPH_FEATURES = (
    *("distance", "to_early", "to_last", "to_horizon", "slack_early", "slack_last"),
    *("held", "attainable", "urgency", "arrived", "trapped", "moved", "blocked"),
)
MOVE_FEATURES = (
    *("allowed", "waits", "nearer", "delay", "trap", "one_way", "branches", "refused"),
    *("contested", "occupied", "parked", "urgency", "oncoming", "crowd", "opposing"),
)
NEARBY_FEATURES = (
    *("present", "hops", "move", "ahead", "oncoming"),
    *("parked", "moved", "urgency", "distance"),
)
# These lie in [-1, 1], and all others in [0, 1].
SIGNED_FEATURES = ("to_early", "to_last", "slack_early", "slack_last")

# Kernels see the rows of the observation as records, so that they name the columns.
_OWN_ROW, _MOVE_ROW, _NEARBY_ROW = (
    np.dtype([(name, np.float32) for name in names])
    for names in (GRAPH_FEATURES, MOVE_FEATURES, NEARBY_FEATURES)
)


class Report(NamedTuple):
    own: Records  # (envs, agents)
    moves: Records  # (envs, agents, actions)
    nearby: Records  # (envs, agents, max_nearby)
    action_mask: Int8s  # (envs, agents, actions)


def empty_report(
    envs: int, agents: int, actions: int, nearby: int
) -> tuple[dict[str, Float32s], Report]:
    """An observation of zeros, and the same memory as kernels see it."""
    own = np.zeros((envs, agents, len(GRAPH_FEATURES)), np.float32)
    moves = np.zeros((envs, agents, actions, len(MOVE_FEATURES)), np.float32)
    others = np.zeros((envs, agents, nearby, len(NEARBY_FEATURES)), np.float32)
    return {"features": own, "moves": moves, "nearby": others}, Report(
        own.view(_OWN_ROW)[..., 0],
        moves.view(_MOVE_ROW)[..., 0],
        others.view(_NEARBY_ROW)[..., 0],
        np.zeros((envs, agents, actions), np.int8),
    )


@inlined
def squash(count: float) -> float:
    return count / (abs(count) + HALF_SCALE)


@inlined
def squashed_distance(distance: int) -> float:
    return 1.0 if distance == UNREACHABLE else squash(distance)


@inlined
def describe_agent(agent: Record, episode: Record, row: Record) -> None:
    """Fill in the agent's own features, and set its urgency."""
    soonest, is_trapped = episode.time + agent.distance, agent.distance == UNREACHABLE
    attainable = _score(agent, soonest if agent.arrival == NOT_ARRIVED else agent.arrival, episode)
    stake = attainable - _score(agent, soonest + DETOUR, episode)
    has_stake = attainable > 0 and agent.present
    agent.urgency = _urgency(stake, agent.early - soonest) if has_stake else 0

    row.distance = squashed_distance(agent.distance)
    row.to_early = squash(agent.early - episode.time)
    row.to_last = squash(agent.last - episode.time)
    row.to_horizon = squash(episode.horizon - episode.time)
    row.slack_early = -1.0 if is_trapped else squash(agent.early - soonest)
    row.slack_last = -1.0 if is_trapped else squash(agent.last - soonest)
    row.held, row.attainable, row.urgency = agent.held, attainable, agent.urgency / MAX_URGENCY
    row.arrived, row.trapped = agent.distance == 0, is_trapped
    row.moved, row.blocked = is_moving(agent), agent.blocked != NOT_BLOCKED


@inlined
def _score(agent: Record, arrival: int, episode: Record) -> float:
    return 0.0 if arrival > episode.horizon else _satisfaction(arrival, agent.early, agent.last)


@inlined
def _urgency(stake: float, slack: float) -> int:
    if stake > 0:
        return min(MAX_URGENCY, COSTLY + int(stake * COSTLY))
    return COSTLY + 1 - int(min(max(slack, DETOUR), COSTLY))
