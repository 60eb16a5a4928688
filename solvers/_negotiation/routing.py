"""One agent's cheapest route at the present prices, by dynamic programming over time."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import UInt16s, UInt64s
from mapftw_env._jit import inlined, integer, subroutine

from .._costs import UNIT, arrival_cost
from .._problem import Problem
from .._random import random_below, random_state
from .band import Band, band_of, cells_at
from .tolls import (
    ACROSS,
    CELL,
    DOWN,
    NO_WAY,
    PER_MOVE,
    PER_USER,
    Tolls,
    edge_between,
)


class Router(NamedTuple):
    fares: UInt16s  # (times, cells): within the band, the least price of being there then
    margin: int  # by how many rows a route may stray from a shortest path
    random: UInt64s


def make_router(tolls: Tolls, margin: int, seed: int) -> Router:
    times, _, cells = tolls.prices.shape
    return Router(np.empty((times, cells), np.uint16), margin, random_state(seed))


@subroutine
def reroute(problem: Problem, tolls: Tolls, router: Router, agent: int, worth: float) -> int:
    """Give an agent, which must not be booked, the route of least tolls plus lost satisfaction.

    `worth` is the price of a whole CS. If every route costs NO_WAY, the agent keeps the one it has.
    One that has none takes the first that collides with nobody. Returns the cells searched.
    """
    fares, times = router.fares, len(router.fares)
    start, goal = problem.starts[agent], integer(tolls.cells[problem.goals[agent]])
    band, searched = band_of(problem, tolls, agent, router.margin), 0
    good_enough = PER_MOVE * problem.distances[agent, start]
    good_enough += PER_USER - 1 if tolls.lengths[agent] == 0 else 0
    fares[0, :] = NO_WAY
    fares[0, tolls.cells[start]] = 0
    parking = 0  # the price of staying on the goal from `time` on
    if not problem.vanish:
        for time in range(times):
            parking += tolls.prices[time, CELL, goal]
    least, arrival, time = np.inf, -1, 0
    while time < min(times, problem.costs.latest[agent] + 1):
        loss = worth * arrival_cost(problem.costs, agent, time) / UNIT
        if least <= loss + good_enough:
            break
        if time:
            fares[time, goal] = NO_WAY  # it may be outside the band as yet
            searched += _step(tolls, fares, band, time)
        if not problem.vanish:
            parking -= tolls.prices[time, CELL, goal]
        if fares[time, goal] < NO_WAY and fares[time, goal] + parking + loss < least:
            least, arrival = fares[time, goal] + parking + loss, time
        time += 1

    if problem.may_abandon and time == times:
        begin, end = cells_at(band, tolls.width, times - 1)
        shelter = begin + integer(fares[times - 1, begin:end].argmin())
        if fares[times - 1, shelter] < NO_WAY and fares[times - 1, shelter] + worth < least:
            goal, arrival = shelter, times - 1
    if arrival >= 0:
        _trace_back(tolls, router, agent, arrival, goal)
        tolls.lengths[agent] = arrival + 1 if problem.vanish else times
    return searched


@inlined
def _step(tolls: Tolls, fares: UInt16s, band: Band, time: int) -> int:
    """Fill the band at `time`, and close the rows beside it that the next step may read."""
    begin, end = cells_at(band, tolls.width, time)
    _close(fares[time, max(0, begin - 2 * tolls.width) : begin])
    _close(fares[time, end : end + 2 * tolls.width])
    _spread(fares[time - 1], tolls.prices[time], tolls.width, begin, fares[time, begin:end])
    return end - begin


@inlined
def _close(fares: UInt16s) -> None:
    for cell in range(len(fares)):
        fares[cell] = NO_WAY


@inlined
def _spread(before: UInt16s, prices: UInt16s, width: int, first: int, fares: UInt16s) -> None:
    """The fares one step later. Slices, and sums cut to 16 bits, let the loop vectorise."""
    here, left, right = before[first:], before[first - 1 :], before[first + 1 :]
    above, below = before[first - width :], before[first + width :]
    from_left, from_right = prices[ACROSS, first - 1 :], prices[ACROSS, first:]
    from_above, from_below = prices[DOWN, first - width :], prices[DOWN, first:]
    entering = prices[CELL, first:]
    for cell in range(len(fares)):
        sideways = min(_sum(left[cell], from_left[cell]), _sum(right[cell], from_right[cell]))
        upright = min(_sum(above[cell], from_above[cell]), _sum(below[cell], from_below[cell]))
        fare = _sum(min(here[cell], sideways, upright), entering[cell])
        fares[cell] = min(fare, np.uint16(NO_WAY))


@inlined
def _sum(one: np.uint16, other: np.uint16) -> np.uint16:
    return np.uint16(one + other)


@inlined
def _trace_back(tolls: Tolls, router: Router, agent: int, arrival: int, cell: int) -> None:
    """Write the route that is on `cell` from `arrival` on. Ties go to waiting, then to chance."""
    route, offsets = tolls.routes[agent], (-1, 1, -tolls.width, tolls.width)
    route[arrival:] = cell
    for time in range(arrival, 0, -1):
        before, first = router.fares[time - 1], random_below(router.random, 4)
        origin, least = cell, integer(before[cell])
        for side in range(4):
            other = cell + offsets[(first + side) & 3]
            kind, edge = edge_between(cell, other)
            fare = integer(before[other]) + tolls.prices[time, kind, edge]
            if fare < least:
                origin, least = other, fare
        route[time - 1] = cell = origin
