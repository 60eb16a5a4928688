"""A problem's tables of distances: all at once, or on a large grid as they are asked for."""

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._jit import inlined, integer, kernel, view
from mapftw_env._problem.distances import distances_from

from ._fields import search_fields, take_row, with_empty_rows
from ._problem import NONE, Problem, count_vertices
from ._work import Working

_VERTICES_PER_SLICE = 2_000_000
# From this many distances on, a grid's are found by way of fields.
_LEAST_FOR_FIELDS = 20_000_000
_MOST_TABLE_BYTES, _BYTES_KEPT = 2**31, 2**30
_FEWEST_KEPT = 32


def with_distances(problem: Problem, may_be_lazy: bool = False) -> Working[Problem]:
    """In slices: on a large map they alone can outlast a limit."""
    agents, vertices = len(problem.goals), count_vertices(problem)
    if len(problem.cells) and agents * vertices >= _LEAST_FOR_FIELDS:
        return (yield from with_distances_from_fields(problem, may_be_lazy))
    distances, batch = np.empty((agents, vertices), np.int32), 1 + _VERTICES_PER_SLICE // vertices
    for first in range(0, agents, batch):
        if first:
            yield 0
        some = slice(first, first + batch)
        distances_from(problem.predecessors.table, problem.goals[some], distances[some])
    trips = distances[np.arange(agents), problem.starts].astype(np.int64)
    return problem._replace(trips=trips, distances=distances)


def with_distances_from_fields(problem: Problem, may_be_lazy: bool) -> Working[Problem]:
    agents, vertices = len(problem.goals), count_vertices(problem)
    fields, trips = problem.fields, problem.trips.copy()
    if not len(fields.bits):
        ends = problem.starts, problem.goals
        for fields in search_fields(problem.cells, problem.successors.table, *ends, trips):  # noqa: B007
            yield 0
    rows = agents
    if may_be_lazy and 4 * agents * vertices > _MOST_TABLE_BYTES:
        rows = min(agents, max(_FEWEST_KEPT, _BYTES_KEPT // (4 * vertices)))
    tables = np.empty((rows, vertices), np.int32)
    problem = problem._replace(trips=trips, distances=tables, fields=with_empty_rows(fields, rows))
    for agent in range(agents if rows == agents else 0):
        _fill_table(problem, agent)
        yield 0
    return problem


@kernel
def _fill_table(problem: Problem, agent: int) -> None:
    _table_row(problem, agent)


def has_all_distances(problem: Problem) -> bool:
    return len(problem.distances) == len(problem.goals)


def for_one_of(problem: Problem, threads: int) -> Problem:
    """The problem for a thread, which cannot share tables that are rebuilt on demand."""
    if has_all_distances(problem):
        return problem
    tables = np.empty_like(
        problem.distances[: max(_FEWEST_KEPT, len(problem.distances) // threads)]
    )
    return problem._replace(distances=tables, fields=with_empty_rows(problem.fields, len(tables)))


@view
def goal_distances(problem: Problem, agent: int) -> Int32s:
    """The agent's table, which may be reused once others have been asked for."""
    return problem.distances[_table_row(problem, agent)]  # type: ignore[no-any-return]


@inlined
def _table_row(problem: Problem, agent: int) -> int:
    if problem.fields.rows[agent] == NONE:
        take_row(problem.fields, problem.distances, integer(agent), integer(problem.goals[agent]))
    return integer(problem.fields.rows[agent])
