"""A dispatcher's answer, checked."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, shown
from mapftw_env._problem.lifelong_state import LifelongState, Task
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.validation import is_list

Dispatcher = Callable[[LifelongState], Sequence[Sequence[Task | int]]]
QueueIds = list[list[int]]


def checked_queues(answer: Any, state: LifelongState, source: str) -> QueueIds:
    """Each agent's queue as ids. `source` names whose answer it is."""
    agents, where = len(state.loads), f"{source} at time {state.time}"
    if not is_list(answer) or len(answer) != agents:
        raise InputError(
            f"{where}: expected a list with a queue for each of the {agents} agents, "
            f"not {shown(answer)}"
        )
    waiting = {task.id: task for task in state.waiting}
    owners: dict[int, int] = {}
    queues: QueueIds = [[] for _ in range(agents)]
    for agent, queue in enumerate(answer):
        if not is_list(queue) or isinstance(queue, Task):
            raise InputError(f"{where}: agent {agent}'s queue must be a list, not {shown(queue)}")
        for entry in queue:
            number = entry.id if isinstance(entry, Task) else entry
            if isinstance(number, bool) or not isinstance(number, int | np.integer):
                fault = f"{shown(entry)}, which is neither a task nor a task's id"
            elif number not in waiting:
                fault = f"task {number}, which is not waiting"
            elif number in owners:
                fault = f"task {number}, which is already in agent {owners[int(number)]}'s"
            else:
                owners[int(number)] = agent
                queues[agent].append(int(number))
                continue
            raise InputError(f"{where}: agent {agent}'s queue has {fault}")
    for number in cut_off(state, {waiting[number]: agent for number, agent in owners.items()})[:1]:
        raise InputError(f"{where}: agent {owners[number]} can never reach task {number}")
    return queues


def cut_off(state: LifelongState, owners: dict[Task, int]) -> list[int]:
    """The tasks in other parts of the map than their agents. One-way lanes may trap agents."""
    topology = topology_of(state.instance)
    if not owners or not topology.is_symmetric:
        return []
    positions = state.positions[list(owners.values())]
    pickups = np.array([task.pickup for task in owners])
    reachable = topology.are_reachable(*map(topology.vertices_at, (positions, pickups)))
    return [
        task.id for task, is_reachable in zip(owners, reachable, strict=True) if not is_reachable
    ]
