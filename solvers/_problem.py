"""The problem as solvers see it: a graph, and per agent a cost for each arrival time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.distances import UNREACHABLE, distances_from
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.topology import Topology
from mapftw_env._problem.walks import without_final_waits

from ._adjacency import Adjacency, adjacency_of
from ._costs import FORBIDDEN, UNIT, ArrivalCosts, costs_at
from ._fields import Fields, no_fields

# One agent's vertices from time 0. It has arrived if and only if the last one is its goal, and
# stays on that last vertex for ever (unless it vanishes there).
Path = Int32s

NONE = -1  # no vertex, agent or entry
FOREVER = 1 << 30  # a time after every horizon, which still fits in 32 bits


class Problem(NamedTuple):
    """What remains of an episode, with its clock set to 0. Kernels can take it whole.

    Agents that have vanished are left out, so under `vanish` none starts on its goal. One may
    start in a trap, from which its goal is out of reach, but searches see that only if it may be
    abandoned.
    """

    successors: Adjacency
    predecessors: Adjacency
    cells: Int32s  # (vertices, 2): a grid's rows and columns, for fast paths; empty on a graph
    starts: Int32s  # (agents,)
    goals: Int32s  # (agents,)
    trips: Int64s  # (agents,): from each one's start to its goal
    # (agents, vertices): to each agent's goal, or UNREACHABLE in a trap. What must work without
    # `has_all_distances` reads them through `goal_distances`.
    distances: Int32s
    fields: Fields
    costs: ArrivalCosts
    horizon: int
    vanish: bool
    may_abandon: bool  # never arriving costs UNIT, where it is otherwise not allowed


def make_problem(state: EpisodeState, late: str) -> Problem:
    """The problem from `state` on. It has no distances until `with_distances` gives them."""
    instance, present = state.instance, ~state.vanished
    horizon = instance.horizon - int(state.time)
    early, last = instance.windows[present].T
    arrivals = state.arrivals[present]
    latest = np.full(len(last), horizon)
    if late == "forbid":
        latest = np.minimum(horizon, np.floor(last) - state.time)
        holds_its_window = (arrivals >= 0) & (arrivals <= last)
        latest = np.maximum(latest, np.where(holds_its_window, 0, -1))
    costs = ArrivalCosts(
        early=early.copy(),
        last=last.copy(),
        elapsed=int(state.time),
        time_zero=np.where(arrivals >= 0, arrivals, state.time).astype(np.int64),
        latest=latest.astype(np.int64),
        never=UNIT if late == "abandon" else FORBIDDEN,
    )
    topology = topology_of(instance)
    return open_problem(topology, len(last))._replace(
        starts=topology.vertices_at(state.positions[present]),
        goals=topology.vertices_at(instance.goals[present]),
        costs=costs,
        horizon=horizon,
        vanish=instance.on_goal == "vanish",
        may_abandon=late == "abandon",
    )


def open_problem(topology: Topology, agents: int) -> Problem:
    """A problem with no deadlines, whose starts, goals and distances are for the caller to fill."""
    successors, horizon = adjacency_of(topology.successors), FOREVER - 1
    never, latest = np.full(agents, np.inf), np.full(agents, horizon)
    return Problem(
        successors=successors,
        predecessors=successors if topology.is_symmetric else adjacency_of(topology.predecessors),
        cells=np.empty((0, 2), np.int32) if topology.cells is None else topology.cells,
        starts=np.full(agents, NONE, np.int32),
        goals=np.full(agents, NONE, np.int32),
        trips=np.zeros(agents, np.int64),
        distances=np.empty((0, topology.num_vertices), dtype=np.int32),
        fields=no_fields(agents),
        costs=ArrivalCosts(never, never, 0, np.zeros(agents, np.int64), latest, FORBIDDEN),
        horizon=horizon,
        vanish=False,
        may_abandon=False,
    )


def count_vertices(problem: Problem) -> int:
    return len(problem.successors.degrees)


def shortest_arrivals(problem: Problem) -> Int64s:
    return problem.trips.copy()


def longest_trip(problem: Problem) -> int:
    """Of the agents that are not in a trap."""
    shortest = shortest_arrivals(problem)
    return int(shortest.max(initial=0, where=shortest < UNREACHABLE))


def distances_from_start(problem: Problem, agent: int) -> Int64s:
    reached = distances_from(problem.successors.table, problem.starts[agent : agent + 1])
    return reached.ravel().astype(np.int64)


def remoteness(problem: Problem, agent: int) -> Int64s:
    """The distances by which a model that grows outwards from the shortest paths takes in vertices.

    An agent that may be abandoned can make way by entering a trap, so traps come just after the
    farthest vertex. As with distances, no move lowers this by more than 1.
    """
    distances: Int64s = problem.distances[agent].astype(np.int64)
    if problem.may_abandon:
        is_trap = distances == UNREACHABLE
        distances[is_trap] = distances[~is_trap].max() + 1
    return distances


def agent_costs(problem: Problem, arrivals: Int64s) -> Int64s:
    """Each agent's cost of arriving at its entry of `arrivals`, or of never doing so if later."""
    return costs_at(problem.costs, np.arange(len(arrivals)), arrivals)


def path_arrivals(problem: Problem, paths: Sequence[Path]) -> Int64s:
    """Arrival times of trimmed paths, with `horizon + 1` for never."""
    ends = zip(paths, problem.goals, strict=True)
    never = problem.horizon + 1
    return np.array([len(path) - 1 if path[-1] == goal else never for path, goal in ends], np.int64)


def total_cost(problem: Problem, arrivals: Int64s) -> int:
    costs = agent_costs(problem, arrivals)
    return FORBIDDEN if (costs == FORBIDDEN).any() else int(costs.sum())


def count_held_up(problem: Problem, paths: Sequence[Path]) -> int:
    """How many agents lose satisfaction to the others."""
    alone = agent_costs(problem, shortest_arrivals(problem))
    return int(np.count_nonzero(agent_costs(problem, path_arrivals(problem, paths)) > alone))


def trimmed(path: Path) -> Path:
    """A copy of `path` without the waits at its end."""
    return np.array(without_final_waits(path), dtype=np.int32)
