"""The step kernel: collisions, arrivals and rewards, for episodes on one graph."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env._simulation.graph.agents import NOBODY, is_moving, mark_occupants
from mapftw_env._simulation.graph.roadmap import IN_VIEW, MAX_IN_VIEW, Roadmap
from mapftw_env._simulation.records import (
    BY_EDGE,
    BY_VERTEX,
    BY_WALL,
    NOT_BLOCKED,
    WAIT,
    Record,
    Records,
)

_satisfaction = inlined(customer_satisfaction)


class Marks(NamedTuple):
    """Scratch buffers with an entry for each vertex. Kernels leave them as they found them."""

    occupants: Int32s  # the agent on it, or NOBODY
    claimants: Int32s  # an agent that tries to move onto it, or NOBODY
    claims: Int32s  # how many agents try to, or in an observation would like to
    sightings: Records  # room for one view


def empty_marks(vertices: int) -> Marks:
    occupants, claimants = np.full((2, vertices), NOBODY, dtype=np.int32)
    return Marks(
        occupants, claimants, np.zeros(vertices, dtype=np.int32), np.zeros(MAX_IN_VIEW, IN_VIEW)
    )


@kernel
def step_episodes(
    envs: Int64s,
    actions: Int64s,  # (envs, agents), already checked
    episodes: Records,
    all_agents: Records,  # (envs, agents)
    distances: Int32s,  # (envs, agents, vertices)
    roadmap: Roadmap,
    marks: Marks,
    rewards: Float64s,  # (envs, agents), all zero
    team_rewards: Float64s,  # (envs,)
) -> None:
    for env in envs:
        episode, agents = episodes[env], all_agents[env]
        _aim(agents, actions[env], roadmap)
        _settle_conflicts(agents, marks)
        episode.time += 1
        total, all_arrived = 0.0, True
        for number in range(len(agents)):
            agent = agents[number]
            if agent.blocked == NOT_BLOCKED:
                agent.vertex, agent.distance = agent.target, distances[env, number, agent.target]
            rewards[env, number] = _pay(agent, episode)
            total += rewards[env, number]
            all_arrived &= agent.distance == 0
        team_rewards[env] = total / len(agents)
        episode.terminated = all_arrived
        episode.truncated = not all_arrived and episode.time >= episode.horizon


@inlined
def _aim(agents: Records, actions: Int64s, roadmap: Roadmap) -> None:
    for number in range(len(agents)):
        agent = agents[number]
        agent.action = actions[number] if agent.present else WAIT
        exists = agent.action <= roadmap.degrees[agent.vertex]
        agent.target = roadmap.targets[agent.vertex, agent.action if exists else WAIT]
        agent.blocked = NOT_BLOCKED if exists else BY_WALL


@inlined
def _settle_conflicts(agents: Records, marks: Marks) -> None:
    """Block swaps, moves onto a contested vertex, and moves onto an agent that stays."""
    occupants, claimants, claims, _ = marks
    mark_occupants(agents, occupants)
    for number in range(len(agents)):
        if is_moving(agents[number]):
            claimants[agents[number].target] = number
            claims[agents[number].target] += 1
    for agent in agents:
        if is_moving(agent):
            ahead = occupants[agent.target]
            if ahead != NOBODY and agents[ahead].target == agent.vertex:
                agent.blocked = BY_EDGE
            elif claims[agent.target] > 1:
                agent.blocked = BY_VERTEX
    for agent in agents:
        if agent.present and not is_moving(agent):
            _block_followers(agents, claimants, agent.vertex)
    for agent in agents:
        occupants[agent.vertex], claimants[agent.target], claims[agent.target] = NOBODY, NOBODY, 0


@inlined
def _block_followers(agents: Records, claimants: Int32s, vertex: int) -> None:
    """The agent on `vertex` stays, and so does the whole file of agents following it."""
    while claimants[vertex] != NOBODY and is_moving(agents[claimants[vertex]]):
        follower = agents[claimants[vertex]]
        follower.blocked, vertex = BY_VERTEX, follower.vertex


@inlined
def _pay(agent: Record, episode: Record) -> float:
    """Note an arrival or a departure, and return the change in the payment held."""
    before = agent.held
    if agent.distance:
        agent.arrival, agent.held = NOT_ARRIVED, 0.0
    else:
        if agent.arrival == NOT_ARRIVED:
            agent.arrival = episode.time
        agent.held = _satisfaction(agent.arrival, agent.early, agent.last)
        agent.present = not episode.vanish
    return float(agent.held - before)
