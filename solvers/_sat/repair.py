"""Completes a model: routes every agent within its deadline, with as few collisions as it can."""

import random
from collections.abc import Mapping, Sequence

from .._problem import Path, Problem, trimmed
from .._search.constraints import Constraints, Route
from .._search.planner import Planner
from .._work import Working

_ROUNDS_WITHOUT_GAIN = 2


class Repair:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem = problem
        self._planner = Planner(problem, avoidance=True)
        self._random = random.Random(seed)
        self._routes: dict[int, Route] = {}
        self._conflict_graph: list[set[int]] = [set() for _ in problem.starts]

    @property
    def paths(self) -> list[Path]:
        return [self._routes[agent].path for agent in range(len(self._routes))]

    def collisions(self) -> list[tuple[int, int]]:
        rows = enumerate(self._conflict_graph)
        return [(one, other) for one, others in rows for other in sorted(others) if one < other]

    def adopt(self, paths: Mapping[int, Path]) -> Working[None]:
        for agent, path in paths.items():
            self._place(self._planner.route(Constraints(agent), trimmed(path)))
            yield 40

    def meet(self, deadlines: Sequence[int]) -> Working[None]:
        """Route the agents that have no path yet, or too slow a one."""
        for agent, deadline in enumerate(deadlines):
            if agent not in self._routes or self._routes[agent].arrival > deadline:
                yield from self._reroute(agent, deadline)

    def settle(self, deadlines: Sequence[int]) -> Working[None]:
        """Reroute colliding agents, in a random order, for as long as that helps."""
        fewest, idle_rounds = len(self.collisions()), 0
        while fewest and idle_rounds < _ROUNDS_WITHOUT_GAIN:
            for agent in self._random.sample(range(len(deadlines)), len(deadlines)):
                if self._conflict_graph[agent]:
                    yield from self._reroute(agent, deadlines[agent])
            left = len(self.collisions())
            fewest, idle_rounds = (left, 0) if left < fewest else (fewest, idle_rounds + 1)

    def _reroute(self, agent: int, deadline: int) -> Working[None]:
        must_arrive = deadline <= self._problem.horizon
        constraints = Constraints(agent, latest=deadline) if must_arrive else Constraints(agent)
        route = yield from self._planner.plan(constraints, paid=deadline)
        assert route is not None, "no deadline is shorter than the agent's distance"
        self._place(route)

    def _place(self, route: Route) -> None:
        self._routes[route.constraints.agent] = route
        self._planner.load_among(self._conflict_graph, route)
