"""One agent's cheapest route at the present costs, by dynamic programming over time."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import UInt16s, UInt64s
from mapftw_env._jit import inlined, integer, subroutine

from ..._costs import UNIT, arrival_cost
from ..._problem import NONE, Problem
from ..._random import random_below, random_state
from .band import Band, band_of, cells_at
from .congestion import MOST_COST, PER_MOVE, PER_USER, Congestion
from .spreading import spread_on_graph, spread_on_grid


class Router(NamedTuple):
    cost_to_come: UInt16s  # (times, cells): within the band, the least cost of being there then
    scratch: UInt16s  # (arcs,)
    margin: int  # by how many rows a route may stray from a shortest path
    random: UInt64s


def make_router(congestion: Congestion, margin: int, seed: int) -> Router:
    times, cells = len(congestion.costs), len(congestion.layout.rows)
    scratch = np.empty(len(congestion.layout.origins), np.uint16)
    return Router(np.empty((times, cells), np.uint16), scratch, margin, random_state(seed))


@subroutine
def reroute(
    problem: Problem, congestion: Congestion, router: Router, agent: int, cs_weight: float
) -> int:
    """Give an agent, which must not be counted, the route of least congestion plus lost CS.

    `cs_weight` is the cost of a whole CS. If every route costs MOST_COST, the agent keeps its own.
    One that has none takes the first that collides with nobody. Returns the cells searched.
    """
    layout, cost_to_come, times = congestion.layout, router.cost_to_come, len(router.cost_to_come)
    start, goal = problem.starts[agent], integer(layout.cells[problem.goals[agent]])
    band, searched = band_of(problem, layout, agent, router.margin), 0
    good_enough = PER_MOVE * problem.distances[agent, start]
    good_enough += PER_USER - 1 if congestion.lengths[agent] == 0 else 0
    cost_to_come[0, :] = MOST_COST
    cost_to_come[0, layout.cells[start]] = 0
    parking = 0  # the cost of staying on the goal from `time` on
    if not problem.vanish:
        for time in range(times):
            parking += congestion.costs[time, goal]
    least, arrival, time = np.inf, -1, 0
    while time < min(times, problem.costs.latest[agent] + 1):
        loss = cs_weight * arrival_cost(problem.costs, agent, time) / UNIT
        if least <= loss + good_enough:
            break
        if time:
            cost_to_come[time, goal] = MOST_COST  # it may be outside the band as yet
            searched += _step(congestion, router, band, time)
        if not problem.vanish:
            parking -= congestion.costs[time, goal]
        if (
            cost_to_come[time, goal] < MOST_COST
            and cost_to_come[time, goal] + parking + loss < least
        ):
            least, arrival = cost_to_come[time, goal] + parking + loss, time
        time += 1

    if problem.may_abandon and time == times:
        begin, end = cells_at(band, layout, times - 1, 0)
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
def _step(congestion: Congestion, router: Router, band: Band, time: int) -> int:
    """Fill the band at `time`, and close the rows beside it that the next step may read."""
    layout, before, now = (
        congestion.layout,
        router.cost_to_come[time - 1],
        router.cost_to_come[time],
    )
    begin, end = cells_at(band, layout, time, 0)
    outer_begin, outer_end = cells_at(band, layout, time, 2)
    _close(now[outer_begin:begin])
    _close(now[end:outer_end])
    if layout.width:
        spread_on_grid(layout, before, congestion.costs[time], begin, now[begin:end])
    else:
        spread_on_graph(
            layout, before, congestion.costs[time], begin, now[begin:end], router.scratch
        )
    return end - begin


@inlined
def _close(cost_to_come: UInt16s) -> None:
    for cell in range(len(cost_to_come)):
        cost_to_come[cell] = MOST_COST


@inlined
def _trace_back(
    congestion: Congestion, router: Router, agent: int, arrival: int, cell: int
) -> None:
    """Write the route that is on `cell` from `arrival` on. Ties go to waiting, then to chance."""
    layout, route, arcs = congestion.layout, congestion.routes[agent], congestion.arcs[agent]
    route[arrival:], arcs[arrival:] = cell, NONE
    for time in range(arrival, 0, -1):
        begin, end = integer(layout.arc_begin[cell]), integer(layout.arc_begin[cell + 1])
        before, arc = (
            router.cost_to_come[time - 1],
            begin + random_below(router.random, end - begin),
        )
        best, least = NONE, integer(before[cell])
        for _ in range(begin, end):
            cost = (
                integer(before[layout.origins[arc]])
                + congestion.costs[time, layout.resources[arc, 0]]
            )
            if cost < least:
                best, least = arc, cost
            arc = arc + 1 if arc + 1 < end else begin
        arcs[time] = best
        route[time - 1] = cell = cell if best == NONE else integer(layout.origins[best])
