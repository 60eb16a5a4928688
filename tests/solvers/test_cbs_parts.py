"""The parts of CBS-TW, each against a naive twin that walks every vertex and time.

Odd seeds are directed graphs, and even ones grids.
"""

import itertools
import random

import numpy as np
import pytest

from mapftw_env import EpisodeState
from mapftw_env.solvers._cbs.pairs import Pairs
from mapftw_env.solvers._cbs.vertex_cover import VertexCover
from mapftw_env.solvers._costs import FORBIDDEN
from mapftw_env.solvers._problem import FOREVER, NONE, count_vertices
from mapftw_env.solvers._search import astar
from mapftw_env.solvers._search.constraints import Constraints, edge_constraint, vertex_constraint
from mapftw_env.solvers._search.planner import Planner
from mapftw_env.solvers._work import finish
from tests.support.cases import LATE_RULES, tiny_graph_instance, tiny_instance
from tests.support.problems import problem_of, successors_of


def tiny_planner(seed, **sizes):
    instance = tiny_graph_instance(seed) if seed % 2 else tiny_instance(seed, **sizes)
    if EpisodeState.initial(instance).vanished.any():
        return tiny_planner(seed + 100_000, **sizes)
    return Planner(problem_of(instance, LATE_RULES[seed % 3]), avoidance=True)


def steps(problem, vertex):
    return [vertex, *successors_of(problem, vertex)]


def random_walk(planner, agent, rng):
    path = [planner.starts[agent]]
    for _ in range(rng.randint(0, planner.problem.horizon)):
        if planner.problem.vanish and path[-1] == planner.goals[agent]:
            break
        path.append(rng.choice(steps(planner.problem, path[-1])))
    return planner.route(Constraints(agent), np.array(path, np.int32))


def random_constraints(planner, agent, rng, most):
    problem, rows = planner.problem, []
    for _ in range(rng.randint(0, most)):
        vertex, time = rng.randrange(count_vertices(problem)), rng.randint(1, problem.horizon)
        last = FOREVER if vertex != planner.goals[agent] and rng.random() < 0.2 else time
        target = rng.choice(steps(problem, vertex))
        on_edge = target != vertex and rng.random() < 0.4
        rows.append(
            edge_constraint(vertex, target, time)
            if on_edge
            else vertex_constraint(vertex, time, last)
        )
    earliest = 0 if problem.vanish else rng.choice([0, 0, rng.randint(0, problem.horizon)])
    latest = rng.choice([FOREVER, FOREVER, rng.randint(0, problem.horizon)])
    return Constraints(agent, b"", earliest, latest).extended(rows, planner.parking[agent])


def moves(planner, constraints, vertex, time):
    """Where the agent may be at `time`, coming from `vertex`. `None` is having vanished."""
    problem = planner.problem
    if vertex is None or (problem.vanish and vertex == planner.goals[constraints.agent]):
        return [None]
    return [
        target
        for target in steps(problem, vertex)
        if not any(
            (blocked == target and first <= time <= last)
            or (blocked, first, to) == (vertex, time, target)
            for blocked, first, last, to in constraints.rows.tolist()
        )
    ]


def timelines(planner, constraints):
    """Every way to spend the whole horizon that obeys the constraints, with its cost."""
    agent, horizon = constraints.agent, planner.problem.horizon
    lines = [(planner.starts[agent],)]
    for time in range(1, horizon + 1):
        options = {v: moves(planner, constraints, v, time) for v in {line[-1] for line in lines}}
        lines = [(*line, target) for line in lines for target in options[line[-1]]]
    found = {}
    for line in lines:
        away = [time for time, at in enumerate(line) if at not in (planner.goals[agent], None)]
        arrival = max(away, default=-1) + 1
        cost = planner.level(agent, arrival)[0]
        if constraints.earliest <= arrival <= constraints.latest and cost < FORBIDDEN:
            found[line] = cost
    return found


def timeline(planner, route):
    path = route.path.tolist()
    gone = planner.problem.vanish and path[-1] == planner.goals[route.constraints.agent]
    return (*path, *[None if gone else path[-1]] * (planner.problem.horizon + 1 - len(path)))


def clashes(one, two):
    """The times of conflicts."""
    return [
        time
        for time in range(len(one))
        if one[time] is not None
        and (
            one[time] == two[time]
            or (time and (one[time - 1], one[time]) == (two[time], two[time - 1]))
        )
    ]


def short_planner(seed, horizon=5):
    """Short enough to list every path."""
    problem = tiny_planner(seed, shapes=((1, 4), (2, 3), (2, 4), (3, 3))).problem
    horizon = min(horizon, problem.horizon)
    costs = problem.costs._replace(latest=np.minimum(problem.costs.latest, horizon))
    return Planner(problem._replace(horizon=horizon, costs=costs), avoidance=True)


def test_conflicts_are_those_of_a_step_by_step_comparison():
    for seed in range(150):
        planner, rng = tiny_planner(seed), random.Random(seed)
        for _ in range(3):  # later rounds replace the paths of earlier ones
            routes = [random_walk(planner, agent, rng) for agent in range(len(planner.goals))]
            planner.load(routes)
            found = planner.conflicts(routes[0])
            for other, route in enumerate(routes[1:], 1):
                times = clashes(timeline(planner, routes[0]), timeline(planner, route))
                reported = sorted(each.time for each in found if each.other == other)
                assert set(reported) <= set(times)
                assert reported[:1] == times[:1]


@pytest.mark.parametrize("cramped", [False, True])
def test_a_star_finds_the_cheapest_path_and_avoids_conflicts_if_that_is_free(cramped):
    for seed in range(300):
        planner, rng = short_planner(seed), random.Random(seed)
        if cramped:  # it must pause and grow without losing labels
            planner._frontier = astar.empty_frontier(count_vertices(planner.problem), 4)
        other = random_walk(planner, 1, rng)
        planner.load([other])
        constraints = random_constraints(planner, 0, rng, most=6)
        costs = timelines(planner, constraints)
        route = finish(planner.plan(constraints))
        if not costs:
            assert route is None
            continue
        assert route.cost == costs[timeline(planner, route)] == min(costs.values())
        cheapest = (line for line, cost in costs.items() if cost == route.cost)
        soonest = max(planner.problem.distances[0, planner.starts[0]], constraints.earliest)
        if planner.level(0, int(soonest))[0] == route.cost and planner.conflicts(route):
            assert all(clashes(line, timeline(planner, other)) for line in cheapest)


def test_a_search_that_is_dropped_halfway_leaves_no_trace():
    """The tree's search is dropped like this when the joint search wins their race."""
    for seed in range(20):
        planner = tiny_planner(seed)
        expected = finish(planner.plan(Constraints(0)))
        next(planner.plan(Constraints(1)), None)
        route = finish(planner.plan(Constraints(0)))
        assert (route and route.path.tolist()) == (expected and expected.path.tolist())


def constrained_pairs(count):
    for seed in range(count):
        planner, rng = short_planner(seed), random.Random(seed)
        constraints = [random_constraints(planner, agent, rng, most=3) for agent in (0, 1)]
        routes = [finish(planner.plan(each)) for each in constraints]
        if None not in routes:
            yield planner, routes


def test_singletons_are_the_vertices_shared_by_all_equally_cheap_paths():
    checked = 0
    for planner, (route, _) in constrained_pairs(200):
        singletons = finish(Pairs(planner).singletons(route))
        if singletons is None:
            continue
        any_arrival = route.constraints._replace(earliest=0)
        lines = [
            line for line, cost in timelines(planner, any_arrival).items() if cost <= route.cost
        ]
        gone = count_vertices(planner.problem)
        for time, sole in enumerate(singletons.tolist()):
            places = {gone if line[time] is None else line[time] for line in lines}
            if route.constraints.earliest == 0 or sole != NONE:
                assert sole == (places.pop() if len(places) == 1 else NONE)
                checked += 1
    assert checked > 200


def compatible_pairs(planner, routes):
    one, two = (timelines(planner, route.constraints) for route in routes)
    costs = itertools.product(one.items(), two.items())
    return ((a, x, b, y) for (a, x), (b, y) in costs if not clashes(a, b))


def test_dependencies_and_barriers_rule_out_no_conflict_free_pair_of_paths():
    dependencies = barriers = 0
    for planner, routes in constrained_pairs(800):
        pairs = Pairs(planner)
        dependency = finish(pairs.dependency(*routes))
        if not dependency.clauses:
            continue
        dependencies += 1
        plans = list(compatible_pairs(planner, routes))
        for _, least, _, other_least in dependency.clauses:
            assert all(cost >= least or other >= other_least for _, cost, _, other in plans)
        if dependency.deadlines:
            barriers += 1
            branches = finish(pairs.barrier_split(*routes, dependency.deadlines))
            one, two = (timelines(planner, constraints) for (constraints,) in branches)
            assert all(a in one or b in two for a, _, b, _ in plans)
            assert timeline(planner, routes[0]) not in one
            assert timeline(planner, routes[1]) not in two
    assert dependencies > 50
    assert barriers > 30


def test_no_dependency_is_missed_between_agents_that_must_hurry():
    checked = 0
    for seed in range(400):
        planner = short_planner(seed, horizon=4)
        routes = [finish(planner.plan(Constraints(agent, latest=4))) for agent in (0, 1)]
        if None in routes:
            continue
        cheapest = routes[0].cost, routes[1].cost
        free = any((one, two) == cheapest for _, one, _, two in compatible_pairs(planner, routes))
        assert free == (not finish(Pairs(planner).dependency(*routes)).clauses)
        checked += not free
    assert checked > 30


def random_clauses(rng, agents, count):
    pairs = [rng.sample(range(agents), 2) for _ in range(count)]
    return [(a, rng.randint(1, 9), b, rng.randint(1, 9)) for a, b in pairs]


def naive_cover(clauses):
    def total(sides):
        paid = {}
        for clause, side in zip(clauses, sides, strict=True):
            paid[clause[side]] = max(paid.get(clause[side], 0), clause[side + 1])
        return sum(paid.values())

    return min(map(total, itertools.product((0, 2), repeat=len(clauses))))


def test_the_cover_is_the_cheapest_way_to_satisfy_all_clauses():
    rng, cover = random.Random(0), VertexCover()
    for _ in range(200):
        clauses = random_clauses(rng, rng.randint(2, 8), rng.randint(0, 8))
        assert cover.least_total(clauses) == naive_cover(clauses)


def test_the_cover_of_a_long_chain_stays_a_lower_bound():
    chain = [(agent, 1, agent + 1, 1) for agent in range(40)]
    assert 17 <= VertexCover().least_total(chain) <= 20
