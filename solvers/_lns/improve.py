"""Large-neighbourhood search on lost satisfaction, with annealed acceptance."""

import math
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import inlined, kernel

from .._costs import UNIT, arrival_cost, latest_within
from .._distances import goal_distances
from .._problem import Path, Problem, agent_costs, path_arrivals, shortest_arrivals
from .._random import random_below, random_fraction
from .._records import Records, record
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
    ReservationTable,
    free_from,
    has_arrived,
    paths_of,
    take_work,
    with_room,
)
from .blockers import Walk, join_blockers

NO_LIMIT = 1 << 60  # of iterations
_FEWEST_MEMBERS, _MOST_MEMBERS = 2, 6
_CHANCE_TO_FORK = 0.75  # that a walk leaves a path midway, and not at its start
_FIRST_ROUND_PER_AGENT = 15  # neighbourhoods
# A round starts at the temperature of this many steps of delay, and at most this share of a CS.
_HOT_STEPS, _HOTTEST = 1.5, 0.3

_SCORE = record(loss="i8", least_loss="i8", iterations="i8")


class _Costs(NamedTuple):
    least: Int64s  # (agents,): each one's cost on its shortest path
    losses: Int64s  # (agents,): its cost above that
    score: Records  # (1,): the total loss now and at best, and the neighbourhoods tried
    best_routes: Records


class _Slice(NamedTuple):
    """When to stop, and how hot it is until then."""

    ticks: int
    iterations: int
    loss: int
    cold_at: int  # the iteration at which the temperature is 0
    cooling: float  # by how much it falls in each


class Improver:
    """Improves a valid plan in rounds of doubling length: one greedy, the others annealed."""

    def __init__(self, problem: Problem, table: ReservationTable) -> None:
        self._problem, self._table, self._group = problem, table, make_neighbourhood()
        self._best = (table.routes.copy(), table.steps)
        least = agent_costs(problem, shortest_arrivals(problem))
        losses = agent_costs(problem, path_arrivals(problem, self.best_paths())) - least
        score = np.array([(losses.sum(), losses.sum(), 0)], _SCORE)
        self._ledger = _Costs(least, losses, score, table.routes.copy())
        self._floor = int(least.sum())
        width = float(np.median(problem.costs.last - problem.costs.early))
        self._hot = UNIT * min(_HOTTEST, _HOT_STEPS / max(1.0, width))
        self._round = range(_FIRST_ROUND_PER_AGENT * len(least))

    @property
    def best_cost(self) -> int:
        return self._floor + int(self._ledger.score["least_loss"][0])

    @property
    def iterations(self) -> int:
        return int(self._ledger.score["iterations"][0])

    def best_paths(self) -> list[Path]:
        return paths_of(*self._best)

    def advance(self, ticks: int, iterations: int, good_enough: int) -> int:
        """Go on for about `ticks`, up to `iterations` or to a cost. Returns the work done."""
        if self.iterations not in self._round:
            self._round = range(self.iterations, self.iterations + 2 * len(self._round))
        limits = _Slice(
            ticks=ticks,
            iterations=min(iterations, self._round.stop),
            loss=max(0, good_enough - self._floor),
            cold_at=self._round.stop,
            cooling=self._hot / len(self._round) if self._round.start else 0.0,
        )
        before, table = self.best_cost, self._table
        _anneal(self._problem, table, self._group, self._ledger, limits)
        if self.best_cost < before:
            self._best = (self._ledger.best_routes.copy(), table.steps)
        self._table = with_room(table)
        return take_work(table)


@kernel
def _anneal(
    problem: Problem,
    table: ReservationTable,
    neighbourhood: Neighbourhood,
    costs: _Costs,
    until: _Slice,
) -> None:
    counters, score = table.counters[0], costs.score[0]
    while score.iterations < until.iterations and score.least_loss > until.loss:
        counters.ticks += 16 + len(costs.losses) // 32
        _select(problem, table, neighbourhood, costs)
        # Drawing the tolerance first lets the searches use it as a bound.
        temperature = until.cooling * (until.cold_at - score.iterations)
        tolerance = int(-temperature * math.log(random_fraction(table.random)))
        destroy(table, neighbourhood, random_below(table.random, 2))
        if _repair(problem, table, neighbourhood, costs, tolerance):
            _accept(problem, table, neighbourhood, costs)
        else:
            restore(problem, table, neighbourhood)
        score.iterations += counters.short_of == NOTHING
        if counters.short_of != NOTHING or counters.ticks >= until.ticks:
            return


@inlined
def _select(
    problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood, costs: _Costs
) -> None:
    """An agent drawn by its loss, those in its way, those in theirs, and so on."""
    random = table.random
    agent, ticket = 0, int(random_fraction(random) * costs.score[0].loss)
    while ticket >= costs.losses[agent]:
        agent, ticket = agent + 1, ticket - costs.losses[agent]
    wanted = _FEWEST_MEMBERS + random_below(random, _MOST_MEMBERS - _FEWEST_MEMBERS + 1)
    begin_neighbourhood(neighbourhood, agent, wanted)
    for walks in range(wanted + 1):
        if not is_full(neighbourhood):
            walker = neighbourhood.members[
                random_below(random, neighbourhood.head[0].size) if walks else 0
            ]
            join_blockers(
                problem, table, neighbourhood, _wished_walk(problem, table, costs, walker)
            )


@inlined
def _wished_walk(problem: Problem, table: ReservationTable, costs: _Costs, agent: int) -> Walk:
    """A walk that costs the agent less than its path or, if none does, arrives no later."""
    route, distances = table.routes[agent], goal_distances(problem, agent)
    leaves, soonest = 0, distances[problem.starts[agent]]
    latest = max(soonest, route.length - 1)
    if costs.losses[agent]:
        cost = costs.least[agent] + costs.losses[agent]
        latest = latest_within(problem.costs, agent, cost - 1)
    if random_fraction(table.random) < _CHANCE_TO_FORK:
        fork = random_below(table.random, route.length)
        from_fork = fork + distances[table.steps[route.first + fork]]
        if from_fork <= latest:
            leaves, soonest = fork, from_fork
    arrives = soonest + random_below(table.random, min(latest - soonest, route.length + 16) + 1)
    return Walk(agent, leaves, arrives, arrives, arrives)


@inlined
def _repair(
    problem: Problem,
    table: ReservationTable,
    neighbourhood: Neighbourhood,
    costs: _Costs,
    spare: int,
) -> bool:
    """Place the members in turn, giving up as soon as they must lose `spare` more than they did."""
    size = neighbourhood.head[0].size
    for index in range(size):
        spare += (
            costs.losses[neighbourhood.members[index]] + costs.least[neighbourhood.members[index]]
        )
    for index in range(size):
        agent, budget = neighbourhood.members[index], spare
        for later in range(index + 1, size):
            budget -= _least_cost(problem, table, neighbourhood.members[later])
        may_park = problem.may_abandon and budget >= UNIT
        deadline = latest_within(problem.costs, agent, UNIT - 1 if may_park else budget)
        is_overdue = table.counters[0].ticks > MOST_TICKS
        if is_overdue or not place(problem, table, neighbourhood, agent, deadline, may_park):
            return False
        spare -= _cost(problem, table, agent)
    return True


@inlined
def _least_cost(problem: Problem, table: ReservationTable, agent: int) -> int:
    time = problem.trips[agent]
    if not problem.vanish:
        time = max(time, free_from(table, problem.goals[agent]))
    return min(UNIT, arrival_cost(problem.costs, agent, time))


@inlined
def _cost(problem: Problem, table: ReservationTable, agent: int) -> int:
    if not has_arrived(problem, table, agent):
        return UNIT
    return arrival_cost(problem.costs, agent, table.routes[agent].length - 1)


@inlined
def _accept(
    problem: Problem, table: ReservationTable, neighbourhood: Neighbourhood, costs: _Costs
) -> None:
    score = costs.score[0]
    for index in range(neighbourhood.head[0].size):
        agent = neighbourhood.members[index]
        loss = _cost(problem, table, agent) - costs.least[agent]
        score.loss += loss - costs.losses[agent]
        costs.losses[agent] = loss
    if score.loss < score.least_loss:
        score.least_loss = score.loss
        for agent in range(len(table.routes)):
            costs.best_routes[agent] = table.routes[agent]
