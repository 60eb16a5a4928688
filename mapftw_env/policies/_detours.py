"""What it costs an agent to go round the parked agents that it can see.

Cells are flat indices into one agent's view, which has that agent in the middle.
"""

import functools
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int64s, UInt8s
from mapftw_env._jit import inlined, subroutine
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._simulation.grid.views import PARKED


class ViewSearch(NamedTuple):
    neighbours: Int64s  # (cells, 4), -1 beyond the view
    progress: Int64s  # (cells,): how much nearer the goal each cell of a shortest path is
    excess: Int64s  # (cells,): the result
    exits: Int64s  # (cells,)
    queue: Int64s  # (cells,)


def make_view_search(side: int) -> ViewSearch:
    return ViewSearch(_neighbours(side), *np.empty((4, side * side), np.int64))


@functools.cache
def _neighbours(side: int) -> Int64s:
    cells = np.full((side + 2, side + 2), -1, np.int64)
    cells[1:-1, 1:-1] = np.arange(side * side).reshape(side, side)
    around = (cells[:-2, 1:-1], cells[2:, 1:-1], cells[1:-1, :-2], cells[1:-1, 2:])
    return np.stack(around, axis=-1).reshape(-1, 4)


@subroutine
def find_detours(search: ViewSearch, walls: UInt8s, nearer: UInt8s, agents: UInt8s) -> None:
    """Set `excess`: a cell's steps to the goal round parked agents, less the middle's distance.

    Only ways to an exit count, and they are taken to be clear from there on. The search stops once
    the cells beside the middle are done.
    """
    excess, queue = search.excess, search.queue
    for cell in range(len(excess)):
        search.progress[cell] = excess[cell] = UNREACHABLE
    waiting = _find_exits(search, nearer)
    head = tail = 0
    # A breadth-first search from all exits, each joining in when the front has reached its level.
    cell = -1
    while (waiting or head < tail) and cell != len(excess) // 2:
        cell = search.exits[max(waiting - 1, 0)]
        if waiting and (head == tail or -search.progress[cell] <= excess[queue[head]]):
            waiting -= 1
            if agents[cell] == PARKED or excess[cell] != UNREACHABLE:
                continue
            excess[cell] = -search.progress[cell]
        else:
            cell = queue[head]
            head += 1
        for other in search.neighbours[cell]:
            if other >= 0 and excess[other] == UNREACHABLE and _is_open(walls, agents, other):
                excess[other] = excess[cell] + 1
                queue[tail] = other
                tail += 1


@inlined
def _is_open(walls: UInt8s, agents: UInt8s, cell: int) -> bool:
    return bool(walls[cell] == 0 and agents[cell] != PARKED)


@subroutine
def _find_exits(search: ViewSearch, nearer: UInt8s) -> int:
    """List where shortest paths end or touch the view's edge, by rising progress. Count them."""
    progress, queue = search.progress, search.queue
    queue[0] = len(progress) // 2
    progress[queue[0]] = 0
    head, tail, count = 0, 1, 0
    while head < tail:
        cell = queue[head]
        head += 1
        goes_on = on_edge = False
        for other in search.neighbours[cell]:
            on_edge |= other < 0
            if other >= 0 and nearer[other] and progress[other] > progress[cell]:
                goes_on = True
                if progress[other] == UNREACHABLE:
                    progress[other] = progress[cell] + 1
                    queue[tail] = other
                    tail += 1
        if on_edge or not goes_on:
            search.exits[count] = cell
            count += 1
    return count
