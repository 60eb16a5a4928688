"""The anytime solver and its fallback. `solve` checks every plan that it returns."""

import functools
import itertools
import math
import tracemalloc

import numpy as np
import pytest

from mapftw_env import Instance, generate_instance
from mapftw_env.solvers import solve
from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._costs import FORBIDDEN, UNIT
from mapftw_env.solvers._lns import restarts, search
from mapftw_env.solvers._lns.aisles import plan_by_aisles
from mapftw_env.solvers._lns.fallback import fall_back
from mapftw_env.solvers._lns.lacam import Lacam
from mapftw_env.solvers._lns.negotiation import passes
from mapftw_env.solvers._lns.prioritised import Prioritised
from mapftw_env.solvers._search.reservations import empty_table
from mapftw_env.solvers._work import finish
from tests.support.cases import LATE_RULES, make_instance, shared_cases, tiny_cases
from tests.support.exhaustive import best_mean_cs
from tests.support.problems import checked_cs, problem_of

optimum_of = functools.cache(best_mean_cs)


def lns(instance, iterations, **options):
    return solve(instance, "lns", math.inf, iterations=iterations, **options)


@pytest.mark.parametrize("late", ["deliver", "forbid"])
@pytest.mark.slow
def test_lacam_finds_a_plan_exactly_when_there_is_one(late):
    outcomes = set()
    for instance in tiny_cases(60):
        if not (instance.starts != instance.goals).any():
            continue
        run = Lacam(problem_of(instance, late), seed=0, tries=500_000)
        while run.is_running:
            run.advance()
        is_feasible = optimum_of(instance, late) is not None
        assert (run.is_solved, run.is_exhausted) == (is_feasible, not is_feasible)
        if is_feasible:
            checked_cs(instance, run.best_paths(), late)
        outcomes.add(is_feasible)
    assert outcomes == {True, False}


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.slow
def test_tiny_instances_get_a_true_answer_and_mostly_the_best(late):
    gaps = []
    for instance in tiny_cases(60):
        optimum, plan = optimum_of(instance, late), lns(instance, 300, late=late)
        assert (plan.status == "infeasible") == (optimum is None)
        if optimum is not None:
            gaps.append(optimum - plan.mean_cs)
            assert (plan.status == "optimal") == (plan.mean_cs >= plan.upper_bound - 1e-12)
            assert plan.upper_bound >= optimum - 1e-9
    assert min(gaps) > -1e-9
    assert np.mean(np.array(gaps) < 1e-9) > 0.85


def test_two_agents_cannot_swap_in_a_dead_end_however_long_the_horizon():
    agents = (((0, 0), (0, 3), (3, 9)), ((0, 3), (0, 0), (3, 9)))
    assert lns(make_instance(["...."], *agents, horizon=10_000_000), 0).status == "infeasible"


@pytest.mark.parametrize(
    ("kind", "size", "agents"),
    [("random", 8, 40), ("random", 32, 600), ("maze", 32, 330), ("warehouse", 32, 450)],
)
@pytest.mark.slow
def test_a_dense_crowd_is_delivered_by_the_horizon(kind, size, agents):
    instance = generate_instance(size=size, num_agents=agents, map=kind, seed=1)
    assert solve(instance, "lns", 120, iterations=0).status == "feasible"


def test_a_crowd_is_delivered_where_negotiation_has_no_room(monkeypatch):
    monkeypatch.setattr(passes, "_MOST_BYTES", 0)
    instance = generate_instance(size=32, num_agents=350, seed=1)
    assert solve(instance, "lns", 120, iterations=1000).status == "feasible"


@pytest.mark.slow
def test_restarts_lift_a_crowd_far_above_what_neighbourhoods_reach(monkeypatch):
    instance = generate_instance(num_agents=400, seed=1)
    plan = lns(instance, 10_000)
    assert lns(instance, 10_000).paths == plan.paths
    monkeypatch.setattr(restarts, "_MOST_HELD_UP_WITHOUT", 400)
    assert plan.mean_cs > lns(instance, 10_000).mean_cs + 0.1


def test_the_fallback_works_off_lateness():
    instance = generate_instance(size=32, num_agents=300, map="warehouse", seed=0)
    problem = problem_of(instance)
    bounds = Bounds(problem)
    list(itertools.islice(fall_back(problem, bounds, 0), 1000))
    assert checked_cs(instance, bounds.paths) == pytest.approx(1 - bounds.upper / UNIT / 300)


def test_one_window_is_given_up_to_save_several():
    # The most urgent agent would park in the only door before the other two are through.
    instance = make_instance(
        ["....@...", "........", "....@..."],
        ((0, 3), (1, 4), (2, 2)),
        ((1, 1), (1, 7), (6, 6)),
        ((1, 0), (1, 6), (6, 6)),
    )
    for late in ("deliver", "abandon"):
        assert lns(instance, 200, late=late).mean_cs == pytest.approx(2 / 3)


def test_it_stops_by_itself_on_meeting_the_bound():
    instance = generate_instance(num_agents=40, windows="loose", seed=0)
    plan = solve(instance, "lns", 120)
    assert (plan.status, plan.mean_cs) == ("optimal", 1)


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
@pytest.mark.parametrize("late", ["deliver", "abandon"])
def test_more_iterations_do_better_and_the_same_number_repeats_the_plan(late, on_goal):
    instance = generate_instance(size=16, num_agents=60, on_goal=on_goal, seed=2)
    first, longer = lns(instance, 0, late=late), lns(instance, 1500, late=late)
    assert first.mean_cs < longer.mean_cs
    assert lns(instance, 1500, late=late).paths == longer.paths
    assert lns(instance, 1500, late=late, seed=1).paths != longer.paths


@pytest.mark.parametrize("late", ["deliver", "abandon"])
def test_every_plan_offered_is_valid_while_the_tables_grow(late):
    instance = generate_instance(size=24, num_agents=140, seed=3)
    problem, scores = problem_of(instance, late), []

    def check():
        if bounds.paths is not None:
            scores.append(checked_cs(instance, bounds.paths, late))
            assert scores[-1] == pytest.approx(1 - bounds.upper / UNIT / 140)

    bounds = Bounds(problem, check)
    assert all(work >= 0 for work in search(problem, bounds, 0, iterations=4000))
    assert len(scores) > 5


def test_it_takes_over_a_better_plan_from_another_search():
    instance = generate_instance(num_agents=200, seed=0)
    problem = problem_of(instance)
    ahead, bounds = Bounds(problem), Bounds(problem)
    list(search(problem, ahead, 1, iterations=2000))
    steps = search(problem, bounds, 0, iterations=600)
    while bounds.upper == FORBIDDEN:
        next(steps)
    list(itertools.islice(steps, 4))
    assert ahead.upper < bounds.upper
    bounds.offer(ahead.paths)
    list(steps)
    assert bounds.upper < ahead.upper


def test_it_continues_from_a_warm_start():
    instance = generate_instance(num_agents=200, seed=0)
    start = lns(instance, 2000)
    assert lns(instance, 500).mean_cs < start.mean_cs
    assert lns(instance, 500, warm_start=start.paths).mean_cs > start.mean_cs


def test_a_generous_horizon_costs_no_memory():
    crowd = generate_instance(size=8, num_agents=35, seed=1)
    lns(crowd, 50)  # compiling allocates too
    roomy = Instance(crowd.grid, crowd.starts, crowd.goals, crowd.windows, horizon=10_000_000)
    tracemalloc.start()
    try:
        assert lns(roomy, 50).status == "feasible"
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_the_reference_optima_are_approached_and_never_beaten():
    cases = shared_cases("full")
    gaps = [case["optimum"]["deliver"] - lns(case["instance"], 500).mean_cs for case in cases]
    assert min(gaps) > -1e-9
    assert np.mean(gaps) < 0.005


def test_agents_parked_in_aisles_wall_nobody_off():
    shelves, aisle = ("." + "@" * 8) * 4 + ".", "." * 37
    grid = ["." * 8 + row + "." * 8 for row in [aisle, shelves, shelves] * 7 + [aisle]]
    drawn = generate_instance(map=grid, num_agents=160, seed=0)
    instance = Instance(grid, drawn.starts, drawn.goals, [(0, 1000)] * 160)
    problem = problem_of(instance)
    by_aisles = Prioritised(problem, finish(plan_by_aisles(problem, seed=0, most_left_out=0.05)))
    while not (by_aisles.is_solved or by_aisles.is_stuck):
        by_aisles.advance()
    finish(fall_back(problem, by_lacam := Bounds(problem), seed=0))
    assert checked_cs(instance, by_aisles.paths()) > checked_cs(instance, by_lacam.paths)
    by_urgency = Prioritised(problem, empty_table(problem, 0))
    for _ in range(3):
        by_urgency.advance()
    assert by_urgency.share_left_out > 0.05
