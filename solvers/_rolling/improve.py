"""Large neighbourhood search within the window: a delayed agent is replanned with its blockers."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE

from .._adjacency import adjacent
from .._problem import FOREVER, NONE, Problem
from .._random import random_below, random_fraction
from .._records import Records, record
from .._search.neighbourhood import (
    Neighbourhood,
    begin_neighbourhood,
    destroy,
    is_full,
    join,
    make_neighbourhood,
    restore,
)
from .._search.reservations import NOTHING, loaded_table, reserve, step_blocker, with_room
from .._search.sipp import take_path
from .._work import finish
from .itineraries import Itineraries, delays_along, lost_steps, stage_on
from .search import LOST_STEP, WindowSearch, find_route, make_search

_MOST_MEMBERS = 5
# The share of tries in which the delayed agent is replanned first, and not in a random turn.
_DELAYED_FIRST = 0.75
_TRIES_PER_DELAYED_AGENT, _MOST_TICKS = 6, 1_200_000
_ROUNDING = 1e-9
# A delay this many steps ahead is half as urgent as one now: later steps get more turns.
_URGENT_STEPS = 4
# A walk takes the step of least rank: so much for each lost step, for a blocker, and by chance.
_DELAY_RANK, _BLOCKER_RANK, _CHANCE_RANK = 12, 8, 16

_SCORE = record(cost="f8", urgency="f8")
_BUDGET = record(alone="i8", tries="i8")


class _Improvement(NamedTuple):
    problem: Problem
    search: WindowSearch
    neighbourhood: Neighbourhood
    scores: Records  # (agents,): of their paths
    budget: Records  # (1,): how many have been replanned alone, and the tries left after that


def improved(
    problem: Problem, itineraries: Itineraries, paths: Int32s, costs: Float64s, seed: int
) -> Int32s:
    """`(agents, steps + 1)` collision-free paths that cost no more than the given ones.

    `costs` holds those of the last step's paths, and is brought up to date.
    """
    table, steps = finish(loaded_table(problem, list(paths), seed)), paths.shape[1] - 1
    search = make_search(problem.successors, itineraries, table, steps)
    scores, budget = np.zeros(len(paths), _SCORE), np.zeros(1, _BUDGET)
    job = _Improvement(problem, search, make_neighbourhood(), scores, budget)
    _score_all(job)
    # An agent whose cost has risen mostly has new stops, and is first replanned alone.
    rises = scores["cost"] - costs
    order = np.argsort(-rises, kind="stable")[: np.count_nonzero(rises > _ROUNDING)]
    budget["tries"] = _TRIES_PER_DELAYED_AGENT * np.minimum(1, scores["cost"]).sum()
    while not _improve(job, order):
        table = with_room(table)
        job = job._replace(search=make_search(problem.successors, itineraries, table, steps))
    costs[:], routes = scores["cost"], table.routes[:, None]
    times = np.minimum(np.arange(steps + 1), routes["length"] - 1)
    return np.asarray(table.steps[routes["first"] + times])


@kernel
def _score_all(job: _Improvement) -> None:
    for agent in range(len(job.scores)):
        _score(job, agent)


@kernel
def _improve(job: _Improvement, order: Int64s) -> bool:
    """False if the table needs room before it can go on."""
    budget, table = job.budget[0], job.search.table
    counters = table.counters[0]
    while counters.ticks < _MOST_TICKS and counters.short_of == NOTHING:
        if budget.alone < len(order):
            begin_neighbourhood(job.neighbourhood, order[budget.alone], integer(1))
            budget.alone += 1
        elif budget.tries > 0 and _gather(job, _draw_delayed(job)):
            budget.tries -= 1
        else:
            break
        _replan(job, integer(random_fraction(table.random) < _DELAYED_FIRST))
    return bool(counters.short_of == NOTHING)


@subroutine
def _score(job: _Improvement, agent: int) -> float:
    search, route = job.search, job.search.table.routes[agent]
    path = search.table.steps[route.first : route.first + route.length]
    delays = delays_along(search.itineraries, agent, path, search.steps)
    search.table.counters[0].ticks += search.steps
    job.scores[agent].cost = delays.cost
    job.scores[agent].urgency = np.sqrt(delays.cost) / (_URGENT_STEPS + delays.first_delay)
    return delays.cost


@subroutine
def _draw_delayed(job: _Improvement) -> int:
    """At random, by how much and how soon each is delayed."""
    total = 0.0
    for agent in range(len(job.scores)):
        total += job.scores[agent].urgency
    job.search.table.counters[0].ticks += len(job.scores) // 4
    left = total * random_fraction(job.search.table.random)
    for agent in range(len(job.scores)):
        left -= job.scores[agent].urgency
        if left < 0:
            return agent
    return NONE


@subroutine
def _gather(job: _Improvement, agent: int) -> bool:
    """The agent, those in its way, and if there is room those in theirs. False for NONE."""
    if agent == NONE:
        return False
    random, neighbourhood = job.search.table.random, job.neighbourhood
    begin_neighbourhood(neighbourhood, agent, 2 + random_below(random, _MOST_MEMBERS - 1))
    for _ in range(_MOST_MEMBERS):
        _join_blockers(job, agent)
        agent = neighbourhood.members[random_below(random, neighbourhood.head[0].size)]
    return True


@subroutine
def _join_blockers(job: _Improvement, agent: int) -> None:
    """Those in the way of a random walk through the agent's stops, mostly by shortest ways."""
    search, itineraries = job.search, job.search.itineraries
    origin, stage = integer(job.problem.starts[agent]), 0
    for time in range(1, search.steps + 1):
        if is_full(job.neighbourhood):
            return
        stage = stage_on(itineraries, agent, stage, origin)
        distances = itineraries.distances[itineraries.stops[agent, stage].row]
        target = _wander(search, agent, distances, origin, time)
        join(job.neighbourhood, integer(step_blocker(search.table, origin, target, time)))
        origin = target


@inlined
def _wander(search: WindowSearch, agent: int, distances: Int32s, origin: int, time: int) -> int:
    if distances[origin] == 0:
        return origin
    best, least = origin, FOREVER
    for target in adjacent(search.successors, origin):
        rank = _DELAY_RANK * lost_steps(distances, origin, integer(target))
        if rank < least and distances[target] != UNREACHABLE:
            other = integer(step_blocker(search.table, origin, integer(target), time))
            rank += _BLOCKER_RANK * (other not in (integer(NONE), agent))
            rank += random_below(search.table.random, _CHANCE_RANK)
            search.table.counters[0].ticks += 2
            if rank < least:
                best, least = integer(target), rank
    return best


@subroutine
def _replan(job: _Improvement, kept: int) -> None:
    """Plan the members anew, the first `kept` first, unless that costs more than before."""
    neighbourhood, table = job.neighbourhood, job.search.table
    members = neighbourhood.members[: neighbourhood.head[0].size]
    spare = _ROUNDING
    for agent in members:
        spare += job.scores[agent].cost
    destroy(table, neighbourhood, kept)
    for placed in range(len(members)):
        spare -= _place(job, members[placed], spare)
        if spare < 0:
            restore(job.problem, table, neighbourhood)
            for agent in members[: placed + 1]:
                _score(job, agent)
            return


@inlined
def _place(job: _Improvement, agent: int, most_cost: float) -> float:
    """Give the agent a path, and return its cost: infinite if there is none."""
    search = job.search
    # A lost step costs at least 1, or HOME_PRICE, before the agent's weight.
    most = int(min(LOST_STEP * most_cost / search.itineraries.weights[agent], FOREVER))
    last = find_route(search, agent, integer(job.problem.starts[agent]), most)
    if take_path(search.table, agent, last) and reserve(job.problem, search.table, agent):
        return _score(job, agent)
    return np.inf
