"""A first plan by prioritised planning, and the repair of one that leaves agents out."""

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, integer, kernel

from .._costs import UNIT
from .._problem import Path, Problem, agent_costs, shortest_arrivals
from .._random import random_below, random_fraction
from .._search.neighbourhood import (
    MOST_TICKS,
    Neighbourhood,
    begin_neighbourhood,
    destroy,
    is_full,
    make_neighbourhood,
    place,
    restore,
)
from .._search.reservations import (
    NOTHING,
    TICKS_PER_SLICE,
    ReservationTable,
    paths_of,
    take_work,
    with_room,
)
from .blockers import Walk, join_blockers

# The repair is stuck once it has worked this much, plus a share of the first pass, for no gain.
_PATIENCE, _PATIENCE_PER_AGENT = 20_000, 100
_SHARE_OF_FIRST_PASS = 0.25


class Prioritised:
    """Plans each agent around the more urgent ones, then makes way for those that found none.

    To make way, it replans the agents in one's way after it, which may leave others out. An agent
    weighs more the longer it has been out, and a change stands if the weight left out does not
    grow. So the hardest to place come to go first.
    """

    def __init__(self, problem: Problem, table: ReservationTable) -> None:
        """Complete the plan in `table`, whose paths must be reserved."""
        agents = len(problem.starts)
        self._problem, self._table, self._group = problem, table, make_neighbourhood()
        order = _by_urgency(problem)
        self._order, self._turn = order[table.routes["length"][order] == 0], 0
        self._weights = np.ones(agents, np.int64)
        self._fewest_left_out = len(self._order)
        self._patience, self._wasted = float(_PATIENCE + _PATIENCE_PER_AGENT * agents), 0

    @property
    def is_solved(self) -> bool:
        return self._fewest_left_out == 0

    @property
    def is_stuck(self) -> bool:
        return self._wasted > self._patience

    @property
    def share_left_out(self) -> float:
        """Of the agents that have had their turn."""
        waiting = len(self._order) - self._turn
        return (self._fewest_left_out - waiting) / max(1, self._turn)

    def paths(self) -> list[Path]:
        return paths_of(self._table.routes, self._table.steps)

    def advance(self) -> int:
        """Go on for a slice, and return the work done."""
        problem, table = self._problem, self._table
        is_first_pass = self._turn < len(self._order)
        if is_first_pass:
            self._turn = _place_from(problem, table, self._group, self._order, self._turn)
        else:
            _repair(problem, table, self._group, self._weights)
        self._table, work = with_room(table), take_work(table)
        left_out = int(np.count_nonzero(table.routes["length"] == 0))
        if is_first_pass:
            self._patience += _SHARE_OF_FIRST_PASS * work
        else:
            self._wasted = 0 if left_out < self._fewest_left_out else self._wasted + work
        self._fewest_left_out = min(self._fewest_left_out, left_out)
        return work


def _by_urgency(problem: Problem) -> Int64s:
    """The agents by when their windows close, then nearest first; those who cannot score last."""
    shortest = shortest_arrivals(problem)
    is_hopeless = agent_costs(problem, shortest) >= UNIT
    return np.lexsort((shortest, problem.costs.last, is_hopeless))


@kernel
def _place_from(
    problem: Problem,
    table: ReservationTable,
    neighbourhood: Neighbourhood,
    order: Int64s,
    done: int,
) -> int:
    while done < len(order) and table.counters[0].ticks < TICKS_PER_SLICE:
        agent = order[done]
        place(
            problem, table, neighbourhood, agent, problem.costs.latest[agent], problem.may_abandon
        )
        if table.counters[0].short_of != NOTHING:
            break
        done += 1
    return done


@kernel
def _repair(
    problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood, weights: Int64s
) -> None:
    counters, agents = table.counters[0], len(weights)
    while counters.ticks < TICKS_PER_SLICE // 4 and counters.short_of == NOTHING:
        agent, looked = random_below(table.random, agents), 0
        while looked < agents and table.routes[agent].length:
            agent, looked = (agent + 1) % agents, looked + 1
        if looked == agents:
            return
        counters.ticks += 16
        _select(problem, table, neighbourhood, agent)
        destroy(table, neighbourhood, random_below(table.random, 4) > 0)
        if not _replan(problem, table, neighbourhood, weights, weights[agent]):
            restore(problem, table, neighbourhood)
        weights[agent] += 1


@inlined
def _select(
    problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood, agent: int
) -> None:
    begin_neighbourhood(neighbourhood, agent, 2 << random_below(table.random, 5))
    for walk in range(1 + random_below(table.random, 3)):
        walker = (
            neighbourhood.members[random_below(table.random, neighbourhood.head[0].size)]
            if walk
            else agent
        )
        distance = problem.trips[walker]
        slack = max(0, min(problem.costs.latest[walker] - distance, distance + 8))
        arrival = distance + random_below(table.random, slack + 1)
        until, within = _up_to(table, arrival), _up_to(table, 2 * distance)
        if not is_full(neighbourhood):
            join_blockers(
                problem, table, neighbourhood, Walk(walker, integer(0), arrival, until, within)
            )


@inlined
def _up_to(table: ReservationTable, most: int) -> int:
    """A random whole number from 1 to about `most`, as likely of one magnitude as of another."""
    return int((most + 2.0) ** random_fraction(table.random))


@inlined
def _replan(
    problem: Problem,
    table: ReservationTable,
    neighbourhood: Neighbourhood,
    weights: Int64s,
    spare: int,
) -> bool:
    for index in range(neighbourhood.head[0].size):
        agent = neighbourhood.members[index]
        if not place(
            problem, table, neighbourhood, agent, problem.costs.latest[agent], problem.may_abandon
        ):
            spare -= weights[agent]
        counters = table.counters[0]
        if spare < 0 or counters.short_of != NOTHING or counters.ticks > MOST_TICKS:
            return False
    return True
