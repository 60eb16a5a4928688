"""CBS-TW: conflict-based search for the highest mean CS."""

import heapq

from mapftw_env.solvers._bounds import Bounds, Search
from mapftw_env.solvers._cbs.branching import parked_agent, plain_split, target_split
from mapftw_env.solvers._cbs.constraints import Constraints
from mapftw_env.solvers._cbs.planner import Planner
from mapftw_env.solvers._costs import FORBIDDEN
from mapftw_env.solvers._problem import Problem


def search(problem: Problem, bounds: Bounds, seed: int) -> Search:
    planner = Planner(problem, True)
    routes, conflicts = [], []
    for agent in range(len(problem.starts)):
        route = yield from planner.plan(Constraints(agent))
        if route is None:
            bounds.prove(FORBIDDEN)
            return
        conflicts += planner.conflicts(route)
        planner.load([route])
        routes.append(route)
    heap, made = [(sum(route.cost for route in routes), 0, 0, routes, conflicts)], 0
    while heap:
        cost, _, _, routes, conflicts = heapq.heappop(heap)
        bounds.prove(cost)
        if not conflicts:
            bounds.offer([route.path for route in routes])
        if bounds.closed or made > 500_000:
            return
        planner.load(routes)
        conflict = min(conflicts)
        parked = parked_agent(conflict, routes, planner.parking)
        if parked >= 0:
            branches = target_split(conflict, parked, routes, planner.parking)
        else:
            branches = plain_split(conflict, routes, planner.parking)
        for branch in branches:
            child, agent = list(routes), branch[-1].agent
            for kept in branch[:-1]:
                child[kept.agent] = child[kept.agent]._replace(constraints=kept)
            route = yield from planner.plan(branch[-1], routes[agent].arrival)
            if route is not None:
                child[agent] = route
                left = [each for each in conflicts if agent not in each[1:3]]
                left += planner.conflicts(route)
                made += 1
                total = cost + route.cost - routes[agent].cost
                heapq.heappush(heap, (total, len(left), -made, child, left))
    bounds.prove(FORBIDDEN)


plain_search = search
