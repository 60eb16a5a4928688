"""Each agent's next stops, and what a path through them costs.

An itinerary is the stops of the agent's load and of its first queued tasks, and then a home to wait
on. A path's *stage* is the index of the stop that it is heading for. Its cost is counted in steps
of delay against the shortest way, so a path with nothing in its way costs 0.
"""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mapftw_env._arrays import Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.lifelong_state import LifelongState, Task, stop_vertices
from mapftw_env._problem.topology import Topology

from .._costs import mean_lifetime, satisfaction
from .._records import Records, record

_MOST_TASKS = 3
MOST_STOPS = 2 * _MOST_TASKS + 1
# A step lost on the way home, against one by which a delivery is delayed.
HOME_PRICE = 1 / 16
# A task's whole CS is worth a delay of this many lifetimes, from a release to its `last`.
_LIFETIMES_PER_CS = 4.0

_STOP = record(
    vertex="i4",
    row="i4",  # of the distances to it
    due="i8",  # when the shortest way gets there, counted from now like the window
    price="f8",  # of each step by which it is reached later
    early="f8",  # infinite but for a delivery
    last="f8",
)


class Itineraries(NamedTuple):
    stops: Records  # (agents, MOST_STOPS)
    home_stages: Int64s  # (agents,): 0 for an idle agent
    distances: Int32s  # (rows, vertices)
    weights: Float64s  # (agents,): factors of their costs
    satisfaction_price: float


class _Visit(NamedTuple):
    position: Any
    price: float
    release: int
    early: float
    last: float


class Delays(NamedTuple):
    cost: float
    first_delay: int  # the time of its first lost step, or its length


def task_itineraries(state: LifelongState, topology: Topology, window: int) -> Itineraries:
    """The stops of tasks, up to the first that is out of reach. `with_homes` must follow."""
    visits = [_visits(*work, window) for work in zip(state.loads, state.queues, strict=True)]
    counts = np.array([len(each) for each in visits], np.int64)
    stops, lifetime = np.zeros((len(visits), MOST_STOPS), _STOP), 1.0
    if counts.any():
        positions, prices, releases, early, last = map(np.array, zip(*chain(*visits), strict=True))
        vertices, used = stop_vertices(topology, positions), np.arange(MOST_STOPS) < counts[:, None]
        stops["vertex"][used], stops["price"][used] = vertices, prices
        stops["row"][used] = topology.stop_distances.rows(vertices)
        stops["early"][used], stops["last"][used] = early - state.time, last - state.time
        lifetime = mean_lifetime(releases[prices > 0], last[prices > 0])
    itineraries = Itineraries(
        stops=stops,
        home_stages=counts,
        distances=topology.stop_distances.tables,
        weights=np.ones(len(visits)),
        satisfaction_price=_LIFETIMES_PER_CS * lifetime,
    )
    _time_stops(itineraries, topology.vertices_at(state.positions))
    return itineraries


def _visits(load: Task | None, queue: Sequence[Task], window: int) -> list[_Visit]:
    tasks, visits = _next_tasks(load, queue, window), []
    for task in tasks:
        if task is not load and task.trip:
            visits.append(_Visit(task.pickup, 0, task.release, math.inf, math.inf))
        # What delays the last of these tasks delays the rest of the queue.
        behind = len(queue) + (load is not None) - len(tasks) if task is tasks[-1] else 0
        visits.append(_Visit(task.delivery, 1 + behind, task.release, task.early, task.last))
    return visits


def _next_tasks(load: Task | None, queue: Sequence[Task], window: int) -> list[Task]:
    """Enough to fill the window. Each stop takes a table of distances."""
    tasks, steps = [] if load is None else [load], 0
    for task in queue[: _MOST_TASKS - len(tasks)]:
        if steps <= window:
            tasks.append(task)
            steps += task.trip
    return tasks


def with_homes(itineraries: Itineraries, topology: Topology, homes: Int32s) -> Itineraries:
    stops, home_stages = itineraries.stops, itineraries.home_stages
    stops["vertex"][np.arange(len(homes)), home_stages] = homes
    is_used = np.arange(MOST_STOPS) <= home_stages[:, None]
    stops["row"][is_used] = topology.stop_distances.rows(stops["vertex"][is_used])
    return itineraries._replace(distances=topology.stop_distances.tables)


def last_deliveries(itineraries: Itineraries) -> Records:
    """Each agent's last stop before its home. It means nothing for an idle agent."""
    return itineraries.stops[np.arange(len(itineraries.stops)), itineraries.home_stages - 1]


@kernel
def _time_stops(itineraries: Itineraries, starts: Int32s) -> None:
    for agent in range(len(starts)):
        vertex, time = starts[agent], 0
        for stage in range(itineraries.home_stages[agent]):
            stop = itineraries.stops[agent, stage]
            distance = itineraries.distances[stop.row, vertex]
            if distance == UNREACHABLE:
                itineraries.home_stages[agent] = stage
                break
            vertex, time = stop.vertex, time + distance
            stop.due = time


@inlined
def stage_on(itineraries: Itineraries, agent: int, stage: int, vertex: int) -> int:
    """The stage once the agent has served the stops that are due on `vertex`."""
    home_stage = itineraries.home_stages[agent]
    while stage < home_stage and itineraries.stops[agent, stage].vertex == vertex:
        stage += 1
    return stage


@inlined
def lost_steps(distances: Int32s, origin: int, target: int) -> int:
    """By one step or wait, on the way to the stop of `distances`. Waiting on it loses none."""
    is_resting = origin == target and distances[origin] == 0
    return 0 if is_resting else 1 + integer(distances[target]) - integer(distances[origin])


@subroutine
def delays_along(itineraries: Itineraries, agent: int, path: Int32s, steps: int) -> Delays:
    """Along `path` for so many steps, staying on its last vertex. From there on nothing is lost."""
    stops, home_stage = itineraries.stops[agent], itineraries.home_stages[agent]
    stage = stage_on(itineraries, agent, integer(0), path[0])
    origin, delay, cost, first_delay = path[0], 0, 0.0, steps
    for time in range(steps):
        target = path[min(time + 1, len(path) - 1)]
        lost = lost_steps(itineraries.distances[stops[stage].row], origin, target)
        if lost:
            first_delay = min(first_delay, time)
        if stage == home_stage:
            cost += HOME_PRICE * lost
        else:
            delay += lost
        reached = stage_on(itineraries, agent, stage, target)
        cost += _delay_cost(itineraries, agent, stage, reached, delay)
        origin, stage = target, reached
    cost += _delay_cost(itineraries, agent, stage, home_stage, delay)
    return Delays(cost * itineraries.weights[agent], first_delay)


@inlined
def _delay_cost(itineraries: Itineraries, agent: int, first: int, end: int, delay: int) -> float:
    """Of reaching the stops from `first` to before `end` so much later than they are due."""
    cost = 0.0
    for stage in range(first, end):
        stop = itineraries.stops[agent, stage]
        loss = satisfaction(stop.due, stop.early, stop.last)
        loss -= satisfaction(stop.due + delay, stop.early, stop.last)
        cost += stop.price * delay + itineraries.satisfaction_price * loss
    return cost


def stages_after(itineraries: Itineraries, paths: Int32s) -> Int64s:
    """Each agent's stage at the end of its row of `paths`."""
    stages = np.empty(len(paths), np.int64)
    _fill_stages(itineraries, paths, stages)
    return stages


@kernel
def _fill_stages(itineraries: Itineraries, paths: Int32s, stages: Int64s) -> None:
    for agent in range(len(paths)):
        stage = 0
        for vertex in paths[agent]:
            stage = stage_on(itineraries, agent, stage, vertex)
        stages[agent] = stage
