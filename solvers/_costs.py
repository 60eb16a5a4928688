"""Lost satisfaction as integers, so that solvers compare and add costs exactly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float64s, Int64s
from mapftw_env._jit import kernel, subroutine
from mapftw_env._problem.satisfaction import customer_satisfaction

# The cost of a CS of 0. Every width up to 22, and round ones like 2,000, divides it, so their
# costs are exact. Other windows are rounded by at most 1e-12 of a CS.
UNIT = 232_792_560 * 4_000
# The cost of what is not allowed. It exceeds any real total, but a sum of several overflows.
FORBIDDEN = 1 << 61

_LONGEST_LIFETIME = 1e6

satisfaction = subroutine(customer_satisfaction)


class ArrivalCosts(NamedTuple):
    """Per agent, a non-decreasing cost of each arrival time. Read it through the functions here."""

    early: Float64s  # (agents,), on the episode's clock
    last: Float64s  # (agents,), on the episode's clock
    elapsed: int  # the episode's time when the solver's is 0
    time_zero: Int64s  # (agents,): the arrival that counts if the agent never moves
    latest: Int64s  # (agents,): the last arrival allowed, on the solver's clock; -1 if none is
    never: int  # the cost of not arriving by then: UNIT if agents may be abandoned, or FORBIDDEN


@subroutine
def arrival_cost(costs: ArrivalCosts, agent: int, time: int) -> int:
    """0 to UNIT, or `costs.never` after `costs.latest`."""
    if time > costs.latest[agent]:
        return costs.never
    arrival = costs.time_zero[agent] if time == 0 else time + costs.elapsed
    return int(UNIT * (1.0 - satisfaction(arrival, costs.early[agent], costs.last[agent])) + 0.5)


@subroutine
def latest_within(costs: ArrivalCosts, agent: int, budget: int) -> int:
    """The last allowed arrival time that costs at most `budget`, or -1."""
    low, high = -1, int(costs.latest[agent])
    while low < high:
        middle = (low + high + 1) // 2
        if arrival_cost(costs, agent, middle) <= budget:
            low = middle
        else:
            high = middle - 1
    return low


def costs_at(costs: ArrivalCosts, agents: Int64s | int, times: Int64s | int) -> Int64s:
    """`arrival_cost` for Python callers, broadcast over its arguments."""
    each_agent, each_time = np.array(np.broadcast_arrays(agents, times), dtype=np.int64)
    out = np.empty(np.shape(each_time), dtype=np.int64)
    _fill_costs(costs, each_agent.ravel(), each_time.ravel(), out.reshape(-1))
    return out


@kernel
def _fill_costs(costs: ArrivalCosts, agents: Int64s, times: Int64s, out: Int64s) -> None:
    for index in range(len(out)):
        out[index] = arrival_cost(costs, agents[index], times[index])


@kernel
def latest_arrival_within(costs: ArrivalCosts, agent: int, budget: int) -> int:
    """`latest_within` for Python callers."""
    return latest_within(costs, agent, budget)


def mean_lifetime(releases: ArrayLike, last: ArrayLike) -> float:
    """From a task's release to its `last`: the scale on which lifelong planners price a step.

    A lifetime beyond any horizon would make those prices vanish in rounding, so it is capped.
    """
    return float(np.clip(np.subtract(last, releases), 1, _LONGEST_LIFETIME).mean())
