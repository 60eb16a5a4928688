"""The problem as solvers see it: a graph, and per agent a cost for each arrival time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.graph import Graph, distances_from

from ._costs import FORBIDDEN, UNIT, ArrivalCosts, costs_at

# One agent's vertices from time 0. It has arrived if and only if the last one is its goal, and
# stays on that last vertex for ever (unless it vanishes there).
Path = Int32s

NONE = -1  # no vertex, agent or entry
FOREVER = 1 << 30  # a time after every horizon, which still fits in 32 bits

_VERTICES_PER_SLICE = 2_000_000


class Problem(NamedTuple):
    """What remains of an episode, with its clock set to 0. Kernels can take it whole.

    Agents that have vanished are left out, so under `vanish` none starts on its goal.
    """

    neighbours: Int32s  # (vertices, degree), padded with -1; edges run both ways
    cells: Int32s  # (vertices, 2): the row and column of each
    starts: Int32s  # (agents,)
    goals: Int32s  # (agents,)
    distances: Int32s  # (agents, vertices): to each agent's goal, or UNREACHABLE
    costs: ArrivalCosts
    horizon: int
    vanish: bool
    may_abandon: bool  # never arriving costs UNIT, where it is otherwise not allowed


def make_problem(state: EpisodeState, graph: Graph, late: str) -> Problem:
    """The problem from `state` on. Its distances are unset until `fill_distances` has run."""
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
    return Problem(
        neighbours=graph.neighbours,
        cells=graph.cells,
        starts=graph.vertex_at[*state.positions[present].T],
        goals=graph.vertex_at[*instance.goals[present].T],
        distances=np.empty((len(last), len(graph.neighbours)), dtype=np.int32),
        costs=costs,
        horizon=horizon,
        vanish=instance.on_goal == "vanish",
        may_abandon=late == "abandon",
    )


def fill_distances(problem: Problem) -> Iterator[int]:
    """Compute the distance tables in slices: on a large map they alone can outlast a limit."""
    batch = max(1, _VERTICES_PER_SLICE // len(problem.neighbours))
    for first in range(0, len(problem.goals), batch):
        agents = slice(first, first + batch)
        distances_from(problem.neighbours, problem.goals[agents], problem.distances[agents])
        yield 0


def shortest_arrivals(problem: Problem) -> Int64s:
    return problem.distances[np.arange(len(problem.starts)), problem.starts].astype(np.int64)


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
    moves = np.flatnonzero(path[1:] != path[:-1])
    return np.array(path[: moves[-1] + 2 if len(moves) else 1], dtype=np.int32)
