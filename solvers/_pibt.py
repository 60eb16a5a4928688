"""One legal joint move by priority inheritance with backtracking (PIBT; Okumura et al., 2022).

An agent takes the first of its choices that is left. If another stands there, that one must move
next, and if it cannot the first tries its following choice. A step is `begin_step`, then choices
for every agent, `decide` for each in order of priority, and `end_step`.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s, UInt64s
from mapftw_env._jit import inlined, subroutine

from ._random import random_bits, random_state

NONE = -1


class Crowd(NamedTuple):
    neighbours: Int32s  # (vertices, degree), padded with NONE
    distances: Int32s  # (agents, vertices): to each agent's goal
    here: Int64s  # (agents,): NONE for one that has vanished
    there: Int64s  # (agents,): the next vertex, NONE while undecided
    choices: Int64s  # (agents, degree + 1): vertices, best first, padded with NONE
    standing: Int64s  # (vertices,): who is on each
    coming: Int64s  # (vertices,): who will be on each
    chain: Int64s  # (agents, 3): those being pushed, with the columns below
    random: UInt64s


_AGENT, _TRIED, _FOLLOWER = range(3)


def make_crowd(neighbours: Int32s, distances: Int32s, seed: int) -> Crowd:
    agents, vertices = distances.shape
    return Crowd(
        neighbours=neighbours,
        distances=distances,
        here=np.empty(agents, np.int64),
        there=np.empty(agents, np.int64),
        choices=np.empty((agents, neighbours.shape[1] + 1), np.int64),
        standing=np.full(vertices, NONE, np.int64),
        coming=np.full(vertices, NONE, np.int64),
        chain=np.empty((agents, 3), np.int64),
        random=random_state(seed),
    )


@inlined
def begin_step(crowd: Crowd) -> None:
    for agent in range(len(crowd.here)):
        crowd.there[agent] = NONE
        if crowd.here[agent] != NONE:
            crowd.standing[crowd.here[agent]] = agent


@inlined
def end_step(crowd: Crowd) -> None:
    for agent in range(len(crowd.here)):
        if crowd.here[agent] != NONE:
            crowd.standing[crowd.here[agent]] = NONE
        if crowd.there[agent] != NONE:
            crowd.coming[crowd.there[agent]] = NONE


@inlined
def claim(crowd: Crowd, agent: int, vertex: int) -> bool:
    """Send the agent to the vertex, unless that conflicts with a move already decided."""
    other = crowd.standing[vertex]
    if crowd.coming[vertex] != NONE or (other != NONE and crowd.there[other] == crowd.here[agent]):
        return False
    crowd.there[agent], crowd.coming[vertex] = vertex, agent
    return True


@subroutine
def choose_by_distance(crowd: Crowd, agent: int) -> None:
    """Prefer vertices nearer the goal, then those where nobody has arrived, then at random."""
    choices, degree = crowd.choices[agent], crowd.neighbours.shape[1]
    count = 0
    for side in range(degree + 1):
        choices[side] = NONE
        vertex = crowd.neighbours[crowd.here[agent], side] if side < degree else crowd.here[agent]
        if vertex == NONE:
            continue
        other = crowd.standing[vertex]
        is_taken = other != NONE and crowd.distances[other, vertex] == 0
        rank = (2 * crowd.distances[agent, vertex] + is_taken) << 6 | random_bits(
            crowd.random
        ) >> 25
        entry, slot = rank << 24 | vertex, count
        while slot > 0 and choices[slot - 1] > entry:
            choices[slot] = choices[slot - 1]
            slot -= 1
        choices[slot] = entry
        count += 1
    for slot in range(count):
        choices[slot] &= (1 << 24) - 1


@subroutine
def decide(crowd: Crowd, first: int, may_back_out: bool) -> bool:
    """Move an agent, and those it pushes. Fails only if an earlier `claim` took its own vertex.

    With `may_back_out`, an agent that must change places with another in a corridor reverses its
    choices, and draws the other after it to the nearest fork (Okumura, 2023).
    """
    if crowd.here[first] == NONE or crowd.there[first] != NONE:
        return True
    chain, depth = crowd.chain, 0
    chain[0, _AGENT], chain[0, _TRIED] = first, 0
    while depth >= 0:
        agent, tried = chain[depth, _AGENT], chain[depth, _TRIED]
        if tried == 0:
            chain[depth, _FOLLOWER] = _back_out(crowd, agent) if may_back_out else NONE
        if tried == crowd.choices.shape[1] or crowd.choices[agent, tried] == NONE:
            crowd.there[agent], crowd.coming[crowd.here[agent]] = crowd.here[agent], agent
            depth -= 1
            continue
        chain[depth, _TRIED] += 1
        if claim(crowd, agent, crowd.choices[agent, tried]):
            pushed = crowd.standing[crowd.there[agent]]
            if pushed == NONE or crowd.there[pushed] != NONE:
                break
            depth += 1
            chain[depth, _AGENT], chain[depth, _TRIED] = pushed, 0
    for link in range(depth, -1, -1):
        follower = chain[link, _FOLLOWER]
        if follower != NONE and chain[link, _TRIED] == 1 and crowd.there[follower] == NONE:
            claim(crowd, follower, crowd.here[chain[link, _AGENT]])
    return depth >= 0


@inlined
def _back_out(crowd: Crowd, agent: int) -> int:
    """If the agent must let another by, reverse its choices and return that other."""
    choices = crowd.choices[agent]
    here, ahead = crowd.here[agent], choices[0]
    if ahead == here:
        return NONE
    follower = crowd.standing[ahead]
    is_undecided = follower != NONE and crowd.there[follower] == NONE
    if not (is_undecided and _must_pass(crowd, agent, follower, here, ahead)):
        follower = NONE
        for side in range(crowd.neighbours.shape[1]):
            behind = crowd.neighbours[here, side]
            other = NONE if behind in (NONE, ahead) else crowd.standing[behind]
            if other != NONE and _must_pass(crowd, other, agent, here, ahead):
                follower = other
    if follower == NONE or not _leads_to_fork(crowd, ahead, here):
        return NONE
    last = len(choices) - 1
    while choices[last] == NONE:
        last -= 1
    for slot in range((last + 1) // 2):
        choices[slot], choices[last - slot] = choices[last - slot], choices[slot]
    return follower  # type: ignore[no-any-return]


@subroutine
def _must_pass(crowd: Crowd, pusher: int, pushed: int, back: int, front: int) -> bool:
    """Whether pushing from `back` into `front` and on leaves the two in the wrong order."""
    ours, theirs = crowd.distances[pusher], crowd.distances[pushed]
    while ours[front] < ours[back]:
        exits, onward = _exits(crowd, back, front)
        if exits > 1:
            return False
        if exits == 0:
            break
        back, front = front, onward
    return bool(theirs[back] < theirs[front] and (ours[back] == 0 or ours[front] < ours[back]))


@inlined
def _leads_to_fork(crowd: Crowd, back: int, front: int) -> bool:
    origin = back
    while front != origin:
        exits, onward = _exits(crowd, back, front)
        if exits != 1:
            return exits > 1
        back, front = front, onward
    return False


@inlined
def _exits(crowd: Crowd, back: int, front: int) -> tuple[int, int]:
    """How many ways lead on from `front`, and one of them. A dead end that is home is no way."""
    exits, onward = 0, NONE
    for side in range(crowd.neighbours.shape[1]):
        vertex = crowd.neighbours[front, side]
        if vertex in (NONE, back):
            continue
        owner, ways = crowd.standing[vertex], 0
        if owner != NONE and crowd.distances[owner, vertex] == 0:
            for other_side in range(crowd.neighbours.shape[1]):
                ways += crowd.neighbours[vertex, other_side] != NONE
        if ways != 1:
            exits, onward = exits + 1, vertex
    return exits, onward
