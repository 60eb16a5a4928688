"""One legal joint move by priority inheritance with backtracking (PIBT; Okumura et al., 2022).

An agent takes the first of its candidate vertices that is left. If another stands there, that one
must move next, and if it cannot the first tries its following candidate. A step is `begin_step`,
then candidates for every agent, `decide` for each in order of priority, and `end_step`.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s, UInt64s
from mapftw_env._jit import inlined, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import Adjacency, adjacent, is_adjacent
from .._problem import NONE
from .._random import random_bits, random_state


class Pibt(NamedTuple):
    successors: Adjacency
    distances: Int32s  # (agents, vertices): to each agent's goal
    here: Int64s  # (agents,): NONE for one that has vanished
    there: Int64s  # (agents,): the next vertex, NONE while undecided
    candidates: Int64s  # (agents, most moves + 2): vertices, best first, up to a NONE
    occupied_now: Int64s  # (vertices,): who is on each
    occupied_next: Int64s  # (vertices,): who will be on each
    chain: Int64s  # (agents, 3): those being pushed, with the columns below
    random: UInt64s


_AGENT, _TRIED, _FOLLOWER = range(3)


def make_pibt(successors: Adjacency, distances: Int32s, seed: int) -> Pibt:
    agents, vertices = distances.shape
    return Pibt(
        successors=successors,
        distances=distances,
        here=np.empty(agents, np.int64),
        there=np.empty(agents, np.int64),
        candidates=np.empty((agents, successors.table.shape[1] + 2), np.int64),
        occupied_now=np.full(vertices, NONE, np.int64),
        occupied_next=np.full(vertices, NONE, np.int64),
        chain=np.empty((agents, 3), np.int64),
        random=random_state(seed),
    )


@inlined
def begin_step(pibt: Pibt) -> None:
    for agent in range(len(pibt.here)):
        pibt.there[agent] = NONE
        if pibt.here[agent] != NONE:
            pibt.occupied_now[pibt.here[agent]] = agent


@inlined
def end_step(pibt: Pibt) -> None:
    for agent in range(len(pibt.here)):
        if pibt.here[agent] != NONE:
            pibt.occupied_now[pibt.here[agent]] = NONE
        if pibt.there[agent] != NONE:
            pibt.occupied_next[pibt.there[agent]] = NONE


@inlined
def claim(pibt: Pibt, agent: int, vertex: int) -> bool:
    """Send the agent to the vertex, unless that conflicts with a move already decided."""
    other = pibt.occupied_now[vertex]
    if pibt.occupied_next[vertex] != NONE or (
        other != NONE and pibt.there[other] == pibt.here[agent]
    ):
        return False
    pibt.there[agent], pibt.occupied_next[vertex] = vertex, agent
    return True


@inlined
def enters_trap(pibt: Pibt, agent: int, vertex: int) -> bool:
    """Whether going there would put the agent's goal out of its reach."""
    distances = pibt.distances[agent]
    return bool(distances[vertex] == UNREACHABLE and distances[pibt.here[agent]] != UNREACHABLE)


@subroutine
def choose_by_distance(pibt: Pibt, agent: int) -> None:
    """Prefer vertices nearer the goal, then those where nobody has arrived, then at random.

    An agent never enters a trap. One that is in a trap would rather wait.
    """
    candidates, here = pibt.candidates[agent], pibt.here[agent]
    count, degree = 0, pibt.successors.degrees[here]
    for side in range(degree + 1):
        vertex = pibt.successors.table[here, side] if side < degree else here
        if enters_trap(pibt, agent, vertex):
            continue
        other, distance = pibt.occupied_now[vertex], pibt.distances[agent, vertex]
        is_taken = other != NONE and pibt.distances[other, vertex] == 0
        rank = 0 if distance == UNREACHABLE and vertex == here else 2 * distance + is_taken
        rank = rank << 6 | random_bits(pibt.random) >> 25
        entry, slot = rank << 24 | vertex, count
        while slot > 0 and candidates[slot - 1] > entry:
            candidates[slot] = candidates[slot - 1]
            slot -= 1
        candidates[slot] = entry
        count += 1
    for slot in range(count):
        candidates[slot] &= (1 << 24) - 1
    candidates[count] = NONE


@subroutine
def decide(pibt: Pibt, first: int, may_swap: bool) -> bool:
    """Move an agent, and those it pushes. Fails only if an earlier `claim` took its own vertex.

    With `may_swap`, an agent that must change places with another in a two-way corridor reverses
    its candidates, and draws the other after it to the nearest fork (Okumura, 2023).
    """
    if pibt.here[first] == NONE or pibt.there[first] != NONE:
        return True
    chain, depth = pibt.chain, 0
    chain[0, _AGENT], chain[0, _TRIED] = first, 0
    while depth >= 0:
        agent, tried = chain[depth, _AGENT], chain[depth, _TRIED]
        if tried == 0:
            chain[depth, _FOLLOWER] = _swap_partner(pibt, agent) if may_swap else NONE
        if pibt.candidates[agent, tried] == NONE:
            pibt.there[agent], pibt.occupied_next[pibt.here[agent]] = pibt.here[agent], agent
            depth -= 1
            continue
        chain[depth, _TRIED] += 1
        if claim(pibt, agent, pibt.candidates[agent, tried]):
            pushed = pibt.occupied_now[pibt.there[agent]]
            if pushed == NONE or pibt.there[pushed] != NONE:
                break
            depth += 1
            chain[depth, _AGENT], chain[depth, _TRIED] = pushed, 0
    for link in range(depth, -1, -1):
        follower = chain[link, _FOLLOWER]
        if follower != NONE and chain[link, _TRIED] == 1 and pibt.there[follower] == NONE:
            claim(pibt, follower, pibt.here[chain[link, _AGENT]])
    return depth >= 0


@inlined
def _swap_partner(pibt: Pibt, agent: int) -> int:
    """If the agent must let another by, reverse its candidates and return that other."""
    candidates = pibt.candidates[agent]
    here, ahead = pibt.here[agent], candidates[0]
    if ahead == here:
        return NONE
    follower = pibt.occupied_now[ahead]
    is_undecided = follower != NONE and pibt.there[follower] == NONE
    if not (is_undecided and _is_swap_required(pibt, agent, follower, here, ahead)):
        follower = NONE
        for behind in adjacent(pibt.successors, here):
            other = NONE if behind == ahead else pibt.occupied_now[behind]
            is_held_up = other != NONE and _is_swap_required(pibt, other, agent, here, ahead)
            if is_held_up and is_adjacent(pibt.successors, behind, here):
                follower = other
    if follower == NONE or not is_adjacent(pibt.successors, ahead, here):
        return NONE
    if not _is_swap_possible(pibt, agent, ahead, here):
        return NONE
    last = 0
    while candidates[last + 1] != NONE:
        last += 1
    for slot in range((last + 1) // 2):
        candidates[slot], candidates[last - slot] = candidates[last - slot], candidates[slot]
    return follower  # type: ignore[no-any-return]


@subroutine
def _is_swap_required(pibt: Pibt, pusher: int, pushed: int, back: int, front: int) -> bool:
    """Whether pushing from `back` into `front` and on leaves the two in the wrong order."""
    ours, theirs = pibt.distances[pusher], pibt.distances[pushed]
    while ours[front] < ours[back]:
        exits, onward = _exits(pibt, pushed, back, front)
        if exits > 1:
            return False
        if exits == 0:
            break
        back, front = front, onward
    return bool(theirs[back] < theirs[front] and (ours[back] == 0 or ours[front] < ours[back]))


@inlined
def _is_swap_possible(pibt: Pibt, agent: int, back: int, front: int) -> bool:
    """Whether two-way moves lead from `back` through `front` to a fork.

    Such a walk cannot run into a loop without meeting a fork or its own origin.
    """
    origin = back
    while front != origin and is_adjacent(pibt.successors, front, back):
        exits, onward = _exits(pibt, agent, back, front)
        if exits != 1:
            return exits > 1
        back, front = front, onward
    return False


@inlined
def _exits(pibt: Pibt, agent: int, back: int, front: int) -> tuple[int, int]:
    """How many ways lead on from `front`, and one of them.

    A trap is no way, nor is a dead end in which another is home.
    """
    exits, onward = 0, NONE
    for vertex in adjacent(pibt.successors, front):
        owner = pibt.occupied_now[vertex]
        is_home = owner != NONE and pibt.distances[owner, vertex] == 0
        is_plugged = is_home and pibt.successors.degrees[vertex] <= 1
        if vertex != back and not is_plugged and pibt.distances[agent, vertex] != UNREACHABLE:
            exits, onward = exits + 1, vertex
    return exits, onward
