"""The parts of the MaxSAT solver, each against a slow and obvious twin."""

import itertools
import random
from contextlib import closing

import numpy as np
import pytest
from pysat.solvers import Minisat22

from mapftw_env import generate_instance
from mapftw_env.solvers import solve
from mapftw_env.solvers._costs import UNIT
from mapftw_env.solvers._problem import count_vertices, shortest_arrivals
from mapftw_env.solvers._random import random_state
from mapftw_env.solvers._sat import corridors, refinement, relaxation, separation
from mapftw_env.solvers._sat.blockades import find_blockade
from mapftw_env.solvers._sat.formula import Formula
from mapftw_env.solvers._sat.hitting_problem import heights_of, make_hitting_problem
from mapftw_env.solvers._sat.hitting_proof import prove_cheapest
from mapftw_env.solvers._sat.hitting_walk import cheapest_found
from mapftw_env.solvers._sat.ladders import Ladder, Totalizer
from mapftw_env.solvers._work import finish
from tests.support.cases import LATE_RULES, assert_no_false_claim, make_instance, tiny_instance
from tests.support.exhaustive import best_mean_cs
from tests.support.problems import problem_of, successors_of


@pytest.fixture
def without_incumbent(monkeypatch):
    """Small instances would otherwise be closed before the formula is needed."""
    monkeypatch.setattr(refinement, "_WORK_FOR_AN_INCUMBENT_PER_AGENT", 0)
    monkeypatch.setattr(separation, "_LEAST_SHARED_NODES_IN_A_CROSSING", 0)
    monkeypatch.setattr(corridors, "_LEAST_VERTICES", 0)


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.usefixtures("without_incumbent")
def test_both_minimisers_agree_with_exhaustive_search(monkeypatch, late):
    for seed in range(200, 240):
        instance = tiny_instance(seed)
        optimum = best_mean_cs(instance, late)
        for most_splits in (-1, 10**9):
            monkeypatch.setattr(refinement, "_MOST_SPLITS", most_splits)
            plan = solve(instance, "sat", late=late)
            assert plan.status in ("optimal", "infeasible")
            assert_no_false_claim(plan, optimum)


@pytest.mark.usefixtures("without_incumbent")
def test_the_minimisers_agree_on_real_valued_windows_in_a_crowd(monkeypatch):
    for seed in range(6):
        base, rng = generate_instance(size=10, num_agents=12, seed=seed), random.Random(seed)
        windows = [(early * 0.8, last * rng.uniform(0.8, 1)) for early, last in base.windows]
        instance = make_instance(base.grid, *zip(base.starts, base.goals, windows, strict=True))
        plans = []
        for most_splits in (-1, 10**9):
            monkeypatch.setattr(refinement, "_MOST_SPLITS", most_splits)
            plans.append(solve(instance, "sat"))
        assert [plan.status for plan in plans] == ["optimal", "optimal"]
        assert plans[0].mean_cs == pytest.approx(plans[1].mean_cs, abs=1e-9)


def test_agents_that_must_cross_on_a_large_open_map_lose_one_step():
    agents = ((0, 1), (99, 98), (0, 1000)), ((1, 0), (98, 99), (0, 1000))
    plan = solve(make_instance(["." * 100] * 100, *agents), "sat")
    assert (plan.status, sorted(plan.arrivals)) == ("optimal", [196, 197])


def test_one_agent_waits_until_the_other_has_left_a_long_corridor():
    grid = ["." + "@" * 38 + ".", "." * 40, "." + "@" * 38 + "."]
    agents = ((0, 0), (2, 39), (0, 1000)), ((0, 39), (2, 0), (0, 1000))
    plan = solve(make_instance(grid, *agents), "sat")
    assert (plan.status, sorted(plan.arrivals)) == ("optimal", [41, 81])


@pytest.mark.usefixtures("without_incumbent")
def test_an_agent_goes_round_a_corridor_when_waiting_takes_longer():
    lane, walls = "." * 10, "." + "@" * 8 + "."
    agents = ((2, 0), (2, 9), (0, 1000)), ((4, 9), (4, 0), (0, 1000))
    plan = solve(make_instance([lane, walls, walls, lane, walls], *agents), "sat")
    assert (plan.status, list(plan.arrivals)) == ("optimal", [13, 11])


def test_running_out_of_room_claims_nothing(monkeypatch):
    monkeypatch.setattr(relaxation, "_MOST_CLAUSES", 100)
    instance = generate_instance(num_agents=60, windows="tight", seed=0)
    plan = solve(instance, "sat")
    assert plan.status == "feasible"
    assert plan.mean_cs < plan.upper_bound


def naive_arrival(problem, agent, parked_from):
    """The earliest arrival, waits allowed, with others on their goals from the given times."""
    here = {int(problem.starts[agent])}
    for time in range(count_vertices(problem)):
        here -= {problem.goals[other] for other, since in parked_from.items() if since <= time}
        if problem.goals[agent] in here:
            return time
        here |= {to for vertex in here for to in successors_of(problem, vertex)}
    return np.inf


def test_a_blockade_is_found_just_when_there_is_one_and_is_true():
    found = 0
    for seed in range(30):
        problem = problem_of(generate_instance(size=8, num_agents=12, density=0.3, seed=seed))
        deadlines = (shortest_arrivals(problem) + seed % 4).tolist()
        for agent, deadline in enumerate(deadlines):
            others = {other: time for other, time in enumerate(deadlines) if other != agent}
            blockade = find_blockade(problem, agent, deadlines)
            assert (blockade is None) == (naive_arrival(problem, agent, others) <= deadline)
            if blockade is not None:
                found += 1
                assert all(time >= deadlines[who] for who, time in blockade.items())
                own_time = blockade.pop(agent)
                assert naive_arrival(problem, agent, blockade) > own_time
    assert found > 20


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_totalizer_counts(size):
    with closing(Formula()) as formula:
        inputs = [formula.new_variables(1) for _ in range(size)]
        count = Totalizer(formula, inputs)
        for signs in itertools.product((1, -1), repeat=size):
            fixed = [sign * literal for sign, literal in zip(signs, inputs, strict=True)]
            for least in range(1, size + 1):
                fewer = finish(formula.solve([*fixed, -count.at_least(least)]))
                assert fewer == (signs.count(1) < least)


def test_a_slice_ends_where_pysat_misreads_its_budget(monkeypatch):
    set_budget = Minisat22.prop_budget
    monkeypatch.setattr(Minisat22, "prop_budget", lambda self, low: set_budget(self, 7 << 32 | low))
    monkeypatch.setattr("mapftw_env.solvers._sat.formula._BUDGET_MAY_FAIL", True)
    with closing(Formula()) as formula:
        # Ten pigeons in nine holes take MiniSat millions of propagations to refute.
        seats = formula.new_variables(90) + np.arange(90).reshape(10, 9)
        is_excused = formula.new_variables(1)
        formula.add_rows(np.column_stack([seats, np.full(10, is_excused)]))
        for one, other in itertools.combinations(seats, 2):
            formula.add_rows(-np.column_stack([one, other]))
        assert finish(formula.solve([-is_excused], budget=100)) is None
        assert finish(formula.solve([is_excused])) is True


@pytest.mark.parametrize("seed", range(15))
def test_the_cheapest_hitting_set_is_found_and_proven(seed):
    rng = random.Random(seed)
    weights = [[UNIT // rng.randint(5, 20) for _ in range(3)] for _ in range(6)]
    ladders = [Ladder(((0, weight) for weight in row), who) for who, row in enumerate(weights)]
    for ladder in ladders:
        ladder.rung(2)
    members = (rng.sample(range(6), rng.randint(2, 3)) for _ in range(12))
    cores = [{agent: rng.randrange(3) for agent in agents} for agents in members]

    def cost(heights):
        hits_all = all(any(heights[who] > rung for who, rung in core.items()) for core in cores)
        paid = (sum(row[:height]) for row, height in zip(weights, heights, strict=True))
        return sum(paid) if hits_all else np.inf

    optimum = min(map(cost, itertools.product(range(4), repeat=6)))
    sets = make_hitting_problem(cores, ladders)
    walked, _ = cheapest_found(sets, sets.first_column[:-1].copy(), 2000, 0, random_state(seed))
    proof = finish(prove_cheapest(sets, sets.first_column[1:], None))
    assert cost(heights_of(sets, walked)) == optimum
    assert cost(heights_of(sets, proof.top)) == proof.lower == optimum
