"""Large-neighbourhood search on lost satisfaction, with annealed acceptance."""

import math
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float64s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env.solvers._costs import UNIT, arrival_cost, latest_within
from mapftw_env.solvers._intervals.table import (
    FOREVER,
    NOTHING,
    TICKS_PER_SLICE,
    Table,
    free_for_good,
    has_arrived,
    paths_of,
    take_work,
    with_room,
)
from mapftw_env.solvers._lns.blockers import Walk, join_blockers
from mapftw_env.solvers._lns.group import (
    Group,
    begin_group,
    is_full,
    lift,
    make_group,
    place,
    restore,
)
from mapftw_env.solvers._problem import Path, Problem, agent_costs, path_arrivals, shortest_arrivals
from mapftw_env.solvers._random import random_below, random_fraction
from mapftw_env.solvers._records import Records, record

P = dict(T=1.5, first=15, growth=2.0, lo=2, hi=6, keep=0.5, walks=0.5, t0=0.5, end=0.0, slack=0)
_SCORE = record(cost="i8", best="i8", iterations="i8")


class _Ledger(NamedTuple):
    floors: Int64s  # (agents,): each one's cost on its shortest path
    losses: Int64s  # (agents,): its cost above that
    score: Records  # (1,): the total loss now and at best, and the neighbourhoods tried
    best_routes: Records
    p: Float64s


class Improver:
    """Anneals a valid plan, in rounds that each cool to nothing and last longer than the last."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self._problem, self._table, self._group = problem, table, make_group()
        self._best = (table.routes.copy(), table.steps)
        shortest = shortest_arrivals(problem)
        floors = agent_costs(problem, shortest)
        losses = agent_costs(problem, path_arrivals(problem, self.best_paths())) - floors
        score = np.array([(losses.sum(), losses.sum(), 0)], _SCORE)
        self._ledger = _Ledger(
            floors,
            losses,
            score,
            table.routes.copy(),
            np.array([P[k] for k in ("lo", "hi", "keep", "walks", "t0", "slack")], float),
        )
        self._floor = int(floors.sum())
        widths = np.maximum(1, problem.costs.last - problem.costs.early)
        self._step_cost = UNIT / float(np.median(widths))
        self._round = (0, int(P["first"] * len(floors)))

    @property
    def best_cost(self) -> int:
        return self._floor + int(self._ledger.score["best"][0])

    @property
    def iterations(self) -> int:
        return int(self._ledger.score["iterations"][0])

    def best_paths(self) -> list[Path]:
        return paths_of(*self._best)

    def advance(self, ticks: int, iterations: int, good_enough: int) -> int:
        """Go on for about `ticks`, up to `iterations` or to a cost. Returns the work done."""
        begin, end = self._round
        if self.iterations >= end:
            begin, end = self._round = (end, end + int(P["growth"] * (end - begin)))
        heat = P["T"] * self._step_cost / (end - begin) * (begin > 0)
        before, table = self.best_cost, self._table
        stop = (ticks, min(end, iterations), max(0, good_enough - self._floor))
        _anneal(self._problem, table, self._group, self._ledger, heat, end, *stop)
        if self.best_cost < before:
            self._best = (self._ledger.best_routes.copy(), table.steps)
        self._table = with_room(table)
        return take_work(table)


@kernel
def _anneal(
    problem: Problem,
    table: Table,
    group: Group,
    ledger: _Ledger,
    heat: float,
    cold_at: int,
    ticks: int,
    iterations: int,
    good_enough: int,
) -> None:
    tally, score = table.tally[0], ledger.score[0]
    while score.iterations < iterations and score.best > good_enough and tally.ticks < ticks:
        tally.ticks += 16 + len(ledger.losses) // 32
        _gather(problem, table, group, ledger)
        temperature = heat * (cold_at - score.iterations)
        tolerance = int(-temperature * math.log(random_fraction(table.random)))
        lift(table, group, random_fraction(table.random) < ledger.p[2])
        if _replan(problem, table, group, ledger, tolerance):
            _accept(problem, table, group, ledger)
        else:
            restore(problem, table, group)
        if tally.short_of != NOTHING:
            return
        score.iterations += 1


@inlined
def _gather(problem: Problem, table: Table, group: Group, ledger: _Ledger) -> None:
    """An agent that loses satisfaction, those in its way, those in theirs, and so on."""
    random = table.random
    agent, ticket = 0, int(random_fraction(random) * ledger.score[0].cost)
    while ticket >= ledger.losses[agent]:
        agent, ticket = agent + 1, ticket - ledger.losses[agent]
    wanted = int(ledger.p[0] + random_fraction(random) * (ledger.p[1] - ledger.p[0] + 1))
    begin_group(group, agent, wanted)
    for _ in range(int(wanted * ledger.p[3]) + 1):
        route, distances = table.routes[agent], problem.distances[agent]
        time, shortest = 0, distances[problem.starts[agent]]
        latest = max(shortest, problem.horizon)
        if has_arrived(problem, table, agent):
            latest = route.length - 1 + int(ledger.p[5])
        if ledger.losses[agent]:
            cost = ledger.floors[agent] + ledger.losses[agent]
            latest = latest_within(problem.costs, agent, cost - 1)
        if random_fraction(random) < ledger.p[4]:
            fork = random_below(random, route.length)
            if fork + distances[table.steps[route.first + fork]] <= latest:
                time, shortest = fork, fork + distances[table.steps[route.first + fork]]
        arrival = shortest + random_below(random, min(latest - shortest, route.length + 16) + 1)
        join_blockers(problem, table, group, Walk(agent, time, arrival, arrival, arrival))
        if is_full(group):
            break
        agent = group.members[random_below(random, group.head[0].size)]


@inlined
def _replan(problem: Problem, table: Table, group: Group, ledger: _Ledger, spare: int) -> bool:
    """Place the members in turn, giving up as soon as they must lose `spare` more than they did."""
    size = group.head[0].size
    for index in range(size):
        spare += ledger.losses[group.members[index]] + ledger.floors[group.members[index]]
    for index in range(size):
        agent, budget = group.members[index], spare
        for later in range(index + 1, size):
            budget -= _least_cost(problem, table, group.members[later])
        may_shelter = problem.may_abandon and budget >= UNIT
        deadline = latest_within(problem.costs, agent, UNIT - 1 if may_shelter else budget)
        if not place(problem, table, group, agent, deadline, may_shelter):
            return False
        spare -= _cost(problem, table, agent)
        if table.tally[0].ticks > 4 * TICKS_PER_SLICE:
            return False
    return True


@inlined
def _least_cost(problem: Problem, table: Table, agent: int) -> int:
    time = problem.distances[agent, problem.starts[agent]] + 0
    if not problem.vanish:
        time = max(time, free_for_good(table, problem.goals[agent]))
    return min(UNIT, arrival_cost(problem.costs, agent, time))


@inlined
def _cost(problem: Problem, table: Table, agent: int) -> int:
    if not has_arrived(problem, table, agent):
        return UNIT
    return arrival_cost(problem.costs, agent, table.routes[agent].length - 1)


@inlined
def _accept(problem: Problem, table: Table, group: Group, ledger: _Ledger) -> None:
    score = ledger.score[0]
    for index in range(group.head[0].size):
        agent = group.members[index]
        loss = _cost(problem, table, agent) - ledger.floors[agent]
        score.cost += loss - ledger.losses[agent]
        ledger.losses[agent] = loss
    if score.cost < score.best:
        score.best = score.cost
        for agent in range(len(table.routes)):
            ledger.best_routes[agent] = table.routes[agent]
