"""Lengthens the window's paths by PIBT, so that there always are collision-free ones to improve."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import kernel

from .._problem import Problem
from .._search.pibt import Pibt, begin_step, choose_by_distance, decide, end_step
from .itineraries import Itineraries, stage_on, stages_after


def extended(
    problem: Problem, pibt: Pibt, itineraries: Itineraries, paths: Int32s, steps: int
) -> Int32s:
    """`paths` with at least so many steps. `pibt` must share the problem's distances."""
    known = paths.shape[1] - 1
    if known >= steps:
        return paths
    stages = stages_after(itineraries, paths)
    longer = np.empty((len(paths), steps + 1), np.int32)
    longer[:, : known + 1] = paths
    order = np.argsort(-itineraries.weights, kind="stable")
    _extend(problem, pibt, itineraries, stages, order, longer, known)
    return longer


@kernel
def _extend(
    problem: Problem,
    pibt: Pibt,
    itineraries: Itineraries,
    stages: Int64s,
    order: Int64s,
    paths: Int32s,
    known: int,
) -> None:
    for time in range(known, paths.shape[1] - 1):
        for agent in range(len(paths)):
            pibt.here[agent] = paths[agent, time]
            stages[agent] = stage_on(itineraries, agent, stages[agent], paths[agent, time])
            stop = itineraries.stops[agent, stages[agent]]
            if problem.goals[agent] != stop.vertex:
                problem.goals[agent] = stop.vertex
                for vertex in range(pibt.distances.shape[1]):
                    pibt.distances[agent, vertex] = itineraries.distances[stop.row, vertex]
        begin_step(pibt)
        for agent in range(len(paths)):
            choose_by_distance(pibt, agent)
        for is_busy in (True, False):
            for agent in order:
                if is_busy == (stages[agent] < itineraries.home_stages[agent]):
                    decide(pibt, agent, may_swap=True)
        for agent in range(len(paths)):
            paths[agent, time + 1] = pibt.there[agent]
        end_step(pibt)
