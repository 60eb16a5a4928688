"""Finds the agents that are in another's way, by walking the way it would like to go."""

from typing import NamedTuple

from mapftw_env._jit import integer, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._distances import goal_distances
from .._problem import FOREVER, NONE, Problem
from .._random import random_below
from .._search.neighbourhood import Neighbourhood, is_full, join
from .._search.reservations import ReservationTable, free_from, step_blocker

# A walk takes the step of least rank: so much for each step of delay, for a blocker, and by chance.
_DELAY_RANK, _BLOCKER_RANK, _CHANCE_RANK = 8, 12, 16


class Walk(NamedTuple):
    agent: int
    leaves: int  # when it leaves the agent's path
    arrives: int  # when it is on the goal at the latest; the distance must allow that
    heeds_until: int  # it heeds everyone up to this time
    heeds_within: int  # and afterwards those who stay for good this near to the goal


@subroutine
def join_blockers(
    problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood, walk: Walk
) -> None:
    """Add those in the way of a random walk, which avoids others where that is easy."""
    agent, time = walk.agent, walk.leaves
    goal, distances = problem.goals[agent], goal_distances(problem, agent)
    if distances[problem.starts[agent]] == UNREACHABLE:
        return
    if not problem.vanish:
        block = table.blocks[goal]
        for slot in range(block.first + block.count - 1, block.first, -1):
            if table.intervals[slot].begin > walk.arrives:
                join(neighbourhood, table.intervals[slot - 1].visitor)
    vertex = table.steps[table.routes[agent].first + time] if time else problem.starts[agent]
    while vertex != goal and not is_full(neighbourhood):
        degree = problem.successors.degrees[vertex]
        table.counters[0].ticks += 1 + degree
        time += 1
        best, best_rank, best_blocker = vertex, FOREVER, NONE
        for side in range(degree + 1):
            to = problem.successors.table[vertex, side] if side < degree else vertex
            if time + distances[to] > walk.arrives:
                continue
            blocker = step_blocker(table, vertex, to, time)
            is_near = distances[to] <= walk.heeds_within and free_from(table, to) > FOREVER
            if blocker == agent or not (time <= walk.heeds_until or is_near):
                blocker = NONE
            rank = _DELAY_RANK * (distances[to] - distances[vertex])
            rank += _BLOCKER_RANK * (blocker != NONE) + random_below(table.random, _CHANCE_RANK)
            if rank < best_rank:
                best, best_rank, best_blocker = to, rank, blocker
        join(neighbourhood, integer(best_blocker))
        vertex = best
