"""From a lifelong state to queues. The answer depends on the state alone, so episodes replay."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.lifelong_state import LifelongState, Task, stop_vertices
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.topology import Topology

from .._costs import mean_lifetime
from .._problem import NONE
from .._random import random_state
from .improve import empty_moves, fill_queues, improve
from .queues import NODE, Queues

# The prices of `Queues`, in CS for a delay as long as the mean time from a release to its `last`.
_DELAY_PRICE, _TIME_PRICE = 0.05, 1.0
# Whatever the windows, a job of average length is worth doing for this much CS.
_MOST_PER_JOB = 0.5
# The search's work in one step: an iteration looks at every node several times.
_ITERATIONS_PER_TASK, _MOST_NODE_ITERATIONS = 10, 300_000
_RADIUS = 2.5  # times the mean way to a pickup
_TASKS_PER_AGENT, _LEAST_TASKS = 4, 1024
# From the share of agents that the stream keeps carrying to the pressure on the fleet.
_CARRYING, _PRESSURE = (0.75, 1.0, 1.5), (0.0, 1.0, 1.5)
# At a pressure of 1, this share of the fleet is kept from leftover tasks, for new ones.
_RESERVE = 0.2


class _FreeAgents(NamedTuple):
    """Where each agent will be once it has delivered its load, and in how many steps."""

    vertices: Int32s
    times: Int64s


def lns_queues(state: LifelongState) -> list[list[Task]]:
    """Queues that maximise CS, improved from those of the state."""
    queues: list[list[Task]] = [[] for _ in state.loads]
    if not state.waiting:
        return queues
    topology = topology_of(state.instance)
    free = _free_agents(state, topology)
    most = max(_LEAST_TASKS, _TASKS_PER_AGENT * len(queues))
    hopeful = [task for task in state.waiting if state.time + task.trip <= task.last]
    if hopeful := sorted(hopeful, key=lambda task: task.trip)[:most]:
        queues = _search(state, topology, free, hopeful)
    _give_leftovers(state, topology, free, queues, most)
    return queues


def _free_agents(state: LifelongState, topology: Topology) -> _FreeAgents:
    here = topology.vertices_at(state.positions)
    free = _FreeAgents(here.copy(), np.zeros(len(here), np.int64))
    loads = {agent: load.delivery for agent, load in enumerate(state.loads) if load is not None}
    if loaded := list(loads):
        free.vertices[loaded] = stop_vertices(topology, list(loads.values()))
        rows = topology.stop_distances.rows(free.vertices[loaded])
        free.times[loaded] = topology.stop_distances.tables[rows, here[loaded]]
    return free


def _search(
    state: LifelongState, topology: Topology, free: _FreeAgents, hopeful: list[Task]
) -> list[list[Task]]:
    unqueued = {task.id: task for task in hopeful}
    queued = [
        (agent, unqueued.pop(task.id))
        for agent, queue in enumerate(state.queues)
        for task in queue
        if task.id in unqueued
    ]
    tasks = [task for _, task in queued] + list(unqueued.values())
    queues = _empty_queues(state, topology, free, tasks)
    owners = np.array([agent for agent, _ in queued], np.int32)
    fill_queues(queues, owners, np.arange(queues.agents + len(queued), len(queues.nodes)))
    iterations = min(_ITERATIONS_PER_TASK * len(tasks), _MOST_NODE_ITERATIONS // len(queues.nodes))
    improve(_with_radius(queues), empty_moves(), iterations)
    following = queues.nodes["next"].tolist()
    answer: list[list[Task]] = [[] for _ in range(queues.agents)]
    for node, queue in enumerate(answer):
        while (node := following[node]) != NONE:
            queue.append(tasks[node - queues.agents])
    return answer


def _with_radius(queues: Queues) -> Queues:
    """Where tasks are dense, places far from a pickup are not worth a look."""
    tasks = queues.nodes[queues.agents :]
    tasks = tasks[tasks["agent"] != NONE]
    approaches = tasks["finish"] - tasks["trip"] - queues.nodes["finish"][tasks["previous"]]
    if not len(approaches):
        return queues
    return queues._replace(radius=int(_RADIUS * (1 + approaches.mean())))


def _empty_queues(
    state: LifelongState, topology: Topology, free: _FreeAgents, tasks: list[Task]
) -> Queues:
    _, releases, pickups, deliveries, early, last, trips = zip(*tasks, strict=True)
    agents = len(free.times)
    nodes = np.zeros(agents + len(tasks), NODE)
    nodes["next"] = nodes["previous"] = nodes["agent"] = NONE
    heads, rest = nodes[:agents], nodes[agents:]
    heads["agent"], heads["end"], heads["finish"] = np.arange(agents), free.vertices, free.times
    rest["row"] = topology.stop_distances.rows(stop_vertices(topology, pickups))
    rest["end"], rest["trip"] = stop_vertices(topology, deliveries), trips
    rest["early"], rest["last"] = np.subtract(early, state.time), np.subtract(last, state.time)
    lifetime = mean_lifetime(releases, last)
    mean_trip = float(np.mean(trips))
    time_price = min(_TIME_PRICE * _pressure(state) / lifetime, _MOST_PER_JOB / (1 + mean_trip))
    tables, random = topology.stop_distances.tables, random_state(int(state.time))
    return Queues(
        nodes, tables, agents, _DELAY_PRICE / lifetime, time_price, mean_trip, UNREACHABLE, random
    )


def _give_leftovers(
    state: LifelongState, topology: Topology, free: _FreeAgents, queues: list[list[Task]], most: int
) -> None:
    """Tasks that are not worth an agent's time still go to idle ones, nearest first."""
    idle = [agent for agent, load in enumerate(state.loads) if load is None and not queues[agent]]
    queued = {task.id for queue in queues for task in queue}
    tasks = [task for task in state.waiting if task.id not in queued][:most]
    if not idle or not tasks:
        return
    rows = topology.stop_distances.rows(stop_vertices(topology, [task.pickup for task in tasks]))
    distances = topology.stop_distances.tables[np.ix_(rows, free.vertices[idle])]
    for _ in range(min(len(tasks), len(idle) - int(_RESERVE * len(queues) * _pressure(state)))):
        task, agent = np.unravel_index(distances.argmin(), distances.shape)
        if distances[task, agent] == UNREACHABLE:
            return
        queues[idle[agent]].append(tasks[task])
        distances[task] = distances[:, agent] = UNREACHABLE


def _pressure(state: LifelongState) -> float:
    """How much the tasks to come will want the agents: 0 with time to spare, about 1 when full.

    The tasks released within the time of one trip are as many as will be carried at once.
    """
    known = [*state.waiting, *filter(None, state.loads)]
    since = state.time - sum(task.trip for task in known) / len(known)
    carrying = sum(task.release > since for task in known) / len(state.loads)
    return float(np.interp(carrying, _CARRYING, _PRESSURE))
