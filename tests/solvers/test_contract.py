"""What every solver promises, checked against exhaustive search and reference optima."""

import csv
import functools
import gc
import math
import signal
import threading
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import EpisodeState, InputError, InvalidPlanError, check_plan, generate_instance
from mapftw_env.formats import load_instance
from mapftw_env.solvers import SOLVERS, SolveInterrupted, _run, _solve, solve
from tests.support.cases import (
    LATE_RULES,
    assert_no_false_claim,
    make_instance,
    shared_cases,
    shared_path,
    tiny_instance,
)
from tests.support.exhaustive import best_mean_cs

PROVERS = ("cbs", "sat", "ilp", "auto")
PROVEN = ("optimal", "infeasible")
PASSING_PLACE = make_instance(["...", "@.@"], ((0, 0), (0, 2), (2, 6)), ((0, 2), (0, 0), (2, 4)))


@functools.cache
def oracle(seed, late):
    return best_mean_cs(tiny_instance(seed), late)


class WorkClock:
    """A clock that only counted work moves, so that a limit means the same on a busy machine."""

    seconds = 0.0

    def timed(self, search):
        def steps(*arguments, **options):
            with closing(search(*arguments, **options)) as running:
                for work in running:
                    self.seconds += work * 1e-6 if work else 0.005  # no work: it waits for HiGHS
                    yield work

        return steps


@pytest.fixture
def work_clock(monkeypatch):
    clock, find_solver = WorkClock(), _solve.find_solver
    monkeypatch.setattr(_solve, "find_solver", lambda *given: clock.timed(find_solver(*given)))
    monkeypatch.setattr(_run, "tidy", clock.timed(_run.tidy))
    monkeypatch.setattr(_run, "working_clock", lambda: clock.seconds)
    return clock


def assert_keeps_the_contract(solver, late, cases):
    """Each case is a start and its optimum. Returns the plans."""
    plans = [solve(start, solver, 300 if solver in PROVERS else 0.03, late) for start, _ in cases]
    best_found = []
    for plan, (_, optimum) in zip(plans, cases, strict=True):
        assert_no_false_claim(plan, optimum)
        assert plan.status in PROVEN or solver not in PROVERS
        if optimum is not None:
            best_found.append(plan.mean_cs == pytest.approx(optimum))
    assert np.mean(best_found) >= 0.8
    return plans


def assert_replays(instance, plan):
    """The environment never blocks the plan, ends with its last action and pays its score."""
    env = gym.make("MAPFTW-v0", instance=instance)
    env.reset(seed=0)
    collected, endings = 0.0, []
    for actions in plan.actions:
        _, reward, terminated, truncated, info = env.step(actions)
        assert not info["blocked"].any()
        collected += reward
        endings.append(terminated or truncated)
    assert endings == [False] * (len(endings) - 1) + [True]
    assert collected == pytest.approx(plan.mean_cs, abs=1e-12)


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.usefixtures("work_clock")
def test_claims_agree_with_exhaustive_search_and_plans_replay(solver, late):
    cases = [(tiny_instance(seed), oracle(seed, late)) for seed in range(40)]
    for plan in assert_keeps_the_contract(solver, late, cases):
        if plan.paths is not None:
            assert_replays(plan.start.instance, plan)


@functools.cache
def mid_episode(seed, late):
    env = gym.make("MAPFTW-v0", instance=tiny_instance(100 + seed))
    env.reset(seed=seed)
    env.action_space.seed(seed)
    for _ in range(1 + seed % 4):
        if any(env.step(env.action_space.sample())[2:4]):
            break
    state = env.unwrapped.episode_state
    return state, best_mean_cs(state.instance, late, state)


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.usefixtures("work_clock")
def test_claims_from_mid_episode_states_agree_with_exhaustive_search(solver, late):
    assert_keeps_the_contract(solver, late, [mid_episode(seed, late) for seed in range(30)])


@pytest.mark.parametrize(
    ("solver", "share"), [("cbs", 0.8), ("ilp", 0.9), ("sat", 0.98), ("auto", 0.98)]
)
@pytest.mark.slow
@pytest.mark.usefixtures("work_clock")
def test_the_small_reference_cases_are_proven_within_a_second(solver, share):
    cases = shared_cases("small")
    for late in LATE_RULES:
        plans = [solve(case["instance"], solver, 1.0, late) for case in cases]
        for case, plan in zip(cases, plans, strict=True):
            assert_no_false_claim(plan, case["optimum"][late])
        assert sum(plan.status in PROVEN for plan in plans) >= share * len(cases)


@pytest.mark.slow
def test_auto_proves_the_paper_sized_and_outside_optima():
    for case in shared_cases("full") + shared_cases("outside"):
        plan = solve(case["instance"], time_limit=120)
        assert plan.status == "optimal", case["name"]
        assert_no_false_claim(plan, case["optimum"]["deliver"])


@pytest.mark.parametrize("solver", ["cbs", "sat", "ilp"])
def test_published_sums_of_arrival_times_are_met(solver):
    with shared_path("cases/published.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["agents"]) <= 20]
    for row in rows if solver != "ilp" else rows[:2]:
        scenario = shared_path(f"movingai/{row['map']}-random-{row['scenario']}.scen")
        instance = load_instance(scenario, num_agents=int(row["agents"]), windows=[0, 1000])
        plan = solve(instance, solver, 120)
        assert (plan.status, sum(plan.arrivals)) == ("optimal", int(row["best_known"]))


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_provers_agree_beyond_the_reach_of_exhaustive_search(late, on_goal):
    for seed in range(4):
        instance = generate_instance(size=8, num_agents=7, on_goal=on_goal, seed=seed)
        reference = solve(instance, "sat", late=late)
        assert reference.status in PROVEN
        for solver in ("cbs", "ilp", "lns"):
            assert_no_false_claim(solve(instance, solver, 0.3, late), reference.mean_cs)


@pytest.mark.parametrize("solver", PROVERS)
def test_a_swap_in_a_dead_end_corridor_is_infeasible(solver):
    corridor = make_instance(["...."], ((0, 0), (0, 3), (3, 8)), ((0, 3), (0, 0), (3, 8)))
    plan = solve(corridor, solver)
    assert plan.status == "infeasible"
    assert (plan.paths, plan.actions, plan.mean_cs) == (None, None, None)


@pytest.mark.parametrize("solver", PROVERS)
def test_a_generous_horizon_changes_nothing(solver):
    agents = ((0, 0), (0, 2), (0, 5e6)), ((0, 2), (0, 0), (0, 5e6))
    plan = solve(make_instance(["...", "@.@"], *agents), solver)
    assert (plan.status, sorted(plan.arrivals), len(plan.actions)) == ("optimal", [3, 4], 4)


@pytest.mark.parametrize("solver", ["cbs", "cbs-plain", "sat", "ilp", "auto"])
def test_the_same_seed_gives_the_same_plan(solver):
    agents = {"sat": 60, "auto": 60, "cbs": 20}.get(solver, 5)
    instance = generate_instance(num_agents=agents, seed=3)
    first, second = (solve(instance, solver, 120, seed=5) for _ in range(2))
    assert first.status == "optimal"
    assert first == second


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_hopeless_proof_ends_at_the_limit_with_an_honest_status_and_bound(solver, work_clock):
    instance = generate_instance(num_agents=200, windows="tight", seed=0)
    plan = solve(instance, solver, 0.5)
    assert 0.35 <= plan.seconds == work_clock.seconds <= 0.55
    assert plan.status == ("timeout" if plan.paths is None else "feasible")
    assert solve(instance, "lns", iterations=50).mean_cs < plan.upper_bound <= 1


def test_tidying_is_cut_short_at_the_limit(work_clock, monkeypatch):
    def endless(problem, paths):
        for _ in range(100):
            yield 20_000

    monkeypatch.setattr(_run, "tidy", work_clock.timed(endless))
    assert solve(PASSING_PLACE, time_limit=1.0).status == "optimal"
    assert 1.0 <= work_clock.seconds <= 1.1


@pytest.mark.parametrize("solver", SOLVERS)
def test_ctrl_c_stops_an_unlimited_search_and_keeps_the_best_answer(solver):
    instance = generate_instance(num_agents=120, windows="tight", seed=0)
    solve(instance, solver, 0.5)  # so that the signal does not land in the compiler
    gc.collect()  # nor in a finaliser of the compiler's garbage, where Python would drop it
    alarm = threading.Timer(0.4, signal.raise_signal, [signal.SIGINT])
    alarm.start()
    try:
        with pytest.raises(SolveInterrupted) as interruption:
            solve(instance, solver, math.inf)
    finally:
        alarm.cancel()
    plan = interruption.value.plan
    assert plan.status in ("feasible", "timeout")
    assert plan.paths is None or check_plan(instance, plan) == plan.mean_cs


def test_the_callback_sees_the_score_rise_and_the_bound_fall():
    seen = []
    plan = solve(generate_instance(num_agents=50, windows="tight", seed=1), callback=seen.append)
    scores = [progress.mean_cs for progress in seen if progress.mean_cs is not None]
    bounds = [progress.upper_bound for progress in seen]
    assert scores == sorted(scores)
    assert bounds == sorted(bounds, reverse=True)
    assert (scores[-1], bounds[-1]) == pytest.approx((plan.mean_cs, plan.mean_cs))


@pytest.mark.parametrize("solver", PROVERS)
def test_a_warm_start_is_improved_on(solver):
    dawdling = [
        [(0, 0), (0, 1), (1, 1), (1, 1), (1, 1), (0, 1), (0, 2)],
        [(0, 2), (0, 2), (0, 2), (0, 1), (0, 0)],
    ]
    assert solve(PASSING_PLACE, solver, warm_start=dawdling).mean_cs == 0.5


def test_an_invalid_warm_start_is_refused():
    with pytest.raises(InvalidPlanError, match="vertex conflict"):
        solve(PASSING_PLACE, warm_start=[[(0, 0), (0, 1), (0, 2)], [(0, 2), (0, 1), (0, 0)]])


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_agents_that_start_on_their_goals_take_one_step_to_be_paid(on_goal):
    instance = make_instance([".."], ((0, 0), (0, 0), (0, 0)), on_goal=on_goal)
    plan = solve(instance)
    assert (plan.status, plan.mean_cs, plan.actions.tolist()) == ("optimal", 1.0, [[0]])
    assert_replays(instance, plan)


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_a_window_already_missed_is_infeasible_under_forbid(on_goal):
    instance = make_instance([".."], ((0, 0), (0, 1), (0, 2)), on_goal=on_goal)
    arrived_late = EpisodeState(instance, 3, np.array([[0, 1]]), np.array([3]))
    assert solve(arrived_late, late="forbid").status == "infeasible"
    assert solve(arrived_late, late="deliver").mean_cs == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "cbz"}, "did you mean 'cbs'"),
        ({"late": "drop"}, "unknown late rule"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"seed": -1}, "seed"),
        ({"iterations": 5}, "iterations"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(PASSING_PLACE, **arguments)


@pytest.mark.parametrize(
    ("time", "positions", "arrivals"),
    [
        (0, [[0, 0], [9, 9]], [-1, -1]),
        (0, [[0, 0], [1, 0]], [-1, -1]),
        (0, [[0, 1], [0, 1]], [-1, -1]),
        (1, [[0, 2], [0, 1]], [2, -1]),
        (99, [[0, 0], [0, 2]], [-1, -1]),
        (0, [[0, 0]], [-1]),
    ],
)
def test_an_impossible_state_never_reaches_a_kernel(time, positions, arrivals):
    with pytest.raises(InputError, match="state"):
        solve(EpisodeState(PASSING_PLACE, time, np.array(positions), np.array(arrivals)))
