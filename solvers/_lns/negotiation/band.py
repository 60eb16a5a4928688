"""The rows in which a route is looked for. On a large map, memory sets the speed of a search.

Columns are not narrowed too, since short runs of cells cost more than they save.
"""

from typing import NamedTuple

from mapftw_env._jit import inlined, integer

from ..._problem import Problem
from .congestion import Congestion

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
def band_of(problem: Problem, congestion: Congestion, agent: int, margin: int) -> Band:
    distances, vertex = problem.distances[agent], integer(problem.starts[agent])
    due = 2 * integer(distances[vertex]) + _SPARE_TIME_IN_MARGINS * margin
    top = bottom = start = row = congestion.cells[vertex] // congestion.width
    while distances[vertex] > 0:
        for other in problem.neighbours[vertex]:
            if other >= 0 and distances[other] < distances[vertex]:
                vertex = integer(other)
                break
        row = congestion.cells[vertex] // congestion.width
        top, bottom = min(top, row), max(bottom, row)
    last_row = congestion.base.shape[1] // congestion.width - 2
    return Band(max(1, top - margin), min(last_row, bottom + margin), start, row, due, margin)


@inlined
def cells_at(band: Band, width: int, time: int) -> tuple[int, int]:
    """Where the band's cells begin and end at that time. It grows by at most a row each way."""
    from_goal = max(band.margin, band.due - time)
    top = max(band.top, band.start - time, band.goal - from_goal)
    bottom = min(band.bottom, band.start + time, band.goal + from_goal)
    return top * width, (bottom + 1) * width
