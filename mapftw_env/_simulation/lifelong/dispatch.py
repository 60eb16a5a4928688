"""The dispatchers "nearest" and "deadline", which match free agents to open tasks one by one.

An agent is free if it has neither a load nor a queue, and a waiting task is open if it is in no
queue. Ties go to the older task, and then to the agent with the lower number.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.lifelong_episode import NOT_YET
from mapftw_env._simulation.lifelong.events import pick_up
from mapftw_env._simulation.lifelong.records import NO_TASK, Streams
from mapftw_env._simulation.records import Records, unsigned


class Rule(IntEnum):
    AS_GIVEN = 0  # the queues have been set from outside
    NEAREST = 1
    DEADLINE = 2


class Search(NamedTuple):
    """Scratch buffers with an entry for each vertex. Kernels leave them as they found them."""

    distances: Int32s  # to the nearest pickup searched from, or UNREACHABLE
    nearest: Int32s  # that pickup's task, as its index among those waiting
    has_free_agent: Bools
    queue: Int32s


def empty_search(vertices: int) -> Search:
    distances, nearest, queue = np.full((3, vertices + 1), UNREACHABLE, dtype=np.int32)
    return Search(distances, nearest, np.zeros(vertices, dtype=np.bool_), queue)


@kernel
def dispatch_and_pick_up(
    envs: Int64s, rule: int, trapped: Bools, episodes: Records, streams: Streams, search: Search
) -> None:
    """`trapped` marks the agents that can no longer reach their stops."""
    for env in envs:
        if rule != Rule.AS_GIVEN:
            _reopen_tasks(streams, env, trapped[env])
        # An agent that completes a task without a pickup is free again, and loses no step.
        has_freed_agents = True
        while has_freed_agents:
            while rule != Rule.AS_GIVEN and _match_one(streams, env, rule == Rule.NEAREST, search):
                pass
            has_freed_agents = pick_up(streams, env, episodes[env].time)


@inlined
def _reopen_tasks(streams: Streams, env: int, trapped: Bools) -> None:
    for agent in range(len(trapped)):
        carrier = streams.carriers[env, agent]
        while trapped[agent] and carrier.first != NO_TASK:
            task = streams.tasks[env, carrier.first]
            task.agent, carrier.first = NOT_YET, task.next
            streams.counts[env].queued -= 1


@subroutine
def _match_one(streams: Streams, env: int, by_distance: bool, search: Search) -> bool:
    """Queue the best open task that a free agent can reach, if there is one."""
    counts, tasks, carriers = streams.counts[env], streams.tasks[env], streams.carriers[env]
    if counts.queued == counts.waiting or not _mark_free_agents(carriers, search):
        return False
    waiting, agent, reached = streams.waiting[env, : counts.waiting], NOT_YET, integer(0)
    # A search that finds nobody stays marked, which rules out all pickups that it has reached.
    while agent == NOT_YET:
        seeded = _seed(tasks, waiting, by_distance, search, reached)
        if seeded == reached:
            break
        reached = _search(streams.predecessors[env], search, reached, seeded)
        agent = _nearest_agent(carriers, search)
    if agent != NOT_YET:
        task = carriers[agent].first = waiting[search.nearest[carriers[agent].vertex]]
        tasks[task].agent, tasks[task].next = agent, NO_TASK
        counts.queued += 1
    for carrier in carriers:
        search.has_free_agent[carrier.vertex] = False
    for index in range(reached):
        search.distances[search.queue[index]] = UNREACHABLE
    return agent != NOT_YET


@inlined
def _mark_free_agents(carriers: Records, search: Search) -> bool:
    """Returns whether there are any."""
    has_any = False
    for carrier in carriers:
        is_free = (carrier.load == NO_TASK) & (carrier.first == NO_TASK)
        search.has_free_agent[carrier.vertex] = is_free
        has_any |= is_free
    return has_any


@inlined
def _seed(tasks: Records, waiting: Int32s, by_distance: bool, search: Search, tail: int) -> int:
    """Queue the pickups not yet reached of all open tasks, or of the most urgent one."""
    earliest, head = np.inf, tail
    for index in range(len(waiting)):
        task = tasks[waiting[index]]
        if task.agent != NOT_YET or search.distances[task.pickup] != UNREACHABLE:
            continue
        if by_distance:
            search.queue[tail], search.nearest[task.pickup] = task.pickup, index
            search.distances[task.pickup], tail = 0, tail + 1
        elif task.last < earliest:
            search.queue[head], search.nearest[task.pickup] = task.pickup, index
            earliest, tail = task.last, head + 1
    if tail > head:
        search.distances[search.queue[head]] = 0
    return tail


@inlined
def _search(predecessors: Int32s, search: Search, head: int, tail: int) -> int:
    """Breadth first, until it has all vertices as near as a free agent. Returns the queue's end.

    No branch on what it finds: that could not be predicted.
    """
    distances, nearest, has_free_agent, queue = search
    while head < tail and not has_free_agent[queue[head]]:
        vertex = queue[head]
        distance, task, head = distances[vertex] + 1, nearest[vertex], head + 1
        for slot in range(predecessors.shape[1]):
            listed = predecessors[vertex, slot]
            other = queue[unsigned(tail)] = unsigned(vertex if listed == NO_VERTEX else listed)
            known, its_task = distances[other], nearest[other]
            distances[other] = min(known, distance)
            nearest[other] = its_task + (task - its_task) * (known == UNREACHABLE)
            tail += known == UNREACHABLE
    return tail


@inlined
def _nearest_agent(carriers: Records, search: Search) -> int:
    best, lowest = NOT_YET, UNREACHABLE << 32
    for agent in range(len(carriers)):
        vertex = carriers[agent].vertex
        rank = integer(search.distances[vertex]) << 32 | search.nearest[vertex]
        if search.has_free_agent[vertex] & (rank < lowest):
            best, lowest = agent, rank
    return best
