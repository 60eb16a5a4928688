"""One step of routing: shift the window, mend, extend and improve it, and take its first move."""

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.lifelong_state import LifelongState
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import padded_positions

from .._problem import NONE, open_problem
from .._search.dependency_graph import repaired_paths
from .._search.pibt import make_pibt
from .demand import Demand
from .escape import escape_paths
from .extension import extended
from .improve import improved
from .itineraries import Itineraries, last_deliveries, stages_after, task_itineraries, with_homes
from .parking import keep_routes_clear, make_parking, park
from .stalls import Stalls

# The window is about as long as this many trips, within limits on it and on all paths together.
_TRIPS_AHEAD = 1.5
_SHORTEST_WINDOW, _LONGEST_WINDOW, _MOST_PATH_STEPS = 16, 128, 24_000
# An agent's weight grows by 1 in so many steps without progress, and after so many it leads.
_AGEING_STEPS, _PATIENCE = 8, 16
_LEADER_WEIGHT = 1e6


class Router:
    """Moves the agents of one episode through their queues.

    It reads only the states, and counts its work, so the same seed and states give the same moves.
    """

    def __init__(self, first: LifelongState, seed: int) -> None:
        topology, agents = topology_of(first.instance), len(first.loads)
        self._topology, self._random = topology, np.random.default_rng(seed)
        tables = np.empty((agents, topology.num_vertices), np.int32)
        self._problem = open_problem(topology, agents)._replace(distances=tables)
        self._pibt = make_pibt(self._problem.successors, self._problem.distances, seed)
        self._demand, self._stalls = Demand(topology, agents), Stalls(agents)
        self._last: LifelongState | None = None
        self._paths = np.empty((agents, 0), np.int32)  # from the last state on
        self._costs = np.zeros(agents)
        self._leader, self._leader_stop = NONE, NONE
        self._failed_escapes = np.zeros(agents, np.int64)

    def can_go_on_to(self, state: LifelongState) -> bool:
        """Whether `state` is the last one again, or a later one of as many agents on this map."""
        last, moves = self._last, topology_of(state.instance).successors
        if last is None or len(state.loads) != len(last.loads):
            return False
        ours = self._topology.successors
        if moves is not ours and not np.array_equal(moves, ours):
            return False
        return state.time > last.time or (
            (state.time, state.loads, state.queues) == (last.time, last.loads, last.queues)
            and np.array_equal(self._topology.vertices_at(state.positions), self._paths[:, 0])
        )

    def actions(self, state: LifelongState) -> Int64s:
        """A joint move that blocks nobody."""
        if self._last is None or state.time > self._last.time:
            self._plan(state)
            self._last = state
        return self._topology.actions_between(self._paths[:, 0], self._paths[:, 1])

    def _plan(self, state: LifelongState) -> None:
        self._problem.starts[:] = self._topology.vertices_at(state.positions)
        self._demand.observe(state)
        window = self._window()
        itineraries = self._itineraries(state, window)
        self._stalls.observe(itineraries, self._problem.starts)
        itineraries.weights[:] += np.minimum(self._stalls.steps, _PATIENCE) / _AGEING_STEPS
        paths = self._with_leader(itineraries, self._remaining_paths(state.time, window))
        paths = extended(self._problem, self._pibt, itineraries, paths, window)
        seed = int(self._random.integers(1 << 62))
        self._paths = improved(self._problem, itineraries, paths, self._costs, seed)

    def _window(self) -> int:
        longest = min(_LONGEST_WINDOW, _MOST_PATH_STEPS // len(self._problem.starts))
        return max(_SHORTEST_WINDOW, min(longest, int(_TRIPS_AHEAD * self._demand.mean_trip)))

    def _itineraries(self, state: LifelongState, window: int) -> Itineraries:
        topology, positions = self._topology, self._problem.starts
        itineraries = task_itineraries(state, topology, window)
        is_idle, last = itineraries.home_stages == 0, last_deliveries(itineraries)
        parking = make_parking(self._problem.successors, topology.components)
        keep_routes_clear(parking, itineraries, positions)
        ends, free_in = np.where(is_idle, positions, last["vertex"]), last["due"] * ~is_idle
        homes = self._demand.posts(ends, free_in, is_idle)
        # Those who are there already, or soonest, have the first choice.
        park(parking, np.lexsort((free_in, homes != positions)), homes)
        return with_homes(itineraries, topology, homes)

    def _remaining_paths(self, time: int, window: int) -> Int32s:
        """What is left of the last paths, from where the agents really are."""
        positions, paths = self._problem.starts, None
        if self._last is not None:
            if np.array_equal(self._paths[:, 1], positions):
                return self._paths[:, 1:].copy()
            old, elapsed = dict(enumerate(self._paths.tolist())), time - self._last.time
            paths = repaired_paths(self._topology.successors, old, positions.tolist(), elapsed, {})
        if paths is None:
            self._leader = NONE
            return positions[:, None].copy()
        # A leader's escape must be kept whole.
        kept = window + 1 if self._leader == NONE else None
        return np.ascontiguousarray(padded_positions(paths)[:kept].T)

    def _with_leader(self, itineraries: Itineraries, paths: Int32s) -> Int32s:
        """Give the agent stalled longest a path to its stop, and a weight that lets it keep it."""
        if self._leader != NONE and not self._stalls.is_heading_for(
            self._leader, self._leader_stop
        ):
            self._leader = NONE
        # Where no escape exists, as in a corridor with no fork, searches grow ever rarer.
        self._failed_escapes[self._stalls.steps == 0] = 0
        overdue = self._stalls.steps - (_PATIENCE << self._failed_escapes)
        if self._leader == NONE and overdue.max() >= 0:
            leader = int(overdue.argmax())
            if stages_after(itineraries, paths)[leader] == 0:
                distances = itineraries.distances[itineraries.stops["row"][leader, 0]]
                escape = escape_paths(self._problem.successors, paths, leader, distances)
                if escape is None:
                    self._failed_escapes[leader] += 1
                    return paths
                paths = escape
            self._leader, self._leader_stop = leader, itineraries.stops["vertex"][leader, 0]
        if self._leader != NONE:
            itineraries.weights[self._leader] = _LEADER_WEIGHT
        return paths
