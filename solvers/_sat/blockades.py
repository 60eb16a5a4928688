"""Clauses about agents that parked agents wall off, found without encoding any moves."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import kernel
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import adjacent
from .._problem import Problem, count_vertices


@kernel
def _earliest_arrival(
    problem: Problem, agent: int, deadline: int, closes: Int64s, reached: Int32s, queue: Int32s
) -> int:
    """Breadth-first search where each vertex closes for good at its time, so waiting never helps.

    `reached` gets the first time that the agent could step on each vertex, were that one open.
    """
    for vertex in range(len(reached)):
        reached[vertex] = UNREACHABLE
    queue[0] = problem.starts[agent]
    reached[queue[0]] = 0
    head, tail = 0, 1
    while head < tail:
        vertex = queue[head]
        head += 1
        if vertex == problem.goals[agent]:
            return int(reached[vertex])
        for to in adjacent(problem.successors, vertex):
            if reached[to] == UNREACHABLE:
                reached[to] = reached[vertex] + 1
                in_time = reached[to] + problem.distances[agent, to] <= deadline
                if in_time and reached[to] < closes[to]:
                    queue[tail] = to
                    tail += 1
    return UNREACHABLE


def find_blockade(problem: Problem, agent: int, deadlines: list[int]) -> dict[int, int] | None:
    """Why `agent` misses its deadline if the others park by theirs; `None` if that is not why.

    The answer maps agents to times. In any plan, one of them arrives after its time.
    """
    goals, deadline = problem.goals, deadlines[agent]
    if problem.vanish or deadline > problem.horizon:
        return None
    closes = np.full(count_vertices(problem), UNREACHABLE, dtype=np.int64)
    closes[goals] = [time if time <= problem.horizon else UNREACHABLE for time in deadlines]
    closes[goals[agent]] = UNREACHABLE
    reached, queue = np.empty((2, len(closes)), dtype=np.int32)

    def arrival_by(limit: int) -> int:
        return _earliest_arrival(problem, agent, limit, closes, reached, queue)

    if arrival_by(deadline) <= deadline:
        return None
    in_time = reached[goals].astype(np.int64) + problem.distances[agent, goals] <= deadline
    in_the_way = in_time & (reached[goals] >= closes[goals])
    closes[goals[~in_the_way]] = UNREACHABLE
    blockers = []
    for other in np.flatnonzero(in_the_way).tolist():
        closes[goals[other]] = UNREACHABLE
        if arrival_by(deadline) <= deadline:
            closes[goals[other]] = deadlines[other]
            blockers.append(other)
    arrival = arrival_by(UNREACHABLE)
    # A blocker that parks just as the agent could first get there still blocks it.
    return {agent: arrival - 1} | {other: int(reached[goals[other]]) for other in blockers}
