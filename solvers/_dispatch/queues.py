"""Queues of tasks as linked lists, timed by shortest distances, with the cost of changing them.

The first nodes are the agents, each the head of its queue, and the rest are the tasks. A queue
costs the CS that its tasks lose, a little for each step until a delivery, and a price for each
step until its agent is free: time that tasks yet to come could use. A task in no queue costs 1.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, UInt64s
from mapftw_env._jit import inlined, integer, subroutine

from .._costs import satisfaction
from .._problem import NONE
from .._random import random_bits
from .._records import Records, record

NODE = record(
    next="i4",
    previous="i4",
    agent="i4",  # NONE for a task in no queue
    end="i4",  # the vertex on which the node leaves its agent
    row="i4",  # of the distances to its pickup
    trip="i4",
    finish="i8",  # when it leaves its agent free, counted from now
    early="f8",
    last="f8",
    slope="f8",  # the cost of delaying all that follows it by one step
    slack="f8",  # the longest delay for which that slope holds
    cost="f8",  # of a head's whole queue
)
LEFT_OUT = 1.0


class Queues(NamedTuple):
    nodes: Records
    distances: Int32s  # (rows, vertices)
    agents: int
    delay_price: float  # for each step until a task is delivered
    time_price: float  # for each step until an agent is free
    mean_trip: float
    radius: int  # a task is put before another only where the agent is this near to its pickup
    random: UInt64s


@inlined
def finish_after(queues: Queues, node: int, task: int) -> int:
    """When `task` would be delivered if it followed `node`."""
    before, after = queues.nodes[node], queues.nodes[task]
    finish: int = before.finish + queues.distances[after.row, before.end] + after.trip
    return finish


@inlined
def _task_cost(queues: Queues, task: int, finish: int) -> float:
    node = queues.nodes[task]
    return 1.0 - satisfaction(finish, node.early, node.last) + queues.delay_price * finish


@inlined
def link(queues: Queues, node: int, follower: int) -> None:
    """Put `follower`, which may be NONE, and all that follows it after `node`."""
    queues.nodes[node].next = follower
    if follower != NONE:
        queues.nodes[follower].previous = node


@inlined
def insert(queues: Queues, task: int, after: int) -> None:
    link(queues, task, queues.nodes[after].next)
    link(queues, after, task)


@inlined
def remove(queues: Queues, task: int) -> None:
    link(queues, queues.nodes[task].previous, queues.nodes[task].next)
    queues.nodes[task].agent = NONE


@subroutine
def retime(queues: Queues, agent: int) -> float:
    """Bring a changed queue's fields up to date. Returns the rise in its cost."""
    nodes, node, cost = queues.nodes, agent, 0.0
    while nodes[node].next != NONE:
        task = integer(nodes[node].next)
        nodes[task].agent, nodes[task].finish = agent, finish_after(queues, node, task)
        cost += _task_cost(queues, task, nodes[task].finish) - LEFT_OUT
        node = task
    cost += queues.time_price * nodes[node].finish
    _sum_slopes(queues, node)
    rise: float = cost - nodes[agent].cost
    nodes[agent].cost = cost
    return rise


@inlined
def _sum_slopes(queues: Queues, node: int) -> None:
    """From the last node of a queue back to its head."""
    slope, slack = queues.time_price, np.inf
    while node != NONE:
        entry = queues.nodes[node]
        entry.slope, entry.slack = slope, slack
        slope += queues.delay_price
        if entry.finish <= entry.early and not entry.finish == entry.early < entry.last:
            slack = min(slack, entry.early - entry.finish)
        elif entry.finish < entry.last:
            slope += 1 / (entry.last - entry.early)
            slack = min(slack, entry.last - entry.finish)
        node = integer(entry.previous)


@inlined
def _delay_cost(queues: Queues, node: int, delay: int) -> float:
    """Of delaying all that follows `node`."""
    cost = 0.0
    while delay > queues.nodes[node].slack:
        node = integer(queues.nodes[node].next)
        finish = queues.nodes[node].finish
        cost += _task_cost(queues, node, finish + delay) - _task_cost(queues, node, finish)
    rest: float = delay * queues.nodes[node].slope
    return cost + rest


@inlined
def shift_after(queues: Queues, node: int, follower: int) -> int:
    """How much later `follower` would finish after `node` than it does where it is."""
    shift: int = finish_after(queues, node, follower) - queues.nodes[follower].finish
    return shift


@subroutine
def best_insertion(queues: Queues, task: int, skip_below: int) -> int:
    """The node after which a task costs least, or NONE if it is best left out.

    A place that draws 31 random bits below `skip_below` is passed over, for variety.
    """
    nodes, entry = queues.nodes, queues.nodes[task]
    best, least, distances = NONE, LEFT_OUT, queues.distances[entry.row]
    for node in range(len(nodes)):
        before = nodes[node]
        if (distances[before.end] > queues.radius and before.next != NONE) or before.agent == NONE:
            continue
        finish = finish_after(queues, node, task)
        cost = _task_cost(queues, task, finish)
        if cost >= least:
            continue
        delay = finish - before.finish
        if before.next != NONE:
            after = nodes[before.next]
            delay = finish + queues.distances[after.row, entry.end] + after.trip - after.finish
        cost += _delay_cost(queues, node, delay)
        if cost < least and random_bits(queues.random) >= skip_below:
            best, least = node, cost
    return best
