"""The rows in which a route is looked for. On a large map, memory sets the speed of a search.

Columns are not narrowed too, since short runs of cells cost more than they save.
"""

from typing import NamedTuple

from mapftw_env._jit import inlined, integer
from mapftw_env._problem.distances import UNREACHABLE

from ..._adjacency import adjacent
from ..._problem import Problem
from .layout import Layout

_SPARE_TIME_IN_MARGINS = 4


class Band(NamedTuple):
    """The rows round a shortest path. It opens from the start and, in time, closes on the goal."""

    top: int
    bottom: int
    start: int
    goal: int
    due: int  # by about this time the agent is within the margin of its goal's row
    margin: int


@inlined
def band_of(problem: Problem, layout: Layout, agent: int, margin: int) -> Band:
    distances, vertex = problem.distances[agent], integer(problem.starts[agent])
    trip = 0 if distances[vertex] == UNREACHABLE else integer(distances[vertex])
    top = bottom = start = row = layout.rows[layout.cells[vertex]]
    for _ in range(trip):
        for other in adjacent(problem.successors, vertex):
            if distances[other] < distances[vertex]:
                vertex = integer(other)
                break
        row = layout.rows[layout.cells[vertex]]
        top, bottom = min(top, row), max(bottom, row)
    due, last_row = 2 * trip + _SPARE_TIME_IN_MARGINS * margin, len(layout.row_begin) - 3
    return Band(max(1, top - margin), min(last_row, bottom + margin), start, row, due, margin)


@inlined
def cells_at(band: Band, layout: Layout, time: int, spare_rows: int) -> tuple[int, int]:
    """Where the band's cells begin and end at that time. It grows by at most a row each way."""
    from_goal, begins = max(band.margin, band.due - time), layout.row_begin
    top = max(band.top, band.start - time, band.goal - from_goal) - spare_rows
    end = min(band.bottom, band.start + time, band.goal + from_goal) + spare_rows + 1
    return begins[max(0, top)], begins[min(end, len(begins) - 1)]
