"""One agent's cheapest route at the present costs, by dynamic programming over time."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import UInt16s, UInt64s
from mapftw_env._jit import inlined, integer, subroutine

from ..._costs import UNIT, arrival_cost
from ..._problem import Problem
from ..._random import random_below, random_state
from .band import Band, band_of, cells_at
from .congestion import ACROSS, CELL, DOWN, MOST_COST, PER_MOVE, PER_USER, Congestion, edge_between


class Router(NamedTuple):
    cost_to_come: UInt16s  # (times, cells): within the band, the least cost of being there then
    margin: int  # by how many rows a route may stray from a shortest path
    random: UInt64s


def make_router(congestion: Congestion, margin: int, seed: int) -> Router:
    times, _, cells = congestion.costs.shape
    return Router(np.empty((times, cells), np.uint16), margin, random_state(seed))


@subroutine
def reroute(
    problem: Problem, congestion: Congestion, router: Router, agent: int, cs_weight: float
) -> int:
    """Give an agent, which must not be counted, the route of least congestion plus lost CS.

    `cs_weight` is the cost of a whole CS. If every route costs MOST_COST, the agent keeps its own.
    One that has none takes the first that collides with nobody. Returns the cells searched.
    """
    cost_to_come, times = router.cost_to_come, len(router.cost_to_come)
    start, goal = problem.starts[agent], integer(congestion.cells[problem.goals[agent]])
    band, searched = band_of(problem, congestion, agent, router.margin), 0
    good_enough = PER_MOVE * problem.distances[agent, start]
    good_enough += PER_USER - 1 if congestion.lengths[agent] == 0 else 0
    cost_to_come[0, :] = MOST_COST
    cost_to_come[0, congestion.cells[start]] = 0
    parking = 0  # the cost of staying on the goal from `time` on
    if not problem.vanish:
        for time in range(times):
            parking += congestion.costs[time, CELL, goal]
    least, arrival, time = np.inf, -1, 0
    while time < min(times, problem.costs.latest[agent] + 1):
        loss = cs_weight * arrival_cost(problem.costs, agent, time) / UNIT
        if least <= loss + good_enough:
            break
        if time:
            cost_to_come[time, goal] = MOST_COST  # it may be outside the band as yet
            searched += _step(congestion, cost_to_come, band, time)
        if not problem.vanish:
            parking -= congestion.costs[time, CELL, goal]
        if (
            cost_to_come[time, goal] < MOST_COST
            and cost_to_come[time, goal] + parking + loss < least
        ):
            least, arrival = cost_to_come[time, goal] + parking + loss, time
        time += 1

    if problem.may_abandon and time == times:
        begin, end = cells_at(band, congestion.width, times - 1)
        parking_cell = begin + integer(cost_to_come[times - 1, begin:end].argmin())
        if (
            cost_to_come[times - 1, parking_cell] < MOST_COST
            and cost_to_come[times - 1, parking_cell] + cs_weight < least
        ):
            goal, arrival = parking_cell, times - 1
    if arrival >= 0:
        _trace_back(congestion, router, agent, arrival, goal)
        congestion.lengths[agent] = arrival + 1 if problem.vanish else times
    return searched


@inlined
def _step(congestion: Congestion, cost_to_come: UInt16s, band: Band, time: int) -> int:
    """Fill the band at `time`, and close the rows beside it that the next step may read."""
    begin, end = cells_at(band, congestion.width, time)
    _close(cost_to_come[time, max(0, begin - 2 * congestion.width) : begin])
    _close(cost_to_come[time, end : end + 2 * congestion.width])
    _spread(
        cost_to_come[time - 1],
        congestion.costs[time],
        congestion.width,
        begin,
        cost_to_come[time, begin:end],
    )
    return end - begin


@inlined
def _close(cost_to_come: UInt16s) -> None:
    for cell in range(len(cost_to_come)):
        cost_to_come[cell] = MOST_COST


@inlined
def _spread(before: UInt16s, costs: UInt16s, width: int, first: int, cost_to_come: UInt16s) -> None:
    """The costs to come one step later. Slices, and sums cut to 16 bits, let the loop vectorise."""
    here, left, right = before[first:], before[first - 1 :], before[first + 1 :]
    above, below = before[first - width :], before[first + width :]
    from_left, from_right = costs[ACROSS, first - 1 :], costs[ACROSS, first:]
    from_above, from_below = costs[DOWN, first - width :], costs[DOWN, first:]
    entering = costs[CELL, first:]
    for cell in range(len(cost_to_come)):
        sideways = min(_sum(left[cell], from_left[cell]), _sum(right[cell], from_right[cell]))
        upright = min(_sum(above[cell], from_above[cell]), _sum(below[cell], from_below[cell]))
        cost = _sum(min(here[cell], sideways, upright), entering[cell])
        cost_to_come[cell] = min(cost, np.uint16(MOST_COST))


@inlined
def _sum(one: np.uint16, other: np.uint16) -> np.uint16:
    return np.uint16(one + other)


@inlined
def _trace_back(
    congestion: Congestion, router: Router, agent: int, arrival: int, cell: int
) -> None:
    """Write the route that is on `cell` from `arrival` on. Ties go to waiting, then to chance."""
    route, offsets = congestion.routes[agent], (-1, 1, -congestion.width, congestion.width)
    route[arrival:] = cell
    for time in range(arrival, 0, -1):
        before, first = router.cost_to_come[time - 1], random_below(router.random, 4)
        origin, least = cell, integer(before[cell])
        for side in range(4):
            other = cell + offsets[(first + side) & 3]
            kind, edge = edge_between(cell, other)
            cost = integer(before[other]) + congestion.costs[time, kind, edge]
            if cost < least:
                origin, least = other, cost
        route[time - 1] = cell = origin
