"""A plan being followed: the states it passes through, and its repair when agents stray."""

import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._errors import InvalidPlanError
from mapftw_env._problem.checker import checked_outcome
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import Plan, plan_vertices
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.topology import Place
from mapftw_env.solvers._search.dependency_graph import repaired_paths


class Execution:
    """A plan that has paths. Its methods take states of the plan's own instance."""

    def __init__(self, plan: Plan) -> None:
        assert plan.paths is not None
        self.plan = plan
        self._start, self._topology = plan.start, topology_of(plan.start.instance)
        vertices = plan_vertices(plan)
        self._paths = [
            vertices[: len(path), agent].tolist() for agent, path in enumerate(plan.paths)
        ]
        self._positions = self._topology.positions_of(vertices)
        self._goals = self._topology.vertices_at(plan.start.instance.goals)
        away = vertices != self._goals
        times = plan.start.time + np.arange(len(away))[:, None]
        back_since = np.maximum.accumulate(np.where(away, times + 1, plan.start.arrivals), axis=0)
        self._arrivals = np.where(away, NOT_ARRIVED, back_since).astype(np.int32)

    def passes_through(self, state: EpisodeState) -> bool:
        if state.time < self._start.time:
            return False
        planned = self._state_at(state.time)
        return np.array_equal(planned.positions, state.positions) and np.array_equal(
            planned.arrivals, state.arrivals
        )

    def leads_to(self, state: EpisodeState) -> bool:
        """Whether one legal joint move leads from the plan to `state`.

        If so, no plan from `state` can beat this plan's upper bound.
        """
        if state.time <= self._start.time:
            return False
        before = self._state_at(state.time - 1)
        steps = self._topology.vertices_at(np.stack([before.positions, state.positions], axis=1))
        move = list(map(self._topology.places_of, steps))
        try:
            return np.array_equal(checked_outcome(before, move, "abandon").arrivals, state.arrivals)
        except InvalidPlanError:
            return False

    def actions_at(self, time: int) -> Int64s:
        actions, step = self.plan.actions, time - self._start.time
        assert actions is not None
        return actions[step].copy() if step < len(actions) else np.zeros(len(self._paths), np.int64)

    def repaired(self, state: EpisodeState) -> list[list[Place]] | None:
        """Collision-free paths from `state` along the old routes, or `None` if there are none.

        They may overrun the horizon or a hard window.
        """
        topology, now = self._topology, state.time - self._start.time
        present = {agent: self._paths[agent] for agent in np.flatnonzero(~state.vanished).tolist()}
        exits = dict(enumerate(self._goals)) if state.instance.on_goal == "vanish" else {}
        vertices = topology.vertices_at(state.positions).tolist()
        paths = repaired_paths(topology.successors, present, vertices, now, exits)
        return paths and [topology.places_of(np.array(path)) for path in paths]

    def _state_at(self, time: int) -> EpisodeState:
        step = min(time - self._start.time, len(self._positions) - 1)
        return EpisodeState(self._start.instance, time, self._positions[step], self._arrivals[step])
