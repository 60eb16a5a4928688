"""Negotiated congestion (McMurchie and Ebeling, 1995), in space and time.

Agents take turns to choose their cheapest routes, and may collide. What they collide on grows
dearer and satisfaction counts for less and less, until those who have another way take it.
"""

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._jit import kernel

from ..._problem import Path, Problem, longest_trip
from ..._records import Records, record
from ..._work import Search, Working
from .congestion import (
    Congestion,
    add_usage,
    bytes_per_time,
    charge_collisions,
    decay,
    make_congestion,
    paths_of,
)
from .layout import span
from .routing import Router, make_router, reroute

_MOST_BYTES = 1 << 29
_SPARE_TIME = 64
_MARGIN = 16  # rows
# What a step of delay within a typical window costs at first. Sharing a cell costs 100.
_FIRST_COST_OF_DELAY = 250.0
_NARROWEST_WINDOW, _WIDEST_WINDOW = 6.0, 1e9
# A run is stuck after so many passes, and a few half-lives, with no fewer agents unsettled.
_PATIENCE, _PATIENCE_IN_HALF_LIVES = 100, 4

_WORK_PER_SLICE, _WORK_PER_CALL = 15_000, 30
# A cell takes longer once the costs outgrow the processor's caches.
_CELLS_PER_WORK, _UNCACHED_CELLS_PER_WORK, _CACHED_COSTS = 3_000, 1_500, 1 << 23
_GRAPH_CELLS_PER_WORK = 900
_WORK_TO_CHECK_A_STEP, _WORK_TO_COUNT_A_STEP = 0.005, 0.05

_SWEEP = record(turn="i8", unsettled="i8")


def fits_in_memory(problem: Problem) -> bool:
    return _wanted_times(problem, 0) * bytes_per_time(problem) <= _MOST_BYTES


def negotiate(
    problem: Problem, seed: int, half_life: int = 0, failures: int = 0
) -> Working[list[Path] | None]:
    """A valid plan, or `None` if the agents do not settle. The problem must fit in memory.

    Satisfaction loses half its weight every `half_life` passes, a pass being as many new routes as
    there are agents. Slower is better; with 0 it is ignored, which is the quickest way to any plan.
    After `failures`, a run has more patience, and allows wider and longer routes.
    """
    times = min(_wanted_times(problem, failures), _MOST_BYTES // bytes_per_time(problem))
    congestion = make_congestion(problem, times)
    router, rng = make_router(congestion, _MARGIN << failures, seed), np.random.default_rng(seed)
    agents, first_weight = len(problem.starts), _first_weight(problem)
    patience = (_PATIENCE << failures) + _PATIENCE_IN_HALF_LIVES * half_life
    passes, decayed_at, fewest, give_up_at = 0.0, -1.0, agents, float(patience)
    while passes < give_up_at:
        if passes >= decayed_at + 1:
            decayed_at = passes
            yield from _decay(congestion)
        cs_weight = first_weight * 0.5 ** (passes / half_life) if half_life else 0.0
        order, sweep = rng.permutation(agents), np.zeros(1, _SWEEP)
        while sweep["turn"][0] < agents:
            yield _take_turns(problem, congestion, router, cs_weight, order, sweep) + _WORK_PER_CALL
        unsettled = int(sweep["unsettled"][0])
        if unsettled == 0:
            return paths_of(congestion)
        passes += unsettled / agents
        if unsettled < fewest:
            fewest, give_up_at = unsettled, passes + patience
    return None


def _wanted_times(problem: Problem, failures: int) -> int:
    """Enough for the default horizon, so that a more generous one costs nothing until needed."""
    enough = 2 * longest_trip(problem) + span(problem) + _SPARE_TIME
    return min(enough << failures, int(problem.costs.latest.max())) + 1


def _first_weight(problem: Problem) -> float:
    width = float(np.median(problem.costs.last - problem.costs.early))
    return _FIRST_COST_OF_DELAY * min(max(width, _NARROWEST_WINDOW), _WIDEST_WINDOW)


def _decay(congestion: Congestion) -> Search:
    times, work_per_time = len(congestion.costs), 2 * congestion.base.size / _CELLS_PER_WORK
    # Short slices, since the first decay also pays for touching the memory.
    stride = int(_WORK_PER_SLICE / 16 / work_per_time) + 1
    for begin in range(0, times, stride):
        end = min(begin + stride, times)
        decay(congestion, begin, end)
        yield int((end - begin) * work_per_time) + _WORK_PER_CALL


@kernel
def _take_turns(
    problem: Problem,
    congestion: Congestion,
    router: Router,
    cs_weight: float,
    order: Int64s,
    sweeps: Records,
) -> int:
    """For a slice, reroute the agents that collide or have no route. Returns the work done."""
    sweep, work = sweeps[0], 0.0
    times, is_cached = len(router.cost_to_come), congestion.costs.size < _CACHED_COSTS
    cells_per_work = _CELLS_PER_WORK if is_cached else _UNCACHED_CELLS_PER_WORK
    if congestion.layout.width == 0:
        cells_per_work = _GRAPH_CELLS_PER_WORK
    while sweep.turn < len(order) and work < _WORK_PER_SLICE:
        agent = order[sweep.turn]
        sweep.turn += 1
        work += times * _WORK_TO_CHECK_A_STEP
        if charge_collisions(congestion, agent) or congestion.lengths[agent] == 0:
            sweep.unsettled += 1
            add_usage(congestion, agent, -1)
            cells = reroute(problem, congestion, router, agent, cs_weight)
            add_usage(congestion, agent, 1)
            work += times * _WORK_TO_COUNT_A_STEP + cells / cells_per_work
    return int(work)
