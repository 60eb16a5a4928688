"""The dispatchers "nearest" and "deadline", which match free agents to open tasks one by one.

An agent is free if it has neither a load nor a queue, and a waiting task is open if it is in no
queue. Ties go to the older task, and then to the agent with the lower number.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Int32s, Int64s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.lifelong_episode import NOT_YET
from mapftw_env._simulation.lifelong.events import pick_up
from mapftw_env._simulation.lifelong.records import NO_TASK, Streams
from mapftw_env._simulation.records import Record, Records


class Rule(IntEnum):
    AS_GIVEN = 0  # the queues have been set from outside
    NEAREST = 1
    DEADLINE = 2


class Search(NamedTuple):
    """Scratch buffers with an entry for each vertex. Kernels leave them as they found them."""

    distances: Int32s  # from the nearest free agent, or UNREACHABLE
    nearest: Int32s  # that agent
    is_sought: Bools
    queue: Int32s


def empty_search(vertices: int) -> Search:
    distances, nearest, queue = np.full((3, vertices), UNREACHABLE, dtype=np.int32)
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
    counts, tasks = streams.counts[env], streams.tasks[env]
    free = _start_search(streams.carriers[env], search) if counts.queued < counts.waiting else 0
    if not free:
        return False
    waiting = streams.waiting[env, : counts.waiting]
    _mark_sought(tasks, waiting, by_distance, search.is_sought)
    reached = _search(streams.successors[env], free, search)
    best, lowest = NO_TASK, np.inf
    for number in waiting:
        task = tasks[number]
        distance, search.is_sought[task.pickup] = search.distances[task.pickup], False
        key = distance if by_distance else task.last
        if task.agent == NOT_YET and distance != UNREACHABLE and key < lowest:
            best, lowest = number, key
    if best != NO_TASK:
        agent = search.nearest[tasks[best].pickup]
        tasks[best].agent, tasks[best].next, streams.carriers[env, agent].first = (
            agent,
            NO_TASK,
            best,
        )
        counts.queued += 1
    for index in range(reached):
        search.distances[search.queue[index]] = UNREACHABLE
    return best != NO_TASK


@inlined
def _is_free(carrier: Record) -> bool:
    return bool(carrier.load == NO_TASK and carrier.first == NO_TASK)


@inlined
def _start_search(carriers: Records, search: Search) -> int:
    """Put the free agents' vertices in the queue, and count them."""
    count = 0
    for agent in range(len(carriers)):
        if _is_free(carriers[agent]):
            vertex = search.queue[count] = carriers[agent].vertex
            search.distances[vertex], search.nearest[vertex] = 0, agent
            count += 1
    return count


@inlined
def _mark_sought(tasks: Records, waiting: Int32s, by_distance: bool, is_sought: Bools) -> None:
    """The pickups at which the search may stop: all open ones, or the most urgent."""
    most_urgent, earliest = NO_VERTEX, np.inf
    for number in waiting:
        task = tasks[number]
        if task.agent == NOT_YET and by_distance:
            is_sought[task.pickup] = True
        elif task.agent == NOT_YET and task.last < earliest:
            most_urgent, earliest = task.pickup, task.last
    if most_urgent != NO_VERTEX:
        is_sought[most_urgent] = True


@inlined
def _search(successors: Int32s, sources: int, search: Search) -> int:
    """Breadth first, until it has all vertices as near as a sought one. Returns how many."""
    distances, nearest, is_sought, queue = search
    head, tail = 0, sources
    while head < tail and not is_sought[queue[head]]:
        vertex = queue[head]
        head += 1
        for slot in range(successors.shape[1]):
            other = successors[vertex, slot]
            if other != NO_VERTEX and distances[other] == UNREACHABLE:
                distances[other], nearest[other] = distances[vertex] + 1, nearest[vertex]
                queue[tail] = other
                tail += 1
    return tail
