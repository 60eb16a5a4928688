"""Local search for a cheap hitting set: columns are swapped while missed cores gain weight."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s, UInt64s
from mapftw_env._jit import integer, kernel, subroutine

from .._random import random_below
from .hitting_problem import HittingProblem


class _Walk(NamedTuple):
    top: Int64s  # (agents,): each agent's first column that is not chosen
    hits: Int64s  # (cores,): how many of its columns are chosen
    hit_sum: Int64s  # (cores,): their sum, which names the column when there is one
    weight: Int64s  # (cores,)
    score: Int64s  # (columns,): the weight of cores that flipping it would hit or miss
    missed: Int64s  # (cores,): those without a hit come first
    place: Int64s  # (cores,): where each is in `missed`
    changed_at: Int64s  # (agents,)
    totals: Int64s  # _COST and _MISSED


_COST, _MISSED = range(2)
_NONE_FOUND = 1 << 62


def cheapest_found(
    sets: HittingProblem, top: Int64s, steps: int, enough: int, random: UInt64s
) -> tuple[Int64s, int]:
    """The best choice on a walk from `top`, and the steps made. A cost of `enough` ends it."""
    cores = len(sets.core_begin) - 1
    walk = _Walk(
        top=sets.first_column[:-1].copy(),
        hits=np.zeros(cores, np.int64),
        hit_sum=np.zeros(cores, np.int64),
        weight=np.ones(cores, np.int64),
        score=np.diff(sets.column_begin),
        missed=np.arange(cores),
        place=np.arange(cores),
        changed_at=np.zeros(len(top), np.int64),
        totals=np.array([0, cores]),
    )
    best = top.copy()
    return best, _walk(sets, walk, best, steps, enough, random)


@subroutine
def _add_to_scores(sets: HittingProblem, walk: _Walk, core: int, amount: int) -> None:
    for index in range(sets.core_begin[core], sets.core_begin[core + 1]):
        walk.score[sets.core_columns[index]] += amount


@subroutine
def _move_to(walk: _Walk, core: int, place: int) -> None:
    other = walk.missed[place]
    walk.missed[walk.place[core]], walk.place[other] = other, walk.place[core]
    walk.missed[place], walk.place[core] = core, place


@subroutine
def _choose_through(sets: HittingProblem, walk: _Walk, last: int) -> None:
    agent = sets.agent[last]
    for column in range(walk.top[agent], last + 1):
        walk.top[agent] += 1
        walk.totals[_COST] += sets.cost[column]
        for index in range(sets.column_begin[column], sets.column_begin[column + 1]):
            core = sets.column_cores[index]
            if walk.hits[core] == 0:
                _add_to_scores(sets, walk, core, -walk.weight[core])
                walk.score[column] += walk.weight[core]
                walk.totals[_MISSED] -= 1
                _move_to(walk, core, walk.totals[_MISSED])
            elif walk.hits[core] == 1:
                walk.score[walk.hit_sum[core]] -= walk.weight[core]
            walk.hits[core] += 1
            walk.hit_sum[core] += column


@subroutine
def _drop_top(sets: HittingProblem, walk: _Walk, agent: int) -> None:
    walk.top[agent] -= 1
    column = walk.top[agent]
    walk.totals[_COST] -= sets.cost[column]
    for index in range(sets.column_begin[column], sets.column_begin[column + 1]):
        core = sets.column_cores[index]
        walk.hits[core] -= 1
        walk.hit_sum[core] -= column
        if walk.hits[core] == 0:
            walk.score[column] -= walk.weight[core]
            _add_to_scores(sets, walk, core, walk.weight[core])
            _move_to(walk, core, walk.totals[_MISSED])
            walk.totals[_MISSED] += 1
        elif walk.hits[core] == 1:
            walk.score[walk.hit_sum[core]] += walk.weight[core]


@subroutine
def _best_to_choose(sets: HittingProblem, walk: _Walk, core: int, step: int) -> int:
    """The column through which to choose. It may lie above the core's: a late agent hits many."""
    best, best_value = -1, -1.0
    for index in range(sets.core_begin[core], sets.core_begin[core + 1]):
        needed = sets.core_columns[index]
        agent = sets.agent[needed]
        gain, cost = 0, 0
        for column in range(walk.top[agent], sets.first_column[agent + 1]):
            gain, cost = gain + walk.score[column], cost + sets.cost[column]
            # An agent that has just been lowered is the last resort, or the walk would circle.
            value = 0.0 if walk.changed_at[agent] >= step - 1 else gain / cost
            if column >= needed and value > best_value:
                best, best_value = column, value
    return best


@subroutine
def _best_to_drop(sets: HittingProblem, walk: _Walk, spared: int) -> int:
    """The column down through which to drop."""
    best, best_loss = walk.top[spared] - 1, np.inf
    for agent in range(len(walk.top)):
        missed, saved = 0, 0
        for column in range(walk.top[agent] - 1, sets.first_column[agent] - 1, -1):
            missed, saved = missed + walk.score[column], saved + sets.cost[column]
            if agent != spared and missed / saved < best_loss:
                best, best_loss = column, missed / saved
    return integer(best)


@kernel
def _walk(
    sets: HittingProblem, walk: _Walk, best: Int64s, steps: int, enough: int, random: UInt64s
) -> int:
    for agent in range(len(best)):
        if best[agent] > sets.first_column[agent]:
            _choose_through(sets, walk, best[agent] - 1)
    best_cost, step, raised = _NONE_FOUND, 1, 0
    while step < steps or best_cost == _NONE_FOUND:
        step += 1
        if walk.totals[_MISSED] > 0:
            core = walk.missed[random_below(random, walk.totals[_MISSED])]
            column = _best_to_choose(sets, walk, core, step)
            _choose_through(sets, walk, column)
            raised = sets.agent[column]
            walk.changed_at[raised] = step
        elif walk.totals[_COST] < best_cost:
            best_cost = walk.totals[_COST]
            for agent in range(len(best)):
                best[agent] = walk.top[agent]
            if best_cost <= enough:
                break
        while walk.totals[_COST] >= best_cost:
            column = _best_to_drop(sets, walk, raised)
            agent = sets.agent[column]
            while walk.top[agent] > column:
                _drop_top(sets, walk, agent)
            walk.changed_at[agent] = step
        for place in range(walk.totals[_MISSED]):
            walk.weight[walk.missed[place]] += 1
            _add_to_scores(sets, walk, walk.missed[place], 1)
    return step
