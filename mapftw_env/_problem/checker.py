"""The plan checker. It shares no search code with the solvers."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InputError, InvalidPlanError, require_choice
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_checker import checked_episode
from mapftw_env._problem.lifelong_episode import LifelongEpisode
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.lifelong_state import one_trip_state
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import Plan
from mapftw_env._problem.rules import LATE_RULES, NOT_ARRIVED
from mapftw_env._problem.walks import Breach, Walks, raise_earliest


def check_plan(
    instance: Instance | EpisodeState | LifelongInstance, plan: Any, late: str | None = None
) -> float:
    """Return a plan's mean CS, or raise `InvalidPlanError` for the first rule that it breaks.

    Args:
        instance: or the state from which the plan starts.
        plan: a `Plan`, or for each agent a path of `(row, col)` cells or of vertex ids. For a
            `LifelongInstance`: a `LifelongEpisode`, or a mapping with `paths` and `tasks`.
        late: by default the plan's own rule, and for bare paths `"deliver"`.
    """
    if isinstance(instance, LifelongInstance):
        if late is not None:
            raise InputError("late does not apply to a lifelong instance: a missed task scores 0")
        result = plan.to_dict() if isinstance(plan, LifelongEpisode) else plan
        return float(checked_episode(instance, result).satisfaction.mean())
    if isinstance(plan, Plan):
        plan, late = plan.paths, late or plan.late
    if plan is None:
        raise InvalidPlanError("there is no plan: its paths are None")
    rule = require_choice(late or "deliver", "late rule", LATE_RULES)
    return float(checked_outcome(one_trip_state(instance), plan, rule).satisfaction.mean())


def checked_outcome(start: EpisodeState, paths: Any, late: str) -> EpisodeState:
    """The state once `paths` have been walked from `start`, if they break no rule."""
    instance, topology = start.instance, topology_of(start.instance)
    walks = Walks(topology, topology.vertices_at(start.positions), start.time, paths)
    on_goal = walks.vertex == topology.vertices_at(instance.goals)[walks.agent]
    vanishes = on_goal & (instance.on_goal == "vanish")
    after_vanishing = (
        walks.breach(visit, "moves on although it vanishes on its goal")
        for visit in walks.earliest(np.flatnonzero(vanishes & walks.has_next))
    )
    conflicts = walks.conflicts(~start.vanished, ~vanishes[walks.last])
    raise_earliest(chain(walks.illegal_moves(instance.horizon), after_vanishing, conflicts))
    reached = np.where(on_goal[walks.last], walks.time[walks.last], NOT_ARRIVED)
    arrivals = np.where(walks.first == walks.last, start.arrivals, reached)
    raise_earliest(islice(_missed_goals(instance, walks, arrivals, late), 1))
    positions = topology.positions_of(walks.vertex[walks.last])
    return EpisodeState(instance, int(walks.time.max()), positions, arrivals.astype(np.int32))


def _missed_goals(
    instance: Instance, walks: Walks, arrivals: Int64s, late: str
) -> Iterator[Breach]:
    if late != "abandon":
        goals = walks.topology.vertices_at(instance.goals)
        for visit in walks.earliest(walks.last[arrivals == NOT_ARRIVED]):
            goal = walks.topology.shown_vertex(goals[walks.agent[visit]])
            yield walks.breach(visit, f"never arrives on its goal {goal}: it stops on")
    if late == "forbid":
        for agent in np.flatnonzero(arrivals > instance.windows[:, 1])[:1]:
            arrival, last = arrivals[agent], instance.windows[agent, 1]
            words = f"agent {agent} arrives at time {arrival}, after its last time {last:g}"
            yield int(arrival), words
