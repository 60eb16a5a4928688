"""The checker of lifelong episodes. It shares no code with the simulator or the planners."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, InvalidPlanError, require_integer, require_number
from mapftw_env._problem.documents import check_entries, check_version
from mapftw_env._problem.episode import same_positions
from mapftw_env._problem.lifelong_episode import FORMAT_VERSION, NOT_YET, LifelongEpisode, TaskLog
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.limits import MAX_HORIZON
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import CLAIM_TOLERANCE, padded_positions
from mapftw_env._problem.validation import is_list
from mapftw_env._problem.walks import Breach, Walks, raise_earliest

_LOG_KEYS = ("agent", "picked_up", "delivered")


def checked_episode(instance: LifelongInstance, result: Any) -> LifelongEpisode:
    """The episode that a mapping with `paths` and `tasks` describes, if it breaks no rule.

    Scores that it states must be the true ones. Its other keys are passed over.
    """
    if not isinstance(result, Mapping) or "paths" not in result or "tasks" not in result:
        raise InputError("a plan for a lifelong instance must be a mapping with paths and tasks")
    check_version(result.get("version", FORMAT_VERSION), FORMAT_VERSION)
    topology = topology_of(instance)
    walks = Walks(topology, topology.vertices_at(instance.starts), 0, result["paths"])
    log = _parse_log(instance, result["tasks"])
    everyone = np.ones(instance.num_agents, dtype=np.bool_)
    rules = _TaskRules(instance, walks, log)
    movement = chain(walks.illegal_moves(instance.horizon), walks.conflicts(everyone, everyone))
    raise_earliest(chain(movement, rules.bad_pickups(), rules.bad_deliveries(), rules.overloads()))
    episode = _as_episode(instance, walks, log)
    _check_claims(result, episode)
    return episode


def _parse_log(instance: LifelongInstance, tasks: Any) -> TaskLog:
    if not is_list(tasks):
        raise InputError("the plan's tasks must be a list with an entry for each task")
    if len(tasks) != instance.num_tasks:
        raise InvalidPlanError(f"the plan lists {len(tasks)} tasks, not {instance.num_tasks}")
    check_entries(tasks, "task", (), (*_LOG_KEYS, "cs", "name"))
    log = TaskLog(*np.full((3, len(tasks)), NOT_YET, dtype=np.int32))
    highest = (instance.num_agents - 1, MAX_HORIZON, MAX_HORIZON)
    for index, task in enumerate(tasks):
        for key, column, high in zip(_LOG_KEYS, log, highest, strict=True):
            if task.get(key) is not None:
                column[index] = require_integer(task[key], f"task {index}: {key}", 0, high)
    direct = same_positions(instance, instance.pickups, instance.deliveries)
    unstated = direct & (log.picked_up == NOT_YET)
    log.picked_up[unstated] = log.delivered[unstated]
    log.agents[(log.picked_up == NOT_YET) & (log.delivered == NOT_YET)] = NOT_YET
    for index in np.flatnonzero((log.delivered != NOT_YET) & (log.picked_up == NOT_YET))[:1]:
        raise InvalidPlanError(f"task {index} is delivered, but was never picked up")
    for index in np.flatnonzero((log.picked_up != NOT_YET) & (log.agents == NOT_YET))[:1]:
        raise InvalidPlanError(f"task {index} is picked up, but by no agent")
    return log


class _TaskRules:
    """Each rule yields all its breaches."""

    def __init__(self, instance: LifelongInstance, walks: Walks, log: TaskLog) -> None:
        self._instance, self._topology, self._log = instance, walks.topology, log
        self._paths = np.split(walks.vertex, walks.first[1:])
        self._taken: list[int] = np.flatnonzero(log.picked_up != NOT_YET).tolist()

    def bad_pickups(self) -> Iterator[Breach]:
        pickups, horizon = (
            self._topology.vertices_at(self._instance.pickups),
            self._instance.horizon,
        )
        for task in self._taken:
            time, release = int(self._log.picked_up[task]), self._instance.releases[task]
            what = f"agent {self._log.agents[task]} picks up task {task} at time {time}"
            if time < release:
                yield time, f"{what}, before its release at {release}"
            elif time > horizon:
                yield time, f"{what}, after the horizon {horizon}"
            elif self._path_from(task, time)[0] != pickups[task]:
                yield time, f"{what}, but is not on {self._topology.shown_vertex(pickups[task])}"

    def bad_deliveries(self) -> Iterator[Breach]:
        """A load is delivered the first time that its agent is on the delivery."""
        deliveries = self._topology.vertices_at(self._instance.deliveries)
        for task in self._taken:
            agent, taken, stated = (int(column[task]) for column in self._log)
            path = self._path_from(task, taken)
            carried = path if stated == NOT_YET else path[: max(0, stated - taken + 1)]
            visits = taken + np.flatnonzero(carried == deliveries[task])
            what = f"agent {agent} delivers task {task} at time"
            if len(visits) and visits[0] != stated:
                claim = "never" if stated == NOT_YET else f"time {stated}"
                yield int(visits[0]), f"{what} {visits[0]}, but the plan says {claim}"
            elif NOT_YET < stated < taken:
                yield stated, f"{what} {stated}, before it picks it up at {taken}"
            elif stated != NOT_YET and not len(visits):
                place = self._topology.shown_vertex(deliveries[task])
                yield stated, f"{what} {stated}, but is not on {place}"

    def overloads(self) -> Iterator[Breach]:
        agents, picked_up, delivered = (column.tolist() for column in self._log)
        until = [math.inf if time == NOT_YET else time for time in delivered]
        in_order = sorted(
            self._taken, key=lambda task: (agents[task], picked_up[task], until[task])
        )
        for load, task in pairwise(in_order):
            if agents[load] == agents[task] and picked_up[task] < until[load]:
                what = f"agent {agents[task]} picks up task {task} at time {picked_up[task]}"
                yield picked_up[task], f"{what}, while it carries task {load}"

    def _path_from(self, task: int, time: int) -> Any:
        """An agent stays where its path ends."""
        path = self._paths[self._log.agents[task]]
        return path[min(time, len(path) - 1) :]


def _as_episode(instance: LifelongInstance, walks: Walks, log: TaskLog) -> LifelongEpisode:
    """The environment would end it on the last delivery, and at the horizon if one is missing."""
    is_complete = (log.delivered != NOT_YET).all()
    steps = max(1, int(log.delivered.max())) if is_complete else instance.horizon
    paths = [path[: steps + 1] for path in np.split(walks.vertex, walks.first[1:])]
    vertices = padded_positions(paths, steps + 1)
    actions = walks.topology.actions_between(vertices[:-1], vertices[1:])
    blocked = np.zeros(actions.shape, dtype=np.int8)
    return LifelongEpisode(instance, walks.topology.positions_of(vertices), actions, blocked, log)


def _check_claims(result: Mapping[str, Any], episode: LifelongEpisode) -> None:
    scores = episode.satisfaction
    claims = [(f"task {index}: cs", task.get("cs")) for index, task in enumerate(result["tasks"])]
    for (field, claim), score in zip(
        [*claims, ("mean_cs", result.get("mean_cs"))], [*scores, scores.mean()], strict=True
    ):
        if claim is not None and abs(require_number(claim, field) - score) > CLAIM_TOLERANCE:
            raise InvalidPlanError(f"{field} is claimed as {claim:.9g}, but is {score:.9g}")
