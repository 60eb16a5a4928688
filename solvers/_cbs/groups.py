"""Independence detection: solve groups of agents apart, and merge two when their plans conflict.

Each group's plan is the best it could have alone, so their costs add up to a lower bound, and
plans that do not conflict add up to an optimum.
"""

from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._cbs.constraints import Conflict, Constraints, Route
from mapftw_env.solvers._cbs.cover import Cover
from mapftw_env.solvers._cbs.joint import fits_joint_search, joint_search
from mapftw_env.solvers._cbs.options import Options
from mapftw_env.solvers._cbs.planner import OutOfRoomError, Planner, Working
from mapftw_env.solvers._cbs.splitter import Splitter
from mapftw_env.solvers._cbs.tree import Tools, Tree
from mapftw_env.solvers._costs import FORBIDDEN
from mapftw_env.solvers._problem import Problem

# The work that a tree does before a joint search joins in.
_HEAD_START = 10_000


class Groups:
    def __init__(self, problem: Problem, bounds: Bounds, options: Options) -> None:
        self._problem, self._bounds, self._options = problem, bounds, options
        self._planner = Planner(problem, options.avoidance)
        self._tools = Tools(options, self._planner, Splitter(self._planner, options), Cover())
        self._group_of = [[agent] for agent in range(len(problem.starts))]
        self._routes: list[Route] = []  # all unconstrained
        self._least_costs: list[int] = []
        self._conflicts: list[Conflict] = []

    def search(self) -> Working[None]:
        possible = yield from self._plan_alone()
        while possible and self._conflicts and not self._bounds.closed:
            if not self._options.groups:
                possible = yield from self._solve(list(range(len(self._routes))))
                break
            conflict = min(self._conflicts, key=self._merged_size)
            yield len(self._conflicts) // 2
            if not (yield from self._dodge(conflict)):
                group = sorted(self._group_of[conflict.agent] + self._group_of[conflict.other])
                possible = yield from self._solve(group)
        if not possible:
            self._bounds.prove(FORBIDDEN)
        elif not self._conflicts:
            self._bounds.offer([route.path for route in self._routes])

    def _plan_alone(self) -> Working[bool]:
        for agent in range(len(self._group_of)):
            route = yield from self._planner.plan(Constraints(agent))
            if route is None:
                return False
            self._conflicts += self._planner.conflicts(route)
            self._planner.load([route])
            self._routes.append(route)
        self._least_costs = [route.cost for route in self._routes]
        self._bounds.prove(sum(self._least_costs))
        return True

    def _merged_size(self, conflict: Conflict) -> int:
        return len(self._group_of[conflict.agent]) + len(self._group_of[conflict.other])

    def _dodge(self, conflict: Conflict) -> Working[bool]:
        """Try to give one of the two agents an equally cheap path with fewer conflicts."""
        for agent in conflict.pair:
            old = self._routes[agent]
            route = yield from self._planner.plan(old.constraints, old.arrival)
            assert route is not None
            conflicts = self._planner.conflicts(route)
            inside = any(self._group_of[each.other] is self._group_of[agent] for each in conflicts)
            if not inside and len(conflicts) < len(self._planner.conflicts(old)):
                self._adopt(route)
                return True
        return False

    def _adopt(self, route: Route) -> None:
        agent = route.constraints.agent
        self._routes[agent] = route
        self._planner.load([route])
        self._conflicts = [each for each in self._conflicts if each.agent != agent != each.other]
        self._conflicts += self._planner.conflicts(route)

    def _solve(self, group: list[int]) -> Working[bool]:
        """Give the group its best plan. False if no plan for all agents beats the incumbent."""
        bounds = self._bounds
        floor = sum(self._routes[agent].cost for agent in group)
        rest = sum(route.cost for route in self._routes) - floor
        tree = Tree(
            self._tools, group, lambda: bounds.upper - rest, lambda cost: bounds.prove(rest + cost)
        )
        search = tree.search((yield from self._cheapest_routes(group)), floor)
        if self._options.joint and fits_joint_search(self._problem, len(group)):
            search = _race(search, self._search_jointly(group))
        routes = yield from search
        if routes is None:
            return False
        self._planner.load(self._routes)
        for agent, route in zip(group, routes, strict=True):
            self._group_of[agent] = group
            if route.path is not self._routes[agent].path:
                self._adopt(route._replace(constraints=Constraints(agent)))
                yield 10 + len(self._conflicts) // 16
        bounds.prove(rest + sum(route.cost for route in routes))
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


def _race(*searches: Working[list[Route] | None]) -> Working[list[Route] | None]:
    """The answer of the search that first has one. They get equal work, after a head start."""
    spent = {search: place * _HEAD_START for place, search in enumerate(searches)}
    while spent:
        search = min(spent, key=spent.__getitem__)
        try:
            work = next(search)
        except StopIteration as finished:
            routes: list[Route] | None = finished.value
            return routes
        except OutOfRoomError:
            del spent[search]
        else:
            spent[search] += work
            yield work
    raise OutOfRoomError
