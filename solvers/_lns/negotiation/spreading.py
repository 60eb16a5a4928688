"""One time step of the dynamic program: the costs to come, from those of the step before.

Both kernels fill `now`, the cells from `first` on. All else is indexed by cell or by resource.
"""

import numpy as np

from mapftw_env._arrays import UInt16s
from mapftw_env._jit import inlined, subroutine

from .congestion import MOST_COST
from .layout import ARCS_PER_BLOCK, Layout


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
    layout: Layout, before: UInt16s, costs: UInt16s, first: int, now: UInt16s
) -> None:
    """Most cells have one block of arcs, so the branches are easy to predict.

    Unsigned indices spare the test for negative ones.
    """
    origins, moving, ends = layout.origins, costs[len(before) :], layout.arc_begin[first + 1 :]
    here, entering, arc = before[first:], costs[first:], np.uint64(layout.arc_begin[first])
    for cell in range(len(now)):
        least = here[cell]
        while True:
            for _ in range(ARCS_PER_BLOCK):
                least = min(least, _sum(before[origins[arc]], moving[arc]))
                arc += np.uint64(1)
            if arc >= ends[cell]:
                break
        now[cell] = min(_sum(least, entering[cell]), np.uint16(MOST_COST))


@inlined
def _sum(one: np.uint16, other: np.uint16) -> np.uint16:
    return np.uint16(one + other)
