"""One time step of the dynamic program: the costs to come, from those of the step before.

Both kernels fill `now`, the cells from `first` on. All else is indexed by cell or by resource.
"""

import numpy as np

from mapftw_env._arrays import UInt16s
from mapftw_env._jit import inlined, subroutine

from .congestion import MOST_COST
from .layout import ARCS_PER_CELL, Layout


@inlined
def spread_on_grid(
    layout: Layout, before: UInt16s, costs: UInt16s, first: int, now: UInt16s
) -> None:
    """Slices, and sums cut to 16 bits, let the loop vectorise."""
    width, across, down = layout.width, costs[len(before) :], costs[2 * len(before) :]
    here, left, right = before[first:], before[first - 1 :], before[first + 1 :]
    above, below = before[first - width :], before[first + width :]
    from_left, from_right = across[first - 1 :], across[first:]
    from_above, from_below = down[first - width :], down[first:]
    entering = costs[first:]
    for cell in range(len(now)):
        sideways = min(_sum(left[cell], from_left[cell]), _sum(right[cell], from_right[cell]))
        upright = min(_sum(above[cell], from_above[cell]), _sum(below[cell], from_below[cell]))
        cost = _sum(min(here[cell], sideways, upright), entering[cell])
        now[cell] = min(cost, np.uint16(MOST_COST))


@subroutine
def spread_on_graph(
    layout: Layout, before: UInt16s, costs: UInt16s, first: int, now: UInt16s, scratch: UInt16s
) -> None:
    """Gathering the arcs' origins in a loop of its own lets the arithmetic vectorise."""
    first_arc, end = ARCS_PER_CELL * first, first + len(now)
    origins, moving = layout.origins[first_arc:], costs[len(before) + first_arc :]
    here, entering = before[first:], costs[first:]
    for arc in range(ARCS_PER_CELL * len(now)):
        scratch[arc] = before[origins[arc]]
    for cell in range(len(now)):
        least = here[cell]
        for slot in range(ARCS_PER_CELL):
            arc = ARCS_PER_CELL * cell + slot
            least = min(least, _sum(scratch[arc], moving[arc]))
        now[cell] = least
    for index in range(layout.overflow_begin[end] - 1, layout.overflow_begin[first] - 1, -1):
        cell = layout.overflow[index] - first
        now[cell - 1] = min(now[cell - 1], now[cell])
    for cell in range(len(now)):
        now[cell] = min(_sum(now[cell], entering[cell]), np.uint16(MOST_COST))


@inlined
def _sum(one: np.uint16, other: np.uint16) -> np.uint16:
    return np.uint16(one + other)
