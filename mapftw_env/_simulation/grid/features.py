"""The observation's feature vector, each agent's urgency, and the arrays of `info`."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float32s, Int8s, Int32s
from mapftw_env._jit import inlined
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.grid.lanes import (
    Lanes,
    convert,
    interleave,
    load,
    prefetch,
    read,
    store,
    where,
    write,
    zeros_like,
)
from mapftw_env._simulation.grid.records import ACTIONS, BLOCK_SIZE, UP, aligned_zeros, lanes_in_use
from mapftw_env._simulation.records import BY_EDGE, NOT_BLOCKED, Record, Records
from mapftw_env._simulation.scales import COSTLY, DETOUR, HALF_SCALE, MAX_URGENCY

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
_NEARER, _TRIED = FEATURES.index("nearer_up"), FEATURES.index("tried_up")
_FEATURE_BYTES = 4 * len(FEATURES)
# How many features each group has.
_COUNTS, _PROSPECTS, _MOVES, _LAST_STEP = 8, 4, 4, 5
# A block's first features, worked out in vector registers before they are copied out.
_STAGING = np.dtype(
    [
        ("counts", np.float32, (BLOCK_SIZE, _COUNTS)),
        ("prospects", np.float32, (BLOCK_SIZE, _PROSPECTS)),
        ("positions", np.int32, (BLOCK_SIZE, 2)),
    ],
    align=True,
)
# Each set of moves as a flag per action.
_FLAGS = (np.arange(1 << ACTIONS)[:, None] >> np.arange(ACTIONS) & 1).astype(np.int8)
_FLOAT_FLAGS = _FLAGS.astype(np.float32)
# The last features, for each action and each code of what blocked it.
_CODES = BY_EDGE + 1
_LAST_STEPS = np.array(
    [
        [*_FLAGS[1 << action, UP:], code != NOT_BLOCKED]
        for action in range(ACTIONS)
        for code in range(_CODES)
    ],
    dtype=np.float32,
)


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


def staging_buffer() -> Records:
    return aligned_zeros((1,), _STAGING)


@inlined
def describe(
    block: Record, number: int, episode: Record, staged: Record, report: Report, env: int
) -> None:
    """Fill in a block's part of the report, and set each agent's urgency."""
    agents = report.blocked.shape[1]
    _work_out_counts(block, episode.time, episode.horizon, staged)
    _work_out_prospects(block, episode.time, episode.horizon, staged)
    write(staged.positions, interleave(read(block.row), read(block.col)))
    for lane in range(lanes_in_use(number, agents)):
        _copy_out(block, lane, staged, report, env * agents + number * BLOCK_SIZE + lane)


@inlined
def _squash(counts: Lanes) -> Lanes:
    value = convert(counts, np.float32)
    return value / where(value < 0, HALF_SCALE - value, HALF_SCALE + value)


@inlined
def _by_agent(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    return interleave(interleave(first, third), interleave(second, fourth))


@inlined
def _work_out_counts(block: Record, time: int, horizon: int, staged: Record) -> None:
    distance, early, last = read(block.distance), read(block.early), read(block.last)
    goal_row = _squash(read(block.goal_row) - read(block.row))
    goal_col = _squash(read(block.goal_col) - read(block.col))
    to_early, to_last = _squash(early - time), _squash(last - time)
    to_horizon = _squash(zeros_like(distance) + (horizon - time))
    slack_early, slack_last = _squash(early - (distance + time)), _squash(last - (distance + time))
    evens = _by_agent(goal_row, _squash(distance), to_last, slack_early)
    odds = _by_agent(goal_col, to_early, to_horizon, slack_last)
    write(staged.counts, interleave(evens, odds))


@inlined
def _work_out_prospects(block: Record, time: int, horizon: int, staged: Record) -> None:
    arrival, soonest = read(block.arrival), read(block.distance) + time
    arrived = arrival != NOT_ARRIVED
    attainable = _score(block, where(arrived, arrival, soonest), horizon)
    at_stake = attainable - _score(block, soonest + DETOUR, horizon)
    urgency = _urgency(at_stake, read(block.early) - soonest)
    urgency = where((attainable > 0) & (read(block.present) != 0), urgency, 0)
    write(block.urgency, urgency)
    prospects = _by_agent(
        convert(read(block.held), np.float32),
        convert(attainable, np.float32),
        convert(urgency, np.float32) / MAX_URGENCY,
        convert(arrived, np.float32),
    )
    write(staged.prospects, prospects)


@inlined
def _score(block: Record, arrival: Lanes, horizon: int) -> Lanes:
    """`customer_satisfaction` in every lane, and 0 beyond the horizon."""
    early, last = read(block.early), read(block.last)
    late = where(arrival >= last, 0, (last - arrival) / (last - early))
    return where(arrival > horizon, 0, where(arrival <= early, 1, late))


@inlined
def _urgency(at_stake: Lanes, slack: Lanes) -> Lanes:
    costly = where(at_stake < 1, COSTLY + convert(at_stake * COSTLY, np.int32), MAX_URGENCY)
    free = where(slack < COSTLY, COSTLY + 1 - convert(slack, np.int32), 1)
    return where(at_stake > 0, costly, free)


@inlined
def _copy_out(block: Record, lane: int, staged: Record, report: Report, agent: int) -> None:
    """`agent` counts through the whole batch."""
    features, first = report.features, agent * len(FEATURES)
    heading, exits, blocked = block.heading[lane], block.exits[lane], block.blocked[lane]
    last_step = (block.action[lane] * _CODES + blocked) * _LAST_STEP
    prefetch(features, first + BLOCK_SIZE * len(FEATURES), _FEATURE_BYTES)
    store(features, first, load(staged.counts, lane * _COUNTS, _COUNTS))
    store(features, first + _COUNTS, load(staged.prospects, lane * _PROSPECTS, _PROSPECTS))
    store(features, first + _NEARER, load(_FLOAT_FLAGS, heading * ACTIONS + UP, _MOVES))
    store(features, first + _TRIED, load(_LAST_STEPS, last_step, _LAST_STEP))
    store(report.action_mask, agent * ACTIONS, load(_FLAGS, exits * ACTIONS, ACTIONS))
    store(report.positions, 2 * agent, load(staged.positions, 2 * lane, 2))
    store(report.blocked, agent, load(block.blocked, lane, 1))
