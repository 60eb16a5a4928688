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
from mapftw_env._simulation.lanes import Lanes, lane_bits, read, where, write
from mapftw_env._simulation.records import (
    ACTIONS,
    BY_EDGE,
    BY_VERTEX,
    BY_WALL,
    DOWN,
    LEFT,
    NOT_BLOCKED,
    RIGHT,
    SQUAD_SIZE,
    STAYS,
    UP,
    WAIT,
    Record,
    Records,
    aligned_zeros,
    lanes_in_use,
    squad_count,
    squad_dtype,
    unsigned,
)

_satisfaction = inlined(customer_satisfaction)

_INTENT = squad_dtype(
    [
        ("cell", np.uint32),  # row * width + col
        ("target", np.uint32),
        ("claim", np.uint8),  # the set of the one move it attempts; empty if it is absent
        ("reverse", np.uint8),  # the claim on its cell of an agent that would swap with it
        ("oncoming", np.uint8),  # that claim, if it was made
        ("rivals", np.uint8),  # all claims on its target, once conflicts are settled
    ]
)


class Traffic(NamedTuple):
    """Scratch space for one episode's step."""

    intents: Records  # (squads,)
    claims: UInt8s  # (height * width,): all zero between steps
    width: int


def empty_traffic(height: int, width: int, agents: int) -> Traffic:
    intents = aligned_zeros((squad_count(agents),), _INTENT)
    return Traffic(intents, np.zeros(height * width, dtype=np.uint8), width)


@kernel
def are_actions(values: Int64s) -> bool:
    largest = unsigned(0)
    for index in range(values.size):
        largest = max(largest, unsigned(values.flat[index]))
    return bool(largest < ACTIONS)


@kernel
def step_episodes(
    envs: Int64s,
    actions: Int64s,  # (envs, agents), already checked
    episodes: Records,
    teams: Records,  # (envs, squads)
    traffic: Traffic,
    rewards: Float64s,  # (envs, agents), all zero
    mean_rewards: Float64s,  # (envs,)
) -> None:
    agents = actions.shape[1]
    for env in envs:
        episode, team = episodes[env], teams[env]
        for number in range(len(team)):
            for lane in range(lanes_in_use(number, agents)):
                team[number].action[lane] = actions[env, unsigned(number * SQUAD_SIZE + lane)]
            _aim(team[number], traffic.intents[number], traffic.width)
        _settle_conflicts(traffic.intents, traffic.claims, traffic.width)
        episode.time += 1
        total, under_way = 0.0, 0
        for number in range(len(team)):
            squad, first = team[number], number * SQUAD_SIZE
            _move(squad, traffic.intents[number])
            away = read(squad.distance) != 0
            under_way |= lane_bits(away)
            # On the first step, agents that started on their goals are owed their payment too.
            changed = lane_bits(
                (away != (read(squad.arrival) == NOT_ARRIVED)) | (episode.time == 1)
            )
            for lane in range(lanes_in_use(number, agents) if changed else 0):
                if changed >> lane & 1:
                    reward = rewards[env, first + lane] = _pay(squad, lane, episode)
                    total += reward
        mean_rewards[env] = total / agents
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
def _aim(squad: Record, intent: Record, width: int) -> None:
    present = read(squad.present) != 0
    action = where(present, read(squad.action), WAIT)
    move = read(squad.exits) & 1 << action
    claim = where(present, where(move == 0, STAYS, move), 0)  # a move into a wall is a wait
    cell = read(squad.row) * width + read(squad.col)
    forward, backward = claim & (1 << UP | 1 << LEFT), claim & (1 << DOWN | 1 << RIGHT)
    write(squad.action, action)
    write(intent.claim, claim)
    write(intent.cell, cell)
    write(intent.target, cell + _row_step(claim) * width + _col_step(claim))
    write(intent.reverse, forward << 1 | backward >> 1)


@inlined
def _settle_conflicts(intents: Records, claims: UInt8s, width: int) -> None:
    """Afterwards a move stands if its claim has no rivals."""
    for intent in intents:
        for lane in range(SQUAD_SIZE):
            claims[intent.target[lane]] |= intent.claim[lane]
    for intent in intents:
        for lane in range(SQUAD_SIZE):
            oncoming = claims[intent.cell[lane]] & intent.reverse[lane]
            intent.oncoming[lane] = oncoming
            others = claims[intent.target[lane]] ^ intent.claim[lane]
            if (oncoming | others) * intent.reverse[lane]:
                _hold_back(claims, integer(intent.cell[lane]), width)
    for intent in intents:
        for lane in range(SQUAD_SIZE):
            intent.rivals[lane] = claims[intent.target[lane]]
    for intent in intents:
        for lane in range(SQUAD_SIZE):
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
def _move(squad: Record, intent: Record) -> None:
    claim = read(intent.claim)
    by_agent = where(read(intent.oncoming) != 0, BY_EDGE, BY_VERTEX)
    blocked = where(
        claim > STAYS,
        where(read(intent.rivals) == claim, NOT_BLOCKED, by_agent),
        where(read(squad.action) == WAIT, NOT_BLOCKED, BY_WALL),
    )
    move = where(blocked == NOT_BLOCKED, claim, STAYS)
    progress = where(move & read(squad.heading) != 0, 1, where(move > STAYS, -1, 0))
    write(squad.blocked, blocked)
    write(squad.row, read(squad.row) + _row_step(move))
    write(squad.col, read(squad.col) + _col_step(move))
    write(squad.distance, read(squad.distance) - progress)


@inlined
def _pay(squad: Record, lane: int, episode: Record) -> float:
    """Note an arrival or a departure, and return the change in the payment held."""
    before = squad.held[lane]
    if squad.distance[lane]:
        squad.arrival[lane], squad.held[lane] = NOT_ARRIVED, 0.0
    else:
        if squad.arrival[lane] == NOT_ARRIVED:
            squad.arrival[lane] = episode.time
        squad.held[lane] = _satisfaction(squad.arrival[lane], squad.early[lane], squad.last[lane])
        squad.present[lane] = not episode.vanish
    return float(squad.held[lane] - before)
