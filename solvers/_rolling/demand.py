"""Where idle agents should wait: where they shorten the way to the next pickups most.

The pickups seen so far stand for those to come. A pickup is served by the nearest agent unless
another task has taken that one, and then by the next. So a busy depot draws several agents, and
scattered pickups spread them out.
"""

from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel, subroutine
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.lifelong_state import LifelongState, stop_vertices
from mapftw_env._problem.topology import Topology

from .._problem import NONE

_MOST_REMEMBERED = 256
# Each remembered pickup takes a table of distances.
_MOST_TABLE_ENTRIES = 1 << 25
_LEAST_TAKEN = 0.1
# An agent moves only if that saves the next task this share of the steps that it takes.
_MOVE_PRICE = 0.002
_RECONSIDERED = 4
_DISTANCE_BINS = 128


class _Coverage(NamedTuple):
    points: Int32s  # the distinct pickups
    rows: Int32s  # of their distances
    distances: Int32s
    shares: Float64s  # (points,): of the tasks
    taken: Float64s  # (points,): the chance that an agent near it has been taken by another task
    agents_at: Int32s  # (points, bins): how many agents will be free at each distance from it
    bin_width: int
    savings: Float64s  # scratch (bins,): in the expected way to a point, of one more agent there
    gains: Float64s  # scratch (points + 1,): of waiting on each point, and where the agent is


class Demand:
    """Remembers the latest pickups, and where it has sent each idle agent."""

    def __init__(self, topology: Topology, agents: int) -> None:
        self._topology = topology
        remembered = min(_MOST_REMEMBERED, 1 + _MOST_TABLE_ENTRIES // topology.num_vertices)
        self._pickups: deque[int] = deque(maxlen=remembered)
        self._trips: deque[int] = deque(maxlen=_MOST_REMEMBERED)
        self._seen_until = -1
        self._posts = np.full(agents, NONE, np.int32)
        self._reconsidered = np.zeros(agents, np.int64)
        self._largest = np.bincount(topology.components).argmax()

    @property
    def mean_trip(self) -> float:
        return sum(self._trips) / max(1, len(self._trips))

    def observe(self, state: LifelongState) -> None:
        tasks = [load for load in state.loads if load and load.release > self._seen_until]
        for task in reversed(state.waiting):
            if task.release <= self._seen_until:
                break
            tasks.append(task)
        self._seen_until = state.time
        if tasks:
            pickups = stop_vertices(self._topology, [task.pickup for task in tasks])
            self._pickups.extend(pickups.tolist())
            self._trips.extend(task.trip for task in tasks)

    def posts(self, ends: Int32s, free_in: Int64s, is_idle: Bools) -> Int32s:
        """Where each agent should wait, given where and when it is next free."""
        self._posts[~is_idle] = NONE
        posts = np.where(self._posts == NONE, ends, self._posts)
        if self._pickups and is_idle.any():
            idle = np.flatnonzero(is_idle)
            due = idle[np.argsort(self._reconsidered[idle], kind="stable")[:_RECONSIDERED]]
            self._reconsidered[due] = self._seen_until + 1
            coverage = self._coverage(len(posts) - len(idle))
            components = self._topology.components
            ours, theirs = components[ends[due], None], components[coverage.points]
            # From anywhere else there may be no way back to where the work is.
            allowed = (theirs == ours) | (theirs == self._largest)
            _move_posts(coverage, posts, free_in, due, ends[due], allowed)
            self._posts[due] = posts[due]
        return posts

    def _coverage(self, busy: int) -> _Coverage:
        counts = Counter(self._pickups)
        points = np.fromiter(counts, np.int32)
        shares = np.fromiter(counts.values(), np.float64) / len(self._pickups)
        rows = self._topology.stop_distances.rows(points)
        distances = self._topology.stop_distances.tables
        reach = int(distances[rows[0]].max(initial=0, where=distances[rows[0]] < UNREACHABLE))
        bin_width = 1 + 2 * reach // _DISTANCE_BINS
        bins = 2 + 2 * reach // bin_width
        return _Coverage(
            points=points,
            rows=rows,
            distances=distances,
            shares=shares,
            taken=np.maximum(_LEAST_TAKEN, 1 - 1 / (1 + shares * busy)),
            agents_at=np.zeros((len(points), bins), np.int32),
            bin_width=bin_width,
            savings=np.zeros(bins),
            gains=np.empty(len(points) + 1),
        )


@kernel
def _move_posts(
    coverage: _Coverage,
    posts: Int32s,
    free_in: Int64s,
    agents: Int64s,
    here: Int32s,
    allowed: Bools,
) -> None:
    for point in range(len(coverage.points)):
        for agent in range(len(posts)):
            coverage.agents_at[point, _bin(coverage, point, posts[agent], free_in[agent])] += 1
    for index, agent in enumerate(agents):
        _count(coverage, integer(posts[agent]), integer(-1))
        posts[agent] = _best_post(coverage, integer(here[index]), allowed[index])
        _count(coverage, integer(posts[agent]), integer(1))


@inlined
def _bin(coverage: _Coverage, point: int, vertex: int, wait: int) -> int:
    """The last bin holds all that is too far to matter."""
    steps = wait + coverage.distances[coverage.rows[point], vertex]
    if coverage.bin_width > 1:
        steps //= coverage.bin_width
    return integer(min(steps, len(coverage.savings) - 1))


@subroutine
def _count(coverage: _Coverage, vertex: int, change: int) -> None:
    for point in range(len(coverage.points)):
        coverage.agents_at[point, _bin(coverage, point, vertex, integer(0))] += change


@subroutine
def _best_post(coverage: _Coverage, here: int, allowed: Bools) -> int:
    points, gains = coverage.points, coverage.gains
    gains[:] = 0
    for point in range(len(points)):
        _fill_savings(coverage, point)
        for post in range(len(points)):
            gains[post] += coverage.savings[_bin(coverage, point, points[post], integer(0))]
        gains[-1] += coverage.savings[_bin(coverage, point, here, integer(0))]
    best, most = here, gains[-1]
    for post in range(len(points)):
        way = coverage.distances[coverage.rows[post], here]
        gain = gains[post] - _MOVE_PRICE * way
        if allowed[post] and way != UNREACHABLE and gain > most:
            best, most = integer(points[post]), gain
    return best


@inlined
def _fill_savings(coverage: _Coverage, point: int) -> None:
    """An agent saves each step of distance beyond its own at which no other is to be had."""
    savings, taken = coverage.savings, coverage.taken[point]
    unserved = coverage.shares[point] * (1 - taken) * coverage.bin_width
    for distance in range(len(savings) - 1):
        for _ in range(coverage.agents_at[point, distance]):
            unserved *= taken
        savings[distance] = unserved
    for distance in range(len(savings) - 2, -1, -1):
        savings[distance] += savings[distance + 1]
