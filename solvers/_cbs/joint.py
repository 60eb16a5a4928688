"""A* over the joint states of a few agents: for tight corners, where a constraint tree explodes.

An agent's state is its vertex, or that it has settled on its goal and paid. Of two visits to a
joint state the earlier is as good if it has paid no more, since all can wait. So the search ends
when there is no plan, however far the horizon.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._costs import FORBIDDEN, arrival_cost
from .._problem import NONE, Path, Problem, count_vertices, trimmed
from .._search.heap import ITEM, KEY, heap_pop, heap_push
from .._work import OutOfRoomError, Working

_MOST_AGENTS = 6
_MOST_SUCCESSORS = 1 << 16
_MOST_LABELS = 1 << 22
_STEPS_PER_SLICE = 40_000
_TIE_BITS = 19

# A label. STATE has a digit per agent: its vertex, or the number of vertices once it has settled.
_STATE, _TIME, _PAID, _PARENT, _NEXT = range(5)
# A move of one agent. ESTIMATE is the least that it will then have to pay, PAYMENT included.
_DIGIT, _FROM, _TO, _PAYMENT, _ESTIMATE, _DISTANCE = range(6)
_LABELS, _QUEUED, _BEST, _BEST_LABEL = range(4)


class _Space(NamedTuple):
    agents: Int64s
    buckets: Int64s  # (a power of two,): the newest label of each hash
    labels: Int64s  # (capacity, 5)
    heap: Int64s  # (capacity, 2)
    moves: Int64s  # (agents, degree + 2, 6): from the label being expanded
    options: Int64s  # (agents,): how many moves each has
    chosen: Int64s  # (agents,)
    counts: Int64s


def most_joint_agents(problem: Problem) -> int:
    """The largest group whose states fit in 62 bits, and whose joint moves are not too many."""
    widest = np.sort(problem.successors.degrees)[: -_MOST_AGENTS - 1 : -1].tolist()
    states = successors = 1
    for agents, degree in enumerate(widest):  # no two agents are on one vertex
        states, successors = states * (count_vertices(problem) + 1), successors * (degree + 2)
        if states >= 1 << 62 or successors > _MOST_SUCCESSORS:
            return agents
    return len(widest)


def joint_search(problem: Problem, agents: list[int]) -> Working[list[Path] | None]:
    """The best paths for `agents` if they were alone, or None if there are none."""
    base = count_vertices(problem) + 1
    space = _initial_space(problem, agents)
    while space.counts[_QUEUED] and space.heap[0, KEY] >> _TIE_BITS < space.counts[_BEST]:
        if space.counts[_LABELS] + _MOST_SUCCESSORS > len(space.labels):
            raise OutOfRoomError
        yield 20 + _advance(space, problem) // 16
    label, states = space.counts[_BEST_LABEL], []
    while label != NONE:
        states.append(space.labels[label, _STATE])
        label = space.labels[label, _PARENT]
    if not states:
        return None
    digits = np.array(states[::-1]) // base ** np.arange(len(agents))[:, None] % base
    return list(map(trimmed, np.where(digits == base - 1, problem.goals[agents, None], digits)))


def _initial_space(problem: Problem, agents: list[int]) -> _Space:
    """Pages of the large arrays cost nothing until they are written."""
    vertices, degree = problem.successors.table.shape
    hashes = min((vertices + 1) ** len(agents), _MOST_LABELS // 4)
    space = _Space(
        agents=np.array(agents, np.int64),
        buckets=np.full(1 << hashes.bit_length(), NONE, np.int64),
        labels=np.empty((_MOST_LABELS, 5), np.int64),
        heap=np.empty((_MOST_LABELS, 2), np.int64),
        moves=np.empty((len(agents), degree + 2, 6), np.int64),
        options=np.empty(len(agents), np.int64),
        chosen=np.empty(len(agents), np.int64),
        counts=np.array([1, 1, FORBIDDEN, NONE], np.int64),
    )
    start = problem.starts[agents] @ (vertices + 1) ** np.arange(len(agents), dtype=np.int64)
    space.labels[0], space.heap[0] = (start, 0, 0, NONE, NONE), (0, 0)
    return space


@subroutine
def _add_move(space: _Space, member: int, move: tuple[int, int, int, int, int, int]) -> None:
    if move[_ESTIMATE] < FORBIDDEN:
        for column in range(len(move)):
            space.moves[member, space.options[member], column] = move[column]
        space.options[member] += 1


@subroutine
def _list_moves(space: _Space, problem: Problem, member: int, vertex: int, time: int) -> int:
    """Returns what the agent pays if nobody moves again."""
    agent, settled = space.agents[member], len(problem.successors.degrees)
    goal = integer(problem.goals[agent])
    space.options[member] = 0
    payment = arrival_cost(problem.costs, agent, time) if vertex == goal else 0
    if vertex in (settled, goal):
        place = NONE if problem.vanish else goal
        _add_move(space, member, (settled, place, place, payment, payment, integer(0)))
        if vertex == settled or problem.vanish:
            return payment
    for side in range(-1, problem.successors.degrees[vertex]):
        target = vertex if side < 0 else problem.successors.table[vertex, side]
        distance = integer(problem.distances[agent, target])
        estimate = arrival_cost(problem.costs, agent, time + 1 + distance)
        to_go = 0 if distance == UNREACHABLE else distance
        _add_move(space, member, (target, vertex, target, integer(0), estimate, to_go))
    return payment if vertex == goal else problem.costs.never


@subroutine
def _collides(space: _Space, member: int) -> bool:
    moves, chosen = space.moves, space.chosen
    origin, target = moves[member, chosen[member], _FROM], moves[member, chosen[member], _TO]
    for other in range(member if target != NONE else 0):
        to = moves[other, chosen[other], _TO]
        if to == target or (to == origin and moves[other, chosen[other], _FROM] == target):
            return True
    return False


@subroutine
def _push_chosen(space: _Space, base: int, parent: int) -> None:
    labels, counts = space.labels, space.counts
    time = labels[parent, _TIME] + 1
    state, paid, estimate, tie = 0, labels[parent, _PAID], labels[parent, _PAID], time
    for member in range(len(space.agents) - 1, -1, -1):
        move = space.moves[member, space.chosen[member]]
        state, paid = state * base + move[_DIGIT], paid + move[_PAYMENT]
        estimate, tie = estimate + move[_ESTIMATE], tie + move[_DISTANCE]
    bucket = (state * 0x2545F4914F6CDD1D >> 32) & (len(space.buckets) - 1)
    other = space.buckets[bucket]
    while other != NONE:
        as_good = labels[other, _TIME] <= time and labels[other, _PAID] <= paid
        if as_good and labels[other, _STATE] == state:
            return
        other = labels[other, _NEXT]
    new = counts[_LABELS]
    labels[new, _STATE], labels[new, _TIME], labels[new, _PAID] = state, time, paid
    labels[new, _PARENT], labels[new, _NEXT] = parent, space.buckets[bucket]
    space.buckets[bucket], counts[_LABELS] = new, new + 1
    key = estimate << _TIE_BITS | min(tie, (1 << _TIE_BITS) - 1)
    counts[_QUEUED] = heap_push(space.heap, counts[_QUEUED], key, new)


@subroutine
def _push_successors(space: _Space, base: int, label: int) -> int:
    """Every combination of the listed moves that is free of conflicts. Counts its steps."""
    chosen, member, steps = space.chosen, integer(0), 0
    chosen[0] = -1
    while member >= 0:
        steps += 1
        chosen[member] += 1
        if chosen[member] == space.options[member]:
            member -= 1
        elif _collides(space, member):
            continue
        elif member == len(chosen) - 1:
            _push_chosen(space, base, label)
        else:
            member += 1
            chosen[member] = -1
    return steps


@kernel
def _advance(space: _Space, problem: Problem) -> int:
    labels, heap, counts = space.labels, space.heap, space.counts
    base, steps = len(problem.successors.degrees) + 1, 0
    while counts[_QUEUED] and heap[0, KEY] >> _TIE_BITS < counts[_BEST]:
        if steps > _STEPS_PER_SLICE or counts[_LABELS] + _MOST_SUCCESSORS > len(labels):
            break
        label = heap[0, ITEM]
        counts[_QUEUED] = heap_pop(heap, counts[_QUEUED])
        state, time, total = labels[label, _STATE], labels[label, _TIME], labels[label, _PAID]
        for member in range(len(space.agents)):
            total = min(FORBIDDEN, total + _list_moves(space, problem, member, state % base, time))
            state //= base
        if total < counts[_BEST]:
            counts[_BEST], counts[_BEST_LABEL] = total, label
        steps += 10
        if time < problem.horizon:
            steps += _push_successors(space, base, label)
    return steps
