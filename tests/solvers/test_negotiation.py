"""Negotiated congestion: its routes against a naive search, and its plans against the checker."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from mapftw_env import EpisodeState, Instance, generate_instance
from mapftw_env.solvers import solve
from mapftw_env.solvers._lns.negotiation import fits_in_memory, negotiate, passes
from mapftw_env.solvers._lns.negotiation.congestion import MOST_COST, decay, make_congestion
from mapftw_env.solvers._lns.negotiation.routing import make_router
from tests.support.cases import (
    LATE_RULES,
    as_graph_instance,
    make_instance,
    tiny_cases,
    tiny_graph_instance,
)
from tests.support.exhaustive import best_mean_cs, exact_cs
from tests.support.problems import checked_cs, problem_of, successors_of

ON_BOTH_KINDS = pytest.mark.parametrize(
    "converted", [lambda grid: grid, lambda grid: as_graph_instance(grid, 0)], ids=["grid", "graph"]
)


def negotiated(problem, seed=0, **options):
    steps = negotiate(problem, seed, **options)
    try:
        while True:
            assert next(steps) > 0
    except StopIteration as end:
        return end.value


def take_turns(problem, congestion, agents, cs_weight):
    sweep = np.zeros(1, passes._SWEEP)
    passes._take_turns(
        problem, congestion, make_router(congestion, 16, 0), cs_weight, np.array(agents), sweep
    )
    assert sweep["turn"][0] == len(agents)


def used_in_step(layout, origin, target):
    """The cell entered and the edge paid for, then on a graph the opposite arc."""
    if origin == target:
        return [target]
    arcs = range(layout.arc_begin[target], layout.arc_begin[target + 1])
    [arc] = [arc for arc in arcs if layout.origins[arc] == origin]
    return [target, *(each for each in layout.resources[arc] if each >= 0)]


def used_by(layout, route, most_per_step=3):
    steps = enumerate(pairwise(route), 1)
    return [(t, each) for t, step in steps for each in used_in_step(layout, *step)[:most_per_step]]


def with_graphs(count):
    graphs = map(tiny_graph_instance, range(count))
    return tiny_cases(count) + [x for x in graphs if not EpisodeState.initial(x).vanished.any()]


def total_cost(instance, late, layout, costs, route, goal, cs_weight):
    """What agent 0 pays for `route`, straight from the rules."""
    away = [time for time, cell in enumerate(route) if cell != goal]
    arrival = math.inf if route[-1] != goal else max(away, default=-1) + 1
    if arrival > {"deliver": instance.horizon, "forbid": instance.windows[0, 1]}.get(
        late, math.inf
    ):
        return math.inf
    cs = 0 if arrival == math.inf else float(exact_cs(arrival, *instance.windows[0]))
    return sum(int(costs[at]) for at in used_by(layout, route, 2)) + cs_weight * (1 - cs)


def all_routes(problem, congestion, route):
    """Agent 0's routes that begin with `route`, as vertices."""
    if len(route) == len(congestion.costs) or (problem.vanish and route[-1] == problem.goals[0]):
        yield congestion.layout.cells[route].tolist()
        return
    for vertex in (route[-1], *successors_of(problem, route[-1])):
        yield from all_routes(problem, congestion, [*route, vertex])


@pytest.mark.parametrize("late", LATE_RULES)
def test_no_route_is_cheaper_than_the_one_chosen(late):
    rng, found = np.random.default_rng(0), 0
    for instance in with_graphs(30):
        problem, cs_weight = problem_of(instance, late), float(rng.choice([0, 300, 3000]))
        congestion = make_congestion(problem, min(instance.horizon, 5) + 1)
        # Nothing is cheaper than a collision, so the search cannot settle for good enough.
        congestion.history[:] = rng.integers(800, 3000, congestion.history.shape)
        decay(congestion, 0, len(congestion.costs))
        costs, goal = congestion.costs.copy(), congestion.layout.cells[problem.goals[0]]
        routes = list(all_routes(problem, congestion, [problem.starts[0]]))
        totals = [
            total_cost(instance, late, congestion.layout, costs, route, goal, cs_weight)
            for route in routes
        ]
        take_turns(problem, congestion, [0], cs_weight)
        if min(totals) == math.inf:
            assert congestion.lengths[0] == 0
        else:
            chosen = routes.index(congestion.routes[0, : congestion.lengths[0]].tolist())
            assert totals[chosen] == pytest.approx(min(totals))
            found += 1
    assert found > 20


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@ON_BOTH_KINDS
def test_the_users_are_those_of_the_present_routes(on_goal, converted):
    instance = generate_instance(size=(6, 9), num_agents=35, on_goal=on_goal, seed=0)
    problem = problem_of(converted(instance))
    congestion = make_congestion(problem, 20)
    for _ in range(5):
        decay(congestion, 0, 20)
        take_turns(problem, congestion, range(35), 1000.0)
    routes = [congestion.routes[agent, : congestion.lengths[agent]].tolist() for agent in range(35)]
    counted = Counter(at for route in routes for at in used_by(congestion.layout, route))
    assert max(counted.values()) > 1
    assert {tuple(at): congestion.users[*at] for at in np.argwhere(congestion.users)} == counted


@pytest.mark.parametrize("late", ["deliver", "abandon"])
@ON_BOTH_KINDS
def test_a_narrow_band_never_reads_what_earlier_searches_left(late, converted):
    instance = generate_instance(size=(40, 7), num_agents=100, density=0.1, seed=0)
    problem, outcomes = problem_of(converted(instance), late), []
    for leftover in (0, MOST_COST):
        congestion = make_congestion(problem, 150)
        decay(congestion, 0, 150)
        router = make_router(congestion, 1, 0)
        for agent in [*range(100)] * 3:
            router.cost_to_come[:], sweep = leftover, np.zeros(1, passes._SWEEP)
            passes._take_turns(problem, congestion, router, 300.0, np.array([agent]), sweep)
        outcomes.append(congestion.routes)
    assert (outcomes[0] == outcomes[1]).all()
    assert (congestion.routes[:, 0] == congestion.layout.cells[problem.starts]).all()
    assert all(used_by(congestion.layout, route) for route in congestion.routes.tolist())


def test_costs_saturate_and_never_open_a_wall():
    problem = problem_of(make_instance([".@.", "..."], ((0, 0), (0, 2), (4, 9))))
    congestion = make_congestion(problem, 6)
    congestion.users[:], congestion.history[:] = 60_000, 65_535
    decay(congestion, 0, 6)
    assert (congestion.costs == MOST_COST).all()
    take_turns(problem, congestion, [0], 1000.0)
    assert congestion.lengths[0] == 0


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("half_life", [0, 3])
@pytest.mark.slow
def test_tiny_instances_get_a_valid_plan_if_any_and_nearly_always_one(late, half_life):
    outcomes = Counter()
    for instance in with_graphs(35):
        paths = negotiated(problem_of(instance, late), half_life=half_life)
        optimum = best_mean_cs(instance, late)
        outcomes[optimum is not None, paths is not None] += 1
        if paths is not None:
            assert checked_cs(instance, paths, late) <= optimum + 1e-9
    assert outcomes[True, False] <= 0.05 * outcomes[True, True]


@pytest.mark.parametrize("late", ["deliver", "abandon"])
@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_a_crowd_is_planned_from_the_middle_of_an_episode(late, on_goal):
    instance = generate_instance(size=(12, 20), num_agents=90, on_goal=on_goal, seed=0)
    state = solve(instance, "lns", iterations=100).to_episode().state_at(9)
    problem = problem_of(state, late)
    paths = negotiated(problem, half_life=3)
    assert checked_cs(state, paths, late) > state.satisfaction.mean() > 0


@ON_BOTH_KINDS
def test_patience_buys_satisfaction(converted):
    instance = converted(generate_instance(num_agents=300, seed=1))
    problem = problem_of(instance)
    scores = [checked_cs(instance, negotiated(problem, half_life=each)) for each in (0, 3, 30)]
    assert scores[0] < scores[1] < scores[2]


def test_routes_grow_longer_after_a_failure():
    # Two rooms swap their crowds through one door, which takes longer than a first run allows.
    grid = ["." * 15 + ("." if row == 7 else "@") + "." * 15 for row in range(15)]
    left = [(row, column) for row in range(15) for column in range(15) if (row + column) % 2]
    starts = left + [(row, column + 16) for row, column in left]
    goals = starts[len(left) :] + left
    instance = Instance(grid, starts, goals, [(0, 1)] * len(starts), horizon=1_000_000)
    problem = problem_of(instance)
    assert negotiated(problem) is None
    assert checked_cs(instance, negotiated(problem, failures=1)) == 0


def test_only_the_map_and_not_the_horizon_decides_what_fits():
    small = generate_instance(size=128, num_agents=5, seed=0)
    roomy = Instance(small.grid, small.starts, small.goals, small.windows, horizon=10_000_000)
    assert fits_in_memory(problem_of(roomy))
    assert not fits_in_memory(problem_of(generate_instance(size=512, num_agents=5, seed=0)))
