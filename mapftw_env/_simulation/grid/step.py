"""The step kernel: collisions, arrivals and rewards, for a batch of episodes.

Collisions are settled on `claims`, a byte for each cell that holds the set of moves by which agents
mean to end the step there. It never records who claims a cell, so no agent can have priority.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float64s, Int64s, UInt8s
from mapftw_env._jit import inlined, integer, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env._simulation.grid.lanes import Lanes, lane_bits, read, where, write
from mapftw_env._simulation.grid.records import (
    BLOCK_SIZE,
    DOWN,
    LEFT,
    RIGHT,
    STAYS,
    UP,
    aligned_zeros,
    block_count,
    block_dtype,
    lanes_in_use,
)
from mapftw_env._simulation.records import (
    BY_EDGE,
    BY_VERTEX,
    BY_WALL,
    NOT_BLOCKED,
    WAIT,
    Record,
    Records,
    unsigned,
)

_satisfaction = inlined(customer_satisfaction)

_INTENT = block_dtype(
    [
        ("cell", np.uint32),  # row * width + col
        ("target", np.uint32),
        ("claim", np.uint8),  # the set of the one move it attempts; empty if it is absent
        ("reverse", np.uint8),  # the claim on its cell of an agent that would swap with it
        ("oncoming", np.uint8),  # that claim, if it was made
        ("rivals", np.uint8),  # all claims on its target, once conflicts are settled
    ]
)


class StepBuffers(NamedTuple):
    """Scratch space for one episode's step."""

    intents: Records  # (blocks,)
    claims: UInt8s  # (height * width,): all zero between steps
    width: int


def step_buffers(height: int, width: int, agents: int) -> StepBuffers:
    intents = aligned_zeros((block_count(agents),), _INTENT)
    return StepBuffers(intents, np.zeros(height * width, dtype=np.uint8), width)


@kernel
def step_episodes(
    envs: Int64s,
    actions: Int64s,  # (envs, agents), already checked
    episodes: Records,
    all_blocks: Records,  # (envs, blocks)
    buffers: StepBuffers,
    rewards: Float64s,  # (envs, agents), all zero
    team_rewards: Float64s,  # (envs,)
) -> None:
    agents = actions.shape[1]
    for env in envs:
        episode, blocks = episodes[env], all_blocks[env]
        for number in range(len(blocks)):
            for lane in range(lanes_in_use(number, agents)):
                blocks[number].action[lane] = actions[env, unsigned(number * BLOCK_SIZE + lane)]
            _aim(blocks[number], buffers.intents[number], buffers.width)
        _settle_conflicts(buffers.intents, buffers.claims, buffers.width)
        episode.time += 1
        total, under_way = 0.0, 0
        for number in range(len(blocks)):
            block, first = blocks[number], number * BLOCK_SIZE
            _move(block, buffers.intents[number])
            away = read(block.distance) != 0
            under_way |= lane_bits(away)
            # On the first step, agents that started on their goals are owed their payment too.
            changed = lane_bits(
                (away != (read(block.arrival) == NOT_ARRIVED)) | (episode.time == 1)
            )
            for lane in range(lanes_in_use(number, agents) if changed else 0):
                if changed >> lane & 1:
                    reward = rewards[env, first + lane] = _pay(block, lane, episode)
                    total += reward
        team_rewards[env] = total / agents
        episode.terminated = under_way == 0
        episode.truncated = under_way > 0 and episode.time >= episode.horizon


@inlined
def _row_step(move: Lanes) -> Lanes:
    """For the set of at most one move."""
    return (move >> DOWN & 1) - (move >> UP & 1)


@inlined
def _col_step(move: Lanes) -> Lanes:
    return (move >> RIGHT & 1) - (move >> LEFT & 1)


@inlined
def _aim(block: Record, intent: Record, width: int) -> None:
    present = read(block.present) != 0
    action = where(present, read(block.action), WAIT)
    move = read(block.exits) & 1 << action
    claim = where(present, where(move == 0, STAYS, move), 0)  # a move into a wall is a wait
    cell = read(block.row) * width + read(block.col)
    forward, backward = claim & (1 << UP | 1 << LEFT), claim & (1 << DOWN | 1 << RIGHT)
    write(block.action, action)
    write(intent.claim, claim)
    write(intent.cell, cell)
    write(intent.target, cell + _row_step(claim) * width + _col_step(claim))
    write(intent.reverse, forward << 1 | backward >> 1)


@inlined
def _settle_conflicts(intents: Records, claims: UInt8s, width: int) -> None:
    """Afterwards a move stands if its claim has no rivals."""
    for intent in intents:
        for lane in range(BLOCK_SIZE):
            claims[intent.target[lane]] |= intent.claim[lane]
    for intent in intents:
        for lane in range(BLOCK_SIZE):
            oncoming = claims[intent.cell[lane]] & intent.reverse[lane]
            intent.oncoming[lane] = oncoming
            others = claims[intent.target[lane]] ^ intent.claim[lane]
            if (oncoming | others) * intent.reverse[lane]:
                _hold_back(claims, integer(intent.cell[lane]), width)
    for intent in intents:
        for lane in range(BLOCK_SIZE):
            intent.rivals[lane] = claims[intent.target[lane]]
    for intent in intents:
        for lane in range(BLOCK_SIZE):
            claims[intent.cell[lane]] = claims[intent.target[lane]] = 0


@inlined
def _hold_back(claims: UInt8s, cell: int, width: int) -> None:
    """The agent on `cell` stays, and so does the whole file of agents following it."""
    while True:
        followers = integer(claims[unsigned(cell)])
        claims[unsigned(cell)] |= STAYS
        if followers <= STAYS or followers & (followers - 1):  # several block each other anyway
            return
        cell -= _row_step(followers) * width + _col_step(followers)


@inlined
def _move(block: Record, intent: Record) -> None:
    claim = read(intent.claim)
    by_agent = where(read(intent.oncoming) != 0, BY_EDGE, BY_VERTEX)
    blocked = where(
        claim > STAYS,
        where(read(intent.rivals) == claim, NOT_BLOCKED, by_agent),
        where(read(block.action) == WAIT, NOT_BLOCKED, BY_WALL),
    )
    move = where(blocked == NOT_BLOCKED, claim, STAYS)
    progress = where(move & read(block.heading) != 0, 1, where(move > STAYS, -1, 0))
    write(block.blocked, blocked)
    write(block.row, read(block.row) + _row_step(move))
    write(block.col, read(block.col) + _col_step(move))
    write(block.distance, read(block.distance) - progress)


@inlined
def _pay(block: Record, lane: int, episode: Record) -> float:
    """Note an arrival or a departure, and return the change in the payment held."""
    before = block.held[lane]
    if block.distance[lane]:
        block.arrival[lane], block.held[lane] = NOT_ARRIVED, 0.0
    else:
        if block.arrival[lane] == NOT_ARRIVED:
            block.arrival[lane] = episode.time
        block.held[lane] = _satisfaction(block.arrival[lane], block.early[lane], block.last[lane])
        block.present[lane] = not episode.vanish
    return float(block.held[lane] - before)
