"""Independence detection: solve groups of agents apart, and merge two when their plans conflict.

Each group's plan is the best it could have alone, so their costs add up to a lower bound, and
plans that do not conflict add up to an optimum.
"""

import heapq

from .._bounds import Bounds
from .._costs import FORBIDDEN
from .._problem import Problem
from .._search.constraints import Constraints, Route
from .._search.planner import Planner
from .._work import Working, race
from .joint import joint_search, most_joint_agents
from .options import Options
from .splitter import Splitter
from .tree import Tools, Tree
from .vertex_cover import VertexCover

# The work that a tree does before a joint search joins in.
_HEAD_START = 10_000


class Groups:
    def __init__(self, problem: Problem, bounds: Bounds, options: Options) -> None:
        self._problem, self._bounds, self._options = problem, bounds, options
        self._planner = Planner(problem, options.avoidance)
        self._tools = Tools(options, self._planner, Splitter(self._planner, options), VertexCover())
        self._most_joint_agents = most_joint_agents(problem) if options.joint else 0
        self._group_of = [[agent] for agent in range(len(problem.starts))]
        self._routes: list[Route] = []  # all unconstrained
        self._least_costs: list[int] = []
        self._conflict_graph: list[set[int]] = [
            set() for _ in self._group_of
        ]  # whom each conflicts with
        # Holds every conflicting pair, under a size that their merged group has at least.
        self._pair_queue: list[tuple[int, int, int]] = []

    def search(self) -> Working[None]:
        possible = yield from self._plan_alone()
        if possible and self._pair_queue and not self._options.groups:
            possible = yield from self._solve(list(range(len(self._routes))))
        while possible and self._pair_queue and not self._bounds.closed:
            possible = yield from self._settle_next_pair()
        if not possible:
            self._bounds.prove(FORBIDDEN)
        elif not any(self._conflict_graph):
            self._bounds.offer([route.path for route in self._routes])

    def _plan_alone(self) -> Working[bool]:
        for agent in range(len(self._group_of)):
            route = yield from self._planner.plan(Constraints(agent))
            if route is None:
                return False
            self._routes.append(route)
            yield from self._adopt(route)
        self._least_costs = [route.cost for route in self._routes]
        self._bounds.prove(sum(self._least_costs))
        return True

    def _settle_next_pair(self) -> Working[bool]:
        """Small groups go first: they are cheap, and may prove enough."""
        size, agent, other = heapq.heappop(self._pair_queue)
        yield 1
        if other not in self._conflict_graph[agent]:
            return True
        group = self._group_of[agent] + self._group_of[other]
        if len(group) > size:
            heapq.heappush(self._pair_queue, (len(group), agent, other))
            return True
        if (yield from self._bypass(agent)) or (yield from self._bypass(other)):
            return True
        return (yield from self._solve(sorted(group)))

    def _bypass(self, agent: int) -> Working[bool]:
        """Try to give the agent an equally cheap path with fewer conflicts, none in its group."""
        old = self._routes[agent]
        route = yield from self._planner.plan(old.constraints, old.arrival)
        assert route is not None
        conflicts = self._planner.conflicts(route)
        inside = any(self._group_of[each.other] is self._group_of[agent] for each in conflicts)
        if inside or len(conflicts) >= len(self._planner.conflicts(old)):
            return False
        yield from self._adopt(route)
        return True

    def _adopt(self, route: Route) -> Working[None]:
        agent = route.constraints.agent
        self._routes[agent] = route
        self._planner.load_among(self._conflict_graph, route)
        for other in self._conflict_graph[agent]:
            heapq.heappush(self._pair_queue, (0, agent, other))
        yield 30 + 3 * len(self._conflict_graph[agent])

    def _solve(self, group: list[int]) -> Working[bool]:
        """Give the group its best plan. False if no plan for all agents beats the incumbent."""
        bounds = self._bounds
        floor = sum(self._routes[agent].cost for agent in group)
        rest = sum(route.cost for route in self._routes) - floor
        tree = Tree(
            self._tools, group, lambda: bounds.upper - rest, lambda cost: bounds.prove(rest + cost)
        )
        search = tree.search((yield from self._cheapest_routes(group)), floor)
        if len(group) <= self._most_joint_agents:
            search = race(search, self._search_jointly(group), _HEAD_START)
        routes = yield from search
        if routes is None:
            return False
        bounds.prove(rest + sum(route.cost for route in routes))
        self._planner.load(self._routes)
        for agent, route in zip(group, routes, strict=True):
            self._group_of[agent] = group
            if route.path is not self._routes[agent].path:
                yield from self._adopt(route._replace(constraints=Constraints(agent)))
        yield 20 + len(self._routes) // 4
        return True

    def _cheapest_routes(self, group: list[int]) -> Working[list[Route]]:
        """All routes, with the members that were giving way back on their cheapest."""
        routes = list(self._routes)
        for agent in group:
            if routes[agent].cost > self._least_costs[agent]:
                route = yield from self._planner.plan(Constraints(agent))
                assert route is not None
                self._planner.load([route])
                routes[agent] = route
        return routes

    def _search_jointly(self, group: list[int]) -> Working[list[Route] | None]:
        paths = yield from joint_search(self._problem, group)
        if paths is None:
            return None
        return list(map(self._planner.route, map(Constraints, group), paths))
