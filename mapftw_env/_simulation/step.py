"""The step kernel: collisions, arrivals and rewards, for a batch of episodes.

Collisions are settled on `claims`, a byte for each cell that holds the set of moves by which agents
mean to end the step there. It never records who claims a cell, so no agent can have priority.
"""

import numpy as np

from mapftw_env._arrays import Float64s, Int64s, UInt8s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.records import (
    ACTIONS,
    BY_EDGE,
    BY_VERTEX,
    BY_WALL,
    DOWN,
    LEFT,
    NOT_BLOCKED,
    RIGHT,
    UP,
    WAIT,
    Record,
    Records,
    satisfaction,
    unsigned,
)
from mapftw_env._simulation.terrain import Layout, Terrain, field_start, look_around

_STAYS = 1 << WAIT
# Tables indexed by a set of at most one move.
_ROW_STEP, _COL_STEP, _REVERSE = np.zeros((3, 1 << ACTIONS), dtype=np.int64)
_ROW_STEP[[1 << UP, 1 << DOWN]] = -1, 1
_COL_STEP[[1 << LEFT, 1 << RIGHT]] = -1, 1
_REVERSE[[1 << UP, 1 << DOWN, 1 << LEFT, 1 << RIGHT]] = 1 << DOWN, 1 << UP, 1 << RIGHT, 1 << LEFT


@kernel
def are_actions(values: Int64s) -> bool:
    largest = unsigned(np.int64(0))
    for index in range(values.size):
        largest = max(largest, unsigned(values.flat[index]))
    return bool(largest < ACTIONS)


@kernel
def step_episodes(
    envs: Int64s,
    actions: Int64s,  # (envs, agents), already checked
    episodes: Records,
    agents: Records,
    layout: Layout,
    terrain: Terrain,
    claims: UInt8s,  # (height * width,): all zero before and after
    rewards: Float64s,  # (envs, agents)
    mean_rewards: Float64s,  # (envs,)
) -> None:
    for env in envs:
        episode, team = episodes[env], agents[env]
        _claim_cells(team, actions[env], claims, layout.width)
        _settle_conflicts(team, claims, layout.width)
        episode.time += 1
        total, arrived = 0.0, 0
        for index in range(len(team)):
            agent = team[index]
            _move(agent, claims, layout.width)
            reward = rewards[env, index] = _settle_payment(agent, episode)
            start = field_start(layout, env, index)
            look_around(agent, terrain.exits[env], terrain.fields, start, layout)
            total += reward
            arrived += agent.distance == 0
        mean_rewards[env] = total / len(team)
        episode.terminated = arrived == len(team)
        episode.truncated = arrived < len(team) and episode.time >= episode.horizon


@inlined
def _claim(agent: Record) -> int:
    """The set of the one move that an agent attempts. A move into a wall is a wait."""
    return int(max(agent.exits & (1 << (agent.action & 7)), _STAYS))


@inlined
def _offset(claim: int, width: int) -> int:
    return int(_ROW_STEP[unsigned(claim)] * width + _COL_STEP[unsigned(claim)])


@inlined
def _claim_cells(team: Records, actions: Int64s, claims: UInt8s, width: int) -> None:
    for index in range(len(team)):
        agent = team[index]
        agent.action = actions[index] * agent.present
        claim = _claim(agent)
        target = agent.row * width + agent.col + _offset(claim, width)
        claims[unsigned(target)] |= claim * agent.present


@inlined
def _settle_conflicts(team: Records, claims: UInt8s, width: int) -> None:
    """Set `blocked`. An agent's move stands if in the end its claim is alone on its target."""
    for agent in team:
        claim, cell = _claim(agent), agent.row * width + agent.col
        contested = claims[unsigned(cell + _offset(claim, width))] != claim
        swaps = claims[unsigned(cell)] & _REVERSE[unsigned(claim)] != 0
        if (claim != _STAYS) & (contested | swaps):
            _hold_back(claims, cell, width)
    for agent in team:
        claim, cell = _claim(agent), agent.row * width + agent.col
        contested = claims[unsigned(cell + _offset(claim, width))] != claim
        swaps = claims[unsigned(cell)] & _REVERSE[unsigned(claim)] != 0
        by_agent = (claim != _STAYS) * contested * (BY_VERTEX + swaps * (BY_EDGE - BY_VERTEX))
        agent.blocked = by_agent + (claim == _STAYS) * (agent.action != WAIT) * BY_WALL


@inlined
def _hold_back(claims: UInt8s, cell: int, width: int) -> None:
    """The agent on `cell` stays, and so does the whole file of agents following it."""
    while True:
        followers = np.int64(claims[unsigned(cell)])
        claims[unsigned(cell)] |= _STAYS
        if not _REVERSE[unsigned(followers)]:  # none, or several that block each other anyway
            return
        cell -= _offset(followers, width)


@inlined
def _move(agent: Record, claims: UInt8s, width: int) -> None:
    claim, cell = _claim(agent), agent.row * width + agent.col
    claims[unsigned(cell)] = claims[unsigned(cell + _offset(claim, width))] = 0
    move = claim * (agent.blocked == NOT_BLOCKED)
    agent.row += _ROW_STEP[unsigned(move)]
    agent.col += _COL_STEP[unsigned(move)]
    agent.distance += (move > _STAYS) - 2 * (move & agent.heading != 0)


@inlined
def _settle_payment(agent: Record, episode: Record) -> float:
    """Note an arrival or a departure, and return the change in the payment held."""
    before = agent.held
    if agent.distance:
        agent.arrival, agent.held = NOT_ARRIVED, 0.0
    else:
        if agent.arrival == NOT_ARRIVED:
            agent.arrival = episode.time
        agent.held = satisfaction(agent.arrival, agent.early, agent.last)
        agent.present = not episode.vanish
    return float(agent.held - before)
