"""LaCAM (Okumura, 2023): a complete depth-first search over the positions of all agents.

PIBT proposes each successor. Every time the search returns to a node it fixes the moves of a few
more agents beforehand, so that in the end it has tried every joint move.
"""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel

from .._problem import NONE, Path, Problem, shortest_arrivals
from .._records import Records, record
from .._search.pibt import Pibt, begin_step, choose_by_distance, claim, decide, end_step, make_pibt

_MOST_BYTES = 1 << 28
_WORK_PER_SLICE = 15_000
# Moving one agent takes longer once the distance tables outgrow the processor's caches.
_WORK_PER_MOVE, _WORK_PER_UNCACHED_MOVE, _CACHED_BYTES = 0.08, 0.3, 1 << 25
_STALL_SHARE = 16

_NODE = record(parent="i8", time="i8", tries="i8", away="i8", hash="i8")
_COUNTERS = record(nodes="i8", depth="i8", best="i8")


class _Tree(NamedTuple):
    nodes: Records
    places: Int32s  # (nodes, agents): NONE once vanished
    orders: Int32s  # (nodes, agents): the agents, those longest away from their goals first
    stack: Int64s
    known: Int64s  # an open-addressed hash table of nodes by their places
    counters: Records  # (1,): the nodes and the stack in use, and the node with the fewest away


class Lacam:
    """One run, which gives up after `tries` successors, or a sixteenth as many without progress."""

    def __init__(self, problem: Problem, seed: int, tries: int) -> None:
        agents = len(problem.starts)
        self._problem = problem
        self._tries_left, self._patience, self._wasted = tries, tries // _STALL_SHARE, 0
        is_cached = problem.distances.nbytes < _CACHED_BYTES
        self._work_per_try = (agents + 2) * (
            _WORK_PER_MOVE if is_cached else _WORK_PER_UNCACHED_MOVE
        )
        self._pibt = make_pibt(problem.successors, problem.distances, seed)
        capacity = min(tries + 2, _MOST_BYTES // (8 * agents + 100))
        self._tree = tree = _Tree(
            nodes=np.empty(capacity, _NODE),
            places=np.empty((capacity, agents), np.int32),
            orders=np.empty((capacity, agents), np.int32),
            stack=np.zeros(2 * capacity, np.int64),
            known=np.full(2 << capacity.bit_length(), NONE, np.int64),
            counters=np.array([(1, 1, 0)], _COUNTERS),
        )
        tree.nodes[0] = (NONE, 0, 0, np.count_nonzero(problem.starts != problem.goals), 0)
        tree.places[0] = problem.starts
        slack = problem.costs.latest - shortest_arrivals(problem)
        tree.orders[0] = np.lexsort((slack, problem.starts == problem.goals))

    @property
    def is_solved(self) -> bool:
        return bool(self._tree.nodes["away"][self._tree.counters["best"][0]] == 0)

    @property
    def is_exhausted(self) -> bool:
        """No plan delivers every agent in time."""
        return bool(self._tree.counters["depth"][0] == 0)

    @property
    def is_running(self) -> bool:
        has_room = self._tree.counters["nodes"][0] < len(self._tree.nodes)
        has_tries = self._tries_left > 0 and self._wasted <= self._patience
        return bool(has_tries and has_room and not self.is_solved and not self.is_exhausted)

    def advance(self) -> int:
        """Search for a slice, and return the work done."""
        best = self._tree.counters["best"][0]
        tries = min(self._tries_left, int(_WORK_PER_SLICE / self._work_per_try) + 1)
        tries = _search(self._problem, self._pibt, self._tree, tries)
        self._tries_left -= tries
        self._wasted = self._wasted + tries if self._tree.counters["best"][0] == best else 0
        return int(tries * self._work_per_try) + 1

    def best_paths(self) -> list[Path]:
        """Collision-free paths to the node that has the most agents on their goals."""
        parents, line = self._tree.nodes["parent"], [int(self._tree.counters["best"][0])]
        while line[-1]:
            line.append(int(parents[line[-1]]))
        walks = self._tree.places[line[::-1]]
        moved = (walks[1:] != walks[:-1]) & (walks[1:] != NONE)
        ends = (moved * np.arange(1, len(walks), dtype=np.int32)[:, None]).max(axis=0, initial=0)
        return [walk[: end + 1] for walk, end in zip(walks.T.copy(), ends, strict=True)]


@kernel
def _search(problem: Problem, pibt: Pibt, tree: _Tree, tries: int) -> int:
    """Returns how many of the `tries` it used."""
    counters = tree.counters[0]
    for used in range(tries):
        if (
            counters.depth == 0
            or counters.nodes == len(tree.nodes)
            or tree.nodes[counters.best].away == 0
        ):
            return used
        node = tree.stack[counters.depth - 1]
        for agent in range(len(pibt.here)):
            vertex = tree.places[node, agent]
            pibt.here[agent] = NONE if problem.vanish and vertex == problem.goals[agent] else vertex
        begin_step(pibt)
        is_legal = _fix_moves(pibt, tree, node) and _fill_moves(pibt, tree, node)
        end_step(pibt)
        if is_legal and _is_in_time(problem, pibt, tree.nodes[node].time + 1):
            _visit(problem, pibt, tree, node)
    return tries


@inlined
def _fix_moves(pibt: Pibt, tree: _Tree, node: int) -> bool:
    """Claim the node's next set of moves, or drop the node if it has had them all.

    The count of tries, in bijective numeration, has a digit for the move of each of the first few
    agents. So it runs through the sets for one agent, then those for two, and so on.
    """
    digits = tree.nodes[node].tries
    tree.nodes[node].tries += 1
    is_legal = True
    for rank in range(len(pibt.here)):
        if digits == 0:
            break
        agent = integer(tree.orders[node, rank])
        here = pibt.here[agent]
        if here != NONE:
            degree = pibt.successors.degrees[here]
            side = (digits + node) % (degree + 1)
            digits = (digits - 1) // (degree + 1)
            vertex = pibt.successors.table[here, side] if side < degree else here
            is_legal = is_legal and claim(pibt, agent, vertex)
    if digits:
        tree.counters[0].depth -= 1
    return is_legal and digits == 0


@inlined
def _fill_moves(pibt: Pibt, tree: _Tree, node: int) -> bool:
    for agent in range(len(pibt.here)):
        if pibt.here[agent] != NONE:
            choose_by_distance(pibt, agent)
    for rank in range(len(pibt.here)):
        if not decide(pibt, integer(tree.orders[node, rank]), may_swap=True):
            return False
    return True


@inlined
def _is_in_time(problem: Problem, pibt: Pibt, time: int) -> bool:
    for agent in range(len(pibt.here)):
        there, goal = pibt.there[agent], problem.goals[agent]
        if there == NONE or (there == goal and pibt.here[agent] == goal):
            continue
        latest = problem.costs.latest[agent]
        # An agent that could never be in time is to be abandoned, and must not hold up the rest.
        is_abandoned = problem.may_abandon and problem.trips[agent] > latest
        if time + problem.distances[agent, there] > latest and not is_abandoned:
            return False
    return time <= problem.horizon


@inlined
def _visit(problem: Problem, pibt: Pibt, tree: _Tree, parent: int) -> None:
    """Go to the node for `pibt.there`: a known one, unless this way there is quicker."""
    counters = tree.counters[0]
    fresh = counters.nodes
    _write_node(problem, pibt, tree, parent, fresh)
    slot = _slot_for(tree, fresh)
    known = tree.known[slot]
    if known == NONE or tree.nodes[known].time > tree.nodes[fresh].time:
        tree.known[slot] = known = fresh
        counters.nodes += 1
        if tree.nodes[fresh].away < tree.nodes[counters.best].away:
            counters.best = fresh
    elif known == parent or counters.depth >= len(tree.nodes):
        return
    tree.stack[counters.depth] = known
    counters.depth += 1


@inlined
def _write_node(problem: Problem, pibt: Pibt, tree: _Tree, parent: int, index: int) -> None:
    node = tree.nodes[index]
    node.parent, node.time, node.tries = parent, tree.nodes[parent].time + 1, 0
    node.away = node.hash = 0
    for agent in range(len(pibt.there)):
        there = tree.places[index, agent] = pibt.there[agent]
        node.away += there != NONE and there != problem.goals[agent]
        node.hash = (node.hash ^ there) * 0x5851F42D4C957F2D + 1
    away, home = 0, node.away
    for agent in tree.orders[parent]:
        if pibt.there[agent] in (NONE, integer(problem.goals[agent])):
            tree.orders[index, home] = agent
            home += 1
        else:
            tree.orders[index, away] = agent
            away += 1


@inlined
def _slot_for(tree: _Tree, node: int) -> int:
    """Where `known` holds a node with the same places, or else where it would."""
    mask = len(tree.known) - 1
    slot = (tree.nodes[node].hash >> 32) & mask
    while tree.known[slot] != NONE:
        other = tree.known[slot]
        if tree.nodes[other].hash == tree.nodes[node].hash:
            differences = 0
            for agent in range(tree.places.shape[1]):
                differences += tree.places[other, agent] != tree.places[node, agent]
            if differences == 0:
                break
        slot = (slot + 1) & mask
    return slot  # type: ignore[no-any-return]
