"""CBS-TW as a whole: every improvement keeps the optimum, and the known traps are avoided."""

import dataclasses
import functools
import random

import numpy as np
import pytest

from mapftw_env._problem.episode import EpisodeState
from mapftw_env.generation import generate_instance
from mapftw_env.solvers import solve
from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._cbs import groups, joint, search, tree
from mapftw_env.solvers._cbs.options import ALL, PLAIN, Options
from mapftw_env.solvers._costs import FORBIDDEN, UNIT
from tests.support.cases import LATE_RULES, make_instance, shared_cases, tiny_instance
from tests.support.cbs import run_cbs
from tests.support.exhaustive import best_mean_cs
from tests.support.problems import problem_of

SWITCHES = [field.name for field in dataclasses.fields(Options)]
TREE_ONLY = Options(groups=False, joint=False)
VARIANTS = {
    "all": ALL,
    "plain": PLAIN,
    "tree only": TREE_ONLY,
    **{f"only {name}": dataclasses.replace(PLAIN, **{name: True}) for name in SWITCHES},
    **{f"no {name}": dataclasses.replace(ALL, **{name: False}) for name in SWITCHES},
}


def open_grid(height, width):
    return np.zeros((height, width), bool)


def corridor_swap(length, window=(5, 50), **options):
    ends = (0, 0), (0, length - 1)
    return make_instance(open_grid(1, length), (*ends, window), (*ends[::-1], window), **options)


def shuffled_state(instance, seed):
    """Mid-episode, with one agent having held its goal for a while."""
    rng = random.Random(seed)
    time = rng.randint(1, 2)
    positions, arrivals = instance.starts.copy(), np.full(instance.num_agents, -1, np.int32)
    if instance.on_goal == "stay" and not (positions == instance.goals[0]).all(axis=1).any():
        positions[0] = instance.goals[0]
    on_goal = (positions == instance.goals).all(axis=1)
    if instance.on_goal == "vanish" and on_goal.any():
        return EpisodeState.initial(instance)
    arrivals[on_goal] = rng.randint(0, time)
    return EpisodeState(instance, time, positions, arrivals)


@functools.cache
def tiny_case(seed):
    """A state, a rule, and the CS that the agents still present must lose, in cost units."""
    instance = tiny_instance(seed, shapes=((1, 5), (2, 3), (2, 4), (3, 3)))
    state = shuffled_state(instance, seed) if seed % 2 else EpisodeState.initial(instance)
    late = LATE_RULES[seed % 3]
    best = best_mean_cs(instance, late, state)
    return state, late, FORBIDDEN if best is None else (1 - best) * instance.num_agents * UNIT


def assert_encloses(bounds, optimum):
    rounding = 10
    assert bounds.lower <= optimum + rounding
    assert bounds.upper >= optimum - rounding


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_agrees_with_exhaustive_search(name):
    proven = 0
    for seed in range(90):
        state, late, optimum = tiny_case(seed)
        bounds = run_cbs(state, late, VARIANTS[name], budget=15_000)
        assert_encloses(bounds, optimum)
        proven += bounds.closed
    assert proven >= 60


def test_the_joint_search_alone_agrees_with_exhaustive_search(monkeypatch):
    monkeypatch.setattr(groups, "_HEAD_START", -(10**9))
    for seed in range(90):
        state, late, optimum = tiny_case(seed)
        bounds = run_cbs(state, late, Options(groups=False))
        assert bounds.closed
        assert_encloses(bounds, optimum)


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_the_improvements_keep_the_optimum_where_there_is_room_for_them(late, on_goal):
    """Barriers and chains of dependencies need more space than exhaustive search can cover."""
    compared = 0
    for seed in range(15):
        windows = ("tight", "mixed")[seed % 2]
        instance = generate_instance(7, 8, 0.15, windows, on_goal, seed=seed)
        simple = dataclasses.replace(PLAIN, avoidance=True)
        results = [run_cbs(instance, late, each, 60_000) for each in (simple, TREE_ONLY, ALL)]
        assert max(each.lower for each in results) <= min(each.upper for each in results)
        compared += all(each.closed for each in results)
    assert compared >= 8


@pytest.mark.parametrize("late", LATE_RULES)
def test_all_small_reference_cases_are_proven(late):
    for case in shared_cases("small"):
        plan = solve(case["instance"], "cbs", late=late)
        assert plan.status in ("optimal", "infeasible")
        assert plan.mean_cs == pytest.approx(case["optimum"][late])


@pytest.mark.parametrize("solver", ["cbs", "cbs-plain"])
def test_an_agent_makes_way_long_after_it_could_have_arrived(solver):
    """The constraint on its goal comes later than its arrival, and must still bind."""
    grid = open_grid(2, 8)
    grid[1] = np.arange(8) != 6
    instance = make_instance(grid, ((1, 6), (0, 6), (1, 11)), ((0, 0), (0, 7), (7, 9)))
    plan = solve(instance, solver)
    assert (plan.status, plan.arrivals) == ("optimal", [7, 7])
    assert plan.mean_cs == pytest.approx((0.4 + 1) / 2)


@pytest.mark.parametrize("horizon", [None, 10_000_000])
@pytest.mark.parametrize("length", [2, 5, 60])
@pytest.mark.parametrize("late", ["deliver", "forbid"])
def test_a_swap_in_a_dead_end_corridor_is_infeasible(length, horizon, late):
    plan = solve(corridor_swap(length, (5, 500), horizon=horizon), "cbs", late=late)
    assert plan.status == "infeasible"


def test_a_swap_in_a_dead_end_is_infeasible_among_many_agents():
    grid = open_grid(14, 12)
    grid[1] = True
    swap = [((0, 0), (0, 11), (9, 30)), ((0, 11), (0, 0), (9, 30))]
    crowd = [((2, col), (13, 11 - col), (20, 40)) for col in range(12)]
    assert run_cbs(make_instance(grid, *crowd, *swap, horizon=100_000)).lower == FORBIDDEN


def test_a_barrier_settles_a_rectangle_at_once():
    """All shortest paths of the two cross, in more ways than single constraints can rule out."""
    agents = ((0, 1), (20, 19), (38, 48)), ((1, 0), (19, 20), (38, 43))
    instance = make_instance(open_grid(21, 21), *agents)
    assert not run_cbs(instance, options=PLAIN, budget=20_000).closed
    bounds = run_cbs(instance, options=dataclasses.replace(PLAIN, mutex=True), budget=20_000)
    assert bounds.lower == bounds.upper == UNIT // 10


def test_a_barrier_settles_a_corridor_between_two_rooms():
    grid = open_grid(5, 13)
    grid[:, 4:9] = True
    grid[2] = False
    agents = ((2, 0), (2, 12), (12, 32)), ((2, 12), (2, 0), (12, 22))
    instance = make_instance(grid, *agents)
    bounds = run_cbs(instance, options=TREE_ONLY, budget=20_000)
    assert bounds.lower == bounds.upper == UNIT * 7 // 20  # the first waits 7 steps beside the door


def test_an_incumbent_is_proved_or_beaten():
    instance = generate_instance(12, 14, windows="tight", seed=3)
    best = run_cbs(instance)
    kept = run_cbs(instance, incumbent=best.paths)
    assert kept.lower == kept.upper == best.upper
    all_wait_first = [np.concatenate([path[:1], path]) for path in best.paths]
    beaten = run_cbs(instance, incumbent=all_wait_first)
    assert beaten.lower == beaten.upper == best.upper


def test_running_out_of_memory_proves_nothing(monkeypatch):
    monkeypatch.setattr(tree, "_MOST_BYTES", 0)
    monkeypatch.setattr(joint, "_MOST_LABELS", 8)
    for late in LATE_RULES:
        bounds = run_cbs(corridor_swap(4), late, budget=10**9)
        assert (bounds.lower, bounds.paths) == (0, None)


def test_plans_and_counted_work_are_the_same_in_every_run():
    problem = problem_of(generate_instance(16, 24, seed=1))
    runs = []
    for _ in range(2):
        bounds = Bounds(problem)
        runs.append((list(search(problem, bounds, 0)), [path.tolist() for path in bounds.paths]))
    assert runs[0] == runs[1]


def test_freeing_a_tree_in_the_background_leaves_its_answer_alone(monkeypatch):
    instance = generate_instance(num_agents=45, windows="tight", seed=2)
    expected = solve(instance, "cbs")
    monkeypatch.setattr(tree, "_MOST_NODES_TO_FREE_AT_ONCE", 0)
    assert expected.status == "optimal"
    assert solve(instance, "cbs") == expected
