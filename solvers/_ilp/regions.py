"""Cuts the time-expanded network down to the nodes that each agent can use, if they fit."""

import os

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError
from mapftw_env._problem.distances import UNREACHABLE

from .._costs import FORBIDDEN, UNIT, costs_at
from .._problem import (
    NONE,
    Problem,
    count_vertices,
    distances_from_start,
    remoteness,
    shortest_arrivals,
)
from .._work import Working
from .model import Network, Region

_MOST_BYTES = 4 * 2**30


class TooLargeError(InputError):
    """The model would not fit in memory."""


def make_network(problem: Problem, deadlines: Int64s, bytes_per_variable: int) -> Working[Network]:
    """Build each agent's region, yielding the work done after each."""
    budget, variables = _memory_budget(), 0
    end = min(int(deadlines.max(initial=0)), problem.horizon)
    regions = []
    for agent, deadline in enumerate(deadlines.tolist()):
        region = _outline(problem, agent, deadline)
        variables += count_variables(region)
        # A stopped agent has a matrix entry, about a tenth of a variable, at each later time.
        stops = region.last if region.park_cost is not None else region.last.max(keepdims=True)
        variables += int((end - stops).sum()) // 10
        if variables * bytes_per_variable > budget:
            raise TooLargeError(
                f"the ILP is too big for memory: the first {agent + 1:,} of {len(deadlines):,} "
                f"agents need about {variables:,} variables, and {budget / 2**30:.1f} GB holds "
                f'{budget // bytes_per_variable:,}; use the solver "auto", or fewer agents or '
                "a shorter horizon"
            )
        regions.append(_with_arrival_costs(problem, agent, region))
        yield 100 + count_vertices(problem) // 50
    return Network(regions, count_vertices(problem), problem.horizon, problem.vanish)


def count_variables(region: Region) -> int:
    """A slight overestimate: every move from every node."""
    return int(((region.last - region.first + 1) * region.step_counts).sum())


def last_deadlines(problem: Problem) -> Int64s:
    """Per agent, the deadline whose region holds all that the agent may do."""
    if not problem.may_abandon:
        return problem.costs.latest
    return np.full(len(problem.starts), problem.horizon + count_vertices(problem))


def first_deadlines(problem: Problem) -> Int64s:
    """Per agent, the earliest deadline whose region holds its start."""
    deadlines = shortest_arrivals(problem)
    for agent in np.flatnonzero(deadlines == UNREACHABLE).tolist():
        deadlines[agent] = remoteness(problem, agent)[problem.starts[agent]]
    return deadlines


def _outline(problem: Problem, agent: int, deadline: int) -> Region:
    """A region without its arrival costs: its size does not grow with the deadline."""
    start, remote = int(problem.starts[agent]), remoteness(problem, agent)
    first = distances_from_start(problem, agent)
    last = np.minimum(deadline - remote, problem.horizon)
    vertices = np.flatnonzero((first <= last) & (remote < UNREACHABLE))
    steps = np.column_stack([vertices, problem.successors.table[vertices]])
    is_step = (steps != NONE) & (remote[steps] < UNREACHABLE)
    shortest = problem.distances[agent, start]
    arrivals = np.maximum(shortest, [0, deadline + 1])
    least, missed = costs_at(problem.costs, agent, arrivals).tolist()
    least = min(least, UNIT)
    may_escape = deadline < last_deadlines(problem)[agent]
    return Region(
        start=start,
        goal=int(problem.goals[agent]),
        vertices=vertices,
        first=first[vertices],
        last=last[vertices],
        step_counts=is_step.sum(axis=1),
        step_targets=steps[is_step],
        least_cost=least,
        arrival_costs=np.empty(0, dtype=np.int64),
        escape_cost=missed - least if may_escape else None,
        # While an escape is cheaper, it stands for being abandoned too.
        park_cost=UNIT - least if problem.may_abandon and missed == UNIT else None,
    )


def _with_arrival_costs(problem: Problem, agent: int, region: Region) -> Region:
    times = np.arange(problem.distances[agent, region.start], region.last.max() + 1)
    costs = costs_at(problem.costs, agent, times)
    return region._replace(arrival_costs=costs[costs != FORBIDDEN] - region.least_cost)


def _memory_budget() -> int:
    try:
        return min(_MOST_BYTES, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return _MOST_BYTES
