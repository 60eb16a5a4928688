"""The high level of CBS-TW: best-first search of the constraint tree of one group of agents."""

import heapq
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._search.constraints import Conflict, Route
from .._search.planner import Planner
from .._work import OutOfRoomError, Working
from .branching import Branch
from .options import Options
from .splitter import Splitter
from .vertex_cover import Clause, VertexCover, unpaid

_MOST_BYTES = 1 << 30
_MOST_NODES_TO_FREE_AT_ONCE = 20_000


@dataclass(slots=True)
class _Node:
    routes: Sequence[Route]  # of all agents; shared with the parent until `changes` is applied
    changes: list[Route]
    conflicts: list[Conflict]  # within the group
    external_conflicts: list[Conflict]  # with other agents: only to break ties
    cost: int
    bound: int  # no plan below this node costs less
    clauses: tuple[Clause, ...]  # they hold in every plan below this node

    def current_routes(self) -> Sequence[Route]:
        if self.changes:
            routes = list(self.routes)
            for route in self.changes:
                routes[route.constraints.agent] = route
            self.routes, self.changes = routes, []
        return self.routes

    @property
    def conflict_count(self) -> int:
        return len(self.conflicts) + len(self.external_conflicts)

    @property
    def size(self) -> int:
        """About the bytes that an open node keeps alive, with its share of its ancestors'."""
        own = sum(len(route.constraints.packed) + route.path.nbytes for route in self.changes)
        references = len(self.routes) + self.conflict_count + len(self.clauses)
        return 1_200 + 2 * own + 8 * references


@dataclass(frozen=True)
class Tools:
    """What the searches of all groups share, with their caches."""

    options: Options
    planner: Planner
    splitter: Splitter
    cover: VertexCover


class Tree:
    """`ceiling` gives the cost that the group must beat, and `prove` takes its rising bound."""

    def __init__(
        self,
        tools: Tools,
        group: list[int],
        ceiling: Callable[[], int],
        prove: Callable[[int], None],
    ) -> None:
        self._tools, self._options, self._planner = tools, tools.options, tools.planner
        self._group, self._members = group, set(group)
        self._ceiling, self._prove = ceiling, prove
        self._open: list[tuple[int, int, int, _Node]] = []
        self._best: _Node | None = None
        self._queued = self._bytes = 0

    def search(self, routes: Sequence[Route], floor: int) -> Working[list[Route] | None]:
        """The group's best routes, or None if none beat the ceiling.

        In `routes` each member has its cheapest. The group is known to cost `floor` or more.
        """
        self._queue((yield from self._root(routes, floor)))
        try:
            yield from self._expand_best_first()
        finally:
            # Freeing a large tree takes a tenth as long as growing it, which no limit has to spare.
            if len(self._open) > _MOST_NODES_TO_FREE_AT_ONCE:
                threading.Thread(target=self._free_nodes, daemon=True).start()
        if self._best is None or self._best.cost >= self._ceiling():
            return None
        return [self._best.current_routes()[agent] for agent in self._group]

    def _expand_best_first(self) -> Working[None]:
        while self._open and self._open[0][0] < self._to_beat():
            if self._bytes > _MOST_BYTES:
                raise OutOfRoomError
            node = heapq.heappop(self._open)[-1]
            self._bytes -= node.size
            self._prove(node.bound)
            yield from self._expand(node)

    def _free_nodes(self) -> None:
        while self._open:  # one at a time, so that other threads get their turns
            self._open.pop()

    def _to_beat(self) -> int:
        return min(self._ceiling(), self._best.cost) if self._best else self._ceiling()

    def _root(self, routes: Sequence[Route], floor: int) -> Working[_Node]:
        self._planner.load(routes)
        cost = sum(routes[agent].cost for agent in self._group)
        root = _Node(routes, [], [], [], cost, max(cost, floor), ())
        for agent in self._group:
            for conflict in self._planner.conflicts(routes[agent]):
                if conflict.other not in self._members:
                    root.external_conflicts.append(conflict)
                elif conflict.other < agent:
                    root.conflicts.append(conflict)
            yield 5
        return root

    def _queue(self, node: _Node) -> None:
        if node.bound >= self._to_beat():
            return
        if not node.conflicts:
            self._best = node
            return
        self._queued += 1
        ties = (
            (node.conflict_count, -self._queued) if self._options.avoidance else (0, self._queued)
        )
        heapq.heappush(self._open, (node.bound, *ties, node))
        self._bytes += node.size

    def _expand(self, node: _Node) -> Working[None]:
        routes, splitter = node.current_routes(), self._tools.splitter
        dependencies = yield from splitter.dependencies(node.conflicts, routes)
        yield 30 + len(routes) // 4 + 3 * len(node.conflicts)
        if self._options.pairwise:
            fresh = [
                clause for dependency in dependencies.values() for clause in dependency.clauses
            ]
            bound = node.bound
            yield from self._tighten(node, fresh)
            if node.bound > bound:
                self._queue(node)
                return
        branches = yield from splitter.split(node.conflicts, routes, dependencies)
        self._planner.load(routes)
        for branch in branches:
            if child := (yield from self._child(node, branch)):
                self._queue(child)

    def _tighten(self, node: _Node, fresh: list[Clause]) -> Working[None]:
        """Raise the node's bound by what its clauses, old and fresh, leave to pay."""
        routes, cover = node.routes, self._tools.cover
        node.clauses = tuple(
            clause
            for clause in {*node.clauses, *fresh}
            if routes[clause[0]].cost < clause[1] and routes[clause[2]].cost < clause[3]
        )
        paid = {agent: routes[agent].cost for a, _, b, _ in node.clauses for agent in (a, b)}
        before = cover.work
        node.bound = max(node.bound, node.cost + cover.least_total(unpaid(node.clauses, paid)))
        yield cover.work - before

    def _child(self, node: _Node, branch: Branch) -> Working[_Node | None]:
        agent = branch[-1].agent
        old = node.routes[agent]
        route = yield from self._planner.plan(branch[-1], old.arrival)
        if route is None:
            return None
        changes = [node.routes[kept.agent]._replace(constraints=kept) for kept in branch[:-1]]
        conflicts = [each for each in node.conflicts if each.agent != agent != each.other]
        external_conflicts = [each for each in node.external_conflicts if each.agent != agent]
        for conflict in self._planner.conflicts(route):
            (conflicts if conflict.other in self._members else external_conflicts).append(conflict)
        cost = node.cost + route.cost - old.cost
        bound = max(node.bound, cost)
        return _Node(
            node.routes, [*changes, route], conflicts, external_conflicts, cost, bound, node.clauses
        )
