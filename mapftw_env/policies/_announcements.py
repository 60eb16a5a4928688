"""Word of where agents will park, passed from view to view. Stored weights depend on every detail.

A parked agent blocks an aisle or a door, and one that is seen only from five cells away is often
seen too late to choose another way.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Float32s, Int32s, UInt8s
from mapftw_env._errors import InputError
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.lifelong_state import Legs
from mapftw_env._problem.maps import require_grid
from mapftw_env._problem.rules import MOVES
from mapftw_env._simulation.grid.features import FEATURES
from mapftw_env._simulation.grid.views import AGENTS, NEARER, PARKED
from mapftw_env.policies._base import Observation
from mapftw_env.policies._encoding import flattened
from mapftw_env.policies._goal_distances import GoalDistances
from mapftw_env.policies._routes import (
    RouteSearch,
    clear_routes,
    continues_route,
    find_routes,
    make_route_search,
)

# The steps that an agent would go round rather than pass a parked one. One that can no longer score
# has time to spare, and others are slow to make way for it.
SURCHARGE, SURCHARGE_WHEN_LATE = 6, 40

_UNHEARD = -1
_ATTAINABLE, _NEARER_UP = map(FEATURES.index, ("attainable", "nearer_up"))


class _Fleet(NamedTuple):
    cells: Int32s  # (vertices, 2)
    distances: Int32s  # (agents, vertices): to each one's goal
    goals: Int32s  # (agents,) vertices
    here: Int32s  # (agents,) vertices
    heard: Int32s  # (agents, agents): what the first knows of the second's earliest arrival


class Announcements:
    """Redraws each agent's `nearer` plane and features, to lead round those who will have parked.

    Each step, an agent tells those in its view its goal and its earliest arrival, and what it has
    heard of others. Its routes rest on that and on the map alone. Give each environment its own.
    """

    def __init__(self) -> None:
        self._distances: GoalDistances | None = None
        self._time = 0

    def __call__(self, observation: Observation, state: EpisodeState) -> Observation:
        """Return the redrawn observation. Call it once a step. A new episode starts it afresh.

        Where nobody stays parked, in a stream of tasks or with `on_goal="vanish"`, it is unchanged.

        Args:
            observation: that of one grid environment. It is not written to.
            state: the state that came with it.
        """
        require_grid(state.instance, "Announcements")
        if isinstance(state.instance, Legs) or state.instance.on_goal == "vanish":
            return observation
        views, features = flattened(observation)
        if len(views) != state.instance.num_agents:
            raise InputError(
                f"the state has {state.instance.num_agents} agents, the observation {len(views)}"
            )
        fleet = self._fleet_in(state)
        to_go = fleet.distances[np.arange(len(views)), fleet.here]
        np.fill_diagonal(fleet.heard, state.time + to_go)
        _pass_on(fleet, fleet.heard.copy(), views.shape[-1] // 2)
        views, features = views.copy(), features.copy()
        _redraw(fleet, int(state.time), self._search, views, features)
        return {**observation, "view": views, "features": features}

    def _fleet_in(self, state: EpisodeState) -> _Fleet:
        count = state.instance.num_agents
        known = self._distances
        if known is None or state.time <= self._time or known.follow(state) is None:
            known = self._distances = GoalDistances(state)
            self._search = make_route_search(known.topology.successors)
            self._heard = np.full((count, count), _UNHEARD, np.int32)
        self._time, topology = state.time, known.topology
        has_shape = np.shape(state.positions) == (count, 2)
        if not has_shape or NO_VERTEX in (here := topology.vertices_at(state.positions)):
            raise InputError("the state must have each agent on a free cell")
        assert topology.cells is not None
        return _Fleet(topology.cells, known.tables, known.goals, here, self._heard)


@kernel
def _pass_on(fleet: _Fleet, before: Int32s, radius: int) -> None:
    for agent in range(len(before)):
        for other in range(len(before)):
            if _in_view(*_offset(fleet, agent, fleet.here[other]), radius):
                _keep_later(fleet.heard[agent], before[other])


@subroutine
def _keep_later(known: Int32s, told: Int32s) -> None:
    """An earliest arrival never gets earlier, so the later of two is the fresher."""
    for subject in range(len(known)):
        known[subject] = max(known[subject], told[subject])


@kernel
def _redraw(
    fleet: _Fleet, time: int, search: RouteSearch, views: UInt8s, features: Float32s
) -> None:
    middle = views.shape[-1] // 2
    for agent in range(len(views)):
        start, goal = integer(fleet.here[agent]), integer(fleet.goals[agent])
        if not 0 < fleet.distances[agent, start] < UNREACHABLE:
            continue
        surcharge = SURCHARGE if features[agent, _ATTAINABLE] > 0 else SURCHARGE_WHEN_LATE
        _note_taken_goals(fleet, agent, time, views[agent, AGENTS], surcharge, search)
        if not _is_any_in_the_way(fleet, agent, search):
            continue
        reached = find_routes(search, start, goal, fleet.distances[agent])
        nearer = views[agent, NEARER]
        _draw_routes(fleet, agent, search, nearer)
        clear_routes(search, reached)
        for move in range(1, len(MOVES)):
            beside = nearer[middle + MOVES[move, 0], middle + MOVES[move, 1]]
            features[agent, _NEARER_UP + move - 1] = beside


@subroutine
def _note_taken_goals(
    fleet: _Fleet, agent: int, time: int, seen: UInt8s, surcharge: int, search: RouteSearch
) -> None:
    """A goal in view counts only if someone is parked on it: the network settles who goes first."""
    radius = len(seen) // 2
    for other, goal in enumerate(fleet.goals):
        down, right = _offset(fleet, agent, goal)
        is_open = _in_view(down, right, radius) and seen[radius + down, radius + right] != PARKED
        arrival = fleet.heard[agent, other]
        ignored = is_open or other == agent or arrival == _UNHEARD
        search.taken_after[goal] = UNREACHABLE if ignored else arrival - time
        search.surcharges[goal] = surcharge


@subroutine
def _is_any_in_the_way(fleet: _Fleet, agent: int, search: RouteSearch) -> bool:
    """Whether a shortest path crosses a taken goal. If not, the environment's drawing is right."""
    start, to_go = fleet.here[agent], fleet.distances[agent]
    for other, goal in enumerate(fleet.goals):
        if search.taken_after[goal] < to_go[start]:
            steps = to_go[start] - to_go[goal]
            if steps >= search.taken_after[goal] and steps == fleet.distances[other, start]:
                return True
    return False


@subroutine
def _draw_routes(fleet: _Fleet, agent: int, search: RouteSearch, nearer: UInt8s) -> None:
    """As the environment draws shortest paths: up to twice the radius in steps, within the view."""
    radius, queue = len(nearer) // 2, search.queue
    nearer.fill(0)
    queue[0] = fleet.here[agent]
    head, tail = 0, 1
    for _ in range(2 * radius):
        front, head = queue[head:tail], tail
        for vertex in front:
            for onward in search.neighbours[vertex]:
                if continues_route(search, vertex, onward):
                    down, right = _offset(fleet, agent, onward)
                    if _in_view(down, right, radius) and not nearer[radius + down, radius + right]:
                        nearer[radius + down, radius + right], queue[tail] = 1, onward
                        tail += 1


@inlined
def _offset(fleet: _Fleet, agent: int, vertex: int) -> tuple[int, int]:
    cells, here = fleet.cells, fleet.here[agent]
    return cells[vertex, 0] - cells[here, 0], cells[vertex, 1] - cells[here, 1]


@inlined
def _in_view(down: int, right: int, radius: int) -> bool:
    return max(abs(down), abs(right)) <= radius
