"""The check of a saved lifelong moment. It can be built by hand, and kernels trust it."""

from typing import Any

import numpy as np

from mapftw_env._errors import InputError
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.lifelong_episode import NOT_YET, TaskLog
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.lifelong_state import LifelongState
from mapftw_env._simulation.lifelong.ledger import Ledger
from mapftw_env._simulation.lifelong.queues import checked_queues, cut_off
from mapftw_env._simulation.simulator import Progress


def checked_progress(state: EpisodeState, instance: LifelongInstance, given: Any) -> Progress:
    """`state` is valid for its own instance."""
    if not isinstance(state, LifelongState) or not _fits(state, instance):
        raise InputError("the snapshot's state is not one of its instance")
    log = _checked_log(given, instance, state.time)
    ledger = Ledger(1, instance.num_agents)
    ledger.load(0, instance)
    ledger.load_progress(0, state.time, state.positions, log)
    logged = ledger.state(0, state.time)
    if (logged.waiting, logged.loads) != (state.waiting, state.loads):
        raise InputError("the snapshot's state has other tasks than its task_log")
    for task in cut_off(logged, {load: agent for agent, load in enumerate(logged.loads) if load}):
        raise InputError(f"the snapshot has task {task} on an agent that is cut off from it")
    checked_queues(state.queues, logged, "the snapshot's queues")
    return Progress(instance, log)


def _fits(state: LifelongState, instance: LifelongInstance) -> bool:
    return (
        state.time <= instance.horizon
        and state.positions.shape == instance.starts.shape
        and state.instance.graph == instance.graph
        and np.array_equal(np.asarray(state.instance.grid), np.asarray(instance.grid))
    )


def _checked_log(given: Any, instance: LifelongInstance, time: int) -> TaskLog:
    columns = [np.asarray(column) for column in given] if isinstance(given, TaskLog) else []
    if [(x.shape, x.dtype.kind) for x in columns] != [(instance.releases.shape, "i")] * 3:
        raise InputError("the snapshot's task_log must have three whole numbers for each task")
    agents, picked_up, delivered = log = TaskLog(*columns)
    is_taken, is_done = picked_up != NOT_YET, delivered != NOT_YET
    until = np.where(is_done, delivered, time)
    in_order = (instance.releases <= picked_up) & (picked_up <= until) & (until <= time)
    has_agent = (agents >= 0) & (agents < instance.num_agents)
    is_possible = np.where(is_taken, in_order & has_agent, ~is_done & (agents == NOT_YET))
    carriers = agents[is_taken & ~is_done]
    if not is_possible.all() or len(np.unique(carriers)) < len(carriers):
        raise InputError(f"the snapshot's task_log cannot have come about by time {time}")
    return log
