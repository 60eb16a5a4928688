"""Every solver on graphs with one-way arcs, odd cycles, hubs and traps."""

import functools
from contextlib import closing

import numpy as np
import pytest

from mapftw_env import EpisodeState, Graph, InputError, Instance
from mapftw_env.solvers import SOLVERS, _cbs, _ilp, _lns, _sat, solve
from mapftw_env.solvers._bounds import Bounds
from mapftw_env.solvers._cbs import groups
from mapftw_env.solvers._cbs.options import Options
from mapftw_env.solvers._costs import FORBIDDEN, UNIT
from mapftw_env.solvers._ilp import widening
from mapftw_env.solvers._lns import first_plan
from mapftw_env.solvers._problem import shortest_arrivals, total_cost
from mapftw_env.solvers._sat import corridors, refinement, relaxation, separation
from mapftw_env.solvers._work import finish, spend
from tests.support.cases import (
    LATE_RULES,
    assert_no_false_claim,
    corridor_instance,
    hub_instance,
    ring_instance,
    shared_cases,
    tiny_graph_instance,
)
from tests.support.exhaustive import best_mean_cs
from tests.support.problems import checked_cs, problem_of
from tests.support.roads import road_network
from tests.support.wandering import wandered

SMALL_STEPS = [
    (relaxation, "_LEAST_LEVELS_PER_WIDENING", 1),
    (corridors, "_LEAST_VERTICES", 0),
    (separation, "_LEAST_SHARED_NODES_IN_A_CROSSING", 0),
]
# Searches, with the settings that make tiny instances take the paths that large ones do.
SEARCHES = {
    "tree": (functools.partial(_cbs.search, options=Options(groups=False, joint=False)), []),
    "groups": (_cbs.search, []),
    "joint": (_cbs.search, [(groups, "_HEAD_START", -(10**9))]),
    "oll": (_sat.prove, [*SMALL_STEPS, (refinement, "_MOST_SPLITS", 10**9)]),
    "hitting sets": (_sat.prove, [*SMALL_STEPS, (refinement, "_MOST_SPLITS", -1)]),
    "widening": (_ilp.search, [(widening, "_TINY_NODES", 0), (widening, "_SMALL_SECONDS", 60.0)]),
    "crowd": (functools.partial(_lns.search, iterations=50), [(first_plan, "_MOST_HEAD_START", 0)]),
}
INCOMPLETE = ("tree", "crowd")


def searched(name, state, late, budget):
    """The bounds that one of `SEARCHES` reaches, and the checker's score for its plan."""
    search, settings = SEARCHES[name]
    problem = problem_of(state, late)
    bounds = Bounds(problem)
    bounds.prove(total_cost(problem, shortest_arrivals(problem)))
    with pytest.MonkeyPatch.context() as patch, closing(search(problem, bounds, 0)) as steps:
        for setting in settings:
            patch.setattr(*setting)
        if not bounds.closed:
            finish(spend(steps, budget))
    return bounds, bounds.paths and checked_cs(state, bounds.paths, late)


def as_cost(state, mean_cs):
    """What the agents still present lose."""
    if mean_cs is None:
        return FORBIDDEN
    collected = mean_cs * len(state.arrivals) - state.satisfaction[state.vanished].sum()
    return (np.count_nonzero(~state.vanished) - collected) * UNIT


def assert_true_bounds(name, state, late, optimum):
    bounds, score = searched(name, state, late, 30_000 if name in INCOMPLETE else 10**8)
    assert bounds.lower - 10 <= as_cost(state, optimum) <= bounds.upper + 10
    assert bounds.upper == pytest.approx(as_cost(state, score), abs=10)
    assert bounds.closed or name in INCOMPLETE


@functools.cache
def tiny_case(make, seed):
    """A state, mid-episode for most seeds, with a rule and its optimum."""
    state = wandered(EpisodeState.initial(make(seed)), seed % 3, seed)
    late = ("abandon", "deliver", "abandon", "forbid")[seed % 4]
    if state.vanished.all() or (late == "forbid" and state.vanished.any()):
        return tiny_case(make, seed + 1_000_001)
    return state, late, best_mean_cs(state.instance, late, state)


@pytest.mark.parametrize("name", SEARCHES)
def test_each_search_agrees_with_exhaustive_search(name):
    for make, count in ((tiny_graph_instance, 72), (ring_instance, 24), (hub_instance, 6)):
        for seed in range(count):
            assert_true_bounds(name, *tiny_case(make, seed))


@pytest.mark.parametrize("most_delay", [2, 64])
def test_corridor_clauses_rule_out_no_best_plan(monkeypatch, most_delay):
    monkeypatch.setattr(corridors, "_MOST_DELAY", most_delay)
    for seed in range(60):
        assert_true_bounds("oll", *tiny_case(corridor_instance, seed))


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_solver_makes_a_false_claim(solver):
    for make in (tiny_graph_instance, ring_instance, hub_instance):
        for seed in range(6):
            state, late, optimum = tiny_case(make, seed)
            assert_no_false_claim(solve(state, solver, 0.1, late, **quick(solver)), optimum)


@pytest.mark.parametrize("late", LATE_RULES)
def test_searches_agree_beyond_the_reach_of_exhaustive_search(late):
    for seed in range(6):
        state = EpisodeState.initial(road_network(seed, spokes=8 * (seed % 2)))
        results = [searched(name, state, late, 300_000)[0] for name in SEARCHES]
        assert max(each.lower for each in results) == min(each.upper for each in results)


@pytest.mark.parametrize("solver", SOLVERS)
def test_agents_take_turns_at_a_hub_of_fifty_spokes(solver):
    star = Graph(range(51), [(0, leaf) for leaf in range(1, 51)])
    plan = solve(
        Instance.from_graph(star, [1, 2, 3], [2, 50, 4], [(2, 12)] * 3), solver, **quick(solver)
    )
    assert sorted(plan.arrivals) == [2, 3, 4]


def quick(solver):
    return {"iterations": 50} if solver == "lns" else {}


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_agent_is_given_up_in_a_trap_to_let_another_by(solver):
    graph = Graph(["a", "b", "c", "pit"], [("a", "b"), ("b", "c")], [("b", "pit")])
    instance = Instance.from_graph(graph, ["a", "b"], ["c", "a"], [(2, 3), (0, 0.5)], horizon=10**6)
    plan = solve(instance, solver, late="abandon", **quick(solver))
    assert plan.paths == [["a", "b", "c"], ["b", "pit"]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_agent_in_a_trap_makes_way_if_it_may_be_abandoned(solver):
    graph = Graph(["a", "b", "c", "d"], [("b", "c"), ("c", "d")], [("a", "b")])
    instance = Instance.from_graph(graph, ["a", "d"], ["a", "c"], [(5, 9)] * 2, horizon=9)
    state = EpisodeState(instance, 2, np.array([2, 3]), np.array([-1, -1]))
    assert solve(state, solver).status == "infeasible"
    plan = solve(state, solver, late="abandon", **quick(solver))
    assert (plan.status, plan.mean_cs, plan.paths) == ("optimal", 0.5, [["c", "b"], ["d", "c"]])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_full_one_way_ring_rotates(solver):
    ring = Graph(range(3), arcs=[(0, 1), (1, 2), (2, 0)])
    plan = solve(Instance.from_graph(ring, [0, 1, 2], [2, 0, 1], [(2, 4)] * 3), solver)
    assert (plan.status, plan.actions.tolist()) == ("optimal", [[1, 1, 1]] * 2)


def test_a_graph_needs_no_moves():
    instance = Instance.from_graph(Graph(["a", "b"]), ["a"], ["a"], [(0, 0)])
    assert solve(instance).paths == [["a"]]


def test_a_warm_start_is_given_in_ids():
    line = Instance.from_graph(Graph([7, 0, "end"], [(7, 0), (0, "end")]), [7], ["end"], [(2, 4)])
    assert solve(line, warm_start=[[7, 7, 0, "end"]]).paths == [[7, 0, "end"]]
    with pytest.raises(InputError, match="vertex ids"):
        solve(line, warm_start=[[(0, 0)]])


def test_a_crowd_on_one_way_lanes_round_a_hub_is_delivered():
    instance = road_network(0, side=20, agents=170, spokes=50)
    first = solve(instance, "lns", 120, iterations=0)
    assert 0 < first.mean_cs < solve(instance, "lns", 120, iterations=1500).mean_cs


@pytest.mark.parametrize("late", LATE_RULES)
def test_the_reference_graphs_are_proven(late):
    for case in shared_cases("graphs"):
        plan = solve(case["instance"], late=late)
        assert plan.status in ("optimal", "infeasible")
        assert plan.mean_cs == pytest.approx(case["optimum"][late])
