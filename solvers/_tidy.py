"""Removes dawdling from a plan.

Agents take turns to replan around the others, until none can arrive earlier or, arriving when it
does, make fewer moves. Each change lowers one agent's (arrival, moves), so this ends.
"""

import numpy as np

from mapftw_env._arrays import Bools, Int64s
from mapftw_env._jit import inlined, integer, kernel

from ._problem import Path, Problem, path_arrivals, shortest_arrivals
from ._search.reservations import (
    NOTHING,
    TICKS_PER_SLICE,
    ReservationTable,
    has_arrived,
    loaded_table,
    paths_of,
    release,
    reserve,
    take_work,
    with_room,
)
from ._search.sipp import NO_NODE, Objective, find_path, take_path
from ._work import Search

_SECONDS_PER_SEARCHED_STEP = 2.5e-5


def tidy(problem: Problem, paths: list[Path]) -> Search:
    """Replace entries of the trimmed `paths`, which stay a valid plan at every yield."""
    if not _delayed(problem, paths).any():
        return
    table = yield from loaded_table(problem, paths)
    turn, unchanged = 0, 0
    while unchanged < len(paths):
        before = table.routes["first"].copy()
        turn, unchanged = _take_turns(problem, table, turn, unchanged)
        changed = np.flatnonzero(table.routes["first"] != before)
        for agent, path in zip(changed, paths_of(table.routes[changed], table.steps), strict=True):
            paths[agent] = path
        table = with_room(table)
        yield take_work(table)


def tidying_seconds(problem: Problem, paths: list[Path]) -> float:
    """A rough estimate of the time to tidy a plan."""
    lengths: Int64s = np.fromiter(map(len, paths), np.int64, len(paths))
    searched = lengths[lengths - 1 != shortest_arrivals(problem)].sum()
    return float(searched * _SECONDS_PER_SEARCHED_STEP)


def _delayed(problem: Problem, paths: list[Path]) -> Bools:
    return np.not_equal(path_arrivals(problem, paths), shortest_arrivals(problem))


@kernel
def _take_turns(
    problem: Problem, table: ReservationTable, turn: int, unchanged: int
) -> tuple[int, int]:
    """Go on for a slice. Returns whose turn it is, and how many in a row have changed nothing."""
    counters, agents = table.counters[0], len(table.routes)
    while unchanged < agents and counters.ticks < TICKS_PER_SLICE:
        if _tidy_agent(problem, table, turn):
            unchanged = 0
        if counters.short_of != NOTHING:
            break
        turn, unchanged = (turn + 1) % agents, unchanged + 1
    return turn, unchanged


@inlined
def _tidy_agent(problem: Problem, table: ReservationTable, agent: int) -> bool:
    route = table.routes[agent]
    first, length = route.first, route.length
    distance = problem.trips[agent]
    arrived = has_arrived(problem, table, agent)
    if arrived and length - 1 == distance:
        return False
    moves = 0
    for step in range(first + 1, first + length):
        moves += table.steps[step] != table.steps[step - 1]

    release(table, agent)
    deadline = length - 2 if arrived else problem.horizon
    better = find_path(problem, table, agent, deadline, Objective.EARLIEST)
    if better != NO_NODE:
        better = find_path(
            problem, table, agent, integer(table.nodes[better].time), Objective.FEWEST_MOVES
        )
    elif moves > (distance if arrived else 0):
        objective = Objective.FEWEST_MOVES if arrived else Objective.PARKING
        better = find_path(problem, table, agent, deadline + arrived, objective)
        if table.nodes[better].moves >= moves:
            better = NO_NODE
    if take_path(table, agent, better):
        if reserve(problem, table, agent):
            return True
        release(table, agent)
        route.first, route.length = first, length
    reserve(problem, table, agent)
    return False
